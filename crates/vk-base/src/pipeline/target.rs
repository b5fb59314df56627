//! Where a pipeline or a secondary command buffer will draw.

use ash::vk::{Format, SampleCountFlags as Samples};

use super::render_pass::check_attachment_format;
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
pub struct PassTarget(pub(crate) TargetKind);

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
        PassTarget(TargetKind::Subpass(self.clone(), index))
    }

    pub(crate) fn formats(&self, index: u32) -> Result<&Formats> {
        self.0.formats.get(index as usize).ok_or_else(|| {
            fault!(InvalidArgument, "{self:?} has {} subpasses, so none has the index {index}", self.0.subpasses.len();
                "count from 0")
        })
    }
}

impl PassTarget {
    /// Dynamic rendering to attachments of these formats. It needs [`Feature::DynamicRendering`].
    pub fn dynamic(colors: &[Format], depth_stencil: Option<Format>, samples: Samples) -> Self {
        Self(TargetKind::Dynamic(Formats { colors: colors.into(), depth_stencil, samples, inputs: 0 }))
    }

    /// Checks the target, and returns its formats and the class that passes must have to match it.
    pub(crate) fn resolve(&self, device: &Device) -> Result<(Formats, u64)> {
        match &self.0 {
            TargetKind::Subpass(render_pass, index) => {
                render_pass.0.object.belongs_to(device)?;
                Ok((render_pass.formats(*index)?.clone(), render_pass.0.subpass_class(*index)))
            }
            TargetKind::Dynamic(formats) => {
                device.need(true, Feature::DynamicRendering, "dynamic rendering")?;
                let most = device.limits().max_color_attachments as usize;
                within_limit("the number of colour attachments", formats.colors.len(), most, "maxColorAttachments")?;
                ensure!(!formats.colors.is_empty() || formats.depth_stencil.is_some(), InvalidArgument,
                    "the target has no attachment";
                    "give it a format");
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
                Ok((formats.clone(), formats.dynamic_class()))
            }
        }
    }
}
