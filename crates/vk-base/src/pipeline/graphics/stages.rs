//! Checks that a graphics pipeline's stages form a chain that its topology can feed.

use ash::vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stage};
use spirq::spirv::ExecutionMode as Mode;

use super::GraphicsPipelineBuilder;
use crate::device::Device;
use crate::device::arguments::within_limit;
use crate::error::{Result, ensure};
use crate::pipeline::interface::{check_link, check_locations};
use crate::pipeline::shader::Prepared;
use crate::pipeline::topology_class;

/// The input that a geometry shader must declare.
fn geometry_input(topology: Topology, tessellation: &[Mode]) -> Mode {
    match topology {
        Topology::PATCH_LIST if tessellation.contains(&Mode::PointMode) => Mode::InputPoints,
        Topology::PATCH_LIST if tessellation.contains(&Mode::Isolines) => Mode::InputLines,
        Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY => Mode::InputLinesAdjacency,
        Topology::TRIANGLE_LIST_WITH_ADJACENCY | Topology::TRIANGLE_STRIP_WITH_ADJACENCY => {
            Mode::InputTrianglesAdjacency
        }
        _ => match topology_class(topology) {
            Topology::POINT_LIST => Mode::InputPoints,
            Topology::LINE_LIST => Mode::InputLines,
            _ => Mode::Triangles,
        },
    }
}

impl GraphicsPipelineBuilder {
    /// The stages in the order that they run, so the vertex shader is first.
    pub(super) fn stages(&self, device: &Device) -> Result<Vec<Prepared<'_>>> {
        let mut stages = self.shaders.iter().map(|shader| shader.prepare(device)).collect::<Result<Vec<_>>>()?;
        stages.sort_by_key(|shader| shader.reflection.stage);
        let mut present = Stage::empty();
        for shader in &stages {
            ensure!(shader.reflection.stage != Stage::COMPUTE, Shader, "{shader} cannot draw"; "use `Pipeline::compute`");
            ensure!(!present.contains(shader.reflection.stage), Shader, "{shader} is the second of its stage"; "give each stage one shader");
            check_locations(shader, device.limits())?;
            present |= shader.reflection.stage;
        }
        ensure!(present.contains(Stage::VERTEX), Shader, "the pipeline has no vertex shader"; "add one with `shader`");
        stages.windows(2).try_for_each(|pair| check_link(device, &pair[0], &pair[1]))?;

        let (topology, both) = (self.assembly.topology, Stage::TESSELLATION_CONTROL | Stage::TESSELLATION_EVALUATION);
        let parts = [
            present.contains(both),
            present.intersects(both),
            topology == Topology::PATCH_LIST,
            self.patch_size.is_some(),
        ];
        ensure!(parts == [parts[0]; 4], Shader, "the stages {present:?} and the topology {topology:?} tessellate only in part";
            "give both tessellation shaders and call `patches`, or do none of that");
        if let Some(size) = self.patch_size {
            ensure!(size > 0, InvalidArgument, "a patch has no control points"; "give it at least one");
            within_limit(
                "the size of a patch",
                size,
                device.limits().max_tessellation_patch_size,
                "maxTessellationPatchSize",
            )?;
        }
        let of = |wanted: Stage| stages.iter().filter(move |shader| wanted.contains(shader.reflection.stage));
        if let Some(geometry) = of(Stage::GEOMETRY).next() {
            let tessellation: Vec<_> = of(both).flat_map(|shader| shader.reflection.modes.clone()).collect();
            let input = geometry_input(topology, &tessellation);
            ensure!(geometry.reflection.modes.contains(&input), Shader, "{topology:?} gives {geometry} {input:?}, which is not its input";
                "change the topology or the shader's `layout(..) in`");
        } else {
            ensure!(topology != Topology::POINT_LIST || stages[0].writes_point_size, Shader,
                "{} draws points without a size", stages[0]; "write `gl_PointSize`");
        }
        Ok(stages)
    }
}
