//! Wrong programs, which the real drivers let pass and this one exposes.

use crate::gpu::{FOREVER, Gpu, take_messages};
use crate::lab::on_both;
use crate::render_loop::{RenderLoop, Sharing};
use ash::vk;
use vk_chaos::Control;

/// The tutorial's loop: one present semaphore, and a wait for each frame's rendering.
fn single_semaphore_loop() -> Vec<String> {
    let mut app = RenderLoop::new();
    app.single_semaphore = Some(app.gpu.semaphore(vk::SemaphoreType::BINARY));
    for frame in 1..=6 {
        app.good_frames(1);
        app.gpu.wait(app.timeline, frame, FOREVER).unwrap();
    }
    drop(app);
    take_messages()
}

#[test]
fn the_canary_passes_until_images_alternate() {
    on_both("none", |_| assert_eq!(single_semaphore_loop(), [""; 0]));
    on_both("alternate-images", |_| {
        let messages = single_semaphore_loop();
        assert!(
            messages.iter().any(|message| message.contains("VUID-vkQueueSubmit-pSignalSemaphores-00067")),
            "{messages:?}"
        );
    });
}

#[track_caller]
fn assert_accused(control: &Control, words: &str) {
    let report = control.report();
    assert!(report.violations().iter().any(|violation| violation.contains(words)), "{:?}", report.violations());
}

#[test]
fn presenting_without_a_transfer_or_on_the_wrong_family_is_reported() {
    on_both("split-families", |control| {
        let mut app = RenderLoop::new();
        app.sharing = Sharing::Neglected;
        app.good_frames(1);
        assert_accused(control, "is exclusive to family 0, but was presented on family 1");
        app.present_family = 0;
        app.good_frames(1);
        assert_accused(control, "family 0, which cannot present");
    });
}

#[test]
fn reusing_or_destroying_what_is_pending_is_reported() {
    on_both("alternate-images", |control| {
        let mut app = RenderLoop::new();
        let (semaphore, fence) = (app.gpu.semaphore(vk::SemaphoreType::BINARY), app.gpu.fence());
        let name = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(semaphore).object_name(c"over");
        unsafe {
            ash::ext::debug_utils::Device::new(&app.gpu.instance.raw, &app.gpu.device)
                .set_debug_utils_object_name(&name)
        }
        .unwrap();
        app.single_semaphore = Some(semaphore);
        app.good_frames(1);
        control.hold();
        app.gpu.submit(0, &[], &[], &[], fence).unwrap();
        app.good_frames(2);
        assert_accused(control, "semaphore \"over\" was signalled again while a present still waited on it");
        unsafe { app.gpu.device.reset_fences(&[fence]) }.unwrap();
        assert_accused(control, "was reset while");
        app.destroy_swapchain();
        assert_accused(control, "was destroyed while a present still used it");
        app.gpu.destroy_semaphores();
        assert_accused(control, "\"over\" was destroyed while a present still waited on it");
        assert_accused(control, "was destroyed while a submit or acquire still used it");
        // Its semaphores and swapchain are gone from under it, so it cannot shut down.
        std::mem::forget(app);
    });
}

#[test]
fn an_acquire_needs_a_matching_release_before_it() {
    on_both("split-families", |control| {
        let gpu = Gpu::new();
        let info = vk::BufferCreateInfo::default().size(64).usage(vk::BufferUsageFlags::TRANSFER_DST);
        let buffer = unsafe { gpu.device.create_buffer(&info, None) }.unwrap();
        let barrier_on = |family, size| {
            let barrier = [vk::BufferMemoryBarrier2::default()
                .buffer(buffer)
                .size(size)
                .src_queue_family_index(0)
                .dst_queue_family_index(2)];
            let info = vk::DependencyInfo::default().buffer_memory_barriers(&barrier);
            let commands = gpu.record(family, |commands| unsafe { gpu.device.cmd_pipeline_barrier2(commands, &info) });
            gpu.submit(family, &[], &[commands], &[], vk::Fence::null()).unwrap();
            let seen = control.report().ownership();
            [seen.matched, seen.unmatched_releases, seen.unmatched_acquires]
        };
        assert_eq!(barrier_on(0, 64), [0, 1, 0]);
        assert_eq!(barrier_on(2, 32), [0, 1, 1]);
        assert_accused(control, "with no matching release");
        assert_eq!(barrier_on(2, 64), [1, 0, 1]);
        assert_accused(control, "with no semaphore or fence to order it");
    });
}
