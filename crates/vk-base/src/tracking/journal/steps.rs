//! Noting steps, and checking those that may clash with earlier ones of the recording.
//!
//! That is only so that a barrier can be put in place. The submit checks all steps again, with what came before.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk::ImageLayout as Layout;

use super::{Entry, Nested, Shape, merge_by_time};
use crate::tracking::*;

impl Journal {
    #[inline(always)]
    pub fn step(&self, range: Range<u64>, action: Action) -> Step {
        Step {
            range,
            action,
            command: self.command,
            subpass: self.subpass,
            site: self.site,
            time: self.now,
            previous: 0,
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, id: EntryId, step: Step) {
        let last_step = &mut self.entries[id.0 as usize].last_step;
        let previous = std::mem::replace(last_step, self.steps.len() as u32 + 1);
        self.steps.push(Step { previous, ..step });
    }

    /// Notes a step. It may leave slips.
    #[inline(always)]
    pub fn record(&mut self, id: EntryId, range: Range<u64>, action: Action) {
        self.record_step(id, self.step(range, action));
    }

    /// [`record`](Self::record), with a short way for a use that plainly follows the last transition of a whole image.
    #[inline(always)]
    pub fn record_use(&mut self, id: EntryId, range: Range<u64>, used: Use) {
        let entry = &mut self.entries[id.0 as usize];
        if entry.shape == Shape::Proven && range == (0..entry.identity.resource.length) && entry.prove_use(&used) {
            if !used.writes.is_empty() {
                self.changed_at = self.now;
            }
            self.push(id, self.step(range, Action::Use(used)));
        } else {
            self.record(id, range, Action::Use(used));
        }
    }

    /// Notes a transition of a whole image, if it plainly follows the recording's earlier steps. It leaves no slips.
    #[inline(always)]
    pub fn record_transition(&mut self, id: EntryId, transition: Transition) -> bool {
        let disturbs_nothing = !self.has_resting_reads();
        let (entry, number) = (&mut self.entries[id.0 as usize], self.steps.len() as u32 + 1);
        // Read once, since a submit can bring the image to rest at any time.
        let is_resting = entry.identity.resource.rest.is_resting();
        let is_proven = match entry.shape {
            // Clearing `may_rest` would lose the traced reads.
            _ if is_resting && !disturbs_nothing => false,
            Shape::Proven => entry.prove_transition(&transition, number),
            Shape::NoSteps if disturbs_nothing || self.rested_at.load(Ordering::Relaxed) == wake_count() => {
                entry.begin_proof(&transition, number);
                true
            }
            _ => false,
        };
        if is_proven {
            let (range, previous) =
                (0..entry.identity.resource.length, std::mem::replace(&mut entry.last_step, number));
            self.changed_at = self.now;
            // A later draw must not take the image to rest.
            self.may_rest &= !is_resting;
            self.steps.push(Step { previous, ..self.step(range, Action::Transition(transition)) });
        }
        is_proven
    }

    #[inline(never)]
    pub fn record_step(&mut self, id: EntryId, step: Step) {
        let read_layout = match step.action {
            Action::Use(used) if used.writes.is_empty() => Some(used.layout),
            _ => None,
        };
        match self.entry(id).shape {
            Shape::Inert => return,
            Shape::NoSteps | Shape::Reads => self.prepare_to_disturb(id, read_layout),
            Shape::Proven | Shape::Other => {}
        }
        if read_layout.is_none() {
            self.changed_at = self.now;
        }
        if self.entries[id.0 as usize].admits(&step, self.steps.len() as u32 + 1) {
            self.push(id, step);
        } else {
            self.check_and_push(id, step);
        }
    }

    /// Notes a step of a pass on its attachment, after the first. If it clashes with the pass's own steps, no barrier
    /// can mend that, so finding out is left to the submit. `time` may be that of the subpass's start.
    #[inline]
    pub fn record_later_in_pass(&mut self, id: EntryId, range: Range<u64>, action: Action, time: u32) {
        let step = Step { time, ..self.step(range, action) };
        if self.entry(id).shape == Shape::Reads {
            self.prepare_to_disturb(id, None);
        }
        self.changed_at = self.now;
        let entry = &mut self.entries[id.0 as usize];
        if entry.admits(&step, self.steps.len() as u32 + 1) || entry.states == 0 {
            self.push(id, step);
        } else {
            self.check_and_push(id, step);
        }
    }

    /// Notes a read of a buffer, as part of the step with the number `last` if it only carries that on. Returns the
    /// number for the next call, which may be 0.
    #[inline]
    pub fn record_fetch(&mut self, id: EntryId, range: Range<u64>, accesses: Accesses, last: u32) -> u32 {
        if let Some(step) = self.steps.get_mut((last as usize).wrapping_sub(1))
            && step.time > self.changed_at
            && std::ptr::eq(step.site, self.site)
            && range.start <= step.range.end
            && step.range.start <= range.end
        {
            // Where the recording has changed the buffer, each new byte must be checked.
            let is_within = step.range.start <= range.start && range.end <= step.range.end;
            if is_within || self.entries[id.0 as usize].shape == Shape::Reads {
                step.range = step.range.start.min(range.start)..step.range.end.max(range.end);
                return last;
            }
        }
        let was_resting = self.may_rest;
        self.record(id, range, Action::Use(Use::of_buffer(accesses)));
        if was_resting == self.may_rest { self.entry(id).last_step } else { 0 }
    }

    /// A barrier as the action of steps.
    #[inline]
    pub fn barrier(&mut self, barrier: &BarrierStep) -> Action {
        barrier.as_transition().map_or_else(
            || {
                self.barriers.push(*barrier);
                Action::Barrier(self.barriers.len() as u32 - 1)
            },
            Action::Transition,
        )
    }

    /// The step with a number, which is one more than its index.
    #[inline]
    pub(in crate::tracking) fn step_numbered(&self, number: u32) -> &Step {
        &self.steps[number as usize - 1]
    }

    /// An entry's steps after the one numbered `after`, first first. `numbers` is room for listing them.
    #[inline]
    pub(in crate::tracking) fn steps_of<'a>(
        &'a self,
        entry: &Entry,
        after: u32,
        numbers: &'a mut Vec<u32>,
    ) -> impl Iterator<Item = &'a Step> + use<'a> {
        numbers.clear();
        let mut next = entry.last_step;
        while next != after {
            numbers.push(next);
            next = self.step_numbered(next).previous;
        }
        numbers.iter().rev().map(|&number| self.step_numbered(number))
    }

