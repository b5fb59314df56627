//! Scenarios that change the surface, the swapchain and its images.

use crate::lab::correct_on_both;
use crate::render_loop::{RenderLoop, Sharing};
use ash::vk;
use std::collections::HashSet;
use std::time::{Duration, Instant};

const OUT_OF_DATE: vk::Result = vk::Result::ERROR_OUT_OF_DATE_KHR;

#[test]
fn none_only_counts_and_the_counts_outlive_an_instance() {
    correct_on_both("none", |control| {
        for _ in 0..2 {
            RenderLoop::new().good_frames(5);
        }
        let report = control.report();
        for function in ["vkAcquireNextImageKHR", "vkQueueSubmit", "vkCmdBeginRendering", "vkCmdEndRendering"] {
            assert_eq!(report.calls(function), 10, "{function}");
        }
        assert_eq!((report.presents(), report.submits(0), report.created("CommandBuffer")), (10, 10, 10));
        assert_eq!((report.created("Swapchain"), report.peak("Swapchain")), (2, 1));
        assert_eq!((report.peak_frames_in_flight(), report.peak_submits_in_flight()), (2, 2));
        control.reset_peaks();
        assert_eq!((control.report().peak("Swapchain"), control.report().peak_frames_in_flight()), (0, 0));
    });
}

#[test]
fn split_families_see_matched_transfers() {
    correct_on_both("split-families,late,random-images", |control| {
        let mut app = RenderLoop::new();
        assert_eq!([0, 1, 2].map(|family| app.can_present(family)), [false, true, false]);
        app.good_frames(10);
        let (report, ownership) = (control.report(), control.report().ownership());
        assert_eq!([0, 1, 2].map(|family| report.submits(family)), [10, 10, 0]);
        assert_eq!((ownership.matched, ownership.unmatched_releases, ownership.unmatched_acquires), (10, 0, 0));
        assert!((1..=2).contains(&report.peak_frames_in_flight()));
    });
}

#[test]
fn concurrent_sharing_serves_a_bare_present_family() {
    correct_on_both("bare-present-family", |control| {
        let mut app = RenderLoop::new();
        let families = unsafe { app.gpu.instance.raw.get_physical_device_queue_family_properties(app.gpu.physical) };
        assert!(families[1].queue_flags.is_empty());
        app.sharing = Sharing::Concurrent;
        app.good_frames(5);
        assert_eq!(control.report().last_swapchain().unwrap().sharing_mode, vk::SharingMode::CONCURRENT);
    });
}

#[test]
fn images_come_in_turn_or_in_a_seeded_order() {
    correct_on_both("fixed-image-count=3", |control| {
        let mut app = RenderLoop::new();
        let mut order = |scenario| {
            control.set(scenario).unwrap();
            app.rebuild().unwrap();
            app.good_frames(15);
            std::mem::take(&mut app.indices)
        };
        let in_turn = order("alternate-images");
        assert_eq!(in_turn, [0, 1, 2].repeat(5));
        let random = order("random-images");
        assert_ne!(random, in_turn);
        assert_eq!(HashSet::<&u32>::from_iter(&random).len(), 3);
        assert_eq!(order("random-images"), random);
    });
}

#[test]
fn out_of_date_and_suboptimal_follow_their_schedules() {
    correct_on_both("late,alternate-images", |control| {
        let mut app = RenderLoop::new();
        for (name, code) in [
            ("acquire-out-of-date", OUT_OF_DATE),
            ("present-out-of-date", OUT_OF_DATE),
            ("acquire-suboptimal", vk::Result::SUBOPTIMAL_KHR),
            ("present-suboptimal", vk::Result::SUBOPTIMAL_KHR),
        ] {
            let mut struck = |when, frames| {
                control.set(&format!("{name}={when}")).unwrap();
                let acquired_before = app.indices.len();
                let struck: Vec<_> = (1..=frames).filter(|_| app.frame() == code).collect();
                let missed = if name == "acquire-out-of-date" { struck.len() } else { 0 };
                assert_eq!(app.indices.len() - acquired_before, frames - missed);
                assert_eq!(control.report().fired(name), struck.len() as u64);
                struck
            };
            assert_eq!(struck("once", 7), [5]);
            assert_eq!(struck("forever", 3), [1, 2, 3]);
            assert_eq!(struck("3+", 4), [3, 4]);
            assert_eq!(struck("every-2", 5), [2, 4]);
            let bursts = struck("bursts", 14);
            assert!(bursts[0] > 1 && bursts[1] == bursts[0] + 1, "{bursts:?}");
            control.set(&format!("{name}=off")).unwrap();
            app.good_frames(2);
        }
    });
}

