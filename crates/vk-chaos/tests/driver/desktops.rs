//! Calls that block, fences that come late or never, and a window whose size the program must follow.

use crate::gpu::{FOREVER, Gpu, MILLISECOND, lists};
use crate::lab::{correct_on_both, on_both};
use crate::render_loop::RenderLoop;
use ash::vk;
use std::time::{Duration, Instant};
use vk_chaos::Control;

/// Checks that `call` stays in the driver until the scenario is switched off, and runs `meanwhile` before that.
fn blocks(control: &Control, scenario: &str, call: impl FnOnce() + Send, meanwhile: impl FnOnce()) {
    control.set(&format!("{scenario}=60000")).unwrap();
    std::thread::scope(|scope| {
        let caller = scope.spawn(call);
        while control.report().fired(scenario) == 0 && !caller.is_finished() {
            std::thread::sleep(Duration::from_millis(1));
        }
        meanwhile();
        std::thread::sleep(Duration::from_millis(20));
        assert!(!caller.is_finished());
        control.set(&format!("{scenario}=off")).unwrap();
    });
}

#[test]
fn a_submit_blocks_only_on_the_family_that_draws() {
    correct_on_both("split-families", |control| {
        let gpu = Gpu::new();
        let submit = |family| gpu.submit(family, &[], &[], &[], vk::Fence::null()).unwrap();
        blocks(control, "submit-blocks", || submit(0), || submit(2));
        control.set("submit-blocks=30").unwrap();
        let started = Instant::now();
        submit(0);
        assert!(started.elapsed() >= Duration::from_millis(30));
    });
}

#[test]
fn a_fifo_present_blocks() {
    correct_on_both("none", |control| {
        let mut frames = RenderLoop::new();
        blocks(control, "present-blocks", || frames.good_frames(1), || assert_eq!(control.report().presents(), 0));
        assert_eq!(control.report().presents(), 1);
    });
}

#[test]
fn an_acquires_fence_waits_for_the_next_present() {
    correct_on_both("late-acquire-fences,fixed-image-count=4", |_| unsafe {
        let mut frames = RenderLoop::new();
        frames.good_frames(1);
        let fence = frames.gpu.fence();
        frames.swapchains.acquire_next_image(frames.swapchain, FOREVER, vk::Semaphore::null(), fence).unwrap();
        assert_eq!(frames.gpu.device.wait_for_fences(&[fence], true, 30 * MILLISECOND), Err(vk::Result::TIMEOUT));
        frames.good_frames(1);
        frames.gpu.device.wait_for_fences(&[fence], true, FOREVER).unwrap();
    });
}

#[test]
fn only_a_failed_presents_fence_goes_missing() {
    on_both("missing-present-fences,present-out-of-date=2", |control| unsafe {
        let mut frames = RenderLoop::new();
        let fences = [frames.gpu.fence(), frames.gpu.fence()];
        for (fence, code) in fences.into_iter().zip([vk::Result::SUCCESS, vk::Result::ERROR_OUT_OF_DATE_KHR]) {
            frames.present_fence = Some(fence);
            assert_eq!(frames.frame(), code);
        }
        frames.gpu.idle().unwrap();
        let has_fences = frames.gpu.has_present_fences;
        assert_eq!(fences.map(|fence| frames.gpu.device.get_fence_status(fence).unwrap()), [has_fences, false]);
        assert_eq!(control.report().fired("missing-present-fences"), u64::from(has_fences));
    });
}

#[test]
fn a_present_at_a_stale_size_is_a_violation() {
    on_both("undefined-extent", |control| {
        let mut frames = RenderLoop::new();
        frames.good_frames(1);
        let [width, height] = control.report().last_swapchain().unwrap().extent;
        control.set_window_size([width, height]);
        frames.good_frames(1);
        assert_eq!(control.report().violations(), [""; 0]);
        control.set_window_size([7, 9]);
        frames.good_frames(1);
        let report = control.report();
        assert!(report.violations()[0].ends_with(&format!("was presented at {width}x{height} to a window of 7x9")));
    });
}

#[test]
fn the_wayland_surface_can_be_hidden() {
    correct_on_both("none", |control| unsafe {
        let entry = ash::Entry::load().unwrap();
        let offers = |name| lists(&entry.enumerate_instance_extension_properties(None).unwrap(), name);
        assert!(offers(ash::khr::wayland_surface::NAME));
        control.set("no-wayland-surface").unwrap();
        assert!(!offers(ash::khr::wayland_surface::NAME) && offers(ash::khr::xcb_surface::NAME));
    });
}
