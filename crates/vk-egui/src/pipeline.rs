//! The pipeline that paints a UI, and how its target stores colours.

use std::mem::offset_of;

use egui::epaint::Vertex;
use vk_base::vk::{self, ColorSpaceKHR as Space, Format, ShaderStageFlags as Stage};
use vk_base::{
    Binding, Blend, DescriptorSetLayout, FormatInfo, PassTarget, Pipeline, PipelineLayout, Result, ShaderModule,
    Swapchain, VertexInput, include_spirv,
};

/// What a shader must write to a target for its colours to look right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Linear light: for an `_SRGB` format, which encodes by itself, and for a float image or scRGB.
    Linear,
    /// sRGB codes: for a `_UNORM` format that is shown as it is.
    Srgb,
    /// BT.2020 and the PQ curve, with white at 203 nits.
    Hdr10,
}

impl Encoding {
    /// The one for a swapchain's images.
    pub fn of(swapchain: &Swapchain) -> Self {
        match swapchain.color_space() {
            _ if FormatInfo::of(swapchain.format()).is_some_and(|info| info.is_srgb()) => Self::Linear,
            Space::EXTENDED_SRGB_LINEAR_EXT
            | Space::BT709_LINEAR_EXT
            | Space::BT2020_LINEAR_EXT
            | Space::DISPLAY_P3_LINEAR_EXT
            | Space::ADOBERGB_LINEAR_EXT => Self::Linear,
            Space::HDR10_ST2084_EXT => Self::Hdr10,
            _ => Self::Srgb,
        }
    }
}

/// The pipeline for [`Gui::paint`](crate::Gui::paint), which draws inside a pass of yours. Make it beside your own
/// pipelines. The pass has one colour attachment, and any number of samples. Its depth and stencil are left alone.
///
/// ```no_run
/// # use vk_base::*;
/// # use vk_egui::GuiPipeline;
/// # fn make(swapchain: &Swapchain, render_pass: &RenderPass) -> Result<()> {
/// let in_render_pass = GuiPipeline::for_swapchain(render_pass, swapchain)?;
/// let target = PassTarget::dynamic(&[swapchain.format()], None, vk::SampleCountFlags::TYPE_4);
/// let in_dynamic_rendering = GuiPipeline::for_swapchain(target, swapchain)?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct GuiPipeline {
    pub(crate) pipeline: Pipeline,
    pub(crate) layout: PipelineLayout,
    pub(crate) quarter_turns: u32,
}

/// Where the fragment shader's push constants start, after those of the vertex shader.
pub(crate) const FRAGMENT_CONSTANTS: u32 = 8;

#[track_caller]
pub(crate) fn texture_layout() -> Result<DescriptorSetLayout> {
    DescriptorSetLayout::new(&[Binding::new(0, vk::DescriptorType::COMBINED_IMAGE_SAMPLER, Stage::FRAGMENT)])
}

impl GuiPipeline {
    /// For a pass that draws or resolves to a swapchain's images. It follows their colour space and rotation.
    #[track_caller]
    pub fn for_swapchain(target: impl Into<PassTarget>, swapchain: &Swapchain) -> Result<Self> {
        Self::build(target.into(), Encoding::of(swapchain), swapchain.quarter_turns())
    }

    /// For a pass that draws to an image of your own.
    #[track_caller]
    pub fn new(target: impl Into<PassTarget>, encoding: Encoding) -> Result<Self> {
        Self::build(target.into(), encoding, 0)
    }

    #[track_caller]
    fn build(target: PassTarget, encoding: Encoding, quarter_turns: u32) -> Result<Self> {
        let constants =
            [(Stage::VERTEX, 0..FRAGMENT_CONSTANTS), (Stage::FRAGMENT, FRAGMENT_CONSTANTS..FRAGMENT_CONSTANTS + 8)];
        let layout = PipelineLayout::new(&[&texture_layout()?], &constants)?;
        let vertex = ShaderModule::new(&include_spirv!("../shaders/egui.vert.spv"))?;
        let fragment = ShaderModule::new(&include_spirv!("../shaders/egui.frag.spv"))?;
        let input = VertexInput::per_vertex(size_of::<Vertex>())
            .attribute(0, Format::R32G32_SFLOAT, offset_of!(Vertex, pos))
            .attribute(1, Format::R32G32_SFLOAT, offset_of!(Vertex, uv))
            .attribute(2, Format::R8G8B8A8_UNORM, offset_of!(Vertex, color));
        let pipeline = Pipeline::graphics(&layout, target)
            .shader(vertex.stage().constant(0, quarter_turns))
            .shader(fragment.stage().constant(0, encoding as u32))
            .vertex_input(input)
            .blend(Blend::PREMULTIPLIED_ALPHA)
            .build()?;
        Ok(Self { pipeline: pipeline.named("egui"), layout, quarter_turns })
    }
}
