//! All that the user sees and touches besides the model.

mod controls;
mod fonts;
mod statistics;
mod tree;
mod viewport;

use viewer::camera::Screen;
use viewer::model::Model;
use vk_egui::egui::{self, Align2, Color32, Context, Key, Ui};

use self::{fonts::Fonts, statistics::Statistics, tree::Tree};
use crate::loader::Loader;
use crate::session::Session;

const WIDTH: f32 = 270.0;
const BACKGROUND: Color32 = Color32::from_rgb(24, 26, 32);
const ACCENT: Color32 = Color32::from_rgb(150, 108, 40);

/// The panel on the left, and the notices over the model.
pub struct Panel {
    pub statistics: Statistics,
    tree: Tree,
    fonts: Fonts,
    is_open: bool,
    /// The share of the window's width that the panel took in the last frame.
    covered: f32,
    /// Why the last load failed.
    error: Option<String>,
}

impl Panel {
    pub fn new(context: &Context, model: &Model, is_open: bool) -> Self {
        context.set_theme(egui::Theme::Dark);
        context.global_style_mut(|style| {
            style.visuals.panel_fill = BACKGROUND;
            style.visuals.window_fill = BACKGROUND;
            style.visuals.selection.bg_fill = ACCENT;
            style.visuals.selection.stroke.color = Color32::WHITE;
            style.visuals.slider_trailing_fill = true;
            style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(180);
            style.spacing.item_spacing.y = 5.0;
            style.interaction.selectable_labels = false;
        });
        let (statistics, tree, fonts) = Default::default();
        let mut panel = Self { statistics, tree, fonts, is_open, covered: 0.0, error: None };
        panel.show_model(context, model);
        panel
    }

    /// Starts afresh for another model.
    pub fn show_model(&mut self, context: &Context, model: &Model) {
        self.tree = Tree::new(model);
        let names = model.nodes.iter().map(|node| &node.name).chain(model.animations.iter().map(|it| &it.name));
        self.fonts.cover(context, names.chain([&model.name]));
    }

    pub fn show_error(&mut self, error: &vk_base::Error) {
        let message = format!("Cannot {}: {}.\n\nTo fix: {}.", error.action(), error.problem(), error.remedy());
        log::error!("cannot {}: {}. To fix: {}", error.action(), error.problem(), error.remedy());
        self.error = Some(message);
    }

    pub fn dismiss_error(&mut self) {
        self.error = None;
    }

    pub fn covered(&self) -> f32 {
        self.covered
    }

    pub fn draws_anything(&self, loader: &Loader) -> bool {
        self.is_open || self.error.is_some() || loader.progress().is_some()
    }

    /// Lays out one frame, and acts on its input.
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session, loader: &mut Loader) {
        let window = ui.available_rect_before_wrap();
        if !ui.ctx().egui_wants_keyboard_input() {
            self.is_open ^= ui.input(|input| input.key_pressed(Key::P));
            viewport::keys(ui, session);
        }
        if self.is_open {
            let frame = egui::Frame::side_top_panel(ui.style()).inner_margin(10);
            let panel = egui::Panel::left("panel").frame(frame).default_size(WIDTH).max_size(window.width() * 0.7);
            panel.show(ui, |ui| {
                egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.sections(ui, session))
            });
        }
        let free = ui.available_rect_before_wrap();
        self.covered = (1.0 - free.width() / window.width().max(1.0)).clamp(0.0, 0.7);
        viewport::pointer(ui, session, Screen { aspect: window.aspect_ratio(), covered: self.covered });
        self.notices(ui, free, loader);
    }

    fn sections(&mut self, ui: &mut Ui, session: &mut Session) {
        ui.add(egui::Label::new(egui::RichText::new(&session.model.name).heading().strong()).truncate());
        ui.add(egui::Label::new(egui::RichText::new(session.summary()).weak()).truncate());
        section(ui, "Animation", |ui| controls::animation(ui, session));
        section(ui, "Scene", |ui| {
            controls::scene(ui, session);
            self.tree.show(ui, &session.model, &mut session.selection);
        });
        section(ui, "View", |ui| controls::view(ui, session));
        section(ui, "GPU time", |ui| self.statistics.show_times(ui));
        section(ui, "Memory", |ui| self.statistics.show_memory(ui));
        if !session.model.warnings.is_empty() {
            section(ui, "Warnings", |ui| controls::warnings(ui, &session.model.warnings));
        }
        ui.separator();
        ui.weak("Drag to turn, right-drag to slide, scroll to zoom. Drop a file to open it.");
    }

    /// The progress bar, or why the load failed.
    fn notices(&mut self, ui: &Ui, free: egui::Rect, loader: &mut Loader) {
        let (context, width) = (ui.ctx(), (free.width() - 48.0).clamp(60.0, 420.0));
        let notice = |title: &str| {
            let window = egui::Window::new(title).title_bar(false).resizable(false).fade_in(false);
            window.pivot(Align2::CENTER_BOTTOM).fixed_pos(free.center_bottom() - egui::vec2(0.0, 20.0))
        };
        let mut is_cancelled = false;
        if let Some((path, progress)) = loader.progress() {
            let (name, (activity, done)) = (path.file_name().unwrap_or_default().to_string_lossy(), progress.get());
            self.fonts.cover(context, [&name]);
            notice("loading").show(context, |ui| {
                ui.set_width(width);
                ui.strong(format!("Loading {name}"));
                ui.add(egui::ProgressBar::new(done).text(activity));
                is_cancelled = ui.button("Cancel").clicked();
            });
        } else if let Some(error) = &self.error {
            self.fonts.cover(context, [error]);
            notice("error").show(context, |ui| {
                ui.set_width(width);
                ui.colored_label(Color32::from_rgb(255, 140, 120), error);
                is_cancelled = ui.button("Close").clicked();
            });
        }
        if is_cancelled {
            loader.cancel();
            self.dismiss_error();
        }
    }
}

fn section(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui)) {
    ui.separator();
    egui::CollapsingHeader::new(egui::RichText::new(title).strong()).default_open(true).show_unindented(ui, contents);
}
