//! TGA, BMP, WebP and OpenEXR.

use std::io::Cursor;

use exr::prelude::{
    AnyChannel, AnyChannels, Blocks, Compression, Encoding, FlatSamples, Image, IntegerBounds, Layer, LayerAttributes,
    LineOrder, WritableImage, f16,
};
use image::{ImageFormat, RgbaImage};
use vk_plus::image_file::{ErrorKind, Loader};

fn noise() -> RgbaImage {
    let mut random = fastrand::Rng::with_seed(3);
    RgbaImage::from_fn(7, 5, |_, _| [(); 4].map(|()| random.u8(1..)).into())
}

fn encode(format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    noise().write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// A 7×5 picture whose channel `n` has `100 n + pixel`, as halves for the first channel and floats for the others.
fn exr(names: &[&str], encoding: Encoding, window: Option<IntegerBounds>) -> Vec<u8> {
    let channel = |(index, name): (usize, &&str)| {
        let values = (0..35).map(|pixel| (100 * index + pixel) as f32);
        let samples = match index {
            0 => FlatSamples::F16(values.map(f16::from_f32).collect()),
            _ => FlatSamples::F32(values.collect()),
        };
        AnyChannel::new(*name, samples)
    };
    let channels = AnyChannels::sort(names.iter().enumerate().map(channel).collect());
    let mut image = Image::from_layer(Layer::new((7, 5), LayerAttributes::default(), encoding, channels));
    image.attributes.display_window = window.unwrap_or(image.attributes.display_window);
    let mut file = Cursor::new(Vec::new());
    image.write().non_parallel().to_buffered(&mut file).unwrap();
    file.into_inner()
}

/// A 7×5 file of each kind, with the bytes that a decoded pixel takes.
fn samples() -> Vec<(Vec<u8>, u64)> {
    let plain = [ImageFormat::Tga, ImageFormat::Bmp, ImageFormat::WebP].map(|format| (encode(format), 4));
    let deep = [Encoding::UNCOMPRESSED, Encoding::SMALL_LOSSLESS].map(|how| (exr(&["R", "G", "B"], how, None), 16));
    [&plain[..], &deep].concat()
}

#[test]
fn eight_bit_files_come_back_pixel_for_pixel() {
    for format in [ImageFormat::Tga, ImageFormat::Bmp, ImageFormat::WebP] {
        let pixels = Loader::new().decode(&encode(format)).unwrap();
        assert_eq!((pixels.extent(), pixels.as_bytes()), ([7, 5], &noise().as_raw()[..]), "{format:?}");
    }
    // Both are usually stored bottom row first, and blue first.
    let tga = b"\0\0\x02\0\0\0\0\0\0\0\0\0\x01\0\x02\0\x18\0\x01\x02\x03\x04\x05\x06";
    let bmp = b"BM\x22\0\0\0\0\0\0\0\x1a\0\0\0\x0c\0\0\0\x01\0\x02\0\x01\0\x18\0\x01\x02\x03\0\x04\x05\x06\0";
    for file in [&tga[..], bmp] {
        assert_eq!(Loader::new().decode(file).unwrap().as_bytes(), [6, 5, 4, 255, 3, 2, 1, 255]);
    }
}

#[test]
fn open_exr_keeps_its_values_in_each_compression_and_window() {
    let pixel = |file: &[u8], index: usize| Loader::new().decode(file).unwrap().as_rgba32_float().unwrap()[index];
    for compression in [Compression::Uncompressed, Compression::RLE, Compression::ZIP16, Compression::PIZ] {
        for blocks in [Blocks::ScanLines, Blocks::Tiles((4, 4).into())] {
            let encoding = Encoding { compression, blocks, line_order: LineOrder::Increasing };
            assert_eq!(pixel(&exr(&["R", "G", "B", "A", "Z"], encoding, None), 33), [33.0, 133.0, 233.0, 333.0]);
        }
    }
    let plain = Encoding::UNCOMPRESSED;
    assert_eq!(pixel(&exr(&["Y"], plain, None), 9), [9.0, 9.0, 9.0, 1.0]);
    let shifted = exr(&["R", "G", "B"], plain, Some(IntegerBounds::new((6, 1), (2, 2))));
    assert_eq!(
        [0, 1, 2].map(|at| pixel(&shifted, at)),
        [[13.0, 113.0, 213.0, 1.0], [0.0; 4], [20.0, 120.0, 220.0, 1.0]]
    );
    let error = Loader::new().decode(&exr(&["Z"], plain, None)).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { found, .. } if found.contains("[\"Z\"]")), "{error}");
}

#[test]
fn cuts_and_limits_are_found() {
    for (index, (file, pixel_bytes)) in samples().into_iter().enumerate() {
        let whole = Loader::new().max_dimension(7).max_bytes(35 * pixel_bytes).decode(&file).unwrap();
        // Less is too little to recognise a TGA file by.
        for length in 18..file.len() {
            match Loader::new().decode(&file[..length]) {
                Err(error) => assert!(matches!(error.kind(), ErrorKind::Truncated), "{index} at {length}: {error}"),
                Ok(pixels) => assert!(pixels == whole, "{index} at {length}"),
            }
        }
        let error = Loader::new().max_dimension(6).decode(&file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::DimensionLimit { extent: [7, 5], .. }), "{error}");
        let error = Loader::new().max_bytes(35 * pixel_bytes - 1).decode(&file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::ByteLimit { .. }), "{error}");
    }
}

#[test]
fn sizes_that_hide_behind_a_small_picture_are_limited_too() {
    let refusal = |file: &[u8]| Loader::new().max_bytes(1 << 20).decode(file).unwrap_err().to_string();
    let patched = |mut file: Vec<u8>, after: &[u8], skip: usize, bytes: &[u8]| {
        let at = file.windows(after.len()).position(|found| found == after).unwrap() + after.len() + skip;
        file[at..][..bytes.len()].copy_from_slice(bytes);
        file
    };
    let tiled = exr(&["Y"], Encoding { blocks: Blocks::Tiles((8, 8).into()), ..Encoding::UNCOMPRESSED }, None);
    assert!(refusal(&patched(tiled, b"tiledesc\0", 4, &[0, 0, 1, 0, 0, 0, 1, 0])).contains("over the limit"));
    let wide = patched(exr(&["Y"], Encoding::UNCOMPRESSED, None), b"dataWindow\0box2i\0", 12, &[0, 0, 0, 1]);
    assert!(refusal(&wide).contains("over the limit"));

    let canvas = b"RIFF\x28\0\0\0WEBPVP8X\x0a\0\0\0\0\0\0\0\0\0\0\0\0\0";
    assert!(
        refusal(&[&canvas[..], b"VP8 \x0a\0\0\0\0\0\0\x9d\x01\x2a\xff\x3f\xff\x3f"].concat()).contains("16383x16383")
    );
    assert!(refusal(&[&canvas[..], b"EXIF\xff\xff\xff\xf0", &[0; 10]].concat()).contains("chunk is too long"));
}

#[test]
fn damage_gives_an_error_or_a_whole_image() {
    let mut random = fastrand::Rng::with_seed(5);
    for (file, _) in samples() {
        for _ in 0..150 {
            let mut damaged = file.clone();
            damaged[random.usize(..file.len())] = random.u8(..);
            if let Ok(pixels) = Loader::new().max_dimension(64).max_bytes(1 << 20).decode(&damaged) {
                let [width, height] = pixels.extent().map(|side| side as usize);
                assert_eq!(pixels.as_bytes().len(), width * height * pixels.format().bytes_per_pixel());
            }
        }
    }
}
