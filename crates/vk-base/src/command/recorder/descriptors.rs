//! The steps that a draw or a dispatch takes through its descriptor sets.

use ash::vk;

use super::Recorder;
use super::bound::{BindPoint, BoundSet};
use crate::error::{Error, Result, fault};
use crate::pipeline::{PipelineInner, Reach, SetContents, SetNeeds, SlotUse};
use crate::tracking::{Action, EntryId, Journal, Use, UseFlags};

/// When the reads of a set were last noted, and for which [`SetNeeds`].
pub(in crate::command) struct SetRead {
    fingerprint: u64,
    time: u32,
}

#[cold]
fn missing_set(pipeline: &PipelineInner, index: usize, is_bound: bool) -> Error {
    let state = if is_bound { "was bound with an incompatible layout" } else { "is not bound" };
    fault!(InvalidState, "{} uses descriptor set {index}, which {state}", pipeline.object;
        "call `bind_descriptor_sets` with the pipeline's own layout and bind point")
}

#[inline(always)]
fn note_use(journal: &mut Journal, contents: &SetContents, slot_use: &SlotUse, offset: u32) {
    let Some(Reach { identity, key, range, layout, aspects, flags, .. }) = &contents.reaches[slot_use.slot] else {
        return;
    };
    // SAFETY: the set is frozen, so its descriptor keeps a clone of the resource.
    let entry = unsafe { journal.hold_by_key(*identity, *key) };
    let used = Use::of_image(slot_use.accesses, *layout, *aspects);
    // A shader that also writes may do that first, so only a plain read needs contents.
    let needs_contents = used.writes.is_empty() && *layout != vk::ImageLayout::UNDEFINED;
    let used = Use { flags: if needs_contents { *flags | UseFlags::READS_SOME } else { *flags }, ..used };
    let moved = range.start + u64::from(offset)..range.end + u64::from(offset);
    if moved.is_empty() {
        note_scattered_use(journal, contents, slot_use.slot, entry, used);
    } else if used.writes.is_empty() {
        journal.read(entry, moved, used);
    } else {
        journal.record(entry, moved, Action::Use(used));
    }
}

/// For a view of some layers of several mip levels.
#[inline(never)]
fn note_scattered_use(journal: &mut Journal, contents: &SetContents, slot: usize, entry: EntryId, mut used: Use) {
    for range in contents.view_in(slot).into_iter().flat_map(|view| view.ranges()) {
        journal.record(entry, range, Action::Use(used));
        used.flags = used.flags.without(UseFlags::READS_SOME);
    }
}

/// Whether the same reads of this set stand in the journal already. If not, they are taken to from now on.
#[inline(always)]
fn is_repeated(journal: &mut Journal, reads: &mut Vec<SetRead>, set: EntryId, needs: &SetNeeds) -> bool {
    let read = SetRead { fingerprint: needs.fingerprint, time: journal.now() };
    let Some(last) = reads.get_mut((*journal.note(set) as usize).wrapping_sub(1)) else {
        reads.push(read);
        *journal.note(set) = reads.len() as u32;
        return false;
    };
    let is_repeated = last.fingerprint == read.fingerprint && journal.is_unchanged_since(last.time);
    if !is_repeated {
        *last = read;
    }
    is_repeated
}

impl Recorder {
    /// Checks the descriptor sets and push constants that a pipeline uses, and notes what its shaders read and write.
    #[inline(always)]
    pub fn use_descriptors(&mut self, pipeline: &PipelineInner, is_compute: bool) -> Result<()> {
        let (needs, bound, journal) = (&pipeline.needs, &self.bound, &mut self.contents.journal);
        let point: &BindPoint = if is_compute { &bound.compute } else { &bound.graphics };
        for set in &needs.sets {
            let (contents, entry) = match &point.sets[set.index] {
                BoundSet { class, contents: Some(contents), entry } if *class == set.class => (contents, *entry),
                other => return Err(missing_set(pipeline, set.index, other.contents.is_some())),
            };
            contents.meets(set)?;
            let is_repeated = !needs.writes && is_repeated(journal, &mut self.set_reads, entry, set);
            if is_repeated && !contents.has_dynamic_slots {
                continue;
            }
            for slot_use in set.uses.iter().filter(|slot_use| !is_repeated || slot_use.dynamic_offset.is_some()) {
                let offset = slot_use.dynamic_offset.map_or(0, |index| point.dynamic_offsets[set.index][index]);
                note_use(journal, contents, slot_use, offset);
            }
        }
        if needs.push_words != 0 && (bound.push_class != needs.push_class || needs.push_words & !bound.push_words != 0)
        {
            return Err(self.missing_constants(pipeline));
        }
        self.settle_slips()
    }

    #[cold]
    fn missing_constants(&self, pipeline: &PipelineInner) -> Error {
        let pushed = if self.bound.push_class == pipeline.needs.push_class { self.bound.push_words } else { 0 };
        let first = (pipeline.needs.push_words & !pushed).trailing_zeros() * 4;
        fault!(InvalidState, "{} has a push constant at byte {first} that has not been set", pipeline.object;
            "call `push_constants` with the pipeline's own layout, for the shaders' whole block")
    }
}
