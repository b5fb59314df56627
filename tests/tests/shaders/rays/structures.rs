//! Building, updating, copying and compacting, with worked-out hits and each check at its boundary.

use super::*;

#[test]
fn rays_meet_triangles_indices_transforms_and_boxes() {
    with_rays(|_| {
        let probe = Probe::new()?;
        // Each part begins within its buffer, and the vertices have something between them.
        let vertices = input(&[[9.0_f32; 4], [-1.0, -1.0, 2.0, 9.0], [-1.0, 2.0, 2.0, 9.0], [2.0, -1.0, 2.0, 9.0]]);
        let (indices, matrices) = (input(&[9_u16, 2, 1, 0]), input(&[moved(50.0, 0.0), moved(4.0, 1.0)]));
        let plain = Geometry::triangles(vertices.slice(16..), XYZ, 16).opaque();
        let shifted = plain.indices(indices.slice(2..), vk::IndexType::UINT16).transform(matrices.slice(48..));
        let mesh = built_from(&[plain, shifted], Flags::PREFER_FAST_TRACE)?;
        let boxes = input(&[[-1.0_f32, -1.0, 5.0, 1.0, 1.0, 9.0]]);
        let boxed = built_from(&[Geometry::aabbs(&boxes, 24)], Flags::empty())?;
        let columns = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [8.0, 0.0, 0.0, 1.0]];
        let scene = scene_of(&[
            GeometryInstance::new(&mesh).custom_index((1 << 24) - 1),
            GeometryInstance::new(&boxed).transform_columns(columns).custom_index(5),
            GeometryInstance::new(&mesh).transform(moved(0.0, -1.0)).mask(2),
        ])?;
        assert_eq!(probe.hits(&scene)?, [[2.0, 16_777_215.0], [3.0, 16_777_215.0], [7.0, 5.0]]);

        // Instances that the program lays out itself.
        let mut words = bytemuck::cast_slice::<_, u32>(&moved(4.0, 0.0)).to_vec();
        words.extend([3 | 1 << 24, 0]);
        words.extend_from_slice(bytemuck::cast_slice(&[boxed.device_address()]));
        let (list, named) = (input(&words), [&boxed]);
        // SAFETY: the one instance is valid, and names the one bottom level.
        let from = |bytes| unsafe { StructureBuild::top_level_from_buffer(&scene, list.slice(bytes), &named) };
        invalid(build(from(0..60)), "multiple of 64");
        invalid(build(from(8..8)), "multiple of 16");
        build(from(0..64))?;
        assert_eq!(probe.hits(&scene)?, [MISSED, [7.0, 3.0], MISSED]);

        build(StructureBuild::top_level(&scene, &[]))?;
        assert_eq!(probe.hits(&scene)?, [MISSED; 3]);
        Ok(())
    });
}

