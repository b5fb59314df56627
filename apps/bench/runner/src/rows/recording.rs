//! The rows that record many draws.

use anyhow::Result;
use workload::Job;
use workload::protocol::Sample;
use workload::scene::{Kind, Shape};

use super::bench::{ASH, Bench, SUBJECT, WGPU};
use crate::contest::{Contest, Cores};
use crate::table::{Line, Target};

pub const PLAIN: Shape = Shape { kind: Kind::Plain, draws: 50_000, vertex_buffers: 1024 };
pub const MIXED: Shape = Shape { kind: Kind::Mixed, ..PLAIN };
const PER_DRAW: (usize, &str) = (PLAIN.draws, "a draw");

pub fn plain(bench: &Bench) -> Result<Vec<Line>> {
    let comparison = bench.compare_with_peers(Job::Record(PLAIN), bench.contest(1, 1, 12, 400))?;
    Ok(vec![
        comparison.line("Recording 50,000 draws, from begin to end", |sample| sample.work, PER_DRAW, 1.10),
        comparison.line("The same with its reset", Sample::total, PER_DRAW, 1.10),
    ])
}

pub fn mixed(bench: &Bench) -> Result<Vec<Line>> {
    let comparison = bench.compare_with_peers(Job::Record(MIXED), bench.contest(1, 1, 12, 400))?;
    let work = "Recording a scene that changes pipeline, descriptor set and index buffer";
    let mut lines = vec![comparison.line(work, |sample| sample.work, PER_DRAW, 1.10)];
    if let Some(everyone) = &comparison.everyone {
        let speed = |side: usize| everyone.summary(|round| round[WGPU].work / round[side].work);
        let line = Line::new("The same, as speed against wgpu's", speed(SUBJECT), speed(ASH));
        lines.push(line.judge(speed(SUBJECT).median, Target::AtLeast(2.0), "× wgpu"));
    }
    Ok(lines)
}

pub fn threads(bench: &Bench) -> Result<Vec<Line>> {
    let shape = Shape { draws: PLAIN.draws / 2, ..PLAIN };
    let jobs = [false, true].map(|parallel| Job::RecordTwice { shape, parallel });
    let outcome = Contest { cores: Cores::Two, ..bench.contest(0, 1, 15, 700) }.run(&bench.pairs(&jobs))?;
    let speed_up = |round: &[Sample], side: usize| round[side].work / round[2 + side].work;
    let ratio = outcome.summary(|round| speed_up(round, SUBJECT) / speed_up(round, ASH));
    let ash = outcome.summary(|round| speed_up(round, ASH));
    let line = Line::new("Speed-up of recording on two threads", ratio, ash);
    Ok(vec![line.judge(ratio.median, Target::AtLeast(0.95), "× ash's")])
}
