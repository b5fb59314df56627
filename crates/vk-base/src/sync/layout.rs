//! The layouts that an image can be in.

use ash::vk::{ImageAspectFlags as Aspect, ImageLayout as Layout, ImageUsageFlags as Usage};

use crate::device::{Device, Feature};
use crate::error::{Result, bail, ensure};

/// Whether a layout may be a later name for one of Vulkan 1.0.
#[inline]
pub(crate) fn may_be_alias(layout: Layout) -> bool {
    layout.as_raw() >= Layout::DEPTH_ATTACHMENT_OPTIMAL.as_raw()
}

/// The layout of Vulkan 1.0 that a later name means for an image, so that the checks and the driver see one name for
/// each. Any other is returned as it is, for [`check_layout`] to judge.
pub(crate) fn plain_layout(layout: Layout, usage: Usage, aspects: Aspect) -> Layout {
    let (meant, is_read_only) = match layout {
        Layout::ATTACHMENT_OPTIMAL => (aspects, false),
        Layout::READ_ONLY_OPTIMAL => (aspects, true),
        Layout::DEPTH_ATTACHMENT_OPTIMAL => (Aspect::DEPTH, false),
        Layout::DEPTH_READ_ONLY_OPTIMAL => (Aspect::DEPTH, true),
        Layout::STENCIL_ATTACHMENT_OPTIMAL => (Aspect::STENCIL, false),
        Layout::STENCIL_READ_ONLY_OPTIMAL => (Aspect::STENCIL, true),
        _ => return layout,
    };
    match (aspects == Aspect::COLOR, is_read_only) {
        _ if !aspects.contains(meant) => layout,
        (true, false) => Layout::COLOR_ATTACHMENT_OPTIMAL,
        (false, false) => Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
        (false, true) if usage.contains(Usage::DEPTH_STENCIL_ATTACHMENT) => Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
        (_, true) => Layout::SHADER_READ_ONLY_OPTIMAL,
    }
}

/// Checks that an image with `usage` and `aspects` can be in a layout other than `UNDEFINED`.
#[inline]
pub(crate) fn check_layout(device: &Device, layout: Layout, usage: Usage, aspects: Aspect) -> Result<()> {
    let is_color = aspects == Aspect::COLOR;
    let (needed, suits_format) = match layout {
        Layout::GENERAL => (usage, true),
        Layout::COLOR_ATTACHMENT_OPTIMAL | Layout::PRESENT_SRC_KHR => (Usage::COLOR_ATTACHMENT, is_color),
        Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL => {
            (Usage::DEPTH_STENCIL_ATTACHMENT, !is_color)
        }
        Layout::SHADER_READ_ONLY_OPTIMAL => (Usage::SAMPLED | Usage::INPUT_ATTACHMENT, true),
        Layout::TRANSFER_SRC_OPTIMAL => (Usage::TRANSFER_SRC, true),
        Layout::TRANSFER_DST_OPTIMAL => (Usage::TRANSFER_DST, true),
        Layout::RENDERING_LOCAL_READ_KHR => return check_local_read_layout(device, usage),
        _ => bail!(InvalidArgument, "a {aspects:?} image cannot be put in the layout {layout:?}";
            "use `GENERAL`, `PRESENT_SRC_KHR` or an `_OPTIMAL` layout that treats all of its aspects alike"),
    };
    ensure!(suits_format, InvalidArgument, "the layout {layout:?} does not suit a {aspects:?} image";
        "use a layout for its format");
    ensure!(usage.intersects(needed), InvalidArgument,
        "the layout {layout:?} needs the usage {needed:?}, but the image has {usage:?}";
        "add that usage when you create the image");
    Ok(())
}

fn check_local_read_layout(device: &Device, usage: Usage) -> Result<()> {
    device.need(true, Feature::DynamicRenderingLocalRead, "the layout RENDERING_LOCAL_READ_KHR")?;
    let is_attachment = usage.intersects(Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT);
    ensure!(usage.contains(Usage::STORAGE) || (is_attachment && usage.contains(Usage::INPUT_ATTACHMENT)), InvalidArgument,
        "the layout RENDERING_LOCAL_READ_KHR needs an attachment with the usage INPUT_ATTACHMENT, or the usage STORAGE, \
         but the image has {usage:?}";
        "add that usage when you create the image");
    Ok(())
}
