//! What a draw reads: the check of its reach, its trace and its steps.

use std::panic::Location;

use ash::vk;

use super::bound::{AwakeBuffer, Readiness};
use super::{PassState, Recorder, no_pipeline};
use crate::error::{Result, ensure};
use crate::pipeline::{DynamicStates, PipelineInner};
use crate::tracking::{Accesses, Command, DrawCall, DrawKind, Fetch, Held, INDEX_BINDING, RestTest, Traced};

impl Recorder {
    /// Traces a draw, if nothing else is to be done for it.
    #[inline(always)]
    #[track_caller]
    pub fn trace_plain_draw(&mut self, call: DrawCall) -> bool {
        let bound = &self.bound;
        let fits = |fetch: &Fetch| call.bytes_needed(fetch) <= bound.buffers.vertices(fetch.binding).size;
        // Each vertex binding has one element, which is all that can be asked for an indexed draw.
        let is_plain = bound.readiness == Readiness::Plain
            && match call.is_indexed() {
                true => {
                    (u64::from(call.first) + u64::from(call.count)).wrapping_sub(1) < bound.index_count
                        && (bound.shortcuts.instance_fetches.is_empty()
                            || self.instances_fit(call.first_instance, call.instance_count))
                }
                false => bound.shortcuts.fetches.iter().all(fits),
            };
        if is_plain {
            self.contents.journal.trace(Traced::draw(call, Location::caller()));
        }
        is_plain
    }

    #[inline(never)]
    fn instances_fit(&self, first_instance: u32, instance_count: u32) -> bool {
        let call =
            DrawCall { kind: DrawKind::Indexed, count: 0, first: 0, vertex_offset: 0, instance_count, first_instance };
        let fits = |fetch: &Fetch| call.bytes_needed(fetch) <= self.bound.buffers.vertices(fetch.binding).size;
        self.bound.shortcuts.instance_fetches.iter().all(fits)
    }

