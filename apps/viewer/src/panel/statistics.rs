//! The GPU's time for each pass, and the memory in use.

use std::time::{Duration, Instant};

use vk_base::{GraphicsBase, HeapUsage, Result};
use vk_egui::egui::{self, Align, Layout, Ui};

use super::ACCENT;
use crate::render::{GpuTimes, PASS_NAMES};

/// The figures change this often, which is slowly enough to read.
const PERIOD: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Statistics {
    /// The means over the last period.
    times: Option<GpuTimes>,
    heaps: Vec<HeapUsage>,
    sums: GpuTimes,
    frames: u32,
    updated: Option<Instant>,
}

impl Statistics {
    /// Takes in a frame that has finished.
    pub fn measure(&mut self, times: Option<GpuTimes>) -> Result<()> {
        if let Some(times) = times {
            self.sums.iter_mut().zip(times).for_each(|(sum, time)| *sum += time);
            self.frames += 1;
        }
        if self.updated.is_none_or(|updated| updated.elapsed() > PERIOD) || (self.times.is_none() && self.frames > 0) {
            self.updated = Some(Instant::now());
            self.heaps = GraphicsBase::base()?.memory_heaps()?;
            if self.frames > 0 {
                let frames = std::mem::take(&mut self.frames);
                self.times = Some(std::mem::take(&mut self.sums).map(|sum| sum / frames));
                log::debug!("GPU time: {:?}", Vec::from_iter(PASS_NAMES.iter().zip(self.times.iter().flatten())));
            }
        }
        Ok(())
    }

    pub fn show_times(&self, ui: &mut Ui) {
        let Some(times) = self.times else {
            ui.weak("No frame has been timed.");
            return;
        };
        let total: Duration = times.iter().sum();
        for (name, time) in PASS_NAMES.into_iter().zip(times) {
            row(ui, name, &milliseconds(time), time.div_duration_f32(total.max(Duration::from_nanos(1))));
        }
        row(ui, "Frame", &milliseconds(total), 0.0);
    }

    pub fn show_memory(&self, ui: &mut Ui) {
        let mebibytes = |bytes: u64| bytes as f32 / (1 << 20) as f32;
        for heap in self.heaps.iter().filter(|heap| heap.allocated() > 0) {
            let (used, budget) = (mebibytes(heap.used()), mebibytes(heap.budget()));
            let name = if heap.is_device_local() { "Device" } else { "Host" };
            row(ui, name, &format!("{used:.1} of {budget:.0} MiB"), used / budget.max(1.0));
        }
    }
}

fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", 1e3 * time.as_secs_f32())
}

/// A name and a figure, over a bar that shows a share.
fn row(ui: &mut Ui, name: &str, figure: &str, share: f32) {
    ui.spacing_mut().item_spacing.y = 1.0;
    let size = egui::vec2(ui.available_width() * share.min(1.0), ui.spacing().interact_size.y);
    ui.painter().rect_filled(egui::Rect::from_min_size(ui.cursor().min, size), 2, ACCENT.gamma_multiply(0.45));
    ui.horizontal(|ui| {
        ui.add_space(4.0);
        ui.label(name);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            // Clear of the scroll bar.
            ui.add_space(8.0);
            ui.monospace(figure);
        });
    });
}
