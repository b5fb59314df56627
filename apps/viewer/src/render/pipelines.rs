//! The layouts that the shaders share, and the making of pipelines.

use viewer::model::{AlphaMode, Model, Slot, Topology};
use viewer::pose::Draw;
use vk_base::vk::{self, CompareOp, DescriptorType as Kind, ShaderStageFlags as Stage};
use vk_base::{
    Binding, Blend, Descriptor, DescriptorPool, DescriptorSet, DescriptorSetLayout, GraphicsPipelineBuilder, Pipeline,
    PipelineLayout, RenderPass, Result, ShaderModule, VertexInput,
};

use super::{draws::DrawConstants, passes::Passes, shader};

/// All that it takes to make a pipeline. A loading thread has a clone.
#[derive(Clone)]
pub struct Pipelines {
    pub(super) passes: Passes,
    pub(super) frame_layout: DescriptorSetLayout,
    pub(super) lighting_layout: DescriptorSetLayout,
    pub(super) material_layout: DescriptorSetLayout,
    pub(super) morph_layout: DescriptorSetLayout,
    /// Those four sets, in that order.
    pub(super) layout: PipelineLayout,
    vertex: ShaderModule,
    fragment: ShaderModule,
    cutout: ShaderModule,
}

/// What sets the pipelines for a model's draws apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variant {
    Depth { has_holes: bool },
    Shaded { topology: Topology, alpha: Alpha, is_double_sided: bool, is_mirrored: bool },
}

/// The `ALPHA_MODE` of `model.frag`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Alpha {
    Opaque,
    Mask,
    Blend,
}

impl Variant {
    pub fn shaded(model: &Model, draw: &Draw) -> Self {
        let primitive = draw.primitive(model);
        let material = &model.materials[primitive.material];
        let alpha = match material.alpha_mode {
            AlphaMode::Opaque => Alpha::Opaque,
            AlphaMode::Mask(_) => Alpha::Mask,
            AlphaMode::Blend => Alpha::Blend,
        };
        let (topology, is_double_sided) = (primitive.topology, material.is_double_sided);
        Self::Shaded { topology, alpha, is_double_sided, is_mirrored: draw.is_mirrored }
    }

    /// `None` for points and lines, which cast no shadow.
    pub fn depth(model: &Model, draw: &Draw) -> Option<Self> {
        let primitive = draw.primitive(model);
        let has_holes = model.materials[primitive.material].alpha_mode != AlphaMode::Opaque;
        (primitive.topology == Topology::Triangles).then_some(Self::Depth { has_holes })
    }
}

/// A layout with a binding for each of `kinds`, in order.
pub fn set_layout(stages: Stage, kinds: &[Kind]) -> Result<DescriptorSetLayout> {
    DescriptorSetLayout::new(&Vec::from_iter(
        (0..).zip(kinds).map(|(number, &kind)| Binding::new(number, kind, stages)),
    ))
}

/// Writes a set's bindings, in order.
pub fn write_all(set: DescriptorSet, descriptors: impl IntoIterator<Item = Descriptor>) -> Result<DescriptorSet> {
    (0..).zip(descriptors).try_for_each(|(binding, descriptor)| set.write(binding, descriptor))?;
    Ok(set)
}

/// A set with a pool to itself.
pub fn lone_set(
    layout: &DescriptorSetLayout,
    descriptors: impl IntoIterator<Item = Descriptor>,
) -> Result<DescriptorSet> {
    write_all(DescriptorPool::for_layout(layout, 1)?.allocate(layout)?, descriptors)
}

