//! Binding pipelines and buffers, and pushing constants.
//!
//! These run once per draw, so each has a short way for arguments that are plainly right.

use std::ops::Range;

use ash::vk::{self, BufferUsageFlags as Usage, PipelineBindPoint};
use bytemuck::NoUninit;

use crate::command::Recording;
use crate::command::recorder::{BoundBuffer, Push, Readiness, Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, bail, ensure};
use crate::pipeline::{DynamicStates, MAX_VERTEX_BINDINGS, Pipeline, PipelineLayout, push_words};
use crate::resource::{Buffer, BufferSlice};
use crate::tracking::{Held, INDEX_BINDING, Identity, Traced};

/// Every device has this many vertex bindings.
const CERTAIN_VERTEX_BINDINGS: u32 = 16;

/// The size of an index is 1 shifted by this.
#[inline(always)]
fn index_shift(index_type: vk::IndexType) -> Option<u8> {
    match index_type {
        vk::IndexType::UINT16 => Some(1),
        vk::IndexType::UINT32 => Some(2),
        _ => None,
    }
}

impl<S: Scope> Recording<'_, S> {
    /// Binds a pipeline, at its own bind point.
    #[inline]
    #[track_caller]
    pub fn bind_pipeline(&mut self, pipeline: &Pipeline) {
        let bind_point = pipeline.bind_point();
        self.recorder.run("bind a pipeline", Rule::at(bind_point), |recorder| {
            recorder.hold(&pipeline.0, &pipeline.0.object)?;
            // SAFETY: the journal has just marked the pipeline.
            let held = Some(unsafe { Held::new(&*pipeline.0) });
            if bind_point == PipelineBindPoint::GRAPHICS {
                if recorder.bound.dynamic & !pipeline.0.draw.dynamic.0 != 0 {
                    recorder.forget_fixed_states(pipeline)?;
                }
                recorder.bound.graphics.pipeline = held;
                recorder.bound.note_change();
            } else if let Some(point) = recorder.bound.point(bind_point) {
                point.pipeline = held;
            }
            // SAFETY: the pipeline is held, and the queue has its bind point.
            unsafe { (recorder.state.bind_pipeline)(recorder.state.to, bind_point, pipeline.raw()) };
            Ok(())
        });
    }

    /// Binds a buffer, or a slice of one, to a vertex binding.
    #[inline(always)]
    #[track_caller]
    pub fn bind_vertex_buffer<'b>(&mut self, binding: u32, buffer: impl Into<BufferSlice<'b>>) {
        let (recorder, slice) = (&mut *self.recorder, buffer.into());
        let (bytes, shortcuts) = (slice.range(), &recorder.bound.shortcuts);
        if binding < CERTAIN_VERTEX_BINDINGS
            && bytes.start & shortcuts.vertex_alignment_mask == 0
            && recorder.is_plain_range(slice, shortcuts.least_vertex_bytes)
            && recorder.bind_plainly(binding as usize, slice, (Usage::VERTEX_BUFFER, 0))
        {
            // SAFETY: the buffer is held, and its device, usage and range and the binding were checked.
            unsafe {
                recorder.device.raw.cmd_bind_vertex_buffers(
                    recorder.raw,
                    binding,
                    &[slice.buffer.raw()],
                    &[bytes.start],
                )
            };
        } else {
            recorder.bind_vertex_buffer(binding, slice.buffer, bytes);
        }
    }

    /// Binds a buffer, or a slice of one, as `UINT16` or `UINT32` indices.
    #[inline(always)]
    #[track_caller]
    pub fn bind_index_buffer<'b>(&mut self, buffer: impl Into<BufferSlice<'b>>, index_type: vk::IndexType) {
        let (recorder, slice) = (&mut *self.recorder, buffer.into());
        let bytes = slice.range();
        if let Some(shift) = index_shift(index_type)
            && bytes.start.is_multiple_of(1 << shift)
            && recorder.is_plain_range(slice, 1)
            && recorder.bind_plainly(INDEX_BINDING, slice, (Usage::INDEX_BUFFER, shift))
        {
            recorder.note_indices(shift, bytes.end - bytes.start);
            // SAFETY: the buffer is held, and its device, usage, range and alignment were checked.
            unsafe {
                recorder.device.raw.cmd_bind_index_buffer(recorder.raw, slice.buffer.raw(), bytes.start, index_type)
            };
        } else {
            recorder.bind_index_buffer(slice.buffer, bytes, index_type);
        }
    }

    /// Sets push constants, `offset` bytes in. `stages` must be the stages that the layout gives those bytes to.
    #[inline]
    #[track_caller]
    pub fn push_constants<T: NoUninit>(
        &mut self,
        layout: &PipelineLayout,
        stages: vk::ShaderStageFlags,
        offset: u32,
        value: &T,
    ) {
        let (recorder, bytes) = (&mut *self.recorder, bytemuck::bytes_of(value));
        let is_like_last = !bytes.is_empty()
            && recorder.takes_commands
            && recorder.bound.last_push == Push::new(layout, stages, offset, bytes.len());
        if is_like_last || recorder.check_new_push(layout, stages, offset, bytes.len()) {
            // SAFETY: these arguments passed `check_new_push`, now or in the last push.
            unsafe {
                let (state, size) = (&recorder.state, bytes.len() as u32);
                (state.push_constants)(state.to, layout.raw(), stages, offset, size, bytes.as_ptr().cast())
            };
        }
    }
}

