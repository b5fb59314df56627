//! The borders that GLFW draws on Wayland, where neither the compositor nor libdecor does.
//!
//! They count towards the size that the compositor dictates, but Weston judges each present by the borders of the one
//! before, and cuts the connection over the difference. So a maximised window has none.

use super::modes::is_on_monitor;

#[derive(Default)]
pub(super) struct Borders {
    are_hidden: bool,
}

/// What the borders add to the width and the height.
fn thickness(window: &glfw::Window) -> (i32, i32) {
    let (left, top, right, bottom) = window.get_frame_size();
    (left + right, top + bottom)
}

pub(super) fn outer_size(window: &glfw::Window, size: (i32, i32)) -> (i32, i32) {
    let borders = thickness(window);
    (size.0 + borders.0, size.1 + borders.1)
}

impl Borders {
    /// Suits the borders to the window's state, and gives it this outer size.
    pub fn fit(&mut self, window: &mut glfw::Window, (width, height): (i32, i32), may_be_fullscreen: bool) {
        if is_on_monitor(window) {
            return;
        }
        let has_borders = thickness(window) != (0, 0);
        if window.is_maximized() {
            if has_borders {
                window.set_decorated(false);
                self.are_hidden = true;
            }
        } else if std::mem::take(&mut self.are_hidden) {
            window.set_decorated(true);
        } else if has_borders && may_be_fullscreen {
            // New borders count for nothing at first, and a full-screen window may be too small but not too large.
            window.set_decorated(false);
            window.set_decorated(true);
        }
        let borders = thickness(window);
        window.set_size((width - borders.0).max(1), (height - borders.1).max(1));
    }
}
