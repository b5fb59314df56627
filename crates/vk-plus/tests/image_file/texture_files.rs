//! KTX2 and DDS.

use std::io::Write;

use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use vk_base::vk::{ComponentSwizzle as From, Format};
use vk_plus::image_file::{ErrorKind, Loader, TextureFile};

use crate::containers::{Shape, with_word};

const RGBA: Format = Format::R8G8B8A8_UNORM;

fn zstd(level: &[u8]) -> Vec<u8> {
    compress_to_vec(level, CompressionLevel::Fastest)
}

fn zlib(level: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(level).unwrap();
    encoder.finish().unwrap()
}

/// Plain KTX2, its two supercompressions, and DDS.
fn each_container(shape: Shape, dxgi: u32) -> [Vec<u8>; 4] {
    let levels = shape.noise();
    let [zstd, zlib] = [(2, &zstd as _), (3, &zlib as _)].map(|scheme| shape.ktx2_with(&levels, scheme, [1, 0], b""));
    [shape.ktx2(&levels), zstd, zlib, shape.dds(dxgi, &levels)]
}

fn read(file: &[u8]) -> TextureFile {
    Loader::new().decode_texture_file(file).unwrap()
}

#[track_caller]
fn assert_refused(file: &[u8], words: &str) {
    let message = Loader::new().decode_texture_file(file).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn each_shape_and_block_size_comes_back_level_for_level() {
    for (format, dxgi) in
        [(RGBA, 28), (Format::R8_UNORM, 61), (Format::BC1_RGBA_SRGB_BLOCK, 72), (Format::ASTC_6X5_UNORM_BLOCK, 146)]
    {
        for (shape, view_type) in Shape::each_kind(format) {
            for file in each_container(shape, dxgi) {
                let found = read(&file);
                assert_eq!((found.format(), found.view_type(), found.layers()), (format, view_type, shape.layers()));
                assert_eq!(found.extent(), shape.extent.map(|side| side.max(1)));
                assert_eq!(found.levels(), shape.noise(), "{shape:?}");
            }
        }
    }
}

#[test]
fn old_dds_headers_give_a_format_and_a_swizzle() {
    let code = |code: &[u8; 4]| [4, u32::from_le_bytes(*code), 0, 0, 0, 0, 0];
    let same = [From::IDENTITY; 4];
    for (pixel, format, swizzle) in [
        (code(b"DXT1"), Format::BC1_RGBA_SRGB_BLOCK, same),
        (code(b"DXT4"), Format::BC3_SRGB_BLOCK, same),
        (code(b"BC5U"), Format::BC5_UNORM_BLOCK, same),
        (code(b"q\0\0\0"), Format::R16G16B16A16_SFLOAT, same),
        ([0x41, 0, 32, 0xff_0000, 0xff00, 0xff, 0xff00_0000], Format::B8G8R8A8_SRGB, same),
        ([0x40, 0, 32, 0xff, 0xff00, 0xff_0000, 0], Format::R8G8B8A8_SRGB, [same[0], same[1], same[2], From::ONE]),
        ([0x41, 0, 16, 0xf00, 0xf0, 0xf, 0xf000], Format::B4G4R4A4_UNORM_PACK16, [From::G, From::R, From::A, From::B]),
        ([0x2_0001, 0, 16, 0xff, 0, 0, 0xff00], Format::R8G8_UNORM, [same[0], From::R, From::R, From::G]),
        ([0x8_0000, 0, 16, 0xff, 0xff00, 0, 0], Format::R8G8_SNORM, same),
        ([0x8_0000, 0, 32, 0xff, 0xff00, 0xff_0000, 0xff00_0000], Format::R8G8B8A8_SNORM, same),
        ([0x8_0000, 0, 32, 0xffff, 0xffff_0000, 0, 0], Format::R16G16_SNORM, same),
        ([0x40, 0, 16, 0xff, 0xff00, 0, 0], Format::R8G8_UNORM, same),
        ([0x40, 0, 16, 0xffff, 0, 0, 0], Format::R16_UNORM, same),
        ([0x41, 0, 16, 0xff, 0, 0, 0xff00], Format::R8G8_UNORM, [same[0], From::R, From::R, From::G]),
        ([0x40, 0, 32, u32::MAX, 0, 0, 0], Format::R32_SFLOAT, same),
        ([2, 0, 8, 0, 0, 0, 0xff], Format::R8_UNORM, [From::ZERO, From::ZERO, From::ZERO, From::R]),
    ] {
        for (shape, view_type) in [0, 2, 4].map(|kind| Shape::each_kind(format)[kind]) {
            // With no flag for the number of levels, as some programs write it.
            let found = read(&with_word(&shape.legacy_dds(pixel, &shape.noise()), 2, 0x1007));
            let mapping = found.swizzle();
            assert_eq!((found.format(), found.view_type()), (format, view_type));
            assert_eq!([mapping.r, mapping.g, mapping.b, mapping.a], swizzle, "{format:?}");
            assert_eq!(
                (found.levels(), found.is_premultiplied()),
                (shape.noise().iter().map(|it| &it[..]).collect(), pixel == code(b"DXT4"))
            );
        }
    }
}

#[test]
fn ktx2_metadata_gives_the_swizzle_and_the_alpha() {
    let shape = Shape::flat(RGBA, [2, 2], 1);
    let file = |entry| shape.ktx2_with(&shape.noise(), (0, &|level| level.to_vec()), [1, 1], entry);
    let found = read(&file(b"KTXswizzle\0bg01\0"));
    let mapping = found.swizzle();
    assert_eq!([mapping.r, mapping.g, mapping.b, mapping.a], [From::B, From::IDENTITY, From::ZERO, From::ONE]);
    assert!(found.is_premultiplied() && !read(&shape.ktx2(&shape.noise())).is_premultiplied());
    assert_refused(&file(b"KTXswizzle\0xyz\0"), "KTXswizzle");
}

#[test]
fn what_is_not_read_is_named() {
    let shape = Shape::flat(RGBA, [4, 4], 1);
    let ([ktx2, _, _, dds], levels) = (each_container(shape, 28), shape.noise());
    let basis = |scheme, model| with_word(&shape.ktx2_with(&levels, (scheme, &zstd), [model, 0], b""), 3, 0);
    for (file, name) in [(basis(1, 163), "ETC1S (BasisLZ)"), (basis(0, 166), "UASTC"), (basis(2, 166), "UASTC")] {
        let error = Loader::new().decode_texture_file(&file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::NeedsTranscoding { found, .. } if *found == name), "{error}");
    }
    let cube = Shape { faces: 6, ..shape };
    for (file, name) in [
        (with_word(&ktx2, 11, 9), "supercompression scheme 9"),
        (with_word(&ktx2, 3, Format::PVRTC1_2BPP_UNORM_BLOCK_IMG.as_raw() as u32), "PVRTC1_2BPP"),
        (with_word(&ktx2, 3, Format::D32_SFLOAT.as_raw() as u32), "D32_SFLOAT"),
        (with_word(&with_word(&ktx2, 7, 2), 8, 2), "an array of 3D textures"),
        (with_word(&dds, 32, 103), "NV12"),
        (with_word(&dds, 21, u32::from_le_bytes(*b"UYVY")), "UYVY"),
        (shape.legacy_dds([0x40, 0, 8, 0xe0, 0x1c, 3, 0], &levels), "8 bits with the masks [e0, 1c, 3, 0]"),
        (with_word(&cube.legacy_dds([4, 113, 0, 0, 0, 0, 0], &cube.noise()), 28, 0x600), "lacks some of its faces"),
    ] {
        let error = Loader::new().decode_texture_file(&file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Unsupported { found, .. } if found.contains(name)), "{error}");
    }
    assert!(Loader::new().decode(&ktx2).unwrap_err().to_string().contains("KTX2; use `Loader::open_texture_file`"));
    assert_refused(&crate::fixtures::hdr("RGBE", [1, 1], &[9; 4]), "use `Loader::open`");
    assert_refused(&[&ktx2[..8], &ktx2[9..]].concat(), "line ends were converted");
}

