//! How busy other programs keep the machine, which says how far to trust a row.

use std::fs;
use std::time::Instant;

use anyhow::{Context, Result};

/// The unit of the times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;

pub struct Load {
    start: Instant,
    foreign_seconds: f64,
}

impl Load {
    pub fn watch() -> Result<Self> {
        Ok(Self { start: Instant::now(), foreign_seconds: foreign_seconds()? })
    }

    /// Call it once every child has been waited for, since only then does its time count as ours.
    pub fn report(&self) -> Result<String> {
        let seconds = self.start.elapsed().as_secs_f64();
        let cores = (foreign_seconds()? - self.foreign_seconds).max(0.0) / seconds;
        Ok(format!("took {seconds:.0} s, while other programs used {cores:.1} cores"))
    }
}

/// The machine's user, nice and system time, less that of the runner and its children.
fn foreign_seconds() -> Result<f64> {
    let sum = |fields: &str, skip, take| -> Result<f64> {
        fields.split_whitespace().skip(skip).take(take).map(|ticks| Ok(ticks.parse::<f64>()?)).sum()
    };
    let own = fs::read_to_string("/proc/self/stat")?;
    let (_, after_name) = own.rsplit_once(')').context("/proc/self/stat has no name")?;
    Ok((sum(&fs::read_to_string("/proc/stat")?, 1, 3)? - sum(after_name, 11, 4)?) / TICKS_PER_SECOND)
}
