//! What a draw or a dispatch needs of its descriptor sets, and the steps that it takes through them.

use super::Recorder;
use super::bound::BoundSet;
use crate::error::{Error, Result, fault};
use crate::pipeline::{PipelineInner, SetNeeds};
use crate::tracking::{Descriptors, Held, Journal, Stamp, Traced};

#[cold]
fn missing_set(pipeline: &PipelineInner, index: usize, is_bound: bool) -> Error {
    if pipeline.layout.0.sets[index].layout.0.is_for_push {
        let state = if is_bound { "was filled with an incompatible layout" } else { "has not been pushed" };
        return fault!(InvalidState, "{} uses descriptor set {index}, which {state}", pipeline.object;
            "call `push_descriptors` with the pipeline and the index {index}");
    }
    let state = if is_bound { "was bound with an incompatible layout" } else { "is not bound" };
    fault!(InvalidState, "{} uses descriptor set {index}, which {state}", pipeline.object;
        "call `bind_descriptor_sets` with the pipeline's own layout and bind point")
}

fn take_steps(journal: &mut Journal, bound: &mut BoundSet, needs: &SetNeeds) {
    let (Some(set), (fingerprint, time)) = (bound.set, bound.last_read) else { return };
    if fingerprint == needs.fingerprint && journal.is_unchanged_since(time) {
        return;
    }
    bound.last_read = (needs.fingerprint, journal.now());
    let contents = set.contents();
    for slot_use in &needs.uses {
        let offset =
            slot_use.dynamic_offset.map_or(0, |index| journal.offsets(&bound.offsets, contents.dynamic_count())[index]);
        contents.visit_slot(slot_use, offset, |identity, range, used| {
            // SAFETY: the set is frozen, so its descriptor keeps a clone of the resource.
            let entry = unsafe { journal.enter_held(identity) };
            journal.record_use(entry, range, used);
        });
    }
    if needs.may_write {
        let offsets = journal.offsets(&bound.offsets, contents.dynamic_count());
        let offsets = smallvec::SmallVec::<[u32; 4]>::from_slice(offsets);
        for (_, slots) in needs.resources.iter().filter(|(resource, _)| resource.writes) {
            contents.visit_host_bytes_in(slots.clone(), &offsets, |buffer, bytes| {
                journal.claim_from_host(buffer, bytes, true)
            });
        }
    }
}

impl Recorder {
    /// Checks the descriptor sets and the push constants that a pipeline uses.
    #[inline(always)]
    pub fn check_descriptors(&self, pipeline: &PipelineInner, sets: &[BoundSet]) -> Result<()> {
        let (needs, bound) = (&pipeline.needs, &self.bound);
        for needed in &needs.sets {
            match &sets[needed.index] {
                BoundSet { class, set: Some(set), .. } if *class == needed.class => set.contents().meets(needed)?,
                other => return Err(missing_set(pipeline, needed.index, other.set.is_some())),
            }
        }
        if needs.push_words != 0 && (bound.push_class != needs.push_class || needs.push_words & !bound.push_words != 0)
        {
            return Err(self.missing_constants(pipeline));
        }
        Ok(())
    }

    /// Traces the checked sets of a graphics pipeline. Returns a bit for each index whose set needs steps.
    #[inline]
    pub fn trace_sets(&mut self, pipeline: Held<PipelineInner>) -> u32 {
        let (journal, bound, queue, mut awake) = (&mut self.contents.journal, &mut self.bound, self.queue, 0);
        let (stamps, resting_since) = (&mut bound.shortcuts.stamps, journal.resting_since());
        stamps.clear();
        journal.writes_for_host |= pipeline.needs.may_write_unseen_buffers;
        for (place, needs) in pipeline.needs.sets.iter().enumerate() {
            let (bound, index) = (&mut bound.graphics.sets[needs.index], needs.index as u8);
            let Some(set) = bound.set else { continue };
            // A stamp cannot vouch for an input attachment, which must be that of the framebuffer.
            let has_inputs = pipeline.needs.inputs.iter().any(|&(_, set, _)| set == needs.index);
            let stamp = resting_since
                .filter(|_| !has_inputs)
                .map(|wakes| Stamp::of_resting_reads(needs.fingerprint, self.device.number, queue, wakes));
            let stamp = stamp.filter(|&stamp| set.has_stamp(stamp) || set.stamp_if_resting(stamp, needs, queue));
            if let Some(stamp) = stamp {
                stamps.resize(needs.index, Stamp::NONE);
                stamps.push(stamp);
                bound.last_read = Default::default();
                journal.trace(Traced::RestingUses {
                    index,
                    uses: pipeline.map(|pipeline| &pipeline.needs.sets[place].uses[..]),
                });
            } else {
                awake |= 1 << index;
            }
            journal.trace(Traced::Set { index, offsets: bound.offsets, set: set.descriptors() });
        }
        awake
    }

    /// Notes what a graphics pipeline's shaders read and write through the sets that [`trace_sets`](Self::trace_sets) named.
    pub fn take_set_steps(&mut self, pipeline: &PipelineInner, awake: u32) {
        for needs in pipeline.needs.sets.iter().filter(|needs| awake & 1 << needs.index != 0) {
            take_steps(&mut self.contents.journal, &mut self.bound.graphics.sets[needs.index], needs);
        }
        #[cfg(feature = "ray-tracing")]
        self.trace_in_bound(pipeline);
    }

    /// Checks what a compute or ray-tracing pipeline uses, and notes what its shaders read and write.
    pub fn take_dispatch_steps(&mut self, pipeline: &PipelineInner) -> Result<()> {
        self.check_descriptors(pipeline, &self.bound.point_outside_pass(pipeline).sets)?;
        self.contents.journal.writes_for_host |= pipeline.needs.may_write_unseen_buffers;
        for needs in &pipeline.needs.sets {
            let (journal, bound) =
                (&mut self.contents.journal, &mut self.bound.point_outside_pass_mut(pipeline).sets[needs.index]);
            if let Some(set) = bound.set.filter(|set| set.contents().may_have_host_bytes) {
                journal.trace(Traced::Set { index: needs.index as u8, offsets: bound.offsets, set: set.descriptors() });
            }
            take_steps(journal, bound, needs);
        }
        #[cfg(feature = "ray-tracing")]
        self.trace_in_bound(pipeline);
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
