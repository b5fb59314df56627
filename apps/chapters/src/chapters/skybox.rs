//! Chapter 8-6: a cube map is sampled by direction, for the sky and for its reflection. Multisampling smooths the ring.

use glam::{Quat, Vec2, Vec3, vec3};
use shell::Host;
use vk_base::vk::{self, ImageUsageFlags as Usage, ShaderStageFlags as Stage};
use vk_base::{Clear, PerFormat, PerSwapchain, Pipeline, PipelineLayout, Result, Sampler, SwapchainFramebuffers};
use vk_plus::{ColorAttachment, DepthStencilAttachment, Texture, Uploader, VertexBuffer, formats, render_passes};

use crate::support::{TextureSets, each_frame, for_screen, paint, shader, solids};

/// The direction of a point on each face, in Vulkan's order: +X, -X, +Y, -Y, +Z, -Z.
fn direction(face: usize, Vec2 { x, y }: Vec2) -> Vec3 {
    [[1.0, -y, -x], [-1.0, -y, x], [x, 1.0, y], [x, -1.0, -y], [x, -y, 1.0], [-x, -y, -1.0]][face].into()
}

pub fn draw(host: &mut Host) -> Result<()> {
    let face = |face| paint::picture([256; 2], |at| paint::landscape(direction(face, at)).extend(1.0));
    let faces = [face(0)?, face(1)?, face(2)?, face(3)?, face(4)?, face(5)?];
    let ring = Vec::from_iter(solids::torus(0.36, Quat::from_scaled_axis(vec3(-0.6, 0.5, 0.0)), vec3(1.0, 0.85, 0.65)));
    let mut uploader = Uploader::new()?;
    let (sky, ring) = (Texture::builder().build_cube(&mut uploader, &faces)?, VertexBuffer::new(&mut uploader, &ring)?);
    uploader.submit()?;

    let sets = TextureSets::new()?;
    let set = sets.of(&sky, &Sampler::new()?)?;
    let layout = PipelineLayout::new(&[&sets.layout], &[(Stage::VERTEX, 0..64), (Stage::FRAGMENT, 64..128)])?;
    let (samples, depth_format) = (formats::sample_count(4)?, formats::depth()?);
    let (mut pipelines, mut targets, mut framebuffers) =
        (PerFormat::new(), PerSwapchain::new(), SwapchainFramebuffers::new());

    each_frame(host, |recording, image, moment| {
        // The pass draws to images of several samples, and averages them into the swapchain's as it ends.
        let (color, depth) = targets.get(image, |swapchain| {
            let (extent, usage) = (swapchain.extent(), Usage::TRANSIENT_ATTACHMENT);
            let color = ColorAttachment::multisampled(swapchain.format(), extent, usage, samples)?;
            Ok((color, DepthStencilAttachment::multisampled(depth_format, extent, usage, samples)?))
        })?;
        let (render_pass, mirror, sky) = pipelines.get(image, |swapchain| {
            let render_pass = render_passes::multisampled(swapchain.format(), depth_format, samples)?;
            let mirror = Pipeline::graphics(&layout, &render_pass)
                .shader(shader!("solid.vert")?)
                .shader(for_screen(&shader!("mirror.frag")?, swapchain))
                .vertex_input(solids::vertex_input())
                .depth_test(vk::CompareOp::LESS);
            // The sky lies on the far plane and comes last, so only the pixels that are left sample it.
            let sky = Pipeline::graphics(&layout, &render_pass)
                .shader(shader!("fullscreen.vert")?)
                .shader(for_screen(&shader!("sky.frag")?, swapchain))
                .depth_test_without_write(vk::CompareOp::LESS_OR_EQUAL);
            Ok((render_pass, mirror.build()?, sky.build()?))
        })?;
        let camera = solids::camera(Quat::from_rotation_y(0.2 * moment.seconds) * vec3(0.0, -0.3, 4.2), moment.aspect);

        let framebuffer = framebuffers.get(image, render_pass, &[color, depth])?;
        let mut pass = recording.begin_render_pass(framebuffer, &[Clear::BLACK, Clear::FAR]);
        pass.bind_descriptor_set(mirror, 0, &set);
        pass.push_constants(&layout, Stage::VERTEX, 0, &camera);
        pass.push_constants(&layout, Stage::FRAGMENT, 64, &camera.inverse());
        pass.bind_pipeline(mirror);
        pass.bind_vertex_buffer(0, &ring);
        pass.draw(ring.count(), 1, 0, 0);
        pass.bind_pipeline(sky);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
