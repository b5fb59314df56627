//! Who is using an object, and in what state it is. Nothing here calls the driver.
//!
//! A recording notes what it does in its own [`Journal`]. A submit joins that to the device's [`Ledger`].
//!
//! | Folder | Answers |
//! |---|---|
//! | `users` | Which recordings hold an object, so that it outlives them and is not changed under them |
//! | `barriers` | Whether an access to a buffer range or a subresource follows the earlier ones |
//! | `journal` | What one recording does to its resources |
//! | `objects` | The states of semaphores, events, queries and swapchain images |

mod barriers;
mod history;
mod host;
mod journal;
mod ledger;
mod lock;
mod objects;
mod point;
#[cfg(feature = "ray-tracing")]
mod reached;
mod resources;
mod rest;
mod table;
mod users;

pub(crate) use barriers::*;
pub(crate) use history::Work;
pub(crate) use host::HostAccess;
pub(crate) use journal::{
    Descriptors, DrawCall, DrawKind, EntryId, Fetch, INDEX_BINDING, Journal, Offsets, SlotUse, Traced,
};
pub(crate) use ledger::{Finished, Ledger, Transaction};
pub(crate) use lock::lock;
pub(crate) use objects::*;
pub(crate) use point::{MAX_QUEUES, Point};
#[cfg(feature = "ray-tracing")]
pub(crate) use reached::{Reached, Targets};
pub(crate) use rest::{Rest, RestTest, wake_count};
pub(crate) use table::Attempt;
pub(crate) use users::*;
