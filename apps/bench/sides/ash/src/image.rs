//! Images: their barriers, their uploads and their way back to the host.

use std::ops::Range;

use anyhow::Result;
use ash::Device;
use ash::vk::{
    self, AccessFlags as Flags, ImageLayout as Layout, ImageUsageFlags as Usage, PipelineStageFlags as Stage,
};
use gpu_allocator::MemoryLocation;
use workload::Picture;
use workload::textures::Textures;

use crate::buffers::Buffer;
use crate::gpu::Gpu;

pub const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const COLOR: vk::ImageAspectFlags = vk::ImageAspectFlags::COLOR;

/// One side of a barrier.
#[derive(Clone, Copy)]
pub struct Access {
    pub stage: Stage,
    pub flags: Flags,
    pub layout: Layout,
}

impl Access {
    const NONE: Self = Self { stage: Stage::TOP_OF_PIPE, flags: Flags::empty(), layout: Layout::UNDEFINED };
    const TRANSFER_READ: Self =
        Self { stage: Stage::TRANSFER, flags: Flags::TRANSFER_READ, layout: Layout::TRANSFER_SRC_OPTIMAL };
    pub const TRANSFER_WRITE: Self =
        Self { stage: Stage::TRANSFER, flags: Flags::TRANSFER_WRITE, layout: Layout::TRANSFER_DST_OPTIMAL };
    pub const SAMPLED: Self =
        Self { stage: Stage::FRAGMENT_SHADER, flags: Flags::SHADER_READ, layout: Layout::SHADER_READ_ONLY_OPTIMAL };
    pub const ATTACHMENT: Self = Self {
        stage: Stage::COLOR_ATTACHMENT_OUTPUT,
        flags: Flags::from_raw(Flags::COLOR_ATTACHMENT_READ.as_raw() | Flags::COLOR_ATTACHMENT_WRITE.as_raw()),
        layout: Layout::COLOR_ATTACHMENT_OPTIMAL,
    };
}

/// A square image of [`FORMAT`] that can be read back, and lives as long as the device.
#[derive(Clone, Copy)]
pub struct Image {
    pub handle: vk::Image,
    size: u32,
    pub layers: u32,
}

impl Image {
    pub fn new(gpu: &Gpu, size: u32, layers: u32, usage: Usage) -> Result<Self> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(FORMAT)
            .extent(vk::Extent3D { width: size, height: size, depth: 1 })
            .mip_levels(1)
            .array_layers(layers)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage | Usage::TRANSFER_SRC);
        // SAFETY: every device can draw into this format and sample it. The memory meets the image's requirements.
        unsafe {
            let handle = gpu.create(&info, Device::create_image, Device::destroy_image)?;
            let memory =
                gpu.allocate(gpu.device.get_image_memory_requirements(handle), MemoryLocation::GpuOnly, false)?;
            gpu.device.bind_image_memory(handle, memory.memory(), memory.offset())?;
            gpu.at_exit(|gpu| gpu.allocator().free(memory).expect("the memory is this allocator's"));
            Ok(Self { handle, size, layers })
        }
    }

    /// A view of the first layer. The image must be a texture or an attachment.
    pub fn view(&self, gpu: &Gpu) -> Result<vk::ImageView> {
        // SAFETY: the image has this format, and lives until exit.
        unsafe { view(gpu, self.handle, FORMAT) }
    }

    #[inline]
    pub fn barrier(&self, layers: Range<u32>, from: Access, to: Access) -> vk::ImageMemoryBarrier<'static> {
        vk::ImageMemoryBarrier::default()
            .src_access_mask(from.flags)
            .dst_access_mask(to.flags)
            .old_layout(from.layout)
            .new_layout(to.layout)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .image(self.handle)
            .subresource_range(subresources(layers))
    }

    /// Records one barrier as a command of its own.
    ///
    /// # Safety
    /// `commands` is recording outside a pass, and the layers exist and are as `from` says.
    #[inline]
    pub unsafe fn transition(
        &self,
        device: &Device,
        commands: vk::CommandBuffer,
        layers: Range<u32>,
        from: Access,
        to: Access,
    ) {
        let barriers = [self.barrier(layers, from, to)];
        // SAFETY: the caller vouches for the state.
        unsafe { device.cmd_pipeline_barrier(commands, from.stage, to.stage, Default::default(), &[], &[], &barriers) };
    }

    fn bytes(&self) -> usize {
        (4 * self.size * self.size * self.layers) as usize
    }

    /// A copy of the whole image to or from its place, when images like it are laid end to end in a buffer.
    fn copy_at(&self, place: usize) -> vk::BufferImageCopy {
        vk::BufferImageCopy::default()
            .buffer_offset((place * self.bytes()) as u64)
            .image_subresource(vk::ImageSubresourceLayers::default().aspect_mask(COLOR).layer_count(self.layers))
            .image_extent(vk::Extent3D { width: self.size, height: self.size, depth: 1 })
    }
}

