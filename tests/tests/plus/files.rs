//! Users' texture files, from the disk to the GPU.

use image::{DynamicImage, ImageBuffer, ImageFormat, Luma, Rgb, RgbImage, Rgba};
use lab::refused;
use vk_base::{ErrorKind, GraphicsBase, vk};
use vk_plus::image_file::ColorEncoding;
use vk_plus::{Texture, Uploader};

use crate::on_each_driver;
use crate::png::{GREY, GREY_ALPHA, PALETTE, Png, RGB, RGBA};
use crate::textures::{assert_near, level};

/// A file whose name has a space and Chinese characters, and says nothing true of its format.
fn save(image: impl Into<DynamicImage>, format: ImageFormat) -> tempfile::NamedTempFile {
    let file = tempfile::Builder::new().prefix("我的 贴图").suffix(".bmp").tempfile().unwrap();
    image.into().save_with_format(&file, format).unwrap();
    file
}

#[test]
fn eight_bit_files_of_odd_sizes_arrive_texel_for_texel() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        for (width, height) in [(1, 1), (3, 1), (1, 7), (33, 5)] {
            let color =
                ImageBuffer::from_fn(width, height, |x, y| Rgba([7 * x as u8, 30 * y as u8, 200, 255 - x as u8]));
            let grey = ImageBuffer::from_fn(width, height, |x, y| Luma([(5 * x + y) as u8]));
            let flat = RgbImage::from_pixel(width, height, Rgb([200, 90, 30]));
            for (image, format, tolerance) in [
                (DynamicImage::from(color), ImageFormat::Png, 0),
                (grey.into(), ImageFormat::Png, 0),
                (flat.into(), ImageFormat::Jpeg, 3),
            ] {
                let texture = Texture::builder().open(&mut uploader, save(image.clone(), format))?;
                assert_eq!((texture.format(), texture.extent()), (vk::Format::R8G8B8A8_SRGB, [width, height]));
                assert_eq!(texture.image().mip_levels(), width.max(height).ilog2() + 1);
                assert_near(&level(&mut uploader, texture.image(), 0)?, &image.to_rgba8(), tolerance);
            }
        }
        Ok(())
    });
}

#[test]
fn palette_sixteen_bit_and_interlaced_pngs_arrive_texel_for_texel() {
    on_each_driver(|| {
        let (mut uploader, file) = (Uploader::new()?, tempfile::NamedTempFile::new().unwrap());
        for (extent, interlaced) in [([1, 1], true), ([9, 7], true), ([9, 7], false)] {
            let numbers = 0..(extent[0] * extent[1]) as u16;
            let mut open = |png: Png, samples: &dyn Fn(u16) -> Vec<u16>| {
                let pixels = Vec::from_iter(numbers.clone().map(samples));
                std::fs::write(&file, Png { interlaced, ..png }.encode(&pixels)).unwrap();
                let texture = Texture::builder().encoding(ColorEncoding::Linear).open(&mut uploader, &file)?;
                level::<u8>(&mut uploader, texture.image(), 0)
            };

            let colors = [[255, 0, 0, 0], [0, 200, 0, 128], [10, 20, 30, 255]];
            let chunks =
                vec![("PLTE", colors.iter().flat_map(|rgba| rgba[..3].to_vec()).collect()), ("tRNS", vec![0, 128])];
            let found = open(Png { chunks, ..Png::new(extent, PALETTE, 2) }, &|n| vec![n % 3])?;
            assert_eq!(found, Vec::from_iter(numbers.clone().flat_map(|n| colors[usize::from(n % 3)])));

            // Which stored sample each of red, green, blue and alpha takes. Alpha is opaque where there is none.
            for (color, count, sources) in [
                (GREY, 1, [0, 0, 0, 1]),
                (GREY_ALPHA, 2, [0, 0, 0, 1]),
                (RGB, 3, [0, 1, 2, 3]),
                (RGBA, 4, [0, 1, 2, 3]),
            ] {
                let sample = |n: u16, index: u16| if index < count { 1001 * n + 7 * index } else { u16::MAX };
                let found = open(Png::new(extent, color, 16), &|n| (0..count).map(|index| sample(n, index)).collect())?;
                let expected = numbers.clone().flat_map(|n| sources.map(|index| sample(n, index)));
                assert_eq!(found, Vec::from_iter(expected.flat_map(u16::to_ne_bytes)), "colour type {color}");
            }
        }
        Ok(())
    });
}

#[test]
fn sixteen_bit_and_hdr_files_keep_their_precision() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        let deep = save(ImageBuffer::from_pixel(3, 3, Rgb([1_u16, 32_768, 65_535])), ImageFormat::Png);
        let data = Texture::builder().encoding(ColorEncoding::Linear).open(&mut uploader, &deep)?;
        assert_eq!(level::<[u16; 4]>(&mut uploader, data.image(), 0)?, [[1, 32_768, 65_535, 65_535]; 9]);
        let color = Texture::builder().open(&mut uploader, &deep)?;
        let [_, half_code, white, _] = level::<[f32; 4]>(&mut uploader, color.image(), 1)?[0];
        assert!((half_code - 0.214).abs() < 1e-3 && (white - 1.0).abs() < 1e-5, "{half_code} and {white}");

        let sun =
            save(ImageBuffer::from_fn(2, 1, |x, _| Rgb([[4.0_f32, 100.0][x as usize], 2.0, 1.0])), ImageFormat::Hdr);
        let sun = Texture::builder().open(&mut uploader, sun)?;
        assert_eq!(level::<f32>(&mut uploader, sun.image(), 1)?, [52.0, 2.0, 1.0, 1.0]);
        Ok(())
    });
}

#[test]
fn a_bad_file_is_refused_with_its_path_and_the_cause() {
    on_each_driver(|| {
        let (mut uploader, limit) = (Uploader::new()?, GraphicsBase::base()?.limits().max_image_dimension2_d);
        let widest = Texture::builder().open(&mut uploader, save(RgbImage::new(limit, 1), ImageFormat::Png))?;
        assert_eq!(level::<u8>(&mut uploader, widest.image(), limit.ilog2())?, [0, 0, 0, 255]);

        let file = save(RgbImage::new(limit + 1, 1), ImageFormat::Png);
        let mut assert_refused = |cause: &str| {
            for words in [cause, file.path().to_str().unwrap()] {
                refused(Texture::builder().open(&mut uploader, &file), ErrorKind::File, words);
            }
        };
        assert_refused(&format!("no side may exceed {limit}"));
        let whole = std::fs::read(save(RgbImage::new(9, 9), ImageFormat::Png)).unwrap();
        std::fs::write(&file, &whole[..whole.len() - 20]).unwrap();
        assert_refused("truncated");
        std::fs::write(&file, "GIF89a").unwrap();
        assert_refused("found GIF");
        std::fs::remove_file(&file).unwrap();
        assert_refused("No such file");
        Ok(())
    });
}
