//! One try at a submit: it drafts every state under the ledger, and then calls the driver without it.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk::{self, PipelineStageFlags as Stage};
use smallvec::SmallVec;

use super::Submit;
use super::ownership::MissingTransfer;
use crate::command::recorder::Recorded;
use crate::command::slips::Warning;
use crate::device::{Device, lock};
use crate::error::Result;
use crate::tracking::{Attempt, Frame, Ledger, MAX_QUEUES, Point, Slip, Time, Transaction};

pub(super) type Few<T> = SmallVec<[T; 4]>;

#[derive(Default)]
pub(super) struct Semaphores {
    handles: Few<vk::Semaphore>,
    values: Few<u64>,
}

impl Semaphores {
    #[inline]
    pub fn push(&mut self, handle: vk::Semaphore, value: u64) {
        self.handles.push(handle);
        self.values.push(value);
    }
}

/// A recording of the submit.
#[derive(Clone, Copy)]
pub(super) struct Placed<'a> {
    pub recorded: &'a Arc<Recorded>,
    /// What to add to its times.
    pub base: Time,
    /// Its last submit before this one.
    pub last_submit: Point,
}

/// What few submits have.
#[derive(Default)]
pub(super) struct Unusual {
    /// The time of each event wait, and of the set that it waits for.
    pub event_waits: Vec<(Time, Time)>,
    pub slips: Vec<Slip>,
    pub warnings: Vec<Warning>,
    pub transfers: Vec<MissingTransfer>,
    /// Pooled handles whose stale signals it replaces, and those that it waits on because nobody else was left to.
    pub replaced: Vec<(Point, vk::Semaphore)>,
    pub adopted: Vec<vk::Semaphore>,
    pub has_prologues: bool,
}

pub(super) struct Batch<'a> {
    pub device: &'a Device,
    pub transaction: Transaction,
    pub waits: Semaphores,
    pub wait_stages: Few<Stage>,
    /// The value to wait for on each queue's timeline, and the stages that wait.
    pub follows: [(u64, Stage); MAX_QUEUES],
    pub signals: Semaphores,
    pub placed: SmallVec<[Placed<'a>; 2]>,
    pub commands: Few<vk::CommandBuffer>,
    /// The frame that the submit works on.
    pub frame: Option<Frame>,
    /// The pooled handles that it signals.
    pub taken: SmallVec<[vk::Semaphore; 2]>,
    pub raw_commands: u32,
    pub unusual: Unusual,
}

pub(super) enum Outcome {
    /// With its value on the timeline.
    Sent(u64, Vec<Warning>),
    /// It depends on a submit to another queue that the driver may yet refuse.
    BlockedBy(Attempt),
    /// Resources must first be brought from other queue families.
    NeedsTransfers(Vec<MissingTransfer>),
}

/// Tells other threads that the attempt is over, however it ends.
struct Resolve<'a>(&'a Device, Attempt);

impl Drop for Resolve<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.queues[self.1.queue].note_resolved(self.1.value);
    }
}