#[test]
fn image_count_and_format_change_on_each_rebuild() {
    correct_on_both("image-count-changes=2,format-changes=0", |control| {
        let mut app = RenderLoop::new();
        let swapchains = [(); 4].map(|()| {
            app.good_frames(2);
            assert_eq!(app.frame(), OUT_OF_DATE);
            control.report().last_swapchain().unwrap()
        });
        for pair in swapchains.windows(2) {
            assert_ne!(pair[0].image_count, pair[1].image_count);
            assert_ne!(pair[0].format, pair[1].format);
        }
    });
}

#[test]
fn the_extent_is_zero_for_a_while_or_as_set() {
    correct_on_both("zero-extent=0", |control| {
        let mut app = RenderLoop::new();
        let size = |app: &RenderLoop| {
            app.capabilities().map(|found| [found.current_extent.width, found.current_extent.height]).unwrap()
        };
        assert_eq!((size(&app), app.frame()), ([0, 0], vk::Result::NOT_READY));

        control.set("zero-extent=off,zero-height=2:400").unwrap();
        app.good_frames(2);
        let start = Instant::now();
        assert_eq!((app.frame(), size(&app)), (OUT_OF_DATE, [640, 0]));
        while app.frame() == vk::Result::NOT_READY {
            std::thread::sleep(Duration::from_millis(10));
        }
        assert!(start.elapsed() >= Duration::from_millis(400));

        control.set_extent([33, 21]);
        assert_eq!(app.frame(), OUT_OF_DATE);
        app.good_frames(3);
        assert_eq!(control.report().last_swapchain().unwrap().extent, [33, 21]);

        control.set("extent=off,undefined-extent").unwrap();
        assert_eq!((size(&app), app.frame()), ([u32::MAX; 2], OUT_OF_DATE));
        app.good_frames(3);
        assert_eq!(control.report().last_swapchain().unwrap().extent, [40, 30]);
    });
}

type Check = fn(&RenderLoop, vk::SurfaceCapabilitiesKHR) -> bool;

const LEAST: [(&str, Check); 7] = [
    ("fifo-only", |app, _| {
        let modes = unsafe {
            app.gpu.instance.surfaces.get_physical_device_surface_present_modes(app.gpu.physical, app.surface)
        };
        modes.unwrap() == [vk::PresentModeKHR::FIFO]
    }),
    ("no-opaque-alpha", |_, found| !found.supported_composite_alpha.contains(vk::CompositeAlphaFlagsKHR::OPAQUE)),
    ("color-attachment-only", |_, found| found.supported_usage_flags == vk::ImageUsageFlags::COLOR_ATTACHMENT),
    ("fixed-image-count", |_, found| found.min_image_count == found.max_image_count),
    ("no-srgb", |app, _| app.formats().iter().all(|found| !format!("{:?}", found.format).contains("SRGB"))),
    ("rotated", |_, found| found.current_transform == vk::SurfaceTransformFlagsKHR::ROTATE_90),
    ("rotated-only", |_, found| found.supported_transforms == vk::SurfaceTransformFlagsKHR::ROTATE_90),
];

#[test]
fn each_least_feature_works_alone() {
    correct_on_both("none", |control| {
        let mut app = RenderLoop::new();
        for (name, holds) in LEAST {
            assert!(!holds(&app, app.capabilities().unwrap()), "{name} holds by itself");
            control.set(name).unwrap();
            app.replace_surface();
            assert!(holds(&app, app.capabilities().unwrap()), "{name}");
            app.rebuild().unwrap();
            app.good_frames(2);
            control.set(&format!("{name}=off")).unwrap();
        }
    });
}

#[test]
fn minimal_is_all_of_them() {
    correct_on_both("minimal", |control| {
        let mut app = RenderLoop::new();
        LEAST.iter().for_each(|(name, holds)| assert!(holds(&app, app.capabilities().unwrap()), "{name}"));
        assert!(!app.gpu.has_present_fences);
        app.good_frames(4);
        assert_eq!(control.report().last_swapchain().unwrap().pre_transform, vk::SurfaceTransformFlagsKHR::ROTATE_90);
    });
}
