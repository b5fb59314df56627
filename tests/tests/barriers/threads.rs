//! Recording on several threads, and objects that are dropped or rewritten meanwhile.

use std::any::Any;
use std::thread;

use lab::refused;
use vk_chaos::Control;

use crate::support::*;

const THREADS: u32 = 4;

fn on_threads<T: Send>(work: impl Fn(u32) -> Result<T> + Sync) -> Result<Vec<T>> {
    thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> = (0..THREADS).map(|index| scope.spawn(move || work(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn recordings_of_several_threads_are_joined_in_the_order_of_the_submit() {
    in_each_mode(spoiling(), |rig| {
        // Each thread copies the link before its own, and the first of them makes the value.
        let chain: Vec<_> = (0..THREADS).map(|index| new_buffer(&format!("link {index}"))).collect();
        let record = |forgetful: Option<u32>| {
            on_threads(|index| {
                let own = &chain[index as usize];
                rig.record(|recording| {
                    let Some(earlier) = chain[..index as usize].last() else { return recording.fill_buffer(own, 7) };
                    if forgetful != Some(index) {
                        recording.pipeline_barrier(&[Barrier::buffer(
                            earlier,
                            Access::TRANSFER_WRITE,
                            Access::TRANSFER_READ,
                        )]);
                    }
                    recording.copy_buffer(earlier, own);
                })
            })
        };
        let send =
            |all: Vec<CommandBuffer>| rig.base.submit_graphics(&all.iter().fold(Submit::new(), Submit::commands));
        assert_eq!(barriers_in(|| send(record(None)?))?, [3, 0, 3, 0]);
        assert_eq!(rig.word(&chain[3])?, 7);
        rig.catches("\"link 1\"", || send(record(Some(2))?));
        Ok(())
    });
}

#[test]
fn threads_that_submit_to_two_queues_share_a_counter_through_transitions() {
    const ROUNDS: u32 = 12;
    in_each_mode(spoiling(), |rig| {
        let counter = new_buffer("counter");
        rig.submit(|recording| recording.fill_buffer(&counter, 0))?;
        let count = |recording: &mut Recording<'_>| {
            recording.transition_buffer(&counter, Access::COMPUTE_STORAGE);
            rig.dispatch(recording, Shader::Count, [result(&counter)]);
        };
        on_threads(|index| {
            (0..ROUNDS).try_for_each(|_| if index % 2 == 0 { rig.submit(count) } else { rig.submit_compute(count) })
        })?;
        assert_eq!(rig.word(&counter)?, THREADS * ROUNDS);
        Ok(())
    });
}

#[test]
fn a_resting_texture_that_is_rewritten_while_a_recording_is_open_is_checked_at_its_submit() {
    in_each_mode(spoiling(), |rig| {
        let (texture, out) = (new_image("texture"), new_buffer("out"));
        let sample = |recording: &mut Recording<'_>, out: &Buffer| {
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&texture), result(out)]);
        };
        rig.submit(|recording| {
            clear(recording, &texture, CLEAR_RED);
            recording.transition(&texture, Access::COMPUTE_SAMPLED);
        })?;
        for _ in 0..3 {
            rig.submit(|recording| sample(recording, &new_buffer("warm-up")))?;
            rig.base.wait_idle()?;
        }
        let commands = rig.record(|recording| {
            sample(recording, &out);
            let rewrite = || rig.submit(|recording| clear(recording, &texture, CLEAR_GREEN));
            thread::scope(|scope| scope.spawn(rewrite).join()).unwrap().unwrap();
        })?;
        if rig.catches("left it in TRANSFER_DST_OPTIMAL", || rig.send(&commands)) {
            assert_eq!(rig.word(&out)?, GREEN);
        }
        Ok(())
    });
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum When {
    Open,
    Ended,
    Running,
}

