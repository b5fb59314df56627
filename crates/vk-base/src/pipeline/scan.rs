//! The few facts about a module that the reflection crate does not report.

use std::collections::{HashMap, HashSet};

use spirq::spirv::{BuiltIn, Capability, Decoration, Op, StorageClass};

use super::spirv::HEADER_WORDS;
use crate::device::Feature;
use crate::error::{Result, ensure};

/// A 32-bit constant, which specialisation may replace.
#[derive(Clone, Copy)]
pub(super) struct Constant {
    pub value: u32,
    pub specialization: Option<u32>,
}

#[derive(Default)]
pub(super) struct Scan {
    pub entry_points: usize,
    pub features: Vec<Feature>,
    /// The set and binding of descriptors that no function mentions.
    pub unused: HashSet<(u32, u32)>,
    /// The size from a `WorkgroupSize` constant, which overrides the execution mode.
    pub workgroup_size: Option<Vec<Constant>>,
    pub writes_point_size: bool,
}

fn instructions(words: &[u32]) -> Result<Vec<(Option<Op>, &[u32])>> {
    let (mut rest, mut all) = (&words[HEADER_WORDS..], Vec::new());
    while let Some(first) = rest.first() {
        let length = (first >> 16) as usize;
        ensure!((1..=rest.len()).contains(&length), Shader, "the SPIR-V ends in the middle of an instruction"; "compile it again");
        all.push((Op::from_u32(first & 0xFFFF), &rest[1..length]));
        rest = &rest[length..];
    }
    ensure!(matches!(all.last(), Some((Some(Op::FunctionEnd | Op::ExtInst), _))), Shader,
        "the SPIR-V ends in the middle of a function"; "compile it again");
    Ok(all)
}

impl Scan {
    pub fn of(words: &[u32]) -> Result<Self> {
        let mut scan = Self::default();
        let mut decorations = HashMap::new();
        let (mut constants, mut composites, mut outputs) = (HashMap::new(), HashMap::new(), HashSet::new());
        let (mut mentioned, mut in_functions, mut point_size_member) = (HashSet::new(), false, None);
        const BUILT_IN: u32 = Decoration::BuiltIn as u32;
        const POINT_SIZE: u32 = BuiltIn::PointSize as u32;
        for (op, operands) in instructions(words)? {
            match (op, operands) {
                (Some(Op::Capability), &[capability]) => {
                    scan.features.extend(Capability::from_u32(capability).and_then(feature_for))
                }
                (Some(Op::EntryPoint), _) => scan.entry_points += 1,
                (Some(Op::Decorate), &[id, decoration, value]) => _ = decorations.insert((id, decoration), value),
                (Some(Op::MemberDecorate), &[_, member, BUILT_IN, POINT_SIZE]) => point_size_member = Some(member),
                (Some(Op::Constant | Op::SpecConstant), &[_, id, value]) => _ = constants.insert(id, value),
                (Some(Op::ConstantComposite | Op::SpecConstantComposite), [_, id, parts @ ..]) => {
                    _ = composites.insert(*id, parts)
                }
                (Some(Op::Variable), &[_, id, class, ..]) if class == StorageClass::Output as u32 => {
                    _ = outputs.insert(id)
                }
                (Some(Op::Function), _) => in_functions = true,
                (Some(Op::AccessChain), &[_, _, base, .., index]) => {
                    let is_built_in =
                        outputs.contains(&base) && !decorations.contains_key(&(base, Decoration::Location as u32));
                    scan.writes_point_size |=
                        is_built_in && point_size_member.is_some_and(|member| constants.get(&index) == Some(&member));
                }
                _ => {}
            }
            // A literal that happens to equal an id only makes a descriptor count as used.
            if in_functions {
                mentioned.extend(operands.iter().copied());
            }
        }

        let decoration = |id: u32, which: Decoration| decorations.get(&(id, which as u32)).copied();
        let mut used = HashSet::new();
        for (&(id, which), &value) in &decorations {
            if which == Decoration::Binding as u32 {
                let place = (decoration(id, Decoration::DescriptorSet).unwrap_or(0), value);
                if mentioned.contains(&id) {
                    used.insert(place)
                } else {
                    scan.unused.insert(place)
                };
            } else if (which, value) == (BUILT_IN, POINT_SIZE) {
                scan.writes_point_size |= mentioned.contains(&id);
            } else if (which, value) == (BUILT_IN, BuiltIn::WorkgroupSize as u32) {
                let constant = |id: &u32| {
                    Some(Constant { value: *constants.get(id)?, specialization: decoration(*id, Decoration::SpecId) })
                };
                scan.workgroup_size = composites.get(&id).and_then(|parts| parts.iter().map(constant).collect());
            }
        }
        scan.unused.retain(|place| !used.contains(place));
        Ok(scan)
    }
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
        C::VulkanMemoryModel => F::VulkanMemoryModel,
        C::VulkanMemoryModelDeviceScope => F::VulkanMemoryModelDeviceScope,
        C::PhysicalStorageBufferAddresses => F::BufferDeviceAddress,
        C::DemoteToHelperInvocation => F::ShaderDemoteToHelperInvocation,
        C::DotProduct => F::ShaderIntegerDotProduct,
        _ => return None,
    })
}
