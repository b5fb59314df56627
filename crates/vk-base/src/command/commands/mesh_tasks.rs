//! Draws that start workgroups of task or mesh shaders.

use std::panic::Location;

use ash::{ext, vk};

use super::indirect::Indirect;
use crate::command::Recording;
use crate::command::recorder::{Readiness, Recorder, Rule, no_pipeline};
use crate::command::scope::Drawing;
use crate::error::{Result, fault};
use crate::pipeline::GroupLimits;
use crate::resource::BufferSlice;
use crate::tracking::{DrawCall, DrawKind, Traced};

const COMMAND: usize = size_of::<vk::DrawMeshTasksIndirectCommandEXT>();
const CALL: DrawCall =
    DrawCall { kind: DrawKind::Mesh, count: 0, first: 0, vertex_offset: 0, instance_count: 0, first_instance: 0 };

impl Recorder {
    #[inline]
    fn group_limits(&self) -> Result<GroupLimits> {
        let pipeline = self.bound.graphics.pipeline.ok_or_else(|| no_pipeline("graphics"))?;
        pipeline.draw.mesh_groups.ok_or_else(|| {
            fault!(InvalidState, "{} has no mesh shader", pipeline.object;
                "bind a pipeline that has one, or use `draw` and its kin")
        })
    }

    /// [`prepare_draw`](Self::prepare_draw), leaving a readiness that no draw of vertices can use. Returns the
    /// driver's functions, unless there is nothing to draw.
    #[inline]
    fn prepare_mesh_draw(
        &mut self,
        draws_nothing: bool,
        more_steps: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Option<(&ext::mesh_shader::Device, vk::CommandBuffer)>> {
        self.bound.note_change();
        let draws = self.prepare_draw(CALL, draws_nothing, more_steps)?;
        let is_plain = self.bound.readiness == Readiness::Plain;
        self.bound.readiness = if is_plain { Readiness::PlainMesh } else { Readiness::Unchecked };
        Ok(self.device.mesh_shader.as_ref().filter(|_| draws).map(|functions| (functions, self.raw)))
    }
}

impl<S: Drawing> Recording<'_, S> {
    /// Starts workgroups of the bound pipeline's task shader, or of its mesh shader if it has no task shader.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(pass: &mut Pass, pipeline: &Pipeline, meshlets: u32) {
    /// pass.bind_pipeline(pipeline);
    /// pass.draw_mesh_tasks(meshlets.div_ceil(32), 1, 1);
    /// # }
    /// ```
    #[inline]
    #[track_caller]
    pub fn draw_mesh_tasks(&mut self, x: u32, y: u32, z: u32) {
        let recorder = &mut *self.recorder;
        if recorder.bound.readiness == Readiness::PlainMesh
            && let (Some(pipeline), Some(functions)) = (recorder.bound.graphics.pipeline, &recorder.device.mesh_shader)
            && pipeline.draw.mesh_groups.as_ref().is_some_and(|limits| limits.allow([x, y, z]))
        {
            recorder.contents.journal.trace(Traced::draw(CALL, Location::caller()));
            // SAFETY: what is bound passed the checks of an earlier draw, and the counts are within the limits.
            unsafe { functions.cmd_draw_mesh_tasks(recorder.raw, x, y, z) };
        } else {
            self.check_and_draw_mesh_tasks([x, y, z]);
        }
    }

    #[inline(never)]
    #[track_caller]
    fn check_and_draw_mesh_tasks(&mut self, groups @ [x, y, z]: [u32; 3]) {
        self.recorder.run("draw mesh tasks", Rule::GRAPHICS, |recorder| {
            recorder.group_limits()?.check(groups)?;
            if let Some((functions, raw)) = recorder.prepare_mesh_draw(x == 0 || y == 0 || z == 0, |_| Ok(()))? {
                // SAFETY: the pipeline has a mesh shader, the counts are within its limits, and `prepare_draw` passed.
                unsafe { functions.cmd_draw_mesh_tasks(raw, x, y, z) };
            }
            Ok(())
        });
    }

    /// [`draw_mesh_tasks`](Self::draw_mesh_tasks), once for each `vk::DrawMeshTasksIndirectCommandEXT` that the buffer
    /// or slice holds.
    #[track_caller]
    pub fn draw_mesh_tasks_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        self.draw_mesh_tasks_indirect_strided(commands, COMMAND);
    }

    /// [`draw_indirect_strided`](Self::draw_indirect_strided), for `vk::DrawMeshTasksIndirectCommandEXT`s.
    #[track_caller]
    pub fn draw_mesh_tasks_indirect_strided<'b>(&mut self, commands: impl Into<BufferSlice<'b>>, stride: usize) {
        self.draw_mesh_tasks_from(Indirect { commands: commands.into(), stride, count: None });
    }

    /// [`draw_indirect_count`](Self::draw_indirect_count), for `vk::DrawMeshTasksIndirectCommandEXT`s.
    #[track_caller]
    pub fn draw_mesh_tasks_indirect_count<'b>(
        &mut self,
        commands: impl Into<BufferSlice<'b>>,
        count: impl Into<BufferSlice<'b>>,
        stride: usize,
    ) {
        self.draw_mesh_tasks_from(Indirect { commands: commands.into(), stride, count: Some(count.into()) });
    }

    #[track_caller]
    fn draw_mesh_tasks_from(&mut self, indirect: Indirect<'_>) {
        self.recorder.run("draw mesh tasks indirectly", Rule::GRAPHICS, |recorder| {
            recorder.group_limits()?;
            let mut number = 0;
            let read =
                |recorder: &mut Recorder| recorder.use_indirect(indirect, COMMAND).map(|checked| number = checked);
            let Some((functions, raw)) = recorder.prepare_mesh_draw(indirect.is_empty(), read)? else { return Ok(()) };
            let (buffer, offset) = (indirect.commands.buffer.raw(), indirect.commands.range().start);
            let stride = indirect.stride as u32;
            // SAFETY: the pipeline has a mesh shader, `prepare_draw` passed, and `use_indirect` found `number` commands
            // at this stride, and any count.
            unsafe {
                match indirect.count.map(|count| (count.buffer.raw(), count.range().start)) {
                    None => functions.cmd_draw_mesh_tasks_indirect(raw, buffer, offset, number, stride),
                    Some((count, at)) => {
                        functions.cmd_draw_mesh_tasks_indirect_count(raw, buffer, offset, count, at, number, stride)
                    }
                }
            };
            Ok(())
        });
    }
}
