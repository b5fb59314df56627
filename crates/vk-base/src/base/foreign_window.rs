//! Starting on a window from another library, such as winit or SDL.

use std::any::Any;
use std::ffi::CStr;
use std::sync::Arc;

use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};

use super::{BaseGuard, GraphicsBaseBuilder};
use crate::device::Instance;
use crate::error::{Error, Result, attempt, fault};
use crate::present::{WaylandSurface, WindowLink, check_window_thread};

struct Handles(RawDisplayHandle, RawWindowHandle);

// SAFETY: they are only passed to `vkCreate*SurfaceKHR`, which any thread may call, and on macOS to AppKit, for which
// `Surface::new` checks the thread.
unsafe impl Send for Handles {}
// SAFETY: as for `Send`.
unsafe impl Sync for Handles {}

impl Handles {
    fn create_surface(&self, instance: &Instance) -> Result<ash::vk::SurfaceKHR> {
        // SAFETY: the guard keeps the window alive for as long as the link, and its extensions are enabled.
        Ok(unsafe { ash_window::create_surface(instance.entry, &instance.raw, self.0, self.1, None) }?)
    }

    fn wayland(&self) -> Option<Arc<WaylandSurface>> {
        let (RawDisplayHandle::Wayland(display), RawWindowHandle::Wayland(window)) = (self.0, self.1) else {
            return None;
        };
        // SAFETY: the guard keeps the window alive for as long as the link.
        unsafe { WaylandSurface::new(display.display.as_ptr(), window.surface.as_ptr()) }
    }
}

fn unusable(cause: impl std::fmt::Display) -> Error {
    fault!(WindowSystem, "the window has no handle that Vulkan can draw to ({cause})";
        "pass a window that has been created, on X11, Wayland, Windows or macOS")
}

fn link(window: impl HasDisplayHandle + HasWindowHandle + 'static) -> Result<(WindowLink, Box<dyn Any>)> {
    check_window_thread()?;
    // Boxed first, since the handles may point into it.
    let window = Box::new(window);
    let handles = Handles(
        window.display_handle().map_err(unusable)?.as_raw(),
        window.window_handle().map_err(unusable)?.as_raw(),
    );
    let names = ash_window::enumerate_required_extensions(handles.0).map_err(unusable)?;
    // SAFETY: each is a pointer to one of `ash`'s static names.
    let extensions = names.iter().map(|&name| unsafe { CStr::from_ptr(name) }.to_owned()).collect();
    let link = WindowLink {
        extensions,
        wayland: handles.wayland(),
        create_surface: Box::new(move |instance| handles.create_surface(instance)),
    };
    Ok((link, window))
}

impl GraphicsBaseBuilder {
    /// Starts on a window whose framebuffer has `size` pixels, and keeps it alive. Pass an `Arc` or `Rc` to share
    /// it, and report each new size to [`GraphicsBase::resize`](crate::GraphicsBase::resize).
    ///
    /// Some drivers need the display connection until their device is gone, so drop the guard and every object before
    /// the window library closes it.
    #[track_caller]
    pub fn start_with_window(
        self,
        window: impl HasDisplayHandle + HasWindowHandle + 'static,
        size: [u32; 2],
    ) -> Result<BaseGuard> {
        attempt("start `GraphicsBase`", || {
            // A window may start minimised, with no area.
            self.start(Some(link(window)?), size.map(|length| length.max(1)), size)
        })
    }

    /// [`start_with_window`](Self::start_with_window), for a further window on the device that `other` keeps running.
    /// Only the options of the swapchain count. Draw to it, and report its sizes, through the new guard's
    /// [`surface`](BaseGuard::surface). The guards may be dropped in any order.
    #[track_caller]
    pub fn start_with_window_beside(
        self,
        other: &BaseGuard,
        window: impl HasDisplayHandle + HasWindowHandle + 'static,
        size: [u32; 2],
    ) -> Result<BaseGuard> {
        attempt("add a window", || {
            self.start_beside(other, Some(link(window)?), size.map(|length| length.max(1)), size)
        })
    }
}
