//! A fence on each acquire, for the validation layer's sake.
//!
//! The layer remembers an image's last present until the fence of a later acquire has been waited on. Otherwise it
//! reports a false `WRITE_AFTER_PRESENT` when the CPU sees a frame finish before a separate queue presents it, or
//! before an older semaphore is waited on. Without the layer there is no such fence.
//!
//! Some drivers signal it only at the next present, so the wait is bounded, and not repeated once it has run out.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::device::{Device, Owned, Site, nanoseconds};
use crate::error::Result;

const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct AcquireFence {
    fence: Option<Owned<vk::Fence>>,
    is_pending: bool,
    /// The fence was not signalled in time for the last present.
    is_late: bool,
}

impl AcquireFence {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let is_needed = device.instance.is_validated() && !device.is_headless;
        Ok(Self {
            fence: is_needed.then(|| Site::on(device).fence(false)).transpose()?,
            is_pending: false,
            is_late: false,
        })
    }

    /// The fence for the next acquire. It is null without the layer, and while an earlier acquire still holds it.
    pub fn next(&mut self) -> Result<vk::Fence> {
        self.reset_within(Duration::ZERO)?;
        Ok(self.fence.as_ref().filter(|_| !self.is_pending).map(|fence| fence.raw).unwrap_or_default())
    }

    pub fn note_acquired(&mut self) {
        self.is_pending = self.fence.is_some();
    }

    /// Waits for the last acquire, ahead of its present.
    pub fn settle(&mut self) -> Result<()> {
        if self.is_pending {
            self.reset_within(if self.is_late { Duration::ZERO } else { PATIENCE })?;
            self.is_late = self.is_pending;
        }
        Ok(())
    }

    fn reset_within(&mut self, timeout: Duration) -> Result<()> {
        let Some(Owned { raw, device, .. }) = self.fence.as_ref().filter(|_| self.is_pending) else { return Ok(()) };
        // SAFETY: the fence is alive.
        match unsafe { device.raw.wait_for_fences(&[*raw], true, nanoseconds(timeout)) } {
            Err(vk::Result::TIMEOUT) => return Ok(()),
            other => device.checked(other)?,
        }
        // SAFETY: the acquire has signalled it, after which nothing holds it.
        device.checked(unsafe { device.raw.reset_fences(&[*raw]) })?;
        self.is_pending = false;
        Ok(())
    }
}

impl Drop for AcquireFence {
    /// The swapchain is gone by now, so even a late fence has nothing left to wait for.
    fn drop(&mut self) {
        let _ = self.reset_within(PATIENCE);
    }
}
