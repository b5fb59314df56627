//! Barriers with one side never warn, keep the contents, and add nothing that is not needed.

use crate::support::*;

#[test]
fn a_transition_serves_the_first_use_and_every_later_one() {
    in_each_mode(spoiling(), |rig| {
        let (image, target, buffer) = (new_image("image"), new_image("target"), new_buffer("buffer"));
        rig.submit(|recording| {
            recording.transition(&image, Access::TRANSFER_WRITE);
            recording.clear_image(&image, CLEAR_RED);
            recording.transition_for(&[
                ResourceUse::image(&image, Access::COMPUTE_SAMPLED),
                ResourceUse::buffer(&buffer, Access::COMPUTE_STORAGE),
            ]);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&buffer)]);
        })?;
        rig.submit(|recording| {
            recording.transition(&image, Access::FRAGMENT_SAMPLED);
            rig.draw_texture(&mut begin_drawing(recording, &target), &image);
            recording.transition_buffer(&buffer, Access::COMPUTE_STORAGE);
            rig.dispatch(recording, Shader::Count, [result(&buffer)]);
        })?;
        assert_eq!((rig.pixels(&target)?, rig.word(&buffer)?), (vec![RED; 16], RED + 1));
        Ok(())
    });
}

#[test]
fn a_transition_adds_nothing_when_nothing_is_needed() {
    in_each_mode(spoiling(), |rig| {
        let (image, buffer) = (new_image("image"), new_buffer("buffer"));
        let prepare = |recording: &mut Recording<'_>| {
            recording.transition(&image, Access::COMPUTE_SAMPLED);
            recording.transition_buffer(&buffer, Access::COMPUTE_STORAGE_READ);
        };
        let read = |recording: &mut Recording<'_>| {
            prepare(recording);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&new_buffer("out"))]);
            rig.dispatch(recording, Shader::CopyStorage, [source(&buffer), result(&new_buffer("out"))]);
        };
        let fill = |recording: &mut Recording<'_>| {
            recording.transition_buffer(&buffer, Access::TRANSFER_WRITE);
            recording.fill_buffer(&buffer, 1);
        };
        assert_eq!(barriers_in(|| rig.submit(fill))?, [0; 4], "a new buffer needs nothing");
        rig.submit(|recording| {
            clear(recording, &image, CLEAR_RED);
            prepare(recording);
        })?;
        assert_eq!(barriers_in(|| rig.submit(read))?, [0; 4], "an earlier submit has prepared both");
        assert_eq!(
            barriers_in(|| rig.submit(|recording| (0..3).for_each(|_| read(recording))))?,
            [0; 4],
            "reads do not race"
        );
        rig.base.wait_idle()?;
        assert_eq!(barriers_in(|| rig.submit(fill))?, [0; 4], "the CPU has waited for the reads");
        Ok(())
    });
}

#[test]
fn a_resubmitted_transition_starts_from_whatever_each_submit_finds() {
    in_each_mode(spoiling(), |rig| {
        let (image, copied, counter) = (new_image("image"), new_buffer("copied"), new_buffer("counter"));
        let again = rig.record(|recording| {
            recording.transition(&image, Access::COMPUTE_SAMPLED);
            recording.transition_buffer(&copied, Access::COMPUTE_STORAGE);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&copied)]);
            recording.transition_buffer(&counter, Access::COMPUTE_STORAGE);
            rig.dispatch(recording, Shader::Count, [result(&counter)]);
        })?;
        rig.submit(|recording| {
            clear(recording, &image, CLEAR_RED);
            recording.fill_buffer(&counter, 0);
        })?;
        rig.send(&again)?;
        rig.base.submit_graphics(&Submit::new().commands(&again).commands(&again))?;
        assert_eq!(rig.word(&copied)?, RED);
        rig.submit(|recording| begin_drawing(recording, &image).end())?;
        rig.send(&again)?;
        assert_eq!((rig.word(&copied)?, rig.word(&counter)?), (GREEN, 4));
        Ok(())
    });
}

#[test]
fn a_transition_brings_a_resource_from_another_family() {
    in_each_mode(spoiling(), |rig| {
        let (image, counter) = (new_image("image"), new_buffer("counter"));
        let count = |recording: &mut Recording<'_>| {
            recording.transition_buffer(&counter, Access::COMPUTE_STORAGE);
            rig.dispatch(recording, Shader::Count, [result(&counter)]);
        };
        rig.submit(|recording| clear(recording, &image, CLEAR_RED))?;
        rig.submit_compute(|recording| {
            recording.transition(&image, Access::COMPUTE_SAMPLED);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&counter)]);
        })?;
        for _ in 0..2 {
            rig.submit(count)?;
            rig.submit_compute(count)?;
        }
        assert_eq!((rig.pixels(&image)?, rig.word(&counter)?), (vec![RED; 16], RED + 4));
        let transfers = vk_chaos::Control::attach().unwrap().report().ownership();
        assert!(transfers.matched >= 7 && transfers.matched == transfers.releases, "{transfers:?}");
        Ok(())
    });
}

#[test]
fn a_transition_gathers_a_range_whose_parts_have_two_owners() {
    in_each_mode(spoiling(), |rig| {
        for (taken, words) in [(0..256, (2, 1)), (256..512, (1, 2))] {
            let (buffer, out) = (new_buffer("buffer"), new_buffer("out"));
            rig.submit(|recording| recording.fill_buffer(&buffer, 1))?;
            rig.base.wait_idle()?;
            rig.submit_compute(|recording| {
                recording.transition_buffer(buffer.slice(taken.clone()), Access::TRANSFER_WRITE);
                recording.fill_buffer(buffer.slice(taken), 2);
            })?;
            rig.submit_compute(|recording| {
                recording.transition_buffer(&buffer, Access::TRANSFER_READ);
                recording.copy_buffer(&buffer, &out);
            })?;
            assert_eq!((rig.word(&out)?, rig.word(out.slice(256..))?), words);
        }
        Ok(())
    });
}

#[test]
fn a_transition_brings_mip_levels_and_layers_together_from_different_layouts() {
    in_each_mode(spoiling(), |rig| {
        let (image, out) = (image_builder(RGBA).mip_levels(2).layers(2).build()?, new_buffer("out"));
        let corner = ImageView::builder(&image).mip_levels(1..2).layers(1..2).build()?;
        rig.submit(|recording| {
            clear(recording, &image, CLEAR_RED);
            recording
                .transition_for(&[ResourceUse::image(&image, Access::COLOR_ATTACHMENT).mip_levels(1..2).layers(1..2)]);
            recording.begin_rendering(Rendering::new(&[RenderingAttachment::clear(&corner, CLEAR_GREEN)])).end();
        })?;
        rig.submit(|recording| {
            recording.transition(&image, Access::TRANSFER_READ);
            recording.copy_image_to_buffer(&image, &out, &[image.buffer_copy(1)]);
        })?;
        assert_eq!((rig.word(&out)?, rig.word(out.slice(16..))?), (RED, GREEN));
        Ok(())
    });
}
