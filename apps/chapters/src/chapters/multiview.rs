//! One draw for two eyes. Each view of the pass goes to a layer of the attachments, and picks its own camera.

use glam::{Mat4, Quat, Vec2, Vec3, vec3};
use shell::Host;
use vk_base::vk::{self, ImageUsageFlags as Usage, SUBPASS_EXTERNAL as EXTERNAL, ShaderStageFlags as Stage};
use vk_base::{
    Access, Attachment, Clear, Dependency, Feature, Framebuffer, Image, ImageView, PerSwapchain, Pipeline,
    PipelineLayout, RenderPass, Result, Sampler, Subpass,
};
use vk_plus::{Uploader, VertexBuffer};

use crate::support::{App, Screen, TextureSets, each_frame, paint, shader, solids};

const FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;
const BOTH_EYES: u32 = 0b11;

/// A ring in front of a winding trail of cubes, so that the two eyes see it in different places.
fn scene() -> Vec<solids::Vertex> {
    let trail = (0..70_u8).map(f32::from).flat_map(|n| {
        let center = (Vec2::from_angle(2.4 * n) * (0.6 + 0.06 * n)).extend(-1.2 - 0.12 * n);
        solids::cuboid(
            center,
            Vec3::splat(0.3),
            Quat::from_scaled_axis(vec3(n, 0.7 * n, 0.3)),
            paint::palette(n / 60.0),
        )
    });
    solids::torus(0.13, Quat::from_rotation_y(0.5), paint::CREAM).chain(trail).collect()
}

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_feature(Feature::Multiview), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let mut uploader = Uploader::new()?;
    let vertices = VertexBuffer::new(&mut uploader, &scene())?;
    uploader.submit()?;

    let (depth_format, sampled) = (vk_plus::formats::depth()?, Access::FRAGMENT_SAMPLED);
    let drawn = Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT);
    let depth = Attachment::new(depth_format, Access::DEPTH_STENCIL_ATTACHMENT.layout());
    let render_pass = RenderPass::builder()
        .attachment(Attachment::new(FORMAT, sampled.layout()))
        .attachment(depth.store_op(vk::AttachmentStoreOp::DONT_CARE))
        .subpass(Subpass::new().color(0).depth_stencil(1).view_mask(BOTH_EYES))
        // The eyes see nearly the same, which lets a driver share work between them.
        .correlation_mask(BOTH_EYES)
        .dependency(Dependency::new(EXTERNAL, 0, drawn.and(sampled), drawn))
        .dependency(Dependency::new(0, EXTERNAL, Access::COLOR_ATTACHMENT, sampled))
        .build()?;
    let cameras = PipelineLayout::new(&[], &[(Stage::VERTEX, 0..size_of::<[Mat4; 2]>() as u32)])?;
    let pipeline = Pipeline::graphics(&cameras, &render_pass)
        .shader(shader!("stereo.vert")?)
        .shader(shader!("sunlit.frag")?)
        .vertex_input(solids::vertex_input())
        .depth_test(vk::CompareOp::LESS)
        .build()?;

    let (sets, mut targets) = (TextureSets::new()?, PerSwapchain::new());
    let layout = PipelineLayout::new(&[&sets.layout], &[])?;
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("lenses.frag")?);
    each_frame(host, |recording, image, moment| {
        let (framebuffer, set) = targets.get(image, |swapchain| {
            let [width, height] = swapchain.extent();
            let layers = |format, usage| {
                ImageView::new(&Image::builder(format, [width.div_ceil(2), height], usage).layers(2).build()?)
            };
            let color = layers(FORMAT, Usage::COLOR_ATTACHMENT | Usage::SAMPLED)?;
            let depth = layers(depth_format, Usage::DEPTH_STENCIL_ATTACHMENT)?;
            Ok((Framebuffer::new(&render_pass, &[&color, &depth])?, sets.of(&color, &Sampler::new()?)?))
        })?;
        let head = Quat::from_rotation_y(0.3 * (0.5 * moment.seconds).sin());
        let eyes = [-0.5, 0.5].map(|x| solids::camera(head * vec3(x, 0.0, 5.0), moment.aspect / 2.0));

        let clears = [Clear::Color((3.0 * paint::NIGHT).extend(1.0).into()), Clear::FAR];
        let mut pass = recording.begin_render_pass(framebuffer, &clears);
        pass.bind_pipeline(&pipeline);
        pass.push_constants(&cameras, Stage::VERTEX, 0, &eyes);
        pass.bind_vertex_buffer(0, &vertices);
        pass.draw(vertices.count(), 1, 0, 0);
        pass.end();

        let mut pass = screen.begin(recording, image)?;
        pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[set], &[]);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
