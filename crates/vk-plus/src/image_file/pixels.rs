//! An RGBA image in memory.

use std::fmt;

use super::color::{self, ColorEncoding};
use super::error::{Error, ErrorKind};

/// The type of the four channels of [`Pixels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PixelFormat {
    /// `u8`, as in `R8G8B8A8_SRGB` and `R8G8B8A8_UNORM`.
    Rgba8,
    /// `u16`, as in `R16G16B16A16_UNORM`.
    Rgba16,
    /// `f32`, as in `R32G32B32A32_SFLOAT`.
    Rgba32Float,
}

impl PixelFormat {
    /// The size of one pixel: 4, 8 or 16.
    pub const fn bytes_per_pixel(self) -> usize {
        match self {
            Self::Rgba8 => 4,
            Self::Rgba16 => 8,
            Self::Rgba32Float => 16,
        }
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Values {
    U8(Vec<u8>),
    U16(Vec<u16>),
    F32(Vec<f32>),
}

/// An RGBA image of at least 1×1, top row first, with no padding between rows.
///
/// A [`Loader`](super::Loader) makes one from a file.
///
/// ```
/// use vk_plus::image_file::{ColorEncoding, Pixels};
///
/// let mut pixels = Pixels::from_rgba8([2, 1], [255, 0, 0, 255, 255, 255, 255, 128])?;
/// pixels.premultiply_alpha(ColorEncoding::Srgb);
/// // Half of white's light is 188 in sRGB.
/// assert_eq!(pixels.as_bytes(), [255, 0, 0, 255, 188, 188, 188, 128]);
/// # Ok::<(), vk_plus::image_file::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Pixels {
    extent: [u32; 2],
    pub(super) values: Values,
}

impl Pixels {
    /// Takes 8-bit values: red, green, blue and alpha for each pixel of `[width, height]`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::ZeroSize`] or [`ErrorKind::WrongLength`].
    pub fn from_rgba8(extent: [u32; 2], values: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Self::new(extent, Values::U8(values.into())).map_err(|kind| Error::new(None, kind))
    }

    /// Takes 16-bit values.
    ///
    /// # Errors
    ///
    /// As for [`from_rgba8`](Self::from_rgba8).
    pub fn from_rgba16(extent: [u32; 2], values: impl Into<Vec<u16>>) -> Result<Self, Error> {
        Self::new(extent, Values::U16(values.into())).map_err(|kind| Error::new(None, kind))
    }

    /// Takes floating-point values.
    ///
    /// # Errors
    ///
    /// As for [`from_rgba8`](Self::from_rgba8).
    pub fn from_rgba32_float(extent: [u32; 2], values: impl Into<Vec<f32>>) -> Result<Self, Error> {
        Self::new(extent, Values::F32(values.into())).map_err(|kind| Error::new(None, kind))
    }

    pub(super) fn new(extent: [u32; 2], values: Values) -> Result<Self, ErrorKind> {
        let length = match &values {
            Values::U8(values) => values.len(),
            Values::U16(values) => values.len(),
            Values::F32(values) => values.len(),
        };
        if extent.contains(&0) {
            Err(ErrorKind::ZeroSize { extent })
        } else if length as u128 != 4 * u128::from(extent[0]) * u128::from(extent[1]) {
            Err(ErrorKind::WrongLength { extent, length })
        } else {
            Ok(Self { extent, values })
        }
    }

    /// Width and height.
    pub fn extent(&self) -> [u32; 2] {
        self.extent
    }

    /// The type of the channels.
    pub fn format(&self) -> PixelFormat {
        match self.values {
            Values::U8(_) => PixelFormat::Rgba8,
            Values::U16(_) => PixelFormat::Rgba16,
            Values::F32(_) => PixelFormat::Rgba32Float,
        }
    }

    /// The pixels in the host's byte order, ready to upload.
    pub fn as_bytes(&self) -> &[u8] {
        match &self.values {
            Values::U8(values) => values,
            Values::U16(values) => bytemuck::cast_slice(values),
            Values::F32(values) => bytemuck::cast_slice(values),
        }
    }

    /// The pixels, if the format is [`PixelFormat::Rgba8`].
    pub fn as_rgba8(&self) -> Option<&[[u8; 4]]> {
        let Values::U8(values) = &self.values else {
            return None;
        };
        Some(values.as_chunks().0)
    }

    /// The pixels, if the format is [`PixelFormat::Rgba16`].
    pub fn as_rgba16(&self) -> Option<&[[u16; 4]]> {
        let Values::U16(values) = &self.values else {
            return None;
        };
        Some(values.as_chunks().0)
    }

    /// The pixels, if the format is [`PixelFormat::Rgba32Float`].
    pub fn as_rgba32_float(&self) -> Option<&[[f32; 4]]> {
        let Values::F32(values) = &self.values else {
            return None;
        };
        Some(values.as_chunks().0)
    }

    /// Multiplies each colour by its alpha in linear light, and stores it in `encoding` again.
    ///
    /// Filtering and mipmaps then no longer bleed the colour of transparent pixels into their
    /// neighbours. Call it once, and blend with `ONE` and `ONE_MINUS_SRC_ALPHA`.
    pub fn premultiply_alpha(&mut self, encoding: ColorEncoding) {
        match &mut self.values {
            Values::U8(values) => color::premultiply(values, encoding),
            Values::U16(values) => color::premultiply(values, encoding),
            Values::F32(values) => color::premultiply(values, encoding),
        }
    }

    /// Converts from `encoding` to linear light in [`PixelFormat::Rgba32Float`]. A 16-bit sRGB
    /// image needs this, because Vulkan has no 16-bit sRGB format.
    #[must_use]
    pub fn to_linear_float(&self, encoding: ColorEncoding) -> Self {
        let values = Values::F32(match &self.values {
            Values::U8(values) => color::to_linear(values, encoding),
            Values::U16(values) => color::to_linear(values, encoding),
            Values::F32(values) => color::to_linear(values, encoding),
        });
        Self { extent: self.extent, values }
    }
}

impl fmt::Debug for Pixels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pixels").field("extent", &self.extent).field("format", &self.format()).finish_non_exhaustive()
    }
}
