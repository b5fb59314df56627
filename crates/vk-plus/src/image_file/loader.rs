//! Decoding files within limits.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use image::codecs::{hdr::HdrDecoder, jpeg::JpegDecoder, png::PngDecoder};
use image::{DynamicImage, ImageDecoder, ImageError};

use super::error::{Error, ErrorKind};
use super::header::{self, FileFormat};
use super::pixels::{PixelFormat, Pixels, Values};

/// Decodes image files, and refuses from its header one that is too large.
///
/// ```
/// use vk_plus::image_file::Loader;
///
/// let file = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n\x80\x40\x20\x83";
/// let pixels = Loader::new().decode(file)?;
/// assert_eq!(pixels.as_rgba32_float(), Some(&[[4.0, 2.0, 1.0, 1.0]][..]));
/// assert!(Loader::new().max_bytes(15).decode(file).is_err());
/// # Ok::<(), vk_plus::image_file::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Loader {
    max_dimension: u32,
    max_bytes: u64,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl Loader {
    /// The default of [`max_bytes`](Self::max_bytes): 1 GiB, or 16384×16384 pixels of 8-bit RGBA.
    pub const DEFAULT_MAX_BYTES: u64 = 1 << 30;

    /// A loader whose only limit is [`DEFAULT_MAX_BYTES`](Self::DEFAULT_MAX_BYTES).
    pub const fn new() -> Self {
        Self { max_dimension: u32::MAX, max_bytes: Self::DEFAULT_MAX_BYTES }
    }

    /// Sets the greatest width and height, such as the device's `max_image_dimension2_d`.
    #[must_use]
    pub const fn max_dimension(mut self, pixels: u32) -> Self {
        self.max_dimension = pixels;
        self
    }

    /// Sets the greatest length of [`Pixels::as_bytes`]. Decoding needs working memory besides, in
    /// proportion to it.
    #[must_use]
    pub const fn max_bytes(mut self, bytes: u64) -> Self {
        self.max_bytes = bytes;
        self
    }

    /// Reads and decodes a file.
    ///
    /// # Errors
    ///
    /// The file is missing, of another kind, truncated, damaged or past a limit; see [`ErrorKind`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Pixels, Error> {
        let path = path.as_ref();
        File::open(path)
            .map_err(ErrorKind::Io)
            .and_then(|file| self.read(BufReader::new(file)))
            .map_err(|kind| Error::new(Some(path), kind))
    }

    /// Decodes a file that is in memory, as from `include_bytes!`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn decode(&self, file: &[u8]) -> Result<Pixels, Error> {
        self.read(Cursor::new(file)).map_err(|kind| Error::new(None, kind))
    }

    fn read(&self, mut file: impl BufRead + Seek) -> Result<Pixels, ErrorKind> {
        let mut start = Vec::new();
        file.by_ref().take(header::LENGTH).read_to_end(&mut start).map_err(ErrorKind::Io)?;
        file.rewind().map_err(ErrorKind::Io)?;
        match header::recognise(&start)? {
            FileFormat::Png => {
                // The decoder refuses a huge size by itself, but without giving the numbers.
                if let Some(extent) = header::png_size(&start) {
                    self.check(extent, PixelFormat::Rgba8)?;
                }
                let decoder = PngDecoder::with_limits(file, image::Limits::default()).map_err(classify)?;
                self.check_header(&decoder)?;
                decode_pixels(decoder)
            }
            FileFormat::Jpeg => {
                let mut bytes = Vec::new();
                file.read_to_end(&mut bytes).map_err(ErrorKind::Io)?;
                let decoder = JpegDecoder::new(Cursor::new(&bytes));
                if let Ok(decoder) = &decoder {
                    self.check_header(decoder)?;
                }
                if !header::jpeg_is_complete(&bytes) {
                    return Err(ErrorKind::Truncated);
                }
                decode_pixels(decoder.map_err(classify)?)
            }
            FileFormat::Hdr => {
                // The strict decoder refuses the `#?RGBE` signature.
                let error = match HdrDecoder::new_nonstrict(&mut file) {
                    Ok(decoder) => {
                        return self.check_header(&decoder).and_then(|()| decode_pixels(decoder));
                    }
                    Err(error) => error,
                };
                let is_at_end = file.fill_buf().is_ok_and(<[u8]>::is_empty);
                Err(if is_at_end { ErrorKind::Truncated } else { classify(error) })
            }
        }
    }

    fn check_header(&self, decoder: &impl ImageDecoder) -> Result<(), ErrorKind> {
        self.check(decoder.dimensions().into(), format_of(decoder))
    }

    fn check(&self, extent: [u32; 2], format: PixelFormat) -> Result<(), ErrorKind> {
        let bytes = (u64::from(extent[0]) * u64::from(extent[1])).saturating_mul(format.bytes_per_pixel() as u64);
        let limit = self.max_bytes.min(isize::MAX as u64);
        if extent.contains(&0) {
            Err(ErrorKind::ZeroSize { extent })
        } else if extent[0].max(extent[1]) > self.max_dimension {
            Err(ErrorKind::DimensionLimit { extent, limit: self.max_dimension })
        } else if bytes > limit {
            Err(ErrorKind::ByteLimit { extent, bytes, limit })
        } else {
            Ok(())
        }
    }
}

fn format_of(decoder: &impl ImageDecoder) -> PixelFormat {
    let color = decoder.color_type();
    match color.bytes_per_pixel() / color.channel_count() {
        1 => PixelFormat::Rgba8,
        2 => PixelFormat::Rgba16,
        _ => PixelFormat::Rgba32Float,
    }
}

fn decode_pixels(mut decoder: impl ImageDecoder) -> Result<Pixels, ErrorKind> {
    let format = format_of(&decoder);
    let orientation = decoder.orientation().map_err(classify)?;
    // Damaged run lengths in an HDR file can overflow the decoder's arithmetic.
    let mut image = panic::catch_unwind(AssertUnwindSafe(|| DynamicImage::from_decoder(decoder)))
        .map_err(|_| ErrorKind::Undecodable { reason: "the pixel data is damaged".into() })?
        .map_err(classify)?;
    image.apply_orientation(orientation);
    let extent = [image.width(), image.height()];
    let values = match format {
        PixelFormat::Rgba8 => Values::U8(image.into_rgba8().into_raw()),
        PixelFormat::Rgba16 => Values::U16(image.into_rgba16().into_raw()),
        PixelFormat::Rgba32Float => Values::F32(image.into_rgba32f().into_raw()),
    };
    Pixels::new(extent, values)
}

fn classify(error: ImageError) -> ErrorKind {
    match error {
        ImageError::IoError(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => ErrorKind::Truncated,
        ImageError::IoError(cause) => ErrorKind::Io(cause),
        other => ErrorKind::Undecodable { reason: other.to_string().trim().into() },
    }
}
