//! Numbers in a shader, at the device's limits and past them.

use crate::support::*;

#[test]
fn texel_offsets_keep_to_their_ranges() {
    Lab::new().run(|| {
        let guard = headless();
        let limits = guard.base().limits();
        let gathered = [limits.min_texel_gather_offset, limits.max_texel_gather_offset as i32];
        let sampled = [limits.min_texel_offset, limits.max_texel_offset as i32];
        let declarations = "layout(binding = 0) uniform sampler2D t; layout(binding = 1) uniform sampler2DShadow s;";
        let kernel = |shader| Kernel::new(shader, &[Kind::COMBINED_IMAGE_SAMPLER; 2]);
        for (call, [lowest, highest]) in [
            ("textureGatherOffset(t, vec2(0), ivec2(0, N))", gathered),
            ("textureGatherOffset(s, vec2(0), 0.5, ivec2(N, 0))", gathered),
            ("textureLodOffset(t, vec2(0), 0, ivec2(N, 0))", sampled),
            ("textureGradOffset(s, vec3(0), vec2(0), vec2(0), ivec2(N, 0))", sampled),
            ("texelFetchOffset(t, ivec2(0), 0, ivec2(0, N))", sampled),
        ] {
            let text = format!("{declarations} layout(constant_id = 0) const int N = 0; void main() {{ {call}; }}");
            let shader = module(Stage::Compute, &text)?;
            for (last, first_bad) in [(lowest, lowest - 1), (highest, highest + 1)] {
                mismatched(kernel(shader.stage().constant(0, first_bad)), &format!("texel offset {first_bad},"));
                kernel(shader.stage().constant(0, last))?;
            }
        }
        let fixed = |call| module(Stage::Compute, &format!("{declarations} void main() {{ {call}; }}"));
        mismatched(fixed("textureGatherOffset(t, vec2(0), ivec2(100, 0))"), "maxTexelGatherOffset");
        if guard.base().has_feature(Feature::ShaderImageGatherExtended) {
            let four = "textureGatherOffsets(t, vec2(0), ivec2[](ivec2(0), ivec2(1), ivec2(2), ivec2(3, -100)))";
            mismatched(fixed(four), "texel offset -100");
        }
        Ok(())
    });
}

#[test]
fn clip_and_cull_distances_keep_to_their_limits() {
    Lab::new().run(|| {
        let guard = headless();
        let limits = guard.base().limits();
        let with = |clip: u32, cull: u32| {
            module(
                Stage::Vertex,
                &format!(
                    "out gl_PerVertex {{ vec4 gl_Position; float gl_ClipDistance[{clip}];
                        float gl_CullDistance[{cull}]; }};
                    void main() {{ gl_Position = vec4(0); gl_ClipDistance[0] = gl_CullDistance[0] = 1; }}"
                ),
            )
        };
        let most = limits.max_combined_clip_and_cull_distances;
        // glslang takes at most 8 of each, so only a device with fewer than 16 in all can be asked for too many.
        with(4, (most - 4).min(8))?;
        if most < 16 {
            invalid(with(8, most - 7), "maxCombinedClipAndCullDistances");
        }
        // The cull distance that glslang declares here is not used, and does not count.
        module(
            Stage::Vertex,
            &format!("void main() {{ gl_ClipDistance[{}] = 1; }}", limits.max_clip_distances.min(8) - 1),
        )?;

        let distances = |which: &str, length: u32| {
            assembled(&format!(
                "OpCapability Shader OpCapability {which} OpMemoryModel Logical GLSL450
                OpEntryPoint Vertex %main \"main\" %distances OpDecorate %distances BuiltIn {which}
                %void = OpTypeVoid %function = OpTypeFunction %void %uint = OpTypeInt 32 0 %float = OpTypeFloat 32
                %length = OpConstant %uint {length} %array = OpTypeArray %float %length
                %pointer = OpTypePointer Output %array %distances = OpVariable %pointer Output
                %main = OpFunction %void None %function %start = OpLabel OpReturn OpFunctionEnd"
            ))
        };
        for (which, most) in [("ClipDistance", limits.max_clip_distances), ("CullDistance", limits.max_cull_distances)]
        {
            invalid(distances(which, most + 1), &format!("max{which}s"));
            distances(which, most)?;
        }
        Ok(())
    });
}

#[test]
fn built_ins_count_against_a_stages_outputs() {
    Lab::new().run(|| {
        let guard = headless();
        let locations = guard.base().limits().max_vertex_output_components / 4;
        let with = |count: u32| {
            let text = format!(
                "out gl_PerVertex {{ vec4 gl_Position; }}; layout(location = 0) out vec4 many[{count}];
                void main() {{ gl_Position = many[0] = vec4(0); }}"
            );
            graphics(&[(Stage::Vertex, &text), FRAGMENT])?.build()
        };
        invalid(with(locations), "with its built-ins");
        with(locations - 1).map(drop)
    });
}

#[test]
fn subgroup_operations_keep_to_their_stages() {
    Lab::new().run(|| {
        let guard = headless();
        let properties = *guard.base().device_info().properties_1_1();
        let elect = "GL_KHR_shader_subgroup_basic void main() { bool is_first = subgroupElect(); }";
        for (stage, flag) in [(Stage::Vertex, Shaders::VERTEX), (Stage::Fragment, Shaders::FRAGMENT)] {
            match module(stage, elect) {
                outcome if properties.subgroup_supported_stages.contains(flag) => _ = outcome?,
                outcome => unsupported(outcome, "subgroup_supported_stages"),
            }
        }
        Ok(())
    });
}

#[test]
fn a_type_too_deep_or_too_large_to_walk_is_refused() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let nested = |depth| format!("shared float deep{}; void main() {{}}", "[1]".repeat(depth));
        module(Stage::Compute, &nested(200))?;
        unsupported(module(Stage::Compute, &nested(600)), "nests");
        Ok(())
    });
}
