//! Command pools and buffers, and the commands that bear on ownership or discard contents.

use crate::barrier_count;
use crate::device::Device;
use crate::ffi::{Allocator, array, array_mut, chained, code, real};
use crate::objects::{create_counted, create_many};
use crate::ownership::{CommandBuffer, Step, Transfer};
use crate::spoil;
use crate::state::state;
use ash::vk::{self, Handle};

pub unsafe extern "system" fn create_pool(
    handle: vk::Device,
    info: &vk::CommandPoolCreateInfo<'_>,
    allocator: Allocator,
    out: &mut vk::CommandPool,
) -> vk::Result {
    code(|| {
        let (device, family) = (Device::of(handle), info.queue_family_index);
        let request = info.queue_family_index(device.persona.real_family(device.physical, family));
        create_counted("CommandPool", || real!(PFN_vkCreateCommandPool(handle, &request, allocator, out)))?;
        device.books().ownership.pool_families.insert(*out, family);
        Ok(())
    })
}

fn forget_buffers(device: &Device, buffers: &[vk::CommandBuffer]) {
    for buffer in buffers {
        if device.books().ownership.command_buffers.remove(buffer).is_some() {
            if let Some(spoiler) = &mut device.books().spoiler {
                spoiler.at_pass_end.remove(buffer);
            }
            Device::disown(*buffer);
            state().destroyed("CommandBuffer", 1);
        }
    }
}

pub unsafe extern "system" fn destroy_pool(handle: vk::Device, pool: vk::CommandPool, allocator: Allocator) {
    let device = Device::of(handle);
    if device.books().ownership.pool_families.remove(&pool).is_some() {
        let buffers: Vec<_> = device
            .books()
            .ownership
            .command_buffers
            .iter()
            .filter(|(_, buffer)| buffer.pool == pool)
            .map(|(&buffer, _)| buffer)
            .collect();
        forget_buffers(&device, &buffers);
        state().destroyed("CommandPool", 1);
    }
    real!(PFN_vkDestroyCommandPool(handle, pool, allocator));
}

pub unsafe extern "system" fn allocate(
    handle: vk::Device,
    info: &vk::CommandBufferAllocateInfo<'_>,
    out: *mut vk::CommandBuffer,
) -> vk::Result {
    code(|| {
        let (device, buffers) = (Device::of(handle), array_mut!(out, info.command_buffer_count));
        create_many("CommandBuffer", buffers, |out| real!(PFN_vkAllocateCommandBuffers(handle, info, out)))?;
        for &mut buffer in buffers {
            device.adopt(buffer);
            device
                .books()
                .ownership
                .command_buffers
                .insert(buffer, CommandBuffer { pool: info.command_pool, steps: Vec::new() });
        }
        Ok(())
    })
}

pub unsafe extern "system" fn free(
    device: vk::Device,
    pool: vk::CommandPool,
    count: u32,
    buffers: *const vk::CommandBuffer,
) {
    forget_buffers(&Device::of(device), array!(buffers, count));
    real!(PFN_vkFreeCommandBuffers(device, pool, count, buffers));
}

pub unsafe extern "system" fn begin(commands: vk::CommandBuffer, info: &vk::CommandBufferBeginInfo<'_>) -> vk::Result {
    Device::of(commands).books().ownership.command_buffers.entry(commands).and_modify(|buffer| buffer.steps.clear());
    real!(PFN_vkBeginCommandBuffer(commands, info))
}

pub unsafe extern "system" fn execute(commands: vk::CommandBuffer, count: u32, secondaries: *const vk::CommandBuffer) {
    let device = Device::of(commands);
    let steps = device.books().ownership.steps(array!(secondaries, count));
    device.books().ownership.record(commands, steps);
    real!(PFN_vkCmdExecuteCommands(commands, count, secondaries));
}

/// Notes the barriers of one command, and rewrites them for a real driver that has one family.
struct Barriers {
    family: u32,
    split: bool,
    real_family: u32,
    steps: Vec<Step>,
}

