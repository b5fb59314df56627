//! A storage image that is declared with no format takes the formats that the device can use so.

use vk::{FormatFeatureFlags2 as Can, ImageUsageFlags as Usage};

use crate::support::*;

fn storage_view(format: Format) -> Result<ImageView> {
    let image = Image::builder(format, [1, 1], Usage::STORAGE | Usage::TRANSFER_DST).build()?;
    let white = if format == Format::R32_UINT { Clear::ColorUint([1; 4]) } else { Clear::Color([1.0; 4]) };
    run(|recording| {
        recording.pipeline_barrier(&[Barrier::image(&image, Access::NONE, Access::ANY)]);
        recording.clear_image(TransferImage::general(&image), white);
    })?;
    ImageView::new(&image)
}

fn optimal_features(base: &GraphicsBase, format: Format) -> Result<Can> {
    let mut wide = vk::FormatProperties3::default();
    let mut properties = vk::FormatProperties2::default().push_next(&mut wide);
    // SAFETY: both drivers have Vulkan 1.3, and the instance is alive.
    base.with_raw(|_, instance, _| unsafe {
        instance.get_physical_device_format_properties2(base.device_info().raw(), format, &mut properties)
    })?;
    Ok(wide.optimal_tiling_features)
}

const READ: &str = "GL_EXT_shader_image_load_formatted
    layout(binding = 0) uniform image2D picture; layout(binding = 1) buffer Out { float red; };
    void main() { red = imageLoad(picture, ivec2(0)).x; }";
const WRITE: &str = "GL_EXT_shader_image_load_formatted
    layout(binding = 0) uniform image2D picture; layout(binding = 1) buffer Out { float red; };
    void main() { imageStore(picture, ivec2(0), vec4(red = 1)); }";

#[test]
fn on_vulkan_1_3_the_format_decides_and_not_the_feature() {
    Lab::new().run(|| {
        let features = [Feature::ShaderStorageImageReadWithoutFormat, Feature::ShaderStorageImageWriteWithoutFormat];
        let options = || features.into_iter().fold(builder(), GraphicsBaseBuilder::without_feature);
        let guard = options().api_version(vk::API_VERSION_1_2).start_headless([4, 4])?;
        unsupported(module(Stage::Compute, READ), "`Feature::ShaderStorageImageReadWithoutFormat`");
        drop(guard);

        let guard = options().start_headless([4, 4])?;
        let mut accepted = 0;
        for (text, needed) in [(READ, Can::STORAGE_READ_WITHOUT_FORMAT), (WRITE, Can::STORAGE_WRITE_WITHOUT_FORMAT)] {
            let kernel = Kernel::new(module(Stage::Compute, text)?, &[Kind::STORAGE_IMAGE, Kind::STORAGE_BUFFER]);
            if !optimal_features(guard.base(), RGBA)?.contains(needed) {
                unsupported(kernel, "any that way");
                continue;
            }
            let kernel = kernel?;
            for format in [RGBA, Format::R32_SFLOAT, Format::B8G8R8A8_UNORM] {
                let features = optimal_features(guard.base(), format)?;
                if !features.contains(Can::STORAGE_IMAGE) {
                    continue;
                }
                let red = buffer(1, vk::BufferUsageFlags::STORAGE_BUFFER)?;
                kernel.set.write(0, Descriptor::image(&storage_view(format)?))?;
                kernel.set.write(1, Descriptor::buffer(&red))?;
                if features.contains(needed) {
                    kernel.run()?;
                    assert_eq!(red.read::<f32>(..)?, [1.0], "{format:?}");
                    accepted += 1;
                } else {
                    unsupported(kernel.run(), "declare the format in the shader");
                }
            }
            kernel.set.write(0, Descriptor::image(&storage_view(Format::R32_UINT)?))?;
            mismatched(kernel.run(), "Uint values");
        }
        assert!(accepted > 0);
        Ok(())
    });
}

/// Writes two components to a storage image of a SPIR-V format.
fn two_components(format: &str) -> Result<ShaderModule> {
    assembled(&format!(
        "OpCapability Shader OpCapability StorageImageWriteWithoutFormat OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\" %picture OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %picture DescriptorSet 0 OpDecorate %picture Binding 0
        %void = OpTypeVoid %function = OpTypeFunction %void %int = OpTypeInt 32 1 %float = OpTypeFloat 32
        %ivec2 = OpTypeVector %int 2 %vec2 = OpTypeVector %float 2
            %at = OpConstantNull %ivec2 %texel = OpConstantNull %vec2
        %image = OpTypeImage %float 2D 0 0 0 2 {format} %pointer = OpTypePointer UniformConstant %image
        %picture = OpVariable %pointer UniformConstant
        %main = OpFunction %void None %function %start = OpLabel
        %loaded = OpLoad %image %picture OpImageWrite %loaded %at %texel OpReturn OpFunctionEnd"
    ))
}

#[test]
fn a_write_supplies_every_component_of_the_format() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        mismatched(two_components("Rgba8"), "writes 2 components");
        two_components("R32f")?;
        let kernel = Kernel::new(two_components("Unknown")?, &[Kind::STORAGE_IMAGE])?;
        kernel.set.write(0, Descriptor::image(&storage_view(RGBA)?))?;
        mismatched(kernel.run(), "fewer components");
        kernel.set.write(0, Descriptor::image(&storage_view(Format::R32G32_SFLOAT)?))?;
        kernel.run()
    });
}
