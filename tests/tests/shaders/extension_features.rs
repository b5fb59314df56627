//! The features of extensions are asked for by name, and Vulkan 1.4 is used where a device has it.

use crate::support::*;

const ADD_FLOATS: &str = "GL_EXT_shader_atomic_float layout(local_size_x = 8) in;
    layout(binding = 0) buffer Sum { float sum; }; void main() { atomicAdd(sum, 0.5); }";
const BARYCENTRIC: &str = "GL_EXT_fragment_shader_barycentric layout(location = 0) out vec4 color;
    layout(location = 0) pervertexEXT in float corners[]; void main() { color = vec4(gl_BaryCoordEXT, corners[2]); }";

#[test]
fn float_atomics_work_once_they_are_named() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let (feature, guard) = (Feature::ShaderBufferFloat32AtomicAdd, headless());
        assert!(guard.base().device_info().supports_feature(feature) && !guard.base().has_feature(feature));
        unsupported(module(Stage::Compute, ADD_FLOATS), "require `Feature::ShaderBufferFloat32AtomicAdd`");
        drop(guard);

        let _guard = builder().require_feature(feature).start_headless([4, 4])?;
        let kernel = Kernel::new(module(Stage::Compute, ADD_FLOATS)?, &[Kind::STORAGE_BUFFER])?;
        let sum = buffer(1, vk::BufferUsageFlags::STORAGE_BUFFER)?;
        kernel.set.write(0, Descriptor::buffer(&sum))?;
        kernel.run()?;
        assert_eq!(sum.read::<f32>(..)?, [4.0]);
        Ok(())
    });
}

#[test]
fn barycentrics_build_on_a_gpu_that_has_them() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let _guard = builder().require_feature(Feature::FragmentShaderBarycentric).start_headless([4, 4])?;
        let vertex = "layout(location = 0) out float corner; void main() { corner = 1; gl_Position = vec4(0); }";
        graphics(&[(Stage::Vertex, vertex), (Stage::Fragment, BARYCENTRIC)])?.build().map(drop)
    });
}

#[test]
fn a_device_without_one_is_refused_or_does_without() {
    Lab::new().run(|| {
        let start = builder().require_feature(Feature::FragmentShaderBarycentric).start_headless([4, 4]);
        refused(start, ErrorKind::NoDevice, "lacks the feature FragmentShaderBarycentric");
        let guard = builder().prefer_feature(Feature::FragmentShaderBarycentric).start_headless([4, 4])?;
        assert!(!guard.base().has_feature(Feature::FragmentShaderBarycentric));
        unsupported(module(Stage::Fragment, BARYCENTRIC), "Feature::FragmentShaderBarycentric");
        Ok(())
    });
}

/// The layer judges whether each has come with all that it depends on.
#[test]
fn each_brings_what_it_rests_on() {
    use Feature::*;
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        for (feature, brought) in [
            (RayTracingPipelineTraceRaysIndirect, BufferDeviceAddress),
            (RayQuery, AccelerationStructure),
            (TaskShader, MeshShader),
            (ShaderQuadControl, ShaderMaximalReconvergence),
            (WorkgroupMemoryExplicitLayout8BitAccess, WorkgroupMemoryExplicitLayout),
            (ShaderBufferFloat32AtomicMinMax, ShaderBufferFloat32AtomicMinMax),
            (ComputeDerivativeGroupLinear, ComputeDerivativeGroupLinear),
            (DynamicRenderingLocalRead, DynamicRendering),
        ] {
            let options = builder().api_version(vk::API_VERSION_1_2);
            let guard = options.require_feature(feature).start_headless([4, 4])?;
            assert!(guard.base().has_feature(feature) && guard.base().has_feature(brought), "{feature:?}");
        }
        let guard = builder().prefer_feature(TaskShader).without_feature(MeshShader).start_headless([4, 4])?;
        assert!(!guard.base().has_feature(TaskShader));
        Ok(())
    });
}

#[test]
fn the_version_is_the_newest_that_the_device_and_the_program_allow() {
    Lab::all_drivers().run(|| {
        let minor = |options: GraphicsBaseBuilder| -> Result<_> {
            let info = options.start_headless([4, 4])?.base().device_info().clone();
            Ok([info.api_version(), info.properties().api_version].map(vk::api_version_minor))
        };
        let [used, offered] = minor(builder())?;
        assert_eq!(used, offered);
        assert_eq!(minor(builder().api_version(API_VERSION_1_4))?[0], offered);
        assert_eq!(minor(builder().api_version(vk::API_VERSION_1_3))?[0], 3);
        invalid(minor(builder().api_version(vk::make_api_version(0, 1, 5, 0))), "Vulkan 1.5");
        Ok(())
    });
}
