//! Key presses, typed text and the clipboard.

use glfw::{Action, Key, Modifiers, WindowEvent};

use super::Window;

/// A key that went down, or that repeated while it was held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyPress {
    /// Named after its place on a US keyboard. For text, use [`Window::typed_text`].
    pub key: Key,
    /// The system's own number, which also tells apart the keys that are [`Key::Unknown`].
    pub scancode: i32,
    /// Those that were held at the time.
    pub modifiers: Modifiers,
    /// Whether the key was down already.
    pub is_repeat: bool,
}

impl Window {
    /// Every press that the last poll found, in order, however short, and with repeats.
    ///
    /// ```no_run
    /// # use vk_base::{Window, glfw};
    /// # fn frame(window: &Window, line: &mut String) {
    /// for press in window.key_presses() {
    ///     if press.key == glfw::Key::Backspace {
    ///         line.pop();
    ///     }
    /// }
    /// # }
    /// ```
    #[inline]
    pub fn key_presses(&self) -> impl Iterator<Item = KeyPress> {
        self.events().iter().filter_map(|event| match *event {
            WindowEvent::Key(key, scancode, action, modifiers) if action != Action::Release => {
                Some(KeyPress { key, scancode, modifiers, is_repeat: action == Action::Repeat })
            }
            _ => None,
        })
    }

    /// The text that the last poll found, as the keyboard's layout, dead keys and an input method made it. It has no
    /// control characters. [`events`](Self::events) has it in order among the keys.
    #[inline]
    pub fn typed_text(&self) -> String {
        let mut text = String::new();
        for event in self.events() {
            if let WindowEvent::Char(character) = event {
                text.push(*character);
            }
        }
        text
    }

    /// Whether the keyboard's input goes to this window.
    #[inline]
    pub fn is_focused(&self) -> bool {
        self.glfw().is_focused()
    }

    /// The clipboard's text, if it holds any. Bytes that are not UTF-8 become U+FFFD.
    ///
    /// On Linux it waits for the program that owns the clipboard, so call it when the user pastes, not in each frame.
    #[inline]
    pub fn clipboard_text(&self) -> Option<String> {
        self.glfw().get_clipboard_string()
    }

    /// Puts text on the clipboard, less any NUL. On Linux, other programs get it while this one polls its events.
    #[inline]
    pub fn set_clipboard_text(&mut self, text: &str) {
        self.glfw_mut().set_clipboard_string(&text.replace('\0', ""));
    }
}
