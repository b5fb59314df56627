//! Following the attachments of dynamic rendering that its own draws may read.
//!
//! Any other attachment takes one step for the whole pass. These take one more for the first draw that writes them
//! after each barrier or read, so that the barrier checks see what a barrier inside the pass comes between.

use std::panic::Location;

use ash::khr::dynamic_rendering_local_read::DeviceFn;
use ash::vk::{self, AccessFlags as Flags, PipelineStageFlags as Stage};

use super::draw_check::writes_depth_stencil;
use super::{Attached, Contents, Readiness, Recorder};
use crate::device::stages::FRAGMENT_TESTS;
use crate::error::Result;
use crate::pipeline::{PipelineInner, ViewLayers};
use crate::sync::Access;
use crate::tracking::{
    Accesses, Action, Command, Dependency, DependencyKind, EntryId, RENDERING, Scope, Step, Use, UseFlags,
};

pub(in crate::command) struct LocalAttachment {
    pub attached: Attached,
    /// What a draw does to it, if it is in a layout for both drawing and reading.
    write: Option<Use>,
    is_discarded: bool,
}

impl LocalAttachment {
    /// `load` is its use by the pass as a whole.
    pub fn new(attached: Attached, load: Use, is_local: bool, is_discarded: bool) -> Self {
        // Writes follow each other in rasterisation order, so they need only follow the reads.
        let write = Use { needs: Accesses::NONE, flags: UseFlags::NONE, region: attached.region, ..load };
        Self { attached, write: is_local.then_some(write), is_discarded }
    }
}

/// A secondary's write to some attachments, which only the primary knows.
#[derive(Clone, Copy)]
pub(in crate::command) struct AttachmentWrite {
    attachments: u64,
    time: u32,
    command: Command,
    site: &'static Location<'static>,
}

#[derive(Default)]
pub(in crate::command) struct LocalRead {
    /// Whether the device has the feature, and in a secondary also whether that continues dynamic rendering.
    pub is_enabled: bool,
    /// The colour attachments, and then any depth and stencil attachment. A secondary has none.
    pub attachments: Vec<LocalAttachment>,
    /// A bit for each whose latest write stands for further ones, since no barrier or read has followed it.
    pub written: u64,
    pub functions: Option<DeviceFn>,
}

fn in_rendering(source: Scope, destination: Scope) -> Dependency {
    Dependency { source, destination, kind: DependencyKind::InRendering }
}

impl Recorder {
    /// Whether it is in dynamic rendering, and that may read its attachments.
    #[inline]
    pub fn reads_locally(&self) -> bool {
        self.local_read.is_enabled && self.pass.as_ref().is_some_and(|pass| pass.subpass().is_none())
    }

    /// Comes after the steps of any load operations, which every draw follows.
    pub fn enter_local_reads(&mut self) {
        let journal = &mut self.contents.journal;
        self.local_read.written = 0;
        journal.enter_subpass(RENDERING, journal.now());
        if self.level == vk::CommandBufferLevel::SECONDARY {
            return;
        }
        journal.start(Command::Rendering);
        let loads = Scope { stages: Accesses::NONE, accesses: Accesses::ATTACHMENT_WRITES };
        journal.add_dependency(&in_rendering(loads, Scope { accesses: Accesses::INPUT_READ, ..loads }), 0..0);
    }

    pub(super) fn leave_local_reads(&mut self) {
        let (view_mask, journal) = (self.pass_lists.formats.view_mask, &mut self.contents.journal);
        let time = journal.start(Command::Rendering);
        for LocalAttachment { attached, write, is_discarded } in &self.local_read.attachments {
            let Some(write) = write.filter(|_| *is_discarded) else { continue };
            for range in ViewLayers::new(attached.range.clone(), view_mask) {
                journal.record_later_in_pass(attached.entry, range, Action::Discard(write.aspects), time);
            }
        }
        journal.leave_subpass();
    }

