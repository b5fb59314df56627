//! An image in the `GENERAL` layout that can be filled and read back, to see which texels a command changes.

use crate::gpu::Gpu;
use ash::vk::{self, Format, ImageAspectFlags as Aspects, ImageUsageFlags as Usage, SampleCountFlags as Samples};

pub const COLOR: Format = Format::R8G8B8A8_UNORM;
pub const DEPTH_STENCIL: Format = Format::D32_SFLOAT_S8_UINT;
pub const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
pub const LAYERS: u32 = 4;
/// The second mip level is still wider than the driver's tile of noise.
const EXTENT: vk::Extent3D = vk::Extent3D { width: 280, height: 20, depth: 1 };
const BUFFER_SIZE: u64 = 1 << 17;

/// A texel, or a block of a compressed image.
#[derive(Clone, Copy, Debug)]
pub struct Texel {
    pub aspect: Aspects,
    pub level: u32,
    /// The array layer, or the slice of a 3D image.
    pub layer: u32,
    pub x: u32,
    pub y: u32,
}

pub struct Canvas<'a> {
    pub gpu: &'a Gpu,
    pub image: vk::Image,
    pub info: vk::ImageCreateInfo<'static>,
    pub aspects: Aspects,
    /// The last mip level, from the second layer on. Null if the format cannot be an attachment.
    pub view: vk::ImageView,
    /// Where a multisampled image is resolved to be read.
    resolved: Option<Box<Canvas<'a>>>,
    buffer: vk::Buffer,
    image_memory: vk::DeviceMemory,
    buffer_memory: vk::DeviceMemory,
}

fn allocate(gpu: &Gpu, needs: vk::MemoryRequirements) -> vk::DeviceMemory {
    // The first memory type of both drivers is host-visible and coherent.
    unsafe { gpu.device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(needs.size), None) }.unwrap()
}

pub fn full_barrier(gpu: &Gpu, commands: vk::CommandBuffer) {
    barrier_after_all(gpu, commands, &[]);
}

/// It needs only Vulkan 1.0.
fn barrier_after_all(gpu: &Gpu, commands: vk::CommandBuffer, images: &[vk::ImageMemoryBarrier<'_>]) {
    let (all, host) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::PipelineStageFlags::HOST);
    let memory = [vk::MemoryBarrier::default()
        .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
        .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)];
    unsafe { gpu.device.cmd_pipeline_barrier(commands, all, all | host, Default::default(), &memory, &[], images) };
}

/// Records, submits and waits.
pub fn run(gpu: &Gpu, family: u32, record: impl FnOnce(vk::CommandBuffer)) {
    let commands = gpu.record(family, |commands| {
        record(commands);
        full_barrier(gpu, commands);
    });
    gpu.submit(family, &[], &[commands], &[], vk::Fence::null()).unwrap();
    gpu.idle().unwrap();
}

impl<'a> Canvas<'a> {
    /// A 2D array image, with two mip levels unless it is multisampled.
    pub fn new(gpu: &'a Gpu, format: Format, samples: Samples) -> Self {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(EXTENT)
            .mip_levels(if samples == Samples::TYPE_1 { 2 } else { 1 })
            .array_layers(LAYERS)
            .samples(samples);
        Self::with(gpu, info)
    }

    /// A 3D image whose slices can be attachments.
    pub fn volume(gpu: &'a Gpu) -> Self {
        let info = vk::ImageCreateInfo::default()
            .flags(vk::ImageCreateFlags::TYPE_2D_ARRAY_COMPATIBLE)
            .image_type(vk::ImageType::TYPE_3D)
            .format(COLOR)
            .extent(EXTENT.depth(2 * LAYERS))
            .mip_levels(2)
            .array_layers(1)
            .samples(Samples::TYPE_1);
        Self::with(gpu, info)
    }

