//! Each complete `main` of the book's chapter on the render loop, ported call for call.
//!
//! The two ownership listings create their fence signalled, and swap a pool's arguments; the ports mend both slips.

use lab::{Lab, Picture, Triangle, assert_triangle, builder};
use vk_base::*;

const FRAMES: u64 = 10;

/// What every listing has around it: the window, and the commands that the chapter leaves to be filled in.
struct Page {
    triangle: Option<Triangle>,
    window: Window,
}

impl Page {
    /// The top of the loop: the close check and the sleep while iconified.
    fn goes_on(&mut self) -> bool {
        while self.window.is_minimized() {
            self.window.wait_events(None);
        }
        !self.window.should_close() && self.window.base().presented_frames() < FRAMES
    }

    fn render(&mut self, recording: &mut Recording<'_>, image: &SwapchainImage) -> Result<()> {
        self.triangle.as_mut().map_or(Ok(()), |triangle| triangle.draw(recording, image))
    }

    fn poll(&mut self) {
        self.window.poll_events();
        self.window.title_fps();
    }
}

/// Runs a listing as printed, with an empty command buffer, and then with the triangle filled in.
fn check(is_exclusive: bool, listing: fn(&GraphicsBase, &mut Page) -> Result<()>) {
    let body = || {
        for draws in [false, true] {
            let window = lab::window(builder().exclusive_swapchain(is_exclusive));
            let mut page = Page { triangle: draws.then(Triangle::default), window };
            let base = GraphicsBase::base()?;
            let first_frame = draws.then(|| base.screenshot_next_present()).transpose()?;
            listing(&base, &mut page)?;
            assert_eq!(base.presented_frames(), FRAMES);
            first_frame.inspect(|pending| assert_triangle(&Picture::from(pending.get().unwrap())));
        }
        Ok(())
    };
    Lab::all_drivers().x11().run(body);
    Lab::all_drivers().x11().chaos("split-families,random-images,late").run(body);
}

#[test]
fn fence_waited_first() {
    check(false, |base, page| {
        let fence = Fence::signaled()?;
        let (image_is_available, rendering_is_over) = (Semaphore::new()?, Semaphore::new()?);
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        while page.goes_on() {
            fence.wait_and_reset()?;
            let Some(image) = base.swap_image(&image_is_available)? else { continue };
            let mut recording = commands.begin()?;
            page.render(&mut recording, &image)?;
            recording.end()?;
            base.submit_command_buffer_graphics(
                &commands,
                Some(&image_is_available),
                Some(&rendering_is_over),
                Some(&fence),
            )?;
            base.present_image(Some(&rendering_is_over))?;
            page.poll();
        }
        Ok(())
    });
}

#[test]
fn fence_waited_last() {
    check(false, |base, page| {
        let fence = Fence::new()?;
        let (image_is_available, rendering_is_over) = (Semaphore::new()?, Semaphore::new()?);
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        while page.goes_on() {
            let Some(image) = base.swap_image(&image_is_available)? else { continue };
            let mut recording = commands.begin()?;
            page.render(&mut recording, &image)?;
            recording.end()?;
            base.submit_command_buffer_graphics(
                &commands,
                Some(&image_is_available),
                Some(&rendering_is_over),
                Some(&fence),
            )?;
            base.present_image(Some(&rendering_is_over))?;
            page.poll();
            fence.wait_and_reset()?;
        }
        Ok(())
    });
}

#[test]
fn frames_in_flight() {
    check(false, |base, page| {
        let pool = CommandPool::new(base.queue_family_graphics())?;
        let per_frame = |_| Ok((Fence::signaled()?, Semaphore::new()?, Semaphore::new()?, pool.allocate()?));
        let mut objects = (0..base.swapchain_image_count()).map(per_frame).collect::<Result<Vec<_>>>()?;
        let (count, mut index) = (objects.len(), 0);
        while page.goes_on() {
            let (fence, image_is_available, rendering_is_over, commands) = &mut objects[index];
            index = (index + 1) % count;
            fence.wait_and_reset()?;
            let Some(image) = base.swap_image(image_is_available)? else { continue };
            let mut recording = commands.begin()?;
            page.render(&mut recording, &image)?;
            recording.end()?;
            base.submit_command_buffer_graphics(
                commands,
                Some(image_is_available),
                Some(rendering_is_over),
                Some(fence),
            )?;
            base.present_image(Some(rendering_is_over))?;
            page.poll();
        }
        Ok(())
    });
}

#[test]
fn ownership_transfer_with_two_barriers_and_a_semaphore() {
    check(true, |base, page| {
        let (graphics, presentation) = (base.queue_family_graphics(), base.queue_family_presentation());
        let fence = Fence::new()?;
        let (image_is_available, rendering_is_over, ownership_is_transferred) =
            (Semaphore::new()?, Semaphore::new()?, Semaphore::new()?);
        let mut commands = CommandPool::new(graphics)?.allocate()?;
        let mut presentation_commands = CommandPool::new(presentation)?.allocate()?;
        let presentable = |stages, flags| Access::new(stages, flags).with_layout(vk::ImageLayout::PRESENT_SRC_KHR);
        let written =
            presentable(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT, vk::AccessFlags::COLOR_ATTACHMENT_WRITE);
        let [top, bottom] = [vk::PipelineStageFlags::TOP_OF_PIPE, vk::PipelineStageFlags::BOTTOM_OF_PIPE]
            .map(|stage| presentable(stage, Default::default()));
        while page.goes_on() {
            let Some(image) = base.swap_image(&image_is_available)? else { continue };
            let mut recording = commands.begin()?;
            page.render(&mut recording, &image)?;
            recording
                .pipeline_barrier(&[Barrier::image(image.image(), written, bottom).release(graphics, presentation)]);
            recording.end()?;
            base.submit_command_buffer_graphics(&commands, Some(&image_is_available), Some(&rendering_is_over), None)?;

            let mut recording = presentation_commands.begin()?;
            recording.pipeline_barrier(&[Barrier::image(image.image(), top, bottom).acquire(graphics, presentation)]);
            recording.end()?;
            base.submit_command_buffer_presentation(
                &presentation_commands,
                Some(&rendering_is_over),
                Some(&ownership_is_transferred),
                Some(&fence),
            )?;
            base.present_image(Some(&ownership_is_transferred))?;
            page.poll();
            fence.wait_and_reset()?;
        }
        Ok(())
    });
}

#[test]
fn ownership_transfer_with_one_barrier_and_no_semaphore() {
    check(true, |base, page| {
        let fence = Fence::new()?;
        let (image_is_available, ownership_is_transferred) = (Semaphore::new()?, Semaphore::new()?);
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        let mut presentation_commands = CommandPool::new(base.queue_family_presentation())?.allocate()?;
        while page.goes_on() {
            let Some(image) = base.swap_image(&image_is_available)? else { continue };
            let mut recording = commands.begin()?;
            page.render(&mut recording, &image)?;
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_graphics(&commands, Some(&image_is_available), None, None)?;

            let mut recording = presentation_commands.begin()?;
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_presentation(
                &presentation_commands,
                None,
                Some(&ownership_is_transferred),
                Some(&fence),
            )?;
            base.present_image(Some(&ownership_is_transferred))?;
            page.poll();
            fence.wait_and_reset()?;
        }
        Ok(())
    });
}
