//! How the runner talks to a side.
//!
//! The [`Job`] is the side's only argument. Each [`Request`] is a line on its input, answered by a
//! line on its output, all in JSON. Between requests the side sleeps. It exits when its input ends.

use serde::{Deserialize, Serialize};

use crate::bindless::Table;
use crate::frame::{Loop, Output};
use crate::meshes;
use crate::scene::Shape;
use crate::textures::Textures;

/// The work of one process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Job {
    /// Record a scene (the work) and reset the recording (the release).
    Record(Shape),
    /// Record a scene into two command buffers, on one thread or on two.
    RecordTwice {
        /// The scene.
        shape: Shape,
        /// Whether each recording has a thread of its own.
        parallel: bool,
    },
    /// Draw a frame.
    Frame {
        /// Where it goes.
        output: Output,
        /// The loop that draws it.
        kind: Loop,
        /// How long the fragment shader loops.
        shader_steps: u32,
    },
    /// Create and fill buffers (the work) and destroy them (the release).
    Upload {
        /// How many.
        count: usize,
        /// The size of each.
        bytes: usize,
    },
    /// Create buffers (the work) and destroy them (the release).
    Create {
        /// How many.
        count: usize,
        /// The size of each.
        bytes: usize,
    },
    /// Record indexed draws, submit them and wait.
    Meshes(meshes::Shape),
    /// Record barriers over textures, submit them and wait.
    Barriers(Textures),
    /// Record ten passes, submit them and wait.
    Passes,
    /// Record nothing, submit it and wait.
    Empty,
    /// Write the three textures of each set.
    WriteSets {
        /// How many sets there are.
        sets: usize,
        /// Where each has its textures.
        texture_bindings: meshes::TextureBindings,
    },
    /// Record draws that pick their textures from a table, submit them and wait.
    Bindless {
        /// The table.
        table: Table,
        /// How many draws there are.
        draws: usize,
    },
    /// Write single slots of a table.
    WriteSlots {
        /// The table.
        table: Table,
        /// How many draws its proof has.
        draws: usize,
    },
}

impl Job {
    /// Whether its proof is a picture, and not a check that the side makes by itself.
    pub fn has_picture(self) -> bool {
        !matches!(self, Self::Upload { .. } | Self::Create { .. } | Self::Empty)
    }
}

/// A short burst of a job.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Round {
    /// How often to do the job untimed first, to take the caches back from the other sides.
    pub lead_in: u32,
    /// How often to do it timed.
    pub repeats: u32,
    /// How long each frame keeps the CPU busy, in seconds.
    pub cpu_work: f64,
    /// Whether to count the heap allocations of steady frames.
    pub count_allocations: bool,
    /// Whether a job that would submit its recording leaves that out.
    pub record_only: bool,
}

/// What the runner can ask for.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Run a round. Answered by a [`Sample`].
    Round(Round),
    /// Do the job once more and check it. Answered by an optional [`crate::Picture`].
    Proof,
}

/// The outcome of a round.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Sample {
    /// The mean seconds of the job's work.
    pub work: f64,
    /// The mean seconds of releasing what the work made.
    pub release: f64,
    /// Rust's heap allocations in all the timed frames, on any thread, if they were counted.
    pub allocations: u64,
}

impl Sample {
    /// The mean seconds of the work and its release.
    pub fn total(&self) -> f64 {
        self.work + self.release
    }
}
