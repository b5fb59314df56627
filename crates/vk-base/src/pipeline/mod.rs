//! Shaders, layouts, descriptors, render passes, framebuffers and pipelines.

mod binding;
mod cache;
mod capability;
mod derived_layout;
mod descriptor;
mod descriptor_limits;
mod descriptor_pool;
mod descriptor_set;
mod descriptor_shape;
mod descriptor_slot;
mod descriptor_table;
mod descriptor_update;
mod descriptor_write;
mod fixed_function;
mod formats;
mod framebuffer;
mod frozen_set;
#[cfg(fuzzing)]
pub mod fuzzing;
mod graphics;
mod interface;
mod layout;
mod mapping;
mod multiview;
mod object;
mod pass_plan;
mod pushed_sets;
#[cfg(feature = "ray-tracing")]
mod ray_tracing;
mod reflect;
mod render_pass;
mod rules;
mod set_contents;
mod set_layout;
mod shader;
#[cfg(feature = "ray-tracing")]
mod shader_binding_table;
mod spirv;
mod stand_ins;
mod subpass;
mod target;
mod target_summary;
mod vertex;

pub use binding::Binding;
pub use cache::PipelineCache;
pub use derived_layout::PipelineLayoutBuilder;
pub use descriptor::Descriptor;
pub use descriptor_pool::{DescriptorPool, DescriptorPoolBuilder};
pub use descriptor_set::DescriptorSet;
pub use descriptor_slot::DescriptorSlot;
pub use descriptor_write::DescriptorWrite;
pub use fixed_function::Blend;
pub(crate) use fixed_function::{
    DynamicStates, check_depth, check_depth_bias, check_depth_bounds, check_line_width, check_scissor, check_stencil,
    check_topology, check_viewport, intersect, is_valid_scissor, topology_class,
};
pub(crate) use formats::Formats;
pub use framebuffer::Framebuffer;
pub(crate) use frozen_set::FrozenSet;
pub use graphics::GraphicsPipelineBuilder;
pub(crate) use graphics::PassUse;
pub(crate) use interface::SetNeeds;
pub use layout::PipelineLayout;
pub(crate) use layout::{MAX_SETS, push_words};
pub(crate) use mapping::Mapping;
pub(crate) use multiview::{ViewLayers, check_view_layers};
pub(crate) use object::PipelineInner;
pub use object::{ComputePipelineBuilder, Pipeline};
pub(crate) use pass_plan::{Planned, PlannedStep, load_use};
pub(crate) use pushed_sets::PushedSets;
#[cfg(feature = "ray-tracing")]
pub use ray_tracing::RayTracingPipelineBuilder;
pub(crate) use render_pass::RenderPassInner;
pub use render_pass::{Attachment, RenderPass, RenderPassBuilder};
pub(crate) use rules::GroupLimits;
pub use set_layout::DescriptorSetLayout;
pub use shader::{ShaderModule, ShaderStage, SpecializationValue};
#[cfg(feature = "ray-tracing")]
pub use shader_binding_table::{ShaderBindingTable, ShaderBindingTableBuilder};
pub use spirv::Spirv;
pub use subpass::{Dependency, Subpass};
pub use target::PassTarget;
pub(crate) use target::TargetKind;
pub(crate) use vertex::MAX_VERTEX_BINDINGS;
pub use vertex::VertexInput;
