//! Draw commands.

use std::ops::Range;
use std::panic::Location;

use ash::vk;

use crate::command::Recording;
use crate::command::recorder::{BoundBuffer, Recorder, Rule, no_pipeline};
use crate::command::scope::Drawing;
use crate::device::Feature;
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, bail, ensure};
use crate::pipeline::Fetch;
use crate::resource::BufferSlice;
use crate::tracking::{Accesses, Journal, Use};

/// The elements of one kind that a draw reads.
#[derive(Clone, Copy)]
struct Elements {
    first: u64,
    /// `None` where indices or indirect arguments decide, and `robustBufferAccess` bounds them.
    end: Option<u64>,
}

impl Elements {
    const ANY: Self = Self { first: 0, end: None };

    #[inline(always)]
    fn new(first: u32, count: u32) -> Self {
        Self { first: first.into(), end: Some(u64::from(first) + u64::from(count)) }
    }

    /// How many bytes the binding must have.
    #[inline(always)]
    fn bytes_needed(self, fetch: &Fetch) -> u64 {
        self.end.unwrap_or(1).saturating_sub(1) * fetch.stride + fetch.reach
    }
}

/// What a draw reads from the vertex and index buffers.
#[derive(Clone, Copy)]
struct Reach {
    vertices: Elements,
    instances: Elements,
    indices: Option<Elements>,
}

impl Reach {
    #[inline(always)]
    fn elements(self, fetch: &Fetch) -> Elements {
        if fetch.is_per_instance { self.instances } else { self.vertices }
    }
}

/// Notes a read of some bytes of a binding. False if that may have left slips.
#[inline(always)]
fn note_read(journal: &mut Journal, buffer: &mut BoundBuffer, bytes: Range<u64>, accesses: Accesses) -> bool {
    let bytes = buffer.offset + bytes.start..buffer.offset + bytes.end;
    if bytes.is_empty() || journal.extend_read(buffer.last_read, &bytes) {
        return true;
    }
    let is_plain = journal.read(buffer.entry, bytes, Use::of_buffer(accesses));
    buffer.last_read = if is_plain { journal.latest_step() } else { 0 };
    is_plain
}

impl Recorder {
    /// Checks that the buffers are large enough, and notes what is read of them. `None` if they are not, and else
    /// whether there can be no slips.
    #[inline(always)]
    fn note_fetches(&mut self, reach: Reach) -> Option<bool> {
        let (bound, journal, mut is_plain) = (&mut self.bound, &mut self.contents.journal, true);
        for fetch in &bound.graphics.pipeline.as_ref()?.draw.fetches {
            let (buffer, elements) = (bound.vertex_buffers.get_mut(fetch.binding)?, reach.elements(fetch));
            let needed = elements.bytes_needed(fetch);
            if needed > buffer.size {
                return None;
            }
            let end = if elements.end.is_some() { needed } else { buffer.size };
            is_plain &= note_read(journal, buffer, elements.first * fetch.stride..end, Accesses::VERTEX);
        }
        if let Some(Elements { first, end }) = reach.indices {
            let (buffer, shift) = (&mut bound.index_buffer, bound.index_shift);
            if end.unwrap_or(1).max(1) << shift > buffer.size {
                return None;
            }
            is_plain &= note_read(
                journal,
                buffer,
                first << shift..end.map_or(buffer.size, |end| end << shift),
                Accesses::INDEX,
            );
        }
        Some(is_plain)
    }

    /// Notes a draw's steps, and says whether they passed. If not, the fault has been kept.
    #[inline(always)]
    #[track_caller]
    fn take_draw_steps(&mut self, reach: Reach) -> bool {
        self.contents.journal.site = Location::caller();
        if !self.bound.can_draw && !self.prepare_for_draws() {
            return false;
        }
        match self.note_fetches(reach) {
            Some(true) => true,
            Some(false) => self.settle_fetch_slips(),
            None => self.refuse_draw(reach),
        }
    }

