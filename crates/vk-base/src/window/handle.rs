//! The open window: its events and its input.

use std::cell::{Ref, RefCell, RefMut};
use std::rc::Rc;
use std::time::Duration;

use glfw::{Action, GlfwReceiver, PWindow, WindowEvent};

use super::native::{NativeWindow, to_size};
use super::open_windows::{self, follow_events, with_presents_held};
use super::redraw::{self, is_redrawing};
use super::state::WindowState;
use super::title::Title;
use crate::base::{BaseGuard, GraphicsBase, WindowSurface};
use crate::error::{Result, attempt};
use crate::present::SwapchainImage;
use crate::sync::Semaphore;

/// How long a poll waits for another thread's present on Wayland, before it leaves the events to the next.
const PRESENT_PATIENCE: Duration = Duration::from_millis(100);

/// How often a wait on Wayland lets GLFW repeat a held key, which it does by a timer of its own.
const REPEAT_POLL: Duration = Duration::from_millis(10);

/// A GLFW window with [`GraphicsBase`] running on it. Dropping it shuts Vulkan down, and then closes the window.
/// Where [`open_beside`](crate::WindowBuilder::open_beside) has opened more, the last to be dropped shuts it down.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let mut window = Window::open("triangle", [1280, 720])?;
/// while window.next_frame() {
///     if window.was_key_pressed(glfw::Key::Escape) {
///         window.close();
///     }
/// }
/// # Ok(()) }
/// ```
///
/// It stays on the thread that opened it:
///
/// ```compile_fail,E0277
/// fn send(window: vk_base::Window) { std::thread::spawn(move || drop(window)); }
/// ```
///
/// ```compile_fail,E0277
/// fn share(window: &vk_base::Window) { std::thread::scope(|scope| drop(scope.spawn(|| window.should_close()))); }
/// ```
pub struct Window {
    /// First, so that Vulkan has ended before the window does.
    pub(super) guard: BaseGuard,
    pub(super) native: Rc<NativeWindow>,
    pub(super) state: Rc<RefCell<WindowState>>,
    pub(super) events: Vec<WindowEvent>,
    title: Title,
    pub(super) shows_fps: bool,
    has_told_of_loss: bool,
}

impl Window {
    pub(super) fn new(
        guard: BaseGuard,
        native: Rc<NativeWindow>,
        receiver: GlfwReceiver<(f64, WindowEvent)>,
        title: Title,
        shows_fps: bool,
    ) -> Self {
        let state = Rc::new(RefCell::new(WindowState::new(native.clone(), guard.surface().clone(), receiver)));
        open_windows::add(&state);
        redraw::register(&native);
        Self { guard, native, state, events: Vec::with_capacity(64), title, shows_fps, has_told_of_loss: false }
    }

