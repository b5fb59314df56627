//! Textures, mip chains and image uploads.

use lab::{Lab, refused};
use vk_base::ErrorKind::{InvalidArgument, Unsupported};
use vk_base::bytemuck::AnyBitPattern;
use vk_base::vk::{self, Format, FormatFeatureFlags as Can, ImageUsageFlags as Usage};
use vk_base::{Access, Barrier, Image, Result};
use vk_plus::image_file::{ColorEncoding, Pixels};
use vk_plus::{Texture, Uploader, formats};

use crate::{on_each_driver, under};

const USAGE: Usage =
    Usage::from_raw(Usage::SAMPLED.as_raw() | Usage::TRANSFER_SRC.as_raw() | Usage::TRANSFER_DST.as_raw());

pub fn level<T: AnyBitPattern>(uploader: &mut Uploader, image: &Image, level: u32) -> Result<Vec<T>> {
    uploader.submit()?;
    vk_plus::read_image(image, level, vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL)
}

#[track_caller]
pub fn assert_near(found: &[u8], expected: &[u8], tolerance: u8) {
    let is_near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| a.abs_diff(*b) <= tolerance);
    assert!(is_near, "{found:?} should be {expected:?}");
}

#[test]
fn mip_levels_average_light_and_premultiplying_keeps_hidden_colour_out() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        let white_and_clear_green = Pixels::from_rgba8([2, 1], [255, 255, 255, 255, 0, 255, 0, 0])?;
        for (builder, expected) in [
            (Texture::builder(), [188, 255, 188, 128]),
            (Texture::builder().encoding(ColorEncoding::Linear), [128, 255, 128, 128]),
            (Texture::builder().premultiply_alpha(), [188, 188, 188, 128]),
        ] {
            let texture = builder.build(&mut uploader, &white_and_clear_green)?;
            assert_near(&level(&mut uploader, texture.image(), 1)?, &expected, 1);
        }
        let flat = Texture::builder().without_mipmaps().build(&mut uploader, &white_and_clear_green)?;
        refused(
            level::<u8>(&mut uploader, flat.image(), 0).and(vk_plus::read_image::<u8>(
                flat.image(),
                1,
                vk::ImageLayout::GENERAL,
            )),
            InvalidArgument,
            "no level 1",
        );
        Ok(())
    });
}

#[test]
fn an_atlas_becomes_layers_and_a_cross_becomes_faces() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        // Twelve tiles of 3×3, each filled with its number.
        let atlas = Pixels::from_rgba8([12, 9], Vec::from_iter((0..108).flat_map(|n| [n / 36 * 4 + n % 12 / 3; 4])))?;
        let builder = Texture::builder().encoding(ColorEncoding::Linear);
        let array = builder.build_array(&mut uploader, &atlas.tiles([4, 3])?)?;
        let cube = builder.build_cube(&mut uploader, &atlas.cube_faces()?)?;
        assert_eq!(level::<[u8; 4]>(&mut uploader, array.image(), 1)?, Vec::from_iter((0..12).map(|tile| [tile; 4])));
        assert_eq!(level::<[u8; 4]>(&mut uploader, cube.image(), 1)?, [6, 4, 1, 9, 5, 7].map(|tile| [tile; 4]));

        for grid in [[5, 3], [0, 1], [1, 18]] {
            assert!(atlas.tiles(grid).unwrap_err().to_string().contains("12x9 image does not divide"));
        }
        refused(builder.build_array(&mut uploader, &[]), InvalidArgument, "no layers");
        let unlike = [atlas.clone(), atlas.tiles([2, 1])?.remove(0)];
        refused(builder.build_array(&mut uploader, &unlike), InvalidArgument, "layer 1 is");
        refused(builder.build_cube(&mut uploader, &std::array::from_fn(|_| atlas.clone())), InvalidArgument, "");
        Ok(())
    });
}

#[test]
fn half_floats_are_clamped_and_filtered() {
    on_each_driver(|| {
        let (mut uploader, pixels) =
            (Uploader::new()?, Pixels::from_rgba32_float([2, 1], [1e9, 1.0, 0.0, 1.0, 1e9, 3.0, 1.0, 1.0])?);
        let texture = Texture::builder().half_float().build(&mut uploader, &pixels)?;
        // 65504, 2, 0.5 and 1.
        assert_eq!(level::<u16>(&mut uploader, texture.image(), 1)?, [0x7bff, 0x4000, 0x3800, 0x3c00]);
        Ok(())
    });
}

