//! The rows that do ten times as much.

use std::time::Duration;

use anyhow::Result;
use workload::Job;
use workload::meshes::{self, Kind, Memory};
use workload::protocol::Sample;
use workload::scene::Shape;
use workload::textures::Textures;

use super::bench::{ASH, Bench, SUBJECT};
use super::buffers::SMALL_BYTES;
use super::recording::PLAIN;
use super::{instructions, radv};
use crate::contest::Contest;
use crate::driver::Driver;
use crate::table::{Line, Target};

/// So few items that their process shows what memory a side needs anyway.
const FEW: usize = 320;
/// Devices allow an image about 2,000 layers, and so few would not show in a process's memory.
const LAYERED_IMAGES: usize = 32;

pub fn live_objects(count: usize) -> Job {
    Job::Create { count, bytes: SMALL_BYTES }
}

fn draws(draws: usize) -> Job {
    Job::Record(Shape { draws, ..PLAIN })
}

fn buffers_in_a_recording(count: usize) -> Job {
    Job::Record(Shape { draws: count, vertex_buffers: count, ..PLAIN })
}

fn meshes_with_sets(draws: usize) -> Job {
    Job::Meshes(meshes::Shape { kind: Kind::Textured, draws, memory: Memory::HostVisible })
}

pub fn layer_barriers(layers: usize) -> Job {
    Job::Barriers(Textures::small(LAYERED_IMAGES, (layers / LAYERED_IMAGES) as u32))
}

pub fn measure(bench: &Bench) -> Result<Vec<Line>> {
    let contest = bench.contest(0, 1, 6, 700);
    let rows = [
        tenfold(bench, contest, "20,000 draws", 20_000, draws)?,
        tenfold(bench, contest, "5,000 buffers in a recording", 5_000, buffers_in_a_recording)?,
        tenfold(bench, contest, "5,000 live buffers", 5_000, live_objects)?,
    ];
    Ok(rows.into_iter().flatten().collect())
}

pub fn meshes(bench: &Bench) -> Result<Vec<Line>> {
    tenfold_on_radv(
        bench,
        "mesh-growth",
        "1,024 meshes with their own sets",
        (radv::MESHES, "a draw"),
        meshes_with_sets,
    )
}

pub fn layers(bench: &Bench) -> Result<Vec<Line>> {
    let items = "200 layers in each of 32 images, one barrier each";
    tenfold_on_radv(bench, "layer-growth", items, (200 * LAYERED_IMAGES, "a layer"), layer_barriers)
}

fn tenfold_on_radv(
    bench: &Bench,
    name: &str,
    items: &str,
    (count, item): (usize, &str),
    job: fn(usize) -> Job,
) -> Result<Vec<Line>> {
    if bench.count_instructions {
        let line = |times: usize| {
            let (work, name) = (format!("{times} × {items}"), format!("{name}-{times}x"));
            instructions::on_radv(bench, &work, &name, job(times * count), 1, (times * count, item))
        };
        return [1, 10].into_iter().map(line).collect();
    }
    let contest = Contest { driver: Driver::Radv, ..bench.contest(1, 1, 6, 400) };
    let lines = tenfold(bench, contest, items, count, job)?;
    let lavapipe = bench.lavapipe.then(|| tenfold(bench, radv::on_lavapipe(contest, job(count)), items, count, job));
    let mut beside = lavapipe.transpose()?.into_iter().flatten();
    Ok(lines.map(|line| line.on_radv(beside.next())).into())
}

fn tenfold(bench: &Bench, contest: Contest, items: &str, count: usize, job: fn(usize) -> Job) -> Result<[Line; 2]> {
    let outcome = contest.run(&bench.pairs(&[job(count), job(10 * count)]))?;
    let growth = |round: &[Sample], side: usize| round[2 + side].total() / (10.0 * round[side].total());
    let ratio = outcome.summary(|round| growth(round, SUBJECT) / growth(round, ASH));
    let work = format!("Ten times {items}: growth in time per item");
    let time = Line::new(work, ratio, outcome.summary(|round| growth(round, ASH)));

    let floor = Contest { generations: 1, time: Duration::ZERO, ..contest }.run(&bench.pairs(&[job(FEW)]))?.peak_bytes;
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
