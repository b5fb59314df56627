//! The swapchain image, and attachments that frames in flight share.

use vk::SampleCountFlags as Samples;

use crate::support::*;

/// Runs `body` in each mode: headless, in a window, and in a window that another family presents to.
#[track_caller]
pub fn on_each_screen(body: impl Fn(&Rig) -> Result<()>) {
    let options = |mode| options(mode).require_image_usage(ImageUsage::TRANSFER_DST).exclusive_swapchain(true);
    let modes = [Mode::Mending, Mode::Strict];
    spoiling().run(|| {
        modes.into_iter().try_for_each(|mode| Rig::on(options(mode).start_headless([4, 4])?.base(), mode, &body))
    });
    for scenarios in ["spoil,alternate-images,late", "spoil,alternate-images,late,split-families"] {
        let in_window = |mode| Rig::on(lab::window(options(mode)).base(), mode, &body);
        Lab::new().x11().chaos(scenarios).run(|| modes.into_iter().try_for_each(in_window));
    }
}

/// Draws frames two at a time, and returns a pixel of the last.
fn last_pixel(rig: &Rig, mut record: impl FnMut(&mut Recording<'_>, &SwapchainImage) -> Result<()>) -> Result<u32> {
    let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
    let mut draw = || frames.draw(|recording, image, ()| record(recording, image));
    while rig.base.presented_frames() < 5 {
        draw()?;
    }
    let screenshot = rig.base.screenshot_next_present()?;
    while screenshot.get().is_none() {
        draw()?;
    }
    Ok(u32::from_le_bytes(screenshot.get().unwrap().pixel(0, 0).unwrap()))
}

#[test]
fn transitions_take_the_swapchain_image_from_its_acquire_to_its_present() {
    on_each_screen(|rig| {
        let pixel = last_pixel(rig, |recording, image| {
            recording.transition(image.image(), Access::TRANSFER_WRITE);
            recording.clear_image(image.image(), CLEAR_RED);
            recording.transition(image.image(), Access::COLOR_ATTACHMENT);
            recording.begin_rendering(Rendering::new(&[RenderingAttachment::load(image.view())])).end();
            recording.transition(image.image(), Access::PRESENT);
            Ok(())
        })?;
        assert_eq!(pixel, RED);
        Ok(())
    });
}

#[test]
fn access_none_follows_the_last_frame_on_depth_and_multisampled_attachments() {
    on_each_screen(|rig| {
        let swapchain = rig.base.swapchain().unwrap();
        let attachment = |format, usage| {
            let image = Image::builder(format, swapchain.extent(), usage).samples(Samples::TYPE_4).build()?;
            ImageView::builder(&image).aspects(image.subresource_range().aspect_mask).build()
        };
        let color = attachment(swapchain.format(), ImageUsage::COLOR_ATTACHMENT)?;
        let depth = attachment(DEPTH_STENCIL, ImageUsage::DEPTH_STENCIL_ATTACHMENT)?;
        let pixel = last_pixel(rig, |recording, image| {
            recording.pipeline_barrier(&[
                Barrier::image(image.image(), Access::NONE, Access::COLOR_ATTACHMENT),
                Barrier::image(color.image(), Access::NONE, Access::COLOR_ATTACHMENT),
            ]);
            recording.pipeline_barrier(&[Barrier::image(
                depth.image(),
                Access::NONE,
                Access::DEPTH_STENCIL_ATTACHMENT,
            )]);
            let colors = [RenderingAttachment::clear(&color, CLEAR_GREEN).resolve(image.view()).discard()];
            recording
                .begin_rendering(Rendering::new(&colors).depth_stencil(RenderingAttachment::clear(&depth, Clear::FAR)))
                .end();
            recording.pipeline_barrier(&[Barrier::image(image.image(), Access::COLOR_ATTACHMENT, Access::PRESENT)]);
            Ok(())
        })?;
        assert_eq!(pixel, GREEN);
        Ok(())
    });
}

#[test]
fn access_none_does_so_in_a_subpass_dependency_too() {
    in_each_mode(spoiling(), |rig| {
        let usage = ImageUsage::DEPTH_STENCIL_ATTACHMENT;
        let depth = Image::builder(DEPTH_STENCIL, [4, 4], usage).samples(Samples::TYPE_4).build()?;
        let color = Image::builder(RGBA, [4, 4], ImageUsage::COLOR_ATTACHMENT).samples(Samples::TYPE_4).build()?;
        let resolved = new_image("resolved");
        let drawn = Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT);
        let render_pass = RenderPass::builder()
            .attachment(Attachment::new(RGBA, Layout::COLOR_ATTACHMENT_OPTIMAL).samples(Samples::TYPE_4))
            .attachment(
                Attachment::new(DEPTH_STENCIL, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL).samples(Samples::TYPE_4),
            )
            .attachment(
                Attachment::new(RGBA, Layout::COLOR_ATTACHMENT_OPTIMAL).load_op(vk::AttachmentLoadOp::DONT_CARE),
            )
            .subpass(Subpass::new().resolved_color(0, 2).depth_stencil(1))
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::NONE, drawn))
            .build()?;
        let views = [&color, &depth, &resolved]
            .map(|image| ImageView::builder(image).aspects(image.subresource_range().aspect_mask).build().unwrap());
        let framebuffer = Framebuffer::new(&render_pass, &views.each_ref())?;
        for value in [CLEAR_RED, CLEAR_RED, CLEAR_GREEN] {
            let frame =
                |recording: &mut Recording<'_>| recording.begin_render_pass(&framebuffer, &[value, Clear::FAR]).end();
            assert_eq!(barriers_in(|| rig.submit(frame))?, [0; 4]);
        }
        assert_eq!(rig.pixels(&resolved)?, [GREEN; 16]);
        Ok(())
    });
}

#[test]
fn a_use_of_the_swapchain_image_that_its_semaphore_does_not_hold_back_is_caught() {
    on_each_screen(|rig| {
        let too_early = Access::new(Stage::TOP_OF_PIPE, Flags::empty());
        let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
        let frame = |recording: &mut Recording<'_>, image: &SwapchainImage, (): &mut ()| {
            recording.pipeline_barrier(&[Barrier::image(image.image(), too_early, Access::TRANSFER_WRITE)]);
            recording.clear_image(image.image(), CLEAR_RED);
            recording.transition(image.image(), Access::PRESENT);
            Ok(())
        };
        rig.catches("semaphore", || {
            while !frames.draw(frame)? {}
            Ok(())
        });
        Ok(())
    });
}
