//! The usual accesses of ray tracing.

use ash::vk::{AccessFlags as Flags, ImageLayout as Layout, PipelineStageFlags as Stage};

use super::Access;

const BUILD: Stage = Stage::ACCELERATION_STRUCTURE_BUILD_KHR;
const RAYS: Stage = Stage::RAY_TRACING_SHADER_KHR;
const STRUCTURE_READ: Flags = Flags::ACCELERATION_STRUCTURE_READ_KHR;

impl Access {
    /// The vertices, indices, transforms, boxes or instances that an acceleration structure is built from.
    pub const BUILD_INPUT: Self = Self::new(BUILD, Flags::SHADER_READ);
    /// An acceleration structure that is only read: by the build of a top level, a copy or a query of its size.
    pub const BUILD_READ: Self = Self::new(BUILD, STRUCTURE_READ);
    /// An acceleration structure that is built, updated or copied to, and the scratch memory of that.
    pub const BUILD: Self = Self::BUILD_READ.and(Self::new(BUILD, Flags::ACCELERATION_STRUCTURE_WRITE_KHR));
    /// An acceleration structure in which a ray-tracing pipeline traces rays.
    pub const TRACE_RAYS: Self = Self::new(RAYS, STRUCTURE_READ);
    /// An acceleration structure that a vertex shader queries.
    pub const VERTEX_RAY_QUERY: Self = Self::new(Stage::VERTEX_SHADER, STRUCTURE_READ);
    /// An acceleration structure that a fragment shader queries.
    pub const FRAGMENT_RAY_QUERY: Self = Self::new(Stage::FRAGMENT_SHADER, STRUCTURE_READ);
    /// An acceleration structure that a compute shader queries.
    pub const COMPUTE_RAY_QUERY: Self = Self::new(Stage::COMPUTE_SHADER, STRUCTURE_READ);
    /// A uniform buffer that a ray-tracing pipeline reads.
    pub const RAY_TRACING_UNIFORM: Self = Self::new(RAYS, Flags::UNIFORM_READ);
    /// A texture that a ray-tracing pipeline samples.
    pub const RAY_TRACING_SAMPLED: Self =
        Self::new(RAYS, Flags::SHADER_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);
    /// A storage buffer or image that a ray-tracing pipeline only reads.
    pub const RAY_TRACING_STORAGE_READ: Self = Self::RAY_TRACING_SAMPLED.with_layout(Layout::GENERAL);
    /// A storage buffer or image that a ray-tracing pipeline reads and writes.
    pub const RAY_TRACING_STORAGE: Self = Self::RAY_TRACING_STORAGE_READ.and(Self::new(RAYS, Flags::SHADER_WRITE));
}
