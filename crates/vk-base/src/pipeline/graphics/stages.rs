//! Checks that a graphics pipeline's stages form a chain that its topology can feed.

use ash::vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stage};
use spirv::{BuiltIn, ExecutionMode as Mode};

use super::GraphicsPipelineBuilder;
use crate::device::arguments::within_limit;
use crate::device::{Device, Feature};
use crate::error::{Result, ensure};
use crate::pipeline::interface::check_link;
use crate::pipeline::shader::Prepared;
use crate::pipeline::topology_class;
use crate::sorted::sort_by_key;

fn declares(shaders: &[Prepared<'_>], mode: Mode) -> bool {
    shaders.iter().any(|shader| shader.reflection.mode(mode).is_some())
}

/// Checks a count that a shader declares as an execution mode, if it does.
fn check_count(shader: &Prepared<'_>, mode: Mode, limit: u32, name: &str) -> Result<()> {
    let Some(&[count]) = shader.reflection.mode(mode) else { return Ok(()) };
    ensure!(count > 0, Shader, "{mode:?} of {shader} is 0"; "make it at least 1");
    within_limit(format_args!("{mode:?} of {shader}"), count, limit, name)
}

/// 00735 and 12240 to 12242: what both tessellation shaders declare, they declare alike.
fn check_tessellation_agrees(shaders: &[Prepared<'_>]) -> Result<()> {
    let spacings = [Mode::SpacingEqual, Mode::SpacingFractionalEven, Mode::SpacingFractionalOdd];
    for (what, rivals) in
        [("spacing", &spacings[..]), ("order of vertices", &[Mode::VertexOrderCw, Mode::VertexOrderCcw])]
    {
        let declared: Vec<_> = rivals.iter().filter(|&&mode| declares(shaders, mode)).collect();
        ensure!(declared.len() < 2, Shader, "the tessellation shaders disagree on the {what}: {declared:?}";
            "declare it in the evaluation shader alone, or alike in both");
    }
    let sizes: Vec<_> =
        shaders.iter().filter_map(|shader| shader.reflection.mode(Mode::OutputVertices)?.first()).collect();
    ensure!(sizes.iter().all(|size| *size == sizes[0]), Shader,
        "the tessellation shaders disagree on the patch size: {sizes:?}";
        "declare it in the control shader alone, or alike in both");
    Ok(())
}

/// 08746, 00740 and 06264.
fn check_built_ins(producer: &Prepared<'_>, consumer: &Prepared<'_>) -> Result<()> {
    let outputs = &producer.reflection.built_in_outputs;
    let inputs = &consumer.reflection.built_in_inputs;
    if consumer.reflection.stage == Stage::FRAGMENT {
        let reads_id = inputs.iter().any(|input| input.which == BuiltIn::PrimitiveId && input.is_used);
        let writes_id = outputs.iter().any(|output| output.which == BuiltIn::PrimitiveId && output.is_used);
        ensure!(producer.reflection.stage != Stage::GEOMETRY || !reads_id || writes_id, Shader,
            "{consumer} reads the primitive's id, which {producer} does not pass on";
            "write `gl_PrimitiveID` before each `EmitVertex`");
        ensure!(producer.reflection.stage != Stage::MESH_EXT || !reads_id || producer.reflection.writes_primitive_id, Shader,
            "{consumer} reads the primitive's id, which {producer} does not write";
            "write `gl_PrimitiveID` in `gl_MeshPrimitivesEXT`");
        return Ok(());
    }
    let [written, read] = [outputs, inputs].map(|built_ins| {
        built_ins.iter().filter(|built_in| built_in.is_in_block).map(|built_in| built_in.which).collect::<Vec<_>>()
    });
    ensure!(written.is_empty() || read.is_empty() || written == read, Shader,
        "{producer} writes a block of {written:?}, but {consumer} reads one of {read:?}";
        "redeclare `gl_PerVertex` with the same members in both, or in neither");
    Ok(())
}

fn check_tessellation(device: &Device, shaders: &[Prepared<'_>]) -> Result<()> {
    let most = device.limits().max_tessellation_patch_size;
    shaders
        .iter()
        .try_for_each(|shader| check_count(shader, Mode::OutputVertices, most, "maxTessellationPatchSize"))?;
    let shapes = [Mode::Triangles, Mode::Quads, Mode::Isolines].into_iter().filter(|&shape| declares(shaders, shape));
    ensure!(shapes.count() == 1 && declares(shaders, Mode::OutputVertices), Shader,
        "the tessellation shaders do not declare one shape and a patch size";
        "write `layout(vertices = ..) out` in the first, and such as `layout(triangles) in` in the second");
    check_tessellation_agrees(shaders)?;
    device.need(declares(shaders, Mode::Isolines), Feature::TessellationIsolines, "isolines")?;
    device.need(declares(shaders, Mode::PointMode), Feature::TessellationPointMode, "`point_mode`")
}

/// The input that a geometry shader must declare.
fn geometry_input(topology: Topology, tessellation: &[Prepared<'_>]) -> Mode {
    match topology {
        Topology::PATCH_LIST if declares(tessellation, Mode::PointMode) => Mode::InputPoints,
        Topology::PATCH_LIST if declares(tessellation, Mode::Isolines) => Mode::InputLines,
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
    /// The stages in the order that they run, so the vertex, the task or the mesh shader is first.
    pub(super) fn stages(&self, device: &Device) -> Result<Vec<Prepared<'_>>> {
        let mut stages = self.shaders.iter().map(|shader| shader.prepare(device)).collect::<Result<Vec<_>>>()?;
        sort_by_key(&mut stages, |shader| match shader.reflection.stage {
            Stage::FRAGMENT => Stage::ALL,
            stage => stage,
        });
        let mut present = Stage::empty();
        for shader in &stages {
            ensure!(shader.reflection.stage != Stage::COMPUTE, Shader, "{shader} cannot draw";
                "use `Pipeline::compute`");
            ensure!(shader.reflection.stage < Stage::RAYGEN_KHR, Shader, "{shader} cannot draw";
                "use `Pipeline::ray_tracing`");
            ensure!(!present.contains(shader.reflection.stage), Shader, "{shader} is the second of its stage";
                "give each stage one shader");
            present |= shader.reflection.stage;
        }
        let has_meshes = present.intersects(Stage::TASK_EXT | Stage::MESH_EXT);
        if has_meshes {
            self.check_mesh_stages(&stages, present)?;
        }
        ensure!(has_meshes || present.contains(Stage::VERTEX), Shader, "the pipeline has no vertex shader";
            "add one, or a mesh shader, with `shader`");
        for [producer, consumer] in stages.array_windows() {
            check_link(device, producer, consumer)?;
            check_built_ins(producer, consumer)?;
        }

        let (topology, both) = (self.assembly.topology, Stage::TESSELLATION_CONTROL | Stage::TESSELLATION_EVALUATION);
        let parts = [
            present.contains(both),
            present.intersects(both),
            topology == Topology::PATCH_LIST,
            self.patch_size.is_some(),
        ];
        ensure!(parts == [parts[0]; 4], Shader,
            "the stages {present:?} and the topology {topology:?} tessellate only in part";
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
        let before_fragment = &stages[..stages.len() - usize::from(present.contains(Stage::FRAGMENT))];
        let (last, tessellation) =
            (&before_fragment[before_fragment.len() - 1], if parts[0] { &stages[1..3] } else { &[] });
        if !tessellation.is_empty() {
            check_tessellation(device, tessellation)?;
        }
        // Without the feature, later stages cannot write a size, and their points have the size 1.
        let can_size = device.has(Feature::ShaderTessellationAndGeometryPointSize);
        let needs_size = match last.reflection.stage {
            Stage::GEOMETRY => {
                let (input, limits) = (geometry_input(topology, tessellation), device.limits());
                ensure!(last.reflection.mode(input).is_some(), Shader,
                    "{topology:?} gives {last} {input:?}, which is not its input";
                    "change the topology or the shader's `layout(..) in`");
                check_count(
                    last,
                    Mode::OutputVertices,
                    limits.max_geometry_output_vertices,
                    "maxGeometryOutputVertices",
                )?;
                check_count(
                    last,
                    Mode::Invocations,
                    limits.max_geometry_shader_invocations,
                    "maxGeometryShaderInvocations",
                )?;
                can_size && last.reflection.mode(Mode::OutputPoints).is_some()
            }
            Stage::VERTEX => topology == Topology::POINT_LIST,
            _ => can_size && declares(tessellation, Mode::PointMode),
        };
        ensure!(!needs_size || last.reflection.writes_point_size, Shader, "{last} draws points without a size";
            "write `gl_PointSize`");
        Ok(stages)
    }
}
