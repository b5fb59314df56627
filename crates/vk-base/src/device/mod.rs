//! The instance, the choice of a device, its queues, and the plumbing that every object shares.

pub(crate) mod arguments;
mod chain;
mod choose;
mod create;
mod current;
mod feature;
mod format;
mod heap;
mod info;
mod instance;
mod ledger;
mod lock;
mod logical;
mod object;
mod queue;
mod semaphore_pool;
mod tracker;
mod validation;

pub(crate) use chain::{Chain, chain_door};
pub use choose::DeviceChoice;
pub(crate) use choose::{DeviceOptions, Families, judge, pick};
pub(crate) use create::create_timeline;
pub(crate) use current::{DeviceSlot, not_running, set_current_device};
pub use feature::Feature;
pub use format::FormatInfo;
pub(crate) use format::Numeric;
pub(crate) use heap::{Heap, Piece};
pub use info::DeviceInfo;
#[cfg(feature = "glfw")]
pub(crate) use instance::loader;
pub(crate) use instance::{Instance, InstanceOptions, c_string};
pub(crate) use ledger::{Ledger, Staged};
pub(crate) use lock::lock;
pub(crate) use logical::{Device, Profile, nanoseconds};
pub use object::Object;
pub(crate) use object::{Kind, Label, Owned, Share, Site, create, named, object, same_device};
pub(crate) use queue::{Keep, MAX_QUEUES, Point, Queue, RUNS_COMMANDS};
pub(crate) use semaphore_pool::Signaller;
pub(crate) use tracker::{Tracked, Tracker};
pub use validation::Validation;
