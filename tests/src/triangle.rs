//! The triangle, for tests to draw, and the pixels that its geometry implies.

use vk_base::*;

use crate::{Picture, encode_srgb};

/// The flags of the `triangle` app for each loop, with and without ownership transfer.
pub const LOOPS: [&str; 4] = [
    "--loop single",
    "--loop single --ownership-transfer",
    "--loop in-flight",
    "--loop in-flight --ownership-transfer",
];

/// The scene of the `triangle` app.
#[derive(Default)]
pub struct Triangle {
    pipeline: PerFormat<(RenderPass, Pipeline)>,
    framebuffers: SwapchainFramebuffers,
}

impl Triangle {
    /// The pipeline's options, for any target.
    pub fn pipeline(target: impl Into<PassTarget>, encodes_srgb: bool) -> Result<GraphicsPipelineBuilder> {
        let vertex = ShaderModule::new(&include_spirv!("../../shaders/triangle.vert.spv"))?;
        let fragment = ShaderModule::new(&include_spirv!("../../shaders/triangle.frag.spv"))?;
        Ok(Pipeline::graphics(&PipelineLayout::empty()?, target)
            .shader(vertex)
            .shader(fragment.stage().constant(0, encodes_srgb)))
    }

    /// Records a pass that clears the image and draws the triangle.
    pub fn draw(&mut self, recording: &mut Recording<'_>, image: &SwapchainImage) -> Result<()> {
        let (render_pass, pipeline) = self.pipeline.get(image, |swapchain| {
            let render_pass = RenderPass::for_screen(swapchain.format())?;
            Self::pipeline(&render_pass, swapchain.needs_srgb_encoding())?
                .build()
                .map(|pipeline| (render_pass, pipeline))
        })?;
        let mut pass = recording.begin_render_pass(self.framebuffers.get(image, render_pass, &[])?, &[Clear::BLACK]);
        pass.bind_pipeline(pipeline);
        pass.draw(3, 1, 0, 0);
        Ok(())
    }

    /// Records a whole command buffer that does that.
    pub fn record(&mut self, commands: &mut CommandBuffer, image: &SwapchainImage) -> Result<()> {
        let mut recording = commands.begin()?;
        self.draw(&mut recording, image)?;
        recording.end()
    }

    /// Presents so many frames.
    pub fn present(&mut self, frames: &mut FramesInFlight, count: u32) -> Result<()> {
        for _ in 0..count {
            while !frames.draw(|recording, image, ()| self.draw(recording, image))? {}
        }
        Ok(())
    }

    /// Presents one more frame, and checks its pixels.
    #[track_caller]
    pub fn assert_draws(&mut self, frames: &mut FramesInFlight) -> Picture {
        let pending = GraphicsBase::base().unwrap().screenshot_next_present().unwrap();
        self.present(frames, 1).unwrap();
        let picture = Picture::from(pending.get().unwrap());
        assert_triangle(&picture);
        picture
    }
}

/// Fails unless each pixel is the sRGB form of its barycentric weights inside the triangle, and black outside it.
#[track_caller]
pub fn assert_triangle(picture: &Picture) {
    let [width, height] = picture.extent();
    // Drivers snap vertices to a sixteenth of a pixel at worst, which moves the weights by about this much.
    let slack = 0.25 / f64::from(width.min(height));
    let step = (width / 100).max(1) as usize;
    for (x, y) in (0..height).step_by(step).flat_map(|y| (0..width).step_by(step).map(move |x| (x, y))) {
        let [u, v] =
            [(x, width), (y, height)].map(|(at, length)| (f64::from(at) + 0.5) / f64::from(length) * 2.0 - 1.0);
        let weights = [0.5 - v, (v + 0.5) / 2.0 + u, (v + 0.5) / 2.0 - u];
        let (least, found) = (weights.into_iter().fold(1.0, f64::min), picture.0[(x, y)].0);
        if least < -slack {
            assert_eq!(found, [0, 0, 0, 255], "pixel ({x}, {y}) lies outside the triangle");
        } else if least > slack {
            for (channel, weight) in found.into_iter().zip(weights) {
                let range =
                    encode_srgb(weight - slack).saturating_sub(1)..=encode_srgb(weight + slack).saturating_add(1);
                assert!(range.contains(&channel), "pixel ({x}, {y}) is {found:?}, but its weights are {weights:?}");
            }
        }
    }
}
