//! Textures: their uploads and their way back to the host.

use anyhow::Result;
use vk_base::vk::{self, ImageUsageFlags as Usage};
use vk_base::{Access, Image};
use vk_plus::Uploader;
use workload::Picture;
use workload::textures::Textures;

pub const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;

/// Creates and fills textures that also have `usage`, and leaves them as [`Access::FRAGMENT_SAMPLED`].
pub fn upload(textures: Textures, usage: Usage) -> Result<Vec<Image>> {
    let usage = usage | Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    let mut uploader = Uploader::new()?;
    let create = |texels: Vec<u8>| {
        let image = Image::builder(FORMAT, [textures.size; 2], usage).layers(textures.layers).build()?;
        uploader.write_image(&image, &[&texels])?;
        Ok(image)
    };
    let images = textures.contents().map(create).collect::<Result<_>>()?;
    uploader.wait()?;
    Ok(images)
}

/// All the texels of some images, which are in the layout of `last_access`.
pub fn read_back<'a>(images: impl IntoIterator<Item = &'a Image>, last_access: Access) -> Result<Picture> {
    let read = |image| vk_plus::read_image::<u8>(image, 0, last_access.layout());
    Ok(Picture::from_rgba(&images.into_iter().map(read).collect::<Result<Vec<_>, _>>()?.concat()))
}
