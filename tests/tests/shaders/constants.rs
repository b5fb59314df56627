//! A shader must still be valid once it is specialised.

use crate::support::*;

const N: &str = "layout(constant_id = 0) const int N = 2;";

#[test]
fn an_array_cannot_outgrow_its_place_in_a_block() {
    Lab::new().run(|| {
        let _guard = headless();
        for (block, kind, words) in [
            ("uniform L { vec4 lights[N]; vec4 last; }", Kind::UNIFORM_BUFFER, "`lights` takes the bytes 0..48"),
            ("buffer L { Lights lights; vec4 last; }", Kind::STORAGE_BUFFER, "`last` was laid out at byte 32"),
            ("buffer L { vec4 last; Lights rooms[2]; }", Kind::STORAGE_BUFFER, "laid out 32 apart"),
            ("buffer L { vec4 last; Lights rooms[]; }", Kind::STORAGE_BUFFER, "laid out 32 apart"),
        ] {
            let text = format!(
                "{N} struct Lights {{ vec4 each[N]; }}; layout(binding = 0) {block}; void main() {{ vec4 x = last; }}"
            );
            let shader = module(Stage::Compute, &text)?;
            let with = |count: i32| Kernel::new(shader.stage().constant(0, count), &[kind]);
            mismatched(with(3), words);
            with(1).and(with(2))?;
        }
        let last = format!(
            "{N} layout(binding = 0) uniform L {{ vec4 ambient; vec4 lights[N]; }}; void main() {{ vec4 x = ambient; }}"
        );
        Kernel::new(module(Stage::Compute, &last)?.stage().constant(0, 64), &[Kind::UNIFORM_BUFFER]).map(drop)
    });
}

#[test]
fn an_array_cannot_grow_into_another_location() {
    Lab::new().run(|| {
        let _guard = headless();
        let text = format!(
            "{N} layout(location = 0) out vec4 lights[N]; layout(location = 3, component = 1) out float fog;
            void main() {{ gl_Position = lights[0] = vec4(fog = 0); }}"
        );
        let shader = module(Stage::Vertex, &text)?;
        let with = |count: i32| graphics(&[FRAGMENT])?.shader(shader.stage().constant(0, count)).build();
        mismatched(with(4), "location 3");
        with(3).map(drop)
    });
}

#[test]
fn an_array_keeps_the_elements_that_the_code_names() {
    let kernel = |code: &str| {
        assembled(&format!(
            "OpCapability Shader OpMemoryModel Logical GLSL450 OpEntryPoint GLCompute %main \"main\"
            OpExecutionMode %main LocalSize 1 1 1 OpDecorate %n SpecId 0
            %void = OpTypeVoid %function = OpTypeFunction %void %uint = OpTypeInt 32 0 %n = OpSpecConstant %uint 2
            %array = OpTypeArray %uint %n %value = OpUndef %array
            %main = OpFunction %void None %function %start = OpLabel {code} OpReturn OpFunctionEnd"
        ))
    };
    Lab::new().run(|| {
        let _guard = headless();
        for (code, bad, words) in [
            ("%x = OpCompositeExtract %uint %value 1", 1, "names element 1"),
            ("%x = OpCompositeInsert %array %n %value 1", 1, "names element 1"),
            ("%x = OpCompositeConstruct %array %n %n", 3, "lists 2"),
        ] {
            let shader = kernel(code)?;
            let with = |count: u32| Kernel::new(shader.stage().constant(0, count), &[Kind::STORAGE_BUFFER]);
            mismatched(with(bad), words);
            with(2)?;
        }
        Ok(())
    });
}

