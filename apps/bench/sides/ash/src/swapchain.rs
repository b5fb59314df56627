//! The window and its swapchain. The window cannot be resized, so the swapchain is never rebuilt.

use std::ffi::CString;
use std::ptr;

use anyhow::{Context, Result, ensure};
use ash::vk::Handle;
use ash::{khr, vk};
use workload::frame::SIZE;

use crate::gpu::{Gpu, QUEUE_FAMILY};
use crate::target::Pass;

const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;

pub struct Window {
    pub handle: glfw::PWindow,
}

impl Window {
    pub fn open() -> Result<Self> {
        let mut glfw = glfw::init_no_callbacks()?;
        glfw.window_hint(glfw::WindowHint::ClientApi(glfw::ClientApiHint::NoApi));
        glfw.window_hint(glfw::WindowHint::Resizable(false));
        let (handle, _) = glfw.create_window(SIZE, SIZE, "ash", glfw::WindowMode::Windowed).context("no window")?;
        Ok(Self { handle })
    }

    pub fn instance_extensions(&self) -> Result<Vec<CString>> {
        let names = self.handle.glfw.get_required_instance_extensions().context("GLFW finds no Vulkan surface")?;
        Ok(names.into_iter().map(CString::new).collect::<Result<_, _>>()?)
    }

    fn surface(&self, gpu: &Gpu, loader: &khr::surface::Instance) -> Result<vk::SurfaceKHR> {
        let mut raw = ptr::null_mut();
        // SAFETY: the instance has GLFW's extensions.
        let outcome =
            unsafe { self.handle.create_window_surface(gpu.instance.handle().as_raw() as _, ptr::null(), &mut raw) };
        vk::Result::from_raw(outcome).result()?;
        let (surface, loader) = (vk::SurfaceKHR::from_raw(raw as u64), loader.clone());
        // SAFETY: the swapchain is destroyed first, and the window afterwards.
        gpu.at_exit(move |_| unsafe { loader.destroy_surface(surface, None) });
        Ok(surface)
    }
}

pub struct Image {
    pub framebuffer: vk::Framebuffer,
    /// One per image: only acquiring the image again proves that its present has done waiting.
    pub rendering_is_over: vk::Semaphore,
}

pub struct Swapchain {
    pub loader: khr::swapchain::Device,
    pub handle: vk::SwapchainKHR,
    pub pass: Pass,
    pub images: Vec<Image>,
}

impl Swapchain {
    pub fn new(gpu: &Gpu, window: &Window) -> Result<Self> {
        let surfaces = khr::surface::Instance::new(&gpu.entry, &gpu.instance);
        let surface = window.surface(gpu, &surfaces)?;
        // SAFETY: the device and the surface are of this instance.
        let (presents, formats, limits) = unsafe {
            (
                surfaces.get_physical_device_surface_support(gpu.physical, QUEUE_FAMILY, surface)?,
                surfaces.get_physical_device_surface_formats(gpu.physical, surface)?,
                surfaces.get_physical_device_surface_capabilities(gpu.physical, surface)?,
            )
        };
        ensure!(presents, "the first queue family cannot present");
        let format = formats.iter().find(|offer| offer.format == FORMAT).context("the surface has no UNORM format")?;
        let most_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        let pass = Pass::new(gpu, SIZE, FORMAT, vk::ImageLayout::PRESENT_SRC_KHR)?;
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(most_images.min(limits.min_image_count + 1))
            .image_format(FORMAT)
            .image_color_space(format.color_space)
            .image_extent(pass.extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true);
        let loader = khr::swapchain::Device::new(&gpu.instance, &gpu.device);
        // SAFETY: the description is within what the surface reported.
        let handle = unsafe { loader.create_swapchain(&info, None) }?;
        let destroyer = loader.clone();
        // SAFETY: the device is idle by then, and the views are gone.
        gpu.at_exit(move |_| unsafe { destroyer.destroy_swapchain(handle, None) });

        let mut images = Vec::new();
        // SAFETY: the swapchain is alive.
        for image in unsafe { loader.get_swapchain_images(handle) }? {
            // SAFETY: the swapchain has the pass's format and size.
            let framebuffer = unsafe { pass.framebuffer(gpu, image) }?;
            images.push(Image { framebuffer, rendering_is_over: gpu.semaphore()? });
        }
        Ok(Self { loader, handle, pass, images })
    }
}
