//! The fences that acquires signal: for a program that asks, and else for the validation layer's sake.
//!
//! The layer remembers an image's last present until the fence of a later acquire has been waited on. Otherwise it
//! reports a false `WRITE_AFTER_PRESENT` when the CPU sees a frame finish before a separate queue presents it, or
//! before an older semaphore is waited on.
//!
//! Some drivers signal it only at the next present, so each wait is bounded, and not repeated once it has run out.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ash::vk;

use crate::device::{Device, Owned, Site, nanoseconds};
use crate::error::Result;

pub(super) const PATIENCE: Duration = Duration::from_secs(1);

/// With so many that cannot be used again yet, an acquire does without.
const MAX_GIVEN: usize = 16;

pub(super) struct AcquireFence {
    fence: Owned<vk::Fence>,
    /// Whether the driver has failed to signal one of this window's in time.
    pub is_late: Arc<AtomicBool>,
}

impl AcquireFence {
    /// False if the time ran out.
    pub fn wait(&self, timeout: Duration) -> Result<bool> {
        let Owned { raw, device, .. } = &self.fence;
        // SAFETY: the fence is alive, and is reset only while nothing else holds it.
        match unsafe { device.raw.wait_for_fences(&[*raw], true, nanoseconds(timeout)) } {
            Err(vk::Result::TIMEOUT) => Ok(false),
            other => device.checked(other).map(|()| true),
        }
    }
}

pub(super) struct AcquireFences {
    device: Arc<Device>,
    has_layer: bool,
    /// Unsignalled, for the next acquire that takes one.
    spare: Option<Arc<AcquireFence>>,
    /// Oldest first.
    given: Vec<Arc<AcquireFence>>,
    /// The layer has yet to see a wait for the last of them.
    is_unsettled: bool,
    is_late: Arc<AtomicBool>,
}

impl AcquireFences {
    pub fn new(device: &Arc<Device>) -> Self {
        Self {
            device: device.clone(),
            has_layer: device.instance.is_validated() && !device.is_headless,
            spare: None,
            given: Vec::new(),
            is_unsettled: false,
            is_late: Arc::default(),
        }
    }

    /// The fence for the next acquire, which may be null.
    #[inline]
    pub fn next(&mut self, is_wanted: bool) -> Result<vk::Fence> {
        if is_wanted || self.has_layer { self.make_spare() } else { Ok(vk::Fence::null()) }
    }

    fn make_spare(&mut self) -> Result<vk::Fence> {
        let mut index = 0;
        while let Some(old) = self.given.get_mut(index).filter(|_| self.spare.is_none()) {
            if Arc::get_mut(old).is_some() && old.wait(Duration::ZERO)? {
                // SAFETY: its acquire has signalled it, and nothing else holds it.
                self.device.checked(unsafe { self.device.raw.reset_fences(&[old.fence.raw]) })?;
                self.spare = Some(self.given.remove(index));
            }
            index += 1;
        }
        if self.spare.is_none() && self.given.len() < MAX_GIVEN {
            let fence = Site::on(&self.device).fence(false)?;
            self.spare = Some(Arc::new(AcquireFence { fence, is_late: self.is_late.clone() }));
        }
        Ok(self.spare.as_ref().map(|spare| spare.fence.raw).unwrap_or_default())
    }

    /// Notes that an acquire has taken the fence from [`next`](Self::next), which was not null.
    pub fn note_acquired(&mut self) {
        self.given.extend(self.spare.take());
        self.is_unsettled = self.has_layer;
    }

    /// The fence that was last taken, if the driver is likely to signal it in time.
    #[inline]
    pub fn last(&self) -> Option<Arc<AcquireFence>> {
        self.given.last().filter(|_| !self.is_late.load(Ordering::Relaxed)).cloned()
    }

    /// Lets the layer see a wait for the last acquire, ahead of its present.
    pub fn settle(&mut self) -> Result<()> {
        if self.is_unsettled
            && let Some(last) = self.given.last()
        {
            let patience = if self.is_late.load(Ordering::Relaxed) { Duration::ZERO } else { PATIENCE };
            self.is_late.store(!last.wait(patience)?, Ordering::Relaxed);
            self.is_unsettled = false;
        }
        Ok(())
    }
}

impl Drop for AcquireFences {
    /// The swapchain is gone by now, so even a late fence has nothing left to wait for.
    fn drop(&mut self) {
        let _ = self.given.iter().all(|fence| matches!(fence.wait(PATIENCE), Ok(true)));
    }
}
