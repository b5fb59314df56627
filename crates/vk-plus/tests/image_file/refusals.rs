//! Bad files get the right error.

use jpeg_encoder::ColorType;
use vk_plus::image_file::{ErrorKind, Loader};

use crate::fixtures::{self};
use crate::png::{Png, RGB};

/// A 19×11 file of each kind, with the bytes that a decoded pixel takes.
fn samples() -> Vec<(Vec<u8>, u64)> {
    let extent = [19, 11];
    let mut random = fastrand::Rng::with_seed(3);
    let noise: Vec<u8> = (0..19 * 11 * 4).map(|_| random.u8(3..)).collect();
    let pixels: Vec<Vec<u16>> = noise.chunks(4).map(|pixel| pixel[..3].iter().map(|&v| v.into()).collect()).collect();
    let jpeg = |progressive| {
        fixtures::jpeg(extent, ColorType::Rgba, &noise, |encoder| {
            encoder.set_progressive(progressive);
            encoder.set_restart_interval(if progressive { 0 } else { 2 });
            encoder.add_app_segment(1, &fixtures::exif(1)).unwrap();
        })
    };
    vec![
        (Png::new(extent, RGB, 8).encode(&pixels), 4),
        (Png { interlaced: true, ..Png::new(extent, RGB, 16) }.encode(&pixels), 8),
        (jpeg(false), 4),
        (jpeg(true), 4),
        (fixtures::jpeg(extent, ColorType::Rgba, &noise, |encoder| encoder.set_optimized_huffman_tables(true)), 4),
        (fixtures::hdr("RADIANCE", extent, &noise), 16),
    ]
}

#[test]
fn a_cut_anywhere_is_reported_as_truncation() {
    for (index, (file, _)) in samples().into_iter().enumerate() {
        let whole = Loader::new().decode(&file).unwrap();
        for length in 0..file.len() {
            match Loader::new().decode(&file[..length]) {
                Err(error) => assert!(matches!(error.kind(), ErrorKind::Truncated), "{index} at {length}: {error}"),
                // A PNG that lacks only the checksum of its closing chunk has lost nothing.
                Ok(pixels) => assert!(
                    file[..length].windows(4).any(|name| name == b"IEND") && pixels == whole,
                    "{index} at {length}"
                ),
            }
        }
    }
}

#[test]
fn limits_hold_at_their_boundary() {
    for (file, pixel_bytes) in samples() {
        let needed = 19 * 11 * pixel_bytes;
        let pixels = Loader::new().max_dimension(19).max_bytes(needed).decode(&file).unwrap();
        assert_eq!(pixels.as_bytes().len() as u64, needed);
        // Half of the file is enough, so the refusal comes before decoding.
        let half = &file[..file.len() / 2];
        let error = Loader::new().max_dimension(18).decode(half).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::DimensionLimit { extent: [19, 11], limit: 18, .. }), "{error}");
        let error = Loader::new().max_bytes(needed - 1).decode(half).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::ByteLimit { bytes, .. } if *bytes == needed), "{error}");
    }
}

#[test]
fn a_huge_header_is_refused_by_default() {
    let mut jpeg = fixtures::jpeg([1, 1], ColorType::Luma, &[0], |_| {});
    let frame = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame + 5..frame + 9].fill(0xff);
    let png = |side| Png::new([side; 2], RGB, 8).encode(&[]);
    for file in [jpeg, png(16385), png(i32::MAX as u32), fixtures::hdr("RADIANCE", [100_000; 2], &[])] {
        let error = Loader::new().decode(&file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::ByteLimit { limit: Loader::DEFAULT_MAX_BYTES, .. }), "{error}");
    }
}

#[test]
fn errors_give_the_path_and_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("贴图 one.png");
    for unreadable in [&path, folder.path()] {
        let error = Loader::new().open(unreadable).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Io(_)) && error.path() == Some(unreadable), "{error}");
    }
    let mut damaged = samples().remove(0).0;
    damaged[100] ^= 1;
    for (contents, cause) in [
        (&b""[..], "truncated"),
        (b"GIF89a", "found GIF"),
        (b"<!DOCTYPE html>", "<!DOCTYPE html>"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (&fixtures::hdr("RADIANCE", [0, 4], &[]), "0x4"),
        (&damaged, "cannot decode"),
    ] {
        std::fs::write(&path, contents).unwrap();
        let message = Loader::new().open(&path).unwrap_err().to_string();
        assert!(message.starts_with(path.to_str().unwrap()) && message.contains(cause), "{message}");
    }
}

