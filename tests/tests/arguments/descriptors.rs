//! Layouts, pools and sets.

use vk::PipelineBindPoint as BindPoint;

use crate::canvas::{Canvas, painting};
use crate::support::*;

fn binding(number: u32, kind: Kind) -> Binding {
    Binding::new(number, kind, Shaders::COMPUTE)
}

#[test]
fn layouts_pools_and_writes_are_checked() {
    on(Lab::new(), |base| {
        let (limits, uniform, one) =
            (base.limits(), binding(0, Kind::UNIFORM_BUFFER), |binding| DescriptorSetLayout::new(&[binding]));
        boundary(1, 0, "twice", |number| DescriptorSetLayout::new(&[uniform, binding(number, Kind::SAMPLER)]));
        boundary(65535, 65536, "65536", |number| one(binding(number, Kind::SAMPLER)));
        boundary(1, 0, "0 descriptors", |count| one(uniform.count(count)));
        let most = base.device_info().properties_1_1().max_per_set_descriptors.min(1 << 20);
        boundary(most, most + 1, "maxPerSetDescriptors", |count| one(uniform.count(count)));
        boundary(9, 11, "DescriptorType", |raw| one(binding(0, Kind::from_raw(raw))));
        for bad in [0, 0x4000] {
            boundary(0x3F, bad, "stages", |bits| one(Binding::new(0, Kind::SAMPLER, Shaders::from_raw(bits))));
        }
        boundary(Shaders::FRAGMENT, Shaders::ALL, "input attachment", |stages| {
            one(Binding::new(0, Kind::INPUT_ATTACHMENT, stages))
        });

        let (empty, sets, bytes) =
            (DescriptorSetLayout::new(&[])?, limits.max_bound_descriptor_sets as usize, limits.max_push_constants_size);
        boundary(sets, sets + 1, "maxBoundDescriptorSets", |count| PipelineLayout::new(&vec![&empty; count], &[]));
        let most =
            limits.max_descriptor_set_uniform_buffers_dynamic.min(limits.max_per_stage_descriptor_uniform_buffers);
        boundary(most, most + 1, "uniform buffers", |count| {
            PipelineLayout::new(&[&one(binding(0, Kind::UNIFORM_BUFFER_DYNAMIC).count(count))?], &[])
        });
        for (last, bad, words) in
            [(0..bytes, 0..bytes + 4, "maxPush"), (4..8, 4..4, "empty"), (4..8, 2..8, "start"), (0..4, 0..6, "end")]
        {
            boundary(last, bad, words, |range| PipelineLayout::new(&[], &[(Shaders::ALL, range)]));
        }
        let two_ranges = |second| PipelineLayout::new(&[], &[(Shaders::VERTEX, 0..8), (second, 4..12)]);
        boundary(Shaders::FRAGMENT, Shaders::VERTEX, "two push", two_ranges);
        let (layout, both) = (two_ranges(Shaders::FRAGMENT)?, Shaders::VERTEX | Shaders::FRAGMENT);
        for (last, bad) in [
            ((both, 4), (Shaders::VERTEX, 4)),
            ((Shaders::VERTEX, 0), (both, 0)),
            ((Shaders::FRAGMENT, 8), (Shaders::FRAGMENT, 12)),
        ] {
            boundary(last, bad, "do not match", |(stages, offset)| {
                run(|it| it.push_constants(&layout, stages, offset, &0_u32))
            });
        }
        invalid(run(|it| it.push_constants(&layout, Shaders::VERTEX, 0, &0_u16)), "multiple of 4");
        invalid(run(|it| it.push_constants(&layout, Shaders::VERTEX, u32::MAX - 3, &0_u64)), "multiple of 4");

        boundary(1, 0, "0 sets", |sets| DescriptorPool::new(sets, &[]));
        invalid(DescriptorPool::new(1, &[(Kind::SAMPLER, u32::MAX); 2]), "at most");
        boundary(10, 11, "DescriptorType", |raw| DescriptorPool::new(1, &[(Kind::from_raw(raw), 1)]));
        let (pool, pair) = (DescriptorPool::new(2, &[(Kind::UNIFORM_BUFFER, 3)])?, one(uniform.count(2))?);
        let first = pool.allocate(&pair)?;
        refused(pool.allocate(&pair), ErrorKind::OutOfMemory, "has 1 left");
        let _second = pool.allocate(&empty)?;
        refused(pool.allocate(&empty), ErrorKind::OutOfMemory, "no set left");
        drop(first);

        let (set, range, step) = (
            pool.allocate(&pair)?,
            u64::from(limits.max_uniform_buffer_range),
            limits.min_uniform_buffer_offset_alignment,
        );
        let buffer = Buffer::new(range + 1, BufferUsage::UNIFORM_BUFFER, MemoryLocation::Device)?;
        let part = |bytes: std::ops::Range<u64>| Descriptor::buffer(buffer.slice(bytes));
        boundary(range, range + 1, "maxUniformBufferRange", |end| set.write(0, part(0..end)));
        boundary(step, step / 2, "multiple", |start| set.write(0, part(start..range)));
        boundary(0, 1, "no binding 1", |number| set.write(number, part(0..4)));
        for bad in [2, u32::MAX] {
            boundary(1, bad, "elements", |first| set.write_array(0, first, &[part(0..4)]));
        }
        invalid(set.write(0, Descriptor::sampler(&Sampler::new()?)), "takes a UNIFORM_BUFFER");
        let set = set_of(&[
            binding(0, Kind::STORAGE_BUFFER),
            binding(1, Kind::STORAGE_IMAGE),
            binding(2, Kind::SAMPLED_IMAGE),
        ])?;
        invalid(set.write(0, part(0..4)), "without STORAGE_BUFFER");
        let image = Image::new(RGBA, [1, 1], ImageUsage::STORAGE)?;
        let whole = Descriptor::image(&ImageView::new(&image)?);
        boundary(Layout::GENERAL, Layout::SHADER_READ_ONLY_OPTIMAL, "layout", |layout| {
            set.write(1, whole.clone().layout(layout))
        });
        invalid(set.write(2, whole), "without SAMPLED");
        let swizzled =
            ImageView::builder(&image).swizzle(vk::ComponentMapping::default().a(vk::ComponentSwizzle::ONE)).build()?;
        invalid(set.write(1, Descriptor::image(&swizzled)), "swizzle");
        let depth = Image::new(DEPTH_STENCIL, [1, 1], ImageUsage::SAMPLED)?;
        boundary(Aspect::DEPTH, Aspect::DEPTH | Aspect::STENCIL, "both", |aspects| {
            set.write(2, Descriptor::image(&ImageView::builder(&depth).aspects(aspects).build()?))
        });
        Ok(())
    });
}

