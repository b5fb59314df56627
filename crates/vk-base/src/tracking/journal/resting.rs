//! Turning a trace into steps, for when a resource that it took to rest does not.

use std::ops::Range;
use std::sync::atomic::Ordering;

use ash::vk::ImageLayout as Layout;

use super::{Entry, INDEX_BINDING, Shape};
use crate::sorted::sort_by_key;
use crate::tracking::*;

/// The reads that a trace stands for, by resource and then by time.
#[derive(Default)]
pub(in crate::tracking) struct RestingReads {
    /// Each resource with its part of `steps`.
    resources: Vec<(Key, Held<Identity>, Range<usize>)>,
    steps: Vec<Step>,
}

impl RestingReads {
    pub fn of(&self, key: Key) -> &[Step] {
        let found = self.resources.binary_search_by_key(&key, |(key, ..)| *key);
        found.map_or(&[], |index| &self.steps[self.resources[index].2.clone()])
    }
}

/// Steps in their own order, with reads put in among them by time.
pub(in crate::tracking) fn merge_by_time<'a>(
    steps: impl Iterator<Item = &'a Step>,
    reads: &'a [Step],
) -> impl Iterator<Item = &'a Step> {
    let (mut steps, mut reads) = (steps.peekable(), reads.iter().peekable());
    std::iter::from_fn(move || {
        reads.next_if(|read| steps.peek().is_none_or(|step| read.time < step.time)).or_else(|| steps.next())
    })
}

type Found = Vec<(Held<Identity>, Step)>;

#[derive(Clone)]
struct TracedBuffer {
    buffer: Held<Identity>,
    slice: Range<u64>,
    index_shift: u8,
    /// The index in the list of its last read.
    last_read: Option<usize>,
}

