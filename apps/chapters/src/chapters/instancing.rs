//! Chapter 7-3: one petal, drawn hundreds of times by one command.

use std::mem::offset_of;

use bytemuck::NoUninit;
use glam::{Vec3, vec3};
use shell::Host;
use vk_base::{PipelineLayout, Result, VertexInput, vk};
use vk_plus::{Uploader, VertexBuffer};

use crate::support::{Screen, each_frame, paint::palette, shader, square_viewport};

const PETALS: u16 = 420;
const GOLDEN_ANGLE: f32 = 2.399_963;

/// A position and a shade for each corner of a folded diamond.
const PETAL: [[f32; 3]; 6] =
    [[-1.0, 0.0, 0.1], [0.1, 0.55, 0.9], [1.0, 0.0, 1.0], [-1.0, 0.0, 0.05], [1.0, 0.0, 0.6], [0.1, -0.55, 0.35]];

#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Instance {
    radius_angle_size: Vec3,
    color: Vec3,
}

fn instance(number: u16) -> Instance {
    let outwards = (f32::from(number) / f32::from(PETALS)).sqrt();
    let radius_angle_size = vec3(0.84 * outwards, f32::from(number) * GOLDEN_ANGLE, 0.04 + 0.09 * outwards);
    Instance { radius_angle_size, color: palette(0.62 * outwards * outwards) }
}

pub fn draw(host: &mut Host) -> Result<()> {
    let mut uploader = Uploader::new()?;
    let petal = VertexBuffer::new(&mut uploader, &PETAL)?;
    let instances = VertexBuffer::new(&mut uploader, &Vec::from_iter((0..PETALS).rev().map(instance)))?;
    uploader.submit()?;

    // Binding 0 advances with each vertex, and binding 1 with each instance.
    let per_vertex = VertexInput::per_vertex(size_of::<[f32; 3]>())
        .attribute(0, vk::Format::R32G32_SFLOAT, 0)
        .attribute(1, vk::Format::R32_SFLOAT, size_of::<[f32; 2]>());
    let per_instance = VertexInput::per_instance(size_of::<Instance>())
        .attribute(2, vk::Format::R32G32B32_SFLOAT, offset_of!(Instance, radius_angle_size))
        .attribute(3, vk::Format::R32G32B32_SFLOAT, offset_of!(Instance, color));
    let mut screen = Screen::new(&PipelineLayout::empty()?, shader!("instancing.vert")?, shader!("color.frag")?)
        .vertex_input(per_vertex)
        .vertex_input(per_instance);

    each_frame(host, |recording, image, _| {
        let mut pass = screen.begin(recording, image)?;
        pass.set_viewport(square_viewport(image));
        pass.bind_vertex_buffer(0, &petal);
        pass.bind_vertex_buffer(1, &instances);
        pass.draw(petal.count(), instances.count(), 0, 0);
        Ok(())
    })
}
