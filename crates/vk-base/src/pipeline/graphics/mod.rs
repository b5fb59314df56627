//! The description of a graphics pipeline.

mod build;
mod mesh;
mod pass_use;
mod stages;

use ash::vk;

pub(crate) use self::pass_use::PassUse;
use super::{Blend, PassTarget, Pipeline, PipelineCache, PipelineLayout, ShaderStage, VertexInput};
use crate::device::{Chain, chain_door};

/// The options of a graphics [`Pipeline`].
///
/// The defaults draw filled triangle lists with no culling, depth test or blending. The viewport and scissor are
/// dynamic, and cover the pass's render area until you set them, so a resize needs no new pipeline.
#[derive(Clone, Debug)]
#[must_use]
pub struct GraphicsPipelineBuilder {
    layout: PipelineLayout,
    target: PassTarget,
    shaders: Vec<ShaderStage>,
    vertex_inputs: Vec<VertexInput>,
    assembly: vk::PipelineInputAssemblyStateCreateInfo<'static>,
    patch_size: Option<u32>,
    viewport_count: u32,
    viewports: Vec<(vk::Viewport, vk::Rect2D)>,
    raster: vk::PipelineRasterizationStateCreateInfo<'static>,
    multisample: vk::PipelineMultisampleStateCreateInfo<'static>,
    sample_mask: u64,
    depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'static>,
    blend: Blend,
    attachment_blends: Vec<(u32, Blend)>,
    blending: vk::PipelineColorBlendStateCreateInfo<'static>,
    dynamic: Vec<vk::DynamicState>,
    cache: Option<PipelineCache>,
    chain: Chain,
}

impl Pipeline {
    /// Starts to describe a pipeline that draws in `target`: a `&RenderPass`, one of its subpasses, or
    /// [`PassTarget::dynamic`]. The sample count comes from the target.
    pub fn graphics(layout: &PipelineLayout, target: impl Into<PassTarget>) -> GraphicsPipelineBuilder {
        GraphicsPipelineBuilder {
            layout: layout.clone(),
            target: target.into(),
            shaders: Vec::new(),
            vertex_inputs: Vec::new(),
            assembly: vk::PipelineInputAssemblyStateCreateInfo::default()
                .topology(vk::PrimitiveTopology::TRIANGLE_LIST),
            patch_size: None,
            viewport_count: 1,
            viewports: Vec::new(),
            raster: vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0),
            multisample: Default::default(),
            sample_mask: u64::MAX,
            depth_stencil: Default::default(),
            blend: Blend::REPLACE,
            attachment_blends: Vec::new(),
            blending: Default::default(),
            dynamic: Vec::new(),
            cache: None,
            chain: Chain::default(),
        }
    }
}

impl GraphicsPipelineBuilder {
    /// Adds a stage, in any order. Which stage it is comes from the SPIR-V.
    ///
    /// A pipeline has a vertex shader, or else a mesh shader and perhaps a task shader, for
    /// [`draw_mesh_tasks`](crate::Recording::draw_mesh_tasks).
    pub fn shader(mut self, shader: impl Into<ShaderStage>) -> Self {
        self.shaders.push(shader.into());
        self
    }

    /// Adds several stages, such as the [`entry_points`](super::ShaderModule::entry_points) of one module.
    pub fn shaders(self, shaders: impl IntoIterator<Item: Into<ShaderStage>>) -> Self {
        shaders.into_iter().fold(self, Self::shader)
    }

    /// Adds the next vertex buffer binding, counting from 0.
    pub fn vertex_input(mut self, input: VertexInput) -> Self {
        self.vertex_inputs.push(input);
        self
    }

    /// How vertices form primitives.
    pub fn topology(self, topology: vk::PrimitiveTopology) -> Self {
        Self { assembly: self.assembly.topology(topology), ..self }
    }

    /// Lets the highest index start a new strip or fan.
    pub fn primitive_restart(self) -> Self {
        Self { assembly: self.assembly.primitive_restart_enable(true), ..self }
    }

    /// Feeds the tessellation shaders with patches of so many control points.
    pub fn patches(self, control_points: u32) -> Self {
        Self { patch_size: Some(control_points), ..self.topology(vk::PrimitiveTopology::PATCH_LIST) }
    }

    /// Adds a fixed viewport with its scissor, in place of the dynamic ones. What they share must lie within the
    /// render area of each draw.
    pub fn viewport(mut self, viewport: vk::Viewport, scissor: vk::Rect2D) -> Self {
        self.viewports.push((viewport, scissor));
        self
    }

    /// The number of dynamic viewports and scissors. The default is 1.
    pub fn viewport_count(self, count: u32) -> Self {
        Self { viewport_count: count, ..self }
    }

