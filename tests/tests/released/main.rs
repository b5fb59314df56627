//! Each release's own `triangle` and `chapters`, built against the current crates, draw as they did and hear no warning.
//!
//! `scripts/released.sh` builds them, and then runs these tests.
#![forbid(unsafe_code)]

#[expect(dead_code, reason = "a release is compared with its own references")]
#[path = "../chapters/reference.rs"]
mod reference;

use std::path::PathBuf;
use std::process::Command;

use lab::{Bench, Driver, Finished, LOOPS, Lab, Picture, assert_triangle, root};

/// The `queries` chapter's own remark about SwiftShader, which no change to the crates can end.
const NO_STATISTICS: &str = "this device lacks the feature PipelineStatisticsQuery, so there are no statistics";

fn commits() -> Vec<String> {
    let list = std::env::var("LAB_RELEASED_COMMITS").unwrap_or_default();
    assert!(!list.trim().is_empty(), "no release has been built; run `./dev test released`");
    list.split_whitespace().map(str::to_owned).collect()
}

fn program(app: &str, commit: &str) -> PathBuf {
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join(format!("examples/{app}-{commit}"))
}

/// What the app's logger printed at the level of a warning or above.
fn warnings(run: &Finished) -> Vec<&str> {
    let is_warning = |line: &&str| line.starts_with("[WARN") || line.starts_with("[ERROR");
    run.output.lines().filter(is_warning).filter(|line| !line.ends_with(NO_STATISTICS)).collect()
}

/// Runs a released app to a clean end, and gives its fourth frame.
fn shoot(bench: &Bench<'_>, app: &str, commit: &str, arguments: &str) -> (Picture, Finished) {
    println!("{app} {arguments}, of {commit}");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shot.png");
    let mut command = bench.command(program(app, commit));
    command.args(arguments.split_whitespace()).args(["--frames", "4", "--validation", "required", "--screenshot"]);
    command.arg(&path).env("RUST_LOG", "warn").env("RUST_LOG_STYLE", "never");
    let run = bench.spawn(command).finish();
    run.assert_clean();
    (Picture::open(&path), run)
}

fn shoot_unwarned(bench: &Bench<'_>, app: &str, commit: &str, arguments: &str) -> Picture {
    let (picture, run) = shoot(bench, app, commit, arguments);
    assert!(warnings(&run).is_empty(), "`{app} {arguments}` of {commit} was warned:\n{}", run.output);
    picture
}

fn assert_loops(lab: Lab, flags: &str) {
    lab.each(|bench| {
        for commit in commits() {
            for loop_flags in LOOPS {
                let arguments = format!("{loop_flags} --size 96x64 {flags}");
                assert_triangle(&shoot_unwarned(bench, "triangle", &commit, &arguments));
            }
        }
    });
}

fn assert_chapters(lab: Lab, flags: &str) {
    lab.each(|bench| {
        for commit in commits() {
            let list = Command::new(program("chapters", &commit)).arg("--list").output().unwrap();
            assert!(list.status.success() && !list.stdout.is_empty(), "{commit} lists no chapters");
            for chapter in String::from_utf8(list.stdout).unwrap().lines() {
                let arguments = format!("{chapter} {} {flags}", reference::SIZE);
                let picture = shoot_unwarned(bench, "chapters", &commit, &arguments);
                let path = root().join(format!("target/released/releases/{commit}/tests/reference/{chapter}.png"));
                assert_eq!(reference::difference(&picture, &Picture::open(&path)), None, "{chapter} of {commit}");
            }
        }
    });
}

#[test]
#[ignore = "`./dev test released` builds and runs it"]
fn a_warning_of_the_library_would_be_seen() {
    Lab::new().x11().only(Driver::Lavapipe).chaos("fifo-only").each(|bench| {
        for commit in commits() {
            for (app, chapter) in [("triangle", ""), ("chapters", "vertex-buffer")] {
                let (_, run) = shoot(bench, app, &commit, &format!("{chapter} --size 64x64 --present-mode mailbox"));
                assert!(warnings(&run).iter().any(|line| line.contains("vk_base")), "{}", run.output);
            }
        }
    });
}

#[test]
#[ignore = "`./dev test released` builds and runs it"]
fn the_loops_headless_in_a_window_and_with_separate_families() {
    assert_loops(Lab::new(), "--headless");
    assert_loops(Lab::new().x11(), "");
    assert_loops(Lab::new().x11().chaos("split-families"), "");
}

#[test]
#[ignore = "`./dev test released` builds and runs it"]
fn the_chapters_headless() {
    assert_chapters(Lab::new(), "--headless");
}

#[test]
#[ignore = "`./dev test released` builds and runs it"]
fn the_chapters_in_a_window_with_separate_families() {
    assert_chapters(Lab::new().x11().only(Driver::Lavapipe).chaos("split-families"), "");
}
