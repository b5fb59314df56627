//! The pass that a recording is inside: its start, which waits for the first draw, its steps and its end.

use std::ops::Range;
use std::panic::Location;

use ash::vk;

use super::Recorder;
use crate::error::{Result, ensure};
use crate::pipeline::{DynamicStates, Formats, Planned, PlannedStep, RenderPassInner, intersect};
use crate::resource::ImageView;
use crate::tracking::{Action, Command, EntryId, Held, Region, Time, Use};

/// The attachments that draws see.
pub(in crate::command) enum PassFormats {
    Subpass(Held<RenderPassInner>, u32),
    /// Dynamic rendering and secondaries keep them in [`PassLists::formats`].
    Listed,
}

pub(in crate::command) struct PassState {
    pub class: u64,
    pub formats: PassFormats,
    pub area: vk::Rect2D,
    pub has_read_only_depth: bool,
    pub began_at: &'static Location<'static>,
    /// The journal's time at the start.
    pub start_time: u32,
}

/// An attachment as the journal knows it.
#[derive(Clone)]
pub(in crate::command) struct Attached {
    pub entry: EntryId,
    pub range: Range<u64>,
    /// The render area.
    pub region: Region,
}

impl Attached {
    #[inline]
    pub fn new(entry: EntryId, view: &ImageView, vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let ([width, height], [x, y]) = (view.extent(), [offset.x as u32, offset.y as u32]);
        let is_whole = [x, y, extent.width, extent.height] == [0, 0, width, height];
        let region = if is_whole {
            Region::WHOLE
        } else {
            Region::new([x, y, 0], [x + extent.width, y + extent.height, 1], [width, height, 1])
        };
        // An attachment has one mip level, so its layers lie together.
        Self { entry, range: view.0.only_range.clone().unwrap_or_default(), region }
    }
}

/// A `vkCmdBegin*` that has not been recorded yet. Until it is, a barrier can still go ahead of the pass.
#[derive(Clone, Copy)]
pub(in crate::command) enum DeferredBegin {
    RenderPass { render_pass: vk::RenderPass, framebuffer: vk::Framebuffer, contents: vk::SubpassContents },
    Rendering { layers: u32, flags: vk::RenderingFlags, has_depth: bool, has_stencil: bool },
}

/// The lists of the open pass, which keep their storage for the next.
#[derive(Default)]
pub(in crate::command) struct PassLists {
    pub formats: Formats,
    pub attached: Vec<Attached>,
    pub clears: Vec<vk::ClearValue>,
    /// Those of an imageless framebuffer.
    pub views: Vec<vk::ImageView>,
    /// The colour attachments, and then any depth and stencil attachment.
    pub rendering: Vec<vk::RenderingAttachmentInfo<'static>>,
}

impl PassState {
    pub fn formats<'a>(&'a self, lists: &'a PassLists) -> &'a Formats {
        match &self.formats {
            PassFormats::Subpass(render_pass, index) => &render_pass.formats[*index as usize],
            PassFormats::Listed => &lists.formats,
        }
    }

    /// The render pass and the index of the subpass; `None` in dynamic rendering and in secondaries.
    #[inline]
    pub fn subpass(&self) -> Option<(Held<RenderPassInner>, u32)> {
        if let PassFormats::Subpass(render_pass, index) = self.formats { Some((render_pass, index)) } else { None }
    }
}

#[inline]
pub(in crate::command) fn whole_area([width, height]: [u32; 2]) -> vk::Rect2D {
    vk::Extent2D { width, height }.into()
}

/// Whether `rect` is a non-empty part of `area`.
#[inline]
pub(in crate::command) fn is_within(rect: vk::Rect2D, area: vk::Rect2D) -> bool {
    rect.extent.width > 0 && rect.extent.height > 0 && (rect == area || intersect(rect, area) == rect)
}

pub(in crate::command) fn viewport_over(vk::Rect2D { offset, extent }: vk::Rect2D) -> vk::Viewport {
    let [x, y, width, height] = [offset.x as f32, offset.y as f32, extent.width as f32, extent.height as f32];
    vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }
}

impl Recorder {
    #[inline(always)]
    pub fn check_pass_may_begin(&self, area: vk::Rect2D, extent: [u32; 2]) -> Result<()> {
        ensure!(self.level == vk::CommandBufferLevel::PRIMARY, InvalidState,
            "a secondary command buffer cannot begin a pass";
            "begin it in the primary, and this buffer with `begin_in_pass`");
        ensure!(is_within(area, whole_area(extent)), InvalidArgument,
            "the render area {area:?} is not a non-empty part of {extent:?}";
            "clamp it");
        Ok(())
    }

    /// Starts the time of a pass, ahead of which mending barriers go until it has really begun.
    #[inline]
    pub fn start_pass(&mut self, command: Command) -> u32 {
        let time = self.start(command);
        self.contents.journal.mends_go_before = Some(time);
        time
    }

    #[inline]
    pub fn enter_subpass(&mut self, pass: PassState, contents: vk::SubpassContents) {
        if self.bound.sent_area != Some(pass.area) {
            self.bound.dynamic &= !(DynamicStates::VIEWPORT.0 | DynamicStates::SCISSOR.0);
        }
        self.bound.note_change();
        self.pass = Some(pass);
        self.takes_commands = contents == vk::SubpassContents::INLINE;
    }

    /// Records the start of the pass, if that is still to do. Each command that Vulkan ties to a pass calls it first.
    #[inline]
    pub fn begin_deferred_pass(&mut self) {
        if let Some(begin) = self.deferred_begin.take() {
            self.record_begin(begin);
        }
    }

