//! The workloads through the safe API of `vk-base` and `vk-plus`.
#![forbid(unsafe_code)]

mod buffers;
mod frames;
mod recorder;
mod submits;
mod textures;
mod warnings;

use vk_base::{BaseGuard, GraphicsBase, GraphicsPipelineBuilder, Validation, Window, vk};
use workload::frame::{Loop, Output, SIZE};
use workload::meshes::Meshes;
use workload::scene::Scene;
use workload::textures::Textures;
use workload::{Buffers, Frames, Recorder, Result, SetWriter, Side, Submitter};

use crate::submits::{Barriers, Empty, MeshDraws, Passes, Repeated};

struct VkBase {
    window: Option<Window>,
    _headless: Option<BaseGuard>,
}

impl Side for VkBase {
    fn open(output: Output) -> Result<Self> {
        let graphics = GraphicsBase::builder()
            .validation(Validation::Off)
            .device(0)
            .prefer_surface_format(vk::Format::R8G8B8A8_UNORM, vk::ColorSpaceKHR::SRGB_NONLINEAR)
            .prefer_surface_format(vk::Format::B8G8R8A8_UNORM, vk::ColorSpaceKHR::SRGB_NONLINEAR);
        Ok(match output {
            Output::Headless => Self { window: None, _headless: Some(graphics.start_headless([SIZE; 2])?) },
            Output::Windowed => {
                Self { window: Some(Window::builder("vk-base", [SIZE; 2]).graphics(graphics).open()?), _headless: None }
            }
        })
    }

    fn recorders<'a>(&'a self, scene: &'a Scene, count: usize) -> Result<Vec<Box<dyn Recorder + 'a>>> {
        recorder::create(scene, count)
    }

    fn frames(&mut self, kind: Loop) -> Result<Box<dyn Frames + '_>> {
        Ok(Box::new(frames::RenderLoop::new(self.window.as_mut(), kind)?))
    }

    fn buffers(&self) -> Result<Box<dyn Buffers + '_>> {
        Ok(Box::new(buffers::BufferList::new()?))
    }

    fn meshes<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn Submitter + 'a>> {
        Ok(Repeated::boxed(MeshDraws::new(meshes)?)?)
    }

    fn set_writer<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn SetWriter + 'a>> {
        Ok(Repeated::boxed(MeshDraws::new(meshes)?)?)
    }

    fn barriers(&self, textures: Textures) -> Result<Box<dyn Submitter + '_>> {
        Ok(Repeated::boxed(Barriers::new(textures)?)?)
    }

    fn passes(&self) -> Result<Box<dyn Submitter + '_>> {
        Ok(Repeated::boxed(Passes::new()?)?)
    }

    fn empty(&self) -> Result<Box<dyn Submitter + '_>> {
        Ok(Repeated::boxed(Empty)?)
    }
}

/// In a scene or a frame, every side makes the viewport part of the pipeline.
fn with_viewport(pipeline: GraphicsPipelineBuilder, size: u32) -> GraphicsPipelineBuilder {
    let viewport = vk::Viewport { width: size as f32, height: size as f32, max_depth: 1.0, ..Default::default() };
    pipeline.viewport(viewport, vk::Extent2D { width: size, height: size }.into())
}

fn main() -> Result<()> {
    warnings::fail_the_run()?;
    workload::serve::<VkBase>()
}
