//! The cursor's shape, and what is dropped on the window.

use std::path::Path;
use std::sync::atomic::{AtomicPtr, Ordering};

use glfw::{Context, WindowEvent, ffi};

use super::Window;
use super::native::to_size;

/// One of the desktop's own cursors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CursorShape {
    /// The usual one.
    #[default]
    Arrow,
    /// The I-beam.
    Text,
    /// For picking a point.
    Crosshair,
    /// A hand that points, as over a link.
    Hand,
    /// Left and right.
    ResizeHorizontal,
    /// Up and down.
    ResizeVertical,
    /// From top left to bottom right. Where the desktop has none, it is [`Move`](Self::Move).
    ResizeNwSe,
    /// From top right to bottom left. Where the desktop has none, it is [`Move`](Self::Move).
    ResizeNeSw,
    /// All four directions.
    Move,
    /// For what cannot be done. Where the desktop has none, it is the arrow.
    NotAllowed,
}

/// GLFW numbers its shapes in the same order.
const SHAPES: usize = (ffi::GLFW_NOT_ALLOWED_CURSOR - ffi::GLFW_ARROW_CURSOR + 1) as usize;
const _: () = assert!(CursorShape::NotAllowed as usize + 1 == SHAPES);

/// Each is made on first use, and serves every window for as long as GLFW runs, which is for ever.
static CURSORS: [AtomicPtr<ffi::GLFWcursor>; SHAPES] = [const { AtomicPtr::new(std::ptr::null_mut()) }; SHAPES];

impl Window {
    /// Null, which stands for the arrow, if the desktop has no such cursor.
    #[inline]
    fn cursor(&self, shape: CursorShape) -> *mut ffi::GLFWcursor {
        let slot = &CURSORS[shape as usize];
        if shape != CursorShape::Arrow && slot.load(Ordering::Relaxed).is_null() {
            // SAFETY: the shape is one of GLFW's, and a thread that has a window is GLFW's thread.
            let cursor = unsafe { ffi::glfwCreateStandardCursor(ffi::GLFW_ARROW_CURSOR + shape as i32) };
            slot.store(cursor, Ordering::Relaxed);
        }
        slot.load(Ordering::Relaxed)
    }

    /// Changes how the cursor looks over this window.
    #[inline]
    pub fn set_cursor_shape(&mut self, shape: CursorShape) {
        let mut cursor = self.cursor(shape);
        if cursor.is_null() && matches!(shape, CursorShape::ResizeNwSe | CursorShape::ResizeNeSw) {
            cursor = self.cursor(CursorShape::Move);
        }
        // SAFETY: the window is alive, this is its thread, and the cursor is null or never destroyed.
        unsafe { ffi::glfwSetCursor(self.glfw().window_ptr(), cursor) };
    }

    /// The size in the window system's units, which are those of [`set_size`](Self::set_size) and of the cursor's
    /// [`events`](Self::events). On Wayland and macOS, a unit may be several pixels.
    #[inline]
    pub fn size(&self) -> [u32; 2] {
        to_size(self.glfw().get_size())
    }

    /// The files and folders that the last poll found dropped on the window, in order. Their names need not be UTF-8.
    ///
    /// ```no_run
    /// # fn frame(window: &vk_base::Window) {
    /// if let Some(path) = window.dropped_files().last() {
    ///     println!("opening {}", path.display());
    /// }
    /// # }
    /// ```
    #[inline]
    pub fn dropped_files(&self) -> impl Iterator<Item = &Path> {
        let lists = self.events().iter().filter_map(|event| match event {
            WindowEvent::FileDrop(files) => Some(files),
            _ => None,
        });
        lists.flatten().map(|file| file.as_path())
    }
}
