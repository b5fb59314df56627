//! A device's record of its queues, semaphores and fences: what is pending, and what the program has seen.

use crate::stamp::{Clock, Now, PRESENT_LANE, Stamp};
use crate::state::state;
use ash::vk::{self, Handle};
use std::collections::{HashMap, HashSet, VecDeque};
use vk_chaos_protocol::{Kind, key};

/// Bounds the lists of a program that never looks at what it signals.
const LONGEST_HISTORY: usize = 4096;

/// One `VkSubmitInfo` or `VkSubmitInfo2`, owned.
#[derive(Clone, Default)]
pub struct Batch {
    pub waits: Vec<vk::SemaphoreSubmitInfo<'static>>,
    pub commands: Vec<vk::CommandBuffer>,
    pub signals: Vec<vk::SemaphoreSubmitInfo<'static>>,
    pub fence: vk::Fence,
    pub synchronization2: bool,
}

#[derive(Default)]
pub struct QueueRecord {
    /// Whether `hold-transfers` holds it.
    pub is_transfer: bool,
    pub last_submit: Stamp,
    pub last_present: Stamp,
    /// Batches that wait for a signal not yet submitted, and all behind them.
    pub parked: VecDeque<Batch>,
}

#[derive(Default)]
pub struct Timeline {
    /// The value that the program may see, whatever is pending.
    shown: u64,
    /// The highest value that is signalled or has been handed to the real driver.
    promised: u64,
    signals: VecDeque<(u64, Stamp)>,
}

impl Timeline {
    pub fn host_signal(&mut self, value: u64) {
        self.shown = self.shown.max(value);
        self.promised = self.promised.max(value);
    }
}

#[derive(Default)]
pub struct SemaphoreRecord {
    pub timeline: Option<Timeline>,
    signal: Stamp,
    from_acquire: bool,
    last_use: Stamp,
    last_present: Stamp,
}

#[derive(Default)]
pub struct Ledger {
    pub clock: Clock,
    pub queues: Vec<QueueRecord>,
    pub semaphores: HashMap<vk::Semaphore, SemaphoreRecord>,
    pub fences: HashMap<vk::Fence, Stamp>,
    /// Acquires' fences that show no signal before the next present.
    pub late_fences: HashSet<vk::Fence>,
    /// Presents' fences that never show their signal.
    pub missing_fences: HashSet<vk::Fence>,
    pub names: HashMap<u64, String>,
    /// All that the program knows to be complete.
    pub seen: Stamp,
    /// On a lost device nothing is pending.
    pub lost: bool,
    last_present: Stamp,
    /// The lane and count of each frame in flight.
    frames: VecDeque<(usize, u64)>,
}

impl Ledger {
    pub fn now(&self) -> Now {
        self.clock.now(state().hold())
    }

    /// The time, with only the hold that applies to new work on a queue.
    fn now_on(&self, queue: usize) -> Now {
        if self.queues[queue].is_transfer { self.now() } else { self.clock.now(state().hold_of(Kind::Hold)) }
    }

    pub fn is_pending(&self, stamp: &Stamp) -> bool {
        !self.lost && stamp.is_pending(self.now())
    }

    pub fn violation(&self, object_type: &str, object: impl Handle, what: &str) {
        let raw = object.as_raw();
        let name = self.names.get(&raw).map_or_else(|| format!("{raw:#x}"), |name| format!("\"{name}\""));
        state().report.add_violation(format!("{object_type} {name} {what}"));
    }

    /// Reports a fence that is `done` to while its signal is pending, and forgets that signal.
    pub fn clear_fence(&mut self, fence: vk::Fence, done: &str) {
        self.missing_fences.remove(&fence);
        let is_late = self.late_fences.remove(&fence) && !self.lost;
        if self.fences.remove(&fence).is_some_and(|stamp| self.is_pending(&stamp)) || is_late {
            self.violation(
                "fence",
                fence,
                &format!("was {done} while a submit, acquire or present had yet to signal it"),
            );
        }
    }

    pub fn signal_fence(&mut self, fence: vk::Fence, stamp: &Stamp) {
        if !fence.is_null() {
            self.clear_fence(fence, "reused");
            self.fences.insert(fence, stamp.clone());
        }
    }

    /// Reports a semaphore that is `done` to while in use, and forgets it.
    pub fn clear_semaphore(&mut self, semaphore: vk::Semaphore, done: &str) {
        let Some(record) = self.semaphores.remove(&semaphore) else {
            return;
        };
        if self.is_pending(&record.last_present) {
            self.violation("semaphore", semaphore, &format!("was {done} while a present still waited on it"));
        } else if self.is_pending(&record.last_use) {
            self.violation("semaphore", semaphore, &format!("was {done} while a submit or acquire still used it"));
        }
    }

    /// Whether a parked batch is to signal this binary semaphore.
    pub fn awaits_parked(&self, semaphore: vk::Semaphore, except_queue: Option<usize>) -> bool {
        let queues = self.queues.iter().enumerate().filter(|&(index, _)| Some(index) != except_queue);
        queues
            .flat_map(|(_, queue)| &queue.parked)
            .flat_map(|batch| &batch.signals)
            .any(|signal| signal.semaphore == semaphore)
    }

    /// Whether the real queue could finish this batch with no further help.
    pub fn can_run(&self, queue: usize, batch: &Batch) -> bool {
        batch.waits.iter().all(|wait| match self.semaphores.get(&wait.semaphore) {
            Some(SemaphoreRecord { timeline: Some(timeline), .. }) => wait.value <= timeline.promised,
            Some(record) if record.is_signalled() => true,
            _ => !self.awaits_parked(wait.semaphore, Some(queue)),
        })
    }

