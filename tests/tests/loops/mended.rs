//! Other shapes of loop, and the gaps in them that the library fills.

use lab::{Lab, Picture, Triangle, assert_triangle, builder};
use vk_base::*;

/// Runs `body` headless, in a window, and on separate families with shared and with exclusive images.
fn everywhere(body: fn(&GraphicsBase) -> Result<()>) {
    Lab::all_drivers().run(|| body(lab::headless().base()));
    Lab::all_drivers().x11().run(|| body(lab::window(builder()).base()));
    Lab::all_drivers().x11().chaos("split-families,random-images,late").run(|| {
        [false, true]
            .into_iter()
            .try_for_each(|is_exclusive| body(lab::window(builder().exclusive_swapchain(is_exclusive)).base()))
    });
}

#[test]
fn a_present_is_completed_whatever_the_frame_left_out() {
    everywhere(|base| {
        let (mut triangle, fence) = (Triangle::default(), Fence::new()?);
        let (available, over, other) = (Semaphore::new()?, Semaphore::new()?, Semaphore::new()?);
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        for _ in 0..3 {
            // Nothing submitted at all, with and without the acquire's semaphore.
            for wait in [None, Some(&available)] {
                base.swap_image(&available)?.unwrap();
                base.present_image(wait)?;
            }
            // No semaphore to the present; one; and two.
            for waits in [&[][..], &[&over], &[&over, &other]] {
                triangle.record(&mut commands, &base.swap_image(&available)?.unwrap())?;
                let submit =
                    Submit::new().commands(&commands).wait(&available, vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT);
                base.submit_graphics(&waits.iter().fold(submit, |submit, wait| submit.signal(wait)).fence(&fence))?;
                let pending = base.screenshot_next_present()?;
                base.present(waits)?;
                assert_triangle(&Picture::from(pending.get().unwrap()));
                assert!(!over.is_signaled() && !other.is_signaled());
                fence.wait_and_reset()?;
            }
            // An image left in a transfer layout, and released but never acquired.
            let image = base.swap_image(&available)?.unwrap();
            let mut recording = commands.begin()?;
            recording.pipeline_barrier(&[Barrier::image(image.image(), Access::NONE, Access::TRANSFER_WRITE)]);
            recording.clear_image(image.image(), Clear::Color([0.0, 1.0, 0.0, 1.0]));
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_graphics(&commands, Some(&available), Some(&over), Some(&fence))?;
            assert_eq!(base.present_image_with_screenshot(Some(&over))?.pixel(3, 3), Some([0, 255, 0, 255]));
            fence.wait_and_reset()?;
        }
        Ok(())
    });
}

#[test]
fn frames_abandoned_more_often_than_there_are_images_cost_nothing() {
    everywhere(|base| {
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        for round in 0..4 * base.swapchain_image_count() {
            let frame = frames.next_frame()?;
            let image = base.swap_image(frame.image_is_available)?.unwrap();
            assert_eq!(base.current_image_index(), Some(image.index()));
            if round % 4 > 1 {
                let mut recording = frame.commands.begin()?;
                triangle.draw(&mut recording, &image)?;
                base.cmd_transfer_image_ownership(&mut recording);
                recording.end()?;
                base.submit_command_buffer_graphics(
                    frame.commands,
                    Some(frame.image_is_available),
                    Some(frame.rendering_is_over),
                    Some(frame.fence),
                )?;
            }
            if round % 3 == 0 {
                base.recreate_swapchain()?;
            }
        }
        assert_eq!(base.presented_frames(), 0);
        triangle.assert_draws(&mut frames);
        assert_eq!(base.current_image_index(), None);
        Ok(())
    });
}

#[test]
fn buffers_recorded_once_per_image_are_resubmitted_and_follow_rebuilds() {
    everywhere(|base| {
        let (mut triangle, mut recorded, mut recordings) = (Triangle::default(), PerImage::new(), 0);
        let (pool, available, over) =
            (CommandPool::new(base.queue_family_graphics())?, Semaphore::new()?, Semaphore::new()?);
        for frame in 0..24 {
            let image = base.swap_image(&available)?.unwrap();
            let commands = recorded.get(&image, |image| {
                let mut commands = pool.allocate()?;
                let mut recording = commands.begin_with(CommandUsage::Simultaneous)?;
                triangle.draw(&mut recording, image)?;
                recordings += 1;
                recording.end().map(|()| commands)
            })?;
            base.submit_command_buffer_graphics(commands, Some(&available), Some(&over), None)?;
            if frame % 12 == 11 {
                assert_triangle(&Picture::from(&base.present_image_with_screenshot(Some(&over))?));
                base.recreate_swapchain()?;
            } else {
                base.present_image(Some(&over))?;
            }
        }
        assert!((2..=2 * base.swapchain_image_count()).contains(&recordings), "{recordings}");
        Ok(())
    });
}

#[test]
fn the_present_mode_and_the_format_change_while_running() {
    everywhere(|base| {
        let (mut triangle, mut frames) = (Triangle::default(), FramesInFlight::new(3, |_| Ok(()))?);
        for mode in base.present_modes() {
            base.set_present_mode(mode)?;
            triangle.present(&mut frames, 3)?;
            assert_eq!(base.swapchain().unwrap().present_mode(), mode);
        }
        assert!(base.surface_formats().len() > 1);
        for format in base.surface_formats() {
            base.set_surface_format(format.format, format.color_space)?;
            triangle.assert_draws(&mut frames);
            assert_eq!(base.surface_format(), format);
        }
        lab::refused(
            base.set_surface_format(vk::Format::R8_UINT, Default::default()),
            ErrorKind::Unsupported,
            "R8_UINT",
        );
        Ok(())
    });
}

#[test]
fn headless_needs_no_surface_extension_and_can_be_resized() {
    Lab::all_drivers().run(|| {
        let guard = lab::headless();
        let (base, mut triangle, mut frames) = (guard.base(), Triangle::default(), FramesInFlight::new(2, |_| Ok(()))?);
        assert!(
            !base.has_instance_extension(ash::khr::surface::NAME)
                && !base.has_device_extension(ash::khr::swapchain::NAME)
        );
        base.resize([0, 9]);
        assert!(!frames.draw(|_, _, ()| unreachable!())?);
        base.resize([33, 47]);
        assert_eq!(triangle.assert_draws(&mut frames).extent(), [33, 47]);
        Ok(())
    });
}
