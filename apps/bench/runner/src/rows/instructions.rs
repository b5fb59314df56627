//! The rows that count instructions, which neither a slow driver nor a busy machine can blur.

use std::thread;

use anyhow::{Context, Result};
use workload::Job;
use workload::frame::{Loop, Output};

use super::bench::Bench;
use super::frames::light_frame;
use super::recording::{MIXED, PLAIN};
use crate::callgrind;
use crate::driver::Driver;
use crate::process::Entry;
use crate::table::{Line, Target};

const FRAMES: u32 = 50;

pub fn measure(bench: &Bench) -> Result<Vec<Line>> {
    let draw = |work, name, shape| own_cost(bench, work, name, (Job::Record(shape), Driver::Lavapipe), 1, PLAIN.draws);
    let frame = |work, name, output, kind| {
        let (line, extra) = own_cost(bench, work, name, (light_frame(output, kind), Driver::Lavapipe), FRAMES, 1)?;
        anyhow::Ok(line.judge(extra, Target::Below(3_000.0), "more than ash"))
    };
    let (plain, extra) = draw("a draw's three calls, with the reset", "plain", PLAIN)?;
    Ok(vec![
        plain.judge(extra, Target::AtMost(100.0), "more than ash"),
        draw("a draw of the changing scene, with the reset", "mixed", MIXED)?.0,
        frame("a frame, headless, two in flight", "headless", Output::Headless, Loop::TwoInFlight)?,
        frame("a frame, windowed, one set", "windowed", Output::Windowed, Loop::OneSet)?,
    ])
}

/// A line of RADV's table with no target, for tuning.
pub fn on_radv(
    bench: &Bench,
    work: &str,
    name: &str,
    job: Job,
    repeats: u32,
    (items, item): (usize, &str),
) -> Result<Line> {
    let (line, _) = own_cost(bench, &format!("{item}: {work}"), name, (job, Driver::Radv), repeats, items)?;
    Ok(line.on_radv(None))
}

/// The line, and how many more instructions the subject spends on an item than ash.
fn own_cost(
    bench: &Bench,
    work: &str,
    name: &str,
    (job, driver): (Job, Driver),
    repeats: u32,
    items: usize,
) -> Result<(Line, f64)> {
    let count = |side, name: &str| {
        anyhow::Ok(callgrind::instructions(Entry { side, job }, driver, name, repeats)? / items as f64)
    };
    let (subject, ash) = thread::scope(|scope| {
        let ash = scope.spawn(|| count("ash", &format!("{name}-baseline")));
        anyhow::Ok((count(bench.subject, name)?, ash.join().ok().context("counting for ash panicked")??))
    })?;
    let extra = subject - ash;
    let line = Line::new(format!("Own instructions in {work}"), format!("{extra:+.1}"), format!("{ash:.1}"));
    Ok((line, extra))
}
