//! GLFW's keys, as egui's.

use egui::{Key, Modifiers};
use vk_base::glfw::{self, Key as Glfw, Modifiers as Held};

/// What a key may do with the clipboard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edit {
    Cut,
    Copy,
    Paste,
}

const IS_MAC: bool = cfg!(target_os = "macos");

pub(super) fn modifiers(held: Held) -> Modifiers {
    let (ctrl, mac_cmd) = (held.contains(Held::Control), IS_MAC && held.contains(Held::Super));
    let command = if IS_MAC { mac_cmd } else { ctrl };
    Modifiers { alt: held.contains(Held::Alt), ctrl, shift: held.contains(Held::Shift), mac_cmd, command }
}

/// The modifier that a key holds, and the other key that holds it.
pub(super) fn as_modifier(key: Glfw) -> Option<(Held, Glfw)> {
    [
        (Held::Shift, [Glfw::LeftShift, Glfw::RightShift]),
        (Held::Control, [Glfw::LeftControl, Glfw::RightControl]),
        (Held::Alt, [Glfw::LeftAlt, Glfw::RightAlt]),
        (Held::Super, [Glfw::LeftSuper, Glfw::RightSuper]),
    ]
    .into_iter()
    .find_map(|(modifier, pair)| Some((modifier, pair[1 - pair.iter().position(|&each| each == key)?])))
}

pub(super) fn edit(key: Key, held: Modifiers) -> Option<Edit> {
    // With Alt it may be AltGr, and type a letter.
    let (is_command, is_shift) = (held.command && !held.alt, held.shift_only() && !IS_MAC);
    match key {
        Key::X if is_command => Some(Edit::Cut),
        Key::C | Key::Insert if is_command => Some(Edit::Copy),
        Key::V if is_command => Some(Edit::Paste),
        Key::Delete if is_shift => Some(Edit::Cut),
        Key::Insert if is_shift => Some(Edit::Paste),
        _ => None,
    }
}

/// What the keyboard's layout makes of a key, so that Ctrl+Z is where the Z is.
pub(super) fn logical(key: Glfw) -> Option<Key> {
    Key::from_name(&(key != Glfw::Unknown).then(|| glfw::get_key_name(Some(key), None))??)
}

/// The key at the same place on a US keyboard.
pub(super) fn physical(key: Glfw) -> Option<Key> {
    let after = |first: Glfw, last: Glfw| (first..=last).contains(&key).then(|| key as i32 - first as i32);
    // GLFW numbers the keys that type by their ASCII codes.
    if after(Glfw::Space, Glfw::GraveAccent).is_some() {
        return Key::from_name(&char::from(key as u8).to_string());
    }
    if let Some(index) = after(Glfw::F1, Glfw::F25) {
        return Key::from_name(&format!("F{}", index + 1));
    }
    if let Some(digit) = after(Glfw::Kp0, Glfw::Kp9) {
        return Key::from_name(&digit.to_string());
    }
    Some(match key {
        Glfw::Escape => Key::Escape,
        Glfw::Enter | Glfw::KpEnter => Key::Enter,
        Glfw::Tab => Key::Tab,
        Glfw::Backspace => Key::Backspace,
        Glfw::Insert => Key::Insert,
        Glfw::Delete => Key::Delete,
        Glfw::Right => Key::ArrowRight,
        Glfw::Left => Key::ArrowLeft,
        Glfw::Down => Key::ArrowDown,
        Glfw::Up => Key::ArrowUp,
        Glfw::PageUp => Key::PageUp,
        Glfw::PageDown => Key::PageDown,
        Glfw::Home => Key::Home,
        Glfw::End => Key::End,
        Glfw::KpDecimal => Key::Period,
        Glfw::KpDivide => Key::Slash,
        Glfw::KpSubtract => Key::Minus,
        Glfw::KpAdd => Key::Plus,
        Glfw::KpEqual => Key::Equals,
        Glfw::LeftShift => Key::ShiftLeft,
        Glfw::RightShift => Key::ShiftRight,
        Glfw::LeftControl => Key::ControlLeft,
        Glfw::RightControl => Key::ControlRight,
        Glfw::LeftAlt => Key::AltLeft,
        Glfw::RightAlt => Key::AltRight,
        Glfw::LeftSuper => Key::SuperLeft,
        Glfw::RightSuper => Key::SuperRight,
        Glfw::CapsLock => Key::CapsLock,
        Glfw::NumLock => Key::NumLock,
        Glfw::ScrollLock => Key::ScrollLock,
        Glfw::PrintScreen => Key::PrintScreen,
        Glfw::Pause => Key::Pause,
        Glfw::Menu => Key::Menu,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_run_of_keys_is_named_from_end_to_end() {
        let keys = [Glfw::Space, Glfw::Num0, Glfw::Z, Glfw::GraveAccent, Glfw::F1, Glfw::F25, Glfw::Kp0, Glfw::Kp9];
        let named = [Key::Space, Key::Num0, Key::Z, Key::Backtick, Key::F1, Key::F25, Key::Num0, Key::Num9];
        assert_eq!(keys.map(physical), named.map(Some));
        assert_eq!([Glfw::Unknown, Glfw::World1].map(physical), [None; 2]);
    }
}
