//! What one descriptor points at, and the rules that it must meet.

use std::ops::Range;

use ash::vk::{self, BufferUsageFlags, DescriptorType as Kind, ImageLayout as Layout, ImageUsageFlags};

use super::reflect::Resource;
use super::rules::check_texel_format;
use crate::device::arguments::{aligned, within_limit};
use crate::device::{Device, Feature, Numeric};
use crate::error::{Result, bail, ensure};
use crate::resource::{Buffer, BufferSlice, BufferView, ImageView, Sampler};
use crate::sync::check_layout;
use crate::tracking::Keep;

/// A resource to write into a [`DescriptorSet`](super::DescriptorSet). The binding's type says how it is used.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(set: &DescriptorSet, uniforms: &Buffer, view: &ImageView) -> Result<()> {
/// set.write(0, Descriptor::buffer(uniforms.slice(..64)))?;
/// set.write(1, Descriptor::combined(view, &Sampler::new()?))?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Descriptor {
    pub(super) buffer: Option<(Buffer, Range<u64>)>,
    pub(super) texels: Option<BufferView>,
    pub(crate) view: Option<ImageView>,
    pub(super) sampler: Option<Sampler>,
    layout: Option<Layout>,
    pub(super) is_independent: bool,
}

impl Descriptor {
    const NOTHING: Self =
        Self { buffer: None, texels: None, view: None, sampler: None, layout: None, is_independent: false };

