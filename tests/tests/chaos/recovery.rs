//! Faults that a test switches on at a moment of its choosing.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use lab::{Lab, Triangle, builder, refused};
use vk_base::*;
use vk_chaos::Control;

#[test]
fn with_no_area_there_is_no_image_and_no_spinning_and_the_next_call_with_one_draws() {
    Lab::new().x11().chaos("none").run(|| {
        let (window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (base, mut triangle, mut frames) =
            (window.base(), Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        for none in [[0, 0], [50, 0]] {
            triangle.present(&mut frames, 2)?;
            chaos.set_extent(none);
            let (available, started) = (Semaphore::new()?, Instant::now());
            for _ in 0..5 {
                assert!(base.swap_image(&available)?.is_none() && !available.is_signaled());
            }
            assert!(started.elapsed() > Duration::from_millis(50), "it does not pause");
            // One call pauses for 16 ms, so drawing in the very next one is well within 100 ms.
            chaos.set_extent([70, 50]);
            assert_eq!(base.swap_image(&available)?.unwrap().extent(), [70, 50]);
            triangle.assert_draws(&mut frames);
        }
        Ok(())
    });
}

#[test]
fn a_rebuild_that_keeps_failing_becomes_an_error_and_can_still_recover() {
    Lab::new().x11().chaos("none").run(|| {
        let (window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        triangle.present(&mut frames, 2)?;
        let old = window.base().swapchain().unwrap();
        chaos.set("swapchain-fails=forever").unwrap();
        window.base().recreate_swapchain()?;
        assert!(old.is_retired() && window.base().swapchain().is_none());
        refused(triangle.present(&mut frames, 1), ErrorKind::Driver, "INITIALIZATION_FAILED");
        chaos.set("swapchain-fails=off").unwrap();
        triangle.assert_draws(&mut frames);
        Ok(())
    });
}

#[test]
fn held_work_keeps_everything_that_it_needs() {
    for scenario in ["alternate-images", "alternate-images,no-maintenance1,split-families"] {
        Lab::new().x11().chaos(&format!("{scenario},fixed-image-count=4")).run(|| {
            let (window, chaos) = (lab::window(builder()), Control::attach().unwrap());
            let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(4, |_| Ok(()))?);
            chaos.hold();
            for _ in 0..3 {
                triangle.present(&mut frames, 1)?;
                window.base().recreate_swapchain()?;
            }
            drop((triangle, frames));
            assert_eq!((chaos.report().live("Swapchain"), chaos.report().live("Framebuffer")), (4, 3));
            chaos.release();
            Triangle::default().present(&mut FramesInFlight::new(1, |_| Ok(()))?, 12)?;
            window.base().wait_idle()?;
            assert_eq!((chaos.report().live("Swapchain"), chaos.report().live("Framebuffer")), (1, 0));
            Ok(())
        });
    }
}

#[test]
fn a_lost_device_fails_each_call_and_recreating_it_runs_the_callbacks() {
    Lab::new().x11().chaos("late,split-families").run(|| {
        let (window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (base, mut triangle, mut frames) =
            (window.base(), Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        let (fence, semaphore, pool) =
            (Fence::new()?, Semaphore::new()?, CommandPool::new(base.queue_family_graphics())?);
        let (mut commands, buffer) =
            (pool.allocate()?, Buffer::from_data(vk::BufferUsageFlags::VERTEX_BUFFER, &[1_u8])?);
        let heard = Arc::new(Mutex::new(String::new()));
        let note = |letter| {
            let heard = heard.clone();
            move |_: &GraphicsBase| {
                heard.lock().unwrap().push(letter);
                Ok(())
            }
        };
        base.add_callback_create_swapchain(note('S'));
        base.add_callback_destroy_swapchain(note('s'));
        base.add_callback_create_device(note('D'));
        base.add_callback_destroy_device(note('d'));
        triangle.present(&mut frames, 3)?;
        base.swap_image(&semaphore)?.unwrap();
        chaos.lose_device();

        let mut each_call = |kind| {
            refused(fence.wait_and_reset(), kind, "device");
            refused(fence.status(), kind, "device");
            refused(commands.begin().map(drop), kind, "device");
            refused(pool.allocate(), kind, "device");
            refused(buffer.write(0, &[2_u8]), kind, "device");
            refused(base.swap_image(&semaphore), kind, "device");
            refused(base.submit_graphics(&Submit::new().fence(&fence)), kind, "device");
        };
        refused(base.submit_graphics(&Submit::new()), ErrorKind::DeviceLost, "recreate_device");
        each_call(ErrorKind::DeviceLost);
        for outcome in [base.present_image(None), base.wait_idle(), base.recreate_swapchain(), Fence::new().map(drop)] {
            refused(outcome, ErrorKind::DeviceLost, "recreate_device");
        }
        base.recreate_device()?;
        each_call(ErrorKind::Retired);
        triangle.assert_draws(&mut FramesInFlight::new(2, |_| Ok(()))?);
        drop(window);
        assert_eq!(*heard.lock().unwrap(), "sdDSsd");
        Ok(())
    });
}

#[test]
fn the_device_may_be_lost_before_any_call_of_a_frame_and_its_replacement_may_fail() {
    Lab::new().x11().chaos("late=1,split-families").run(|| {
        let (window, chaos) = (lab::window(builder().exclusive_swapchain(true)), Control::attach().unwrap());
        let base = window.base();
        for lost_before in 0..5 {
            let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
            triangle.present(&mut frames, 2)?;
            let at = |step| (step == lost_before).then(|| chaos.lose_device());
            let mut frame = || {
                at(0);
                let frame = frames.next_frame()?;
                at(1);
                let image = base.swap_image(frame.image_is_available)?.unwrap();
                triangle.record(frame.commands, &image)?;
                at(2);
                base.submit_command_buffer_graphics(
                    frame.commands,
                    Some(frame.image_is_available),
                    None,
                    Some(frame.fence),
                )?;
                at(3);
                base.present_image(None)?;
                at(4);
                frame.fence.wait().and(base.recreate_swapchain())
            };
            refused(frame(), ErrorKind::DeviceLost, "recreate_device");
            chaos.set("creation-out-of-memory=forever").unwrap();
            refused(base.recreate_device(), ErrorKind::OutOfMemory, "recreate the device");
            refused(Fence::new(), ErrorKind::DeviceLost, "recreate_device");
            chaos.set("creation-out-of-memory=off").unwrap();
            base.recreate_device()?;
        }
        Triangle::default().assert_draws(&mut FramesInFlight::new(2, |_| Ok(()))?);
        Ok(())
    });
}
