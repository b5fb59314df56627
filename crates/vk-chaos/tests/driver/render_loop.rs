//! A small correct render loop with two frames in flight, and switches that make it wrong.

use crate::gpu::{FOREVER, Gpu, MILLISECOND};
use ash::{khr, vk};

const IN_FLIGHT: u64 = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Sharing {
    Transfer,
    Concurrent,
    /// Wrong with two families: exclusive images, but no transfer.
    Neglected,
}

struct Image {
    raw: vk::Image,
    view: vk::ImageView,
    ready: vk::Semaphore,
}

pub struct RenderLoop {
    pub surface: vk::SurfaceKHR,
    pub swapchain: vk::SwapchainKHR,
    pub swapchains: khr::swapchain::Device,
    pub sharing: Sharing,
    pub present_family: u32,
    /// Wrong: every present waits on this one semaphore.
    pub single_semaphore: Option<vk::Semaphore>,
    /// Goes with the next present, if the driver has present fences.
    pub present_fence: Option<vk::Fence>,
    pub indices: Vec<u32>,
    pub timeline: vk::Semaphore,
    frames: u64,
    extent: vk::Extent2D,
    images: Vec<Image>,
    stale: bool,
    pub gpu: Gpu,
}

impl RenderLoop {
    pub fn new() -> Self {
        let gpu = Gpu::new();
        let mut new = Self {
            surface: gpu.instance.surface(),
            swapchain: vk::SwapchainKHR::null(),
            swapchains: khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device),
            sharing: Sharing::Transfer,
            present_family: 0,
            single_semaphore: None,
            present_fence: None,
            indices: Vec::new(),
            timeline: gpu.semaphore(vk::SemaphoreType::TIMELINE),
            frames: 0,
            extent: vk::Extent2D::default(),
            images: Vec::new(),
            stale: true,
            gpu,
        };
        new.present_family = (0..new.gpu.queues.len() as u32).find(|&family| new.can_present(family)).unwrap();
        new
    }

    pub fn can_present(&self, family: u32) -> bool {
        unsafe {
            self.gpu.instance.surfaces.get_physical_device_surface_support(self.gpu.physical, family, self.surface)
        }
        .unwrap()
    }

    pub fn capabilities(&self) -> Result<vk::SurfaceCapabilitiesKHR, vk::Result> {
        unsafe { self.gpu.instance.surfaces.get_physical_device_surface_capabilities(self.gpu.physical, self.surface) }
    }

    pub fn formats(&self) -> Vec<vk::SurfaceFormatKHR> {
        unsafe { self.gpu.instance.surfaces.get_physical_device_surface_formats(self.gpu.physical, self.surface) }
            .unwrap()
    }

    pub fn destroy_swapchain(&mut self) {
        for image in self.images.drain(..) {
            unsafe { self.gpu.device.destroy_image_view(image.view, None) };
        }
        unsafe { self.swapchains.destroy_swapchain(std::mem::take(&mut self.swapchain), None) };
    }

    pub fn replace_surface(&mut self) {
        self.gpu.idle().unwrap();
        self.destroy_swapchain();
        unsafe { self.gpu.instance.surfaces.destroy_surface(self.surface, None) };
        self.surface = self.gpu.instance.surface();
    }

    /// Gives `NOT_READY` while the surface has no area.
    pub fn rebuild(&mut self) -> Result<(), vk::Result> {
        let capabilities = self.capabilities()?;
        self.extent = match capabilities.current_extent {
            vk::Extent2D { width: u32::MAX, .. } => vk::Extent2D { width: 40, height: 30 },
            extent if extent.width == 0 || extent.height == 0 => return Err(vk::Result::NOT_READY),
            extent => extent,
        };
        self.gpu.idle()?;
        let (format, families) = (self.formats()[0], [0, self.present_family]);
        let mut info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .min_image_count(capabilities.min_image_count)
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(self.extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(capabilities.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(
                1 << capabilities.supported_composite_alpha.as_raw().trailing_zeros(),
            ))
            .present_mode(vk::PresentModeKHR::FIFO)
            .old_swapchain(self.swapchain);
        if self.sharing == Sharing::Concurrent {
            info = info.image_sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        let created = unsafe { self.swapchains.create_swapchain(&info, None) };
        self.destroy_swapchain();
        self.swapchain = created?;
        for raw in unsafe { self.swapchains.get_swapchain_images(self.swapchain) }? {
            let info = vk::ImageViewCreateInfo::default()
                .image(raw)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format.format)
                .subresource_range(WHOLE);
            let view = unsafe { self.gpu.device.create_image_view(&info, None) }?;
            self.images.push(Image { raw, view, ready: self.gpu.semaphore(vk::SemaphoreType::BINARY) });
        }
        Ok(())
    }

    fn barrier(&self, commands: vk::CommandBuffer, image: &Image, layouts: [vk::ImageLayout; 2], families: [u32; 2]) {
        let (stage, access) =
            (vk::PipelineStageFlags::ALL_COMMANDS, vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        let barrier = vk::ImageMemoryBarrier::default()
            .image(image.raw)
            .subresource_range(WHOLE)
            .src_access_mask(access)
            .dst_access_mask(access)
            .old_layout(layouts[0])
            .new_layout(layouts[1])
            .src_queue_family_index(families[0])
            .dst_queue_family_index(families[1]);
        unsafe {
            self.gpu.device.cmd_pipeline_barrier(commands, stage, stage, Default::default(), &[], &[], &[barrier])
        };
    }

    fn draw(&self, image: &Image, available: vk::Semaphore, ready: vk::Semaphore) -> Result<(), vk::Result> {
        use vk::ImageLayout as Layout;
        let (gpu, stay) = (&self.gpu, [vk::QUEUE_FAMILY_IGNORED; 2]);
        let transfers = self.present_family != 0 && self.sharing == Sharing::Transfer;
        let families = if transfers { [0, self.present_family] } else { stay };
        let to_present = [Layout::COLOR_ATTACHMENT_OPTIMAL, Layout::PRESENT_SRC_KHR];
        let clear = gpu.record(0, |commands| {
            self.barrier(commands, image, [Layout::UNDEFINED, to_present[0]], stay);
            let color = [vk::RenderingAttachmentInfo::default()
                .image_view(image.view)
                .image_layout(to_present[0])
                .load_op(vk::AttachmentLoadOp::CLEAR)];
            let info =
                vk::RenderingInfo::default().render_area(self.extent.into()).layer_count(1).color_attachments(&color);
            unsafe { gpu.device.cmd_begin_rendering(commands, &info) };
            unsafe { gpu.device.cmd_end_rendering(commands) };
            self.barrier(commands, image, to_present, families);
        });
        let (drawn, no_fence) = ((self.timeline, self.frames + 1), vk::Fence::null());
        if !transfers {
            return gpu.submit(0, &[(available, 0)], &[clear], &[drawn, (ready, 0)], no_fence);
        }
        gpu.submit(0, &[(available, 0)], &[clear], &[drawn], no_fence)?;
        let take = gpu.record(self.present_family, |commands| self.barrier(commands, image, to_present, families));
        gpu.submit(self.present_family, &[drawn], &[take], &[(ready, 0)], no_fence)
    }

    pub fn present(&mut self, index: u32) -> Result<bool, vk::Result> {
        let waits = [self.single_semaphore.unwrap_or(self.images[index as usize].ready)];
        let (swapchains, indices, fences) = ([self.swapchain], [index], Vec::from_iter(self.present_fence.take()));
        let mut with_fence = vk::SwapchainPresentFenceInfoEXT::default().fences(&fences);
        let mut info =
            vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
        if self.gpu.has_present_fences && !fences.is_empty() {
            info = info.push_next(&mut with_fence);
        }
        unsafe { self.swapchains.queue_present(self.gpu.queues[self.present_family as usize], &info) }
    }

    fn try_frame(&mut self) -> Result<bool, vk::Result> {
        if self.stale {
            self.rebuild()?;
            self.stale = false;
        }
        self.gpu.wait(self.timeline, (self.frames + 1).saturating_sub(IN_FLIGHT), FOREVER)?;
        let available = self.gpu.semaphore(vk::SemaphoreType::BINARY);
        let (index, suboptimal) = unsafe {
            self.swapchains.acquire_next_image(self.swapchain, 20 * MILLISECOND, available, vk::Fence::null())
        }?;
        self.indices.push(index);
        let image = &self.images[index as usize];
        self.draw(image, available, self.single_semaphore.unwrap_or(image.ready))?;
        self.frames += 1;
        Ok(self.present(index)? | suboptimal)
    }

    /// One try at a frame, and the code that it met.
    pub fn frame(&mut self) -> vk::Result {
        use vk::Result as Code;
        let code = self.try_frame().map_or_else(
            |error| error,
            |suboptimal| {
                if suboptimal { Code::SUBOPTIMAL_KHR } else { Code::SUCCESS }
            },
        );
        self.stale |= [Code::SUBOPTIMAL_KHR, Code::ERROR_OUT_OF_DATE_KHR, Code::ERROR_SURFACE_LOST_KHR].contains(&code);
        code
    }

    pub fn frames(&mut self, count: usize) -> Vec<vk::Result> {
        (0..count).map(|_| self.frame()).collect()
    }

    #[track_caller]
    pub fn good_frames(&mut self, count: usize) {
        assert_eq!(self.frames(count), vec![vk::Result::SUCCESS; count]);
    }
}

const WHOLE: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: 1,
    base_array_layer: 0,
    layer_count: 1,
};

impl Drop for RenderLoop {
    fn drop(&mut self) {
        let _ = self.gpu.idle();
        self.destroy_swapchain();
        unsafe { self.gpu.instance.surfaces.destroy_surface(self.surface, None) };
    }
}
