//! The window's surface, and what it offers.

use std::ffi::CString;
use std::sync::Arc;

use ash::{khr, vk};

use super::wayland::WaylandSurface;
use crate::device::{Device, DeviceInfo, Instance};
use crate::error::{Result, bail, ensure};

type CreateSurface = dyn Fn(&Instance) -> Result<vk::SurfaceKHR> + Send + Sync;

/// How to make surfaces for one window. The window must outlive every share in its link.
pub(crate) struct WindowLink {
    pub extensions: Vec<CString>,
    pub create_surface: Box<CreateSurface>,
    pub wayland: Option<Arc<WaylandSurface>>,
}

#[cfg(target_os = "macos")]
fn may_touch_windows() -> bool {
    unsafe extern "C" {
        safe fn pthread_main_np() -> std::ffi::c_int;
    }
    pthread_main_np() == 1
}

#[cfg(not(target_os = "macos"))]
fn may_touch_windows() -> bool {
    true
}

/// AppKit works only on the main thread, and making a surface gives the window's view a new layer.
pub(crate) fn check_window_thread() -> Result<()> {
    ensure!(may_touch_windows(), WindowSystem, "macOS lets only the main thread make a window or its surface";
        "open the window, and call `recreate_device`, on the main thread");
    Ok(())
}

pub(crate) struct Surface {
    pub raw: vk::SurfaceKHR,
    loader: khr::surface::Instance,
    _instance: Arc<Instance>,
    pub window: Arc<WindowLink>,
}

impl Surface {
    pub fn new(instance: &Arc<Instance>, window: &Arc<WindowLink>) -> Result<Arc<Self>> {
        check_window_thread()?;
        window.wayland.as_ref().map_or(Ok(()), |wayland| wayland.check_connection())?;
        let (raw, loader) =
            ((window.create_surface)(instance)?, khr::surface::Instance::new(instance.entry, &instance.raw));
        Ok(Arc::new(Self { raw, loader, _instance: instance.clone(), window: window.clone() }))
    }

    pub fn is_supported(&self, device: &DeviceInfo, family: u32) -> Result<bool> {
        // SAFETY: the device is this instance's, and callers pass one of its families.
        Ok(unsafe { self.loader.get_physical_device_surface_support(device.raw, family, self.raw) }?)
    }

    /// The device's presentation queue, or where that cannot present to this window, another of its queues.
    pub fn choose_queue(&self, device: &Device) -> Result<usize> {
        let (info, count) = (&device.profile.info, device.queues.len());
        for offset in 0..count {
            let queue = (device.presentation_queue() + offset) % count;
            if self.is_supported(info, device.queues[queue].family)? {
                return Ok(queue);
            }
        }
        bail!(Unsupported, "{} has queues of the families {:?}, and none can present to this window", info.name,
            device.families();
            "open it on the same display as the first window, or choose a device that drives both")
    }

    pub fn capabilities(&self, device: &DeviceInfo) -> Result<vk::SurfaceCapabilitiesKHR> {
        // SAFETY: the device was chosen because it supports the surface.
        Ok(unsafe { self.loader.get_physical_device_surface_capabilities(device.raw, self.raw) }?)
    }

    pub fn formats(&self, device: &DeviceInfo) -> Result<Vec<vk::SurfaceFormatKHR>> {
        // SAFETY: the device was chosen because it supports the surface.
        Ok(unsafe { self.loader.get_physical_device_surface_formats(device.raw, self.raw) }?)
    }

    pub fn present_modes(&self, device: &DeviceInfo) -> Result<Vec<vk::PresentModeKHR>> {
        // SAFETY: the device was chosen because it supports the surface.
        Ok(unsafe { self.loader.get_physical_device_surface_present_modes(device.raw, self.raw) }?)
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: swapchains hold the surface, so none is left.
        unsafe { self.loader.destroy_surface(self.raw, None) };
    }
}
