//! What makes an image a swapchain's.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use crate::error::{Error, Result, fault};
use crate::tracking::{Keep, Key, Ledger, StateSlot, SwapchainImageState};

/// The part of a swapchain image that recordings, submits and the presenter share.
pub(crate) struct Presentable {
    state: StateSlot,
    /// The swapchain. It is not kept alive from here, or a forgotten framebuffer would hold the window for ever.
    swapchain: Weak<dyn Any + Send + Sync>,
    is_retired: AtomicBool,
}

#[cold]
fn retired() -> Error {
    fault!(Retired, "it uses an image of a swapchain that has since been rebuilt";
        "keep such objects in `SwapchainFramebuffers`, `PerImage` or `PerSwapchain`, which follow the swapchain")
}

impl Presentable {
    pub fn new(swapchain: &Keep) -> Arc<Self> {
        Arc::new(Self { state: StateSlot::new(), swapchain: Arc::downgrade(swapchain), is_retired: false.into() })
    }

    #[inline]
    pub fn key(&self) -> Key {
        self.state.key()
    }

    #[inline]
    pub fn state<'a>(&self, ledger: &'a mut Ledger) -> &'a mut SwapchainImageState {
        ledger.swapchain_images.edit(self.key())
    }

    #[inline]
    pub fn is_retired(&self) -> bool {
        self.is_retired.load(Ordering::Acquire)
    }

    #[inline]
    pub fn current(&self) -> Result<()> {
        if self.is_retired() { Err(retired()) } else { Ok(()) }
    }

    /// Keeps the image's handle valid while the result lives.
    pub fn pin(&self) -> Result<Keep> {
        self.current()?;
        self.swapchain.upgrade().ok_or_else(retired)
    }

    /// Refuses further use. The ledger keeps submits out, so `last_use` is final afterwards.
    pub fn retire(&self, ledger: &mut Ledger) {
        self.is_retired.store(true, Ordering::Release);
        self.state(ledger).is_acquired = false;
    }
}
