//! Checks the stages and the state of a pipeline that draws with a mesh shader.

use ash::vk::{self, DynamicState as State, ShaderStageFlags as Stage};
use spirv::{BuiltIn, ExecutionMode as Mode};

use super::GraphicsPipelineBuilder;
use crate::error::{Result, ensure};
use crate::pipeline::shader::Prepared;

impl GraphicsPipelineBuilder {
    /// `stages` are in the order that they run, and `present` has a bit for each.
    pub(super) fn check_mesh_stages(&self, stages: &[Prepared<'_>], present: Stage) -> Result<()> {
        let others = present & !(Stage::TASK_EXT | Stage::MESH_EXT | Stage::FRAGMENT);
        ensure!(others.is_empty(), Shader, "the pipeline mixes mesh shading with {others:?}";
            "give it either a mesh shader, perhaps after a task shader, or the vertex stages");
        ensure!(present.contains(Stage::MESH_EXT), Shader, "the pipeline has a task shader and no mesh shader";
            "add one with `shader`");
        let assembles = !self.vertex_inputs.is_empty()
            || self.assembly.topology != vk::PrimitiveTopology::TRIANGLE_LIST
            || self.assembly.primitive_restart_enable != vk::FALSE
            || self.dynamic.contains(&State::PRIMITIVE_TOPOLOGY)
            || self.dynamic.contains(&State::PRIMITIVE_RESTART_ENABLE);
        ensure!(!assembles, InvalidArgument,
            "a mesh shader makes its own primitives, so it takes no vertex input, topology or primitive restart";
            "leave those out, fixed or dynamic, and read the vertices from a storage buffer");

        let task = present.contains(Stage::TASK_EXT).then_some(&stages[0]);
        let mesh = &stages[usize::from(task.is_some())];
        let (read, sent) = (mesh.reflection.payload_bytes, task.map_or(0, |task| task.reflection.payload_bytes));
        ensure!(read == 0 || read == sent, Shader,
            "{mesh} reads a payload of {read} bytes, but gets {sent} from a task shader";
            "declare the same `taskPayloadSharedEXT` variable in both, and write it in the task shader");
        let has_draw_index = mesh.reflection.built_in_inputs.iter().any(|input| input.which == BuiltIn::DrawIndex);
        ensure!(task.is_none() || !has_draw_index, Shader, "{mesh} has `gl_DrawID`, which only the first stage gets";
            "pass it on in the task shader's payload");
        ensure!(mesh.reflection.mode(Mode::OutputPoints).is_none() || mesh.reflection.writes_point_size, Shader,
            "{mesh} draws points without a size"; "write `gl_PointSize`");
        Ok(())
    }
}