#[test]
fn geometries_and_instances_are_checked() {
    let body = || {
        let guard = options().start_headless([8, 8])?;
        let data = input(&[0.0_f32; 64]);
        let make = |geometry| AccelerationStructure::bottom_level(&[geometry], Flags::empty());
        let strided = |bytes, stride| Geometry::triangles(data.slice(bytes), XYZ, stride);
        let indexed = |bytes, kind| strided(0..36, 12).indices(data.slice(bytes), kind);
        let (short, long) = (vk::IndexType::UINT16, vk::IndexType::UINT32);
        let moved_by = |bytes| strided(0..36, 12).transform(data.slice(bytes));
        let boxes = |bytes, stride| Geometry::aabbs(data.slice(bytes), stride);
        for (good, bad, words) in [
            (strided(4..40, 12), strided(2..38, 12), "offset of the vertices"),
            (strided(0..44, 16), strided(0..44, 14), "stride of the vertices"),
            (strided(0..20, 4), strided(0..20, 0), "stride of the vertices is 0"),
            (strided(0..0, (1 << 32) - 4), strided(0..0, 1 << 32), "2³²"),
            (strided(0..36, 12), strided(0..35, 12), "2 vertices make no whole"),
            (strided(256..256, 12), strided(0..11, 12), "too few"),
            (strided(220..256, 12), strided(224..260, 12), "not part of"),
            (indexed(2..8, short), indexed(2..14, long), "offset of the indices"),
            (indexed(0..12, long), indexed(0..8, long), "2 indices make no whole"),
            (indexed(0..6, short), indexed(0..6, vk::IndexType::UINT8_EXT), "UINT16"),
            (
                strided(0..12, 12).indices(data.slice(..6), short),
                strided(0..0, 12).indices(data.slice(..6), short),
                "no vertex",
            ),
            (moved_by(16..64), moved_by(8..56), "offset of the transform"),
            (moved_by(0..48), moved_by(0..47), "too few for a transform"),
            (boxes(8..32, 24), boxes(4..28, 24), "offset of the boxes"),
            (boxes(0..56, 32), boxes(0..56, 28), "stride of the boxes"),
            (boxes(0..24, 24), boxes(0..24, 24).transform(&data), "only to triangles"),
            (
                boxes(0..24, 24).flags(vk::GeometryFlagsKHR::from_raw(3)),
                boxes(0..24, 24).flags(vk::GeometryFlagsKHR::from_raw(4)),
                "flags",
            ),
        ] {
            invalid(make(bad), words);
            make(good)?;
        }
        unsupported(make(Geometry::triangles(data.slice(..72), Format::R64G64B64_SFLOAT, 24)), "R64G64B64");
        for (usage, lacking) in [
            (Usage::SHADER_DEVICE_ADDRESS, "BUILD_INPUT"),
            (
                Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR,
                "without SHADER_DEVICE_ADDRESS. To fix: add `Geometry::INPUT_USAGE`",
            ),
        ] {
            let vertices = Buffer::from_data(usage, &corners(1.0))?;
            invalid(AccelerationStructure::bottom_level(&triangles(&vertices), Flags::empty()), lacking);
        }
        invalid(AccelerationStructure::bottom_level(&[], Flags::empty()), "no geometry");
        invalid(AccelerationStructure::bottom_level(&[strided(0..36, 12), boxes(0..24, 24)], Flags::empty()), "both");
        invalid(
            AccelerationStructure::top_level(1, Flags::PREFER_FAST_BUILD | Flags::PREFER_FAST_TRACE),
            "one at most",
        );
        invalid(AccelerationStructure::top_level(1, Flags::MOTION_NV), "flags");
        let most = guard.base().device_info().acceleration_structure_properties().unwrap().max_instance_count;
        invalid(AccelerationStructure::top_level(most as u32 + 1, Flags::empty()), "maxInstanceCount");

        let (mesh, scene) = (wall(1.0)?, AccelerationStructure::top_level(1, Flags::empty())?);
        let (one, flags) = (GeometryInstance::new(&mesh), vk::GeometryInstanceFlagsKHR::from_raw);
        let scaled = |scale| one.transform([[scale, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]);
        for (good, bad, words) in [
            (one.custom_index((1 << 24) - 1), one.custom_index(1 << 24), "custom index"),
            (one.record_offset((1 << 24) - 1), one.record_offset(1 << 24), "record offset"),
            (scaled(-0.001), scaled(0.0), "inverted"),
            (one, one.transform(moved(f32::NAN, 0.0)), "inverted"),
            (one.flags(flags(0b0111)), one.flags(flags(0b1100)), "one at most"),
            (one.flags(flags(0b1011)), one.flags(flags(0b1_0000)), "flags"),
            (one, GeometryInstance::new(&scene), "is a top level"),
        ] {
            invalid(build(StructureBuild::top_level(&scene, &[bad])), words);
            build(StructureBuild::top_level(&scene, &[good]))?;
        }
        invalid(build(StructureBuild::top_level(&scene, &[one, one])), "number of instances is 2 against 1");
        invalid(build(StructureBuild::top_level(&mesh, &[])), "BOTTOM_LEVEL");
        invalid(build(StructureBuild::bottom_level(&scene, &[strided(0..36, 12)])), "TOP_LEVEL");
        let fits = strided(0..36, 12).opaque();
        for (geometries, words) in [
            (&[strided(0..72, 12).opaque()][..], "number of primitives is 2 against 1"),
            (&[fits, fits], "number of geometries"),
            (&[strided(0..36, 12)], "flags"),
            (&[fits.transform(&data)], "transforms"),
            (&[fits.indices(data.slice(..6), short)], "index type"),
            (&[Geometry::triangles(data.slice(..24), Format::R32G32_SFLOAT, 8).opaque()], "vertex format"),
            (&[boxes(0..24, 24).opaque()], "AABBS"),
        ] {
            invalid(build(StructureBuild::bottom_level(&mesh, geometries)), words);
        }
        build(StructureBuild::bottom_level(&mesh, &[strided(0..0, 12).opaque()]))
    };
    lab().run(body);
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(body);
}

#[test]
fn the_builds_of_one_command_keep_apart() {
    with_rays(|_| {
        let vertices = input(&corners(1.0));
        let (geometry, [a, b]) = (triangles(&vertices), [wall(1.0)?, wall(2.0)?]);
        let (instances, size) = ([GeometryInstance::new(&a)], a.build_scratch_size());
        let (scene, [of_a, of_b]) =
            (scene_of(&instances)?, [&a, &b].map(|it| StructureBuild::bottom_level(it, &geometry)));
        let together = |builds: &[StructureBuild<'_>]| run(|it| it.build_acceleration_structures(builds));
        invalid(together(&[of_a, of_b, of_a]), "another uses");
        invalid(together(&[of_a, of_b.update_from(&a)]), "another uses");
        invalid(together(&[StructureBuild::top_level(&scene, &instances), of_a]), "another uses");
        together(&[StructureBuild::top_level(&scene, &instances), of_b.update_from(&a)])?;
        together(&[])?;

        let usage = Geometry::INPUT_USAGE | Usage::STORAGE_BUFFER;
        let scratch = Buffer::new(2 * size + 40, usage, MemoryLocation::Upload)?;
        invalid(build(of_a.scratch(scratch.slice(1..size))), &format!("needs {size}"));
        invalid(
            build(of_a.scratch(&Buffer::new(size, Geometry::INPUT_USAGE, MemoryLocation::Device)?)),
            "STORAGE_BUFFER",
        );
        invalid(together(&[of_a.scratch(&scratch), of_b.scratch(&scratch)]), "overlap scratch");
        invalid(together(&[of_a.scratch(scratch.slice(1..)), of_b.scratch(&scratch)]), "overlap scratch");
        together(&[of_a.scratch(scratch.slice(1..=size)), of_b.scratch(scratch.slice(size + 1..))])?;
        build(of_a.update().scratch(scratch.slice(..a.update_scratch_size())))?;
        scratch.write(0, &corners(1.0))?;
        let inside = triangles(scratch.slice(..36));
        invalid(build(StructureBuild::bottom_level(&a, &inside).scratch(&scratch)), "overlap scratch");
        build(StructureBuild::bottom_level(&a, &inside).scratch(scratch.slice(36..)))
    });
}

#[test]
fn nothing_is_read_before_its_build_and_updates_keep_their_shape() {
    with_rays(|base| {
        let (probe, vertices) = (Probe::new()?, input(&[corners(3.0), corners(5.0)]));
        let [both, near, far] = [0..72, 0..36, 36..72].map(|bytes| triangles(vertices.slice(bytes)));
        let mesh = AccelerationStructure::bottom_level(&both, Flags::ALLOW_UPDATE)?.named("mesh");
        let scene = AccelerationStructure::top_level(2, Flags::ALLOW_UPDATE)?.named("scene");
        let (one, (set, hits)) = ([GeometryInstance::new(&mesh)], probe.aim(&scene)?);
        let step = |build| {
            recorded(|it| {
                it.build_acceleration_structures(&[build]);
                it.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::BUILD.and(Access::COMPUTE_RAY_QUERY))]);
            })
        };
        // They are recorded in the wrong order, and only the order of the submits counts.
        let rays = recorded(|it| probe.record(it, &set))?;
        let top = step(StructureBuild::top_level(&scene, &one))?;
        let bottom = step(StructureBuild::bottom_level(&mesh, &near))?;
        out_of_order(submit(&rays), "\"scene\", and no build");
        out_of_order(submit(&top), "\"mesh\", and no build");
        out_of_order(build(StructureBuild::bottom_level(&mesh, &near).update()), "no build");
        // A refused submit builds nothing.
        out_of_order(base.submit_graphics(&Submit::new().commands(&bottom).commands(&rays)), "\"scene\"");
        out_of_order(submit(&top), "\"mesh\"");
        base.submit_graphics(&Submit::new().commands(&bottom).commands(&top).commands(&rays))?;
        base.wait_idle()?;
        assert_eq!(hits.read::<[f32; 2]>(..)?[0], [3.0, 0.0]);

        out_of_order(build(StructureBuild::bottom_level(&mesh, &both).update()), "primitives is 2 against 1");
        out_of_order(build(StructureBuild::top_level(&scene, &[one[0]; 2]).update()), "instances is 2 against 1");
        out_of_order(build(StructureBuild::top_level(&scene, &[]).update()), "instances is 0 against 1");
        build(StructureBuild::bottom_level(&mesh, &far).update())?;
        out_of_order(submit(&rays), "built before the acceleration structure \"mesh\"");
        build(StructureBuild::top_level(&scene, &[one[0].transform(moved(4.0, 1.0))]).update())?;
        assert_eq!(probe.hits(&scene)?, [MISSED, [6.0, 0.0], MISSED]);

        let fixed = built_from(&near, Flags::empty())?;
        invalid(build(StructureBuild::bottom_level(&fixed, &near).update()), "ALLOW_UPDATE");
        invalid(build(StructureBuild::bottom_level(&fixed, &near).update_from(&mesh)), "create both alike");
        let other = AccelerationStructure::top_level(1, Flags::ALLOW_UPDATE)?;
        build(StructureBuild::top_level(&other, &one).update_from(&scene))?;
        assert_eq!([probe.hits(&other)?[0], probe.hits(&scene)?[0]], [[5.0, 0.0], MISSED]);
        Ok(())
    });
}

