//! Uploads to parts of images, and to images that are no textures.

use lab::{Lab, refused};
use vk_base::ErrorKind::InvalidArgument;
use vk_base::bytemuck::cast_slice;
use vk_base::vk::{Format, ImageAspectFlags as Aspect, ImageLayout as Layout, ImageUsageFlags as Usage};
use vk_base::{Access, Image};
use vk_plus::{Uploader, execute_graphics, read_image, read_image_aspect};

use crate::textures::level;
use crate::{on_each_driver, under};

const COPIED: Usage = Usage::from_raw(Usage::TRANSFER_SRC.as_raw() | Usage::TRANSFER_DST.as_raw());

#[test]
fn a_region_is_replaced_and_the_rest_is_kept() {
    under(Lab::new().chaos("spoil"), || {
        let mut uploader = Uploader::new()?;
        let atlas = Image::builder(Format::R8_UNORM, [3, 2], COPIED | Usage::SAMPLED).layers(2).build()?;
        let second = atlas.subresource_layers(0).base_array_layer(1).layer_count(1);
        uploader.write_image(&atlas, &[&[1; 12]])?;
        uploader.write_image_region(&atlas, second, [1, 0, 0], [2, 2, 1], &[2, 3, 4, 5])?;
        uploader.submit()?;
        execute_graphics(|recording| {
            recording.transition(&atlas, Access::TRANSFER_READ);
            Ok(())
        })?;
        uploader.write_image_region(&atlas, second, [0, 1, 0], [2, 1, 1], &[6, 7])?;
        uploader.write_image_region(&atlas, second, [3, 0, 0], [0, 2, 1], &[])?;
        for (part, offset, words) in [
            (second, [3, 0, 0], "leave level 0"),
            (second, [0, u32::MAX, 0], "leave level 0"),
            (second.mip_level(1), [0; 3], "no level 1"),
            (second.layer_count(2), [0; 3], "2 layers"),
            (second.aspect_mask(Aspect::DEPTH), [0; 3], "aspects"),
            (atlas.subresource_layers(0), [0; 3], "takes 2 bytes, not 1"),
        ] {
            refused(uploader.write_image_region(&atlas, part, offset, [1; 3], &[9]), InvalidArgument, words);
        }
        let blocks = Image::new(Format::BC1_RGB_UNORM_BLOCK, [6, 4], COPIED)?;
        let mut write =
            |x| uploader.write_image_region(&blocks, blocks.subresource_layers(0), [x, 0, 0], [2, 4, 1], &[0; 8]);
        refused(write(0), InvalidArgument, "cut through");
        write(4)?;
        assert_eq!(level::<u8>(&mut uploader, &atlas, 0)?, [1, 1, 1, 1, 1, 1, 1, 2, 3, 6, 7, 5]);
        Ok(())
    });
}

#[test]
fn storage_images_depth_and_stencil_are_written_and_read() {
    on_each_driver(|| {
        let mut uploader = Uploader::new()?;
        let storage = Image::new(Format::R32_UINT, [1, 1], COPIED | Usage::STORAGE)?;
        let both = Image::new(Format::D32_SFLOAT_S8_UINT, [2, 1], COPIED | Usage::DEPTH_STENCIL_ATTACHMENT)?;
        uploader.write_image(&storage, &[&8_u32.to_ne_bytes()])?;
        for (aspect, texels) in [(Aspect::DEPTH, cast_slice(&[0.25_f32, 1.0])), (Aspect::STENCIL, &[3_u8, 4])] {
            let part = both.subresource_layers(0).aspect_mask(aspect);
            uploader.write_image_region(&both, part, [0; 3], [2, 1, 1], texels)?;
        }
        uploader.submit()?;
        assert_eq!(read_image::<u32>(&storage, 0, Layout::GENERAL)?, [8]);
        assert_eq!(read_image::<f32>(&both, 0, Layout::GENERAL)?, [0.25, 1.0]);
        assert_eq!(read_image_aspect::<u8>(&both, 0, Aspect::STENCIL, Layout::GENERAL)?, [3, 4]);
        refused(read_image_aspect::<u8>(&both, 0, Aspect::COLOR, Layout::GENERAL), InvalidArgument, "aspects");
        refused(read_image_aspect::<u8>(&both, 0, Aspect::NONE, Layout::GENERAL), InvalidArgument, "none was named");
        let in_another_layout = read_image::<u32>(&storage, 0, Layout::TRANSFER_SRC_OPTIMAL);
        let place = format!("the barrier at {}:{}", file!(), line!() - 1);
        refused(in_another_layout, vk_base::ErrorKind::Synchronization, &place);
        Ok(())
    });
}