    /// Does all that must come before a draw, with `more_steps` among its steps. False if it would draw nothing.
    #[inline(always)]
    pub fn prepare_draw(
        &mut self,
        call: DrawCall,
        draws_nothing: bool,
        more_steps: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<bool> {
        let pipeline = self.bound.graphics.pipeline.ok_or_else(|| no_pipeline("graphics"))?;
        let is_unchecked = matches!(self.bound.readiness, Readiness::Unchecked | Readiness::PlainMesh);
        if is_unchecked {
            self.check_draw(pipeline, call.kind)?;
        }
        if draws_nothing {
            return Ok(false);
        }
        self.check_reach(&pipeline, call)?;

        // The trace comes first, since a step may have to turn it into steps.
        let awake_sets = if is_unchecked { self.trace_bindings(pipeline) } else { 0 };
        let journal = &mut self.contents.journal;
        let resting_since = journal.resting_since();
        journal.trace(Traced::draw(call, journal.site));
        if awake_sets != 0 {
            self.take_set_steps(&pipeline, awake_sets);
        }
        let mut next = Readiness::Plain;
        if !self.bound.awake_buffers.is_empty() {
            self.take_fetch_steps(call);
            next = Readiness::Checked;
        }
        if pipeline.draw.pass_use.is_some() {
            next = self.take_pass_steps(&pipeline, [call.first_instance, call.instance_count], next)?;
        }
        more_steps(self)?;
        self.settle_slips()?;
        self.begin_deferred_pass();

        let journal = &self.contents.journal;
        // The next draw must not share the time of a write.
        let is_lasting = journal.is_unchanged_since(journal.now()) && journal.resting_since() == resting_since;
        self.bound.readiness = if is_lasting { next } else { Readiness::Unchecked };
        Ok(true)
    }

    #[inline]
    fn check_reach(&self, pipeline: &PipelineInner, call: DrawCall) -> Result<()> {
        let Self { bound, .. } = self;
        for fetch in &pipeline.draw.fetches {
            let (binding, buffer, needed) =
                (fetch.binding, bound.buffers.vertices(fetch.binding), call.bytes_needed(fetch));
            ensure!(buffer.buffer.is_some(), InvalidState,
                "{} reads vertex binding {binding}, which has no buffer", pipeline.object;
                "call `bind_vertex_buffer` first");
            ensure!(needed <= buffer.size, InvalidArgument,
                "{} elements take {needed} bytes of vertex binding {binding}, which has {}",
                call.elements(fetch).1.unwrap_or(1), buffer.size;
                "draw fewer, bind more, or check the stride");
            if buffer.start & (fetch.alignment - 1) != 0 {
                crate::device::arguments::aligned(
                    "a vertex buffer's offset, modulo 256,",
                    buffer.start % 256,
                    fetch.alignment,
                )?;
            }
        }
        if call.is_indexed() {
            ensure!(bound.buffers.indices().buffer.is_some(), InvalidState, "no indices are bound";
                "call `bind_index_buffer` first");
            ensure!(call.indices_needed() <= bound.index_count, InvalidArgument,
                "the draw needs {} indices, and {} are bound", call.indices_needed(), bound.index_count;
                "draw fewer, or check the index type");
        }
        Ok(())
    }

    /// Starts a time for the draws that follow, and traces what is bound. Returns a bit for each set that needs steps.
    fn trace_bindings(&mut self, pipeline: Held<PipelineInner>) -> u32 {
        let (time, fetches) = (self.start(Command::Draw), pipeline.map(|pipeline| &pipeline.draw.fetches[..]));
        let drawn = self.contents.drawn.area;
        let (journal, bound, draw) = (&mut self.contents.journal, &mut self.bound, &pipeline.draw);
        journal.trace(Traced::Pipeline { time, fetches });

        let shortcuts = &mut bound.shortcuts;
        shortcuts.buffer_test = if journal.resting_since().is_some() { self.buffer_test } else { RestTest::NEVER };
        shortcuts.least_vertex_bytes = draw.least_vertex_bytes;
        shortcuts.vertex_alignment_mask = draw.vertex_alignment - 1;
        shortcuts.fetches = fetches;
        shortcuts.instance_fetches = fetches.map(|fetches| &fetches[..draw.instance_fetch_count]);
        shortcuts.layout = pipeline.layout.address();
        let takes_scissor = bound.dynamic & DynamicStates::SCISSOR.0 != 0 && bound.scissors.len() == 1;
        // A secondary must take note of a scissor that reaches further than its earlier ones.
        let area = |pass: &PassState| if self.level == vk::CommandBufferLevel::PRIMARY { pass.area } else { drawn };
        shortcuts.scissor_area = self.pass.as_ref().filter(|_| takes_scissor).map(area);

        bound.awake_buffers.clear();
        let mut trace_buffer = |place: usize, fetch: Option<&Fetch>| {
            let slice = bound.buffers.get(place).slice();
            let Some(buffer) = bound.buffers.get(place).buffer else { return };
            let is_resting = buffer.resource.is_inert || buffer.resource.rest.allows(shortcuts.buffer_test);
            let (binding, index_shift) = (place as u8, bound.index_shift);
            journal.trace(Traced::Buffer {
                binding,
                index_shift,
                is_resting,
                buffer,
                start: slice.start,
                end: slice.end,
            });
            if !is_resting {
                // SAFETY: the journal has held it since the bind.
                let entry = unsafe { journal.enter_held(buffer) };
                bound.awake_buffers.push(AwakeBuffer { place, fetch: fetch.copied(), entry, last_read: 0 });
            }
        };
        draw.fetches.iter().for_each(|fetch| trace_buffer(fetch.binding, Some(fetch)));
        trace_buffer(INDEX_BINDING, None);
        self.trace_sets(pipeline)
    }

    fn take_fetch_steps(&mut self, call: DrawCall) {
        let (journal, bound) = (&mut self.contents.journal, &mut self.bound);
        for awake in &mut bound.awake_buffers {
            let slice = bound.buffers.get(awake.place).slice();
            let (bytes, accesses) = match &awake.fetch {
                Some(fetch) => (call.vertex_bytes(fetch, &slice), Accesses::VERTEX),
                None if call.is_indexed() => (call.index_bytes(bound.index_shift, &slice), Accesses::INDEX),
                None => continue,
            };
            if !bytes.is_empty() {
                awake.last_read = journal.record_fetch(awake.entry, bytes, accesses, awake.last_read);
            }
        }
    }
}
