//! The `vk-chaos` command, and the manual's table of scenarios.

use crate::lab::{self, DRIVERS, Display};
use std::process::{Command, Output};
use vk_chaos::{Control, Error, SCENARIOS};

fn vk_chaos(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vk-chaos"));
    command.args(arguments).current_dir(std::env::temp_dir());
    command
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

#[test]
fn the_list_and_the_manual_hold_every_scenario() {
    let list = text(&vk_chaos(&["list"]).output().unwrap());
    let mut table = String::from("| Scenario | Default | What the driver does |\n|---|---|---|\n");
    for scenario in SCENARIOS {
        let (usage, description) = (scenario.usage(), scenario.description());
        assert!(list.contains(&usage) && list.contains(description), "{usage}");
        let default = scenario.default_argument().map(|argument| format!("`{argument}`")).unwrap_or_default();
        table += &format!("| `{usage}` | {default} | {description} |\n");
    }
    let manual = include_str!("../../../../docs/testing.md").replace('\r', "");
    assert!(manual.contains(&format!("{table}\n")), "docs/testing.md should hold this table:\n{table}");
}

#[test]
fn the_exit_code_is_passed_on_and_mistakes_are_named() {
    for (arguments, code, words) in [
        (&["none", "--", "sh", "-c", "exit 7"][..], 7, "never loaded a Vulkan driver"),
        (&["late,lat", "--", "true"], 2, "there is no scenario `lat`"),
        (&["late=x", "--", "true"], 2, "takes a whole number"),
        (&["none", "--driver", "absent.json", "--", "true"], 2, "absent.json"),
        (&["none", "--", "./absent-program"], 127, "cannot start ./absent-program"),
    ] {
        let output = vk_chaos(&["run", "--scenario"]).args(arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{}", text(&output));
        assert!(text(&output).contains(words), "{}", text(&output));
    }
}

#[test]
fn control_refuses_a_process_outside_the_driver() {
    assert!(matches!(Control::attach(), Err(Error::NotAttached(_))));
}

#[test]
fn vkcube_runs_on_the_systems_driver_and_leaves_a_report() {
    let (display, folder) = (Display::start(), tempfile::tempdir().unwrap());
    let report = folder.path().join("report");
    let mut command =
        vk_chaos(&["run", "--scenario", "late", "--scenario", "split-families", "--seed", "3", "--report"]);
    command.arg(&report).args(["--", "vkcube", "--c", "12"]).env("DISPLAY", &display.name);
    let output = command.env_remove("VK_DRIVER_FILES").env_remove("VK_ICD_FILENAMES").output().unwrap();
    assert!(output.status.success(), "vkcube, from vulkan-tools, failed: {}", text(&output));
    assert!(std::fs::read_to_string(report).unwrap().contains("\nownership.matched 12\n"));
}

#[test]
fn a_command_runs_under_the_builder() {
    let display = Display::start();
    for driver in DRIVERS {
        let mut command = Command::new("vkcube");
        let run = lab::chaos(driver, "present-out-of-date").env("DISPLAY", &display.name).apply(&mut command).unwrap();
        assert!(matches!(run.report(), Err(Error::NoReport(_))));
        let output = command.args(["--c", "12"]).output().expect("vkcube is missing; install vulkan-tools");
        assert!(output.status.success(), "{}", text(&output));
        let report = run.report().unwrap();
        assert_eq!((report.presents(), report.created("Swapchain"), report.live("Device")), (11, 2, 0));
    }
}
