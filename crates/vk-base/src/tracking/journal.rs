//! What one recording uses, and the steps that it takes on each buffer and image.
//!
//! A step is only written down while nothing earlier in the recording can clash with it. That is so for every read of
//! a mesh or a texture. The submit then checks all steps against what came before the recording.

use std::ops::Range;
use std::panic::Location;
use std::sync::Arc;

use ash::vk::ImageLayout as Layout;

use super::*;

/// In place of a layout: the object has no steps.
const NO_STEPS: Layout = Layout::from_raw(-2);
/// In place of a layout: the steps are more than reads in one layout.
const CHANGES: Layout = Layout::from_raw(-3);

/// An object's place in a [`Journal`], until that is cleared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct EntryId(u32);

pub(super) struct Entry {
    identity: Held<Identity>,
    pub key: Key,
    /// The layout in which all steps read, which is `UNDEFINED` for a buffer.
    layout: Layout,
    /// Each is one more than an index, or 0: of the last step, and of the states that the steps have led to.
    last_step: u32,
    states: u32,
    /// For a buffer, likewise of its host spans. For other objects, the recorder's to use.
    note: u32,
}

impl Entry {
    #[inline]
    pub fn has_steps(&self) -> bool {
        self.layout != NO_STEPS
    }

    /// The layout of the steps, if they all read in the same.
    #[inline]
    pub fn read_layout(&self) -> Option<Layout> {
        (self.layout != CHANGES).then_some(self.layout)
    }

    #[inline]
    pub fn resource(&self) -> &ResourceInfo {
        &self.identity.resource
    }
}

/// From the first byte that a recording reads in a buffer to the last, and likewise for writes.
#[derive(Clone, Default)]
pub(super) struct HostSpans(pub [Range<u64>; 2]);

pub(crate) struct Journal {
    /// Each mark is one more than the index of the object's entry.
    holder: Holder,
    entries: Vec<Entry>,
    steps: Vec<Step>,
    pub(super) barriers: Vec<BarrierStep>,
    pub(super) dependencies: Dependencies,
    /// The times of undeclared raw commands.
    pub(super) raw_times: Vec<u32>,
    host_spans: Vec<HostSpans>,
    states: Vec<RangeMap<State>>,
    scratch: Vec<u32>,
    /// What the latest steps have found. The recorder takes them.
    pub slips: Vec<Slip>,
    pub writes_for_host: bool,

    queue: u8,
    now: u32,
    /// The time of the last write or dependency. A read that is repeated since then adds nothing.
    changed_at: u32,
    command: Command,
    pub site: &'static Location<'static>,
    /// The subpass that the steps of a render pass prepare.
    pub subpass: u16,
    /// The time before which a mending barrier would go, where it cannot go before the present command. 0 for nowhere.
    pub mends_go_before: Option<u32>,
}

impl Journal {
    pub fn new(queue: usize) -> Self {
        Self {
            holder: Holder::default(),
            entries: Vec::new(),
            steps: Vec::new(),
            barriers: Vec::new(),
            dependencies: Dependencies::default(),
            raw_times: Vec::new(),
            host_spans: Vec::new(),
            states: Vec::new(),
            scratch: Vec::new(),
            slips: Vec::new(),
            writes_for_host: false,
            queue: queue as u8,
            now: 0,
            changed_at: 0,
            command: Command::default(),
            site: Location::caller(),
            subpass: 0,
            mends_go_before: None,
        }
    }

    /// Lets go of everything, and starts an open recording. No [`Held`] or [`EntryId`] of the last may be used again.
    #[inline]
    pub fn reopen(&mut self) {
        for entry in &self.entries {
            self.holder.set_mark(entry.key, 0);
        }
        self.entries.clear();
        self.steps.clear();
        self.barriers.clear();
        self.dependencies.forget_before(Time::MAX);
        self.raw_times.clear();
        self.host_spans.clear();
        self.states.clear();
        self.slips.clear();
        self.writes_for_host = false;
        self.now = 0;
        self.changed_at = 0;
        self.mends_go_before = None;
        drop(self.holder.reopen());
    }

    #[inline]
    pub fn close(&mut self) {
        self.holder.close();
    }

    #[inline]
    pub fn find(&self, key: Key) -> Option<EntryId> {
        self.holder.mark(key).checked_sub(1).map(EntryId)
    }