#[test]
fn arrays_and_dynamic_offsets_reach_the_shader() {
    on(Lab::new(), |base| {
        let outputs = set_of(&[binding(0, Kind::STORAGE_BUFFER)])?;
        let inputs = set_of(&[binding(5, Kind::UNIFORM_BUFFER_DYNAMIC), binding(2, Kind::STORAGE_BUFFER).count(3)])?;
        let layout = PipelineLayout::new(&[outputs.layout(), inputs.layout()], &[])?;
        let sized = |count: i32| Pipeline::compute(&layout, shader!("arrays.comp").stage().constant(0, count)).build();
        mismatched(sized(4), "set 1, binding 2 as an array of 4");
        mismatched(sized(0), "at least one element");
        let (two, three, sum) = (sized(2)?, sized(3)?, buffer_of(&[0_u32]));
        let step = base.limits().min_uniform_buffer_offset_alignment.max(32) as u32;
        let factors = buffer_of(&vec![0_u8; step as usize + 20]);
        factors.write(16, &[2_u32]).and(factors.write(u64::from(step) + 16, &[3_u32]))?;
        outputs.write(0, Descriptor::buffer(&sum))?;
        inputs.write_array(2, 0, &[1_u32, 10].map(|term| Descriptor::buffer(&buffer_of(&[term]))))?;
        let record = |pipeline: &Pipeline, offsets: &[u32]| {
            recorded(|it| {
                settle(it);
                it.bind_pipeline(pipeline);
                // The higher set first: the lower one must not unbind it.
                it.bind_descriptor_sets(BindPoint::COMPUTE, &layout, 1, &[&inputs], offsets);
                it.bind_descriptor_sets(BindPoint::COMPUTE, &layout, 0, &[&outputs], &[]);
                it.dispatch(1, 1, 1);
            })
        };
        let result = |pipeline, offset| {
            start(&record(pipeline, &[offset])?)?.wait()?;
            sum.read::<u32>(..)
        };
        inputs.write(5, Descriptor::buffer(factors.slice(..19)))?;
        mismatched(result(&two, 0), "`Factor` (set 1, binding 5) has 20 bytes");
        inputs.write(5, Descriptor::buffer(factors.slice(..20)))?;
        assert_eq!([result(&two, 0)?, result(&two, step)?], [[22], [33]]);
        out_of_order(result(&three, 0), "element 2 of `Term`");
        invalid(result(&two, step * 2), "moves binding 5");
        invalid(result(&two, u32::MAX), "multiple");
        invalid(record(&two, &[]), "0 dynamic offsets for 1");
        invalid(record(&two, &[0, 0]), "2 dynamic offsets for 1");

        let stale = record(&two, &[0])?;
        inputs.write_array(2, 2, &[Descriptor::buffer(&buffer_of(&[100_u32]))])?;
        out_of_order(start(&stale), "record it again");
        assert_eq!(result(&three, step)?, [303]);

        let bind =
            |point, first, sets: &[&DescriptorSet]| run(|it| it.bind_descriptor_sets(point, &layout, first, sets, &[]));
        boundary(0, 1, "other bindings", |first| bind(BindPoint::GRAPHICS, first, &[&outputs]));
        invalid(bind(BindPoint::COMPUTE, 2, &[&outputs]), "sets 2..3");
        invalid(bind(BindPoint::COMPUTE, u32::MAX, &[&outputs]), "sets");
        bind(BindPoint::COMPUTE, 0, &[])?;
        invalid(bind(BindPoint::RAY_TRACING_KHR, 0, &[&outputs]), "bind point");
        let other = PipelineLayout::new(&[outputs.layout()], &[(Shaders::COMPUTE, 0..4)])?;
        let disturbed = run(|it| {
            it.bind_pipeline(&two);
            it.bind_descriptor_sets(BindPoint::COMPUTE, &layout, 0, &[&outputs, &inputs], &[0]);
            refused(outputs.write(0, Descriptor::buffer(&sum)), ErrorKind::InUse, "has not ended");
            it.bind_descriptor_sets(BindPoint::COMPUTE, &other, 0, &[&outputs], &[]);
            it.bind_descriptor_sets(BindPoint::COMPUTE, &layout, 0, &[&outputs], &[]);
            it.dispatch(1, 1, 1);
        });
        out_of_order(disturbed, "set 1, which is not bound");
        Ok(())
    });
}

