//! The recording, mesh and frame workloads in vulkano, with its automatic command buffer builder.

mod frames;
mod gpu;
mod meshes;
mod recorder;
mod upload;

use std::sync::Arc;

use anyhow::Context;
use vulkano::VulkanLibrary;
use vulkano::instance::{Instance, InstanceCreateInfo};
use vulkano::swapchain::Surface;
use workload::frame::{Loop, Output, SIZE};
use workload::meshes::Meshes;
use workload::scene::Scene;
use workload::{Frames, Recorder, Result, Side, Submitter};

use crate::frames::{RenderLoop, Window};
use crate::gpu::Gpu;
use crate::meshes::MeshDraws;
use crate::recorder::{Objects, SceneRecorder};

struct Vulkano {
    gpu: Gpu,
    window: Option<Window>,
}

fn open_window() -> Result<Arc<glfw::PWindow>> {
    let mut glfw = glfw::init_no_callbacks()?;
    glfw.window_hint(glfw::WindowHint::ClientApi(glfw::ClientApiHint::NoApi));
    Ok(Arc::new(glfw.create_window(SIZE, SIZE, "vulkano", glfw::WindowMode::Windowed).context("no window")?.0))
}

impl Side for Vulkano {
    fn open(output: Output) -> Result<Self> {
        let handle = (output == Output::Windowed).then(open_window).transpose()?;
        let enabled_extensions = handle.as_ref().map(Surface::required_extensions).transpose()?.unwrap_or_default();
        let instance =
            Instance::new(VulkanLibrary::new()?, InstanceCreateInfo { enabled_extensions, ..Default::default() })?;
        let window = match handle {
            Some(handle) => {
                Some(Window { glfw: handle.glfw.clone(), surface: Surface::from_window(instance.clone(), handle)? })
            }
            None => None,
        };
        Ok(Self { gpu: Gpu::new(&instance, output)?, window })
    }

    fn recorders<'a>(&'a self, scene: &'a Scene, count: usize) -> Result<Vec<Box<dyn Recorder + 'a>>> {
        let objects = Arc::new(Objects::new(&self.gpu, scene)?);
        Ok((0..count).map(|_| Box::new(SceneRecorder::new(objects.clone())) as _).collect())
    }

    fn frames(&mut self, kind: Loop) -> Result<Box<dyn Frames + '_>> {
        Ok(Box::new(RenderLoop::new(&self.gpu, self.window.as_mut(), kind)?))
    }

    fn meshes<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn Submitter + 'a>> {
        Ok(Box::new(MeshDraws::new(&self.gpu, meshes)?))
    }
}

fn main() -> Result<()> {
    workload::serve::<Vulkano>()
}
