//! Chapter 7-2: indices let neighbouring triangles share their vertices.

use std::f32::consts::TAU;

use glam::Vec2;
use shell::Host;
use vk_base::{PipelineLayout, Result};
use vk_plus::{IndexBuffer, Uploader, VertexBuffer};

use super::vertex_buffer::Vertex;
use crate::support::{Screen, each_frame, paint::palette, shader, square_viewport};

const RINGS: u16 = 24;
const SPOKES: u16 = 180;

fn vertex(number: u16) -> Vertex {
    let outwards = f32::from(number / SPOKES) / f32::from(RINGS);
    let angle = f32::from(number % SPOKES) / f32::from(SPOKES) * TAU;
    let fold = 0.5 + 0.5 * (9.0 * angle).cos();
    Vertex {
        position: Vec2::from_angle(angle + 0.9 * outwards) * outwards * (0.68 + 0.27 * fold),
        color: palette(0.7 * outwards) * (1.0 - 0.85 * outwards.sqrt() * (1.0 - fold)),
    }
}

/// The two triangles between a vertex, its neighbour and their counterparts on the next ring.
fn cell(inner: u16) -> [u16; 6] {
    let neighbour = inner / SPOKES * SPOKES + (inner + 1) % SPOKES;
    [inner, neighbour, inner + SPOKES, inner + SPOKES, neighbour, neighbour + SPOKES]
}

pub fn draw(host: &mut Host) -> Result<()> {
    let mut uploader = Uploader::new()?;
    let vertices = VertexBuffer::new(&mut uploader, &Vec::from_iter((0..(RINGS + 1) * SPOKES).map(vertex)))?;
    let indices = IndexBuffer::new(&mut uploader, &Vec::from_iter((0..RINGS * SPOKES).flat_map(cell)))?;
    uploader.submit()?;
    log::info!("{} vertices do the work of {}", vertices.count(), indices.count());

    let mut screen = Screen::new(&PipelineLayout::empty()?, shader!("flat.vert")?, shader!("color.frag")?)
        .vertex_input(Vertex::input());
    each_frame(host, |recording, image, _| {
        let mut pass = screen.begin(recording, image)?;
        pass.set_viewport(square_viewport(image));
        pass.bind_vertex_buffer(0, &vertices);
        pass.bind_index_buffer(&indices, indices.index_type());
        pass.draw_indexed(indices.count(), 1, 0, 0, 0);
        Ok(())
    })
}
