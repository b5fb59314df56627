//! Runs each kind of job under the validation layer, with its synchronisation checks.

use anyhow::{Context, Result, ensure};
use workload::Job;
use workload::protocol::Round;

use crate::driver::Driver;
use crate::process::{Entry, Launch, Process};
use crate::rows::PEERS;

const VARIABLES: [(&str, &str); 4] = [
    ("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"),
    ("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true"),
    ("VK_KHRONOS_VALIDATION_SYNCVAL_SHADER_ACCESSES_HEURISTIC", "true"),
    ("VK_KHRONOS_VALIDATION_REPORT_FLAGS", "error,warn"),
];

/// Fails at the layer's first message, which arrives where a reply was expected.
pub fn run(side: &str, jobs: &[Job]) -> Result<()> {
    let is_peer = PEERS.contains(&side);
    for &job in jobs.iter().filter(|job| !is_peer || matches!(job, Job::Record(_) | Job::Frame { .. } | Job::Meshes(_)))
    {
        let launch = Launch { variables: &VARIABLES, driver: Driver::lavapipe_for(job), ..Launch::default() };
        let mut process = Process::start(Entry { side, job }, launch)?;
        let repeats = if matches!(job, Job::Frame { .. }) { 20 } else { 2 };
        for record_only in [false, true] {
            process
                .round(Round { repeats, record_only, ..Round::default() })
                .with_context(|| format!("{side} in {job:?}"))?;
        }
        let loaded = process.proc_file("maps")?.contains("khronos_validation");
        ensure!(loaded, "the validation layer was not loaded; ./dev setup installs it");
        process.proof().and_then(|_| process.finish()).with_context(|| format!("{side} in {job:?}"))?;
        println!("{side} is valid in {job:?}");
    }
    Ok(())
}
