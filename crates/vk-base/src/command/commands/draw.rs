//! Draw commands.

use ash::vk;

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::command::scope::Drawing;
use crate::device::Feature;
use crate::device::arguments::{aligned, within_limit};
use crate::error::Result;
use crate::resource::BufferSlice;
use crate::tracking::{DrawCall, DrawKind};

impl Recorder {
    /// Whether a draw may go to the driver. If it broke a rule, the fault has been kept.
    #[inline(always)]
    #[track_caller]
    fn may_draw(&mut self, call: DrawCall) -> bool {
        // The arguments go one by one, so that the short way need not put them in memory.
        self.trace_plain_draw(call)
            || self.check_new_draw(
                call.kind,
                [call.count, call.first],
                call.vertex_offset,
                [call.instance_count, call.first_instance],
            )
    }

    #[inline(never)]
    #[track_caller]
    fn check_new_draw(
        &mut self,
        kind: DrawKind,
        [count, first]: [u32; 2],
        vertex_offset: i32,
        instances: [u32; 2],
    ) -> bool {
        let call =
            DrawCall { kind, count, first, vertex_offset, instance_count: instances[0], first_instance: instances[1] };
        let mut may_draw = false;
        self.run("draw", Rule::GRAPHICS, |recorder| {
            may_draw = recorder.prepare_draw(call, call.draws_nothing(), |_| Ok(()))?;
            Ok(())
        });
        may_draw
    }

    /// Checks a slice of tightly packed commands of `stride` bytes, and notes the read.
    fn use_indirect(&mut self, commands: BufferSlice<'_>, stride: u64) -> Result<()> {
        let bytes = self.use_buffer(commands, vk::BufferUsageFlags::INDIRECT_BUFFER)?;
        let (size, most) = (bytes.end - bytes.start, self.device.limits().max_draw_indirect_count);
        aligned("the offset", bytes.start, 4)?;
        aligned("the size of the slice", size, stride)?;
        self.device.need(size > stride, Feature::MultiDrawIndirect, "a second indirect draw in one command")?;
        within_limit("the number of draws", size / stride, most.into(), "maxDrawIndirectCount")
    }

    #[track_caller]
    fn draw_indirect(&mut self, kind: DrawKind, commands: BufferSlice<'_>) {
        let call = DrawCall { kind, count: 0, first: 0, vertex_offset: 0, instance_count: 0, first_instance: 0 };
        let (stride, draw): (_, unsafe fn(&_, _, _, _, _, _)) = match call.is_indexed() {
            true => (size_of::<vk::DrawIndexedIndirectCommand>() as u64, ash::Device::cmd_draw_indexed_indirect),
            false => (size_of::<vk::DrawIndirectCommand>() as u64, ash::Device::cmd_draw_indirect),
        };
        self.run("draw indirectly", Rule::GRAPHICS, |recorder| {
            let (buffer, bytes) = (commands.buffer, commands.range());
            let is_empty = bytes.start == bytes.end && bytes.end <= buffer.size();
            if recorder.prepare_draw(call, is_empty, |recorder| recorder.use_indirect(commands, stride))? {
                let count = ((bytes.end - bytes.start) / stride) as u32;
                // SAFETY: `prepare_draw` passed, and the buffer holds `count` commands at this stride.
                unsafe { draw(&recorder.device.raw, recorder.raw, buffer.raw(), bytes.start, count, stride as u32) };
            }
            Ok(())
        });
    }
}

impl<S: Drawing> Recording<'_, S> {
    /// Draws vertices, in one or more instances.
    #[inline(always)]
    #[track_caller]
    pub fn draw(&mut self, vertex_count: u32, instance_count: u32, first_vertex: u32, first_instance: u32) {
        let recorder = &mut *self.recorder;
        let (kind, count, first) = (DrawKind::Direct, vertex_count, first_vertex);
        if recorder.may_draw(DrawCall { kind, count, first, vertex_offset: 0, instance_count, first_instance }) {
            // SAFETY: `may_draw` passed.
            unsafe {
                recorder.device.raw.cmd_draw(recorder.raw, vertex_count, instance_count, first_vertex, first_instance)
            };
        }
    }

    /// Draws the vertices that the index buffer names, with `vertex_offset` added to each index.
    #[inline(always)]
    #[track_caller]
    pub fn draw_indexed(
        &mut self,
        index_count: u32,
        instance_count: u32,
        first_index: u32,
        vertex_offset: i32,
        first_instance: u32,
    ) {
        let recorder = &mut *self.recorder;
        let (kind, count, first) = (DrawKind::Indexed, index_count, first_index);
        if recorder.may_draw(DrawCall { kind, count, first, vertex_offset, instance_count, first_instance }) {
            // SAFETY: `may_draw` passed.
            unsafe {
                recorder.device.raw.cmd_draw_indexed(
                    recorder.raw,
                    index_count,
                    instance_count,
                    first_index,
                    vertex_offset,
                    first_instance,
                )
            };
        }
    }

    /// Draws once for each `vk::DrawIndirectCommand` that the buffer or slice holds.
    #[track_caller]
    pub fn draw_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        self.recorder.draw_indirect(DrawKind::Indirect, commands.into());
    }

    /// Draws once for each `vk::DrawIndexedIndirectCommand` that the buffer or slice holds.
    #[track_caller]
    pub fn draw_indexed_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        self.recorder.draw_indirect(DrawKind::IndexedIndirect, commands.into());
    }
}