#[inline]
fn subresources(layers: Range<u32>) -> vk::ImageSubresourceRange {
    let range = vk::ImageSubresourceRange::default().aspect_mask(COLOR).level_count(1);
    range.base_array_layer(layers.start).layer_count(layers.end - layers.start)
}

/// # Safety
/// `image` is a 2D colour image of `format`, and lives until exit.
pub unsafe fn view(gpu: &Gpu, image: vk::Image, format: vk::Format) -> Result<vk::ImageView> {
    let info = vk::ImageViewCreateInfo::default()
        .image(image)
        .view_type(vk::ImageViewType::TYPE_2D)
        .format(format)
        .subresource_range(subresources(0..1));
    // SAFETY: the caller vouches for the image.
    unsafe { gpu.create(&info, Device::create_image_view, Device::destroy_image_view) }
}

/// Creates and fills textures that also have `usage`, and leaves them as [`Access::SAMPLED`].
pub fn upload(gpu: &Gpu, textures: Textures, usage: Usage) -> Result<Vec<Image>> {
    let create = |_| Image::new(gpu, textures.size, textures.layers, usage | Usage::SAMPLED | Usage::TRANSFER_DST);
    let images = (0..textures.count).map(create).collect::<Result<Vec<_>>>()?;
    let texels: Vec<u8> = textures.contents().flatten().collect();
    let staging = Buffer::with_contents(gpu, &texels, vk::BufferUsageFlags::TRANSFER_SRC)?;
    let (device, written) = (&gpu.device, Access::TRANSFER_WRITE);
    // SAFETY: the buffer holds every image's texels, and outlives the wait.
    unsafe {
        gpu.transfer(gpu.commands()?, |commands| {
            for (place, image) in images.iter().enumerate() {
                image.transition(device, commands, 0..image.layers, Access::NONE, written);
                let regions = [image.copy_at(place)];
                device.cmd_copy_buffer_to_image(commands, staging.handle, image.handle, written.layout, &regions);
                image.transition(device, commands, 0..image.layers, written, Access::SAMPLED);
            }
        })
    }?;
    Ok(images)
}

/// All the texels of some images of one size. It leaves them in `TRANSFER_SRC_OPTIMAL`.
///
/// # Safety
/// The images are as `last_access` says.
pub unsafe fn read_back(gpu: &Gpu, images: &[Image], last_access: Access) -> Result<Picture> {
    let bytes = images.iter().map(Image::bytes).sum();
    let mut texels = Buffer::new(gpu, bytes, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::GpuToCpu)?;
    let (device, read) = (&gpu.device, Access::TRANSFER_READ);
    // SAFETY: the caller vouches for the layout, and the buffer is as large as the images.
    unsafe {
        gpu.transfer(gpu.commands()?, |commands| {
            for (place, image) in images.iter().enumerate() {
                image.transition(device, commands, 0..image.layers, last_access, read);
                device.cmd_copy_image_to_buffer(
                    commands,
                    image.handle,
                    read.layout,
                    texels.handle,
                    &[image.copy_at(place)],
                );
            }
        })
    }?;
    Ok(Picture::from_rgba(texels.mapped()?))
}