/// Samples a texture whose transition is left to the submit, and drops all that it uses meanwhile.
fn draw_and_drop(rig: &Rig, when: When, is_elsewhere: bool) -> Result<()> {
    let (texture, vertices, target) = (new_image("texture"), new_buffer("vertices"), new_image("target"));
    rig.submit(|recording| {
        clear(recording, &texture, CLEAR_RED);
        recording.fill_buffer(&vertices, WHITE);
    })?;
    let dynamic = PassTarget::dynamic(&[RGBA], None, vk::SampleCountFlags::TYPE_1);
    let pipeline = rig.shaders.painter(dynamic, [Shader::Cover, Shader::TintSampled]).build()?;
    let set = rig.shaders.set([rig.texture(&texture)]);
    let mut commands = CommandPool::new(rig.base.queue_family_graphics())?.allocate()?;
    let mut recording = commands.begin()?;
    recording.transition(&texture, Access::FRAGMENT_SAMPLED);
    recording.transition_buffer(&vertices, Access::VERTEX_INPUT);
    let mut pass = begin_drawing(&mut recording, &target);
    pass.bind_pipeline(&pipeline);
    pass.bind_descriptor_set(&pipeline, 0, &set);
    pass.bind_vertex_buffer(0, &vertices);

    let mut used: Option<Box<dyn Any + Send>> = Some(Box::new((texture, vertices, pipeline, set)));
    let mut drop_if = |now| {
        let dropped = used.take_if(|_| now == when);
        if is_elsewhere {
            thread::spawn(|| drop(dropped)).join().unwrap()
        } else {
            drop(dropped)
        }
        // New objects take whatever places the dropped ones have left.
        (new_image("successor"), new_buffer("successor"))
    };
    let _successors = drop_if(When::Open);
    pass.draw(3, 1, 0, 0);
    pass.end();
    recording.end()?;
    let _successors = drop_if(When::Ended);
    let control = Control::attach().unwrap();
    control.hold();
    rig.send(&commands)?;
    drop(commands);
    let _successors = drop_if(When::Running);
    control.release();
    assert_eq!(rig.pixels(&target)?, [RED; 16], "dropped while {when:?}");
    Ok(())
}

#[test]
fn objects_may_be_dropped_on_any_thread_while_a_recording_is_open_ended_or_running() {
    in_each_mode(spoiling(), |rig| {
        let live = || {
            rig.base.wait_idle().unwrap();
            let report = Control::attach().unwrap().report();
            ["Image", "Buffer", "Pipeline", "DescriptorPool"].map(|kind| report.live(kind))
        };
        let (_kept, before) = (new_image("kept"), live());
        assert_ne!(before, [0; 4]);
        for when in [When::Open, When::Ended, When::Running] {
            draw_and_drop(rig, when, false)?;
            draw_and_drop(rig, when, true)?;
        }
        assert_eq!(live(), before);
        Ok(())
    });
}

#[test]
fn a_new_resource_inherits_nothing_from_those_that_other_threads_drop() {
    in_each_mode(spoiling(), |rig| {
        let churn = |index| {
            for round in 0..20 {
                let (image, buffer) = (new_image("image"), new_buffer("buffer"));
                let commands = rig.record(|recording| {
                    clear(recording, &image, CLEAR_RED);
                    recording.fill_buffer(&buffer, index);
                })?;
                match round % 3 {
                    0 => drop(commands),
                    1 => rig.send(&commands)?,
                    _ => assert_eq!(rig.send(&commands).and_then(|()| rig.word(&buffer))?, index),
                }
            }
            Ok(())
        };
        on_threads(churn).map(drop)
    });
}

#[test]
fn a_set_is_rewritten_only_while_nothing_runs_or_records_with_it() {
    in_each_mode(spoiling(), |rig| {
        let (first, second, out) = (staged(1), new_buffer("second"), new_buffer("out"));
        let set = rig.shaders.set([source(&first), result(&out)]);
        let rewrite = || {
            thread::scope(|scope| {
                scope.spawn(|| set.write(binding::SOURCE, Descriptor::buffer(&second))).join().unwrap()
            })
        };
        let copy = |recording: &mut Recording<'_>| {
            rig.bind_kernel(recording, Shader::CopyStorage, &set);
            recording.dispatch(1, 1, 1);
        };
        let commands = rig.record(|recording| {
            copy(recording);
            refused(rewrite(), ErrorKind::InUse, "record");
        })?;
        let control = Control::attach().unwrap();
        control.hold();
        rig.send(&commands)?;
        refused(rewrite(), ErrorKind::InUse, "running");
        control.release();
        assert_eq!(rig.word(&out)?, 1);

        rewrite()?;
        refused(rig.send(&commands), ErrorKind::InvalidState, "again");
        // The checks follow what the set points at now.
        rig.submit(|recording| recording.fill_buffer(&second, 2))?;
        if rig.catches("\"second\"", || rig.submit(copy)) {
            assert_eq!(rig.word(&out)?, 2);
        }
        Ok(())
    });
}
