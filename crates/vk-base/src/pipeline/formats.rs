//! The formats of a pass's attachments.

use ash::vk::{Format, ImageAspectFlags as Aspect, SampleCountFlags as Samples};
use smallvec::SmallVec;

use crate::device::FormatInfo;
use crate::device::arguments::fingerprint;

/// The attachments that draws see.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Formats {
    pub colors: SmallVec<[Format; 8]>,
    pub depth_stencil: Option<Format>,
    pub samples: Samples,
    pub inputs: usize,
}

impl Formats {
    /// The depth and stencil format if it has this aspect, and `UNDEFINED` otherwise.
    pub fn with_aspect(&self, aspect: Aspect) -> Format {
        self.depth_stencil
            .filter(|&format| FormatInfo::of(format).is_some_and(|info| info.aspects().contains(aspect)))
            .unwrap_or_default()
    }

    pub fn dynamic_class(&self) -> u64 {
        fingerprint(self)
    }
}
