//! The render loops. wgpu has no fences, so a set is a submission to wait for.

use anyhow::{Context, Result, bail};
use workload::frame::{Loop, Push, SIZE};
use workload::{Frames, Picture};

use crate::gpu::{Gpu, OFFSCREEN_FORMAT};

pub struct Window {
    pub surface: wgpu::Surface<'static>,
    pub handle: glfw::PWindow,
}

pub struct RenderLoop<'a> {
    gpu: &'a Gpu,
    kind: Loop,
    window: Option<&'a mut Window>,
    pipeline: wgpu::RenderPipeline,
    /// One per set, drawn into when there is no window.
    targets: Vec<wgpu::TextureView>,
    submissions: Vec<Option<wgpu::SubmissionIndex>>,
    current: usize,
}

impl<'a> RenderLoop<'a> {
    pub fn new(gpu: &'a Gpu, window: Option<&'a mut Window>, kind: Loop) -> Result<Self> {
        let mut format = OFFSCREEN_FORMAT;
        if let Some(Window { surface, .. }) = &window {
            format = wgpu::TextureFormat::Bgra8Unorm;
            let default = surface.get_default_config(&gpu.adapter, SIZE, SIZE).context("the adapter cannot present")?;
            surface.configure(
                &gpu.device,
                &wgpu::SurfaceConfiguration { format, present_mode: wgpu::PresentMode::Fifo, ..default },
            );
        }
        let vertex = wgpu::VertexState {
            module: &gpu.device.create_shader_module(wgpu::include_wgsl!("frame.wgsl")),
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        };
        let pipeline = gpu.pipeline(&gpu.layout::<Push>(&[]), vertex, None, format.into());
        let targets = (0..kind.sets()).map(|_| gpu.target(SIZE)).collect();
        Ok(Self { gpu, kind, window, pipeline, targets, submissions: vec![None; kind.sets()], current: 0 })
    }

    fn wait_for_set(&mut self) -> Result<()> {
        self.submissions[self.current].take().map_or(Ok(()), |submission| self.gpu.wait(Some(submission)))
    }
}

impl Frames for RenderLoop<'_> {
    fn frame(&mut self, prepare: &mut dyn FnMut() -> Push) -> Result<()> {
        self.current = (self.current + 1) % self.submissions.len();
        self.wait_for_set()?;
        let mut draw = |view: &wgpu::TextureView| {
            let commands = self.gpu.record(view, |pass| {
                pass.set_pipeline(&self.pipeline);
                pass.set_immediates(0, bytemuck::bytes_of(&prepare()));
                pass.draw(0..3, 0..1);
            });
            self.submissions[self.current] = self.gpu.queue.submit([commands]);
        };
        if let Some(window) = &mut self.window {
            window.handle.glfw.poll_events();
            let wgpu::CurrentSurfaceTexture::Success(image) = window.surface.get_current_texture() else {
                bail!("the surface gave no image");
            };
            draw(&image.texture.create_view(&Default::default()));
            self.gpu.queue.present(image);
        } else {
            draw(&self.targets[self.current]);
        }
        if self.kind == Loop::OneSet {
            self.wait_for_set()?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.gpu.wait(None)
    }

    fn picture(&mut self) -> Result<Picture> {
        self.gpu.picture(&self.targets[self.current])
    }
}
