//! Chapter 7-6: a picture reaches the screen with no render pass, no pipeline and no shader.

use glam::vec3;
use shell::Host;
use vk_base::vk::{self, ImageUsageFlags as Usage};
use vk_base::{Access, Barrier, Buffer, Image, PerFormat, Result, Swapchain};

use crate::support::{App, each_frame, paint};

/// Twice as wide as what is shown at once.
const PANORAMA: [u32; 2] = [320, 90];

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_image_usage(Usage::TRANSFER_DST), draw)
}

fn panorama(swapchain: &Swapchain) -> Result<Image> {
    let pixels = paint::picture(PANORAMA, |at| {
        let bearing = 0.2 + 1.2 * at.x;
        paint::landscape(vec3(bearing.sin(), 0.1 - 0.34 * at.y, -bearing.cos())).extend(1.0)
    })?;
    // A blit decodes an sRGB source and encodes an sRGB destination. If the swapchain will not encode, do not decode.
    let format = if swapchain.needs_srgb_encoding() { vk::Format::R8G8B8A8_UNORM } else { vk::Format::R8G8B8A8_SRGB };
    let image = Image::new(format, PANORAMA, Usage::TRANSFER_SRC | Usage::TRANSFER_DST)?;
    let staging = Buffer::from_data(vk::BufferUsageFlags::TRANSFER_SRC, pixels.as_bytes())?;
    vk_plus::execute_graphics(|recording| {
        recording.pipeline_barrier(&[Barrier::image(&image, Access::NONE, Access::TRANSFER_WRITE)]);
        recording.copy_buffer_to_image(&staging, &image, &[image.buffer_copy(0)]);
        recording.pipeline_barrier(&[Barrier::image(&image, Access::TRANSFER_WRITE, Access::TRANSFER_READ)]);
        Ok(())
    })?;
    Ok(image)
}

fn draw(host: &mut Host) -> Result<()> {
    let mut source = PerFormat::new();
    each_frame(host, |recording, image, moment| {
        let (source, screen) = (&*source.get(image, panorama)?, image.image());
        let [width, height] = [PANORAMA[0] as i32 / 2, PANORAMA[1] as i32];
        let left = (width as f32 * (0.5 + 0.5 * (0.2 * moment.seconds).sin())) as i32;
        let region = vk::ImageBlit {
            src_subresource: source.subresource_layers(0),
            src_offsets: [vk::Offset3D { x: left, y: 0, z: 0 }, vk::Offset3D { x: left + width, y: height, z: 1 }],
            dst_subresource: screen.subresource_layers(0),
            dst_offsets: screen.corners(0),
        };
        recording.pipeline_barrier(&[Barrier::image(screen, Access::NONE, Access::TRANSFER_WRITE)]);
        recording.blit_image(source, screen, &[region], vk::Filter::NEAREST);
        recording.pipeline_barrier(&[Barrier::image(screen, Access::TRANSFER_WRITE, Access::PRESENT)]);
        Ok(())
    })
}