impl TracedBuffer {
    fn read(&mut self, found: &mut Found, read: Step) {
        if read.range.is_empty() || self.buffer.resource.is_inert {
            return;
        }
        match self.last_read.map(|index| &mut found[index].1) {
            Some(last)
                if last.site == read.site
                    && read.range.start <= last.range.end
                    && last.range.start <= read.range.end =>
            {
                last.range = last.range.start.min(read.range.start)..last.range.end.max(read.range.end);
            }
            _ => {
                self.last_read = Some(found.len());
                found.push((self.buffer, read));
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
struct TracedSet {
    uses: Option<Held<[SlotUse]>>,
    /// Until a draw has read it.
    set: Option<(Held<dyn Descriptors>, Offsets)>,
}

impl Journal {
    /// The [`wake_count`] for which a set's resources must rest if draws are to trace them, or `None` if they may not.
    #[inline]
    pub fn resting_since(&self) -> Option<u64> {
        self.may_rest.then(|| self.rested_at.load(Ordering::Relaxed))
    }

    /// Whether each resource that the trace takes to rest is known to.
    #[inline]
    pub(in crate::tracking) fn still_rests(&self) -> bool {
        self.rested_at.load(Ordering::Relaxed) == wake_count()
    }

    /// Notes that they were seen to, when the count of wakes was `wakes`.
    pub(in crate::tracking) fn note_still_resting(&self, wakes: u64) {
        self.rested_at.store(wakes, Ordering::Relaxed);
    }

    #[inline]
    pub(in crate::tracking) fn has_resting_reads(&self) -> bool {
        self.may_rest && !(self.trace.is_empty() && self.nested.is_empty())
    }

    /// Whether it may have reads that the ledger lacks, of a resource that can be written. The caller holds the ledger.
    pub(in crate::tracking) fn may_read_resting(&self) -> bool {
        let can_wake = |resource: &ResourceInfo| resource.rest.is_resting() && !resource.is_read_only;
        let has_unnoted_reads = |entry: &Entry| entry.shape == Shape::Reads && can_wake(&entry.identity.resource);
        // The sets of an outdated recording may have let go of their resources.
        !self.is_outdated() && (self.has_resting_reads() || self.entries.iter().any(has_unnoted_reads))
    }

    /// Comes before a step that may be the first to do more to a resource than to read it as it rests.
    #[inline(always)]
    pub(super) fn prepare_to_disturb(&mut self, id: EntryId, read_layout: Option<Layout>) {
        let resource = &self.entry(id).identity.resource;
        // A wake is counted before its resource stops resting, so one of the two shows.
        if self.may_rest
            && (resource.rest.is_resting() || !self.still_rests())
            && !read_layout.is_some_and(|layout| resource.rests_for(self.queue, layout))
        {
            self.stop_resting();
        }
    }

    /// Makes steps of the traced reads, and has later draws take steps too.
    #[cold]
    pub(super) fn stop_resting(&mut self) {
        let reads = self.find_resting_reads();
        self.may_rest = false;
        for (_, identity, range) in reads.resources {
            // SAFETY: the trace's buffers are held, and so are its sets, which cannot change while the journal is open.
            let id = unsafe { self.enter_held(identity) };
            self.insert_reads(id, &reads.steps[range]);
        }
    }

    /// Puts earlier reads in among an entry's steps, and starts its note afresh. They are checked at the submit.
    pub fn insert_reads(&mut self, id: EntryId, reads: &[Step]) {
        let mut numbers = Vec::new();
        let merged: Vec<_> = merge_by_time(self.steps_of(self.entry(id), 0, &mut numbers), reads).cloned().collect();
        self.entries[id.0 as usize] = Entry::new(self.entry(id).identity);
        for step in merged {
            self.entries[id.0 as usize].admits(&step, self.steps.len() as u32 + 1);
            self.push(id, step);
        }
    }

    /// The caller holds the ledger, and has checked that the journal is not outdated.
    pub(in crate::tracking) fn resting_reads(&self) -> &RestingReads {
        self.resting_reads.get_or_init(|| self.find_resting_reads())
    }

    /// Each resource that has steps or is among `reads`, with its entry if it has steps.
    pub(in crate::tracking) fn resources<'a>(
        &'a self,
        reads: Option<&'a RestingReads>,
    ) -> impl Iterator<Item = (Held<Identity>, Option<&'a Entry>)> {
        let has_steps = |entry: &&Entry| !matches!(entry.shape, Shape::NoSteps | Shape::Inert);
        let has_none = move |key| self.find(key).map(|id| self.entry(id)).filter(has_steps).is_none();
        let only_traced = reads.into_iter().flat_map(|reads| &reads.resources).filter(move |(key, ..)| has_none(*key));
        let with_steps = self.entries.iter().filter(has_steps).map(|entry| (entry.identity, Some(entry)));
        with_steps.chain(only_traced.map(|(_, identity, _)| (*identity, None)))
    }

    fn find_resting_reads(&self) -> RestingReads {
        let (mut found, mut reads) = (Found::new(), RestingReads::default());
        if self.may_rest {
            self.read_trace(0, &mut found);
            self.nested.iter().for_each(|nested| nested.work.journal().read_trace(nested.base, &mut found));
        }
        sort_by_key(&mut found, |(identity, step)| (identity.key(), step.time));
        for (identity, step) in found {
            reads.steps.push(step);
            match reads.resources.last_mut().filter(|(key, ..)| *key == identity.key()) {
                Some((.., range)) => range.end += 1,
                None => reads.resources.push((identity.key(), identity, reads.steps.len() - 1..reads.steps.len())),
            }
        }
        reads
    }

    fn read_trace(&self, base: u32, found: &mut Found) {
        let (mut time, mut fetches) = (0, None);
        let (mut buffers, mut sets) = (vec![None::<TracedBuffer>; INDEX_BINDING + 1], Vec::<TracedSet>::new());
        for record in &self.trace {
            match *record {
                Traced::Pipeline { time: own_time, fetches: own_fetches } => {
                    time = base + own_time;
                    fetches = Some(own_fetches);
                    buffers.fill(None);
                    sets.clear();
                }
                Traced::RestingUses { index, uses } => {
                    sets.resize(sets.len().max(usize::from(index) + 1), TracedSet::default());
                    sets[usize::from(index)].uses = Some(uses);
                }
                Traced::Set { index, offsets, set } => {
                    sets.get_mut(usize::from(index)).into_iter().for_each(|traced| traced.set = Some((set, offsets)));
                }
                Traced::Buffer { binding, index_shift, is_resting, buffer, start, end } => {
                    let traced = TracedBuffer { buffer, slice: start..end, index_shift, last_read: None };
                    buffers[usize::from(binding)] = is_resting.then_some(traced);
                }
                Traced::Draw { kind, count, first, vertex_offset, instance_count, first_instance, site } => {
                    let call = DrawCall { kind, count, first, vertex_offset, instance_count, first_instance };
                    if call.draws_nothing() {
                        continue;
                    }
                    let command = Command::Draw;
                    let read = |range, used| Step {
                        range,
                        action: Action::Use(used),
                        command,
                        subpass: 0,
                        site,
                        time,
                        previous: 0,
                    };
                    for fetch in fetches.as_deref().unwrap_or_default() {
                        if let Some(buffer) = &mut buffers[fetch.binding] {
                            buffer.read(
                                found,
                                read(call.vertex_bytes(fetch, &buffer.slice), Use::of_buffer(Accesses::VERTEX)),
                            );
                        }
                    }
                    if let Some(buffer) = buffers[INDEX_BINDING].as_mut().filter(|_| call.is_indexed()) {
                        buffer.read(
                            found,
                            read(call.index_bytes(buffer.index_shift, &buffer.slice), Use::of_buffer(Accesses::INDEX)),
                        );
                    }
                    for (uses, (set, offsets)) in
                        sets.iter_mut().filter_map(|traced| traced.uses.zip(traced.set.take()))
                    {
                        let mut add = |identity: Held<Identity>, range, used| {
                            found.extend((!identity.resource.is_inert).then(|| (identity, read(range, used))));
                        };
                        let offsets = self.offsets(&offsets, set.dynamic_count());
                        uses.iter().for_each(|slot_use| set.visit_use(slot_use, offsets, &mut add));
                    }
                }
            }
        }
    }
}
