//! What is done about each kind of slip, by default and in strict mode.

use lab::refused;

use crate::support::*;

/// A pass that has drawn, so that no barrier can go ahead of its next draw.
fn begin_and_draw<'a>(rig: &Rig, recording: &'a mut Recording<'_>, target: &Image) -> Pass<'a> {
    let mut pass = begin_drawing(recording, target);
    rig.bind_shaders(&mut pass, [Shader::Cover, Shader::Tint], []);
    pass.draw(3, 1, 0, 0);
    pass
}

fn draw_vertices(rig: &Rig, pass: &mut Pass<'_>, vertices: &Buffer) {
    rig.bind_shaders(pass, [Shader::Cover, Shader::Tint], []);
    pass.bind_vertex_buffer(0, vertices);
    pass.draw(3, 1, 0, 0);
}

#[test]
fn right_barriers_get_nothing_added_and_nothing_said() {
    in_each_mode(spoiling(), |rig| {
        let (texture, target) = (new_image("texture"), new_image("target"));
        let counts = barriers_in(|| {
            rig.submit(|recording| clear(recording, &texture, CLEAR_RED))?;
            rig.submit(|recording| {
                recording.pipeline_barrier(&[Barrier::image(
                    &texture,
                    Access::TRANSFER_WRITE,
                    Access::FRAGMENT_SAMPLED,
                )]);
                rig.draw_texture(&mut begin_drawing(recording, &target), &texture);
            })
        })?;
        assert_eq!(counts, [3, 0, 0, 3]);
        assert_eq!(rig.pixels(&target)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn a_wrong_layout_order_or_owner_is_mended_where_a_barrier_can_go() {
    in_each_mode(spoiling(), |rig| {
        let (image, out) = (new_image("image"), new_buffer("out"));
        let sample = |recording: &mut Recording<'_>| {
            clear(recording, &image, CLEAR_RED);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&out)]);
        };
        if rig.catches("left it in TRANSFER_DST_OPTIMAL", || rig.submit(sample)) {
            assert_eq!(rig.word(&out)?, RED);
        }

        let counter = new_buffer("counter");
        let count = |recording: &mut Recording<'_>| {
            recording.fill_buffer(&counter, 1);
            rig.dispatch(recording, Shader::Count, [result(&counter)]);
        };
        if rig.catches("with no barrier between them", || rig.submit(count)) {
            assert_eq!(rig.word(&counter)?, 2);
        }

        let owned = new_buffer("owned");
        rig.submit(|recording| recording.fill_buffer(&owned, 1))?;
        rig.base.wait_idle()?;
        let count = |recording: &mut Recording<'_>| rig.dispatch(recording, Shader::Count, [result(&owned)]);
        if rig.catches("belongs to family 0", || rig.submit_compute(count)) {
            assert_eq!(rig.word(&owned)?, 2);
        }
        Ok(())
    });
}

#[test]
fn a_slip_in_a_pass_that_an_earlier_submit_left_is_mended_ahead_of_the_command_buffer() {
    in_each_mode(spoiling(), |rig| {
        let (texture, vertices, target) = (new_image("texture"), new_buffer("vertices"), new_image("target"));
        rig.submit(|recording| clear(recording, &texture, CLEAR_RED))?;
        let sample =
            rig.record(|recording| rig.draw_texture(&mut begin_and_draw(rig, recording, &target), &texture))?;
        if rig.catches("left it in TRANSFER_DST_OPTIMAL", || rig.send(&sample)) {
            assert_eq!(rig.pixels(&target)?, [RED; 16]);
        }

        rig.submit(|recording| recording.fill_buffer(&vertices, GREEN))?;
        let fetch =
            rig.record(|recording| draw_vertices(rig, &mut begin_and_draw(rig, recording, &target), &vertices))?;
        if rig.catches("which the fill", || rig.send(&fetch)) {
            assert_eq!(rig.pixels(&target)?, [GREEN; 16]);
        }
        Ok(())
    });
}

