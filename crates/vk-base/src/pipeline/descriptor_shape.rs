//! Whether a descriptor suits what a shader declares.

use std::fmt::Debug;

use ash::vk::{self, DescriptorType as Kind};

use super::DescriptorWrite;
use super::reflect::Resource;
use super::rules::check_texel_format;
use crate::device::{Device, Numeric};
use crate::error::{Result, ensure};

/// All that decides whether a descriptor suits a shader. It keeps no resource alive.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    /// The size of a buffer's range.
    pub bytes: Option<u64>,
    view: Option<(vk::ImageViewType, vk::SampleCountFlags, vk::ImageAspectFlags)>,
    texels: Option<(vk::Format, Numeric)>,
    compares: Option<bool>,
}

impl DescriptorWrite<'_> {
    #[inline]
    pub(super) fn shape(&self) -> Shape {
        let mut shape = Shape { bytes: None, view: None, texels: None, compares: None };
        if let Some(view) = self.view {
            let aspects = view.0.range.aspect_mask;
            let numeric = if aspects == vk::ImageAspectFlags::STENCIL { Numeric::Uint } else { view.0.info.numeric };
            shape.view = Some((view.0.kind, view.image().samples(), aspects));
            shape.texels = Some((view.format(), numeric));
            shape.compares = self.sampler.map(|sampler| sampler.0.compares);
        } else if let Some(view) = self.texels {
            shape.texels = Some((view.format(), view.0.info.numeric));
        } else if let Some(slice) = self.buffer {
            shape.bytes = Some(slice.range().end - slice.range().start);
        }
        shape
    }

    /// Checks the descriptor against what a shader declares for its binding.
    #[inline]
    pub(super) fn suits(&self, device: &Device, resource: &Resource) -> Result<()> {
        let given: &dyn Debug = match (self.view, &self.buffer) {
            (Some(view), _) => view,
            (_, Some(slice)) => slice.buffer,
            _ => &(),
        };
        self.shape().suits(device, resource, given)
    }
}

impl Shape {
    /// Errors speak of the view or the buffer as `given`.
    pub fn suits(&self, device: &Device, resource: &Resource, given: &dyn Debug) -> Result<()> {
        let Resource { name, set, binding, min_bytes, texels: needs, .. } = resource;
        if resource.kind == Kind::SAMPLER {
            return Ok(());
        }
        let place = format_args!("`{name}` (set {set}, binding {binding})");
        if let Some(bytes) = self.bytes {
            ensure!(bytes >= *min_bytes, Shader,
                "{place} has {min_bytes} bytes, but it is given {bytes} of {given:?}";
                "write a larger range, and mind the padding of std140 and std430");
        }
        if let Some((kind, samples, aspects)) = self.view {
            ensure!(needs.view.is_none_or(|needed| needed == kind), Shader,
                "{place} is a {:?}, but {given:?} is a {kind:?}", needs.view.unwrap_or(kind);
                "set the view's `view_type`, or change the shader. An array of several types must be `Binding::mixed`");
            ensure!(needs.is_multisampled == (samples != vk::SampleCountFlags::TYPE_1), Shader,
                "{place} and {given:?}, which has the samples {samples:?}, disagree on multisampling";
                "use an `MS` type only for multisampled images");
            ensure!(needs.compares != Some(true) || aspects == vk::ImageAspectFlags::DEPTH, Shader,
                "{place} is a shadow sampler, but {given:?} holds no depth"; "give it a depth view");
            let compares = self.compares.filter(|_| resource.kind == Kind::COMBINED_IMAGE_SAMPLER);
            ensure!(compares.zip(needs.compares).is_none_or(|(compares, needed)| compares == needed), Shader,
                "{place} and its sampler disagree on depth comparison";
                "use `Sampler::builder().compare(..)` for shadow samplers, and only for them");
        }
        if let Some((format, numeric)) = self.texels {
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
