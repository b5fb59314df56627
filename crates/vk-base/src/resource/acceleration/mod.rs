//! Acceleration structures, what they are built from, and what their builds leave in them.

mod contents;
mod geometry;
mod instance;
mod structure;
mod usage;

pub(crate) use contents::{Built, StructureAction, StructureDrafts, StructureStep};
pub use geometry::Geometry;
pub(crate) use geometry::{CheckedGeometry, check_geometries, input_bytes};
pub use instance::GeometryInstance;
pub use structure::AccelerationStructure;
pub(super) use usage::{alignment_for, check_usage};
