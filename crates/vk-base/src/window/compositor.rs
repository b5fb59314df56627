//! Keeping a window in a state that a Wayland compositor accepts a present in.
//!
//! The compositor dictates the size of a maximised window, borders included, and the largest size of a full-screen one.
//! It cuts the connection over a present that disagrees, and GLFW does not prevent one. No other thread may present
//! while anything here runs.

use glfw::WindowEvent;

use super::borders::{Borders, outer_size};
use super::modes::{Placement, fill_monitor, is_on_monitor, leave_monitor};
use super::state::WindowState;

/// What GLFW does not keep of the compositor's view of the window.
#[derive(Default)]
pub(super) struct CompositorState {
    /// It has had a monitor's size, and has not been told to leave full screen since.
    may_be_fullscreen: bool,
    /// The number of presents at the last change of state, which takes effect only with another.
    changed_at: Option<u64>,
    borders: Borders,
}

/// Whether the window is as large as a monitor at this size, turned or not. GLFW gives no other sign that the user has
/// made it full screen through the compositor.
fn covers_a_monitor(window: &glfw::Window, size: (i32, i32)) -> bool {
    let (width, height) = outer_size(window, size);
    window.glfw.clone().with_connected_monitors(|_, monitors| {
        monitors.iter().any(|monitor| {
            let Some(mode) = monitor.get_video_mode() else { return false };
            [monitor.get_content_scale().0, window.get_content_scale().0].into_iter().any(|scale| {
                let is_near = |length: i32, pixels: u32| (length as f32 - pixels as f32 / scale).abs() <= 1.0;
                is_near(width.max(height), mode.width.max(mode.height))
                    && is_near(width.min(height), mode.width.min(mode.height))
            })
        })
    })
}

impl WindowState {
    fn is_maximized(&self) -> bool {
        self.glfw().is_maximized()
    }

    /// Receives the events that GLFW has handled, and suits the window to them. True if that took another poll.
    pub(super) fn follow_compositor(&mut self) -> bool {
        let (mut has_changed, mut was_unmaximized) = (false, false);
        let first = self.receive();
        for event in &self.arrived[first..] {
            if let WindowEvent::Size(width, height) = *event {
                self.compositor.may_be_fullscreen |= covers_a_monitor(&self.native.window.borrow(), (width, height));
            }
            has_changed |= matches!(event, WindowEvent::Size(..) | WindowEvent::Maximize(_));
            was_unmaximized |= *event == WindowEvent::Maximize(false);
        }
        // Weston then allows a full-screen window no size at all.
        let restates = was_unmaximized && (self.compositor.may_be_fullscreen || is_on_monitor(&self.glfw()));
        if restates {
            self.restate_mode();
        }
        if has_changed {
            self.note_change();
        }
        restates
    }

    /// Resizes the window, unless the compositor dictates its size.
    pub(super) fn resize_on_wayland(&mut self, (width, height): (i32, i32)) {
        if self.compositor.may_be_fullscreen && self.windowed.is_none() && !self.is_maximized() {
            self.restate_mode();
            self.note_change();
        }
        if !self.is_maximized() {
            self.glfw_mut().set_size(width, height);
            self.compositor.may_be_fullscreen |= covers_a_monitor(&self.native.window.borrow(), (width, height));
        }
        self.receive();
    }

    /// Follows GLFW's request to enter or leave full screen, made when the window had this size.
    pub(super) fn await_new_mode(&mut self, former_size: (i32, i32)) {
        if self.is_maximized() {
            // It may have left full screen already, and then the compositor has no new size to give.
            self.compositor.borders.fit(&mut self.native.window.borrow_mut(), former_size, false);
        }
        if self.compositor.changed_at == Some(self.surface.presented_frames()) {
            // Weston does not answer a request for the state of the last present.
            self.restate_mode();
        } else {
            self.compositor.may_be_fullscreen = false;
            self.native.await_compositor();
            self.follow_compositor();
            self.restate_maximized();
        }
        self.note_change();
    }

    /// Goes to the other mode and back, after which the compositor agrees with GLFW on which one the window is in.
    fn restate_mode(&mut self) {
        let (placement, was_on_monitor) = (Placement::of(&self.glfw()), is_on_monitor(&self.glfw()));
        let monitor = self.monitor;
        for fills in [!was_on_monitor, was_on_monitor] {
            match fills {
                true => _ = fill_monitor(&mut self.glfw_mut(), monitor) || fill_monitor(&mut self.glfw_mut(), None),
                false => leave_monitor(&mut self.glfw_mut(), placement),
            }
            self.native.round_trip();
        }
        self.native.poll_events();
        if !was_on_monitor && !self.is_maximized() {
            leave_monitor(&mut self.glfw_mut(), placement);
        }
        self.receive();
        self.compositor.may_be_fullscreen = false;
        self.restate_maximized();
    }

    /// Weston gives no size at all to a window that leaves full screen, if it was maximised since its last present.
    fn restate_maximized(&mut self) {
        if self.is_maximized() && !is_on_monitor(&self.glfw()) {
            self.glfw_mut().maximize();
            self.native.await_compositor();
            self.receive();
        }
    }

    fn note_change(&mut self) {
        self.compositor.changed_at = Some(self.surface.presented_frames());
        let mut window = self.native.window.borrow_mut();
        // At this size, being made full screen brings no event.
        self.compositor.may_be_fullscreen |= covers_a_monitor(&window, window.get_size());
        let size = outer_size(&window, window.get_size());
        self.compositor.borders.fit(&mut window, size, self.compositor.may_be_fullscreen);
        drop(window);
        self.receive();
    }
}
