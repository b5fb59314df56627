//! Chapter 6-2: drawing with no render pass and no framebuffer. The layout changes become barriers of your own.

use shell::Host;
use vk_base::{Access, Barrier, Feature, PassTarget, PerFormat, Pipeline, Rendering, RenderingAttachment, Result, vk};

use crate::support::{App, Moment, each_frame, for_screen, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_feature(Feature::DynamicRendering), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let (layout, mut pipelines) = (Moment::layout(&[], STAGE)?, PerFormat::new());

    each_frame(host, |recording, image, moment| {
        // The pipeline needs to know only the attachments' formats.
        let pipeline = pipelines.get(image, |swapchain| {
            Pipeline::graphics(&layout, PassTarget::dynamic(&[swapchain.format()], None, vk::SampleCountFlags::TYPE_1))
                .shader(shader!("fullscreen.vert")?)
                .shader(for_screen(&shader!("ribbons.frag")?, swapchain))
                .build()
        })?;

        recording.pipeline_barrier(&[Barrier::image(image.image(), Access::NONE, Access::COLOR_ATTACHMENT)]);
        let mut pass = recording.begin_rendering(Rendering::new(&[RenderingAttachment::overwrite(image.view())]));
        pass.bind_pipeline(pipeline);
        pass.push_constants(&layout, STAGE, 0, &moment);
        pass.draw(3, 1, 0, 0);
        pass.end();
        recording.pipeline_barrier(&[Barrier::image(image.image(), Access::COLOR_ATTACHMENT, Access::PRESENT)]);
        Ok(())
    })
}
