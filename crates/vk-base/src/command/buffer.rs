//! Command buffers, and the start of a recording.

use std::panic::Location;
use std::sync::Arc;

use ash::vk::{self, CommandBufferLevel as Level, CommandBufferUsageFlags as Flags};

use super::bound::{Bound, PassState, whole_area};
use super::contents::{Continues, Recorded};
use super::recorder::{Phase, Recorder};
use super::scope::Inherited;
use super::{CommandPool, CommandUsage, Recording};
use crate::device::{Device, Site, Tracked, named, same_device};
use crate::error::{Result, attempt, ensure, fault};
use crate::pipeline::{PassTarget, TargetKind};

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

named!(CommandBuffer, 0.recorded.label);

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
        let label = Arc::new(Site::on(&self.0.object.device).label("command buffer"));
        let recorded = attempt("allocate a command buffer", || Recorded::allocate(&self.0, level, label))?;
        Ok(CommandBuffer(Box::new(Recorder::new(recorded, level))))
    }
}

/// Records a few commands of the library's own, in a pool that goes with them.
pub(crate) fn record_once(
    device: &Arc<Device>,
    family: u32,
    record: impl FnOnce(&mut Recording<'_>),
) -> Result<CommandBuffer> {
    let mut commands = CommandPool::on(&Site::on(device), family)?.allocate()?;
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
        attempt("begin a command buffer", || self.open(usage, None, vk::CommandBufferInheritanceInfo::default()))?;
        Ok(Recording::new(&mut self.0))
    }

    /// Begins a secondary command buffer that continues a pass on `target`, whose render area covers `extent`.
    #[track_caller]
    pub fn begin_in_pass(
        &mut self,
        usage: CommandUsage,
        target: impl Into<PassTarget>,
        extent: [u32; 2],
    ) -> Result<Recording<'_, Inherited>> {
        let (target, began_at) = (target.into(), Location::caller());
        attempt("begin a secondary command buffer", || {
            let it = &*self.0;
            ensure!(it.level == Level::SECONDARY && it.abilities.contains(vk::QueueFlags::GRAPHICS), InvalidArgument,
                "{self:?} is not a secondary buffer for the graphics queue";
                "get it from `allocate_secondary` on a graphics pool");
            let limits = it.device.limits();
            ensure!(!extent.contains(&0) && extent[0] <= limits.max_framebuffer_width
                    && extent[1] <= limits.max_framebuffer_height,
                InvalidArgument,
                "no pass can have the extent {extent:?}";
                "pass the framebuffer's extent");
            let (formats, class) = target.resolve(&it.device)?;
            let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default()
                .color_attachment_formats(&formats.colors)
                .depth_attachment_format(formats.with_aspect(vk::ImageAspectFlags::DEPTH))
                .stencil_attachment_format(formats.with_aspect(vk::ImageAspectFlags::STENCIL))
                .rasterization_samples(formats.samples);
            let inheritance = vk::CommandBufferInheritanceInfo::default();
            let (inheritance, has_read_only_depth) = match &target.0 {
                TargetKind::Subpass(pass, index) => (
                    inheritance.render_pass(pass.raw()).subpass(*index),
                    pass.0.subpasses[*index as usize].has_read_only_depth(),
                ),
                TargetKind::Dynamic(_) => (inheritance.push_next(&mut rendering), false),
            };
            self.open(usage, Some(Continues { class, extent, has_read_only_depth }), inheritance)?;
            if let TargetKind::Subpass(pass, _) = &target.0 {
                self.0.keep(&pass.0, &pass.0.object)?;
            }
            let (area, images) = (whole_area(extent), Default::default());
            self.0.pass =
                Some(PassState { class, formats, area, has_read_only_depth, subpass: None, images, began_at });
            Ok(())
        })?;
        Ok(Recording::new(&mut self.0))
    }

    /// Empties the buffer and lets go of what it used. Fails while it is running.
    #[track_caller]
    pub fn reset(&mut self) -> Result<()> {
        attempt("reset a command buffer", || self.open(CommandUsage::OneTime, None, Default::default()))?;
        self.0.abandon();
        Ok(())
    }

    /// Whether a submit of the buffer is still running.
    #[track_caller]
    pub fn is_pending(&self) -> Result<bool> {
        attempt("look at a command buffer", || self.0.recorded.tracker.is_pending(&self.0.device))
    }

    /// The raw handle of the current recording. The next `begin` may change it.
    pub fn raw(&self) -> vk::CommandBuffer {
        self.0.raw
    }

    /// Names the buffer in errors, validation messages and frame debuggers.
    pub fn set_name(&self, name: &str) {
        self.0.recorded.label.set_on(&self.0.device, self.0.raw, name);
    }

    /// Makes `recorded` a Vulkan buffer that nothing else holds.
    fn take_unshared(&mut self) -> Result<()> {
        let it = &mut *self.0;
        if Arc::strong_count(&it.recorded) > 1 {
            it.device.queues[it.recorded.pool.queue].reclaim();
        }
        if Arc::strong_count(&it.recorded) > 1 {
            let other = match it.spares.iter().position(|spare| Arc::strong_count(spare) == 1) {
                Some(index) => it.spares.swap_remove(index),
                None => Recorded::allocate(&it.recorded.pool, it.level, it.recorded.label.clone())?,
            };
            it.recorded.tracker.outdate();
            it.spares.push(std::mem::replace(&mut it.recorded, other));
            (it.raw, it.phase) = (it.recorded.raw, Phase::Initial);
        }
        Ok(())
    }

    fn open(
        &mut self,
        usage: CommandUsage,
        continues: Option<Continues>,
        inheritance: vk::CommandBufferInheritanceInfo<'_>,
    ) -> Result<()> {
        self.0.abandon();
        self.0.device.usable()?;
        ensure!(!self.0.recorded.tracker.is_pending(&self.0.device)?, InUse, "the GPU is still running {self:?}";
            "wait on its submit's fence first, or keep one buffer per frame in flight");
        self.take_unshared()?;

        let it = &mut *self.0;
        let flags = match usage {
            // A one-time secondary would spoil a reusable primary, and gains little.
            CommandUsage::OneTime if it.level == Level::PRIMARY => Flags::ONE_TIME_SUBMIT,
            CommandUsage::Simultaneous => Flags::SIMULTANEOUS_USE,
            _ => Flags::empty(),
        };
        let mut info = vk::CommandBufferBeginInfo::default().flags(if continues.is_some() {
            flags | Flags::RENDER_PASS_CONTINUE
        } else {
            flags
        });
        if it.level == Level::SECONDARY {
            info = info.inheritance_info(&inheritance);
        }
        let recorded =
            Arc::get_mut(&mut it.recorded).ok_or_else(|| fault!(InUse, "the buffer is shared"; "try again"))?;
        recorded.pool.claim()?;
        it.phase = Phase::Initial;
        let mut begin = || {
            if std::mem::replace(&mut recorded.needs_reset, true) {
                // SAFETY: this thread has the pool, and the buffer is not pending.
                unsafe { it.device.raw.reset_command_buffer(it.raw, Default::default()) }?;
            }
            // SAFETY: as above, and the buffer is not recording. The caller checked what it inherits.
            unsafe { it.device.raw.begin_command_buffer(it.raw, &info) }
        };
        begin().inspect_err(|_| recorded.pool.release())?;

        (recorded.usage, recorded.continues, recorded.was_submitted) = (usage, continues, false.into());
        std::mem::swap(&mut recorded.contents, &mut it.contents);

        (it.phase, it.takes_commands, it.bound) = (Phase::Recording, true, Bound::default());
        it.contents.clear();
        it.contents.tracked.push((recorded.pool.clone(), recorded.pool.tracker().open()));
        Ok(())
    }

    /// The finished recording, checked for use at `level` on `queue`. The caller holds the ledger.
    pub(super) fn executable(&self, device: &Device, queue: usize, level: Level) -> Result<&Arc<Recorded>> {
        let (it, family) = (&*self.0, device.queues[queue].family);
        same_device(&it.device, device, &it.recorded.label)?;
        ensure!(it.level == level, InvalidArgument, "{self:?} is {:?}", it.level;
            "submit primary buffers, and run secondary ones with `execute_commands`");
        ensure!(it.family == family, InvalidArgument, "{self:?} is for queue family {}, not {family}", it.family;
            "allocate it from a pool of family {family}");
        ensure!(it.phase == Phase::Executable, InvalidState, "{self:?} holds no finished recording";
            "call `begin`, record, and call `end` on the recording");
        it.recorded.check_unchanged()?;
        Ok(&it.recorded)
    }
}
