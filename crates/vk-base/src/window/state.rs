//! What a window's events change. A poll by any window brings it up to date.

use std::cell::{Ref, RefMut};
use std::rc::Rc;

use glfw::{Action, GlfwReceiver, PWindow, WindowEvent};

use super::compositor::CompositorState;
use super::input::take_dropped_files;
use super::modes::Placement;
use super::native::{NativeWindow, to_size};
use crate::base::WindowSurface;

pub(super) struct WindowState {
    pub native: Rc<NativeWindow>,
    pub surface: WindowSurface,
    receiver: GlfwReceiver<(f64, WindowEvent)>,
    /// Events that the window's next poll will hand out.
    pub arrived: Vec<WindowEvent>,
    /// Some of them have yet to end a wait, which may be another window's.
    pub has_news: bool,
    /// Kept from events, since asking X11 costs a round trip.
    pub framebuffer_size: [u32; 2],
    is_iconified: bool,
    pub held_keys: u32,
    /// Where to return to from full screen.
    pub windowed: Option<Placement>,
    /// The position of the monitor that was last filled, unless that was the primary one.
    pub monitor: Option<[i32; 2]>,
    pub compositor: CompositorState,
}

impl WindowState {
    pub fn new(native: Rc<NativeWindow>, surface: WindowSurface, receiver: GlfwReceiver<(f64, WindowEvent)>) -> Self {
        let framebuffer_size = to_size(native.window.borrow().get_framebuffer_size());
        surface.resize(framebuffer_size);
        Self {
            native,
            surface,
            receiver,
            arrived: Vec::with_capacity(64),
            has_news: false,
            framebuffer_size,
            is_iconified: false,
            held_keys: 0,
            windowed: None,
            monitor: None,
            compositor: CompositorState::default(),
        }
    }

    pub fn glfw(&self) -> Ref<'_, PWindow> {
        self.native.window.borrow()
    }

    pub fn glfw_mut(&mut self) -> RefMut<'_, PWindow> {
        self.native.window.borrow_mut()
    }

    pub fn is_minimized(&self) -> bool {
        self.is_iconified || self.framebuffer_size.contains(&0)
    }

    /// Takes in the events that GLFW has handled, and says whether that took another poll.
    pub fn follow_events(&mut self) -> bool {
        if self.native.wayland.is_some() {
            return self.follow_compositor();
        }
        self.receive();
        false
    }

    /// Adds to the events that have arrived, and returns the place of the first new one.
    pub fn receive(&mut self) -> usize {
        let first = self.arrived.len();
        while let Some((_, mut event)) = self.receiver.receive() {
            match &mut event {
                WindowEvent::FramebufferSize(width, height) => {
                    self.framebuffer_size = to_size((*width, *height));
                    self.surface.resize(self.framebuffer_size);
                }
                WindowEvent::Iconify(is_iconified) => {
                    self.is_iconified = *is_iconified;
                    self.surface.set_iconified(*is_iconified);
                }
                WindowEvent::Key(_, _, Action::Press, _) => self.held_keys += 1,
                WindowEvent::Key(_, _, Action::Release, _) => self.held_keys = self.held_keys.saturating_sub(1),
                WindowEvent::Focus(false) => self.held_keys = 0,
                WindowEvent::FileDrop(files) if files.is_empty() => {
                    *files = take_dropped_files(&self.native.window.borrow())
                }
                _ => {}
            }
            self.arrived.push(event);
            self.has_news = true;
        }
        first
    }

    pub fn hand_out(&mut self, events: &mut Vec<WindowEvent>) {
        events.append(&mut self.arrived);
        self.has_news = false;
    }
}

impl Drop for WindowState {
    /// Whatever still holds the window of a dropped `Window`, such as an open recording, must not keep it on screen.
    fn drop(&mut self) {
        if Rc::strong_count(&self.native) > 1 {
            self.glfw_mut().hide();
        }
    }
}