    /// Keeps an object alive until the journal is cleared. It must not be held yet.
    #[inline]
    pub fn hold_new<T: Identified>(&mut self, object: &Shared<T>) -> EntryId {
        let identity = object.identity();
        // SAFETY: the identity lies within the object, which is marked next.
        self.add(unsafe { Held::new(identity) }, identity.key())
    }

    #[inline]
    pub fn hold<T: Identified>(&mut self, object: &Shared<T>) -> EntryId {
        self.find(object.identity().key()).unwrap_or_else(|| self.hold_new(object))
    }

    /// [`hold`](Self::hold), without touching the object's memory.
    ///
    /// # Safety
    /// `key` must be the identity's, and a clone of its [`Shared`] must be alive.
    #[inline]
    pub unsafe fn hold_by_key(&mut self, identity: Held<Identity>, key: Key) -> EntryId {
        self.find(key).unwrap_or_else(|| self.add(identity, key))
    }

    /// Holds an object that another journal holds, though the program may have dropped it.
    pub fn hold_from(&mut self, other: &Self, entry: EntryId) -> EntryId {
        let Entry { identity, key, .. } = *other.entry(entry);
        let own = self.find(key).unwrap_or_else(|| self.add(identity, key));
        self.holder.share_orphans_of(&other.holder);
        own
    }

    #[inline]
    fn add(&mut self, identity: Held<Identity>, key: Key) -> EntryId {
        let id = EntryId(self.entries.len() as u32);
        self.entries.push(Entry { identity, key, layout: NO_STEPS, last_step: 0, states: 0, note: 0 });
        self.holder.set_mark(key, id.0 + 1);
        id
    }

    #[inline]
    pub(super) fn entry(&self, id: EntryId) -> &Entry {
        &self.entries[id.0 as usize]
    }

    #[inline]
    pub(super) fn entries(&self) -> impl Iterator<Item = (EntryId, &Entry)> {
        self.entries.iter().enumerate().map(|(index, entry)| (EntryId(index as u32), entry))
    }

    #[inline]
    pub fn identity(&self, id: EntryId) -> &Identity {
        &self.entry(id).identity
    }

    /// A number that the recorder keeps for an object that is no buffer. It starts at 0.
    #[inline]
    pub fn note(&mut self, id: EntryId) -> &mut u32 {
        &mut self.entries[id.0 as usize].note
    }

    #[inline]
    pub fn last_submit(&self) -> Point {
        self.holder.last_submit()
    }

    #[inline]
    pub fn note_submitted(&self, end: Point) {
        self.holder.note_submitted(end);
    }

    /// An object that has been written, reset or recorded since this recording used it.
    #[inline]
    pub fn outdated_by(&self) -> Option<&Label> {
        self.holder.outdated_by().checked_sub(1).map(|index| &self.identity(EntryId(index)).label)
    }

    /// Notes bytes of a host-visible buffer that the CPU must keep out of while the recording runs.
    #[inline]
    pub fn claim_from_host(&mut self, id: EntryId, bytes: Range<u64>, writes: bool) {
        let note = &mut self.entries[id.0 as usize].note;
        if *note == 0 {
            self.host_spans.push(HostSpans::default());
            *note = self.host_spans.len() as u32;
        }
        let span = &mut self.host_spans[*note as usize - 1].0[usize::from(writes)];
        *span = if span.end == 0 { bytes } else { span.start.min(bytes.start)..span.end.max(bytes.end) };
        self.writes_for_host |= writes;
    }

    pub(super) fn host_spans(&self, id: EntryId) -> Option<&HostSpans> {
        let entry = self.entry(id);
        entry.note.checked_sub(1).map(|index| &self.host_spans[index as usize])
    }
}

/// Time, and the dependencies between times.
impl Journal {
    /// Moves on to the next command, and returns its time.
    #[inline]
    pub fn start(&mut self, command: Command) -> u32 {
        self.now += 2;
        self.command = command;
        self.now
    }

    /// Lets the present time's steps go on as those of another command.
    #[inline]
    pub fn continue_as(&mut self, command: Command) {
        self.command = command;
    }

    #[inline]
    pub fn now(&self) -> u32 {
        self.now
    }

    /// Whether a read that was noted at `time` stands for the same read now.
    #[inline]
    pub fn is_unchanged_since(&self, time: u32) -> bool {
        time > self.changed_at
    }

