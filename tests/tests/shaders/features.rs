//! What needs a feature, though it declares no capability that says so.

use crate::support::*;

const INT64_SHARED: &str = "GL_EXT_shader_atomic_int64 GL_ARB_gpu_shader_int64
    shared uint64_t sum; void main() { atomicAdd(sum, 1ul); }";
const INT64_BUFFER: &str = "GL_EXT_shader_atomic_int64 GL_ARB_gpu_shader_int64
    layout(binding = 0) buffer B { uint64_t sum; }; void main() { atomicAdd(sum, 1ul); }";
const ATOMIC: &str = "layout(binding = 0) buffer B { uint count; }; void main() { atomicAdd(count, 1); }";

/// Each compute shader needs its feature, and no other in this list.
const NEEDS: &[(Feature, &str)] = &[
    (
        Feature::ScalarBlockLayout,
        "GL_EXT_scalar_block_layout layout(binding = 0, scalar) buffer B { vec3 v[]; };
        void main() { v[1].x = 1; }",
    ),
    (
        Feature::ScalarBlockLayout,
        "GL_EXT_scalar_block_layout layout(binding = 0, scalar) buffer B { vec2 a; vec3 b; };
        void main() { b.x = 1; }",
    ),
    (
        Feature::ScalarBlockLayout,
        "GL_EXT_scalar_block_layout layout(push_constant, scalar) uniform P { mat3 m; };
        void main() { float x = m[1].x; }",
    ),
    (
        Feature::ScalarBlockLayout,
        "GL_EXT_scalar_block_layout struct S { vec3 v; };
        layout(binding = 0, scalar) buffer B { S s; float in_its_padding; }; void main() { s.v.x = 1; }",
    ),
    (
        Feature::UniformBufferStandardLayout,
        "GL_EXT_scalar_block_layout layout(binding = 0, std430) uniform U { float w[4]; };
            void main() { float x = w[1]; }",
    ),
    (Feature::ShaderSharedInt64Atomics, INT64_SHARED),
    (Feature::ShaderBufferInt64Atomics, INT64_BUFFER),
    (
        Feature::ShaderSubgroupExtendedTypes,
        "GL_KHR_shader_subgroup_arithmetic GL_EXT_shader_subgroup_extended_types_int64 GL_ARB_gpu_shader_int64
        void main() { uint64_t sum = subgroupAdd(1ul); }",
    ),
    (
        Feature::ShaderSubgroupExtendedTypes,
        "GL_KHR_shader_subgroup_vote GL_EXT_shader_subgroup_extended_types_int16
        GL_EXT_shader_explicit_arithmetic_types_int16
        void main() { bool same = subgroupAllEqual(1s); }",
    ),
    (
        Feature::SubgroupBroadcastDynamicId,
        "GL_KHR_shader_subgroup_ballot
        void main() { uint x = subgroupBroadcast(1u, gl_WorkGroupID.x); }",
    ),
    (
        Feature::ShaderZeroInitializeWorkgroupMemory,
        "GL_EXT_null_initializer shared uint count = {};
        void main() { count++; }",
    ),
];

/// These resemble some of those, and need none of the features.
const NEEDS_NONE: &[&str] = &[
    "GL_EXT_scalar_block_layout layout(binding = 0, scalar) buffer B { float a; vec3 b; vec2 c[]; };
        void main() { b.x = 1; }",
    "struct S { float a; vec2 b; mat2x3 m; vec3 c; };
    layout(binding = 0) uniform U { S s[2]; layout(row_major) mat2x3 r[2]; float w[3]; dvec3 d; };
    layout(binding = 1) buffer B { vec3 v; float f; layout(row_major) mat2x3 q[2]; S t[]; };
    void main() { t[0] = s[1]; }",
    "GL_KHR_shader_subgroup_ballot
        void main() { uint x = subgroupBroadcast(1u, 2); double d = subgroupBroadcastFirst(1.0lf); }",
    ATOMIC,
];

// SwiftShader has no 64-bit numbers.
#[test]
fn each_is_refused_without_its_feature_and_accepted_with_it() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        for same_feature in NEEDS.chunk_by(|one, other| one.0 == other.0) {
            let missing = same_feature[0].0;
            let mut options = builder().without_feature(missing);
            // The scalar layout allows whatever this does.
            if missing == Feature::UniformBufferStandardLayout {
                options = options.without_feature(Feature::ScalarBlockLayout);
            }
            let _guard = options.start_headless([4, 4])?;
            for (_, text) in same_feature {
                unsupported(module(Stage::Compute, text), &format!("`Feature::{missing:?}`"));
            }
        }
        let _guard = headless();
        NEEDS.iter().try_for_each(|(_, text)| module(Stage::Compute, text).map(drop))
    });
}

#[test]
fn their_neighbours_need_none_of_those_features() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let options = NEEDS.iter().fold(builder(), |options, (feature, _)| options.without_feature(*feature));
        let guard = options.start_headless([4, 4])?;
        NEEDS_NONE.iter().try_for_each(|text| module(Stage::Compute, text).map(drop))?;
        drop(guard);
        let _guard = builder().without_feature(Feature::ShaderBufferInt64Atomics).start_headless([4, 4])?;
        module(Stage::Compute, INT64_SHARED).map(drop)
    });
}

