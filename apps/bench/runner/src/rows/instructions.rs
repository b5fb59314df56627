//! The rows that count instructions, which neither a slow driver nor a busy machine can blur.

use std::thread;

use anyhow::{Context, Result};
use workload::Job;
use workload::frame::{Loop, Output};

use super::bench::Bench;
use super::frames::light_frame;
use super::recording::{MIXED, PLAIN};
use crate::callgrind;
use crate::process::Entry;
use crate::table::{Line, Target};

const FRAMES: u32 = 50;

pub fn measure(bench: &Bench) -> Result<Vec<Line>> {
    let draw = |work, name, shape| own_cost(bench, work, name, Job::Record(shape), 1, PLAIN.draws);
    let frame = |work, name, output, kind| own_cost(bench, work, name, light_frame(output, kind), FRAMES, 1);
    let (plain, extra) = draw("a draw's three calls, with the reset", "plain", PLAIN)?;
    Ok(vec![
        plain.judge(extra, Target::AtMost(100.0), "more than ash"),
        draw("a draw of the changing scene, with the reset", "mixed", MIXED)?.0,
        frame("a frame, headless, two in flight", "headless", Output::Headless, Loop::TwoInFlight)?.0,
        frame("a frame, windowed, one set", "windowed", Output::Windowed, Loop::OneSet)?.0,
    ])
}

/// The line, and how many more instructions the subject spends on an item than ash.
fn own_cost(bench: &Bench, work: &str, name: &str, job: Job, repeats: u32, items: usize) -> Result<(Line, f64)> {
    let count =
        |side, name: &str| anyhow::Ok(callgrind::instructions(Entry { side, job }, name, repeats)? / items as f64);
    let (subject, ash) = thread::scope(|scope| {
        let ash = scope.spawn(|| count("ash", &format!("{name}-baseline")));
        anyhow::Ok((count(bench.subject, name)?, ash.join().ok().context("counting for ash panicked")??))
    })?;
    let extra = subject - ash;
    let line = Line::new(format!("Own instructions in {work}"), format!("{extra:+.1}"), format!("{ash:.1}"));
    Ok((line, extra))
}
