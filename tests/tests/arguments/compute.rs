//! Dispatches, push and specialisation constants, and the pipeline cache.

use crate::support::*;

#[test]
fn constants_shape_a_dispatch() {
    on(Lab::new(), |base| {
        let (limits, module, output) = (base.limits(), shader!("constants.comp"), buffer_of(&[0_u32; 6]));
        let (wide, kernel) =
            (|width: u32| module.stage().constant(0, width), |stage| Kernel::new(stage, &[Kind::STORAGE_BUFFER]));
        let most = limits.max_compute_work_group_size[0].min(limits.max_compute_work_group_invocations);
        boundary(most, most + 1, "workgroup", |width| kernel(wide(width)));
        mismatched(kernel(wide(0).constant(1, 1)), "at least 1");
        let spare = limits.max_compute_shared_memory_size as i32 / 4 - 8;
        boundary(spare, spare + 1, "maxComputeSharedMemorySize", |spare| {
            kernel(wide(4).constant(2, true).constant(1, spare))
        });
        mismatched(kernel(wide(1).constant(3, 1.0_f64)), "constant 3 of the shader has 4 bytes");
        mismatched(kernel(module.stage().entry("start")), "[\"main\"]");
        mismatched(kernel(shader!("mesh.vert").stage()), "no compute shader");

        let mut kernel = kernel(wide(3).constant(3, 2.0_f32).constant(99, 0_u64))?;
        kernel.set.write(0, Descriptor::buffer(&output))?;
        kernel.run(&[10, 1], 2)?;
        assert_eq!(output.read::<u32>(..)?, [24, 22, 20, 30, 28, 26]);
        out_of_order(kernel.run(&10, 1), "push constant at byte 4");
        out_of_order(run(|it| it.dispatch(1, 1, 1)), "no compute pipeline");
        let most = limits.max_compute_work_group_count[1];
        boundary(most, most + 1, "maxComputeWorkGroupCount", |count| {
            run(|it| {
                kernel.bind(it, &[0, 0]);
                it.dispatch(0, count, 0);
            })
        });
        let counts = buffer_of(&[9_u32, 1, 1, 1]);
        for (bad, words) in [(4..15, "too few"), (2..16, "multiple of 4")] {
            boundary(4..16, bad, words, |bytes| {
                run(|it| {
                    kernel.bind(it, &[1, 1]);
                    it.dispatch_indirect(counts.slice(bytes));
                })
            });
        }
        assert_eq!(output.read::<u32>(..)?, [6, 4, 2, 30, 28, 26]);

        let mut saved = b"not a cache".to_vec();
        for first in [1, 2] {
            let cache = PipelineCache::from_bytes(&saved)?;
            kernel.pipeline = Pipeline::compute(kernel.pipeline.layout(), wide(2)).cache(&cache).build()?;
            kernel.run(&[first, 1], 1)?;
            assert_eq!(output.read::<u32>(..8)?, [first + 1, first]);
            saved = cache.to_bytes()?;
            // Our 16 bytes, then Vulkan's header, which ends in the driver's identity.
            assert_eq!(saved[32..48], base.device_info().properties().pipeline_cache_uuid);
        }
        Ok(())
    });
}

// SwiftShader has no 64-bit integers.
#[test]
fn pointers_and_wide_constants_are_reflected() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = builder().require_feature(Feature::BufferDeviceAddress).start_headless([4, 4])?;
        let kernel = Kernel::new(shader!("linked.comp").stage().constant(0, 1_i64 << 40), &[Kind::STORAGE_BUFFER])?;
        let output = buffer_of(&[0_i64, 1, 0]);
        kernel.set.write(0, Descriptor::buffer(output.slice(..17)))?;
        mismatched(kernel.run(&0, 1), "has 18 bytes");
        kernel.set.write(0, Descriptor::buffer(&output)).and(kernel.run(&0, 1))?;
        assert_eq!(output.read::<i64>(..)?, [0, (1 << 41) + 1, 7]);
        Ok(())
    });
}
