//! Each kind of file gives the right values.

use jpeg_encoder::{ColorType, SamplingFactor};
use vk_plus::image_file::{Loader, PixelFormat, Pixels};

use crate::fixtures::{self};
use crate::png::{GREY, GREY_ALPHA, PALETTE, Png, RGB, RGBA};

const SIZES: [[u32; 2]; 6] = [[1, 1], [1, 9], [9, 1], [3, 5], [17, 10], [33, 35]];

fn decode(file: &[u8], extent: [u32; 2]) -> Pixels {
    let pixels = Loader::new().decode(file).unwrap();
    assert_eq!(pixels.extent(), extent);
    pixels
}

/// Fills `png` at random, perhaps with a `tRNS` chunk, and checks every pixel.
fn check_png(mut png: Png, channels: usize, transparent: bool) {
    let mut random = fastrand::Rng::with_seed(7);
    let top = u16::MAX >> (16 - png.depth);
    let full = if png.depth == 16 { u16::MAX } else { 255 };
    let samples: Vec<Vec<u16>> =
        (0..png.extent[0] * png.extent[1]).map(|_| (0..channels).map(|_| random.u16(..=top)).collect()).collect();
    let entry = |index: u16| [index, 255 - index, index / 2, if transparent { index ^ 0x55 } else { 255 }];
    if png.color == PALETTE {
        png.chunks
            .push(("PLTE", (0..=top).flat_map(|index| entry(index).into_iter().take(3)).map(|v| v as u8).collect()));
    }
    if transparent && png.color == PALETTE {
        png.chunks.push(("tRNS", (0..=top).map(|index| entry(index)[3] as u8).collect()));
    } else if transparent {
        png.chunks.push(("tRNS", samples[0].iter().flat_map(|sample| sample.to_be_bytes()).collect()));
    }
    let expected = samples.iter().map(|pixel| {
        let key_alpha = if transparent && *pixel == samples[0] { 0 } else { full };
        match pixel.iter().map(|sample| sample * (full / top)).collect::<Vec<_>>()[..] {
            _ if png.color == PALETTE => entry(pixel[0]),
            [grey] => [grey, grey, grey, key_alpha],
            [grey, alpha] => [grey, grey, grey, alpha],
            [red, green, blue] => [red, green, blue, key_alpha],
            ref rgba => rgba.try_into().unwrap(),
        }
    });
    let pixels = decode(&png.encode(&samples), png.extent);
    let actual: Vec<_> = match png.depth {
        16 => pixels.as_rgba16().unwrap().to_vec(),
        _ => pixels.as_rgba8().unwrap().iter().map(|pixel| pixel.map(u16::from)).collect(),
    };
    assert_eq!(actual, expected.collect::<Vec<_>>(), "type {}, depth {}, {:?}", png.color, png.depth, png.extent);
}

#[test]
fn every_kind_of_png_is_exact() {
    let kinds: [(u8, usize, &[u8]); 5] = [
        (GREY, 1, &[1, 2, 4, 8, 16]),
        (PALETTE, 1, &[1, 2, 4, 8]),
        (GREY_ALPHA, 2, &[8, 16]),
        (RGB, 3, &[8, 16]),
        (RGBA, 4, &[8, 16]),
    ];
    for (color, channels, depths) in kinds {
        for (&depth, extent) in depths.iter().flat_map(|depth| SIZES.map(|extent| (depth, extent))) {
            for interlaced in [false, true] {
                let png = || Png { interlaced, ..Png::new(extent, color, depth) };
                check_png(png(), channels, false);
                if color < GREY_ALPHA {
                    check_png(png(), channels, true);
                }
            }
        }
    }
}

fn assert_near(pixels: &Pixels, expected: &[[u8; 3]], case: &str) {
    let actual = pixels.as_rgba8().unwrap();
    assert_eq!(actual.len(), expected.len());
    for (actual, expected) in actual.iter().zip(expected) {
        let is_near = actual.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= 6);
        assert!(is_near && actual[3] == 255, "{case}: {actual:?} is not {expected:?}");
    }
}

#[test]
fn grey_colour_and_progressive_jpegs_are_close() {
    for (extent, progressive) in SIZES.into_iter().flat_map(|extent| [(extent, false), (extent, true)]) {
        let case = format!("{extent:?}, progressive {progressive}");
        let ramp: Vec<_> = (0..extent[1] as u8)
            .flat_map(|y| (0..extent[0] as u8).map(move |x| [200 - 2 * x, 40 + 2 * y, 90]))
            .collect();
        for sampling in [SamplingFactor::F_1_1, SamplingFactor::F_2_1, SamplingFactor::F_2_2] {
            let file = fixtures::jpeg(extent, ColorType::Rgb, ramp.as_flattened(), |encoder| {
                encoder.set_progressive(progressive);
                encoder.set_sampling_factor(sampling);
            });
            assert_near(&decode(&file, extent), &ramp, &format!("{case}, {sampling:?}"));
        }
        let grey: Vec<_> = ramp.iter().map(|pixel| pixel[0] - pixel[1] / 2).collect();
        let file = fixtures::jpeg(extent, ColorType::Luma, &grey, |encoder| encoder.set_progressive(progressive));
        assert_near(&decode(&file, extent), &grey.iter().map(|&value| [value; 3]).collect::<Vec<_>>(), &case);
    }
}

