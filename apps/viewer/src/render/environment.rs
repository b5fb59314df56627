//! The textures of image-based lighting, which compute shaders work out at the start.

use bytemuck::NoUninit;
use glam::Vec3;
use vk_base::vk::{self, ImageUsageFlags as Usage, ShaderStageFlags as Stage};
use vk_base::{
    Access, Barrier, Descriptor, DescriptorSetLayout, Image, ImageView, Pipeline, PipelineLayout, Recording, Result,
};

use super::passes::LIGHT_FORMAT;
use super::pipelines::{lone_set, set_layout};
use super::shader;

/// The side of the shaders' work groups, which divides that of every mip level.
const GROUP: u32 = 4;

pub struct Environment {
    /// The studio as a mirror sees it, and in each further mip level as a rougher surface does.
    pub reflections: ImageView,
    /// The studio as a matte surface sees it.
    pub irradiance: ImageView,
    /// The table of `reflectance.comp`.
    pub reflectance: ImageView,
}

/// The push constants of `studio.comp`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Options {
    to_sun: Vec3,
    roughness: f32,
    samples: u32,
}

impl Environment {
    /// The studio's main lamp is where the sun is, so the highlights agree with the shadows.
    pub fn new(to_sun: Vec3) -> Result<Self> {
        let image = |side| Image::builder(LIGHT_FORMAT, [side; 2], Usage::STORAGE | Usage::SAMPLED);
        let reflections = image(128).cube().mip_levels(6).build()?.named("reflections");
        let irradiance = image(16).cube().build()?.named("irradiance");
        let reflectance = image(32).build()?.named("reflectance");

        let targets = set_layout(Stage::COMPUTE, &[vk::DescriptorType::STORAGE_IMAGE])?;
        let layout = PipelineLayout::new(&[&targets], &[(Stage::COMPUTE, 0..size_of::<Options>() as u32)])?;
        let studio = Pipeline::compute(&layout, shader!("studio.comp")?).build()?;
        let table = Pipeline::compute(&layout, shader!("reflectance.comp")?).build()?;

        vk_plus::execute_graphics(|recording| {
            let images = [&reflections, &irradiance, &reflectance];
            recording.pipeline_barrier(&images.map(|it| Barrier::image(it, Access::NONE, Access::COMPUTE_STORAGE)));
            for level in 0..reflections.mip_levels() {
                let roughness = level as f32 / (reflections.mip_levels() - 1) as f32;
                // The small levels are the blurred ones, so they can afford the many samples that they need.
                let samples = [1, 32, 160, 256, 384, 384][level as usize];
                recording.push_constants(&layout, Stage::COMPUTE, 0, &Options { to_sun, roughness, samples });
                fill(recording, &studio, &targets, &reflections, level)?;
            }
            recording.push_constants(&layout, Stage::COMPUTE, 0, &Options { to_sun, roughness: -1.0, samples: 256 });
            fill(recording, &studio, &targets, &irradiance, 0)?;
            fill(recording, &table, &targets, &reflectance, 0)?;
            recording.pipeline_barrier(
                &images.map(|it| Barrier::image(it, Access::COMPUTE_STORAGE, Access::FRAGMENT_SAMPLED)),
            );
            Ok(())
        })?;
        Ok(Self {
            reflections: ImageView::new(&reflections)?,
            irradiance: ImageView::new(&irradiance)?,
            reflectance: ImageView::new(&reflectance)?,
        })
    }
}

/// Runs a shader for each texel of one mip level.
fn fill(
    recording: &mut Recording<'_>,
    pipeline: &Pipeline,
    layout: &DescriptorSetLayout,
    image: &Image,
    level: u32,
) -> Result<()> {
    let view = ImageView::builder(image).view_type(vk::ImageViewType::TYPE_2D_ARRAY).mip_levels(level..level + 1);
    let [width, height, _] = image.mip_extent(level);
    recording.bind_pipeline(pipeline);
    recording.bind_descriptor_set(pipeline, 0, &lone_set(layout, [Descriptor::image(&view.build()?)])?);
    recording.dispatch(width / GROUP, height / GROUP, image.layers());
    Ok(())
}
