//! The commands. Each checks its arguments, notes its steps in the journal and calls the driver.

mod barrier;
mod barrier2;
mod bind;
mod buffer_copy;
mod clear;
mod conditional;
mod declare;
mod descriptor_sets;
mod dispatch;
mod draw;
mod dynamic_state;
mod event;
mod image_copy;
mod indirect;
mod label;
mod layout_change;
mod local_read;
mod mesh_tasks;
mod push_descriptors;
mod query;
mod region;
mod render_pass;
mod rendering;
mod secondary;
#[cfg(feature = "ray-tracing")]
mod structure_build;
#[cfg(feature = "ray-tracing")]
mod structure_copy;
#[cfg(feature = "ray-tracing")]
mod trace_rays;
mod transition;

pub use barrier::Barrier;
pub use clear::Clear;
pub use declare::ResourceUse;
pub use region::TransferImage;
pub use render_pass::PassBegin;
pub use rendering::{Rendering, RenderingAttachment};
#[cfg(feature = "ray-tracing")]
pub use structure_build::StructureBuild;
