//! A fence on each acquire, for the validation layer's sake.
//!
//! The layer remembers an image's last present until the fence of a later acquire has been waited on. Otherwise it
//! reports a false `WRITE_AFTER_PRESENT` when the CPU sees a frame finish before a separate queue presents it, or
//! before an older semaphore is waited on. Without the layer there is no such fence.

use std::sync::Arc;

use ash::vk;

use crate::device::{Device, Owned, Site};
use crate::error::Result;

pub(super) struct AcquireFence {
    fence: Option<Owned<vk::Fence>>,
    is_pending: bool,
}

impl AcquireFence {
    pub fn new(device: &Arc<Device>) -> Result<Self> {
        let is_needed = device.instance.is_validated() && !device.is_headless;
        Ok(Self { fence: is_needed.then(|| Site::on(device).fence(false)).transpose()?, is_pending: false })
    }

    /// The fence for the next acquire, which may be null. [`settle`](Self::settle) must have followed the last.
    pub fn raw(&self) -> vk::Fence {
        self.fence.as_ref().map(|fence| fence.raw).unwrap_or_default()
    }

    pub fn note_acquired(&mut self) {
        self.is_pending = true;
    }

    pub fn settle(&mut self) -> Result<()> {
        if let Some(Owned { raw, device, .. }) = self.fence.as_ref().filter(|_| self.is_pending) {
            // SAFETY: a successful acquire signals the fence, after which nothing holds it.
            device.checked(unsafe {
                device.raw.wait_for_fences(&[*raw], true, u64::MAX).and_then(|()| device.raw.reset_fences(&[*raw]))
            })?;
        }
        self.is_pending = false;
        Ok(())
    }
}