    /// Adds a dependency now, whose source scope has the commands of `sources`.
    #[inline]
    pub fn add_dependency(&mut self, dependency: &Dependency, sources: Range<Time>) {
        self.dependencies.push(dependency, self.now.into(), sources);
        self.changed_at = self.now;
    }

    /// Notes raw commands that may have done anything, and outside a pass may have ordered anything.
    pub fn add_raw_commands(&mut self, is_in_pass: bool) {
        let time = self.start(Command::Declared);
        self.raw_times.push(time);
        self.changed_at = time;
        if !is_in_pass {
            self.add_dependency(&Dependency::barrier(Scope::ALL, Scope::ALL), 0..time.into());
        }
    }

    #[inline]
    pub fn raw_command_count(&self) -> u32 {
        self.raw_times.len() as u32
    }

    #[inline]
    pub fn enter_subpass(&mut self, index: u32, pass_began_at: u32) {
        self.dependencies.enter_subpass(self.now.into(), index, pass_began_at.into());
        self.changed_at = self.now;
    }

    #[inline]
    pub fn leave_subpass(&mut self) {
        self.dependencies.leave_subpass(self.now.into());
        self.changed_at = self.now;
    }

    #[inline]
    pub fn times_of_subpass(&self, index: u32) -> Range<Time> {
        self.dependencies.times_of_subpass(index)
    }

    pub fn subpass_at(&self, time: Time) -> Option<&SubpassSpan> {
        self.dependencies.subpass_at(time)
    }
}

