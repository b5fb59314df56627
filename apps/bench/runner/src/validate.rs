//! Runs each kind of job under the validation layer, with its synchronisation checks.

use anyhow::{Context, Result, ensure};
use workload::Job;
use workload::protocol::Round;

use crate::process::{Entry, Launch, Process};
use crate::rows;

const VARIABLES: [(&str, &str); 3] = [
    ("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"),
    ("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true"),
    ("VK_KHRONOS_VALIDATION_REPORT_FLAGS", "error,warn"),
];

/// Fails at the layer's first message, which arrives where a reply was expected.
pub fn run(side: &str) -> Result<()> {
    for job in rows::jobs() {
        let launch = Launch { variables: &VARIABLES, ..Launch::default() };
        let mut process = Process::start(Entry { side, job }, launch)?;
        let repeats = if matches!(job, Job::Frame { .. }) { 20 } else { 2 };
        process.round(Round { repeats, ..Round::default() }).with_context(|| format!("{job:?}"))?;
        let loaded = process.proc_file("maps")?.contains("khronos_validation");
        ensure!(loaded, "the validation layer was not loaded; ./dev setup installs it");
        process.proof().and_then(|_| process.finish()).with_context(|| format!("{job:?}"))?;
        println!("{side} is valid in {job:?}");
    }
    Ok(())
}
