//! Images, which own their memory.

use std::sync::Arc;

use ash::vk::{self, ImageCreateFlags as Create, ImageUsageFlags as Usage, SampleCountFlags as Samples};

use super::memory::Memory;
use crate::device::arguments::{lies_within, part_of, within_limit};
use crate::device::{Chain, Device, Feature, FormatInfo, Owned, Site, chain_door, create, object};
use crate::error::{Result, bail, ensure};
use crate::sync::{Presentable, may_be_alias, plain_layout};
use crate::tracking::{Aspects, Keep, ResourceInfo, Shared};

/// Texels in optimal tiling, with their memory. Clones share the image.
///
/// An image starts in the layout `UNDEFINED`. Later layouts are yours to arrange with barriers and render passes,
/// and the library checks them: see [`Barrier`](crate::Barrier).
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
/// let image = Image::builder(vk::Format::R8G8B8A8_SRGB, [256, 256], usage).full_mip_chain().build()?;
/// let view = ImageView::new(&image)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Image(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::Image>,
    pub shape: Shape,
    pub info: FormatInfo,
    pub features: vk::FormatFeatureFlags,
    /// Present on the images of a swapchain or of the headless ring.
    pub presentable: Option<Arc<Presentable>>,
    _memory: Option<Memory>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub kind: vk::ImageType,
    pub format: vk::Format,
    pub extent: [u32; 3],
    pub mip_levels: u32,
    pub layers: u32,
    pub samples: Samples,
    pub usage: Usage,
    pub flags: Create,
    pub is_concurrent: bool,
}

object!(Image(Inner), Image, expose);

/// The options of an [`Image`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ImageBuilder {
    shape: Shape,
    chain: Chain,
}

impl Shape {
    fn longest_mip_chain(&self) -> u32 {
        u32::BITS - self.extent.into_iter().max().unwrap_or(0).leading_zeros()
    }

    fn check(&self, device: &Device) -> Result<()> {
        let Self { kind, format, extent, mip_levels, layers, samples, usage, flags, .. } = *self;
        ensure!(!extent.contains(&0) && layers > 0 && mip_levels > 0, InvalidArgument,
            "the extent is {extent:?}, with {layers} layers and {mip_levels} mip levels"; "make each at least 1");
        ensure!(mip_levels <= self.longest_mip_chain(), InvalidArgument,
            "an extent of {extent:?} has {} mip levels, not {mip_levels}", self.longest_mip_chain();
            "use `full_mip_chain`");
        let attachments = Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT | Usage::INPUT_ATTACHMENT;
        let known = Usage::from_raw((Usage::INPUT_ATTACHMENT.as_raw() << 1) - 1);
        ensure!(!usage.is_empty() && known.contains(usage), InvalidArgument, "the usage is {usage:?}";
            "pass one or more of {known:?}");
        let is_only_attached =
            usage.intersects(attachments) && (attachments | Usage::TRANSIENT_ATTACHMENT).contains(usage);
        ensure!(!usage.contains(Usage::TRANSIENT_ATTACHMENT) || is_only_attached, InvalidArgument,
            "a transient image has the usage {usage:?}"; "give it attachment usages, and no others");
        let (is_2d, is_cube) = (kind == vk::ImageType::TYPE_2D, flags.contains(Create::CUBE_COMPATIBLE));
        ensure!(kind != vk::ImageType::TYPE_1D || extent[1] == 1, InvalidArgument,
            "a 1D image has the height {}", extent[1];
            "make it 1");
        ensure!(kind != vk::ImageType::TYPE_3D || layers == 1, InvalidArgument, "a 3D image has {layers} layers";
            "give it one");
        ensure!(!is_cube || (is_2d && extent[0] == extent[1] && layers >= 6), InvalidArgument,
            "a cube map has the extent {extent:?} and {layers} layers"; "make it square, with at least 6 layers");
        if samples != Samples::TYPE_1 {
            ensure!(is_2d && !is_cube && mip_levels == 1, InvalidArgument,
                "a multisampled image is not plain 2D with one mip level";
                "leave out mipmaps, depth and `cube`");
            device.need(
                usage.contains(Usage::STORAGE),
                Feature::ShaderStorageImageMultisample,
                "a multisampled storage image",
            )?;
            device.need(layers > 1, Feature::MultisampleArrayImage, "a multisampled array")?;
        }

        let (instance, physical) = (&device.instance.raw, device.profile.info.raw);
        // SAFETY: the format, usage and flags are core ones.
        let found = unsafe {
            instance.get_physical_device_image_format_properties(
                physical,
                format,
                kind,
                vk::ImageTiling::OPTIMAL,
                usage,
                flags,
            )
        };
        let most = match found {
            Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED) => bail!(Unsupported,
                "the device has no {kind:?} images of {format:?} with the usage {usage:?}";
                "choose another format, or ask for less; `GraphicsBase::format_properties` says what each can do"),
            other => other?,
        };
        let vk::Extent3D { width, height, depth } = most.max_extent;
        for (what, value, limit) in [
            ("the width", extent[0], width),
            ("the height", extent[1], height),
            ("the depth", extent[2], depth),
            ("the number of layers", layers, most.max_array_layers),
            ("the number of mip levels", mip_levels, most.max_mip_levels),
        ] {
            within_limit(what, value, limit, "for this format and usage")?;
        }
        if usage.intersects(attachments) {
            within_limit("the width", extent[0], device.limits().max_framebuffer_width, "maxFramebufferWidth")?;
            within_limit("the height", extent[1], device.limits().max_framebuffer_height, "maxFramebufferHeight")?;
        }
        ensure!(samples.as_raw().is_power_of_two() && most.sample_counts.contains(samples), Unsupported,
            "{format:?} has the sample counts {:?}, not {samples:?}", most.sample_counts; "choose one of them");
        // Some drivers compute sizes in 32 bits, so an impossible one must not reach them.
        let info = FormatInfo::known(format)?;
        let [across, down] = info.block_extent();
        let factors = [
            extent[0].div_ceil(across),
            extent[1].div_ceil(down),
            extent[2],
            layers,
            samples.as_raw(),
            info.block_size(),
        ];
        let size = factors.into_iter().fold(1_u64, |size, factor| size.saturating_mul(factor.into()));
        let limit = most.max_resource_size.min(device.profile.info.v11.max_memory_allocation_size);
        within_limit("the size in bytes", size, limit, "maxResourceSize")
    }
}

