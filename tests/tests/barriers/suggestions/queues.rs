//! Slips between queues: semaphores and ownership. `split-families` draws on family 0 and computes on family 2.

use super::{assert_taught, blamed, pasted, pasted_call};
use crate::support::*;

/// A dispatch on the compute queue makes vertices, and the graphics queue waits for it at `stages`, if at all.
fn draw_computed_vertices(rig: &Rig, stages: Option<Stage>) -> Result<()> {
    let buffer = Buffer::builder(512, EVERY_BUFFER_USAGE).concurrent().build()?.named("vertices");
    let (target, semaphore) = (new_image("target"), Semaphore::new()?);
    let compute = rig.record_compute(|recording| {
        rig.dispatch(blamed(recording), Shader::CopyStorage, [source(&staged(RED)), result(&buffer)]);
    })?;
    let draw = rig.record(|recording| {
        let mut pass = begin_drawing(recording, &target);
        rig.bind_shaders(&mut pass, [Shader::Cover, Shader::Tint], []);
        pass.bind_vertex_buffer(0, &buffer);
        blamed(pass).draw(3, 1, 0, 0);
    })?;
    rig.base.submit_compute(&Submit::new().commands(&compute).signal(&semaphore))?;
    let wrong = stages.into_iter().fold(Submit::new(), |submit, stages| submit.wait(&semaphore, stages));
    let fix = pasted_call!(rig, Submit::new(), .wait(&semaphore, vk::PipelineStageFlags::VERTEX_INPUT));
    rig.base.submit_graphics(&fix.unwrap_or(wrong).commands(&draw))?;
    assert_eq!(rig.pixels(&target)?, [RED; 16]);
    Ok(())
}

#[test]
fn a_semaphore_is_missing() {
    assert_taught(spoiling(), "vertices", |rig| draw_computed_vertices(rig, None));
}

#[test]
fn a_semaphore_is_waited_for_too_late() {
    assert_taught(spoiling(), "vertices", |rig| draw_computed_vertices(rig, Some(Stage::COLOR_ATTACHMENT_OUTPUT)));
}

/// Submits to the graphics queue and then to the compute queue, with a semaphore between them.
fn hand_over(rig: &Rig, graphics: &CommandBuffer, compute: &CommandBuffer) -> Result<()> {
    let semaphore = Semaphore::new()?;
    rig.base.submit_graphics(&Submit::new().commands(graphics).signal(&semaphore))?;
    rig.base.submit_compute(&Submit::new().commands(compute).wait(&semaphore, Stage::ALL_COMMANDS))
}

#[test]
fn a_buffer_changes_family_with_no_transfer() {
    assert_taught(spoiling(), "particles", |rig| {
        let (buffer, out) = (new_buffer("particles"), new_buffer("out"));
        let fix = pasted!(rig, Barrier::buffer(&buffer, Access::NONE, Access::COMPUTE_STORAGE_READ));
        let graphics = rig.record(|recording| {
            blamed(&mut *recording).fill_buffer(&buffer, 7);
            recording.pipeline_barrier(pasted_call!(rig, fix.unwrap(), .release(0, 2)).as_slice());
        })?;
        let compute = rig.record_compute(|recording| {
            recording.pipeline_barrier(pasted_call!(rig, fix.unwrap(), .acquire(0, 2)).as_slice());
            rig.dispatch(blamed(recording), Shader::CopyStorage, [source(&buffer), result(&out)]);
        })?;
        hand_over(rig, &graphics, &compute)?;
        assert_eq!(rig.word(&out)?, 7);
        Ok(())
    });
}

#[test]
fn an_image_changes_family_with_no_transfer() {
    assert_taught(spoiling(), "scene", |rig| {
        let (image, out) = (new_image("scene"), new_buffer("out"));
        let fix = pasted!(
            rig,
            Barrier::image(
                &image,
                Access::NONE.with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL),
                Access::COMPUTE_SAMPLED
            )
        );
        let graphics = rig.record(|recording| {
            clear(recording, &image, CLEAR_RED);
            blamed(&mut *recording).transition(&image, Access::COMPUTE_SAMPLED);
            recording.pipeline_barrier(pasted_call!(rig, fix.unwrap(), .release(0, 2)).as_slice());
        })?;
        let compute = rig.record_compute(|recording| {
            recording.pipeline_barrier(pasted_call!(rig, fix.unwrap(), .acquire(0, 2)).as_slice());
            rig.dispatch(blamed(recording), Shader::CopySampled, [rig.texture(&image), result(&out)]);
        })?;
        hand_over(rig, &graphics, &compute)?;
        assert_eq!(rig.word(&out)?, RED);
        Ok(())
    });
}

#[test]
fn a_released_image_is_not_acquired() {
    assert_taught(spoiling(), "scene", |rig| {
        let (image, out) = (new_image("scene"), new_buffer("out"));
        let transfer = Barrier::image(&image, Access::TRANSFER_WRITE, Access::COMPUTE_SAMPLED);
        let graphics = rig.record(|recording| {
            clear(recording, &image, CLEAR_RED);
            blamed(recording).pipeline_barrier(&[transfer.release(0, 2)]);
        })?;
        let compute = rig.record_compute(|recording| {
            recording.pipeline_barrier(pasted_call!(rig, transfer, .acquire(0, 2)).as_slice());
            rig.dispatch(blamed(recording), Shader::CopySampled, [rig.texture(&image), result(&out)]);
        })?;
        hand_over(rig, &graphics, &compute)?;
        assert_eq!(rig.word(&out)?, RED);
        Ok(())
    });
}

#[test]
fn an_acquired_image_was_not_released() {
    assert_taught(spoiling(), "scene", |rig| {
        let (image, out) = (new_image("scene"), new_buffer("out"));
        let transfer = Barrier::image(&image, Access::TRANSFER_WRITE, Access::COMPUTE_SAMPLED);
        let graphics = rig.record(|recording| {
            clear(recording, &image, CLEAR_RED);
            recording.pipeline_barrier(pasted_call!(rig, transfer, .release(0, 2)).as_slice());
        })?;
        let compute = rig.record_compute(|recording| {
            blamed(&mut *recording).pipeline_barrier(&[transfer.acquire(0, 2)]);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&out)]);
        })?;
        hand_over(rig, &graphics, &compute)?;
        assert_eq!(rig.word(&out)?, RED);
        Ok(())
    });
}
