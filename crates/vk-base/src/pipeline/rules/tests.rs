//! The rules that neither software driver is poor enough to break, on devices that are made up.

use ash::vk;
use vk_glsl::{Compiler, Stage};

use super::*;
use crate::device::Feature;
use crate::pipeline::capability::check_capabilities;
use crate::pipeline::reflect::Reflection;

fn rich_device() -> Profile {
    let mut profile = Profile::default();
    Feature::ALL.iter().for_each(|&feature| profile.features.enable(feature));
    profile.info.api_version = vk::API_VERSION_1_3;
    profile.info.v11.subgroup_supported_operations = vk::SubgroupFeatureFlags::from_raw(!0);
    profile.info.v11.subgroup_supported_stages = vk::ShaderStageFlags::ALL;
    profile.info.v11.subgroup_quad_operations_in_all_stages = vk::TRUE;
    let limits = &mut profile.info.properties.limits;
    limits.max_vertex_output_components = 64;
    limits.max_fragment_input_components = 64;
    limits.max_fragment_output_attachments = 4;
    limits.max_fragment_combined_output_resources = 4;
    limits.max_sample_mask_words = 1;
    profile
}

fn check(profile: &Profile, stage: Stage, text: &str) -> Result<()> {
    let compiled = Compiler::new().compile_source("test", stage, &format!("#version 460\n{text}")).unwrap();
    let module = Module::of(compiled.words(), None)?;
    check_capabilities(profile, &module.instructions)?;
    check_module(profile, &module)?;
    check_stage(profile, &module, &Reflection::of(&module, "main", None)?)
}

#[track_caller]
fn refused_only_after(change: fn(&mut Profile), stage: Stage, text: &str, words: &str) {
    let mut profile = rich_device();
    check(&profile, stage, text).unwrap();
    change(&mut profile);
    let error = check(&profile, stage, text).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn quad_operations_keep_to_their_stages() {
    refused_only_after(
        |profile| profile.info.v11.subgroup_quad_operations_in_all_stages = vk::FALSE,
        Stage::Vertex,
        "#extension GL_KHR_shader_subgroup_quad : require\nvoid main() { int x = subgroupQuadSwapDiagonal(1); }",
        "quad operations",
    );
}

#[test]
fn a_fragment_shaders_outputs_are_counted_together() {
    refused_only_after(
        |profile| profile.info.properties.limits.max_fragment_combined_output_resources = 3,
        Stage::Fragment,
        "layout(location = 0) out vec4 colors[2];
        layout(binding = 0) buffer Count { uint count; };
        layout(binding = 1, r32f) uniform image2D picture;
        layout(binding = 2) buffer OnlyRead { float value; };
        void main() { atomicAdd(count, 1); imageStore(picture, ivec2(0), colors[1] = vec4(value)); }",
        "maxFragmentCombinedOutputResources",
    );
}

#[test]
fn the_sample_mask_keeps_to_its_words() {
    refused_only_after(
        |profile| profile.info.properties.limits.max_sample_mask_words = 0,
        Stage::Fragment,
        "void main() { gl_SampleMask[0] = 1; }",
        "maxSampleMaskWords",
    );
}

#[test]
fn the_portability_subset_may_lack_interpolation_functions() {
    refused_only_after(
        |profile| profile.features.portability.shader_sample_rate_interpolation_functions = vk::FALSE,
        Stage::Fragment,
        "layout(location = 0) in float fog; void main() { float x = interpolateAtCentroid(fog); }",
        "interpolateAt",
    );
}

#[test]
fn two_variables_share_an_input_attachment_only_as_depth_and_stencil() {
    let with = |second: &str| {
        let text = format!(
            "layout(binding = 0, input_attachment_index = 0) uniform subpassInput first[2];
            layout(binding = 1, {second} second;
            void main() {{ gl_FragDepth = subpassLoad(first[0]).x + subpassLoad(second).x; }}"
        );
        check(&rich_device(), Stage::Fragment, &text)
    };
    with("input_attachment_index = 2) uniform subpassInput").unwrap();
    with("input_attachment_index = 1) uniform usubpassInput").unwrap();
    let error = with("input_attachment_index = 1) uniform subpassInput").unwrap_err();
    assert!(error.problem().contains("both read input attachment 1"), "{error}");
}
