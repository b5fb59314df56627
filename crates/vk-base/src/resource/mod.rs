//! Buffers, images, their views, samplers and query pools.

#[cfg(feature = "ray-tracing")]
mod acceleration;
mod address;
mod buffer;
mod buffer_view;
mod image;
mod image_view;
mod mapping;
mod memory;
mod owner;
mod query;
mod sampler;

#[cfg(feature = "ray-tracing")]
pub use acceleration::{AccelerationStructure, Geometry, GeometryInstance};
#[cfg(feature = "ray-tracing")]
pub(crate) use acceleration::{
    Built, CheckedGeometry, StructureAction, StructureDrafts, StructureStep, check_geometries, input_bytes,
};
pub(crate) use buffer::BufferInner;
pub use buffer::{Buffer, BufferBuilder, BufferSlice};
pub use buffer_view::BufferView;
pub use image::{Image, ImageBuilder};
pub use image_view::{ImageView, ImageViewBuilder};
pub use memory::MemoryLocation;
use owner::owning_family;
pub use query::{QueryKind, QueryPool};
pub use sampler::{Sampler, SamplerBuilder};
