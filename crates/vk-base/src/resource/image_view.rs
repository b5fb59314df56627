//! Image views.

use std::ops::Range;

use ash::vk::{self, FormatFeatureFlags as Can, ImageUsageFlags as Usage, ImageViewType as View};

use super::Image;
use crate::device::arguments::in_range;
use crate::device::{Feature, FormatInfo, Owned, Site, create, object};
use crate::error::{Result, ensure};
use crate::tracking::{Part, Shared};

/// Some mip levels and layers of an [`Image`], as a shader or a render pass sees them. Clones share the view.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(cube: &Image) -> Result<()> {
/// let whole = ImageView::new(cube)?;
/// let one_face = ImageView::builder(cube).layers(2..3).mip_levels(0..1).build()?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct ImageView(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::ImageView>,
    pub image: Image,
    pub kind: View,
    pub format: vk::Format,
    pub info: FormatInfo,
    pub features: Can,
    /// The usages of the image that the view's format supports.
    pub usage: Usage,
    pub range: vk::ImageSubresourceRange,
    /// Its subresources as places of the image, if they lie together.
    pub only_range: Option<Range<u64>>,
    /// That of its first mip level.
    extent: [u32; 2],
    pub is_swizzled: bool,
    /// Whether any sampler that does not compare can read it, and it is no swapchain image's.
    pub is_plain_texture: bool,
}

object!(ImageView(Inner), ImageView, expose);

/// The options of an [`ImageView`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ImageViewBuilder<'a> {
    image: &'a Image,
    kind: Option<View>,
    format: vk::Format,
    range: vk::ImageSubresourceRange,
    swizzle: vk::ComponentMapping,
}

/// The bits of each of R, G, B and A in a plain colour format, from its name.
fn component_bits(format: vk::Format) -> [Option<u8>; 4] {
    let name = format!("{format:?}");
    let components = name.split('_').next().unwrap_or_default();
    ['R', 'G', 'B', 'A'].map(|letter| components.split_once(letter)?.1.split(char::is_alphabetic).next()?.parse().ok())
}

impl ImageViewBuilder<'_> {
    /// How shaders see the view. The default follows the image: a cube map for six layers of a cube image, and an
    /// array for several layers.
    pub fn view_type(self, kind: View) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Another format than the image's, which must then have been made with `mutable_format`. The view keeps
    /// those of the image's usages that this format supports, so a storage image can be sampled as sRGB.
    pub fn format(self, format: vk::Format) -> Self {
        Self { format, ..self }
    }

    /// The aspects to see. A shader can read depth or stencil, but not both through one view.
    pub fn aspects(self, aspects: vk::ImageAspectFlags) -> Self {
        Self { range: self.range.aspect_mask(aspects), ..self }
    }

    /// The mip levels to see. The default is all.
    pub fn mip_levels(self, levels: Range<u32>) -> Self {
        Self { range: self.range.base_mip_level(levels.start).level_count(levels.len() as u32), ..self }
    }

    /// The layers to see. The default is all.
    pub fn layers(self, layers: Range<u32>) -> Self {
        Self { range: self.range.base_array_layer(layers.start).layer_count(layers.len() as u32), ..self }
    }

    /// Where each component comes from when the view is sampled.
    pub fn swizzle(self, swizzle: vk::ComponentMapping) -> Self {
        Self { swizzle, ..self }
    }

    /// Creates the view.
    #[track_caller]
    pub fn build(self) -> Result<ImageView> {
        create("create an image view", |site| self.build_on(site))
    }

    fn check_kind(&self, layers: u32) -> Result<View> {
        let (image, shape) = (self.image, &self.image.0.shape);
        let is_cube = shape.flags.contains(vk::ImageCreateFlags::CUBE_COMPATIBLE);
        let possible: &[(View, bool)] = match shape.kind {
            vk::ImageType::TYPE_1D => &[(View::TYPE_1D, layers == 1), (View::TYPE_1D_ARRAY, true)],
            vk::ImageType::TYPE_3D => &[(View::TYPE_3D, true)],
            _ => &[
                (View::TYPE_2D, layers == 1),
                (View::CUBE, is_cube && layers == 6),
                (View::CUBE_ARRAY, is_cube && layers.is_multiple_of(6)),
                (View::TYPE_2D_ARRAY, true),
            ],
        };
        let possible: Vec<_> = possible.iter().filter(|(_, fits)| *fits).map(|(kind, _)| *kind).collect();
        let kind = self.kind.unwrap_or(possible[0]);
        ensure!(possible.contains(&kind), InvalidArgument, "{layers} layers of {image:?} cannot be seen as {kind:?}";
            "use one of {possible:?}");
        Ok(kind)
    }

    pub(crate) fn build_on(self, site: &Site) -> Result<ImageView> {
        let Self { image, format, swizzle, .. } = self;
        let (device, mut usage) = (&site.device, image.usage());
        let _pin = image.pin(device)?;
        let range = image.check_range(self.range)?;
        let kind = self.check_kind(range.layer_count)?;
        device.need(kind == View::CUBE_ARRAY, Feature::ImageCubeArray, "a cube map array")?;
        ensure!(!(Usage::TRANSFER_SRC | Usage::TRANSFER_DST).contains(usage), InvalidArgument,
            "{image:?} has only the usage {usage:?}, which needs no view";
            "add a sampled, storage or attachment usage");

        let (info, own) = (FormatInfo::known(format)?, image.0.info);
        let is_plain = |info: FormatInfo| info.is_color() && !info.is_compressed();
        let is_mutable = image.0.shape.flags.contains(vk::ImageCreateFlags::MUTABLE_FORMAT);
        ensure!(format == image.format()
                || (is_mutable && is_plain(info) && is_plain(own) && info.block_size() == own.block_size()),
            InvalidArgument,
            "{image:?} is {:?}, and cannot be seen as {format:?}", image.format();
            "create it with `mutable_format`, and use an uncompressed colour format of the same size");
        device.need(
            format != image.format() && component_bits(format) != component_bits(image.format()),
            Feature::ImageViewFormatReinterpretation,
            "a view with other components",
        )?;
        let features = device.format_properties(format).optimal_tiling_features;
        for (flag, needed) in [
            (Usage::SAMPLED, Can::SAMPLED_IMAGE),
            (Usage::STORAGE, Can::STORAGE_IMAGE),
            (Usage::COLOR_ATTACHMENT, Can::COLOR_ATTACHMENT),
            (Usage::DEPTH_STENCIL_ATTACHMENT, Can::DEPTH_STENCIL_ATTACHMENT),
            (Usage::INPUT_ATTACHMENT, info.attachment_feature()),
        ] {
            if !features.contains(needed) {
                usage &= !flag;
            }
        }
        ensure!(!(Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::TRANSIENT_ATTACHMENT).contains(usage), Unsupported,
            "the device cannot use {format:?} for any of the image's usages {:?}", image.usage();
            "choose another format");

        use vk::ComponentSwizzle as From;
        let mut is_swizzled = false;
        for (source, itself) in [(swizzle.r, From::R), (swizzle.g, From::G), (swizzle.b, From::B), (swizzle.a, From::A)]
        {
            in_range(source, From::IDENTITY, From::A)?;
            is_swizzled |= source != From::IDENTITY && source != itself;
        }
        device.need(is_swizzled, Feature::ImageViewFormatSwizzle, "a swizzle")?;

        let mut narrowed = vk::ImageViewUsageCreateInfo::default().usage(usage);
        let mut raw = vk::ImageViewCreateInfo::default()
            .image(image.handle())
            .view_type(kind)
            .format(format)
            .components(swizzle)
            .subresource_range(range);
        if usage != image.usage() {
            raw = raw.push_next(&mut narrowed);
        }
        // SAFETY: the image is pinned, and the type, format, range and swizzle were checked against it.
        let object = site.own(unsafe { device.raw.create_image_view(&raw, None) }?);
        let (mut ranges, [width, height, _]) =
            (Part::of_image(&range).ranges(image.layers()), image.mip_extent(range.base_mip_level));
        Ok(ImageView(Shared::new(Inner {
            object,
            image: image.clone(),
            kind,
            format,
            info,
            features,
            usage,
            range,
            only_range: ranges.next().filter(|_| ranges.next().is_none()),
            extent: [width, height],
            is_swizzled,
            is_plain_texture: usage.contains(Usage::SAMPLED)
                && range.aspect_mask == vk::ImageAspectFlags::COLOR
                && features.contains(Can::SAMPLED_IMAGE_FILTER_LINEAR)
                && image.0.presentable.is_none(),
        })))
    }
}

