//! The rows of the table: their workloads, their lengths and their targets.

mod bench;
mod buffers;
mod clean_build;
mod frames;
mod instructions;
mod recording;
mod scaling;

use anyhow::Result;
use clap::ValueEnum;
use workload::Job;

pub use self::bench::Bench;
use crate::table::Line;

/// A group of lines that are measured together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Row {
    /// Record 50,000 draws, without and with the reset
    Record,
    /// Record a scene that changes pipeline, descriptor set and index buffer
    Scene,
    /// A whole frame of either loop, headless
    Headless,
    /// A whole frame of either loop, in a window
    Windowed,
    /// Heap allocations in steady frames
    Allocations,
    /// Two frames in flight against one set
    Overlap,
    /// Recording on two threads against one
    Threads,
    /// Upload 256 MiB, and 10,000 small buffers
    Upload,
    /// Ten times the draws, buffers or live objects
    Scaling,
    /// The wrapper's own instructions, by callgrind
    Instructions,
    /// Build each minimal triangle from nothing; takes minutes
    CleanBuild,
}

impl Row {
    pub fn all_but_slow() -> Vec<Self> {
        Self::value_variants().iter().copied().filter(|&row| row != Self::CleanBuild).collect()
    }

    pub fn measure(self, bench: &Bench) -> Result<Vec<Line>> {
        match self {
            Self::Record => recording::plain(bench),
            Self::Scene => recording::mixed(bench),
            Self::Headless => frames::headless(bench),
            Self::Windowed => frames::windowed(bench),
            Self::Allocations => frames::allocations(bench),
            Self::Overlap => frames::overlap(bench),
            Self::Threads => recording::threads(bench),
            Self::Upload => buffers::uploads(bench),
            Self::Scaling => scaling::measure(bench),
            Self::Instructions => instructions::measure(bench),
            Self::CleanBuild => clean_build::measure(bench),
        }
    }
}

/// A job for each path through a side's code.
pub fn jobs() -> Vec<Job> {
    let mut jobs = vec![
        Job::Record(recording::PLAIN),
        Job::Record(recording::MIXED),
        Job::RecordTwice { shape: recording::PLAIN, parallel: true },
        buffers::ONE_LARGE,
        buffers::MANY_SMALL,
        scaling::live_objects(1_000),
    ];
    jobs.extend(frames::light_frames());
    jobs
}
