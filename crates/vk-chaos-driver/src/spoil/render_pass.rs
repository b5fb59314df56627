//! What render passes and dynamic rendering discard, at their start and at their end.

use super::discard::{Discard, Images, RenderArea};
use crate::ffi::{array, chained};
use ash::vk::{self, ImageAspectFlags as Aspects};
use std::collections::HashMap;

const ALL_ASPECTS: Aspects = Aspects::from_raw(u32::MAX);

#[derive(Default)]
pub struct PassDiscards {
    pub at_begin: Vec<Discard>,
    pub at_end: Vec<Discard>,
}

#[derive(Default)]
struct Attachment {
    initially_undefined: Aspects,
    load_dont_care: Aspects,
    store_dont_care: Aspects,
    /// Load and store operations touch only the aspects and views that some subpass uses.
    used_aspects: Aspects,
    used_views: u32,
}

pub struct RenderPass {
    attachments: Vec<Attachment>,
    /// The views of all subpasses.
    view_mask: u32,
}

struct Framebuffer {
    /// Empty if it is imageless.
    views: Vec<vk::ImageView>,
    layers: u32,
}

/// Colour and depth share their operations and layout, and stencil has its own.
fn aspects_where(color_or_depth: bool, stencil: bool) -> Aspects {
    let pick = |aspects, is_picked| if is_picked { aspects } else { Aspects::empty() };
    pick(Aspects::COLOR | Aspects::DEPTH, color_or_depth) | pick(Aspects::STENCIL, stencil)
}

/// Reads an attachment description of either generation.
macro_rules! attachment {
    ($description:ident, $stencil_initial_layout:expr) => {
        // One alias may keep what another discards.
        if $description.flags.contains(vk::AttachmentDescriptionFlags::MAY_ALIAS) {
            Attachment::default()
        } else {
            let (layout, load, store) =
                (vk::ImageLayout::UNDEFINED, vk::AttachmentLoadOp::DONT_CARE, vk::AttachmentStoreOp::DONT_CARE);
            Attachment {
                initially_undefined: aspects_where(
                    $description.initial_layout == layout,
                    $stencil_initial_layout == layout,
                ),
                load_dont_care: aspects_where($description.load_op == load, $description.stencil_load_op == load),
                store_dont_care: aspects_where($description.store_op == store, $description.stencil_store_op == store),
                ..Attachment::default()
            }
        }
    };
}

/// The indices of the attachments that a subpass description of either generation uses.
macro_rules! used_attachments {
    ($subpass:ident) => {
        [
            array!($subpass.p_input_attachments, $subpass.input_attachment_count),
            array!($subpass.p_color_attachments, $subpass.color_attachment_count),
            array!($subpass.p_resolve_attachments, $subpass.color_attachment_count),
            array!($subpass.p_depth_stencil_attachment, 1),
        ]
        .into_iter()
        .flatten()
        .map(|reference| reference.attachment)
    };
}

impl RenderPass {
    pub fn new(info: &vk::RenderPassCreateInfo<'_>) -> Self {
        let descriptions = array!(info.p_attachments, info.attachment_count);
        let attachments = descriptions.iter().map(|description| attachment!(description, description.initial_layout));
        let mut pass = Self { attachments: attachments.collect(), view_mask: 0 };
        let multiview = chained!(info, vk::RenderPassMultiviewCreateInfo).copied().unwrap_or_default();
        let view_masks = array!(multiview.p_view_masks, multiview.subpass_count);
        for (index, subpass) in array!(info.p_subpasses, info.subpass_count).iter().enumerate() {
            pass.note_uses(used_attachments!(subpass), ALL_ASPECTS, view_masks.get(index).copied().unwrap_or(0));
        }
        pass
    }

    pub fn new2(info: &vk::RenderPassCreateInfo2<'_>) -> Self {
        let attachments = array!(info.p_attachments, info.attachment_count).iter().map(|description| {
            let stencil = chained!(description, vk::AttachmentDescriptionStencilLayout);
            let stencil_layout = stencil.map_or(description.initial_layout, |stencil| stencil.stencil_initial_layout);
            attachment!(description, stencil_layout)
        });
        let mut pass = Self { attachments: attachments.collect(), view_mask: 0 };
        for subpass in array!(info.p_subpasses, info.subpass_count) {
            pass.note_uses(used_attachments!(subpass), ALL_ASPECTS, subpass.view_mask);
            if let Some(resolve) = chained!(subpass, vk::SubpassDescriptionDepthStencilResolve) {
                let target = array!(resolve.p_depth_stencil_resolve_attachment, 1).iter();
                let aspects =
                    aspects_where(!resolve.depth_resolve_mode.is_empty(), !resolve.stencil_resolve_mode.is_empty());
                pass.note_uses(target.map(|reference| reference.attachment), aspects, subpass.view_mask);
            }
        }
        pass
    }