impl ImageView {
    /// Starts to describe a view of the whole image.
    pub fn builder(image: &Image) -> ImageViewBuilder<'_> {
        ImageViewBuilder {
            image,
            kind: None,
            format: image.format(),
            range: image.subresource_range(),
            swizzle: Default::default(),
        }
    }

    /// Creates a view of the whole image.
    #[track_caller]
    pub fn new(image: &Image) -> Result<Self> {
        Self::builder(image).build()
    }

    /// The image that the view looks at.
    pub fn image(&self) -> &Image {
        &self.0.image
    }

    /// The format that the view gives the texels.
    pub fn format(&self) -> vk::Format {
        self.0.format
    }

    /// The width and height of the view's first mip level.
    #[inline]
    pub fn extent(&self) -> [u32; 2] {
        self.0.extent
    }

    /// [`raw`](Self::raw), for the library itself.
    #[inline]
    pub(crate) fn handle(&self) -> vk::ImageView {
        self.0.object.raw
    }

    pub(crate) fn expose(&self) {
        self.0.image.expose();
    }

    /// The subresources that it sees, as places of its image.
    #[inline]
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        Part::of_image(&self.0.range).ranges(self.0.image.layers())
    }

    #[inline]
    pub(crate) fn check_usage(&self, usage: Usage) -> Result<()> {
        self.0.image.check_usage(usage)?;
        ensure!(self.0.usage.contains(usage), Unsupported,
            "the device cannot use {:?}, the format of {self:?}, as {usage:?}", self.0.format;
            "use a view of the image's own format");
        Ok(())
    }

    /// Checks that a pass can use the view as an attachment with `usage`.
    pub(crate) fn check_attachment(&self, usage: Usage) -> Result<()> {
        self.check_usage(usage)?;
        ensure!(self.0.range.level_count == 1 && !self.0.is_swizzled && self.0.kind != View::TYPE_3D, InvalidArgument,
            "{self:?} has several mip levels, a swizzle or three dimensions, so it cannot be an attachment";
            "make a plain view of one mip level");
        Ok(())
    }

    /// Whether the two views share any texel.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let (a, b) = (&self.0.range, &other.0.range);
        let meet = |a: u32, a_count: u32, b: u32, b_count: u32| a < b + b_count && b < a + a_count;
        self.0.image.0.is(&other.0.image.0)
            && meet(a.base_mip_level, a.level_count, b.base_mip_level, b.level_count)
            && meet(a.base_array_layer, a.layer_count, b.base_array_layer, b.layer_count)
    }
}
