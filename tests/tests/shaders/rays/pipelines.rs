//! Every ray stage, the shader binding table and both forms of the trace.

use super::*;

const PAYLOAD: &str = "layout(location = 0) rayPayloadInEXT float value;";
const TRACE: &str = "traceRayEXT(scene, 0, 1, 0, 0, miss, vec3(x, 0, 0), 0, vec3(0, 0, 1), 100, 0);";

fn shader(stage: Stage, text: &str) -> Result<ShaderModule> {
    module(stage, &format!("GL_EXT_ray_tracing {text}"))
}

/// Traces from x = 0, 4, 8 and so on, and stores what comes back with a constant and a pushed number added.
fn camera() -> Result<ShaderModule> {
    let text = format!(
        "{SCENE} layout(binding = 1) writeonly buffer Values {{ float values[]; }};
        layout(push_constant) uniform Pushed {{ float pushed; }}; layout(constant_id = 0) const float OFFSET = 0;
        layout(location = 0) rayPayloadEXT float value;
        void main() {{ uint miss = 0; float x = 4 * gl_LaunchIDEXT.x; value = 0; {TRACE}
            values[gl_LaunchIDEXT.x] = value + OFFSET + pushed; }}"
    );
    shader(Stage::RayGeneration, &text)
}

fn layout() -> Result<(PipelineLayout, DescriptorSet)> {
    let stages = Shaders::RAYGEN_KHR | Shaders::CLOSEST_HIT_KHR;
    let layout =
        DescriptorSetLayout::new(&[Binding::new(0, STRUCTURE, stages), Binding::new(1, Kind::STORAGE_BUFFER, stages)])?;
    let set = DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?;
    Ok((PipelineLayout::new(&[&layout], &[(Shaders::RAYGEN_KHR, 0..4)])?, set))
}

fn bind(it: &mut Recording<'_>, pipeline: &Pipeline, set: &DescriptorSet, pushed: f32) {
    it.bind_pipeline(pipeline);
    it.bind_descriptor_set(pipeline, 0, set);
    it.push_constants(pipeline.layout(), Shaders::RAYGEN_KHR, 0, &pushed);
}

#[test]
fn every_stage_runs_with_its_record() {
    let body = |has_results: bool| {
        let _guard = options().start_headless([8, 8])?;
        let record = "layout(shaderRecordEXT) buffer Record { float data; };";
        let miss = shader(Stage::Miss, &format!("{PAYLOAD} {record} void main() {{ value = data; }}"))?;
        let hit =
            shader(Stage::ClosestHit, &format!("{PAYLOAD} {record} void main() {{ value = data + gl_HitTEXT; }}"))?;
        let cutout = shader(Stage::AnyHit, "void main() { if (gl_HitTEXT < 2) ignoreIntersectionEXT; }")?;
        let inside = shader(Stage::Intersection, "void main() { reportIntersectionEXT(7, 0); }")?;
        let doubler =
            shader(Stage::Callable, "layout(location = 1) callableDataInEXT float n; void main() { n *= 2; }")?;
        let nested = format!(
            "{SCENE} {PAYLOAD} layout(location = 1) callableDataEXT float n;
            void main() {{ uint miss = 1; float x = 99; {TRACE} n = value; executeCallableEXT(0, 1); value = n; }}"
        );
        let ((layout, set), cache, camera) = (layout()?, PipelineCache::new()?, camera()?);
        let builder = Pipeline::ray_tracing(&layout)
            .shader(&camera)
            .shader(camera.stage().constant(0, 1000.0_f32))
            .shader(&miss)
            .hit_group([&cutout, &hit])
            .hit_group([&hit, &inside])
            .shader(shader(Stage::ClosestHit, &nested)?)
            .shader(&doubler)
            .cache(&cache);
        mismatched(builder.clone().build(), "max_recursion_depth");
        let pipeline = builder.max_recursion_depth(2).build()?;
        let mut table = ShaderBindingTable::builder(&pipeline).record(0).record(1).record(6);
        for (group, data) in [(2, 0.5_f32), (3, 10.0), (2, 21.0), (4, 20.0)] {
            table = table.record_with(group, &data);
        }
        let table = table.record(5).build()?;

        let (walls, bounds) = (input(&[corners(1.0), corners(3.0)]), input(&[[-1.0_f32, -1.0, 5.0, 1.0, 1.0, 9.0]]));
        let walls = built_from(&[Geometry::triangles(&walls, XYZ, 12)], Flags::empty())?;
        let boxed = built_from(&[Geometry::aabbs(&bounds, 24)], Flags::empty())?;
        let place = |mesh, index: u32| {
            GeometryInstance::new(mesh).transform(moved(4.0 * index as f32, 0.0)).record_offset(index)
        };
        let (scene, values) =
            (scene_of(&[place(&walls, 0), place(&boxed, 1), place(&walls, 2)])?, buffer(4, Usage::STORAGE_BUFFER)?);
        set.update(&[DescriptorWrite::acceleration_structure(0, &scene), DescriptorWrite::buffer(1, &values)])?;

        // The other bind points are kept apart from this one.
        let (probe, second) = (Probe::new()?, table.with_ray_generation(1)?);
        let (probed, _) = probe.aim(&scene_of(&[])?)?;
        run(|it| {
            bind(it, &pipeline, &set, 0.0);
            probe.record(it, &probed);
            it.trace_rays(&table, 4, 1, 1);
        })?;
        assert!(!has_results || values.read::<f32>(..)? == [13.0, 27.0, 42.0, 0.5], "{:?}", values.read::<f32>(..));
        let bare = ShaderBindingTable::builder(&pipeline).record(0).build()?;
        let before = values.read::<f32>(..)?;
        run(|it| {
            bind(it, &pipeline, &set, 7.0);
            it.trace_rays(&bare, 4, 1, 1);
        })?;
        assert!(!has_results || values.read::<f32>(..)? == [7.0; 4], "with no record, no shader runs");
        values.write(0, &before)?;
        let size = Buffer::from_data(Usage::INDIRECT_BUFFER | Usage::SHADER_DEVICE_ADDRESS, &[9_u32, 2, 1, 1])?;
        run(|it| {
            bind(it, &pipeline, &set, 100.0);
            it.trace_rays_indirect(&second, size.slice(4..));
            drop((second, table));
        })?;
        assert!(!has_results || values.read::<f32>(..)? == [1113.0, 1127.0, 42.0, 0.5], "{:?}", values.read::<f32>(..));
        Ok(())
    };
    lab().run(|| body(true));
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| body(false));
}

