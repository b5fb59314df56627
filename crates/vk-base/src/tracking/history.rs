//! What a queue has been given that the program has not seen finish.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Dependencies, Journal, Keep, MAX_QUEUES, Time};

/// For each queue, a time before which all of its commands have finished.
pub(super) type Clock = [Time; MAX_QUEUES];

pub(super) fn advance(clock: &mut Clock, to: &Clock) {
    for (own, other) in clock.iter_mut().zip(to) {
        *own = (*own).max(*other);
    }
}

/// A finished recording.
pub(crate) trait Work: Send + Sync + 'static {
    fn journal(&self) -> &Journal;

    /// Takes in that a submit of it has finished.
    ///
    /// # Safety
    /// That submit must have left the ledger.
    unsafe fn finish(&self);

    /// Spends a secondary that nothing can run again.
    fn spend_if_unused(&self);
}

/// A recording of a submit that may not have finished.
pub(super) struct Running {
    /// The submit's value on the queue's timeline.
    pub value: u64,
    /// What to add to the recording's times.
    pub base: Time,
    pub work: Arc<dyn Work>,
    #[cfg(feature = "ray-tracing")]
    pub reached: super::Reached,
}

#[derive(Default)]
pub(super) struct History {
    pub dependencies: Dependencies,
    pub now: Time,
    /// Each submit's value, and what has finished once that is reached. Oldest first.
    pub submits: VecDeque<(u64, Clock)>,
    pub running: VecDeque<Running>,
    /// Other objects that submits use, each until a value.
    pub kept: Vec<(u64, Keep)>,
}

impl History {
    /// `None` if the program has seen the submit finish.
    #[inline]
    pub fn clock_of(&self, value: u64) -> Option<&Clock> {
        let (oldest, _) = self.submits.front()?;
        self.submits.get(usize::try_from(value.checked_sub(*oldest)?).ok()?).map(|(_, clock)| clock)
    }
}

impl Running {
    /// Whether it may have reads that the ledger lacks, of a resource that can be written.
    #[inline]
    pub fn may_read_resting(&self) -> bool {
        #[cfg(feature = "ray-tracing")]
        if !self.reached.is_empty() {
            return true;
        }
        self.work.journal().may_read_resting()
    }
}