#[test]
fn copies_and_compacted_copies_hold_the_same() {
    with_rays(|_| {
        let (probe, flags) = (Probe::new()?, Flags::ALLOW_COMPACTION | Flags::ALLOW_UPDATE);
        let vertices = input(&Vec::from_iter((2..200).map(|z| corners(z as f32))));
        let (all, few) = (triangles(&vertices), triangles(vertices.slice(..36)));
        let mesh = AccelerationStructure::bottom_level(&all, flags)?;
        let query = |structure| run(|it| it.query_compacted_sizes(&[structure]));
        let compact = |from: &_, to: &_| run(|it| it.compact_acceleration_structure(from, to));
        let copy = |from: &_, to: &_| run(|it| it.copy_acceleration_structure(from, to));
        let fixed = wall(1.0)?;
        invalid(query(&fixed), "ALLOW_COMPACTION");
        out_of_order(query(&mesh), "no build");
        build(StructureBuild::bottom_level(&mesh, &few))?;
        out_of_order(mesh.for_compaction(), "query_compacted_sizes");
        query(&mesh)?;
        let outdated = mesh.for_compaction()?;
        build(StructureBuild::bottom_level(&mesh, &all))?;
        out_of_order(mesh.compacted_size(), "query_compacted_sizes");
        out_of_order(compact(&mesh, &outdated), "size of other contents");
        query(&mesh)?;
        let smaller = mesh.for_compaction()?;
        assert!(mesh.compacted_size()? == Some(smaller.size()) && smaller.size() <= mesh.size());
        invalid(copy(&mesh, &smaller), "compact_acceleration_structure");
        out_of_order(scene_of(&[GeometryInstance::new(&smaller)]), "submit `compact_acceleration_structure`");
        compact(&mesh, &smaller)?;
        invalid(build(StructureBuild::bottom_level(&smaller, &few)), "only for compacted");

        let twin = AccelerationStructure::bottom_level(&all, flags)?;
        invalid(compact(&mesh, &twin), "for_compaction");
        invalid(copy(&mesh, &mesh), "itself");
        invalid(copy(&mesh, &fixed), "create both alike");
        invalid(copy(&mesh, &AccelerationStructure::bottom_level(&few, flags)?), "bytes");
        out_of_order(copy(&twin, &mesh), "no build");
        copy(&smaller, &twin)?;

        // The copy of a top level has its bottom levels too.
        let scene =
            scene_of(&[GeometryInstance::new(&smaller), GeometryInstance::new(&twin).transform(moved(4.0, 1.0))])?;
        let second = AccelerationStructure::top_level(2, Flags::ALLOW_UPDATE)?;
        copy(&scene, &second)?;
        drop((scene, twin));
        assert_eq!(probe.hits(&second)?, [[2.0, 0.0], [3.0, 0.0], MISSED]);
        build(StructureBuild::bottom_level(&smaller, &all).update())?;
        out_of_order(probe.hits(&second), "update or build the top level");
        Ok(())
    });
}

