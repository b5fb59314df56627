//! What the checks remember: a slip is found however long ago the other use was, and however often it was made.

use crate::support::*;

fn draw_with(rig: &Rig, vertices: &Buffer, texture: &Image, target: &Image) -> Result<CommandBuffer> {
    rig.record(|recording| {
        let mut pass = begin_drawing(recording, target);
        rig.bind_shaders(&mut pass, [Shader::Cover, Shader::TintSampled], [rig.texture(texture)]);
        pass.bind_vertex_buffer(0, vertices);
        pass.draw(3, 1, 0, 0);
    })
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
