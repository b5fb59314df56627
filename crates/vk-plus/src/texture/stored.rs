//! Textures in the format and the shape that a KTX2 or DDS file gives them.

use vk_base::vk::{Format, FormatFeatureFlags as Can, ImageUsageFlags as Usage, ImageViewType as Shape};
use vk_base::{Error, ErrorKind, FormatInfo, Image, ImageView, Result};

use super::{Texture, TextureBuilder};
use crate::image_file::{ColorEncoding, TextureFile};
use crate::{Uploader, formats};

fn is_srgb(format: Format) -> bool {
    FormatInfo::of(format).is_some_and(|info| info.is_srgb())
}

/// The format that reads the same bytes in this encoding, if there is one.
fn reencoded(format: Format, encoding: ColorEncoding) -> Option<Format> {
    // Vulkan numbers each sRGB format this far after its UNORM twin.
    let is_compressed = FormatInfo::of(format)?.is_compressed();
    let distance = if is_compressed { 1 } else { 6 };
    match (is_srgb(format), encoding) {
        (true, ColorEncoding::Linear) => Some(Format::from_raw(format.as_raw() - distance)),
        (false, ColorEncoding::Srgb) => {
            let twin = Format::from_raw(format.as_raw() + distance);
            FormatInfo::of(twin).filter(|info| info.is_srgb() && info.is_compressed() == is_compressed).map(|_| twin)
        }
        _ => Some(format),
    }
}

#[track_caller]
fn refuse<T>(problem: String, remedy: &str) -> Result<T> {
    Err(Error::new(ErrorKind::Unsupported, "create a texture", problem, remedy))
}

impl TextureBuilder {
    /// Creates a texture with the shape, the levels and the format of a KTX2 or DDS file. A format that the device
    /// cannot sample is refused by name.
    ///
    /// Nothing is converted: [`encoding`](Self::encoding) picks the sRGB or the linear form of the format, and
    /// [`half_float`](Self::half_float) does nothing. Levels are generated only for a KTX2 file that asks for that, in
    /// a format that can be blitted.
    #[track_caller]
    pub fn build_file(&self, uploader: &mut Uploader, file: &TextureFile) -> Result<Texture> {
        self.build_named_file(uploader, file, "the file")
    }

    #[track_caller]
    pub(super) fn build_named_file(&self, uploader: &mut Uploader, file: &TextureFile, name: &str) -> Result<Texture> {
        let stored = file.format();
        let Some(format) = self.encoding.map_or(Some(stored), |encoding| reencoded(stored, encoding)) else {
            return refuse(format!("{name} is in {stored:?}, which has no sRGB form"), "leave out `encoding`");
        };
        if self.premultiplies && !file.is_premultiplied() {
            let remedy = "premultiply it when you make the file, or leave out `premultiply_alpha`";
            return refuse(format!("{name} has straight alpha, and its texels are uploaded as they are"), remedy);
        }
        if !formats::supports(format, Can::SAMPLED_IMAGE | Can::TRANSFER_SRC | Can::TRANSFER_DST)? {
            let remedy = "save it in a format that `formats::supports`, such as BC7 for a desktop or ASTC for a phone";
            return refuse(format!("{name} is in {format:?}, which this device cannot sample"), remedy);
        }

        let ([width, height, depth], mut levels) = (file.extent(), file.levels());
        if !self.has_mipmaps {
            levels.truncate(1);
        }
        let image = Image::builder(format, [width, height], Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        let image = match file.view_type() {
            Shape::TYPE_1D | Shape::TYPE_1D_ARRAY => image.one_dimensional(),
            Shape::TYPE_3D => image.depth(depth),
            Shape::CUBE | Shape::CUBE_ARRAY => image.cube(),
            _ => image,
        };
        let generates =
            self.has_mipmaps && file.wants_mipmaps && formats::supports(format, Can::BLIT_SRC | Can::BLIT_DST)?;
        let image = if generates { image.full_mip_chain() } else { image.mip_levels(levels.len() as u32) };
        let image = image.layers(file.layers()).build()?;
        let view = ImageView::builder(&image).view_type(file.view_type()).swizzle(file.swizzle()).build()?;
        uploader.write_image(&image, &levels)?;
        Ok(Texture(view))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twins_differ_only_in_their_names_encoding() {
        let all = || (1..=184).map(Format::from_raw);
        let named = |name: String| all().find(|format| format!("{format:?}") == name);
        for format in all() {
            let name = format!("{format:?}");
            let srgb = named(name.replace("UNORM", "SRGB")).filter(|&twin| is_srgb(twin));
            assert_eq!(reencoded(format, ColorEncoding::Srgb), srgb, "{name}");
            assert_eq!(reencoded(format, ColorEncoding::Linear), named(name.replace("SRGB", "UNORM")), "{name}");
        }
    }
}
