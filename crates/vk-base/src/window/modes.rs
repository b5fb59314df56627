//! Putting a GLFW window on a monitor, and taking it off.

use glfw::WindowMode;

use super::native::to_size;

/// Where a window was before it went full screen.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    position: (i32, i32),
    size: (i32, i32),
}

impl Placement {
    pub fn of(window: &glfw::Window) -> Self {
        Self { position: window.get_pos(), size: window.get_size() }
    }
}

pub(super) fn is_on_monitor(window: &glfw::Window) -> bool {
    window.with_window_mode(|mode| matches!(mode, WindowMode::FullScreen(_)))
}

/// Fills the monitor at a position, or the primary one. False if there is none.
pub(super) fn fill_monitor(window: &mut glfw::Window, position: Option<[i32; 2]>) -> bool {
    window.glfw.clone().with_connected_monitors(|_, monitors| {
        let monitor = monitors.iter().find(|monitor| position.is_none_or(|[x, y]| monitor.get_pos() == (x, y)));
        let Some((mode, monitor)) = monitor.and_then(|monitor| Some((monitor.get_video_mode()?, monitor))) else {
            return false;
        };
        window.set_monitor(WindowMode::FullScreen(monitor), 0, 0, mode.width, mode.height, Some(mode.refresh_rate));
        true
    })
}

pub(super) fn leave_monitor(window: &mut glfw::Window, Placement { position: (x, y), size }: Placement) {
    let [width, height] = to_size(size).map(|length| length.max(1));
    window.set_monitor(WindowMode::Windowed, x, y, width, height, None);
}