    /// Notes that the present command writes the attachments with these bits. It comes after the command's reads.
    pub fn write_attachments(&mut self, attachments: u64) {
        let (local, contents) = (&mut self.local_read, &mut *self.contents);
        let journal = &mut contents.journal;
        // A mend would come between this write and the one that stands for it.
        if attachments & !local.written == 0 && journal.slips.is_empty() {
            return;
        }
        local.written |= attachments;
        if self.level == vk::CommandBufferLevel::SECONDARY {
            let (time, command) = (journal.now(), journal.note_unseen_write());
            contents.attachment_writes.push(AttachmentWrite { attachments, time, command, site: journal.site });
        }
        for (index, LocalAttachment { attached, write, .. }) in local.attachments.iter().enumerate() {
            let Some(write) = write.filter(|_| attachments & 1 << index != 0) else { continue };
            for range in ViewLayers::new(attached.range.clone(), self.pass_lists.formats.view_mask) {
                journal.record(attached.entry, range, Action::Use(write));
            }
        }
    }

    /// For each attachment, the steps of a secondary's writes to it, last first.
    #[inline]
    pub fn attachment_steps_of(&mut self, secondary: &Contents) -> Vec<(EntryId, Vec<Step>)> {
        let mut all = Vec::new();
        self.local_read.written = 0;
        for (index, LocalAttachment { attached, write, .. }) in self.local_read.attachments.iter().enumerate() {
            let (Some(write), mut steps) = (*write, Vec::new()) else { continue };
            for &AttachmentWrite { attachments, time, command, site } in secondary.attachment_writes.iter().rev() {
                if attachments & 1 << index == 0 {
                    continue;
                }
                for range in ViewLayers::new(attached.range.clone(), self.pass_lists.formats.view_mask) {
                    steps.push(Step {
                        range,
                        action: Action::Use(write),
                        command,
                        subpass: 0,
                        site,
                        time,
                        previous: 0,
                    });
                }
            }
            all.push((attached.entry, steps));
        }
        all
    }

    /// The further checks and steps of a draw whose pipeline has a `PassUse`. Returns what that leaves of `next`.
    #[inline(never)]
    pub(super) fn take_pass_steps(
        &mut self,
        pipeline: &PipelineInner,
        instances: [u32; 2],
        mut next: Readiness,
    ) -> Result<Readiness> {
        let Some(used) = &pipeline.draw.pass_use else { return Ok(next) };
        let is_new = self.bound.readiness == Readiness::Unchecked;
        if used.view_mask != 0 {
            self.take_view_steps(used, instances, is_new)?;
            next = Readiness::Checked;
        }
        if is_new && self.reads_locally() {
            let depth = u64::from(writes_depth_stencil(&self.bound, pipeline)) << self.pass_lists.formats.colors.len();
            self.local_read.written &= !used.reads;
            self.write_attachments(used.color_writes | depth);
        }
        Ok(next)
    }

    /// Records a barrier inside the pass, and takes it to lie at `time`.
    ///
    /// # Safety
    /// The pass must have begun and read locally, and the accesses must be checked ones of framebuffer-space stages.
    pub unsafe fn record_by_region(&mut self, source: Access, destination: Access, time: u32) {
        let scopes = in_rendering(
            Scope::source(source.stages(), source.flags()),
            Scope::destination(destination.stages(), destination.flags()),
        );
        self.contents.journal.add_dependency_at(&scopes, time);
        self.local_read.written = 0;
        self.bound.note_change();
        let mut flags = vk::DependencyFlags::BY_REGION;
        if self.pass_lists.formats.view_mask.count_ones() > 1 {
            flags |= vk::DependencyFlags::VIEW_LOCAL;
        }
        let barrier = vk::MemoryBarrier::default().src_access_mask(source.flags()).dst_access_mask(destination.flags());
        let (device, from, to) = (&self.device.raw, source.stages(), destination.stages());
        // SAFETY: the caller's promise.
        unsafe { device.cmd_pipeline_barrier(self.raw, from, to, flags, &[barrier], &[], &[]) };
    }
}

/// The stages that a barrier inside a pass can name.
pub(in crate::command) const FRAMEBUFFER_STAGES: Stage = Stage::from_raw(
    FRAGMENT_TESTS.as_raw() | Stage::FRAGMENT_SHADER.as_raw() | Stage::COLOR_ATTACHMENT_OUTPUT.as_raw(),
);

/// Both sides of the barrier that mends a local read.
pub(super) const ANY_ATTACHMENT: Access =
    Access::COLOR_LOCAL_READ.and(Access::new(FRAGMENT_TESTS, Flags::DEPTH_STENCIL_ATTACHMENT_WRITE));