impl Recorder {
    /// Binding a pipeline overwrites the states that it has fixed, but older drivers skip a repeated bind.
    #[inline(never)]
    fn forget_fixed_states(&mut self, pipeline: &Pipeline) -> Result<()> {
        if self.bound.dynamic & DynamicStates::SAMPLES.0 != 0 {
            self.check_samples(&pipeline.0)?;
        }
        let (bound, dynamic) = (&mut self.bound, pipeline.0.draw.dynamic.0 | DynamicStates::MARKS.0);
        let is_bound = bound.graphics.pipeline.is_some_and(|last| std::ptr::eq(&*last, &*pipeline.0));
        ensure!(!is_bound || bound.dynamic & !dynamic == 0, InvalidState,
            "{:?} was set since {pipeline:?} was bound, but it has that fixed",
            DynamicStates(bound.dynamic & !dynamic).list();
            "make it `dynamic` in the pipeline, or do not set it");
        bound.dynamic &= dynamic;
        Ok(())
    }

    /// Whether a slice's range can take the place of another between plain draws.
    #[inline(always)]
    fn is_plain_range(&self, slice: BufferSlice<'_>, least_bytes: u64) -> bool {
        let bytes = slice.range();
        self.bound.readiness == Readiness::Plain
            && bytes.end <= slice.buffer.size()
            && bytes.end.checked_sub(bytes.start).is_some_and(|size| size >= least_bytes)
    }

    /// Holds a slice that has passed its checks, and binds it to a vertex binding or to [`INDEX_BINDING`].
    #[inline(always)]
    fn place_buffer(&mut self, place: usize, buffer: &Buffer, bytes: Range<u64>) -> Held<Identity> {
        self.contents.journal.hold(&buffer.0);
        // SAFETY: the journal has just marked the buffer.
        let identity = unsafe { Held::new(&buffer.0.object.identity) };
        self.bound
            .buffers
            .set(place, BoundBuffer { buffer: Some(identity), start: bytes.start, size: bytes.end - bytes.start });
        identity
    }

    /// Binds and traces a slice with a plain range, if its buffer has the usage and rests.
    #[inline(always)]
    fn bind_plainly(&mut self, place: usize, slice: BufferSlice<'_>, (usage, index_shift): (Usage, u8)) -> bool {
        let (Range { start, end }, identity) = (slice.range(), &slice.buffer.0.object.identity);
        // A new slice is often of the buffer that is bound already, which has passed these checks.
        let same = self
            .bound
            .buffers
            .get(place)
            .buffer
            .filter(|bound| slice.part.is_some() && std::ptr::eq(&**bound, identity));
        let buffer = if let Some(same) = same {
            self.bound.buffers.move_slice(place, start, end - start);
            same
        } else if slice.buffer.0.usage.contains(usage)
            && identity.resource.rest.allows(self.bound.shortcuts.buffer_test)
        {
            self.place_buffer(place, slice.buffer, start..end)
        } else {
            return false;
        };
        self.contents.journal.trace(Traced::Buffer {
            binding: place as u8,
            index_shift,
            is_resting: true,
            buffer,
            start,
            end,
        });
        true
    }

