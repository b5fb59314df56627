//! The buffer usages of ray tracing.

use ash::vk::BufferUsageFlags as Usage;

use crate::device::{Device, Feature};
use crate::error::Result;

const FOR_STRUCTURES: Usage = Usage::from_raw(
    Usage::ACCELERATION_STRUCTURE_STORAGE_KHR.as_raw()
        | Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR.as_raw(),
);

/// Checks the features that a buffer's usage needs, and returns those of its flags that are for ray tracing.
#[inline]
pub(in crate::resource) fn check_usage(device: &Device, usage: Usage) -> Result<Usage> {
    let own = usage & (FOR_STRUCTURES | Usage::SHADER_BINDING_TABLE_KHR);
    if !own.is_empty() {
        let what = format_args!("the usage {own:?}");
        device.need(own.intersects(FOR_STRUCTURES), Feature::AccelerationStructure, what)?;
        device.need(own.contains(Usage::SHADER_BINDING_TABLE_KHR), Feature::RayTracingPipeline, what)?;
    }
    Ok(own)
}

/// Builds want aligned addresses, which a driver's requirements for the buffer need not ensure.
#[inline]
pub(in crate::resource) fn alignment_for(usage: Usage) -> u64 {
    if usage.intersects(FOR_STRUCTURES) { 256 } else { 1 }
}