#[test]
fn images_larger_than_the_ring_arrive_whole_with_their_own_levels() {
    under(Lab::new().chaos("late=1,non-coherent-memory"), || {
        let (mut uploader, mut random) = (Uploader::with_capacity(1024)?, fastrand::Rng::with_seed(1));
        for (image, sizes) in [
            (Image::builder(Format::R8_UNORM, [37, 41], USAGE).layers(2), [37 * 41 * 2, 18 * 20 * 2]),
            (Image::builder(Format::R8G8B8A8_UNORM, [9, 11], USAGE).depth(5), [9 * 11 * 5 * 4, 4 * 5 * 2 * 4]),
            (Image::builder(Format::BC1_RGBA_UNORM_BLOCK, [50, 30], USAGE), [13 * 8 * 8, 7 * 4 * 8]),
        ] {
            let image = image.mip_levels(2).build()?;
            // Twice, since an image that is in use can be replaced.
            for _ in 0..2 {
                let levels = sizes.map(|size| Vec::from_iter((0..size).map(|_| random.u8(..))));
                uploader.write_image(&image, &[&levels[0], &levels[1]])?;
                assert!(
                    [level::<u8>(&mut uploader, &image, 0)?, level(&mut uploader, &image, 1)?] == levels,
                    "{image:?}"
                );
            }
        }
        Ok(())
    });
}

#[test]
fn a_format_that_cannot_be_filtered_is_thinned_and_one_that_cannot_be_blitted_is_named() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        let integers = Image::builder(Format::R8_UINT, [2, 1], USAGE).full_mip_chain().build()?;
        assert!(!formats::supports(integers.format(), Can::SAMPLED_IMAGE_FILTER_LINEAR)?);
        uploader.write_image(&integers, &[&[10, 30]])?;

        let blocks = Image::builder(Format::BC1_RGBA_UNORM_BLOCK, [4, 4], USAGE).full_mip_chain().build()?;
        refused(uploader.write_image(&blocks, &[&[0; 8]]), Unsupported, "BC1_RGBA_UNORM_BLOCK lacks BLIT_");
        refused(
            formats::first_supported(&[blocks.format()], Can::COLOR_ATTACHMENT),
            Unsupported,
            "BC1_RGBA_UNORM_BLOCK",
        );
        assert!(matches!(level::<u8>(&mut uploader, &integers, 1)?[..], [10 | 30]));
        Ok(())
    });
}

#[test]
fn bad_image_uploads_are_refused_before_they_join_a_batch() {
    on_each_driver(|| {
        let mut uploader = Uploader::with_capacity(1024)?;
        let row = |width, usage| Image::new(Format::R8_UNORM, [width, 1], usage);
        let image = row(256, USAGE)?;
        uploader.write_image(&image, &[&[3; 256]])?;
        uploader.write_image(&row(257, USAGE)?, &[&[0; 257]])?;
        refused(uploader.write_image(&image, &[&[0; 255]]), InvalidArgument, "takes 256 bytes, not 255");
        refused(uploader.write_image(&image, &[]), InvalidArgument, "0 were given");
        refused(uploader.write_image(&row(1, Usage::SAMPLED)?, &[&[0]]), InvalidArgument, "TRANSFER_DST");
        let depth = Image::new(Format::D32_SFLOAT_S8_UINT, [1, 1], USAGE)?;
        refused(uploader.write_image(&depth, &[&[0; 5]]), InvalidArgument, "depth and stencil");
        assert_eq!(level::<u8>(&mut uploader, &image, 0)?, [3; 256]);
        Ok(())
    });
}

#[test]
fn a_whole_image_is_stretched_over_another() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        let (wide, narrow) =
            (Image::new(Format::R8_UNORM, [4, 1], USAGE)?, Image::new(Format::R8_UNORM, [2, 1], USAGE)?);
        uploader.write_image(&wide, &[&[0, 100, 200, 240]])?;
        uploader.submit()?;
        vk_plus::execute_graphics(|recording| {
            recording.pipeline_barrier(&[
                Barrier::image(&wide, Access::FRAGMENT_SAMPLED, Access::TRANSFER_READ),
                Barrier::image(&narrow, Access::NONE, Access::TRANSFER_WRITE),
            ]);
            vk_plus::cmd_blit_whole_image(recording, &wide, &narrow)?;
            vk_plus::cmd_generate_mipmaps(recording, &narrow, Access::TRANSFER_WRITE, Access::FRAGMENT_SAMPLED)
        })?;
        assert_near(&level(&mut uploader, &narrow, 0)?, &[50, 220], 1);
        Ok(())
    });
}