    /// Whether triangles are filled, or drawn as lines or points.
    pub fn polygon_mode(self, mode: vk::PolygonMode) -> Self {
        Self { raster: self.raster.polygon_mode(mode), ..self }
    }

    /// Which faces are skipped.
    pub fn cull_mode(self, mode: vk::CullModeFlags) -> Self {
        Self { raster: self.raster.cull_mode(mode), ..self }
    }

    /// Which winding is the front. The default is counter-clockwise.
    pub fn front_face(self, face: vk::FrontFace) -> Self {
        Self { raster: self.raster.front_face(face), ..self }
    }

    /// The width of lines in pixels.
    pub fn line_width(self, width: f32) -> Self {
        Self { raster: self.raster.line_width(width), ..self }
    }

    /// Clamps depths in place of clipping at the near and far planes.
    pub fn depth_clamp(self) -> Self {
        Self { raster: self.raster.depth_clamp_enable(true), ..self }
    }

    /// Offsets depths by a constant and by the slope, up to `clamp` if that is not 0.
    pub fn depth_bias(self, constant: f32, clamp: f32, slope: f32) -> Self {
        let raster = self.raster.depth_bias_enable(true).depth_bias_constant_factor(constant);
        Self { raster: raster.depth_bias_clamp(clamp).depth_bias_slope_factor(slope), ..self }
    }

    /// Stops before rasterisation.
    pub fn rasterizer_discard(self) -> Self {
        Self { raster: self.raster.rasterizer_discard_enable(true), ..self }
    }

    /// Shades at least this fraction of a pixel's samples separately.
    pub fn sample_shading(self, fraction: f32) -> Self {
        Self { multisample: self.multisample.sample_shading_enable(true).min_sample_shading(fraction), ..self }
    }

    /// Covers only the samples whose bits are set.
    pub fn sample_mask(self, mask: u64) -> Self {
        Self { sample_mask: mask, ..self }
    }

    /// Turns the first output's alpha into coverage.
    pub fn alpha_to_coverage(self) -> Self {
        Self { multisample: self.multisample.alpha_to_coverage_enable(true), ..self }
    }

    /// Replaces the first output's alpha with 1.
    pub fn alpha_to_one(self) -> Self {
        Self { multisample: self.multisample.alpha_to_one_enable(true), ..self }
    }

    /// Keeps fragments whose depth passes `compare`, and writes their depth.
    pub fn depth_test(self, compare: vk::CompareOp) -> Self {
        Self {
            depth_stencil: self
                .depth_stencil
                .depth_test_enable(true)
                .depth_write_enable(true)
                .depth_compare_op(compare),
            ..self
        }
    }

    /// Keeps fragments whose depth passes `compare`, and leaves the depth as it was.
    pub fn depth_test_without_write(mut self, compare: vk::CompareOp) -> Self {
        self = self.depth_test(compare);
        Self { depth_stencil: self.depth_stencil.depth_write_enable(false), ..self }
    }

    /// Keeps fragments where the stored depth lies between the two.
    pub fn depth_bounds(self, min: f32, max: f32) -> Self {
        Self {
            depth_stencil: self
                .depth_stencil
                .depth_bounds_test_enable(true)
                .min_depth_bounds(min)
                .max_depth_bounds(max),
            ..self
        }
    }

    /// Turns on the stencil test.
    pub fn stencil_test(self, front: vk::StencilOpState, back: vk::StencilOpState) -> Self {
        Self { depth_stencil: self.depth_stencil.stencil_test_enable(true).front(front).back(back), ..self }
    }

    /// How every colour attachment is blended.
    pub fn blend(self, blend: Blend) -> Self {
        Self { blend, ..self }
    }

    /// How one colour attachment is blended, whatever [`blend`](Self::blend) says.
    pub fn attachment_blend(mut self, attachment: u32, blend: Blend) -> Self {
        self.attachment_blends.push((attachment, blend));
        self
    }

    /// The colour that the `CONSTANT_*` blend factors use.
    pub fn blend_constants(self, constants: [f32; 4]) -> Self {
        Self { blending: self.blending.blend_constants(constants), ..self }
    }

    /// Combines colours bit by bit in place of blending.
    pub fn logic_op(self, op: vk::LogicOp) -> Self {
        Self { blending: self.blending.logic_op_enable(true).logic_op(op), ..self }
    }

    /// Leaves a state to its `set_*` command, which must then come before each pipeline's first draw.
    pub fn dynamic(mut self, state: vk::DynamicState) -> Self {
        self.dynamic.push(state);
        self
    }

    /// Looks the pipeline up in a cache, and adds it there.
    pub fn cache(self, cache: &PipelineCache) -> Self {
        Self { cache: Some(cache.clone()), ..self }
    }

    chain_door!(push_next, ExtendsGraphicsPipelineCreateInfo, "VkGraphicsPipelineCreateInfo", chain);
}
