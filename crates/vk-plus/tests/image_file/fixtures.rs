//! Writes JPEG and HDR files, with none of the code that reads them.

use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

pub fn jpeg(
    extent: [u32; 2],
    color: ColorType,
    data: &[u8],
    set_up: impl FnOnce(&mut Encoder<&mut Vec<u8>>),
) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, 100);
    encoder.set_sampling_factor(SamplingFactor::F_1_1);
    set_up(&mut encoder);
    encoder.encode(data, extent[0] as u16, extent[1] as u16, color).unwrap();
    file
}

/// An EXIF segment that ends, as one with a thumbnail does, in an end-of-image marker.
pub fn exif(orientation: u8) -> Vec<u8> {
    [b"Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[orientation][..], b"\0\0\0\0\0\0\xff\xd8\xff\xd9"]
        .concat()
}

pub fn hdr(signature: &str, [width, height]: [u32; 2], rows: &[u8]) -> Vec<u8> {
    [format!("#?{signature}\nFORMAT=32-bit_rle_rgbe\n\n-Y {height} +X {width}\n").as_bytes(), rows].concat()
}