    fn with(gpu: &'a Gpu, info: vk::ImageCreateInfo<'static>) -> Self {
        let device = &gpu.device;
        let (aspects, attachment_usage) = match info.format {
            COLOR => (Aspects::COLOR, Usage::COLOR_ATTACHMENT),
            DEPTH_STENCIL => (Aspects::DEPTH | Aspects::STENCIL, Usage::DEPTH_STENCIL_ATTACHMENT),
            Format::D16_UNORM => (Aspects::DEPTH, Usage::DEPTH_STENCIL_ATTACHMENT),
            _ => (Aspects::COLOR, Usage::empty()),
        };
        let info = info.usage(Usage::TRANSFER_SRC | Usage::TRANSFER_DST | attachment_usage);
        let image = unsafe { device.create_image(&info, None) }.unwrap();
        let image_memory = allocate(gpu, unsafe { device.get_image_memory_requirements(image) });
        unsafe { device.bind_image_memory(image, image_memory, 0) }.unwrap();
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let buffer_info = vk::BufferCreateInfo::default().size(BUFFER_SIZE).usage(usage);
        let buffer = unsafe { device.create_buffer(&buffer_info, None) }.unwrap();
        let buffer_memory = allocate(gpu, unsafe { device.get_buffer_memory_requirements(buffer) });
        unsafe { device.bind_buffer_memory(buffer, buffer_memory, 0) }.unwrap();

        let resolved =
            (info.samples != Samples::TYPE_1).then(|| Box::new(Self::with(gpu, info.samples(Samples::TYPE_1))));
        let view = vk::ImageView::null();
        let mut canvas = Self { gpu, image, info, aspects, view, resolved, buffer, image_memory, buffer_memory };
        if !attachment_usage.is_empty() {
            canvas.view = canvas.create_view(1, LAYERS - 1);
        }
        let first =
            vk::ImageMemoryBarrier::default().image(image).subresource_range(canvas.whole()).new_layout(GENERAL);
        run(gpu, 0, |commands| barrier_after_all(gpu, commands, &[first]));
        canvas
    }

    fn create_view(&self, base_layer: u32, layer_count: u32) -> vk::ImageView {
        let range = self.whole().base_mip_level(self.view_level()).base_array_layer(base_layer);
        let info = vk::ImageViewCreateInfo::default()
            .image(self.image)
            .view_type(vk::ImageViewType::TYPE_2D_ARRAY)
            .format(self.info.format)
            .subresource_range(range.level_count(1).layer_count(layer_count));
        unsafe { self.gpu.device.create_image_view(&info, None) }.unwrap()
    }

    pub fn view_level(&self) -> u32 {
        self.info.mip_levels - 1
    }

    pub fn extent(&self, level: u32) -> vk::Extent2D {
        vk::Extent2D { width: EXTENT.width >> level, height: EXTENT.height >> level }
    }

