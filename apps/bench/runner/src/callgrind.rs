//! Counts the instructions of a side's own code, without the driver's.
//!
//! A side's own code is its executable, and what that calls in libc: a `malloc` or a `memcpy`
//! counts if the side makes it, and not if the driver does.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use workload::callgrind::{ROUND_MARKER, STARTS_INSTRUMENTATION};
use workload::protocol::Round;

use crate::driver::Driver;
use crate::process::{Entry, Launch, Process};

/// The instructions of doing the job once.
///
/// After a warm-up, a round of `repeats` is subtracted from one twice as long, which leaves out
/// whatever a round costs by itself. The profiles stay in a folder beside the executables.
pub fn instructions(entry: Entry, driver: Driver, name: &str, repeats: u32) -> Result<f64> {
    let profile = profile_path(entry.side, name)?;
    let flags = ["valgrind", "--tool=callgrind", "--quiet", "--compress-strings=no"];
    let mut wrapper = flags.map(String::from).to_vec();
    wrapper.extend(STARTS_INSTRUMENTATION.then(|| "--instr-atstart=no".into()));
    wrapper.push(format!("--dump-before={ROUND_MARKER}"));
    wrapper.push(format!("--callgrind-out-file={}", profile.display()));
    let dump = |number: u32| profile.with_added_extension(number.to_string());
    // A stale dump must not pass for a new one.
    (1..=4).for_each(|number| drop(fs::remove_file(dump(number))));

    let mut process = Process::start(entry, Launch { wrapper: &wrapper, driver, ..Launch::default() })?;
    for (lead_in, repeats) in [(3 * repeats, repeats), (0, 2 * repeats)] {
        process.round(Round { lead_in, repeats, ..Round::default() }).context("running under valgrind")?;
    }
    process.finish()?;

    let executable = format!("side-{}", entry.side);
    let count = |number| {
        let text = fs::read_to_string(dump(number)).with_context(|| format!("reading {}", dump(number).display()))?;
        own_instructions(&text, &executable)
    };
    // The odd dumps hold what happens between the rounds.
    let (short, long) = (count(2)?, count(4)?);
    ensure!(long > short, "callgrind counted {long} instructions in a long round and {short} in a short one");
    Ok((long - short) as f64 / f64::from(repeats))
}

fn profile_path(side: &str, name: &str) -> Result<PathBuf> {
    let folder = env::current_exe()?.with_file_name("callgrind");
    fs::create_dir_all(&folder)?;
    Ok(folder.join(format!("{side}-{name}")))
}

/// Reads the format in the Callgrind manual, with names uncompressed and one event.
fn own_instructions(profile: &str, executable: &str) -> Result<u64> {
    let file_name = |path| Path::new(path).file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let (mut total, mut in_executable) = (0, false);
    let (mut callee_in_libc, mut callee_runs_main, mut is_call) = (false, false, false);
    for line in profile.lines() {
        match line.split_once('=') {
            Some(("ob", path)) => in_executable = file_name(path) == executable,
            Some(("cob", path)) => callee_in_libc = file_name(path).starts_with("libc.so"),
            Some(("cfn", name)) => callee_runs_main = name.contains("below main") || name.contains("libc_start"),
            Some(("calls", _)) => is_call = true,
            None if line.starts_with(|first: char| first.is_ascii_digit() || "+-*".contains(first)) => {
                // The line after `calls=` holds all that the callee cost.
                if in_executable && (!is_call || (callee_in_libc && !callee_runs_main)) {
                    total += line.split(' ').nth(1).map_or(Ok(0), str::parse::<u64>)?;
                }
                (callee_in_libc, callee_runs_main, is_call) = (false, false, false);
            }
            _ => {}
        }
    }
    Ok(total)
}

#[cfg(test)]
mod tests {
    #[test]
    fn counts_the_executable_and_its_calls_into_libc() {
        let profile = "events: Ir\nsummary: 9999\n\
            ob=/bin/side-x\nfn=_start\ncob=/lib/libc.so.6\ncfn=(below main)\ncalls=0 0\n0 9000\n\
            fn=record\n0 1\n+2 2\n\
            cob=/lib/libc.so.6\ncfn=malloc\ncalls=1 0\n* 40\n\
            cfn=helper\ncalls=1 0\n* 300\n\
            cob=/lib/driver.so\ncfn=draw\ncalls=1 0\n* 5000\n\
            fn=helper\n0 300\n\
            ob=/lib/driver.so\nfn=draw\n0 4000\ncob=/lib/libc.so.6\ncfn=malloc\ncalls=1 0\n0 1000\n";
        assert_eq!(super::own_instructions(profile, "side-x").unwrap(), 343);
    }
}
