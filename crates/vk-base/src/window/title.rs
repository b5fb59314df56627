//! The window's title, with the frame rate.

use std::io::Write;
use std::time::{Duration, Instant};

use glfw::Context;

const INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Title {
    text: String,
    /// Reused, so that a steady frame allocates nothing.
    scratch: Vec<u8>,
    since: Instant,
    frames_then: u64,
}

impl Title {
    pub fn new(text: &str) -> Self {
        let text = text.replace('\0', "");
        Self { scratch: Vec::with_capacity(text.len() + 40), text, since: Instant::now(), frames_then: 0 }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn restart(&mut self, frames: u64) {
        (self.since, self.frames_then) = (Instant::now(), frames);
    }

    pub fn show_fps(&mut self, window: &glfw::Window, frames: u64) {
        let elapsed = self.since.elapsed();
        if elapsed >= INTERVAL {
            self.scratch.clear();
            let _ = write!(
                self.scratch,
                "{}    {:.1} FPS\0",
                self.text,
                (frames - self.frames_then) as f64 / elapsed.as_secs_f64()
            );
            // SAFETY: the text ends in its only NUL, and this is the window's thread.
            unsafe { glfw::ffi::glfwSetWindowTitle(window.window_ptr(), self.scratch.as_ptr().cast()) };
            self.restart(frames);
        }
    }
}
