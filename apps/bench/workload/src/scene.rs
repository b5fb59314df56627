//! The recording workloads: one render pass that clears to opaque black and makes many draws.
//!
//! Each draw fills a pixel of its own, in a colour that depends on everything bound for it, so a
//! side that leaves out a command draws another picture. The target is `R8G8B8A8_UNORM`. The
//! viewport is part of the pipeline, and nothing is culled or blended.

use serde::{Deserialize, Serialize};

/// The width and height of the target, in pixels.
pub const SIZE: u32 = 256;

/// The only vertex attribute: `R32G32B32A32_SFLOAT` at location 0.
pub type Vertex = [f32; 4];

/// The vertex stage's push constants.
pub type Push = [f32; 4];

const PIXEL: f32 = 2.0 / SIZE as f32;
const INDEX_BUFFERS: usize = 256;
const MATERIALS: usize = 64;
const DRAWS_PER_INDEX_BUFFER: usize = 2;
const DRAWS_PER_MATERIAL: usize = 8;
const DRAWS_PER_PIPELINE: usize = 64;
/// The red, green, blue and alpha bits, which Vulkan and WebGPU number alike.
const WRITE_MASKS: [u32; 4] = [0b1111, 0b1110, 0b1101, 0b1011];

/// Which commands a scene's draws are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// Bind the one pipeline. Then for each draw: bind its vertex buffer, push, draw 3 vertices.
    Plain,
    /// For each draw: bind what it changes, bind its vertex buffer, push, draw 3 indices.
    Mixed,
}

/// The few numbers that a [`Scene`] is generated from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    /// Which commands make a draw.
    pub kind: Kind,
    /// The number of draws.
    pub draws: usize,
    /// The number of vertex buffers that they take turns with.
    pub vertex_buffers: usize,
}

/// One draw. Its numbers are indices into the lists of its [`Scene`].
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    /// The constants to push.
    pub push: Push,
    /// The vertex buffer to bind.
    pub vertex_buffer: u32,
    /// The pipeline to change to, in a mixed scene.
    pub pipeline: Option<u8>,
    /// The descriptor set to change to, in a mixed scene.
    pub material: Option<u8>,
    /// The index buffer to change to, in a mixed scene.
    pub index_buffer: Option<u8>,
}

/// What to create, and what to draw with it.
#[derive(Debug)]
pub struct Scene {
    /// Which commands make a draw.
    pub kind: Kind,
    /// One pipeline each. They share a layout and differ in this colour write mask alone.
    pub write_masks: Vec<u32>,
    /// The contents of one vertex buffer each.
    pub vertex_buffers: Vec<[Vertex; 3]>,
    /// The contents of one index buffer each. Empty in a plain scene.
    pub index_buffers: Vec<[u32; 3]>,
    /// The contents of one uniform buffer each, with its descriptor set. Empty in a plain scene.
    pub materials: Vec<[f32; 4]>,
    /// The draws, in order.
    pub draws: Vec<Draw>,
}

impl Scene {
    /// Generates the scene, the same in every process.
    pub fn new(shape: Shape) -> Self {
        let (pipelines, index_buffers, materials) = match shape.kind {
            Kind::Plain => (1, 0, 0),
            Kind::Mixed => (WRITE_MASKS.len(), INDEX_BUFFERS, MATERIALS),
        };
        Self {
            kind: shape.kind,
            write_masks: WRITE_MASKS[..pipelines].to_vec(),
            vertex_buffers: (0..shape.vertex_buffers).map(triangle).collect(),
            // The first index picks the vertex whose colour fills the triangle.
            index_buffers: (0..index_buffers as u32).map(|n| [n % 3, (n + 1) % 3, (n + 2) % 3]).collect(),
            materials: (0..materials).map(|n| [unorm(n), unorm(2 * n), unorm(3 * n), unorm(n)]).collect(),
            draws: (0..shape.draws).map(|n| draw(shape, n)).collect(),
        }
    }

    /// The SPIR-V of the pipelines' vertex shader.
    pub fn vertex_shader(&self) -> &'static [u8] {
        match self.kind {
            Kind::Plain => crate::shaders::PLAIN_VERTEX,
            Kind::Mixed => crate::shaders::MIXED_VERTEX,
        }
    }
}

/// The low byte as a colour channel, which no driver has to round.
pub(crate) fn unorm(value: usize) -> f32 {
    f32::from(value as u8) / 255.0
}

/// A triangle that covers the centre of one pixel.
pub(crate) fn triangle(buffer: usize) -> [Vertex; 3] {
    [(0.1, 0.1, 0), (1.3, 0.1, 80), (0.1, 1.3, 160)]
        .map(|(x, y, green)| [x * PIXEL, y * PIXEL, unorm(buffer), unorm((buffer >> 8) + green)])
}

/// The top left corner of a draw's pixel.
pub(crate) fn origin(draw: usize) -> [f32; 2] {
    let size = SIZE as usize;
    [draw, draw / size].map(|pixel| (pixel % size) as f32 * PIXEL - 1.0)
}

fn draw(shape: Shape, number: usize) -> Draw {
    let [x, y] = origin(number);
    let change = |period: usize, choices: usize| {
        (shape.kind == Kind::Mixed && number.is_multiple_of(period)).then_some((number / period % choices) as u8)
    };
    Draw {
        push: [x, y, unorm(number / 200), 1.0],
        vertex_buffer: (number % shape.vertex_buffers) as u32,
        pipeline: change(DRAWS_PER_PIPELINE, WRITE_MASKS.len()),
        material: change(DRAWS_PER_MATERIAL, MATERIALS),
        index_buffer: change(DRAWS_PER_INDEX_BUFFER, INDEX_BUFFERS),
    }
}
