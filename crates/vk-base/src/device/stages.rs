//! The pipeline stages that a queue has.

use ash::vk::{self, PipelineStageFlags as Stage};

use super::{Feature, Profile};

pub(crate) const FRAGMENT_TESTS: Stage =
    Stage::from_raw(Stage::EARLY_FRAGMENT_TESTS.as_raw() | Stage::LATE_FRAGMENT_TESTS.as_raw());
pub(crate) const TESSELLATION: Stage =
    Stage::from_raw(Stage::TESSELLATION_CONTROL_SHADER.as_raw() | Stage::TESSELLATION_EVALUATION_SHADER.as_raw());

pub(crate) fn graphics_stages() -> Stage {
    Stage::DRAW_INDIRECT
        | Stage::VERTEX_INPUT
        | Stage::VERTEX_SHADER
        | TESSELLATION
        | Stage::GEOMETRY_SHADER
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
        | only_if(Can::COMPUTE, Stage::COMPUTE_SHADER | Stage::DRAW_INDIRECT)
        | only_if(Can::GRAPHICS, graphics_stages())
}

/// The stages that commands on a queue with `abilities` may name.
pub(super) fn usable_stages(profile: &Profile, abilities: vk::QueueFlags) -> Stage {
    let unless = |feature, stages| if profile.features.has(feature) { Stage::empty() } else { stages };
    let disabled =
        unless(Feature::GeometryShader, Stage::GEOMETRY_SHADER) | unless(Feature::TessellationShader, TESSELLATION);
    stages_of(abilities) & !disabled
}