    /// Checks a slice for `usage` and binds it. Returns the offset for the driver, which takes none at the buffer's end.
    #[inline(always)]
    fn bind_buffer(&mut self, place: usize, buffer: &Buffer, bytes: Range<u64>, usage: Usage) -> Result<u64> {
        let is_empty = bytes.start == bytes.end && bytes.end <= buffer.size();
        let is_plainly_right = buffer.0.usage.contains(usage) && bytes.start < bytes.end && bytes.end <= buffer.size();
        if !is_plainly_right {
            if is_empty { buffer.slice(..) } else { buffer.slice(bytes.clone()) }.check(&self.device, usage)?;
        }
        buffer.0.object.belongs_to(&self.device)?;
        let bytes = if is_empty { 0..0 } else { bytes };
        self.place_buffer(place, buffer, bytes.clone());
        self.bound.note_change();
        Ok(bytes.start)
    }

    #[inline(never)]
    #[track_caller]
    fn bind_vertex_buffer(&mut self, binding: u32, buffer: &Buffer, bytes: Range<u64>) {
        self.run("bind a vertex buffer", Rule::GRAPHICS, |recorder| {
            if binding >= CERTAIN_VERTEX_BINDINGS {
                recorder.check_vertex_binding(binding)?;
            }
            let offset = recorder.bind_buffer(binding as usize, buffer, bytes, Usage::VERTEX_BUFFER)?;
            // SAFETY: the buffer is held, and the binding, usage and range were checked.
            unsafe { (recorder.state.bind_vertex_buffers)(recorder.state.to, binding, 1, &buffer.raw(), &offset) };
            Ok(())
        });
    }

    #[inline(always)]
    fn note_indices(&mut self, shift: u8, size: u64) {
        self.bound.index_shift = shift;
        self.bound.index_count = size >> shift;
    }

    #[inline(never)]
    #[track_caller]
    fn bind_index_buffer(&mut self, buffer: &Buffer, bytes: Range<u64>, index_type: vk::IndexType) {
        self.run("bind an index buffer", Rule::GRAPHICS, |recorder| {
            let Some(shift) = index_shift(index_type) else {
                bail!(InvalidArgument, "the index type is {index_type:?}"; "use `UINT16` or `UINT32`");
            };
            let offset = recorder.bind_buffer(INDEX_BINDING, buffer, bytes, Usage::INDEX_BUFFER)?;
            aligned("the offset", offset, 1 << shift)?;
            recorder.note_indices(shift, recorder.bound.buffers.indices().size);
            // SAFETY: the buffer is held, and its usage, range and alignment were checked.
            unsafe { (recorder.state.bind_index_buffer)(recorder.state.to, buffer.raw(), offset, index_type) };
            Ok(())
        });
    }

    #[cold]
    fn check_vertex_binding(&self, binding: u32) -> Result<()> {
        let last = self.device.limits().max_vertex_input_bindings.min(MAX_VERTEX_BINDINGS as u32) - 1;
        within_limit("the binding", binding, last, "maxVertexInputBindings - 1")
    }

    #[inline(never)]
    #[track_caller]
    fn check_new_push(
        &mut self,
        layout: &PipelineLayout,
        stages: vk::ShaderStageFlags,
        offset: u32,
        size: usize,
    ) -> bool {
        self.run("push constants", Rule::SHADING, |recorder| {
            if size == 0 {
                return Ok(());
            }
            let bytes = offset..offset.saturating_add(size.try_into().unwrap_or(u32::MAX));
            recorder.hold(&layout.0, &layout.0.object)?;
            layout.check_push(stages, &bytes)?;
            let bound = &mut recorder.bound;
            if bound.push_class != layout.0.push_class {
                bound.push_class = layout.0.push_class;
                bound.push_words = 0;
                bound.note_change();
            }
            bound.push_words |= push_words(&bytes);
            bound.last_push = Push::new(layout, stages, offset, size);
            Ok(())
        });
        self.takes_commands && size > 0
    }
}
