//! Chapter 5-2: a floor that recedes. The left samples only the full-size level and shimmers; the right uses the chain.

use glam::vec4;
use shell::Host;
use vk_base::vk::{self, ImageUsageFlags as Usage};
use vk_base::{Access, Barrier, Buffer, Image, ImageView, Result, Sampler};

use crate::support::{Moment, Screen, TextureSets, each_frame, halves, paint, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

/// `Texture::builder()` does all of this by default.
fn checkerboard() -> Result<ImageView> {
    let (light, dark) = (vec4(0.9, 0.8, 0.6, 1.0), vec4(0.0, 0.04, 0.1, 1.0));
    let pixels = paint::picture([256; 2], |at| if at.x * at.y > 0.0 { light } else { dark })?;
    let staging = Buffer::from_data(vk::BufferUsageFlags::TRANSFER_SRC, pixels.as_bytes())?;

    // Each level is blitted from the one before, so the image is both a source and a destination.
    // With an sRGB format the blit averages light, and the floor keeps its brightness into the distance.
    let usage = Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    let image = Image::builder(vk::Format::R8G8B8A8_SRGB, pixels.extent(), usage).full_mip_chain().build()?;
    vk_plus::execute_graphics(|recording| {
        recording.pipeline_barrier(&[Barrier::image(&image, Access::NONE, Access::TRANSFER_WRITE)]);
        recording.copy_buffer_to_image(&staging, &image, &[image.buffer_copy(0)]);
        vk_plus::cmd_generate_mipmaps(recording, &image, Access::TRANSFER_WRITE, Access::FRAGMENT_SAMPLED)
    })?;
    ImageView::new(&image)
}

pub fn draw(host: &mut Host) -> Result<()> {
    let (floor, sets) = (checkerboard()?, TextureSets::new()?);
    let trilinear = Sampler::builder().address_mode(vk::SamplerAddressMode::REPEAT);
    let first_level_only = trilinear.clone().lod_range(0.0, 0.0);
    let sides = [sets.of(&floor, &first_level_only.build()?)?, sets.of(&floor, &trilinear.build()?)?];

    let layout = Moment::layout(&[&sets.layout], STAGE)?;
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("mipmaps.frag")?);
    each_frame(host, |recording, image, moment| {
        let mut pass = screen.begin(recording, image)?;
        pass.push_constants(&layout, STAGE, 0, &moment);
        for (half, side) in halves(image).into_iter().zip(&sides) {
            pass.set_scissor(half);
            pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[side], &[]);
            pass.draw(3, 1, 0, 0);
        }
        Ok(())
    })
}
