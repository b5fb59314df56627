//! A 4×4 target, whose pixels read back as letters.

use crate::support::*;

pub const CLEARS: [Clear; 2] = [Clear::TRANSPARENT, Clear::DepthStencil(0.5, 1)];

/// A position in pixels.
pub fn at(x: f32, y: f32, depth: f32) -> [f32; 4] {
    [x / 2.0 - 1.0, y / 2.0 - 1.0, depth, 1.0]
}

/// Two triangles of full height, which face the front if `left < right`.
pub fn columns(left: f32, right: f32, depth: f32) -> [[f32; 4]; 6] {
    [(left, 0.0), (left, 4.0), (right, 0.0), (right, 0.0), (left, 4.0), (right, 4.0)].map(|(x, y)| at(x, y, depth))
}

pub fn positions() -> VertexInput {
    VertexInput::per_vertex(16).attribute(0, Format::R32G32B32A32_SFLOAT, 0)
}

/// A view of a 4×4 attachment in the `GENERAL` layout.
pub fn attachment(format: Format, samples: Samples) -> Result<ImageView> {
    let usage =
        if format == DEPTH_STENCIL { ImageUsage::DEPTH_STENCIL_ATTACHMENT } else { ImageUsage::COLOR_ATTACHMENT };
    ImageView::new(&general(
        Image::builder(format, [4, 4], usage | COPIED | ImageUsage::INPUT_ATTACHMENT).samples(samples),
    )?)
}

/// Each pixel as the initial of its colour, or `.` for black. Equal rows are given once.
pub fn letters(view: &ImageView) -> Result<String> {
    let letter = |[r, g, b, _]: &[u8; 4]| b".rgybmcw"[usize::from(r / 128 + g / 128 * 2 + b / 128 * 4)] as char;
    let mut rows: Vec<String> =
        download(view.image(), 0)?.chunks(4).map(|row| row.iter().map(letter).collect()).collect();
    if rows.iter().all(|row| *row == rows[0]) {
        rows.truncate(1);
    }
    Ok(rows.join(" "))
}

pub struct Canvas {
    /// What is read back: the colour attachment, or what it is resolved into.
    pub view: ImageView,
    pub framebuffer: Framebuffer,
    pub layout: PipelineLayout,
    /// The left half, near and facing the front; then the right half, far and facing the back.
    pub halves: Buffer,
}

impl Canvas {
    pub fn new() -> Result<Self> {
        Self::with_samples(Samples::TYPE_1)
    }

    pub fn with_samples(samples: Samples) -> Result<Self> {
        let (color, depth) = (attachment(RGBA, samples)?, attachment(DEPTH_STENCIL, samples)?);
        let drawn = Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT);
        let pass = RenderPass::builder()
            .attachment(Attachment::new(RGBA, Layout::GENERAL).samples(samples))
            .attachment(Attachment::new(DEPTH_STENCIL, Layout::GENERAL).samples(samples))
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::ANY, drawn))
            .dependency(Dependency::new(0, vk::SUBPASS_EXTERNAL, drawn, Access::ANY));
        let (framebuffer, view) = if samples == Samples::TYPE_1 {
            (
                Framebuffer::new(&pass.subpass(Subpass::new().color(0).depth_stencil(1)).build()?, &[&color, &depth])?,
                color,
            )
        } else {
            let resolved = attachment(RGBA, Samples::TYPE_1)?;
            let pass = pass.attachment(Attachment::new(RGBA, Layout::GENERAL).load_op(vk::AttachmentLoadOp::DONT_CARE));
            let pass = pass.subpass(Subpass::new().resolved_color(0, 2).depth_stencil(1)).build()?;
            (Framebuffer::new(&pass, &[&color, &depth, &resolved])?, resolved)
        };
        let layout = PipelineLayout::new(&[], &[(Shaders::FRAGMENT, 0..16)])?;
        Ok(Self { view, framebuffer, layout, halves: buffer_of(&[columns(0.0, 2.0, 0.25), columns(4.0, 2.0, 0.75)]) })
    }

    /// A pipeline with no shaders yet.
    pub fn blank(&self) -> GraphicsPipelineBuilder {
        Pipeline::graphics(&self.layout, self.framebuffer.render_pass())
    }

    /// A pipeline that paints positions.
    pub fn plain(&self) -> GraphicsPipelineBuilder {
        painting(self.blank())
    }

    /// Binds the pipeline, the halves and red paint.
    pub fn prepare<S: scope::Scope>(&self, it: &mut Recording<'_, S>, pipeline: &Pipeline) {
        it.bind_pipeline(pipeline);
        it.bind_vertex_buffer(0, &self.halves);
        it.push_constants(&self.layout, Shaders::FRAGMENT, 0, &RED);
    }

    pub fn pass(&self, record: impl FnOnce(&mut Pass<'_>)) -> Result<String> {
        run(|it| record(&mut it.begin_render_pass(&self.framebuffer, &CLEARS)))?;
        letters(&self.view)
    }

    /// [`pass`](Self::pass), after [`prepare`](Self::prepare).
    pub fn draw(&self, pipeline: &Pipeline, record: impl FnOnce(&mut Pass<'_>)) -> Result<String> {
        self.pass(|it| {
            self.prepare(it, pipeline);
            record(it);
        })
    }

    /// Draws other vertices than the halves.
    pub fn shape(&self, pipeline: GraphicsPipelineBuilder, vertices: &[[f32; 4]]) -> Result<String> {
        self.draw(&pipeline.build()?, |it| {
            it.bind_vertex_buffer(0, &buffer_of(vertices));
            it.draw(vertices.len() as u32, 1, 0, 0);
        })
    }
}

pub fn painting(pipeline: GraphicsPipelineBuilder) -> GraphicsPipelineBuilder {
    pipeline.shader(shader!("mesh.vert")).shader(shader!("paint.frag")).vertex_input(positions())
}
