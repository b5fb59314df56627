//! The render passes that draw to images of the viewer's own.
//!
//! Each waits for the frame before to finish with its images, and makes the next pass's fragment shaders wait for
//! it. So the frames in flight share one set of images.

use vk_base::vk::{self, Format, ImageLayout as Layout, ImageUsageFlags as Usage, SUBPASS_EXTERNAL as EXTERNAL};
use vk_base::{Access, Attachment, Dependency, DescriptorSet, Framebuffer, RenderPass, Result, Subpass};
use vk_plus::{ColorAttachment, DepthStencilAttachment, formats};

use super::screen::ToneMapper;

/// Every device can draw to these three, and sample them.
pub const SHADOW_FORMAT: Format = Format::D16_UNORM;
pub const LIGHT_FORMAT: Format = Format::R16G16B16A16_SFLOAT;
pub const GROUND_FORMAT: Format = Format::R16_SFLOAT;

#[derive(Clone)]
pub struct Passes {
    pub shadow: RenderPass,
    pub ground: RenderPass,
    pub scene: RenderPass,
    samples: vk::SampleCountFlags,
    depth_format: Format,
}

/// A pass of one subpass, whose result is sampled.
fn sampled_pass(attachments: &[Attachment], subpass: Subpass, drawing: Access) -> Result<RenderPass> {
    let builder = attachments.iter().fold(RenderPass::builder(), |builder, attachment| builder.attachment(*attachment));
    builder
        .subpass(subpass)
        .dependency(Dependency::new(EXTERNAL, 0, Access::FRAGMENT_SAMPLED.and(drawing), drawing))
        .dependency(Dependency::new(0, EXTERNAL, drawing, Access::FRAGMENT_SAMPLED))
        .build()
}

impl Passes {
    pub fn new(most_samples: u32) -> Result<Self> {
        let (samples, depth_format) = (formats::sample_count(most_samples)?, formats::depth()?);
        let (color, depth) = (Access::COLOR_ATTACHMENT, Access::DEPTH_STENCIL_ATTACHMENT);
        let result = |format| Attachment::new(format, Layout::SHADER_READ_ONLY_OPTIMAL);
        let scratch = |format, layout| {
            Attachment::new(format, layout).samples(samples).store_op(vk::AttachmentStoreOp::DONT_CARE)
        };
        // Every pixel of a colour image is drawn, so none is cleared.
        let uncleared = |attachment: Attachment| attachment.load_op(vk::AttachmentLoadOp::DONT_CARE);

        let mut scene = vec![scratch(depth_format, depth.layout()), uncleared(result(LIGHT_FORMAT))];
        let mut subpass = Subpass::new().color(1);
        if samples != vk::SampleCountFlags::TYPE_1 {
            scene.push(uncleared(scratch(LIGHT_FORMAT, color.layout())));
            subpass = Subpass::new().resolved_color(2, 1);
        }
        Ok(Self {
            shadow: sampled_pass(&[result(SHADOW_FORMAT)], Subpass::new().depth_stencil(0), depth)?.named("shadow"),
            ground: sampled_pass(&[uncleared(result(GROUND_FORMAT))], Subpass::new().color(0), color)?.named("ground"),
            scene: sampled_pass(&scene, subpass.depth_stencil(0), color.and(depth))?.named("scene"),
            samples,
            depth_format,
        })
    }
}

/// The images of the scene pass, which are as large as the window.
pub struct SceneTarget {
    pub framebuffer: Framebuffer,
    /// For the tone mapper to read the result through.
    pub set: DescriptorSet,
}

impl SceneTarget {
    pub fn new(passes: &Passes, extent: [u32; 2], reader: &ToneMapper) -> Result<Self> {
        let (samples, transient) = (passes.samples, Usage::TRANSIENT_ATTACHMENT);
        let depth = DepthStencilAttachment::multisampled(passes.depth_format, extent, transient, samples)?;
        let light = ColorAttachment::new(LIGHT_FORMAT, extent, Usage::SAMPLED)?;
        light.image().set_name("scene");
        let framebuffer = if samples == vk::SampleCountFlags::TYPE_1 {
            Framebuffer::new(&passes.scene, &[&depth, &light])?
        } else {
            let multisampled = ColorAttachment::multisampled(LIGHT_FORMAT, extent, transient, samples)?;
            Framebuffer::new(&passes.scene, &[&depth, &light, &multisampled])?
        };
        Ok(Self { framebuffer, set: reader.set_for(&light)? })
    }
}
