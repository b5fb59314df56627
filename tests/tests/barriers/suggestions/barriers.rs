//! The commonest slips that a pipeline barrier mends.

use super::{assert_taught, blamed, pasted};
use crate::support::*;

#[test]
fn a_dispatch_reads_what_a_copy_wrote() {
    assert_taught(spoiling(), "particles", |rig| {
        let (buffer, out) = (new_buffer("particles"), new_buffer("out"));
        rig.submit(|recording| {
            blamed(&mut *recording).copy_buffer(&staged(RED), buffer.slice(..64));
            let fix = pasted!(rig, Barrier::buffer(&buffer, Access::TRANSFER_WRITE, Access::COMPUTE_STORAGE_READ));
            recording.pipeline_barrier(fix.as_slice());
            rig.dispatch(blamed(recording), Shader::CopyStorage, [source(&buffer), result(&out)]);
        })?;
        assert_eq!(rig.word(&out)?, RED);
        Ok(())
    });
}

#[test]
fn a_dispatch_reads_what_the_last_submit_dispatched() {
    assert_taught(spoiling(), "state", |rig| {
        let buffer = new_buffer("state");
        let first = [source(&staged(41)), result(&buffer)];
        rig.submit(|recording| rig.dispatch(blamed(recording), Shader::CopyStorage, first))?;
        rig.submit(|recording| {
            let fix = pasted!(rig, Barrier::buffer(&buffer, Access::COMPUTE_STORAGE, Access::COMPUTE_STORAGE));
            recording.pipeline_barrier(fix.as_slice());
            rig.dispatch(blamed(recording), Shader::Count, [result(&buffer)]);
        })?;
        assert_eq!(rig.word(&buffer)?, 42);
        Ok(())
    });
}

