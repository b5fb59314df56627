//! Records the commands that spoil images. None of them binds anything or sets any state.
//!
//! A copy cannot write a multisampled image, so that is cleared to one seeded value in place of noise.

use super::discard::{Discard, RenderArea};
use super::noise::{DEPTH_NOISE_OFFSET, NoiseBuffer, TILE};
use crate::ffi::real;
use ash::vk::{self, Format, ImageAspectFlags as Aspects};
use std::ptr::null;

/// Software drivers ignore layouts, so images stay in whichever the program gave them.
const ANY_LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

pub fn record(commands: vk::CommandBuffer, noise: &NoiseBuffer, discards: &[Discard]) {
    if discards.is_empty() {
        return;
    }
    full_barrier(commands);
    for discard in discards {
        match discard.attachment {
            _ if !discard.image.is_multisampled => copy_noise(commands, noise.buffer, discard),
            Some((view, area)) => clear_render_area(commands, noise.seed, discard.aspects, view, area),
            None => clear_subresources(commands, noise.seed, discard),
        }
    }
    full_barrier(commands);
}

/// The program's own barriers know nothing of these writes.
fn full_barrier(commands: vk::CommandBuffer) {
    let (stages, access) =
        (vk::PipelineStageFlags::ALL_COMMANDS, vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
    let barrier = vk::MemoryBarrier::default().src_access_mask(access).dst_access_mask(access);
    real!(PFN_vkCmdPipelineBarrier(commands, stages, stages, Default::default(), 1, &barrier, 0, null(), 0, null()));
}

/// Cuts a run of texels into the starts and lengths of tiles.
fn tiles(start: i32, length: u32) -> impl Iterator<Item = (i32, u32)> + Clone {
    (0..length).step_by(TILE as usize).map(move |done| (start + done as i32, TILE.min(length - done)))
}

fn copy_noise(commands: vk::CommandBuffer, noise: vk::Buffer, discard: &Discard) {
    let Discard { image, mip_level, .. } = *discard;
    let vk::Extent3D { width, height, .. } = image.mip_extent(mip_level);
    let rect = discard.attachment.map_or(vk::Extent2D { width, height }.into(), |(_, area)| area.rect);
    let (columns, rows) = (tiles(rect.offset.x, rect.extent.width), tiles(rect.offset.y, rect.extent.height));
    let has_float_depth = [Format::D32_SFLOAT, Format::D32_SFLOAT_S8_UINT].contains(&image.format);
    let aspects = [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL];
    for aspect_mask in aspects.into_iter().filter(|&aspect| discard.aspects.contains(aspect)) {
        let buffer_offset = if aspect_mask == Aspects::DEPTH && has_float_depth { DEPTH_NOISE_OFFSET } else { 0 };
        for &layer in &discard.layers {
            let (base_array_layer, z) = if image.is_3d { (0, layer as i32) } else { (layer, 0) };
            let region = |(x, width), (y, height)| {
                vk::BufferImageCopy::default()
                    .buffer_offset(buffer_offset)
                    .image_subresource(vk::ImageSubresourceLayers {
                        aspect_mask,
                        mip_level,
                        base_array_layer,
                        layer_count: 1,
                    })
                    .image_offset(vk::Offset3D { x, y, z })
                    .image_extent(vk::Extent3D { width, height, depth: 1 })
            };
            let regions: Vec<_> =
                rows.clone().flat_map(|row| columns.clone().map(move |column| region(column, row))).collect();
            let count = regions.len() as u32;
            real!(PFN_vkCmdCopyBufferToImage(commands, noise, image.handle, ANY_LAYOUT, count, regions.as_ptr()));
        }
    }
}

/// A shade of magenta, and a depth and stencil far from those that programs clear to.
fn clear_values(seed: u64) -> (vk::ClearColorValue, vk::ClearDepthStencilValue) {
    let mut random = fastrand::Rng::with_seed(seed);
    let [red, green, blue, alpha, depth] = [0.75, 0.0, 0.75, 0.4, 0.1].map(|least| least + random.f32() / 4.0);
    (
        vk::ClearColorValue { float32: [red, green, blue, alpha] },
        vk::ClearDepthStencilValue { depth, stencil: random.u32(64..192) },
    )
}

fn clear_subresources(commands: vk::CommandBuffer, seed: u64, discard: &Discard) {
    let ((color, depth_stencil), image) = (clear_values(seed), discard.image.handle);
    for &layer in &discard.layers {
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(discard.aspects)
            .level_count(1)
            .base_array_layer(layer)
            .layer_count(1);
        if discard.aspects == Aspects::COLOR {
            real!(PFN_vkCmdClearColorImage(commands, image, ANY_LAYOUT, &color, 1, &range));
        } else {
            real!(PFN_vkCmdClearDepthStencilImage(commands, image, ANY_LAYOUT, &depth_stencil, 1, &range));
        }
    }
}

/// Only a render pass can clear a rectangle. Both drivers render dynamically whether or not the feature is on.
fn clear_render_area(commands: vk::CommandBuffer, seed: u64, aspects: Aspects, view: vk::ImageView, area: RenderArea) {
    let (color, depth_stencil) = clear_values(seed);
    let value = if aspects == Aspects::COLOR { vk::ClearValue { color } } else { vk::ClearValue { depth_stencil } };
    let attachment = vk::RenderingAttachmentInfo::default()
        .image_view(view)
        .image_layout(ANY_LAYOUT)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .store_op(vk::AttachmentStoreOp::STORE)
        .clear_value(value);
    let mut info =
        vk::RenderingInfo::default().render_area(area.rect).layer_count(area.layer_count).view_mask(area.view_mask);
    if aspects.contains(Aspects::COLOR) {
        info = info.color_attachments(std::slice::from_ref(&attachment));
    }
    if aspects.contains(Aspects::DEPTH) {
        info = info.depth_attachment(&attachment);
    }
    if aspects.contains(Aspects::STENCIL) {
        info = info.stencil_attachment(&attachment);
    }
    real!(PFN_vkCmdBeginRendering(commands, &info));
    real!(PFN_vkCmdEndRendering(commands));
}
