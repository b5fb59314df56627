//! A task or a mesh shader against the device.

use ash::vk::ShaderStageFlags as Stage;
use spirv::{BuiltIn, Capability, ExecutionMode as Mode, ExecutionModel as Model, Op};

use super::workgroup::{WorkgroupLimits, check_workgroup};
use crate::device::arguments::within_limit;
use crate::device::{Feature, Profile};
use crate::error::{Result, ensure};
use crate::pipeline::reflect::{Module, Reflection, reachable};

/// How many workgroups of the task or the mesh stage can be started at once.
#[derive(Clone, Copy)]
pub(crate) struct GroupLimits {
    counts: [u32; 3],
    total: u32,
    is_task: bool,
}

impl GroupLimits {
    pub fn of(profile: &Profile, stage: Stage) -> Self {
        let (limits, is_task) = (&profile.info.mesh_shader, stage == Stage::TASK_EXT);
        match is_task {
            true => Self {
                counts: limits.max_task_work_group_count,
                total: limits.max_task_work_group_total_count,
                is_task,
            },
            false => Self {
                counts: limits.max_mesh_work_group_count,
                total: limits.max_mesh_work_group_total_count,
                is_task,
            },
        }
    }

    /// Whether [`check`](Self::check) passes.
    #[inline(always)]
    pub fn allow(&self, [x, y, z]: [u32; 3]) -> bool {
        let total = (u64::from(x) * u64::from(y)).saturating_mul(z.into());
        x <= self.counts[0] && y <= self.counts[1] && z <= self.counts[2] && total <= self.total.into()
    }

    /// 07299 to 07302 and 07322 to 07329.
    pub fn check(&self, groups: [u32; 3]) -> Result<()> {
        let stage = if self.is_task { "Task" } else { "Mesh" };
        ensure!(self.allow(groups), InvalidArgument,
            "{groups:?} workgroups are past the device's limit of {:?} (max{stage}WorkGroupCount), or of {} in all \
             (max{stage}WorkGroupTotalCount)", self.counts, self.total;
            "start fewer at once");
        Ok(())
    }
}

/// What waits for a pipeline's constants.
pub(crate) fn check_mesh_stage(profile: &Profile, reflection: &Reflection) -> Result<()> {
    let (limits, stage) = (&profile.info.mesh_shader, reflection.stage);
    let (payload, is_task) = (reflection.payload_bytes, stage == Stage::TASK_EXT);
    let feature = if is_task { Feature::TaskShader } else { Feature::MeshShader };
    profile.need(true, feature, format_args!("a {stage:?} shader"))?;
    // 10153. The property that allows them is newer than `ash`.
    ensure!(reflection.mode(Mode::DerivativeGroupLinearNV).or(reflection.mode(Mode::DerivativeGroupQuadsNV)).is_none(),
        Unsupported, "the {stage:?} shader takes derivatives"; "work out the gradients, and sample with `textureGrad`");
    let within = |what, bytes: u64, limit: u32, name| within_limit(what, bytes, limit.into(), name);
    let (both, with_shared) =
        ("the size of the payload and the shared memory in bytes", payload.saturating_add(reflection.shared_bytes));
    if is_task {
        let workgroup = WorkgroupLimits {
            stage: "Task",
            size: limits.max_task_work_group_size,
            invocations: limits.max_task_work_group_invocations,
            shared_bytes: limits.max_task_shared_memory_size,
        };
        check_workgroup(reflection, workgroup)?;
        within("the size of the payload in bytes", payload, limits.max_task_payload_size, "maxTaskPayloadSize")?;
        within(both, with_shared, limits.max_task_payload_and_shared_memory_size, "maxTaskPayloadAndSharedMemorySize")?;
        return Ok(());
    }
    let workgroup = WorkgroupLimits {
        stage: "Mesh",
        size: limits.max_mesh_work_group_size,
        invocations: limits.max_mesh_work_group_invocations,
        shared_bytes: limits.max_mesh_shared_memory_size,
    };
    check_workgroup(reflection, workgroup)?;
    within(both, with_shared, limits.max_mesh_payload_and_shared_memory_size, "maxMeshPayloadAndSharedMemorySize")?;

    let declared = |mode| if let Some(&[count]) = reflection.mode(mode) { count } else { 0 };
    let (vertices, primitives) = (declared(Mode::OutputVertices), declared(Mode::OutputPrimitivesEXT));
    let bytes = |count: u32, granularity: u32, is_per_primitive| {
        16 * u64::from(count).next_multiple_of(granularity.max(1).into())
            * output_locations(reflection, is_per_primitive)
    };
    let outputs = bytes(vertices, limits.mesh_output_per_vertex_granularity, false)
        + bytes(primitives, limits.mesh_output_per_primitive_granularity, true);
    within("the size of the outputs in bytes", outputs, limits.max_mesh_output_memory_size, "maxMeshOutputMemorySize")?;
    within(
        "the size of the payload and the outputs in bytes",
        payload.saturating_add(outputs),
        limits.max_mesh_payload_and_output_memory_size,
        "maxMeshPayloadAndOutputMemorySize",
    )
}

