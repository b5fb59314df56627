//! The state of a command buffer, and the frame that every command runs in.

mod barrier_lists;
mod blocks;
mod bound;
mod contents;
mod descriptors;
mod draw_check;
mod draw_steps;
mod drawn;
mod local_read;
mod multiview;
mod pass;
mod state_commands;
mod steps;
#[cfg(feature = "ray-tracing")]
mod structures;

use std::panic::Location;
use std::sync::Arc;

use ash::vk::{self, QueueFlags};
use smallvec::SmallVec;

pub(super) use self::barrier_lists::CheckedAccess;
use self::barrier_lists::{BarrierLists, CheckedAccesses};
use self::blocks::Blocks;
pub(super) use self::blocks::Condition;
pub(super) use self::bound::{BindPoint, Bound, BoundBuffer, BoundSet, Push, Readiness};
pub use self::contents::CommandUsage;
pub(super) use self::contents::{Contents, Continues, ObjectStep, Recorded};
pub(super) use self::draw_check::no_pipeline;
pub(super) use self::drawn::{Drawn, is_empty};
use self::local_read::LocalRead;
pub(super) use self::local_read::{FRAMEBUFFER_STAGES, LocalAttachment};
use self::pass::PassLists;
pub(super) use self::pass::{Attached, DeferredBegin, PassFormats, PassState, is_within, viewport_over, whole_area};
pub(super) use self::state_commands::StateCommands;
use crate::device::stages::usable_accesses;
use crate::device::{Device, Feature, RUNS_COMMANDS};
use crate::error::{Error, Result, bail, ensure};
use crate::resource::QueryPool;
use crate::tracking::{Accesses, Keep, RestTest};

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
    pub const ANYWHERE: Self = Self { queue: RUNS_COMMANDS, outside_pass: false };
    pub const TRANSFER: Self = Self { queue: RUNS_COMMANDS, outside_pass: true };
    pub const BARRIER: Self = Self { queue: RUNS_COMMANDS, outside_pass: true };

    #[inline]
    pub fn at(bind_point: vk::PipelineBindPoint) -> Self {
        if bind_point == vk::PipelineBindPoint::GRAPHICS { Self::GRAPHICS } else { Self::COMPUTE }
    }
}

pub(super) struct ActiveQuery {
    pub pool: QueryPool,
    /// One for each view.
    pub indices: std::ops::Range<u32>,
    pub began_in_pass: bool,
}

