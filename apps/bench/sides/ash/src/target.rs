//! Render passes, and the images that they draw into.

use anyhow::Result;
use ash::{Device, vk};
use workload::Picture;

use crate::gpu::Gpu;
use crate::image::{self, Access, Image};

/// A render pass with one square colour attachment.
#[derive(Clone, Copy)]
pub struct Pass {
    pub handle: vk::RenderPass,
    pub extent: vk::Extent2D,
    format: vk::Format,
}

impl Pass {
    pub fn offscreen(gpu: &Gpu, size: u32) -> Result<Self> {
        Self::new(gpu, size, image::FORMAT, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)
    }

    /// A pass that clears its attachment, and leaves it in `final_layout`.
    pub fn new(gpu: &Gpu, size: u32, format: vk::Format, final_layout: vk::ImageLayout) -> Result<Self> {
        let attachment = stored_attachment(format).load_op(vk::AttachmentLoadOp::CLEAR).final_layout(final_layout);
        // Puts the layout transition after the last pass's writes, and after the wait for an acquired image.
        let dependency = vk::SubpassDependency::default()
            .src_subpass(vk::SUBPASS_EXTERNAL)
            .src_stage_mask(Access::ATTACHMENT.stage)
            .src_access_mask(Access::ATTACHMENT.flags)
            .dst_stage_mask(Access::ATTACHMENT.stage)
            .dst_access_mask(Access::ATTACHMENT.flags);
        Self::create(gpu, size, attachment, &[dependency])
    }

    /// An offscreen pass whose draws cover the attachment, and which leaves all ordering to barriers.
    pub fn between_barriers(gpu: &Gpu, size: u32) -> Result<Self> {
        let attachment = stored_attachment(image::FORMAT)
            .load_op(vk::AttachmentLoadOp::DONT_CARE)
            .initial_layout(Access::ATTACHMENT.layout)
            .final_layout(Access::ATTACHMENT.layout);
        Self::create(gpu, size, attachment, &[])
    }

    fn create(
        gpu: &Gpu,
        size: u32,
        attachment: vk::AttachmentDescription,
        dependencies: &[vk::SubpassDependency],
    ) -> Result<Self> {
        let (format, attachments) = (attachment.format, [attachment]);
        let colors = [vk::AttachmentReference { attachment: 0, layout: vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
        let info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(dependencies);
        // SAFETY: the subpass refers to the one attachment.
        let handle = unsafe { gpu.create(&info, Device::create_render_pass, Device::destroy_render_pass) }?;
        Ok(Self { handle, extent: vk::Extent2D { width: size, height: size }, format })
    }

    /// # Safety
    /// `image` is a colour attachment of this pass's format and size, and lives until exit.
    pub unsafe fn framebuffer(&self, gpu: &Gpu, image: vk::Image) -> Result<vk::Framebuffer> {
        // SAFETY: the caller vouches for the image.
        let views = [unsafe { image::view(gpu, image, self.format) }?];
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(self.handle)
            .attachments(&views)
            .width(self.extent.width)
            .height(self.extent.height)
            .layers(1);
        // SAFETY: the view matches the pass.
        unsafe { gpu.create(&info, Device::create_framebuffer, Device::destroy_framebuffer) }
    }

    /// # Safety
    /// `commands` is recording outside a pass, and `framebuffer` is of this pass.
    pub unsafe fn begin(&self, device: &Device, commands: vk::CommandBuffer, framebuffer: vk::Framebuffer) {
        let black = [vk::ClearValue { color: vk::ClearColorValue { float32: [0.0, 0.0, 0.0, 1.0] } }];
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(self.handle)
            .framebuffer(framebuffer)
            .render_area(self.extent.into())
            .clear_values(&black);
        // SAFETY: the caller vouches for the state.
        unsafe { device.cmd_begin_render_pass(commands, &info, vk::SubpassContents::INLINE) };
    }

    pub fn viewport(&self) -> vk::Viewport {
        vk::Viewport::default().width(self.extent.width as f32).height(self.extent.height as f32).max_depth(1.0)
    }

    /// Sets the viewport and scissor to the whole attachment.
    ///
    /// # Safety
    /// `commands` is recording.
    pub unsafe fn set_viewport(&self, device: &Device, commands: vk::CommandBuffer) {
        // SAFETY: the caller vouches for the state.
        unsafe {
            device.cmd_set_viewport(commands, 0, &[self.viewport()]);
            device.cmd_set_scissor(commands, 0, &[self.extent.into()]);
        }
    }
}

fn stored_attachment(format: vk::Format) -> vk::AttachmentDescription {
    vk::AttachmentDescription::default()
        .format(format)
        .samples(vk::SampleCountFlags::TYPE_1)
        .store_op(vk::AttachmentStoreOp::STORE)
        .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
        .stencil_store_op(vk::AttachmentStoreOp::DONT_CARE)
}

/// An image for [`Pass::offscreen`] that can be read back.
pub struct Target {
    pub framebuffer: vk::Framebuffer,
    image: Image,
}

impl Target {
    pub fn new(gpu: &Gpu, pass: Pass) -> Result<Self> {
        let image = Image::new(gpu, pass.extent.width, 1, vk::ImageUsageFlags::COLOR_ATTACHMENT)?;
        // SAFETY: the image has the offscreen format and the pass's size.
        Ok(Self { framebuffer: unsafe { pass.framebuffer(gpu, image.handle) }?, image })
    }

    /// # Safety
    /// The image has been drawn into since it was last read.
    pub unsafe fn picture(&self, gpu: &Gpu) -> Result<Picture> {
        // SAFETY: the pass left the image as an attachment.
        unsafe { image::read_back(gpu, &[self.image], Access::ATTACHMENT) }
    }
}
