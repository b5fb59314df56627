//! Opening a window.

use std::any::Any;
use std::rc::Rc;

use glfw::{ClientApiHint, WindowHint, WindowMode};

use super::Window;
use super::input::listen;
use super::native::{NativeWindow, PATIENCE, check_size, to_size};
use super::open_windows::with_presents_held;
use super::platform::{GlfwThread, last_error, start_glfw};
use super::title::Title;
use crate::base::{BaseGuard, GraphicsBase, GraphicsBaseBuilder};
use crate::error::{Result, attempt};
use crate::present::WindowLink;

/// Starts Vulkan on a window of a size, or adds the window to it.
type Start<'a> = &'a dyn Fn(GraphicsBaseBuilder, (WindowLink, Box<dyn Any>), [u32; 2]) -> Result<BaseGuard>;

/// The options of a [`Window`].
#[derive(Clone, Debug)]
#[must_use]
pub struct WindowBuilder {
    title: String,
    size: [u32; 2],
    is_fullscreen: bool,
    is_resizable: bool,
    auto_iconifies: bool,
    shows_fps: bool,
    graphics: GraphicsBaseBuilder,
}

impl Window {
    /// Opens a resizable window and starts [`GraphicsBase`] on it, with the default options.
    #[track_caller]
    pub fn open(title: &str, size: [u32; 2]) -> Result<Self> {
        Self::builder(title, size).open()
    }

    /// Starts to describe a window. On a HiDPI display its framebuffer is `size` times the display's scale.
    pub fn builder(title: &str, size: [u32; 2]) -> WindowBuilder {
        let graphics = GraphicsBase::builder().application_name(title);
        WindowBuilder {
            title: title.to_owned(),
            size,
            is_fullscreen: false,
            is_resizable: true,
            auto_iconifies: false,
            shows_fps: true,
            graphics,
        }
    }
}

impl WindowBuilder {
    /// Whether the window starts on the whole of the primary monitor.
    pub fn fullscreen(self, is_fullscreen: bool) -> Self {
        Self { is_fullscreen, ..self }
    }

    /// Whether the user can resize the window. The default is true.
    pub fn resizable(self, is_resizable: bool) -> Self {
        Self { is_resizable, ..self }
    }

    /// Whether a full-screen window minimises itself when another takes the focus. The default is false.
    pub fn auto_iconify(self, auto_iconifies: bool) -> Self {
        Self { auto_iconifies, ..self }
    }

    /// Whether [`Window::next_frame`] shows the frames per second in the title. The default is true.
    pub fn show_fps(self, shows_fps: bool) -> Self {
        Self { shows_fps, ..self }
    }

    /// The options that [`GraphicsBase`] starts with.
    pub fn graphics(self, graphics: GraphicsBaseBuilder) -> Self {
        Self { graphics, ..self }
    }

    /// Opens the window and starts [`GraphicsBase`] on it. Call it on the main thread.
    #[track_caller]
    pub fn open(self) -> Result<Window> {
        attempt("open a window", || {
            let thread = GlfwThread::claim()?;
            GraphicsBase::check_not_running()?;
            self.open_with(thread, &|graphics, window, size| graphics.start(Some(window), self.size, size))
        })
    }

    /// Opens a further window on the device that `other` draws with. Draw to it through its
    /// [`surface`](Window::surface). Of [`graphics`](Self::graphics), only the options of the swapchain count.
    ///
    /// The windows may be dropped in any order, the first included, and the others go on.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn main() -> Result<()> {
    /// let first = Window::open("scene", [1280, 720])?;
    /// let second = Window::builder("map", [400, 400]).open_beside(&first)?;
    /// let frames = FramesInFlight::for_surface(second.surface(), 2, |_| Ok(()))?;
    /// # Ok(()) }
    /// ```
    #[inline]
    #[track_caller]
    pub fn open_beside(self, other: &Window) -> Result<Window> {
        attempt("open a window", || {
            self.open_with(GlfwThread::claim()?, &|graphics, window, size| {
                graphics.start_beside(&other.guard, Some(window), self.size, size)
            })
        })
    }

    fn open_with(&self, thread: GlfwThread, start: Start<'_>) -> Result<Window> {
        check_size(self.size)?;
        let (mut glfw, title) = (start_glfw()?, Title::new(&self.title));
        glfw.default_window_hints();
        glfw.window_hint(WindowHint::ClientApi(ClientApiHint::NoApi));
        glfw.window_hint(WindowHint::Resizable(self.is_resizable));
        glfw.window_hint(WindowHint::AutoIconify(self.auto_iconifies));
        glfw.window_hint(WindowHint::ScaleToMonitor(true));
        // Hidden until Vulkan has started, so that a failure flashes no window.
        glfw.window_hint(WindowHint::Visible(false));
        let (mut window, events) =
            glfw.create_window(self.size[0], self.size[1], title.text(), WindowMode::Windowed)
                .ok_or_else(|| last_error("the window system made no window", "check the display, or run headless"))?;
        listen(&mut window);
        drop(glfw);

        let size = to_size(window.get_framebuffer_size());
        let native = Rc::new(NativeWindow::new(window, thread));
        let guard = start(self.graphics.clone(), (native.link()?, Box::new(native.clone())), size)?;
        // On Wayland this handles the events of the other windows.
        with_presents_held(PATIENCE, true, &mut || native.window.borrow_mut().show());
        let mut window = Window::new(guard, native, events, title, self.shows_fps);
        if self.is_fullscreen {
            window.make_fullscreen()?;
        }
        Ok(window)
    }
}
