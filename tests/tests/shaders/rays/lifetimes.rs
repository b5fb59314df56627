//! A top level keeps its bottom levels for as long as rays can reach them, and no longer.

use super::*;

#[test]
fn bottom_levels_outlive_rebuilds_with_frames_in_flight() {
    lab().chaos("none").run(|| {
        let (guard, chaos) = (options().start_headless([8, 8])?, vk_chaos::Control::attach().unwrap());
        let (base, probe) = (guard.base(), Probe::new()?);
        let scene = scene_of(&[GeometryInstance::new(&wall(1.0)?)])?;
        let [(first_set, first), (second_set, second)] = [probe.aim(&scene)?, probe.aim(&scene)?];
        let next = wall(2.0)?;
        // Each structure has one buffer.
        let buffers = || base.wait_idle().map(|()| chaos.report().live("Buffer"));
        assert_eq!(buffers()?, 5);

        let mut rebuild = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        let mut recording = rebuild.begin()?;
        recording.pipeline_barrier(&[Barrier::memory(Access::COMPUTE_RAY_QUERY, Access::BUILD)]);
        recording.build_acceleration_structures(&[StructureBuild::top_level(&scene, &[GeometryInstance::new(&next)])]);
        recording.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::COMPUTE_RAY_QUERY)]);
        recording.end()?;
        let (before, after) =
            (recorded(|it| probe.record(it, &first_set))?, recorded(|it| probe.record(it, &second_set))?);
        drop((next, scene));

        chaos.hold();
        [&before, &rebuild, &after].into_iter().try_for_each(submit)?;
        assert_eq!(chaos.report().live("Buffer"), 7, "the instances and the scratch memory have come");
        chaos.release();
        assert_eq!(buffers()?, 4, "they have gone, and so has the first bottom level");
        assert_eq!([first.read::<f32>(..4)?, second.read(..4)?], [[1.0], [2.0]]);

        // A recording from before the rebuild finds the new bottom level.
        submit(&before)?;
        base.wait_idle()?;
        assert_eq!(first.read::<f32>(..4)?, [2.0]);
        drop((before, after, first_set, second_set));
        assert_eq!(buffers()?, 2);

        let addressed = wall(1.0)?;
        assert_ne!(addressed.device_address(), 0);
        chaos.hold();
        submit(&recorded(|_| {})?)?;
        drop(addressed);
        assert_eq!(chaos.report().live("Buffer"), 3);
        chaos.release();
        assert_eq!(buffers()?, 2);
        Ok(())
    });
}

#[test]
fn the_cpu_keeps_out_of_a_running_build_and_a_failed_submit_builds_nothing() {
    // The layer takes a submit that ran out of memory for a real one.
    lab().chaos("none").without_layer().run(|| {
        let (guard, chaos) = (options().start_headless([8, 8])?, vk_chaos::Control::attach().unwrap());
        let vertices = input(&[corners(1.0), corners(2.0)]);
        let geometry = triangles(vertices.slice(..36));
        let mesh = AccelerationStructure::bottom_level(&geometry, Flags::ALLOW_COMPACTION)?;
        let commands = recorded(|it| {
            it.build_acceleration_structures(&[StructureBuild::bottom_level(&mesh, &geometry)]);
            it.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::BUILD_READ)]);
            it.query_compacted_sizes(&[&mesh]);
        })?;
        chaos.fail_nth(1);
        refused(submit(&commands), ErrorKind::OutOfMemory, "submit");
        out_of_order(scene_of(&[GeometryInstance::new(&mesh)]), "no build");

        chaos.hold();
        submit(&commands)?;
        refused(vertices.write(32, &[0.0_f32]), ErrorKind::InUse, "reading");
        vertices.write(36, &[0.0_f32])?;
        assert_eq!(mesh.compacted_size()?, None);
        chaos.release();
        assert_eq!(Some(mesh.for_compaction()?.size()), mesh.compacted_size()?);
        guard.base().wait_idle()
    });
}

#[test]
fn a_recording_can_keep_a_table_for_raw_commands() {
    lab().chaos("none").run(|| {
        let (guard, chaos) = (options().start_headless([8, 8])?, vk_chaos::Control::attach().unwrap());
        let camera = module(Stage::RayGeneration, "GL_EXT_ray_tracing\n void main() {}")?;
        let pipeline = Pipeline::ray_tracing(&PipelineLayout::new(&[], &[])?).shader(&camera).build()?;
        let table = ShaderBindingTable::new(&pipeline)?;
        let commands = recorded(|it| it.keep_alive(&table))?;
        drop(table);
        assert_eq!(chaos.report().live("Buffer"), 1);
        drop(commands);
        assert_eq!(chaos.report().live("Buffer"), 0);

        let table = ShaderBindingTable::new(&pipeline)?;
        assert!(!table.is_of_former_device());
        drop(guard);
        assert!(table.is_of_former_device());
        Ok(())
    });
}
