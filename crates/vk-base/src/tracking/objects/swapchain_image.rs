//! The state of one swapchain image, from acquire to present. Its layout and owner are tracked like any image's.

use std::panic::Location;

use super::Signal;
use crate::error::{Result, ensure};
use crate::tracking::table::Table;
use crate::tracking::{Key, Point};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SwapchainImageState {
    /// Counts the times that the image was handed out.
    pub frame: u64,
    pub is_acquired: bool,
    /// Signalled by the acquire. The first submit that uses the image must wait on it.
    pub acquire: Option<Signal>,
    /// The image as a resource, and the line that acquired it. `None` once the program has seen the acquire's fence.
    pub acquired_as: Option<(Key, &'static Location<'static>)>,
    /// Whether the program, having seen that fence, also has a semaphore that it may yet wait on.
    pub has_semaphore: bool,
    /// The latest submit that used the image. Each is ordered after the one before.
    pub last_use: Point,
}

impl SwapchainImageState {
    /// Whether a submit may use the image with no more ado.
    #[inline]
    pub fn is_ready(&self) -> bool {
        self.is_acquired && self.acquire.is_none()
    }

    pub fn check_usable(&self) -> Result<()> {
        ensure!(self.is_acquired, InvalidState, "a command buffer uses a swapchain image that is not the acquired one";
            "call `swap_image` first, and use the image that it returns until `present_image`");
        ensure!(self.acquire.is_none() || self.acquired_as.is_none(), InvalidState,
            "a command buffer uses the swapchain image, but no submit has waited for it to become available";
            "wait on the semaphore that you gave to `swap_image`, or first on the fence of `swap_image_with_fence`");
        Ok(())
    }
}

/// One hand-out of a swapchain image.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub image: Key,
    pub number: u64,
}

impl Frame {
    /// The image's state, unless it was presented, abandoned or retired since.
    #[inline]
    pub fn current<'a>(&self, images: &'a Table<SwapchainImageState>) -> Option<&'a SwapchainImageState> {
        images.get(self.image).filter(|image| image.frame == self.number && image.is_acquired)
    }
}
