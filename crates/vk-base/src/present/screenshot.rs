//! A presented frame as pixels.

use ash::vk::{self, Format};

use super::Plan;
use crate::error::{Result, bail, ensure};

/// A presented frame as opaque 8-bit RGBA, top row first, and the way up that the viewer sees it.
///
/// The values are what the display was given, so they are sRGB unless the colour space was another. Linear
/// floating-point images are encoded to sRGB and clamped.
#[derive(Clone, PartialEq, Eq)]
pub struct Screenshot {
    extent: [u32; 2],
    rgba: Vec<u8>,
}

type Decoder = (usize, fn(&[u8]) -> [u8; 3]);

fn ten_bits(texel: &[u8]) -> [u8; 3] {
    let word = u32::from_ne_bytes([texel[0], texel[1], texel[2], texel[3]]);
    [0, 10, 20].map(|shift| (((word >> shift & 1023) * 255 + 511) / 1023) as u8)
}

/// Widens a 16-bit float. The `half` crate would add seconds to every clean build.
fn widen(half: u16) -> f32 {
    let (exponent, fraction) = (i32::from(half >> 10 & 31), f32::from(half & 1023) / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2_f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1.0 + fraction) * 2_f32.powi(exponent - 15),
    };
    if half >> 15 == 0 { magnitude } else { -magnitude }
}

fn halves(texel: &[u8]) -> [f32; 3] {
    [0, 2, 4].map(|at| widen(u16::from_ne_bytes([texel[at], texel[at + 1]])))
}

fn to_byte(value: f32) -> u8 {
    (value * 255.0).round() as u8
}

fn encode_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

fn reversed([a, b, c]: [u8; 3]) -> [u8; 3] {
    [c, b, a]
}

fn decoder(format: vk::SurfaceFormatKHR) -> Result<Decoder> {
    Ok(match format.format {
        Format::R8G8B8A8_SRGB
        | Format::R8G8B8A8_UNORM
        | Format::A8B8G8R8_SRGB_PACK32
        | Format::A8B8G8R8_UNORM_PACK32 => (4, |texel| [texel[0], texel[1], texel[2]]),
        Format::B8G8R8A8_SRGB | Format::B8G8R8A8_UNORM => (4, |texel| [texel[2], texel[1], texel[0]]),
        Format::A2B10G10R10_UNORM_PACK32 => (4, ten_bits),
        Format::A2R10G10B10_UNORM_PACK32 => (4, |texel| reversed(ten_bits(texel))),
        Format::R16G16B16A16_SFLOAT if format.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR => {
            (8, |texel| halves(texel).map(to_byte))
        }
        Format::R16G16B16A16_SFLOAT => (8, |texel| halves(texel).map(encode_srgb).map(to_byte)),
        other => {
            bail!(Unsupported, "a screenshot cannot be made of {other:?} images";
                "use an 8-bit, 10-bit or half-float surface format")
        }
    })
}

pub(crate) fn check_capturable(plan: &Plan) -> Result<()> {
    ensure!(plan.usage.contains(vk::ImageUsageFlags::TRANSFER_SRC), Unsupported,
        "a screenshot needs the image usage TRANSFER_SRC, which this swapchain does not have";
        "leave `swapchain_transfers` on, or where the surface does not allow it, run headless to take one");
    decoder(plan.format).map(drop)
}

impl Screenshot {
    pub(super) fn decode(plan: &Plan, texels: &[u8]) -> Result<Self> {
        let (size, decode) = decoder(plan.format)?;
        let rgba =
            texels.chunks_exact(size).map(decode).flat_map(|[red, green, blue]| [red, green, blue, u8::MAX]).collect();
        Ok((0..plan.quarter_turns()).fold(Self { extent: plan.extent, rgba }, |picture, _| picture.turned_back()))
    }

    /// A quarter turn anticlockwise.
    fn turned_back(&self) -> Self {
        let [width, height] = self.extent;
        let pixels = (0..width).rev().flat_map(|x| (0..height).filter_map(move |y| self.pixel(x, y)));
        Self { extent: [height, width], rgba: pixels.flatten().collect() }
    }

    /// The width and height.
    pub fn extent(&self) -> [u32; 2] {
        self.extent
    }

    /// Four bytes for each pixel, row by row.
    pub fn rgba(&self) -> &[u8] {
        &self.rgba
    }

    /// One pixel, counted from the top left; `None` outside the picture.
    pub fn pixel(&self, x: u32, y: u32) -> Option<[u8; 4]> {
        let index = (x < self.extent[0]).then(|| y as usize * self.extent[0] as usize + x as usize)?;
        self.rgba.as_chunks().0.get(index).copied()
    }

    /// Writes a PNG file.
    #[cfg(feature = "png")]
    #[track_caller]
    pub fn save_png(&self, path: impl AsRef<std::path::Path>) -> Result<()> {
        let write = |path| -> Result<(), png::EncodingError> {
            let mut bytes = Vec::new();
            let mut encoder = png::Encoder::new(&mut bytes, self.extent[0], self.extent[1]);
            encoder.set_color(png::ColorType::Rgba);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&self.rgba)?;
            writer.finish()?;
            Ok(std::fs::write(path, bytes)?)
        };
        let path = path.as_ref();
        crate::error::attempt("save a screenshot", || {
            write(path).map_err(|cause| {
                crate::error::fault!(File, "{} cannot be written ({cause})", path.display();
                    "name a file in a folder that exists and is writable")
                .with_source(cause)
            })
        })
    }
}

impl std::fmt::Debug for Screenshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a screenshot of {:?}", self.extent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pixel(format: Format, color_space: vk::ColorSpaceKHR, texel: &[u8]) -> [u8; 4] {
        let plan = Plan { format: vk::SurfaceFormatKHR { format, color_space }, extent: [1, 1], ..Default::default() };
        Screenshot::decode(&plan, texel).unwrap().pixel(0, 0).unwrap()
    }

    const HALF: u16 = 0x3800;
    const FOUR: u16 = 0x4400;
    const MINUS_ONE: u16 = 0xBC00;

    #[test]
    fn each_kind_of_half_float_widens() {
        let widened = [0, 1, HALF, 0x3C01, FOUR, MINUS_ONE, 0x7BFF, 0xFC00].map(widen);
        assert_eq!(widened, [0.0, 1.0 / 16_777_216.0, 0.5, 1025.0 / 1024.0, 4.0, -1.0, 65_504.0, f32::NEG_INFINITY]);
        assert!(widen(0x7E00).is_nan());
    }

    #[test]
    fn each_kind_of_format_decodes_to_rgba() {
        let srgb = vk::ColorSpaceKHR::SRGB_NONLINEAR;
        assert_eq!(pixel(Format::B8G8R8A8_SRGB, srgb, &[1, 2, 3, 4]), [3, 2, 1, 255]);
        assert_eq!(
            pixel(Format::A2R10G10B10_UNORM_PACK32, srgb, &(1023_u32 << 20 | 512 << 10).to_ne_bytes()),
            [255, 128, 0, 255]
        );
        let light = [HALF, FOUR, MINUS_ONE, FOUR].map(u16::to_ne_bytes).concat();
        assert_eq!(
            pixel(Format::R16G16B16A16_SFLOAT, vk::ColorSpaceKHR::EXTENDED_SRGB_LINEAR_EXT, &light),
            [188, 255, 0, 255]
        );
    }
}
