//! Drawing a posed model. A frame has four steps, each of which samples what those before it drew:
//!
//! 1. **Shadows:** the model's depth as the sun sees it, and as the floor does.
//! 2. **Ground:** from those two, how much light each part of the floor gets.
//! 3. **Scene:** the model and the backdrop, multisampled, in floating point.
//! 4. **Tone mapping,** to the swapchain's image.
//!
//! The render passes' own dependencies are the only barriers in a frame.

mod draws;
mod environment;
mod frame;
mod gpu_model;
mod lighting;
mod materials;
mod passes;
mod pipelines;
mod screen;
mod textures;
mod timer;

use clap::ValueEnum;
use viewer::camera::{Stage, View};
use viewer::pose::Pose;
use vk_base::vk::PipelineBindPoint;
use vk_base::{Clear, Pass, PerSwapchain, Pipeline, Recording, Result, SwapchainImage};

pub use self::frame::FrameData;
pub use self::gpu_model::GpuModel;
pub use self::pipelines::Pipelines;
pub use self::screen::upright_extent;
pub use self::timer::{GpuTimes, PASS_NAMES};
use self::{draws::Viewpoint, lighting::Lighting, passes::SceneTarget, screen::ToneMapper};

/// A module from `shaders/viewer`.
macro_rules! shader {
    ($name:literal) => {
        vk_base::ShaderModule::new(&vk_base::include_spirv!(concat!("../../../../shaders/viewer/", $name, ".spv")))
    };
}
use shader;

/// Depth is reversed, so this is as far as can be.
const FAR: Clear = Clear::DepthStencil(0.0, 0);

/// What the picture shows: the lit model, or one input of its materials. The order is that of `frame.glsl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Shown {
    Shaded,
    BaseColor,
    Metallic,
    Roughness,
    Normals,
    Occlusion,
    Emission,
}

impl Shown {
    pub fn label(self) -> &'static str {
        ["Shaded", "Base colour", "Metallic", "Roughness", "Normals", "Occlusion", "Emission"][self as usize]
    }
}

/// All that decides one picture.
pub struct Shot<'a> {
    pub pose: &'a Pose,
    pub stage: &'a Stage,
    pub view: View,
    pub shown: Shown,
    /// In stops.
    pub exposure: f32,
}

/// What every model is drawn with.
pub struct Renderer {
    pub pipelines: Pipelines,
    lighting: Lighting,
    ground: Pipeline,
    backdrop: Pipeline,
    target: PerSwapchain<SceneTarget>,
    tone_mapper: ToneMapper,
}

impl Renderer {
    /// Takes up to `samples` samples in each pixel.
    pub fn new(samples: u32) -> Result<Self> {
        let pipelines = Pipelines::new(samples)?;
        Ok(Self {
            lighting: Lighting::new(&pipelines)?,
            ground: pipelines.ground()?,
            backdrop: pipelines.backdrop()?,
            target: PerSwapchain::new(),
            tone_mapper: ToneMapper::new()?,
            pipelines,
        })
    }

    /// Records a frame, and leaves the image ready to present.
    pub fn record(
        &mut self,
        recording: &mut Recording<'_>,
        image: &SwapchainImage,
        frame: &mut FrameData,
        model: &mut GpuModel,
        shot: &Shot<'_>,
    ) -> Result<()> {
        let (pipelines, lighting) = (&self.pipelines, &self.lighting);
        let target = self.target.get(image, |swapchain| {
            SceneTarget::new(&pipelines.passes, upright_extent(swapchain), &self.tone_mapper)
        })?;
        frame.write(model, shot)?;
        model.prepare(pipelines, shot.pose)?;
        let (opaque, blended) = draws::sort(model, shot);

        // All pipelines up to the tone mapping have one layout, so these stay bound through the passes.
        let (layout, graphics) = (&pipelines.layout, PipelineBindPoint::GRAPHICS);
        recording.bind_descriptor_sets(graphics, layout, 0, &[&frame.set, &lighting.set], &[]);
        recording.bind_descriptor_sets(graphics, layout, 3, &[&model.morph_set], &[]);
        frame.timer.start(recording);

        for (viewpoint, map) in [(Viewpoint::Sun, &lighting.sun), (Viewpoint::Underside, &lighting.underside)] {
            let mut pass = recording.begin_render_pass(map, &[FAR]);
            draws::record(&mut pass, layout, model, shot.pose, opaque.iter().chain(&blended), viewpoint);
        }
        frame.timer.lap(recording);

        let mut pass = recording.begin_render_pass(&lighting.ground, &[]);
        fill(&mut pass, &self.ground);
        pass.end();
        frame.timer.lap(recording);

        let mut pass = recording.begin_render_pass(&target.framebuffer, &[FAR]);
        draws::record(&mut pass, layout, model, shot.pose, &opaque, Viewpoint::Camera);
        fill(&mut pass, &self.backdrop);
        draws::record(&mut pass, layout, model, shot.pose, &blended, Viewpoint::Camera);
        pass.end();
        frame.timer.lap(recording);

        self.tone_mapper.record(recording, image, &target.set, shot.shown)?;
        frame.timer.lap(recording);
        Ok(())
    }
}

/// Covers a pass with the triangle of `fullscreen.vert`.
fn fill(pass: &mut Pass<'_>, pipeline: &Pipeline) {
    pass.bind_pipeline(pipeline);
    pass.draw(3, 1, 0, 0);
}
