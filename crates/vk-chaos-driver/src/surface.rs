//! What a surface claims to support.

use crate::ffi::{Allocator, Outcome, answer, answer_with, array_mut, chained, code, collect, real};
use crate::physical::Persona;
use crate::state::state;
use ash::vk::{self, Handle};
use vk_chaos_protocol::{Kind, Step};

pub fn check(surface: vk::SurfaceKHR) -> Outcome {
    if state().lost_surfaces.contains(&surface) { Err(vk::Result::ERROR_SURFACE_LOST_KHR) } else { Ok(()) }
}

pub unsafe extern "system" fn destroy(instance: vk::Instance, surface: vk::SurfaceKHR, allocator: Allocator) {
    state().lost_surfaces.remove(&surface);
    state().surfaces.remove(&surface);
    state().destroyed("Surface", usize::from(!surface.is_null()));
    real!(PFN_vkDestroySurfaceKHR(instance, surface, allocator));
}

pub fn may_present(persona: &Persona, family: u32, surface: vk::SurfaceKHR) -> bool {
    let only_family = state().surface(surface).only_family;
    only_family.map_or(persona.may_present(family), |only| only == family)
}

pub unsafe extern "system" fn support(
    device: vk::PhysicalDevice,
    family: u32,
    surface: vk::SurfaceKHR,
    out: &mut vk::Bool32,
) -> vk::Result {
    code(|| {
        check(surface)?;
        let persona = Persona::of(device);
        persona.reach(Step::Support)?;
        let real_family = persona.real_family(device, family);
        real!(PFN_vkGetPhysicalDeviceSurfaceSupportKHR(device, real_family, surface, out)).result()?;
        *out &= u32::from(may_present(&persona, family, surface));
        Ok(())
    })
}

macro_rules! platform_support {
    ($($hook:ident $function:ident($($name:ident: $type:ty),*))*) => {$(
        pub unsafe extern "system" fn $hook(device: vk::PhysicalDevice, family: u32, $($name: $type),*) -> vk::Bool32 {
            let persona = Persona::of(device);
            let real_family = persona.real_family(device, family);
            real!($function(device, real_family, $($name),*)) & u32::from(persona.may_present(family))
        }
    )*};
}

platform_support! {
    xcb_support PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR(connection: *mut vk::xcb_connection_t, visual: vk::xcb_visualid_t)
    xlib_support PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR(display: *mut vk::Display, visual: vk::VisualID)
    wayland_support PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR(display: *mut vk::wl_display)
    win32_support PFN_vkGetPhysicalDeviceWin32PresentationSupportKHR()
}

/// The nearest image count that these capabilities allow.
pub fn allowed_image_count(count: u32, capabilities: &vk::SurfaceCapabilitiesKHR) -> u32 {
    let greatest = if capabilities.max_image_count == 0 { u32::MAX } else { capabilities.max_image_count };
    count.max(capabilities.min_image_count).min(greatest)
}

fn narrow(capabilities: &mut vk::SurfaceCapabilitiesKHR) {
    let mut state = state();
    let square = |side| vk::Extent2D { width: side, height: side };
    if let Some(extent) = state.forced_extent() {
        *capabilities = capabilities.current_extent(extent).min_image_extent(extent).max_image_extent(extent);
    } else if state.is_on(Kind::UndefinedExtent) && capabilities.current_extent.width != u32::MAX {
        // Every device supports images of 4096 a side.
        *capabilities =
            capabilities.current_extent(square(u32::MAX)).min_image_extent(square(1)).max_image_extent(square(4096));
    }
    if let Some(count) = state.number(Kind::FixedImageCount) {
        let count = allowed_image_count(count, capabilities);
        *capabilities = capabilities.min_image_count(count).max_image_count(count);
    }
    if state.is_on(Kind::NoOpaqueAlpha) {
        capabilities.supported_composite_alpha = vk::CompositeAlphaFlagsKHR::INHERIT;
    }
    if state.is_on(Kind::ColorAttachmentOnly) {
        capabilities.supported_usage_flags = vk::ImageUsageFlags::COLOR_ATTACHMENT;
    }
    if state.is_on(Kind::RotatedOnly) {
        capabilities.supported_transforms = vk::SurfaceTransformFlagsKHR::empty();
    }
    if state.is_on(Kind::Rotated) || state.is_on(Kind::RotatedOnly) {
        capabilities.current_transform = vk::SurfaceTransformFlagsKHR::ROTATE_90;
        capabilities.supported_transforms |= capabilities.current_transform;
    }
}

