//! What the checks remember: a slip is found however long ago the other use was, and however often it was made.

use lab::refused;
use vk_chaos::Control;

use crate::support::*;

fn draw(rig: &Rig, recording: &mut Recording<'_>, vertices: &Buffer, texture: &Image, target: &Image) {
    let mut pass = begin_drawing(recording, target);
    rig.bind_shaders(&mut pass, [Shader::Cover, Shader::TintSampled], [rig.texture(texture)]);
    pass.bind_vertex_buffer(0, vertices);
    pass.draw(3, 1, 0, 0);
}

fn draw_with(rig: &Rig, vertices: &Buffer, texture: &Image, target: &Image) -> Result<CommandBuffer> {
    rig.record(|recording| draw(rig, recording, vertices, texture, target))
}

/// White vertices and a red texture, which frames that have ended did nothing but read.
fn resting(rig: &Rig, target: &Image) -> Result<(Buffer, Image)> {
    let (vertices, texture) = (new_buffer("vertices"), new_image("texture"));
    rig.submit(|recording| {
        recording.fill_buffer(&vertices, WHITE);
        clear(recording, &texture, CLEAR_RED);
        recording.transition(&texture, Access::FRAGMENT_SAMPLED);
    })?;
    for _ in 0..3 {
        rig.base.wait_idle()?;
        rig.send(&draw_with(rig, &vertices, &texture, target)?)?;
    }
    rig.base.wait_idle()?;
    Ok((vertices, texture))
}

#[test]
fn a_write_races_with_the_last_frame_that_read_a_resting_resource() {
    in_each_mode(spoiling(), |rig| {
        let target = new_image("target");
        let (vertices, texture) = resting(rig, &target)?;
        rig.send(&draw_with(rig, &vertices, &texture, &target)?)?;
        rig.catches("\"vertices\", which the draw", || rig.submit(|recording| recording.fill_buffer(&vertices, 0)));
        assert_eq!(rig.pixels(&target)?, [RED; 16]);

        let (vertices, texture) = resting(rig, &target)?;
        rig.send(&draw_with(rig, &vertices, &texture, &target)?)?;
        let too_early =
            Barrier::image(&texture, Access::new(Stage::TOP_OF_PIPE, Flags::empty()), Access::TRANSFER_WRITE);
        rig.catches("\"texture\", which the draw", || rig.submit(|recording| recording.pipeline_barrier(&[too_early])));
        Ok(())
    });
}

#[test]
fn a_recording_of_resting_resources_is_checked_against_a_later_write() {
    in_each_mode(spoiling(), |rig| {
        let target = new_image("target");
        let (vertices, texture) = resting(rig, &target)?;
        let frame = draw_with(rig, &vertices, &texture, &target)?;
        rig.submit(|recording| recording.fill_buffer(&vertices, GREEN))?;
        if rig.catches("which the fill", || rig.send(&frame)) {
            assert_eq!(rig.pixels(&target)?, [RED & GREEN; 16]);
        }
        Ok(())
    });
}

#[test]
fn a_resting_resource_still_belongs_to_its_family() {
    in_each_mode(spoiling(), |rig| {
        let ((_, texture), out) = (resting(rig, &new_image("target"))?, new_buffer("out"));
        let sample = |recording: &mut Recording<'_>| {
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&texture), result(&out)]);
        };
        if rig.catches("belongs to family 0", || rig.submit_compute(sample)) {
            assert_eq!(rig.word(&out)?, RED);
        }
        Ok(())
    });
}

/// A slower GPU would still be running it, so only a wait of the program's own may count.
#[test]
fn a_race_is_found_although_the_earlier_submit_has_happened_to_finish() {
    in_each_mode(spoiling().only(Driver::SwiftShader), |rig| {
        let nothing = rig.record(|_| ())?;
        for round in 0..70 {
            let buffer = new_buffer("read");
            rig.submit(|recording| recording.fill_buffer(&buffer, 1))?;
            rig.base.wait_idle()?;
            rig.submit(|recording| recording.copy_buffer(&buffer, &new_buffer("out")))?;
            std::thread::sleep(std::time::Duration::from_millis(2));
            (0..round % 7).try_for_each(|_| rig.send(&nothing))?;
            rig.catches("which the copy", || rig.submit(|recording| recording.fill_buffer(&buffer, 2)));
        }
        Ok(())
    });
}

#[test]
fn an_event_that_is_set_too_early_does_not_cover_its_layout_transition() {
    in_each_mode(spoiling(), |rig| {
        for is_early in [false, true] {
            let (image, event) = (new_image("image"), Event::new()?);
            let split = |recording: &mut Recording<'_>| {
                if is_early {
                    recording.set_event(&event, Stage::TRANSFER);
                }
                clear(recording, &image, CLEAR_RED);
                if !is_early {
                    recording.set_event(&event, Stage::TRANSFER);
                }
                recording.wait_event(&event, &[Barrier::image(&image, Access::TRANSFER_WRITE, Access::TRANSFER_READ)]);
            };
            if !is_early {
                rig.submit(split)?;
            } else if !rig.catches("which the clear", || rig.submit(split)) {
                continue;
            }
            assert_eq!(rig.pixels(&image)?, [RED; 16]);
        }
        Ok(())
    });
}

