//! The features that extensions add: which extension has each, and where in its structure.

use std::ffi::{CStr, c_void};

use ash::vk::{self, StructureType as Type};

use super::Feature::{self, *};

/// An extension with features.
pub(super) struct Extension {
    pub name: &'static CStr,
    /// An extension that it depends on, and that no prerequisite of its features brings.
    pub dependency: Option<&'static CStr>,
    /// `None` if enabling the extension is enough.
    structure: Option<Type>,
    /// Each with its place among the structure's members.
    pub features: &'static [(Feature, usize)],
}

const fn extension(name: &'static CStr, structure: Type, features: &'static [(Feature, usize)]) -> Extension {
    Extension { name, dependency: None, structure: Some(structure), features }
}

const DERIVATIVES: &[(Feature, usize)] = &[(ComputeDerivativeGroupQuads, 0), (ComputeDerivativeGroupLinear, 1)];

/// What Vulkan 1.4 took in goes by its extension too, which older devices also have.
pub(super) static EXTENSIONS: [Extension; 25] = [
    Extension { name: c"VK_KHR_push_descriptor", dependency: None, structure: None, features: &[(PushDescriptor, 0)] },
    extension(
        c"VK_KHR_dynamic_rendering_local_read",
        Type::PHYSICAL_DEVICE_DYNAMIC_RENDERING_LOCAL_READ_FEATURES_KHR,
        &[(DynamicRenderingLocalRead, 0)],
    ),
    extension(
        c"VK_EXT_conditional_rendering",
        Type::PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT,
        &[(ConditionalRendering, 0), (InheritedConditionalRendering, 1)],
    ),
    extension(
        c"VK_EXT_mesh_shader",
        Type::PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT,
        &[(TaskShader, 0), (MeshShader, 1), (MultiviewMeshShader, 2), (MeshShaderQueries, 4)],
    ),
    Extension {
        dependency: Some(c"VK_KHR_deferred_host_operations"),
        ..extension(
            c"VK_KHR_acceleration_structure",
            Type::PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR,
            &[(AccelerationStructure, 0), (DescriptorBindingAccelerationStructureUpdateAfterBind, 4)],
        )
    },
    extension(c"VK_KHR_ray_query", Type::PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR, &[(RayQuery, 0)]),
    extension(
        c"VK_KHR_ray_tracing_pipeline",
        Type::PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR,
        &[(RayTracingPipeline, 0), (RayTracingPipelineTraceRaysIndirect, 3), (RayTraversalPrimitiveCulling, 4)],
    ),
    extension(
        c"VK_KHR_fragment_shader_barycentric",
        Type::PHYSICAL_DEVICE_FRAGMENT_SHADER_BARYCENTRIC_FEATURES_KHR,
        &[(FragmentShaderBarycentric, 0)],
    ),
    extension(
        c"VK_EXT_fragment_shader_interlock",
        Type::PHYSICAL_DEVICE_FRAGMENT_SHADER_INTERLOCK_FEATURES_EXT,
        &[(FragmentShaderSampleInterlock, 0), (FragmentShaderPixelInterlock, 1)],
    ),
    extension(
        c"VK_EXT_shader_atomic_float",
        Type::PHYSICAL_DEVICE_SHADER_ATOMIC_FLOAT_FEATURES_EXT,
        &[
            (ShaderBufferFloat32Atomics, 0),
            (ShaderBufferFloat32AtomicAdd, 1),
            (ShaderBufferFloat64Atomics, 2),
            (ShaderBufferFloat64AtomicAdd, 3),
            (ShaderSharedFloat32Atomics, 4),
            (ShaderSharedFloat32AtomicAdd, 5),
            (ShaderSharedFloat64Atomics, 6),
            (ShaderSharedFloat64AtomicAdd, 7),
            (ShaderImageFloat32Atomics, 8),
            (ShaderImageFloat32AtomicAdd, 9),
        ],
    ),
    Extension {
        dependency: Some(c"VK_EXT_shader_atomic_float"),
        ..extension(
            c"VK_EXT_shader_atomic_float2",
            Type::PHYSICAL_DEVICE_SHADER_ATOMIC_FLOAT_2_FEATURES_EXT,
            &[
                (ShaderBufferFloat16Atomics, 0),
                (ShaderBufferFloat16AtomicAdd, 1),
                (ShaderBufferFloat16AtomicMinMax, 2),
                (ShaderBufferFloat32AtomicMinMax, 3),
                (ShaderBufferFloat64AtomicMinMax, 4),
                (ShaderSharedFloat16Atomics, 5),
                (ShaderSharedFloat16AtomicAdd, 6),
                (ShaderSharedFloat16AtomicMinMax, 7),
                (ShaderSharedFloat32AtomicMinMax, 8),
                (ShaderSharedFloat64AtomicMinMax, 9),
                (ShaderImageFloat32AtomicMinMax, 10),
            ],
        )
    },
    extension(
        c"VK_EXT_shader_image_atomic_int64",
        Type::PHYSICAL_DEVICE_SHADER_IMAGE_ATOMIC_INT64_FEATURES_EXT,
        &[(ShaderImageInt64Atomics, 0)],
    ),
    extension(
        c"VK_KHR_shader_clock",
        Type::PHYSICAL_DEVICE_SHADER_CLOCK_FEATURES_KHR,
        &[(ShaderSubgroupClock, 0), (ShaderDeviceClock, 1)],
    ),
    extension(
        c"VK_KHR_compute_shader_derivatives",
        Type::PHYSICAL_DEVICE_COMPUTE_SHADER_DERIVATIVES_FEATURES_NV,
        DERIVATIVES,
    ),
    extension(
        c"VK_NV_compute_shader_derivatives",
        Type::PHYSICAL_DEVICE_COMPUTE_SHADER_DERIVATIVES_FEATURES_NV,
        DERIVATIVES,
    ),
    extension(
        c"VK_KHR_shader_subgroup_rotate",
        Type::PHYSICAL_DEVICE_SHADER_SUBGROUP_ROTATE_FEATURES_KHR,
        &[(ShaderSubgroupRotate, 0), (ShaderSubgroupRotateClustered, 1)],
    ),
    extension(
        c"VK_KHR_shader_subgroup_uniform_control_flow",
        Type::PHYSICAL_DEVICE_SHADER_SUBGROUP_UNIFORM_CONTROL_FLOW_FEATURES_KHR,
        &[(ShaderSubgroupUniformControlFlow, 0)],
    ),
    extension(
        c"VK_KHR_shader_maximal_reconvergence",
        Type::PHYSICAL_DEVICE_SHADER_MAXIMAL_RECONVERGENCE_FEATURES_KHR,
        &[(ShaderMaximalReconvergence, 0)],
    ),
    extension(
        c"VK_KHR_shader_quad_control",
        Type::PHYSICAL_DEVICE_SHADER_QUAD_CONTROL_FEATURES_KHR,
        &[(ShaderQuadControl, 0)],
    ),
    extension(
        c"VK_KHR_shader_float_controls2",
        Type::PHYSICAL_DEVICE_SHADER_FLOAT_CONTROLS_2_FEATURES_KHR,
        &[(ShaderFloatControls2, 0)],
    ),
    extension(
        c"VK_KHR_shader_expect_assume",
        Type::PHYSICAL_DEVICE_SHADER_EXPECT_ASSUME_FEATURES_KHR,
        &[(ShaderExpectAssume, 0)],
    ),
    extension(
        c"VK_KHR_workgroup_memory_explicit_layout",
        Type::PHYSICAL_DEVICE_WORKGROUP_MEMORY_EXPLICIT_LAYOUT_FEATURES_KHR,
        &[
            (WorkgroupMemoryExplicitLayout, 0),
            (WorkgroupMemoryExplicitLayoutScalarBlockLayout, 1),
            (WorkgroupMemoryExplicitLayout8BitAccess, 2),
            (WorkgroupMemoryExplicitLayout16BitAccess, 3),
        ],
    ),
    extension(
        c"VK_AMD_shader_early_and_late_fragment_tests",
        Type::PHYSICAL_DEVICE_SHADER_EARLY_AND_LATE_FRAGMENT_TESTS_FEATURES_AMD,
        &[(ShaderEarlyAndLateFragmentTests, 0)],
    ),
    // These two are newer than the bindings.
    extension(
        c"VK_KHR_shader_relaxed_extended_instruction",
        Type::from_raw(1_000_558_000),
        &[(ShaderRelaxedExtendedInstruction, 0)],
    ),
    extension(
        c"VK_EXT_shader_replicated_composites",
        Type::from_raw(1_000_564_000),
        &[(ShaderReplicatedComposites, 0)],
    ),
];

