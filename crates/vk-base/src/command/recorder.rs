//! The state of a command buffer, and the frame that every command runs in.

use std::ops::Range;
use std::panic::Location;
use std::sync::Arc;

use ash::vk::{self, QueueFlags};
use smallvec::SmallVec;

use super::bound::{Bound, PassState};
use super::contents::{Contents, HostUse, Recorded, Step};
use crate::device::{Device, Keep, Kind, Owned, RUNS_COMMANDS};
use crate::error::{Error, Result, bail, ensure};
use crate::pipeline::DynamicStates;
use crate::resource::{Buffer, BufferSlice, Image, QueryPool};
use crate::sync::ImageStep;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Initial,
    Recording,
    Executable,
}

/// Where a command may be recorded.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    /// The queue needs one of these abilities.
    queue: QueueFlags,
    outside_pass: bool,
}

const SHADING: QueueFlags = QueueFlags::from_raw(QueueFlags::GRAPHICS.as_raw() | QueueFlags::COMPUTE.as_raw());

impl Rule {
    pub const GRAPHICS: Self = Self { queue: QueueFlags::GRAPHICS, outside_pass: false };
    pub const COMPUTE: Self = Self { queue: QueueFlags::COMPUTE, outside_pass: false };
    pub const SHADING: Self = Self { queue: SHADING, outside_pass: false };
    pub const GRAPHICS_OUTSIDE: Self = Self { queue: QueueFlags::GRAPHICS, outside_pass: true };
    pub const COMPUTE_OUTSIDE: Self = Self { queue: QueueFlags::COMPUTE, outside_pass: true };
    pub const SHADING_OUTSIDE: Self = Self { queue: SHADING, outside_pass: true };
    pub const BARRIER: Self = Self { queue: RUNS_COMMANDS, outside_pass: true };
}

/// What a recording knows of one object: 0 if it is new, or else these flags below an index plus one.
pub(super) mod mark {
    pub const WHOLE_VERTEX_BUFFER: u32 = 1;
    pub const WHOLE_INDEX_BUFFER: u32 = 2;

    pub fn new(index: usize) -> u32 {
        (index as u32 + 1) << 2
    }

    #[inline]
    pub fn index(mark: u32) -> usize {
        (mark >> 2) as usize - 1
    }
}

pub(super) struct ActiveQuery {
    pub pool: QueryPool,
    pub index: u32,
    pub began_in_pass: bool,
}

pub(super) struct Recorder {
    pub raw: vk::CommandBuffer,
    pub device: Arc<Device>,
    /// False after a fault, and in a subpass that only secondaries may fill.
    pub takes_commands: bool,
    /// By slot. Objects are only read, so threads that record the same ones share no written cache line.
    pub marks: Vec<u32>,
    pub bound: Bound,
    pub pass: Option<PassState>,
    pub queries: SmallVec<[ActiveQuery; 2]>,
    pub fault: Option<Error>,
    pub phase: Phase,
    pub level: vk::CommandBufferLevel,
    pub family: u32,
    pub abilities: QueueFlags,
    /// Moved into `recorded` when the recording ends.
    pub contents: Contents,
    /// Swapchains whose images the open recording uses.
    pub pins: Vec<Keep>,
    pub recorded: Arc<Recorded>,
    /// Earlier Vulkan buffers that a primary still held when this one was recorded again.
    pub spares: Vec<Arc<Recorded>>,
}

impl Recorder {
    pub fn new(recorded: Arc<Recorded>, level: vk::CommandBufferLevel) -> Self {
        let device = recorded.pool.object.device.clone();
        let queue = &device.queues[recorded.pool.queue];
        Self {
            raw: recorded.raw,
            takes_commands: false,
            marks: Vec::new(),
            bound: Bound::default(),
            pass: None,
            queries: SmallVec::new(),
            fault: None,
            phase: Phase::Initial,
            level,
            family: queue.family,
            abilities: queue.flags,
            contents: Contents::default(),
            pins: Vec::new(),
            recorded,
            spares: Vec::new(),
            device,
        }
    }

    /// Runs a command's checks and its driver call, unless an earlier command failed. Keeps the first fault.
    #[inline]
    #[track_caller]
    pub fn run(&mut self, action: &'static str, rule: Rule, command: impl FnOnce(&mut Self) -> Result<()>) {
        let is_allowed =
            self.takes_commands && self.abilities.intersects(rule.queue) && !(rule.outside_pass && self.pass.is_some());
        if let Err(error) = if is_allowed { command(self) } else { self.refuse(rule) } {
            self.fail(error, action, Location::caller());
        }
    }

    /// [`run`](Self::run) for the commands that are also allowed in a subpass of secondaries.
    pub fn run_pass_command(
        &mut self,
        action: &'static str,
        at: &'static Location<'static>,
        command: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        if self.fault.is_none()
            && let Err(error) = command(self)
        {
            self.fail(error, action, at);
        }
    }

    #[cold]
    fn refuse(&self, rule: Rule) -> Result<()> {
        if self.fault.is_some() {
            return Ok(());
        }
        ensure!(self.abilities.intersects(rule.queue), InvalidArgument,
            "it needs a queue that can do {:?}, and the buffer's family {} can do {:?}", rule.queue, self.family,
            self.abilities;
            "allocate the command buffer from a pool of another family");
        ensure!(!rule.outside_pass, InvalidState, "a pass is still open"; "end the pass first");
        bail!(InvalidState, "this subpass takes only secondary command buffers";
            "record the command in one, or begin the subpass inline")
    }

    #[cold]
    fn fail(&mut self, error: Error, action: &'static str, at: &'static Location<'static>) {
        self.fault = Some(error.during(action, at));
        (self.takes_commands, self.bound.can_draw) = (false, false);
    }

