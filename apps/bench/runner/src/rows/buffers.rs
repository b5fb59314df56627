//! The rows that upload.

use anyhow::Result;
use workload::Job;

use super::bench::Bench;
use crate::table::Line;

pub const SMALL_BYTES: usize = 256;
const SMALL_COUNT: usize = 10_000;
pub const ONE_LARGE: Job = Job::Upload { count: 1, bytes: 256 << 20 };
pub const MANY_SMALL: Job = Job::Upload { count: SMALL_COUNT, bytes: SMALL_BYTES };

pub fn uploads(bench: &Bench) -> Result<Vec<Line>> {
    let large = bench.compare(ONE_LARGE, bench.contest(0, 1, 2, 3_000))?;
    let small = bench.compare(MANY_SMALL, bench.contest(1, 1, 10, 400))?;
    Ok(vec![
        large.line("Uploading 256 MiB", |sample| sample.work, (1, "in all"), 1.10),
        small.line("Uploading 10,000 buffers of 256 bytes", |sample| sample.work, (SMALL_COUNT, "a buffer"), 1.10),
    ])
}
