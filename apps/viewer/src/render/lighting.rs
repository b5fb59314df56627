//! The lights of the stage, and the images in which their shadows are drawn.

use glam::{Vec3, vec3};
use viewer::camera::{Screen, Stage, View, facing};
use viewer::model::Lens;
use vk_base::vk::{CompareOp, ImageUsageFlags as Usage};
use vk_base::{Descriptor, DescriptorSet, Framebuffer, Result, Sampler};
use vk_plus::{ColorAttachment, DepthStencilAttachment};

use super::environment::Environment;
use super::passes::{GROUND_FORMAT, SHADOW_FORMAT};
use super::pipelines::{Pipelines, lone_set};

/// Above the camera's left shoulder. Its length is 1.
pub const TO_SUN: Vec3 = vec3(-0.48, 0.8, 0.36);

/// Half the side of the cube that a depth map covers: the model's ball, and a margin that stays clear.
pub const MAP_REACH: f32 = 1.1;

pub struct Lighting {
    /// The set of `lighting.glsl`.
    pub set: DescriptorSet,
    pub sun: Framebuffer,
    pub underside: Framebuffer,
    pub ground: Framebuffer,
}

impl Lighting {
    pub fn new(pipelines: &Pipelines) -> Result<Self> {
        let environment = Environment::new(TO_SUN)?;
        let sun = DepthStencilAttachment::new(SHADOW_FORMAT, [1536; 2], Usage::SAMPLED)?;
        let underside = DepthStencilAttachment::new(SHADOW_FORMAT, [256; 2], Usage::SAMPLED)?;
        let ground = ColorAttachment::new(GROUND_FORMAT, [256; 2], Usage::SAMPLED)?;
        sun.image().set_name("sun depth");
        underside.image().set_name("underside depth");
        ground.image().set_name("ground");

        let (linear, nearest) = (Sampler::new()?, Sampler::builder().nearest().build()?);
        let is_lit = Sampler::builder().compare(CompareOp::GREATER_OR_EQUAL).build()?;
        let descriptors = [
            Descriptor::combined(&environment.reflections, &linear),
            Descriptor::combined(&environment.irradiance, &linear),
            Descriptor::combined(&environment.reflectance, &linear),
            Descriptor::combined(&sun, &is_lit),
            Descriptor::combined(&sun, &nearest),
            Descriptor::combined(&underside, &nearest),
            Descriptor::combined(&ground, &linear),
        ];
        Ok(Self {
            set: lone_set(&pipelines.lighting_layout, descriptors)?,
            sun: Framebuffer::new(&pipelines.passes.shadow, &[&sun])?,
            underside: Framebuffer::new(&pipelines.passes.shadow, &[&underside])?,
            ground: Framebuffer::new(&pipelines.passes.ground, &[&ground])?,
        })
    }
}

/// The view of a depth map, with parallel rays from a direction.
pub fn map_view(stage: &Stage, from: Vec3) -> View {
    let lens = Lens::Orthographic { x_mag: MAP_REACH, y_mag: MAP_REACH, near: -MAP_REACH, far: MAP_REACH };
    View::new(lens, stage.center, facing(from, Vec3::Z), Screen::SQUARE)
}
