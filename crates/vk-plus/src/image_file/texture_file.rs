//! The contents of a KTX2 or DDS file, which stay in the format that they were stored in.

use std::fmt;
use std::io::{Read, Seek, SeekFrom};

use vk_base::FormatInfo;
use vk_base::vk::{self, ImageViewType as Shape};

use super::Loader;
use super::error::{ErrorKind, classify_io, undecodable, unsupported};

/// The mip levels of a KTX2 or DDS file, with their layers and faces, ready to upload as they are.
///
/// [`TextureBuilder::open`](crate::TextureBuilder::open) needs none of this. It is for decoding on another thread, for
/// other limits, and for an image of your own.
///
/// ```no_run
/// # use vk_plus::{Texture, Uploader, image_file::Loader};
/// # fn load(uploader: &mut Uploader) -> vk_base::Result<()> {
/// let file = Loader::new().open_texture_file("sky.ktx2")?;
/// println!("{} levels of {:?}", file.levels().len(), file.format());
/// let sky = Texture::builder().build_file(uploader, &file)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct TextureFile {
    pub(super) format: vk::Format,
    pub(super) extent: [u32; 3],
    pub(super) layers: u32,
    pub(super) view_type: Shape,
    pub(super) swizzle: vk::ComponentMapping,
    pub(super) is_premultiplied: bool,
    /// The file has one level, and asks for the others to be generated.
    pub(crate) wants_mipmaps: bool,
    pub(super) levels: Vec<Vec<u8>>,
}

/// What a header says of the shape, before any of it is trusted.
pub(super) struct Layout {
    pub format: vk::Format,
    /// 1 on each axis that it lacks.
    pub extent: [u32; 3],
    pub dimensions: u32,
    /// `None` unless it is an array. A cube counts once.
    pub array: Option<u32>,
    pub is_cube: bool,
    pub levels: u32,
}

impl Layout {
    /// A file with no levels yet, and the bytes that each must have.
    pub fn check(&self, loader: &Loader) -> Result<(TextureFile, Vec<u64>), ErrorKind> {
        let Self { format, extent, dimensions, array, is_cube, levels } = *self;
        let info = FormatInfo::of(format).filter(|info| info.aspects() == vk::ImageAspectFlags::COLOR);
        let info = info.ok_or_else(|| unsupported(format_args!("the format {format:?}")))?;
        let [width, height, depth] = extent;
        loader.check_bytes([width, height], 0)?;
        let view_type = match (dimensions, array.is_some(), is_cube) {
            (1, false, false) if height == 1 => Shape::TYPE_1D,
            (1, true, false) if height == 1 => Shape::TYPE_1D_ARRAY,
            (2, false, false) => Shape::TYPE_2D,
            (2, true, false) => Shape::TYPE_2D_ARRAY,
            (2, false, true) if width == height => Shape::CUBE,
            (2, true, true) if width == height => Shape::CUBE_ARRAY,
            (3, false, false) if depth > 0 => Shape::TYPE_3D,
            (3, true, false) => return Err(unsupported("an array of 3D textures")),
            _ => {
                let kind = if is_cube { "cube map" } else { "texture" };
                return Err(undecodable(format_args!("no {dimensions}D {kind} is {width}x{height}x{depth}")));
            }
        };
        let most = width.max(height).max(depth).ilog2() + 1;
        if levels > most {
            return Err(undecodable(format_args!("it claims {levels} mip levels, and its size allows {most}")));
        }

        let layers = u64::from(array.unwrap_or(1)) * if is_cube { 6 } else { 1 };
        let size = |level: u32| {
            let ([width, height, depth], [across, down]) =
                (extent.map(|side| (side >> level).max(1)), info.block_extent());
            let factors = [width.div_ceil(across), height.div_ceil(down), depth, info.block_size()];
            factors.into_iter().fold(layers, |size, factor| size.saturating_mul(factor.into()))
        };
        let sizes: Vec<_> = (0..levels).map(size).collect();
        loader.check_bytes([width, height], sizes.iter().fold(0, |all, &size| size.saturating_add(all)))?;
        let file = TextureFile {
            format,
            extent,
            layers: layers.try_into().map_err(|_| undecodable(format_args!("it claims {layers} layers")))?,
            view_type,
            swizzle: vk::ComponentMapping::default(),
            is_premultiplied: false,
            wants_mipmaps: false,
            levels: Vec::new(),
        };
        Ok((file, sizes))
    }
}

/// Fails unless the file has these bytes, and leaves it at their start.
pub(super) fn seek_part(file: &mut impl Seek, offset: u64, length: u64) -> Result<(), ErrorKind> {
    if offset.saturating_add(length) > file.seek(SeekFrom::End(0)).map_err(ErrorKind::Io)? {
        return Err(ErrorKind::Truncated);
    }
    file.seek(SeekFrom::Start(offset)).map(drop).map_err(ErrorKind::Io)
}

/// It allocates nothing for bytes that the file does not have.
pub(super) fn read_part(file: &mut (impl Read + Seek), offset: u64, length: u64) -> Result<Vec<u8>, ErrorKind> {
    seek_part(file, offset, length)?;
    let mut bytes = vec![0; length as usize];
    file.read_exact(&mut bytes).map_err(classify_io)?;
    Ok(bytes)
}

/// Reads a swizzle such as `rgb1`.
pub(super) fn parse_swizzle(text: &[u8]) -> Option<vk::ComponentMapping> {
    use vk::ComponentSwizzle as From;
    let source = |index: usize| {
        let place = b"rgba01".iter().position(|letter| text.get(index) == Some(letter))?;
        Some(if place == index {
            From::IDENTITY
        } else {
            [From::R, From::G, From::B, From::A, From::ZERO, From::ONE][place]
        })
    };
    Some(vk::ComponentMapping { r: source(0)?, g: source(1)?, b: source(2)?, a: source(3)? })
}

impl TextureFile {
    /// The format of the texels. Colour is taken for sRGB where a DDS file does not say.
    pub fn format(&self) -> vk::Format {
        self.format
    }

    /// The width, height and depth of the first level.
    pub fn extent(&self) -> [u32; 3] {
        self.extent
    }

    /// The layers of its image, of which each cube has six.
    pub fn layers(&self) -> u32 {
        self.layers
    }

    /// Whether it is 1D, 2D, 3D or a cube map, and whether it is an array.
    pub fn view_type(&self) -> Shape {
        self.view_type
    }

    /// Where a view must take each component from, as for a grey texture in `R8_UNORM`.
    pub fn swizzle(&self) -> vk::ComponentMapping {
        self.swizzle
    }

    /// Whether the file says that its colours have been multiplied by their alpha.
    pub fn is_premultiplied(&self) -> bool {
        self.is_premultiplied
    }

    /// The mip levels, largest first, as [`Uploader::write_image`](crate::Uploader::write_image) takes them.
    pub fn levels(&self) -> Vec<&[u8]> {
        self.levels.iter().map(Vec::as_slice).collect()
    }
}

impl fmt::Debug for TextureFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { format, extent, layers, view_type, levels, .. } = self;
        write!(
            f,
            "a {view_type:?} texture of {extent:?} in {format:?}, with {layers} layers and {} levels",
            levels.len()
        )
    }
}