impl ImageBuilder {
    /// Makes the image one-dimensional. Its height must be 1.
    pub fn one_dimensional(mut self) -> Self {
        (self.shape.kind, self.shape.extent[2]) = (vk::ImageType::TYPE_1D, 1);
        self
    }

    /// Makes the image three-dimensional.
    pub fn depth(mut self, depth: u32) -> Self {
        (self.shape.kind, self.shape.extent[2]) = (vk::ImageType::TYPE_3D, depth);
        self
    }

    /// The number of mip levels. The default is 1.
    pub fn mip_levels(mut self, count: u32) -> Self {
        self.shape.mip_levels = count;
        self
    }

    /// Every mip level down to one texel, for the extent given so far.
    pub fn full_mip_chain(self) -> Self {
        let count = self.shape.longest_mip_chain();
        self.mip_levels(count)
    }

    /// The number of array layers. The default is 1.
    pub fn layers(mut self, count: u32) -> Self {
        self.shape.layers = count;
        self
    }

    /// Lets views see the image as a cube map, and gives it at least six layers.
    pub fn cube(mut self) -> Self {
        self.shape.flags |= Create::CUBE_COMPATIBLE;
        self.shape.layers = self.shape.layers.max(6);
        self
    }

    /// The samples per texel. The default is 1.
    pub fn samples(mut self, samples: Samples) -> Self {
        self.shape.samples = samples;
        self
    }

    /// Lets views use another uncompressed colour format of the same size, such as sRGB over UNORM.
    pub fn mutable_format(mut self) -> Self {
        self.shape.flags |= Create::MUTABLE_FORMAT;
        self
    }

    /// Lets every queue family use the image with no ownership transfer.
    pub fn concurrent(mut self) -> Self {
        self.shape.is_concurrent = true;
        self
    }

    chain_door!(push_next, ExtendsImageCreateInfo, "VkImageCreateInfo", chain);

    /// Creates the image. Its contents are undefined.
    #[track_caller]
    pub fn build(self) -> Result<Image> {
        create("create an image", |site| self.build_on(site, None))
    }