#[test]
fn a_slip_of_the_same_recording_is_mended_until_the_pass_has_drawn() {
    in_each_mode(spoiling(), |rig| {
        let (texture, vertices, target) = (new_image("texture"), new_buffer("vertices"), new_image("target"));
        let sample = |recording: &mut Recording<'_>| {
            clear(recording, &texture, CLEAR_RED);
            rig.draw_texture(&mut begin_drawing(recording, &target), &texture);
        };
        if rig.catches("left it in TRANSFER_DST_OPTIMAL", || rig.submit(sample)) {
            assert_eq!(rig.pixels(&target)?, [RED; 16]);
        }
        let fetch = |recording: &mut Recording<'_>| {
            recording.fill_buffer(&vertices, RED);
            draw_vertices(rig, &mut begin_drawing(recording, &target), &vertices);
        };
        if rig.catches("which the fill", || rig.submit(fetch)) {
            assert_eq!(rig.pixels(&target)?, [RED; 16]);
        }
        Ok(())
    });
}

#[test]
fn after_that_a_wrong_layout_is_an_error() {
    in_each_mode(spoiling(), |rig| {
        let (texture, target) = (new_image("texture"), new_image("target"));
        let outcome = rig.submit(|recording| {
            clear(recording, &texture, CLEAR_RED);
            rig.draw_texture(&mut begin_and_draw(rig, recording, &target), &texture);
        });
        refused(outcome, ErrorKind::Synchronization, "left it in TRANSFER_DST_OPTIMAL");
        Ok(())
    });
}

#[test]
fn after_that_a_race_is_a_warning() {
    let race = |rig: &Rig| {
        let (vertices, target) = (new_buffer("vertices"), new_image("target"));
        let fetch = |recording: &mut Recording<'_>| {
            recording.fill_buffer(&vertices, RED);
            draw_vertices(rig, &mut begin_and_draw(rig, recording, &target), &vertices);
        };
        rig.catches("which the fill", || rig.submit(fetch));
        Ok(())
    };
    spoiling().run(|| Rig::headless(Mode::Strict, race));
    for finished in spoiling().run_unchecked(|| Rig::headless(Mode::Mending, race)) {
        let (output, messages) = (&finished.output, finished.messages());
        assert!(finished.status.success() && warnings_in(output)[0].contains("No barrier could be added"), "{output}");
        assert!(matches!(messages[..], [race] if race.contains("SYNC-HAZARD-READ-AFTER-WRITE")), "{output}");
    }
}

#[test]
fn reading_undefined_contents_is_a_warning() {
    in_each_mode(spoiling(), |rig| {
        let sample = |image: &Image| {
            rig.submit(|recording| {
                recording.transition(image, Access::COMPUTE_SAMPLED);
                rig.dispatch(recording, Shader::CopySampled, [rig.texture(image), result(&new_buffer("out"))]);
            })
        };
        rig.catches("contents are undefined", || sample(&new_image("never written")));

        let discarded = new_image("discarded");
        rig.submit(|recording| {
            clear(recording, &discarded, CLEAR_RED);
            recording.pipeline_barrier(&[Barrier::image(&discarded, Access::NONE, Access::COMPUTE_SAMPLED)]);
        })?;
        rig.catches("contents are undefined", || sample(&discarded));

        let view = ImageView::new(&new_image("not stored"))?;
        rig.submit(|recording| {
            recording.transition(view.image(), Access::COLOR_ATTACHMENT);
            recording.begin_rendering(Rendering::new(&[RenderingAttachment::clear(&view, CLEAR_RED).discard()])).end();
        })?;
        rig.catches("contents are undefined", || sample(view.image()));
        Ok(())
    });
}

