//! The GLFW window, and the link from it to Vulkan.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use ash::vk::{self, Handle};
use glfw::{Context, PWindow, Platform};

use super::open_windows::with_presents_held;
use super::platform::GlfwThread;
use super::redraw::is_redrawing;
use crate::device::{Instance, c_string};
use crate::error::{Result, ensure, fault};
use crate::present::{WaylandSurface, WindowLink};

/// How long to wait for a compositor or a present that does not answer.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);

/// The fields are dropped in this order.
pub(super) struct NativeWindow {
    pub window: RefCell<PWindow>,
    pub wayland: Option<Arc<WaylandSurface>>,
    _thread: GlfwThread,
}

#[cfg(all(unix, not(target_os = "macos")))]
fn wayland_handles(window: &glfw::Window) -> Option<[*mut std::ffi::c_void; 2]> {
    (window.glfw.get_platform() == Platform::Wayland)
        .then(|| [window.glfw.get_wayland_display(), window.get_wayland_window()])
}

#[cfg(not(all(unix, not(target_os = "macos"))))]
fn wayland_handles(_: &glfw::Window) -> Option<[*mut std::ffi::c_void; 2]> {
    None
}

impl NativeWindow {
    pub fn new(window: PWindow, thread: GlfwThread) -> Self {
        // SAFETY: GLFW is never terminated, and the window outlives its link and every use of this field.
        let wayland =
            wayland_handles(&window).and_then(|[display, surface]| unsafe { WaylandSurface::new(display, surface) });
        Self { wayland, window: RefCell::new(window), _thread: thread }
    }

    pub fn link(&self) -> Result<WindowLink> {
        let window = self.window.borrow();
        let names = window.glfw.get_required_instance_extensions().ok_or_else(|| {
            let other = match window.glfw.get_platform() {
                Platform::Wayland => "turn Xwayland on and set DISPLAY, or ",
                _ => "",
            };
            fault!(NoDriver, "no Vulkan driver can draw to this window system";
                "{other}install your GPU's Vulkan driver, or a software one (Debian: mesa-vulkan-drivers)")
        })?;
        let raw = RawWindow(window.window_ptr());
        Ok(WindowLink {
            extensions: names.iter().map(|name| c_string(name)).collect(),
            create_surface: Box::new(move |instance| raw.create_surface(instance)),
            wayland: self.wayland.clone(),
        })
    }

    /// On Wayland, waits until the compositor has answered the requests so far.
    pub fn round_trip(&self) {
        // Twice, since a compositor sends a new state only when it next idles, after its answer to the first.
        self.wayland.iter().for_each(|wayland| (0..2).for_each(|_| wayland.round_trip(PATIENCE)));
    }

    /// [`round_trip`](Self::round_trip), and lets GLFW handle the answers.
    pub fn await_compositor(&self) {
        self.round_trip();
        self.poll_events();
    }

    pub fn poll_events(&self) {
        if is_redrawing() {
            return;
        }
        let mut window = self.window.borrow_mut();
        // GLFW spins for ever if the connection fails while events are queued, so it is left none to find.
        match self.wayland.as_ref().map_or(Ok(()), |wayland| wayland.handle_events()) {
            Ok(()) => window.glfw.poll_events(),
            Err(_) => window.set_should_close(true),
        }
    }
}

impl Drop for NativeWindow {
    /// GLFW goes on repeating a held key to a Wayland window that it has destroyed, and crashes. Losing the focus
    /// first stops that.
    fn drop(&mut self) {
        if self.wayland.is_some() && self.window.get_mut().is_focused() {
            self.window.get_mut().hide();
            with_presents_held(PATIENCE, true, &mut || self.await_compositor());
        }
    }
}

struct RawWindow(*mut glfw::ffi::GLFWwindow);

// SAFETY: it is only passed to `glfwCreateWindowSurface`. Any thread may call that, except on macOS, where
// `Surface::new` checks the thread.
unsafe impl Send for RawWindow {}
// SAFETY: as for `Send`.
unsafe impl Sync for RawWindow {}

impl RawWindow {
    fn create_surface(&self, instance: &Instance) -> Result<vk::SurfaceKHR> {
        let mut surface = vk::SurfaceKHR::null();
        let (instance, out) =
            (instance.raw.handle().as_raw() as glfw::ffi::VkInstance, std::ptr::from_mut(&mut surface).cast());
        // SAFETY: the guard keeps the window alive for as long as the link, and its extensions are enabled.
        let code = unsafe { glfw::ffi::glfwCreateWindowSurface(instance, self.0, std::ptr::null(), out) };
        Ok(vk::Result::from_raw(code as i32).result_with_success(surface)?)
    }
}

pub(super) fn to_size((width, height): (i32, i32)) -> [u32; 2] {
    [width, height].map(|length| length.max(0) as u32)
}

/// X11 counts in 16 bits, and ends the program on a size that it cannot have.
pub(super) fn check_size(size: [u32; 2]) -> Result<()> {
    ensure!(size.iter().all(|length| (1..=i16::MAX as u32).contains(length)), InvalidArgument,
        "no window can have the size {}x{}", size[0], size[1];
        "make both sides at least 1, and within the device's limit");
    Ok(())
}
