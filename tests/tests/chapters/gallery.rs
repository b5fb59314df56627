//! Every chapter gives its reference picture and its worked-out values, however the driver behaves.

use lab::{Driver, Finished, Lab};

use crate::reference::{SIZE, assert_like_reference};
use crate::values::assert_values;

pub const CHAPTERS: [&str; 21] = [
    "vertex-buffer",
    "index-buffer",
    "instancing",
    "push-constants",
    "uniform-buffer",
    "blit",
    "texture",
    "mipmaps",
    "texture-array",
    "queries",
    "imageless-framebuffer",
    "dynamic-rendering",
    "threads",
    "offscreen",
    "depth",
    "deferred",
    "premultiplied-alpha",
    "color-space",
    "skybox",
    "runtime-glsl",
    "compute",
];

fn assert_gallery(lab: Lab, flags: &str, assert_more: impl Fn(&str, &Finished)) {
    lab.each(|bench| {
        for chapter in CHAPTERS {
            println!("{chapter} on {:?}", bench.driver);
            let (picture, run) = bench.shoot("chapters", &format!("{chapter} --frames 4 {flags}"));
            assert_like_reference(chapter, &picture);
            assert_values(chapter, bench.driver, &picture, &run.output);
            assert_more(chapter, &run);
        }
    });
}

#[test]
fn headless() {
    assert_gallery(Lab::all_drivers(), &format!("--headless {SIZE}"), |chapter, run| {
        assert_eq!(run.output.contains("EXTENDED_SRGB_LINEAR_EXT: HDR"), chapter == "color-space");
    });
}

#[test]
fn in_a_window() {
    assert_gallery(Lab::all_drivers().x11(), SIZE, |chapter, run| {
        assert_eq!(run.output.contains("no HDR colour space"), chapter == "color-space");
    });
}

#[test]
fn with_separate_families_and_late_completion() {
    assert_gallery(Lab::new().x11().chaos("split-families,late"), SIZE, |chapter, run| {
        let (report, ownership) = (run.report(), run.report().ownership());
        assert_eq!((report.presents(), report.live_objects().len()), (4, 0));
        if chapter == "compute" {
            // There and back in each frame. The last release is for a frame that never comes.
            assert_eq!((report.submits(2), ownership.matched, ownership.unmatched_acquires), (4, 8, 0));
        }
    });
}

#[test]
fn after_a_change_to_a_format_without_srgb() {
    let lab = Lab::new().x11().only(Driver::Lavapipe).chaos("format-changes=2,non-coherent-memory");
    assert_gallery(lab, SIZE, |_, run| {
        assert!(run.report().created("Swapchain") > 1);
        assert!(format!("{:?}", run.report().last_swapchain().unwrap().format).contains("UNORM"));
    });
}

#[test]
fn after_a_lost_device_and_a_change_of_size() {
    let lab = Lab::new().x11().only(Driver::Lavapipe).chaos("device-lost=2,extent=400x224:3");
    assert_gallery(lab, "--size 90x150", |_, run| {
        assert!(run.output.contains("the device was lost"), "{}", run.output)
    });
}
