//! Appendix 1-1: GLSL compiled while the program runs, and again whenever its file is saved.

use std::{fs, io};

use shell::Host;
use tempfile::TempDir;
use vk_base::glsl::Compiler;
use vk_base::{
    Clear, Error, ErrorKind, PerFormat, Pipeline, RenderPass, Result, ShaderModule, SwapchainFramebuffers, vk,
};
use vk_plus::WatchedShaders;

use crate::support::{App, Moment, each_frame, for_screen, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

/// A shader to edit, and the files that it includes, in a folder that lasts as long as the program.
fn write_sample() -> io::Result<TempDir> {
    let folder = TempDir::with_prefix("runtime-glsl-")?;
    fs::write(folder.path().join("runtime.frag"), include_str!("../../../../shaders/chapters/runtime.frag"))?;
    fs::write(folder.path().join("moment.glsl"), include_str!("../../../../shaders/chapters/moment.glsl"))?;
    fs::write(folder.path().join("screen.glsl"), include_str!("../../../../shaders/chapters/screen.glsl"))?;
    Ok(folder)
}

pub fn main(app: &App) -> Result<()> {
    let sample = write_sample().map_err(|cause| {
        Error::new(ErrorKind::File, "write the sample shader", cause, "make the temporary folder writable")
    })?;
    let path = app.shader.clone().unwrap_or_else(|| sample.path().join("runtime.frag"));
    let mut shaders = WatchedShaders::new(&Compiler::new().include_folder(sample.path()), [&path])?;
    log::info!("watching {}", path.display());
    app.run(|host| draw(host, &mut shaders))
}

fn draw(host: &mut Host, shaders: &mut WatchedShaders<1>) -> Result<()> {
    let (layout, vertex) = (Moment::layout(&[], STAGE)?, shader!("fullscreen.vert")?);
    let (mut render_passes, mut pipelines) = (PerFormat::new(), PerFormat::new());
    let mut framebuffers = SwapchainFramebuffers::new();

    each_frame(host, |recording, image, moment| {
        let render_pass = &*render_passes.get(image, |swapchain| RenderPass::for_screen(swapchain.format()))?;
        let build = |[fragment]: [ShaderModule; 1]| {
            let fragment = for_screen(&fragment, image.swapchain());
            Pipeline::graphics(&layout, render_pass).shader(&vertex).shader(fragment).build()
        };
        let pipeline = pipelines.get(image, |_| build(shaders.modules()?))?;
        match shaders.reload(build) {
            // Frames in flight keep the old pipeline alive for as long as they need it.
            Ok(Some(edited)) => {
                *pipeline = edited;
                log::info!("reloaded the shader");
            }
            Ok(None) => {}
            Err(error) if error.kind() == ErrorKind::DeviceLost => return Err(error),
            Err(error) => log::error!("{}; the last good shader goes on", error.problem()),
        }

        let mut pass = recording.begin_render_pass(framebuffers.get(image, render_pass, &[])?, &[Clear::BLACK]);
        pass.bind_pipeline(pipeline);
        pass.push_constants(&layout, STAGE, 0, &moment);
        pass.draw(3, 1, 0, 0);
        Ok(())
    })
}
