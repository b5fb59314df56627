//! The states of a device's buffers and images, as its submits leave them.

use std::ops::Range;

use ash::vk::ImageLayout as Layout;

use super::history::{Clock, History};
use super::journal::{Contents, Entry, Shape, merge_by_time};
use super::table::{Attempt, Table};
use super::*;

/// A resource that has woken may rest again once so many submits have left it unchanged. A wake is dear, so one that
/// changes every few frames had better stay awake.
const SUBMITS_BEFORE_NEXT_REST: u64 = 256;

#[derive(Default)]
pub(super) struct Tracked {
    states: RangeMap<State>,
    is_started: bool,
    /// Whether `states` lack the reads since it came to rest.
    has_rested: bool,
    /// The count of submits before which it stays awake.
    is_awake_until: u64,
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        Self { states: self.states.clone(), ..*self }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.states.clone_from(&source.states);
        (self.is_started, self.has_rested, self.is_awake_until) =
            (source.is_started, source.has_rested, source.is_awake_until);
    }
}

#[derive(Default)]
pub(crate) struct Resources {
    pub(super) table: Table<Tracked>,
    /// For each queue, those that its latest submit has brought to rest.
    rested: [Vec<Held<Identity>>; MAX_QUEUES],
    submit_count: u64,
    /// The further reads of the recording that joins next.
    #[cfg(feature = "ray-tracing")]
    pub reached: Reached,
    scratch: Vec<u32>,
}

/// One recording's place in a submit.
pub(super) struct Join<'a> {
    pub attempt: Attempt,
    pub journal: &'a Journal,
    pub context: Context<'a>,
    pub histories: &'a [History; MAX_QUEUES],
    pub observed: &'a Clock,
}

impl Tracked {
    #[inline]
    fn started(&mut self, resource: &ResourceInfo) -> &mut Self {
        if !std::mem::replace(&mut self.is_started, true) {
            self.states = RangeMap::Whole(State::fresh(resource));
        }
        self
    }

    /// Notes the reads that were made while it rested, and that may still be running.
    #[cold]
    fn wake(&mut self, identity: &Identity, join: &Join<'_>, numbers: &mut Vec<u32>) {
        identity.resource.rest.end();
        for (queue, history) in join.histories.iter().enumerate() {
            for running in history.running.iter().filter(|running| running.base >= join.observed[queue]) {
                let journal = running.work.journal();
                // A set can be written only after the recordings that use it have finished.
                if journal.is_outdated() {
                    continue;
                }
                let steps = journal.find(identity.key()).map(|id| journal.steps_of(journal.entry(id), 0, numbers));
                let reads = journal.resting_reads().of(identity.key());
                #[cfg(feature = "ray-tracing")]
                let reads = &running.reached.or_traced(identity, reads);
                for step in merge_by_time(steps.into_iter().flatten(), reads) {
                    let Action::Use(used) = &step.action else { continue };
                    self.states.update(step.range.clone(), identity.resource.length, |_, state| {
                        state.note_use(used, step, queue as u8, running.base + Time::from(step.time));
                    });
                }
            }
        }
    }

    /// Whether reads in `layout` can neither slip nor change anything.
    fn can_rest(&self, resource: &ResourceInfo, layout: Layout, is_owner: impl Fn(Owner) -> bool) -> bool {
        self.states.all(|state| {
            (!resource.is_image() || (state.layout == layout && state.undefined == Aspects::NONE))
                && !state.awaits_upload
                && (!resource.has_owner || is_owner(state.owner))
                && !state.pending.iter().any(|pending| pending.writes)
        })
    }

