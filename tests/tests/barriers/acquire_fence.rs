//! An acquire that signals a fence.

use std::time::Duration;

use lab::{Triangle, refused};
use vk_chaos::Control;

use crate::frames::on_each_screen;
use crate::support::*;

fn acquire(base: &GraphicsBase, semaphore: Option<&Semaphore>, fence: &Fence) -> Result<SwapchainImage> {
    loop {
        if let Some(image) = base.swap_image_with_fence(semaphore, fence)? {
            return Ok(image);
        }
    }
}

/// Clears the image from the very first stage, which no wait for a semaphore at a later one covers.
fn clear_at_once(rig: &Rig, image: &SwapchainImage, color: Clear) -> Result<CommandBuffer> {
    rig.record(|recording| {
        let earliest = Access::new(Stage::TOP_OF_PIPE, Flags::empty());
        recording.pipeline_barrier(&[Barrier::image(image.image(), earliest, Access::TRANSFER_WRITE)]);
        recording.clear_image(image.image(), color);
        recording.transition(image.image(), Access::PRESENT);
    })
}

fn presented_pixel(base: &GraphicsBase, over: &Semaphore) -> Result<u32> {
    Ok(u32::from_le_bytes(base.present_image_with_screenshot(Some(over))?.pixel(0, 0).unwrap()))
}

#[test]
fn a_wait_on_the_fence_frees_every_stage_and_nothing_less_does() {
    on_each_screen(|rig| {
        let (base, fence, available, over) = (&rig.base, Fence::new()?, Semaphore::new()?, Semaphore::new()?);
        for semaphore in [None, Some(&available), None, None, Some(&available)] {
            let commands = clear_at_once(rig, &acquire(base, semaphore, &fence)?, CLEAR_RED)?;
            refused(rig.send(&commands), ErrorKind::InvalidState, "on the fence of `swap_image_with_fence`");
            refused(base.submit_graphics(&Submit::new().fence(&fence)), ErrorKind::InvalidState, "to an acquire");
            assert_eq!(fence.wait()?, FenceWait::Signaled);
            assert_eq!(fence.status()?, FenceStatus::Signaled);
            refused(base.swap_image_with_fence(semaphore, &fence), ErrorKind::InvalidState, "still signalled");
            fence.reset()?;
            // The same fence serves the submit too.
            base.submit_command_buffer_graphics(&commands, semaphore, Some(&over), Some(&fence))?;
            assert_eq!(presented_pixel(base, &over)?, RED);
            fence.wait_and_reset()?;
        }

        let commands = clear_at_once(rig, &acquire(base, Some(&available), &fence)?, CLEAR_RED)?;
        rig.catches("semaphore", || base.submit_command_buffer_graphics(&commands, Some(&available), None, None));
        base.present_image(None)?;
        assert_eq!(fence.wait_and_reset()?, FenceWait::Signaled);

        // The semaphore may be waited on before the fence, or after the first use.
        for is_semaphore_first in [true, false] {
            let commands = clear_at_once(rig, &acquire(base, Some(&available), &fence)?, CLEAR_GREEN)?;
            let wait = Submit::new().wait(&available, Stage::COLOR_ATTACHMENT_OUTPUT);
            if is_semaphore_first {
                base.submit_graphics(&wait)?;
            }
            fence.wait_and_reset()?;
            rig.send(&commands)?;
            base.submit_graphics(&if is_semaphore_first { Submit::new() } else { wait }.signal(&over))?;
            assert_eq!(presented_pixel(base, &over)?, GREEN);
        }
        Ok(())
    });
}

