//! Starting GLFW, and the link from its window to Vulkan.

use std::sync::Mutex;
use std::thread::ThreadId;

use ash::vk::{self, Handle};
use glfw::{Context, Glfw};

use crate::device::{Instance, c_string, loader, lock};
use crate::error::{Error, Result, ensure, fault};
use crate::present::WindowLink;

pub(super) fn last_error(what: &str, remedy: &str) -> Error {
    fault!(WindowSystem, "{what} ({})", glfw::get_error_string().1; "{remedy}")
}

pub(super) fn start_glfw() -> Result<Glfw> {
    ensure!(!cfg!(target_os = "macos") || std::thread::current().name() == Some("main"), WindowSystem,
        "macOS has windows only on the main thread"; "open it there");
    let entry = loader()?;
    // SAFETY: both types are `vkGetInstanceProcAddr`, and the loader is never unloaded.
    unsafe {
        glfw::ffi::glfwInitVulkanLoader(std::mem::transmute::<
            vk::PFN_vkGetInstanceProcAddr,
            glfw::ffi::PFN_vkGetInstanceProcAddr,
        >(entry.static_fn().get_instance_proc_addr))
    };
    let can_be_wayland =
        ["WAYLAND_DISPLAY", "WAYLAND_SOCKET", "XDG_RUNTIME_DIR"].iter().any(|name| std::env::var_os(name).is_some());
    if cfg!(target_os = "linux") && !can_be_wayland {
        // Otherwise GLFW tries Wayland first, whose library prints an error of its own.
        glfw::init_hint(glfw::InitHint::Platform(glfw::Platform::X11));
    }
    // No error callback: a panic in one aborts, and `glfwGetError` says as much.
    let glfw = glfw::init_no_callbacks()
        .map_err(|_| last_error("no display could be opened", "set DISPLAY or WAYLAND_DISPLAY, or run headless"))?;
    // GLFW is never terminated. Closing the display crashes some drivers before their instance is destroyed, which
    // an object may outlive the window to prevent, and others after it, through hooks that they leave in Xlib.
    std::mem::forget(glfw.clone());
    Ok(glfw)
}

struct RawWindow(*mut glfw::ffi::GLFWwindow);

// SAFETY: it is only passed to `glfwCreateWindowSurface`, which GLFW allows on any thread.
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

pub(super) fn link(window: &glfw::Window) -> Result<WindowLink> {
    let names = window.glfw.get_required_instance_extensions().ok_or_else(|| {
        fault!(NoDriver, "no Vulkan driver can draw to this window system";
            "install your GPU's Vulkan driver, or a software one (Debian: mesa-vulkan-drivers)")
    })?;
    let raw = RawWindow(window.window_ptr());
    Ok(WindowLink {
        extensions: names.iter().map(|name| c_string(name)).collect(),
        create_surface: Box::new(move |instance| raw.create_surface(instance)),
    })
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

/// The thread whose windows are alive, and how many. A window that had to be leaked counts for ever.
static GLFW_USER: Mutex<Option<(ThreadId, usize)>> = Mutex::new(None);

/// The right to call GLFW, which one thread has at a time.
pub(super) struct GlfwTurn;

impl GlfwTurn {
    pub fn take() -> Result<Self> {
        let (mut user, this_thread) = (lock(&GLFW_USER), std::thread::current().id());
        let (thread, windows) = user.get_or_insert((this_thread, 0));
        ensure!(*thread == this_thread, AlreadyRunning, "another thread has a window open";
            "open windows on one thread, the main one");
        *windows += 1;
        Ok(Self)
    }
}

impl Drop for GlfwTurn {
    fn drop(&mut self) {
        // SAFETY: this thread still has the turn, and before `glfwInit` the call only reports an error.
        // It sends the window's end to a Wayland compositor.
        unsafe { glfw::ffi::glfwPollEvents() };
        let mut user = lock(&GLFW_USER);
        *user = user.filter(|&(_, windows)| windows > 1).map(|(thread, windows)| (thread, windows - 1));
    }
}
