//! The rows that do ten times as much.

use anyhow::Result;
use workload::Job;
use workload::protocol::Sample;
use workload::scene::Shape;

use super::bench::{ASH, Bench, SUBJECT};
use super::buffers::SMALL_BYTES;
use super::recording::PLAIN;
use crate::contest::Contest;
use crate::table::{Line, Target};

/// So few items that their process shows what memory a side needs anyway.
const FEW: usize = 300;

pub fn live_objects(count: usize) -> Job {
    Job::Create { count, bytes: SMALL_BYTES }
}

fn draws(draws: usize) -> Job {
    Job::Record(Shape { draws, ..PLAIN })
}

fn buffers_in_a_recording(count: usize) -> Job {
    Job::Record(Shape { draws: count, vertex_buffers: count, ..PLAIN })
}

pub fn measure(bench: &Bench) -> Result<Vec<Line>> {
    let rows = [
        tenfold(bench, "draws", 20_000, draws)?,
        tenfold(bench, "buffers in a recording", 5_000, buffers_in_a_recording)?,
        tenfold(bench, "live buffers", 5_000, live_objects)?,
    ];
    Ok(rows.into_iter().flatten().collect())
}

fn tenfold(bench: &Bench, items: &str, count: usize, job: fn(usize) -> Job) -> Result<[Line; 2]> {
    let outcome = bench.contest(0, 1, 6, 700).run(&bench.pairs(&[job(count), job(10 * count)]))?;
    let growth = |round: &[Sample], side: usize| round[2 + side].total() / (10.0 * round[side].total());
    let ratio = outcome.summary(|round| growth(round, SUBJECT) / growth(round, ASH));
    let work = format!("Ten times {},000 {items}: growth in time per item", count / 1000);
    let time = Line::new(work, ratio, outcome.summary(|round| growth(round, ASH)));

    let floor = Contest { generations: 1, ..bench.contest(1, 1, 1, 0) }.run(&bench.pairs(&[job(FEW)]))?.peak_bytes;
    let per_item = |entry: usize, count: usize| (outcome.peak_bytes[entry] - floor[entry % 2]) / (count - FEW) as f64;
    let memory_growth = |side: usize| per_item(2 + side, 10 * count) / per_item(side, count);
    let cell = |side: usize| format!("{:.2} ×, to {:.0} B", memory_growth(side), per_item(2 + side, 10 * count));
    let memory = Line::new("The same: growth in memory per item", cell(SUBJECT), cell(ASH));
    Ok([
        time.judge(ratio.median, Target::AtMost(1.2), "× ash's"),
        // Lists and maps grow in steps, for ash as well, so linear is not quite 1.
        memory.judge(memory_growth(SUBJECT) / memory_growth(ASH).max(1.0), Target::AtMost(1.2), "× linear, or ash's"),
    ])
}