    pub fn submit(&mut self, queue: usize, batch: &Batch) -> Stamp {
        let (lane, now) = (queue + 1, self.now());
        let mut stamp = self.queues[queue].last_submit.clone();
        let mut starts_frame = false;
        for wait in &batch.waits {
            let record = self.semaphores.entry(wait.semaphore).or_default();
            starts_frame |= std::mem::take(&mut record.from_acquire);
            record.consume(wait.value, &mut stamp);
        }
        let start = self.now_on(queue);
        stamp.advance(lane, start, state().lateness());
        for signal in &batch.signals {
            self.signal(signal, &stamp, now);
        }
        for used in batch.waits.iter().chain(&batch.signals) {
            self.semaphores.entry(used.semaphore).or_default().last_use.follow(&stamp);
        }
        self.signal_fence(batch.fence, &stamp);
        self.queues[queue].last_submit = stamp.clone();
        if starts_frame && !batch.commands.is_empty() && self.frames.len() < LONGEST_HISTORY {
            self.frames.push_back((lane, stamp.count(lane)));
        }
        self.count_in_flight();
        stamp
    }

    fn signal(&mut self, signal: &vk::SemaphoreSubmitInfo<'_>, stamp: &Stamp, now: Now) {
        let record = self.semaphores.entry(signal.semaphore).or_default();
        if let Some(timeline) = &mut record.timeline {
            timeline.promised = timeline.promised.max(signal.value);
            let place = timeline.signals.partition_point(|&(value, _)| value <= signal.value);
            timeline.signals.insert(place, (signal.value, stamp.clone()));
            if timeline.signals.len() > LONGEST_HISTORY
                && let Some((value, _)) = timeline.signals.pop_front_if(|(_, oldest)| !oldest.is_pending(now))
            {
                timeline.shown = timeline.shown.max(value);
            }
            return;
        }
        record.signal = stamp.clone();
        let present = &record.last_present;
        if present.is_pending(now) && stamp.count(PRESENT_LANE) < present.count(PRESENT_LANE) {
            self.violation("semaphore", signal.semaphore, "was signalled again while a present still waited on it");
        }
    }

    fn count_in_flight(&mut self) {
        self.frames.retain(|&(lane, count)| self.seen.count(lane) < count);
        let unseen = |(queue, lane): (&QueueRecord, usize)| queue.last_submit.count(lane) - self.seen.count(lane);
        let report = &mut state().report;
        report.raise(key::PEAK_FRAMES, "", self.frames.len() as u64);
        report.raise(key::PEAK_SUBMITS, "", self.queues.iter().zip(1..).map(unseen).sum());
    }

    /// An acquire completes when the image's last present does.
    pub fn acquire(&mut self, semaphore: vk::Semaphore, fence: vk::Fence, last_present: &Stamp) {
        if !semaphore.is_null() {
            self.clear_semaphore(semaphore, "given to an acquire");
            let (signal, last_use) = (last_present.clone(), last_present.clone());
            self.semaphores
                .insert(semaphore, SemaphoreRecord { signal, last_use, from_acquire: true, ..Default::default() });
        }
        self.signal_fence(fence, last_present);
    }

    /// Presents complete in order, after their waits.
    pub fn present(&mut self, queue: usize, waits: &[vk::Semaphore]) -> Stamp {
        let (mut stamp, now) = (Stamp::default(), self.now_on(queue));
        for wait in waits {
            let record = self.semaphores.entry(*wait).or_default();
            record.from_acquire = false;
            record.consume(0, &mut stamp);
        }
        stamp.follow_present(&self.last_present, now, state().lateness());
        for wait in waits {
            self.semaphores.entry(*wait).or_default().last_present = stamp.clone();
        }
        self.queues[queue].last_present = stamp.clone();
        self.last_present = stamp.clone();
        stamp
    }

    /// The highest value of a timeline semaphore that was signalled or submitted.
    pub fn promised_value(&self, semaphore: vk::Semaphore) -> Option<u64> {
        Some(self.semaphores.get(&semaphore)?.timeline.as_ref()?.promised)
    }

    /// The value to show of a timeline semaphore that has really reached `real`.
    /// The program learns of no signal beyond the one that reaches `wanted`.
    pub fn timeline_value(&mut self, semaphore: vk::Semaphore, real: u64, wanted: u64) -> u64 {
        let now = self.now();
        let Some(SemaphoreRecord { timeline: Some(timeline), .. }) = self.semaphores.get_mut(&semaphore) else {
            return real;
        };
        while let Some((value, stamp)) = timeline.signals.front()
            && *value <= real
            && timeline.shown < wanted
        {
            if stamp.is_pending(now) {
                return timeline.shown.min(real);
            }
            self.seen.follow(stamp);
            timeline.shown = timeline.shown.max(*value);
            timeline.signals.pop_front();
        }
        real
    }
}

impl SemaphoreRecord {
    fn is_signalled(&self) -> bool {
        self.from_acquire || !self.signal.is_blank()
    }

    /// Orders `waiter` after the signal that ends its wait.
    fn consume(&mut self, value: u64, waiter: &mut Stamp) {
        match &self.timeline {
            None => waiter.follow(&std::mem::take(&mut self.signal)),
            Some(timeline) if value <= timeline.shown => {}
            Some(timeline) => {
                if let Some((_, signal)) = timeline.signals.iter().find(|&&(signalled, _)| signalled >= value) {
                    waiter.follow(signal);
                }
            }
        }
    }
}