#[test]
fn the_memory_model_brings_device_scope_with_it() {
    Lab::new().run(|| {
        let with_model = || builder().require_feature(Feature::VulkanMemoryModel);
        let guard = with_model().start_headless([4, 4])?;
        let kernel = Kernel::new(module(Stage::Compute, ATOMIC)?, &[Kind::STORAGE_BUFFER])?;
        let count = buffer(1, vk::BufferUsageFlags::STORAGE_BUFFER)?;
        kernel.set.write(0, Descriptor::buffer(&count))?;
        kernel.run()?;
        assert_eq!(count.read::<u32>(..)?, [1]);
        drop((kernel, count, guard));

        let _guard = with_model().without_feature(Feature::VulkanMemoryModelDeviceScope).start_headless([4, 4])?;
        for text in [ATOMIC, "void main() { memoryBarrier(); }"] {
            unsupported(module(Stage::Compute, text), "`Feature::VulkanMemoryModelDeviceScope`");
        }
        module(Stage::Compute, "void main() { barrier(); }").map(drop)
    });
}

#[test]
fn the_features_of_extensions_are_asked_for_by_use() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let clocks = vk::PhysicalDeviceShaderClockFeaturesKHR::default().shader_subgroup_clock(true);
        let options = builder().require_device_extension(c"VK_KHR_shader_clock");
        // SAFETY: the structure's extension is required.
        let _guard = unsafe { options.push_next_device(clocks) }.start_headless([4, 4])?;
        module(Stage::Compute, "GL_ARB_shader_clock void main() { uvec2 time = clock2x32ARB(); }")?;
        for (text, feature) in [
            (
                "GL_EXT_shader_realtime_clock void main() { uvec2 time = clockRealtime2x32EXT(); }",
                "Feature::ShaderDeviceClock",
            ),
            (
                "GL_EXT_shader_atomic_float shared float x; void main() { atomicExchange(x, 1.0); }",
                "Feature::ShaderSharedFloat32Atomics",
            ),
            ("GL_ARB_gpu_shader_int64 void main() { int64_t x = 1; x = bitCount(x); }", "maintenance9"),
            (
                "GL_EXT_texture_offset_non_const layout(binding = 0) uniform sampler2D t;
                void main() { textureLodOffset(t, vec2(0), 0, ivec2(gl_WorkGroupID)); }",
                "maintenance8",
            ),
        ] {
            unsupported(module(Stage::Compute, text), feature);
        }
        Ok(())
    });
}

/// A compute shader that does nothing, with lines among its capabilities, its modes and its declarations.
fn idle_kernel(capabilities: &str, modes: &str, declarations: &str) -> Result<ShaderModule> {
    assembled(&format!(
        "OpCapability Shader {capabilities} OpMemoryModel Logical GLSL450 OpEntryPoint GLCompute %main \"main\" {modes}
        %void = OpTypeVoid %function = OpTypeFunction %void %uint = OpTypeInt 32 0
        %one = OpConstant %uint 1 {declarations}
        %main = OpFunction %void None %function %start = OpLabel OpReturn OpFunctionEnd"
    ))
}

#[test]
fn what_other_compilers_write_is_checked_too() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let by_id = || idle_kernel("", "OpExecutionModeId %main LocalSizeId %one %one %one", "");
        let size = "OpExecutionMode %main LocalSize 1 1 1";
        // Arithmetic on 16-bit numbers lets a block hold them with no capability for storage.
        let narrow = || {
            idle_kernel(
                "OpCapability Int16",
                &format!("{size} OpDecorate %block Block OpMemberDecorate %block 0 Offset 0"),
                "%short = OpTypeInt 16 0 %block = OpTypeStruct %short %pointer = OpTypePointer PushConstant %block
                %push = OpVariable %pointer PushConstant",
            )
        };
        let options = [Feature::Maintenance4, Feature::StoragePushConstant16, Feature::StoragePushConstant8];
        let guard = options.into_iter().fold(builder(), GraphicsBaseBuilder::without_feature).start_headless([4, 4])?;
        unsupported(by_id(), "`Feature::Maintenance4`");
        unsupported(narrow(), "`Feature::StoragePushConstant16`");
        drop(guard);

        let guard = headless();
        by_id().and(narrow())?;
        let properties = *guard.base().device_info().properties_1_2();
        for (mode, is_supported) in [
            ("RoundingModeRTE", properties.shader_rounding_mode_rte_float32),
            ("RoundingModeRTZ", properties.shader_rounding_mode_rtz_float32),
            ("DenormPreserve", properties.shader_denorm_preserve_float32),
        ] {
            match idle_kernel(&format!("OpCapability {mode}"), &format!("{size} OpExecutionMode %main {mode} 32"), "") {
                outcome if is_supported == vk::TRUE => _ = outcome?,
                outcome => unsupported(outcome, &format!("shader{mode}Float32")),
            }
        }
        Ok(())
    });
}
