//! The instance, the choice of a device, its queues, and the plumbing that every object shares.

mod addressed;
pub(crate) mod arguments;
mod chain;
mod choose;
mod create;
mod current;
mod debug_label;
mod extension_features;
mod feature;
mod fences;
mod format;
mod hand_overs;
mod heap;
mod info;
mod instance;
mod logical;
mod object;
mod progress;
mod promoted;
mod queue;
#[cfg(feature = "ray-tracing")]
mod rays;
pub(crate) mod stages;
mod validation;

pub(crate) use chain::{Chain, chain_door};
pub use choose::DeviceChoice;
pub(crate) use choose::{DeviceOptions, Families, judge, ranking};
pub(crate) use create::create_timeline;
pub(crate) use current::{DeviceSlot, not_running, set_current_device};
pub(crate) use debug_label::DebugLabel;
#[cfg(test)]
pub(crate) use extension_features::feature_places;
pub use feature::Feature;
pub(crate) use fences::{ListedFences, WeakFence};
pub use format::FormatInfo;
pub(crate) use format::Numeric;
pub(crate) use hand_overs::{HandOvers, PendingHandOver};
pub use heap::HeapUsage;
pub(crate) use heap::{Heap, MemoryRequest, Piece};
pub use info::DeviceInfo;
pub use instance::API_VERSION_1_4;
#[cfg(feature = "glfw")]
pub(crate) use instance::loader;
pub(crate) use instance::{Instance, InstanceOptions, c_string};
pub(crate) use logical::{Device, Profile, nanoseconds};
pub use object::Object;
pub(crate) use object::{Kind, Owned, Share, Site, create, named, object, same_device};
pub(crate) use progress::SUBMIT_POLL;
pub(crate) use queue::{Queue, RUNS_COMMANDS};
pub use validation::Validation;

pub(crate) use crate::tracking::lock;
