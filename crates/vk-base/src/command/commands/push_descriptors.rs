//! Pushing descriptors.

use ash::vk::PipelineBindPoint;

use super::descriptor_sets::refuse_sets;
use crate::command::Recording;
use crate::command::recorder::{BoundSet, Recorder, Rule};
use crate::command::scope::Scope;
use crate::error::{Result, ensure};
use crate::pipeline::{DescriptorWrite, FrozenSet, Pipeline, PipelineLayout};
use crate::tracking::{Offsets, Stamp, Traced};

impl<S: Scope> Recording<'_, S> {
    /// Writes descriptors of the set at `index`, whose layout is from
    /// [`DescriptorSetLayout::for_push`](crate::DescriptorSetLayout::for_push), for the commands that follow.
    ///
    /// The set's other descriptors stay as they were pushed. Resources are kept alive and checked like those of any set.
    #[inline]
    #[track_caller]
    pub fn push_descriptor_set(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        index: u32,
        writes: &[DescriptorWrite<'_>],
    ) {
        self.recorder.run("push descriptors", Rule::at(bind_point), |recorder| {
            recorder.push_descriptors(bind_point, layout, index, writes)
        });
    }

    /// [`push_descriptor_set`](Self::push_descriptor_set), with the layout and at the bind point of `pipeline`.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(pass: &mut Pass, pipeline: &Pipeline, textures: &[ImageView], sampler: &Sampler) {
    /// for texture in textures {
    ///     pass.push_descriptors(pipeline, 0, &[DescriptorWrite::combined(0, texture, sampler)]);
    ///     pass.draw(6, 1, 0, 0);
    /// }
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn push_descriptors(&mut self, pipeline: &Pipeline, index: u32, writes: &[DescriptorWrite<'_>]) {
        self.push_descriptor_set(pipeline.bind_point(), pipeline.layout(), index, writes);
    }
}

impl Recorder {
    #[inline]
    fn push_descriptors(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        first: u32,
        writes: &[DescriptorWrite<'_>],
    ) -> Result<()> {
        let index = first as usize;
        let slot = layout.0.sets.get(index).filter(|_| self.has_bind_point(bind_point));
        let (Some(slot), Some(point)) = (slot, self.bound.point(bind_point)) else {
            return refuse_sets(bind_point, layout, first, 1);
        };
        let earlier = point.sets[index].set.filter(|_| point.sets[index].class == slot.class);
        ensure!(slot.layout.0.is_for_push, InvalidArgument, "set {index} of {layout:?} is not for push descriptors";
            "make its layout with `DescriptorSetLayout::for_push`, or bind a set");
        self.hold(&layout.0, &layout.0.object)?;
        if writes.is_empty() {
            return Ok(());
        }
        for image in writes.iter().filter_map(DescriptorWrite::swapchain_image) {
            self.hold_image(image)?;
        }
        // SAFETY: the writes suit the layout, which has this set for pushing. It is held, and the resources are next.
        slot.layout.check_pushed(writes, |raw| unsafe {
            (self.state.push_descriptor_set)(
                self.state.to,
                bind_point,
                layout.raw(),
                first,
                raw.len() as u32,
                raw.as_ptr(),
            )
        })?;
        let contents = &mut *self.contents;
        // SAFETY: `Bound` is not used once the journal is closed, and a set of the same class has an equal layout.
        let set = unsafe { contents.pushed.add(&mut contents.journal, &slot.layout, earlier, writes) };
        if self.has_drawn_with(bind_point, layout) && self.rests_like_last(index, set) {
            let offsets = Offsets::default();
            self.contents.journal.trace(Traced::Set { index: index as u8, offsets, set: set.descriptors() });
        } else {
            self.bound.note_change();
        }
        if let Some(point) = self.bound.point(bind_point) {
            point.place(layout, index, BoundSet { class: slot.class, set: Some(set), ..BoundSet::default() });
        }
        Ok(())
    }

    /// Whether the last draw read the set at an index as it rested, and the next can do the same with this one.
    #[inline]
    fn rests_like_last(&self, index: usize, set: FrozenSet) -> bool {
        let (bound, contents) = (&self.bound, set.contents());
        let Some(pipeline) = &bound.graphics.pipeline else { return false };
        let needs = pipeline.needs.sets.iter().find(|needs| needs.index == index);
        bound.shortcuts.stamps.get(index).is_some_and(|&stamp| stamp != Stamp::NONE)
            && needs.is_some_and(|needs| contents.meets(needs).is_ok() && contents.rests_for(needs, self.queue))
    }
}
