//! Which recordings hold an object.
//!
//! A recording marks what it uses in a table of its own, with plain stores. The rare events pay: the last drop of an
//! object and a change to it look through every table.

mod guarded;
mod holder;
mod identity;
mod shared;
mod slot;
mod thread;

pub(crate) use guarded::{Guarded, Stamp};
pub(super) use holder::Holder;
pub(crate) use holder::{Conflict, is_in_use, last_submit_using, outdate_all_users, outdate_users, spend_users};
pub(crate) use holder::{find_conflict, keep_for_users};
pub(crate) use identity::{Identified, Identity, Label, ResourceInfo};
pub(crate) use shared::{Held, Keep, Shared, WeakShared};
pub(crate) use slot::{Key, StateSlot};
pub(crate) use thread::this_thread;
