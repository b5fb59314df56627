//! Says how a pass differs from the one that a pipeline was made for.

use std::fmt::Display;

use super::formats::Formats;
use crate::error::{Error, fault};

/// What a pipeline was made for.
#[derive(Default)]
pub(crate) struct TargetSummary {
    pub formats: Formats,
    /// `None` for dynamic rendering.
    pub subpass: Option<u32>,
}

impl TargetSummary {
    /// The first difference from a pass. Its `subpass` is `None` in dynamic rendering, and where it is not known.
    #[cold]
    pub fn mismatch(&self, pipeline: impl Display, formats: &Formats, subpass: Option<u32>) -> Error {
        let own = &self.formats;
        let start = format_args!("{pipeline} was made for another pass");
        if own.colors != formats.colors {
            return fault!(InvalidArgument, "{start}, which draws to {:?} and {:?}, but this one draws to {:?} and {:?}",
                own.colors, own.depth_stencil, formats.colors, formats.depth_stencil;
                "make a pipeline for this one; for the swapchain, keep both in a `PerFormat`");
        }
        if own.depth_stencil != formats.depth_stencil {
            let remedy = match formats.inputs {
                None => "give `PassTarget::dynamic` the pass's depth format, even if the pipeline tests no depth",
                Some(_) => "give `Pipeline::graphics` this `RenderPass`",
            };
            return fault!(InvalidArgument, "{start}, with the depth format {:?}, but this one has {:?}",
                own.depth_stencil, formats.depth_stencil; "{remedy}");
        }
        if own.samples != formats.samples {
            let [made_for, has] = [own.samples, formats.samples].map(|samples| samples.as_raw());
            let plural = if made_for == 1 { "" } else { "s" };
            return fault!(InvalidArgument, "{start}, of {made_for} sample{plural}, but this one has {has}";
                "make the pipeline again whenever the sample count changes");
        }
        if own.view_mask != formats.view_mask {
            return fault!(InvalidArgument, "{start}, of the view mask {:#b}, but this one has {:#b}", own.view_mask,
                formats.view_mask;
                "give the pipeline's target and the pass the same `view_mask`");
        }
        if own.inputs.is_none() && formats.inputs.is_none() {
            let (made_for, has) = (own.mapping_text(), formats.mapping_text());
            let (part, what, method) = match made_for[0] == has[0] {
                false => (0, "attachment locations", "attachment_locations"),
                true => (1, "input indices", "input_attachment_indices"),
            };
            if made_for[part] != has[part] {
                return fault!(InvalidArgument, "{start}, with the {what} {}, but this one has {}", made_for[part],
                    has[part];
                    "give `PassTarget::{method}` and `set_rendering_{method}` the same values");
            }
        }
        match (self.subpass, subpass) {
            (None, Some(_)) => fault!(InvalidArgument,
                "{start}: it is for dynamic rendering, and this is a render pass";
                "give `Pipeline::graphics` this `RenderPass`"),
            (Some(made_for), Some(index)) if made_for != index => fault!(InvalidArgument,
                "{start}: it is for subpass {made_for}, and this is subpass {index}";
                "give `Pipeline::graphics` the target `render_pass.subpass({index})`, or mind `next_subpass`"),
            (Some(_), Some(_)) => fault!(InvalidArgument,
                "{start}, which differs from this one in its other attachments, its subpasses or their dependencies";
                "give `Pipeline::graphics` this `RenderPass`"),
            _ => fault!(InvalidArgument, "{start} or subpass, though its formats and samples are the same";
                "use `PassTarget::dynamic` for dynamic rendering, and otherwise the very subpass that is drawn in"),
        }
    }
}
