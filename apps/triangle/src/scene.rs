//! The triangle itself.

use vk_base::{
    Clear, PerFormat, Pipeline, PipelineLayout, Recording, RenderPass, Result, ShaderModule, Swapchain,
    SwapchainFramebuffers, SwapchainImage, include_spirv,
};

#[derive(Default)]
pub struct Scene {
    pipeline: PerFormat<(RenderPass, Pipeline)>,
    framebuffers: SwapchainFramebuffers,
}

fn build(swapchain: &Swapchain) -> Result<(RenderPass, Pipeline)> {
    let vertex = ShaderModule::new(&include_spirv!("../../../shaders/triangle.vert.spv"))?;
    let fragment = ShaderModule::new(&include_spirv!("../../../shaders/triangle.frag.spv"))?;
    let render_pass = RenderPass::for_screen(swapchain.format())?.named("screen");
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass)
        .shader(vertex.stage().constant(0, swapchain.quarter_turns()))
        .shader(fragment.stage().constant(0, swapchain.needs_srgb_encoding()))
        .build()?;
    Ok((render_pass, pipeline.named("triangle")))
}

impl Scene {
    pub fn draw(&mut self, recording: &mut Recording<'_>, image: &SwapchainImage) -> Result<()> {
        let (render_pass, pipeline) = self.pipeline.get(image, build)?;
        let mut pass = recording.begin_render_pass(self.framebuffers.get(image, render_pass, &[])?, &[Clear::BLACK]);
        pass.bind_pipeline(pipeline);
        pass.draw(3, 1, 0, 0);
        pass.end();
        Ok(())
    }
}
