//! One write to a descriptor set, and the rules that it must meet.

use ash::vk::{self, BufferUsageFlags, DescriptorType as Kind, ImageLayout as Layout, ImageUsageFlags};

use crate::device::arguments::{aligned, within_limit};
use crate::device::{Device, Feature};
use crate::error::{Error, Result, bail, ensure, fault};
use crate::resource::{BufferSlice, BufferView, Image, ImageView, Sampler};
use crate::sync::check_layout;
use crate::tracking::Keep;

/// A place in a set and the resource to put there, for [`DescriptorSet::update`](super::DescriptorSet::update).
///
/// It is Vulkan's `VkWriteDescriptorSet` for one descriptor. Unlike a [`Descriptor`](super::Descriptor) it only borrows.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(set: &DescriptorSet, uniforms: &Buffer, view: &ImageView, sampler: &Sampler) -> Result<()> {
/// set.update(&[DescriptorWrite::buffer(0, uniforms), DescriptorWrite::combined(1, view, sampler).element(2)])
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct DescriptorWrite<'a> {
    pub(super) binding: u32,
    pub(super) element: u32,
    pub(super) buffer: Option<BufferSlice<'a>>,
    pub(super) texels: Option<&'a BufferView>,
    pub(super) view: Option<&'a ImageView>,
    pub(super) sampler: Option<&'a Sampler>,
    pub(super) layout: Option<Layout>,
    pub(super) is_independent: bool,
    /// With its memory in `buffer`.
    #[cfg(feature = "ray-tracing")]
    pub(super) structure: Option<&'a crate::resource::AccelerationStructure>,
}

/// The layout that a descriptor has if the program names none.
#[inline]
pub(super) fn default_layout(kind: Kind) -> Layout {
    if kind == Kind::STORAGE_IMAGE { Layout::GENERAL } else { Layout::SHADER_READ_ONLY_OPTIMAL }
}

impl<'a> DescriptorWrite<'a> {
    #[inline]
    fn nothing(binding: u32) -> Self {
        Self {
            binding,
            element: 0,
            buffer: None,
            texels: None,
            view: None,
            sampler: None,
            layout: None,
            is_independent: false,
            #[cfg(feature = "ray-tracing")]
            structure: None,
        }
    }

    /// A uniform or storage buffer. For a dynamic binding, pass the slice that offset 0 should see.
    #[inline]
    pub fn buffer(binding: u32, slice: impl Into<BufferSlice<'a>>) -> Self {
        Self { buffer: Some(slice.into()), ..Self::nothing(binding) }
    }

    /// A uniform or storage texel buffer.
    #[inline]
    pub fn texel_buffer(binding: u32, view: &'a BufferView) -> Self {
        Self { texels: Some(view), ..Self::nothing(binding) }
    }

    /// A sampled image, a storage image or an input attachment.
    #[inline]
    pub fn image(binding: u32, view: &'a ImageView) -> Self {
        Self { view: Some(view), ..Self::nothing(binding) }
    }

    /// A sampler on its own.
    #[inline]
    pub fn sampler(binding: u32, sampler: &'a Sampler) -> Self {
        Self { sampler: Some(sampler), ..Self::nothing(binding) }
    }

    /// A combined image sampler.
    #[inline]
    pub fn combined(binding: u32, view: &'a ImageView, sampler: &'a Sampler) -> Self {
        Self { view: Some(view), sampler: Some(sampler), ..Self::nothing(binding) }
    }

    /// A top-level acceleration structure.
    #[cfg(feature = "ray-tracing")]
    #[inline]
    pub fn acceleration_structure(binding: u32, top_level: &'a crate::resource::AccelerationStructure) -> Self {
        Self { structure: Some(top_level), ..Self::buffer(binding, top_level) }
    }

    /// The element of an array binding. The default is 0.
    #[inline]
    pub fn element(self, element: u32) -> Self {
        Self { element, ..self }
    }

