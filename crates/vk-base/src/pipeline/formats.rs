//! The formats of a pass's attachments.

use ash::vk::{Format, ImageAspectFlags as Aspect, SampleCountFlags as Samples};
use smallvec::SmallVec;

use super::Mapping;
use crate::device::FormatInfo;
use crate::device::arguments::fingerprint;

/// The attachments that draws see.
#[derive(Clone, Debug, Default)]
pub(crate) struct Formats {
    pub colors: SmallVec<[Format; 8]>,
    pub depth_stencil: Option<Format>,
    pub samples: Samples,
    /// How many input attachments a subpass has. `None` in dynamic rendering.
    pub inputs: Option<usize>,
    pub view_mask: u32,
    /// `None` for the default.
    pub mapping: Option<Box<Mapping>>,
}

impl Formats {
    /// The depth and stencil format if it has this aspect, and `UNDEFINED` otherwise.
    pub fn with_aspect(&self, aspect: Aspect) -> Format {
        self.depth_stencil
            .filter(|&format| FormatInfo::of(format).is_some_and(|info| info.aspects().contains(aspect)))
            .unwrap_or_default()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.colors.is_empty() && self.depth_stencil.is_none()
    }

    pub fn dynamic_class(&self) -> u64 {
        let class = fingerprint((&self.colors, self.depth_stencil, self.samples, self.view_mask));
        self.mapping.as_ref().map_or(class, |mapping| class ^ fingerprint(mapping))
    }
}
