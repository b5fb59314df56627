//! One of several windows, with the triangle in it.

use vk_base::*;

use crate::{Picture, Triangle, assert_triangle, wait_until};

/// A window and what draws to it.
pub struct View {
    /// The window.
    pub window: Window,
    /// Its frames.
    pub frames: FramesInFlight,
    triangle: Triangle,
}

impl View {
    /// Opens a 160×120 window called "lab", and a 96×64 one called "second".
    pub fn pair(graphics: GraphicsBaseBuilder) -> Result<[Self; 2]> {
        let first = crate::window(graphics.clone());
        let second = Window::builder("second", [96, 64]).graphics(graphics).open_beside(&first)?;
        Ok([Self::of(first)?, Self::of(second)?])
    }

    /// Makes two frames in flight for the window.
    pub fn of(window: Window) -> Result<Self> {
        let frames = FramesInFlight::for_surface(window.surface(), 2, |_| Ok(()))?;
        Ok(Self { window, frames, triangle: Triangle::default() })
    }

    /// Tries one frame, with no poll, and says whether there was an image.
    pub fn draw(&mut self) -> Result<bool> {
        self.frames.draw(|recording, image, ()| self.triangle.draw(recording, image))
    }

    /// Polls and draws until a frame has this size, and checks its pixels.
    #[track_caller]
    pub fn assert_draws(&mut self, size: [u32; 2]) {
        wait_until("the window shows a picture of its size", || {
            assert!(self.window.next_frame());
            let pending = self.window.surface().screenshot_next_present().unwrap();
            self.draw().unwrap();
            let picture = pending.get().filter(|picture| picture.extent() == size);
            picture.inspect(|&picture| assert_triangle(&Picture::from(picture))).is_some()
        });
    }
}