    fn note_uses(&mut self, indices: impl Iterator<Item = u32>, aspects: Aspects, view_mask: u32) {
        self.view_mask |= view_mask;
        for index in indices {
            // `ATTACHMENT_UNUSED` is past the end.
            if let Some(attachment) = self.attachments.get_mut(index as usize) {
                attachment.used_aspects |= aspects;
                attachment.used_views |= view_mask;
            }
        }
    }
}

/// A device's render passes and framebuffers.
#[derive(Default)]
pub struct RenderPasses {
    passes: HashMap<vk::RenderPass, RenderPass>,
    framebuffers: HashMap<vk::Framebuffer, Framebuffer>,
}

impl RenderPasses {
    pub fn add(&mut self, handle: vk::RenderPass, pass: RenderPass) {
        self.passes.insert(handle, pass);
    }

    pub fn remove(&mut self, handle: vk::RenderPass) {
        self.passes.remove(&handle);
    }

    pub fn add_framebuffer(&mut self, handle: vk::Framebuffer, info: &vk::FramebufferCreateInfo<'_>) {
        let is_imageless = info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS);
        let views = if is_imageless { Vec::new() } else { array!(info.p_attachments, info.attachment_count).to_vec() };
        self.framebuffers.insert(handle, Framebuffer { views, layers: info.layers });
    }

    pub fn remove_framebuffer(&mut self, handle: vk::Framebuffer) {
        self.framebuffers.remove(&handle);
    }

    pub fn discards(&self, images: &Images, info: &vk::RenderPassBeginInfo<'_>) -> PassDiscards {
        let mut discards = PassDiscards::default();
        let (Some(pass), Some(framebuffer)) =
            (self.passes.get(&info.render_pass), self.framebuffers.get(&info.framebuffer))
        else {
            return discards;
        };
        let imageless = chained!(info, vk::RenderPassAttachmentBeginInfo).copied().unwrap_or_default();
        let views = framebuffer.views.iter().chain(array!(imageless.p_attachments, imageless.attachment_count));
        let all_views =
            RenderArea { rect: info.render_area, layer_count: framebuffer.layers, view_mask: pass.view_mask };
        for (attachment, &view) in pass.attachments.iter().zip(views) {
            let area = RenderArea { view_mask: attachment.used_views, ..all_views };
            let in_area = |aspects| images.render_area(view, aspects & attachment.used_aspects, area);
            discards.at_begin.extend(images.attached_subresources(view, attachment.initially_undefined, all_views));
            discards.at_begin.extend(in_area(attachment.load_dont_care));
            discards.at_end.extend(in_area(attachment.store_dont_care));
        }
        discards
    }
}

pub fn rendering_discards(images: &Images, info: &vk::RenderingInfo<'_>) -> PassDiscards {
    let area = RenderArea { rect: info.render_area, layer_count: info.layer_count, view_mask: info.view_mask };
    let loads = !info.flags.contains(vk::RenderingFlags::RESUMING);
    let stores = !info.flags.contains(vk::RenderingFlags::SUSPENDING);
    let mut discards = PassDiscards::default();
    for (aspect, attachments) in [
        (Aspects::COLOR, array!(info.p_color_attachments, info.color_attachment_count)),
        (Aspects::DEPTH, array!(info.p_depth_attachment, 1)),
        (Aspects::STENCIL, array!(info.p_stencil_attachment, 1)),
    ] {
        for attachment in attachments {
            if loads && attachment.load_op == vk::AttachmentLoadOp::DONT_CARE {
                discards.at_begin.extend(images.render_area(attachment.image_view, aspect, area));
            }
            if stores && attachment.store_op == vk::AttachmentStoreOp::DONT_CARE {
                discards.at_end.extend(images.render_area(attachment.image_view, aspect, area));
            }
        }
    }
    discards
}
