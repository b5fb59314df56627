//! Draw commands.

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::command::scope::Drawing;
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
}
