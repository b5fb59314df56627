//! The workloads of indexed draws, in each of which one thing changes from draw to draw.
//!
//! The pass and its target are those of [`crate::scene`], and here too each draw fills a pixel of its own. A recording
//! binds the one pipeline, sets the viewport and scissor, binds once what its draws share, and makes the [`Draws`].

use std::ops::Range;

use bytemuck::{bytes_of, cast_slice};
use serde::{Deserialize, Serialize};

use crate::bindless::Table;
use crate::scene::{SIZE, Vertex, origin, triangle, unorm};
use crate::shaders;
use crate::textures::Textures;

/// The vertex stage's push constants in [`Draws::Pushes`].
pub type Push = [[f32; 4]; 4];

/// The bytes that hold a draw's vertices, and those that hold its indices.
pub type Slices = (Range<u64>, Range<u64>);

/// The contents of the index buffer that the draws share, unless they have slices.
pub const INDICES: [u32; 3] = [0, 1, 2];
/// How much of the uniform buffer a draw sees.
pub const UNIFORM_BYTES: u64 = 16;
/// The combined image samplers in a mesh's set.
pub const TEXTURES_PER_SET: usize = 3;

const SHARED_VERTEX_BUFFERS: usize = 1024;
/// The largest alignment that a device may ask of a dynamic offset.
const UNIFORM_STRIDE: usize = 256;

/// Which of the [`Draws`] to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// [`Draws::Pushes`].
    Pushes,
    /// [`Draws::Slices`].
    Slices,
    /// [`Draws::Offsets`].
    Offsets,
    /// [`Draws::Scissors`].
    Scissors,
    /// [`Draws::Textured`].
    Textured,
}

/// Where all the buffers live.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Memory {
    /// Where the CPU writes them directly.
    HostVisible,
    /// Where only a copy can fill them.
    DeviceLocal,
}

/// Where a set has its textures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TextureBindings {
    /// One at each binding from 0 on. Only the descriptor workload has the other kind.
    Separate,
    /// In an array at binding 0.
    Array,
}

/// The few numbers that [`Meshes`] are generated from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    /// What changes from draw to draw.
    pub kind: Kind,
    /// The number of draws.
    pub draws: usize,
    /// Where the buffers live.
    pub memory: Memory,
}

/// What each draw does before it draws three 32-bit indices.
#[derive(Debug)]
pub enum Draws {
    /// Binds the vertex buffer with this index, and pushes.
    Pushes(Vec<(usize, Push)>),
    /// Binds its slices of the one buffer.
    Slices(Vec<Slices>),
    /// Binds the one set, of a dynamic uniform buffer, with this offset.
    Offsets(Vec<u32>),
    /// Sets the scissor to this one pixel. As in a UI, the draw has this vertex offset into the one vertex buffer.
    Scissors(Vec<([u32; 2], i32)>),
    /// Binds the next vertex buffer and the next set of textures. Each is used once.
    Textured,
}

/// What to create, and what to draw with it.
#[derive(Debug)]
pub struct Meshes {
    /// Where the buffers live.
    pub memory: Memory,
    /// The contents of one buffer each, for vertices and indices.
    pub buffers: Vec<Vec<u8>>,
    /// The contents of the uniform buffer, which only [`Draws::Offsets`] has.
    pub uniforms: Option<Vec<u8>>,
    /// The textures, which only [`Draws::Textured`] and a table have.
    pub textures: Textures,
    /// Where a set has them.
    pub texture_bindings: TextureBindings,
    /// The table of [`crate::bindless`], if the draws have one.
    pub table: Option<Table>,
    /// The draws, in order.
    pub draws: Draws,
}