    /// A uniform or storage buffer. For a dynamic binding, pass the slice that offset 0 should see.
    pub fn buffer<'a>(slice: impl Into<BufferSlice<'a>>) -> Self {
        let slice = slice.into();
        Self { buffer: Some((slice.buffer().clone(), slice.range())), ..Self::NOTHING }
    }

    /// A uniform or storage texel buffer.
    pub fn texel_buffer(view: &BufferView) -> Self {
        Self { texels: Some(view.clone()), ..Self::NOTHING }
    }

    /// A sampled image, a storage image or an input attachment.
    #[inline]
    pub fn image(view: &ImageView) -> Self {
        Self { view: Some(view.clone()), ..Self::NOTHING }
    }

    /// A sampler on its own.
    pub fn sampler(sampler: &Sampler) -> Self {
        Self { sampler: Some(sampler.clone()), ..Self::NOTHING }
    }

    /// A combined image sampler.
    #[inline]
    pub fn combined(view: &ImageView, sampler: &Sampler) -> Self {
        Self { view: Some(view.clone()), sampler: Some(sampler.clone()), ..Self::NOTHING }
    }

    /// The layout that the image will be in. The default is `GENERAL` for a storage image, and
    /// `SHADER_READ_ONLY_OPTIMAL` otherwise.
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout: Some(layout), ..self }
    }

    /// Says that the draws and dispatches which reach a storage buffer or image through such descriptors do not
    /// race, as when each writes its own part or all use atomics. They then need no barrier between them.
    pub fn independent(self) -> Self {
        Self { is_independent: true, ..self }
    }

    #[inline]
    pub(super) fn layout_as(&self, kind: Kind) -> Layout {
        self.layout.unwrap_or(if kind == Kind::STORAGE_IMAGE {
            Layout::GENERAL
        } else {
            Layout::SHADER_READ_ONLY_OPTIMAL
        })
    }

    /// The buffer and the bytes of it that a shader can reach.
    #[inline]
    pub(crate) fn bytes(&self) -> Option<(&Buffer, Range<u64>)> {
        let texels = self.texels.as_ref().map(|view| (view.buffer(), view.0.bytes.clone()));
        texels.or(self.buffer.as_ref().map(|(buffer, bytes)| (buffer, bytes.clone())))
    }

    /// Checks that this can be a descriptor of `kind`, and pins a swapchain image while it is written.
    #[inline]
    pub(super) fn check(&self, device: &Device, kind: Kind) -> Result<Option<Keep>> {
        if let Some(sampler) = &self.sampler {
            sampler.0.object.belongs_to(device)?;
            device.need(sampler.0.compares, Feature::MutableComparisonSamplers, "a comparison sampler")?;
        }
        let (uniform, storage) = (BufferUsageFlags::UNIFORM_BUFFER, BufferUsageFlags::STORAGE_BUFFER);
        match (kind, &self.buffer, &self.texels, &self.view, &self.sampler) {
            (Kind::SAMPLER, _, _, None, Some(_)) => Ok(None),
            (Kind::COMBINED_IMAGE_SAMPLER, _, _, Some(view), Some(_))
            | (Kind::SAMPLED_IMAGE, _, _, Some(view), None) => {
                self.check_image(device, view, kind, ImageUsageFlags::SAMPLED)
            }
            (Kind::STORAGE_IMAGE, _, _, Some(view), None) => {
                self.check_image(device, view, kind, ImageUsageFlags::STORAGE)
            }
            (Kind::INPUT_ATTACHMENT, _, _, Some(view), None) => {
                self.check_image(device, view, kind, ImageUsageFlags::INPUT_ATTACHMENT)
            }
            (Kind::UNIFORM_TEXEL_BUFFER, _, Some(view), ..) => {
                check_texels(device, view, BufferUsageFlags::UNIFORM_TEXEL_BUFFER)
            }
            (Kind::STORAGE_TEXEL_BUFFER, _, Some(view), ..) => {
                check_texels(device, view, BufferUsageFlags::STORAGE_TEXEL_BUFFER)
            }
            (Kind::UNIFORM_BUFFER | Kind::UNIFORM_BUFFER_DYNAMIC, Some(buffer), ..) => {
                check_buffer(device, buffer, uniform)
            }
            (Kind::STORAGE_BUFFER | Kind::STORAGE_BUFFER_DYNAMIC, Some(buffer), ..) => {
                check_buffer(device, buffer, storage)
            }
            _ => bail!(InvalidArgument, "the binding takes a {kind:?}, and the descriptor is something else";
                "use the constructor of `Descriptor` for that type"),
        }
    }

    #[inline]
    fn check_image(
        &self,
        device: &Device,
        view: &ImageView,
        kind: Kind,
        usage: ImageUsageFlags,
    ) -> Result<Option<Keep>> {
        let (pin, layout) = (view.image().pin(device)?, self.layout_as(kind));
        view.check_usage(usage)?;
        ensure!(view.0.range.aspect_mask.as_raw().is_power_of_two(), InvalidArgument,
            "{view:?} sees both depth and stencil";
            "make a view of one of them with `aspects`");
        let is_sampled = usage == ImageUsageFlags::SAMPLED;
        ensure!(is_sampled || !view.0.is_swizzled, InvalidArgument,
            "{view:?} has a swizzle, which a {kind:?} cannot have";
            "use a plain view");
        let readable = [Layout::GENERAL, Layout::SHADER_READ_ONLY_OPTIMAL, Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL];
        let allowed = if kind == Kind::STORAGE_IMAGE { &readable[..1] } else { &readable };
        ensure!(allowed.contains(&layout), InvalidArgument, "a {kind:?} cannot be in the layout {layout:?}";
            "use one of {allowed:?}");
        check_layout(layout, view.image().usage(), view.image().0.object.identity.resource.aspects.raw())?;
        if let Some(sampler) = self.sampler.as_ref().filter(|sampler| sampler.0.is_linear && !sampler.0.compares) {
            let remedy = if view.0.range.aspect_mask == vk::ImageAspectFlags::DEPTH {
                "for a shadow sampler, use `Sampler::builder().compare(..)`; to read the depth itself, `.nearest()`"
            } else {
                "use `Sampler::builder().nearest()`"
            };
            ensure!(view.0.features.contains(vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR), Unsupported,
                "{sampler:?} filters linearly, which the device cannot do for {:?}", view.format(); "{remedy}");
        }
        Ok(pin)
    }

    /// Checks the descriptor against what a shader declares for its binding.
    pub(super) fn suits(&self, resource: &Resource) -> Result<()> {
        let Resource { name, set, binding, min_bytes, texels: needs, .. } = resource;
        if resource.kind == Kind::SAMPLER {
            return Ok(());
        }
        let place = format_args!("`{name}` (set {set}, binding {binding})");
        if let Some((buffer, bytes)) = &self.buffer {
            ensure!(bytes.end - bytes.start >= *min_bytes, Shader,
                "{place} has {min_bytes} bytes, but it is given {} of {buffer:?}", bytes.end - bytes.start;
                "write a larger range, and mind the padding of std140 and std430");
        }
        if let Some(view) = &self.view {
            let kind = view.0.kind;
            ensure!(needs.view.is_none_or(|needed| needed == kind), Shader,
                "{place} is a {:?}, but {view:?} is a {kind:?}", needs.view.unwrap_or(kind);
                "set the view's `view_type`, or change the shader");
            let samples = view.image().samples();
            ensure!(needs.is_multisampled == (samples != vk::SampleCountFlags::TYPE_1), Shader,
                "{place} and {view:?}, which has the samples {samples:?}, disagree on multisampling";
                "use an `MS` type only for multisampled images");
            ensure!(needs.compares != Some(true) || view.0.range.aspect_mask == vk::ImageAspectFlags::DEPTH, Shader,
                "{place} is a shadow sampler, but {view:?} holds no depth"; "give it a depth view");
            let sampler = self.sampler.as_ref().filter(|_| resource.kind == Kind::COMBINED_IMAGE_SAMPLER);
            ensure!(sampler.zip(needs.compares).is_none_or(|(sampler, compares)| sampler.0.compares == compares),
                Shader,
                "{place} and its sampler disagree on depth comparison";
                "use `Sampler::builder().compare(..)` for shadow samplers, and only for them");
        }
        let image = self.view.as_ref().map(|view| {
            let is_stencil = view.0.range.aspect_mask == vk::ImageAspectFlags::STENCIL;
            (&view.0.object.device, view.format(), if is_stencil { Numeric::Uint } else { view.0.info.numeric })
        });
        let texels = self.texels.as_ref().map(|view| (&view.0.object.device, view.format(), view.0.info.numeric));
        if let Some((device, format, numeric)) = image.or(texels) {
            ensure!(needs.numeric.is_none_or(|needed| needed == numeric), Shader,
                "{place} does not read {numeric:?} values, as {format:?} holds";
                "use the `i` or `u` types for integer formats, and only for them");
            ensure!(needs.format.is_none_or(|needed| needed == format), Shader,
                "{place} is declared as {:?}, but it is given {format:?}", needs.format.unwrap_or(format);
                "make the formats agree");
            check_texel_format(device, resource, format)?;
        }
        Ok(())
    }
}

fn check_texels(device: &Device, view: &BufferView, usage: BufferUsageFlags) -> Result<Option<Keep>> {
    BufferSlice::from(view.buffer()).check(device, usage).map(|_| None)
}

fn check_buffer(
    device: &Device,
    (buffer, bytes): &(Buffer, Range<u64>),
    usage: BufferUsageFlags,
) -> Result<Option<Keep>> {
    buffer.slice(bytes.clone()).check(device, usage)?;
    let limits = device.limits();
    let (alignment, most, name) = match usage {
        BufferUsageFlags::UNIFORM_BUFFER => {
            (limits.min_uniform_buffer_offset_alignment, limits.max_uniform_buffer_range, "maxUniformBufferRange")
        }
        _ => (limits.min_storage_buffer_offset_alignment, limits.max_storage_buffer_range, "maxStorageBufferRange"),
    };
    aligned("the start of the range", bytes.start, alignment)?;
    within_limit("the size of the range", bytes.end - bytes.start, most.into(), name).map(|()| None)
}
