//! 2D, array and cube textures.

#[cfg(feature = "image-files")]
mod files;
#[cfg(any(feature = "ktx2", feature = "dds"))]
mod stored;

use std::borrow::Cow;
use std::ops::Deref;

use half::f16;
use vk_base::vk::{self, Format, FormatFeatureFlags as Can, ImageUsageFlags as Usage, ImageViewType as Shape};
use vk_base::{Error, ErrorKind, Image, ImageView, Result};

use crate::image_file::{ColorEncoding, PixelFormat, Pixels};
use crate::{Uploader, formats};

/// An image for shaders to sample, in `SHADER_READ_ONLY_OPTIMAL`: the book's `texture2d`, `texture2dArray` and
/// `textureCube`. It dereferences to its [`ImageView`], and clones share it.
///
/// Its format can always be filtered, unless a KTX2 or DDS file names one that cannot. It is ready once its [`Uploader`] has submitted.
///
/// ```no_run
/// # use vk_plus::{Texture, Uploader, image_file::Pixels};
/// # fn make(uploader: &mut Uploader, sampler: &vk_base::Sampler) -> vk_base::Result<()> {
/// let red = Texture::builder().build(uploader, &Pixels::from_rgba8([1, 1], [255, 0, 0, 255])?)?;
/// let descriptor = vk_base::Descriptor::combined(&red, sampler);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Texture(ImageView);

impl Texture {
    /// Starts to describe a texture. By default it holds colour, and has every mip level.
    pub fn builder() -> TextureBuilder {
        TextureBuilder { encoding: None, has_mipmaps: true, premultiplies: false, is_half: false }
    }
}

impl From<Texture> for ImageView {
    fn from(texture: Texture) -> Self {
        texture.0
    }
}

impl Deref for Texture {
    type Target = ImageView;

    fn deref(&self) -> &ImageView {
        &self.0
    }
}

/// The options of a [`Texture`].
#[derive(Clone, Debug)]
#[must_use]
pub struct TextureBuilder {
    encoding: Option<ColorEncoding>,
    has_mipmaps: bool,
    premultiplies: bool,
    is_half: bool,
}

impl TextureBuilder {
    /// How the values relate to light. The default is sRGB for integers and linear for floats.
    /// Normal maps and other data are [`ColorEncoding::Linear`].
    pub fn encoding(self, encoding: ColorEncoding) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Keeps only the first mip level.
    pub fn without_mipmaps(self) -> Self {
        Self { has_mipmaps: false, ..self }
    }

    /// Multiplies colours by their alpha, in linear light, for `Blend::PREMULTIPLIED_ALPHA`.
    pub fn premultiply_alpha(self) -> Self {
        Self { premultiplies: true, ..self }
    }

    /// Stores pixels of more than 8 bits as 16-bit floats, as a device does that can filter nothing wider.
    pub fn half_float(self) -> Self {
        Self { is_half: true, ..self }
    }

    /// Creates a 2D texture.
    #[track_caller]
    pub fn build(&self, uploader: &mut Uploader, pixels: &Pixels) -> Result<Texture> {
        self.create(uploader, std::slice::from_ref(pixels), Shape::TYPE_2D)
    }

    /// Creates an array texture from layers of one size and type. [`Pixels::tiles`] cuts them from an atlas.
    #[track_caller]
    pub fn build_array(&self, uploader: &mut Uploader, layers: &[Pixels]) -> Result<Texture> {
        self.create(uploader, layers, Shape::TYPE_2D_ARRAY)
    }

    /// Creates a cube map from the square faces +X, -X, +Y, -Y, +Z and -Z, as [`Pixels::cube_faces`] cuts them.
    #[track_caller]
    pub fn build_cube(&self, uploader: &mut Uploader, faces: &[Pixels; 6]) -> Result<Texture> {
        self.create(uploader, faces, Shape::CUBE)
    }

