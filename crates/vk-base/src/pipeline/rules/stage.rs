//! One entry point against the device's limits for its stage.

use ash::vk::{DescriptorType as Kind, ShaderStageFlags as Stage};
use spirv::{BuiltIn, Capability, ExecutionModel, Op};

use super::subgroups;
use crate::device::arguments::within_limit;
use crate::device::{Numeric, Profile};
use crate::error::{Result, ensure};
use crate::pipeline::reflect::{BuiltInVariable, Module, Reflection, Varyings, location_count, reachable, stage_of};
use crate::pipeline::spirv::literal_string;
use crate::sorted::sort_by_key;

/// [`check_stage`] before there is a pipeline. A module of several entry points may hold one that this device never
/// runs, so each of those waits for its pipeline.
pub(crate) fn check_sole_stage(profile: &Profile, module: &Module<'_>) -> Result<()> {
    let mut entries = module.globals().iter().filter(|(op, _)| *op == Op::EntryPoint);
    if let (Some((_, [model, _, name @ ..])), None) = (entries.next(), entries.next())
        && stage_of(ExecutionModel::from_u32(*model)).is_ok()
    {
        check_stage(profile, module, &Reflection::of(module, &String::from_utf8_lossy(&literal_string(name)), None)?)?;
    }
    Ok(())
}

pub(crate) fn check_stage(profile: &Profile, module: &Module<'_>, reflection: &Reflection) -> Result<()> {
    subgroups::check_stage(profile, reflection.stage, &reachable(module.functions(), reflection.function))?;
    check_built_in_arrays(profile, reflection, &reflection.built_in_inputs)?;
    check_built_in_arrays(profile, reflection, &reflection.built_in_outputs)?;
    check_locations(profile, reflection)?;
    if reflection.stage == Stage::FRAGMENT {
        check_fragment_outputs(profile, reflection)?;
        check_input_attachments(reflection)?;
    }
    Ok(())
}

/// The components up to the last one that is used, and those of the block of built-ins.
fn component_count(varyings: &Varyings, built_ins: &[BuiltInVariable]) -> u32 {
    let ends = varyings.iter().map(|&((location, first), ref varying)| {
        location.saturating_mul(4).saturating_add(first).saturating_add(varying.words())
    });
    let in_block = built_ins.iter().filter(|built_in| built_in.is_in_block).map(|built_in| built_in.components);
    in_block.fold(ends.max().unwrap_or(0), u32::saturating_add)
}

/// 06272.
fn check_locations(profile: &Profile, reflection: &Reflection) -> Result<()> {
    let limits = profile.info.limits();
    let [most_inputs, most_outputs] = match reflection.stage {
        Stage::COMPUTE => return Ok(()),
        Stage::TASK_EXT | Stage::MESH_EXT => [0, profile.info.mesh_shader.max_mesh_output_components],
        rays if rays >= Stage::RAYGEN_KHR => return Ok(()),
        Stage::VERTEX => [limits.max_vertex_input_attributes.saturating_mul(4), limits.max_vertex_output_components],
        Stage::TESSELLATION_CONTROL => [
            limits.max_tessellation_control_per_vertex_input_components,
            limits.max_tessellation_control_per_vertex_output_components,
        ],
        Stage::TESSELLATION_EVALUATION => {
            [limits.max_tessellation_evaluation_input_components, limits.max_tessellation_evaluation_output_components]
        }
        Stage::GEOMETRY => [limits.max_geometry_input_components, limits.max_geometry_output_components],
        _ => [limits.max_fragment_input_components, limits.max_fragment_output_attachments.saturating_mul(4)],
    };
    let shader = format_args!("the {:?} shader", reflection.stage);
    for (side, varyings, built_ins, most, name) in [
        ("input", &reflection.inputs, &reflection.built_in_inputs, most_inputs, "max*InputComponents"),
        ("output", &reflection.outputs, &reflection.built_in_outputs, most_outputs, "max*OutputComponents"),
    ] {
        within_limit(
            format_args!("the number of {side} locations of {shader}"),
            location_count(varyings),
            most / 4,
            name,
        )?;
        let components = component_count(varyings, built_ins);
        within_limit(
            format_args!("the number of {side} components of {shader}, with its built-ins,"),
            components,
            most,
            name,
        )?;
    }
    Ok(())
}

/// 00708 to 00711.
fn check_built_in_arrays(profile: &Profile, reflection: &Reflection, built_ins: &[BuiltInVariable]) -> Result<()> {
    let length = |which| built_ins.iter().find(|built_in| built_in.which == which).map_or(0, |found| found.components);
    // glslang declares both kinds of distance in every shader, but the capability only for one that is used.
    let distances = |which, capability| if reflection.declares(capability) { length(which) } else { 0 };
    let clip = distances(BuiltIn::ClipDistance, Capability::ClipDistance);
    let cull = distances(BuiltIn::CullDistance, Capability::CullDistance);
    let limits = profile.info.limits();
    let combined = limits.max_combined_clip_and_cull_distances;
    for (what, length, limit, name) in [
        ("clip distances", clip, limits.max_clip_distances, "maxClipDistances"),
        ("cull distances", cull, limits.max_cull_distances, "maxCullDistances"),
        ("clip and cull distances", clip.saturating_add(cull), combined, "maxCombinedClipAndCullDistances"),
        ("sample mask words", length(BuiltIn::SampleMask), limits.max_sample_mask_words, "maxSampleMaskWords"),
    ] {
        within_limit(format_args!("the number of {what} in the {:?} shader", reflection.stage), length, limit, name)?;
    }
    Ok(())
}

/// 06428.
fn check_fragment_outputs(profile: &Profile, reflection: &Reflection) -> Result<()> {
    let mut locations: Vec<_> = reflection.outputs.keys().map(|(location, _)| location).collect();
    locations.dedup();
    let written = reflection.resources.iter().filter(|resource| {
        matches!(resource.kind, Kind::STORAGE_BUFFER | Kind::STORAGE_IMAGE)
            && (resource.usage.writes || resource.usage.is_atomic)
    });
    within_limit(
        "the number of attachments, storage buffers and storage images that the fragment shader writes",
        locations.len() + written.count(),
        profile.info.limits().max_fragment_combined_output_resources as usize,
        "maxFragmentCombinedOutputResources",
    )
}

/// 08727. One attachment can serve two variables only as its depth and its stencil.
fn check_input_attachments(reflection: &Reflection) -> Result<()> {
    let mut read: Vec<_> = reflection
        .resources
        .iter()
        .filter_map(|resource| {
            Some((resource.texels.numeric == Some(Numeric::Float), resource.input_attachment?, resource))
        })
        .collect();
    sort_by_key(&mut read, |&(is_float, index, _)| (is_float, index));
    for [(is_float, first, one), (is_other_float, index, other)] in read.array_windows() {
        ensure!(is_float != is_other_float || *index >= first.saturating_add(one.count.max(1)), Shader,
            "`{}` and `{}` both read input attachment {index}", one.name, other.name;
            "read it through one variable");
    }
    Ok(())
}
