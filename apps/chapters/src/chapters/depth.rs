//! Chapter 8-2: cubes that hide each other whatever their order. The right half shows the depth buffer itself.

use glam::{Mat4, Quat, Vec2, Vec3, vec3};
use shell::Host;
use vk_base::vk::{self, ImageLayout as Layout, SUBPASS_EXTERNAL as EXTERNAL};
use vk_base::{
    Access, Attachment, Clear, Dependency, PerFormat, PerSwapchain, Pipeline, PipelineLayout, RenderPass, Result,
    Sampler, Subpass, Swapchain, SwapchainFramebuffers,
};
use vk_plus::{DepthStencilAttachment, Uploader, VertexBuffer};

use crate::support::{TextureSets, backdrop, each_frame, for_screen, halves, paint, shader, solids};

/// A spiral that runs away from the eye. The nearest cubes come first, so without the test the farthest would win.
fn cubes() -> Vec<solids::Vertex> {
    let spiral = (0..90_u8).map(f32::from).flat_map(|n| {
        let center = (Vec2::from_angle(2.4 * n) * (1.5 + 0.075 * n) * Vec2::new(1.3, 0.8)).extend(0.5 - 0.13 * n);
        solids::cuboid(
            center,
            Vec3::splat(0.62),
            Quat::from_scaled_axis(vec3(n, 0.7 * n, 0.3)),
            paint::palette(n / 55.0),
        )
    });
    let wall = solids::cuboid(vec3(0.0, 0.0, -6.0), Vec3::splat(2.0), Quat::IDENTITY, paint::palette(0.5));
    solids::cuboid(Vec3::Z, Vec3::splat(0.5), Quat::IDENTITY, paint::CREAM).chain(spiral).chain(wall).collect()
}

/// The pass that draws the cubes, and keeps their depth for a shader to read.
fn scene(swapchain: &Swapchain, depth_format: vk::Format) -> Result<(RenderPass, Pipeline)> {
    let drawing = Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT);
    let render_pass = RenderPass::builder()
        .attachment(Attachment::new(swapchain.format(), Layout::COLOR_ATTACHMENT_OPTIMAL))
        .attachment(Attachment::new(depth_format, Layout::SHADER_READ_ONLY_OPTIMAL))
        .subpass(Subpass::new().color(0).depth_stencil(1))
        .dependency(Dependency::new(EXTERNAL, 0, drawing.and(Access::FRAGMENT_SAMPLED), drawing))
        .dependency(Dependency::new(0, EXTERNAL, drawing, drawing.and(Access::FRAGMENT_SAMPLED)))
        .build()?;
    let layout = PipelineLayout::new(&[], &[(vk::ShaderStageFlags::VERTEX, 0..size_of::<Mat4>() as u32)])?;
    let pipeline = Pipeline::graphics(&layout, &render_pass)
        .shader(shader!("solid.vert")?)
        .shader(for_screen(&shader!("sunlit.frag")?, swapchain))
        .vertex_input(solids::vertex_input())
        .depth_test(vk::CompareOp::LESS);
    Ok((render_pass, pipeline.build()?))
}

/// The pass that draws the depth over the finished scene.
fn overlay(swapchain: &Swapchain, sets: &TextureSets) -> Result<(RenderPass, Pipeline)> {
    let render_pass = RenderPass::builder()
        .attachment(Attachment::new(swapchain.format(), Layout::PRESENT_SRC_KHR).load(Layout::COLOR_ATTACHMENT_OPTIMAL))
        .subpass(Subpass::new().color(0))
        .build()?;
    let pipeline = Pipeline::graphics(&PipelineLayout::new(&[&sets.layout], &[])?, &render_pass)
        .shader(shader!("fullscreen.vert")?)
        .shader(for_screen(&shader!("depth.frag")?, swapchain).constant(1, solids::NEAR).constant(2, solids::FAR));
    Ok((render_pass, pipeline.build()?))
}

pub fn draw(host: &mut Host) -> Result<()> {
    let mut uploader = Uploader::new()?;
    let cubes = VertexBuffer::new(&mut uploader, &cubes())?;
    uploader.submit()?;
    let (depth_format, sets) = (vk_plus::formats::depth()?, TextureSets::new()?);
    let (mut scenes, mut overlays, mut depths) = (PerFormat::new(), PerFormat::new(), PerSwapchain::new());
    let (mut scene_framebuffers, mut overlay_framebuffers) =
        (SwapchainFramebuffers::new(), SwapchainFramebuffers::new());

    each_frame(host, |recording, image, moment| {
        // A depth buffer has the swapchain's size, so it is made again with each one.
        let (depth, set) = depths.get(image, |swapchain| {
            let depth = DepthStencilAttachment::new(depth_format, swapchain.extent(), vk::ImageUsageFlags::SAMPLED)?;
            let set = sets.of(&depth, &Sampler::builder().nearest().build()?)?;
            Ok((depth, set))
        })?;
        let eye = Quat::from_rotation_y(0.4 * (0.4 * moment.seconds).sin()) * vec3(0.0, 0.0, 7.5);

        let (render_pass, pipeline) = scenes.get(image, |swapchain| scene(swapchain, depth_format))?;
        let framebuffer = scene_framebuffers.get(image, render_pass, &[depth])?;
        let mut pass = recording.begin_render_pass(framebuffer, &[backdrop(image), Clear::FAR]);
        pass.bind_pipeline(pipeline);
        pass.push_constants(pipeline.layout(), vk::ShaderStageFlags::VERTEX, 0, &solids::camera(eye, moment.aspect));
        pass.bind_vertex_buffer(0, &cubes);
        pass.draw(cubes.count(), 1, 0, 0);
        pass.end();

        let (render_pass, pipeline) = overlays.get(image, |swapchain| overlay(swapchain, &sets))?;
        let mut pass = recording.begin_render_pass(overlay_framebuffers.get(image, render_pass, &[])?, &[]);
        pass.bind_pipeline(pipeline);
        pass.bind_descriptor_set(pipeline, 0, set);
        pass.set_scissor(halves(image)[1]);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
