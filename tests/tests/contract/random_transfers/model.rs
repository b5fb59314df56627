//! Buffers and images of 32-bit words, with a copy of what each should hold.

use std::collections::HashSet;

use fastrand::Rng;
use vk_base::*;

pub const WORDS: usize = 600;

/// A buffer, or a mip level of an image.
pub type Store = (usize, u32);
/// A word of a store.
pub type Place = (Store, usize);

pub const BUFFERS: usize = 3;

/// The words of each buffer, and then of each image's levels.
#[derive(Clone, PartialEq)]
pub struct Model(pub Vec<Vec<Vec<u32>>>);

impl Model {
    pub fn words(&mut self, (resource, level): Store) -> &mut Vec<u32> {
        &mut self.0[resource][level as usize]
    }

    /// Applies one command's moves. False if they write a word twice, or one that they read.
    pub fn copy(&mut self, moves: &[(Place, Place)]) -> bool {
        let written: HashSet<_> = moves.iter().map(|(_, to)| *to).collect();
        for &((from, source), (to, target)) in moves {
            self.words(to)[target] = self.words(from)[source];
        }
        written.len() == moves.len() && !moves.iter().any(|(from, _)| written.contains(from))
    }
}

/// A box of texels that lies within its image, and may be empty.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub part: vk::ImageSubresourceLayers,
    pub offset: [u32; 3],
    pub extent: [u32; 3],
}

/// A length up to `most`, which is sometimes 0 and often all of it.
pub fn length(random: &mut Rng, most: u32) -> u32 {
    match random.u8(..24) {
        0 => 0,
        1..5 => most,
        _ => random.u32(1..=most.div_ceil(2)),
    }
}

impl Area {
    pub fn random(random: &mut Rng, image: &Image) -> Self {
        let level = random.u32(..image.mip_levels());
        let (extent, layers) =
            (image.mip_extent(level).map(|most| length(random, most)), length(random, image.layers()));
        Self::placed(random, image, level, extent, layers).unwrap()
    }

    /// A box of this size somewhere in a level, if it fits.
    pub fn placed(random: &mut Rng, image: &Image, level: u32, extent: [u32; 3], layers: u32) -> Option<Self> {
        let size = image.mip_extent(level);
        let mut start = |all: u32, length| Some(random.u32(..=all.checked_sub(length)?));
        let offset = [start(size[0], extent[0])?, start(size[1], extent[1])?, start(size[2], extent[2])?];
        let part = image.subresource_layers(level).base_array_layer(start(image.layers(), layers)?).layer_count(layers);
        Some(Self { part, offset, extent })
    }

    pub fn corner(&self) -> vk::Offset3D {
        let [x, y, z] = self.offset.map(|start| start as i32);
        vk::Offset3D { x, y, z }
    }

    pub fn corners(&self) -> [vk::Offset3D; 2] {
        [
            self.corner(),
            Self { offset: std::array::from_fn(|axis| self.offset[axis] + self.extent[axis]), ..*self }.corner(),
        ]
    }

    pub fn size(&self) -> vk::Extent3D {
        let [width, height, depth] = self.extent;
        vk::Extent3D { width, height, depth }
    }

    /// Its texels in the order of a buffer, for the image that is resource `index`.
    pub fn places(&self, index: usize, image: &Image) -> Vec<Place> {
        let ([width, height, depth], mut places) = (image.mip_extent(self.part.mip_level), Vec::new());
        let span = |axis: usize| self.offset[axis]..self.offset[axis] + self.extent[axis];
        for layer in self.part.base_array_layer..self.part.base_array_layer + self.part.layer_count {
            for (z, y) in span(2).flat_map(|z| span(1).map(move |y| (z, y))) {
                let row = ((layer * depth + z) * height + y) * width;
                places.extend(span(0).map(|x| ((index, self.part.mip_level), (row + x) as usize)));
            }
        }
        places
    }
}