// SwiftShader has no narrow numbers.
#[test]
fn narrow_constants_can_be_set() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let shader = module(
            Stage::Compute,
            "GL_EXT_shader_explicit_arithmetic_types
            layout(constant_id = 0) const int8_t A = int8_t(1); layout(constant_id = 1) const uint16_t B = 1us;
            layout(binding = 0) buffer Out { int results[2]; }; shared int cells[int(B)];
            void main() { cells[0] = int(A); results = int[](cells[0], cells.length()); }",
        )?;
        let kernel = |stage| Kernel::new(stage, &[Kind::STORAGE_BUFFER]);
        mismatched(kernel(shader.stage().constant(0, 1)), "has 1 bytes");
        invalid(kernel(shader.stage().constant(1, u16::MAX)), "maxComputeSharedMemorySize");
        let kernel = kernel(shader.stage().constant(0, -5_i8).constant(1, 300_u16))?;
        let results = buffer(2, vk::BufferUsageFlags::STORAGE_BUFFER)?;
        kernel.set.write(0, Descriptor::buffer(&results))?;
        kernel.run()?;
        assert_eq!(results.read::<i32>(..)?, [-5, 300]);
        Ok(())
    });
}

const RANDOM_KERNEL: &str = "
    layout(local_size_x_id = 0) in;
    layout(constant_id = 1) const int LIGHTS = 4;
    layout(constant_id = 2) const int TILE = 8;
    layout(constant_id = 3) const int DIVISOR = 2;
    layout(constant_id = 4) const bool DOUBLES = false;
    layout(constant_id = 5) const float SCALE = 1;
    layout(binding = 0) buffer Data { int results[4]; int lights[LIGHTS]; int after; };
    shared int tile[TILE / DIVISOR * (DOUBLES ? 2 : 1)];
    void main() {
        tile[0] = 0;
        if (gl_LocalInvocationIndex == 0) {
            results = int[](int(gl_WorkGroupSize.x), lights.length(), tile.length(), floatBitsToInt(SCALE));
        }
    }";

/// Mostly a small number, and otherwise one at an edge.
fn random_number(random: &mut fastrand::Rng) -> i32 {
    let edges = [0, -1, 5, 128, 129, 1024, 1025, 8192, 8193, 1 << 30, i32::MAX, i32::MIN];
    if random.u8(..4) == 0 { random.choice(edges).unwrap() } else { random.i32(1..=4) }
}

/// Random constants are accepted just when a model of the rules says so, and then the shader sees them.
#[test]
fn random_constants_are_refused_or_reach_the_shader() {
    let rounds = std::env::var("LAB_RANDOM_CONSTANTS").map_or(150, |rounds| rounds.parse().unwrap());
    Lab::new().run(|| {
        let guard = headless();
        let limits = guard.base().limits();
        let shader = module(Stage::Compute, RANDOM_KERNEL)?;
        let data = buffer(9, vk::BufferUsageFlags::STORAGE_BUFFER)?;
        let mut random = fastrand::Rng::with_seed(12);
        let mut accepted = 0;
        for _ in 0..rounds {
            let [width, lights, tile, divisor] = [(); 4].map(|()| random_number(&mut random));
            let doubles = random.bool();
            let scale = random.choice([0.5, -3.0, f32::MAX, f32::INFINITY]).unwrap();
            let stage = shader.stage().constant(0, width).constant(1, lights).constant(2, tile).constant(3, divisor);
            let stage = stage.constant(4, doubles).constant(5, scale).constant(random.u32(6..), random.u64(..));
            let is_missized = random.u8(..10) == 0;
            let stage = if is_missized { stage.constant(random.u32(..6), 1_u64) } else { stage };

            let widest = limits.max_compute_work_group_size[0].min(limits.max_compute_work_group_invocations);
            let cells = tile.checked_div(divisor).map_or(0, |cells| cells.wrapping_mul(1 + i32::from(doubles)));
            let is_valid = !is_missized
                && (1..=widest as i32).contains(&width)
                && (1..=4).contains(&lights)
                && (1..=limits.max_compute_shared_memory_size as i32 / 4).contains(&cells);
            let outcome = Kernel::new(stage.clone(), &[Kind::STORAGE_BUFFER]);
            assert_eq!(outcome.is_ok(), is_valid, "{stage:?}: {outcome:?}");
            if let Ok(kernel) = outcome {
                kernel.set.write(0, Descriptor::buffer(&data))?;
                kernel.run()?;
                assert_eq!(data.read::<i32>(..16)?, [width, lights, cells, scale.to_bits() as i32], "{stage:?}");
                accepted += 1;
            }
        }
        assert!(accepted > rounds / 10 && accepted < rounds * 9 / 10, "{accepted} of {rounds}");
        Ok(())
    });
}
