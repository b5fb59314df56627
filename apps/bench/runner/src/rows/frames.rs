//! The rows that draw frames.

use anyhow::Result;
use workload::Job;
use workload::frame::{Loop, Output};
use workload::protocol::{Round, Sample};

use super::bench::{ASH, Bench, SUBJECT, VULKANO, WGPU};
use crate::contest::{Contest, Cores};
use crate::table::{Line, Target, duration};

pub const LOOPS: [(Loop, &str); 2] = [(Loop::OneSet, "one set"), (Loop::TwoInFlight, "two in flight")];
pub const OUTPUTS: [(Output, &str); 2] = [(Output::Headless, "headless"), (Output::Windowed, "windowed")];

/// Over a millisecond a frame on a software driver, beside which the loop's own cost is small.
const HEAVY_SHADER_STEPS: u32 = 4_000;

pub fn light_frame(output: Output, kind: Loop) -> Job {
    Job::Frame { output, kind, shader_steps: 1 }
}

/// Either loop with either output.
pub fn light_frames() -> impl Iterator<Item = Job> {
    OUTPUTS.into_iter().flat_map(|(output, _)| LOOPS.map(|(kind, _)| light_frame(output, kind)))
}

pub fn headless(bench: &Bench) -> Result<Vec<Line>> {
    whole_frames(bench, OUTPUTS[0])
}

pub fn windowed(bench: &Bench) -> Result<Vec<Line>> {
    whole_frames(bench, OUTPUTS[1])
}

fn whole_frames(bench: &Bench, (output, place): (Output, &str)) -> Result<Vec<Line>> {
    let line = |(kind, name)| {
        let comparison = bench.compare_with_peers(light_frame(output, kind), bench.contest(5, 30, 10, 300))?;
        Ok(comparison.line(&format!("A frame at 64×64, {place}, {name}"), Sample::total, (1, "a frame"), 1.05))
    };
    LOOPS.into_iter().map(line).collect()
}

pub fn allocations(bench: &Bench) -> Result<Vec<Line>> {
    let mut contest = bench.contest(0, 250, 1, 0);
    contest.round.count_allocations = true;
    // Each side's worst mean over the four kinds of frame.
    let mut most = [0.0_f64; 4];
    for job in light_frames() {
        let entries = bench.everyone(job);
        let outcome = contest.run(&entries)?;
        for (side, most) in most.iter_mut().enumerate().take(entries.len()) {
            let (allocations, rounds) = outcome.tally(|round| round[side].allocations);
            *most = most.max(allocations as f64 / (rounds as f64 * f64::from(contest.round.repeats)));
        }
    }
    let shown = |side: usize| (most[side] * 1e4).round() / 1e4;
    let line = Line::new("Heap allocations in a steady frame, worst loop and output", shown(SUBJECT), shown(ASH));
    let peers = bench.peers.then(|| [VULKANO, WGPU].map(|peer| most[peer].round()));
    Ok(vec![line.peers(peers).judge(most[SUBJECT], Target::AtMost(0.0), "a frame")])
}

pub fn overlap(bench: &Bench) -> Result<Vec<Line>> {
    let jobs = LOOPS.map(|(kind, _)| Job::Frame { output: Output::Headless, kind, shader_steps: HEAVY_SHADER_STEPS });
    // The first frame of a round overlaps nothing, so the best possible is 2 × 24 / 25.
    let contest = Contest { cores: Cores::Two, ..bench.contest(0, 24, 7, 1_200) };
    let mut gpu_work = f64::INFINITY;
    let outcome = contest.run_adjusted(&bench.pairs(&jobs), |processes| {
        // With no CPU work, a frame of ash lasts as long as the GPU's. Noise only lengthens it.
        gpu_work = gpu_work.min(processes[ASH].round(Round { repeats: 4, ..Round::default() })?.work);
        Ok(Round { cpu_work: gpu_work, ..contest.round })
    })?;
    let gain = |side: usize| outcome.summary(|round| round[side].work / round[2 + side].work);
    let work = format!("Two frames in flight against one set, with {} each of CPU and GPU work", duration(gpu_work));
    let line = Line::new(work, gain(SUBJECT), gain(ASH));
    Ok(vec![line.judge(gain(SUBJECT).median, Target::AtLeast(1.7), "× the frame rate")])
}