#[test]
fn cuts_and_limits_are_found_before_anything_is_decoded() {
    let shape = Shape { array: 2, ..Shape::flat(RGBA, [5, 3], 3) };
    let needed = shape.noise().concat().len() as u64;
    for file in each_container(shape, 28) {
        for length in 0..file.len() {
            let error = Loader::new().decode_texture_file(&file[..length]).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::Truncated), "at {length}: {error}");
        }
        Loader::new().max_dimension(5).max_bytes(needed).decode_texture_file(&file).unwrap();
        let start = &file[..file.len() - 100];
        let error = Loader::new().max_dimension(4).decode_texture_file(start).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::DimensionLimit { extent: [5, 3], .. }), "{error}");
        let error = Loader::new().max_bytes(needed - 1).decode_texture_file(start).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::ByteLimit { bytes, .. } if *bytes == needed), "{error}");
    }
}

#[test]
fn a_header_that_lies_is_an_error() {
    let shape = Shape::flat(RGBA, [8, 4], 2);
    let ([ktx2, with_zstd, with_zlib, dds], levels) = (each_container(shape, 28), shape.noise());
    assert_refused(&with_word(&ktx2, 10, 5), "5 mip levels, and its size allows 4");
    assert_refused(&with_word(&dds, 7, u32::MAX), "its size allows 4");
    assert_refused(&with_word(&ktx2, 9, 5), "5 faces");
    assert_refused(&with_word(&ktx2, 9, 6), "no 2D cube map is 8x4x1");
    assert_refused(&with_word(&ktx2, 5, 9), "level 0 has 128 bytes, and its size takes 144");
    assert_refused(&with_word(&ktx2, 8, u32::MAX), "over the limit");
    assert_refused(&with_word(&dds, 35, u32::MAX), "over the limit");
    assert_refused(&with_word(&dds, 35, 1_000_000), "truncated");
    assert_refused(&with_word(&dds, 4, 0), "0x4");
    assert_refused(&with_word(&ktx2, 21, u32::MAX), "truncated");
    for mut file in [with_zstd, with_zlib] {
        let at = file.len() - 9;
        file[at] ^= 1;
        assert_refused(&file, "level 0 is damaged");
    }
    for (scheme, compress) in [(2, zstd as fn(&[u8]) -> Vec<u8>), (3, zlib)] {
        for length in [0, 127, 129, 200_000] {
            let file = shape.ktx2_with(&levels, (scheme, &|_| compress(&vec![0; length])), [1, 0], b"");
            assert_refused(&file, "level 0 ");
        }
    }
}

#[test]
fn damage_gives_an_error_or_whole_levels() {
    let mut random = fastrand::Rng::with_seed(5);
    for file in each_container(Shape { array: 2, ..Shape::flat(RGBA, [3, 2], 2) }, 28) {
        for _ in 0..2000 {
            let mut damaged = file.clone();
            damaged[random.usize(..file.len())] = random.u8(..);
            match Loader::new().max_bytes(4096).decode_texture_file(&damaged) {
                Ok(found) => {
                    let (format, extent, levels) = (found.format(), found.extent(), found.levels().len() as u32);
                    let expected = Shape { format, extent, array: found.layers(), faces: 1, levels }.noise();
                    assert!(found.levels().iter().map(|level| level.len()).eq(expected.iter().map(Vec::len)));
                }
                Err(error) => assert!(!error.to_string().contains("pixel data is damaged"), "it panicked"),
            }
        }
    }
}
