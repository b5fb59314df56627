//! `GraphicsBase`, a thin face over the floors below.

mod builder;
mod callbacks;
mod connect;
#[cfg(feature = "raw-window-handle")]
mod foreign_window;
mod frame;
mod getters;
mod lifecycle;
mod queue_labels;
mod singleton;
mod transfer;

pub use builder::GraphicsBaseBuilder;
pub use callbacks::CallbackId;
pub use frame::PendingScreenshot;
pub use lifecycle::BaseGuard;
pub use singleton::GraphicsBase;