impl Barriers {
    fn of<T>(commands: vk::CommandBuffer, rewrite: impl FnOnce(&mut Self) -> T) -> T {
        let device = Device::of(commands);
        let ownership = &mut device.books().ownership;
        let family = ownership.family_of(commands);
        let real_family = device.persona.real_family(device.physical, family);
        let mut barriers = Self { family, split: device.persona.split, real_family, steps: Vec::new() };
        let rewritten = rewrite(&mut barriers);
        ownership.record(commands, barriers.steps);
        rewritten
    }

    /// Gives the real families, and the real old layout.
    fn note(&mut self, transfer: Transfer) -> ([u32; 2], vk::ImageLayout) {
        let is_ours = |family: u32| family < vk::QUEUE_FAMILY_FOREIGN_EXT.min(vk::QUEUE_FAMILY_EXTERNAL);
        let ([from, to], [old, new]) = (transfer.families, transfer.layouts);
        let moves = from != to && is_ours(from) && is_ours(to);
        self.steps.push(if moves { Step::Transfer(transfer) } else { Step::Use(vk::Image::from_raw(transfer.object)) });
        if !self.split {
            return (transfer.families, old);
        }
        // The pair names one change of layout, which the release has made.
        let old = if moves && from != self.family { new } else { old };
        (transfer.families.map(|family| if is_ours(family) { self.real_family } else { family }), old)
    }
}

/// Copies barriers of either generation through `Barriers::note`.
macro_rules! rewrite {
    (buffers $barriers:ident, $all:expr) => {
        Vec::from_iter($all.iter().copied().map(|mut barrier| {
            ([barrier.src_queue_family_index, barrier.dst_queue_family_index], _) = $barriers.note(Transfer {
                object_type: "buffer",
                object: barrier.buffer.as_raw(),
                families: [barrier.src_queue_family_index, barrier.dst_queue_family_index],
                layouts: Default::default(),
                range: [barrier.offset, barrier.size, 0, 0, 0],
            });
            barrier
        }))
    };
    (images $barriers:ident, $all:expr) => {
        Vec::from_iter($all.iter().copied().map(|mut barrier| {
            let range = barrier.subresource_range;
            let range = [
                range.aspect_mask.as_raw(),
                range.base_mip_level,
                range.level_count,
                range.base_array_layer,
                range.layer_count,
            ];
            ([barrier.src_queue_family_index, barrier.dst_queue_family_index], barrier.old_layout) =
                $barriers.note(Transfer {
                    object_type: "image",
                    object: barrier.image.as_raw(),
                    families: [barrier.src_queue_family_index, barrier.dst_queue_family_index],
                    layouts: [barrier.old_layout, barrier.new_layout],
                    range: range.map(u64::from),
                });
            barrier
        }))
    };
}

pub unsafe extern "system" fn barrier(
    commands: vk::CommandBuffer,
    from: vk::PipelineStageFlags,
    to: vk::PipelineStageFlags,
    flags: vk::DependencyFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier<'_>,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier<'_>,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier<'_>,
) {
    barrier_count::count(to, array!(memory, memory_count), buffer_count, image_count);
    let (buffers, images) = (array!(buffers, buffer_count), array!(images, image_count));
    let (real_buffers, real_images) =
        Barriers::of(commands, |all| (rewrite!(buffers all, buffers), rewrite!(images all, images)));
    real!(PFN_vkCmdPipelineBarrier(
        commands,
        from,
        to,
        flags,
        memory_count,
        memory,
        buffer_count,
        real_buffers.as_ptr(),
        image_count,
        real_images.as_ptr()
    ));
    spoil::after_barriers(commands, images);
}

