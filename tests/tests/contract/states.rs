//! The states of fences, semaphores, command buffers and acquired images.

use std::time::Duration;

use lab::{Lab, Triangle, builder, refused};
use vk_base::ErrorKind::*;
use vk_base::vk::PipelineStageFlags as Stage;
use vk_base::*;
use vk_chaos::Control;

/// Runs `body` in a window, on separate families, with a driver whose completion it can hold back.
fn check(body: fn(&GraphicsBase, &Control, &CommandPool) -> Result<()>) {
    Lab::new().x11().chaos("split-families").run(|| {
        let window = lab::window(builder().exclusive_swapchain(true).prefer_dedicated_compute_queue(true));
        body(window.base(), &Control::attach().unwrap(), &CommandPool::new(window.base().queue_family_graphics())?)?;
        Triangle::default().assert_draws(&mut FramesInFlight::new(1, |_| Ok(()))?);
        Ok(())
    });
}

#[test]
fn fences() {
    check(|base, chaos, _| {
        let fence = Fence::signaled()?.named("frame");
        let submit = || base.submit_graphics(&Submit::new().fence(&fence));
        refused(submit(), InvalidState, "the fence \"frame\" is still signalled");
        assert_eq!((fence.status()?, fence.wait_and_reset()?), (FenceStatus::Signaled, FenceWait::Signaled));
        assert_eq!((fence.status()?, fence.wait()?), (FenceStatus::Unsignaled, FenceWait::NothingPending));
        chaos.hold();
        submit()?;
        assert_eq!(
            (fence.status()?, fence.wait_timeout(Duration::from_millis(1))?),
            (FenceStatus::Pending, FenceWait::TimedOut)
        );
        refused(submit(), InvalidState, "running");
        refused(fence.reset(), InUse, "has not finished");
        chaos.release();
        assert_eq!((fence.wait_timeout(Duration::MAX)?, fence.status()?), (FenceWait::Signaled, FenceStatus::Signaled));
        Ok(())
    });
}

#[test]
fn semaphores() {
    check(|base, _, _| {
        let (semaphore, fence) = (Semaphore::new()?, Fence::new()?);
        let (wait, signal) = (Submit::new().wait(&semaphore, Stage::ALL_COMMANDS), Submit::new().signal(&semaphore));
        refused(base.submit_graphics(&wait.clone().fence(&fence)), InvalidState, "would never end");
        refused(base.submit_graphics(&signal.clone().signal(&semaphore)), InvalidState, "already signalled");
        assert!(!semaphore.is_signaled() && fence.status()? == FenceStatus::Unsignaled);
        base.submit_graphics(&signal)?;
        assert!(semaphore.raw().is_some());
        refused(base.submit_graphics(&signal), InvalidState, "states.rs");
        refused(base.swap_image(&semaphore), InvalidState, "already signalled");
        refused(base.submit_graphics(&wait.clone().wait(&semaphore, Stage::TRANSFER)), InvalidState, "would never end");
        refused(
            base.submit_compute(&Submit::new().wait(&semaphore, Stage::FRAGMENT_SHADER)),
            InvalidArgument,
            "no stage FRAGMENT_SHADER",
        );
        refused(base.submit_graphics(&Submit::new().wait(&semaphore, Stage::HOST)), InvalidArgument, "HOST");
        refused(base.submit_graphics(&Submit::new().wait(&semaphore, Stage::empty())), InvalidArgument, "empty");
        base.submit_compute(&wait.clone().signal(&semaphore))?;
        base.submit_presentation(&wait)
    });
}

#[test]
fn timeline_semaphores() {
    check(|base, chaos, _| {
        let timeline = TimelineSemaphore::new(5)?;
        let wait = |value| base.submit_graphics(&Submit::new().wait_timeline(&timeline, value, Stage::ALL_COMMANDS));
        refused(timeline.signal(5), InvalidArgument, "not above 5");
        refused(timeline.wait(6), InvalidState, "might never end");
        refused(wait(6), InvalidState, "might never end");
        refused(
            base.submit_compute(&Submit::new().signal_timeline(&timeline, 6).signal_timeline(&timeline, 7)),
            InvalidArgument,
            "twice",
        );
        assert!(!timeline.wait_timeout(6, Duration::from_millis(1))?);
        timeline.signal(6)?;
        chaos.hold();
        base.submit_compute(&Submit::new().signal_timeline(&timeline, 8))?;
        base.submit_graphics(&Submit::new().signal_timeline(&timeline, 9))?;
        wait(7)?;
        refused(timeline.signal(10), InUse, "will signal");
        assert_eq!(timeline.value()?, 6);
        chaos.release();
        timeline.wait(9)?;
        std::thread::scope(|scope| {
            scope.spawn(|| timeline.signal(10).unwrap());
            assert!(timeline.wait_timeout(10, Duration::from_secs(60)).unwrap());
        });
        Ok(())
    });
}

