//! GLFW windows, which start `GraphicsBase` and keep it running.

mod borders;
mod builder;
mod compositor;
mod geometry;
mod handle;
mod input;
mod keyboard;
mod modes;
mod monitor;
mod native;
mod open_windows;
mod platform;
mod pointer;
mod redraw;
mod state;
mod title;

pub use builder::WindowBuilder;
pub use handle::Window;
pub use keyboard::KeyPress;
pub use monitor::MonitorInfo;
pub use pointer::CursorShape;
