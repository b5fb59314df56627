//! KTX2 and DDS files, from the disk to the GPU.

use lab::{Driver, Lab, refused};
use vk_base::ErrorKind;
use vk_base::vk::Format;
use vk_plus::image_file::{ColorEncoding, Loader};
use vk_plus::{Texture, Uploader};

use crate::containers::Shape;
use crate::textures::level;
use crate::{on_each_driver, under};

#[test]
fn each_shape_arrives_with_its_levels_and_its_format() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        for (format, dxgi, kinds) in [(Format::R8G8B8A8_UNORM, 28, 7), (Format::BC7_SRGB_BLOCK, 99, 4)] {
            for (shape, _) in &Shape::each_kind(format)[..kinds] {
                let levels = shape.noise();
                for file in [shape.ktx2(&levels), shape.dds(dxgi, &levels)] {
                    let texture = Texture::builder().decode(&mut uploader, &file)?;
                    let image = texture.image();
                    assert_eq!(
                        (image.format(), image.layers(), image.mip_levels()),
                        (format, shape.layers(), shape.levels)
                    );
                    assert_eq!(image.mip_extent(0), shape.extent.map(|side| side.max(1)));
                    for (index, expected) in (0..).zip(&levels) {
                        assert_eq!(&level::<u8>(&mut uploader, image, index)?, expected, "{shape:?}");
                    }
                }
            }
        }
        Ok(())
    });
}

#[test]
fn the_builders_options_apply_where_nothing_must_be_converted() {
    on_each_driver(|| {
        let (mut uploader, builder) = (Uploader::new()?, Texture::builder);
        let shape = Shape::flat(Format::BC1_RGBA_SRGB_BLOCK, [8, 8], 3);
        let file = Loader::new().decode_texture_file(&shape.ktx2(&shape.noise()))?;
        let data = builder().encoding(ColorEncoding::Linear).without_mipmaps().build_file(&mut uploader, &file)?;
        assert_eq!((data.format(), data.image().mip_levels()), (Format::BC1_RGBA_UNORM_BLOCK, 1));
        refused(builder().premultiply_alpha().build_file(&mut uploader, &file), ErrorKind::Unsupported, "straight");
        let shape = Shape::flat(Format::R16_SFLOAT, [1, 1], 1);
        let as_srgb = builder().encoding(ColorEncoding::Srgb).decode(&mut uploader, &shape.ktx2(&shape.noise()));
        refused(as_srgb, ErrorKind::Unsupported, "R16_SFLOAT, which has no sRGB form");

        // No levels in the header asks for them to be generated, and one asks for none.
        let texels = [[0, 40, 80, 120, 80, 120, 160, 200].to_vec()];
        let volume = Shape { extent: [2, 2, 2], ..Shape::flat(Format::R8_UNORM, [2, 2], 0) };
        let generated = builder().decode(&mut uploader, &volume.ktx2(&texels))?;
        crate::textures::assert_near(&level::<u8>(&mut uploader, generated.image(), 1)?, &[100], 1);
        let single = builder().decode(&mut uploader, &Shape { levels: 1, ..volume }.ktx2(&texels))?;
        assert_eq!(single.image().mip_levels(), 1);
        Ok(())
    });
}

#[test]
fn a_format_that_the_device_lacks_or_that_needs_transcoding_is_refused_by_name() {
    under(Lab::new().only(Driver::Lavapipe), || {
        let (mut uploader, file) = (Uploader::new()?, tempfile::Builder::new().prefix("我的 贴图").tempfile().unwrap());
        let shape = Shape::flat(Format::ASTC_8X8_SRGB_BLOCK, [8, 8], 1);
        let basis = Shape { format: Format::UNDEFINED, ..shape };
        for (contents, name) in [
            (shape.ktx2(&shape.noise()), "ASTC_8X8_SRGB_BLOCK"),
            (basis.ktx2_with(&shape.noise(), (0, &|level| level.to_vec()), [166, 0], b""), "UASTC"),
        ] {
            std::fs::write(&file, contents).unwrap();
            for words in [name, file.path().to_str().unwrap()] {
                refused(Texture::builder().open(&mut uploader, &file), ErrorKind::Unsupported, words);
            }
        }
        Ok(())
    });
}
