//! Every scenario against both loops, with and without ownership transfer, on both drivers.

use ash::vk;
use lab::{LOOPS, Lab, assert_triangle};
use vk_base::ash;
use vk_chaos::Report;

const FRAMES: u64 = 16;

/// Runs each loop, checks its last frame and that nothing is left, and hands the report and the flags to `check`.
fn survives(scenarios: &str, check: impl Fn(&Report, &str)) {
    Lab::new().x11().chaos(scenarios).each(|bench| {
        for flags in LOOPS {
            let (picture, run) = bench.shoot("triangle", &format!("{flags} --frames {FRAMES} --size 96x64"));
            assert_triangle(&picture);
            let report = run.report();
            assert!(report.live_objects().is_empty(), "{:?}", report.live_objects());
            check(&report, flags);
        }
    });
}

/// Each fault really struck, and the loop drew on.
fn survives_faults(scenarios: &[&str]) {
    for scenario in scenarios {
        survives(&format!("split-families,random-images,late=1,{scenario}"), |report, _| {
            assert!(
                scenario.split(',').all(|each| report.fired(each.split('=').next().unwrap()) > 0),
                "{scenario} never fired"
            );
        });
    }
}

#[test]
fn separate_families_transfer_or_share() {
    survives("split-families", |report, flags| {
        let (ownership, sharing) = (report.ownership(), report.last_swapchain().unwrap().sharing_mode);
        assert_eq!((ownership.unmatched_releases, ownership.unmatched_acquires), (0, 0));
        if flags.contains("ownership") {
            // The screenshot fetches the last image back to the graphics family, and sends it on again.
            assert_eq!((sharing, ownership.matched), (vk::SharingMode::EXCLUSIVE, FRAMES + 2));
        } else {
            assert_eq!((sharing, ownership.releases), (vk::SharingMode::CONCURRENT, 0));
        }
    });
    survives("bare-present-family,alternate-images,late=5", |report, _| {
        assert_eq!(report.last_swapchain().unwrap().sharing_mode, vk::SharingMode::CONCURRENT)
    });
}

#[test]
fn images_in_turn_or_in_any_order() {
    for scenario in ["alternate-images", "random-images,no-maintenance1"] {
        survives(scenario, |report, _| assert_eq!((report.created("Swapchain"), report.presents()), (1, FRAMES)));
    }
}

/// The library adds a fence to each acquire when it loads the layer. Here the lab loads it behind the library's
/// back, so that the calls of a release build are judged too.
#[test]
fn the_calls_of_a_release_build_are_valid() {
    for scenarios in [
        "random-images,late=1,present-out-of-date=every-7",
        "alternate-images,no-maintenance1,acquire-suboptimal=bursts",
    ] {
        Lab::new().x11().chaos(scenarios).each(|bench| {
            LOOPS.iter().for_each(|flags| {
                bench
                    .start("triangle", &format!("{flags} --frames 30 --size 64x64 --validation off"))
                    .finish()
                    .assert_clean()
            });
        });
    }
}

/// With that fence missing, the layer errs on a separate presentation queue, so here the driver is the only judge.
#[test]
fn the_calls_of_a_release_build_transfer_ownership() {
    Lab::new().x11().chaos("split-families,random-images,late,present-out-of-date=every-7").without_layer().each(
        |bench| {
            LOOPS.iter().for_each(|flags| {
                assert_triangle(&bench.shoot("triangle", &format!("{flags} --frames 30 --size 64x64")).0)
            });
        },
    );
}

#[test]
fn late_completion_keeps_the_asked_number_of_frames_in_flight() {
    survives("late,alternate-images", |report, flags| {
        assert_eq!(report.peak_frames_in_flight(), if flags.contains("single") { 1 } else { 2 });
    });
    Lab::new().x11().chaos("late=20,alternate-images,fixed-image-count=5").each(|bench| {
        let run = bench.start("triangle", "--loop in-flight --frames-in-flight 3 --frames 8 --size 32x32").finish();
        run.assert_clean();
        assert_eq!(run.report().peak_frames_in_flight(), 3);
    });
}

