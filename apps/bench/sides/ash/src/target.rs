//! Render passes, and the images that they draw into.

use anyhow::Result;
use ash::{Device, vk};
use gpu_allocator::MemoryLocation;
use workload::Picture;

use crate::buffers::Buffer;
use crate::gpu::Gpu;

const OFFSCREEN_FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;

/// A render pass that clears one square colour attachment.
#[derive(Clone, Copy)]
pub struct Pass {
    pub handle: vk::RenderPass,
    pub extent: vk::Extent2D,
    format: vk::Format,
}

impl Pass {
    pub fn offscreen(gpu: &Gpu, size: u32) -> Result<Self> {
        Self::new(gpu, size, OFFSCREEN_FORMAT, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)
    }

    pub fn new(gpu: &Gpu, size: u32, format: vk::Format, final_layout: vk::ImageLayout) -> Result<Self> {
        let attachments = [vk::AttachmentDescription::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .store_op(vk::AttachmentStoreOp::STORE)
            .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
            .stencil_store_op(vk::AttachmentStoreOp::DONT_CARE)
            .final_layout(final_layout)];
        let colors = [vk::AttachmentReference { attachment: 0, layout: vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
        // Puts the layout transition after the wait for the acquired image.
        let dependencies = [vk::SubpassDependency::default()
            .src_subpass(vk::SUBPASS_EXTERNAL)
            .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
            .dst_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
            .dst_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)];
        let info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(&dependencies);
        // SAFETY: the subpass refers to the one attachment.
        let handle = unsafe { gpu.create(&info, Device::create_render_pass, Device::destroy_render_pass) }?;
        Ok(Self { handle, extent: vk::Extent2D { width: size, height: size }, format })
    }

    /// # Safety
    /// `image` is a colour attachment of this pass's format and size, and lives until exit.
    pub unsafe fn framebuffer(&self, gpu: &Gpu, image: vk::Image) -> Result<vk::Framebuffer> {
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(self.format)
            .subresource_range(whole_image());
        // SAFETY: the caller vouches for the image.
        let views = [unsafe { gpu.create(&info, Device::create_image_view, Device::destroy_image_view) }?];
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
}

fn whole_image() -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR).level_count(1).layer_count(1)
}

/// An image for [`Pass::offscreen`] that can be read back.
pub struct Target {
    pub framebuffer: vk::Framebuffer,
    image: vk::Image,
    extent: vk::Extent2D,
}

impl Target {
    pub fn new(gpu: &Gpu, pass: Pass) -> Result<Self> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(pass.format)
            .extent(pass.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC);
        // SAFETY: every device can draw into this format. The memory meets the image's requirements.
        unsafe {
            let image = gpu.create(&info, Device::create_image, Device::destroy_image)?;
            let memory =
                gpu.allocate(gpu.device.get_image_memory_requirements(image), MemoryLocation::GpuOnly, false)?;
            gpu.device.bind_image_memory(image, memory.memory(), memory.offset())?;
            gpu.at_exit(|gpu| gpu.allocator().free(memory).expect("the memory is this allocator's"));
            Ok(Self { framebuffer: pass.framebuffer(gpu, image)?, image, extent: pass.extent })
        }
    }

    /// # Safety
    /// The image has been drawn into since it was last read.
    pub unsafe fn picture(&self, gpu: &Gpu) -> Result<Picture> {
        let bytes = (4 * self.extent.width * self.extent.height) as usize;
        let mut pixels = Buffer::new(gpu, bytes, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::GpuToCpu)?;
        let readable = vk::ImageLayout::TRANSFER_SRC_OPTIMAL;
        let drawn = [vk::ImageMemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
            .dst_access_mask(vk::AccessFlags::TRANSFER_READ)
            .old_layout(vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)
            .new_layout(readable)
            .image(self.image)
            .subresource_range(whole_image())];
        let (from, to) = (vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT, vk::PipelineStageFlags::TRANSFER);
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(self.extent.into());
        // SAFETY: the pass left the image in the old layout, and the buffer is as large as it.
        unsafe {
            gpu.transfer(gpu.commands()?, |commands| {
                gpu.device.cmd_pipeline_barrier(commands, from, to, Default::default(), &[], &[], &drawn);
                gpu.device.cmd_copy_image_to_buffer(commands, self.image, readable, pixels.handle, &[region]);
            })
        }?;
        Ok(Picture::from_rgba(pixels.mapped()?))
    }
}
