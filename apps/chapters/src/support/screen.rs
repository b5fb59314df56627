//! The triangle's way of drawing to the swapchain: one pass and one pipeline.

use vk_base::{
    Clear, Pass, PerFormat, Pipeline, PipelineLayout, Recording, RenderPass, Result, ShaderModule, ShaderStage,
    Swapchain, SwapchainFramebuffers, SwapchainImage, VertexInput, vk,
};

use super::paint;

/// A fragment shader that includes `screen.glsl`, told whether it must encode sRGB itself.
pub fn for_screen(fragment: &ShaderModule, swapchain: &Swapchain) -> ShaderStage {
    fragment.stage().constant(0, swapchain.needs_srgb_encoding())
}

/// The colour behind every scene. A clear bypasses the shader, so it may need encoding too.
pub fn backdrop(image: &SwapchainImage) -> Clear {
    let color =
        if image.swapchain().needs_srgb_encoding() { paint::NIGHT.map(paint::encode_srgb) } else { paint::NIGHT };
    Clear::Color(color.extend(1.0).into())
}

/// The largest square in the middle of the image.
pub fn square_viewport(image: &SwapchainImage) -> vk::Viewport {
    let [width, height] = image.extent().map(|side| side as f32);
    let side = width.min(height);
    let (x, y) = ((width - side) / 2.0, (height - side) / 2.0);
    vk::Viewport { x, y, width: side, height: side, min_depth: 0.0, max_depth: 1.0 }
}

/// The left and the right half of the image.
pub fn halves(image: &SwapchainImage) -> [vk::Rect2D; 2] {
    let [width, height] = image.extent();
    [(0, width.div_ceil(2)), (width / 2, width.div_ceil(2))].map(|(x, width)| vk::Rect2D {
        offset: vk::Offset2D { x: x as i32, y: 0 },
        extent: vk::Extent2D { width, height },
    })
}

/// A render pass, a pipeline and framebuffers that follow the swapchain.
pub struct Screen {
    layout: PipelineLayout,
    vertex: ShaderModule,
    fragment: ShaderModule,
    inputs: Vec<VertexInput>,
    pipeline: PerFormat<(RenderPass, Pipeline)>,
    framebuffers: SwapchainFramebuffers,
}

impl Screen {
    pub fn new(layout: &PipelineLayout, vertex: ShaderModule, fragment: ShaderModule) -> Self {
        let (pipeline, framebuffers) = Default::default();
        Self { layout: layout.clone(), vertex, fragment, inputs: Vec::new(), pipeline, framebuffers }
    }

    /// Gives the pipeline its next vertex buffer binding.
    pub fn vertex_input(mut self, input: VertexInput) -> Self {
        self.inputs.push(input);
        self
    }

    /// Begins a pass that clears the image, and binds the pipeline.
    pub fn begin<'a>(&mut self, recording: &'a mut Recording<'_>, image: &SwapchainImage) -> Result<Pass<'a>> {
        let (render_pass, pipeline) = self.pipeline.get(image, |swapchain| {
            let render_pass = vk_plus::render_passes::screen(swapchain.format())?;
            let builder = Pipeline::graphics(&self.layout, &render_pass)
                .shader(&self.vertex)
                .shader(for_screen(&self.fragment, swapchain));
            let builder = self.inputs.iter().fold(builder, |builder, input| builder.vertex_input(input.clone()));
            Ok((render_pass, builder.build()?))
        })?;
        let mut pass = recording.begin_render_pass(self.framebuffers.get(image, render_pass, &[])?, &[backdrop(image)]);
        pass.bind_pipeline(pipeline);
        Ok(pass)
    }
}
