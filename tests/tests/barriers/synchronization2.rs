//! The finer stages and accesses, and barriers that keep their own.

use vk::{AccessFlags2 as Flags2, PipelineStageFlags2 as Stage2};

use crate::support::*;

const fn writes(stage: Stage2) -> Access {
    Access::new2(stage, Flags2::TRANSFER_WRITE).with_layout(Layout::TRANSFER_DST_OPTIMAL)
}

const COPY_READ: Access = Access::new2(Stage2::COPY, Flags2::TRANSFER_READ).with_layout(Layout::TRANSFER_SRC_OPTIMAL);
const STORAGE_READ: Access = Access::new2(Stage2::COMPUTE_SHADER, Flags2::SHADER_STORAGE_READ);
const SAMPLED_READ: Access =
    Access::new2(Stage2::COMPUTE_SHADER, Flags2::SHADER_SAMPLED_READ).with_layout(Layout::SHADER_READ_ONLY_OPTIMAL);

/// With the command itself, and with what stands in for it on Vulkan 1.2.
#[track_caller]
fn in_each_form(body: impl Fn(&Rig) -> Result<()>) {
    in_each_mode(spoiling(), &body);
    in_each_mode(Lab::new().only(Driver::Lavapipe).chaos("vulkan-1-2"), &body);
}

#[test]
fn each_transfer_has_its_own_stage() {
    in_each_form(|rig| {
        for (fills, stage) in
            [(true, Stage2::CLEAR), (true, Stage2::COPY), (false, Stage2::COPY), (false, Stage2::BLIT)]
        {
            let (first, second, green) = (new_buffer("first"), new_buffer("second"), staged(GREEN));
            let program = || {
                rig.submit(|recording| {
                    if fills {
                        recording.fill_buffer(&first, GREEN);
                    } else {
                        recording.copy_buffer(&green, first.slice(..64));
                    }
                    recording.pipeline_barrier2(&[Barrier::buffer(&first, writes(stage), COPY_READ)]);
                    recording.copy_buffer(first.slice(..64), second.slice(..64));
                })
            };
            if stage == if fills { Stage2::CLEAR } else { Stage2::COPY } {
                program()?;
            } else if !rig.catches("no barrier or dependency between them covers both", program) {
                continue;
            }
            assert_eq!(rig.word(&second)?, GREEN);
        }
        Ok(())
    });
}

#[test]
fn a_sampled_read_is_no_storage_read() {
    in_each_form(|rig| {
        let (buffer, image, out) = (new_buffer("buffer"), new_image("image"), new_buffer("out"));
        let copy = |of_buffer: Access, of_image: Access| {
            rig.base.wait_idle()?;
            rig.submit(|recording| {
                recording.fill_buffer(&buffer, RED);
                clear(recording, &image, CLEAR_GREEN);
                recording.pipeline_barrier2(&[
                    Barrier::buffer(&buffer, writes(Stage2::CLEAR), of_buffer),
                    Barrier::image(&image, writes(Stage2::CLEAR), of_image.with_layout(SAMPLED_READ.layout())),
                ]);
                rig.dispatch(recording, Shader::CopyStorage, [source(&buffer), result(out.slice(..256))]);
                // The plain constants stand for the read that suits each resource.
                recording.declare(&[ResourceUse::image(&image, Access::COMPUTE_SAMPLED)]);
                rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(out.slice(256..))]);
            })
        };
        copy(STORAGE_READ, SAMPLED_READ)?;
        assert_eq!([rig.word(&out)?, rig.word(out.slice(256..))?], [RED, GREEN]);
        rig.catches("\"buffer\"", || copy(SAMPLED_READ, SAMPLED_READ));
        rig.catches("\"image\"", || copy(STORAGE_READ, STORAGE_READ));
        Ok(())
    });
}

#[test]
fn barriers_lend_each_other_their_stages_only_in_the_older_command() {
    in_each_form(|rig| {
        let (first, second, out) = (new_buffer("first"), new_buffer("second"), new_buffer("out"));
        let barriers = [
            Barrier::buffer(&first, Access::TRANSFER_WRITE, Access::VERTEX_STORAGE_READ),
            Barrier::buffer(&second, Access::TRANSFER_WRITE, Access::COMPUTE_STORAGE_READ),
        ];
        let program = |keeps_own: bool| {
            rig.base.wait_idle()?;
            rig.submit(|recording| {
                recording.fill_buffer(&first, RED);
                if keeps_own {
                    recording.pipeline_barrier2(&barriers)
                } else {
                    recording.pipeline_barrier(&barriers)
                }
                rig.dispatch(recording, Shader::CopyStorage, [source(&first), result(&out)]);
            })
        };
        program(false)?;
        rig.catches("\"first\"", || program(true));
        Ok(())
    });
}