impl Pipelines {
    pub(super) fn new(samples: u32) -> Result<Self> {
        let (uniform, storage, image) = (Kind::UNIFORM_BUFFER, Kind::STORAGE_BUFFER, Kind::COMBINED_IMAGE_SAMPLER);
        let frame_layout = DescriptorSetLayout::new(&[
            Binding::new(0, uniform, Stage::VERTEX | Stage::FRAGMENT),
            Binding::new(1, storage, Stage::VERTEX),
            Binding::new(2, storage, Stage::VERTEX),
        ])?;
        let lighting_layout = set_layout(Stage::FRAGMENT, &[image; 7])?;
        let material_layout = set_layout(Stage::FRAGMENT, &[uniform, image, image, image, image, image])?;
        let morph_layout = set_layout(Stage::VERTEX, &[storage])?;
        let layout = PipelineLayout::new(
            &[&frame_layout, &lighting_layout, &material_layout, &morph_layout],
            &[(Stage::VERTEX | Stage::FRAGMENT, 0..size_of::<DrawConstants>() as u32)],
        )?;
        Ok(Self {
            passes: Passes::new(samples)?,
            frame_layout,
            lighting_layout,
            material_layout,
            morph_layout,
            layout,
            vertex: shader!("model.vert")?,
            fragment: shader!("model.frag")?,
            cutout: shader!("cutout.frag")?,
        })
    }

    pub(super) fn ground(&self) -> Result<Pipeline> {
        self.fullscreen(&self.passes.ground)?.shader(shader!("ground.frag")?).build()
    }

    /// It lies on the far plane, so only the pixels that the model left are shaded.
    pub(super) fn backdrop(&self) -> Result<Pipeline> {
        let builder = self.fullscreen(&self.passes.scene)?.shader(shader!("backdrop.frag")?);
        builder.depth_test_without_write(CompareOp::GREATER_OR_EQUAL).build()
    }

    fn fullscreen(&self, pass: &RenderPass) -> Result<GraphicsPipelineBuilder> {
        Ok(Pipeline::graphics(&self.layout, pass).shader(shader!("fullscreen.vert")?))
    }

    pub(super) fn for_variant(&self, variant: Variant) -> Result<Pipeline> {
        match variant {
            Variant::Depth { has_holes } => {
                let builder = self.model(&self.passes.shadow).depth_test(CompareOp::GREATER);
                if has_holes { builder.shader(&self.cutout) } else { builder }.build()
            }
            Variant::Shaded { topology, alpha, is_double_sided, is_mirrored } => {
                let is_triangles = topology == Topology::Triangles;
                let builder = self
                    .model(&self.passes.scene)
                    .shader(self.fragment.stage().constant(0, alpha as u32).constant(1, is_triangles))
                    .topology(match topology {
                        Topology::Points => vk::PrimitiveTopology::POINT_LIST,
                        Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
                        Topology::Triangles => vk::PrimitiveTopology::TRIANGLE_LIST,
                    })
                    .cull_mode(if is_double_sided { vk::CullModeFlags::NONE } else { vk::CullModeFlags::BACK })
                    .front_face(if is_mirrored { vk::FrontFace::CLOCKWISE } else { vk::FrontFace::COUNTER_CLOCKWISE });
                match alpha {
                    Alpha::Blend => builder.depth_test_without_write(CompareOp::GREATER_OR_EQUAL).blend(Blend::ALPHA),
                    Alpha::Opaque | Alpha::Mask => builder.depth_test(CompareOp::GREATER),
                }
                .build()
            }
        }
    }

    /// Each attribute has a buffer of its own, so that primitives can share them as the file does.
    fn model(&self, pass: &RenderPass) -> GraphicsPipelineBuilder {
        let formats = [vk::Format::R32G32_SFLOAT, vk::Format::R32G32B32_SFLOAT, vk::Format::R32G32B32A32_SFLOAT];
        Slot::ALL.into_iter().fold(Pipeline::graphics(&self.layout, pass).shader(&self.vertex), |builder, slot| {
            let input = VertexInput::per_vertex(slot.width() * size_of::<f32>());
            builder.vertex_input(input.attribute(slot as u32, formats[slot.width() - 2], 0))
        })
    }
}