#[test]
fn a_finished_submit_gives_its_dropped_set_back() {
    on(Lab::new(), |_| {
        let set_layout = DescriptorSetLayout::new(&[binding(0, Kind::STORAGE_BUFFER)])?;
        let (pool, layout) = (DescriptorPool::for_layout(&set_layout, 1)?, PipelineLayout::new(&[&set_layout], &[])?);
        let (set, flag) = (pool.allocate(&set_layout)?, buffer_of(&[0_u32]));
        let _fence = start(&recorded(|it| {
            it.bind_descriptor_sets(BindPoint::COMPUTE, &layout, 0, &[&set], &[]);
            it.fill_buffer(&flag, 1);
        })?)?;
        drop(set);
        // A fence wait would reclaim the set by itself.
        while flag.read::<u32>(..).is_err() {
            std::thread::yield_now();
        }
        pool.allocate(&set_layout).map(drop)
    });
}

#[test]
fn objects_of_a_former_device_are_refused() {
    on(Lab::new(), |base| {
        let (buffer, image, sampler) =
            (buffer_of(&[0_u32]), Image::new(RGBA, [1, 1], COPIED | ImageUsage::SAMPLED)?, Sampler::new()?);
        let (module, cache, event) = (shader!("constants.comp"), PipelineCache::new()?, Event::new()?);
        let (old, queries) = (Kernel::new(&module, &[Kind::STORAGE_BUFFER])?, QueryPool::new(QueryKind::Timestamp, 1)?);
        base.recreate_device()?;
        let new = Kernel::new(shader!("constants.comp"), &[Kind::STORAGE_BUFFER, Kind::SAMPLER])?;
        let same_layout = Kernel::new(shader!("constants.comp"), &[Kind::STORAGE_BUFFER])?.pipeline.layout().clone();
        for outcome in [
            buffer.write(0, &[1_u8]),
            BufferView::new(&buffer, Format::R32_UINT).map(drop),
            ImageView::new(&image).map(drop),
            new.set.write(0, Descriptor::buffer(&buffer)),
            new.set.write(1, Descriptor::sampler(&sampler)),
            old.set.write(0, Descriptor::buffer(&buffer_of(&[0]))),
            PipelineLayout::new(&[old.set.layout()], &[]).map(drop),
            Pipeline::compute(&same_layout, &module).build().map(drop),
            Pipeline::compute(old.pipeline.layout(), shader!("constants.comp")).build().map(drop),
            Pipeline::compute(&same_layout, shader!("constants.comp")).cache(&cache).build().map(drop),
            run(|it| it.fill_buffer(&buffer, 0)),
            run(|it| it.clear_image(&image, Clear::BLACK)),
            run(|it| it.bind_pipeline(&old.pipeline)),
            run(|it| it.bind_descriptor_sets(BindPoint::COMPUTE, &same_layout, 0, &[&old.set], &[])),
            run(|it| it.push_constants(old.pipeline.layout(), Shaders::COMPUTE, 0, &0)),
            run(|it| it.set_event(&event, Stage::TRANSFER)),
            run(|it| it.reset_query_pool(&queries, ..)),
        ] {
            refused(outcome, ErrorKind::Retired, "device");
        }
        Ok(())
    });
}

