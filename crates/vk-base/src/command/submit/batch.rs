//! One try at a submit: it drafts every state under the ledger, and then calls the driver without it.

use std::sync::atomic::Ordering;

use ash::vk::{self, PipelineStageFlags as Stage};

use super::description::Parts;
use super::lists::Lists;
use crate::device::{Device, lock};
use crate::error::Result;
use crate::tracking::{Attempt, Frame, Ledger, MAX_QUEUES, Point, Transaction};

pub(super) struct Batch<'a> {
    pub device: &'a Device,
    pub submit: &'a Parts<'a>,
    pub lists: &'a mut Lists,
    pub transaction: Transaction,
    /// The value to wait for on each queue's timeline, and the stages that wait.
    pub follows: [(u64, Stage); MAX_QUEUES],
    pub follows_any: bool,
    /// The frame that the submit works on.
    pub frame: Option<Frame>,
    pub raw_commands: u32,
    pub has_prologues: bool,
    pub has_timelines: bool,
    /// The highest value on the queue's timeline that was signalled before it.
    earlier_signal: u64,
}

pub(super) enum Outcome {
    /// With its value on the timeline. The lists have its warnings.
    Sent(u64),
    HeldUp(Hindrance),
}

pub(super) enum Hindrance {
    /// It depends on a submit to another queue that the driver may yet refuse.
    BlockedBy(Attempt),
    /// It waits for a value that the timeline of this queue has been spared.
    NeedsSignal(usize),
    /// The lists have resources that must first be brought from other queue families.
    NeedsTransfers,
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
    #[inline]
    pub fn run(
        device: &'a Device,
        (queue, raw): (usize, vk::Queue),
        submit: &'a Parts<'a>,
        lists: &'a mut Lists,
    ) -> Result<Outcome> {
        let end = Point { queue, value: device.queues[queue].submitted() + 1 };
        lists.clear();
        let mut ledger = device.ledger();
        for (queue, each) in device.queues.iter().enumerate() {
            ledger.observe(Point { queue, value: each.observed() });
        }
        let mut batch = Self {
            device,
            submit,
            lists,
            transaction: ledger.begin(end),
            follows: Default::default(),
            follows_any: false,
            frame: None,
            raw_commands: 0,
            has_prologues: false,
            has_timelines: false,
            earlier_signal: ledger.highest_signals[queue],
        };
        let _resolve = Resolve(device, batch.transaction.attempt);
        let planned = batch.plan(&mut ledger);
        let is_alone = !batch.follows_any && device.unresolved(&ledger).all(|other| other.queue == queue);
        if (planned.is_err() || !is_alone || !batch.lists.transfers.is_empty())
            && let Some(outcome) = batch.hindrance(&mut ledger, planned)
        {
            return outcome;
        }
        batch.publish(&mut ledger);
        drop(ledger);

        let result = batch.send(raw);
        // Vulkan counts a submit that loses the device as made.
        if matches!(result, Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)) {
            device.queues[queue].note_submitted(end.value);
            #[cfg(feature = "ray-tracing")]
            batch.commit_structures();
            for &(point, handle) in &batch.lists.replaced {
                device.ledger().semaphore_pool.orphan(point, handle);
            }
        } else {
            batch.withdraw(&mut device.ledger());
        }
        device.checked(result).map(|()| Outcome::Sent(end.value))
    }

    #[inline]
    fn plan(&mut self, ledger: &mut Ledger) -> Result<()> {
        let submit = self.submit;
        submit.fence.map_or(Ok(()), |fence| fence.check_submittable(self.device))?;
        self.plan_waits(ledger)?;
        submit.commands.iter().try_for_each(|commands| self.place(ledger, commands))?;
        self.plan_signals(ledger)?;
        // Only now is every wait known that orders the recordings after other queues.
        (0..submit.commands.len()).try_for_each(|index| self.join(ledger, index))
    }

    /// What keeps the submit from being sent now, if anything does. It is then rolled back.
    #[inline(never)]
    fn hindrance(&mut self, ledger: &mut Ledger, planned: Result<()>) -> Option<Result<Outcome>> {
        let unsignalled = (0..MAX_QUEUES).find(|&queue| self.follows[queue].0 > ledger.highest_signals[queue]);
        let outcome = match (self.blocker(ledger), planned) {
            (Some(attempt), _) => Ok(Hindrance::BlockedBy(attempt)),
            (None, Err(error)) => Err(error),
            (None, Ok(())) if !self.lists.transfers.is_empty() => Ok(Hindrance::NeedsTransfers),
            (None, Ok(())) => Ok(Hindrance::NeedsSignal(unsignalled?)),
        };
        self.roll_back(ledger);
        Some(outcome.map(Outcome::HeldUp))
    }

    /// An attempt on another queue that this one depends on, and that is not over.
    fn blocker(&self, ledger: &Ledger) -> Option<Attempt> {
        let mut others = self.device.unresolved(ledger).filter(|other| other.queue != self.transaction.end.queue);
        others.find(|other| {
            let (followed, submitted) = (self.follows[other.queue].0, self.device.queues[other.queue].submitted());
            // The signal that serves may be that attempt's own.
            (followed > 0 && followed.max(ledger.highest_signals[other.queue]) > submitted)
                || ledger.builds_on(&self.transaction, *other)
        })
    }

    /// Lets other threads see the submit as running.
    #[inline]
    fn publish(&mut self, ledger: &mut Ledger) {
        let (device, submit, end) = (self.device, self.submit, self.transaction.end);
        ledger.finish(&self.transaction);
        if self.follows_any {
            self.add_timeline_waits(ledger);
        }
        // Another queue may well wait for a submit that signals a semaphore.
        let queue = &device.queues[end.queue];
        let is_followed =
            queue.always_signals.load(Ordering::Relaxed) || (!submit.signals.is_empty() && device.queues.len() > 1);
        if is_followed || !submit.fence.is_some_and(|fence| fence.stands_in_for_timeline()) {
            ledger.highest_signals[end.queue] = end.value;
            self.signal_timeline(queue.timeline, end.value);
        }
        submit.commands.iter().for_each(|commands| commands.journal().note_submitted(end));
        submit.fence.into_iter().for_each(|fence| fence.note_submitted(ledger, Some(end)));
        if self.raw_commands > 0 {
            device.raw_commands.fetch_add(self.raw_commands, Ordering::Relaxed);
        }
    }

    #[inline(never)]
    fn add_timeline_waits(&mut self, ledger: &mut Ledger) {
        for (queue, (value, stages)) in self.follows.into_iter().enumerate().filter(|(_, (value, _))| *value > 0) {
            // The validation layer forgets a timeline's signals below one that has been waited for. With a window, a
            // binary semaphore tells it the same.
            ledger.highest_waits[queue] = value.max(ledger.highest_waits[queue]);
            let value = if self.device.is_headless { ledger.highest_waits[queue] } else { value };
            self.wait_on_handle(self.device.queues[queue].timeline, value, stages);
        }
    }

    /// Takes back a submit that was published, and that the driver refused.
    #[cold]
    fn withdraw(&mut self, ledger: &mut Ledger) {
        for (commands, placed) in self.submit.commands.iter().zip(&self.lists.placed) {
            commands.journal().note_submitted(placed.last_submit);
        }
        self.submit.fence.into_iter().for_each(|fence| fence.note_submitted(ledger, None));
        ledger.highest_signals[self.transaction.end.queue] = self.earlier_signal;
        self.roll_back(ledger);
    }

    #[cold]
    fn roll_back(&mut self, ledger: &mut Ledger) {
        let end = self.transaction.end;
        ledger.roll_back(&self.transaction);
        let pool = &mut ledger.semaphore_pool;
        pool.cancel_waits_of(end);
        self.lists.taken.iter().for_each(|&handle| pool.give_back(handle));
        self.lists.adopted.iter().for_each(|&handle| pool.orphan(Point::default(), handle));
        if self.has_prologues {
            lock(&self.device.queues[end.queue].prologues).give_back(end.value);
        }
    }

    #[inline]
    fn send(&self, queue: vk::Queue) -> ash::prelude::VkResult<()> {
        let (lists, fence) = (&*self.lists, self.submit.fence.map(|fence| fence.raw()).unwrap_or_default());
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&lists.waits.values)
            .signal_semaphore_values(&lists.signals.values);
        let mut info = vk::SubmitInfo::default()
            .wait_semaphores(&lists.waits.handles)
            .wait_dst_stage_mask(&lists.wait_stages)
            .command_buffers(&lists.commands)
            .signal_semaphores(&lists.signals.handles);
        if self.has_timelines || self.follows_any {
            info = info.push_next(&mut values);
        }
        // SAFETY: the queue is locked, `plan` checked every state, and the ledger keeps everything alive.
        unsafe { self.device.raw.queue_submit(queue, &[info], fence) }
    }
}
