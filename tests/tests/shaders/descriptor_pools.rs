//! Inline uniform blocks, and resetting a descriptor pool.

use crate::picker::*;

const BLOCK: &str = "layout(binding = 1) uniform Block { uvec4 words[2]; };";
const WORD: &str = "words[index / 4][index % 4]";

fn inline(bytes: u32) -> Binding {
    Binding::inline_uniform_block(1, bytes, Shaders::COMPUTE)
}

#[test]
fn an_inline_uniform_block_holds_its_bytes() {
    Lab::all_drivers().chaos("none").run(|| {
        let (_guard, chaos) = (headless(), Control::attach().unwrap());
        let picker = Picker::with(set_of(&[OUTPUT, inline(32)])?, BLOCK, WORD)?;
        let (set, commands) = (&picker.set, picker.recorded(7)?);
        set.write_inline(1, 24, &[5_u32, 6])?;
        out_of_order(start(&commands), "record it again");
        assert_eq!([picker.pick(0)?, picker.pick(7)?], [0, 6]);
        invalid(set.write_inline(1, 28, &[0_u32; 2]), "which has 32");
        invalid(set.write_inline(1, 2, &0_u32), "the offset is 2");
        invalid(set.write_inline(1, 0, &0_u16), "the size of the value is 2");
        invalid(set.write_inline(0, 0, &0_u32), "is a STORAGE_BUFFER");
        invalid(set.write(1, Descriptor::buffer(&picker.output)), "write_inline");
        set.write_inline(1, 32, &[0_u32; 0])?;
        mismatched(picker.beside(&BLOCK.replace('2', "3"), WORD).map(drop), "with 48 bytes");
        let array = "layout(binding = 1) uniform Block { uint word; } blocks[1];";
        mismatched(picker.beside(array, "blocks[0].word").map(drop), "as an array");

        let picker = Picker::with(set_of(&[OUTPUT, inline(32).update_after_bind()])?, BLOCK, WORD)?;
        let commands = picker.recorded(1)?;
        picker.set.write_inline(1, 4, &8_u32)?;
        chaos.hold();
        let fence = start(&commands)?;
        in_use(picker.set.write_inline(1, 4, &9_u32), "still running");
        chaos.release();
        fence.wait()?;
        assert_eq!(picker.output.read::<u32>(..)?, [8]);
        Ok(())
    });
}

#[test]
fn inline_uniform_blocks_keep_within_limits_and_pools() {
    with_indexing(|base, _| {
        let (limits, one) = (*base.device_info().properties_1_3().unwrap(), |it| DescriptorSetLayout::new(&[it]));
        one(inline(limits.max_inline_uniform_block_size))?;
        invalid(one(inline(limits.max_inline_uniform_block_size + 4)), "maxInlineUniformBlockSize");
        invalid(one(inline(6)), "multiple of 4");
        let blocks = |count| {
            let bindings =
                Vec::from_iter((0..count).map(|number| Binding::inline_uniform_block(number, 4, Shaders::VERTEX)));
            PipelineLayout::new(&[&DescriptorSetLayout::new(&bindings)?], &[])
        };
        blocks(limits.max_per_stage_descriptor_inline_uniform_blocks)?;
        invalid(blocks(limits.max_per_stage_descriptor_inline_uniform_blocks + 1), "inline uniform blocks");

        let pool = |blocks, bytes| {
            DescriptorPool::builder(4, &[(Kind::STORAGE_BUFFER, 4)]).inline_uniform_blocks(blocks, bytes).build()
        };
        invalid(pool(0, 4), "at least one block");
        invalid(pool(1, 6), "multiple of 4");
        invalid(DescriptorPool::new(1, &[(Kind::INLINE_UNIFORM_BLOCK, 4)]), "inline_uniform_blocks");
        let (pool, layout) = (pool(2, 64)?, DescriptorSetLayout::new(&[OUTPUT, inline(64).variable_count()])?);
        invalid(pool.allocate_variable(&layout, 6), "multiple of 4");
        let [short, long] = [16, 32].map(|bytes| Picker::with(pool.allocate_variable(&layout, bytes)?, BLOCK, WORD));
        let (short, long) = (short?, long?);
        refused(pool.allocate_variable(&layout, 20), ErrorKind::OutOfMemory, "has 16 left");
        refused(pool.allocate_variable(&layout, 16), ErrorKind::OutOfMemory, "1 inline uniform blocks");
        invalid(short.set.write_inline(1, 16, &1_u32), "which has 16");
        mismatched(short.pick(0), "the set's block has 16");
        long.set.write_inline(1, 28, &3_u32)?;
        assert_eq!(long.pick(7)?, 3);
        Ok(())
    });
    Lab::new().only(Driver::Lavapipe).chaos("vulkan-1-2").run(|| {
        let _guard = headless();
        unsupported(DescriptorSetLayout::new(&[inline(4)]), "InlineUniformBlock");
        unsupported(DescriptorPool::builder(1, &[]).inline_uniform_blocks(1, 4).build(), "InlineUniformBlock");
        Ok(())
    });
}

