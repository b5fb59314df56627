//! Command buffers, and the start of a recording.

use std::panic::Location;
use std::sync::Arc;

use ash::vk::{self, CommandBufferLevel as Level, CommandBufferUsageFlags as Flags};

use super::recorder::{
    Continues, PassFormats, PassState, Phase, Recorded, Recorder, StateCommands, is_within, whole_area,
};
use super::scope::Inherited;
use super::{CommandPool, CommandUsage, Recording};
use crate::device::{Device, Feature, Site, named, same_device};
use crate::error::{Result, attempt, ensure, fault};
use crate::pipeline::{PassTarget, TargetKind};
use crate::tracking::{Journal, last_submit_using, outdate_all_users};

/// Commands for a queue. It keeps alive whatever they use, and may be dropped while they run.
///
/// ```no_run
/// # use vk_base::*;
/// # fn record(commands: &mut CommandBuffer, framebuffer: &Framebuffer, pipeline: &Pipeline) -> Result<()> {
/// let mut recording = commands.begin()?;
/// let mut pass = recording.begin_render_pass(framebuffer, &[Clear::BLACK]);
/// pass.bind_pipeline(pipeline);
/// pass.draw(3, 1, 0, 0);
/// pass.end();
/// recording.end()
/// # }
/// ```
pub struct CommandBuffer(pub(super) Box<Recorder>);

named!(CommandBuffer, 0.recorded.identity.label);

impl CommandPool {
    /// Allocates a primary command buffer. Dropping it frees it.
    #[track_caller]
    pub fn allocate(&self) -> Result<CommandBuffer> {
        self.allocate_at(Level::PRIMARY)
    }

    /// Allocates a secondary command buffer, which primaries run with `execute_commands`.
    #[track_caller]
    pub fn allocate_secondary(&self) -> Result<CommandBuffer> {
        self.allocate_at(Level::SECONDARY)
    }

    #[track_caller]
    fn allocate_at(&self, level: Level) -> Result<CommandBuffer> {
        let label = Site::on(&self.0.object.device).label("command buffer");
        let recorded = attempt("allocate a command buffer", || Recorded::allocate(&self.0, level, label))?;
        Ok(CommandBuffer(Box::new(Recorder::new(recorded, level))))
    }
}