impl Meshes {
    /// Generates the meshes, the same in every process.
    pub fn new(Shape { kind, draws: count, memory }: Shape) -> Self {
        let each = || 0..count;
        let bytes = |vertices: [Vertex; 3]| bytes_of(&vertices).to_vec();
        let (buffers, draws) = match kind {
            Kind::Pushes => (
                (0..SHARED_VERTEX_BUFFERS).map(triangle).map(bytes).collect(),
                Draws::Pushes(each().map(|draw| (draw % SHARED_VERTEX_BUFFERS, push(draw))).collect()),
            ),
            Kind::Slices => {
                let (buffer, slices) = sliced(count);
                (vec![buffer], Draws::Slices(slices))
            }
            Kind::Offsets => {
                (vec![bytes(triangle(0))], Draws::Offsets(each().map(|draw| (draw * UNIFORM_STRIDE) as u32).collect()))
            }
            Kind::Scissors => (
                vec![each().map(covering_triangle).flat_map(bytes).collect()],
                Draws::Scissors((0..count as u32).map(|draw| ([draw % SIZE, draw / SIZE], 3 * draw as i32)).collect()),
            ),
            Kind::Textured => (each().map(placed_triangle).map(bytes).collect(), Draws::Textured),
        };
        let uniforms = (kind == Kind::Offsets).then(|| uniforms(count));
        let textures = Textures::small(if kind == Kind::Textured { TEXTURES_PER_SET * count } else { 0 }, 1);
        Self { memory, buffers, uniforms, textures, texture_bindings: TextureBindings::Separate, table: None, draws }
    }

    /// The SPIR-V of the vertex shader and the fragment shader.
    pub fn shaders(&self) -> [&'static [u8]; 2] {
        match self.draws {
            _ if self.table.is_some() => [shaders::BINDLESS_VERTEX, shaders::BINDLESS_FRAGMENT],
            Draws::Pushes(_) => [shaders::PUSHED_VERTEX, shaders::SCENE_FRAGMENT],
            Draws::Slices(_) | Draws::Scissors(_) => [shaders::PLACED_VERTEX, shaders::SCENE_FRAGMENT],
            Draws::Offsets(_) => [shaders::UNIFORM_VERTEX, shaders::SCENE_FRAGMENT],
            Draws::Textured if self.texture_bindings == TextureBindings::Array => {
                [shaders::PLACED_VERTEX, shaders::TEXTURE_ARRAY_FRAGMENT]
            }
            Draws::Textured => [shaders::PLACED_VERTEX, shaders::TEXTURED_FRAGMENT],
        }
    }
}

/// Where a draw lands, then its blue and alpha.
fn placement(draw: usize) -> [f32; 4] {
    let [x, y] = origin(draw);
    [x, y, unorm(draw), unorm(draw >> 8)]
}

fn push(draw: usize) -> Push {
    let [x, y, blue, alpha] = placement(draw);
    [[x, 0.0, 0.0, 0.0], [0.0, y, 0.0, 0.0], [0.0, 0.0, blue, 0.0], [0.0, 0.0, 0.0, alpha]]
}

fn uniforms(draws: usize) -> Vec<u8> {
    let mut buffer = vec![0; draws * UNIFORM_STRIDE];
    for (draw, block) in buffer.chunks_mut(UNIFORM_STRIDE).enumerate() {
        block[..UNIFORM_BYTES as usize].copy_from_slice(bytes_of(&placement(draw)));
    }
    buffer
}

fn placed_triangle(draw: usize) -> [Vertex; 3] {
    let [left, top] = origin(draw);
    triangle(draw).map(|[x, y, red, green]| [left + x, top + y, red, green])
}

/// Covers the whole target, so that only the scissor keeps it to its pixel.
fn covering_triangle(draw: usize) -> [Vertex; 3] {
    [(-1.0, -1.0), (3.0, -1.0), (-1.0, 3.0)].map(|(x, y)| [x, y, unorm(draw), unorm(draw >> 8)])
}

/// One buffer with each draw's vertices and then its indices, and where those lie.
fn sliced(draws: usize) -> (Vec<u8>, Vec<Slices>) {
    let mut buffer = Vec::new();
    let mut append = |bytes: &[u8]| {
        let start = buffer.len().next_multiple_of(size_of::<Vertex>());
        buffer.resize(start, 0);
        buffer.extend(bytes);
        start as u64..buffer.len() as u64
    };
    // The first index picks the vertex whose colour fills the triangle.
    let indices = |draw: usize| INDICES.map(|index| (index + draw as u32) % 3);
    let slices = (0..draws)
        .map(|draw| (append(cast_slice(&placed_triangle(draw))), append(cast_slice(&indices(draw)))))
        .collect();
    (buffer, slices)
}
