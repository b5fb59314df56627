//! The states that run from submit to submit, other than those of buffers and images.

mod event;
mod query;
mod semaphore;
mod semaphore_pool;
mod swapchain_image;
mod timeline;

pub(crate) use event::{EventState, EventStep};
pub(crate) use query::{QueryState, QueryStep};
pub(crate) use semaphore::{SemaphoreState, Signal};
pub(crate) use semaphore_pool::{SemaphorePool, Signaller};
pub(crate) use swapchain_image::{Frame, SwapchainImageState};
pub(crate) use timeline::TimelineState;
