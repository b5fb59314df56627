//! What all rows share: who takes part, and the plain comparison of one job.

use std::time::Duration;

use anyhow::Result;
use workload::Job;
use workload::meshes::Memory;
use workload::protocol::{Round, Sample};

use crate::contest::{Contest, Cores, Outcome};
use crate::driver::Driver;
use crate::process::Entry;
use crate::table::{Line, Target, duration};

/// The positions of the sides in a contest.
pub const SUBJECT: usize = 0;
pub const ASH: usize = 1;
pub const VULKANO: usize = 2;
pub const WGPU: usize = 3;

pub const PEERS: [&str; 2] = ["vulkano", "wgpu"];

/// The choices of a run.
pub struct Bench<'a> {
    pub subject: &'a str,
    pub peers: bool,
    pub patience: u32,
    /// Whether RADV's rows also run on lavapipe.
    pub lavapipe: bool,
    /// Where the buffers of RADV's draw rows live, in turn.
    pub memories: &'a [Memory],
    /// Whether RADV's rows count instructions in place of time.
    pub count_instructions: bool,
}

impl Bench<'_> {
    /// The subject and ash with the first job, then both with the next, and so on.
    pub fn pairs(&self, jobs: &[Job]) -> Vec<Entry<'_>> {
        jobs.iter().flat_map(|&job| [self.subject, "ash"].map(|side| Entry { side, job })).collect()
    }

    /// The subject and ash, and the peers unless they are left out.
    pub fn everyone(&self, job: Job) -> Vec<Entry<'_>> {
        let sides = [self.subject, "ash"].into_iter().chain(PEERS);
        sides.take(if self.peers { 4 } else { 2 }).map(|side| Entry { side, job }).collect()
    }

    /// A contest on lavapipe and one core, with `milliseconds` for each generation.
    pub fn contest(&self, lead_in: u32, repeats: u32, generations: u32, milliseconds: u64) -> Contest {
        Contest {
            round: Round { lead_in, repeats, ..Round::default() },
            generations: generations * self.patience,
            time: Duration::from_millis(milliseconds),
            cores: Cores::One,
            driver: Driver::Lavapipe,
        }
    }

    /// Measures the subject against ash.
    pub fn compare(&self, job: Job, contest: Contest) -> Result<Comparison> {
        Ok(Comparison { pair: contest.run(&self.pairs(&[job]))?, everyone: None })
    }

    /// Also measures the peers: apart and more briefly, since they are slow and far from a bound.
    pub fn compare_with_peers(&self, job: Job, contest: Contest) -> Result<Comparison> {
        let brief = Contest { generations: 2 * self.patience, time: 2 * contest.time, ..contest };
        let everyone = self.peers.then(|| brief.run(&self.everyone(job))).transpose()?;
        Ok(Comparison { everyone, ..self.compare(job, contest)? })
    }
}

pub struct Comparison {
    pair: Outcome,
    pub everyone: Option<Outcome>,
}

impl Comparison {
    /// Holds the subject's `time` to `bound` times that of ash, which is shown per one of `items`.
    pub fn line(&self, work: &str, time: fn(&Sample) -> f64, (items, item): (usize, &str), bound: f64) -> Line {
        let to_ash = |outcome: &Outcome, side: usize| outcome.summary(|round| time(&round[side]) / time(&round[ASH]));
        let ratio = to_ash(&self.pair, SUBJECT);
        let ash = self.pair.summary(|round| time(&round[ASH])).median / items as f64;
        Line::new(work, ratio, format!("{} {item}", duration(ash)))
            .peers(self.everyone.as_ref().map(|outcome| [VULKANO, WGPU].map(|peer| to_ash(outcome, peer))))
            .judge(ratio.median, Target::AtMost(bound), "× ash")
    }
}