    #[inline]
    pub fn mark(&self, slot: usize) -> u32 {
        self.marks.get(slot).copied().unwrap_or(0)
    }

    /// Keeps an object alive, once per recording, and checks its device.
    #[inline]
    pub fn keep<T: Send + Sync + 'static, H: Kind>(&mut self, owner: &Arc<T>, object: &Owned<H>) -> Result<()> {
        if self.mark(object.slot()) == 0 { self.keep_new(owner, object, 0) } else { Ok(()) }
    }

    #[inline(never)]
    pub fn keep_new<T: Send + Sync + 'static, H: Kind>(
        &mut self,
        owner: &Arc<T>,
        object: &Owned<H>,
        index: usize,
    ) -> Result<()> {
        object.belongs_to(&self.device)?;
        let slot = object.slot();
        if slot >= self.marks.len() {
            self.marks.resize(slot + 1, 0);
        }
        self.marks[slot] = mark::new(index);
        self.contents.objects.push((slot, owner.clone()));
        Ok(())
    }

    /// Notes that the GPU will read or write some bytes, which the caller has checked.
    pub fn note_bytes(&mut self, buffer: &Buffer, bytes: Range<u64>, writes: bool) -> Result<()> {
        let (object, is_host_visible) = (&buffer.0.object, buffer.0.is_host_visible());
        if self.mark(object.slot()) == 0 {
            self.keep_new(&buffer.0, object, self.contents.host_uses.len())?;
            self.contents.host_uses.extend(is_host_visible.then(|| HostUse::new(buffer)));
        }
        if is_host_visible {
            self.contents.host_uses[mark::index(self.marks[object.slot()])].add(bytes, writes);
        }
        Ok(())
    }

    /// Checks a slice for `usage`, notes the access and returns its bytes.
    pub fn use_buffer(&mut self, slice: BufferSlice<'_>, usage: vk::BufferUsageFlags) -> Result<Range<u64>> {
        let bytes = slice.check(&self.device, usage)?;
        self.note_bytes(slice.buffer, bytes.clone(), usage == vk::BufferUsageFlags::TRANSFER_DST)?;
        Ok(bytes)
    }

    /// Keeps an image alive. For a swapchain image it also notes the step, for the submit to check.
    pub fn use_image(&mut self, image: &Image, step: ImageStep) -> Result<()> {
        if self.mark(image.0.object.slot()) == 0 {
            self.pins.extend(image.pin(&self.device)?);
            self.keep_new(&image.0, &image.0.object, 0)?;
        }
        if image.0.presentable.is_some() {
            self.contents.steps.push(Step::Image(image.clone(), step));
        }
        Ok(())
    }

    /// Notes that a command takes an image from one layout to another.
    pub fn change_layout(&mut self, image: &Image, old: vk::ImageLayout, step: ImageStep) -> Result<()> {
        if old == vk::ImageLayout::PRESENT_SRC_KHR {
            self.use_image(image, ImageStep::ExpectPresentable)?;
        }
        self.use_image(image, step)
    }

    /// Ends the recording phase. It records nothing, since a forgotten recording may end on another thread.
    pub fn close(&mut self, phase: Phase) {
        for (slot, _) in &self.contents.objects {
            self.marks[*slot] = 0;
        }
        self.contents.tracked.iter().for_each(|(object, _)| object.tracker().close());
        self.pins.clear();
        self.queries.clear();
        (self.phase, self.takes_commands, self.pass, self.fault) = (phase, false, None, None);
        // Nothing can share a buffer that is being recorded.
        if let Some(recorded) = Arc::get_mut(&mut self.recorded) {
            recorded.needs_reset = phase != Phase::Executable;
            std::mem::swap(&mut recorded.contents, &mut self.contents);
        }
        self.recorded.pool.release();
    }

    pub fn abandon(&mut self) {
        if self.phase == Phase::Recording {
            self.close(Phase::Initial);
        }
    }

    pub fn check_no_query_spans_subpass(&self) -> Result<()> {
        ensure!(!self.queries.iter().any(|query| query.began_in_pass), InvalidState,
            "a query that began in this subpass has not ended";
            "call `end_query` first");
        Ok(())
    }

    pub fn enter_subpass(&mut self, pass: PassState, contents: vk::SubpassContents) {
        self.bound.dynamic &= !(DynamicStates::VIEWPORT.0 | DynamicStates::SCISSOR.0);
        (self.pass, self.bound.can_draw, self.takes_commands) =
            (Some(pass), false, contents == vk::SubpassContents::INLINE);
    }

    /// Ends the open pass. Without a location, errors point at the line that began it.
    pub fn end_pass(&mut self, at: Option<&'static Location<'static>>) {
        let Some(pass) = self.pass.take() else { return };
        self.bound.can_draw = false;
        self.bound.viewports.clear();
        self.bound.scissors.clear();
        self.run_pass_command("end a pass", at.unwrap_or(pass.began_at), |it| {
            it.check_no_query_spans_subpass()?;
            if let Some((render_pass, index)) = &pass.subpass {
                let count = render_pass.0.subpasses.len();
                ensure!(*index as usize + 1 == count, InvalidState,
                    "it is in subpass {index} of the {count} that {render_pass:?} has";
                    "call `next_subpass` until the last");
                // SAFETY: the buffer is in the last subpass of a render pass.
                unsafe { it.device.raw.cmd_end_render_pass(it.raw) };
            } else {
                // SAFETY: the buffer is in a pass that it began with dynamic rendering.
                unsafe { (it.device.end_rendering)(it.raw) };
            }
            it.takes_commands = true;
            Ok(())
        });
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.abandon();
    }
}
