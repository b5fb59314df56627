//! What a pass with a view mask, or with no attachment, asks of the commands in it.

use std::ops::Range;

use ash::vk;

use super::{Attached, Recorder, StateCommands};
use crate::device::Feature;
use crate::device::arguments::within_limit;
use crate::error::{Result, ensure};
use crate::pipeline::{DynamicStates, PassUse, PipelineInner, RenderPassInner, ViewLayers};
use crate::tracking::{Accesses, Action, EntryId, Use};

impl Recorder {
    /// That of the open pass, or 0.
    #[inline]
    pub fn view_mask(&self) -> u32 {
        self.pass.as_ref().map_or(0, |pass| pass.formats(&self.pass_lists).view_mask)
    }

    pub fn check_views_may_begin(&self, view_mask: u32) -> Result<()> {
        ensure!(view_mask == 0 || self.queries.is_empty(), InvalidState,
            "a query is active, and cannot span a pass with a view mask"; "begin and end it inside the subpass");
        Ok(())
    }

    /// Comes before each subpass of a render pass that has views or a subpass that draws to nothing.
    #[cold]
    pub fn prepare_unusual_subpass(&mut self, render_pass: &RenderPassInner, index: u32) -> Result<()> {
        let formats = &render_pass.formats[index as usize];
        if formats.view_mask != 0 {
            self.check_views_may_begin(formats.view_mask)?;
            // Vulkan leaves all state undefined there.
            self.bound.reset();
        }
        let attached = &mut self.pass_lists.attached;
        attached.truncate(render_pass.attachments.len());
        for (attachment, layers) in &render_pass.plan.parts {
            let Attached { entry, ref range, region } = attached[*attachment];
            attached.push(Attached { entry, range: range.start + layers.start..range.start + layers.end, region });
        }
        self.watch_samples(formats.is_empty());
        Ok(())
    }

    /// A pass leaves the other layers of an attachment alone, but its layout is demanded of the whole image view.
    pub fn need_layout_outside_views(
        &mut self,
        entry: EntryId,
        layers: Range<u64>,
        mask: u32,
        layout: vk::ImageLayout,
    ) {
        let journal = &mut self.contents.journal;
        let idle = Use::of_image(Accesses::NONE, layout, journal.identity(entry).resource.aspects);
        let mut start = layers.start;
        let mut views = ViewLayers::new(layers.clone(), mask);
        while start < layers.end {
            let next = views.next().unwrap_or(layers.end..layers.end);
            if start < next.start {
                journal.record(entry, start..next.start, Action::Use(idle));
            }
            start = next.end;
        }
    }

    /// Follows the entry into the first subpass of a render pass with view masks.
    pub fn enter_views(&mut self, render_pass: &RenderPassInner) -> Result<()> {
        for (index, attachment) in render_pass.attachments.iter().enumerate() {
            let (Attached { entry, range, .. }, layout) =
                (self.pass_lists.attached[index].clone(), attachment.0.initial_layout);
            if layout != vk::ImageLayout::UNDEFINED {
                self.need_layout_outside_views(entry, range, render_pass.view_mask, layout);
            }
        }
        self.settle_slips()?;
        // The real start undoes what is bound.
        self.state = StateCommands::held_back();
        self.has_blocks = true;
        Ok(())
    }

    /// In a pass with no attachment, has each `bind_pipeline` call [`check_samples`](Self::check_samples).
    #[inline]
    pub fn watch_samples(&mut self, has_no_attachment: bool) {
        if has_no_attachment && !self.device.has(Feature::VariableMultisampleRate) {
            self.bound.dynamic |= DynamicStates::SAMPLES.0;
        }
    }

    /// There, even a pipeline that never draws must have the same samples as the others.
    pub fn check_samples(&mut self, pipeline: &PipelineInner) -> Result<()> {
        let formats = self.pass.as_ref().map(|pass| pass.formats(&self.pass_lists));
        let Some(formats) = formats.filter(|formats| formats.is_empty()) else {
            self.bound.dynamic &= !DynamicStates::SAMPLES.0;
            return Ok(());
        };
        let [own, needed] = [pipeline.draw.target.formats.samples, formats.samples].map(vk::SampleCountFlags::as_raw);
        ensure!(own == needed, InvalidArgument,
            "{} has the sample count {own}, and this pass with no attachment {needed}", pipeline.object;
            "bind it in the pass that it was made for");
        Ok(())
    }

    /// Checks a draw to several views, and if `is_new` notes what it reads of their input attachments.
    pub(super) fn take_view_steps(&mut self, used: &PassUse, [first, count]: [u32; 2], is_new: bool) -> Result<()> {
        // The validation layer holds the end of the range to the limit, and not its last index.
        let end = u64::from(first) + u64::from(count);
        let most = self.device.profile.info.v11.max_multiview_instance_index.into();
        within_limit("the end of the instances", end, most, "maxMultiviewInstanceIndex")?;
        let journal = &mut self.contents.journal;
        for (index, slot_use) in if is_new { &used.view_inputs[..] } else { &[] } {
            let Some(set) = self.bound.graphics.sets[*index].set else { continue };
            set.descriptors().visit_use(slot_use, &[], &mut |identity, layers, read| {
                // SAFETY: the set is frozen, so its descriptor keeps a clone of the image.
                let entry = unsafe { journal.enter_held(identity) };
                for range in ViewLayers::new(layers, used.view_mask) {
                    journal.record_use(entry, range, read);
                }
            });
        }
        Ok(())
    }
}