pub unsafe extern "system" fn capabilities(
    device: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: &mut vk::SurfaceCapabilitiesKHR,
) -> vk::Result {
    code(|| {
        check(surface)?;
        Persona::of(device).reach(Step::Capabilities)?;
        real!(PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR(device, surface, out)).result()?;
        narrow(out);
        Ok(())
    })
}

pub unsafe extern "system" fn capabilities2(
    device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR<'_>,
    out: &mut vk::SurfaceCapabilities2KHR<'_>,
) -> vk::Result {
    code(|| {
        check(info.surface)?;
        Persona::of(device).reach(Step::Capabilities)?;
        real!(PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR(device, info, out)).result()?;
        narrow(&mut out.surface_capabilities);
        if let Some(compatible) = chained!(mut out, vk::SurfacePresentModeCompatibilityEXT)
            && state().is_on(Kind::FifoOnly)
        {
            compatible.present_mode_count = compatible.present_mode_count.min(1);
            array_mut!(compatible.p_present_modes, compatible.present_mode_count).fill(vk::PresentModeKHR::FIFO);
        }
        Ok(())
    })
}

fn offered_formats(device: vk::PhysicalDevice, surface: vk::SurfaceKHR) -> Outcome<Vec<vk::SurfaceFormatKHR>> {
    use vk::Format as F;
    const SRGB: [F; 5] = [F::B8G8R8A8_SRGB, F::R8G8B8A8_SRGB, F::A8B8G8R8_SRGB_PACK32, F::B8G8R8_SRGB, F::R8G8B8_SRGB];
    check(surface)?;
    Persona::of(device).reach(Step::Formats)?;
    let mut formats =
        collect(|count, out| real!(PFN_vkGetPhysicalDeviceSurfaceFormatsKHR(device, surface, count, out)))?;
    let mut state = state();
    let srgb = match (state.is_on(Kind::NoSrgb), state.is_on(Kind::FormatChanges)) {
        (true, _) => false,
        (false, true) => state.surface(surface).swapchains.is_multiple_of(2),
        (false, false) => return Ok(formats),
    };
    let stays = |offered: &vk::SurfaceFormatKHR| SRGB.contains(&offered.format) == srgb;
    if formats.iter().any(stays) {
        formats.retain(stays);
    }
    Ok(formats)
}

pub unsafe extern "system" fn formats(
    device: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormatKHR,
) -> vk::Result {
    code(|| answer(&offered_formats(device, surface)?, count, out))
}

pub unsafe extern "system" fn formats2(
    device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR<'_>,
    count: &mut u32,
    out: *mut vk::SurfaceFormat2KHR<'_>,
) -> vk::Result {
    code(|| {
        answer_with(&offered_formats(device, info.surface)?, count, out, |out, format| out.surface_format = *format)
    })
}

pub unsafe extern "system" fn present_modes(
    device: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: *mut vk::PresentModeKHR,
) -> vk::Result {
    code(|| {
        check(surface)?;
        Persona::of(device).reach(Step::Modes)?;
        if state().is_on(Kind::FifoOnly) {
            return answer(&[vk::PresentModeKHR::FIFO], count, out);
        }
        real!(PFN_vkGetPhysicalDeviceSurfacePresentModesKHR(device, surface, count, out)).result()
    })
}