    /// As [`Descriptor::layout`](super::Descriptor::layout).
    #[inline]
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout: Some(self.view.map_or(layout, |view| view.image().plain_layout(layout))), ..self }
    }

    /// As [`Descriptor::independent`](super::Descriptor::independent).
    #[inline]
    pub fn independent(self) -> Self {
        Self { is_independent: true, ..self }
    }

    #[inline]
    pub(super) fn layout_as(&self, kind: Kind) -> Layout {
        self.layout.unwrap_or(default_layout(kind))
    }

    #[inline]
    pub(crate) fn swapchain_image(&self) -> Option<&'a Image> {
        self.view.map(ImageView::image).filter(|image| image.0.presentable.is_some())
    }

    /// Whether it is a texture that plainly passes [`check`](Self::check), as most descriptors are.
    #[inline(always)]
    pub(super) fn is_plain_texture(&self, device: &Device, kind: Kind) -> bool {
        let (Kind::COMBINED_IMAGE_SAMPLER, Some(view), Some(sampler), None) =
            (kind, self.view, self.sampler, self.layout)
        else {
            return false;
        };
        view.0.is_plain_texture
            && !sampler.0.compares
            && std::ptr::eq(&*view.0.object.device, device)
            && std::ptr::eq(&*sampler.0.object.device, device)
    }

    /// Checks that this can be a descriptor of `kind`, and pins a swapchain image while it is written.
    #[inline]
    pub(super) fn check(&self, device: &Device, kind: Kind) -> Result<Option<Keep>> {
        if let Some(sampler) = self.sampler {
            sampler.0.object.belongs_to(device)?;
            device.need(sampler.0.compares, Feature::MutableComparisonSamplers, "a comparison sampler")?;
        }
        #[cfg(feature = "ray-tracing")]
        if let Some(structure) = self.structure {
            let is_wanted = kind == Kind::ACCELERATION_STRUCTURE_KHR;
            return if is_wanted { check_structure(device, structure) } else { Err(self.mismatch(kind)) };
        }
        let (uniform, storage) = (BufferUsageFlags::UNIFORM_BUFFER, BufferUsageFlags::STORAGE_BUFFER);
        match (kind, self.buffer, self.texels, self.view, self.sampler) {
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
            (Kind::INLINE_UNIFORM_BLOCK, ..) => {
                bail!(InvalidArgument, "binding {} is an inline uniform block", self.binding;
                    "set its bytes with `write_inline`")
            }
            _ => Err(self.mismatch(kind)),
        }
    }

    #[cold]
    fn mismatch(&self, kind: Kind) -> Error {
        let given = match (self.view, self.sampler, self.texels) {
            #[cfg(feature = "ray-tracing")]
            _ if self.structure.is_some() => "acceleration_structure",
            (Some(_), Some(_), _) => "combined",
            (Some(_), ..) => "image",
            (_, Some(_), _) => "sampler",
            (.., Some(_)) => "texel_buffer",
            _ => "buffer",
        };
        let wanted = match kind {
            Kind::SAMPLER => "sampler",
            Kind::COMBINED_IMAGE_SAMPLER => "combined",
            Kind::SAMPLED_IMAGE | Kind::STORAGE_IMAGE | Kind::INPUT_ATTACHMENT => "image",
            Kind::UNIFORM_TEXEL_BUFFER | Kind::STORAGE_TEXEL_BUFFER => "texel_buffer",
            Kind::ACCELERATION_STRUCTURE_KHR => "acceleration_structure",
            _ => "buffer",
        };
        fault!(InvalidArgument, "binding {} takes a {kind:?}, and the descriptor was made by `{given}`", self.binding;
            "use `Descriptor::{wanted}` or `DescriptorWrite::{wanted}`, or mind the binding's number and type")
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
        let is_local = layout == Layout::RENDERING_LOCAL_READ_KHR && !is_sampled;
        ensure!(is_local || allowed.contains(&layout), InvalidArgument, "a {kind:?} cannot be in the layout {layout:?}";
            "use one of {allowed:?}");
        check_layout(device, layout, view.image().usage(), view.image().0.object.identity.resource.aspects.raw())?;
        if let Some(sampler) = self.sampler.filter(|sampler| sampler.0.is_linear && !sampler.0.compares) {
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
}

#[cfg(feature = "ray-tracing")]
fn check_structure(device: &Device, structure: &crate::resource::AccelerationStructure) -> Result<Option<Keep>> {
    ensure!(structure.is_top_level(), InvalidArgument, "{structure:?} is a bottom level";
        "make an instance of it in a top level, and write that");
    structure.0.object.belongs_to(device).map(|()| None)
}

fn check_texels(device: &Device, view: &BufferView, usage: BufferUsageFlags) -> Result<Option<Keep>> {
    BufferSlice::from(view.buffer()).check(device, usage).map(|_| None)
}

fn check_buffer(device: &Device, slice: BufferSlice<'_>, usage: BufferUsageFlags) -> Result<Option<Keep>> {
    let bytes = slice.check(device, usage)?;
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