    fn record_begin(&mut self, begin: DeferredBegin) {
        let (area, lists) = (self.pass.as_ref().map(|pass| pass.area).unwrap_or_default(), &self.pass_lists);
        self.contents.journal.mends_go_before = Some(0);
        match begin {
            DeferredBegin::RenderPass { render_pass, framebuffer, contents } => {
                let mut late_views = vk::RenderPassAttachmentBeginInfo::default().attachments(&lists.views);
                let mut info = vk::RenderPassBeginInfo::default()
                    .render_pass(render_pass)
                    .framebuffer(framebuffer)
                    .render_area(area)
                    .clear_values(&lists.clears);
                if !lists.views.is_empty() {
                    info = info.push_next(&mut late_views);
                }
                // SAFETY: `begin_render_pass` held everything, and checked the views, the area and the clear values.
                unsafe { self.device.raw.cmd_begin_render_pass(self.raw, &info, contents) };
            }
            DeferredBegin::Rendering { layers, flags, has_depth, has_stencil } => {
                let (colors, depth_stencil) = lists.rendering.split_at(lists.formats.colors.len());
                let only_if = |is_there| if is_there { depth_stencil.as_ptr() } else { std::ptr::null() };
                let info = vk::RenderingInfo {
                    p_depth_attachment: only_if(has_depth),
                    p_stencil_attachment: only_if(has_stencil),
                    ..vk::RenderingInfo::default()
                        .flags(flags)
                        .render_area(area)
                        .layer_count(layers)
                        .view_mask(lists.formats.view_mask)
                        .color_attachments(colors)
                };
                // SAFETY: `begin_rendering` checked the feature, the views and the area, and held the views.
                unsafe { (self.device.begin_rendering)(self.raw, &info) };
            }
        }
        if self.has_blocks {
            self.record_deferred_commands();
        }
    }

    #[inline]
    fn take_planned_steps(&mut self, steps: &[PlannedStep], time: u32) {
        let journal = &mut self.contents.journal;
        for step in steps {
            let Attached { entry, range, region } = &self.pass_lists.attached[step.attachment];
            let action = match &step.what {
                Planned::Barrier(barrier) => journal.barrier(barrier),
                Planned::Use(used) => Action::Use(Use { region: *region, ..*used }),
                // Outside the render area the contents stay.
                Planned::Discard(_) if *region != Region::WHOLE => continue,
                Planned::Discard(aspects) => Action::Discard(*aspects),
            };
            journal.subpass = step.subpass;
            if let Action::Transition(transition) = action
                && *range == (0..journal.identity(*entry).resource.length)
                && journal.record_transition(*entry, transition)
            {
                continue;
            }
            if let (true, Action::Use(used)) = (step.is_first, action) {
                journal.record_use(*entry, range.clone(), used);
            } else if step.is_first {
                journal.record(*entry, range.clone(), action);
            } else {
                journal.record_later_in_pass(*entry, range.clone(), action, time);
            }
        }
    }

    /// Notes what a render pass does before the subpass `index`, or at its end. For subpass 0 it is `start_time`.
    pub fn cross_boundary(&mut self, render_pass: &RenderPassInner, index: u32, start_time: u32) -> Result<()> {
        let (boundary, is_end) =
            (&render_pass.plan.boundaries[index as usize], index as usize == render_pass.subpasses.len());
        if let Some(last) = index.checked_sub(1) {
            // A store follows the reads of its own subpass, and takes the time of the subpass's start to say so.
            self.contents.journal.continue_as(Command::RenderPass);
            if !boundary.stores.is_empty() {
                self.take_planned_steps(
                    &boundary.stores,
                    self.contents.journal.times_of_subpass(last).start as u32 + 2,
                );
            }
            self.start(Command::RenderPass);
            self.contents.journal.leave_subpass();
        }
        if !boundary.transitions.is_empty() {
            self.take_planned_steps(&boundary.transitions, self.contents.journal.now());
        }
        let journal = &mut self.contents.journal;
        for (source, dependency) in &boundary.dependencies {
            let sources = source.map_or(0..Time::from(start_time), |subpass| journal.times_of_subpass(subpass));
            journal.add_dependency(dependency, sources);
        }
        if !is_end {
            journal.enter_subpass(index, start_time);
            let time = journal.start(Command::RenderPass);
            self.take_planned_steps(&boundary.uses, time);
        }
        self.settle_slips()
    }

    /// Ends the open pass. Without a location, errors point at the line that began it.
    pub fn end_pass(&mut self, at: Option<&'static Location<'static>>) {
        let Some(&PassState { began_at, start_time, .. }) = self.pass.as_ref() else { return };
        self.run_pass_command("end a pass", at.unwrap_or(began_at), |recorder| {
            recorder.leave_blocks_of_subpass()?;
            recorder.begin_deferred_pass();
            if let Some((render_pass, index)) = recorder.pass.as_ref().and_then(PassState::subpass) {
                let count = render_pass.subpasses.len();
                ensure!(index as usize + 1 == count, InvalidState,
                    "it is in subpass {index} of the {count} that {} has", render_pass.object;
                    "call `next_subpass` until the last");
                recorder.contents.journal.site = began_at;
                recorder.cross_boundary(&render_pass, index + 1, start_time)?;
                // SAFETY: the buffer is in the last subpass of a render pass.
                unsafe { recorder.device.raw.cmd_end_render_pass(recorder.raw) };
            } else {
                if recorder.local_read.is_enabled {
                    recorder.leave_local_reads();
                }
                // SAFETY: the buffer is in a pass that it began with dynamic rendering.
                unsafe { (recorder.device.end_rendering)(recorder.raw) };
            }
            recorder.takes_commands = true;
            Ok(())
        });
        self.pass = None;
        self.deferred_begin = None;
        self.contents.journal.mends_go_before = None;
        self.bound.note_change();
        self.bound.viewports.clear();
        self.bound.scissors.clear();
    }
}