/// The locations that one vertex or one primitive takes, with its built-ins packed.
fn output_locations(reflection: &Reflection, is_per_primitive: bool) -> u64 {
    let (mut locations, mut next, mut components) = (0, 0, 0);
    for &((location, _), ref output) in &reflection.outputs {
        if output.is_per_primitive == is_per_primitive {
            let end = location + output.locations();
            locations += end.saturating_sub(location.max(next));
            next = end.max(next);
        }
    }
    for built_in in &reflection.built_in_outputs {
        // glslang declares every member of `gl_MeshVerticesEXT`, used or not.
        let (is_of_primitive, count) = match built_in.which {
            BuiltIn::PointSize if !reflection.writes_point_size => continue,
            BuiltIn::ClipDistance if !reflection.declares(Capability::ClipDistance) => continue,
            BuiltIn::CullDistance if !reflection.declares(Capability::CullDistance) => continue,
            BuiltIn::PrimitivePointIndicesEXT
            | BuiltIn::PrimitiveLineIndicesEXT
            | BuiltIn::PrimitiveTriangleIndicesEXT => continue,
            BuiltIn::Position | BuiltIn::PointSize | BuiltIn::ClipDistance | BuiltIn::CullDistance => {
                (false, built_in.components)
            }
            _ => (true, 1),
        };
        components += if is_of_primitive == is_per_primitive { u64::from(count) } else { 0 };
    }
    u64::from(locations) + components.div_ceil(4)
}

/// 07115 and 07116, and 07299 to 07302, 07332 and 07333 for the counts that are constants. They hold for every entry
/// point, whether a pipeline uses it or not.
pub(super) fn check_mesh_counts(profile: &Profile, module: &Module<'_>) -> Result<()> {
    let (limits, known) = (&profile.info.mesh_shader, |id| module.constants.get(id).unwrap_or(0));
    for &instruction in module.globals() {
        let (Op::EntryPoint, &[model, function, ..]) = instruction else { continue };
        if model != Model::TaskEXT as u32 && model != Model::MeshEXT as u32 {
            continue;
        }
        let declared = |mode: Mode| {
            let start = [function, mode as u32];
            let found =
                module.globals().iter().find(|(op, operands)| *op == Op::ExecutionMode && operands.starts_with(&start));
            found.and_then(|(_, operands)| operands.get(2).copied()).unwrap_or(0)
        };
        let most = [declared(Mode::OutputVertices), declared(Mode::OutputPrimitivesEXT)];
        within_limit("`max_vertices`", most[0], limits.max_mesh_output_vertices, "maxMeshOutputVertices")?;
        within_limit("`max_primitives`", most[1], limits.max_mesh_output_primitives, "maxMeshOutputPrimitives")?;
        for instruction in reachable(module.functions(), function) {
            match instruction {
                (Op::EmitMeshTasksEXT, &[x, y, z, ..]) => {
                    GroupLimits::of(profile, Stage::MESH_EXT).check([known(x), known(y), known(z)])?;
                }
                (Op::SetMeshOutputsEXT, &[vertices, primitives]) => {
                    for (what, count, most) in
                        [("vertices", known(vertices), most[0]), ("primitives", known(primitives), most[1])]
                    {
                        ensure!(count <= most, Shader,
                            "the mesh shader puts out {count} {what}, but declares at most {most}"; "raise `max_{what}`");
                    }
                }
                _ => {}
            }
        }
    }
    Ok(())
}
