//! The rows that are judged on RADV, from begin to the end of the fence wait, and also timed and proved on lavapipe.

use anyhow::Result;
use workload::Job;
use workload::bindless::Table;
use workload::meshes::{Kind, Memory, Shape, TextureBindings};
use workload::protocol::{Round, Sample};
use workload::textures::Textures;

use super::bench::Bench;
use super::{bindless, instructions};
use crate::contest::Contest;
use crate::driver::Driver;
use crate::table::Line;

const DRAWS: usize = 5_000;
pub const MESHES: usize = 1_024;
/// Each has two barriers in a recording.
const BARRIER_IMAGES: usize = 500;
const WRITTEN_SETS: usize = 256;

/// A line of RADV's table.
pub struct Case {
    work: String,
    /// Names its profiles.
    name: String,
    pub job: Job,
    /// How many items the job has, and what one is called.
    items: (usize, &'static str),
    /// How often a round does the job, so that it lasts a few milliseconds.
    repeats: u32,
    /// The most that it may take, as a multiple of ash's time.
    bound: f64,
}

/// A case for each kind of memory.
pub fn draws(kind: Kind, memories: &[Memory]) -> Vec<Case> {
    let (name, work, bound) = match kind {
        Kind::Pushes => {
            ("pushes", "5,000 indexed draws, each with one of 1,024 vertex buffers and 64 bytes pushed", 1.10)
        }
        Kind::Slices => {
            ("slices", "5,000 draws, each with a vertex slice and an index slice of one large buffer", 1.10)
        }
        Kind::Offsets => ("offsets", "5,000 draws, each with a new dynamic uniform offset", 1.15),
        Kind::Scissors => ("scissors", "5,000 draws, each with a new scissor", 1.15),
        Kind::Textured => {
            ("meshes", "1,024 meshes drawn once each, with their own buffer and set of three textures", 1.30)
        }
    };
    let (draws, repeats) = if kind == Kind::Textured { (MESHES, 12) } else { (DRAWS, 4) };
    let case = |&memory| {
        let place = if memory == Memory::HostVisible { "host-visible" } else { "device-local" };
        Case {
            work: format!("{work}, {place}"),
            name: format!("{name}-{place}"),
            job: Job::Meshes(Shape { kind, draws, memory }),
            items: (draws, "a draw"),
            repeats,
            bound,
        }
    };
    memories.iter().map(case).collect()
}

pub fn bindless_draws() -> Case {
    Case {
        work: "5,000 indexed draws, each with a vertex buffer and a push that picks from a table of 100,000 textures"
            .into(),
        name: "bindless".into(),
        job: Job::Bindless { table: Table { slots: bindless::LARGE, is_bound_for_each_draw: false }, draws: DRAWS },
        items: (DRAWS, "a draw"),
        repeats: 4,
        bound: 1.10,
    }
}

pub fn barriers() -> Case {
    Case {
        work: "1,000 image barriers, one to a command".into(),
        name: "barriers".into(),
        job: Job::Barriers(Textures::small(BARRIER_IMAGES, 1)),
        items: (2 * BARRIER_IMAGES, "a barrier"),
        repeats: 20,
        bound: 1.5,
    }
}

pub fn empty() -> Case {
    Case {
        work: "An empty recording, its submit and its fence wait".into(),
        name: "empty".into(),
        job: Job::Empty,
        items: (1, "a submit"),
        repeats: 500,
        bound: 1.25,
    }
}

pub fn descriptors(texture_bindings: TextureBindings) -> Case {
    let (name, place) = match texture_bindings {
        TextureBindings::Array => ("array", "as one array"),
        TextureBindings::Separate => ("bindings", "at three bindings"),
    };
    Case {
        work: format!("Writing three image descriptors to a set, {place}"),
        name: format!("descriptors-{name}"),
        job: Job::WriteSets { sets: WRITTEN_SETS, texture_bindings },
        items: (WRITTEN_SETS, "a set"),
        repeats: 40,
        bound: 3.0,
    }
}

pub fn passes() -> Case {
    Case {
        work: "A frame of ten passes with barriers between them".into(),
        name: "passes".into(),
        job: Job::Passes,
        items: (1, "a frame"),
        repeats: 60,
        bound: 1.25,
    }
}

/// The same contest on lavapipe, where it proves the pictures. Running the commands would swamp recording them.
pub fn on_lavapipe(contest: Contest, job: Job) -> Contest {
    let round = Round { record_only: job != Job::Empty, ..contest.round };
    Contest { driver: Driver::lavapipe_for(job), round, generations: contest.generations.div_ceil(3), ..contest }
}

impl Case {
    pub fn measure(&self, bench: &Bench) -> Result<Line> {
        if bench.count_instructions {
            return instructions::on_radv(bench, &self.work, &self.name, self.job, self.repeats, self.items);
        }
        self.time(bench)
    }

    fn time(&self, bench: &Bench) -> Result<Line> {
        let compare = |contest| match self.job {
            Job::Meshes(_) => bench.compare_with_peers(self.job, contest),
            _ => bench.compare(self.job, contest),
        };
        let contest = Contest { driver: Driver::Radv, ..bench.contest(self.repeats / 2, self.repeats, 9, 200) };
        let line = compare(contest)?.line(&self.work, Sample::total, self.items, self.bound);
        let lavapipe = bench.lavapipe.then(|| compare(on_lavapipe(contest, self.job))).transpose()?;
        Ok(line.on_radv(lavapipe.map(|comparison| comparison.line(&self.work, Sample::total, self.items, self.bound))))
    }
}
