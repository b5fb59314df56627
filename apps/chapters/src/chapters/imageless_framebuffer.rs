//! Chapter 6-1: one framebuffer for all the swapchain's images. It learns which one when the pass begins.

use shell::Host;
use vk_base::{Clear, Feature, Framebuffer, PassBegin, PerFormat, PerSwapchain, Pipeline, RenderPass, Result, vk};

use crate::support::{App, Moment, each_frame, for_screen, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_feature(Feature::ImagelessFramebuffer), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let layout = Moment::layout(&[], STAGE)?;
    let (mut pipelines, mut framebuffer) = (PerFormat::new(), PerSwapchain::new());

    each_frame(host, |recording, image, moment| {
        let (render_pass, pipeline) = pipelines.get(image, |swapchain| {
            let render_pass = RenderPass::for_screen(swapchain.format())?;
            let pipeline = Pipeline::graphics(&layout, &render_pass)
                .shader(shader!("fullscreen.vert")?)
                .shader(for_screen(&shader!("dunes.frag")?, swapchain));
            Ok((render_pass, pipeline.build()?))
        })?;
        // The view is only an example of the format, size and usage, so only a new swapchain needs another.
        let framebuffer = framebuffer.get(image, |_| Framebuffer::imageless(render_pass, &[image.view()]))?;

        let views = [image.view()];
        let mut pass = recording.begin_render_pass_with(PassBegin::new(framebuffer, &[Clear::BLACK]).views(&views));
        pass.bind_pipeline(pipeline);
        pass.push_constants(&layout, STAGE, 0, &moment);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
