//! The pipeline stages that a queue has.

use ash::vk::{self, PipelineStageFlags as Stage};

use super::{Feature, Profile};
use crate::tracking::Accesses;

pub(crate) const FRAGMENT_TESTS: Stage =
    Stage::from_raw(Stage::EARLY_FRAGMENT_TESTS.as_raw() | Stage::LATE_FRAGMENT_TESTS.as_raw());
pub(crate) const TESSELLATION: Stage =
    Stage::from_raw(Stage::TESSELLATION_CONTROL_SHADER.as_raw() | Stage::TESSELLATION_EVALUATION_SHADER.as_raw());

/// The stages that exist only with a feature.
pub(crate) const OPTIONAL_STAGES: [(Stage, Feature); 7] = [
    (Stage::GEOMETRY_SHADER, Feature::GeometryShader),
    (TESSELLATION, Feature::TessellationShader),
    (Stage::TASK_SHADER_EXT, Feature::TaskShader),
    (Stage::MESH_SHADER_EXT, Feature::MeshShader),
    (Stage::CONDITIONAL_RENDERING_EXT, Feature::ConditionalRendering),
    (Stage::RAY_TRACING_SHADER_KHR, Feature::RayTracingPipeline),
    (Stage::ACCELERATION_STRUCTURE_BUILD_KHR, Feature::AccelerationStructure),
];

pub(crate) fn graphics_stages() -> Stage {
    Stage::DRAW_INDIRECT
        | Stage::VERTEX_INPUT
        | Stage::VERTEX_SHADER
        | TESSELLATION
        | Stage::GEOMETRY_SHADER
        | Stage::TASK_SHADER_EXT
        | Stage::MESH_SHADER_EXT
        | Stage::CONDITIONAL_RENDERING_EXT
        | Stage::FRAGMENT_SHADER
        | FRAGMENT_TESTS
        | Stage::COLOR_ATTACHMENT_OUTPUT
        | Stage::ALL_GRAPHICS
}

pub(crate) fn stages_of(abilities: vk::QueueFlags) -> Stage {
    use vk::QueueFlags as Can;
    let only_if = |needed, stages| if abilities.intersects(needed) { stages } else { Stage::empty() };
    Stage::TOP_OF_PIPE
        | Stage::BOTTOM_OF_PIPE
        | Stage::ALL_COMMANDS
        | Stage::HOST
        | only_if(Can::GRAPHICS | Can::COMPUTE | Can::TRANSFER, Stage::TRANSFER)
        | only_if(Can::COMPUTE, Stage::COMPUTE_SHADER | Stage::DRAW_INDIRECT | Stage::CONDITIONAL_RENDERING_EXT)
        | only_if(Can::COMPUTE, Stage::RAY_TRACING_SHADER_KHR | Stage::ACCELERATION_STRUCTURE_BUILD_KHR)
        | only_if(Can::GRAPHICS, graphics_stages())
}

/// The stages that commands on a queue with `abilities` may name.
pub(super) fn usable_stages(profile: &Profile, abilities: vk::QueueFlags) -> Stage {
    let mut stages = stages_of(abilities);
    for (optional, feature) in OPTIONAL_STAGES {
        if !profile.features.has(feature) {
            stages &= !optional;
        }
    }
    stages
}

/// The accesses that such commands can make.
pub(crate) fn usable_accesses(profile: &Profile, abilities: vk::QueueFlags) -> Accesses {
    let all = Accesses::of_stages(usable_stages(profile, abilities) & !(Stage::ALL_COMMANDS | Stage::ALL_GRAPHICS));
    let traces = Accesses::of_stages(Stage::RAY_TRACING_SHADER_KHR | Stage::ACCELERATION_STRUCTURE_BUILD_KHR);
    let ray_queries = Accesses::of_flags(vk::AccessFlags2::ACCELERATION_STRUCTURE_READ_KHR).without(traces);
    if profile.features.has(Feature::RayQuery) { all } else { all.without(ray_queries) }
}

/// Accesses as they may stand beside any stages. Without ray queries, no other shader stage may be named beside a read
/// of an acceleration structure, and a command's barriers share their stages.
pub(crate) fn flags_for_shared_stages(profile: &Profile, flags: vk::AccessFlags) -> vk::AccessFlags {
    let read = vk::AccessFlags::ACCELERATION_STRUCTURE_READ_KHR;
    let is_allowed = !flags.contains(read) || profile.features.has(Feature::RayQuery);
    if is_allowed { flags } else { flags & !read | vk::AccessFlags::MEMORY_READ }
}
