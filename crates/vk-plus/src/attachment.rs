//! Images to draw to, each with its view.

use std::ops::Deref;

use vk_base::vk::{self, ImageUsageFlags as Usage, SampleCountFlags as Samples};
use vk_base::{Image, ImageView, Result};

macro_rules! attachment {
    ($(#[$doc:meta])* $name:ident, $usage:ident) => {
        $(#[$doc])*
        ///
        /// It dereferences to its [`ImageView`], and clones share it.
        #[derive(Clone, Debug)]
        pub struct $name(ImageView);

        impl $name {
            /// Creates an attachment that has `other_usage` too, such as `SAMPLED` or `INPUT_ATTACHMENT`.
            #[track_caller]
            pub fn new(format: vk::Format, extent: [u32; 2], other_usage: Usage) -> Result<Self> {
                Self::multisampled(format, extent, other_usage, Samples::TYPE_1)
            }

            /// [`new`](Self::new), with several samples for each pixel.
            #[track_caller]
            pub fn multisampled(
                format: vk::Format,
                extent: [u32; 2],
                other_usage: Usage,
                samples: Samples,
            ) -> Result<Self> {
                Self::layered_multisampled(format, extent, other_usage, 1, samples)
            }

            /// [`new`](Self::new), with several layers, such as one for each view of a view mask. With more than one,
            /// its view is a 2D array.
            #[track_caller]
            pub fn layered(format: vk::Format, extent: [u32; 2], other_usage: Usage, layers: u32) -> Result<Self> {
                Self::layered_multisampled(format, extent, other_usage, layers, Samples::TYPE_1)
            }

            /// [`layered`](Self::layered), with several samples for each pixel.
            #[track_caller]
            pub fn layered_multisampled(
                format: vk::Format,
                extent: [u32; 2],
                other_usage: Usage,
                layers: u32,
                samples: Samples,
            ) -> Result<Self> {
                let image = Image::builder(format, extent, Usage::$usage | other_usage).layers(layers).samples(samples);
                ImageView::new(&image.build()?).map(Self)
            }
        }

        impl From<$name> for ImageView {
            fn from(attachment: $name) -> Self {
                attachment.0
            }
        }

        impl Deref for $name {
            type Target = ImageView;

            fn deref(&self) -> &ImageView {
                &self.0
            }
        }
    };
}

attachment! {
    /// A colour image to draw to.
    ///
    /// ```no_run
    /// # use vk_base::{Framebuffer, vk};
    /// # fn main() -> vk_base::Result<()> {
    /// let format = vk::Format::R8G8B8A8_SRGB;
    /// let canvas = vk_plus::ColorAttachment::new(format, [512, 512], vk::ImageUsageFlags::SAMPLED)?;
    /// let framebuffer = Framebuffer::new(&vk_plus::render_passes::canvas(format)?, &[&canvas])?;
    /// # Ok(()) }
    /// ```
    ColorAttachment, COLOR_ATTACHMENT
}

attachment! {
    /// A depth or stencil image to draw to, in a format such as [`formats::depth`](crate::formats::depth).
    ///
    /// ```no_run
    /// # use vk_plus::{DepthStencilAttachment, formats};
    /// # fn make(swapchain: &vk_base::Swapchain) -> vk_base::Result<()> {
    /// let depth = DepthStencilAttachment::new(formats::depth()?, swapchain.extent(), Default::default())?;
    /// # Ok(()) }
    /// ```
    DepthStencilAttachment, DEPTH_STENCIL_ATTACHMENT
}
