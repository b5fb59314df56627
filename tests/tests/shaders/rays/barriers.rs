//! Each access of a build or a ray is checked, and what the warning suggests is pasted in and ends it.

use super::*;

/// A bottom level in a top level, with all of that finished.
struct World {
    probe: Probe,
    vertices: Buffer,
    mesh: AccelerationStructure,
    scene: AccelerationStructure,
    set: DescriptorSet,
}

impl World {
    fn new(probe: &Probe) -> Result<Self> {
        let (vertices, mesh) = (input(&corners(1.0)), wall(1.0)?.named("mesh"));
        let scene = scene_of(&[GeometryInstance::new(&mesh)])?.named("scene");
        Ok(Self {
            probe: Probe(probe.0.clone()),
            set: probe.aim(&scene)?.0,
            vertices: vertices.named("corners"),
            mesh,
            scene,
        })
    }

    fn bottom(&self, it: &mut Recording<'_>) {
        it.build_acceleration_structures(&[StructureBuild::bottom_level(&self.mesh, &triangles(&self.vertices))]);
    }

    fn top(&self, it: &mut Recording<'_>) {
        it.build_acceleration_structures(&[StructureBuild::top_level(
            &self.scene,
            &[GeometryInstance::new(&self.mesh)],
        )]);
    }

    fn rays(&self, it: &mut Recording<'_>) {
        self.probe.record(it, &self.set);
    }

    /// Builds both, with a barrier after the top level that leaves the bottom level out.
    fn both(&self, it: &mut Recording<'_>) {
        self.bottom(it);
        it.pipeline_barrier(&[Barrier::buffer(&self.mesh, Access::BUILD, Access::BUILD_READ)]);
        self.top(it);
        it.pipeline_barrier(&[Barrier::buffer(&self.scene, Access::BUILD, Access::COMPUTE_RAY_QUERY)]);
    }
}

