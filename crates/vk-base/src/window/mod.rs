//! A GLFW window that starts `GraphicsBase` and keeps it running.

mod builder;
mod handle;
mod native;
mod title;

pub use builder::WindowBuilder;
pub use handle::Window;
