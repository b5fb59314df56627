//! The rows of the table: their workloads, their lengths and their targets.

mod bench;
mod bindless;
mod buffers;
mod clean_build;
mod frames;
mod instructions;
mod radv;
mod recording;
mod scaling;

use anyhow::Result;
use clap::ValueEnum;
use workload::Job;
use workload::meshes::{Kind, Memory, TextureBindings};

pub use self::bench::{Bench, PEERS};
use self::radv::Case;
use crate::table::Line;

/// A group of lines that are measured together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Row {
    /// RADV: draws with one of 1,024 vertex buffers and 64 bytes pushed
    Pushes,
    /// RADV: draws with a vertex slice and an index slice of one buffer
    Slices,
    /// RADV: draws with a new dynamic uniform offset
    Offsets,
    /// RADV: draws with a new scissor
    Scissors,
    /// RADV: meshes drawn once each, with their own buffer and set
    Meshes,
    /// RADV: draws that pick their textures from a bindless table
    Bindless,
    /// RADV: image barriers, one to a command
    Barriers,
    /// RADV: an empty recording, its submit and its fence wait
    Empty,
    /// RADV: writing three image descriptors to a set
    Descriptors,
    /// RADV: a frame of ten passes with barriers between them
    Passes,
    /// RADV: ten times the meshes with their own sets
    MeshGrowth,
    /// RADV: ten times the layers, one barrier each
    LayerGrowth,
    /// RADV: binding a table of 100,000 textures and writing one slot, against a table of ten
    TableGrowth,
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
    /// They come first in the list.
    pub fn on_radv() -> Vec<Self> {
        Self::value_variants().iter().copied().take_while(|&row| row != Self::Record).collect()
    }

    pub fn all_but_slow() -> Vec<Self> {
        Self::value_variants().iter().copied().filter(|&row| row != Self::CleanBuild).collect()
    }

    /// The row's lines in RADV's table, other than those of growth.
    fn cases(self, memories: &[Memory]) -> Vec<Case> {
        match self {
            Self::Pushes => radv::draws(Kind::Pushes, memories),
            Self::Slices => radv::draws(Kind::Slices, memories),
            Self::Offsets => radv::draws(Kind::Offsets, memories),
            Self::Scissors => radv::draws(Kind::Scissors, memories),
            Self::Meshes => radv::draws(Kind::Textured, memories),
            Self::Bindless => vec![radv::bindless_draws()],
            Self::Barriers => vec![radv::barriers()],
            Self::Empty => vec![radv::empty()],
            Self::Descriptors => [TextureBindings::Array, TextureBindings::Separate].map(radv::descriptors).into(),
            Self::Passes => vec![radv::passes()],
            _ => Vec::new(),
        }
    }

    pub fn measure(self, bench: &Bench) -> Result<Vec<Line>> {
        match self {
            Self::Pushes
            | Self::Slices
            | Self::Offsets
            | Self::Scissors
            | Self::Meshes
            | Self::Bindless
            | Self::Barriers
            | Self::Empty
            | Self::Descriptors
            | Self::Passes => self.cases(bench.memories).iter().map(|case| case.measure(bench)).collect(),
            Self::MeshGrowth => scaling::meshes(bench),
            Self::LayerGrowth => scaling::layers(bench),
            Self::TableGrowth => bindless::growth(bench),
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
pub fn jobs(memories: &[Memory]) -> Vec<Job> {
    let mut jobs = vec![
        Job::Record(recording::PLAIN),
        Job::Record(recording::MIXED),
        Job::RecordTwice { shape: recording::PLAIN, parallel: true },
        buffers::ONE_LARGE,
        buffers::MANY_SMALL,
        scaling::live_objects(1_000),
        scaling::layer_barriers(320),
    ];
    jobs.extend(bindless::small_jobs());
    jobs.extend(frames::light_frames());
    jobs.extend(Row::on_radv().into_iter().flat_map(|row| row.cases(memories)).map(|case| case.job));
    jobs
}
