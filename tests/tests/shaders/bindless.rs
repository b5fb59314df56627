//! Bindless tables: when an element can be written, how long its resource lives, and what shaders may make of it.

use crate::picker::*;

const ARRAYS: (&str, &str) =
    ("layout(binding = 1) uniform utexture2DArray arrays[];", "texelFetch(arrays[index], ivec3(0), 0).r");

#[test]
fn free_elements_are_written_under_open_executable_and_running_recordings() {
    with_indexing(|_, chaos| {
        let picker = Picker::new(TEXTURES.count(100_000).bindless())?;
        let (set, [a, b, c, d]) = (&picker.set, [10, 11, 12, 13].map(texture));
        let commands = recorded(CommandUsage::Reusable, |it| {
            picker.record(it, 99_999);
            set.write_array(1, 99_999, &[a]).unwrap();
            in_use(set.write(0, Descriptor::buffer(&picker.output)), "has not ended");
        })?;
        assert_eq!(picker.result_of(&commands)?, 10);
        set.write_array(1, 99_999, &[b])?;
        assert_eq!(picker.result_of(&commands)?, 11);
        invalid(set.write_array(1, 100_000, std::slice::from_ref(&c)), "which has 100000");

        chaos.hold();
        let fence = start(&commands)?;
        set.write(1, c)?;
        in_use(set.write_array(1, 99_999, std::slice::from_ref(&d)), "may read what this would replace");
        // The free element of a refused pair stays free.
        in_use(set.write_array(1, 99_998, &[d.clone(), d.clone()]), "still running");
        set.write_array(1, 99_998, &[d])?;
        chaos.release();
        fence.wait()?;
        assert_eq!([picker.pick(0)?, picker.pick(99_998)?, picker.result_of(&commands)?], [12, 13, 11]);

        set.write(0, Descriptor::buffer(&picker.output))?;
        out_of_order(start(&commands), "record it again");
        Ok(())
    });
}

#[test]
fn a_dropped_slot_waits_for_the_frames_that_might_use_it() {
    with_indexing(|_, chaos| {
        let (picker, spare) = (Picker::new(TEXTURES.count(2).bindless())?, texture(7));
        let (set, before) = (&picker.set, chaos.report().live("ImageView"));
        let views = || chaos.report().live("ImageView") - before;
        let (first, second) = (set.insert(1, texture(1))?, set.insert(1, texture(2))?);
        let is_full = || refused(set.insert(1, spare.clone()), ErrorKind::OutOfMemory, "all 2 elements");
        assert_eq!([first.index(), second.index()], [0, 1]);
        is_full();
        out_of_order(set.clear(1, 0), "drop its `DescriptorSlot`");

        // Dropped in the middle of a recording.
        let commands = recorded(CommandUsage::OneTime, |it| {
            picker.record(it, first.index());
            drop(first);
        })?;
        is_full();
        assert_eq!((views(), picker.result_of(&commands)?, views()), (2, 1, 1));

        // Dropped under a running submit, of a buffer that lives on.
        let first = set.insert(1, spare.clone())?;
        let commands = recorded(CommandUsage::Reusable, |it| picker.record(it, second.index()))?;
        chaos.hold();
        let fence = start(&commands)?;
        drop(second);
        is_full();
        in_use(set.write_array(1, 1, std::slice::from_ref(&spare)), "still running");
        assert_eq!(views(), 1);
        chaos.release();
        fence.wait()?;
        assert_eq!((picker.output.read::<u32>(..)?[0], views()), (2, 0));
        let second = set.insert(1, texture(3))?;
        assert_eq!((second.index(), picker.result_of(&commands)?), (1, 3));

        // A secondary that has run holds nothing up, but a primary that has yet to run it does.
        let mut secondary = CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?.allocate_secondary()?;
        let mut recording = secondary.begin_with(CommandUsage::Reusable)?;
        picker.record(&mut recording, second.index());
        recording.end()?;
        let primary = recorded(CommandUsage::OneTime, |it| it.execute_commands(&[&secondary]))?;
        drop(second);
        assert_eq!((views(), picker.result_of(&primary)?, views()), (1, 3, 0));

        // A refused descriptor takes no element, and one that was written by hand is not handed out.
        invalid(set.insert(1, Descriptor::buffer(&picker.output)), "made by `buffer`. To fix: use `Descriptor::image`");
        drop(first);
        set.write(1, texture(4))?;
        let second = set.insert(1, spare.clone())?;
        is_full();
        set.clear(1, 0)?;
        assert_eq!((second.index(), views(), set.insert(1, spare.clone())?.index()), (1, 0, 0));
        Ok(())
    });
}