#[test]
fn every_sampling_and_order_of_scans_gives_the_same_picture() {
    use SamplingFactor::*;
    for extent in [[16, 16], [41, 35]] {
        let ramp: Vec<_> =
            (0..extent[1] as u8).flat_map(|y| (0..extent[0] as u8).map(move |x| [201 - x, 62 + y, 29])).collect();
        let inks: Vec<_> =
            ramp.iter().flat_map(|&[red, green, blue]| [255 - red, 255 - green, 255 - blue, 0]).collect();
        let colors = [(ColorType::Rgb, ramp.as_flattened()), (ColorType::Cmyk, &inks), (ColorType::CmykAsYcck, &inks)];
        for (color, data) in colors {
            for sampling in [F_1_1, F_2_1, F_1_2, F_2_2, F_4_1, F_4_2, F_1_4, F_2_4] {
                // With tables of its own, the encoder writes one scan for each component.
                for (progressive, own_tables) in [(false, false), (false, true), (true, false)] {
                    // Its own tables lack the codes that a restart needs.
                    for restart_interval in [0, if own_tables { 0 } else { 3 }] {
                        let file = fixtures::jpeg(extent, color, data, |encoder| {
                            encoder.set_sampling_factor(sampling);
                            encoder.set_progressive(progressive);
                            encoder.set_optimized_huffman_tables(own_tables);
                            encoder.set_restart_interval(restart_interval);
                        });
                        let case =
                            format!("{:?}", (extent, color, sampling, progressive, own_tables, restart_interval));
                        assert_near(&decode(&file, extent), &ramp, &case);
                    }
                }
            }
        }
    }
}

#[test]
fn exif_orientation_is_applied() {
    let upright = [
        [0, 1, 2, 3, 4, 5],
        [2, 1, 0, 5, 4, 3],
        [5, 4, 3, 2, 1, 0],
        [3, 4, 5, 0, 1, 2],
        [0, 3, 1, 4, 2, 5],
        [3, 0, 4, 1, 5, 2],
        [5, 2, 4, 1, 3, 0],
        [2, 5, 1, 4, 0, 3],
    ];
    for (orientation, order) in (1..).zip(upright) {
        let mut file = fixtures::jpeg([3, 2], ColorType::Luma, &[0, 50, 100, 150, 200, 250], |encoder| {
            encoder.add_app_segment(1, &fixtures::exif(orientation)).unwrap();
        });
        file.extend(b"phones append a video here");
        let pixels = decode(&file, if orientation < 5 { [3, 2] } else { [2, 3] });
        assert_near(&pixels, &order.map(|index| [index * 50; 3]), &format!("orientation {orientation}"));
    }
}

#[test]
fn exif_orientation_is_applied_to_a_jpeg_of_several_scans() {
    let file = fixtures::jpeg([2, 1], ColorType::Rgb, &[0, 0, 0, 200, 200, 200], |encoder| {
        encoder.set_optimized_huffman_tables(true);
        encoder.add_app_segment(1, &fixtures::exif(8)).unwrap();
    });
    assert_near(&decode(&file, [1, 2]), &[[200; 3], [0; 3]], "turned left");
}

#[test]
fn hdr_keeps_its_range() {
    for signature in ["RADIANCE", "RGBE"] {
        let flat = fixtures::hdr(signature, [1, 3], &[128, 64, 32, 148, 0, 0, 0, 0, 128, 192, 0, 119]);
        let expected =
            [[524_288.0, 262_144.0, 131_072.0, 1.0], [0.0, 0.0, 0.0, 1.0], [1.0 / 1024.0, 1.5 / 1024.0, 0.0, 1.0]];
        assert_eq!(decode(&flat, [1, 3]).as_rgba32_float().unwrap(), expected);

        let runs = fixtures::hdr(signature, [9, 1], &[2, 2, 0, 9, 137, 128, 137, 64, 137, 32, 137, 131]);
        assert_eq!(decode(&runs, [9, 1]).as_rgba32_float().unwrap(), [[4.0, 2.0, 1.0, 1.0]; 9]);
    }
}

/// Flat Radiance pixels whose red values are these.
fn reds(values: &[u8]) -> Vec<u8> {
    values.iter().flat_map(|&red| [red, 0, 0, 136]).collect()
}

#[test]
fn hdr_is_upright_in_every_order_and_with_either_line_end() {
    for (size, stored) in [
        ("-Y 2 +X 3", [10, 11, 12, 13, 14, 15]),
        ("-Y 2 -X 3", [12, 11, 10, 15, 14, 13]),
        ("+Y 2 +X 3", [13, 14, 15, 10, 11, 12]),
        ("+Y 2 -X 3", [15, 14, 13, 12, 11, 10]),
        ("+X 3 -Y 2", [10, 13, 11, 14, 12, 15]),
        ("-X 3 -Y 2", [12, 15, 11, 14, 10, 13]),
        ("+X 3 +Y 2", [13, 10, 14, 11, 15, 12]),
        ("-X 3 +Y 2", [15, 12, 14, 11, 13, 10]),
    ] {
        for end in ["\n", "\r\n"] {
            let header = format!("#?PAINTER\n# a note\nFORMAT=32-bit_rle_rgbe\n\n{size}\n").replace('\n', end);
            let pixels = decode(&[header.as_bytes(), &reds(&stored)].concat(), [3, 2]);
            let found: Vec<_> = pixels.as_rgba32_float().unwrap().iter().map(|pixel| pixel[0]).collect();
            assert_eq!(found, [10.0, 11.0, 12.0, 13.0, 14.0, 15.0], "{size}, {end:?}");
        }
    }
}

#[test]
fn a_file_is_known_by_its_content() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("贴图 one.jpg");
    std::fs::write(&path, Png::new([1, 1], RGBA, 8).encode(&[vec![1, 2, 3, 4]])).unwrap();
    let pixels = Loader::new().open(&path).unwrap();
    assert_eq!((pixels.format(), pixels.as_bytes()), (PixelFormat::Rgba8, &[1, 2, 3, 4][..]));
}
