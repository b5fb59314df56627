//! The built-in scene gives its picture, however the driver behaves.

use lab::{Driver, Lab};

use crate::reference::{SIZE, assert_like_reference};

const STILL: &str = "--no-ui --time 0";

#[test]
fn on_each_software_driver() {
    Lab::all_drivers().each(|bench| {
        assert_like_reference("viewer", &bench.shoot("viewer", &format!("--headless {STILL} {SIZE}")).0);
    });
}

#[test]
fn on_amds_driver() {
    // Nothing runs there, so there is no picture.
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").each(|bench| {
        let run = bench.start("viewer", "--headless --frames 4 --size 320x180").finish();
        run.assert_clean();
        assert!(run.report().live_objects().is_empty());
    });
}

/// Scenarios combine, so a few runs meet many. Each of `faults` must really strike.
fn survives(conditions: &str, faults: &str) {
    Lab::new().x11().only(Driver::Lavapipe).chaos(&format!("{conditions},{faults}")).each(|bench| {
        let (picture, run) = bench.shoot("viewer", &format!("--frames 5 {STILL} {SIZE}"));
        assert_like_reference("viewer", &picture);
        let report = run.report();
        assert!(report.live_objects().is_empty(), "{:?}", report.live_objects());
        for fault in faults.split(',') {
            assert!(report.fired(fault.split('=').next().unwrap()) > 0, "{fault} never fired");
        }
    });
}

#[test]
fn with_separate_families_spoilt_contents_and_swapchains_that_go_out_of_date() {
    survives(
        "split-families,transfer-family,random-images,late,spoil,non-coherent-memory,format-changes=2",
        "acquire-out-of-date=2,present-suboptimal=3",
    );
}

#[test]
fn on_vulkan_1_2_with_a_lost_surface_and_a_lost_device() {
    survives("no-dynamic-rendering,portability,discrete-heaps,no-memory-budget", "surface-lost=2,device-lost=5");
}

#[test]
fn with_the_panel_on_a_minimal_surface_and_a_device_that_is_lost_before_the_first_frame() {
    Lab::new().x11().only(Driver::Lavapipe).chaos("minimal,apple-heaps,zero-extent=1:100,device-lost=2").each(
        |bench| {
            let run = bench.start("viewer", "--frames 4 --size 160x120").finish();
            run.assert_clean();
            assert!(run.output.contains("the device was lost") && run.report().live_objects().is_empty());
        },
    );
}
