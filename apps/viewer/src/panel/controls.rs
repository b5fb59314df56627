//! The sections of the panel that choose what is shown.

use clap::ValueEnum;
use vk_egui::egui::{self, ComboBox, Slider, SliderClamping, Ui};

use crate::render::Shown;
use crate::session::Session;

/// The room to the right of a slider, for its number and its label.
const LABEL_WIDTH: f32 = 116.0;

/// A list of `count` things by name, after one that stands for none of them.
fn choose<'a>(
    ui: &mut Ui,
    label: &str,
    chosen: &mut Option<usize>,
    none: &'a str,
    count: usize,
    name: impl Fn(usize) -> &'a str,
) {
    let mut place = chosen.map_or(0, |index| index + 1);
    list(ui, label).show_index(ui, &mut place, count + 1, |place| place.checked_sub(1).map_or(none, &name));
    *chosen = place.checked_sub(1);
}

fn list<'a>(ui: &Ui, label: &'a str) -> ComboBox<'a> {
    ComboBox::from_label(label).width(ui.available_width() - 68.0).truncate()
}

fn slider(ui: &mut Ui, slider: Slider<'_>) {
    ui.spacing_mut().slider_width = (ui.available_width() - LABEL_WIDTH).max(20.0);
    ui.add(slider);
}

pub fn animation(ui: &mut Ui, session: &mut Session) {
    let (model, mut chosen) = (session.model.clone(), session.selection.animation);
    if model.animations.is_empty() {
        ui.weak("The model has none.");
        return;
    }
    ui.horizontal(|ui| {
        let button = egui::Button::new(if session.is_playing { "Pause" } else { "Play" }).min_size([52.0, 0.0].into());
        session.is_playing ^= ui.add(button).clicked();
        choose(ui, "Clip", &mut chosen, "At rest", model.animations.len(), |index| &model.animations[index].name);
    });
    if chosen != session.selection.animation {
        session.select(session.selection.scene, chosen);
    }
    // By default a slider would round the time in every frame, and so change the speed.
    let duration = session.duration();
    let time = Slider::new(&mut session.selection.time, 0.0..=duration).clamping(SliderClamping::Edits);
    ui.add_enabled_ui(duration > 0.0, |ui| slider(ui, time.fixed_decimals(2).suffix(" s").text("Time")));
    slider(
        ui,
        Slider::new(&mut session.speed, 0.1..=4.0).logarithmic(true).fixed_decimals(1).suffix("×").text("Speed"),
    );
}

pub fn scene(ui: &mut Ui, session: &mut Session) {
    let (scenes, mut chosen) = (&session.model.scenes, session.selection.scene);
    if scenes.len() > 1 {
        list(ui, "Scene").show_index(ui, &mut chosen, scenes.len(), |index| scenes[index].name.as_str());
    }
    if chosen != session.selection.scene {
        session.select(chosen, session.selection.animation);
        session.frame();
    }
}

pub fn view(ui: &mut Ui, session: &mut Session) {
    let model = &session.model;
    if !model.cameras.is_empty() {
        let name = |index: usize| model.nodes[model.cameras[index].node].name.as_str();
        choose(ui, "Camera", &mut session.camera, "Orbit", model.cameras.len(), name);
    }
    let (choices, mut chosen) = (Shown::value_variants(), session.shown as usize);
    list(ui, "Show").show_index(ui, &mut chosen, choices.len(), |index| choices[index].label());
    session.shown = choices[chosen];
    slider(ui, Slider::new(&mut session.exposure, -3.0..=3.0).fixed_decimals(1).text("Exposure"));
    if ui.button("Frame the model").clicked() {
        session.frame();
    }
}

pub fn warnings(ui: &mut Ui, warnings: &[String]) {
    const MOST_SHOWN: usize = 12;
    for warning in warnings.iter().take(MOST_SHOWN) {
        ui.colored_label(ui.visuals().warn_fg_color, warning);
    }
    if warnings.len() > MOST_SHOWN {
        ui.weak(format!("The log has {} more.", warnings.len() - MOST_SHOWN));
    }
}