    #[track_caller]
    fn create(&self, uploader: &mut Uploader, layers: &[Pixels], shape: Shape) -> Result<Texture> {
        let first = common_shape(layers)?;
        let is_float = first.format() == PixelFormat::Rgba32Float;
        let encoding = self.encoding.unwrap_or(if is_float { ColorEncoding::Linear } else { ColorEncoding::Srgb });
        let needs = Can::SAMPLED_IMAGE_FILTER_LINEAR | Can::BLIT_SRC | Can::BLIT_DST;
        let format = formats::first_supported(self.candidates(first.format(), encoding), needs)?;

        let usage = Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let image = Image::builder(format, first.extent(), usage).layers(layers.len().try_into().unwrap_or(u32::MAX));
        let image = if shape == Shape::CUBE { image.cube() } else { image };
        let image = if self.has_mipmaps { image.full_mip_chain() } else { image }.build()?;
        let view = ImageView::builder(&image).view_type(shape).build()?;

        let mut texels = self.texels(first, encoding, format);
        for layer in &layers[1..] {
            texels.to_mut().extend_from_slice(&self.texels(layer, encoding, format));
        }
        uploader.fill_texture(&image, &texels)?;
        Ok(Texture(view))
    }

    /// The formats that can hold the pixels, best first. Vulkan guarantees filtering and blits for the last.
    fn candidates(&self, pixels: PixelFormat, encoding: ColorEncoding) -> &'static [vk::Format] {
        match (pixels, encoding) {
            (PixelFormat::Rgba8, ColorEncoding::Srgb) => &[Format::R8G8B8A8_SRGB],
            (PixelFormat::Rgba8, ColorEncoding::Linear) => &[Format::R8G8B8A8_UNORM],
            _ if self.is_half => &[Format::R16G16B16A16_SFLOAT],
            (PixelFormat::Rgba16, ColorEncoding::Linear) => {
                &[Format::R16G16B16A16_UNORM, Format::R32G32B32A32_SFLOAT, Format::R16G16B16A16_SFLOAT]
            }
            _ => &[Format::R32G32B32A32_SFLOAT, Format::R16G16B16A16_SFLOAT],
        }
    }

    fn texels<'a>(&self, pixels: &'a Pixels, mut encoding: ColorEncoding, format: Format) -> Cow<'a, [u8]> {
        let mut pixels = Cow::Borrowed(pixels);
        let is_linear_float = pixels.format() == PixelFormat::Rgba32Float && encoding == ColorEncoding::Linear;
        if matches!(format, Format::R32G32B32A32_SFLOAT | Format::R16G16B16A16_SFLOAT) && !is_linear_float {
            (pixels, encoding) = (Cow::Owned(pixels.to_linear_float(encoding)), ColorEncoding::Linear);
        }
        if self.premultiplies {
            pixels.to_mut().premultiply_alpha(encoding);
        }
        if let Some(floats) = pixels.as_rgba32_float().filter(|_| format == Format::R16G16B16A16_SFLOAT) {
            // An infinite texel would spread through every mip level.
            let narrow = |value: &f32| f16::from_f32(value.clamp(f16::MIN.into(), f16::MAX.into())).to_ne_bytes();
            return floats.as_flattened().iter().flat_map(narrow).collect();
        }
        match pixels {
            Cow::Borrowed(pixels) => pixels.as_bytes().into(),
            Cow::Owned(pixels) => pixels.as_bytes().to_vec().into(),
        }
    }
}

/// The first layer, if all the others are like it.
#[track_caller]
fn common_shape(layers: &[Pixels]) -> Result<&Pixels> {
    let differs = |layer: &Pixels| (layer.extent(), layer.format()) != (layers[0].extent(), layers[0].format());
    let problem = match (layers.first(), layers.iter().position(differs)) {
        (Some(first), None) => return Ok(first),
        (Some(first), Some(index)) => format!("layer {index} is {:?}, and layer 0 is {first:?}", layers[index]),
        (None, _) => "there are no layers".to_owned(),
    };
    Err(Error::new(ErrorKind::InvalidArgument, "create a texture", problem, "pass layers of one size and type"))
}
