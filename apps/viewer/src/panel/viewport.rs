//! The mouse and the keys, over the model.

use glam::Vec2;
use viewer::camera::Screen;
use vk_egui::egui::{Key, PointerButton, Sense, Ui};

use crate::session::Session;

/// How far one notch of a wheel scrolls.
const POINTS_PER_NOTCH: f32 = 40.0;

pub fn keys(ui: &Ui, session: &mut Session) {
    session.is_playing ^= ui.input(|input| input.key_pressed(Key::Space));
    if ui.input(|input| input.key_pressed(Key::F)) {
        session.frame();
    }
}

/// Makes all that the panel left of the window one widget, so egui decides which of the two a drag belongs to.
pub fn pointer(ui: &mut Ui, session: &mut Session, screen: Screen) {
    let response = ui.allocate_response(ui.available_size(), Sense::CLICK | Sense::DRAG);
    let drag = Vec2::from(<[f32; 2]>::from(response.drag_delta())) / response.rect.height().max(1.0);
    let (scroll, is_shifted) = ui.input(|input| (input.smooth_scroll_delta.y, input.modifiers.shift));
    if drag != Vec2::ZERO && response.dragged_by(PointerButton::Primary) && !is_shifted {
        session.orbit(screen).turn(drag);
    } else if drag != Vec2::ZERO {
        session.orbit(screen).pan(drag);
    }
    if scroll != 0.0 && response.hovered() {
        session.orbit(screen).zoom(scroll / POINTS_PER_NOTCH);
    }
    if response.double_clicked() {
        session.frame();
    }
}