#[test]
fn a_small_table_serves_endless_frames_and_threads() {
    Lab::new().only(Driver::Lavapipe25).chaos("late=1").run(|| {
        let _guard = headless();
        let picker = Picker::new(TEXTURES.count(512).bindless())?;
        let (set, textures) = (&picker.set, [1, 2, 3].map(texture));
        std::thread::scope(|scope| {
            // Fewer than the table holds, since an open recording keeps each one.
            scope.spawn(|| (0..400).for_each(|_| drop(set.insert(1, textures[0].clone()).unwrap())));
            for turn in 0..12 {
                let slot = set.insert(1, textures[turn % 3].clone()).unwrap();
                assert_eq!(picker.pick(slot.index()).unwrap(), turn as u32 % 3 + 1);
            }
        });

        let picker = Picker::new(TEXTURES.count(3).bindless())?;
        let mut frames = [(command_buffer()?, None::<Fence>), (command_buffer()?, None)];
        for frame in 0..30 {
            let (commands, fence) = &mut frames[frame % 2];
            fence.take().map(|fence| fence.wait()).transpose()?;
            let slot = picker.set.insert(1, textures[frame % 3].clone())?;
            let mut recording = commands.begin()?;
            picker.record(&mut recording, slot.index());
            recording.end()?;
            *fence = Some(start(commands)?);
        }
        frames[1].1.take().unwrap().wait()?;
        assert_eq!(picker.output.read::<u32>(..)?, [3]);
        Ok(())
    });
}

#[test]
fn each_option_allows_only_its_own() {
    with_indexing(|_, chaos| {
        let (pair, [one, two]) = (TEXTURES.count(2), [1, 2].map(texture));
        let write =
            |picker: &Picker, element, it: &Descriptor| picker.set.write_array(1, element, std::slice::from_ref(it));
        // Whether a write is allowed under a running submit to a free element, and under a recording to a used one.
        for (binding, while_running, while_recorded) in [
            (pair.partially_bound(), false, false),
            (pair.partially_bound().update_after_bind(), false, true),
            (pair.partially_bound().update_unused_while_pending(), true, false),
        ] {
            let picker = Picker::new(binding)?;
            write(&picker, 0, &one)?;
            let commands = recorded(CommandUsage::Reusable, |it| picker.record(it, 0))?;
            chaos.hold();
            let fence = start(&commands)?;
            if while_running {
                write(&picker, 1, &two)?
            } else {
                in_use(write(&picker, 1, &two), "still running")
            }
            chaos.release();
            fence.wait()?;
            write(&picker, 0, &two)?;
            match while_recorded {
                true => assert_eq!(picker.result_of(&commands)?, 2),
                false => out_of_order(start(&commands), "record it again"),
            }
            write(&picker, 1, &one)?;
            picker.set.clear(1, 0)?;
            assert_eq!(picker.pick(1)?, 1);
        }
        for binding in [pair, pair.update_after_bind()] {
            let picker = Picker::new(binding)?;
            write(&picker, 0, &one)?;
            out_of_order(picker.pick(0), "element 1 of `textures`");
            write(&picker, 1, &two)?;
            assert_eq!(picker.pick(1)?, 2);
            invalid(picker.set.clear(1, 0), "cannot have empty elements");
            invalid(picker.set.insert(1, one.clone()), "not bindless");
        }
        Ok(())
    });
}

#[test]
fn a_variable_count_is_the_sets_own() {
    with_indexing(|_, _| {
        let textures = [1, 2, 3].map(texture);
        for binding in [TEXTURES.count(8).variable_count(), TEXTURES.count(8).variable_count().update_after_bind()] {
            let layout = DescriptorSetLayout::new(&[OUTPUT, binding])?;
            let sizes = [(Kind::STORAGE_BUFFER, 3), (Kind::SAMPLED_IMAGE, 8)];
            let pool = DescriptorPool::builder(3, &sizes).update_after_bind().build()?;
            invalid(pool.allocate_variable(&layout, 9), "allows 8");
            drop((pool.allocate_variable(&layout, 8)?, pool.allocate_variable(&layout, 0)?));
            let picker = Picker::of(pool.allocate_variable(&layout, 2)?)?;
            refused(pool.allocate(&layout), ErrorKind::OutOfMemory, "has 6 left");
            invalid(picker.set.write_array(1, 0, &textures), "which has 2");
            invalid(picker.set.update(&[DescriptorWrite::image(1, &layered(0, 1)?).element(2)]), "which has 2");
            picker.set.write_array(1, 0, &textures[..2])?;
            assert_eq!(picker.pick(1)?, 2);
            let three = "layout(binding = 1) uniform utexture2D three[3];";
            mismatched(picker.beside(three, "texelFetch(three[2], ivec2(0), 0).r")?.pick(0), "than the set's 2");
        }
        Ok(())
    });
}

