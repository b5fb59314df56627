//! Decoded pixels for textures, from image files or from memory.
//!
//! A file is recognised by its content, never by its name, and always becomes RGBA with the top row
//! first and no loss of precision:
//!
//! | File | [`PixelFormat`] |
//! |---|---|
//! | PNG of up to 8 bits (grey, palette or colour, interlaced or not, with alpha, `tRNS` or neither) | `Rgba8` |
//! | PNG of 16 bits | `Rgba16` |
//! | JPEG of 8 bits (grey, colour or CMYK; baseline or progressive) | `Rgba8` |
//! | Radiance HDR (RGBE, in any of its eight orders) | `Rgba32Float` |
//! | TGA, BMP and WebP (the first frame), with the features `tga`, `bmp` and `webp` | `Rgba8` |
//! | OpenEXR (RGB or Y, with alpha or not), with the feature `exr` | `Rgba32Float` |
//!
//! With the features `ktx2` and `dds`, those files become a `TextureFile`, which keeps their levels and their format.
//!
//! EXIF orientation is applied. Colour profiles, gamma and exposure are not: values stay as stored.
//! Only PNG always has a checksum, so a file that is cut short is refused, but other damage
//! may only show in the picture. Lossless, 12-bit, hierarchical and arithmetic-coded JPEG are refused by name.
//!
//! ```no_run
//! use vk_plus::image_file::{ColorEncoding, Loader};
//!
//! let mut leaves = Loader::new().max_dimension(4096).open("textures/leaves.png")?;
//! leaves.premultiply_alpha(ColorEncoding::Srgb);
//! let ([width, height], upload) = (leaves.extent(), leaves.as_bytes());
//! # Ok::<(), vk_plus::image_file::Error>(())
//! ```

mod color;
#[cfg(feature = "dds")]
mod dds;
mod error;
#[cfg(feature = "image-files")]
mod header;
#[cfg(feature = "image-files")]
mod jpeg;
#[cfg(feature = "ktx2")]
mod ktx;
#[cfg(feature = "image-files")]
mod loader;
#[cfg(feature = "exr")]
mod open_exr;
mod pixels;
#[cfg(feature = "image-files")]
mod radiance;
#[cfg(any(feature = "ktx2", feature = "dds"))]
mod texture_file;
mod tiles;
#[cfg(feature = "webp")]
mod webp;

pub use color::ColorEncoding;
pub use error::{Error, ErrorKind};
#[cfg(feature = "image-files")]
pub(crate) use loader::Decoded;
#[cfg(feature = "image-files")]
pub use loader::Loader;
pub use pixels::{PixelFormat, Pixels};
#[cfg(any(feature = "ktx2", feature = "dds"))]
pub use texture_file::TextureFile;