#[test]
fn a_draw_fetches_vertices_that_a_dispatch_wrote() {
    assert_taught(spoiling(), "vertices", |rig| {
        let (buffer, target) = (new_buffer("vertices"), new_image("target"));
        rig.submit(|recording| {
            rig.dispatch(blamed(recording), Shader::CopyStorage, [source(&staged(RED)), result(&buffer)]);
            let fix = pasted!(rig, Barrier::buffer(&buffer, Access::COMPUTE_STORAGE, Access::VERTEX_INPUT));
            recording.pipeline_barrier(fix.as_slice());
            let mut pass = begin_drawing(recording, &target);
            rig.bind_shaders(&mut pass, [Shader::Cover, Shader::Tint], []);
            pass.bind_vertex_buffer(0, &buffer);
            blamed(pass).draw(3, 1, 0, 0);
        })?;
        assert_eq!(rig.pixels(&target)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn an_indirect_draw_reads_arguments_that_an_update_wrote() {
    assert_taught(spoiling(), "arguments", |rig| {
        let (buffer, target) = (new_buffer("arguments"), new_image("target"));
        rig.submit(|recording| {
            blamed(&mut *recording).update_buffer(&buffer, 0, &[3_u32, 1, 0, 0]);
            let fix = pasted!(rig, Barrier::buffer(&buffer, Access::TRANSFER_WRITE, Access::INDIRECT));
            recording.pipeline_barrier(fix.as_slice());
            let mut pass = begin_drawing(recording, &target);
            rig.bind_shaders(&mut pass, [Shader::Cover, Shader::Tint], []);
            blamed(pass).draw_indirect(buffer.slice(..16));
        })?;
        assert_eq!(rig.pixels(&target)?, [WHITE; 16]);
        Ok(())
    });
}

#[test]
fn an_update_overwrites_uniforms_that_the_last_frame_still_reads() {
    assert_taught(spoiling(), "uniforms", |rig| {
        let (buffer, target) = (new_buffer("uniforms"), new_image("target"));
        rig.submit(|recording| recording.fill_buffer(&buffer, RED))?;
        rig.base.wait_idle()?;
        rig.submit(|recording| {
            let (mut pass, uniforms) = (begin_drawing(recording, &target), Descriptor::buffer(&buffer));
            rig.bind_shaders(&mut pass, [Shader::CoverWithUniform, Shader::Tint], [(binding::UNIFORM, uniforms)]);
            blamed(pass).draw(3, 1, 0, 0);
        })?;
        rig.submit(|recording| {
            let fix = pasted!(rig, Barrier::buffer(&buffer, Access::VERTEX_UNIFORM, Access::TRANSFER_WRITE));
            recording.pipeline_barrier(fix.as_slice());
            blamed(recording).update_buffer(&buffer, 0, &[GREEN]);
        })?;
        assert_eq!((rig.pixels(&target)?, rig.word(&buffer)?), (vec![RED; 16], GREEN));
        Ok(())
    });
}

#[test]
fn a_new_image_is_copied_to_with_no_transition() {
    assert_taught(spoiling(), "albedo", |rig| {
        let image = new_image("albedo");
        rig.submit(|recording| {
            let fix = pasted!(rig, Barrier::image(&image, Access::NONE, Access::TRANSFER_WRITE));
            recording.pipeline_barrier(fix.as_slice());
            blamed(recording).copy_buffer_to_image(&staged(RED), &image, &[image.buffer_copy(0)]);
        })?;
        assert_eq!(rig.pixels(&image)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn a_texture_is_sampled_as_its_upload_left_it() {
    assert_taught(spoiling(), "albedo", |rig| {
        let (image, target) = (new_image("albedo"), new_image("target"));
        rig.submit(|recording| {
            recording.transition(&image, Access::TRANSFER_WRITE);
            blamed(recording).copy_buffer_to_image(&staged(RED), &image, &[image.buffer_copy(0)]);
        })?;
        rig.submit(|recording| {
            let fix = pasted!(rig, Barrier::image(&image, Access::TRANSFER_WRITE, Access::FRAGMENT_SAMPLED));
            recording.pipeline_barrier(fix.as_slice());
            rig.draw_texture(blamed(&mut begin_drawing(recording, &target)), &image);
        })?;
        assert_eq!(rig.pixels(&target)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn a_pass_samples_what_the_last_pass_drew() {
    assert_taught(spoiling(), "scene", |rig| {
        let (image, target) = (new_image("scene"), new_image("target"));
        rig.submit(|recording| {
            begin_drawing(blamed(recording), &image).end();
            let fix = pasted!(rig, Barrier::image(&image, Access::COLOR_ATTACHMENT, Access::FRAGMENT_SAMPLED));
            recording.pipeline_barrier(fix.as_slice());
            rig.draw_texture(blamed(&mut begin_drawing(recording, &target)), &image);
        })?;
        assert_eq!(rig.pixels(&target)?, [GREEN; 16]);
        Ok(())
    });
}

#[test]
fn a_shadow_map_is_sampled_as_an_attachment() {
    assert_taught(spoiling(), "shadows", |rig| {
        let (image, out) = (image_builder(DEPTH_STENCIL).build()?.named("shadows"), new_buffer("out"));
        let view = ImageView::builder(&image).aspects(Aspect::DEPTH | Aspect::STENCIL).build()?;
        rig.submit(|recording| {
            recording.transition(&image, Access::DEPTH_STENCIL_ATTACHMENT);
            let rendering = Rendering::new(&[]).depth_stencil(RenderingAttachment::clear(&view, Clear::FAR));
            blamed(&mut *recording).begin_rendering(rendering).end();
            let fix = pasted!(rig, Barrier::image(&image, Access::DEPTH_STENCIL_ATTACHMENT, Access::COMPUTE_SAMPLED));
            recording.pipeline_barrier(fix.as_slice());
            rig.dispatch(blamed(recording), Shader::CopySampled, [rig.texture(&image), result(&out)]);
        })?;
        assert_eq!(rig.word(&out)? & 0xFF, 0xFF);
        Ok(())
    });
}

#[test]
fn a_draw_samples_a_storage_image() {
    assert_taught(spoiling(), "bloom", |rig| {
        let (image, target) = (new_image("bloom"), new_image("target"));
        let storage = (binding::STORAGE_IMAGE, Descriptor::image(&ImageView::new(&image)?));
        rig.submit(|recording| {
            recording.transition(&image, Access::COMPUTE_STORAGE);
            rig.dispatch(blamed(recording), Shader::PaintGreen, [storage]);
            let fix = pasted!(rig, Barrier::image(&image, Access::COMPUTE_STORAGE, Access::FRAGMENT_SAMPLED));
            recording.pipeline_barrier(fix.as_slice());
            rig.draw_texture(blamed(&mut begin_drawing(recording, &target)), &image);
        })?;
        assert_eq!(rig.pixels(&target)?, [GREEN; 16]);
        Ok(())
    });
}

#[test]
fn a_mip_level_is_blitted_from_as_it_was_written() {
    assert_taught(spoiling(), "mipmapped", |rig| {
        let (image, out) = (image_builder(RGBA).mip_levels(2).build()?.named("mipmapped"), new_buffer("out"));
        let halve = vk::ImageBlit {
            src_subresource: image.subresource_layers(0),
            src_offsets: image.corners(0),
            dst_subresource: image.subresource_layers(1),
            dst_offsets: image.corners(1),
        };
        rig.submit(|recording| {
            recording.transition(&image, Access::TRANSFER_WRITE);
            blamed(&mut *recording).copy_buffer_to_image(&staged(RED), &image, &[image.buffer_copy(0)]);
            let fix =
                pasted!(rig, Barrier::image(&image, Access::TRANSFER_WRITE, Access::TRANSFER_READ).mip_levels(0..1));
            recording.pipeline_barrier(fix.as_slice());
            blamed(&mut *recording).blit_image(&image, &image, &[halve], vk::Filter::NEAREST);
            recording.transition(&image, Access::TRANSFER_READ);
            recording.copy_image_to_buffer(&image, &out, &[image.buffer_copy(1)]);
        })?;
        assert_eq!(rig.word(&out)?, RED);
        Ok(())
    });
}

#[test]
fn a_barrier_names_the_wrong_source_stage() {
    assert_taught(spoiling(), "albedo", |rig| {
        let image = new_image("albedo");
        rig.submit(|recording| {
            clear(blamed(recording), &image, CLEAR_RED);
            let source = Access::COMPUTE_STORAGE.with_layout(Layout::TRANSFER_DST_OPTIMAL);
            let wrong = Barrier::image(&image, source, Access::TRANSFER_READ);
            let fix = pasted!(rig, Barrier::image(&image, Access::TRANSFER_WRITE, Access::TRANSFER_READ));
            blamed(recording).pipeline_barrier(&[fix.unwrap_or(wrong)]);
        })?;
        assert_eq!(rig.pixels(&image)?, [RED; 16]);
        Ok(())
    });
}

#[test]
fn a_barrier_names_the_wrong_old_layout() {
    assert_taught(spoiling(), "scene", |rig| {
        let image = new_image("scene");
        rig.submit(|recording| {
            begin_drawing(blamed(recording), &image).end();
            let wrong = Barrier::image(&image, Access::TRANSFER_WRITE, Access::TRANSFER_READ);
            let fix = pasted!(rig, Barrier::image(&image, Access::COLOR_ATTACHMENT, Access::TRANSFER_READ));
            blamed(recording).pipeline_barrier(&[fix.unwrap_or(wrong)]);
        })?;
        assert_eq!(rig.pixels(&image)?, [GREEN; 16]);
        Ok(())
    });
}
