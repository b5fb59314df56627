//! The ready deferred pass, attachments and format choices. The chapters draw with the other passes.

use vk_base::glsl::{Compiler, Stage};
use vk_base::vk::{self, Format, ImageUsageFlags as Usage, SampleCountFlags as Samples};
use vk_base::{
    Access, Binding, Clear, Descriptor, DescriptorPool, DescriptorSetLayout, FramesInFlight, GraphicsBase, Pipeline,
    PipelineLayout, Rendering, RenderingAttachment, Result, ShaderModule, Spirv, SwapchainFramebuffers,
};
use vk_plus::{ColorAttachment, DepthStencilAttachment, formats, render_passes};

use crate::on_each_driver;

pub const COVER: &str =
    "void main() { gl_Position = vec4(4 * (gl_VertexIndex & 1) - 1, 2 * (gl_VertexIndex & 2) - 1, 0.5, 1); }";

pub fn module(stage: Stage, text: &str) -> Result<ShaderModule> {
    ShaderModule::new(&Spirv::from(
        &Compiler::new().compile_source("test", stage, &format!("#version 450\n{text}")).unwrap(),
    ))
}

#[test]
fn the_deferred_pass_hands_its_g_buffer_to_the_second_subpass_frame_after_frame() {
    on_each_driver(|| {
        let (base, g_format, depth_format) = (GraphicsBase::base()?, Format::R8G8B8A8_UNORM, formats::depth_stencil()?);
        let render_pass = render_passes::deferred(base.surface_format().format, &[g_format; 2], depth_format)?;
        let input = |number| Binding::new(number, vk::DescriptorType::INPUT_ATTACHMENT, vk::ShaderStageFlags::FRAGMENT);
        let inputs = DescriptorSetLayout::new(&[input(0), input(1)])?;
        let (layout, set) =
            (PipelineLayout::new(&[&inputs], &[])?, DescriptorPool::for_layout(&inputs, 1)?.allocate(&inputs)?);
        let g_buffer = [0, 1].map(|_| ColorAttachment::new(g_format, [16, 16], Usage::INPUT_ATTACHMENT).unwrap());
        set.write(0, Descriptor::image(&g_buffer[0]))?;
        set.write(1, Descriptor::image(&g_buffer[1]))?;
        let depth = DepthStencilAttachment::new(depth_format, [16, 16], Usage::empty())?;

        let stage = |subpass, text| -> Result<_> {
            let pipeline = Pipeline::graphics(&layout, render_pass.subpass(subpass));
            Ok(pipeline.shader(module(Stage::Vertex, COVER)?).shader(module(Stage::Fragment, text)?))
        };
        let write = "layout(location = 0) out vec4 a; layout(location = 1) out vec4 b;
            void main() { a = vec4(1, 0.4, 0, 1); b = vec4(0.2, 0.6, 0, 1); }";
        let multiply = "layout(input_attachment_index = 0, binding = 0) uniform subpassInput a;
            layout(input_attachment_index = 1, binding = 1) uniform subpassInput b;
            layout(location = 0) out vec4 c; void main() { c = subpassLoad(a) * subpassLoad(b); }";
        let (geometry, lighting) =
            (stage(0, write)?.depth_test(vk::CompareOp::LESS).build()?, stage(1, multiply)?.build()?);

        let (mut frames, mut framebuffers) = (FramesInFlight::new(2, |_| Ok(()))?, SwapchainFramebuffers::new());
        let mut draw = || {
            frames.draw(|recording, image, ()| {
                let framebuffer = framebuffers.get(image, &render_pass, &[&g_buffer[0], &g_buffer[1], &depth])?;
                let mut pass =
                    recording.begin_render_pass(framebuffer, &[Clear::BLACK, Clear::BLACK, Clear::BLACK, Clear::FAR]);
                pass.bind_pipeline(&geometry);
                pass.draw(3, 1, 0, 0);
                pass.next_subpass();
                pass.bind_pipeline(&lighting);
                pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&set], &[]);
                pass.draw(3, 1, 0, 0);
                Ok(())
            })
        };
        assert!(draw()? && draw()?);
        let shot = base.screenshot_next_present()?;
        draw()?;
        lab::Picture::from(shot.get().unwrap()).assert_pixel(8, 8, [0.2, 0.24, 0.0].map(lab::encode_srgb), 1);
        Ok(())
    });
}