#[test]
fn a_reset_takes_back_the_sets_that_are_not_in_use() {
    Lab::all_drivers().chaos("none").run(|| {
        let (guard, chaos) = (headless(), Control::attach().unwrap());
        let has_tables = guard.base().has_feature(Feature::DescriptorBindingPartiallyBound);
        let layout = DescriptorSetLayout::new(&[OUTPUT, if has_tables { TEXTURES.bindless() } else { TEXTURES }])?;
        let (pool, views) = (DescriptorPool::for_layout(&layout, 2)?, chaos.report().live("ImageView"));
        let picker = |value| {
            let declaration = "layout(binding = 1) uniform utexture2D only;";
            let picker = Picker::with(pool.allocate(&layout)?, declaration, "texelFetch(only, ivec2(0), 0).r")?;
            picker.set.write(1, texture(value)).map(|()| picker)
        };
        let (used, idle) = (picker(1)?, pool.allocate(&layout)?);
        let slot = has_tables.then(|| idle.insert(1, texture(0))).transpose()?;
        let commands = recorded(CommandUsage::Reusable, |it| {
            used.record(it, 0);
            in_use(pool.reset(), "has not ended");
        })?;
        chaos.hold();
        let fence = start(&commands)?;
        in_use(pool.reset(), "still running");
        idle.write(0, Descriptor::buffer(&used.output))?;
        chaos.release();
        fence.wait()?;
        assert_eq!(used.result_of(&commands)?, 1);

        pool.reset()?;
        assert_eq!((chaos.report().live("DescriptorSet"), chaos.report().live("ImageView")), (0, views));
        out_of_order(start(&commands), "record it again");
        out_of_order(used.pick(0), "reset of its pool");
        out_of_order(idle.write(0, Descriptor::buffer(&used.output)), "reset of its pool");
        out_of_order(idle.write(1, texture(0)), "reset of its pool");
        idle.set_name("gone");

        // The old sets give nothing back when they are dropped.
        let (first, second) = (picker(2)?, pool.allocate(&layout)?);
        drop((used, idle, slot, commands));
        refused(pool.allocate(&layout), ErrorKind::OutOfMemory, "no set left");
        assert_eq!(first.pick(0)?, 2);
        drop(second);
        pool.allocate(&layout)?;

        // Whoever wins, the layer sees no dead set.
        std::thread::scope(|scope| {
            scope.spawn(|| (0..200).for_each(|_| pool.reset().unwrap()));
            for _ in 0..200 {
                let outcome = pool.allocate(&layout).and_then(|set| set.write(0, Descriptor::buffer(&first.output)));
                assert!(outcome.err().is_none_or(|error| error.kind() == ErrorKind::InvalidState));
            }
        });
        Ok(())
    });
}
