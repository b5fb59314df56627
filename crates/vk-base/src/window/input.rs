//! Filters in front of the three callbacks of the `glfw` crate that panic on real input, which aborts the process.
//!
//! Two take each code point for a `char`, and one takes each dropped file's name for UTF-8. The others convert only
//! values that GLFW has bounded.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_char, c_int, c_uint};
use std::path::PathBuf;

use glfw::Context;
use glfw::ffi::{self, GLFWwindow};

thread_local! {
    /// The crate's own callbacks, which are the same for every window.
    static CHAR: Cell<ffi::GLFWcharfun> = const { Cell::new(None) };
    static CHAR_MODS: Cell<ffi::GLFWcharmodsfun> = const { Cell::new(None) };
    static DROP: Cell<ffi::GLFWdropfun> = const { Cell::new(None) };
    /// The files of each `FileDrop` event that has yet to be received, which itself is sent empty, with its window.
    static DROPPED: RefCell<Vec<(*mut GLFWwindow, Vec<PathBuf>)>> = const { RefCell::new(Vec::new()) };
}

/// Turns on every event of a new window.
pub(super) fn listen(window: &mut glfw::Window) {
    window.set_all_polling(true);
    // A closed window may have had the same address.
    while !take_dropped_files(window).is_empty() {}
    // SAFETY: the window is alive, and this is its thread.
    unsafe {
        CHAR.set(ffi::glfwSetCharCallback(window.window_ptr(), Some(filter_char)));
        CHAR_MODS.set(ffi::glfwSetCharModsCallback(window.window_ptr(), Some(filter_char_mods)));
        DROP.set(ffi::glfwSetDropCallback(window.window_ptr(), Some(filter_drop)));
    }
}

/// The files of the window's oldest `FileDrop` event that was sent empty.
pub(super) fn take_dropped_files(window: &glfw::Window) -> Vec<PathBuf> {
    DROPPED.with_borrow_mut(|dropped| match dropped.iter().position(|(target, _)| *target == window.window_ptr()) {
        Some(index) => dropped.remove(index).1,
        None => Vec::new(),
    })
}

unsafe extern "C" fn filter_char(window: *mut GLFWwindow, code_point: c_uint) {
    if let Some(callback) = CHAR.get().filter(|_| char::from_u32(code_point).is_some()) {
        // SAFETY: these are GLFW's own arguments for that callback.
        unsafe { callback(window, code_point) };
    }
}

unsafe extern "C" fn filter_char_mods(window: *mut GLFWwindow, code_point: c_uint, modifiers: c_int) {
    if let Some(callback) = CHAR_MODS.get().filter(|_| char::from_u32(code_point).is_some()) {
        // SAFETY: these are GLFW's own arguments for that callback.
        unsafe { callback(window, code_point, modifiers) };
    }
}

unsafe extern "C" fn filter_drop(window: *mut GLFWwindow, count: c_int, names: *mut *const c_char) {
    let Some(callback) = DROP.get().filter(|_| count > 0) else { return };
    // SAFETY: GLFW passes that many names, each ending in NUL.
    let files = (0..count as usize).map(|index| to_path(unsafe { CStr::from_ptr(*names.add(index)) })).collect();
    DROPPED.with_borrow_mut(|dropped| dropped.push((window, files)));
    // SAFETY: these are GLFW's own arguments, with a shorter count.
    unsafe { callback(window, 0, names) };
}

#[cfg(unix)]
fn to_path(name: &CStr) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name.to_bytes()).into()
}

#[cfg(not(unix))]
fn to_path(name: &CStr) -> PathBuf {
    name.to_string_lossy().into_owned().into()
}