pub(super) struct Recorder {
    pub raw: vk::CommandBuffer,
    pub device: Arc<Device>,
    /// False after a fault, and in a subpass that only secondaries may fill.
    pub takes_commands: bool,
    /// Swapped with the empty ones of `recorded` while the recording is open.
    pub contents: Box<Contents>,
    pub bound: Bound,
    /// The way to the driver for what is bound, set or pushed before a pass's first draw.
    pub state: StateCommands,
    /// The index of its queue in the device.
    pub queue: u8,
    /// What a buffer passes if it rests for that queue.
    buffer_test: RestTest,
    /// Whether the next draw or dispatch shares its time with uses that were declared for it.
    pub has_declared_uses: bool,
    /// Set whenever a mending barrier is recorded.
    pub has_mended: bool,
    pub pass: Option<PassState>,
    pub deferred_begin: Option<DeferredBegin>,
    pub pass_lists: PassLists,
    pub local_read: LocalRead,
    pub barrier_lists: BarrierLists,
    checked_accesses: CheckedAccesses,
    /// False if `queries` and `blocks` have had nothing in them during this recording.
    pub has_blocks: bool,
    pub blocks: Blocks,
    pub queries: SmallVec<[ActiveQuery; 2]>,
    pub fault: Option<Error>,
    pub phase: Phase,
    pub level: vk::CommandBufferLevel,
    pub family: u32,
    pub abilities: QueueFlags,
    pub usable_accesses: Accesses,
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
            contents: Contents::new(recorded.pool.queue),
            bound: Bound::default(),
            state: StateCommands::direct(&device, recorded.raw),
            queue: recorded.pool.queue as u8,
            buffer_test: RestTest::new(device.number, recorded.pool.queue as u8, vk::ImageLayout::UNDEFINED),
            has_declared_uses: false,
            has_mended: false,
            pass: None,
            deferred_begin: None,
            pass_lists: PassLists::default(),
            local_read: LocalRead {
                is_enabled: device.has(Feature::DynamicRenderingLocalRead),
                ..LocalRead::default()
            },
            barrier_lists: BarrierLists::default(),
            checked_accesses: CheckedAccesses::default(),
            has_blocks: false,
            blocks: Blocks::default(),
            queries: SmallVec::new(),
            fault: None,
            phase: Phase::Initial,
            level,
            family: queue.family,
            abilities: queue.flags,
            usable_accesses: usable_accesses(&device.profile, queue.flags),
            pins: Vec::new(),
            recorded,
            spares: Vec::new(),
            device,
        }
    }

    /// Runs a command's checks and its driver call, unless an earlier command failed. Keeps the first fault.
    #[inline(always)]
    #[track_caller]
    pub fn run(&mut self, action: &'static str, rule: Rule, command: impl FnOnce(&mut Self) -> Result<()>) {
        self.contents.journal.site = Location::caller();
        let is_allowed =
            self.takes_commands && self.abilities.intersects(rule.queue) && !(rule.outside_pass && self.pass.is_some());
        if let Err(error) = if is_allowed { command(self) } else { self.refuse(rule) } {
            self.fail(error, action, Location::caller());
        }
    }

    /// [`run`](Self::run) for the commands that are also allowed in a subpass of secondaries.
    #[inline(always)]
    pub fn run_pass_command(
        &mut self,
        action: &'static str,
        at: &'static Location<'static>,
        command: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        self.contents.journal.site = at;
        if self.fault.is_none()
            && let Err(error) = command(self)
        {
            self.fail(error, action, at);
        }
    }

    /// Whether its queue can neither draw nor compute.
    #[inline]
    pub fn only_transfers(&self) -> bool {
        !self.abilities.intersects(SHADING)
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
    pub fn fail(&mut self, error: Error, action: &'static str, at: &'static Location<'static>) {
        self.fault = Some(error.during(action, at));
        self.takes_commands = false;
        self.bound.note_change();
    }

    /// Starts the recording phase, once the contents of the last recording have been swapped in.
    #[inline]
    pub fn open(&mut self) {
        self.phase = Phase::Recording;
        self.takes_commands = true;
        self.has_declared_uses = false;
        self.bound.reset();
        self.contents.reopen();
        self.contents.journal.hold(&self.recorded.pool);
    }

    /// Ends the recording phase. It records nothing, since a forgotten recording may end on another thread.
    #[inline(always)]
    pub fn close(&mut self, phase: Phase) {
        self.bound.note_change();
        self.contents.journal.close();
        self.pins.clear();
        if self.has_blocks {
            self.forget_blocks();
        }
        self.phase = phase;
        self.takes_commands = false;
        self.pass = None;
        self.deferred_begin = None;
        self.fault = None;
        // Nothing can share a buffer that is being recorded.
        if let Some(recorded) = Recorded::unshared(&mut self.recorded) {
            recorded.needs_reset = phase != Phase::Executable;
            std::mem::swap(&mut recorded.contents, &mut self.contents);
        }
        self.recorded.pool.release();
    }

    #[inline]
    pub fn abandon(&mut self) {
        if self.phase == Phase::Recording {
            self.close_unfinished();
        }
    }

    #[cold]
    fn close_unfinished(&mut self) {
        self.close(Phase::Initial);
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.abandon();
        if self.level == vk::CommandBufferLevel::SECONDARY {
            let held = self.spares.iter().chain([&self.recorded]).filter(|recorded| Arc::strong_count(recorded) > 1);
            held.for_each(|recorded| recorded.note_dropped());
        }
    }
}