    /// Whether the recording has a barrier for a slip's range, or for all memory, between an access and the slip.
    #[cold]
    pub fn has_barrier_between(&self, earlier: &Pending, slip: &Slip) -> bool {
        let end = Time::from(slip.step.time);
        let times = (earlier.time + 1).saturating_sub(slip.time.saturating_sub(end))..end;
        let mut next = self.find(slip.key()).map_or(0, |id| self.entry(id).last_step);
        while next != 0 {
            let step = self.step_numbered(next);
            let overlaps = step.range.start < slip.range.end && slip.range.start < step.range.end;
            if step.command == Command::Barrier && overlaps && times.contains(&step.time.into()) {
                return true;
            }
            next = if Time::from(step.time) < times.start { 0 } else { step.previous };
        }
        self.dependencies.has_memory_barrier(times)
    }

    /// Runs a step on the entry's states, which it must have.
    fn run(&mut self, id: EntryId, step: &Step, mendable_before: u32) {
        let entry = &self.entries[id.0 as usize];
        let context = Context {
            queue: self.queue,
            dependencies: &self.dependencies,
            base: 0,
            mendable_before: mendable_before.into(),
            submit_began_at: 0,
            barriers: &self.barriers,
            event_waits: &[],
            raw_commands_before: 0,
            raw_times: &self.raw_times,
        };
        run(&mut self.states[entry.states as usize - 1], step, entry.identity, &context, &mut self.slips);
    }

    /// The states that the entry's steps so far lead to.
    fn states_of(&mut self, id: EntryId) -> &mut RangeMap<State> {
        if self.entry(id).states == 0 {
            self.states.push(RangeMap::default());
            let entry = &mut self.entries[id.0 as usize];
            entry.states = self.states.len() as u32;
            entry.shape = Shape::Other;
            let (mut numbers, known_slips) = (std::mem::take(&mut self.scratch), self.slips.len());
            drop(self.steps_of(self.entry(id), 0, &mut numbers));
            for &number in numbers.iter().rev() {
                self.run(id, &self.step_numbered(number).clone(), 0);
            }
            self.slips.truncate(known_slips);
            self.scratch = numbers;
        }
        let index = self.entry(id).states as usize - 1;
        &mut self.states[index]
    }

