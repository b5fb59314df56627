//! Binding pipelines and buffers, and pushing constants.
//!
//! These run once per draw, so each has a short way for arguments that are plainly right.

use ash::vk::{self, BufferUsageFlags as Usage, PipelineBindPoint};
use bytemuck::NoUninit;

use crate::command::Recording;
use crate::command::recorder::{BoundBuffer, Push, Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, bail, ensure};
use crate::pipeline::{DynamicStates, MAX_VERTEX_BINDINGS, Pipeline, PipelineLayout, push_words};
use crate::resource::BufferSlice;
use crate::tracking::Held;

/// Every device has this many vertex bindings.
const CERTAIN_VERTEX_BINDINGS: u32 = 16;

impl<S: Scope> Recording<'_, S> {
    /// Binds a graphics or a compute pipeline.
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
                recorder.bound.can_draw = false;
            } else {
                recorder.bound.compute.pipeline = held;
            }
            // SAFETY: the pipeline is held, and the queue has its bind point.
            unsafe { recorder.device.raw.cmd_bind_pipeline(recorder.raw, bind_point, pipeline.raw()) };
            Ok(())
        });
    }

    /// Binds a buffer, or a slice of one, to a vertex binding.
    #[inline]
    #[track_caller]
    pub fn bind_vertex_buffer<'b>(&mut self, binding: u32, buffer: impl Into<BufferSlice<'b>>) {
        let slice = buffer.into();
        self.recorder.run("bind a vertex buffer", Rule::GRAPHICS, |recorder| {
            if binding >= CERTAIN_VERTEX_BINDINGS {
                recorder.check_vertex_binding(binding)?;
            }
            let buffer = recorder.bind_buffer(slice, Usage::VERTEX_BUFFER)?;
            let bound = &mut recorder.bound;
            bound.vertex_buffers[binding as usize % MAX_VERTEX_BINDINGS] = buffer;
            bound.vertex_bindings |= 1 << binding;
            if !buffer.offset.is_multiple_of(8) {
                bound.has_odd_vertex_offset = true;
                bound.can_draw = false;
            }
            // SAFETY: the buffer is held, and the binding, usage and range were checked.
            unsafe {
                recorder.device.raw.cmd_bind_vertex_buffers(
                    recorder.raw,
                    binding,
                    &[slice.buffer.raw()],
                    &[buffer.offset],
                )
            };
            Ok(())
        });
    }

    /// Binds a buffer, or a slice of one, as `UINT16` or `UINT32` indices.
    #[inline]
    #[track_caller]
    pub fn bind_index_buffer<'b>(&mut self, buffer: impl Into<BufferSlice<'b>>, index_type: vk::IndexType) {
        let slice = buffer.into();
        self.recorder.run("bind an index buffer", Rule::GRAPHICS, |recorder| {
            let shift = match index_type {
                vk::IndexType::UINT16 => 1,
                vk::IndexType::UINT32 => 2,
                _ => bail!(InvalidArgument, "the index type is {index_type:?}"; "use `UINT16` or `UINT32`"),
            };
            let buffer = recorder.bind_buffer(slice, Usage::INDEX_BUFFER)?;
            aligned("the offset", buffer.offset, 1 << shift)?;
            recorder.bound.index_buffer = buffer;
            recorder.bound.index_shift = shift;
            // SAFETY: the buffer is held, and its usage, range and alignment were checked.
            unsafe {
                recorder.device.raw.cmd_bind_index_buffer(recorder.raw, slice.buffer.raw(), buffer.offset, index_type)
            };
            Ok(())
        });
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
        let is_like_last =
            recorder.takes_commands && recorder.bound.last_push == Push::new(layout, stages, offset, bytes.len());
        if is_like_last || recorder.check_new_push(layout, stages, offset, bytes.len()) {
            // SAFETY: these arguments passed `check_new_push`, now or in the last push.
            unsafe { recorder.device.raw.cmd_push_constants(recorder.raw, layout.raw(), stages, offset, bytes) };
        }
    }
}

impl Recorder {
    /// Binding a pipeline overwrites the states that it has fixed, but older drivers skip a repeated bind.
    #[inline(never)]
    fn forget_fixed_states(&mut self, pipeline: &Pipeline) -> Result<()> {
        let (bound, dynamic) = (&mut self.bound, pipeline.0.draw.dynamic.0);
        let is_bound = bound.graphics.pipeline.is_some_and(|last| std::ptr::eq(&*last, &*pipeline.0));
        ensure!(!is_bound, InvalidState,
            "{:?} was set since {pipeline:?} was bound, but it has that fixed",
            DynamicStates(bound.dynamic & !dynamic).list();
            "make it `dynamic` in the pipeline, or do not set it");
        bound.dynamic &= dynamic;
        Ok(())
    }

    /// Checks a slice for `usage` and holds it. The draws note what they read of it.
    #[inline(always)]
    fn bind_buffer(&mut self, slice: BufferSlice<'_>, usage: Usage) -> Result<BoundBuffer> {
        let (buffer, bytes) = (slice.buffer, slice.range());
        if !buffer.0.usage.contains(usage) || (slice.part.is_some() && (bytes.is_empty() || bytes.end > buffer.size()))
        {
            slice.check(&self.device, usage)?;
        }
        let entry = self.hold_buffer(buffer, bytes.clone(), false)?;
        Ok(BoundBuffer { offset: bytes.start, size: bytes.end - bytes.start, entry, last_read: 0 })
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
            let bytes = offset..offset.saturating_add(size.try_into().unwrap_or(u32::MAX));
            recorder.hold(&layout.0, &layout.0.object)?;
            layout.check_push(stages, &bytes)?;
            let bound = &mut recorder.bound;
            if bound.push_class != layout.0.push_class {
                bound.push_class = layout.0.push_class;
                bound.push_words = 0;
                bound.can_draw = false;
            }
            bound.push_words |= push_words(&bytes);
            bound.last_push = Push::new(layout, stages, offset, size);
            Ok(())
        });
        self.takes_commands
    }
}
