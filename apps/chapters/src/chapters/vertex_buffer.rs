//! Chapter 7-1: vertices in a buffer, and the description of their layout.

use std::f32::consts::TAU;
use std::mem::offset_of;

use bytemuck::NoUninit;
use glam::{Vec2, Vec3};
use shell::Host;
use vk_base::{PipelineLayout, Result, VertexInput, vk};
use vk_plus::{Uploader, VertexBuffer};

use crate::support::{Screen, each_frame, paint::palette, shader, square_viewport};

#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
pub struct Vertex {
    pub position: Vec2,
    pub color: Vec3,
}

impl Vertex {
    /// Which bytes of each vertex feed which `layout(location = ..)` of the shader.
    pub fn input() -> VertexInput {
        VertexInput::per_vertex(size_of::<Self>())
            .attribute(0, vk::Format::R32G32_SFLOAT, offset_of!(Self, position))
            .attribute(1, vk::Format::R32G32B32_SFLOAT, offset_of!(Self, color))
    }
}

/// Rings of triangles, each with three vertices of its own.
fn pinwheel() -> Vec<Vertex> {
    let mut vertices = Vec::new();
    for (ring, blade) in (0..7_u8).flat_map(|ring| (0..12_u8).map(move |blade| (f32::from(ring), f32::from(blade)))) {
        let (radius, turn) = (0.94 * 0.74_f32.powf(ring), (blade + 0.5 * ring) / 12.0);
        for (reach, offset, shade) in [(1.0, 0.0, 1.0), (0.66, -0.04, 0.55), (0.66, 0.04, 0.12)] {
            let position = Vec2::from_angle((turn + offset) * TAU) * radius * reach;
            vertices.push(Vertex { position, color: palette(turn) * shade });
        }
    }
    vertices
}

pub fn draw(host: &mut Host) -> Result<()> {
    // The vertices travel through staging memory into the GPU's own.
    let mut uploader = Uploader::new()?;
    let vertices = VertexBuffer::new(&mut uploader, &pinwheel())?;
    uploader.submit()?;

    let mut screen = Screen::new(&PipelineLayout::empty()?, shader!("flat.vert")?, shader!("color.frag")?)
        .vertex_input(Vertex::input());
    each_frame(host, |recording, image, _| {
        let mut pass = screen.begin(recording, image)?;
        pass.set_viewport(square_viewport(image));
        pass.bind_vertex_buffer(0, &vertices);
        pass.draw(vertices.count(), 1, 0, 0);
        Ok(())
    })
}
