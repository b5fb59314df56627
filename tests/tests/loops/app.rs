//! The `triangle` app and its flags.

use lab::{Driver, LOOPS, Lab, assert_triangle, program};

#[test]
fn each_loop_draws_the_triangle_in_a_window_and_headless() {
    for (lab, place) in [(Lab::all_drivers().x11(), ""), (Lab::all_drivers(), "--headless")] {
        lab.each(|bench| {
            for flags in LOOPS {
                let (picture, run) = bench.shoot("triangle", &format!("{flags} {place} --frames 12 --size 200x150"));
                assert_eq!(picture.extent(), [200, 150]);
                assert_triangle(&picture);
                assert_eq!(run.output.contains("nothing to transfer"), flags.contains("ownership"));
            }
        });
    }
}

#[test]
fn the_defaults_are_one_headless_frame_of_1280_by_720() {
    Lab::all_drivers().each(|bench| {
        let (picture, _) = bench.shoot("triangle", "--headless");
        assert_eq!(picture.extent(), [1280, 720]);
        assert_triangle(&picture);
    });
}

#[test]
fn exactly_the_asked_number_of_frames_is_presented_and_nothing_is_left() {
    Lab::all_drivers().x11().chaos("none").each(|bench| {
        for frames in [0, 1, 7] {
            let run = bench.start("triangle", &format!("--frames {frames} --size 64x64")).finish();
            run.assert_clean();
            assert_eq!((run.report().presents(), run.report().live_objects().len()), (frames, 0));
        }
    });
}

#[test]
fn full_screen_fills_the_monitor() {
    Lab::all_drivers().x11().each(|bench| {
        let app = bench.start("triangle", "--fullscreen --size 200x150");
        let window = bench.desktop().find_window("triangle");
        lab::wait_until("it fills the screen", || {
            bench.desktop().tool(&format!("xdotool getwindowgeometry {window}")).contains("1280x800")
        });
        bench.desktop().tool(&format!("wmctrl -ic {window}"));
        app.finish().assert_clean();
    });
}

#[test]
fn a_closed_window_saves_its_last_frame_and_shows_its_frame_rate() {
    Lab::all_drivers().x11().each(|bench| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("截图.png");
        let app = bench.start("triangle", &format!("--size 120x90 --screenshot {}", path.display()));
        let window = bench.desktop().find_window("triangle");
        lab::wait_until("the title has the rate", || bench.desktop().tool("wmctrl -l").contains(" FPS"));
        bench.desktop().tool(&format!("xdotool windowactivate --sync {window} key Escape"));
        app.finish().assert_clean();
        assert_triangle(&lab::Picture::open(&path));
    });
}

#[test]
fn a_present_mode_is_used_or_falls_back_with_one_warning() {
    for (scenario, mode, warnings) in [("none", "MAILBOX", 0), ("fifo-only,present-out-of-date=every-2", "FIFO", 1)] {
        Lab::all_drivers().x11().chaos(scenario).each(|bench| {
            let run = bench.start("triangle", "--frames 6 --size 64x64 --present-mode mailbox").finish();
            run.assert_clean();
            assert_eq!(format!("{:?}", run.report().last_swapchain().unwrap().present_mode), mode);
            assert_eq!(run.output.matches("no present mode MAILBOX").count(), warnings);
        });
    }
}

#[test]
fn devices_are_listed_and_chosen_by_index_or_name() {
    Lab::new().only(Driver::Lavapipe).each(|bench| {
        let list = bench.start("triangle", "--list-devices").finish();
        list.assert_clean();
        assert!(list.output.contains("0: llvmpipe") && list.output.contains("(CPU, usable)"), "{}", list.output);
        for device in ["0", "LLVM"] {
            bench.start("triangle", &format!("--headless --size 8x8 --device {device}")).finish().assert_clean();
        }
    });
}

#[test]
fn bad_input_gives_the_cause_and_the_remedy() {
    Lab::all_drivers().x11().each(|bench| {
        for (flags, words) in [
            ("--device 7", &["the index 7", "0: ", "to fix: choose"][..]),
            ("--device voodoo", &["\"voodoo\"", "to fix: choose"]),
            ("--size 0x10", &["at least 1"]),
            ("--size wide", &["1280x720"]),
            ("--headless --size 30000x10", &["30000", "limit", "to fix"]),
            ("--size 10x30000", &["30000", "limit", "to fix"]),
            ("--size 4000000000x10", &["4000000000", "to fix"]),
            ("--frames-in-flight 0", &["1..=64"]),
            ("--headless --size 8x8 --screenshot /no/such/folder/a.png", &["/no/such/folder/a.png", "to fix"]),
            ("--headless --size 8x8 --screenshot /", &["cannot save a screenshot", "to fix"]),
        ] {
            bench.start("triangle", flags).finish().assert_refused(words);
        }
    });
}

#[test]
fn a_missing_display_driver_layer_or_loader_is_named() {
    Lab::new().only(Driver::Lavapipe).without_layer().each(|bench| {
        let folder = tempfile::tempdir().unwrap();
        let run = |flags: &str, variable: &str, value: &std::path::Path| {
            let mut command = bench.command(program("triangle"));
            command.args(flags.split(' ')).env(variable, value);
            bench.spawn(command).finish()
        };
        run("--frames 1", "XDG_RUNTIME_DIR", folder.path()).assert_refused(&["no display", "headless"]);
        run("--headless", "VK_DRIVER_FILES", &folder.path().join("none.json"))
            .assert_refused(&["driver", "mesa-vulkan-drivers"]);
        run("--headless --validation required", "VK_LAYER_PATH", folder.path())
            .assert_refused(&["VK_LAYER_KHRONOS_validation", "install"]);
        run("--headless --size 8x8 --validation auto", "VK_LAYER_PATH", folder.path()).assert_clean();
        std::fs::write(folder.path().join("libvulkan.so.1"), "not a library").unwrap();
        run("--headless", "LD_LIBRARY_PATH", folder.path()).assert_refused(&["loader", "libvulkan1"]);
    });
}
