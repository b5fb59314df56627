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
        (b"RIFF\0\0\0\0WEBPVP8 ", "found WEBP"),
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
