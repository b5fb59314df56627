//! The recording, mesh and frame workloads in wgpu, on its Vulkan backend.

mod frames;
mod gpu;
mod meshes;
mod recorder;

use std::sync::Arc;

use anyhow::Context;
use workload::frame::{Loop, Output, SIZE};
use workload::meshes::Meshes;
use workload::scene::Scene;
use workload::{Frames, Recorder, Result, Side, Submitter};

use crate::frames::{RenderLoop, Window};
use crate::gpu::Gpu;
use crate::meshes::MeshDraws;
use crate::recorder::{Objects, SceneRecorder};

struct Wgpu {
    window: Option<Window>,
    gpu: Gpu,
}

fn open_window(instance: &wgpu::Instance) -> Result<Window> {
    let mut glfw = glfw::init_no_callbacks()?;
    glfw.window_hint(glfw::WindowHint::ClientApi(glfw::ClientApiHint::NoApi));
    let (mut handle, _) = glfw.create_window(SIZE, SIZE, "wgpu", glfw::WindowMode::Windowed).context("no window")?;
    Ok(Window { surface: instance.create_surface(handle.render_context())?, handle })
}

impl Side for Wgpu {
    fn open(output: Output) -> Result<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends: wgpu::Backends::VULKAN,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        });
        let window = (output == Output::Windowed).then(|| open_window(&instance)).transpose()?;
        let gpu = Gpu::new(&instance, window.as_ref().map(|window| &window.surface))?;
        Ok(Self { window, gpu })
    }

    fn recorders<'a>(&'a self, scene: &'a Scene, count: usize) -> Result<Vec<Box<dyn Recorder + 'a>>> {
        let objects = Arc::new(Objects::new(&self.gpu, scene));
        Ok((0..count).map(|_| Box::new(SceneRecorder::new(objects.clone())) as _).collect())
    }

    fn frames(&mut self, kind: Loop) -> Result<Box<dyn Frames + '_>> {
        Ok(Box::new(RenderLoop::new(&self.gpu, self.window.as_mut(), kind)?))
    }

    fn meshes<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn Submitter + 'a>> {
        Ok(Box::new(MeshDraws::new(&self.gpu, meshes)))
    }
}

fn main() -> Result<()> {
    workload::serve::<Wgpu>()
}
