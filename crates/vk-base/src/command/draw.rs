//! Draw commands.

use ash::vk;

use super::Recording;
use super::draw_check::no_pipeline;
use super::recorder::{Recorder, Rule};
use super::scope::Drawing;
use crate::device::Feature;
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, bail, ensure};
use crate::pipeline::Fetch;
use crate::resource::BufferSlice;

/// How far into the vertex buffers a draw reads, where the CPU can know.
#[derive(Clone, Copy)]
struct Reach {
    vertices: u64,
    instances: u64,
    indices: Option<u64>,
}

impl Reach {
    /// With indices or indirect arguments, `robustBufferAccess` bounds the rest.
    const UNKNOWN: Self = Self { vertices: 1, instances: 1, indices: None };

    #[inline]
    fn elements(self, fetch: &Fetch) -> u64 {
        if fetch.is_per_instance { self.instances } else { self.vertices }
    }

    #[inline]
    fn bytes(self, fetch: &Fetch) -> u64 {
        self.elements(fetch).saturating_sub(1) * fetch.stride + fetch.reach
    }
}

#[inline]
fn end(first: u32, count: u32) -> u64 {
    u64::from(first) + u64::from(count)
}

impl Recorder {
    #[inline(always)]
    fn has_room_for(&self, reach: Reach) -> bool {
        let bound = &self.bound;
        let fits =
            |fetch: &Fetch| bound.vertex_sizes.get(fetch.binding).is_some_and(|&size| reach.bytes(fetch) <= size);
        reach.indices.is_none_or(|indices| indices.max(1) <= bound.indices)
            && bound.graphics.pipeline.as_ref().is_some_and(|pipeline| pipeline.draw.fetches.iter().all(fits))
    }

    /// Whether a draw may go to the driver. If not, the fault has been kept.
    #[inline(always)]
    #[track_caller]
    fn may_draw(&mut self, reach: Reach) -> bool {
        if (self.bound.can_draw || self.prepare_for_draws()) && self.has_room_for(reach) {
            return true;
        }
        self.refuse_draw(reach.vertices, reach.instances, reach.indices);
        false
    }

    #[inline(never)]
    #[track_caller]
    fn prepare_for_draws(&mut self) -> bool {
        self.run("draw", Rule::GRAPHICS, Self::prepare_draw);
        self.bound.can_draw
    }

    #[cold]
    #[track_caller]
    fn refuse_draw(&mut self, vertices: u64, instances: u64, indices: Option<u64>) {
        let reach = Reach { vertices, instances, indices };
        self.run("draw", Rule::GRAPHICS, |it| {
            let (bound, pipeline) = (&it.bound, it.bound.graphics.pipeline.ok_or_else(|| no_pipeline("graphics"))?);
            for fetch in &pipeline.draw.fetches {
                let (binding, size) = (fetch.binding, bound.vertex_sizes[fetch.binding]);
                ensure!(size > 0, InvalidState,
                    "{} reads vertex binding {binding}, which has no buffer", pipeline.object;
                    "call `bind_vertex_buffer` first");
                ensure!(reach.bytes(fetch) <= size, InvalidArgument,
                    "{} elements take {} bytes of vertex binding {binding}, which has {size}", reach.elements(fetch),
                    reach.bytes(fetch);
                    "draw fewer, bind more, or check the stride");
            }
            ensure!(bound.indices > 0, InvalidState, "no indices are bound"; "call `bind_index_buffer` first");
            bail!(InvalidArgument, "the draw needs {} indices, and {} are bound", indices.unwrap_or(0), bound.indices;
                "draw fewer, or check the index type")
        });
    }

    /// Checks a slice of tightly packed `Command`s, and returns its offset and how many it holds.
    fn use_indirect<Command>(&mut self, commands: BufferSlice<'_>) -> Result<(u64, u32)> {
        let bytes = self.use_buffer(commands, vk::BufferUsageFlags::INDIRECT_BUFFER)?;
        let (size, stride) = (bytes.end - bytes.start, size_of::<Command>() as u64);
        aligned("the offset", bytes.start, 4)?;
        aligned("the size of the slice", size, stride)?;
        self.device.need(size > stride, Feature::MultiDrawIndirect, "a second indirect draw in one command")?;
        within_limit(
            "the number of draws",
            size / stride,
            self.device.limits().max_draw_indirect_count.into(),
            "maxDrawIndirectCount",
        )?;
        Ok((bytes.start, (size / stride) as u32))
    }
}

impl<S: Drawing> Recording<'_, S> {
    /// Draws vertices, in one or more instances.
    #[inline]
    #[track_caller]
    pub fn draw(&mut self, vertex_count: u32, instance_count: u32, first_vertex: u32, first_instance: u32) {
        let it = &mut *self.recorder;
        if it.may_draw(Reach {
            vertices: end(first_vertex, vertex_count),
            instances: end(first_instance, instance_count),
            indices: None,
        }) {
            // SAFETY: `may_draw` passed.
            unsafe { it.device.raw.cmd_draw(it.raw, vertex_count, instance_count, first_vertex, first_instance) };
        }
    }

    /// Draws the vertices that the index buffer names, with `vertex_offset` added to each index.
    #[inline]
    #[track_caller]
    pub fn draw_indexed(
        &mut self,
        index_count: u32,
        instance_count: u32,
        first_index: u32,
        vertex_offset: i32,
        first_instance: u32,
    ) {
        let it = &mut *self.recorder;
        if it.may_draw(Reach {
            instances: end(first_instance, instance_count),
            indices: Some(end(first_index, index_count)),
            ..Reach::UNKNOWN
        }) {
            // SAFETY: `may_draw` passed.
            unsafe {
                it.device.raw.cmd_draw_indexed(
                    it.raw,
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
        self.draw_from::<vk::DrawIndirectCommand>(commands.into(), Reach::UNKNOWN, ash::Device::cmd_draw_indirect);
    }

    /// Draws once for each `vk::DrawIndexedIndirectCommand` that the buffer or slice holds.
    #[track_caller]
    pub fn draw_indexed_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        let reach = Reach { indices: Some(1), ..Reach::UNKNOWN };
        self.draw_from::<vk::DrawIndexedIndirectCommand>(
            commands.into(),
            reach,
            ash::Device::cmd_draw_indexed_indirect,
        );
    }

    #[track_caller]
    fn draw_from<Command>(
        &mut self,
        commands: BufferSlice<'_>,
        reach: Reach,
        draw: unsafe fn(&ash::Device, vk::CommandBuffer, vk::Buffer, u64, u32, u32),
    ) {
        if self.recorder.may_draw(reach) {
            self.recorder.run("draw indirectly", Rule::GRAPHICS, |it| {
                let (offset, count) = it.use_indirect::<Command>(commands)?;
                // SAFETY: `may_draw` passed, and the buffer holds `count` commands at this stride.
                unsafe {
                    draw(&it.device.raw, it.raw, commands.buffer.raw(), offset, count, size_of::<Command>() as u32)
                };
                Ok(())
            });
        }
    }
}
