//! What the library cannot see: raw commands and descriptor arrays, declared and not.

use crate::support::*;

/// Changes a whole image's layout between all earlier and all later commands, as only raw commands can unseen.
fn raw_transition(
    image: &Image,
    old_layout: Layout,
    new_layout: Layout,
) -> impl FnOnce(&ash::Device, vk::CommandBuffer) {
    let barrier = vk::ImageMemoryBarrier {
        src_access_mask: Flags::MEMORY_WRITE,
        dst_access_mask: Flags::MEMORY_READ | Flags::MEMORY_WRITE,
        old_layout,
        new_layout,
        image: image.raw(),
        subresource_range: image.subresource_range(),
        ..Default::default()
    };
    let all = Stage::ALL_COMMANDS;
    // SAFETY: callers record this outside a pass, with the image's real layout, and keep the image alive.
    move |device, commands| unsafe {
        device.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[barrier])
    }
}

fn raw_fill(buffer: &Buffer, value: u32) -> impl FnOnce(&ash::Device, vk::CommandBuffer) {
    let raw = buffer.raw();
    // SAFETY: callers record this outside a pass, and keep the buffer alive.
    move |device, commands| unsafe { device.cmd_fill_buffer(commands, raw, 0, vk::WHOLE_SIZE, value) }
}

/// The older lavapipe cannot index an array of textures at run time.
fn with_indexed_arrays() -> Lab {
    spoiling().only(Driver::SwiftShader)
}

fn bind_pair(rig: &Rig, recording: &mut Recording<'_>, pair: [&Image; 2], picked: u32, out: &Buffer) {
    let set = rig.shaders.set([result(out)]);
    set.write_array(binding::TEXTURE_PAIR, 0, &pair.map(|image| rig.texture(image).1)).unwrap();
    rig.bind_kernel(recording, Shader::CopyPicked, &set);
    recording.push_constants(&rig.shaders.layout, vk::ShaderStageFlags::COMPUTE, 0, &picked);
}

#[test]
fn a_declared_element_of_an_array_is_checked_and_mended() {
    in_each_mode(with_indexed_arrays(), |rig| {
        for has_barrier in [true, false] {
            let (ready, cleared, out) = (new_image("ready"), new_image("cleared"), new_buffer("out"));
            let pick = |recording: &mut Recording<'_>| {
                clear(recording, &ready, CLEAR_GREEN);
                recording.transition(&ready, Access::COMPUTE_SAMPLED);
                clear(recording, &cleared, CLEAR_RED);
                if has_barrier {
                    recording.transition(&cleared, Access::COMPUTE_SAMPLED);
                }
                bind_pair(rig, recording, [&ready, &cleared], 1, &out);
                recording.declare(&[ResourceUse::image(&cleared, Access::COMPUTE_SAMPLED)]);
                recording.dispatch(1, 1, 1);
            };
            if has_barrier {
                rig.submit(pick)?;
            } else if !rig.catches("\"cleared\"", || rig.submit(pick)) {
                continue;
            }
            assert_eq!(rig.word(&out)?, RED);
        }
        Ok(())
    });
}

#[test]
fn a_write_after_a_declared_read_is_caught() {
    in_each_mode(spoiling(), |rig| {
        let (reached, out) = (new_buffer("reached"), new_buffer("out"));
        let race = |recording: &mut Recording<'_>| {
            recording.declare(&[ResourceUse::buffer(&reached, Access::COMPUTE_STORAGE_READ)]);
            rig.dispatch(recording, Shader::Zero, [result(&out)]);
            recording.fill_buffer(&reached, 1);
        };
        rig.catches("which the declared use", || rig.submit(race));
        Ok(())
    });
}

#[test]
fn an_element_that_the_shader_does_not_pick_may_be_in_any_state() {
    // The rule binds only "if an image descriptor is accessed by a shader", but the layer checks every element.
    in_each_mode(with_indexed_arrays().allow("VUID-vkCmdDispatch-imageLayout-00344"), |rig| {
        let (picked, drawn, out) = (new_image("picked"), new_image("drawn"), new_buffer("out"));
        let view = ImageView::new(&drawn)?;
        let counts = barriers_in(|| {
            rig.submit(|recording| {
                clear(recording, &picked, CLEAR_RED);
                recording.pipeline_barrier(&[Barrier::image(&picked, Access::TRANSFER_WRITE, Access::COMPUTE_SAMPLED)]);
                begin_drawing(recording, &drawn).end();
                bind_pair(rig, recording, [&picked, &drawn], 0, &out);
                recording.dispatch(1, 1, 1);
                recording.pipeline_barrier(&[Barrier::image(
                    &drawn,
                    Access::COLOR_ATTACHMENT,
                    Access::COLOR_ATTACHMENT,
                )]);
                recording.begin_rendering(Rendering::new(&[RenderingAttachment::load(&view)])).end();
            })
        })?;
        assert_eq!(counts, [4, 0, 0, 4]);
        assert_eq!((rig.word(&out)?, rig.pixels(&drawn)?), (RED, vec![GREEN; 16]));
        Ok(())
    });
}

