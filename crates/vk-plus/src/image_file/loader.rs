//! Decoding files within limits.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use image::codecs::png::PngDecoder;
use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageDecoder};

use super::error::{Error, ErrorKind, classify, undecodable};
use super::header::{self, FileFormat};
use super::pixels::{PixelFormat, Pixels, Values};
use super::{jpeg, radiance};

/// What a file of any kind holds.
pub(crate) enum Decoded {
    Pixels(Pixels),
    #[cfg(any(feature = "ktx2", feature = "dds"))]
    Texture(super::TextureFile),
}

/// One type for every file, so that each decoder is compiled once.
trait Source: BufRead + Seek {}

impl<T: BufRead + Seek> Source for T {}

fn open(path: &Path) -> Result<BufReader<File>, ErrorKind> {
    File::open(path).map(BufReader::new).map_err(ErrorKind::Io)
}

/// Enough of a file to recognise it, which is then left at its start.
fn start_of(file: &mut dyn Source) -> Result<Vec<u8>, ErrorKind> {
    let mut start = Vec::new();
    file.rewind().map_err(ErrorKind::Io)?;
    file.take(header::LENGTH).read_to_end(&mut start).map_err(ErrorKind::Io)?;
    file.rewind().map_err(ErrorKind::Io)?;
    Ok(start)
}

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

    /// Sets the greatest length of [`Pixels::as_bytes`], or of all the levels of a KTX2 or DDS file. Decoding needs
    /// working memory besides, in proportion to it.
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
        open(path).and_then(|file| self.read_pixels(file)).map_err(|kind| Error::new(Some(path), kind))
    }

    /// Decodes a file that is in memory, as from `include_bytes!`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn decode(&self, file: &[u8]) -> Result<Pixels, Error> {
        self.read_pixels(Cursor::new(file)).map_err(|kind| Error::new(None, kind))
    }

    /// Reads a KTX2 or DDS file.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open), or it is in a form that is not read, such as Basis Universal.
    #[cfg(any(feature = "ktx2", feature = "dds"))]
    pub fn open_texture_file(&self, path: impl AsRef<Path>) -> Result<super::TextureFile, Error> {
        let path = path.as_ref();
        open(path).and_then(|file| self.read_texture(file)).map_err(|kind| Error::new(Some(path), kind))
    }

    /// Reads a KTX2 or DDS file that is in memory.
    ///
    /// # Errors
    ///
    /// As for [`open_texture_file`](Self::open_texture_file).
    #[cfg(any(feature = "ktx2", feature = "dds"))]
    pub fn decode_texture_file(&self, file: &[u8]) -> Result<super::TextureFile, Error> {
        self.read_texture(Cursor::new(file)).map_err(|kind| Error::new(None, kind))
    }

    pub(crate) fn open_any(&self, path: &Path) -> Result<Decoded, Error> {
        open(path).and_then(|mut file| self.read(&mut file)).map_err(|kind| Error::new(Some(path), kind))
    }

    pub(crate) fn decode_any(&self, file: &[u8]) -> Result<Decoded, Error> {
        self.read(&mut Cursor::new(file)).map_err(|kind| Error::new(None, kind))
    }

    fn read_pixels(&self, mut file: impl Source) -> Result<Pixels, ErrorKind> {
        match self.read(&mut file)? {
            Decoded::Pixels(pixels) => Ok(pixels),
            #[cfg(any(feature = "ktx2", feature = "dds"))]
            Decoded::Texture(_) => Err(ErrorKind::UnknownFormat { found: header::describe(&start_of(&mut file)?) }),
        }
    }

    #[cfg(any(feature = "ktx2", feature = "dds"))]
    fn read_texture(&self, mut file: impl Source) -> Result<super::TextureFile, ErrorKind> {
        match self.read(&mut file)? {
            Decoded::Texture(texture) => Ok(texture),
            Decoded::Pixels(_) => Err(undecodable("it is a plain picture, not KTX2 or DDS; use `Loader::open`")),
        }
    }

    fn read(&self, file: &mut dyn Source) -> Result<Decoded, ErrorKind> {
        let start = start_of(file)?;
        let format = header::recognise(&start)?;
        let decode = || {
            let pixels = match format {
                FileFormat::Png => self.read_png(file, &start),
                FileFormat::Jpeg => self.read_jpeg(file),
                FileFormat::Hdr => self.read_radiance(file),
                #[cfg(feature = "bmp")]
                FileFormat::Bmp => self.read_with(image::codecs::bmp::BmpDecoder::new(file).map_err(classify)?),
                #[cfg(feature = "tga")]
                FileFormat::Tga => self.read_with(image::codecs::tga::TgaDecoder::new(file).map_err(classify)?),
                #[cfg(feature = "webp")]
                FileFormat::WebP => self.read_webp(file),
                #[cfg(feature = "exr")]
                FileFormat::Exr => super::open_exr::read(file, self),
                #[cfg(feature = "dds")]
                FileFormat::Dds => return super::dds::read(file, self).map(Decoded::Texture),
                #[cfg(feature = "ktx2")]
                FileFormat::Ktx2 => return super::ktx::read(file, self).map(Decoded::Texture),
            };
            pixels.map(Decoded::Pixels)
        };
        // Damaged data can overflow a decoder's arithmetic.
        panic::catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(undecodable("the pixel data is damaged")))
    }

    #[cfg(feature = "webp")]
    fn read_webp(&self, mut file: impl Read) -> Result<Pixels, ErrorKind> {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(ErrorKind::Io)?;
        let file = Cursor::new(super::webp::checked(&bytes, self)?);
        self.read_with(image::codecs::webp::WebPDecoder::new(file).map_err(classify)?)
    }

    fn read_png(&self, file: impl BufRead + Seek, start: &[u8]) -> Result<Pixels, ErrorKind> {
        // The decoder refuses a huge size by itself, but without giving the numbers.
        if let Some(extent) = header::png_size(start) {
            self.check(extent, PixelFormat::Rgba8)?;
        }
        self.read_with(PngDecoder::with_limits(file, image::Limits::default()).map_err(classify)?)
    }

    fn read_with(&self, mut decoder: impl ImageDecoder) -> Result<Pixels, ErrorKind> {
        self.check(decoder.dimensions().into(), format_of(decoder.color_type()))?;
        let orientation = decoder.orientation().map_err(classify)?;
        into_pixels(DynamicImage::from_decoder(decoder).map_err(classify)?, orientation)
    }

    fn read_jpeg(&self, mut file: impl Read) -> Result<Pixels, ErrorKind> {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(ErrorKind::Io)?;
        let outline = jpeg::Outline::of(&bytes)?;
        if let Some(frame) = &outline.frame {
            self.check(frame.extent, PixelFormat::Rgba8)?;
        }
        let (image, orientation) = outline.decode(&bytes)?;
        into_pixels(image, orientation)
    }

    fn read_radiance(&self, mut file: impl BufRead) -> Result<Pixels, ErrorKind> {
        let header = radiance::Header::read(&mut file)?;
        self.check(header.extent, PixelFormat::Rgba32Float)?;
        into_pixels(header.decode(file)?, header.orientation)
    }

    pub(super) fn check(&self, extent: [u32; 2], format: PixelFormat) -> Result<(), ErrorKind> {
        let bytes = (u64::from(extent[0]) * u64::from(extent[1])).saturating_mul(format.bytes_per_pixel() as u64);
        self.check_bytes(extent, bytes)
    }

    pub(super) fn byte_limit(&self) -> u64 {
        self.max_bytes.min(isize::MAX as u64)
    }

    pub(super) fn check_bytes(&self, extent: [u32; 2], bytes: u64) -> Result<(), ErrorKind> {
        let limit = self.byte_limit();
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

fn format_of(color: ColorType) -> PixelFormat {
    match color.bytes_per_pixel() / color.channel_count() {
        1 => PixelFormat::Rgba8,
        2 => PixelFormat::Rgba16,
        _ => PixelFormat::Rgba32Float,
    }
}

fn into_pixels(mut image: DynamicImage, orientation: Orientation) -> Result<Pixels, ErrorKind> {
    image.apply_orientation(orientation);
    let extent = [image.width(), image.height()];
    let values = match format_of(image.color()) {
        PixelFormat::Rgba8 => Values::U8(image.into_rgba8().into_raw()),
        PixelFormat::Rgba16 => Values::U16(image.into_rgba16().into_raw()),
        PixelFormat::Rgba32Float => Values::F32(image.into_rgba32f().into_raw()),
    };
    Pixels::new(extent, values)
}
