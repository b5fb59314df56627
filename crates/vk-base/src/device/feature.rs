//! Device features by name.

use ash::vk;

/// Vulkan's feature structures, unlinked.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FeatureSet {
    pub core: vk::PhysicalDeviceFeatures,
    pub v11: vk::PhysicalDeviceVulkan11Features<'static>,
    pub v12: vk::PhysicalDeviceVulkan12Features<'static>,
    pub v13: vk::PhysicalDeviceVulkan13Features<'static>,
    pub portability: vk::PhysicalDevicePortabilitySubsetFeaturesKHR<'static>,
    /// A bit for each feature of an extension.
    pub of_extensions: u64,
}

macro_rules! features {
    ($($group:ident { $($name:ident $field:ident)+ })+; $($added:ident)+) => {
        /// An optional ability of a device: a feature of Vulkan 1.0 to 1.3, of the portability subset or of an extension.
        ///
        /// As in the book, whatever the device supports is enabled. The exceptions cost speed or change what
        /// shaders mean, so they are enabled only on request: `RobustImageAccess`, `BufferDeviceAddress*` and
        /// `VulkanMemoryModel*`. The memory model brings its device scope with it. A conformant device has every
        /// feature of the portability subset.
        ///
        /// The features of extensions, from `PushDescriptor` on, are also enabled only on request. Each brings its
        /// extension and whatever that rests on. Those that Vulkan 1.4 took in are among them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Feature {
            $($(#[doc = concat!("The feature that `ash` calls `", stringify!($field), "`.")] $name,)+)+
            $(#[doc = "A feature of an extension, by its name in Vulkan. It is enabled on request."] $added,)+
        }

        impl Feature {
            pub(crate) const ALL: &[Self] = &[$($(Self::$name,)+)+ $(Self::$added,)+];

            pub(crate) fn is_portability_subset(self) -> bool {
                match self { $($(Self::$name)|+ => stringify!($group) == "portability",)+ _ => false }
            }

            pub(crate) fn is_of_vulkan_1_3(self) -> bool {
                match self { $($(Self::$name)|+ => stringify!($group) == "v13",)+ _ => false }
            }
        }

        impl FeatureSet {
            pub fn has(&self, feature: Feature) -> bool {
                match feature {
                    $($(Feature::$name => self.$group.$field != vk::FALSE,)+)+
                    _ => self.of_extensions & feature.extension_bit() != 0,
                }
            }

            pub fn enable(&mut self, feature: Feature) {
                match feature {
                    $($(Feature::$name => self.$group.$field = vk::TRUE,)+)+
                    _ => self.of_extensions |= feature.extension_bit(),
                }
            }
        }
    };
}

impl Feature {
    /// The features that the library itself rests on.
    pub(crate) const ESSENTIAL: [Self; 2] = [Self::RobustBufferAccess, Self::TimelineSemaphore];

    /// Features that some devices cannot have beside `RobustBufferAccess`.
    pub(crate) fn updates_buffers_after_bind(self) -> bool {
        matches!(
            self,
            Self::DescriptorBindingUniformBufferUpdateAfterBind
                | Self::DescriptorBindingStorageBufferUpdateAfterBind
                | Self::DescriptorBindingUniformTexelBufferUpdateAfterBind
                | Self::DescriptorBindingStorageTexelBufferUpdateAfterBind
        )
    }

    /// 0 for a feature of no extension.
    fn extension_bit(self) -> u64 {
        const { assert!(Self::ALL.len() - Self::PushDescriptor as usize <= 64) };
        (self as u32).checked_sub(Self::PushDescriptor as u32).map_or(0, |place| 1 << place)
    }

    pub(crate) fn is_opt_in(self) -> bool {
        self.extension_bit() != 0
            || matches!(
                self,
                Self::RobustImageAccess
                    | Self::BufferDeviceAddress
                    | Self::BufferDeviceAddressCaptureReplay
                    | Self::BufferDeviceAddressMultiDevice
                    | Self::VulkanMemoryModel
                    | Self::VulkanMemoryModelDeviceScope
                    | Self::VulkanMemoryModelAvailabilityVisibilityChains
            )
    }

    /// The features that must be enabled whenever this one is.
    pub(crate) fn prerequisites(self) -> &'static [Self] {
        use Feature::*;
        match self {
            MultiviewGeometryShader | MultiviewTessellationShader => &[Multiview],
            VariablePointers => &[VariablePointersStorageBuffer],
            DynamicRenderingLocalRead => &[DynamicRendering],
            InheritedConditionalRendering => &[ConditionalRendering],
            TaskShader | MeshShaderQueries => &[MeshShader],
            MultiviewMeshShader => &[MeshShader, Multiview],
            AccelerationStructure => &[BufferDeviceAddress],
            RayQuery | RayTracingPipeline | DescriptorBindingAccelerationStructureUpdateAfterBind => {
                &[AccelerationStructure, BufferDeviceAddress]
            }
            RayTracingPipelineTraceRaysIndirect | RayTraversalPrimitiveCulling => {
                &[RayTracingPipeline, AccelerationStructure, BufferDeviceAddress]
            }
            ShaderQuadControl => &[ShaderMaximalReconvergence],
            WorkgroupMemoryExplicitLayoutScalarBlockLayout
            | WorkgroupMemoryExplicitLayout8BitAccess
            | WorkgroupMemoryExplicitLayout16BitAccess => &[WorkgroupMemoryExplicitLayout],
            _ => &[],
        }
    }
}

features! {
    core {
        RobustBufferAccess robust_buffer_access
        FullDrawIndexUint32 full_draw_index_uint32
        ImageCubeArray image_cube_array
        IndependentBlend independent_blend
        GeometryShader geometry_shader
        TessellationShader tessellation_shader
        SampleRateShading sample_rate_shading
        DualSrcBlend dual_src_blend
        LogicOp logic_op
        MultiDrawIndirect multi_draw_indirect
        DrawIndirectFirstInstance draw_indirect_first_instance
        DepthClamp depth_clamp
        DepthBiasClamp depth_bias_clamp
        FillModeNonSolid fill_mode_non_solid
        DepthBounds depth_bounds
        WideLines wide_lines
        LargePoints large_points
        AlphaToOne alpha_to_one
        MultiViewport multi_viewport
        SamplerAnisotropy sampler_anisotropy
        TextureCompressionEtc2 texture_compression_etc2
        TextureCompressionAstcLdr texture_compression_astc_ldr
        TextureCompressionBc texture_compression_bc
        OcclusionQueryPrecise occlusion_query_precise
        PipelineStatisticsQuery pipeline_statistics_query
        VertexPipelineStoresAndAtomics vertex_pipeline_stores_and_atomics
        FragmentStoresAndAtomics fragment_stores_and_atomics
        ShaderTessellationAndGeometryPointSize shader_tessellation_and_geometry_point_size
        ShaderImageGatherExtended shader_image_gather_extended
        ShaderStorageImageExtendedFormats shader_storage_image_extended_formats
        ShaderStorageImageMultisample shader_storage_image_multisample
        ShaderStorageImageReadWithoutFormat shader_storage_image_read_without_format
        ShaderStorageImageWriteWithoutFormat shader_storage_image_write_without_format
        ShaderUniformBufferArrayDynamicIndexing shader_uniform_buffer_array_dynamic_indexing
        ShaderSampledImageArrayDynamicIndexing shader_sampled_image_array_dynamic_indexing
        ShaderStorageBufferArrayDynamicIndexing shader_storage_buffer_array_dynamic_indexing
        ShaderStorageImageArrayDynamicIndexing shader_storage_image_array_dynamic_indexing
        ShaderClipDistance shader_clip_distance
        ShaderCullDistance shader_cull_distance
        ShaderFloat64 shader_float64
        ShaderInt64 shader_int64
        ShaderInt16 shader_int16
        ShaderResourceMinLod shader_resource_min_lod
        VariableMultisampleRate variable_multisample_rate
        InheritedQueries inherited_queries
    }
    v11 {
        StorageBuffer16BitAccess storage_buffer16_bit_access
        UniformAndStorageBuffer16BitAccess uniform_and_storage_buffer16_bit_access
        StoragePushConstant16 storage_push_constant16
        StorageInputOutput16 storage_input_output16
        Multiview multiview
        MultiviewGeometryShader multiview_geometry_shader
        MultiviewTessellationShader multiview_tessellation_shader
        VariablePointersStorageBuffer variable_pointers_storage_buffer
        VariablePointers variable_pointers
        SamplerYcbcrConversion sampler_ycbcr_conversion
        ShaderDrawParameters shader_draw_parameters
    }
    v12 {
        SamplerMirrorClampToEdge sampler_mirror_clamp_to_edge
        DrawIndirectCount draw_indirect_count
        StorageBuffer8BitAccess storage_buffer8_bit_access
        UniformAndStorageBuffer8BitAccess uniform_and_storage_buffer8_bit_access
        StoragePushConstant8 storage_push_constant8
        ShaderBufferInt64Atomics shader_buffer_int64_atomics
        ShaderSharedInt64Atomics shader_shared_int64_atomics
        ShaderFloat16 shader_float16
        ShaderInt8 shader_int8
        DescriptorIndexing descriptor_indexing
        ShaderInputAttachmentArrayDynamicIndexing shader_input_attachment_array_dynamic_indexing
        ShaderUniformTexelBufferArrayDynamicIndexing shader_uniform_texel_buffer_array_dynamic_indexing
        ShaderStorageTexelBufferArrayDynamicIndexing shader_storage_texel_buffer_array_dynamic_indexing
        ShaderUniformBufferArrayNonUniformIndexing shader_uniform_buffer_array_non_uniform_indexing
        ShaderSampledImageArrayNonUniformIndexing shader_sampled_image_array_non_uniform_indexing
        ShaderStorageBufferArrayNonUniformIndexing shader_storage_buffer_array_non_uniform_indexing
        ShaderStorageImageArrayNonUniformIndexing shader_storage_image_array_non_uniform_indexing
        ShaderInputAttachmentArrayNonUniformIndexing shader_input_attachment_array_non_uniform_indexing
        ShaderUniformTexelBufferArrayNonUniformIndexing shader_uniform_texel_buffer_array_non_uniform_indexing
        ShaderStorageTexelBufferArrayNonUniformIndexing shader_storage_texel_buffer_array_non_uniform_indexing
        DescriptorBindingUniformBufferUpdateAfterBind descriptor_binding_uniform_buffer_update_after_bind
        DescriptorBindingSampledImageUpdateAfterBind descriptor_binding_sampled_image_update_after_bind
        DescriptorBindingStorageImageUpdateAfterBind descriptor_binding_storage_image_update_after_bind
        DescriptorBindingStorageBufferUpdateAfterBind descriptor_binding_storage_buffer_update_after_bind
        DescriptorBindingUniformTexelBufferUpdateAfterBind descriptor_binding_uniform_texel_buffer_update_after_bind
        DescriptorBindingStorageTexelBufferUpdateAfterBind descriptor_binding_storage_texel_buffer_update_after_bind
        DescriptorBindingUpdateUnusedWhilePending descriptor_binding_update_unused_while_pending
        DescriptorBindingPartiallyBound descriptor_binding_partially_bound
        DescriptorBindingVariableDescriptorCount descriptor_binding_variable_descriptor_count
        RuntimeDescriptorArray runtime_descriptor_array
        SamplerFilterMinmax sampler_filter_minmax
        ScalarBlockLayout scalar_block_layout
        ImagelessFramebuffer imageless_framebuffer
        UniformBufferStandardLayout uniform_buffer_standard_layout
        ShaderSubgroupExtendedTypes shader_subgroup_extended_types
        SeparateDepthStencilLayouts separate_depth_stencil_layouts
        HostQueryReset host_query_reset
        TimelineSemaphore timeline_semaphore
        BufferDeviceAddress buffer_device_address
        BufferDeviceAddressCaptureReplay buffer_device_address_capture_replay
        BufferDeviceAddressMultiDevice buffer_device_address_multi_device
        VulkanMemoryModel vulkan_memory_model
        VulkanMemoryModelDeviceScope vulkan_memory_model_device_scope
        VulkanMemoryModelAvailabilityVisibilityChains vulkan_memory_model_availability_visibility_chains
        ShaderOutputViewportIndex shader_output_viewport_index
        ShaderOutputLayer shader_output_layer
        SubgroupBroadcastDynamicId subgroup_broadcast_dynamic_id
    }
    v13 {
        RobustImageAccess robust_image_access
        InlineUniformBlock inline_uniform_block
        DescriptorBindingInlineUniformBlockUpdateAfterBind descriptor_binding_inline_uniform_block_update_after_bind
        PipelineCreationCacheControl pipeline_creation_cache_control
        PrivateData private_data
        ShaderDemoteToHelperInvocation shader_demote_to_helper_invocation
        ShaderTerminateInvocation shader_terminate_invocation
        SubgroupSizeControl subgroup_size_control
        ComputeFullSubgroups compute_full_subgroups
        Synchronization2 synchronization2
        TextureCompressionAstcHdr texture_compression_astc_hdr
        ShaderZeroInitializeWorkgroupMemory shader_zero_initialize_workgroup_memory
        DynamicRendering dynamic_rendering
        ShaderIntegerDotProduct shader_integer_dot_product
        Maintenance4 maintenance4
    }
    portability {
        ConstantAlphaColorBlendFactors constant_alpha_color_blend_factors
        Events events
        ImageViewFormatReinterpretation image_view_format_reinterpretation
        ImageViewFormatSwizzle image_view_format_swizzle
        ImageView2DOn3DImage image_view2_d_on3_d_image
        MultisampleArrayImage multisample_array_image
        MutableComparisonSamplers mutable_comparison_samplers
        PointPolygons point_polygons
        SamplerMipLodBias sampler_mip_lod_bias
        SeparateStencilMaskRef separate_stencil_mask_ref
        ShaderSampleRateInterpolationFunctions shader_sample_rate_interpolation_functions
        TessellationIsolines tessellation_isolines
        TessellationPointMode tessellation_point_mode
        TriangleFans triangle_fans
        VertexAttributeAccessBeyondStride vertex_attribute_access_beyond_stride
    };
    PushDescriptor
    DynamicRenderingLocalRead
    ConditionalRendering
    InheritedConditionalRendering
    TaskShader
    MeshShader
    MultiviewMeshShader
    MeshShaderQueries
    AccelerationStructure
    DescriptorBindingAccelerationStructureUpdateAfterBind
    RayQuery
    RayTracingPipeline
    RayTracingPipelineTraceRaysIndirect
    RayTraversalPrimitiveCulling
    FragmentShaderBarycentric
    FragmentShaderSampleInterlock
    FragmentShaderPixelInterlock
    ShaderBufferFloat32Atomics
    ShaderBufferFloat32AtomicAdd
    ShaderBufferFloat64Atomics
    ShaderBufferFloat64AtomicAdd
    ShaderSharedFloat32Atomics
    ShaderSharedFloat32AtomicAdd
    ShaderSharedFloat64Atomics
    ShaderSharedFloat64AtomicAdd
    ShaderImageFloat32Atomics
    ShaderImageFloat32AtomicAdd
    ShaderBufferFloat16Atomics
    ShaderBufferFloat16AtomicAdd
    ShaderBufferFloat16AtomicMinMax
    ShaderBufferFloat32AtomicMinMax
    ShaderBufferFloat64AtomicMinMax
    ShaderSharedFloat16Atomics
    ShaderSharedFloat16AtomicAdd
    ShaderSharedFloat16AtomicMinMax
    ShaderSharedFloat32AtomicMinMax
    ShaderSharedFloat64AtomicMinMax
    ShaderImageFloat32AtomicMinMax
    ShaderImageInt64Atomics
    ShaderSubgroupClock
    ShaderDeviceClock
    ShaderSubgroupRotate
    ShaderSubgroupRotateClustered
    ShaderSubgroupUniformControlFlow
    ShaderMaximalReconvergence
    ShaderQuadControl
    ShaderFloatControls2
    ShaderExpectAssume
    WorkgroupMemoryExplicitLayout
    WorkgroupMemoryExplicitLayoutScalarBlockLayout
    WorkgroupMemoryExplicitLayout8BitAccess
    WorkgroupMemoryExplicitLayout16BitAccess
    ShaderEarlyAndLateFragmentTests
    ShaderRelaxedExtendedInstruction
    ShaderReplicatedComposites
    ComputeDerivativeGroupQuads
    ComputeDerivativeGroupLinear
}
