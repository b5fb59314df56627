//! The workloads in raw `ash`, written as a careful C programmer would: the baseline.
//!
//! It relies on the validation layer, through `./dev bench --validate`, for its correctness.

mod buffers;
mod frames;
mod gpu;
mod pipeline;
mod recorder;
mod swapchain;
mod target;

use workload::frame::{Loop, Output};
use workload::scene::Scene;
use workload::{Buffers, Frames, Recorder, Result, Side};

use crate::gpu::Gpu;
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
}

fn main() -> Result<()> {
    workload::serve::<Ash>()
}