    pub(crate) fn build_on(mut self, site: &Site, presentable: Option<Arc<Presentable>>) -> Result<Image> {
        let (device, shape) = (&site.device, self.shape);
        FormatInfo::known(shape.format)?;
        shape.check(device)?;
        let ([width, height, depth], families) = (shape.extent, device.families());
        let mut info = vk::ImageCreateInfo::default()
            .flags(shape.flags)
            .image_type(shape.kind)
            .format(shape.format)
            .extent(vk::Extent3D { width, height, depth })
            .mip_levels(shape.mip_levels)
            .array_layers(shape.layers)
            .samples(shape.samples)
            .usage(shape.usage);
        if shape.is_concurrent && families.len() > 1 {
            info = info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&families);
        }
        info.p_next = self.chain.link(info.p_next);
        // SAFETY: `Shape::check` passed.
        let object = site.own(unsafe { device.raw.create_image(&info, None) }?);
        let memory = Memory::for_image(device, object.raw)?;
        self.assemble(object, presentable, Some(memory))
    }

    /// Wraps an image that a swapchain made to this description.
    pub(crate) fn adopt(self, site: &Site, raw: vk::Image, presentable: Arc<Presentable>) -> Result<Image> {
        self.assemble(site.own(raw).borrowed(), Some(presentable), None)
    }

    fn assemble(
        self,
        mut object: Owned<vk::Image>,
        presentable: Option<Arc<Presentable>>,
        memory: Option<Memory>,
    ) -> Result<Image> {
        let shape = self.shape;
        let (info, features) =
            (FormatInfo::known(shape.format)?, object.device.format_properties(shape.format).optimal_tiling_features);
        object.identity.resource = ResourceInfo {
            length: u64::from(shape.mip_levels) * u64::from(shape.layers),
            layers: shape.layers,
            aspects: Aspects::new(info.aspects()),
            is_presentable: presentable.is_some(),
            ..object.device.resource_info(object.raw, shape.is_concurrent)
        };
        Ok(Image(Shared::new(Inner { object, shape, info, features, presentable, _memory: memory })))
    }
}

impl Image {
    /// Starts to describe a 2D image.
    pub fn builder(format: vk::Format, [width, height]: [u32; 2], usage: Usage) -> ImageBuilder {
        let shape = Shape {
            kind: vk::ImageType::TYPE_2D,
            format,
            extent: [width, height, 1],
            mip_levels: 1,
            layers: 1,
            samples: Samples::TYPE_1,
            usage,
            flags: Create::empty(),
            is_concurrent: false,
        };
        ImageBuilder { shape, chain: Chain::default() }
    }

    /// Creates a 2D image with one mip level and one layer.
    #[track_caller]
    pub fn new(format: vk::Format, extent: [u32; 2], usage: Usage) -> Result<Self> {
        Self::builder(format, extent, usage).build()
    }

    /// The format of the texels.
    pub fn format(&self) -> vk::Format {
        self.0.shape.format
    }

    /// The width and height of the first mip level.
    pub fn extent(&self) -> [u32; 2] {
        [self.0.shape.extent[0], self.0.shape.extent[1]]
    }

    /// The width, height and depth of a mip level.
    pub fn mip_extent(&self, level: u32) -> [u32; 3] {
        self.0.shape.extent.map(|length| length.checked_shr(level).unwrap_or(0).max(1))
    }

    /// The number of mip levels.
    pub fn mip_levels(&self) -> u32 {
        self.0.shape.mip_levels
    }

    /// The number of array layers.
    pub fn layers(&self) -> u32 {
        self.0.shape.layers
    }

    /// The samples per texel.
    pub fn samples(&self) -> Samples {
        self.0.shape.samples
    }

    /// What the image may be used for.
    pub fn usage(&self) -> Usage {
        self.0.shape.usage
    }

