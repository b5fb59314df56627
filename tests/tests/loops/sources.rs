//! Promises about the checkout's own files.

use std::path::{Path, PathBuf};
use std::process::Command;

use lab::{Lab, root};

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn output_of(command: &mut Command) -> Vec<u8> {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?} does not run ({error}); `./dev setup` installs it"));
    assert!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn no_spirv_file_is_stale() {
    let folders = ["shaders", "apps/bench/workload/shaders", "crates/vk-egui/shaders"];
    let all = folders.map(|folder| files(&root().join(folder))).concat();
    for path in &all {
        match path.extension().unwrap().to_str().unwrap() {
            "glsl" => {}
            "spv" => assert!(path.with_extension("").exists(), "{} has no source", path.display()),
            _ => {
                let fresh = output_of(Command::new("glslc").args(["--target-env=vulkan1.2", "-o", "-"]).arg(path));
                let stored = std::fs::read(path.with_added_extension("spv")).unwrap_or_default();
                assert!(fresh == stored, "the SPIR-V of {} is stale; run `./dev shaders`", path.display());
            }
        }
    }
    // The packaged example cannot reach `shaders/`, so it has copies.
    for copy in files(&root().join("crates/vk-base/examples/shaders")) {
        let original = root().join("shaders").join(copy.file_name().unwrap());
        assert!(
            std::fs::read(&copy).unwrap() == std::fs::read(original).unwrap(),
            "{} is stale; run `./dev shaders`",
            copy.display()
        );
    }
}

#[test]
fn the_minimal_example_has_at_most_50_lines_of_code() {
    let path = root().join("crates/vk-base/examples/minimal.rs");
    let source = std::fs::read_to_string(path).unwrap();
    let lines = source.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//")).count();
    assert!(lines <= 50, "{lines}");
}

#[test]
fn the_minimal_example_runs_and_follows_a_resize() {
    Lab::all_drivers().x11().chaos("none").allow(crate::x11::EXTENT_RACE).each(|bench| {
        let (desktop, app) = (bench.desktop(), bench.spawn(bench.command(lab::example("minimal"))));
        let window = desktop.find_window("triangle");
        desktop.tool(&format!("xdotool windowsize --sync {window} 150 100 set_window --name resized {window}"));
        lab::wait_until("it has drawn for a while", || desktop.tool("wmctrl -l").contains(" FPS"));
        desktop.tool(&format!("wmctrl -ic {window}"));
        let run = app.finish();
        run.assert_clean();
        assert_eq!(run.report().last_swapchain().unwrap().extent, [150, 100]);
    });
}