#[test]
fn a_transition_waits_for_the_shader_that_picked_the_image_undeclared() {
    in_each_mode(with_indexed_arrays(), |rig| {
        let (image, out) = (new_image("image"), new_buffer("out"));
        rig.submit(|recording| {
            clear(recording, &image, CLEAR_RED);
            recording.transition(&image, Access::COMPUTE_SAMPLED);
        })?;
        rig.submit(|recording| {
            bind_pair(rig, recording, [&image, &image], 1, &out);
            recording.dispatch(1, 1, 1);
            recording.transition(&image, Access::TRANSFER_WRITE);
            recording.clear_image(&image, CLEAR_GREEN);
        })?;
        assert_eq!((rig.word(&out)?, rig.pixels(&image)?), (RED, vec![GREEN; 16]));
        Ok(())
    });
}

#[test]
fn declared_raw_commands_are_checked_on_both_sides() {
    in_each_mode(spoiling(), |rig| {
        let fill = |recording: &mut Recording<'_>, buffer: &Buffer| {
            // SAFETY: the fill is valid, and its buffer is declared.
            unsafe {
                recording.record_raw_using(&[ResourceUse::buffer(buffer, Access::TRANSFER_WRITE)], raw_fill(buffer, 7))
            };
        };
        let (first, second) = (new_buffer("first"), new_buffer("second"));
        let raw_then_safe = |recording: &mut Recording<'_>| {
            fill(recording, &first);
            rig.dispatch(recording, Shader::Count, [result(&first)]);
        };
        if rig.catches("\"first\"", || rig.submit(raw_then_safe)) {
            assert_eq!(rig.word(&first)?, 8);
        }
        let safe_then_raw = |recording: &mut Recording<'_>| {
            rig.dispatch(recording, Shader::Zero, [result(&second)]);
            fill(recording, &second);
        };
        if rig.catches("\"second\"", || rig.submit(safe_then_raw)) {
            assert_eq!(rig.word(&second)?, 7);
        }
        Ok(())
    });
}

#[test]
fn a_declared_final_layout_is_where_the_next_transition_starts() {
    in_each_mode(spoiling(), |rig| {
        let image = new_image("image");
        rig.submit(|recording| {
            clear(recording, &image, CLEAR_RED);
            recording.transition(&image, Access::TRANSFER_READ);
            let uses = [ResourceUse::image(&image, Access::TRANSFER_READ).final_layout(Layout::GENERAL)];
            // SAFETY: the barrier is valid, and its image and layouts are declared.
            unsafe {
                recording.record_raw_using(&uses, raw_transition(&image, Layout::TRANSFER_SRC_OPTIMAL, Layout::GENERAL))
            };
        })?;
        assert_eq!(rig.pixels(&image)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn undeclared_raw_commands_cause_no_false_alarm_and_no_transition() {
    in_each_mode(spoiling(), |rig| {
        for is_one_submit in [true, false] {
            let (image, counter, out) = (new_image("image"), new_buffer("counter"), new_buffer("out"));
            let write = |recording: &mut Recording<'_>| {
                clear(recording, &image, CLEAR_RED);
                let transition = raw_transition(&image, Layout::TRANSFER_DST_OPTIMAL, Layout::SHADER_READ_ONLY_OPTIMAL);
                // SAFETY: the commands are valid, and later commands keep their resources alive.
                unsafe {
                    recording.record_raw(raw_fill(&counter, 1));
                    recording.record_raw(transition);
                }
                recording.pipeline_barrier(&[Barrier::buffer(
                    &counter,
                    Access::TRANSFER_WRITE,
                    Access::COMPUTE_STORAGE,
                )]);
            };
            let read = |recording: &mut Recording<'_>| {
                rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&out)]);
                rig.dispatch(recording, Shader::Count, [result(&counter)]);
            };
            let both = |recording: &mut Recording<'_>| {
                write(recording);
                read(recording);
            };
            let counts = barriers_in(|| {
                if is_one_submit { rig.submit(both) } else { rig.submit(write).and_then(|()| rig.submit(read)) }
            })?;
            assert_eq!(counts, [3, 0, 1, 2]);
            assert_eq!((rig.word(&out)?, rig.word(&counter)?), (RED, 2));
        }
        Ok(())
    });
}

#[test]
fn a_transition_never_guesses_a_layout_that_raw_commands_may_have_changed() {
    in_each_mode(spoiling(), |rig| {
        let image = new_image("image");
        rig.submit(|recording| {
            clear(recording, &image, CLEAR_RED);
            // SAFETY: the barrier is valid, and the clear keeps its image alive.
            unsafe { recording.record_raw(raw_transition(&image, Layout::TRANSFER_DST_OPTIMAL, Layout::GENERAL)) };
        })?;
        lab::refused(rig.pixels(&image), ErrorKind::Synchronization, "raw commands may have changed");
        rig.submit(|recording| {
            recording.pipeline_barrier(&[Barrier::image(&image, Access::ANY, Access::TRANSFER_READ)])
        })?;
        assert_eq!(rig.pixels(&image)?, [RED; 16]);
        Ok(())
    });
}