/// Records a few commands of the library's own, in a pool that goes with them.
pub(crate) fn record_once(
    device: &Arc<Device>,
    family: u32,
    record: &mut dyn FnMut(&mut Recording<'_>),
) -> Result<CommandBuffer> {
    let mut commands = CommandPool::on(&Site::on(device), family)?.allocate()?;
    Arc::get_mut(&mut commands.0.recorded).into_iter().for_each(|recorded| recorded.is_own = true);
    let mut recording = commands.begin()?;
    record(&mut recording);
    recording.end()?;
    Ok(commands)
}

impl CommandBuffer {
    /// Begins a recording for one submit, in place of the last. Fails while the last is still running.
    #[track_caller]
    pub fn begin(&mut self) -> Result<Recording<'_>> {
        self.begin_with(CommandUsage::OneTime)
    }

    /// [`begin`](Self::begin), for a recording that may be submitted more than once.
    #[track_caller]
    pub fn begin_with(&mut self, usage: CommandUsage) -> Result<Recording<'_>> {
        attempt("begin a command buffer", || self.open(usage, None, &Default::default()))?;
        Ok(Recording::new(&mut self.0))
    }

    /// Begins a secondary command buffer that continues a pass on `target`, whose attachments have the size `extent`.
    ///
    /// It runs in any render area that covers its scissors and clears. Until one is set, the scissor is all of `extent`.
    #[track_caller]
    pub fn begin_in_pass(
        &mut self,
        usage: CommandUsage,
        target: impl Into<PassTarget>,
        extent: [u32; 2],
    ) -> Result<Recording<'_, Inherited>> {
        self.begin_in_area(usage, target, whole_area(extent))
    }

    /// [`begin_in_pass`](Self::begin_in_pass), for a pass that draws to `area` only.
    ///
    /// As in the pass itself, that is the default viewport, and scissors are cut to it.
    #[track_caller]
    pub fn begin_in_area(
        &mut self,
        usage: CommandUsage,
        target: impl Into<PassTarget>,
        area: vk::Rect2D,
    ) -> Result<Recording<'_, Inherited>> {
        let (target, began_at) = (target.into(), Location::caller());
        attempt("begin a secondary command buffer", || {
            let recorder = &*self.0;
            ensure!(recorder.level == Level::SECONDARY && recorder.abilities.contains(vk::QueueFlags::GRAPHICS), InvalidArgument,
                "{self:?} is not a secondary buffer for the graphics queue";
                "get it from `allocate_secondary` on a graphics pool");
            let limits = recorder.device.limits();
            ensure!(is_within(area, whole_area([limits.max_framebuffer_width, limits.max_framebuffer_height])),
                InvalidArgument,
                "no pass can have the offset {:?} and the extent {:?}", area.offset, area.extent;
                "pass the framebuffer's extent, or the pass's render area");
            let (formats, class) = target.resolve(&recorder.device)?;
            let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default()
                .view_mask(formats.view_mask)
                .color_attachment_formats(&formats.colors)
                .depth_attachment_format(formats.with_aspect(vk::ImageAspectFlags::DEPTH))
                .stencil_attachment_format(formats.with_aspect(vk::ImageAspectFlags::STENCIL))
                .rasterization_samples(formats.samples);
            let (mut inheritance, mut mapping) = (vk::CommandBufferInheritanceInfo::default(), formats.raw_mapping());
            if let Some((locations, inputs)) = &mut mapping {
                inheritance = inheritance.push_next(locations).push_next(inputs);
            }
            let (inheritance, has_read_only_depth) = match &target.0 {
                TargetKind::Subpass(pass, index) => (
                    inheritance.render_pass(pass.raw()).subpass(*index),
                    pass.0.subpasses[*index as usize].has_read_only_depth(),
                ),
                TargetKind::Dynamic(_) => (inheritance.push_next(&mut rendering), false),
            };
            self.open(usage, Some(Continues { class }), &inheritance)?;
            if let TargetKind::Subpass(pass, _) = &target.0 {
                self.0.hold(&pass.0, &pass.0.object)?;
            }
            self.0.watch_samples(formats.is_empty());
            self.0.local_read.is_enabled =
                formats.inputs.is_none() && self.0.device.has(Feature::DynamicRenderingLocalRead);
            if self.0.local_read.is_enabled {
                self.0.contents.attachment_writes.clear();
                self.0.enter_local_reads();
            }
            self.0.pass_lists.formats = formats;
            self.0.contents.journal.mends_go_before = Some(0);
            self.0.contents.drawn = Default::default();
            let formats = PassFormats::Listed;
            self.0.pass = Some(PassState { class, formats, area, has_read_only_depth, began_at, start_time: 0 });
            Ok(())
        })?;
        Ok(Recording::new(&mut self.0))
    }

    /// Empties the buffer and lets go of what it used. Fails while it is running.
    #[track_caller]
    pub fn reset(&mut self) -> Result<()> {
        attempt("reset a command buffer", || self.open(CommandUsage::OneTime, None, &Default::default()))?;
        self.0.abandon();
        Ok(())
    }

    /// Whether a submit of the buffer is still running.
    #[track_caller]
    pub fn is_pending(&self) -> Result<bool> {
        attempt("look at a command buffer", || self.is_running())
    }

    /// The raw handle of the current recording. The next `begin` may change it.
    pub fn raw(&self) -> vk::CommandBuffer {
        self.0.raw
    }

    /// Names the buffer in errors, validation messages and frame debuggers.
    pub fn set_name(&self, name: &str) {
        let _only_namer = self.0.recorded.identity.label.set(name);
        self.0.device.name(self.0.raw, name);
    }

    #[inline]
    fn is_running(&self) -> Result<bool> {
        let (device, recorded) = (&self.0.device, &self.0.recorded);
        let last_submit = match self.0.level {
            Level::PRIMARY => recorded.contents.journal.last_submit(),
            _ => last_submit_using(recorded.identity.key()),
        };
        device.is_reached(last_submit).map(|is_reached| !is_reached)
    }

    #[inline]
    fn check_not_running(&self) -> Result<()> {
        ensure!(!self.is_running()?, InUse, "the GPU is still running {self:?}";
            "wait on its submit's fence first, or keep one buffer per frame in flight");
        Ok(())
    }

    /// Makes `recorded` a Vulkan buffer that nothing else holds.
    #[cold]
    fn take_unshared(&mut self) -> Result<()> {
        let recorder = &mut *self.0;
        recorder.device.reclaim();
        if Arc::strong_count(&recorder.recorded) == 1 {
            return Ok(());
        }
        let label = &recorder.recorded.identity.label;
        let free = recorder.spares.iter().position(|spare| Arc::strong_count(spare) == 1);
        let index = free.unwrap_or(recorder.spares.len());
        if free.is_none() {
            recorder.spares.push(Recorded::allocate(&recorder.recorded.pool, recorder.level, label.clone())?);
        }
        recorder.spares[index].identity.label.copy_name_from(label);

        // An outdated recording counts as finished, and another thread may have submitted a primary just now.
        let mut ledger = self.0.device.ledger();
        self.check_not_running()?;
        outdate_all_users(&self.0.recorded.identity, &mut ledger);
        drop(ledger);

        let recorder = &mut *self.0;
        std::mem::swap(&mut recorder.recorded, &mut recorder.spares[index]);
        recorder.raw = recorder.recorded.raw;
        recorder.state = StateCommands::direct(&recorder.device, recorder.raw);
        recorder.phase = Phase::Initial;
        Ok(())
    }

    #[inline]
    fn open(
        &mut self,
        usage: CommandUsage,
        continues: Option<Continues>,
        inheritance: &vk::CommandBufferInheritanceInfo<'_>,
    ) -> Result<()> {
        self.0.abandon();
        self.0.device.usable()?;
        self.check_not_running()?;
        if Arc::strong_count(&self.0.recorded) > 1 {
            self.take_unshared()?;
        }

        let recorder = &mut *self.0;
        let flags = match usage {
            // A one-time secondary would spoil a reusable primary, and gains little.
            CommandUsage::OneTime if recorder.level == Level::PRIMARY => Flags::ONE_TIME_SUBMIT,
            CommandUsage::Simultaneous => Flags::SIMULTANEOUS_USE,
            _ => Flags::empty(),
        };
        let mut info = vk::CommandBufferBeginInfo::default().flags(if continues.is_some() {
            flags | Flags::RENDER_PASS_CONTINUE
        } else {
            flags
        });
        let recorded = Recorded::unshared(&mut recorder.recorded)
            .ok_or_else(|| fault!(InUse, "the buffer is shared"; "try again"))?;
        recorded.pool.claim()?;
        let (mut inherited, mut conditional);
        if recorder.level == Level::SECONDARY {
            recorded.contents.has_condition = false;
            inherited = *inheritance;
            // Such a buffer runs with or without a condition.
            if recorder.device.has(Feature::InheritedConditionalRendering) {
                conditional = vk::CommandBufferInheritanceConditionalRenderingInfoEXT::default()
                    .conditional_rendering_enable(true);
                inherited = inherited.push_next(&mut conditional);
            }
            info = info.inheritance_info(&inherited);
        }
        recorder.phase = Phase::Initial;
        let mut begin = || {
            if std::mem::replace(&mut recorded.needs_reset, true) {
                // SAFETY: this thread has the pool, and the buffer is not pending.
                unsafe { recorder.device.raw.reset_command_buffer(recorder.raw, Default::default()) }?;
            }
            // SAFETY: as above, and the buffer is not recording. The caller checked what it inherits.
            unsafe { recorder.device.raw.begin_command_buffer(recorder.raw, &info) }
        };
        begin().inspect_err(|_| recorded.pool.release())?;

        recorded.usage = usage;
        recorded.continues = continues;
        std::mem::swap(&mut recorded.contents, &mut recorder.contents);
        recorder.open();
        Ok(())
    }

    /// That of the finished recording.
    #[inline]
    pub(super) fn journal(&self) -> &Journal {
        &self.0.recorded.contents.journal
    }

    /// The finished recording, checked for use at `level` on `queue`. The caller holds the ledger.
    #[inline]
    pub(super) fn executable(&self, device: &Device, queue: usize, level: Level) -> Result<&Arc<Recorded>> {
        let (recorder, family) = (&*self.0, device.queues[queue].family);
        same_device(&recorder.device, device, &recorder.recorded.identity.label)?;
        ensure!(recorder.level == level, InvalidArgument, "{self:?} is {:?}", recorder.level;
            "submit primary buffers, and run secondary ones with `execute_commands`");
        ensure!(recorder.family == family, InvalidArgument, "{self:?} is for queue family {}, not {family}", recorder.family;
            "allocate it from a pool of family {family}");
        ensure!(recorder.phase == Phase::Executable, InvalidState, "{self:?} holds no finished recording";
            "call `begin`, record, and call `end` on the recording");
        recorder.recorded.check_unchanged()?;
        Ok(&recorder.recorded)
    }
}
