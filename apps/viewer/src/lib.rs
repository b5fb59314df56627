//! The half of the viewer that needs no GPU.
//!
//! [`load`] turns a file into a [`model::Model`], which never changes. A [`pose::Pose`] is that model at one moment of
//! an [`animation`], and a [`camera`] looks at it. The program, from `main.rs` on, draws those and adds the panel.
#![forbid(unsafe_code)]

pub mod animation;
pub mod bounds;
pub mod camera;
pub mod load;
pub mod model;
pub mod pose;
pub mod showcase;