    /// Applies proven steps, of which only the first needs a check. False if that one is not plainly right.
    #[inline]
    fn take_proven_steps(&mut self, entry: &Entry, join: &Join<'_>, numbers: &mut Vec<u32>) -> bool {
        let (Join { journal, context, observed, .. }, resource) = (join, &entry.identity.resource);
        let (first, last) =
            (journal.step_numbered(entry.first_transition), journal.step_numbered(entry.last_transition));
        let (RangeMap::Whole(state), Action::Transition(entering), Action::Transition(leaving)) =
            (&mut self.states, &first.action, &last.action)
        else {
            return false;
        };
        let is_followed = |pending: &Pending| {
            pending.time < observed[usize::from(pending.origin)]
                || (pending.origin == context.queue
                    && (pending.is_foreign()
                        || pending.is_transition()
                        || pending.is_in(entering.source, &(0..Time::MAX))))
        };
        let is_plainly_right = (entering.old_layout == state.layout || entering.old_layout == Layout::UNDEFINED)
            && (!resource.has_owner || state.owner == Owner::Nobody || state.owner == Owner::Queue(context.queue))
            && (!entry.needs_contents || state.undefined == Aspects::NONE)
            && !state.awaits_upload
            && state.raw_commands == context.raw_commands_before
            && context.raw_times.is_empty()
            && state.pending.iter().all(is_followed);
        if !is_plainly_right {
            return false;
        }
        let time_of = |step: &Step| context.base + Time::from(step.time);
        state.note_transition(Pending::of(last, context.queue, time_of(last), resource.aspects), leaving.destination);
        state.layout = leaving.new_layout;
        state.left_by = Some((last.command, last.site));
        if resource.has_owner {
            state.owner = Owner::Queue(context.queue);
        }
        let mut note = |step: &Step| {
            if let Action::Use(used) = &step.action {
                state.note_proven_use(used, step, context.queue, time_of(step));
            }
        };
        if entry.last_step != entry.last_transition {
            match journal.step_numbered(entry.last_step) {
                only if only.previous == entry.last_transition => note(only),
                _ => journal.steps_of(entry, entry.last_transition, numbers).for_each(note),
            }
        }
        match entry.contents {
            Contents::Unchanged => {}
            Contents::Written => state.undefined = Aspects::NONE,
            Contents::Discarded => state.undefined = resource.aspects,
        }
        true
    }
}

/// The layout in which all of a recording's uses of a resource read, if they do.
fn read_layout(entry: Option<&Entry>, reads: &[Step]) -> Option<Layout> {
    let of_read = |step: &Step| if let Action::Use(used) = step.action { Some(used.layout) } else { None };
    let of_entry = entry.map(|entry| (entry.shape == Shape::Reads).then_some(entry.layout));
    let mut layouts = of_entry.into_iter().chain(reads.iter().map(of_read));
    let first = layouts.next()?;
    first.filter(|_| layouts.all(|layout| layout == first))
}

impl Resources {
    #[inline]
    pub(super) fn begin(&mut self, queue: usize) {
        self.submit_count += 1;
        self.rested[queue].clear();
    }

    /// Checks a recording's steps against the states, and applies them.
    #[inline]
    pub(super) fn join(&mut self, join: &Join<'_>, slips: &mut Vec<Slip>) {
        let (journal, queue) = (join.journal, join.context.queue);
        let rests =
            |entry: &Entry| entry.shape == Shape::Reads && entry.identity.resource.rests_for(queue, entry.layout);
        let is_active = |entry: &&Entry| !matches!(entry.shape, Shape::NoSteps | Shape::Inert) && !rests(entry);
        let mut active = journal.entries().iter().filter(is_active);
        let will_wake = |entry: &Entry| entry.identity.resource.rest.is_resting();
        if journal.has_resting_reads() && (!journal.still_rests() || active.clone().any(will_wake)) {
            return self.join_with_trace(join, slips);
        }
        for entry in &mut active {
            self.take_steps(entry.identity, (Some(entry), &[]), join, slips);
        }
    }

    /// Follows [`join`](Self::join), for the buffers that the recording reaches and has no step of its own for.
    #[cfg(feature = "ray-tracing")]
    #[inline]
    pub(super) fn join_reached(&mut self, join: &Join<'_>, slips: &mut Vec<Slip>) {
        if self.reached.is_empty() {
            return;
        }
        for buffer in self.reached.awake(join.context.queue) {
            if join.journal.find(buffer.key()).is_none_or(|id| join.journal.entry(id).shape == Shape::NoSteps) {
                self.take_steps(buffer, (None, &[]), join, slips);
            }
        }
    }