#[test]
fn pipelines_tables_and_traces_are_checked() {
    with_rays(|base| {
        let (info, (layout, set), camera) = (base.device_info(), layout()?, camera()?);
        let limits = *info.ray_tracing_pipeline_properties().unwrap();
        let miss = shader(
            Stage::Miss,
            &format!("{PAYLOAD} layout(shaderRecordEXT) buffer R {{ vec2 r; }}; void main() {{ value = r.y; }}"),
        )?;
        let (any, compute) = (shader(Stage::AnyHit, "void main() {}")?, module(Stage::Compute, "void main() {}")?);
        let start = || Pipeline::ray_tracing(&layout).shader(&camera);
        mismatched(Pipeline::ray_tracing(&layout).shader(&miss).build(), "no ray generation");
        mismatched(start().shader(&compute).build(), "no ray-tracing stage");
        mismatched(start().hit_group([&miss]).build(), "in a hit group");
        mismatched(start().hit_group([&any, &any]).build(), "second of its stage");
        mismatched(start().max_recursion_depth(0).build(), "recursion depth is 0");
        mismatched(Pipeline::ray_tracing(&PipelineLayout::empty()?).shader(&camera).build(), "binding");
        mismatched(Pipeline::compute(&layout, &camera).build(), "no compute shader");
        mismatched(graphics(&[VERTEX])?.shader(&any).build(), "ANY_HIT");
        invalid(start().max_recursion_depth(limits.max_ray_recursion_depth + 1).build(), "maxRayRecursionDepth");
        let words = limits.max_ray_hit_attribute_size / 4;
        let reporting = |words| {
            let text =
                format!("hitAttributeEXT float a[{words}]; void main() {{ a[0] = 1; reportIntersectionEXT(1, 0); }}");
            start().shader(shader(Stage::Intersection, &text)?).build()
        };
        invalid(reporting(words + 1), "maxRayHitAttributeSize");
        let other = reporting(words)?;
        let pipeline = start()
            .shader(&miss)
            .hit_group(None::<ShaderStage>)
            .max_recursion_depth(limits.max_ray_recursion_depth)
            .build()?;

        let with =
            |bytes| ShaderBindingTable::builder(&pipeline).record(0).record_with_bytes(1, &vec![0; bytes]).build();
        let most = (limits.max_shader_group_stride - limits.shader_group_handle_size) as usize;
        mismatched(with(7), "declare 8");
        mismatched(ShaderBindingTable::new(&pipeline), "record_with");
        invalid(with(most + 1), "maxShaderGroupStride");
        invalid(ShaderBindingTable::builder(&pipeline).record(0).record(3).build(), "has 3");
        invalid(ShaderBindingTable::builder(&pipeline).record(2).build(), "ray generation");
        invalid(ShaderBindingTable::new(&Pipeline::compute(&layout, &compute).build()?), "COMPUTE");
        let (table, longest) = (with(8)?, with(most)?);
        invalid(table.with_ray_generation(1), "0..1");

        let (scene, values) = (AccelerationStructure::top_level(1, Flags::empty())?, buffer(2, Usage::STORAGE_BUFFER)?);
        set.update(&[DescriptorWrite::acceleration_structure(0, &scene), DescriptorWrite::buffer(1, &values)])?;
        let bound = |trace: &dyn Fn(&mut Recording<'_>)| {
            run(|it| {
                bind(it, &pipeline, &set, 3.0);
                trace(it);
            })
        };
        out_of_order(run(|it| it.trace_rays(&table, 1, 1, 1)), "no ray-tracing pipeline");
        let without_set = |it: &mut Recording<'_>| {
            it.bind_pipeline(&pipeline);
            it.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, &layout, 0, &[&set], &[]);
            it.trace_rays(&table, 1, 1, 1);
        };
        out_of_order(run(without_set), "descriptor set 0");
        out_of_order(bound(&|it| it.trace_rays(&table, 1, 1, 1)), "no build");
        let mesh = wall(1.0)?;
        let slip = |it: &mut Recording<'_>| {
            it.build_acceleration_structures(&[StructureBuild::top_level(&scene, &[GeometryInstance::new(&mesh)])]);
            it.trace_rays(&table, 1, 1, 1);
        };
        refused(bound(&slip), ErrorKind::Synchronization, "`Barrier::memory(Access::BUILD, Access::TRACE_RAYS)`");
        build(StructureBuild::top_level(&scene, &[GeometryInstance::new(&mesh).record_offset(5)]))?;
        let twice = |it: &mut Recording<'_>| (0..2).for_each(|_| it.trace_rays(&table, 1, 1, 1));
        refused(bound(&twice), ErrorKind::Synchronization, "Access::RAY_TRACING_STORAGE, Access::RAY_TRACING_STORAGE)");
        let foreign = ShaderBindingTable::new(&other)?;
        invalid(bound(&|it| it.trace_rays(&foreign, 1, 1, 1)), "a table for each pipeline");

        // A table with no hit record runs no shader for a hit.
        bound(&|it| it.trace_rays(&longest, 2, 1, 1))?;
        assert_eq!(values.read::<f32>(..)?, [3.0, 3.0]);

        let record = |[x, y, z]: [u32; 3]| {
            recorded(|it| {
                bind(it, &pipeline, &set, 0.0);
                it.trace_rays(&table, x, y, z);
            })
        };
        let deepest = info.limits().max_compute_work_group_count[2] * info.limits().max_compute_work_group_size[2];
        invalid(record([0, 1, deepest + 1]), "the depth");
        record([0, 1, deepest])?;
        let rows = limits.max_ray_dispatch_invocation_count / 4096;
        invalid(record([4096, rows + 1, 1]), "maxRayDispatchInvocationCount");
        record([4096, rows, 1])?;

        let size = Buffer::from_data(
            Usage::INDIRECT_BUFFER | Usage::SHADER_DEVICE_ADDRESS | Usage::TRANSFER_DST,
            &[1_u32; 4],
        )?;
        let indirect = |bytes: BufferSlice<'_>| bound(&|it| it.trace_rays_indirect(&table, bytes));
        invalid(indirect(size.slice(2..)), "multiple of 4");
        invalid(indirect(size.slice(..11)), "at least 12");
        invalid(indirect(buffer(3, Usage::INDIRECT_BUFFER)?.slice(..)), "SHADER_DEVICE_ADDRESS");
        invalid(indirect(buffer(3, Usage::SHADER_DEVICE_ADDRESS)?.slice(..)), "INDIRECT_BUFFER");
        indirect(size.slice(..12)).and(indirect(size.slice(..0)))?;
        let filled = |it: &mut Recording<'_>| {
            it.fill_buffer(&size, 1);
            it.trace_rays_indirect(&table, &size);
        };
        refused(bound(&filled), ErrorKind::Synchronization, "Access::INDIRECT");
        Ok(())
    });
}