impl<'a> Batch<'a> {
    /// The caller has locked the queue, whose handle is `raw`.
    pub fn run(device: &'a Device, queue: usize, raw: vk::Queue, submit: &'a Submit<'_>) -> Result<Outcome> {
        let end = Point { queue, value: device.queues[queue].submitted() + 1 };
        let mut ledger = device.ledger();
        for (queue, each) in device.queues.iter().enumerate() {
            ledger.observe(Point { queue, value: each.observed() });
        }
        let mut batch = Batch::new(device, ledger.begin(end));
        let _resolve = Resolve(device, batch.transaction.attempt);
        let planned = batch.plan(&mut ledger, submit);
        let blocker = if device.queues.len() > 1 { batch.blocker(&ledger) } else { None };
        if planned.is_err() || blocker.is_some() || !batch.unusual.transfers.is_empty() {
            batch.roll_back(&mut ledger);
            return match blocker {
                Some(attempt) => Ok(Outcome::BlockedBy(attempt)),
                None => planned.map(|()| Outcome::NeedsTransfers(batch.unusual.transfers)),
            };
        }
        batch.publish(&mut ledger, submit);
        drop(ledger);

        let result = batch.send(raw, submit.fence.map(|fence| fence.raw()).unwrap_or_default());
        // Vulkan counts a submit that loses the device as made.
        if matches!(result, Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)) {
            device.queues[queue].note_submitted(end.value);
            for &(point, handle) in &batch.unusual.replaced {
                device.ledger().semaphore_pool.orphan(point, handle);
            }
        } else {
            batch.withdraw(&mut device.ledger(), submit);
        }
        device.checked(result).map(|()| Outcome::Sent(end.value, batch.unusual.warnings))
    }

    #[inline]
    fn new(device: &'a Device, transaction: Transaction) -> Self {
        Self {
            device,
            transaction,
            waits: Semaphores::default(),
            wait_stages: Few::new(),
            follows: Default::default(),
            signals: Semaphores::default(),
            placed: SmallVec::new(),
            commands: Few::new(),
            frame: None,
            taken: SmallVec::new(),
            raw_commands: 0,
            unusual: Unusual::default(),
        }
    }

    #[inline]
    fn plan(&mut self, ledger: &mut Ledger, submit: &'a Submit<'_>) -> Result<()> {
        submit.fence.map_or(Ok(()), |fence| fence.check_submittable(self.device))?;
        self.plan_waits(ledger, submit)?;
        for commands in &submit.commands {
            self.place(
                ledger,
                commands.executable(self.device, self.transaction.end.queue, vk::CommandBufferLevel::PRIMARY)?,
            )?;
        }
        self.plan_signals(ledger, submit)?;
        // Only now is every wait known that orders the recordings after other queues.
        (0..self.placed.len()).try_for_each(|index| self.join(ledger, index))
    }

    /// An attempt on another queue that this one depends on, and that is not over.
    fn blocker(&self, ledger: &Ledger) -> Option<Attempt> {
        let mut others = self.device.unresolved(ledger).filter(|other| other.queue != self.transaction.end.queue);
        others.find(|other| {
            self.follows[other.queue].0 > self.device.queues[other.queue].submitted()
                || ledger.builds_on(&self.transaction, *other)
        })
    }

    /// Lets other threads see the submit as running.
    #[inline]
    fn publish(&mut self, ledger: &mut Ledger, submit: &Submit<'_>) {
        let end = self.transaction.end;
        ledger.finish(&self.transaction);
        // The validation layer forgets a timeline's signals below one that has been waited for. With a window, a
        // binary semaphore tells it the same.
        if self.device.is_headless {
            for ((value, _), highest) in
                self.follows.iter_mut().zip(&mut ledger.highest_waits).filter(|((value, _), _)| *value > 0)
            {
                *highest = (*highest).max(*value);
                *value = *highest;
            }
        }
        self.placed.iter().for_each(|placed| placed.recorded.contents.journal.note_submitted(end));
        submit.fence.into_iter().for_each(|fence| fence.note_submitted(ledger, Some(end)));
        if self.raw_commands > 0 {
            self.device.raw_commands.fetch_add(self.raw_commands, Ordering::Relaxed);
        }
    }

    /// Takes back a submit that was published, and that the driver refused.
    #[cold]
    fn withdraw(&mut self, ledger: &mut Ledger, submit: &Submit<'_>) {
        self.placed.iter().for_each(|placed| placed.recorded.contents.journal.note_submitted(placed.last_submit));
        submit.fence.into_iter().for_each(|fence| fence.note_submitted(ledger, None));
        self.roll_back(ledger);
    }

    #[cold]
    fn roll_back(&mut self, ledger: &mut Ledger) {
        let end = self.transaction.end;
        ledger.roll_back(&self.transaction);
        let pool = &mut ledger.semaphore_pool;
        pool.cancel_waits_of(end);
        self.taken.iter().for_each(|&handle| pool.give_back(handle));
        self.unusual.adopted.iter().for_each(|&handle| pool.orphan(Point::default(), handle));
        if self.unusual.has_prologues {
            lock(&self.device.queues[end.queue].prologues).give_back(end.value);
        }
    }

    #[inline]
    fn send(&mut self, queue: vk::Queue, fence: vk::Fence) -> ash::prelude::VkResult<()> {
        let (device, end) = (self.device, self.transaction.end);
        for (other, (value, stages)) in device.queues.iter().zip(self.follows).filter(|(_, (value, _))| *value > 0) {
            self.wait_on_handle(other.timeline, value, stages);
        }
        self.signals.push(device.queues[end.queue].timeline, end.value);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&self.waits.values)
            .signal_semaphore_values(&self.signals.values);
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&self.waits.handles)
            .wait_dst_stage_mask(&self.wait_stages)
            .command_buffers(&self.commands)
            .signal_semaphores(&self.signals.handles)
            .push_next(&mut values);
        // SAFETY: the queue is locked, `plan` checked every state, and the ledger keeps everything alive.
        unsafe { device.raw.queue_submit(queue, &[info], fence) }
    }
}
