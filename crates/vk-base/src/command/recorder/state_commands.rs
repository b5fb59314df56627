//! The commands that bind, set and push, which a render pass with view masks holds back until it has really begun.
//!
//! The start of such a pass undoes them, yet it must wait for the first draw, so that a missing barrier can go ahead of
//! it. They are called through a table that is swapped meanwhile, so no other pass pays for a test.

use std::ffi::c_void;
use std::sync::{Arc, Mutex, PoisonError};

use ash::vk::{self, Handle};

use super::blocks::Command;
use crate::device::Device;

type List = Mutex<Vec<Command>>;

/// The pointers that the functions take are never null, even for an empty list.
pub(in crate::command) struct StateCommands {
    /// The first argument of each function: the command buffer, or else the address of `held`'s list.
    pub to: vk::CommandBuffer,
    pub bind_pipeline: vk::PFN_vkCmdBindPipeline,
    pub bind_vertex_buffers: vk::PFN_vkCmdBindVertexBuffers,
    pub bind_index_buffer: vk::PFN_vkCmdBindIndexBuffer,
    pub bind_descriptor_sets: vk::PFN_vkCmdBindDescriptorSets,
    pub push_descriptor_set: vk::PFN_vkCmdPushDescriptorSetKHR,
    pub push_constants: vk::PFN_vkCmdPushConstants,
    pub set_viewport: vk::PFN_vkCmdSetViewport,
    pub set_scissor: vk::PFN_vkCmdSetScissor,
    held: Option<Arc<List>>,
}

impl StateCommands {
    pub fn direct(device: &Device, raw: vk::CommandBuffer) -> Self {
        let functions = device.raw.fp_v1_0();
        Self {
            to: raw,
            bind_pipeline: functions.cmd_bind_pipeline,
            bind_vertex_buffers: functions.cmd_bind_vertex_buffers,
            bind_index_buffer: functions.cmd_bind_index_buffer,
            bind_descriptor_sets: functions.cmd_bind_descriptor_sets,
            push_descriptor_set: device.push_descriptor_set,
            push_constants: functions.cmd_push_constants,
            set_viewport: functions.cmd_set_viewport,
            set_scissor: functions.cmd_set_scissor,
            held: None,
        }
    }

    pub fn held_back() -> Self {
        let list = Arc::new(List::default());
        Self {
            to: vk::CommandBuffer::from_raw(Arc::as_ptr(&list).expose_provenance() as u64),
            bind_pipeline,
            bind_vertex_buffers,
            bind_index_buffer,
            bind_descriptor_sets,
            push_descriptor_set,
            push_constants,
            set_viewport,
            set_scissor,
            held: Some(list),
        }
    }

    /// For a command that is not in the table.
    #[inline(always)]
    pub fn record(&self, device: &Device, command: impl FnOnce(&Device, vk::CommandBuffer) + Send + Sync + 'static) {
        match &self.held {
            None => command(device, self.to),
            Some(list) => add(list, Box::new(command)),
        }
    }

    /// Returns the commands that were held back, and lets later ones reach the driver.
    pub(super) fn release(&mut self, device: &Device, raw: vk::CommandBuffer) -> Vec<Command> {
        let Some(list) = self.held.take() else { return Vec::new() };
        *self = Self::direct(device, raw);
        std::mem::take(&mut *list.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[cold]
fn add(list: &List, command: Command) {
    list.lock().unwrap_or_else(PoisonError::into_inner).push(command);
}

/// # Safety
/// `to` must be that of a living table that holds its commands back.
unsafe fn add_at(to: vk::CommandBuffer, command: Command) {
    // SAFETY: such a table keeps the list alive.
    add(unsafe { &*std::ptr::with_exposed_provenance::<List>(to.as_raw() as usize) }, command);
}

/// The stand-in for a push. Each write must be of one descriptor, and point at an image, a buffer and a texel view.
unsafe extern "system" fn push_descriptor_set(
    to: vk::CommandBuffer,
    point: vk::PipelineBindPoint,
    layout: vk::PipelineLayout,
    set: u32,
    count: u32,
    writes: *const vk::WriteDescriptorSet<'_>,
) {
    for index in 0..count as usize {
        // SAFETY: as for the driver, the pointer leads to so many. Those of a write are replaced before it is used,
        // but for `p_next`, which leads into an acceleration structure that the journal holds.
        let write = unsafe { *writes.add(index).cast::<vk::WriteDescriptorSet<'static>>() };
        // SAFETY: the caller's promise.
        let (image, buffer, texels) =
            unsafe { (*write.p_image_info, *write.p_buffer_info, *write.p_texel_buffer_view) };
        let command = move |device: &Device, raw| {
            let mut write = write;
            write.p_image_info = &image;
            write.p_buffer_info = &buffer;
            write.p_texel_buffer_view = &texels;
            // SAFETY: the caller has checked the arguments, and the journal holds the objects.
            unsafe { (device.push_descriptor_set)(raw, point, layout, set, 1, &write) }
        };
        // SAFETY: `to` comes with this function from one table.
        unsafe { add_at(to, Box::new(command)) };
    }
}

/// Defines stand-ins for the driver's functions, which copy what their pointers lead to and keep the call for later.
macro_rules! stand_ins {
    ($(
        $name:ident($($argument:ident: $type:ty),+) copies [$($list:ident: $element:ty; $count:ident),*]
        for $command:ident($($passed:expr),+);
    )+) => {$(
        unsafe extern "system" fn $name(to: vk::CommandBuffer, $($argument: $type),+) {
            // SAFETY: as for the driver, the pointer leads to so many elements.
            $(let $list = unsafe { std::slice::from_raw_parts($list.cast::<$element>(), $count as usize) }.to_vec();)*
            // SAFETY: the caller has checked the arguments, and the journal holds the objects.
            let command: Command = Box::new(move |device, raw| unsafe { device.raw.$command(raw, $($passed),+) });
            // SAFETY: `to` comes with this function from one table.
            unsafe { add_at(to, command) };
        }
    )+};
}

stand_ins! {
    bind_pipeline(point: vk::PipelineBindPoint, pipeline: vk::Pipeline) copies []
    for cmd_bind_pipeline(point, pipeline);

    bind_vertex_buffers(first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64)
    copies [buffers: vk::Buffer; count, offsets: u64; count]
    for cmd_bind_vertex_buffers(first, &buffers, &offsets);

    bind_index_buffer(buffer: vk::Buffer, offset: u64, index_type: vk::IndexType) copies []
    for cmd_bind_index_buffer(buffer, offset, index_type);

    bind_descriptor_sets(
        point: vk::PipelineBindPoint, layout: vk::PipelineLayout, first: u32,
        count: u32, sets: *const vk::DescriptorSet, offset_count: u32, offsets: *const u32
    )
    copies [sets: vk::DescriptorSet; count, offsets: u32; offset_count]
    for cmd_bind_descriptor_sets(point, layout, first, &sets, &offsets);

    push_constants(layout: vk::PipelineLayout, stages: vk::ShaderStageFlags, offset: u32, size: u32, bytes: *const c_void)
    copies [bytes: u8; size]
    for cmd_push_constants(layout, stages, offset, &bytes);

    set_viewport(first: u32, count: u32, viewports: *const vk::Viewport) copies [viewports: vk::Viewport; count]
    for cmd_set_viewport(first, &viewports);

    set_scissor(first: u32, count: u32, scissors: *const vk::Rect2D) copies [scissors: vk::Rect2D; count]
    for cmd_set_scissor(first, &scissors);
}