    pub fn whole(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.aspects)
            .level_count(vk::REMAINING_MIP_LEVELS)
            .layer_count(vk::REMAINING_ARRAY_LAYERS)
    }

    /// A barrier from `UNDEFINED`.
    pub fn discarding(&self, range: vk::ImageSubresourceRange) -> vk::ImageMemoryBarrier2<'static> {
        vk::ImageMemoryBarrier2::default()
            .image(self.image)
            .subresource_range(range)
            .new_layout(GENERAL)
            .src_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
            .dst_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
            .dst_access_mask(vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE)
    }

    pub fn barrier(&self, commands: vk::CommandBuffer, barrier: vk::ImageMemoryBarrier2<'_>) {
        let barriers = [barrier];
        let info = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        unsafe { self.gpu.device.cmd_pipeline_barrier2(commands, &info) };
    }

    /// A copy of each aspect of each layer or slice of each mip level.
    fn regions(&self) -> Vec<vk::BufferImageCopy> {
        let mut regions = Vec::new();
        for aspect_mask in [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL] {
            for mip_level in (0..self.info.mip_levels).filter(|_| self.aspects.contains(aspect_mask)) {
                let slices = (0..(self.info.extent.depth >> mip_level).max(1)).map(|z| (0, z as i32));
                for (base_array_layer, z) in slices.chain((1..self.info.array_layers).map(|layer| (layer, 0))) {
                    let layer = vk::ImageSubresourceLayers { aspect_mask, mip_level, base_array_layer, layer_count: 1 };
                    let region = vk::BufferImageCopy::default().image_subresource(layer);
                    regions.push(
                        region.image_offset(vk::Offset3D { x: 0, y: 0, z }).image_extent(self.extent(mip_level).into()),
                    );
                }
            }
        }
        regions
    }

    /// Sets every byte to zero.
    pub fn fill(&self) {
        let (device, image, whole) = (&self.gpu.device, self.image, [self.whole()]);
        run(self.gpu, 0, |commands| match self.aspects {
            Aspects::COLOR if self.resolved.is_none() => unsafe {
                device.cmd_fill_buffer(commands, self.buffer, 0, BUFFER_SIZE, 0);
                full_barrier(self.gpu, commands);
                device.cmd_copy_buffer_to_image(commands, self.buffer, image, GENERAL, &self.regions());
            },
            Aspects::COLOR => unsafe {
                device.cmd_clear_color_image(commands, image, GENERAL, &Default::default(), &whole)
            },
            _ => unsafe { device.cmd_clear_depth_stencil_image(commands, image, GENERAL, &Default::default(), &whole) },
        });
    }

    /// Resolves a multisampled image in a render pass instance made of these parts, and gives the result.
    pub fn resolve(&self, store: vk::AttachmentStoreOp, parts: &[vk::RenderingFlags]) -> &Self {
        // SwiftShader resolves only one layer of depth at a time, and lavapipe 22.3 always starts at the first.
        let properties = unsafe { self.gpu.instance.raw.get_physical_device_properties(self.gpu.physical) };
        let count = if properties.vendor_id == vk::VendorId::MESA.as_raw() as u32 { LAYERS } else { 1 };
        (0..LAYERS).step_by(count as usize).for_each(|first| self.resolve_layers(first, count, store, parts));
        self.resolved.as_ref().unwrap()
    }

    fn resolve_layers(&self, first: u32, count: u32, store: vk::AttachmentStoreOp, parts: &[vk::RenderingFlags]) {
        let (device, target) = (&self.gpu.device, self.resolved.as_ref().unwrap());
        let (from, to) = (self.create_view(first, count), target.create_view(first, count));
        let is_color = self.aspects == Aspects::COLOR;
        let attachment = [vk::RenderingAttachmentInfo::default()
            .image_view(from)
            .image_layout(GENERAL)
            .store_op(store)
            .resolve_mode(if is_color { vk::ResolveModeFlags::AVERAGE } else { vk::ResolveModeFlags::SAMPLE_ZERO })
            .resolve_image_view(to)
            .resolve_image_layout(GENERAL)];
        let info = vk::RenderingInfo::default().render_area(self.extent(0).into()).layer_count(count);
        let info = match is_color {
            true => info.color_attachments(&attachment),
            false => info.depth_attachment(&attachment[0]).stencil_attachment(&attachment[0]),
        };
        run(self.gpu, 0, |commands| {
            for &flags in parts {
                unsafe { device.cmd_begin_rendering(commands, &info.flags(flags)) };
                unsafe { device.cmd_end_rendering(commands) };
            }
        });
        [from, to].into_iter().for_each(|view| unsafe { device.destroy_image_view(view, None) });
    }

    /// The side of a block in texels, and its size in bytes.
    fn block(&self, aspect: Aspects) -> (u32, usize) {
        match self.info.format {
            _ if aspect == Aspects::STENCIL => (1, 1),
            Format::D16_UNORM => (1, 2),
            Format::R32G32B32A32_SFLOAT => (1, 16),
            Format::BC1_RGBA_UNORM_BLOCK => (4, 8),
            Format::BC7_UNORM_BLOCK => (4, 16),
            _ => (1, 4),
        }
    }

    /// Every texel with its bytes, one list for each aspect of each layer of each mip level.
    pub fn read(&self) -> Vec<Vec<(Texel, u128)>> {
        match &self.resolved {
            Some(target) if self.aspects == Aspects::COLOR => {
                let layers = vk::ImageSubresourceLayers::default().aspect_mask(Aspects::COLOR).layer_count(LAYERS);
                let all = [vk::ImageResolve::default().src_subresource(layers).dst_subresource(layers).extent(EXTENT)];
                run(self.gpu, 0, |commands| unsafe {
                    self.gpu.device.cmd_resolve_image(commands, self.image, GENERAL, target.image, GENERAL, &all)
                });
                target.read_single_sampled()
            }
            Some(_) => self.resolve(vk::AttachmentStoreOp::STORE, &[Default::default()]).read_single_sampled(),
            None => self.read_single_sampled(),
        }
    }

    fn read_single_sampled(&self) -> Vec<Vec<(Texel, u128)>> {
        let device = &self.gpu.device;
        let mapped = unsafe { device.map_memory(self.buffer_memory, 0, BUFFER_SIZE, Default::default()) }.unwrap();
        let read_region = |region: vk::BufferImageCopy| {
            run(self.gpu, 0, |commands| unsafe {
                device.cmd_copy_image_to_buffer(commands, self.image, GENERAL, self.buffer, &[region])
            });
            let bytes = unsafe { std::slice::from_raw_parts(mapped.cast::<u8>(), BUFFER_SIZE as usize) };
            let vk::ImageSubresourceLayers { aspect_mask: aspect, mip_level: level, .. } = region.image_subresource;
            let layer = region.image_subresource.base_array_layer + region.image_offset.z as u32;
            let (side, size) = self.block(aspect);
            let [columns, rows] = [region.image_extent.width, region.image_extent.height].map(|n| n.div_ceil(side));
            let texel = |(index, bytes): (u32, &[u8])| {
                let mut value = [0; 16];
                value[..size].copy_from_slice(bytes);
                (Texel { aspect, level, layer, x: index % columns, y: index / columns }, u128::from_le_bytes(value))
            };
            (0..columns * rows).zip(bytes.chunks(size)).map(texel).collect()
        };
        let all = self.regions().into_iter().map(read_region).collect();
        unsafe { device.unmap_memory(self.buffer_memory) };
        all
    }

    /// Fails unless the texels that `is_undefined` picks have changed since `fill`, and no others have.
    #[track_caller]
    pub fn assert_spoiled(&self, case: &str, is_undefined: impl Fn(Texel) -> bool) {
        let case = format!("{case}, {:?} with {:?} samples", self.info.format, self.info.samples);
        for texels in self.read() {
            let (mut undefined, mut unchanged) = (0, 0);
            for &(texel, value) in &texels {
                if is_undefined(texel) {
                    undefined += 1;
                    unchanged += u32::from(value == 0);
                    let is_float_depth = texel.aspect == Aspects::DEPTH && self.info.format == DEPTH_STENCIL;
                    assert!(!is_float_depth || (0.0..=1.0).contains(&f32::from_bits(value as u32)), "{case}");
                } else {
                    assert!(value == 0, "{case}: {texel:?} should have been kept");
                }
            }
            // One byte of noise in 256 is zero, which only a stencil value can be by chance.
            let first = texels[0].0;
            let by_chance = if first.aspect == Aspects::STENCIL { undefined / 50 } else { 0 };
            assert!(unchanged <= by_chance, "{case}: {unchanged} of {undefined} were kept from {first:?} on");
        }
    }

    /// Fills the image, runs the commands, and checks what they have spoiled.
    #[track_caller]
    pub fn assert_spoils(
        &self,
        case: &str,
        record: impl FnOnce(vk::CommandBuffer),
        is_undefined: impl Fn(Texel) -> bool,
    ) {
        self.fill();
        run(self.gpu, 0, record);
        self.assert_spoiled(case, is_undefined);
    }
}

impl Drop for Canvas<'_> {
    fn drop(&mut self) {
        let device = &self.gpu.device;
        unsafe {
            device.destroy_image_view(self.view, None);
            device.destroy_image(self.image, None);
            device.destroy_buffer(self.buffer, None);
            device.free_memory(self.image_memory, None);
            device.free_memory(self.buffer_memory, None);
        }
    }
}

/// Colour and depth with stencil, each with one sample and with four.
pub fn attachments(gpu: &Gpu) -> impl Iterator<Item = Canvas<'_>> {
    [COLOR, DEPTH_STENCIL]
        .into_iter()
        .flat_map(move |format| [Samples::TYPE_1, Samples::TYPE_4].map(|samples| Canvas::new(gpu, format, samples)))
}