    /// Every aspect, mip level and layer.
    #[inline]
    pub fn subresource_range(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.0.object.identity.resource.aspects.raw())
            .level_count(self.mip_levels())
            .layer_count(self.layers())
    }

    /// Every aspect and layer of one mip level, for a copy, blit or resolve.
    pub fn subresource_layers(&self, level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default()
            .aspect_mask(self.0.info.aspects())
            .mip_level(level)
            .layer_count(self.layers())
    }

    /// The opposite corners of a mip level, for a blit.
    pub fn corners(&self, level: u32) -> [vk::Offset3D; 2] {
        let [x, y, z] = self.mip_extent(level).map(|length| length as i32);
        [vk::Offset3D::default(), vk::Offset3D { x, y, z }]
    }

    /// A copy of a whole mip level to or from tightly packed texels at the start of a buffer.
    pub fn buffer_copy(&self, level: u32) -> vk::BufferImageCopy {
        let [width, height, depth] = self.mip_extent(level);
        vk::BufferImageCopy::default().image_subresource(self.subresource_layers(level)).image_extent(vk::Extent3D {
            width,
            height,
            depth,
        })
    }

    /// Says that an upload which has yet to be submitted will fill the image, as `vk_plus::Uploader` does.
    ///
    /// A submit that reads a subresource with no contents is then refused, until a command has written its last texel.
    pub fn expect_upload(&self) {
        let Owned { device, identity, .. } = &self.0.object;
        device.expect_upload(identity, 0..identity.resource.length);
    }

    /// [`BufferSlice::reserve_for_transfer`](crate::BufferSlice::reserve_for_transfer), for a whole image.
    #[inline]
    pub fn reserve_for_transfer(&self) -> bool {
        let Owned { device, identity, .. } = &self.0.object;
        device.reserve_for_transfer(identity, 0..identity.resource.length)
    }

    /// The queue family that owns one layer of a mip level, once the submits made so far have run.
    ///
    /// `None` if any family may use it: the device has only one, the image is concurrent, or no submit has used it.
    #[inline]
    pub fn owning_family(&self, level: u32, layer: u32) -> Option<u32> {
        let Owned { device, identity, .. } = &self.0.object;
        let place = u64::from(level) * u64::from(self.layers()) + u64::from(layer);
        super::owning_family(device, identity, place).filter(|_| layer < self.layers())
    }

    /// [`raw`](Self::raw), for the library itself.
    #[inline]
    pub(crate) fn handle(&self) -> vk::Image {
        self.0.object.raw
    }

    /// The one name by which the library knows a layout of this image.
    #[inline]
    pub(crate) fn plain_layout(&self, layout: vk::ImageLayout) -> vk::ImageLayout {
        if may_be_alias(layout) { plain_layout(layout, self.usage(), self.0.info.aspects()) } else { layout }
    }

    pub(crate) fn expose(&self) {
        self.0.object.identity.resource.expose();
    }

    /// Checks that the image is this device's, and keeps its handle valid while the result lives.
    #[inline]
    pub(crate) fn pin(&self, device: &Device) -> Result<Option<Keep>> {
        self.0.object.belongs_to(device)?;
        self.0.presentable.as_ref().map(|image| image.pin()).transpose()
    }

    #[inline]
    pub(crate) fn check_usage(&self, usage: Usage) -> Result<()> {
        ensure!(self.usage().contains(usage), InvalidArgument,
            "{self:?} has the usage {:?}, without {usage:?}", self.usage();
            "add `vk::ImageUsageFlags::{usage:?}` when you create it; a swapchain takes it from `require_image_usage`");
        Ok(())
    }

    /// Checks a range that must not be empty, and returns it with the `REMAINING` counts worked out.
    pub(crate) fn check_range(&self, range: vk::ImageSubresourceRange) -> Result<vk::ImageSubresourceRange> {
        self.check_range_by(range, |range, all, units| part_of(range, all, units, &self.0.object))
    }

    /// [`check_range`](Self::check_range), for a use that can do nothing. `None` if the range is empty.
    pub(crate) fn check_maybe_empty(
        &self,
        range: vk::ImageSubresourceRange,
    ) -> Result<Option<vk::ImageSubresourceRange>> {
        let range = self.check_range_by(range, |range, all, units| lies_within(range, all, units, &self.0.object))?;
        Ok((range.level_count > 0 && range.layer_count > 0).then_some(range))
    }

    #[inline]
    fn check_range_by(
        &self,
        range: vk::ImageSubresourceRange,
        check: impl Fn(&std::ops::Range<u64>, u64, &str) -> Result<()>,
    ) -> Result<vk::ImageSubresourceRange> {
        let (aspects, has) = (range.aspect_mask, self.0.info.aspects());
        ensure!(!aspects.is_empty() && has.contains(aspects), InvalidArgument,
            "{self:?} has the aspects {has:?}, not {aspects:?}";
            "name aspects of its format");
        let count = |first: u32, count: u32, all: u32, units| {
            let count = if count == vk::REMAINING_MIP_LEVELS { all.saturating_sub(first) } else { count };
            check(&(first.into()..u64::from(first) + u64::from(count)), all.into(), units).map(|()| count)
        };
        Ok(range
            .level_count(count(range.base_mip_level, range.level_count, self.mip_levels(), "mip levels")?)
            .layer_count(count(range.base_array_layer, range.layer_count, self.layers(), "layers")?))
    }
}
