//! The surface, the swapchain or its headless stand-in, and the way of an image from acquire to present.

mod acquire_fence;
mod acquisition;
mod chain;
mod finish;
mod follow;
mod freshness;
mod plan;
mod presenter;
mod retirement;
mod screenshot;
mod surface;
mod swapchain;
mod wayland;

pub use follow::{PerFormat, PerImage, PerSwapchain, SwapchainFramebuffers};
pub(crate) use freshness::Verdict;
pub(crate) use plan::{Plan, SwapchainOptions};
pub(crate) use presenter::{Acquired, Presenter};
pub use screenshot::Screenshot;
pub(crate) use screenshot::check_capturable;
pub(crate) use surface::{Surface, WindowLink, check_window_thread};
pub use swapchain::{Swapchain, SwapchainImage};
pub(crate) use wayland::WaylandSurface;
