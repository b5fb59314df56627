//! Spheres that mirror each other. Each is a box with an intersection shader, and its material is in its hit record.

use std::f32::consts::TAU;

use glam::{Mat4, Vec3, vec3};
use shell::Host;
use vk_base::vk::{
    self, BuildAccelerationStructureFlagsKHR as Flags, DescriptorType as Kind, ImageUsageFlags as Usage,
};
use vk_base::{
    AccelerationStructure, Access, Barrier, Binding, Buffer, Descriptor, DescriptorPool, DescriptorSetLayout, Feature,
    Geometry, GeometryInstance, Image, ImageView, PerSwapchain, Pipeline, PipelineLayout, Result, Sampler,
    ShaderBindingTable, StructureBuild,
};

use crate::support::{App, Screen, TextureSets, each_frame, paint::palette, shader};

const RING: u32 = 14;

fn bottom_level(geometry: Geometry<'_>) -> Result<AccelerationStructure> {
    let geometries = [geometry.opaque()];
    let structure = AccelerationStructure::bottom_level(&geometries, Flags::PREFER_FAST_TRACE)?;
    vk_plus::execute_graphics(|recording| {
        recording.build_acceleration_structures(&[StructureBuild::bottom_level(&structure, &geometries)]);
        Ok(structure.clone())
    })
}

/// Hit record 0 is the floor's, 1 the mirror's, and the others are those of the ring.
fn table(layout: &PipelineLayout) -> Result<ShaderBindingTable> {
    let pipeline = Pipeline::ray_tracing(layout)
        .shader(shader!("spheres.rgen")?)
        .shader(shader!("dusk.rmiss")?)
        .hit_group([shader!("tiles.rchit")?])
        .hit_group([shader!("sphere.rint")?, shader!("sphere.rchit")?])
        .build()?;
    let mut table = ShaderBindingTable::builder(&pipeline).record(0).record(1).record(2);
    table = table.record_with(3, &Vec3::splat(0.9).extend(1.0));
    for index in 0..RING {
        table = table.record_with(3, &palette(index as f32 / RING as f32).extend(0.25));
    }
    table.build()
}

fn instances<'a>(
    [floor, sphere]: [&'a AccelerationStructure; 2],
    seconds: f32,
) -> impl Iterator<Item = GeometryInstance<'a>> {
    let ball = move |record, foot: Vec3, radius: f32| {
        let matrix = Mat4::from_translation(foot + radius * Vec3::Y) * Mat4::from_scale(Vec3::splat(radius));
        GeometryInstance::new(sphere).transform_columns(matrix.to_cols_array_2d()).record_offset(record)
    };
    let ring = (0..RING).map(move |index| {
        let angle = TAU * index as f32 / RING as f32 + 0.2 * seconds;
        let height = 0.7 * (2.0 * angle + 1.5 * seconds + 2.4).sin().max(0.0).powi(2);
        ball(2 + index, vec3(2.4 * angle.cos(), height, 2.4 * angle.sin()), 0.36)
    });
    [GeometryInstance::new(floor), ball(1, Vec3::ZERO, 1.2)].into_iter().chain(ring)
}

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_feature(Feature::RayTracingPipeline), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let corners = [vec3(-200.0, 0.0, -90.0), vec3(200.0, 0.0, -90.0), vec3(0.0, 0.0, 200.0)];
    let (corners, bounds) = (
        Buffer::from_data(Geometry::INPUT_USAGE, &corners)?,
        Buffer::from_data(Geometry::INPUT_USAGE, &[Vec3::NEG_ONE, Vec3::ONE])?,
    );
    let floor = bottom_level(Geometry::triangles(&corners, vk::Format::R32G32B32_SFLOAT, 12))?;
    let sphere = bottom_level(Geometry::aabbs(&bounds, 24))?;
    let (scene, mut is_built) = (AccelerationStructure::top_level(2 + RING, Flags::ALLOW_UPDATE)?, false);

    let binding = |number, kind| Binding::new(number, kind, vk::ShaderStageFlags::RAYGEN_KHR);
    let set_layout =
        DescriptorSetLayout::new(&[binding(0, Kind::ACCELERATION_STRUCTURE_KHR), binding(1, Kind::STORAGE_IMAGE)])?;
    let (table, textures) = (table(&PipelineLayout::new(&[&set_layout], &[])?)?, TextureSets::new()?);
    let layout = PipelineLayout::new(&[&textures.layout], &[])?;
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("picture.frag")?);

    let mut target = PerSwapchain::new();
    each_frame(host, |recording, image, moment| {
        let (picture, written, sampled) = &*target.get(image, |swapchain| {
            let picture =
                Image::new(vk::Format::R16G16B16A16_SFLOAT, swapchain.extent(), Usage::STORAGE | Usage::SAMPLED)?;
            let (view, set) =
                (ImageView::new(&picture)?, DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?);
            set.write(0, Descriptor::acceleration_structure(&scene))?;
            set.write(1, Descriptor::image(&view))?;
            Ok((picture, set, textures.of(&view, &Sampler::new()?)?))
        })?;

        // The instances only move, so after the first frame an update is enough.
        let instances = Vec::from_iter(instances([&floor, &sphere], moment.seconds));
        let build = StructureBuild::top_level(&scene, &instances);
        recording.pipeline_barrier(&[Barrier::memory(Access::TRACE_RAYS, Access::BUILD)]);
        recording.build_acceleration_structures(&[if is_built { build.update() } else { build }]);
        is_built = true;
        recording.pipeline_barrier(&[
            Barrier::memory(Access::BUILD, Access::TRACE_RAYS),
            Barrier::image(picture, Access::NONE, Access::RAY_TRACING_STORAGE),
        ]);

        let [width, height] = image.extent();
        recording.bind_pipeline(table.pipeline());
        recording.bind_descriptor_set(table.pipeline(), 0, written);
        recording.trace_rays(&table, width, height, 1);
        recording.pipeline_barrier(&[Barrier::image(picture, Access::RAY_TRACING_STORAGE, Access::FRAGMENT_SAMPLED)]);

        let mut pass = screen.begin(recording, image)?;
        pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[sampled], &[]);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