    /// Whether a draw may go to the driver.
    #[inline(always)]
    #[track_caller]
    fn may_draw(&mut self, reach: Reach) -> bool {
        let may_draw = self.take_draw_steps(reach);
        if may_draw && self.bound.has_more_after_steps {
            self.finish_draw_steps();
        }
        may_draw
    }

    #[inline(never)]
    #[track_caller]
    fn prepare_for_draws(&mut self) -> bool {
        self.run("draw", Rule::GRAPHICS, Self::prepare_draw);
        self.bound.can_draw
    }

    #[inline(never)]
    #[track_caller]
    fn settle_fetch_slips(&mut self) -> bool {
        self.run("draw", Rule::GRAPHICS, Self::settle_slips);
        self.bound.can_draw
    }

    #[cold]
    #[track_caller]
    fn refuse_draw(&mut self, reach: Reach) -> bool {
        self.run("draw", Rule::GRAPHICS, |recorder| {
            let bound = &recorder.bound;
            let pipeline = bound.graphics.pipeline.ok_or_else(|| no_pipeline("graphics"))?;
            for fetch in &pipeline.draw.fetches {
                let (binding, size, elements) = (fetch.binding, bound.vertex_buffers[fetch.binding].size, reach.elements(fetch));
                ensure!(size > 0, InvalidState,
                    "{} reads vertex binding {binding}, which has no buffer", pipeline.object;
                    "call `bind_vertex_buffer` first");
                ensure!(elements.bytes_needed(fetch) <= size, InvalidArgument,
                    "{} elements take {} bytes of vertex binding {binding}, which has {size}", elements.end.unwrap_or(1),
                    elements.bytes_needed(fetch);
                    "draw fewer, bind more, or check the stride");
            }
            let (needed, count) = (reach.indices.and_then(|indices| indices.end), bound.index_buffer.size >> bound.index_shift);
            ensure!(count > 0, InvalidState, "no indices are bound"; "call `bind_index_buffer` first");
            bail!(InvalidArgument, "the draw needs {} indices, and {count} are bound", needed.unwrap_or(1);
                "draw fewer, or check the index type")
        });
        false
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
        let recorder = &mut *self.recorder;
        if recorder.may_draw(Reach {
            vertices: Elements::new(first_vertex, vertex_count),
            instances: Elements::new(first_instance, instance_count),
            indices: None,
        }) {
            // SAFETY: `may_draw` passed.
            unsafe {
                recorder.device.raw.cmd_draw(recorder.raw, vertex_count, instance_count, first_vertex, first_instance)
            };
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
        let recorder = &mut *self.recorder;
        if recorder.may_draw(Reach {
            vertices: Elements { first: vertex_offset.max(0) as u64, end: None },
            instances: Elements::new(first_instance, instance_count),
            indices: Some(Elements::new(first_index, index_count)),
        }) {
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
        let reach = Reach { vertices: Elements::ANY, instances: Elements::ANY, indices: None };
        self.draw_from::<vk::DrawIndirectCommand>(commands.into(), reach, ash::Device::cmd_draw_indirect);
    }

    /// Draws once for each `vk::DrawIndexedIndirectCommand` that the buffer or slice holds.
    #[track_caller]
    pub fn draw_indexed_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        let reach = Reach { vertices: Elements::ANY, instances: Elements::ANY, indices: Some(Elements::ANY) };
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
        if self.recorder.take_draw_steps(reach) {
            self.recorder.run("draw indirectly", Rule::GRAPHICS, |recorder| {
                let (offset, count) = recorder.use_indirect::<Command>(commands)?;
                recorder.finish_draw_steps();
                // SAFETY: `take_draw_steps` passed, the pass has begun, and the buffer holds `count` commands at this stride.
                unsafe {
                    draw(
                        &recorder.device.raw,
                        recorder.raw,
                        commands.buffer.raw(),
                        offset,
                        count,
                        size_of::<Command>() as u32,
                    )
                };
                Ok(())
            });
        }
    }
}
