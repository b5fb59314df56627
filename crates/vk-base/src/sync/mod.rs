//! Fences, semaphores, events, and the stages and accesses that order work.

mod access;
mod event;
mod fence;
mod presentable;
mod semaphore;
mod timeline;

pub use access::Access;
pub(crate) use access::{check_layout, check_stages};
pub use event::Event;
pub(crate) use event::EventStep;
pub use fence::{Fence, FenceStatus, FenceWait};
pub(crate) use presentable::{ImageState, ImageStep, Owner, Presentable, Signal, Transfer};
pub use semaphore::Semaphore;
pub(crate) use semaphore::{Frame, SemaphoreState};
pub use timeline::TimelineSemaphore;
