//! A forgotten `Uploader::submit` is an error in either mode, and the same commands run once it is made.

use lab::refused;
use vk_plus::Uploader;

use crate::support::*;

#[track_caller]
fn assert_needs_submit(rig: &Rig, uploader: &mut Uploader, commands: &CommandBuffer) -> Result<()> {
    refused(rig.send(commands), ErrorKind::InvalidState, "call `Uploader::submit`");
    uploader.submit()?;
    rig.send(commands)
}

#[test]
fn vertices_wait_for_their_upload() {
    in_each_mode(spoiling(), |rig| {
        let (mut uploader, target) = (Uploader::new()?, new_image("target"));
        let vertices = uploader.create_buffer(BufferUsage::VERTEX_BUFFER, &[RED; 3])?;
        let draw = rig.record(|recording| {
            let mut pass = begin_drawing(recording, &target);
            rig.bind_shaders(&mut pass, [Shader::Cover, Shader::Tint], []);
            pass.bind_vertex_buffer(0, &vertices);
            pass.draw(3, 1, 0, 0);
        })?;
        assert_needs_submit(rig, &mut uploader, &draw)?;
        assert_eq!(rig.pixels(&target)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn indirect_arguments_wait_for_their_upload() {
    in_each_mode(spoiling(), |rig| {
        let (mut uploader, target) = (Uploader::new()?, new_image("target"));
        let arguments = uploader.create_buffer(BufferUsage::INDIRECT_BUFFER, &[3_u32, 1, 0, 0])?;
        let draw = rig.record(|recording| {
            let mut pass = begin_drawing(recording, &target);
            rig.bind_shaders(&mut pass, [Shader::Cover, Shader::Tint], []);
            pass.draw_indirect(&arguments);
        })?;
        assert_needs_submit(rig, &mut uploader, &draw)?;
        assert_eq!(rig.pixels(&target)?, [WHITE; 16]);
        Ok(())
    });
}

#[test]
fn a_texture_waits_for_its_upload_and_a_transition_does_not_hide_that() {
    in_each_mode(spoiling(), |rig| {
        for has_transition in [false, true] {
            let (mut uploader, target) = (Uploader::new()?, new_image("target"));
            let texture = image_builder(RGBA).full_mip_chain().build()?;
            uploader.write_image(&texture, &[bytemuck::cast_slice(&[RED; 16])])?;
            let draw = rig.record(|recording| {
                if has_transition {
                    recording.transition(&texture, Access::FRAGMENT_SAMPLED);
                }
                rig.draw_texture(&mut begin_drawing(recording, &target), &texture);
            })?;
            assert_needs_submit(rig, &mut uploader, &draw)?;
            assert_eq!(rig.pixels(&target)?, [RED; 16]);
        }
        Ok(())
    });
}

#[test]
fn an_upload_larger_than_a_segment_is_awaited_until_its_last_piece() {
    in_each_mode(spoiling(), |rig| {
        let mut uploader = Uploader::with_capacity(1024)?;
        let buffer = uploader.create_buffer(BufferUsage::TRANSFER_SRC, &[RED; 1000])?;
        let out = Buffer::new(4096, EVERY_BUFFER_USAGE, MemoryLocation::Device)?;
        let copy = rig.record(|recording| recording.copy_buffer(&buffer, out.slice(..4000)))?;
        assert_needs_submit(rig, &mut uploader, &copy)?;
        assert_eq!(rig.word(out.slice(3996..))?, RED);

        let image = Image::new(RGBA, [30, 30], every_usage(RGBA, vk::SampleCountFlags::TYPE_1))?;
        uploader.write_image(&image, &[bytemuck::cast_slice(&[GREEN; 900])])?;
        let copy = rig.record(|recording| {
            recording.transition(&image, Access::TRANSFER_READ);
            recording.copy_image_to_buffer(&image, &out, &[image.buffer_copy(0)]);
        })?;
        assert_needs_submit(rig, &mut uploader, &copy)?;
        assert_eq!(rig.word(out.slice(3596..))?, GREEN);
        Ok(())
    });
}

#[test]
fn a_pending_update_of_what_has_contents_bars_nothing() {
    in_each_mode(spoiling(), |rig| {
        let mut uploader = Uploader::new()?;
        let buffer = uploader.create_buffer(BufferUsage::TRANSFER_SRC, &[RED])?;
        uploader.submit()?;
        uploader.write_buffer(&buffer, 0, &[GREEN])?;
        assert_eq!(rig.word(&buffer)?, RED);
        uploader.submit()?;
        assert_eq!(rig.word(&buffer)?, GREEN);
        Ok(())
    });
}
