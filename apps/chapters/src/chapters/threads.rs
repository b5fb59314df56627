//! Chapter 6-2: four threads each record one wave into a secondary command buffer, and one primary runs them all.

use std::{panic, thread};

use glam::vec2;
use shell::Host;
use vk_base::scope::Inherited;
use vk_base::{
    CommandBuffer, CommandPool, CommandUsage, FramesInFlight, PassBegin, PerFormat, Pipeline, Recording, RenderPass,
    Result, Swapchain, SwapchainFramebuffers,
};

use crate::support::{FRAMES_IN_FLIGHT, Rectangle, backdrop, for_screen, paint::palette, shader};

const THREADS: usize = 4;
const BARS: u8 = 80;

fn record_wave(pass: &mut Recording<'_, Inherited>, pipeline: &Pipeline, wave: f32, seconds: f32) {
    // A secondary command buffer inherits the pass, but nothing that was bound.
    pass.bind_pipeline(pipeline);
    for bar in 0..BARS {
        let x = (f32::from(bar) + 0.5) / f32::from(BARS) * 2.0 - 1.0;
        let swell = ((3.0 + 2.0 * wave) * x + 2.0 * seconds + wave).sin().abs() * (1.0 - x * x);
        let (center, half_size) = (vec2(x, 0.48 * wave - 0.72), vec2(0.5 / f32::from(BARS), 0.012 + 0.2 * swell));
        let fill = palette(wave / 4.0 + 0.08 * x) * (0.35 + 0.65 * swell);
        Rectangle { center, half_size, fill, ..Rectangle::default() }.draw(pass, pipeline.layout());
    }
}

fn build(swapchain: &Swapchain) -> Result<(RenderPass, Pipeline)> {
    let render_pass = RenderPass::for_screen(swapchain.format())?;
    let pipeline = Pipeline::graphics(&Rectangle::layout()?, &render_pass)
        .shader(shader!("rectangle.vert")?)
        .shader(for_screen(&shader!("color.frag")?, swapchain));
    Ok((render_pass, pipeline.build()?))
}

pub fn draw(host: &mut Host) -> Result<()> {
    // A pool serves one thread at a time, so each secondary comes from a pool of its own.
    let family = host.base().queue_family_graphics();
    let mut frames = FramesInFlight::<Vec<CommandBuffer>>::new(FRAMES_IN_FLIGHT, |_| {
        (0..THREADS).map(|_| CommandPool::new(family)?.allocate_secondary()).collect()
    })?;
    let (mut pipelines, mut framebuffers) = (PerFormat::new(), SwapchainFramebuffers::new());

    while host.next_frame() {
        let seconds = host.seconds();
        frames.draw(|recording, image, secondaries| {
            let (render_pass, pipeline) = &*pipelines.get(image, build)?;
            thread::scope(|scope| {
                let workers = Vec::from_iter(secondaries.iter_mut().enumerate().map(|(wave, commands)| {
                    scope.spawn(move || {
                        let mut pass = commands.begin_in_pass(CommandUsage::OneTime, render_pass, image.extent())?;
                        record_wave(&mut pass, pipeline, wave as f32, seconds);
                        pass.end()
                    })
                }));
                workers
                    .into_iter()
                    .try_for_each(|worker| worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
            })?;

            let (framebuffer, clears) = (framebuffers.get(image, render_pass, &[])?, [backdrop(image)]);
            let mut pass = recording.begin_render_pass_with(PassBegin::new(framebuffer, &clears).secondary());
            pass.execute_commands(&Vec::from_iter(secondaries.iter()));
            Ok(())
        })?;
    }
    Ok(())
}