#[test]
fn descriptors_must_suit_the_shaders_that_use_the_table() {
    with_indexing(|_, _| {
        let picker = Picker::new(TEXTURES.count(1000).bindless())?;
        let (set, array) = (&picker.set, Descriptor::image(&layered(5, 2)?));
        let (plain, misfit) = (set.insert(1, texture(4))?, set.insert(1, array.clone())?);
        mismatched(picker.pick(plain.index()), "is a TYPE_2D_ARRAY");
        drop(misfit);
        let commands = picker.recorded(plain.index())?;
        mismatched(set.insert(1, array.clone()), "is a TYPE_2D_ARRAY");
        assert_eq!(picker.result_of(&commands)?, 4);
        // With no recording left, the table can turn to other shaders.
        let misfit = set.insert(1, array.clone())?;
        mismatched(picker.pick(plain.index()), "is a TYPE_2D_ARRAY");
        drop(plain);
        assert_eq!(picker.beside(ARRAYS.0, ARRAYS.1)?.pick(misfit.index())?, 5);

        for binding in [TEXTURES.count(4).mixed(), TEXTURES.count(4).bindless().mixed()] {
            let picker = Picker::new(binding)?;
            picker.set.write_array(1, 0, &[texture(4), array.clone()])?;
            assert_eq!([picker.pick(0)?, picker.beside(ARRAYS.0, ARRAYS.1)?.pick(1)?], [4, 5]);
            let named =
                |element: u32| picker.beside(ARRAYS.0, &ARRAYS.1.replace("index", &element.to_string()))?.pick(0);
            mismatched(named(0), "is a TYPE_2D.");
            assert_eq!(named(1)?, 5);
        }
        Ok(())
    });
}

#[test]
fn declared_elements_are_checked_and_others_are_left_alone() {
    Lab::new().only(Driver::Lavapipe25).chaos("none").run(|| {
        let (_guard, chaos) = (headless(), Control::attach().unwrap());
        let (picker, view) = (Picker::new(TEXTURES.count(2).bindless())?, layered(1, 1)?);
        let (read, image) = (picker.set.insert(1, texture(3))?, view.image());
        let written = picker.set.insert(1, Descriptor::image(&view))?;
        let pick = |slot: &DescriptorSlot, transitions: bool, declares: bool| {
            picker.result_of(&recorded(CommandUsage::OneTime, |it| {
                fill(it, image, 2);
                transitions.then(|| it.transition(image, Access::COMPUTE_SAMPLED));
                declares.then(|| it.declare(&[ResourceUse::image(image, Access::COMPUTE_SAMPLED)]));
                picker.record(it, slot.index());
            })?)
        };
        refused(pick(&written, false, true), ErrorKind::Synchronization, "TRANSFER_DST_OPTIMAL");
        assert_eq!([pick(&written, true, true)?, pick(&read, false, false)?], [2, 3]);

        // Buffers: their sizes, the CPU, and the barrier that shows it a shader's writes.
        let set = set_of(&[Binding::new(0, Kind::STORAGE_BUFFER, Shaders::COMPUTE).count(4).bindless()])?;
        let text = "GL_EXT_nonuniform_qualifier layout(binding = 0) buffer Pair { uint a, b; } pairs[];
            void main() { pairs[gl_WorkGroupID.x].b = 9; }";
        let pipeline =
            Pipeline::compute(&PipelineLayout::new(&[set.layout()], &[])?, module(Stage::Compute, text)?).build()?;
        let [used, idle] = [(); 2].map(|()| buffer(2, BufferUsage::STORAGE_BUFFER).unwrap());
        set.write_array(0, 0, &[Descriptor::buffer(&used), Descriptor::buffer(idle.slice(..4))])?;
        let dispatch = |declared: &[ResourceUse<'_>]| {
            recorded(CommandUsage::OneTime, |it| {
                it.bind_pipeline(&pipeline);
                it.bind_descriptor_set(&pipeline, 0, &set);
                it.declare(declared);
                it.dispatch(1, 1, 1);
            })
        };
        mismatched(dispatch(&[]), "has 8 bytes, but it is given 4");
        set.write_array(0, 1, &[Descriptor::buffer(&idle)])?;
        let before = chaos.report().barriers().host;
        start(&dispatch(&[])?)?.wait()?;
        assert_eq!((used.read::<u32>(..)?, chaos.report().barriers().host - before), (vec![0, 9], 1));
        chaos.hold();
        let fence = start(&dispatch(&[ResourceUse::buffer(&used, Access::COMPUTE_STORAGE)])?)?;
        in_use(used.read::<u32>(..), "may still be writing");
        idle.write(0, &[1_u32])?;
        chaos.release();
        fence.wait().map(drop)
    });
}

