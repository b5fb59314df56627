//! Submitting to the queues, and waiting for them.

use std::panic::Location;
use std::sync::Arc;

use ash::vk::PipelineStageFlags as Stage;

use super::GraphicsBase;
use crate::command::{CommandBuffer, Parts, Submit, submit_parts};
use crate::device::{Device, Families};
use crate::error::{Result, attempt};
use crate::sync::{Fence, Semaphore};

/// What a submit to a queue is called in errors, and how to find the queue's family.
pub(super) type Target = (&'static str, fn(Families) -> u32);

const GRAPHICS: Target = ("submit to the graphics queue", |families| families.graphics);
const COMPUTE: Target = ("submit to the compute queue", |families| families.compute);
const PRESENTATION: Target = ("submit to the presentation queue", |families| families.presentation);

impl GraphicsBase {
    /// Submits to the graphics queue. The wait holds back only `COLOR_ATTACHMENT_OUTPUT`, which suits a frame that
    /// draws to the swapchain image; for anything else use [`submit_graphics`](Self::submit_graphics).
    #[track_caller]
    pub fn submit_command_buffer_graphics(
        &self,
        commands: &CommandBuffer,
        wait: Option<&Semaphore>,
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        self.submit_simply(GRAPHICS, commands, (wait, Stage::COLOR_ATTACHMENT_OUTPUT), signal, fence)
    }

    /// Submits to the compute queue. The wait holds back every stage.
    #[track_caller]
    pub fn submit_command_buffer_compute(
        &self,
        commands: &CommandBuffer,
        wait: Option<&Semaphore>,
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        self.submit_simply(COMPUTE, commands, (wait, Stage::ALL_COMMANDS), signal, fence)
    }

    /// Submits to the presentation queue. The wait holds back every stage. Commands that use the swapchain image
    /// run after the graphics queue's, with or without a semaphore.
    #[track_caller]
    pub fn submit_command_buffer_presentation(
        &self,
        commands: &CommandBuffer,
        wait: Option<&Semaphore>,
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        self.submit_simply(PRESENTATION, commands, (wait, Stage::ALL_COMMANDS), signal, fence)
    }

    /// The general form of a submit to the graphics queue.
    #[track_caller]
    pub fn submit_graphics(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(GRAPHICS, Location::caller(), &work.parts())
    }

    /// The general form of a submit to the compute queue.
    #[track_caller]
    pub fn submit_compute(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(COMPUTE, Location::caller(), &work.parts())
    }

    /// The general form of a submit to the presentation queue.
    #[track_caller]
    pub fn submit_presentation(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(PRESENTATION, Location::caller(), &work.parts())
    }

    #[inline(always)]
    #[track_caller]
    fn submit_simply(
        &self,
        target: Target,
        commands: &CommandBuffer,
        wait: (Option<&Semaphore>, Stage),
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        let site = Location::caller();
        Parts::with_simple(commands, wait, signal, fence, |work| self.submit_to(target, site, work))
    }

    #[inline(always)]
    pub(super) fn submit_to(
        &self,
        (action, family): Target,
        site: &'static Location<'static>,
        work: &Parts<'_>,
    ) -> Result<()> {
        let submit =
            |device: &Arc<Device>| submit_parts(device, device.queue_of(family(device.profile.families))?, work);
        match work.device().filter(|device| self.has_device(device)) {
            Some(device) => submit(device),
            None => self.device().and_then(|device| submit(&device)),
        }
        .map_err(|error| error.during(action, site))
    }

    /// Blocks until everything submitted so far has finished. Other threads can go on submitting meanwhile.
    #[track_caller]
    pub fn wait_idle(&self) -> Result<()> {
        attempt("wait for the device", || {
            let device = self.device()?;
            device.usable()?;
            let wait = || device.latest().try_for_each(|point| device.wait_for(point));
            if let Some(last) = device.hand_overs.last() {
                wait()?;
                device.hand_overs.submit_up_to(last, true)?;
            }
            wait()
        })
    }
}
