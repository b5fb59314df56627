//! Submits to the transfer queue.

use std::panic::Location;

use super::GraphicsBase;
use super::frame::Target;
use crate::command::{CommandBuffer, HandOver, Submit};
use crate::error::{Result, attempt};

const TRANSFER: Target = ("submit to the transfer queue", |families| families.transfer);

impl GraphicsBase {
    /// Submits to the transfer queue, which is the graphics queue unless
    /// [a dedicated one](crate::GraphicsBaseBuilder::prefer_dedicated_transfer_queue) was preferred and found.
    ///
    /// A dedicated one takes copies, fills, updates, barriers and secondary buffers of those. It copies no depth or
    /// stencil, and a copy of an image must keep to its family's `min_image_transfer_granularity`.
    #[inline]
    #[track_caller]
    pub fn submit_transfer(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(TRANSFER, Location::caller(), &work.parts())
    }

    /// Submits `work` to the transfer queue, and keeps `acquires` back from the graphics queue until that has finished.
    ///
    /// `acquires` is a fresh recording with the second halves of the work's ownership transfers, and whatever else
    /// needs the graphics queue. Submitted at once, its wait would hold up every frame behind it. So the library
    /// submits it when [`HandOver::is_ready`] or one of the later submits finds the transfer finished. A submit that
    /// sooner uses something which `work` has released has it submitted first, and so waits on the GPU. For anything
    /// else that `acquires` writes, and for concurrent resources, ask `is_ready` first. It may use no swapchain image.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn stream(base: &GraphicsBase, staging: &Buffer, mesh: &Buffer) -> Result<HandOver> {
    /// let (from, to) = (base.queue_family_transfer(), base.queue_family_graphics());
    /// let barrier = Barrier::buffer(mesh, Access::TRANSFER_WRITE, Access::VERTEX_INPUT);
    ///
    /// let mut copies = CommandPool::new(from)?.allocate()?;
    /// let mut recording = copies.begin()?;
    /// recording.copy_buffer(staging, mesh);
    /// recording.pipeline_barrier(&[barrier.release(from, to)]);
    /// recording.end()?;
    ///
    /// let mut acquires = CommandPool::new(to)?.allocate()?;
    /// let mut recording = acquires.begin()?;
    /// recording.pipeline_barrier(&[barrier.acquire(from, to)]);
    /// recording.end()?;
    /// base.submit_transfer_and_hand_over(&Submit::new().commands(&copies), acquires)
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn submit_transfer_and_hand_over(&self, work: &Submit<'_>, acquires: CommandBuffer) -> Result<HandOver> {
        attempt(TRANSFER.0, || HandOver::start(&self.device()?, work, acquires))
    }
}
