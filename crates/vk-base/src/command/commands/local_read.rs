//! The commands of local read, which lets dynamic rendering do what subpasses do.

use std::panic::Location;

use ash::khr::dynamic_rendering_local_read::{Device as Extension, DeviceFn};
use ash::vk::{AccessFlags2, PipelineStageFlags2};

use super::Barrier;
use super::declare::Place;
use crate::command::recorder::{FRAMEBUFFER_STAGES, Recorder};
use crate::command::scope::Drawing;
use crate::command::{Pass, Recording};
use crate::device::Feature;
use crate::error::{Result, ensure};
use crate::pipeline::Mapping;
use crate::sync::Access;
use crate::tracking::Command;

impl Recorder {
    #[inline]
    fn check_reads_locally(&self, what: &str) -> Result<()> {
        self.device.need(true, Feature::DynamicRenderingLocalRead, what)?;
        ensure!(self.reads_locally(), InvalidState, "{what} is for dynamic rendering, and this is a render pass";
            "use subpasses and a `Dependency`, or `begin_rendering`");
        Ok(())
    }

    #[inline]
    fn barrier_by_region(&mut self, barriers: &[Barrier<'_>]) -> Result<()> {
        self.check_reads_locally("a barrier inside a pass")?;
        let mut sides = [Access::new2(PipelineStageFlags2::NONE, AccessFlags2::NONE); 2];
        for barrier in barriers {
            let Barrier { place, source, destination, .. } = *barrier;
            let changes_layout = matches!(place, Some(Place::Image(..))) && source.layout != destination.layout;
            ensure!(!changes_layout && !barrier.is_transfer(), InvalidArgument,
                "a barrier inside a pass changes a layout or an owner";
                "use `Barrier::memory` here, and make the change before the pass");
            for (side, access) in [source, destination].into_iter().enumerate() {
                ensure!(FRAMEBUFFER_STAGES.contains(access.stages()), InvalidArgument,
                    "a barrier inside a pass names the stages {:?}", access.stages();
                    "keep to {FRAMEBUFFER_STAGES:?}, or record it between two passes");
                self.check_access(access)?;
                sides[side] = sides[side].and(access);
            }
            if let Some(place) = place {
                self.hold_place(place)?;
            }
        }
        if !barriers.is_empty() {
            self.begin_deferred_pass();
            let time = self.start(Command::Barrier);
            // SAFETY: the pass reads locally and has just begun, and each access was checked.
            unsafe { self.record_by_region(sides[0], sides[1], time) };
        }
        Ok(())
    }

    /// Checks and takes on a change to the pass's mapping. Returns the functions, and the mapping to give them.
    #[inline]
    fn remap(&mut self, change: &dyn Fn(&mut Mapping)) -> Result<(DeviceFn, Mapping)> {
        self.check_reads_locally("a mapping of attachments")?;
        let formats = &mut self.pass_lists.formats;
        let mapping = formats.mapping.get_or_insert_default();
        change(mapping);
        let mapping = Mapping::clone(mapping);
        formats.check_mapping(&self.device)?;
        if let Some(pass) = &mut self.pass {
            pass.class = formats.dynamic_class();
        }
        self.bound.note_change();
        let load = || Extension::new(&self.device.instance.raw, &self.device.raw).fp().clone();
        Ok((self.local_read.functions.get_or_insert_with(load).clone(), mapping))
    }
}

impl<S: Drawing> Recording<'_, S> {
    /// Records a barrier inside dynamic rendering, after which each fragment can read what earlier ones wrote at its
    /// own pixel and view. It needs [`Feature::DynamicRenderingLocalRead`].
    ///
    /// It can name only the fragment shader, the fragment tests and colour output, and changes no layout or owner. The
    /// barriers become one, over all memory. It orders nothing outside the pass.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(pass: &mut Pass) {
    /// pass.pipeline_barrier_by_region(&[Barrier::memory(Access::COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT)]);
    /// # }
    /// ```
    #[track_caller]
    pub fn pipeline_barrier_by_region(&mut self, barriers: &[Barrier<'_>]) {
        self.recorder
            .run_pass_command("record a barrier", Location::caller(), |recorder| recorder.barrier_by_region(barriers));
    }
}

impl Pass<'_> {
    /// Gives each colour attachment an output location, or `vk::ATTACHMENT_UNUSED`, until dynamic rendering ends.
    ///
    /// Pipelines and secondaries must have the same [`PassTarget::attachment_locations`](crate::PassTarget). It needs
    /// [`Feature::DynamicRenderingLocalRead`].
    #[inline]
    #[track_caller]
    pub fn set_rendering_attachment_locations(&mut self, locations: &[u32]) {
        self.recorder.run_pass_command("set attachment locations", Location::caller(), |recorder| {
            let (functions, mapping) = recorder.remap(&|mapping| mapping.locations = Some(locations.to_vec()))?;
            let count = locations.len();
            // SAFETY: the feature is on, this buffer has begun the rendering, and the list was checked against that.
            recorder.record_or_defer(move |_, raw| unsafe {
                (functions.cmd_set_rendering_attachment_locations_khr)(raw, &mapping.raw_locations(count))
            });
            Ok(())
        });
    }

    /// Gives each attachment an `input_attachment_index`, or `vk::ATTACHMENT_UNUSED`, until dynamic rendering ends.
    ///
    /// Pipelines and secondaries must have the same [`PassTarget::input_attachment_indices`](crate::PassTarget), which
    /// explains the arguments. It needs [`Feature::DynamicRenderingLocalRead`].
    #[inline]
    #[track_caller]
    pub fn set_rendering_input_attachment_indices(&mut self, colors: &[u32], depth: Option<u32>, stencil: Option<u32>) {
        self.recorder.run_pass_command("set input attachment indices", Location::caller(), |recorder| {
            let (functions, mapping) = recorder.remap(&|mapping| mapping.set_inputs(colors, depth, stencil))?;
            let count = colors.len();
            // SAFETY: the feature is on, this buffer has begun the rendering, and the indices were checked against that.
            recorder.record_or_defer(move |_, raw| unsafe {
                (functions.cmd_set_rendering_input_attachment_indices_khr)(raw, &mapping.raw_inputs(count))
            });
            Ok(())
        });
    }
}
