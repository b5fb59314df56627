//! Blits and mip chains: the book's `imageOperation`.

use vk_base::vk::FormatFeatureFlags as Can;
use vk_base::{Access, Barrier, Error, ErrorKind, FormatInfo, Image, Recording, Result, vk};

use crate::formats;

fn blit(source: &Image, source_level: u32, destination: &Image, destination_level: u32) -> vk::ImageBlit {
    vk::ImageBlit {
        src_subresource: source.subresource_layers(source_level),
        src_offsets: source.corners(source_level),
        dst_subresource: destination.subresource_layers(destination_level),
        dst_offsets: destination.corners(destination_level),
    }
}

/// The best filter with which the device blits between two formats.
#[track_caller]
pub(crate) fn blit_filter(source: vk::Format, destination: vk::Format) -> Result<vk::Filter> {
    for (format, need) in [(source, Can::BLIT_SRC), (destination, Can::BLIT_DST)] {
        if !formats::supports(format, need)? {
            let problem = format!("on this device {format:?} lacks {need:?}");
            let remedy = "use another format, or supply each mip level yourself";
            return Err(Error::new(ErrorKind::Unsupported, "blit an image", problem, remedy));
        }
    }
    let is_color = FormatInfo::of(source).is_some_and(|info| info.aspects() == vk::ImageAspectFlags::COLOR);
    let is_filterable = is_color && formats::supports(source, Can::SAMPLED_IMAGE_FILTER_LINEAR)?;
    Ok(if is_filterable { vk::Filter::LINEAR } else { vk::Filter::NEAREST })
}

/// Stretches the first mip level of one image over that of another. Both are in their transfer layouts.
///
/// The filter is linear where the source's format allows it, and nearest otherwise.
#[track_caller]
pub fn cmd_blit_whole_image(recording: &mut Recording<'_>, source: &Image, destination: &Image) -> Result<()> {
    let filter = blit_filter(source.format(), destination.format())?;
    recording.blit_image(source, destination, &[blit(source, 0, destination, 0)], filter);
    Ok(())
}

/// Fills each mip level from the one before, in every layer, and takes the whole image from `before` to `after`.
///
/// A format that cannot be filtered is thinned out instead. One that cannot be blitted is refused by name, and then
/// nothing is recorded.
///
/// A blit averages at most 2×2 texels, so it skips some where a side is odd: the last level of a 3×3 image is its
/// centre texel alone. Sides that are powers of two lose nothing. For other sizes, filter the levels yourself and
/// give each to [`Uploader::write_image`](crate::Uploader::write_image).
#[track_caller]
pub fn cmd_generate_mipmaps(recording: &mut Recording<'_>, image: &Image, before: Access, after: Access) -> Result<()> {
    let (levels, read, write) = (image.mip_levels(), Access::TRANSFER_READ, Access::TRANSFER_WRITE);
    if levels == 1 {
        recording.pipeline_barrier(&[Barrier::image(image, before, after)]);
        return Ok(());
    }
    let filter = blit_filter(image.format(), image.format())?;
    recording.pipeline_barrier(&[
        Barrier::image(image, before, read).mip_levels(0..1),
        Barrier::image(image, before.with_layout(vk::ImageLayout::UNDEFINED), write).mip_levels(1..levels),
    ]);
    for level in 1..levels {
        recording.blit_image(image, image, &[blit(image, level - 1, image, level)], filter);
        recording.pipeline_barrier(&[Barrier::image(image, write, read).mip_levels(level..level + 1)]);
    }
    recording.pipeline_barrier(&[Barrier::image(image, read, after)]);
    Ok(())
}
