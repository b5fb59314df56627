//! The state of one swapchain image, from acquire to present.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use ash::vk;

use crate::device::{Keep, Ledger, Point, Staged};
use crate::error::{Error, Result, ensure, fault};

/// A signal that nothing has waited on yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Signal {
    /// The pooled binary semaphore. Without one, waiting means waiting for `point`.
    pub handle: Option<vk::Semaphore>,
    pub point: Point,
}

/// What both halves of an ownership transfer must agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transfer {
    pub from: u32,
    pub to: u32,
    pub old_layout: vk::ImageLayout,
    pub new_layout: vk::ImageLayout,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Owner {
    /// No queue has used the image since it was acquired.
    #[default]
    Nobody,
    Family(u32),
    /// Released, and not yet acquired.
    Moving(Transfer),
}

/// What a command does to a swapchain image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ImageStep {
    Use,
    /// Assumes `PRESENT_SRC_KHR`, which the submit arranges if it must.
    ExpectPresentable,
    Leave(vk::ImageLayout),
    Release(Transfer),
    Acquire(Transfer),
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ImageState {
    /// Counts the times that the image was handed out.
    pub frame: u64,
    pub is_acquired: bool,
    /// Signalled by the acquire. The first submit that uses the image must wait on it.
    pub acquire: Option<Signal>,
    pub layout: vk::ImageLayout,
    pub owner: Owner,
    /// The latest submit that used the image. Each is ordered after the one before.
    pub last_use: Point,
}

impl ImageState {
    /// Applies a command that runs on a queue of `family`.
    pub fn step(&mut self, step: ImageStep, family: u32) -> Result<()> {
        ensure!(self.is_acquired, InvalidState, "a command buffer uses a swapchain image that is not the acquired one";
            "call `swap_image` first, and use the image that it returns until `present_image`");
        ensure!(self.acquire.is_none(), InvalidState,
            "a command buffer uses the swapchain image, but no submit has waited for it to become available";
            "wait on the semaphore that you gave to `swap_image`");
        if let ImageStep::Acquire(transfer) = step {
            ensure!(self.owner == Owner::Moving(transfer), InvalidState,
                "family {family} acquires the swapchain image, but no matching release was submitted";
                "first submit the same barrier on the family that releases it");
        } else {
            ensure!(!matches!(self.owner, Owner::Moving(_)), InvalidState,
                "a command uses the swapchain image after its release to another queue family";
                "make the release the last command on the image");
        }
        self.owner = Owner::Family(family);
        match step {
            ImageStep::Leave(layout) => self.layout = layout,
            ImageStep::Release(transfer) => (self.owner, self.layout) = (Owner::Moving(transfer), transfer.new_layout),
            ImageStep::Use | ImageStep::ExpectPresentable | ImageStep::Acquire(_) => {}
        }
        Ok(())
    }
}

/// The part of a swapchain image that recordings, submits and semaphores share.
pub(crate) struct Presentable {
    pub state: Arc<Staged<ImageState>>,
    /// The swapchain. It is not kept alive from here, or a forgotten framebuffer would hold the window for ever.
    swapchain: Weak<dyn Any + Send + Sync>,
    is_retired: AtomicBool,
}

fn retired() -> Error {
    fault!(Retired, "it uses an image of a swapchain that has since been rebuilt";
        "keep such objects in `SwapchainFramebuffers`, `PerImage` or `PerSwapchain`, which follow the swapchain")
}

impl Presentable {
    pub fn new(swapchain: &Keep) -> Arc<Self> {
        Arc::new(Self { state: Arc::default(), swapchain: Arc::downgrade(swapchain), is_retired: false.into() })
    }

    pub fn is_retired(&self) -> bool {
        self.is_retired.load(Ordering::Acquire)
    }

    pub fn current(&self) -> Result<()> {
        if self.is_retired() { Err(retired()) } else { Ok(()) }
    }

    /// Keeps the image's handle valid while the result lives.
    pub fn pin(&self) -> Result<Keep> {
        self.current()?;
        self.swapchain.upgrade().ok_or_else(retired)
    }

    /// Refuses further use. The ledger keeps submits out, so `last_use` is final afterwards.
    pub fn retire(&self, _: &mut Ledger) {
        self.is_retired.store(true, Ordering::Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAYOUT: vk::ImageLayout = vk::ImageLayout::PRESENT_SRC_KHR;
    const TRANSFER: Transfer = Transfer { from: 0, to: 1, old_layout: LAYOUT, new_layout: LAYOUT };

    #[test]
    fn ownership_moves_by_a_release_and_then_its_acquire() {
        let mut image = ImageState { is_acquired: true, ..Default::default() };
        assert!(image.step(ImageStep::Acquire(TRANSFER), 1).is_err());
        image.step(ImageStep::Release(TRANSFER), 0).unwrap();
        assert!(image.step(ImageStep::Use, 0).is_err());
        assert!(image.step(ImageStep::Acquire(Transfer { from: 2, ..TRANSFER }), 1).is_err());
        image.step(ImageStep::Acquire(TRANSFER), 1).unwrap();
        assert_eq!((image.owner, image.layout), (Owner::Family(1), LAYOUT));
    }
}