#[test]
fn a_set_can_be_bound_with_unused_descriptors_unwritten() {
    on(Lab::all_drivers(), |_| {
        let every_kind = |stages| {
            let kinds = (0..=10)
                .map(Kind::from_raw)
                .filter(move |kind| *kind != Kind::INPUT_ATTACHMENT || stages == Shaders::FRAGMENT);
            Vec::from_iter((0..).zip(kinds).map(|(number, kind)| Binding::new(number, kind, stages)))
        };
        let (canvas, drawn) = (Canvas::new()?, set_of(&every_kind(Shaders::FRAGMENT))?);
        let layout = PipelineLayout::new(&[drawn.layout()], &[(Shaders::FRAGMENT, 0..16)])?;
        let pipeline = painting(Pipeline::graphics(&layout, canvas.framebuffer.render_pass())).build()?;
        let picture = canvas.draw(&pipeline, |it| {
            it.bind_descriptor_sets(BindPoint::GRAPHICS, &layout, 0, &[&drawn], &[0, 0]);
            it.draw(6, 1, 0, 0);
        });
        assert_eq!(picture?, "rr..");

        let computed = set_of(&every_kind(Shaders::COMPUTE))?;
        let layout = PipelineLayout::new(&[computed.layout()], &[])?;
        run(|it| it.bind_descriptor_sets(BindPoint::COMPUTE, &layout, 0, &[&computed], &[0, 0]))?;

        // A shader that uses one is still refused.
        let kernel = Kernel::new(shader!("sample.comp"), &[Kind::STORAGE_BUFFER, Kind::COMBINED_IMAGE_SAMPLER])?;
        kernel.set.write(0, Descriptor::buffer(&buffer_of(&[0_f32; 4])))?;
        run(|it| kernel.bind(it, &[0_f32; 3]))?;
        out_of_order(kernel.run(&[0_f32; 3], 1), "never written");
        Ok(())
    });
}
