//! Driver calls that block, and fences that come late or never.

use std::time::{Duration, Instant};

use lab::{Driver, LOOPS, Lab, Triangle, assert_triangle, builder, wait_until};
use vk_base::*;
use vk_chaos::Control;

#[test]
fn a_present_that_blocks_holds_up_only_the_users_of_its_queue() {
    Lab::new().x11().chaos("split-families").run(|| {
        let (mut window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (base, mut frames) = (window.base().clone(), FramesInFlight::new(2, |_| Ok(()))?);
        let buffer = Buffer::from_data(vk::BufferUsageFlags::VERTEX_BUFFER, &[1_u8])?;
        chaos.set("present-blocks=600000").unwrap();
        let renderer = std::thread::spawn(move || Triangle::default().present(&mut frames, 2));
        wait_until("the present blocks", || chaos.report().fired("present-blocks") > 0);

        buffer.write(0, &[2_u8])?;
        drop((Buffer::from_data(vk::BufferUsageFlags::VERTEX_BUFFER, &[3_u8])?, base.memory_heaps()?));
        let fence = Fence::new()?;
        base.submit_graphics(&Submit::new().fence(&fence)).and(fence.wait())?;
        base.set_present_mode(vk::PresentModeKHR::MAILBOX)?;
        assert!(window.next_frame() && base.current_image().is_some() && chaos.report().presents() == 0);

        chaos.set("present-blocks=off").unwrap();
        renderer.join().unwrap()?;
        assert_eq!(base.swapchain().unwrap().present_mode(), vk::PresentModeKHR::MAILBOX);
        Ok(())
    });
}

#[test]
fn an_acquire_that_times_out_is_followed_by_no_pause() {
    Lab::new().x11().only(Driver::Lavapipe).chaos("acquire-timeout=forever").run(|| {
        let (window, available) = (lab::window(builder()), Semaphore::new()?);
        // With a pause of 16 ms after the 50 of the acquire, no call could ever be this quick.
        wait_until("one call is undisturbed", || {
            let started = Instant::now();
            assert!(window.base().swap_image(&available).unwrap().is_none());
            started.elapsed() < Duration::from_millis(65)
        });
        Ok(())
    });
}

#[test]
fn a_late_acquire_fence_is_not_waited_for_at_each_frame() {
    // At a second for each frame, this would outlast the lab's patience.
    Lab::new().x11().chaos("late-acquire-fences,alternate-images,present-out-of-date=every-50").each(|bench| {
        for flags in [LOOPS[0], LOOPS[2]] {
            let (picture, run) = bench.shoot("triangle", &format!("{flags} --frames 150 --size 32x32"));
            assert_triangle(&picture);
            assert!(run.report().fired("late-acquire-fences") > 100 && run.report().live_objects().is_empty());
        }
    });
    Lab::new().x11().chaos("late-acquire-fences").run(|| {
        let window = lab::window(builder());
        assert!(window.base().swap_image(&Semaphore::new()?)?.is_some(), "this frame is never presented");
        Ok(())
    });
}

#[test]
fn present_fences_that_never_come_are_waited_for_once_at_most() {
    for driver in [Driver::SwiftShader, Driver::Lavapipe25] {
        Lab::new().x11().only(driver).chaos("missing-present-fences").run(|| {
            let (_window, chaos) = (lab::window(builder()), Control::attach().unwrap());
            let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
            let mut slow_frames = 0;
            for failures in [1, 12, 12] {
                chaos.set("present-out-of-date=forever").unwrap();
                for _ in 0..failures {
                    let started = Instant::now();
                    triangle.present(&mut frames, 1)?;
                    slow_frames += u32::from(started.elapsed() >= Duration::from_secs(1));
                }
                chaos.set("present-out-of-date=off").unwrap();
                wait_until("the old swapchains are gone", || {
                    triangle.present(&mut frames, 1).unwrap();
                    chaos.report().live("Swapchain") == 1
                });
            }
            assert_eq!(chaos.report().fired("missing-present-fences"), 25);
            // One more is allowed for a busy machine. A wait for each fence would make eight or more.
            assert!(slow_frames <= 2, "{slow_frames}");
            Ok(())
        });
    }
}

#[test]
fn a_submit_that_blocks_holds_up_only_the_users_of_its_queue() {
    Lab::new().chaos("split-families").run(|| {
        let guard = builder().prefer_dedicated_compute_queue(true).start_headless([8, 8])?;
        let (base, chaos) = (guard.base().clone(), Control::attach().unwrap());
        let (mut frames, earlier) = (FramesInFlight::new(2, |_| Ok(()))?, Fence::new()?);
        let buffer = Buffer::from_data(vk::BufferUsageFlags::VERTEX_BUFFER, &[1_u8])?;
        base.submit_graphics(&Submit::new().fence(&earlier))?;
        chaos.set("submit-blocks=600000").unwrap();
        let renderer = std::thread::spawn(move || Triangle::default().present(&mut frames, 2));
        wait_until("the submit blocks", || chaos.report().fired("submit-blocks") > 0);

        buffer.write(0, &[2_u8])?;
        assert_eq!(buffer.read::<u8>(..)?, [2]);
        earlier.wait_and_reset()?;
        drop(Buffer::from_data(vk::BufferUsageFlags::VERTEX_BUFFER, &[3_u8])?);
        let mut commands = CommandPool::new(base.queue_family_compute())?.allocate()?;
        commands.begin()?.end()?;
        base.submit_command_buffer_compute(&commands, None, None, Some(&earlier))?;
        earlier.wait()?;
        base.recreate_swapchain()?;
        assert!(!renderer.is_finished() && base.presented_frames() == 0);

        chaos.set("submit-blocks=off").unwrap();
        renderer.join().unwrap()
    });
}
