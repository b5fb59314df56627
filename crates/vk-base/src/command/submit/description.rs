//! The description of one submit.

use std::sync::Arc;

use ash::vk::PipelineStageFlags as Stage;
use smallvec::SmallVec;

use crate::command::CommandBuffer;
use crate::device::Device;
use crate::sync::{Fence, Presentable, Semaphore, TimelineSemaphore};

#[derive(Clone, Copy)]
pub(crate) enum Link<'a> {
    Binary(&'a Semaphore),
    Timeline(&'a TimelineSemaphore, u64),
}

/// The general form of a submit: any number of command buffers, waits and signals, and a fence.
///
/// A submit that fails changes nothing.
///
/// ```no_run
/// # use vk_base::*;
/// # fn frame(base: &GraphicsBase, commands: &CommandBuffer, available: &Semaphore, over: &Semaphore, fence: &Fence) -> Result<()> {
/// let submit = Submit::new().wait(available, vk::PipelineStageFlags::TRANSFER).commands(commands);
/// base.submit_graphics(&submit.signal(over).fence(fence))
/// # }
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Submit<'a> {
    commands: SmallVec<[&'a CommandBuffer; 2]>,
    waits: SmallVec<[(Link<'a>, Stage); 2]>,
    signals: SmallVec<[Link<'a>; 2]>,
    fence: Option<&'a Fence>,
    image: Option<&'a Presentable>,
}

impl<'a> Submit<'a> {
    /// A submit with nothing in it yet.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a primary command buffer, to run after those added before.
    #[inline]
    pub fn commands(mut self, commands: &'a CommandBuffer) -> Self {
        self.commands.push(commands);
        self
    }

    /// Holds `stages` back until the semaphore is signalled.
    #[inline]
    pub fn wait(mut self, semaphore: &'a Semaphore, stages: Stage) -> Self {
        self.waits.push((Link::Binary(semaphore), stages));
        self
    }

    /// Holds `stages` back until the counter reaches `value`.
    pub fn wait_timeline(mut self, semaphore: &'a TimelineSemaphore, value: u64, stages: Stage) -> Self {
        self.waits.push((Link::Timeline(semaphore, value), stages));
        self
    }

    /// Signals the semaphore when the commands have finished.
    #[inline]
    pub fn signal(mut self, semaphore: &'a Semaphore) -> Self {
        self.signals.push(Link::Binary(semaphore));
        self
    }

    /// Raises the counter to `value` when the commands have finished.
    pub fn signal_timeline(mut self, semaphore: &'a TimelineSemaphore, value: u64) -> Self {
        self.signals.push(Link::Timeline(semaphore, value));
        self
    }

    /// Signals the fence when the commands have finished.
    #[inline]
    pub fn fence(self, fence: &'a Fence) -> Self {
        Self { fence: Some(fence), ..self }
    }

    #[inline]
    pub(crate) fn parts(&self) -> Parts<'_> {
        let Self { commands, waits, signals, fence, image } = self;
        Parts { commands, waits, signals, fence: *fence, image: *image }
    }

    /// A copy that also takes a timeline, which may not live as long, to 1.
    #[inline]
    pub(super) fn signalling<'b>(&'b self, semaphore: &'b TimelineSemaphore) -> Submit<'b> {
        let Parts { commands, waits, signals, fence, image } = self.parts();
        let (commands, waits) = (SmallVec::from_slice(commands), SmallVec::from_slice(waits));
        Submit { commands, waits, signals: SmallVec::from_slice(signals), fence, image }.signal_timeline(semaphore, 1)
    }

    /// Orders the submit after all work on a swapchain image, its acquire included.
    pub(crate) fn after(self, image: &'a Presentable) -> Self {
        Self { image: Some(image), ..self }
    }
}

/// A [`Submit`] as slices, which the book's short forms can make with no lists.
pub(crate) struct Parts<'a> {
    pub(super) commands: &'a [&'a CommandBuffer],
    pub(super) waits: &'a [(Link<'a>, Stage)],
    pub(super) signals: &'a [Link<'a>],
    pub(super) fence: Option<&'a Fence>,
    pub(super) image: Option<&'a Presentable>,
}

impl Parts<'_> {
    /// Lends out the book's short form.
    #[inline(always)]
    pub fn with_simple<R>(
        commands: &CommandBuffer,
        (wait, stages): (Option<&Semaphore>, Stage),
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
        act: impl FnOnce(&Parts<'_>) -> R,
    ) -> R {
        let (wait, signal) = (wait.map(|semaphore| (Link::Binary(semaphore), stages)), signal.map(Link::Binary));
        act(&Parts { commands: &[commands], waits: wait.as_slice(), signals: signal.as_slice(), fence, image: None })
    }

    /// The device of the first command buffer, which saves looking the current one up.
    #[inline]
    pub fn device(&self) -> Option<&Arc<Device>> {
        self.commands.first().map(|commands| &commands.0.device)
    }
}

impl std::fmt::Debug for Submit<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Submit").field("commands", &self.commands).field("fence", &self.fence).finish_non_exhaustive()
    }
}
