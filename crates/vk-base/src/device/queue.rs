//! A queue, and the timeline that says how much of its work has finished.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use ash::vk;
use smallvec::SmallVec;

use super::lock;

/// Graphics, presentation and compute, where all three differ.
pub(crate) const MAX_QUEUES: usize = 3;

/// A family with none of these can only present.
pub(crate) const RUNS_COMMANDS: vk::QueueFlags = vk::QueueFlags::from_raw(
    vk::QueueFlags::GRAPHICS.as_raw() | vk::QueueFlags::COMPUTE.as_raw() | vk::QueueFlags::TRANSFER.as_raw(),
);

/// A share in any object, held only to keep it alive.
pub(crate) type Keep = Arc<dyn Any + Send + Sync>;

/// The end of one submit. The default point has always been reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Point {
    pub queue: usize,
    pub value: u64,
}

pub(crate) struct Queue {
    pub family: u32,
    pub flags: vk::QueueFlags,
    /// Locked for each submit and present, and before the ledger.
    pub raw: Mutex<vk::Queue>,
    /// Each submit signals the next value.
    pub timeline: vk::Semaphore,
    submitted: AtomicU64,
    /// The highest value that the host has seen on the timeline.
    completed: AtomicU64,
    /// What each unfinished submit uses, oldest first.
    in_flight: Mutex<VecDeque<(u64, Keep)>>,
}

impl Queue {
    pub fn new(family: u32, flags: vk::QueueFlags, raw: vk::Queue, timeline: vk::Semaphore) -> Self {
        let (submitted, completed, in_flight) = Default::default();
        Self { family, flags, raw: Mutex::new(raw), timeline, submitted, completed, in_flight }
    }

    pub fn submitted(&self) -> u64 {
        self.submitted.load(Ordering::Acquire)
    }

    pub fn completed(&self) -> u64 {
        self.completed.load(Ordering::Acquire)
    }

    pub fn note_completed(&self, value: u64) {
        // A lost device may report any value.
        self.completed.fetch_max(value.min(self.submitted()), Ordering::AcqRel);
    }

    pub fn note_submitted(&self, value: u64, used: impl Iterator<Item = Keep>) {
        lock(&self.in_flight).extend(used.map(|object| (value, object)));
        self.submitted.store(value, Ordering::Release);
    }

    /// Lets go of what finished submits used. Objects are destroyed outside the lock.
    pub fn reclaim(&self) {
        let completed = self.completed();
        let mut finished = SmallVec::<[_; 8]>::new();
        let mut in_flight = lock(&self.in_flight);
        while let Some((_, object)) = in_flight.pop_front_if(|(value, _)| *value <= completed) {
            finished.push(object);
        }
        drop(in_flight);
    }
}
