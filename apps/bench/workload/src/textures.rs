//! The textures of the workloads: square, `R8G8B8A8_UNORM`, with one mip level, and full of noise.
//!
//! They are uploaded before any clock starts, and rest in `SHADER_READ_ONLY_OPTIMAL`. Samplers do not filter.

use serde::{Deserialize, Serialize};

/// A list of textures of one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Textures {
    /// How many there are.
    pub count: usize,
    /// The width and height of each.
    pub size: u32,
    /// The array layers of each.
    pub layers: u32,
}

impl Textures {
    /// Textures whose size does not matter.
    pub const fn small(count: usize, layers: u32) -> Self {
        Self { count, size: 4, layers }
    }

    /// The size of one texture's texels.
    pub fn bytes(self) -> usize {
        (4 * self.size * self.size * self.layers) as usize
    }

    /// Each texture's texels, tightly packed, layer after layer. No two texels are the same.
    pub fn contents(self) -> impl Iterator<Item = Vec<u8>> {
        let texels = self.bytes() / 4;
        let noise = |texel: usize| (texel as u32).wrapping_mul(2_654_435_761).to_le_bytes();
        (0..self.count).map(move |texture| (texture * texels..(texture + 1) * texels).flat_map(noise).collect())
    }
}