#[test]
fn other_formats_are_named() {
    for (start, name) in [
        (&b"\xabKTX 11\xbb\r\n\x1a\n"[..], "KTX"),
        (b"8BPS\0\x01", "PSD"),
        (b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"<svg xmlns=", "SVG"),
        (b"\x89PNG\n\x1a\n\0\0\0", "a PNG whose line ends were converted; copy it again as binary"),
    ] {
        let error = Loader::new().decode(start).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::UnknownFormat { found, .. } if found == name), "{error}");
    }
}

#[test]
fn a_format_whose_feature_is_off_names_the_feature() {
    for (start, feature, is_on) in [
        (&b"\xabKTX 20\xbb\r\n\x1a\n"[..], "ktx2", cfg!(feature = "ktx2")),
        (b"\0\0\x02\0\0\0\0\0\0\0\0\0\x04\0\x04\0\x20\x08", "tga", cfg!(feature = "tga")),
        (b"\0\0\x0a\0\0\0\0\0\0\0\0\0\x04\0\x04\0\x18\0", "tga", cfg!(feature = "tga")),
        (b"\0\x01\x01\0\0\0\x01\x18\0\0\0\0\x04\0\x04\0\x08\0", "tga", cfg!(feature = "tga")),
        (b"DDS |\0\0\0", "dds", cfg!(feature = "dds")),
        (b"v/1\x01\x02\0\0\0", "exr", cfg!(feature = "exr")),
        (b"BM6\0\0\0", "bmp", cfg!(feature = "bmp")),
        (b"RIFF\x40\0\0\0WEBPVP8 ", "webp", cfg!(feature = "webp")),
    ] {
        let message = Loader::new().decode(start).unwrap_err().to_string();
        assert!(
            message.contains(&if is_on { "truncated".into() } else { format!("feature `{feature}`") }),
            "{message}"
        );
    }
}

#[test]
fn the_kinds_of_jpeg_and_hdr_that_are_not_read_are_named() {
    let jpeg = |offset: usize, byte| {
        let mut file = fixtures::jpeg([1, 1], ColorType::Luma, &[0], |_| {});
        let frame = file.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
        file[frame + offset] = byte;
        file
    };
    for (file, cause) in [
        (&jpeg(1, 0xc3)[..], "a lossless JPEG"),
        (&jpeg(1, 0xc5), "a hierarchical JPEG"),
        (&jpeg(1, 0xc9), "an arithmetic-coded JPEG"),
        (&jpeg(1, 0xf7), "JPEG-LS"),
        (&jpeg(4, 12), "a 12-bit JPEG"),
        (&jpeg(6, 0), "its height only after"),
        (b"#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 1 +X 1\n....", "xyze"),
        (b"#?RADIANCE\n\n1 by 1\n....", "not followed by a size"),
        (b"#?RADIANCE\r\n\r\n-Y 1 +X 1\r\n\x80\r\n\x80\x80", "converted to CRLF"),
    ] {
        let error = Loader::new().decode(file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Undecodable { reason, .. } if reason.contains(cause)), "{error}");
    }
}

#[test]
fn a_jpeg_that_lacks_a_component_is_an_error() {
    let whole =
        fixtures::jpeg([8, 8], ColorType::Rgb, &[90; 192], |encoder| encoder.set_optimized_huffman_tables(true));
    let scans: Vec<_> = (0..whole.len()).filter(|&at| whole[at..].starts_with(&[0xff, 0xda])).collect();
    assert_eq!(scans.len(), 3);
    for &cut in &scans[1..] {
        let error = Loader::new().decode(&[&whole[..cut], &[0xff, 0xd9]].concat()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Undecodable { .. }), "{error}");
    }
}

#[test]
fn damage_gives_an_error_or_a_whole_image() {
    let mut random = fastrand::Rng::with_seed(5);
    for (file, _) in samples() {
        for _ in 0..400 {
            let mut damaged = file.clone();
            damaged[random.usize(..file.len())] = random.u8(..);
            if let Ok(pixels) = Loader::new().max_dimension(64).decode(&damaged) {
                let [width, height] = pixels.extent().map(|side| side as usize);
                assert_eq!(pixels.as_bytes().len(), width * height * pixels.format().bytes_per_pixel());
            }
        }
    }
}

#[test]
fn overflowing_hdr_runs_are_an_error() {
    let rows = [vec![9; 4], [1, 1, 1, 0].repeat(9)].concat();
    let error = Loader::new().decode(&fixtures::hdr("RGBE", [2, 1], &rows)).unwrap_err();
    // Without overflow checks, the decoder reads on to the end of the file.
    assert!(matches!(error.kind(), ErrorKind::Undecodable { .. } | ErrorKind::Truncated), "{error}");
}