/// Any of those structures. None has more members.
#[repr(C)]
struct Structure {
    s_type: Type,
    p_next: *mut c_void,
    members: [vk::Bool32; 12],
}

/// Structures of features, for the `pNext` chain of a query or of a new device.
#[derive(Default)]
pub(super) struct Structures(Vec<Structure>);

impl Structures {
    fn position(&self, s_type: Type) -> usize {
        self.0.iter().take_while(|each| each.s_type != s_type).count()
    }

    /// The members of an extension's structure, which is added if it is new.
    pub fn members(&mut self, extension: &Extension) -> Option<&mut [vk::Bool32]> {
        let s_type = extension.structure?;
        let position = self.position(s_type);
        if position == self.0.len() {
            self.0.push(Structure { s_type, p_next: std::ptr::null_mut(), members: [vk::FALSE; 12] });
        }
        Some(&mut self.0[position].members)
    }

    /// Links the structures in front of `rest`. The result is valid until `self` is next used.
    pub fn link(&mut self, mut rest: *mut c_void) -> *mut c_void {
        for structure in &mut self.0 {
            structure.p_next = rest;
            rest = std::ptr::from_mut(structure).cast();
        }
        rest
    }
}

#[cfg(test)]
pub(crate) fn feature_places() -> impl Iterator<Item = (Feature, Type, usize)> {
    let structured = EXTENSIONS.iter().filter_map(|extension| Some((extension.structure?, extension.features)));
    structured.flat_map(|(s_type, features)| features.iter().map(move |&(feature, index)| (feature, s_type, index)))
}
