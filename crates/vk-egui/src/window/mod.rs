//! Running a UI in a `Window`.

mod input;
mod keys;
mod output;

use egui::Ui;
use vk_base::Window;

use crate::Gui;

/// What is carried from one frame to the next.
#[derive(Default)]
pub(crate) struct WindowState {
    input: input::Input,
    cursor: egui::CursorIcon,
}

impl Gui {
    /// Runs a frame on the events of the window's last poll, at the display's scale. Call it once after each poll.
    ///
    /// It sets the cursor's shape and the clipboard as the UI asks. The events stay for you to read:
    /// see [`wants_pointer`](Self::wants_pointer) and [`wants_keyboard`](Self::wants_keyboard).
    pub fn run(&mut self, window: &mut Window, mut add_contents: impl FnMut(&mut Ui)) {
        self.run_in(window, &mut add_contents);
    }

    fn run_in(&mut self, window: &mut Window, add_contents: &mut dyn FnMut(&mut Ui)) {
        let mut input = self.blank_input(window.framebuffer_size(), window.content_scale()[0]);
        let zoom = self.context().zoom_factor();
        self.window.input.gather(window, zoom, &mut input);
        let (output, commands) = self.run_frame(input, add_contents);
        output::apply(window, output, &mut self.window.cursor);
        let pixels_per_point = self.context().pixels_per_point();
        for command in commands {
            output::obey(window, command, pixels_per_point, &mut self.window.input.requested);
        }
    }
}
