//! Binding pipelines, buffers and descriptor sets, and pushing constants.
//!
//! These run once per draw, so an object is checked the first time that a recording sees it, and a mark in the
//! recorder's table lets later commands go straight to the driver.

use ash::vk::{self, BufferUsageFlags as Usage, DescriptorType, PipelineBindPoint};
use bytemuck::NoUninit;
use smallvec::SmallVec;

use super::Recording;
use super::bound::{BoundSet, Held, Push};
use super::recorder::{Recorder, Rule, mark};
use super::scope::Scope;
use crate::device::arguments::{aligned, part_of, within_limit};
use crate::error::{Result, bail, ensure};
use crate::pipeline::{
    Binding, Descriptor, DescriptorSet, DynamicStates, MAX_VERTEX_BINDINGS, Pipeline, PipelineLayout, SetContents,
    push_words,
};
use crate::resource::BufferSlice;
use crate::sync::ImageStep;

/// Every device has this many vertex bindings.
const CERTAIN_VERTEX_BINDINGS: u32 = 16;

#[inline]
fn rule_for(bind_point: PipelineBindPoint) -> Rule {
    if bind_point == PipelineBindPoint::GRAPHICS { Rule::GRAPHICS } else { Rule::COMPUTE }
}

impl<S: Scope> Recording<'_, S> {
    /// Binds a graphics or a compute pipeline.
    #[inline]
    #[track_caller]
    pub fn bind_pipeline(&mut self, pipeline: &Pipeline) {
        let bind_point = pipeline.bind_point();
        self.recorder.run("bind a pipeline", rule_for(bind_point), |it| {
            it.keep(&pipeline.0, &pipeline.0.object)?;
            // SAFETY: `keep` put the pipeline in the contents.
            let held = Some(unsafe { Held::new(&*pipeline.0) });
            if bind_point == PipelineBindPoint::GRAPHICS {
                if it.bound.dynamic & !pipeline.0.draw.dynamic.0 != 0 {
                    it.forget_fixed_states(pipeline)?;
                }
                (it.bound.graphics.pipeline, it.bound.can_draw) = (held, false);
            } else {
                it.bound.compute.pipeline = held;
            }
            // SAFETY: the pipeline is kept, and the queue has its bind point.
            unsafe { it.device.raw.cmd_bind_pipeline(it.raw, bind_point, pipeline.raw()) };
            Ok(())
        });
    }

    /// Binds a buffer, or a slice of one, to a vertex binding.
    #[inline]
    #[track_caller]
    pub fn bind_vertex_buffer<'b>(&mut self, binding: u32, buffer: impl Into<BufferSlice<'b>>) {
        let (it, slice) = (&mut *self.recorder, buffer.into());
        let inner = &*slice.buffer.0;
        let is_known = it.mark(inner.object.slot()) & mark::WHOLE_VERTEX_BUFFER != 0;
        if is_known && it.takes_commands && slice.part.is_none() && binding < CERTAIN_VERTEX_BINDINGS {
            (it.bound.vertex_sizes[binding as usize], it.bound.vertex_offsets[binding as usize]) = (inner.size, 0);
            // SAFETY: the mark says that the whole buffer passed `bind_new_vertex_buffer` in this recording.
            unsafe { it.device.raw.cmd_bind_vertex_buffers(it.raw, binding, &[inner.object.raw], &[0]) };
        } else {
            it.bind_new_vertex_buffer(binding, slice);
        }
    }

    /// Binds a buffer, or a slice of one, as `UINT16` or `UINT32` indices.
    #[inline]
    #[track_caller]
    pub fn bind_index_buffer<'b>(&mut self, buffer: impl Into<BufferSlice<'b>>, index_type: vk::IndexType) {
        let slice = buffer.into();
        self.recorder.run("bind an index buffer", Rule::GRAPHICS, |it| {
            let size = match index_type {
                vk::IndexType::UINT16 => 2,
                vk::IndexType::UINT32 => 4,
                _ => bail!(InvalidArgument, "the index type is {index_type:?}"; "use `UINT16` or `UINT32`"),
            };
            if slice.part.is_some() || it.mark(slice.buffer.0.object.slot()) & mark::WHOLE_INDEX_BUFFER == 0 {
                it.use_and_mark(slice, Usage::INDEX_BUFFER, mark::WHOLE_INDEX_BUFFER)?;
            }
            let bytes = slice.range();
            aligned("the offset", bytes.start, size)?;
            it.bound.indices = (bytes.end - bytes.start) / size;
            // SAFETY: the buffer is kept, and its usage, range and alignment were checked.
            unsafe { it.device.raw.cmd_bind_index_buffer(it.raw, slice.buffer.raw(), bytes.start, index_type) };
            Ok(())
        });
    }

    /// Binds sets from index `first_set` on, with one offset for each dynamic descriptor in them, in order.
    #[inline]
    #[track_caller]
    pub fn bind_descriptor_sets(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        first_set: u32,
        sets: &[&DescriptorSet],
        dynamic_offsets: &[u32],
    ) {
        self.recorder.run("bind descriptor sets", rule_for(bind_point), |it| {
            let (slots, first) = (&layout.0.sets, first_set as usize);
            if sets.is_empty()
                || first.saturating_add(sets.len()) > slots.len()
                || !(0..=1).contains(&bind_point.as_raw())
            {
                return refuse_sets(bind_point, layout, first_set, sets.len());
            }
            it.keep(&layout.0, &layout.0.object)?;
            let mut offsets_used = 0;
            for (index, set) in (first..).zip(sets) {
                if set.0.layout.0.fingerprint != slots[index].layout.0.fingerprint {
                    return refuse_set(layout, index, set);
                }
                let contents = it.open_set(set)?;
                if contents.dynamic_count > 0 {
                    it.apply_offsets(&contents, dynamic_offsets.get(offsets_used..).unwrap_or_default())?;
                    offsets_used += contents.dynamic_count;
                }
                it.place_set(bind_point, layout, index, contents);
            }
            if offsets_used != dynamic_offsets.len() {
                return refuse_offsets(offsets_used, dynamic_offsets.len());
            }
            let bind = |handles: &[vk::DescriptorSet]| {
                // SAFETY: the layout and sets are kept, each set matches its place, and each offset was checked.
                unsafe {
                    it.device.raw.cmd_bind_descriptor_sets(
                        it.raw,
                        bind_point,
                        layout.raw(),
                        first_set,
                        handles,
                        dynamic_offsets,
                    )
                };
            };
            match sets {
                [set] => bind(&[set.raw()]),
                _ => bind(&sets.iter().map(|set| set.raw()).collect::<SmallVec<[_; 8]>>()),
            }
            Ok(())
        });
    }

    /// Binds one set with no dynamic descriptors, with the layout and at the bind point of `pipeline`.
    #[inline]
    #[track_caller]
    pub fn bind_descriptor_set(&mut self, pipeline: &Pipeline, index: u32, set: &DescriptorSet) {
        self.bind_descriptor_sets(pipeline.bind_point(), pipeline.layout(), index, &[set], &[]);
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
        let (it, bytes) = (&mut *self.recorder, bytemuck::bytes_of(value));
        let is_like_last = it.takes_commands && it.bound.last_push == Push::new(layout, stages, offset, bytes.len());
        if is_like_last || it.check_new_push(layout, stages, offset, bytes.len()) {
            // SAFETY: these arguments passed `check_new_push`, now or in the last push.
            unsafe { it.device.raw.cmd_push_constants(it.raw, layout.raw(), stages, offset, bytes) };
        }
    }
}