type Half = fn(&World, &mut Recording<'_>);

/// Two halves of a program, the name of what they race for, and the barrier that they need with its spelling.
type Case = (Half, Half, &'static str, (Barrier<'static>, &'static str));

macro_rules! pasted {
    ($($fix:tt)+) => { ($($fix)+, stringify!($($fix)+)) };
}

fn cases() -> [Case; 6] {
    let upload: Half = |world, it| it.fill_buffer(&world.vertices, 0);
    [
        (World::bottom, World::top, "mesh", pasted!(Barrier::memory(Access::BUILD, Access::BUILD_READ))),
        (World::top, World::rays, "scene", pasted!(Barrier::memory(Access::BUILD, Access::COMPUTE_RAY_QUERY))),
        (World::both, World::rays, "mesh", pasted!(Barrier::memory(Access::BUILD, Access::COMPUTE_RAY_QUERY))),
        (World::rays, World::top, "scene", pasted!(Barrier::memory(Access::COMPUTE_RAY_QUERY, Access::BUILD))),
        (World::rays, World::bottom, "mesh", pasted!(Barrier::memory(Access::COMPUTE_RAY_QUERY, Access::BUILD))),
        (
            upload,
            World::bottom,
            "corners",
            (
                Barrier::memory(Access::TRANSFER_WRITE, Access::BUILD_INPUT),
                "&buffer, Access::TRANSFER_WRITE, Access::BUILD_INPUT)",
            ),
        ),
    ]
}

#[derive(Clone, Copy, Debug)]
enum Split {
    OneRecording,
    TwoSubmits,
    FirstInASecondary,
    SecondInASecondary,
}

fn secondary(record: &dyn Fn(&mut Recording<'_>)) -> Result<CommandBuffer> {
    let mut commands = CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?.allocate_secondary()?;
    let mut recording = commands.begin_with(CommandUsage::Simultaneous)?;
    record(&mut recording);
    recording.end().map(|()| commands)
}

fn play(world: &World, (first, second): (Half, Half), between: &[Barrier<'_>], split: Split) -> Result<()> {
    let (base, first) = (GraphicsBase::base()?, |it: &mut Recording<'_>| first(world, it));
    let second = |it: &mut Recording<'_>| {
        it.pipeline_barrier(between);
        second(world, it);
    };
    let in_turn = |a: &dyn Fn(&mut Recording<'_>), b: &dyn Fn(&mut Recording<'_>)| {
        submit(&recorded(|it| [a, b].into_iter().for_each(|half| half(it)))?)
    };
    let outcome = match split {
        Split::OneRecording => in_turn(&first, &second),
        Split::TwoSubmits => {
            let (first, second) = (recorded(first)?, recorded(second)?);
            submit(&first).and_then(|()| submit(&second))
        }
        Split::FirstInASecondary => {
            secondary(&first).and_then(|inner| in_turn(&|it| it.execute_commands(&[&inner]), &second))
        }
        Split::SecondInASecondary => {
            secondary(&second).and_then(|inner| in_turn(&first, &|it| it.execute_commands(&[&inner])))
        }
    };
    base.wait_idle().and(outcome)
}

const SPLITS: [Split; 4] =
    [Split::OneRecording, Split::TwoSubmits, Split::FirstInASecondary, Split::SecondInASecondary];

#[test]
fn strict_mode_names_each_slip_and_takes_its_fix() {
    with_rays(|_| {
        let probe = Probe::new()?;
        for (first, second, name, (fix, spelling)) in cases() {
            for split in SPLITS {
                println!("{name}, {spelling}, {split:?}");
                let error = play(&World::new(&probe)?, (first, second), &[], split).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Synchronization, "{error}");
                assert!(error.problem().contains(name) && error.remedy().contains(spelling), "{error}");
                play(&World::new(&probe)?, (first, second), &[fix], split)?;
            }
        }
        Ok(())
    });
}

#[test]
fn each_slip_is_mended_by_default() {
    for finished in lab().run_unchecked(|| {
        let _guard = options().strict_barriers(false).start_headless([8, 8])?;
        let probe = Probe::new()?;
        for (first, second, name, _) in cases() {
            for split in SPLITS {
                let (world, before) = (World::new(&probe)?, Barrier::warning_count());
                play(&world, (first, second), &[], split)?;
                assert_eq!(Barrier::warning_count(), before + 1, "{name}, {split:?}");
            }
        }
        Ok(())
    }) {
        finished.assert_clean();
        assert!(finished.output.contains("One was added") && !finished.output.contains("could be added"));
    }
}

#[test]
fn scratch_memory_is_checked_unless_it_is_the_recordings_own() {
    with_rays(|base| {
        let vertices = input(&corners(1.0));
        let (geometry, [a, b]) = (triangles(&vertices), [wall(1.0)?, wall(2.0)?]);
        let usage = Usage::STORAGE_BUFFER | Usage::SHADER_DEVICE_ADDRESS;
        let scratch = Buffer::new(a.build_scratch_size(), usage, MemoryLocation::Device)?.named("shared");
        let in_turn = |between: &[Barrier<'_>]| {
            run(|it| {
                it.build_acceleration_structures(&[StructureBuild::bottom_level(&a, &geometry).scratch(&scratch)]);
                it.pipeline_barrier(between);
                it.build_acceleration_structures(&[StructureBuild::bottom_level(&b, &geometry).scratch(&scratch)]);
            })
        };
        let (fix, spelling) = pasted!(Barrier::memory(Access::BUILD, Access::BUILD));
        refused(in_turn(&[]), ErrorKind::Synchronization, spelling);
        in_turn(&[fix])?;

        let again = recorded(|it| {
            it.pipeline_barrier(&[Barrier::buffer(&a, Access::BUILD, Access::BUILD)]);
            it.build_acceleration_structures(&[StructureBuild::bottom_level(&a, &geometry)]);
        })?;
        submit(&again).and_then(|()| submit(&again)).and_then(|()| base.wait_idle())
    });
}

#[test]
fn rays_on_another_queue_hold_back_a_build_of_the_bottom_level() {
    lab().chaos("split-families").run(|| {
        let guard = options().prefer_dedicated_compute_queue(true).start_headless([8, 8])?;
        let (base, world, traced) = (guard.base(), World::new(&Probe::new()?)?, Semaphore::new()?);
        let rays = recorded(|it| world.rays(it))?;
        let rebuild = recorded_for(base.queue_family_compute(), |it| world.bottom(it))?;
        base.submit_graphics(&Submit::new().commands(&rays).signal(&traced))?;
        refused(base.submit_compute(&Submit::new().commands(&rebuild)), ErrorKind::Synchronization, "no semaphore");
        let stage = vk::PipelineStageFlags::ACCELERATION_STRUCTURE_BUILD_KHR;
        base.submit_compute(&Submit::new().wait(&traced, stage).commands(&rebuild))?;
        base.wait_idle()
    });
}

#[test]
fn a_secondarys_rays_keep_their_place_among_its_builds() {
    with_rays(|_| {
        let world = World::new(&Probe::new()?)?;
        let step = secondary(&|it| {
            it.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::COMPUTE_RAY_QUERY)]);
            it.pipeline_barrier(&[Barrier::memory(Access::COMPUTE_STORAGE, Access::COMPUTE_STORAGE)]);
            world.rays(it);
            it.pipeline_barrier(&[Barrier::memory(Access::COMPUTE_RAY_QUERY.and(Access::BUILD), Access::BUILD)]);
            world.both(it);
        })?;
        run(|it| it.execute_commands(&[&step, &step, &step]))
    });
}

#[test]
fn a_race_that_only_the_submit_can_see_is_refused() {
    lab().run(|| {
        let guard = options().strict_barriers(false).start_headless([8, 8])?;
        let (probe, other) = (Probe::new()?, wall(2.0)?);
        let world = World::new(&probe)?;
        // While these are recorded, the top level does not hold the bottom level that they write.
        build(StructureBuild::top_level(&world.scene, &[GeometryInstance::new(&other)]))?;
        let with = |between: &[Barrier<'_>]| {
            recorded(|it| {
                world.rays(it);
                it.pipeline_barrier(between);
                world.bottom(it);
            })
        };
        let (fix, spelling) = pasted!(Barrier::memory(Access::COMPUTE_RAY_QUERY, Access::BUILD));
        let (racing, ordered) = (with(&[])?, with(&[fix])?);
        run(|it| world.top(it))?;
        refused(submit(&racing), ErrorKind::Synchronization, spelling);
        submit(&ordered).and_then(|()| guard.base().wait_idle())
    });
}
