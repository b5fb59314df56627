//! Starting GLFW, on a window system that the drivers can draw to.

use std::ffi::CStr;
use std::sync::Mutex;
use std::thread::ThreadId;

use ash::{khr, vk};
use glfw::{Glfw, InitHint, Platform};

use super::redraw::is_redrawing;
use crate::device::{loader, lock};
use crate::error::{Error, Result, ensure, fault};
use crate::present::check_window_thread;

pub(super) fn last_error(what: &str, remedy: &str) -> Error {
    fault!(WindowSystem, "{what} ({})", glfw::get_error_string().1; "{remedy}")
}

/// What is known of Linux's two window systems before GLFW starts.
#[derive(Clone, Copy)]
struct WindowSystems {
    may_have_wayland: bool,
    has_wayland_surface: bool,
    has_x11_surface: bool,
}

impl WindowSystems {
    fn find(entry: &ash::Entry) -> Self {
        // SAFETY: the call has no preconditions.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }.unwrap_or_default();
        let offers = |name: &CStr| offered.iter().any(|each| each.extension_name_as_c_str() == Ok(name));
        let variables = ["WAYLAND_DISPLAY", "WAYLAND_SOCKET", "XDG_RUNTIME_DIR"];
        Self {
            may_have_wayland: variables.iter().any(|name| std::env::var_os(name).is_some()),
            has_wayland_surface: offers(khr::wayland_surface::NAME),
            has_x11_surface: offers(khr::xcb_surface::NAME) || offers(khr::xlib_surface::NAME),
        }
    }

    /// The platforms to try in turn. `None` leaves the choice to GLFW, or to a hint of the program's.
    fn order(self) -> &'static [Option<Platform>] {
        match self {
            // Otherwise GLFW tries Wayland first, whose library prints an error of its own.
            Self { may_have_wayland: false, .. } => &[Some(Platform::X11)],
            Self { has_wayland_surface: false, has_x11_surface: true, .. } => {
                &[Some(Platform::X11), Some(Platform::Wayland)]
            }
            Self { has_wayland_surface: true, has_x11_surface: false, .. } => {
                &[Some(Platform::Wayland), Some(Platform::X11)]
            }
            // GLFW tries nothing else when the one that `XDG_SESSION_TYPE` names is not there.
            _ => &[None, Some(Platform::X11), Some(Platform::Wayland)],
        }
    }
}

pub(super) fn start_glfw() -> Result<Glfw> {
    let entry = loader()?;
    // SAFETY: both types are `vkGetInstanceProcAddr`, and the loader is never unloaded.
    unsafe {
        glfw::ffi::glfwInitVulkanLoader(std::mem::transmute::<
            vk::PFN_vkGetInstanceProcAddr,
            glfw::ffi::PFN_vkGetInstanceProcAddr,
        >(entry.static_fn().get_instance_proc_addr))
    };
    let mut first_failure = None;
    for &platform in if cfg!(target_os = "linux") { WindowSystems::find(entry).order() } else { &[None] } {
        platform.into_iter().for_each(|platform| glfw::init_hint(InitHint::Platform(platform)));
        // No error callback: a panic in one aborts, and `glfwGetError` says as much.
        if let Ok(glfw) = glfw::init_no_callbacks() {
            // GLFW is never terminated. Closing the display crashes some drivers before their instance is destroyed,
            // which an object may outlive the window to prevent, and others after it, through hooks in Xlib.
            std::mem::forget(glfw.clone());
            return Ok(glfw);
        }
        first_failure.get_or_insert_with(|| glfw::get_error_string().1);
    }
    glfw::init_hint(InitHint::Platform(Platform::Any));
    Err(fault!(WindowSystem, "no display could be opened ({})", first_failure.unwrap_or_default();
        "set DISPLAY or WAYLAND_DISPLAY, or run headless"))
}

/// The thread whose windows are alive, and how many. A window that had to be leaked counts for ever.
static GLFW_USER: Mutex<Option<(ThreadId, usize)>> = Mutex::new(None);

/// The right to call GLFW, which one thread has at a time.
pub(super) struct GlfwThread;

impl GlfwThread {
    pub fn claim() -> Result<Self> {
        check_window_thread()?;
        ensure!(!is_redrawing(), InUse, "`next_frame_with` is calling back from inside a poll";
            "open the window once that call has returned");
        let (mut user, this_thread) = (lock(&GLFW_USER), std::thread::current().id());
        let (thread, windows) = user.get_or_insert((this_thread, 0));
        ensure!(*thread == this_thread, AlreadyRunning, "another thread has a window open";
            "open windows on one thread, the main one");
        *windows += 1;
        Ok(Self)
    }
}

impl Drop for GlfwThread {
    fn drop(&mut self) {
        let mut user = lock(&GLFW_USER);
        *user = user.filter(|&(_, windows)| windows > 1).map(|(thread, windows)| (thread, windows - 1));
    }
}
