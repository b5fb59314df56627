//! The barrier command of synchronization2, in which each barrier has its own stages.

use ash::vk::{self, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::Barrier;
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::device::Feature;
use crate::error::{Result, ensure};
use crate::sync::Access;

/// `NONE` as the stage that means the same on this side, and that every device has.
#[inline]
fn or_stage(access: Access, stage: Stage) -> Access {
    if access.stages.is_empty() { Access { stages: stage, ..access } } else { access }
}

/// The fields that all kinds of barrier have, and any others of a structure of Vulkan 1.0.
macro_rules! with_masks {
    ($kind:ident, $source:ident, $destination:ident $(, $old:ident: $($field:ident)+)?) => {
        vk::$kind {
            src_stage_mask: $source.stages,
            src_access_mask: $source.flags,
            dst_stage_mask: $destination.stages,
            dst_access_mask: $destination.flags,
            $($($field: $old.$field,)+)?
            ..Default::default()
        }
    };
}

impl Recorder {
    /// Checks a barrier and notes its steps. It goes at the same index into a list of each version.
    #[inline]
    fn gather_barrier2(&mut self, barrier: &Barrier<'_>) -> Result<()> {
        self.add_lone_barrier(barrier, None)?;
        let lists = &mut self.barrier_lists;
        let [source, destination] = [barrier.source.as_source(), barrier.destination];
        if let Some(old) = lists.images.get(lists.images2.len()) {
            let may_follow_host = [Layout::UNDEFINED, Layout::GENERAL, destination.layout].contains(&source.layout);
            ensure!(may_follow_host || !source.stages.contains(Stage::HOST), InvalidArgument,
                "a transition from {:?} follows the HOST stage", source.layout;
                "leave that stage out, since the CPU cannot reach the image");
            lists.images2.push(with_masks!(ImageMemoryBarrier2, source, destination,
                old: old_layout new_layout src_queue_family_index dst_queue_family_index image subresource_range));
        } else if let Some(old) = lists.buffers.get(lists.buffers2.len()) {
            lists.buffers2.push(with_masks!(BufferMemoryBarrier2, source, destination,
                old: src_queue_family_index dst_queue_family_index buffer offset size));
        } else if barrier.place.is_none() {
            lists.memory2.push(with_masks!(MemoryBarrier2, source, destination));
        } else {
            // Over an empty range it still orders its stages.
            lists.memory.push(Default::default());
            lists
                .memory2
                .push(vk::MemoryBarrier2::default().src_stage_mask(source.stages).dst_stage_mask(destination.stages));
        }
        Ok(())
    }

    #[inline]
    fn pipeline_barrier2(&mut self, barriers: &[Barrier<'_>]) -> Result<()> {
        self.start_barrier();
        self.barrier_lists.memory2.clear();
        self.barrier_lists.buffers2.clear();
        self.barrier_lists.images2.clear();
        for &(mut barrier) in barriers {
            barrier.source = or_stage(barrier.source, Stage::TOP_OF_PIPE);
            barrier.destination = or_stage(barrier.destination, Stage::BOTTOM_OF_PIPE);
            if let Some(barrier) = if barrier.is_transfer() { self.own_half(barrier)? } else { Some(barrier) } {
                self.gather_barrier2(&barrier)?;
            }
        }
        let (device, lists) = (&self.device.raw, &self.barrier_lists);
        if !self.device.has(Feature::Synchronization2) {
            // SAFETY: each barrier was checked and its resource held, and the rule bars a pass.
            unsafe { self.record_barriers_apart() };
        } else if lists.memory2.len() + lists.buffers2.len() + lists.images2.len() > 0 {
            let info = vk::DependencyInfo::default()
                .memory_barriers(&lists.memory2)
                .buffer_memory_barriers(&lists.buffers2)
                .image_memory_barriers(&lists.images2);
            // SAFETY: as above, and the feature is on only with Vulkan 1.3.
            unsafe { device.cmd_pipeline_barrier2(self.raw, &info) };
        }
        Ok(())
    }

    /// # Safety
    /// The lists of both versions must hold the same checked barriers, and no pass may be open.
    #[inline]
    unsafe fn record_barriers_apart(&self) {
        let (device, lists) = (&self.device.raw, &self.barrier_lists);
        let record = |stages: [Stage; 2], memory: &[_], buffers: &[_], images: &[_]| {
            let [from, to] = stages.map(|stages| Access::new2(stages, Default::default()).stages());
            // SAFETY: the caller's promise.
            unsafe { device.cmd_pipeline_barrier(self.raw, from, to, Default::default(), memory, buffers, images) }
        };
        for (&old, new) in lists.memory.iter().zip(&lists.memory2) {
            record([new.src_stage_mask, new.dst_stage_mask], &[old], &[], &[]);
        }
        for (&old, new) in lists.buffers.iter().zip(&lists.buffers2) {
            record([new.src_stage_mask, new.dst_stage_mask], &[], &[old], &[]);
        }
        for (&old, new) in lists.images.iter().zip(&lists.images2) {
            record([new.src_stage_mask, new.dst_stage_mask], &[], &[], &[old]);
        }
    }
}

impl Recording<'_> {
    /// Records barriers as one command, in which each keeps its own stages. A stage mask may be `NONE`.
    ///
    /// Without [`Feature::Synchronization2`], each becomes a command of its own. The checks are the same.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(recording: &mut Recording, indices: &Buffer, texture: &Image) {
    /// let copied = Access::new2(vk::PipelineStageFlags2::COPY, vk::AccessFlags2::TRANSFER_WRITE);
    /// let fetched = Access::new2(vk::PipelineStageFlags2::INDEX_INPUT, vk::AccessFlags2::INDEX_READ);
    /// recording.pipeline_barrier2(&[
    ///     Barrier::buffer(indices, copied, fetched),
    ///     Barrier::image(texture, Access::COMPUTE_STORAGE, Access::FRAGMENT_SAMPLED),
    /// ]);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn pipeline_barrier2(&mut self, barriers: &[Barrier<'_>]) {
        self.recorder.run("record a barrier", Rule::BARRIER, |recorder| recorder.pipeline_barrier2(barriers));
    }
}