#[test]
fn layouts_and_pools_are_checked() {
    with_indexing(|base, _| {
        let (one, of) =
            (|binding| DescriptorSetLayout::new(&[binding]), |kind| Binding::new(0, kind, Shaders::FRAGMENT));
        invalid(DescriptorSetLayout::new(&[OUTPUT.variable_count(), TEXTURES]), "highest binding");
        let dynamic = of(Kind::UNIFORM_BUFFER_DYNAMIC);
        invalid(one(dynamic.variable_count()), "not to a dynamic buffer");
        invalid(DescriptorSetLayout::new(&[dynamic, TEXTURES.update_after_bind()]), "two sets");
        DescriptorSetLayout::new(&[dynamic.partially_bound(), TEXTURES.update_unused_while_pending()])?;
        for binding in [dynamic.update_after_bind(), of(Kind::INPUT_ATTACHMENT).bindless()] {
            invalid(one(binding), "cannot be updated after a bind");
        }
        invalid(one(TEXTURES.count((1 << 22) + 1).bindless()), "maxPerSetDescriptors");

        let limits = *base.device_info().properties_1_2();
        let most = limits.max_per_stage_descriptor_update_after_bind_sampled_images;
        let (table, small) = (one(TEXTURES.count(most).bindless())?, one(TEXTURES)?);
        PipelineLayout::new(&[&table], &[])?;
        invalid(PipelineLayout::new(&[&table, &small], &[]), "UpdateAfterBind");
        // Without update after bind the ordinary limits hold.
        let most = base.limits().max_per_stage_descriptor_sampled_images;
        let partly = one(TEXTURES.count(most).partially_bound())?;
        PipelineLayout::new(&[&partly], &[])?;
        invalid(PipelineLayout::new(&[&partly, &small], &[]), "sampled images");

        let table = one(TEXTURES.bindless())?;
        let pool = DescriptorPool::new(1, &[(Kind::SAMPLED_IMAGE, 1)])?;
        invalid(pool.allocate(&table), "was not made for that");
        invalid(pool.allocate_variable(&small, 1), "no binding with a variable count");
        let most = limits.max_update_after_bind_descriptors_in_all_pools;
        if most < 1 << 24 {
            let pool = |count| DescriptorPool::builder(1, &[(Kind::SAMPLER, count)]).update_after_bind().build();
            invalid(pool(most + 1), "InAllPools");
            pool(most)?;
        }
        Ok(())
    });
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let buffers = Binding::new(0, Kind::STORAGE_TEXEL_BUFFER, Shaders::COMPUTE);
        let cases = [
            (TEXTURES.partially_bound(), Feature::DescriptorBindingPartiallyBound),
            (TEXTURES.variable_count(), Feature::DescriptorBindingVariableDescriptorCount),
            (TEXTURES.update_unused_while_pending(), Feature::DescriptorBindingUpdateUnusedWhilePending),
            (TEXTURES.update_after_bind(), Feature::DescriptorBindingSampledImageUpdateAfterBind),
            (buffers.update_after_bind(), Feature::DescriptorBindingStorageTexelBufferUpdateAfterBind),
        ];
        let without = cases.iter().fold(builder(), |builder, (_, feature)| builder.without_feature(*feature));
        let _guard = without.without_feature(Feature::DescriptorIndexing).start_headless([4, 4])?;
        for (binding, feature) in cases {
            unsupported(DescriptorSetLayout::new(&[binding]), &format!("{feature:?}"));
        }
        DescriptorSetLayout::new(&[OUTPUT.update_after_bind()]).map(drop)
    });
}

