//! A queue, and the timeline that says how much of its work has finished.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use super::stages::usable_stages;
use super::{Profile, lock};
use crate::tracking::{Ledger, MAX_QUEUES};

/// A family with none of these can only present.
pub(crate) const RUNS_COMMANDS: vk::QueueFlags = vk::QueueFlags::from_raw(
    vk::QueueFlags::GRAPHICS.as_raw() | vk::QueueFlags::COMPUTE.as_raw() | vk::QueueFlags::TRANSFER.as_raw(),
);

pub(crate) struct Queue {
    pub family: u32,
    pub flags: vk::QueueFlags,
    pub usable_stages: vk::PipelineStageFlags,
    /// Locked for each submit and present, and before the ledger.
    pub raw: Mutex<vk::Queue>,
    /// Locked only under `raw`.
    pub prologues: Mutex<Prologues>,
    /// Each submit has the next value, and signals it unless its fence stands in.
    pub timeline: vk::Semaphore,
    /// Set once a submit has had to wait for a value that was left out.
    pub always_signals: AtomicBool,
    submitted: AtomicU64,
    /// The highest value that the host has seen on the timeline.
    completed: AtomicU64,
    /// The highest value that the program has learnt of, by a wait or by a call that would have failed before.
    observed: AtomicU64,
    /// The same, as far as it was learnt under the ledger, where a plain store will do.
    observed_in_ledger: AtomicU64,
    /// For each queue, what this one had completed at that queue's last [`age`](Self::age) of it.
    aging: [AtomicU64; MAX_QUEUES],
    /// The number of the last attempt at a submit that has been accepted or refused.
    resolved: AtomicU64,
}

/// Raises a counter. Most calls find it high enough, and then write nothing.
#[inline]
fn raise(counter: &AtomicU64, value: u64) {
    if counter.load(Ordering::Acquire) < value {
        counter.fetch_max(value, Ordering::AcqRel);
    }
}

impl Queue {
    pub fn new(profile: &Profile, family: u32, raw: vk::Queue, timeline: vk::Semaphore) -> Self {
        let flags = profile.info.families[family as usize].queue_flags;
        Self {
            family,
            flags,
            usable_stages: usable_stages(profile, flags),
            raw: Mutex::new(raw),
            prologues: Mutex::default(),
            timeline,
            always_signals: AtomicBool::new(false),
            submitted: AtomicU64::new(0),
            completed: AtomicU64::new(0),
            observed: AtomicU64::new(0),
            observed_in_ledger: AtomicU64::new(0),
            aging: Default::default(),
            resolved: AtomicU64::new(0),
        }
    }

    #[inline]
    pub fn submitted(&self) -> u64 {
        self.submitted.load(Ordering::Acquire)
    }

    #[inline]
    pub fn completed(&self) -> u64 {
        self.completed.load(Ordering::Acquire).max(self.observed())
    }

    #[inline]
    pub fn observed(&self) -> u64 {
        self.observed.load(Ordering::Acquire).max(self.observed_in_ledger.load(Ordering::Acquire))
    }

    #[inline]
    pub fn resolved(&self) -> u64 {
        self.resolved.load(Ordering::Acquire)
    }

    pub fn note_completed(&self, value: u64) {
        // A lost device may report any value.
        raise(&self.completed, value.min(self.submitted()));
    }

    /// The value must have been reached.
    #[inline]
    pub fn note_observed(&self, value: u64) {
        if self.observed_in_ledger.load(Ordering::Acquire) < value {
            raise(&self.observed, value);
        }
    }

    /// Counts as seen what had finished by the last call on behalf of the queue `by`.
    pub fn age(&self, by: usize) {
        self.note_observed(self.aging[by].swap(self.completed(), Ordering::AcqRel));
    }

    #[inline]
    pub fn note_observed_in(&self, _: &mut Ledger, value: u64) {
        self.observed_in_ledger.store(self.observed_in_ledger.load(Ordering::Relaxed).max(value), Ordering::Release);
    }

    /// The caller has the queue locked.
    #[inline]
    pub fn note_submitted(&self, value: u64) {
        self.submitted.store(value, Ordering::Release);
    }

    /// The caller has the queue locked.
    #[inline]
    pub fn note_resolved(&self, attempt: u64) {
        self.resolved.store(attempt, Ordering::Release);
    }

    /// # Safety
    /// The device must be idle, and the queue must not be used again.
    pub unsafe fn destroy(&self, device: &ash::Device) {
        // SAFETY: nothing is pending, as the caller promised. A null pool is ignored.
        unsafe {
            device.destroy_command_pool(lock(&self.prologues).pool, None);
            device.destroy_semaphore(self.timeline, None);
        }
    }
}

/// Command buffers for the barriers that a submit puts ahead of the program's own.
#[derive(Default)]
pub(crate) struct Prologues {
    /// Made on first use.
    pool: vk::CommandPool,
    /// Each with the value of the submit that last took it, oldest first.
    buffers: VecDeque<(u64, vk::CommandBuffer)>,
}

impl Prologues {
    /// A buffer in the initial state, for the submit that will signal `value` on the queue.
    pub fn take(&mut self, device: &ash::Device, queue: &Queue, value: u64) -> VkResult<vk::CommandBuffer> {
        if self.pool == vk::CommandPool::null() {
            let info = vk::CommandPoolCreateInfo::default()
                .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER)
                .queue_family_index(queue.family);
            // SAFETY: the device has a queue of this family.
            self.pool = unsafe { device.create_command_pool(&info, None) }?;
        }
        let buffer = match self.buffers.front().filter(|(last, _)| *last <= queue.completed()) {
            Some(&(_, buffer)) => {
                // SAFETY: the buffer is not pending, and `self` stands for the pool's lock.
                unsafe { device.reset_command_buffer(buffer, Default::default()) }?;
                self.buffers.pop_front();
                buffer
            }
            None => {
                let info = vk::CommandBufferAllocateInfo::default().command_pool(self.pool).command_buffer_count(1);
                // SAFETY: `self` stands for the pool's lock.
                unsafe { device.allocate_command_buffers(&info) }?[0]
            }
        };
        self.buffers.push_back((value, buffer));
        Ok(buffer)
    }

    /// Takes back the buffers of a submit that was not made.
    pub fn give_back(&mut self, value: u64) {
        while let Some((_, buffer)) = self.buffers.pop_back_if(|(taken_for, _)| *taken_for == value) {
            self.buffers.push_front((0, buffer));
        }
    }
}
