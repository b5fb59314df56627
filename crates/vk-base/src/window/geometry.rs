//! The window's size and modes.

use super::modes::{Placement, fill_monitor, leave_monitor};
use super::native::{PATIENCE, check_size};
use super::open_windows::with_presents_held;
use super::platform::last_error;
use super::{MonitorInfo, Window};
use crate::error::{Result, attempt, ensure};

impl Window {
    /// Minimises the window.
    pub fn iconify(&mut self) {
        self.glfw_mut().iconify();
    }

    /// Makes the window as large as the desktop allows, unless it is full screen. The desktop answers in its own
    /// time, so [`is_maximized`](Self::is_maximized) and the size may change only with a later poll.
    pub fn maximize(&mut self) {
        self.glfw_mut().maximize();
    }

    /// Whether the window is maximised. While it is full screen, desktops differ on that.
    pub fn is_maximized(&self) -> bool {
        self.glfw().is_maximized()
    }

    /// Brings the window back from being minimised or maximised. On Wayland only the user can undo minimising,
    /// and a compositor may leave the window at its maximised size.
    pub fn restore(&mut self) {
        self.glfw_mut().restore();
    }

    /// Asks for a new size, in the window system's units. A maximised or full-screen window may keep its own.
    #[inline]
    #[track_caller]
    pub fn set_size(&mut self, size: [u32; 2]) -> Result<()> {
        attempt("resize the window", || check_size(size))?;
        let [width, height] = size.map(|length| length as i32);
        if self.native.wayland.is_some() {
            with_presents_held(PATIENCE, true, &mut || self.state.borrow_mut().resize_on_wayland((width, height)));
        } else {
            self.glfw_mut().set_size(width, height);
        }
        Ok(())
    }

    /// Whether [`make_fullscreen`](Self::make_fullscreen) is in force.
    pub fn is_fullscreen(&self) -> bool {
        self.state.borrow().windowed.is_some()
    }

    /// Fills the primary monitor, in its current video mode.
    #[track_caller]
    pub fn make_fullscreen(&mut self) -> Result<()> {
        self.fill(None)
    }

    /// Fills one of the [`monitors`](Self::monitors), in its current video mode.
    #[inline]
    #[track_caller]
    pub fn make_fullscreen_on(&mut self, monitor: &MonitorInfo) -> Result<()> {
        attempt("go full screen", || {
            ensure!(self.monitors().iter().any(|each| each.position == monitor.position), InvalidArgument,
                "no monitor is at {:?}, where {:?} was", monitor.position, monitor.name;
                "call `monitors` again");
            Ok(())
        })?;
        self.fill(Some(monitor.position))
    }

    #[track_caller]
    fn fill(&mut self, monitor: Option<[i32; 2]>) -> Result<()> {
        let placement = Placement::of(&self.glfw());
        self.state.borrow_mut().monitor = monitor;
        if !self.change_mode(&|window| fill_monitor(window, monitor)) {
            return attempt("go full screen", || Err(last_error("there is no monitor", "stay in a window")));
        }
        self.state.borrow_mut().windowed.get_or_insert(placement);
        Ok(())
    }

    /// Returns from full screen to the earlier position and size.
    pub fn make_windowed(&mut self) {
        let windowed = self.state.borrow_mut().windowed.take();
        if let Some(placement) = windowed {
            self.change_mode(&|window| {
                leave_monitor(window, placement);
                true
            });
        }
    }

    /// `change` says whether it did anything.
    fn change_mode(&mut self, change: &dyn Fn(&mut glfw::Window) -> bool) -> bool {
        if self.native.wayland.is_none() {
            return change(&mut self.glfw_mut());
        }
        let mut has_changed = false;
        with_presents_held(PATIENCE, true, &mut || {
            let mut state = self.state.borrow_mut();
            let size = state.glfw().get_size();
            has_changed = change(&mut state.glfw_mut());
            if has_changed {
                state.await_new_mode(size);
            }
        });
        has_changed
    }
}
