//! The rows of a bindless table.

use anyhow::Result;
use workload::Job;
use workload::bindless::{Table, WRITES};
use workload::protocol::Sample;

use super::bench::{ASH, Bench, SUBJECT};
use super::{instructions, radv};
use crate::contest::Contest;
use crate::driver::Driver;
use crate::table::{Line, Target};

pub const LARGE: usize = 100_000;
const SMALL: usize = 10;
/// So few that a cost for each slot would show, even once in a recording or a submit.
const BINDS: usize = 300;
const REPEATS: u32 = 40;

fn binds(slots: usize) -> Job {
    Job::Bindless { table: Table { slots, is_bound_for_each_draw: true }, draws: BINDS }
}

fn writes(slots: usize) -> Job {
    Job::WriteSlots { table: Table { slots, is_bound_for_each_draw: false }, draws: BINDS }
}

pub fn small_jobs() -> [Job; 2] {
    [binds(SMALL), writes(SMALL)]
}

pub fn growth(bench: &Bench) -> Result<Vec<Line>> {
    let rows = [
        by_size(bench, "table-binds", "300 draws that each bind a table", (BINDS, "a draw"), binds)?,
        by_size(bench, "table-writes", "Writing one slot of a table", (WRITES, "a write"), writes)?,
    ];
    Ok(rows.into_iter().flatten().collect())
}

fn by_size(bench: &Bench, name: &str, work: &str, items: (usize, &str), job: fn(usize) -> Job) -> Result<Vec<Line>> {
    if bench.count_instructions {
        let line = |slots| {
            instructions::on_radv(
                bench,
                &format!("{work} of {slots}"),
                &format!("{name}-{slots}"),
                job(slots),
                REPEATS,
                items,
            )
        };
        return [SMALL, LARGE].into_iter().map(line).collect();
    }
    let line = |contest: Contest| {
        let outcome = contest.run(&bench.pairs(&[job(SMALL), job(LARGE)]))?;
        let growth = |side: usize| outcome.summary(|round: &[Sample]| round[2 + side].total() / round[side].total());
        let line = Line::new(format!("{work}: 100,000 textures against ten"), growth(SUBJECT), growth(ASH));
        anyhow::Ok(line.judge(growth(SUBJECT).median, Target::AtMost(1.10), "× that of ten"))
    };
    let contest = Contest { driver: Driver::Radv, ..bench.contest(REPEATS / 2, REPEATS, 9, 200) };
    let lavapipe = bench.lavapipe.then(|| line(radv::on_lavapipe(contest, job(SMALL)))).transpose()?;
    Ok(vec![line(contest)?.on_radv(lavapipe)])
}
