//! The render loops. A set is the fence future of its last frame.

use std::sync::Arc;

use anyhow::{Context, Result};
use vulkano::format::Format;
use vulkano::image::ImageUsage;
use vulkano::pipeline::graphics::color_blend::ColorComponents;
use vulkano::pipeline::{GraphicsPipeline, Pipeline};
use vulkano::render_pass::Framebuffer;
use vulkano::swapchain::{self, Surface, Swapchain, SwapchainCreateInfo, SwapchainPresentInfo};
use vulkano::sync::future::FenceSignalFuture;
use vulkano::sync::{self, GpuFuture};
use workload::frame::{Loop, Push, SIZE};
use workload::{Frames, Picture, shaders};

use crate::gpu::{self, Gpu, OFFSCREEN_FORMAT};

type Fence = FenceSignalFuture<Box<dyn GpuFuture + Send + Sync>>;

pub struct Window {
    pub surface: Arc<Surface>,
    pub glfw: glfw::Glfw,
}

pub struct RenderLoop<'a> {
    gpu: &'a Gpu,
    kind: Loop,
    window: Option<(&'a mut Window, Arc<Swapchain>)>,
    pipeline: Arc<GraphicsPipeline>,
    /// One per swapchain image, or else one per set.
    framebuffers: Vec<Arc<Framebuffer>>,
    fences: Vec<Option<Arc<Fence>>>,
    current: usize,
}

impl<'a> RenderLoop<'a> {
    pub fn new(gpu: &'a Gpu, window: Option<&'a mut Window>, kind: Loop) -> Result<Self> {
        let (window, format, images) = if let Some(window) = window {
            let limits = gpu.device.physical_device().surface_capabilities(&window.surface, Default::default())?;
            let info = SwapchainCreateInfo {
                min_image_count: limits.max_image_count.unwrap_or(u32::MAX).min(limits.min_image_count + 1),
                image_format: Format::B8G8R8A8_UNORM,
                image_extent: [SIZE; 2],
                image_usage: ImageUsage::COLOR_ATTACHMENT,
                ..Default::default()
            };
            let (swapchain, images) = Swapchain::new(gpu.device.clone(), window.surface.clone(), info)?;
            (Some((window, swapchain)), Format::B8G8R8A8_UNORM, images)
        } else {
            (None, OFFSCREEN_FORMAT, (0..kind.sets()).map(|_| gpu.target(SIZE)).collect::<Result<_>>()?)
        };
        let pass = gpu.render_pass(format)?;
        let framebuffers: Vec<_> =
            images.into_iter().map(|image| gpu::framebuffer(&pass, image)).collect::<Result<_>>()?;
        let program = gpu.program(shaders::FRAME_VERTEX, shaders::FRAME_FRAGMENT)?;
        let pipeline = gpu.pipeline(
            &program,
            framebuffers.first().context("no image")?,
            Default::default(),
            ColorComponents::all(),
        )?;
        let fences = (0..kind.sets()).map(|_| None).collect();
        Ok(Self { gpu, kind, window, pipeline, framebuffers, fences, current: 0 })
    }

    fn wait_for_set(&mut self, set: usize) -> Result<()> {
        Ok(self.fences[set].take().map_or(Ok(()), |fence| fence.wait(None))?)
    }
}

impl Frames for RenderLoop<'_> {
    fn frame(&mut self, prepare: &mut dyn FnMut() -> Push) -> Result<()> {
        let previous = self.current;
        self.current = (previous + 1) % self.fences.len();
        self.wait_for_set(self.current)?;
        let (gpu, queue) = (self.gpu, &self.gpu.queue);
        let mut record = |image: usize| {
            gpu::record(gpu.begin(&gpu.commands)?, &self.framebuffers[image], |builder| {
                builder.bind_pipeline_graphics(self.pipeline.clone())?;
                builder.push_constants(self.pipeline.layout().clone(), 0, prepare())?;
                // SAFETY: the shaders read only their constants.
                unsafe { builder.draw(3, 1, 0, 0) }?;
                Ok(())
            })
        };
        // Vulkano refuses an image that an earlier frame holds, unless this one comes after it.
        let after = match &self.fences[previous] {
            Some(fence) => fence.clone().boxed_send_sync(),
            None => sync::now(gpu.device.clone()).boxed_send_sync(),
        };
        let work = if let Some((window, swapchain)) = &mut self.window {
            window.glfw.poll_events();
            let (image, _, acquired) = swapchain::acquire_next_image(swapchain.clone(), None)?;
            let present = SwapchainPresentInfo::swapchain_image_index(swapchain.clone(), image);
            let drawn = after.join(acquired).then_execute(queue.clone(), record(image as usize)?)?;
            // On one queue vulkano adds no semaphore by itself, and a present needs one.
            drawn.then_signal_semaphore().then_swapchain_present(queue.clone(), present).boxed_send_sync()
        } else {
            after.then_execute(queue.clone(), record(self.current)?)?.boxed_send_sync()
        };
        self.fences[self.current] = Some(Arc::new(work.then_signal_fence_and_flush()?));
        if self.kind == Loop::OneSet {
            self.wait_for_set(self.current)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        (0..self.fences.len()).try_for_each(|set| self.wait_for_set(set))
    }

    fn picture(&mut self) -> Result<Picture> {
        self.gpu.picture(&self.framebuffers[self.current])
    }
}