    pub(super) fn glfw(&self) -> Ref<'_, PWindow> {
        self.native.window.borrow()
    }

    pub(super) fn glfw_mut(&mut self) -> RefMut<'_, PWindow> {
        self.native.window.borrow_mut()
    }

    /// The `GraphicsBase` that all windows share. Its calls on the swapchain mean the first window.
    pub fn base(&self) -> &GraphicsBase {
        self.guard.base()
    }

    /// This window's own swapchain, with its present mode, formats and screenshots.
    pub fn surface(&self) -> &WindowSurface {
        self.guard.surface()
    }

    /// [`WindowSurface::swap_image`], for this window.
    #[inline]
    #[track_caller]
    pub fn swap_image(&self, image_is_available: &Semaphore) -> Result<Option<SwapchainImage>> {
        self.surface().swap_image(image_is_available)
    }

    /// [`WindowSurface::present_image`], for this window.
    #[inline]
    #[track_caller]
    pub fn present_image(&self, rendering_is_over: Option<&Semaphore>) -> Result<()> {
        self.surface().present_image(rendering_is_over)
    }

    /// Polls events, sleeps while the window is minimised and updates the title. False once it should close.
    ///
    /// With several windows, call it for each. It sleeps only while all are minimised and none should close.
    ///
    /// After the connection to a Wayland compositor is lost it is true once more, so that the loop ends with the
    /// error from `swap_image`.
    pub fn next_frame(&mut self) -> bool {
        self.poll_events();
        self.await_frame()
    }

    /// What `next_frame` does after its poll.
    pub(super) fn await_frame(&mut self) -> bool {
        let needs_frames = |window: &mut WindowState| !window.is_minimized() || window.glfw().should_close();
        while self.is_minimized() && !open_windows::any(needs_frames) && !is_redrawing() {
            self.await_events(None);
            self.title.restart(self.surface().presented_frames());
        }
        if self.shows_fps {
            self.title_fps();
        }
        !self.should_close()
            || (self.check_connection().is_err() && !std::mem::replace(&mut self.has_told_of_loss, true))
    }

    /// Fails if the connection to the Wayland compositor is lost, which also makes the window ask to close.
    #[track_caller]
    pub fn check_connection(&self) -> Result<()> {
        attempt("keep the window open", || {
            self.native.wayland.as_ref().map_or(Ok(()), |wayland| wayland.check_connection())
        })
    }

    /// Replaces [`events`](Self::events) with those that have arrived, without waiting.
    pub fn poll_events(&mut self) {
        if !is_redrawing() {
            self.events.clear();
            self.handle_events();
        }
    }

    /// [`poll_events`](Self::poll_events), after sleeping until there is one or the time runs out. It may wake with
    /// none, as it does for the events of another window.
    pub fn wait_events(&mut self, timeout: Option<Duration>) {
        if !is_redrawing() {
            self.events.clear();
            self.await_events(timeout);
        }
    }

    fn await_events(&mut self, timeout: Option<Duration>) {
        let has_news = open_windows::any(|window| std::mem::take(&mut window.has_news));
        match (self.native.wayland.clone(), timeout) {
            _ if has_news || !self.state.borrow().arrived.is_empty() => {}
            // Not in GLFW, which would handle what it finds while another thread presents.
            (Some(wayland), _) => {
                let longest =
                    if open_windows::any(|window| window.held_keys > 0) { REPEAT_POLL } else { Duration::MAX };
                wayland.wait_for_events(timeout.unwrap_or(longest).min(longest));
            }
            // Windows counts the wait in 32-bit milliseconds.
            (None, Some(timeout)) => self.glfw_mut().glfw.wait_events_timeout(timeout.as_secs_f64().min(1e6)),
            (None, None) => self.glfw_mut().glfw.wait_events(),
        }
        self.handle_events();
    }

    fn handle_events(&mut self) {
        let Self { native, state, events, .. } = self;
        if let Some(wayland) = &native.wayland {
            with_presents_held(PRESENT_PATIENCE, false, &mut || native.poll_events());
            if wayland.usable().is_err() {
                state.borrow_mut().arrived.push(WindowEvent::Close);
            }
        } else {
            native.poll_events();
            follow_events();
        }
        state.borrow_mut().hand_out(events);
    }

    /// The keys, buttons, cursor moves and other events that the last poll found.
    pub fn events(&self) -> &[WindowEvent] {
        // A frame inside another window's poll would act on them a second time.
        if is_redrawing() { &[] } else { &self.events }
    }

    /// Shows the presented frames per second in the title, once a second. `next_frame` calls it.
    pub fn title_fps(&mut self) {
        self.title.show_fps(&self.native.window.borrow(), self.guard.surface().presented_frames());
    }

    /// Changes the title.
    pub fn set_title(&mut self, title: &str) {
        self.title = Title::new(title);
        self.title.restart(self.surface().presented_frames());
        self.native.window.borrow_mut().set_title(self.title.text());
    }

    /// Whether the user or [`close`](Self::close) has asked the window to close.
    pub fn should_close(&self) -> bool {
        self.glfw().should_close()
    }

    /// Makes [`next_frame`](Self::next_frame) return false.
    pub fn close(&mut self) {
        self.glfw_mut().set_should_close(true);
    }

    /// Whether the window is iconified or has no area, as of the last poll. Wayland never says so.
    pub fn is_minimized(&self) -> bool {
        self.state.borrow().is_minimized()
    }

    /// The size in pixels, as of the last poll.
    pub fn framebuffer_size(&self) -> [u32; 2] {
        self.state.borrow().framebuffer_size
    }

    /// The display's scale: 2 on a typical HiDPI screen.
    pub fn content_scale(&self) -> [f32; 2] {
        self.glfw().get_content_scale().into()
    }

    /// Whether the last poll found a press of a key, however short. Repeats do not count.
    pub fn was_key_pressed(&self, key: glfw::Key) -> bool {
        self.events()
            .iter()
            .any(|event| matches!(event, WindowEvent::Key(pressed, _, Action::Press, _) if *pressed == key))
    }

    /// Whether the last poll found a press of a mouse button, however short.
    pub fn was_button_pressed(&self, button: glfw::MouseButton) -> bool {
        self.events()
            .iter()
            .any(|event| matches!(event, WindowEvent::MouseButton(pressed, Action::Press, _) if *pressed == button))
    }

    /// Whether a key is held down. It misses a tap between two polls, which [`was_key_pressed`](Self::was_key_pressed) sees.
    pub fn is_key_down(&self, key: glfw::Key) -> bool {
        self.glfw().get_key(key) == Action::Press
    }

    /// Whether a mouse button is held down.
    pub fn is_button_down(&self, button: glfw::MouseButton) -> bool {
        self.glfw().get_mouse_button(button) == Action::Press
    }

    /// The cursor's place in framebuffer pixels, from the top left.
    pub fn cursor_position(&self) -> [f32; 2] {
        let (position, size): ([f64; 2], _) = (self.glfw().get_cursor_pos().into(), to_size(self.glfw().get_size()));
        std::array::from_fn(|axis| {
            (position[axis] * f64::from(self.framebuffer_size()[axis]) / f64::from(size[axis].max(1))) as f32
        })
    }

    /// Shows, hides or captures the cursor.
    pub fn set_cursor_mode(&mut self, mode: glfw::CursorMode) {
        self.glfw_mut().set_cursor_mode(mode);
    }

    /// Lends out the GLFW window, for a call that this type lacks. Setting its callbacks or its polling for characters
    /// or dropped files brings back the `glfw` crate's own, which abort on text that is not valid Unicode.
    ///
    /// # Safety
    /// `act` must not replace or destroy the window, or turn off its framebuffer size and iconify events.
    pub unsafe fn with_glfw<R>(&mut self, act: impl FnOnce(&mut glfw::Window) -> R) -> R {
        let outcome = act(&mut self.state.borrow_mut().glfw_mut());
        if self.native.wayland.is_some() {
            // Wayland resizes at once, and the next present must follow.
            follow_events();
        }
        outcome
    }
}

impl std::fmt::Debug for Window {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the window {:?} of {:?}", self.title.text(), self.framebuffer_size())
    }
}
