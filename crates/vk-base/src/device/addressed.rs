//! Dropped buffers that running shaders may still reach by their addresses.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Device, lock};
use crate::tracking::{Keep, MAX_QUEUES};

/// It is kept apart from the ledger, since a buffer's last drop may come under any lock but this one.
#[derive(Default)]
pub(super) struct AddressedBuffers {
    /// Each with the latest submit of each queue at its drop, oldest first.
    dropped: Mutex<Vec<([u64; MAX_QUEUES], Keep)>>,
    may_have_any: AtomicBool,
}

impl Device {
    fn has_completed(&self, values: &[u64; MAX_QUEUES]) -> bool {
        self.queues.iter().zip(values).all(|(queue, &value)| queue.completed() >= value)
    }

    /// Keeps a buffer until all that has been submitted has finished.
    pub fn keep_for_submitted(&self, buffer: Keep) {
        let mut dropped = lock(&self.addressed.dropped);
        let mut values = [0; MAX_QUEUES];
        self.latest().for_each(|point| values[point.queue] = point.value);
        if !self.has_completed(&values) {
            dropped.push((values, buffer));
            self.addressed.may_have_any.store(true, Ordering::Relaxed);
        }
    }

    /// A buffer that another thread is dropping just now may stay until the next time.
    #[inline]
    pub(super) fn reclaim_addressed_if_any(&self) {
        if self.addressed.may_have_any.load(Ordering::Relaxed) {
            self.reclaim_addressed();
        }
    }

    #[cold]
    pub(super) fn reclaim_addressed(&self) {
        let mut dropped = lock(&self.addressed.dropped);
        let count = dropped.partition_point(|(values, _)| self.has_completed(values));
        let rest = dropped.split_off(count);
        self.addressed.may_have_any.store(!rest.is_empty(), Ordering::Relaxed);
        let finished = std::mem::replace(&mut *dropped, rest);
        drop(dropped);
        drop(finished);
    }
}
