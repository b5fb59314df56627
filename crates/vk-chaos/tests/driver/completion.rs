//! Late and held completion, and made-up queues that must not block each other.

use crate::gpu::{FOREVER, Gpu, MILLISECOND};
use crate::lab::correct_on_both;
use crate::render_loop::RenderLoop;
use ash::vk::{self, SemaphoreType};
use std::time::{Duration, Instant};

#[test]
fn held_work_shows_through_no_fence_or_semaphore() {
    correct_on_both("split-families", |control| {
        let mut app = RenderLoop::new();
        app.good_frames(1);
        app.gpu.idle().unwrap();
        control.hold();
        let (submit_fence, present_fence) = (app.gpu.fence(), app.gpu.fence());
        app.present_fence = Some(present_fence);
        app.good_frames(1);
        let (gpu, device) = (&app.gpu, &app.gpu.device);
        gpu.submit(2, &[], &[], &[], submit_fence).unwrap();
        let fences = &[submit_fence, present_fence][..1 + usize::from(gpu.has_present_fences)];

        assert_eq!(gpu.wait(app.timeline, 2, 20 * MILLISECOND), Err(vk::Result::TIMEOUT));
        unsafe {
            assert_eq!(device.get_semaphore_counter_value(app.timeline), Ok(1));
            assert_eq!(device.wait_for_fences(fences, false, 5 * MILLISECOND), Err(vk::Result::TIMEOUT));
            fences.iter().for_each(|&fence| assert_eq!(device.get_fence_status(fence), Ok(false)));
            control.release();
            device.wait_for_fences(fences, true, FOREVER).unwrap();
            assert_eq!(device.get_semaphore_counter_value(app.timeline), Ok(2));
        }
    });
}

#[test]
fn late_work_takes_its_time_by_every_kind_of_wait() {
    correct_on_both("late=40", |control| {
        let gpu = Gpu::new();
        let (timeline, fence) = (gpu.semaphore(SemaphoreType::TIMELINE), gpu.fence());
        let waits: [&dyn Fn() -> Result<(), vk::Result>; 5] = [
            &|| unsafe { gpu.device.wait_for_fences(&[fence], true, FOREVER) },
            &|| gpu.wait(timeline, 2, FOREVER),
            &|| unsafe { gpu.device.queue_wait_idle(gpu.queues[0]) },
            &|| gpu.idle(),
            &|| {
                control
                    .set("late=off,hold=40")
                    .map(|()| gpu.signal(0, timeline, 9).and(gpu.wait(timeline, 9, FOREVER)))
                    .unwrap()
            },
        ];
        for (value, wait) in (1..).zip(waits) {
            let start = Instant::now();
            gpu.submit(0, &[], &[], &[(timeline, value)], if value == 1 { fence } else { vk::Fence::null() }).unwrap();
            wait().unwrap();
            assert!(start.elapsed() >= Duration::from_millis(30), "wait {value}");
        }
    });
}

#[test]
fn a_queue_that_waits_before_the_signal_blocks_no_other() {
    correct_on_both("split-families,late", |_| {
        let mut app = RenderLoop::new();
        app.good_frames(1);
        let [from_host, from_queue, done] = [(); 3].map(|()| app.gpu.semaphore(SemaphoreType::TIMELINE));
        let fence = app.gpu.fence();
        app.gpu.submit(2, &[(from_host, 1)], &[], &[(done, 1)], vk::Fence::null()).unwrap();
        let [wait, signal] = [(from_queue, 1), (done, 2)].map(|(semaphore, value)| {
            [vk::SemaphoreSubmitInfo::default()
                .semaphore(semaphore)
                .value(value)
                .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)]
        });
        let info = vk::SubmitInfo2::default().wait_semaphore_infos(&wait).signal_semaphore_infos(&signal);
        unsafe { app.gpu.device.queue_submit2(app.gpu.queues[2], &[info], fence) }.unwrap();
        app.good_frames(4);

        let gpu = &app.gpu;
        assert_eq!(gpu.wait(done, 1, MILLISECOND), Err(vk::Result::TIMEOUT));
        unsafe { gpu.device.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(from_host).value(1)) }
            .unwrap();
        gpu.wait(done, 1, FOREVER).unwrap();
        assert_eq!(gpu.wait(done, 2, MILLISECOND), Err(vk::Result::TIMEOUT));
        gpu.signal(0, from_queue, 1).unwrap();
        unsafe { gpu.device.wait_for_fences(&[fence], true, FOREVER) }.unwrap();
    });
}

#[test]
fn threads_use_their_own_queues_at_once() {
    correct_on_both("split-families,late=1", |control| {
        let gpu = &Gpu::new();
        std::thread::scope(|scope| {
            for family in 0..3 {
                scope.spawn(move || {
                    let timeline = gpu.semaphore(SemaphoreType::TIMELINE);
                    for value in 1..=50 {
                        gpu.signal(family, timeline, value).unwrap();
                        gpu.wait(timeline, value - 1, FOREVER).unwrap();
                    }
                    unsafe { gpu.device.queue_wait_idle(gpu.queues[family as usize]) }.unwrap();
                });
            }
        });
        assert_eq!([0, 1, 2].map(|family| control.report().submits(family)), [50; 3]);
    });
}
