//! Buffers and textures with their contents.

use std::sync::Arc;

use anyhow::Result;
use vulkano::buffer::{Buffer, BufferCreateInfo, BufferUsage, Subbuffer};
use vulkano::command_buffer::{CopyBufferInfo, CopyBufferToImageInfo};
use vulkano::image::view::ImageView;
use vulkano::image::{Image, ImageCreateInfo, ImageUsage};
use workload::meshes::Memory;
use workload::textures::Textures;

use crate::gpu::{Gpu, OFFSCREEN_FORMAT};

/// A buffer in `memory` for each of `contents`.
pub fn buffers(
    gpu: &Gpu,
    contents: &[impl AsRef<[u8]>],
    usage: BufferUsage,
    memory: Memory,
) -> Result<Vec<Subbuffer<[u8]>>> {
    let contents = contents.iter().map(AsRef::as_ref);
    if memory == Memory::HostVisible {
        return contents.map(|bytes| gpu.buffer(bytes, usage)).collect();
    }
    let mut builder = gpu.begin(&gpu.commands)?;
    let create = |bytes: &[u8]| {
        let info = BufferCreateInfo { usage: usage | BufferUsage::TRANSFER_DST, ..Default::default() };
        let buffer = Buffer::new_slice(gpu.memory.clone(), info, Default::default(), bytes.len() as u64)?;
        builder.copy_buffer(CopyBufferInfo::buffers(gpu.buffer(bytes, BufferUsage::TRANSFER_SRC)?, buffer.clone()))?;
        Ok(buffer)
    };
    let buffers = contents.map(create).collect::<Result<_>>()?;
    gpu.execute(builder.build()?)?;
    Ok(buffers)
}

pub fn textures(gpu: &Gpu, textures: Textures) -> Result<Vec<Arc<ImageView>>> {
    let info = ImageCreateInfo {
        format: OFFSCREEN_FORMAT,
        extent: [textures.size, textures.size, 1],
        array_layers: textures.layers,
        usage: ImageUsage::SAMPLED | ImageUsage::TRANSFER_DST,
        ..Default::default()
    };
    let mut builder = gpu.begin(&gpu.commands)?;
    let create = |texels: Vec<u8>| {
        let image = Image::new(gpu.memory.clone(), info.clone(), Default::default())?;
        let staging = gpu.buffer(&texels, BufferUsage::TRANSFER_SRC)?;
        builder.copy_buffer_to_image(CopyBufferToImageInfo::buffer_image(staging, image.clone()))?;
        Ok(ImageView::new_default(image)?)
    };
    let views = textures.contents().map(create).collect::<Result<_>>()?;
    gpu.execute(builder.build()?)?;
    Ok(views)
}
