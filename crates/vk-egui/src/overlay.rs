//! The render pass that draws over what a swapchain image already holds.

use vk_base::vk::{ImageLayout, SUBPASS_EXTERNAL};
use vk_base::{
    Access, Attachment, Dependency, Framebuffer, PerFormat, RenderPass, Result, Subpass, Swapchain,
    SwapchainFramebuffers, SwapchainImage,
};

use crate::GuiPipeline;

#[derive(Default)]
pub(crate) struct Overlay {
    pipeline: PerFormat<(RenderPass, GuiPipeline)>,
    framebuffers: SwapchainFramebuffers,
}

fn build(swapchain: &Swapchain) -> Result<(RenderPass, GuiPipeline)> {
    let drawn = Access::COLOR_ATTACHMENT;
    let render_pass = RenderPass::builder()
        .attachment(Attachment::new(swapchain.format(), ImageLayout::PRESENT_SRC_KHR).load(drawn.layout()))
        .subpass(Subpass::new().color(0))
        .dependency(Dependency::new(SUBPASS_EXTERNAL, 0, drawn, drawn))
        .build()?
        .named("egui");
    let pipeline = GuiPipeline::for_swapchain(&render_pass, swapchain)?;
    Ok((render_pass, pipeline))
}

impl Overlay {
    #[track_caller]
    pub fn get(&mut self, image: &SwapchainImage) -> Result<(&Framebuffer, &GuiPipeline)> {
        let (render_pass, pipeline) = self.pipeline.get(image, build)?;
        Ok((self.framebuffers.get(image, render_pass, &[])?, pipeline))
    }
}
