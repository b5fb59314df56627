//! Fences, semaphores, events, and the stages and accesses that order work.

mod access;
mod event;
mod fence;
mod gate;
mod layout;
mod presentable;
#[cfg(feature = "ray-tracing")]
mod ray_access;
mod semaphore;
mod timeline;

pub use access::Access;
pub(crate) use access::check_stages;
pub use event::Event;
pub(crate) use fence::PendingAcquire;
pub use fence::{Fence, FenceStatus, FenceWait};
pub(crate) use layout::{check_layout, may_be_alias, plain_layout};
pub(crate) use presentable::Presentable;
pub use semaphore::Semaphore;
pub use timeline::TimelineSemaphore;
