//! The states of a device's buffers and images, as its submits leave them.
//!
//! Most resources are written once and then only read. Once the program has seen that write finish, the resource
//! *rests*: a submit that reads it compares one row and notes nothing. The next write looks the reads up in the
//! journals that are still running.

use std::ops::Range;

use ash::vk::ImageLayout as Layout;

use super::history::{Clock, History};
use super::journal::Entry;
use super::table::{Attempt, Table};
use super::*;

#[derive(Clone, Default)]
pub(super) struct Tracked {
    states: RangeMap<State>,
    is_started: bool,
    is_resting: bool,
}

/// How a resting resource may be read.
#[derive(Clone, Copy, Default)]
struct Rest {
    /// 0 if it does not rest.
    generation: u32,
    layout: Layout,
    /// A bit for each queue.
    queues: u8,
}

#[derive(Default)]
pub(crate) struct Resources {
    pub(super) table: Table<Tracked>,
    /// By slot, and apart from the table so that many rows share a cache line.
    rests: Vec<Rest>,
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
    fn wake(&mut self, entry: &Entry, join: &Join<'_>, indices: &mut Vec<u32>) {
        for (queue, history) in join.histories.iter().enumerate() {
            for running in history.running.iter().filter(|running| running.base >= join.observed[queue]) {
                let journal = running.work.journal();
                let Some(id) = journal.find(entry.key) else { continue };
                journal.list_steps(id, indices);
                for step in journal.listed_steps(indices) {
                    let Action::Use(used) = &step.action else { continue };
                    self.states.update(step.range.clone(), entry.resource().length, |_, state| {
                        state.note_use(used, step, queue as u8, running.base + Time::from(step.time));
                    });
                }
            }
        }
    }

    /// Whether reads in `layout` can neither slip nor change anything.
    #[inline]
    fn can_rest(&self, resource: &ResourceInfo, layout: Layout, is_owner: impl Fn(Owner) -> bool) -> bool {
        self.states.all(|state| {
            (!resource.is_image() || (state.layout == layout && state.undefined == Aspects::NONE))
                && !state.awaits_upload
                && (!resource.has_owner || is_owner(state.owner))
                && !state.pending.iter().any(|pending| pending.writes)
        })
    }
}

impl Resources {
    /// Checks a recording's steps against the states, and applies them.
    #[inline]
    pub(super) fn join(&mut self, join: &Join<'_>, slips: &mut Vec<Slip>) {
        let own_queue = 1 << join.context.queue;
        for (id, entry) in join.journal.entries().filter(|(_, entry)| entry.has_steps()) {
            let rests = self.rests.get(entry.key.slot()).is_some_and(|rest| {
                rest.generation == entry.key.generation
                    && Some(rest.layout) == entry.read_layout()
                    && rest.queues & own_queue != 0
            });
            if !rests {
                self.run_steps(id, entry, join, slips);
            }
        }
    }

    #[inline(never)]
    fn run_steps(&mut self, id: EntryId, entry: &Entry, join: &Join<'_>, slips: &mut Vec<Slip>) {
        let (resource, queue) = (entry.resource(), join.context.queue);
        let tracked = self.table.draft(entry.key, join.attempt).started(resource);
        if std::mem::take(&mut tracked.is_resting) {
            self.rests[entry.key.slot()] = Rest::default();
            tracked.wake(entry, join, &mut self.scratch);
        }
        tracked.states.update_all(|state| {
            state.forget_finished(join.observed);
            if state.pending.iter().any(|pending| pending.origin != queue) {
                state.meet_other_queues(queue);
            }
        });

        let read_layout = entry.read_layout();
        let mut rests =
            read_layout.is_some_and(|layout| tracked.can_rest(resource, layout, |owner| owner == Owner::Queue(queue)));
        if !rests {
            join.journal.list_steps(id, &mut self.scratch);
            for step in join.journal.listed_steps(&self.scratch) {
                run(&mut tracked.states, step, (id, resource), &join.context, slips);
                // The submit will be tried again or refused, and later steps would only find echoes of this.
                if slips.last().is_some_and(|slip| slip.entry == id && matches!(slip.kind, SlipKind::Owner(_))) {
                    return;
                }
            }
            let is_no_others = |owner| matches!(owner, Owner::Nobody | Owner::Unknown) || owner == Owner::Queue(queue);
            rests = read_layout.is_some_and(|layout| tracked.can_rest(resource, layout, is_no_others));
        }
        if let Some(layout) = read_layout.filter(|_| rests) {
            tracked.is_resting = true;
            tracked.states.update_all(|state| state.pending.clear());
            if self.rests.len() <= entry.key.slot() {
                self.rests.resize(entry.key.slot() + 1, Rest::default());
            }
            let queues = if resource.has_owner { 1 << queue } else { u8::MAX };
            self.rests[entry.key.slot()] = Rest { generation: entry.key.generation, layout, queues };
        }
    }

    pub(super) fn roll_back(&mut self, attempt: Attempt) {
        for key in self.table.drafted_keys(attempt) {
            self.rests.get_mut(key.slot()).into_iter().for_each(|rest| *rest = Rest::default());
        }
        self.table.roll_back(attempt);
    }

    /// Makes the next submit look at the resource's states.
    #[inline]
    fn disturb(&mut self, key: Key) {
        if let Some(rest) = self.rests.get_mut(key.slot()) {
            *rest = Rest::default();
        }
    }

    /// Bytes that the CPU writes belong to whichever family uses them next.
    pub(super) fn overwrite_from_host(&mut self, buffer: &Identity, bytes: &Range<u64>) {
        let (length, states) =
            (buffer.resource.length, &mut self.table.edit(buffer.key()).started(&buffer.resource).states);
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
        let states = &mut self.table.edit(identity.key()).started(resource).states;
        states.update(range, resource.length, |_, state| state.awaits_upload |= state.undefined == resource.aspects);
        self.disturb(identity.key());
    }

    /// Takes a swapchain image back from the presentation engine, which belongs to no queue family.
    #[inline]
    pub fn note_acquired(&mut self, image: &Identity, keeps_contents: bool) {
        let tracked = self.table.edit(image.key()).started(&image.resource);
        tracked.is_resting = false;
        tracked.states.update_all(|state| {
            state.owner = Owner::Nobody;
            state.pending.clear();
            if !keeps_contents {
                state.layout = Layout::UNDEFINED;
                state.undefined = Aspects::COLOR;
            }
        });
        self.disturb(image.key());
    }

    /// Notes the wait for a swapchain image's acquire, which only the stages that it holds back follow.
    #[inline]
    pub(super) fn note_acquire_wait(&mut self, image: Key, attempt: Attempt, acquire: Pending, waiting: Scope) {
        self.table.draft(image, attempt).states.update_all(|state| state.note_transition(acquire, waiting));
    }

    /// The layout and the owner of a swapchain image that has been acquired.
    #[inline]
    pub fn layout_and_owner(&self, image: Key) -> (Layout, Owner) {
        let state = self.table.get(image).map(|tracked| tracked.states.first());
        state.map_or((Layout::UNDEFINED, Owner::Nobody), |state| (state.layout, state.owner))
    }
}