#[test]
fn command_buffers_and_pools() {
    check(|base, chaos, pool| {
        let (mut commands, mut secondary) = (pool.allocate()?.named("work"), pool.allocate_secondary()?);
        let submit = |commands: &CommandBuffer| base.submit_graphics(&Submit::new().commands(commands));
        refused(CommandPool::new(99), InvalidArgument, "family 99");
        refused(submit(&commands), InvalidState, "\"work\" holds no finished recording");
        drop(commands.begin()?);
        refused(submit(&commands), InvalidState, "no finished recording");
        std::mem::forget(commands.begin()?);
        refused(submit(&commands), InvalidState, "no finished recording");
        refused(pool.reset(), InUse, "has not ended");
        secondary.begin()?.end()?;
        refused(submit(&secondary), InvalidArgument, "SECONDARY");

        commands.begin()?.end()?;
        refused(
            base.submit_compute(&Submit::new().commands(&commands)),
            InvalidArgument,
            "is for queue family 0, not 2",
        );
        refused(base.submit_graphics(&Submit::new().commands(&commands).commands(&commands)), InUse, "twice");
        submit(&commands)?;
        base.wait_idle()?;
        refused(submit(&commands), InvalidState, "one submit");

        commands.begin_with(CommandUsage::Reusable)?.end()?;
        chaos.hold();
        submit(&commands)?;
        assert!(commands.is_pending()?);
        refused(submit(&commands), InUse, "twice at once");
        refused(commands.begin().map(drop), InUse, "still running");
        refused(commands.reset(), InUse, "still running");
        refused(pool.reset(), InUse, "still running");
        chaos.release();
        base.wait_idle()?;
        submit(&commands)?;
        base.wait_idle()?;
        pool.reset().and(pool.trim())?;
        refused(submit(&commands), InvalidState, "reset");

        commands.begin_with(CommandUsage::Simultaneous)?.end()?;
        base.submit_graphics(&Submit::new().commands(&commands).commands(&commands)).and(submit(&commands))?;
        base.wait_idle().and(commands.reset())?;
        refused(submit(&commands), InvalidState, "no finished recording");
        Ok(())
    });
}

#[test]
fn acquired_images_and_their_ownership() {
    check(|base, _, pool| {
        let (mut triangle, available, idle) = (Triangle::default(), Semaphore::new()?, Semaphore::new()?);
        let (mut commands, mut acquire) =
            (pool.allocate()?, CommandPool::new(base.queue_family_presentation())?.allocate()?);
        let mut compute = CommandPool::new(base.queue_family_compute())?.allocate()?;
        let transfer = |commands: &mut CommandBuffer| {
            let mut recording = commands.begin()?;
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()
        };
        let submit = |commands: &CommandBuffer, wait| base.submit_command_buffer_graphics(commands, wait, None, None);
        refused(base.present_image(None), InvalidState, "no swapchain image is acquired");
        refused(transfer(&mut commands), InvalidState, "no swapchain image is acquired");

        let image = base.swap_image(&available)?.unwrap();
        triangle.record(&mut commands, &image)?;
        refused(submit(&commands, None), InvalidState, "no submit has waited for it");
        refused(base.present_image(Some(&idle)), InvalidState, "would never end");
        refused(base.present(&[&available, &available]), InvalidState, "would never end");
        refused(transfer(&mut compute), InvalidArgument, "neither family");
        transfer(&mut acquire)?;
        refused(
            base.submit_command_buffer_presentation(&acquire, Some(&available), None, None),
            InvalidState,
            "no matching release",
        );
        let mut release = pool.allocate()?;
        transfer(&mut release)?;
        submit(&release, Some(&available))?;
        refused(submit(&commands, None), InvalidState, "after its release");
        base.present_image(None)?;
        refused(base.present_image(None), InvalidState, "no swapchain image is acquired");
        refused(submit(&commands, None), InvalidState, "not the acquired one");

        let render_pass = RenderPass::for_screen(image.format())?;
        base.recreate_swapchain()?;
        refused(submit(&commands, None), Retired, "rebuilt");
        refused(triangle.record(&mut commands, &image), Retired, "rebuilt");
        refused(Framebuffer::new(&render_pass, &[image.view()]), Retired, "SwapchainFramebuffers");
        refused(ImageView::new(image.image()), Retired, "rebuilt");
        Ok(())
    });
}

#[test]
fn a_pass_that_was_forgotten_is_still_open() {
    check(|base, _, pool| {
        let (image, mut commands) = (base.swap_image(&Semaphore::new()?)?.unwrap(), pool.allocate()?);
        let framebuffer = Framebuffer::new(&RenderPass::for_screen(image.format())?, &[image.view()])?;
        for records_more in [false, true] {
            let mut recording = commands.begin()?;
            std::mem::forget(recording.begin_render_pass(&framebuffer, &[Clear::BLACK]));
            if records_more {
                recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY)]);
            }
            refused(recording.end(), InvalidState, "still open");
        }
        Ok(())
    });
}

/// A driver may signal the program's timeline a moment before the library's own.
#[test]
fn a_timeline_value_vouches_for_its_submit() {
    // The layer's own bookkeeping would close the gap that this looks for.
    Lab::new().without_layer().run(|| {
        let guard = lab::headless();
        let (pool, timeline) = (CommandPool::new(guard.base().queue_family_graphics())?, TimelineSemaphore::new(1)?);
        let mut buffers = [pool.allocate()?, pool.allocate()?];
        for frame in 2..3000_u64 {
            timeline.wait(frame - 2)?;
            let commands = &mut buffers[frame as usize % 2];
            commands.begin()?.end()?;
            guard.base().submit_graphics(&Submit::new().commands(commands).signal_timeline(&timeline, frame))?;
        }
        Ok(())
    });
}
