//! A crate outside the workspace, with shaders of its own. It saves the triangle as `triangle.png`, and then
//! checks a UI over it.
#![forbid(unsafe_code)]

use vk_base::*;
use vk_egui::{Gui, egui};
use vk_plus::{Uploader, VertexBuffer};

const SIZE: [u32; 2] = [320, 200];
/// Each is x, y, red, green and blue.
const CORNERS: [[f32; 5]; 3] = [[0.0, -0.5, 1.0, 0.0, 0.0], [0.5, 0.5, 0.0, 1.0, 0.0], [-0.5, 0.5, 0.0, 0.0, 1.0]];

fn scene(swapchain: &Swapchain) -> Result<(RenderPass, Pipeline)> {
    let input = VertexInput::per_vertex(size_of_val(&CORNERS[0])).attribute(0, vk::Format::R32G32_SFLOAT, 0).attribute(
        1,
        vk::Format::R32G32B32_SFLOAT,
        size_of::<[f32; 2]>(),
    );
    let render_pass = RenderPass::for_screen(swapchain.format())?;
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass)
        .shader(ShaderModule::new(&include_glsl!("corners.vert"))?)
        .shader(ShaderModule::new(&include_glsl!("light.frag"))?)
        .vertex_input(input)
        .build()?;
    Ok((render_pass, pipeline))
}

fn main() -> Result<()> {
    #[cfg(feature = "glfw")]
    let _window = Window::open("consumer", SIZE)?;
    #[cfg(not(feature = "glfw"))]
    let _guard = GraphicsBase::builder().start_headless(SIZE)?;

    let mut uploader = Uploader::new()?;
    let corners = VertexBuffer::new(&mut uploader, &CORNERS)?;
    uploader.submit()?;

    let (mut scenes, mut framebuffers) = (PerFormat::new(), SwapchainFramebuffers::new());
    let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
    let mut shoot = |gui: &mut Gui| -> Result<Screenshot> {
        let pending = GraphicsBase::base()?.screenshot_next_present()?;
        loop {
            frames.draw(|recording, image, ()| {
                let (render_pass, pipeline) = scenes.get(image, scene)?;
                let mut pass = recording.begin_render_pass(framebuffers.get(image, render_pass, &[])?, &[Clear::BLACK]);
                pass.bind_pipeline(pipeline);
                pass.bind_vertex_buffer(0, &corners);
                pass.draw(corners.count(), 1, 0, 0);
                pass.end();
                gui.draw(recording, image)
            })?;
            if let Some(screenshot) = pending.get() {
                return Ok(screenshot.clone());
            }
        }
    };

    let mut gui = Gui::new();
    shoot(&mut gui)?.save_png("triangle.png")?;
    gui.run_headless(SIZE, |ui| _ = ui.painter().rect_filled(ui.max_rect(), 0.0, egui::Color32::GREEN));
    assert_eq!(shoot(&mut gui)?.pixel(9, 9), Some([0, 255, 0, 255]));
    Ok(())
}
