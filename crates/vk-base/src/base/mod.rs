//! `GraphicsBase`, a thin face over the floors below.

mod builder;
mod callbacks;
mod connect;
mod first_window;
#[cfg(feature = "raw-window-handle")]
mod foreign_window;
mod frame;
mod getters;
mod lifecycle;
mod queue_labels;
mod singleton;
mod surface;
mod swap;
mod transfer;
mod windows;

pub use builder::GraphicsBaseBuilder;
pub use callbacks::CallbackId;
pub use lifecycle::BaseGuard;
pub use singleton::GraphicsBase;
pub use surface::WindowSurface;
pub use swap::PendingScreenshot;