#[test]
fn a_warning_is_logged_once_for_its_line_and_counted_each_time() {
    let body = |rig: &Rig| {
        let counter = new_buffer("counter");
        rig.submit(|recording| recording.fill_buffer(&counter, 0))?;
        let resubmitted = rig.record(|recording| rig.dispatch(recording, Shader::Count, [result(&counter)]))?;
        assert_eq!(rig.count_warnings(|| (0..3).try_for_each(|_| rig.send(&resubmitted)))?, 3);
        let repeat = |recording: &mut Recording<'_>| {
            (0..4).for_each(|_| rig.dispatch(recording, Shader::Count, [result(&counter)]));
        };
        assert_eq!(rig.count_warnings(|| rig.submit(repeat))?, 4);
        assert_eq!(rig.word(&counter)?, 7);
        Ok(())
    };
    for finished in spoiling().run_unchecked(|| Rig::headless(Mode::Mending, body)) {
        finished.assert_clean();
        assert_eq!(warnings_in(&finished.output).len(), 2, "{}", finished.output);
    }
}

#[test]
fn a_refused_submit_changes_nothing() {
    in_each_mode(spoiling(), |rig| {
        let (image, counter, late) = (new_image("image"), new_buffer("counter"), new_buffer("late"));
        let (before, after, fence) = (Semaphore::new()?, Semaphore::new()?, Fence::new()?);
        late.slice(..).expect_upload()?;
        let first = rig.record(|recording| {
            clear(recording, &image, CLEAR_RED);
            recording.fill_buffer(&counter, 1);
        })?;
        rig.base.submit_graphics(&Submit::new().commands(&first).signal(&before))?;

        // Each of these is right only if it runs once, from the state that the first submit left.
        let mut right = CommandPool::new(rig.base.queue_family_graphics())?.allocate()?;
        let mut recording = right.begin()?;
        recording.pipeline_barrier(&[Barrier::image(&image, Access::TRANSFER_WRITE, Access::TRANSFER_READ)]);
        rig.dispatch(&mut recording, Shader::Count, [result(&counter)]);
        recording.end()?;
        let submit =
            || Submit::new().wait(&before, Stage::COMPUTE_SHADER).commands(&right).signal(&after).fence(&fence);

        let submits = || vk_chaos::Control::attach().unwrap().report().submits(0);
        let submits_before = submits();
        let early = rig.record(|recording| recording.copy_buffer(&late, &new_buffer("out")))?;
        let racing = rig.record(|recording| recording.fill_buffer(&counter, 9))?;
        refused(rig.base.submit_graphics(&submit().commands(&early)), ErrorKind::InvalidState, "never submitted");
        if rig.mode == Mode::Strict {
            refused(rig.base.submit_graphics(&submit().commands(&racing)), ErrorKind::Synchronization, "\"counter\"");
        }
        assert!(submits() == submits_before && before.is_signaled() && !after.is_signaled());

        assert_eq!(barriers_in(|| rig.base.submit_graphics(&submit()))?, [0; 4]);
        fence.wait()?;
        assert_eq!((rig.pixels(&image)?, rig.word(&counter)?), (vec![RED; 16], 2));
        Ok(())
    });
}

#[test]
fn a_refused_submit_neither_warns_nor_transfers_what_it_would_have_mended() {
    spoiling().run(|| {
        Rig::headless(Mode::Mending, |rig| {
            let (owned, late) = (new_buffer("owned"), new_buffer("late"));
            late.slice(..).expect_upload()?;
            rig.submit(|recording| recording.fill_buffer(&owned, 1))?;
            let outcome = rig.submit_compute(|recording| {
                rig.dispatch(recording, Shader::Count, [result(&owned)]);
                recording.copy_buffer(&late, &new_buffer("out"));
            });
            refused(outcome, ErrorKind::InvalidState, "never submitted");
            assert_eq!(vk_chaos::Control::attach().unwrap().report().submits(2), 0);
            assert_eq!(rig.word(&owned)?, 1);
            Ok(())
        })
    });
}
