//! A few widgets over a colour of your choice. It goes on drawing while the window is dragged.
#![forbid(unsafe_code)]

use vk_base::*;
use vk_egui::{Gui, GuiPipeline, egui};

fn build(swapchain: &Swapchain) -> Result<(RenderPass, GuiPipeline)> {
    let render_pass = RenderPass::for_screen(swapchain.format())?;
    let pipeline = GuiPipeline::for_swapchain(&render_pass, swapchain)?;
    Ok((render_pass, pipeline))
}

fn main() -> Result<()> {
    let mut window = Window::open("widgets", [640, 400])?;
    let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
    let (mut gui, mut pipelines, mut framebuffers) = (Gui::new(), PerFormat::new(), SwapchainFramebuffers::new());
    let (mut light, mut text) = ([0.05, 0.12, 0.25], String::from("Type, paste, or drop a file."));

    let mut frame = |window: &mut Window| {
        if let Some(path) = window.dropped_files().last() {
            text = path.display().to_string();
        }
        gui.run(window, |ui| {
            egui::Window::new("Widgets").show(ui, |ui| {
                ui.horizontal(|ui| {
                    ui.color_edit_button_rgb(&mut light);
                    egui::widgets::global_theme_preference_buttons(ui);
                    ui.spinner();
                });
                ui.text_edit_multiline(&mut text);
            });
        });
        let clear = Clear::Color([light[0], light[1], light[2], 1.0]);
        frames.draw(|recording, image, ()| {
            let (render_pass, pipeline) = pipelines.get(image, build)?;
            let mut pass = recording.begin_render_pass(framebuffers.get(image, render_pass, &[])?, &[clear]);
            gui.paint(&mut pass, pipeline, image.extent())
        })?;
        Ok(())
    };
    while window.next_frame_with(&mut frame)? {
        frame(&mut window)?;
    }
    Ok(())
}