#[cold]
fn refuse_sets(bind_point: PipelineBindPoint, layout: &PipelineLayout, first: u32, count: usize) -> Result<()> {
    part_of(&(first.into()..u64::from(first) + count as u64), layout.0.sets.len() as u64, "sets", &layout.0.object)?;
    bail!(InvalidArgument, "the bind point is {bind_point:?}"; "use `GRAPHICS` or `COMPUTE`")
}

#[cold]
fn refuse_set(layout: &PipelineLayout, index: usize, set: &DescriptorSet) -> Result<()> {
    bail!(InvalidArgument, "{set:?} has other bindings than {layout:?} has for set {index}";
        "allocate it with the set layout of that place")
}

#[cold]
fn refuse_offsets(needed: usize, given: usize) -> Result<()> {
    bail!(InvalidArgument, "there are {given} dynamic offsets for {needed} dynamic descriptors";
        "pass one offset for each")
}

fn is_writable(binding: &Binding) -> bool {
    matches!(
        binding.kind,
        DescriptorType::STORAGE_BUFFER | DescriptorType::STORAGE_BUFFER_DYNAMIC | DescriptorType::STORAGE_TEXEL_BUFFER
    )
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

    #[inline(never)]
    fn use_and_mark(&mut self, slice: BufferSlice<'_>, usage: Usage, whole: u32) -> Result<()> {
        self.use_buffer(slice, usage)?;
        if slice.part.is_none() {
            self.marks[slice.buffer.0.object.slot()] |= whole;
        }
        Ok(())
    }

    #[inline(never)]
    #[track_caller]
    fn bind_new_vertex_buffer(&mut self, binding: u32, slice: BufferSlice<'_>) {
        self.run("bind a vertex buffer", Rule::GRAPHICS, |it| {
            let last = it.device.limits().max_vertex_input_bindings.min(MAX_VERTEX_BINDINGS as u32) - 1;
            within_limit("the binding", binding, last, "maxVertexInputBindings - 1")?;
            it.use_and_mark(slice, Usage::VERTEX_BUFFER, mark::WHOLE_VERTEX_BUFFER)?;
            let (bound, bytes) = (&mut it.bound, slice.range());
            (bound.vertex_sizes[binding as usize], bound.vertex_offsets[binding as usize]) =
                (bytes.end - bytes.start, bytes.start as u8);
            if !bytes.start.is_multiple_of(8) {
                (bound.has_odd_vertex_offset, bound.can_draw) = (true, false);
            }
            // SAFETY: the buffer is kept, and the binding, usage and range were checked.
            unsafe { it.device.raw.cmd_bind_vertex_buffers(it.raw, binding, &[slice.buffer.raw()], &[bytes.start]) };
            Ok(())
        });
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
        self.run("push constants", Rule::SHADING, |it| {
            let bytes = offset..offset.saturating_add(size.try_into().unwrap_or(u32::MAX));
            it.keep(&layout.0, &layout.0.object)?;
            layout.check_push(stages, &bytes)?;
            let bound = &mut it.bound;
            if bound.push_class != layout.0.push_class {
                (bound.push_class, bound.push_words, bound.can_draw) = (layout.0.push_class, 0, false);
            }
            bound.push_words |= push_words(&bytes);
            bound.last_push = Push::new(layout, stages, offset, size);
            Ok(())
        });
        self.takes_commands
    }

    /// The set's contents, which cannot change until the recording ends.
    #[inline]
    fn open_set(&mut self, set: &DescriptorSet) -> Result<Held<SetContents>> {
        let slot = set.0.object.slot();
        if self.mark(slot) == 0 {
            self.open_new_set(set)?;
        }
        // SAFETY: the recorder's contents hold this `Arc`.
        Ok(unsafe { Held::new(&*self.contents.sets[mark::index(self.marks[slot])]) })
    }

    #[inline(never)]
    fn open_new_set(&mut self, set: &DescriptorSet) -> Result<()> {
        self.keep_new(&set.0, &set.0.object, self.contents.sets.len())?;
        let (contents, version) = set.open();
        self.contents.tracked.push((set.0.clone(), version));
        self.contents.sets.push(contents.clone());
        // The contents keep their resources alive, so only those that the CPU or a swapchain shares need a note.
        for (binding, descriptor) in contents.slots().filter_map(|(binding, slot)| Some((binding, slot?))) {
            if let Some((buffer, bytes)) =
                descriptor.bytes().filter(|(buffer, _)| buffer.0.is_host_visible() && !binding.is_dynamic())
            {
                self.note_bytes(buffer, bytes, is_writable(binding))?;
            }
            if let Some(view) = descriptor.view.as_ref().filter(|view| view.image().0.presentable.is_some()) {
                self.use_image(view.image(), ImageStep::Use)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn apply_offsets(&mut self, contents: &SetContents, offsets: &[u32]) -> Result<()> {
        if offsets.len() < contents.dynamic_count {
            return refuse_offsets(contents.dynamic_count, offsets.len());
        }
        for ((binding, slot), &offset) in contents.slots().filter(|(binding, _)| binding.is_dynamic()).zip(offsets) {
            let (limits, offset, writes) = (self.device.limits(), u64::from(offset), is_writable(binding));
            let alignment = if writes {
                limits.min_storage_buffer_offset_alignment
            } else {
                limits.min_uniform_buffer_offset_alignment
            };
            aligned("a dynamic offset", offset, alignment)?;
            if let Some((buffer, bytes)) = slot.and_then(Descriptor::bytes) {
                let moved = bytes.start + offset..bytes.end + offset;
                ensure!(moved.end <= buffer.size(), InvalidArgument,
                    "the dynamic offset {offset} moves binding {} to bytes {moved:?} of {buffer:?}, which has {}",
                    binding.number, buffer.size();
                    "write the descriptor with the slice of one element, and keep the offset within the buffer");
                self.note_bytes(buffer, moved, writes)?;
            }
        }
        Ok(())
    }

    /// Puts a set in its place, and unbinds the sets that Vulkan says this disturbs.
    #[inline]
    fn place_set(
        &mut self,
        bind_point: PipelineBindPoint,
        layout: &PipelineLayout,
        index: usize,
        contents: Held<SetContents>,
    ) {
        let point =
            if bind_point == PipelineBindPoint::GRAPHICS { &mut self.bound.graphics } else { &mut self.bound.compute };
        let class = layout.0.sets[index].class;
        if point.sets[index].class != class {
            // Filling an empty place leaves the higher sets of the same layout alone.
            let was_empty = point.sets[index].class == 0;
            for (place, higher) in point.sets.iter_mut().enumerate().skip(index + 1) {
                if higher.class != 0
                    && !(was_empty && layout.0.sets.get(place).is_some_and(|slot| slot.class == higher.class))
                {
                    *higher = BoundSet::default();
                }
            }
            for (lower, _) in
                point.sets[..index].iter_mut().zip(&layout.0.sets).filter(|(lower, slot)| lower.class != slot.class)
            {
                *lower = BoundSet::default();
            }
        }
        point.sets[index] = BoundSet { class, contents: Some(contents) };
        self.bound.can_draw = false;
    }
}
