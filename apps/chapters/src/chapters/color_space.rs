//! Chapter 8-5: shaders work in linear light, and the surface's colour space decides how that is stored.
//!
//! From the top: even steps of light, even steps of sRGB code, two colours mixed as light, the same mixed as code,
//! and an orange that doubles its way past white, which only an HDR surface can follow.

use shell::Host;
use vk_base::vk::{ColorSpaceKHR as Space, Format};
use vk_base::{Clear, PerFormat, Pipeline, PipelineLayout, RenderPass, Result, Swapchain, SwapchainFramebuffers};

use crate::support::{App, each_frame, shader};

pub fn main(app: &App) -> Result<()> {
    // Wishes in order. A surface that has none of them gets 8-bit sRGB.
    let graphics = app
        .flags
        .graphics()
        .prefer_surface_format(Format::R16G16B16A16_SFLOAT, Space::EXTENDED_SRGB_LINEAR_EXT)
        .prefer_surface_format(Format::A2B10G10R10_UNORM_PACK32, Space::HDR10_ST2084_EXT)
        .prefer_surface_format(Format::A2R10G10B10_UNORM_PACK32, Space::HDR10_ST2084_EXT);
    app.run_with(graphics, draw)
}

fn build(swapchain: &Swapchain) -> Result<(RenderPass, Pipeline)> {
    let (format, space) = (swapchain.format(), swapchain.color_space());
    let range = if space == Space::SRGB_NONLINEAR { "the surface has no HDR colour space" } else { "HDR" };
    log::info!("showing {format:?} in {space:?}: {range}");

    // An sRGB format encodes by itself, and scRGB is linear. In the other two cases the shader encodes.
    let fragment = shader!("color_space.frag")?
        .stage()
        .constant(0, swapchain.needs_srgb_encoding())
        .constant(1, space == Space::HDR10_ST2084_EXT);
    let render_pass = RenderPass::for_screen(format)?;
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass)
        .shader(shader!("fullscreen.vert")?)
        .shader(fragment);
    Ok((render_pass, pipeline.build()?))
}

fn draw(host: &mut Host) -> Result<()> {
    let (mut pipelines, mut framebuffers) = (PerFormat::new(), SwapchainFramebuffers::new());
    each_frame(host, |recording, image, _| {
        let (render_pass, pipeline) = pipelines.get(image, build)?;
        let mut pass = recording.begin_render_pass(framebuffers.get(image, render_pass, &[])?, &[Clear::BLACK]);
        pass.bind_pipeline(pipeline);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
