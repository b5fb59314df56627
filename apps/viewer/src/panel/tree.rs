//! The scene's nodes, as a list that folds. Only the rows in view are laid out, so any number of nodes will do.

use viewer::model::Model;
use viewer::pose::Selection;
use vk_egui::egui::{self, Sense, Ui, collapsing_header};

/// The height of the list, in rows.
const MOST_ROWS: f32 = 7.5;

/// A tree of up to so many nodes starts unfolded.
const SMALL_TREE: usize = 200;

const INDENT: f32 = 12.0;

#[derive(Default)]
pub struct Tree {
    is_unfolded: Vec<bool>,
    /// Each row's node and depth.
    rows: Vec<(usize, usize)>,
    /// The scene that the rows are of. `None` once they are stale.
    listed: Option<usize>,
}

impl Tree {
    pub fn new(model: &Model) -> Self {
        let is_unfolded = model.nodes.iter().map(|node| node.parent.is_none() || model.nodes.len() <= SMALL_TREE);
        Self { is_unfolded: is_unfolded.collect(), ..Self::default() }
    }

    fn list(&mut self, model: &Model, scene: usize) {
        let mut pending = Vec::from_iter(model.scenes[scene].roots.iter().rev().map(|&root| (root, 0)));
        let mut is_listed = vec![false; model.nodes.len()];
        self.rows.clear();
        while let Some((node, depth)) = pending.pop() {
            // A careless file may name a node as a root twice, or as a root and a child.
            if std::mem::replace(&mut is_listed[node], true) {
                continue;
            }
            self.rows.push((node, depth));
            if self.is_unfolded[node] {
                pending.extend(model.nodes[node].children.iter().rev().map(|&child| (child, depth + 1)));
            }
        }
    }

    pub fn show(&mut self, ui: &mut Ui, model: &Model, selection: &mut Selection) {
        if self.listed.replace(selection.scene) != Some(selection.scene) {
            self.list(model, selection.scene);
        }
        ui.spacing_mut().item_spacing.y = 1.0;
        let height = ui.spacing().interact_size.y;
        let area =
            egui::ScrollArea::vertical().id_salt("tree").max_height(MOST_ROWS * height).auto_shrink([false, true]);
        area.show_rows(ui, height, self.rows.len(), |ui, range| {
            for row in range {
                let (node, depth) = self.rows[row];
                ui.push_id(node, |ui| {
                    ui.horizontal(|ui| self.row(ui, model, node, depth, &mut selection.hidden[node]))
                });
            }
        });
    }

    fn row(&mut self, ui: &mut Ui, model: &Model, node: usize, depth: usize, is_hidden: &mut bool) {
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        ui.add_space((INDENT * depth as f32).min(ui.available_width() / 2.0));
        let arrow = ui.allocate_response(egui::Vec2::splat(INDENT), Sense::click());
        if !model.nodes[node].children.is_empty() {
            collapsing_header::paint_default_icon(ui, f32::from(self.is_unfolded[node]), &arrow);
            if arrow.clicked() {
                self.is_unfolded[node] ^= true;
                self.listed = None;
            }
        }
        let mut is_shown = !*is_hidden;
        ui.checkbox(&mut is_shown, model.nodes[node].name.lines().next().unwrap_or_default());
        *is_hidden = !is_shown;
    }
}
