//! The device's limits on the descriptors of a pipeline layout.

use ash::vk::{DescriptorType as Kind, ShaderStageFlags as Stage};

use super::DescriptorSetLayout;
use crate::device::Device;
use crate::device::arguments::within_limit;
use crate::error::Result;

/// A limit on the sets that are not updated after a bind, and one on all sets.
type Limits = [u32; 2];

/// The descriptors of some types, with their limits for one stage and for all.
type Class = (&'static str, &'static [Kind], Limits, Limits);

#[rustfmt::skip]
fn classes(device: &Device) -> [Class; 9] {
    let (l, v12, v13) = (device.limits(), &device.profile.info.v12, &device.profile.info.v13);
    [
        ("samplers", &[Kind::SAMPLER, Kind::COMBINED_IMAGE_SAMPLER],
            [l.max_per_stage_descriptor_samplers, v12.max_per_stage_descriptor_update_after_bind_samplers],
            [l.max_descriptor_set_samplers, v12.max_descriptor_set_update_after_bind_samplers]),
        ("uniform buffers", &[Kind::UNIFORM_BUFFER, Kind::UNIFORM_BUFFER_DYNAMIC],
            [l.max_per_stage_descriptor_uniform_buffers, v12.max_per_stage_descriptor_update_after_bind_uniform_buffers],
            [l.max_descriptor_set_uniform_buffers, v12.max_descriptor_set_update_after_bind_uniform_buffers]),
        ("storage buffers", &[Kind::STORAGE_BUFFER, Kind::STORAGE_BUFFER_DYNAMIC],
            [l.max_per_stage_descriptor_storage_buffers, v12.max_per_stage_descriptor_update_after_bind_storage_buffers],
            [l.max_descriptor_set_storage_buffers, v12.max_descriptor_set_update_after_bind_storage_buffers]),
        ("sampled images", &[Kind::COMBINED_IMAGE_SAMPLER, Kind::SAMPLED_IMAGE, Kind::UNIFORM_TEXEL_BUFFER],
            [l.max_per_stage_descriptor_sampled_images, v12.max_per_stage_descriptor_update_after_bind_sampled_images],
            [l.max_descriptor_set_sampled_images, v12.max_descriptor_set_update_after_bind_sampled_images]),
        ("storage images", &[Kind::STORAGE_IMAGE, Kind::STORAGE_TEXEL_BUFFER],
            [l.max_per_stage_descriptor_storage_images, v12.max_per_stage_descriptor_update_after_bind_storage_images],
            [l.max_descriptor_set_storage_images, v12.max_descriptor_set_update_after_bind_storage_images]),
        ("input attachments", &[Kind::INPUT_ATTACHMENT],
            [l.max_per_stage_descriptor_input_attachments,
             v12.max_per_stage_descriptor_update_after_bind_input_attachments],
            [l.max_descriptor_set_input_attachments, v12.max_descriptor_set_update_after_bind_input_attachments]),
        ("dynamic uniform buffers", &[Kind::UNIFORM_BUFFER_DYNAMIC],
            [u32::MAX; 2], [l.max_descriptor_set_uniform_buffers_dynamic; 2]),
        ("dynamic storage buffers", &[Kind::STORAGE_BUFFER_DYNAMIC],
            [u32::MAX; 2], [l.max_descriptor_set_storage_buffers_dynamic; 2]),
        ("inline uniform blocks", &[Kind::INLINE_UNIFORM_BLOCK],
            [v13.max_per_stage_descriptor_inline_uniform_blocks,
             v13.max_per_stage_descriptor_update_after_bind_inline_uniform_blocks],
            [v13.max_descriptor_set_inline_uniform_blocks,
             v13.max_descriptor_set_update_after_bind_inline_uniform_blocks]),
    ]
}

#[cfg(feature = "ray-tracing")]
#[rustfmt::skip]
fn structure_class(device: &Device) -> Class {
    let l = &device.profile.info.rays.structures;
    ("acceleration structures", &[Kind::ACCELERATION_STRUCTURE_KHR],
        [l.max_per_stage_descriptor_acceleration_structures, l.max_per_stage_descriptor_update_after_bind_acceleration_structures],
        [l.max_descriptor_set_acceleration_structures, l.max_descriptor_set_update_after_bind_acceleration_structures])
}

/// Counts the descriptors of some types that some stages see, for each of the [`Limits`].
fn count(sets: &[&DescriptorSetLayout], is_counted: &dyn Fn(Kind) -> bool, stages: Stage) -> [u32; 2] {
    let mut counts = [0, 0];
    for set in sets {
        for binding in &set.0.bindings {
            if is_counted(binding.kind) && binding.stages.intersects(stages) {
                counts[0] += if set.is_updated_after_bind() { 0 } else { binding.descriptor_count() };
                counts[1] += binding.descriptor_count();
            }
        }
    }
    counts
}

fn check(what: std::fmt::Arguments<'_>, counts: [u32; 2], limits: Limits, names: [&str; 2]) -> Result<()> {
    within_limit(what, counts[0], limits[0], names[0])?;
    within_limit(what, counts[1], limits[0].max(limits[1]), names[1])
}

pub(super) fn check_descriptor_limits(device: &Device, sets: &[&DescriptorSetLayout]) -> Result<()> {
    let stages = (0..=Stage::CALLABLE_KHR.as_raw().ilog2()).map(|bit| Stage::from_raw(1 << bit));
    let classes = classes(device);
    #[cfg(feature = "ray-tracing")]
    let classes = classes.into_iter().chain([structure_class(device)]);
    for (name, kinds, per_stage, in_all) in classes {
        let count = |stages| count(sets, &|kind| kinds.contains(&kind), stages);
        let names = ["maxDescriptorSet*", "maxDescriptorSetUpdateAfterBind*"];
        check(format_args!("the number of {name}"), count(Stage::ALL), in_all, names)?;
        for stage in stages.clone() {
            let names = ["maxPerStageDescriptor*", "maxPerStageDescriptorUpdateAfterBind*"];
            check(format_args!("the number of {name} in {stage:?}"), count(stage), per_stage, names)?;
        }
    }
    for stage in stages {
        check_resources(device, format_args!("the number of resources in {stage:?}"), sets, stage, 0)?;
    }
    let mut bytes = 0;
    for set in sets {
        set.0.bindings.iter().for_each(|binding| bytes += if binding.is_inline() { binding.count.into() } else { 0 });
    }
    let most = u64::from(device.profile.info.v13.max_inline_uniform_total_size);
    within_limit("the size of the inline uniform blocks", bytes, most, "maxInlineUniformTotalSize")
}

/// Checks the limits on all resources of a stage, which has `others` besides its descriptors.
pub(super) fn check_resources(
    device: &Device,
    what: std::fmt::Arguments<'_>,
    sets: &[&DescriptorSetLayout],
    stage: Stage,
    others: u32,
) -> Result<()> {
    let counts = count(sets, &|kind| kind != Kind::SAMPLER && kind <= Kind::INPUT_ATTACHMENT, stage);
    let limits =
        [device.limits().max_per_stage_resources, device.profile.info.v12.max_per_stage_update_after_bind_resources];
    check(
        what,
        [counts[0] + others, counts[1] + others],
        limits,
        ["maxPerStageResources", "maxPerStageUpdateAfterBindResources"],
    )
}
