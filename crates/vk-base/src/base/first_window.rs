//! The book's calls on the swapchain, which mean the first window's.

use ash::vk;

use super::{GraphicsBase, PendingScreenshot, WindowSurface};
use crate::command::Recording;
use crate::error::Result;
use crate::present::{Screenshot, Swapchain, SwapchainImage};
use crate::sync::{Fence, Semaphore};

impl GraphicsBase {
    /// The first window's surface, which the calls on the swapchain here mean even after that window has closed.
    #[inline]
    pub fn surface(&self) -> &WindowSurface {
        &self.0.first
    }

    /// Acquires the next image, and has `image_is_available` signalled when it can be drawn to.
    ///
    /// The swapchain is rebuilt first if it must be. `None` means that there is no image just now, because the
    /// window has no area or the wait timed out: skip the frame. The call has then waited briefly, and the semaphore
    /// is as it was. If the last image was never presented, it is handed out again.
    #[inline]
    #[track_caller]
    pub fn swap_image(&self, image_is_available: &Semaphore) -> Result<Option<SwapchainImage>> {
        self.0.first.swap_image(image_is_available)
    }

    /// [`swap_image`](Self::swap_image), which signals a fence, with or without a semaphore. Once the program has
    /// waited on the fence, any command may use the image.
    #[inline]
    #[track_caller]
    pub fn swap_image_with_fence(
        &self,
        image_is_available: Option<&Semaphore>,
        fence: &Fence,
    ) -> Result<Option<SwapchainImage>> {
        self.0.first.swap_image_with_fence(image_is_available, fence)
    }

    /// Rebuilds the swapchain without idling the device. While an image is acquired, a callback runs or the window
    /// has no area, that is left to the next `swap_image`.
    #[inline]
    #[track_caller]
    pub fn recreate_swapchain(&self) -> Result<()> {
        self.0.first.recreate_swapchain()
    }

    /// Changes the present mode, by [`recreate_swapchain`](Self::recreate_swapchain). A mode that the surface lacks
    /// falls back with a warning.
    #[inline]
    #[track_caller]
    pub fn set_present_mode(&self, mode: vk::PresentModeKHR) -> Result<()> {
        self.0.first.set_present_mode(mode)
    }

    /// Changes to one of the [`surface_formats`](Self::surface_formats), by
    /// [`recreate_swapchain`](Self::recreate_swapchain).
    #[inline]
    #[track_caller]
    pub fn set_surface_format(&self, format: vk::Format, color_space: vk::ColorSpaceKHR) -> Result<()> {
        self.0.first.set_surface_format(format, color_space)
    }

    /// Gives the new framebuffer size of a window from another library, or resizes the headless images. The next
    /// `swap_image` follows it. A [`Window`](crate::Window) does this by itself.
    #[inline]
    pub fn resize(&self, size: [u32; 2]) {
        self.0.first.resize(size)
    }

    /// Records the hand-over of the acquired image from the graphics family to the presentation family: the release
    /// in a graphics command buffer, and the acquire in a presentation one.
    ///
    /// It records nothing unless [`Swapchain::transfers_ownership`](crate::Swapchain::transfers_ownership).
    #[inline]
    #[track_caller]
    pub fn cmd_transfer_image_ownership(&self, recording: &mut Recording<'_>) {
        self.0.first.cmd_transfer_image_ownership(recording)
    }

    /// Presents the acquired image once `rendering_is_over` is signalled.
    ///
    /// The present always follows every submit that used the image, and the library supplies whatever layout change
    /// or ownership transfer is missing. An outdated swapchain or a lost surface is no error. On Wayland, a frame is
    /// not shown if the window has been resized since its acquire.
    #[inline]
    #[track_caller]
    pub fn present_image(&self, rendering_is_over: Option<&Semaphore>) -> Result<()> {
        self.0.first.present_image(rendering_is_over)
    }

    /// The general form of [`present_image`](Self::present_image), which waits on any number of semaphores.
    #[inline]
    #[track_caller]
    pub fn present(&self, waits: &[&Semaphore]) -> Result<()> {
        self.0.first.present(waits)
    }

    /// [`present_image`](Self::present_image), which also waits for the frame and returns its pixels.
    #[inline]
    #[track_caller]
    pub fn present_image_with_screenshot(&self, rendering_is_over: Option<&Semaphore>) -> Result<Screenshot> {
        self.0.first.present_image_with_screenshot(rendering_is_over)
    }

    /// Asks the next present for a screenshot, for loops that call `present_image` out of your sight.
    #[inline]
    #[track_caller]
    pub fn screenshot_next_present(&self) -> Result<PendingScreenshot> {
        self.0.first.screenshot_next_present()
    }

    /// The current swapchain. There is none before the window first has an area, or after a failed rebuild.
    #[inline]
    pub fn swapchain(&self) -> Option<Swapchain> {
        self.0.first.swapchain()
    }

    /// The number of swapchain images, or of those asked for while there is no swapchain. A rebuild may change it.
    #[inline]
    pub fn swapchain_image_count(&self) -> u32 {
        self.0.first.swapchain_image_count()
    }

    /// The format and colour space of the swapchain, or of the one to come. A rebuild may change them.
    #[inline]
    pub fn surface_format(&self) -> vk::SurfaceFormatKHR {
        self.0.first.surface_format()
    }

    /// The formats that the surface offers with the required image usage.
    #[inline]
    pub fn surface_formats(&self) -> Vec<vk::SurfaceFormatKHR> {
        self.0.first.surface_formats()
    }

    /// The present modes that the surface offers.
    #[inline]
    pub fn present_modes(&self) -> Vec<vk::PresentModeKHR> {
        self.0.first.present_modes()
    }

    /// The acquired image, from `swap_image` until `present_image`.
    #[inline]
    pub fn current_image(&self) -> Option<SwapchainImage> {
        self.0.first.current_image()
    }

    /// The index of the acquired image, from `swap_image` until `present_image`.
    #[inline]
    pub fn current_image_index(&self) -> Option<u32> {
        self.0.first.current_image_index()
    }

    /// How many frames have been presented since the start.
    #[inline]
    pub fn presented_frames(&self) -> u64 {
        self.0.first.presented_frames()
    }
}
