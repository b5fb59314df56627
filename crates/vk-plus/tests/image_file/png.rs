//! Writes PNG files of every kind, with none of the code that reads them.

use std::io::Write;

pub const GREY: u8 = 0;
pub const RGB: u8 = 2;
pub const PALETTE: u8 = 3;
pub const GREY_ALPHA: u8 = 4;
pub const RGBA: u8 = 6;

/// Each pass's first column, first row, column step and row step.
const ADAM7: [[usize; 4]; 7] =
    [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];

pub struct Png {
    pub extent: [u32; 2],
    pub color: u8,
    pub depth: u8,
    pub interlaced: bool,
    pub chunks: Vec<(&'static str, Vec<u8>)>,
}

impl Png {
    pub fn new(extent: [u32; 2], color: u8, depth: u8) -> Self {
        Self { extent, color, depth, interlaced: false, chunks: Vec::new() }
    }

    /// With no `pixels`, the file has a header and no rows.
    pub fn encode(&self, pixels: &[Vec<u16>]) -> Vec<u8> {
        let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
        let passes = if self.interlaced { &ADAM7[..] } else { &[[0, 0, 1, 1]] };
        for &[x, y, x_step, y_step] in passes {
            for row in pixels.chunks(self.extent[0] as usize).skip(y).step_by(y_step).filter(|row| x < row.len()) {
                let samples = row.iter().skip(x).step_by(x_step).flatten();
                let bits: Vec<_> = samples
                    .flat_map(|sample| (0..self.depth).rev().map(move |bit| (sample >> bit) as u8 & 1))
                    .collect();
                let bytes = bits.chunks(8).map(|bits| (0..8).rev().zip(bits).map(|(at, bit)| bit << at).sum::<u8>());
                zlib.write_all(&[0].into_iter().chain(bytes).collect::<Vec<_>>()).unwrap();
            }
        }
        let mut header = self.extent.map(u32::to_be_bytes).concat();
        header.extend([self.depth, self.color, 0, 0, self.interlaced.into()]);
        let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
        let end = [("IDAT", zlib.finish().unwrap()), ("IEND", Vec::new())];
        for (name, data) in [("IHDR", header)].iter().chain(&self.chunks).chain(&end) {
            let body = [name.as_bytes(), data].concat();
            let mut crc = flate2::Crc::new();
            crc.update(&body);
            file.extend([&(data.len() as u32).to_be_bytes()[..], &body, &crc.sum().to_be_bytes()].concat());
        }
        file
    }
}