#[test]
fn a_pipeline_needs_no_ray_queries_and_an_indirect_trace_needs_its_feature() {
    lab().run(|| {
        let options = builder().strict_barriers(false).require_feature(Feature::RayTracingPipeline);
        let _guard = options.require_feature(Feature::PushDescriptor).start_headless([8, 8])?;
        let bindings =
            [(0, STRUCTURE), (1, Kind::STORAGE_BUFFER)].map(|(at, kind)| Binding::new(at, kind, Shaders::RAYGEN_KHR));
        let layout =
            PipelineLayout::new(&[&DescriptorSetLayout::for_push(&bindings)?], &[(Shaders::RAYGEN_KHR, 0..4)])?;
        let table = ShaderBindingTable::new(&Pipeline::ray_tracing(&layout).shader(camera()?).build()?)?;
        let (scene, values) = (AccelerationStructure::top_level(1, Flags::empty())?, buffer(1, Usage::STORAGE_BUFFER)?);
        run(|it| {
            it.build_acceleration_structures(&[StructureBuild::top_level(&scene, &[])]);
            it.bind_pipeline(table.pipeline());
            let writes = [DescriptorWrite::acceleration_structure(0, &scene), DescriptorWrite::buffer(1, &values)];
            it.push_descriptors(table.pipeline(), 0, &writes);
            it.push_constants(&layout, Shaders::RAYGEN_KHR, 0, &6.0_f32);
            it.trace_rays(&table, 1, 1, 1);
        })?;
        assert_eq!((values.read::<f32>(..)?, Barrier::warning_count()), (vec![6.0], 1));
        unsupported(run(|it| it.trace_rays_indirect(&table, &values)), "TraceRaysIndirect");
        Ok(())
    });
}
