//! The chapters after the book, which need features that not every driver has.

use lab::{Driver, Lab, Picture};

use crate::reference::{SIZE, assert_like_reference};

/// Each with a feature that it needs, or the start of its name, if it needs one.
#[rustfmt::skip]
pub const MODERN: &[(&str, Option<&str>)] = &[
    ("device-address", Some("BufferDeviceAddress")),
    ("bindless", Some("DescriptorBinding")),
    ("gpu-culling", Some("DrawIndirectCount")),
    ("multiview", Some("Multiview")),
    ("mesh-shader", Some("MeshShader")),
    ("ray-query", Some("RayQuery")),
    ("ray-tracing", Some("RayTracingPipeline")),
    ("streaming", None),
];

fn assert_gallery(lab: Lab, flags: &str) {
    lab.only(Driver::Lavapipe25).each(|bench| {
        for (chapter, _) in MODERN {
            println!("{chapter}");
            assert_like_reference(chapter, &bench.shoot("chapters", &format!("{chapter} --frames 4 {SIZE} {flags}")).0);
        }
    });
}

#[test]
fn headless() {
    assert_gallery(Lab::new(), "--headless");
}

#[test]
fn in_a_window_with_separate_families_late_completion_and_a_lost_device() {
    assert_gallery(Lab::new().x11().chaos("split-families,late,device-lost=2"), "");
}

#[test]
fn on_a_real_driver() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").each(|bench| {
        for (chapter, _) in MODERN {
            let run = bench.start("chapters", &format!("{chapter} --headless --frames 4 {SIZE}")).finish();
            run.assert_clean();
            assert!(run.report().submits(0) >= 4 && run.report().live_objects().is_empty(), "{chapter}");
        }
    });
}

#[test]
fn an_older_driver_draws_the_same_or_is_told_what_it_lacks() {
    Lab::new().each(|bench| {
        let folder = tempfile::tempdir().unwrap();
        for &(chapter, feature) in MODERN {
            let path = folder.path().join("shot.png");
            let flags = format!("{chapter} --headless --frames 4 {SIZE} --screenshot {}", path.display());
            let run = bench.start("chapters", &flags).finish();
            if let (Some(1), Some(feature)) = (run.status.code(), feature) {
                run.assert_refused(&["lacks the feature", feature]);
            } else {
                run.assert_clean();
                assert_like_reference(chapter, &Picture::open(&path));
            }
        }
    });
}

#[test]
fn streaming_goes_through_a_transfer_queue_where_there_is_one() {
    let flags = format!("streaming --frames 4 {SIZE}");
    Lab::new().only(Driver::Lavapipe).x11().chaos("split-families,transfer-family=0,late,spoil").each(|bench| {
        let (picture, run) = bench.shoot("chapters", &flags);
        assert_like_reference("streaming", &picture);
        assert!(run.report().submits(3) > 0 && run.report().ownership().matched > 0);
    });
    // The shim has no copy engine, so RADV lists no such family of its own.
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution,transfer-family=16").each(|bench| {
        let run = bench.start("chapters", &format!("{flags} --headless")).finish();
        run.assert_clean();
        assert!(run.report().submits(1) > 0 && run.report().ownership().matched > 0, "{}", run.output);
    });
}
