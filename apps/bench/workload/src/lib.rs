//! The work that every side of the benchmark does, and how it is measured.
//!
//! A side is a program that implements [`Side`] and calls [`serve()`]. It holds no clock and no
//! workload of its own. The runner starts it once per [`Job`] and asks it for rounds.

mod allocations;
pub mod bindless;
pub mod callgrind;
mod cpu_work;
pub mod frame;
pub mod meshes;
pub mod passes;
mod picture;
pub mod protocol;
pub mod scene;
mod serve;
pub mod shaders;
mod side;
mod submitting;
pub mod textures;

pub use anyhow::Result;
pub use picture::Picture;
pub use protocol::Job;
pub use serve::serve;
pub use side::{Buffers, Frames, Recorder, SetWriter, Side, Submitter};
