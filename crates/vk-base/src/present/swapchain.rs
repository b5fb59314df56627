//! What programs see of a swapchain and its images.

use std::sync::{Arc, Weak};

use ash::vk;

use super::Plan;
use crate::command::{Barrier, Recording};
use crate::device::FormatInfo;
use crate::error::fault;
use crate::resource::{Image, ImageView};
use crate::sync::Access;

/// One swapchain, or one ring of headless images. A rebuild makes a new one and retires this.
#[derive(Clone)]
pub struct Swapchain(pub(super) Arc<Inner>);

pub(super) struct Inner {
    pub raw: vk::SwapchainKHR,
    pub surface: vk::SurfaceKHR,
    pub plan: Arc<Plan>,
    pub images: Vec<Image>,
    pub views: Vec<ImageView>,
    /// The graphics and presentation families, if the images must be handed from one to the other.
    pub transfer: Option<(u32, u32)>,
    /// Shared by the swapchains of one window on one device, and alive while there can be more of them.
    pub window: Weak<()>,
    /// Unique in the process.
    pub id: u64,
    /// Shared by successive swapchains of one device that have the same surface format and transform.
    pub format_id: u64,
}

impl Swapchain {
    /// The raw handle, valid until the swapchain is retired. It is null when headless.
    pub fn raw(&self) -> vk::SwapchainKHR {
        self.0.raw
    }

    /// The raw surface, valid until the swapchain is retired. It is null when headless.
    pub fn raw_surface(&self) -> vk::SurfaceKHR {
        self.0.surface
    }

    /// The format of the images.
    pub fn format(&self) -> vk::Format {
        self.0.plan.format.format
    }

    /// How the display reads the images' values.
    pub fn color_space(&self) -> vk::ColorSpaceKHR {
        self.0.plan.format.color_space
    }

    /// Whether shaders must encode sRGB themselves, because the display expects it and the format does not do it.
    pub fn needs_srgb_encoding(&self) -> bool {
        self.color_space() == vk::ColorSpaceKHR::SRGB_NONLINEAR
            && !FormatInfo::of(self.format()).is_some_and(|info| info.is_srgb())
    }

    /// The width and height of the images.
    pub fn extent(&self) -> [u32; 2] {
        self.0.plan.extent
    }

    /// The present mode in use, which is a fallback if the surface lacks the one asked for.
    pub fn present_mode(&self) -> vk::PresentModeKHR {
        self.0.plan.mode
    }

    /// How many quarter turns clockwise the program must give its picture, for a display that is turned. It is 0
    /// unless the program asked to `pre_rotate`, or the surface allows nothing else.
    pub fn quarter_turns(&self) -> u32 {
        self.0.plan.quarter_turns()
    }

    /// The transform that the program must apply itself; see [`quarter_turns`](Self::quarter_turns).
    pub fn pre_transform(&self) -> vk::SurfaceTransformFlagsKHR {
        self.0.plan.transform
    }

    /// What the images may be used for: what was required, and transfers where the surface allows them.
    pub fn image_usage(&self) -> vk::ImageUsageFlags {
        self.0.plan.usage
    }

    /// The images, by index. Commands may use only the acquired one.
    pub fn images(&self) -> &[Image] {
        &self.0.images
    }

    /// A view of each image.
    pub fn views(&self) -> &[ImageView] {
        &self.0.views
    }

    /// Whether the images are exclusive, and drawn and presented by different families.
    pub fn transfers_ownership(&self) -> bool {
        self.0.transfer.is_some()
    }

    /// Whether a rebuild or a shutdown has replaced this swapchain.
    pub fn is_retired(&self) -> bool {
        self.0.images.iter().filter_map(|image| image.0.presentable.as_ref()).any(|image| image.is_retired())
    }
}

impl std::fmt::Debug for Swapchain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a swapchain of {} {:?} images of {:?}", self.0.images.len(), self.format(), self.extent())
    }
}

/// The image that `swap_image` acquired. It is the program's to draw to until `present_image`.
#[derive(Clone, Debug)]
pub struct SwapchainImage {
    pub(super) swapchain: Swapchain,
    pub(super) index: u32,
}

impl SwapchainImage {
    /// The image's place in its swapchain.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// The swapchain that the image belongs to.
    pub fn swapchain(&self) -> &Swapchain {
        &self.swapchain
    }

    /// The image itself, for barriers and copies.
    pub fn image(&self) -> &Image {
        &self.swapchain.images()[self.index as usize]
    }

    /// Its view, for framebuffers and dynamic rendering.
    pub fn view(&self) -> &ImageView {
        &self.swapchain.views()[self.index as usize]
    }

    /// The format of the image.
    pub fn format(&self) -> vk::Format {
        self.swapchain.format()
    }

    /// The width and height of the image.
    pub fn extent(&self) -> [u32; 2] {
        self.swapchain.extent()
    }

    /// Records this family's half of the hand-over from graphics to presentation, if there is one to make.
    #[inline]
    #[track_caller]
    pub(crate) fn record_ownership_transfer(&self, recording: &mut Recording<'_>) {
        // With nothing to hand over, the presentation queue must still follow the graphics one.
        let Some((from, to)) = self.swapchain.0.transfer else { return recording.depend_on(self.image()) };
        let written = Access::ANY.with_layout(vk::ImageLayout::PRESENT_SRC_KHR);
        let barrier = Barrier::image(self.image(), written, Access::PRESENT);
        if recording.queue_family() == to {
            recording.pipeline_barrier(&[barrier.acquire(from, to)]);
        } else if recording.queue_family() == from {
            // Both halves must name the same layouts, so any other is left first.
            if let Some(layout) = recording.layout_of(self.image()).filter(|&layout| layout != written.layout()) {
                recording.pipeline_barrier(&[Barrier::image(self.image(), written.with_layout(layout), written)]);
            }
            recording.pipeline_barrier(&[barrier.release(from, to)]);
        } else {
            let error = fault!(InvalidArgument, "the command buffer is for neither family {from} nor {to}";
                "record it once for the graphics family and once for the presentation family");
            recording.refuse("transfer the image's ownership", error);
        }
    }
}