    /// For a recording whose traced reads may be of a resource that does not rest.
    #[cold]
    fn join_with_trace(&mut self, join: &Join<'_>, slips: &mut Vec<Slip>) {
        let (journal, wakes, mut all_rest) = (join.journal, wake_count(), true);
        let resting_reads = journal.resting_reads();
        for (identity, entry) in journal.resources(Some(resting_reads)) {
            let reads = resting_reads.of(identity.key());
            if !read_layout(entry, reads).is_some_and(|layout| identity.resource.rests_for(join.context.queue, layout))
            {
                all_rest &= reads.is_empty();
                self.take_steps(identity, (entry, reads), join, slips);
            }
        }
        if all_rest {
            journal.note_still_resting(wakes);
        }
    }

    #[inline]
    fn take_steps(
        &mut self,
        identity: Held<Identity>,
        (entry, reads): (Option<&Entry>, &[Step]),
        join: &Join<'_>,
        slips: &mut Vec<Slip>,
    ) {
        #[cfg(feature = "ray-tracing")]
        let reads = &*self.reached.or_traced(&identity, reads);
        let tracked = self.table.draft(identity.key(), join.attempt).started(&identity.resource);
        let is_changed = entry.is_some_and(|entry| entry.shape != Shape::Reads);
        if tracked.has_rested || (is_changed && tracked.is_awake_until > self.submit_count) {
            tracked.is_awake_until = self.submit_count + SUBMITS_BEFORE_NEXT_REST;
        }
        if std::mem::take(&mut tracked.has_rested) {
            tracked.wake(&identity, join, &mut self.scratch);
        }
        let proven = entry.filter(|entry| entry.shape == Shape::Proven && reads.is_empty());
        if !proven.is_some_and(|entry| tracked.take_proven_steps(entry, join, &mut self.scratch)) {
            self.run_steps(identity, (entry, reads), join, slips);
        }
    }

    #[inline(never)]
    fn run_steps(
        &mut self,
        identity: Held<Identity>,
        (entry, reads): (Option<&Entry>, &[Step]),
        join: &Join<'_>,
        slips: &mut Vec<Slip>,
    ) {
        let (resource, queue, tracked) = (&identity.resource, join.context.queue, self.table.edit(identity.key()));
        tracked.states.update_all(|state| {
            state.forget_finished(join.observed);
            if state.pending.iter().any(|pending| pending.origin != queue) {
                state.meet_other_queues(queue);
            }
        });
        let may_rest = !resource.is_presentable && tracked.is_awake_until <= self.submit_count;
        let layout = read_layout(entry, reads).filter(|_| may_rest);
        let mut rests =
            layout.is_some_and(|layout| tracked.can_rest(resource, layout, |owner| owner == Owner::Queue(queue)));
        if !rests {
            let steps = entry.map(|entry| join.journal.steps_of(entry, 0, &mut self.scratch));
            for step in merge_by_time(steps.into_iter().flatten(), reads) {
                let known_slips = slips.len();
                run(&mut tracked.states, step, identity, &join.context, slips);
                // The submit will be tried again or refused, and later steps would only find echoes of this.
                if slips[known_slips..].iter().any(|slip| matches!(slip.kind, SlipKind::Owner(_))) {
                    return;
                }
            }
            let is_no_others = |owner| matches!(owner, Owner::Nobody | Owner::Unknown) || owner == Owner::Queue(queue);
            rests = layout.is_some_and(|layout| tracked.can_rest(resource, layout, is_no_others));
        }
        if let Some(layout) = layout.filter(|_| rests) {
            tracked.has_rested = true;
            tracked.states.update_all(|state| state.pending.clear());
            resource.rest.begin(resource.device, resource.has_owner.then_some(queue), layout);
            self.rested[usize::from(queue)].push(identity);
        }
    }

    /// The submit's recordings must be alive, and their sets unchanged.
    pub(super) fn roll_back(&mut self, attempt: Attempt) {
        self.rested[attempt.queue].drain(..).for_each(|identity| identity.resource.rest.end());
        self.table.roll_back(attempt);
    }