#[test]
fn a_buffer_that_once_ran_empty_still_has_its_resting_reads_checked() {
    in_each_mode(spoiling(), |rig| {
        let target = new_image("target");
        let ((woken, _), (vertices, texture)) = (resting(rig, &target)?, resting(rig, &target)?);
        let mut frame = rig.record(|_| {})?;
        Control::attach().unwrap().hold();
        rig.send(&frame)?;
        rig.submit(|recording| recording.fill_buffer(&woken, 0))?;
        Control::attach().unwrap().release();
        rig.base.wait_idle()?;

        let mut recording = frame.begin()?;
        draw(rig, &mut recording, &vertices, &texture, &target);
        recording.end()?;
        rig.submit(|recording| recording.fill_buffer(&vertices, GREEN))?;
        rig.catches("which the fill", || rig.send(&frame));
        Ok(())
    });
}

#[test]
fn a_buffer_that_once_ran_empty_still_keeps_the_cpu_out() {
    spoiling().run(|| {
        Rig::headless(Mode::Strict, |rig| {
            let (chaos, input) = (Control::attach().unwrap(), staged(RED));
            let set = rig.shaders.set([source(&input), result(&new_buffer("out"))]);
            let mut frame = rig.record(|_| {})?;
            chaos.hold();
            rig.send(&frame)?;
            input.write(0, &[GREEN])?;
            chaos.release();
            rig.base.wait_idle()?;

            let mut recording = frame.begin()?;
            rig.bind_kernel(&mut recording, Shader::CopyStorage, &set);
            recording.dispatch(1, 1, 1);
            recording.end()?;
            chaos.hold();
            rig.send(&frame)?;
            let outcome = input.write(0, &[WHITE]);
            chaos.release();
            refused(outcome, ErrorKind::InUse, "may still be reading");
            Ok(())
        })
    });
}

#[test]
fn an_image_that_comes_to_rest_between_two_barriers_hides_no_read() {
    in_each_mode(spoiling(), |rig| {
        let (target, late) = (new_image("target"), new_image("late"));
        let (vertices, texture) = resting(rig, &target)?;
        rig.submit(|recording| {
            clear(recording, &late, CLEAR_RED);
            recording.transition(&late, Access::FRAGMENT_SAMPLED);
        })?;
        rig.base.wait_idle()?;
        let frame = rig.record(|recording| {
            recording.pipeline_barrier(&[Barrier::image(&late, Access::FRAGMENT_SAMPLED, Access::TRANSFER_READ)]);
            draw(rig, recording, &vertices, &texture, &target);
            rig.send(&draw_with(rig, &vertices, &late, &target).unwrap()).unwrap();
            rig.base.wait_idle().unwrap();
            recording.pipeline_barrier(&[Barrier::image(&late, Access::TRANSFER_READ, Access::FRAGMENT_SAMPLED)]);
        })?;
        rig.submit(|recording| clear(recording, &texture, CLEAR_GREEN))?;
        if rig.catches("left it in TRANSFER_DST_OPTIMAL", || rig.send(&frame)) {
            assert_eq!(rig.pixels(&target)?, [GREEN; 16]);
        }
        Ok(())
    });
}

#[test]
fn a_resting_input_attachment_is_compared_with_the_framebuffer_at_each_bind() {
    in_each_mode(spoiling(), |rig| {
        let (target, read_only) = (new_image("target"), Layout::SHADER_READ_ONLY_OPTIMAL);
        let input = Attachment::new(RGBA, read_only).load(read_only);
        let render_pass = RenderPass::builder()
            .attachment(Attachment::new(RGBA, Layout::GENERAL))
            .attachment(input)
            .subpass(Subpass::new().color(0).input(1))
            .build()?;
        let make = || -> Result<_> {
            let view = ImageView::new(&resting(rig, &target)?.1)?;
            let set = rig.shaders.set([(binding::INPUT, Descriptor::image(&view))]);
            Ok((Framebuffer::new(&render_pass, &[&ImageView::new(&target)?, &view])?, set))
        };
        let (first, second) = (make()?, make()?);
        let record = |(framebuffer, own): &(Framebuffer, DescriptorSet), next: &DescriptorSet| {
            rig.record(|recording| {
                let mut pass = recording.begin_render_pass(framebuffer, &[CLEAR_GREEN]);
                rig.bind_painter(&mut pass, rig.shaders.painter(&render_pass, [Shader::Cover, Shader::TintInput]), own);
                pass.draw(3, 1, 0, 0);
                pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &rig.shaders.layout, 0, &[next], &[]);
                pass.draw(3, 1, 0, 0);
            })
        };
        record(&first, &first.1)?;
        refused(record(&second, &first.1), ErrorKind::InvalidArgument, "is not the image at attachment 1");
        Ok(())
    });
}
