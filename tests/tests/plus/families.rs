//! Uploads and read-backs give the same results on one queue family and on several.

use lab::Lab;
use vk_base::vk::{Format, ImageLayout as Layout, ImageUsageFlags as Usage};
use vk_base::{Access, Barrier, Buffer, GraphicsBase, Image, vk};
use vk_plus::image_file::{ColorEncoding, Pixels};
use vk_plus::{StorageBuffer, Texture, Uploader, execute_compute, execute_graphics, read_buffer, read_image};

use crate::textures::{assert_near, level};
use crate::under;

fn labs() -> [Lab; 2] {
    [Lab::new(), Lab::new().chaos("split-families,late,spoil")]
}

#[test]
fn a_buffer_is_read_back_where_it_is_and_stays_there() {
    for lab in labs() {
        under(lab, || {
            let (base, mut uploader) = (GraphicsBase::base()?, Uploader::for_compute(4096)?);
            let (compute, graphics) = (base.queue_family_compute(), base.queue_family_graphics());
            let owner = |family| (compute != graphics).then_some(family);
            let values = StorageBuffer::new(&mut uploader, &[5_u32, 6])?;
            let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
            let shared = Buffer::builder(4, usage).concurrent().build()?;
            uploader.write_buffer(&shared, 0, &[7_u32])?;
            uploader.submit()?;
            assert_eq!((read_buffer::<u32>(&shared)?, values.read_back()?), (vec![7], vec![5, 6]));
            assert_eq!((values.slice(..).owning_family(), shared.slice(..).owning_family()), (owner(compute), None));

            execute_graphics(|recording| {
                recording.transition_buffer(values.slice(4..), Access::TRANSFER_READ);
                Ok(())
            })?;
            assert_eq!(read_buffer::<u32>(values.slice(4..))?, [6]);
            assert_eq!([0, 4].map(|start| values.slice(start..).owning_family()), [owner(compute), owner(graphics)]);
            Ok(())
        });
    }
}

#[test]
fn the_compute_queue_gets_textures_with_mipmaps_and_depth() {
    for lab in labs() {
        under(lab, || {
            let mut uploader = Uploader::for_compute(4096)?;
            let pixels = Pixels::from_rgba8([2, 1], [0, 0, 0, 0, 200, 100, 50, 20])?;
            let texture = Texture::builder().encoding(ColorEncoding::Linear).build(&mut uploader, &pixels)?;
            let depth =
                Image::new(Format::D16_UNORM, [1, 1], Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)?;
            uploader.write_image(&depth, &[&300_u16.to_ne_bytes()])?;
            assert_near(&level(&mut uploader, texture.image(), 1)?, &[100, 50, 25, 10], 1);
            assert_eq!(read_image::<u16>(&depth, 0, Layout::SHADER_READ_ONLY_OPTIMAL)?, [300]);
            // Strict barriers would refuse this if the compute family did not own them.
            execute_compute(|recording| {
                let images = [texture.image(), &depth];
                recording
                    .pipeline_barrier(&images.map(|image| Barrier::image(image, Access::COMPUTE_SAMPLED, Access::ANY)));
                Ok(())
            })
        });
    }
}
