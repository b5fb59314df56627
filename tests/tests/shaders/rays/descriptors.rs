//! A top level in each kind of descriptor set, and in a draw.

use super::*;

#[test]
fn a_structure_can_be_pushed_and_updated_after_a_bind() {
    lab().run(|| {
        let options = options()
            .require_feature(Feature::PushDescriptor)
            .require_feature(Feature::DescriptorBindingAccelerationStructureUpdateAfterBind);
        let guard = options.start_headless([8, 8])?;
        let (hits, mesh) = (buffer(6, Usage::STORAGE_BUFFER)?, wall(1.0)?);
        let at = |z| scene_of(&[GeometryInstance::new(&mesh).transform(moved(0.0, z))]);
        let unbuilt = AccelerationStructure::top_level(1, Flags::empty())?;
        let (scene, output) =
            (Binding::new(0, STRUCTURE, Shaders::COMPUTE), Binding::new(1, Kind::STORAGE_BUFFER, Shaders::COMPUTE));
        let shader = probe_shader(SCENE, "scene")?;
        let pipeline = |layout| Pipeline::compute(&PipelineLayout::new(&[layout], &[])?, &shader).build();

        let pushed = DescriptorSetLayout::for_push(&[scene, output])?;
        let pushing = pipeline(&pushed)?;
        let push = |scene: AccelerationStructure| {
            run(|it| {
                it.bind_pipeline(&pushing);
                let writes = [DescriptorWrite::acceleration_structure(0, &scene), DescriptorWrite::buffer(1, &hits)];
                it.push_descriptors(&pushing, 0, &writes);
                drop(scene);
                it.dispatch(1, 1, 1);
            })
        };
        out_of_order(push(unbuilt.clone()), "no build");
        invalid(push(mesh.clone()), "bottom level");
        push(at(1.0)?)?;
        assert_eq!(hits.read::<f32>(..4)?, [2.0]);

        let layout = DescriptorSetLayout::new(&[scene.count(4).bindless(), output])?;
        let (probe, set) = (Probe(pipeline(&layout)?), DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?);
        invalid(set.write(1, Descriptor::acceleration_structure(&unbuilt)), "made by `acceleration_structure`");
        invalid(set.write(0, Descriptor::buffer(&unbuilt)), "`Descriptor::acceleration_structure`");
        set.write(1, Descriptor::buffer(&hits))?;
        let commands = recorded(|it| probe.record(it, &set))?;
        let _slot = set.insert(0, Descriptor::acceleration_structure(&at(2.0)?))?;
        submit(&commands).and_then(|()| guard.base().wait_idle())?;
        assert_eq!(hits.read::<f32>(..4)?, [3.0]);

        // What a table holds is checked once it is declared.
        let declared = |it: &mut Recording<'_>| {
            it.declare(&[ResourceUse::acceleration_structure(&unbuilt, Access::COMPUTE_RAY_QUERY)]);
            probe.record(it, &set);
        };
        out_of_order(run(declared), "no build");
        build(StructureBuild::top_level(&unbuilt, &[]))?;
        run(declared)?;

        let limits = *guard.base().device_info().acceleration_structure_properties().unwrap();
        let with = |count| PipelineLayout::new(&[&DescriptorSetLayout::new(&[scene.count(count)])?], &[]);
        let most = limits
            .max_per_stage_descriptor_acceleration_structures
            .min(limits.max_descriptor_set_acceleration_structures);
        invalid(with(most + 1), "the number of");
        with(most).map(drop)
    });
}

#[test]
fn draws_query_rays_in_the_vertex_and_the_fragment_stage() {
    with_rays(|base| {
        let set_layout = DescriptorSetLayout::new(&[Binding::new(0, STRUCTURE, Shaders::VERTEX | Shaders::FRAGMENT)])?;
        let vertex = "layout(location = 0) flat out float near; void main() { near = query(scene, 0).x;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1); }";
        let fragment = "layout(location = 0) flat in float near; layout(location = 0) out vec4 color;
            void main() { color = vec4(near, query(scene, 4), 0) / 255; }";
        let target = PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1);
        let pipeline = Pipeline::graphics(&PipelineLayout::new(&[&set_layout], &[])?, target)
            .shader(module(Stage::Vertex, &format!("{QUERY} {SCENE} {vertex}"))?)
            .shader(module(Stage::Fragment, &format!("{QUERY} {SCENE} {fragment}"))?)
            .build()?;
        let mesh = wall(2.0)?;
        let instances =
            [GeometryInstance::new(&mesh), GeometryInstance::new(&mesh).transform(moved(4.0, 3.0)).custom_index(9)];
        let (scene, unbuilt) = (scene_of(&instances)?, AccelerationStructure::top_level(1, Flags::empty())?);
        let set_of = |scene| -> Result<_> {
            let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
            set.write(0, Descriptor::acceleration_structure(scene)).map(|()| set)
        };
        let image =
            Image::new(RGBA, [1, 1], vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC)?;
        let (view, pixel) = (ImageView::new(&image)?, buffer(1, Usage::TRANSFER_DST)?);
        let draw = |it: &mut Recording<'_>, sets: &[&DescriptorSet]| {
            it.transition(&image, Access::COLOR_ATTACHMENT);
            let mut pass = it.begin_rendering(Rendering::new(&[RenderingAttachment::clear(&view, Clear::BLACK)]));
            pass.bind_pipeline(&pipeline);
            for set in sets {
                pass.bind_descriptor_set(&pipeline, 0, set);
                pass.draw(3, 1, 0, 0);
            }
            pass.end();
            it.transition(&image, Access::TRANSFER_READ);
            it.copy_image_to_buffer(&image, &pixel, &[image.buffer_copy(0)]);
        };
        let (good, bad) = (set_of(&scene)?, set_of(&unbuilt)?);
        for _ in 0..2 {
            run(|it| draw(it, &[&good, &good]))?;
        }
        assert_eq!(pixel.read::<u8>(..)?, [2, 5, 9, 0]);
        out_of_order(run(|it| draw(it, &[&good, &bad])), "no build");

        // The structures rest by now, and a running draw still holds back their next build.
        submit(&recorded(|it| draw(it, &[&good]))?)?;
        let vertices = input(&corners(1.0));
        let rebuild = recorded(|it| {
            it.build_acceleration_structures(&[StructureBuild::bottom_level(&mesh, &triangles(&vertices))])
        })?;
        refused(submit(&rebuild), ErrorKind::Synchronization, "Access::FRAGMENT_RAY_QUERY");
        base.wait_idle().and_then(|()| submit(&rebuild))
    });
}