#[test]
fn the_sample_count_is_the_highest_that_is_allowed() {
    on_each_driver(|| {
        assert_eq!([formats::sample_count(0)?, formats::sample_count(1)?], [Samples::TYPE_1; 2]);
        assert_eq!([formats::sample_count(4)?, formats::sample_count(7)?], [Samples::TYPE_4; 2]);
        Ok(())
    });
}

#[test]
fn the_multisampled_pass_takes_one_sample_with_the_same_views() {
    on_each_driver(|| {
        let (base, depth_format) = (GraphicsBase::base()?, formats::depth()?);
        let (format, layout) = (base.surface_format().format, PipelineLayout::new(&[], &[])?);
        let (mut frames, mut framebuffers) = (FramesInFlight::new(2, |_| Ok(()))?, SwapchainFramebuffers::new());
        for samples in [formats::sample_count(4)?, formats::sample_count(1)?] {
            let render_pass = render_passes::multisampled(format, depth_format, samples)?;
            let color = ColorAttachment::multisampled(format, [16, 16], Usage::TRANSIENT_ATTACHMENT, samples)?;
            let depth = DepthStencilAttachment::multisampled(depth_format, [16, 16], Usage::empty(), samples)?;
            let green = "layout(location = 0) out vec4 c;
                void main() { if (gl_FragCoord.x < 8) discard; c = vec4(0, 1, 0, 1); }";
            let pipeline = Pipeline::graphics(&layout, &render_pass)
                .shader(module(Stage::Vertex, COVER)?)
                .shader(module(Stage::Fragment, green)?)
                .depth_test(vk::CompareOp::LESS)
                .build()?;
            let mut draw = || {
                frames.draw(|recording, image, ()| {
                    let framebuffer = framebuffers.get(image, &render_pass, &[&color, &depth])?;
                    let mut pass =
                        recording.begin_render_pass(framebuffer, &[Clear::Color([1.0, 0.0, 0.0, 1.0]), Clear::FAR]);
                    pass.bind_pipeline(&pipeline);
                    pass.draw(3, 1, 0, 0);
                    Ok(())
                })
            };
            assert!(draw()? && draw()?);
            let shot = base.screenshot_next_present()?;
            draw()?;
            let picture = lab::Picture::from(shot.get().unwrap());
            picture.assert_pixel(4, 8, [255, 0, 0], 0);
            picture.assert_pixel(12, 8, [0, 255, 0], 0);
        }
        Ok(())
    });
}

#[test]
fn layered_attachments_take_a_view_mask() {
    on_each_driver(|| {
        let (format, samples) = (Format::R8G8B8A8_UNORM, formats::sample_count(4)?);
        let eyes = ColorAttachment::layered(format, [1, 1], Usage::TRANSFER_SRC, 2)?;
        let depth = DepthStencilAttachment::layered(formats::depth()?, [1, 1], Usage::empty(), 2)?;
        vk_plus::execute_graphics(|recording| {
            recording.transition(eyes.image(), Access::COLOR_ATTACHMENT);
            recording.transition(depth.image(), Access::DEPTH_STENCIL_ATTACHMENT);
            let colors = [RenderingAttachment::clear(&eyes, Clear::Color([1.0; 4]))];
            let rendering = Rendering::new(&colors).depth_stencil(RenderingAttachment::clear(&depth, Clear::FAR));
            recording.begin_rendering(rendering.view_mask(0b11)).end();
            Ok(())
        })?;
        let texels: Vec<[u8; 4]> = vk_plus::read_image(eyes.image(), 0, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)?;
        assert_eq!(texels, [[255; 4]; 2]);

        let smooth = ColorAttachment::layered_multisampled(format, [1, 1], Usage::empty(), 3, samples)?;
        assert_eq!((smooth.image().layers(), smooth.image().samples()), (3, samples));
        Ok(())
    });
}
