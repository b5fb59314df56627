//! The open window: its events, its size and its modes.

use std::cell::{Ref, RefCell, RefMut};
use std::rc::Rc;
use std::time::Duration;

use glfw::{Action, GlfwReceiver, PWindow, WindowEvent, WindowMode};

use super::native::{GlfwTurn, check_size, last_error, to_size};
use super::title::Title;
use crate::base::{BaseGuard, GraphicsBase};
use crate::error::{Result, attempt};

/// A GLFW window with [`GraphicsBase`] running on it. Dropping it shuts Vulkan down, and then closes the window.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let mut window = Window::open("triangle", [1280, 720])?;
/// while window.next_frame() {
///     if window.is_key_down(glfw::Key::Escape) {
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
    guard: BaseGuard,
    native: Rc<(RefCell<PWindow>, GlfwTurn)>,
    receiver: GlfwReceiver<(f64, WindowEvent)>,
    events: Vec<WindowEvent>,
    title: Title,
    shows_fps: bool,
    /// Kept from events, since asking X11 costs a round trip.
    framebuffer_size: [u32; 2],
    is_iconified: bool,
    /// The position and size to return to from full screen.
    windowed: Option<((i32, i32), (i32, i32))>,
}

impl Window {
    pub(super) fn new(
        guard: BaseGuard,
        native: Rc<(RefCell<PWindow>, GlfwTurn)>,
        receiver: GlfwReceiver<(f64, WindowEvent)>,
        title: Title,
        shows_fps: bool,
    ) -> Self {
        let (framebuffer_size, events) = (to_size(native.0.borrow().get_framebuffer_size()), Vec::with_capacity(64));
        guard.base().resize(framebuffer_size);
        Self {
            guard,
            native,
            receiver,
            events,
            title,
            shows_fps,
            framebuffer_size,
            is_iconified: false,
            windowed: None,
        }
    }

    fn glfw(&self) -> Ref<'_, PWindow> {
        self.native.0.borrow()
    }

    fn glfw_mut(&mut self) -> RefMut<'_, PWindow> {
        self.native.0.borrow_mut()
    }

    /// The `GraphicsBase` that runs on this window.
    pub fn base(&self) -> &GraphicsBase {
        self.guard.base()
    }

    /// Polls events, sleeps while the window is minimised and updates the title. False once it should close.
    pub fn next_frame(&mut self) -> bool {
        self.poll_events();
        while self.is_minimized() && !self.should_close() {
            self.glfw_mut().glfw.wait_events();
            self.receive();
            self.title.restart(self.base().presented_frames());
        }
        if self.shows_fps {
            self.title_fps();
        }
        !self.should_close()
    }

    /// Replaces [`events`](Self::events) with those that have arrived, without waiting.
    pub fn poll_events(&mut self) {
        self.events.clear();
        self.glfw_mut().glfw.poll_events();
        self.receive();
    }

    /// [`poll_events`](Self::poll_events), after sleeping until there is one or the time runs out.
    pub fn wait_events(&mut self, timeout: Option<Duration>) {
        self.events.clear();
        match timeout {
            // Windows counts the wait in 32-bit milliseconds.
            Some(timeout) => self.glfw_mut().glfw.wait_events_timeout(timeout.as_secs_f64().min(1e6)),
            None => self.glfw_mut().glfw.wait_events(),
        }
        self.receive();
    }

    fn receive(&mut self) {
        while let Some((_, event)) = self.receiver.receive() {
            match event {
                WindowEvent::FramebufferSize(width, height) => {
                    self.framebuffer_size = to_size((width, height));
                    self.guard.base().resize(self.framebuffer_size);
                }
                WindowEvent::Iconify(is_iconified) => self.is_iconified = is_iconified,
                _ => {}
            }
            self.events.push(event);
        }
    }

    /// The keys, buttons, cursor moves and other events that the last poll found.
    pub fn events(&self) -> &[WindowEvent] {
        &self.events
    }

    /// Shows the presented frames per second in the title, once a second. `next_frame` calls it.
    pub fn title_fps(&mut self) {
        self.title.show_fps(&self.native.0.borrow(), self.guard.base().presented_frames());
    }

    /// Changes the title.
    pub fn set_title(&mut self, title: &str) {
        self.title = Title::new(title);
        self.title.restart(self.base().presented_frames());
        self.native.0.borrow_mut().set_title(self.title.text());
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
        self.is_iconified || self.framebuffer_size.contains(&0)
    }

    /// Minimises the window.
    pub fn iconify(&mut self) {
        self.glfw_mut().iconify();
    }

    /// Brings the window back from being minimised or maximised.
    pub fn restore(&mut self) {
        self.glfw_mut().restore();
    }

    /// The size in pixels, as of the last poll.
    pub fn framebuffer_size(&self) -> [u32; 2] {
        self.framebuffer_size
    }

    /// The display's scale: 2 on a typical HiDPI screen.
    pub fn content_scale(&self) -> [f32; 2] {
        self.glfw().get_content_scale().into()
    }

    /// Asks for a new size, in the window system's units.
    #[track_caller]
    pub fn set_size(&mut self, size: [u32; 2]) -> Result<()> {
        attempt("resize the window", || check_size(size))?;
        self.glfw_mut().set_size(size[0] as i32, size[1] as i32);
        Ok(())
    }

    /// Whether the window fills a monitor.
    pub fn is_fullscreen(&self) -> bool {
        self.windowed.is_some()
    }

    /// Fills the primary monitor, in its current video mode.
    #[track_caller]
    pub fn make_fullscreen(&mut self) -> Result<()> {
        let mut window = self.native.0.borrow_mut();
        let windowed = self.windowed.unwrap_or_else(|| (window.get_pos(), window.get_size()));
        let filled = window.glfw.clone().with_primary_monitor(|_, monitor| {
            let (mode, monitor) = monitor.and_then(|monitor| Some((monitor.get_video_mode()?, monitor)))?;
            window.set_monitor(WindowMode::FullScreen(monitor), 0, 0, mode.width, mode.height, Some(mode.refresh_rate));
            Some(())
        });
        attempt("go full screen", || filled.ok_or_else(|| last_error("there is no monitor", "stay in a window")))?;
        self.windowed = Some(windowed);
        Ok(())
    }

    /// Returns from full screen to the earlier position and size.
    pub fn make_windowed(&mut self) {
        if let Some(((x, y), size)) = self.windowed.take() {
            let [width, height] = to_size(size).map(|length| length.max(1));
            self.glfw_mut().set_monitor(WindowMode::Windowed, x, y, width, height, None);
        }
    }

    /// Whether a key is held down.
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
            (position[axis] * f64::from(self.framebuffer_size[axis]) / f64::from(size[axis].max(1))) as f32
        })
    }

    /// Shows, hides or captures the cursor.
    pub fn set_cursor_mode(&mut self, mode: glfw::CursorMode) {
        self.glfw_mut().set_cursor_mode(mode);
    }

    /// Lends out the GLFW window, for a call that this type lacks.
    ///
    /// # Safety
    /// `act` must not replace or destroy the window, or turn off its framebuffer size and iconify events.
    pub unsafe fn with_glfw<R>(&mut self, act: impl FnOnce(&mut glfw::Window) -> R) -> R {
        act(&mut self.glfw_mut())
    }
}

impl std::fmt::Debug for Window {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the window {:?} of {:?}", self.title.text(), self.framebuffer_size)
    }
}
