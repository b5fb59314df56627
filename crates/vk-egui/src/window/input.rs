//! A window's events, as egui's.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use egui::{Event, Modifiers, PointerButton, Pos2, RawInput, Vec2, ViewportEvent, ViewportId, vec2};
use vk_base::Window;
use vk_base::glfw::{self, Action, MouseButton, WindowEvent};

use super::keys::{self, Edit};

#[derive(Default)]
pub(super) struct Input {
    /// `None` before the first frame.
    started: Option<Instant>,
    is_focused: bool,
    modifiers: Modifiers,
    /// In the window system's units, which outlast a change of zoom.
    pointer: Option<Vec2>,
    has_pointer_left: bool,
    /// A bit for each.
    held_buttons: u8,
    /// What the UI itself has asked for.
    pub requested: Vec<Edit>,
}

#[derive(Debug)]
struct DroppedFile(PathBuf);

impl egui::DroppedFile for DroppedFile {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| format!("{}: {error}", self.0.display()))
    }
}

fn pointer_button(button: MouseButton) -> Option<PointerButton> {
    use PointerButton::{Extra1, Extra2, Middle, Primary, Secondary};
    [Primary, Secondary, Middle, Extra1, Extra2].get(button as usize).copied()
}

/// The length in pixels of each of the window system's units.
pub(super) fn pixels_per_unit(window: &Window) -> f32 {
    window.framebuffer_size()[0].max(1) as f32 / window.size()[0].max(1) as f32
}

fn edit_event(edit: Edit, window: &Window) -> Option<Event> {
    match edit {
        Edit::Cut => Some(Event::Cut),
        Edit::Copy => Some(Event::Copy),
        Edit::Paste => window.clipboard_text().map(|text| Event::Paste(text.replace("\r\n", "\n"))),
    }
}

impl Input {
    /// Adds to input that has its size and scale.
    pub fn gather(&mut self, window: &Window, zoom: f32, input: &mut RawInput) {
        if self.started.is_none() {
            self.is_focused = window.is_focused();
        }
        input.time = Some(self.started.get_or_insert_with(Instant::now).elapsed().as_secs_f64());
        input.events.extend(self.requested.drain(..).filter_map(|edit| edit_event(edit, window)));
        // Asking X11 for the size takes a round trip, which a frame without events does not need.
        if !window.events().is_empty() {
            let scale = input.viewport().native_pixels_per_point.unwrap_or(1.0);
            let points_per_unit = pixels_per_unit(window) / (scale * zoom);
            for event in window.events() {
                self.translate(event, window, points_per_unit, input);
            }
        }
        input.focused = self.is_focused;
        let viewport = input.viewports.entry(ViewportId::ROOT).or_default();
        viewport.focused = Some(self.is_focused);
        viewport.minimized = Some(window.is_minimized());
        viewport.fullscreen = Some(window.is_fullscreen());
        if window.events().contains(&WindowEvent::Close) {
            viewport.events.push(ViewportEvent::Close);
        }
    }

    fn translate(&mut self, event: &WindowEvent, window: &Window, points_per_unit: f32, input: &mut RawInput) {
        let (events, place) = (&mut input.events, |units: Vec2| Pos2::ZERO + units * points_per_unit);
        match *event {
            WindowEvent::CursorPos(x, y) => {
                events.push(Event::PointerMoved(place(*self.pointer.insert(vec2(x as f32, y as f32)))));
            }
            WindowEvent::CursorEnter(has_entered) => {
                self.has_pointer_left = !has_entered;
                self.let_pointer_go(events);
            }
            WindowEvent::MouseButton(button, action, held) => {
                let Some(button) = pointer_button(button) else { return };
                let (pressed, bit) = (action == Action::Press, 1 << button as u8);
                self.held_buttons = if pressed { self.held_buttons | bit } else { self.held_buttons & !bit };
                self.set_modifiers(keys::modifiers(held), events);
                // A window that opens beneath the pointer has seen no move.
                let units =
                    self.pointer.unwrap_or_else(|| Vec2::from(window.cursor_position()) / pixels_per_unit(window));
                events.push(Event::PointerButton { pos: place(units), button, pressed, modifiers: self.modifiers });
                self.let_pointer_go(events);
            }
            WindowEvent::Scroll(x, y) => events.push(Event::MouseWheel {
                unit: egui::MouseWheelUnit::Line,
                delta: vec2(x as f32, y as f32),
                phase: egui::TouchPhase::Move,
                source: egui::MouseWheelSource::Unknown,
                modifiers: self.modifiers,
            }),
            WindowEvent::Key(key, _, action, held) => self.translate_key(key, action, held, window, events),
            WindowEvent::Char(character) => events.push(Event::Text(character.into())),
            WindowEvent::Focus(is_focused) => {
                self.is_focused = is_focused;
                self.set_modifiers(Modifiers::NONE, events);
                events.push(Event::WindowFocused(is_focused));
            }
            WindowEvent::FileDrop(ref files) => {
                input.dropped_files.extend(files.iter().map(|file| Arc::new(DroppedFile(file.clone())) as _));
            }
            _ => {}
        }
    }

    fn translate_key(
        &mut self,
        key: glfw::Key,
        action: Action,
        mut held: glfw::Modifiers,
        window: &Window,
        events: &mut Vec<Event>,
    ) {
        let pressed = action != Action::Release;
        // X11 gives the modifiers from before the event.
        if let Some((modifier, twin)) = keys::as_modifier(key) {
            held.set(modifier, pressed || window.is_key_down(twin));
        }
        self.set_modifiers(keys::modifiers(held), events);
        let (physical_key, modifiers) = (keys::physical(key), self.modifiers);
        let Some(key) = keys::logical(key).or(physical_key) else { return };
        match keys::edit(key, modifiers).filter(|_| pressed) {
            Some(edit) => events.extend(edit_event(edit, window)),
            // egui finds the repeats itself.
            None => events.push(Event::Key { key, physical_key, pressed, repeat: false, modifiers }),
        }
    }

    fn set_modifiers(&mut self, modifiers: Modifiers, events: &mut Vec<Event>) {
        if std::mem::replace(&mut self.modifiers, modifiers) != modifiers {
            events.push(Event::ModifiersChanged(modifiers));
        }
    }

    /// A drag goes on outside the window.
    fn let_pointer_go(&mut self, events: &mut Vec<Event>) {
        if self.has_pointer_left && self.held_buttons == 0 {
            self.pointer = None;
            events.push(Event::PointerGone);
        }
    }
}
