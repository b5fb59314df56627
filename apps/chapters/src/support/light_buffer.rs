//! Somewhere to blend. On a surface with no sRGB format, blending in the swapchain image would mix encoded values.

use vk_base::{
    Access, Attachment, Clear, Dependency, DescriptorSet, Framebuffer, Pass, PerSwapchain, PipelineLayout, Recording,
    RenderPass, Result, Sampler, Subpass, SwapchainImage, vk,
};
use vk_plus::ColorAttachment;

use super::screen::Screen;
use super::shader;
use super::texture_sets::TextureSets;

const FORMAT: vk::Format = vk::Format::R16G16B16A16_SFLOAT;

/// An image of linear light, as large as the swapchain's.
pub struct LightBuffer {
    pub render_pass: RenderPass,
    sets: TextureSets,
    layout: PipelineLayout,
    target: PerSwapchain<(Framebuffer, DescriptorSet)>,
    screen: Screen,
}

impl LightBuffer {
    pub fn new() -> Result<Self> {
        let (drawn, sampled) = (Access::COLOR_ATTACHMENT, Access::FRAGMENT_SAMPLED);
        let render_pass = RenderPass::builder()
            .attachment(Attachment::new(FORMAT, sampled.layout()))
            .subpass(Subpass::new().color(0))
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, sampled, drawn))
            .dependency(Dependency::new(0, vk::SUBPASS_EXTERNAL, drawn, sampled))
            .build()?;
        let sets = TextureSets::new()?;
        let layout = PipelineLayout::new(&[&sets.layout], &[])?;
        let screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("picture.frag")?);
        Ok(Self { render_pass, sets, layout, target: PerSwapchain::new(), screen })
    }

    /// Clears the buffer, lets `draw` blend into it, and copies it to the screen.
    pub fn draw(
        &mut self,
        recording: &mut Recording<'_>,
        image: &SwapchainImage,
        clear: Clear,
        draw: impl FnOnce(&mut Pass<'_>),
    ) -> Result<()> {
        let (framebuffer, set) = self.target.get(image, |swapchain| {
            let light = ColorAttachment::new(FORMAT, swapchain.extent(), vk::ImageUsageFlags::SAMPLED)?;
            Ok((Framebuffer::new(&self.render_pass, &[&light])?, self.sets.of(&light, &Sampler::new()?)?))
        })?;
        draw(&mut recording.begin_render_pass(framebuffer, &[clear]));
        let mut pass = self.screen.begin(recording, image)?;
        pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &self.layout, 0, &[set], &[]);
        pass.draw(3, 1, 0, 0);
        Ok(())
    }
}
