//! Hiding, adding and renaming extensions.

use ash::vk;
use std::ffi::{CStr, c_char};

/// The `EXT` and the `KHR` name of each. The two forms share their structures.
const MAINTENANCE1: [(&CStr, &CStr); 2] = [
    (vk::EXT_SURFACE_MAINTENANCE1_NAME, c"VK_KHR_surface_maintenance1"),
    (vk::EXT_SWAPCHAIN_MAINTENANCE1_NAME, c"VK_KHR_swapchain_maintenance1"),
];

/// Removes an extension, and says whether it was there.
pub fn hide(all: &mut Vec<vk::ExtensionProperties>, name: &CStr) -> bool {
    all.extract_if(.., |extension| extension.extension_name_as_c_str() == Ok(name)).count() > 0
}

pub fn add(all: &mut Vec<vk::ExtensionProperties>, name: &CStr) {
    hide(all, name);
    all.extend(vk::ExtensionProperties::default().spec_version(1).extension_name(name));
}

pub fn hide_maintenance1(all: &mut Vec<vk::ExtensionProperties>) {
    for (ext, khr) in MAINTENANCE1 {
        hide(all, ext);
        hide(all, khr);
    }
}

pub fn promote_maintenance1(all: &mut Vec<vk::ExtensionProperties>) {
    for (ext, khr) in MAINTENANCE1 {
        if hide(all, ext) {
            add(all, khr);
        }
    }
}

/// Turns the names that [`promote_maintenance1`] made back into the real driver's.
pub fn demote_maintenance1(enabled: &mut [*const c_char]) {
    for pointer in enabled {
        // SAFETY: Vulkan requires extension names to end in NUL.
        let name = unsafe { CStr::from_ptr(*pointer) };
        if let Some((ext, _)) = MAINTENANCE1.into_iter().find(|&(_, khr)| khr == name) {
            *pointer = ext.as_ptr();
        }
    }
}
