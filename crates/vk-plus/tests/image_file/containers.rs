//! Writes KTX2 and DDS files, with none of the code that reads them.
#![allow(dead_code, reason = "two test programs share it, and each uses a part")]

use vk_base::{FormatInfo, vk};

type Compress<'a> = &'a dyn Fn(&[u8]) -> Vec<u8>;

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// The file, with another value in its 32-bit word of this number.
pub fn with_word(file: &[u8], word: usize, value: u32) -> Vec<u8> {
    [&file[..4 * word], &value.to_le_bytes(), &file[4 * word + 4..]].concat()
}

/// A shape as KTX2 gives it, where 0 means that there is no such axis.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub format: vk::Format,
    pub extent: [u32; 3],
    pub array: u32,
    pub faces: u32,
    pub levels: u32,
}

impl Shape {
    pub fn flat(format: vk::Format, [width, height]: [u32; 2], levels: u32) -> Self {
        Self { format, extent: [width, height, 0], array: 0, faces: 1, levels }
    }

    /// One of each kind, with odd sizes.
    pub fn each_kind(format: vk::Format) -> [(Self, vk::ImageViewType); 7] {
        use vk::ImageViewType as View;
        let flat = Self::flat(format, [13, 6], 4);
        [
            (flat, View::TYPE_2D),
            (Self { array: 3, levels: 2, ..flat }, View::TYPE_2D_ARRAY),
            (Self { extent: [9, 9, 0], faces: 6, ..flat }, View::CUBE),
            (Self { extent: [5, 5, 0], faces: 6, array: 2, levels: 3, ..flat }, View::CUBE_ARRAY),
            (Self { extent: [5, 3, 9], ..flat }, View::TYPE_3D),
            (Self { extent: [13, 0, 0], ..flat }, View::TYPE_1D),
            (Self { extent: [13, 0, 0], array: 2, levels: 1, ..flat }, View::TYPE_1D_ARRAY),
        ]
    }

    pub fn layers(&self) -> u32 {
        self.array.max(1) * self.faces
    }

    /// Random bytes for each level.
    pub fn noise(&self) -> Vec<Vec<u8>> {
        let (info, mut random) = (FormatInfo::of(self.format).unwrap(), fastrand::Rng::with_seed(7));
        let level = |level: u32| {
            let [width, height, depth] = self.extent.map(|side: u32| (side >> level).max(1));
            let blocks = width.div_ceil(info.block_extent()[0]) * height.div_ceil(info.block_extent()[1]) * depth;
            (0..blocks * info.block_size() * self.layers()).map(|_| random.u8(..)).collect()
        };
        (0..self.levels.max(1)).map(level).collect()
    }

    pub fn ktx2(&self, levels: &[Vec<u8>]) -> Vec<u8> {
        self.ktx2_with(levels, (0, &|level| level.to_vec()), [1, 0], b"")
    }

    /// With a scheme of supercompression, the descriptor's colour model and flags, and a line of metadata.
    pub fn ktx2_with(
        &self,
        levels: &[Vec<u8>],
        (scheme, compress): (u32, Compress<'_>),
        [model, flags]: [u8; 2],
        entry: &[u8],
    ) -> Vec<u8> {
        let descriptor = words(&[28, 0, 24 << 16 | 2, u32::from_le_bytes([model, 1, 1, flags]), 0, 0, 0]);
        let mut metadata = if entry.is_empty() { Vec::new() } else { [&words(&[entry.len() as u32]), entry].concat() };
        metadata.resize(metadata.len().next_multiple_of(4), 0);
        let (start, [width, height, depth]) = (80 + 24 * levels.len() as u32, self.extent);
        let (mut index, mut data) = (Vec::new(), Vec::new());
        // The smallest level comes first.
        for level in levels.iter().rev() {
            let (stored, offset) = (compress(level), start + 28 + (metadata.len() + data.len()) as u32);
            index.splice(0..0, words(&[offset, 0, stored.len() as u32, 0, level.len() as u32, 0]));
            data.extend(stored);
        }
        let shape = [self.format.as_raw() as u32, 1, width, height, depth, self.array, self.faces, self.levels, scheme];
        let places = [start, 28, start + 28, metadata.len() as u32, 0, 0, 0, 0];
        [b"\xabKTX 20\xbb\r\n\x1a\n".to_vec(), words(&shape), words(&places), index, descriptor, metadata, data]
            .concat()
    }

    /// With the header of Direct3D 10, and this DXGI format.
    pub fn dds(&self, format: u32, levels: &[Vec<u8>]) -> Vec<u8> {
        let mut file = self.legacy_dds([4, u32::from_le_bytes(*b"DX10"), 0, 0, 0, 0, 0], levels);
        let dimension = 1 + self.extent.iter().filter(|&&side| side > 0).count() as u32;
        file.splice(128..128, words(&[format, dimension, if self.faces == 6 { 4 } else { 0 }, self.array.max(1), 0]));
        file
    }

    /// `pixel` has the flags, the four-character code, the bits and the masks.
    pub fn legacy_dds(&self, pixel: [u32; 7], levels: &[Vec<u8>]) -> Vec<u8> {
        let [width, height, depth] = self.extent;
        let caps = if self.faces == 6 { 0xfe00 } else { u32::from(depth > 0) << 21 };
        let size = [124, 0x2_1007 | u32::from(depth > 0) << 23, height.max(1), width, 0, depth, self.levels];
        let header = [&size[..], &[0; 11], &[32], &pixel, &[0x1000, caps, 0, 0, 0]].concat();
        let mut file = [b"DDS ".to_vec(), words(&header)].concat();
        for layer in 0..self.layers() as usize {
            for level in levels {
                file.extend(level.chunks(level.len() / self.layers() as usize).nth(layer).unwrap());
            }
        }
        file
    }
}
