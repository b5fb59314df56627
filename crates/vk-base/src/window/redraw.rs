//! Drawing from inside a poll, which Windows and macOS do not return from while the user drags the window.
//!
//! GLFW forbids its callbacks to poll and to destroy a window, and a panic must not unwind through it. The program's
//! closure may try all three.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use glfw::Context;
use glfw::ffi::{self, GLFWwindow};

use super::Window;
use super::native::NativeWindow;
use super::open_windows::{self, follow_events, keep_all};
use crate::error::Result;

thread_local! {
    /// The `glfw` crate's own callback, which is the same for every window.
    static REFRESH: Cell<ffi::GLFWwindowrefreshfun> = const { Cell::new(None) };
    /// Set during a poll that may draw, except while it runs.
    static REDRAW: Cell<Option<*mut dyn FnMut()>> = const { Cell::new(None) };
    static IS_REDRAWING: Cell<bool> = const { Cell::new(false) };
}

/// Whether the program is being called from inside a poll, where it can neither poll nor wait.
pub(super) fn is_redrawing() -> bool {
    IS_REDRAWING.get()
}

/// Lets a new window ask for redraws.
pub(super) fn register(native: &NativeWindow) {
    // SAFETY: the window is alive, and this is its thread.
    REFRESH.set(unsafe { ffi::glfwSetWindowRefreshCallback(native.window.borrow().window_ptr(), Some(on_refresh)) });
}

unsafe extern "C" fn on_refresh(window: *mut GLFWwindow) {
    if let Some(callback) = REFRESH.get() {
        // SAFETY: this is GLFW's own argument for that callback.
        unsafe { callback(window) };
    }
    run_redraw();
}

fn run_redraw() {
    let Some(redraw) = REDRAW.take() else { return };
    IS_REDRAWING.set(true);
    // SAFETY: `poll_with` takes the pointer back before the closure ends, and it is out of its cell while in use.
    unsafe { (*redraw)() };
    IS_REDRAWING.set(false);
    REDRAW.set(Some(redraw));
}

/// Polls, and calls `redraw`, which must not unwind, whenever the system wants a window drawn.
#[inline]
fn poll_with(mut glfw: glfw::Glfw, redraw: &mut dyn FnMut()) {
    let _kept = keep_all();
    // SAFETY: only the lifetime changes, and the pointer is taken back below.
    REDRAW.set(Some(unsafe { std::mem::transmute::<*mut (dyn FnMut() + '_), *mut dyn FnMut()>(redraw) }));
    #[cfg(windows)]
    timer::restart();
    glfw.poll_events();
    #[cfg(windows)]
    timer::stop();
    REDRAW.set(None);
}

/// Windows wants nothing drawn while a window is only moved or held, but it goes on running timers.
#[cfg(windows)]
mod timer {
    use std::cell::Cell;
    use std::ffi::c_void;

    /// The shortest that Windows allows.
    const MILLISECONDS: u32 = 10;

    type Callback = extern "system" fn(*mut c_void, u32, usize, u32);

    #[link(name = "user32")]
    unsafe extern "system" {
        fn SetTimer(window: *mut c_void, id: usize, milliseconds: u32, callback: Callback) -> usize;
        fn KillTimer(window: *mut c_void, id: usize) -> i32;
    }

    thread_local!(static ID: Cell<usize> = const { Cell::new(0) });

    pub fn restart() {
        stop();
        // SAFETY: a timer with no window belongs to this thread, and the callback has the type of a `TIMERPROC`.
        ID.set(unsafe { SetTimer(std::ptr::null_mut(), 0, MILLISECONDS, on_timer) });
    }

    pub fn stop() {
        if ID.get() != 0 {
            // SAFETY: this thread made the timer.
            unsafe { KillTimer(std::ptr::null_mut(), ID.take()) };
        }
    }

    extern "system" fn on_timer(_: *mut c_void, _: u32, id: usize, _: u32) {
        if id == ID.get() {
            // Not running during the frame, or after a slow one the poll would always find it due, and never end.
            stop();
            super::run_redraw();
            restart();
        }
    }
}

impl Window {
    /// [`next_frame`](Self::next_frame), which calls `redraw` for as long as the system keeps it from returning.
    ///
    /// Windows does that while the user moves or resizes a window, and macOS during a resize. X11 never does, but
    /// gets one frame in the same way when a window is uncovered or resized. On Wayland `redraw` is not called.
    ///
    /// A drag of any window may hold the poll of any other. So with several, poll each in this way, with a `redraw`
    /// that draws them all. It is left out only while all are minimised.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn main() -> Result<()> {
    /// # let mut window = Window::open("frames", [640, 360])?;
    /// # let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
    /// let mut frame = |_: &mut Window| frames.draw(|recording, image, _| Ok(())).map(drop);
    /// while window.next_frame_with(&mut frame)? {
    ///     frame(&mut window)?;
    /// }
    /// # Ok(()) }
    /// ```
    ///
    /// `redraw` sees the new size and no [`events`](Self::events) of any window, which all come once the call has
    /// returned. Inside it, polls and waits do nothing, and no window can be opened. After an error or a panic it is
    /// not called again, and this call passes that on when the system lets go.
    pub fn next_frame_with(&mut self, mut redraw: impl FnMut(&mut Self) -> Result<()>) -> Result<bool> {
        // A present on Wayland waits for the events to have been handled.
        if self.native.wayland.is_some() || is_redrawing() {
            return Ok(self.next_frame());
        }
        let (glfw, mut outcome) = (self.glfw().glfw.clone(), Ok(Ok(())));
        // X11 queues its requests, and a frame for each would fall ever further behind the user.
        let (draws_once, mut is_done) = (glfw.get_platform() == glfw::Platform::X11, false);
        self.events.clear();
        poll_with(glfw, &mut || {
            if matches!(outcome, Ok(Ok(()))) && !std::mem::replace(&mut is_done, draws_once) {
                outcome = catch_unwind(AssertUnwindSafe(|| {
                    follow_events();
                    if self.shows_fps {
                        self.title_fps();
                    }
                    if open_windows::any(|window| !window.is_minimized()) { redraw(self) } else { Ok(()) }
                }));
            }
        });
        outcome.unwrap_or_else(|panic| resume_unwind(panic))?;
        follow_events();
        self.events.clear();
        self.state.borrow_mut().hand_out(&mut self.events);
        Ok(self.await_frame())
    }
}
