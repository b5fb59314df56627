//! What a module's capabilities ask of the device.

use ash::vk::SubgroupFeatureFlags as Subgroup;
use spirv::{Capability, Op};

use super::spirv::instructions;
use crate::device::{Device, Feature};
use crate::error::{Result, ensure};

/// Checks that the module is whole, and that the device has each capability of core Vulkan that it declares.
pub(super) fn check_capabilities(device: &Device, words: &[u32]) -> Result<()> {
    let declared = instructions(words)?.into_iter().filter(|(op, _)| *op == Op::Capability);
    for capability in declared.filter_map(|(_, operands)| Capability::from_u32(*operands.first()?)) {
        feature_for(capability).map_or(Ok(()), |feature| device.need(true, feature, "the shader"))?;
        // The subgroup capabilities are in the order of their flags.
        if let Some(bit @ 0..8) = (capability as u32).checked_sub(Capability::GroupNonUniform as u32) {
            let (needed, has) = (Subgroup::from_raw(1 << bit), device.profile.info.v11.subgroup_supported_operations);
            ensure!(has.contains(needed), Unsupported,
                "the shader uses {needed:?} subgroup operations, and the device has {has:?}";
                "do without them");
        }
    }
    Ok(())
}

/// The feature that a capability of core Vulkan needs.
fn feature_for(capability: Capability) -> Option<Feature> {
    use {Capability as C, Feature as F};
    Some(match capability {
        C::Geometry => F::GeometryShader,
        C::Tessellation => F::TessellationShader,
        C::Float16 => F::ShaderFloat16,
        C::Float64 => F::ShaderFloat64,
        C::Int8 => F::ShaderInt8,
        C::Int16 => F::ShaderInt16,
        C::Int64 => F::ShaderInt64,
        C::Int64Atomics => F::ShaderBufferInt64Atomics,
        C::TessellationPointSize | C::GeometryPointSize => F::ShaderTessellationAndGeometryPointSize,
        C::ImageGatherExtended => F::ShaderImageGatherExtended,
        C::StorageImageMultisample | C::ImageMSArray => F::ShaderStorageImageMultisample,
        C::UniformBufferArrayDynamicIndexing => F::ShaderUniformBufferArrayDynamicIndexing,
        C::SampledImageArrayDynamicIndexing => F::ShaderSampledImageArrayDynamicIndexing,
        C::StorageBufferArrayDynamicIndexing => F::ShaderStorageBufferArrayDynamicIndexing,
        C::StorageImageArrayDynamicIndexing => F::ShaderStorageImageArrayDynamicIndexing,
        C::ClipDistance => F::ShaderClipDistance,
        C::CullDistance => F::ShaderCullDistance,
        C::ImageCubeArray | C::SampledCubeArray => F::ImageCubeArray,
        C::SampleRateShading | C::InterpolationFunction => F::SampleRateShading,
        C::MinLod => F::ShaderResourceMinLod,
        C::StorageImageReadWithoutFormat => F::ShaderStorageImageReadWithoutFormat,
        C::StorageImageWriteWithoutFormat => F::ShaderStorageImageWriteWithoutFormat,
        C::MultiViewport => F::MultiViewport,
        C::DrawParameters => F::ShaderDrawParameters,
        C::MultiView => F::Multiview,
        C::VariablePointersStorageBuffer => F::VariablePointersStorageBuffer,
        C::VariablePointers => F::VariablePointers,
        C::ShaderViewportIndex => F::ShaderOutputViewportIndex,
        C::ShaderLayer => F::ShaderOutputLayer,
        C::StorageBuffer16BitAccess => F::StorageBuffer16BitAccess,
        C::UniformAndStorageBuffer16BitAccess => F::UniformAndStorageBuffer16BitAccess,
        C::StoragePushConstant16 => F::StoragePushConstant16,
        C::StorageInputOutput16 => F::StorageInputOutput16,
        C::StorageBuffer8BitAccess => F::StorageBuffer8BitAccess,
        C::UniformAndStorageBuffer8BitAccess => F::UniformAndStorageBuffer8BitAccess,
        C::StoragePushConstant8 => F::StoragePushConstant8,
        C::RuntimeDescriptorArray => F::RuntimeDescriptorArray,
        C::UniformBufferArrayNonUniformIndexing => F::ShaderUniformBufferArrayNonUniformIndexing,
        C::SampledImageArrayNonUniformIndexing => F::ShaderSampledImageArrayNonUniformIndexing,
        C::StorageBufferArrayNonUniformIndexing => F::ShaderStorageBufferArrayNonUniformIndexing,
        C::StorageImageArrayNonUniformIndexing => F::ShaderStorageImageArrayNonUniformIndexing,
        C::InputAttachmentArrayDynamicIndexing => F::ShaderInputAttachmentArrayDynamicIndexing,
        C::UniformTexelBufferArrayDynamicIndexing => F::ShaderUniformTexelBufferArrayDynamicIndexing,
        C::StorageTexelBufferArrayDynamicIndexing => F::ShaderStorageTexelBufferArrayDynamicIndexing,
        C::InputAttachmentArrayNonUniformIndexing => F::ShaderInputAttachmentArrayNonUniformIndexing,
        C::UniformTexelBufferArrayNonUniformIndexing => F::ShaderUniformTexelBufferArrayNonUniformIndexing,
        C::StorageTexelBufferArrayNonUniformIndexing => F::ShaderStorageTexelBufferArrayNonUniformIndexing,
        C::VulkanMemoryModel => F::VulkanMemoryModel,
        C::VulkanMemoryModelDeviceScope => F::VulkanMemoryModelDeviceScope,
        C::PhysicalStorageBufferAddresses => F::BufferDeviceAddress,
        C::DemoteToHelperInvocation => F::ShaderDemoteToHelperInvocation,
        C::DotProduct => F::ShaderIntegerDotProduct,
        _ => return None,
    })
}