    #[inline(never)]
    fn check_and_push(&mut self, id: EntryId, step: Step) {
        self.states_of(id);
        let (known_slips, mendable_before) = (self.slips.len(), self.mends_go_before.unwrap_or(step.time));
        self.run(id, &step, mendable_before);
        for index in known_slips..self.slips.len() {
            let slip = &self.slips[index];
            if slip.can_mend {
                let (range, barrier) = (slip.range.clone(), slip.mending_step());
                let action = self.barrier(&barrier);
                self.push(id, Step { range, action, time: mendable_before - 1, ..step.clone() });
                // After a mend, the transitions of an event's wait are made by a barrier that follows everything.
                if let Action::Barrier(index) = step.action
                    && let own = &mut self.barriers[index as usize]
                    && own.writes()
                    && own.event_set_at.take().is_some()
                {
                    own.source.stages = Accesses::ALL;
                }
            }
        }
        self.push(id, step);
    }

    /// The layout that the recording has left an image's first subresource in, if it knows.
    pub fn first_layout(&mut self, id: EntryId) -> Option<Layout> {
        match self.entry(id).shape {
            Shape::Proven => Some(self.entry(id).layout),
            _ => Some(self.states_of(id).first().layout).filter(|&layout| layout != UNKNOWN_LAYOUT),
        }
    }

    /// The runs of a range of an image whose layout the recording does not know.
    pub fn runs_of_unknown_layout(&mut self, id: EntryId, range: Range<u64>) -> Vec<Range<u64>> {
        self.prepare_to_disturb(id, None);
        let (length, mut runs) = (self.identity(id).resource.length, Vec::new());
        self.states_of(id)
            .update(range, length, |run, state| runs.extend((state.layout == UNKNOWN_LAYOUT).then_some(run)));
        runs
    }

    /// Takes on the objects and the steps of a secondary command buffer, and returns what to add to its times.
    ///
    /// The caller holds the ledger, and has checked that the secondary is not outdated. `drawn` has its writes to the
    /// attachments that draws may read, last first.
    #[inline]
    pub fn execute(&mut self, secondary: Arc<dyn Work>, drawn: &mut [(EntryId, Vec<Step>)]) -> u32 {
        let (theirs, base, first_barrier) = (secondary.journal(), self.now, self.barriers.len() as u32);
        self.holder.link(&theirs.holder);
        if !theirs.may_rest || !theirs.still_rests() {
            self.stop_resting();
        }
        let resting_reads = (!self.may_rest).then(|| theirs.resting_reads());
        self.nested.push(Nested { work: secondary.clone(), base });
        self.writes_for_host |= theirs.writes_for_host;
        self.dependencies.append(&theirs.dependencies, base.into(), &[]);
        self.raw_times.extend(theirs.raw_times.iter().map(|time| base + time));
        let shifted = |barrier: &BarrierStep| BarrierStep {
            event_set_at: barrier.event_set_at.map(|time| base + time),
            ..*barrier
        };
        self.barriers.extend(theirs.barriers.iter().map(shifted));
        self.now = base + theirs.now + 2;
        self.changed_at = self.now;

        let placement = self.mends_go_before;
        self.mends_go_before = placement.or(Some(base + 2));
        let mut numbers = Vec::new();
        for (identity, entry) in theirs.resources(resting_reads) {
            // SAFETY: the secondary holds it, or a set that it holds does, and those are this recording's now.
            let id = unsafe { self.enter_held(identity) };
            let steps = entry.map(|entry| theirs.steps_of(entry, 0, &mut numbers)).into_iter().flatten();
            for step in merge_by_time(steps, resting_reads.map_or(&[], |reads| reads.of(identity.key()))) {
                let action = match step.action {
                    Action::Barrier(index) => Action::Barrier(first_barrier + index),
                    // The secondary has put in that barrier itself.
                    Action::Prepare { accesses, layout, .. } => {
                        Action::Prepare { accesses, layout, follows_everything: false }
                    }
                    other => other,
                };
                for (_, writes) in drawn.iter_mut().filter(|(attachment, _)| *attachment == id) {
                    self.record_drawn(id, writes, base, step.time);
                }
                self.record_step(id, Step { action, time: base + step.time, ..step.clone() });
            }
        }
        for (id, writes) in drawn {
            self.record_drawn(*id, writes, base, u32::MAX);
        }
        self.mends_go_before = placement;
        base
    }

    /// Takes from a secondary's `writes` those that come before a time of its own.
    fn record_drawn(&mut self, id: EntryId, writes: &mut Vec<Step>, base: u32, before: u32) {
        while let Some(write) = writes.pop_if(|write| write.time < before) {
            self.record_step(id, Step { time: base + write.time, ..write });
        }
    }
}