/// Steps.
impl Journal {
    #[inline(always)]
    fn step(&self, range: Range<u64>, action: Action) -> Step {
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
    fn push(&mut self, id: EntryId, step: Step) {
        let last_step = &mut self.entries[id.0 as usize].last_step;
        let previous = std::mem::replace(last_step, self.steps.len() as u32 + 1);
        self.steps.push(Step { previous, ..step });
    }

    /// Notes a use that writes nothing. False if it had to be checked, and may have left slips.
    #[inline(always)]
    pub fn read(&mut self, id: EntryId, range: Range<u64>, used: Use) -> bool {
        let (step, layout) = (self.step(range, Action::Use(used)), &mut self.entries[id.0 as usize].layout);
        let is_like_the_rest = *layout == used.layout || *layout == NO_STEPS;
        if is_like_the_rest {
            *layout = used.layout;
            self.push(id, step);
        } else {
            self.check_and_push(id, step);
        }
        is_like_the_rest
    }

    /// The number by which [`extend_read`](Self::extend_read) knows the latest step.
    #[inline(always)]
    pub fn latest_step(&self) -> u32 {
        self.steps.len() as u32
    }

    /// Widens an unchecked read of the same line to a range that touches it, if nothing has changed since.
    #[inline(always)]
    pub fn extend_read(&mut self, step: u32, range: &Range<u64>) -> bool {
        let Some(step) = self.steps.get_mut((step as usize).wrapping_sub(1)) else { return false };
        let can_extend = step.time > self.changed_at
            && std::ptr::eq(step.site, self.site)
            && range.start <= step.range.end
            && step.range.start <= range.end;
        if can_extend {
            step.range = step.range.start.min(range.start)..step.range.end.max(range.end);
        }
        can_extend
    }

    /// Notes any step. It may leave slips.
    #[inline]
    pub fn record(&mut self, id: EntryId, range: Range<u64>, action: Action) {
        self.record_step(id, self.step(range, action));
    }

    #[inline]
    fn record_step(&mut self, id: EntryId, step: Step) {
        let entry = &mut self.entries[id.0 as usize];
        let layout = match step.action {
            Action::Use(used) if used.writes.is_empty() => used.layout,
            _ => {
                self.changed_at = self.now;
                CHANGES
            }
        };
        let needs_barrier = matches!(step.action, Action::Prepare { follows_everything: true, .. });
        if (entry.layout == NO_STEPS || (entry.layout == layout && layout != CHANGES)) && !needs_barrier {
            entry.layout = layout;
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
        let entry = &mut self.entries[id.0 as usize];
        entry.layout = CHANGES;
        self.changed_at = self.now;
        if entry.states == 0 { self.push(id, step) } else { self.check_and_push(id, step) }
    }

    /// Stores a barrier for steps to refer to.
    #[inline]
    pub fn barrier(&mut self, barrier: BarrierStep) -> Action {
        self.barriers.push(barrier);
        Action::Barrier(self.barriers.len() as u32 - 1)
    }

    /// Lists the indices of an entry's steps, last first.
    #[inline]
    pub(super) fn list_steps(&self, id: EntryId, indices: &mut Vec<u32>) {
        indices.clear();
        let mut next = self.entry(id).last_step;
        while let Some(index) = next.checked_sub(1) {
            indices.push(index);
            next = self.steps[index as usize].previous;
        }
    }

    /// The steps of [`list_steps`](Self::list_steps), first first.
    #[inline]
    pub(super) fn listed_steps<'a>(&'a self, indices: &'a [u32]) -> impl Iterator<Item = &'a Step> {
        indices.iter().rev().map(|&index| &self.steps[index as usize])
    }

    /// Runs a step on the entry's states, which it must have.
    #[inline]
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
        run(&mut self.states[entry.states as usize - 1], step, (id, entry.resource()), &context, &mut self.slips);
    }

    /// The states that the entry's steps so far lead to.
    #[inline]
    fn states_of(&mut self, id: EntryId) -> &RangeMap<State> {
        if self.entry(id).states == 0 {
            self.states.push(RangeMap::default());
            let entry = &mut self.entries[id.0 as usize];
            entry.states = self.states.len() as u32;
            entry.layout = CHANGES;
            let (mut indices, known_slips) = (std::mem::take(&mut self.scratch), self.slips.len());
            self.list_steps(id, &mut indices);
            for &index in indices.iter().rev() {
                self.run(id, &self.steps[index as usize].clone(), 0);
            }
            self.slips.truncate(known_slips);
            self.scratch = indices;
        }
        &self.states[self.entry(id).states as usize - 1]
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
                let action = self.barrier(barrier);
                self.push(id, Step { range, action, time: mendable_before - 1, ..step.clone() });
            }
        }
        self.push(id, step);
    }

    /// The layout that the recording has left an image's first subresource in, if it knows.
    pub fn first_layout(&mut self, id: EntryId) -> Option<Layout> {
        Some(self.states_of(id).first().layout).filter(|&layout| layout != UNKNOWN_LAYOUT)
    }

    /// The layouts that the recording has left ranges of an image in, where it knows them.
    pub fn known_layouts(&mut self, id: EntryId, range: Range<u64>) -> Vec<(Range<u64>, Option<Layout>)> {
        self.states_of(id);
        let (entry, mut layouts) = (&self.entries[id.0 as usize], Vec::new());
        self.states[entry.states as usize - 1].update(range, entry.resource().length, |run, state| {
            layouts.push((run, Some(state.layout).filter(|&layout| layout != UNKNOWN_LAYOUT)));
        });
        layouts
    }

    /// Takes on the objects and the steps of a secondary command buffer, and returns what to add to its times.
    /// `keeps_secondary` gets the share that keeps those objects alive, and must hold it until the journal is cleared.
    pub fn execute<W: Work>(&mut self, secondary: &Arc<W>, keeps_secondary: &mut Vec<Arc<W>>) -> u32 {
        keeps_secondary.push(secondary.clone());
        let (theirs, base, first_barrier) = (secondary.journal(), self.now, self.barriers.len() as u32);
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
        let mut indices = Vec::new();
        for (id, entry) in theirs.entries() {
            let own = self.find(entry.key).unwrap_or_else(|| self.add(entry.identity, entry.key));
            if entry.note != 0 && entry.resource().is_host_visible {
                let spans = theirs.host_spans(id).into_iter().flat_map(|spans| spans.0.iter().zip([false, true]));
                for (bytes, writes) in spans.filter(|(bytes, _)| !bytes.is_empty()) {
                    self.claim_from_host(own, bytes.clone(), writes);
                }
            }
            theirs.list_steps(id, &mut indices);
            for step in theirs.listed_steps(&indices) {
                let action = match step.action {
                    Action::Barrier(index) => Action::Barrier(first_barrier + index),
                    // The secondary has put in that barrier itself.
                    Action::Prepare { accesses, layout, .. } => {
                        Action::Prepare { accesses, layout, follows_everything: false }
                    }
                    other => other,
                };
                self.record_step(own, Step { action, time: base + step.time, ..step.clone() });
            }
        }
        self.mends_go_before = placement;
        base
    }
}
