//! Tone mapping, in the pass that draws to the swapchain's image.

use vk_base::vk::{DescriptorType, ShaderStageFlags as Stage};
use vk_base::{
    Clear, Descriptor, DescriptorSet, DescriptorSetLayout, ImageView, PerFormat, Pipeline, PipelineLayout, Recording,
    RenderPass, Result, Sampler, Swapchain, SwapchainFramebuffers, SwapchainImage,
};

use super::pipelines::{lone_set, set_layout};
use super::{Shown, fill, shader};

/// The size of the picture as a person sees it. The swapchain of a display that is turned lies on its side.
pub fn upright_extent(swapchain: &Swapchain) -> [u32; 2] {
    let [width, height] = swapchain.extent();
    if swapchain.quarter_turns() % 2 == 1 { [height, width] } else { [width, height] }
}

pub struct ToneMapper {
    set_layout: DescriptorSetLayout,
    layout: PipelineLayout,
    sampler: Sampler,
    pipeline: PerFormat<(RenderPass, Pipeline)>,
    framebuffers: SwapchainFramebuffers,
}

impl ToneMapper {
    pub fn new() -> Result<Self> {
        let set_layout = set_layout(Stage::FRAGMENT, &[DescriptorType::COMBINED_IMAGE_SAMPLER])?;
        Ok(Self {
            layout: PipelineLayout::new(&[&set_layout], &[(Stage::FRAGMENT, 0..4)])?,
            set_layout,
            sampler: Sampler::builder().nearest().build()?,
            pipeline: PerFormat::new(),
            framebuffers: SwapchainFramebuffers::new(),
        })
    }

    /// The set through which it reads a scene.
    pub fn set_for(&self, scene: &ImageView) -> Result<DescriptorSet> {
        lone_set(&self.set_layout, [Descriptor::combined(scene, &self.sampler)])
    }

    pub fn record(
        &mut self,
        recording: &mut Recording<'_>,
        image: &SwapchainImage,
        scene: &DescriptorSet,
        shown: Shown,
    ) -> Result<()> {
        let (render_pass, pipeline) = self.pipeline.get(image, |swapchain| {
            let render_pass = RenderPass::for_screen(swapchain.format())?.named("screen");
            let pipeline = Pipeline::graphics(&self.layout, &render_pass)
                .shader(shader!("fullscreen.vert")?.stage().constant(0, swapchain.quarter_turns()))
                .shader(shader!("tone_map.frag")?.stage().constant(0, swapchain.needs_srgb_encoding()))
                .build()?;
            Ok((render_pass, pipeline))
        })?;
        let framebuffer = self.framebuffers.get(image, render_pass, &[])?;
        let mut pass = recording.begin_render_pass(framebuffer, &[Clear::BLACK]);
        pass.bind_descriptor_set(pipeline, 0, scene);
        pass.push_constants(&self.layout, Stage::FRAGMENT, 0, &u32::from(shown == Shown::Shaded));
        fill(&mut pass, pipeline);
        Ok(())
    }
}
