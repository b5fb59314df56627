//! Scenarios in which a call fails.

use crate::gpu::{FOREVER, Gpu, SKIP_VALIDATION};
use crate::lab::correct_on_both;
use crate::render_loop::RenderLoop;
use ash::vk::{self, Result as Code};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

#[test]
fn acquire_waits_out_its_timeout() {
    correct_on_both("acquire-timeout=2", |control| {
        let mut app = RenderLoop::new();
        app.good_frames(1);
        let start = Instant::now();
        assert_eq!(app.frame(), Code::TIMEOUT);
        assert!(start.elapsed() >= Duration::from_millis(20));
        app.good_frames(2);

        control.set("acquire-timeout=forever").unwrap();
        let fence = app.gpu.fence();
        let acquire = |timeout| unsafe {
            app.swapchains.acquire_next_image(app.swapchain, timeout, vk::Semaphore::null(), fence)
        };
        assert_eq!(acquire(0), Err(Code::NOT_READY));
        acquire(FOREVER).unwrap();
        unsafe { app.gpu.device.wait_for_fences(&[fence], true, FOREVER) }.unwrap();
    });
}

#[test]
fn a_failed_creation_retires_the_old_swapchain() {
    correct_on_both("swapchain-fails,acquire-out-of-date=2", |_| {
        let mut app = RenderLoop::new();
        assert_eq!(app.frames(3), [Code::SUCCESS, Code::ERROR_OUT_OF_DATE_KHR, Code::ERROR_INITIALIZATION_FAILED]);
        app.good_frames(2);
    });
}

#[test]
fn a_lost_surface_stays_lost_and_a_new_one_works() {
    correct_on_both("late", |control| {
        let mut app = RenderLoop::new();
        for scenario in ["surface-lost=2", "surface-lost-at-present=2"] {
            control.set(scenario).unwrap();
            assert_eq!(app.frames(2), [Code::SUCCESS, Code::ERROR_SURFACE_LOST_KHR]);
            assert_eq!(app.capabilities().err(), Some(Code::ERROR_SURFACE_LOST_KHR));
            app.replace_surface();
            app.good_frames(2);
        }
    });
}

#[test]
fn a_lost_device_stays_lost_and_a_new_one_works() {
    correct_on_both("late,device-lost=3", |control| {
        let lost = Code::ERROR_DEVICE_LOST;
        let mut app = RenderLoop::new();
        assert_eq!(app.frames(4), [Code::SUCCESS, Code::SUCCESS, lost, lost]);
        assert_eq!(app.gpu.idle(), Err(lost));
        drop(app);

        let mut app = RenderLoop::new();
        app.good_frames(5);
        std::thread::scope(|scope| {
            let waiter = scope.spawn(|| app.gpu.wait(app.timeline, 99, FOREVER));
            control.lose_device();
            assert_eq!(waiter.join().unwrap(), Err(lost));
        });
        drop(app);

        control.set("device-lost=forever").unwrap();
        for _ in 0..2 {
            assert_eq!(RenderLoop::new().frame(), lost);
        }
    });
}

#[test]
fn the_nth_creation_allocation_or_submit_runs_out_of_memory() {
    correct_on_both("none", |control| {
        let gpu = Gpu::new();
        let (device, timeline) = (&gpu.device, gpu.semaphore(vk::SemaphoreType::TIMELINE));
        let allocation = vk::MemoryAllocateInfo::default().allocation_size(64);
        for n in 0..=4 {
            control.fail_nth(n);
            let results = unsafe {
                [
                    device.create_event(&Default::default(), None).map(|event| device.destroy_event(event, None)),
                    device.allocate_memory(&allocation, None).map(|memory| device.free_memory(memory, None)),
                    gpu.signal(0, timeline, u64::from(n) + 1),
                ]
            };
            assert_eq!(
                results,
                [1, 2, 3].map(|call| if call == n { Err(Code::ERROR_OUT_OF_DEVICE_MEMORY) } else { Ok(()) })
            );
            assert_eq!(control.failure_fired(), (1..=3).contains(&n));
            gpu.idle().unwrap();
            assert_eq!(gpu.wait(timeline, u64::from(n) + 1, 0).is_ok(), n != 3);
        }
    });
}

#[test]
fn a_present_that_runs_out_of_memory_can_be_repeated() {
    correct_on_both("present-out-of-memory=2", |control| {
        SKIP_VALIDATION.store(true, Ordering::Relaxed);
        let mut app = RenderLoop::new();
        assert_eq!(app.frames(2), [Code::SUCCESS, Code::ERROR_OUT_OF_DEVICE_MEMORY]);
        assert_eq!(app.present(app.indices[1]), Ok(false));
        app.good_frames(2);
        assert_eq!(control.report().presents(), 4);
    });
}

#[test]
fn a_submit_that_runs_out_of_memory_can_be_repeated() {
    correct_on_both("late,submit-out-of-memory=2", |_| {
        SKIP_VALIDATION.store(true, Ordering::Relaxed);
        let gpu = Gpu::new();
        let (between, fence) = ([(gpu.semaphore(vk::SemaphoreType::BINARY), 0)], gpu.fence());
        let commands = [gpu.record(0, |_| {})];
        gpu.submit(0, &[], &[], &between, vk::Fence::null()).unwrap();
        for expected in [Err(Code::ERROR_OUT_OF_DEVICE_MEMORY), Ok(())] {
            assert_eq!(gpu.submit(0, &between, &commands, &[], fence), expected);
        }
        unsafe { gpu.device.wait_for_fences(&[fence], true, FOREVER) }.unwrap();
    });
}

#[test]
fn creation_out_of_memory_spares_submits_and_retires_the_old_swapchain() {
    correct_on_both("none", |control| {
        let mut app = RenderLoop::new();
        app.good_frames(1);
        control.set("creation-out-of-memory=1").unwrap();
        app.gpu.submit(0, &[], &[], &[], vk::Fence::null()).unwrap();
        assert_eq!(app.rebuild(), Err(Code::ERROR_OUT_OF_DEVICE_MEMORY));
        app.rebuild().unwrap();
        app.good_frames(1);
    });
}
