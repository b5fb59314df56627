//! A ring of turning tiles. A fragment shader asks an acceleration structure what it sees, and what lies in shadow.

use std::f32::consts::TAU;

use glam::{Mat4, Quat, Vec3, vec3};
use shell::Host;
use vk_base::vk::{self, BuildAccelerationStructureFlagsKHR as Flags, ShaderStageFlags as Stage};
use vk_base::{
    AccelerationStructure, Access, Barrier, Binding, Buffer, Descriptor, DescriptorPool, DescriptorSetLayout, Feature,
    Geometry, GeometryInstance, Result, StructureBuild,
};

use crate::support::{App, Moment, Screen, each_frame, paint::palette, shader, solids};

const TILES: u32 = 28;

/// A cube, built once and then copied into as little memory as it can do with.
fn compacted_cube() -> Result<AccelerationStructure> {
    let vertices = Vec::from_iter(solids::cuboid(Vec3::ZERO, Vec3::ONE, Quat::IDENTITY, Vec3::ONE));
    let vertices = Buffer::from_data(Geometry::INPUT_USAGE, &vertices)?;
    let stride = size_of::<solids::Vertex>() as u64;
    let triangles = [Geometry::triangles(&vertices, vk::Format::R32G32B32_SFLOAT, stride).opaque()];
    let cube = AccelerationStructure::bottom_level(&triangles, Flags::PREFER_FAST_TRACE | Flags::ALLOW_COMPACTION)?;
    let built = Barrier::memory(Access::BUILD, Access::BUILD_READ);
    vk_plus::execute_graphics(|recording| {
        recording.build_acceleration_structures(&[StructureBuild::bottom_level(&cube, &triangles)]);
        recording.pipeline_barrier(&[built]);
        recording.query_compacted_sizes(&[&cube]);
        Ok(())
    })?;
    let smaller = cube.for_compaction()?;
    vk_plus::execute_graphics(|recording| {
        recording.compact_acceleration_structure(&cube, &smaller);
        Ok(smaller.clone())
    })
}

fn tile(cube: &AccelerationStructure, index: u32, seconds: f32) -> GeometryInstance<'_> {
    let turn = index as f32 / TILES as f32;
    let matrix = Mat4::from_translation(vec3(0.0, 1.62, 0.0))
        * Mat4::from_rotation_y(0.75)
        * Mat4::from_rotation_z(TAU * turn)
        * Mat4::from_translation(vec3(1.15, 0.0, 0.0))
        * Mat4::from_rotation_y(0.75 * TAU * turn + 0.6 * seconds)
        * Mat4::from_scale(vec3(0.3, 0.03, 0.3));
    // The 24 bits of the custom index carry the tile's colour.
    let [red, green, blue] = palette(turn).to_array().map(|part| (255.0 * part) as u8);
    let color = u32::from_le_bytes([red, green, blue, 0]);
    GeometryInstance::new(cube).transform_columns(matrix.to_cols_array_2d()).custom_index(color)
}

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_feature(Feature::RayQuery), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let (cube, scene) = (compacted_cube()?, AccelerationStructure::top_level(TILES, Flags::PREFER_FAST_TRACE)?);
    let binding = Binding::new(0, vk::DescriptorType::ACCELERATION_STRUCTURE_KHR, Stage::FRAGMENT);
    let set_layout = DescriptorSetLayout::new(&[binding])?;
    let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
    set.write(0, Descriptor::acceleration_structure(&scene))?;
    let layout = Moment::layout(&[&set_layout], Stage::FRAGMENT)?;
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("ray_query.frag")?);

    each_frame(host, |recording, image, moment| {
        // One top level serves every frame in flight: its build waits for the last frame's rays.
        let tiles = Vec::from_iter((0..TILES).map(|index| tile(&cube, index, moment.seconds)));
        recording.pipeline_barrier(&[Barrier::memory(Access::FRAGMENT_RAY_QUERY, Access::BUILD)]);
        recording.build_acceleration_structures(&[StructureBuild::top_level(&scene, &tiles)]);
        recording.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::FRAGMENT_RAY_QUERY)]);

        let mut pass = screen.begin(recording, image)?;
        pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&set], &[]);
        pass.push_constants(&layout, Stage::FRAGMENT, 0, &moment);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