#[test]
fn the_driver_gets_one_command_or_one_for_each_barrier() {
    in_each_form(|rig| {
        let (buffer, image) = (new_buffer("buffer"), new_image("image"));
        let nothing = Access::new2(Stage2::NONE, Flags2::NONE);
        let shaders = Access::new2(Stage2::PRE_RASTERIZATION_SHADERS, Flags2::UNIFORM_READ);
        let counts = barriers_in(|| {
            rig.submit(|recording| {
                recording.pipeline_barrier2(&[]);
                recording.pipeline_barrier2(&[
                    Barrier::image(&image, nothing, Access::TRANSFER_WRITE),
                    Barrier::buffer(buffer.slice(..0), COPY_READ, nothing),
                    Barrier::buffer(&buffer, writes(Stage2::RESOLVE), shaders),
                ]);
                recording.clear_image(&image, CLEAR_RED);
            })
        })?;
        assert_eq!(counts, [if rig.base.has_feature(Feature::Synchronization2) { 1 } else { 3 }, 1, 1, 1]);
        assert_eq!(rig.pixels(&image)?[0], RED);
        Ok(())
    });
}

#[test]
fn ownership_passes_with_them() {
    in_each_mode(spoiling(), |rig| {
        let (graphics, compute) = (rig.base.queue_family_graphics(), rig.base.queue_family_compute());
        let (image, out, released) = (new_image("image"), new_buffer("out"), Semaphore::new()?);
        let barrier = Barrier::image(&image, writes(Stage2::CLEAR), SAMPLED_READ);
        let first = rig.record(|recording| {
            clear(recording, &image, CLEAR_GREEN);
            // Unlike the older command, it can name the host beside a transfer.
            let to_host = Barrier::memory(Access::TRANSFER_WRITE, Access::HOST_READ);
            recording.pipeline_barrier2(&[barrier.release(graphics, compute), to_host]);
        })?;
        let second = rig.record_compute(|recording| {
            recording.pipeline_barrier2(&[barrier.acquire(graphics, compute)]);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&image), result(&out)]);
        })?;
        rig.base.submit_graphics(&Submit::new().commands(&first).signal(&released))?;
        rig.base.submit_compute(&Submit::new().wait(&released, Stage::ALL_COMMANDS).commands(&second))?;
        assert_eq!(rig.word(&out)?, GREEN);
        Ok(())
    });
}

#[test]
fn stages_must_exist_and_make_their_accesses() {
    Lab::new().run(|| {
        Rig::headless(Mode::Strict, |rig| {
            let record = |stages, flags| {
                let barrier = Barrier::memory(Access::NONE, Access::new2(stages, flags));
                rig.record(|recording| recording.pipeline_barrier2(&[barrier]))
            };
            let structure = Flags2::ACCELERATION_STRUCTURE_READ_KHR;
            record(Stage2::INDEX_INPUT, Flags2::INDEX_READ)?;
            record(Stage2::CLEAR, Flags2::TRANSFER_WRITE)?;
            for (stages, flags, kind, words) in [
                (Stage2::INDEX_INPUT, Flags2::VERTEX_ATTRIBUTE_READ, ErrorKind::InvalidArgument, "cannot make"),
                (Stage2::CLEAR, Flags2::TRANSFER_READ, ErrorKind::InvalidArgument, "cannot make"),
                (Stage2::NONE, Flags2::SHADER_READ, ErrorKind::InvalidArgument, "cannot make"),
                (Stage2::ALL_COMMANDS, Flags2::VIDEO_DECODE_READ_KHR, ErrorKind::InvalidArgument, "cannot make"),
                (Stage2::ALL_GRAPHICS, Flags2::CONDITIONAL_RENDERING_READ_EXT, ErrorKind::InvalidArgument, "cannot"),
                (Stage2::from_raw(1 << 50), Flags2::NONE, ErrorKind::InvalidArgument, "no command has"),
                (Stage2::VIDEO_DECODE_KHR, Flags2::NONE, ErrorKind::InvalidArgument, "has no stage"),
                (Stage2::MESH_SHADER_EXT, Flags2::NONE, ErrorKind::Unsupported, "MeshShader"),
                (Stage2::RAY_TRACING_SHADER_KHR, Flags2::NONE, ErrorKind::Unsupported, "RayTracingPipeline"),
                (Stage2::FRAGMENT_SHADER, structure, ErrorKind::Unsupported, "RayQuery"),
            ] {
                lab::refused(record(stages, flags), kind, words);
            }
            let (image, host) = (new_image("image"), Access::new2(Stage2::HOST, Flags2::HOST_WRITE));
            let after_host = |layout| {
                let barrier = Barrier::image(&image, host.with_layout(layout), COPY_READ);
                rig.record(|recording| recording.pipeline_barrier2(&[barrier]))
            };
            after_host(Layout::GENERAL)?;
            lab::refused(after_host(Layout::TRANSFER_DST_OPTIMAL), ErrorKind::InvalidArgument, "HOST");
            Ok(())
        })
    });
}