#[test]
fn out_of_date_once_in_bursts_or_for_ever() {
    survives_faults(&[
        "acquire-out-of-date,present-out-of-date=9",
        "acquire-out-of-date=bursts,present-out-of-date=bursts",
        "present-out-of-date=forever",
    ]);
}

#[test]
fn suboptimal_once_or_in_bursts() {
    survives_faults(&[
        "acquire-suboptimal,present-suboptimal=9",
        "acquire-suboptimal=bursts,present-suboptimal=bursts",
    ]);
}

#[test]
fn a_lasting_suboptimal_costs_one_rebuild() {
    for scenario in ["acquire-suboptimal=forever", "present-suboptimal=forever"] {
        survives(scenario, |report, _| assert_eq!((report.created("Swapchain"), report.presents()), (2, FRAMES)));
    }
}

#[test]
fn the_image_count_and_the_format_change() {
    survives("image-count-changes=3,format-changes=5,late=1", |report, _| {
        assert!(report.created("Swapchain") >= 5 && report.created("Pipeline") >= 3);
    });
}

#[test]
fn no_area_at_the_start_or_later() {
    for scenario in ["zero-extent=0:60", "zero-height=5:60"] {
        survives(scenario, |report, _| {
            assert!(report.calls("vkGetPhysicalDeviceSurfaceCapabilitiesKHR") < 30, "it spins")
        });
    }
}

#[test]
fn the_least_that_the_spec_allows() {
    // The only trait left out here allows no screenshot, and so no look at the colours.
    survives(
        "fifo-only,no-opaque-alpha,fixed-image-count,no-srgb,rotated,no-maintenance1,undefined-extent",
        |report, _| {
            assert_eq!(report.last_swapchain().unwrap().pre_transform, vk::SurfaceTransformFlagsKHR::ROTATE_90);
        },
    );
    survives("rotated-only", |report, _| assert_eq!(report.last_swapchain().unwrap().extent, [96, 64]));
    Lab::new().x11().chaos("minimal").each(|bench| {
        LOOPS.iter().for_each(|flags| {
            bench.start("triangle", &format!("{flags} --frames 8 --size 64x64")).finish().assert_clean()
        });
        bench
            .start("triangle", "--frames 8 --screenshot never.png")
            .finish()
            .assert_refused(&["screenshot", "TRANSFER_SRC"]);
    });
}

#[test]
fn timeouts_failed_rebuilds_and_lost_surfaces() {
    survives_faults(&[
        "acquire-timeout=every-7,acquire-out-of-date,swapchain-fails",
        "surface-lost,surface-lost-at-present=9",
    ]);
}

#[test]
fn a_lost_device_is_replaced_unless_it_is_lost_again_at_once() {
    survives("split-families,late=1,device-lost=7", |report, _| assert_eq!(report.calls("vkCreateDevice"), 2));
    for scenario in ["device-lost=3+", "device-lost=every-5"] {
        Lab::new().x11().chaos(scenario).each(|bench| {
            LOOPS.iter().for_each(|flags| {
                bench
                    .start("triangle", &format!("{flags} --size 64x64"))
                    .finish()
                    .assert_refused(&["lost again", "to fix"])
            });
        });
    }
}

#[test]
fn a_loop_that_gets_no_image_still_closes() {
    for scenario in ["acquire-timeout=forever", "acquire-out-of-date=forever", "zero-extent=0"] {
        Lab::new().x11().chaos(scenario).each(|bench| {
            let app = bench.start("triangle", "--size 64x64");
            let window = bench.desktop().find_window("triangle");
            std::thread::sleep(std::time::Duration::from_millis(150));
            bench.desktop().tool(&format!("wmctrl -ic {window}"));
            let run = app.finish();
            run.assert_clean();
            assert!(run.report().presents() == 0 && run.report().peak("Swapchain") <= 2);
        });
    }
}
