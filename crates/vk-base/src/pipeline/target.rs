//! Where a pipeline or a secondary command buffer will draw.

use ash::vk::{Format, SampleCountFlags as Samples};

use super::multiview::check_view_mask;
use super::render_pass::{check_attachment_format, check_samples_without_attachments};
use super::{Formats, RenderPass};
use crate::device::arguments::within_limit;
use crate::device::{Device, Feature};
use crate::error::{Result, ensure, fault};

/// A subpass, or the attachment formats of dynamic rendering. A `&RenderPass` converts to its first subpass.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(layout: &PipelineLayout) -> Result<()> {
/// let target = PassTarget::dynamic(&[vk::Format::R8G8B8A8_SRGB], None, vk::SampleCountFlags::TYPE_1);
/// let builder = Pipeline::graphics(layout, target);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PassTarget(
    pub(crate) TargetKind,
    /// An option of dynamic rendering that was given to a subpass.
    Option<&'static str>,
);

#[derive(Clone, Debug)]
pub(crate) enum TargetKind {
    Subpass(RenderPass, u32),
    Dynamic(Formats),
}

impl From<&RenderPass> for PassTarget {
    fn from(render_pass: &RenderPass) -> Self {
        render_pass.subpass(0)
    }
}

impl RenderPass {
    /// One of the subpasses, to make a pipeline or a secondary command buffer for.
    pub fn subpass(&self, index: u32) -> PassTarget {
        PassTarget(TargetKind::Subpass(self.clone(), index), None)
    }

    pub(crate) fn formats(&self, index: u32) -> Result<&Formats> {
        self.0.formats.get(index as usize).ok_or_else(|| {
            fault!(InvalidArgument, "{self:?} has {} subpasses, so none has the index {index}", self.0.subpasses.len();
                "count from 0")
        })
    }
}

impl PassTarget {
    /// Dynamic rendering to attachments of these formats, which may be none. It needs [`Feature::DynamicRendering`].
    pub fn dynamic(colors: &[Format], depth_stencil: Option<Format>, samples: Samples) -> Self {
        let formats =
            Formats { colors: colors.into(), depth_stencil, samples, inputs: None, view_mask: 0, mapping: None };
        Self(TargetKind::Dynamic(formats), None)
    }

    #[inline]
    fn with(mut self, option: &'static str, set: impl FnOnce(&mut Formats)) -> Self {
        match &mut self.0 {
            TargetKind::Dynamic(formats) => set(formats),
            TargetKind::Subpass(..) => self.1 = Some(option),
        }
        self
    }

    /// For dynamic rendering with this [`Rendering::view_mask`](crate::Rendering::view_mask).
    #[inline]
    pub fn view_mask(self, mask: u32) -> Self {
        self.with("view_mask", |formats| formats.view_mask = mask)
    }

    /// For dynamic rendering in which each colour attachment has this output location, or `vk::ATTACHMENT_UNUSED` to
    /// leave it as it is. By default each has its own index. Blends still go by the attachment.
    ///
    /// The pass must [set](crate::Pass::set_rendering_attachment_locations) the same. It needs
    /// [`Feature::DynamicRenderingLocalRead`].
    #[inline]
    pub fn attachment_locations(self, locations: &[u32]) -> Self {
        self.with("attachment_locations", |formats| {
            formats.mapping.get_or_insert_default().locations = Some(locations.to_vec())
        })
    }

    /// For dynamic rendering in which each attachment has this `input_attachment_index`, or `vk::ATTACHMENT_UNUSED`.
    ///
    /// By default each colour attachment has its own index. Depth and stencil have `None`, and so serve the input
    /// attachments that name no index. The pass must [set](crate::Pass::set_rendering_input_attachment_indices) the
    /// same. It needs [`Feature::DynamicRenderingLocalRead`].
    #[inline]
    pub fn input_attachment_indices(self, colors: &[u32], depth: Option<u32>, stencil: Option<u32>) -> Self {
        self.with("input_attachment_indices", |formats| {
            formats.mapping.get_or_insert_default().set_inputs(colors, depth, stencil)
        })
    }

    /// Checks the target, and returns its formats and the class that passes must have to match it.
    pub(crate) fn resolve(&self, device: &Device) -> Result<(Formats, u64)> {
        match &self.0 {
            TargetKind::Subpass(render_pass, index) => {
                ensure!(self.1.is_none(), InvalidArgument,
                    "`{}` is for dynamic rendering, and the target is a subpass", self.1.unwrap_or_default();
                    "leave it out, since the `Subpass` says that");
                render_pass.0.object.belongs_to(device)?;
                Ok((render_pass.formats(*index)?.clone(), render_pass.0.subpass_class(*index)))
            }
            TargetKind::Dynamic(formats) => {
                device.need(true, Feature::DynamicRendering, "dynamic rendering")?;
                let most = device.limits().max_color_attachments as usize;
                within_limit("the number of colour attachments", formats.colors.len(), most, "maxColorAttachments")?;
                if formats.is_empty() {
                    check_samples_without_attachments(device, formats.samples)?;
                }
                check_view_mask(device, formats.view_mask)?;
                for (format, is_color) in formats
                    .colors
                    .iter()
                    .map(|&color| (color, true))
                    .chain(formats.depth_stencil.map(|depth| (depth, false)))
                {
                    ensure!(check_attachment_format(device, format, formats.samples)?.is_color() == is_color,
                        InvalidArgument,
                        "{format:?} is given as the wrong kind of attachment";
                        "list colour formats first, and the depth format apart");
                }
                let mut formats = formats.clone();
                if formats.mapping.is_some() {
                    formats.check_mapping(device)?;
                }
                let class = formats.dynamic_class();
                Ok((formats, class))
            }
        }
    }
}