#[test]
fn the_fence_is_right_across_abandoned_frames_rebuilds_and_drops() {
    on_each_screen(|rig| {
        let (base, fence, over) = (&rig.base, Fence::new()?, Semaphore::new()?);
        let first = acquire(base, None, &fence)?;
        assert_eq!(acquire(base, None, &fence)?.index(), first.index());
        fence.wait_and_reset()?;
        rig.send(&clear_at_once(rig, &first, CLEAR_RED)?)?;

        // Left once more, with work in flight, which the next fence must cover.
        let commands = clear_at_once(rig, &acquire(base, None, &fence)?, CLEAR_GREEN)?;
        refused(rig.send(&commands), ErrorKind::InvalidState, "no submit has waited");
        lab::wait_until("the image is available", || fence.status().unwrap() == FenceStatus::Signaled);
        fence.reset()?;
        base.submit_command_buffer_graphics(&commands, None, Some(&over), None)?;
        assert_eq!(presented_pixel(base, &over)?, GREEN);

        // The fence of a frame that is over vouches for no later one.
        let old = acquire(base, None, &fence)?;
        base.recreate_swapchain()?;
        let commands = clear_at_once(rig, &acquire(base, None, &Fence::new()?)?, CLEAR_RED)?;
        assert!(old.swapchain().is_retired());
        assert_eq!(fence.wait_and_reset()?, FenceWait::Signaled);
        refused(rig.send(&commands), ErrorKind::InvalidState, "no submit has waited");
        base.present_image(None)?;
        acquire(base, None, &fence).map(drop)
    });
}

/// Draws frames that wait for their image on the CPU alone.
fn draw_by_fence(base: &GraphicsBase, frames: &mut FramesInFlight, count: u32) -> Result<()> {
    let (fence, mut triangle) = (Fence::new()?, Triangle::default());
    for _ in 0..count {
        let frame = frames.next_frame()?;
        let image = acquire(base, None, &fence)?;
        assert_eq!(fence.wait_and_reset()?, FenceWait::Signaled);
        triangle.record(frame.commands, &image)?;
        base.submit_command_buffer_graphics(frame.commands, None, Some(frame.rendering_is_over), Some(frame.fence))?;
        base.present_image(Some(frame.rendering_is_over))?;
    }
    Ok(())
}

#[test]
fn frames_stay_in_flight_and_cost_no_further_submit_or_object() {
    Lab::new().x11().chaos("alternate-images,fixed-image-count=4").run(|| {
        let (window, chaos) = (lab::window(builder()), Control::attach().unwrap());
        let (base, mut frames) = (window.base(), FramesInFlight::new(3, |_| Ok(()))?);
        // Nothing finishes meanwhile, so an acquire that waited for the last frame would show.
        chaos.hold();
        draw_by_fence(base, &mut frames, 3)?;
        assert_eq!(chaos.report().peak_submits_in_flight(), 3);
        chaos.release();
        draw_by_fence(base, &mut frames, 20)?;
        let before = chaos.report();
        draw_by_fence(base, &mut frames, 20)?;
        let after = chaos.report();
        assert_eq!(after.calls("vkQueueSubmit") - before.calls("vkQueueSubmit"), 20);
        assert_eq!(after.created("Semaphore"), before.created("Semaphore"));
        assert_eq!(after.live("Fence"), before.live("Fence"));

        // An image that is still being shown is not available.
        chaos.hold();
        let fence = Fence::new()?;
        for _ in 0..4 {
            acquire(base, None, &fence)?;
            base.present_image(None)?;
        }
        acquire(base, None, &fence)?;
        assert_eq!((fence.status()?, fence.wait_timeout(Duration::ZERO)?), (FenceStatus::Pending, FenceWait::TimedOut));
        refused(fence.reset(), ErrorKind::InUse, "the acquire");
        chaos.release();
        assert_eq!(fence.wait()?, FenceWait::Signaled);
        Ok(())
    });
}

#[test]
fn faults_leave_the_fence_as_it_was_and_a_late_driver_hangs_nothing() {
    for scenarios in [
        "random-images,late=1,acquire-out-of-date=bursts,acquire-timeout=every-7,surface-lost=9,no-maintenance1",
        "late-acquire-fences,alternate-images,present-out-of-date=every-5",
    ] {
        Lab::new().x11().chaos(scenarios).run(|| {
            let window = lab::window(builder());
            draw_by_fence(window.base(), &mut FramesInFlight::new(2, |_| Ok(()))?, 16)
        });
    }
}