pub unsafe extern "system" fn barrier2(commands: vk::CommandBuffer, info: &vk::DependencyInfo<'_>) {
    barrier_count::count2(info);
    let buffers = array!(info.p_buffer_memory_barriers, info.buffer_memory_barrier_count);
    let images = array!(info.p_image_memory_barriers, info.image_memory_barrier_count);
    let (real_buffers, real_images) =
        Barriers::of(commands, |all| (rewrite!(buffers all, buffers), rewrite!(images all, images)));
    let request = info.buffer_memory_barriers(&real_buffers).image_memory_barriers(&real_images);
    real!(PFN_vkCmdPipelineBarrier2(commands, &request));
    spoil::after_barriers(commands, images);
}

pub unsafe extern "system" fn wait_events(
    commands: vk::CommandBuffer,
    event_count: u32,
    events: *const vk::Event,
    from: vk::PipelineStageFlags,
    to: vk::PipelineStageFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier<'_>,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier<'_>,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier<'_>,
) {
    real!(PFN_vkCmdWaitEvents(
        commands,
        event_count,
        events,
        from,
        to,
        memory_count,
        memory,
        buffer_count,
        buffers,
        image_count,
        images
    ));
    spoil::after_barriers(commands, array!(images, image_count));
}

pub unsafe extern "system" fn wait_events2(
    commands: vk::CommandBuffer,
    count: u32,
    events: *const vk::Event,
    infos: *const vk::DependencyInfo<'_>,
) {
    real!(PFN_vkCmdWaitEvents2(commands, count, events, infos));
    for info in array!(infos, count) {
        spoil::after_barriers(commands, array!(info.p_image_memory_barriers, info.image_memory_barrier_count));
    }
}

fn draws_to(commands: vk::CommandBuffer, framebuffer: vk::Framebuffer, views: &[vk::ImageView]) {
    let device = Device::of(commands);
    let ownership = &mut device.books().ownership;
    let mut images = ownership.images_of(views);
    images.extend(ownership.framebuffers.get(&framebuffer).into_iter().flatten());
    ownership.record(commands, images.into_iter().map(Step::Use));
}

fn note_render_pass(commands: vk::CommandBuffer, info: &vk::RenderPassBeginInfo<'_>) {
    let imageless = chained!(info, vk::RenderPassAttachmentBeginInfo).copied().unwrap_or_default();
    draws_to(commands, info.framebuffer, array!(imageless.p_attachments, imageless.attachment_count));
    spoil::before_render_pass(commands, info);
}

pub unsafe extern "system" fn begin_render_pass(
    commands: vk::CommandBuffer,
    info: &vk::RenderPassBeginInfo<'_>,
    contents: vk::SubpassContents,
) {
    note_render_pass(commands, info);
    real!(PFN_vkCmdBeginRenderPass(commands, info, contents));
}

pub unsafe extern "system" fn begin_render_pass2(
    commands: vk::CommandBuffer,
    info: &vk::RenderPassBeginInfo<'_>,
    subpass: &vk::SubpassBeginInfo<'_>,
) {
    note_render_pass(commands, info);
    real!(PFN_vkCmdBeginRenderPass2(commands, info, subpass));
}

pub unsafe extern "system" fn begin_rendering(commands: vk::CommandBuffer, info: &vk::RenderingInfo<'_>) {
    let attachments = array!(info.p_color_attachments, info.color_attachment_count);
    let views: Vec<_> = attachments.iter().flat_map(|color| [color.image_view, color.resolve_image_view]).collect();
    draws_to(commands, vk::Framebuffer::null(), &views);
    spoil::before_rendering(commands, info);
    real!(PFN_vkCmdBeginRendering(commands, info));
}

pub unsafe extern "system" fn end_render_pass(commands: vk::CommandBuffer) {
    real!(PFN_vkCmdEndRenderPass(commands));
    spoil::after_pass(commands);
}

pub unsafe extern "system" fn end_render_pass2(commands: vk::CommandBuffer, info: &vk::SubpassEndInfo<'_>) {
    real!(PFN_vkCmdEndRenderPass2(commands, info));
    spoil::after_pass(commands);
}

pub unsafe extern "system" fn end_rendering(commands: vk::CommandBuffer) {
    real!(PFN_vkCmdEndRendering(commands));
    spoil::after_pass(commands);
}
