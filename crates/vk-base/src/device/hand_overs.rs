//! The graphics halves of transfers, which are kept off their queue until they cannot hold it up.

use std::sync::{Arc, Mutex};

use ash::vk;

use super::lock;
use crate::error::Result;
use crate::tracking::Key;

pub(crate) trait PendingHandOver: Send + Sync {
    fn commands(&self) -> vk::CommandBuffer;

    fn uses(&self, resource: Key) -> bool;

    /// Submits it if its transfer has finished, or in any case if `is_needed`. True once it is pending no more.
    fn submit(&self, is_needed: bool) -> Result<bool>;
}

/// They are numbered from 1, and submitted in that order. Nothing is called or dropped under the lock but lookups.
#[derive(Default)]
pub(crate) struct HandOvers(Mutex<List>);

#[derive(Default)]
struct List {
    /// How many have left it.
    done: u64,
    pending: Vec<Arc<dyn PendingHandOver>>,
}

impl HandOvers {
    #[inline]
    pub fn add(&self, hand_over: Arc<dyn PendingHandOver>) -> u64 {
        let mut list = lock(&self.0);
        list.pending.push(hand_over);
        list.done + list.pending.len() as u64
    }

    /// The number of the last one that is pending.
    pub fn last(&self) -> Option<u64> {
        let list = lock(&self.0);
        if list.pending.is_empty() { None } else { Some(list.done + list.pending.len() as u64) }
    }

    /// The first one that uses a resource which `commands` need. None waits for another.
    pub fn needed_for(&self, resource: Key, commands: vk::CommandBuffer) -> Option<u64> {
        let (list, mut found) = (lock(&self.0), None);
        for index in 0..list.pending.len() {
            if list.pending[index].commands() == commands {
                return None;
            }
            if found.is_none() && list.pending[index].uses(resource) {
                found = Some(list.done + index as u64 + 1);
            }
        }
        found
    }

    /// Submits those up to `last`, as far as they are due or `is_needed`. True if none of them is left.
    pub fn submit_up_to(&self, last: u64, is_needed: bool) -> Result<bool> {
        loop {
            let list = lock(&self.0);
            if list.done >= last || list.pending.is_empty() {
                return Ok(true);
            }
            let (done, first) = (list.done, list.pending[0].clone());
            drop(list);
            if !first.submit(is_needed)? {
                return Ok(false);
            }
            let mut list = lock(&self.0);
            if list.done == done {
                list.done += 1;
                list.pending.remove(0);
            }
        }
    }

    /// For a device that is retired, which they would keep alive.
    pub fn clear(&self) {
        let mut list = lock(&self.0);
        let pending = std::mem::take(&mut list.pending);
        list.done += pending.len() as u64;
        drop(list);
    }
}
