//! Chapter 8-3: one subpass writes what each pixel is, and the next lights it once, with twelve lamps.

use glam::{Mat4, Quat, Vec3, vec3};
use shell::Host;
use vk_base::vk::{self, Format, ImageLayout as Layout, ImageUsageFlags as Usage, ShaderStageFlags as Stage};
use vk_base::{
    Access, Attachment, Binding, Clear, Dependency, Descriptor, DescriptorPool, DescriptorSet, DescriptorSetLayout,
    ImageView, PerFormat, PerSwapchain, Pipeline, PipelineLayout, RenderPass, Result, Subpass, Swapchain,
    SwapchainFramebuffers,
};
use vk_plus::{ColorAttachment, DepthStencilAttachment, Uploader, VertexBuffer, formats};

use crate::support::{Moment, each_frame, for_screen, paint, shader, solids};

/// Colour, normal and position.
const G_BUFFER: [Format; 3] = [Format::R8G8B8A8_SRGB, Format::R16G16B16A16_SFLOAT, Format::R16G16B16A16_SFLOAT];

fn town() -> Vec<solids::Vertex> {
    let floor = solids::cuboid(Vec3::NEG_Y, vec3(30.0, 1.0, 30.0), Quat::IDENTITY, paint::CREAM * 0.6);
    let blocks = (0..121_u8).flat_map(|block| {
        let center = vec3(f32::from(block % 11) - 5.0, 0.0, f32::from(block / 11) - 5.0) * 1.25;
        let height = 0.55 + 0.4 * (f32::from(block) * 2.4).sin();
        solids::cuboid(center, vec3(0.34, height, 0.34), Quat::IDENTITY, paint::CREAM)
    });
    floor.chain(blocks).collect()
}

/// `vk_plus::render_passes::deferred` makes such a pass for any G-buffer.
fn render_pass(screen: Format) -> Result<RenderPass> {
    // Nothing needs these after the pass, so a tiled GPU never has to write them to memory.
    let transient = |format, layout| Attachment::new(format, layout).store_op(vk::AttachmentStoreOp::DONT_CARE);
    let (drawn, read) = (Access::COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT);
    let tested = drawn.and(Access::DEPTH_STENCIL_ATTACHMENT);
    RenderPass::builder()
        .attachment(Attachment::new(screen, Layout::PRESENT_SRC_KHR).load_op(vk::AttachmentLoadOp::DONT_CARE))
        .attachment(transient(G_BUFFER[0], read.layout()))
        .attachment(transient(G_BUFFER[1], read.layout()))
        .attachment(transient(G_BUFFER[2], read.layout()))
        .attachment(transient(formats::depth()?, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL))
        .subpass(Subpass::new().color(1).color(2).color(3).depth_stencil(4))
        .subpass(Subpass::new().input(1).input(2).input(3).color(0))
        // The last frame used the same G-buffer, and the screen is first touched in subpass 1.
        .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, tested.and(read), tested))
        .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 1, drawn, drawn))
        .dependency(Dependency::new(0, 1, drawn, read.and(drawn)).by_region())
        .build()
}

fn pipelines(swapchain: &Swapchain, inputs: &DescriptorSetLayout) -> Result<(RenderPass, Pipeline, Pipeline)> {
    let render_pass = render_pass(swapchain.format())?;
    let camera = PipelineLayout::new(&[], &[(Stage::VERTEX, 0..size_of::<Mat4>() as u32)])?;
    let geometry = Pipeline::graphics(&camera, render_pass.subpass(0))
        .shader(shader!("solid.vert")?)
        .shader(shader!("g_buffer.frag")?)
        .vertex_input(solids::vertex_input())
        .depth_test(vk::CompareOp::LESS);
    let lighting = Pipeline::graphics(&Moment::layout(&[inputs], Stage::FRAGMENT)?, render_pass.subpass(1))
        .shader(shader!("fullscreen.vert")?)
        .shader(for_screen(&shader!("deferred.frag")?, swapchain));
    Ok((render_pass, geometry.build()?, lighting.build()?))
}

/// Attachments 1 to 4, and the set through which subpass 1 reads the first three.
fn g_buffer(extent: [u32; 2], inputs: &DescriptorSetLayout) -> Result<(Vec<ImageView>, DescriptorSet)> {
    let (mut views, set) = (Vec::new(), DescriptorPool::for_layout(inputs, 1)?.allocate(inputs)?);
    for (binding, format) in (0..).zip(G_BUFFER) {
        let attachment = ColorAttachment::new(format, extent, Usage::INPUT_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT)?;
        set.write(binding, Descriptor::image(&attachment))?;
        views.push(attachment.into());
    }
    views.push(DepthStencilAttachment::new(formats::depth()?, extent, Usage::TRANSIENT_ATTACHMENT)?.into());
    Ok((views, set))
}

pub fn draw(host: &mut Host) -> Result<()> {
    let mut uploader = Uploader::new()?;
    let town = VertexBuffer::new(&mut uploader, &town())?;
    uploader.submit()?;
    let inputs = [0, 1, 2].map(|binding| Binding::new(binding, vk::DescriptorType::INPUT_ATTACHMENT, Stage::FRAGMENT));
    let inputs = DescriptorSetLayout::new(&inputs)?;
    let (mut passes, mut g_buffers, mut framebuffers) =
        (PerFormat::new(), PerSwapchain::new(), SwapchainFramebuffers::new());

    each_frame(host, |recording, image, moment| {
        let (render_pass, geometry, lighting) = passes.get(image, |swapchain| pipelines(swapchain, &inputs))?;
        let (views, set) = g_buffers.get(image, |swapchain| g_buffer(swapchain.extent(), &inputs))?;
        let framebuffer = framebuffers.get(image, render_pass, &Vec::from_iter(views.iter()))?;
        let eye = Quat::from_rotation_y(0.5 + 0.08 * moment.seconds) * vec3(0.0, 8.0, 6.5);

        let mut pass =
            recording.begin_render_pass(framebuffer, &[Clear::BLACK, Clear::BLACK, Clear::BLACK, Clear::FAR]);
        pass.bind_pipeline(geometry);
        pass.push_constants(geometry.layout(), Stage::VERTEX, 0, &solids::camera(eye, moment.aspect));
        pass.bind_vertex_buffer(0, &town);
        pass.draw(town.count(), 1, 0, 0);

        pass.next_subpass();
        pass.bind_pipeline(lighting);
        pass.bind_descriptor_set(lighting, 0, set);
        pass.push_constants(lighting.layout(), Stage::FRAGMENT, 0, &moment);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