#[test]
fn a_table_takes_no_swapchain_image() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let guard = builder().require_image_usage(ImageUsage::SAMPLED).start_headless([4, 4])?;
        let image = guard.base().swap_image(&Semaphore::new()?)?.unwrap();
        let write = |binding| set_of(&[binding])?.write(1, Descriptor::image(image.view()));
        invalid(write(TEXTURES.bindless()), "cannot hold a swapchain image");
        write(TEXTURES.partially_bound())
    });
}

#[test]
fn a_dynamic_buffer_cannot_be_cleared() {
    with_indexing(|_, _| {
        let set = set_of(&[Binding::new(0, Kind::STORAGE_BUFFER_DYNAMIC, Shaders::COMPUTE).partially_bound()])?;
        let (layout, small) = (PipelineLayout::new(&[set.layout()], &[])?, buffer(1, BufferUsage::STORAGE_BUFFER)?);
        let bind = || run(|it| it.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, &layout, 0, &[&set], &[256]));
        bind()?;
        set.write(0, Descriptor::buffer(&small))?;
        let cleared = set.clear(0, 0);
        invalid(bind(), "the dynamic offset 256");
        invalid(cleared, "dynamic buffer");
        Ok(())
    });
}

#[test]
fn what_shaders_write_unseen_is_shown_to_the_cpu() {
    Lab::new().only(Driver::Lavapipe25).chaos("none").run(|| {
        let _guard = builder().require_feature(Feature::BufferDeviceAddress).start_headless([4, 4])?;
        let (chaos, target) = (Control::attach().unwrap(), target()?);
        let word = buffer(1, BufferUsage::STORAGE_BUFFER | BufferUsage::SHADER_DEVICE_ADDRESS)?;
        let set = set_of(&[Binding::new(0, Kind::STORAGE_BUFFER, Shaders::ALL).bindless()])?;
        set.write(0, Descriptor::buffer(&word))?;
        let layout = PipelineLayout::new(&[set.layout()], &[(Shaders::ALL, 0..8)])?;
        let address = word.device_address()?;
        for (code, barriers) in [
            ("at.word = 1;", 1),
            ("atomicAdd(at.word, 1);", 1),
            ("word = 1;", 1),
            ("uint copy = at.word; copy += 1;", 0),
        ] {
            let text = |more: &str| {
                format!(
                    "GL_EXT_buffer_reference layout(buffer_reference) buffer Word {{ uint word; }};
                    layout(push_constant) uniform Push {{ Word at; }}; layout(binding = 0) buffer Own {{ uint word; }};
                    void main() {{ {code} {more} }}"
                )
            };
            let compute = Pipeline::compute(&layout, module(Stage::Compute, &text(""))?).build()?;
            let graphics = Pipeline::graphics(&layout, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1))
                .shader(module(Stage::Vertex, &text("gl_Position = vec4(0);"))?)
                .build()?;
            let before = chaos.report().barriers().host;
            run(|it| {
                it.bind_pipeline(&compute);
                it.bind_descriptor_set(&compute, 0, &set);
                it.push_constants(&layout, Shaders::ALL, 0, &address);
                it.dispatch(1, 1, 1);
            })?;
            run(|it| {
                let mut pass = begin_drawing(it, &target);
                pass.bind_pipeline(&graphics);
                pass.bind_descriptor_set(&graphics, 0, &set);
                pass.push_constants(&layout, Shaders::ALL, 0, &address);
                pass.draw(3, 1, 0, 0);
            })?;
            assert_eq!(chaos.report().barriers().host - before, 2 * barriers, "{code}");
        }
        Ok(())
    });
}

#[test]
fn a_write_to_an_ordinary_array_that_is_in_use_names_bindless() {
    with_indexing(|_, _| {
        let picker = Picker::new(TEXTURES.count(2).partially_bound())?;
        picker.set.write(1, texture(1))?;
        recorded(CommandUsage::OneTime, |it| {
            picker.record(it, 0);
            in_use(picker.set.write_array(1, 1, &[texture(2)]), "`Binding::bindless`");
            let single = picker.set.write(0, Descriptor::buffer(&picker.output));
            in_use(single, "To fix: do this before");
        })
        .map(drop)
    });
}
