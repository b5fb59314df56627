//! The workloads in raw `ash`, written as a careful C programmer would: the baseline.
//!
//! It relies on the validation layer, through `./dev bench --validate`, for its correctness.

mod buffers;
mod descriptors;
mod frames;
mod gpu;
mod image;
mod pipeline;
mod recorder;
mod submits;
mod swapchain;
mod target;

use workload::frame::{Loop, Output};
use workload::meshes::Meshes;
use workload::scene::Scene;
use workload::textures::Textures;
use workload::{Buffers, Frames, Recorder, Result, SetWriter, Side, Submitter};

use crate::gpu::Gpu;
use crate::submits::{Barriers, Empty, MeshDraws, Passes, Repeated};
use crate::swapchain::Window;

struct Ash {
    // The surface goes with the GPU, before its window.
    gpu: Gpu,
    window: Option<Window>,
}

impl Side for Ash {
    fn open(output: Output) -> Result<Self> {
        let window = (output == Output::Windowed).then(Window::open).transpose()?;
        let extensions = window.as_ref().map(Window::instance_extensions).transpose()?;
        Ok(Self { gpu: Gpu::new(extensions.as_deref())?, window })
    }

    fn recorders<'a>(&'a self, scene: &'a Scene, count: usize) -> Result<Vec<Box<dyn Recorder + 'a>>> {
        recorder::create(&self.gpu, scene, count)
    }

    fn frames(&mut self, kind: Loop) -> Result<Box<dyn Frames + '_>> {
        Ok(Box::new(frames::RenderLoop::new(&self.gpu, self.window.as_mut(), kind)?))
    }

    fn buffers(&self) -> Result<Box<dyn Buffers + '_>> {
        Ok(Box::new(buffers::BufferList::new(&self.gpu)?))
    }

    fn meshes<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn Submitter + 'a>> {
        Ok(Repeated::boxed(&self.gpu, MeshDraws::new(&self.gpu, meshes)?)?)
    }

    fn set_writer<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn SetWriter + 'a>> {
        Ok(Repeated::boxed(&self.gpu, MeshDraws::new(&self.gpu, meshes)?)?)
    }

    fn barriers(&self, textures: Textures) -> Result<Box<dyn Submitter + '_>> {
        Ok(Repeated::boxed(&self.gpu, Barriers::new(&self.gpu, textures)?)?)
    }

    fn passes(&self) -> Result<Box<dyn Submitter + '_>> {
        Ok(Repeated::boxed(&self.gpu, Passes::new(&self.gpu)?)?)
    }

    fn empty(&self) -> Result<Box<dyn Submitter + '_>> {
        Ok(Repeated::boxed(&self.gpu, Empty)?)
    }
}

fn main() -> Result<()> {
    workload::serve::<Ash>()
}
