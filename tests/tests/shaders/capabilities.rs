//! A capability or an extension is accepted only if something enabled allows it.

use crate::support::*;

const SPARSE: &str = "GL_ARB_sparse_texture2 layout(binding = 0) uniform sampler2D t;
    void main() { vec4 texel; gl_FragDepth = sparseTextureARB(t, vec2(0), texel); }";
const STENCIL_EXPORT: &str = "GL_ARB_shader_stencil_export void main() { gl_FragStencilRefARB = 1; }";
const DEMOTE: &str = "GL_EXT_demote_to_helper_invocation void main() { demote; }";

#[test]
fn what_nothing_enabled_allows_is_refused_with_the_way_to_get_it() {
    Lab::new().run(|| {
        let _guard = headless();
        unsupported(module(Stage::Fragment, SPARSE), "shaderResourceResidency, which this library never enables");
        unsupported(
            module(Stage::Fragment, STENCIL_EXPORT),
            "`require_device_extension(c\"VK_EXT_shader_stencil_export\")`",
        );
        let interlock = "GL_ARB_fragment_shader_interlock
            void main() { beginInvocationInterlockARB(); endInvocationInterlockARB(); }";
        unsupported(module(Stage::Fragment, interlock), "require `Feature::FragmentShaderPixelInterlock`");
        // This one is an extension with no capability.
        let converging = "GL_EXT_maximal_reconvergence void main() [[maximally_reconverges]] {}";
        unsupported(module(Stage::Compute, converging), "VK_KHR_shader_maximal_reconvergence");
        // The compiler's validator is too old to read this one.
        unsupported(
            module(
                Stage::Compute,
                "GL_EXT_long_vector
            void main() { vector<float, 7> v; v[0] = 1; }",
            ),
            "longVector",
        );
        Ok(())
    });
}

#[test]
fn an_extension_that_the_program_names_counts() {
    Lab::new().run(|| {
        let _guard = builder().require_device_extension(c"VK_EXT_shader_stencil_export").start_headless([4, 4])?;
        module(Stage::Fragment, STENCIL_EXPORT).map(drop)
    });
}

#[test]
fn a_feature_in_the_programs_own_chain_counts() {
    for is_on in [false, true] {
        Lab::new().run(|| {
            let features = vk::PhysicalDeviceShaderDemoteToHelperInvocationFeatures::default()
                .shader_demote_to_helper_invocation(is_on);
            let options = builder()
                .api_version(vk::API_VERSION_1_2)
                .require_device_extension(c"VK_EXT_shader_demote_to_helper_invocation");
            // SAFETY: the structure's extension is required, and the library adds no such one to Vulkan 1.2.
            let _guard = unsafe { options.push_next_device(features) }.start_headless([4, 4])?;
            match module(Stage::Fragment, DEMOTE) {
                outcome if is_on => _ = outcome?,
                outcome => unsupported(outcome, "DemoteToHelperInvocation"),
            }
            Ok(())
        });
    }
}

#[test]
fn a_version_counts() {
    let printing = "GL_EXT_debug_printf void main() { debugPrintfEXT(\"hello\"); }";
    Lab::new().run(|| {
        let guard = builder().api_version(vk::API_VERSION_1_2).start_headless([4, 4])?;
        unsupported(module(Stage::Compute, printing), "Vulkan 1.3 or the extension VK_KHR_shader_non_semantic_info");
        let (block, remedy) = (Binding::inline_uniform_block(0, 16, Shaders::COMPUTE), "`api_version` 1.3");
        unsupported(DescriptorSetLayout::new(&[block]), remedy);
        drop(guard);
        let options = builder().api_version(vk::API_VERSION_1_2).require_feature(Feature::InlineUniformBlock);
        refused(options.start_headless([4, 4]).map(drop), ErrorKind::NoDevice, remedy);
        let _guard = headless();
        module(Stage::Compute, printing).map(drop)
    });
}
