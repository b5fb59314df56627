//! The row that builds each side's minimal triangle from nothing.
//!
//! These are debug builds, as in a first `cargo run`, with the downloads done beforehand. Every
//! triangle opens its window with GLFW, whose C code is part of each build.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use super::bench::Bench;
use crate::table::{Line, Target, duration};

/// The same profile for all, whatever their workspaces say: Cargo's default.
const PROFILE: [&str; 6] = [
    "--config",
    "profile.dev.debug=true",
    "--config",
    "profile.dev.package.'*'.debug=true",
    "--config",
    "profile.dev.package.glfw-sys.opt-level=0",
];

pub fn measure(bench: &Bench) -> Result<Vec<Line>> {
    let (subject, ash) = (build(bench.subject)?, duration(build("ash")?));
    let work = "Clean build of the minimal triangle";
    if !bench.peers {
        return Ok(vec![Line::new(work, duration(subject), ash)]);
    }
    let peers = [build("vulkano")?, build("wgpu")?];
    let share = subject / peers[0].min(peers[1]);
    let line = Line::new(work, format!("{share:.2} ×, {}", duration(subject)), ash);
    Ok(vec![line.peers(Some(peers.map(duration))).judge(share, Target::Below(0.5), "× the faster peer")])
}

/// Returns the seconds that the build took.
fn build(side: &str) -> Result<f64> {
    let bench_folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let package = format!("minimal-{side}");
    let (folder, selection) = match side {
        "vk-base" => (bench_folder.join("../.."), vec!["--package", "vk-base", "--example", "minimal"]),
        _ => (bench_folder, vec!["--package", &package]),
    };
    let target = TempDir::new()?;
    let cargo = |arguments: &[&str]| {
        let mut command = Command::new("cargo");
        // An empty wrapper turns off any compiler cache.
        command.current_dir(&folder).env("CARGO_TARGET_DIR", target.path()).env("RUSTC_WRAPPER", "");
        // A library from a registry or from git is never built incrementally, and one in the workspace would be.
        command.env("CARGO_INCREMENTAL", "0");
        let status = command.args(arguments).args(["--locked", "--quiet"]).status().context("running cargo")?;
        ensure!(status.success(), "cargo {} ended with {status}", arguments.join(" "));
        Ok(())
    };
    cargo(&["fetch"])?;
    let start = Instant::now();
    cargo(&[&["build"], &PROFILE[..], &selection].concat())?;
    Ok(start.elapsed().as_secs_f64())
}
