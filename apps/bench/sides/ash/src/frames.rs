//! The hand-written render loops.

use anyhow::{Result, bail, ensure};
use ash::vk;
use workload::frame::{Loop, Push, SIZE};
use workload::{Frames, Picture, shaders};

use crate::gpu::{Commands, Gpu};
use crate::pipeline;
use crate::swapchain::{Swapchain, Window};
use crate::target::{Pass, Target};

const FRAGMENT: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

/// Each list has an entry per set.
enum Output<'a> {
    Headless(Vec<Target>),
    Windowed { window: &'a mut Window, swapchain: Swapchain, image_is_available: Vec<vk::Semaphore> },
}

struct Triangle {
    pass: Pass,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
}

impl Triangle {
    fn new(gpu: &Gpu, pass: Pass) -> Result<Self> {
        let layout = pipeline::layout::<Push>(gpu, FRAGMENT, &[])?;
        let description = pipeline::Description {
            pass,
            layout,
            vertex_shader: shaders::FRAME_VERTEX,
            fragment_shader: shaders::FRAME_FRAGMENT,
            reads_vertices: false,
            write_mask: vk::ColorComponentFlags::RGBA,
            has_dynamic_viewport: false,
        };
        Ok(Self { pass, layout, pipeline: description.build(gpu)? })
    }

    /// # Safety
    /// `commands` is not pending, and `framebuffer` is of the pass.
    unsafe fn record(&self, gpu: &Gpu, commands: Commands, framebuffer: vk::Framebuffer, push: Push) -> Result<()> {
        let (device, buffer) = (&gpu.device, commands.buffer);
        // SAFETY: the draw has its pipeline and constants, and reads no vertices.
        unsafe {
            gpu.reset(commands)?;
            gpu.begin(commands)?;
            self.pass.begin(device, buffer, framebuffer);
            device.cmd_bind_pipeline(buffer, vk::PipelineBindPoint::GRAPHICS, self.pipeline);
            device.cmd_push_constants(buffer, self.layout, FRAGMENT, 0, bytemuck::bytes_of(&push));
            device.cmd_draw(buffer, 3, 1, 0, 0);
            device.cmd_end_render_pass(buffer);
            Ok(device.end_command_buffer(buffer)?)
        }
    }
}

pub struct RenderLoop<'a> {
    gpu: &'a Gpu,
    kind: Loop,
    output: Output<'a>,
    triangle: Triangle,
    sets: Vec<Commands>,
    current: usize,
}

impl<'a> RenderLoop<'a> {
    pub fn new(gpu: &'a Gpu, window: Option<&'a mut Window>, kind: Loop) -> Result<Self> {
        let each_set = || 0..kind.sets();
        let (pass, output) = if let Some(window) = window {
            let swapchain = Swapchain::new(gpu, window)?;
            let image_is_available = each_set().map(|_| gpu.semaphore()).collect::<Result<_>>()?;
            (swapchain.pass, Output::Windowed { window, swapchain, image_is_available })
        } else {
            let pass = Pass::offscreen(gpu, SIZE)?;
            (pass, Output::Headless(each_set().map(|_| Target::new(gpu, pass)).collect::<Result<_>>()?))
        };
        let sets = each_set().map(|_| gpu.commands()).collect::<Result<_>>()?;
        Ok(Self { gpu, kind, output, triangle: Triangle::new(gpu, pass)?, sets, current: 0 })
    }
}

impl Frames for RenderLoop<'_> {
    fn frame(&mut self, prepare: &mut dyn FnMut() -> Push) -> Result<()> {
        self.current = (self.current + 1) % self.sets.len();
        let (gpu, commands) = (self.gpu, self.sets[self.current]);
        if self.kind == Loop::TwoInFlight {
            gpu.wait(commands)?;
        }
        match &mut self.output {
            // SAFETY: the set's last frame has been waited for.
            Output::Headless(targets) => unsafe {
                self.triangle.record(gpu, commands, targets[self.current].framebuffer, prepare())?;
                gpu.submit(commands, vk::SubmitInfo::default())?;
            },
            Output::Windowed { window, swapchain, image_is_available } => {
                window.handle.glfw.poll_events();
                ensure!(!window.handle.should_close(), "the window was closed");
                let available = [image_is_available[self.current]];
                // SAFETY: the set's last frame, which waited on the semaphore, has been waited for.
                let (index, _) = unsafe {
                    swapchain.loader.acquire_next_image(swapchain.handle, u64::MAX, available[0], vk::Fence::null())
                }?;
                let image = &swapchain.images[index as usize];
                let (over, swapchains, indices) = ([image.rendering_is_over], [swapchain.handle], [index]);
                let semaphores = vk::SubmitInfo::default()
                    .wait_semaphores(&available)
                    .wait_dst_stage_mask(&[vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT])
                    .signal_semaphores(&over);
                let present = vk::PresentInfoKHR::default()
                    .wait_semaphores(&over)
                    .swapchains(&swapchains)
                    .image_indices(&indices);
                // SAFETY: the set is free, and the image is acquired, which frees its semaphore.
                unsafe {
                    self.triangle.record(gpu, commands, image.framebuffer, prepare())?;
                    gpu.submit(commands, semaphores)?;
                    swapchain.loader.queue_present(gpu.queue, &present)?;
                }
            }
        }
        if self.kind == Loop::OneSet {
            gpu.wait(commands)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.sets.iter().try_for_each(|&commands| self.gpu.wait(commands))
    }

    fn picture(&mut self) -> Result<Picture> {
        let Output::Headless(targets) = &self.output else { bail!("a window is not read back") };
        // SAFETY: the harness has just drawn a frame.
        unsafe { targets[self.current].picture(self.gpu) }
    }
}