#[test]
fn features_and_devices_are_checked() {
    lab().run(|| {
        let guard = options().start_headless([8, 8])?;
        let (old, scene) = (wall(1.0)?, AccelerationStructure::top_level(1, Flags::empty())?);
        guard.base().recreate_device()?;
        let new = AccelerationStructure::top_level(1, Flags::empty())?;
        refused(build(StructureBuild::top_level(&new, &[GeometryInstance::new(&old)])), ErrorKind::Retired, "former");
        refused(build(StructureBuild::top_level(&scene, &[])), ErrorKind::Retired, "former");
        drop((guard, new));

        for (feature, access, remedy) in [
            (Feature::RayQuery, Access::TRACE_RAYS, "such as `COMPUTE_RAY_QUERY`"),
            (Feature::RayTracingPipeline, Access::COMPUTE_RAY_QUERY, "use `Access::TRACE_RAYS`"),
        ] {
            let _guard = builder().require_feature(feature).start_headless([4, 4])?;
            unsupported(run(|it| it.pipeline_barrier(&[Barrier::memory(Access::BUILD, access)])), remedy);
        }

        let _guard = headless();
        unsupported(AccelerationStructure::top_level(1, Flags::empty()), "AccelerationStructure");
        let usage = Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        unsupported(Buffer::new(4, usage, MemoryLocation::Device), "AccelerationStructure");
        unsupported(Buffer::new(4, Usage::SHADER_BINDING_TABLE_KHR, MemoryLocation::Device), "RayTracingPipeline");
        unsupported(DescriptorSetLayout::new(&[Binding::new(0, STRUCTURE, Shaders::COMPUTE)]), "AccelerationStructure");
        unsupported(DescriptorPool::new(1, &[(STRUCTURE, 1)]), "AccelerationStructure");
        unsupported(probe_shader(SCENE, "scene"), "RayQuery");
        let layout = PipelineLayout::empty()?;
        unsupported(Pipeline::ray_tracing(&layout).build(), "RayTracingPipeline");
        let bind = |it: &mut Recording<'_>| {
            it.bind_descriptor_sets(vk::PipelineBindPoint::RAY_TRACING_KHR, &layout, 0, &[], &[])
        };
        invalid(run(bind), "bind point");
        Ok(())
    });
}

#[test]
fn a_build_is_refused_until_its_inputs_are_uploaded() {
    with_rays(|_| {
        let mut uploader = vk_plus::Uploader::with_capacity(4096)?;
        let vertices = uploader.create_buffer(Geometry::INPUT_USAGE | Usage::STORAGE_BUFFER, &corners(3.0))?;
        out_of_order(built_from(&triangles(&vertices), Flags::empty()), "upload was never submitted");
        uploader.submit()?;
        let mesh = built_from(&triangles(&vertices), Flags::empty())?;
        assert_eq!(Probe::new()?.hits(&scene_of(&[GeometryInstance::new(&mesh)])?)?[0], [3.0, 0.0]);
        Ok(())
    });
}