    /// Bytes that the CPU writes belong to whichever family uses them next.
    pub(super) fn overwrite_from_host(&mut self, buffer: &Identity, bytes: &Range<u64>) {
        let (resource, tracked) = (&buffer.resource, self.table.edit(buffer.key()).started(&buffer.resource));
        if resource.has_several_readers && (tracked.has_rested || tracked.is_awake_until > self.submit_count) {
            // At rest, nothing would note which family that is.
            resource.rest.end();
            tracked.is_awake_until = self.submit_count + SUBMITS_BEFORE_NEXT_REST;
        }
        let (length, states) = (resource.length, &mut tracked.states);
        if !states.all(|state| state.owner == Owner::Nobody) {
            states.update(bytes.start..bytes.end.min(length), length, |_, state| {
                if matches!(state.owner, Owner::Queue(_)) {
                    state.owner = Owner::Nobody;
                }
            });
        }
    }

    /// Bars reads of those parts of a range that hold nothing yet, until a command has written them.
    #[inline]
    pub fn expect_upload(&mut self, identity: &Identity, range: Range<u64>) {
        let resource = &identity.resource;
        self.table.edit(identity.key()).started(resource).states.update(range, resource.length, |_, state| {
            if state.undefined == resource.aspects && !resource.is_inert {
                state.awaits_upload = true;
                resource.rest.end();
            }
        });
    }

    /// Makes a queue the owner of a range, if no part of that has an owner or contents.
    #[inline]
    pub fn reserve(&mut self, identity: &Identity, range: Range<u64>, queue: u8) -> bool {
        let resource = &identity.resource;
        let tracked = self.table.edit(identity.key()).started(resource);
        // The reads of a resource at rest leave no owner behind.
        let mut is_free = !tracked.has_rested;
        tracked.states.update(range.clone(), resource.length, |_, state| {
            is_free &= state.owner == Owner::Nobody && state.undefined == resource.aspects && state.pending.is_empty();
        });
        if is_free {
            tracked.states.update(range, resource.length, |_, state| state.owner = Owner::Queue(queue));
        }
        is_free
    }

    /// Takes a swapchain image back from the presentation engine, which belongs to no queue family.
    #[inline]
    pub fn note_acquired(&mut self, image: &Identity, keeps_contents: bool) {
        self.table.edit(image.key()).started(&image.resource).states.update_all(|state| {
            state.owner = Owner::Nobody;
            state.pending.clear();
            if !keeps_contents {
                state.layout = Layout::UNDEFINED;
                state.undefined = Aspects::COLOR;
            }
        });
    }

    /// Notes the wait for a swapchain image's acquire, which only the stages that it holds back follow.
    #[inline]
    pub(super) fn note_acquire_wait(&mut self, image: Key, attempt: Attempt, acquire: Pending, waiting: Scope) {
        self.table.draft(image, attempt).states.update_all(|state| state.note_transition(acquire, waiting));
    }

    /// Notes that the program has seen a swapchain image's acquire end, so that every later command follows it.
    #[inline]
    pub fn note_acquire_seen(&mut self, image: Key) {
        let is_other = |pending: &mut Pending| pending.command != Command::Acquire;
        self.table.edit(image).states.update_all(|state| state.pending.retain(is_other));
    }

    /// The owner of a byte or a subresource.
    pub fn owner(&self, resource: Key, place: u64) -> Owner {
        let tracked = self.table.get(resource).filter(|tracked| tracked.is_started);
        tracked.and_then(|tracked| tracked.states.get(place)).map_or(Owner::Nobody, |state| state.owner)
    }

    /// The layout and the owner of a swapchain image that has been acquired.
    #[inline]
    pub fn layout_and_owner(&self, image: Key) -> (Layout, Owner) {
        let state = self.table.get(image).map(|tracked| tracked.states.first());
        state.map_or((Layout::UNDEFINED, Owner::Nobody), |state| (state.layout, state.owner))
    }
}
