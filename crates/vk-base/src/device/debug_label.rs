//! The name and colour of a label for frame debuggers.

use std::ffi::CString;
use std::fmt::Display;

use ash::vk;

use super::{Device, c_string};

pub(crate) struct DebugLabel {
    name: CString,
    color: [f32; 4],
}

impl DebugLabel {
    /// `None` if the device takes no labels.
    #[inline]
    pub fn new(device: &Device, name: &dyn Display, color: Option<[f32; 4]>) -> Option<Self> {
        device.debug_utils.as_ref()?;
        // To Vulkan, zeros mean no colour.
        Some(Self { name: c_string(&name.to_string()), color: color.unwrap_or_default() })
    }

    #[inline]
    pub fn raw(&self) -> vk::DebugUtilsLabelEXT<'_> {
        vk::DebugUtilsLabelEXT::default().label_name(&self.name).color(self.color)
    }
}
