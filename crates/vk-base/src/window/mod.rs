//! A GLFW window that starts `GraphicsBase` and keeps it running.

mod borders;
mod builder;
mod compositor;
mod geometry;
mod handle;
mod input;
mod modes;
mod native;
mod platform;
mod title;

pub use builder::WindowBuilder;
pub use handle::Window;
