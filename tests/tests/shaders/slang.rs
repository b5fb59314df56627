//! What `slangc` writes passes reflection, and runs.

use vk::BufferUsageFlags as Usage;

use crate::support::*;

fn compiler() -> glsl::Compiler {
    glsl::Compiler::new().slangc(lab::slangc())
}

fn slang(text: &str) -> Result<ShaderModule> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("test.slang"), text).unwrap();
    vk_plus::compile_shader(&compiler(), folder.path().join("test.slang"))
}

fn build(stages: Vec<ShaderStage>) -> Result<Pipeline> {
    let layout = PipelineLayout::from_shaders(stages.clone()).build()?;
    Pipeline::graphics(&layout, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1)).shaders(stages).build()
}

/// Both stages of drawing are called `main`, as some tutorials have it. `SV_VertexID` would need a feature that
/// SwiftShader lacks.
const SCENE: &str = r#"
    struct Corner { float4 position : SV_Position; float2 uv; };
    struct Push { float4x4 transform; };
    [[vk::push_constant]] ConstantBuffer<Push> push;
    Sampler2D picture;
    StructuredBuffer<float4> tint;
    [[vk::binding(0, 0)]] RWStructuredBuffer<float4> next_tint;

    [shader("vertex")] Corner main(uint index : SV_VulkanVertexID) {
        return { mul(push.transform, float4(index % 2, index / 2, 0, 1)), float2(0.5) };
    }
    [shader("fragment")] float4 main(Corner corner) : SV_Target { return picture.Sample(corner.uv) * tint[0]; }
    [shader("compute")] [numthreads(1, 1, 1)] void mix() { next_tint[0] = float4(1, 0, 1, 1); }
"#;

#[test]
fn one_module_computes_and_draws() {
    Lab::all_drivers().run(|| {
        let _guard = headless();
        let module = slang(SCENE)?;
        assert_eq!(module.entry_points().len(), 3);
        mismatched(module.entry_point(Shaders::GEOMETRY), "no GEOMETRY shader");
        let mix = module.stage().entry("mix");
        let mixing = Pipeline::compute(&PipelineLayout::from_shaders([mix.clone()]).build()?, mix).build()?;
        let drawing = build(vec![module.entry_point(Shaders::FRAGMENT)?, module.entry_point(Shaders::VERTEX)?])?;

        let (tint, target) = (buffer(4, Usage::STORAGE_BUFFER)?, target()?);
        let picture =
            Image::builder(RGBA, [1, 1], vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST).build()?;
        let mut uploader = vk_plus::Uploader::new()?;
        uploader.write_image(&picture, &[&[10_u8, 20, 30, 255][..]])?;
        uploader.submit()?;
        let sets = [allocate(mixing.layout(), 0)?, allocate(drawing.layout(), 0)?];
        sets[0].write(0, Descriptor::buffer(&tint))?;
        sets[1].write(1, Descriptor::combined(&ImageView::new(&picture)?, &Sampler::builder().build()?))?;
        sets[1].write(2, Descriptor::buffer(&tint))?;
        // By columns, so the last one moves the triangle over the first texel.
        let transform = [[4_f32, 0.0, 0.0, 0.0], [0.0, 4.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [-1.0, -1.0, 0.0, 1.0]];
        run(|recording| {
            recording.bind_pipeline(&mixing);
            recording.bind_descriptor_set(&mixing, 0, &sets[0]);
            recording.dispatch(1, 1, 1);
            recording.pipeline_barrier(&[Barrier::buffer(
                &tint,
                Access::COMPUTE_STORAGE,
                Access::FRAGMENT_STORAGE_READ,
            )]);
            let mut pass = begin_drawing(recording, &target);
            pass.bind_pipeline(&drawing);
            pass.bind_descriptor_set(&drawing, 0, &sets[1]);
            pass.push_constants(drawing.layout(), Shaders::VERTEX, 0, &transform);
            pass.draw(3, 1, 0, 0);
        })?;
        assert_eq!(texel(&target)?, [10, 0, 30, 255]);
        Ok(())
    });
}

const MESHES: &str = r#"
    struct Corner { float4 position : SV_Position; float4 color; };
    struct Face { bool is_culled : SV_CullPrimitive; };
    struct Payload { float4 color; };
    groupshared Payload sent;

    [shader("amplification")] [numthreads(1, 1, 1)] void start() {
        sent.color = float4(0, 1, 1, 1);
        DispatchMesh(1, 1, 1, sent);
    }
    [shader("mesh")] [numthreads(3, 1, 1)] [outputtopology("triangle")]
    void cover(uint index : SV_GroupIndex, in payload Payload got, out vertices Corner corners[3],
               out indices uint3 triangles[1], out primitives Face faces[1]) {
        SetMeshOutputCounts(3, 1);
        corners[index] = { float4(index % 2 * 4.0 - 1, index / 2 * 4.0 - 1, 0, 1), got.color };
        triangles[0] = uint3(0, 1, 2);
        faces[0].is_culled = false;
    }
    [shader("fragment")] float4 paint(Corner corner, bool is_front : SV_IsFrontFace) : SV_Target {
        return is_front ? corner.color : corner.color.xwzy;
    }
"#;

#[test]
fn a_payload_reaches_the_picture() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _guard = crate::mesh_pipelines::meshes().start_headless([4, 4])?;
        let (pipeline, target) = (build(slang(MESHES)?.entry_points())?, target()?);
        run(|recording| {
            let mut pass = begin_drawing(recording, &target);
            pass.bind_pipeline(&pipeline);
            pass.draw_mesh_tasks(1, 1, 1);
        })?;
        assert_eq!(texel(&target)?, [0, 255, 255, 255]);
        Ok(())
    });
}

#[test]
fn an_edited_import_reloads_a_kernel_with_a_parameter_block() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _guard = builder().require_feature(Feature::BufferDeviceAddress).start_headless([4, 4])?;
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        write("step.slang", "public uint next(uint value) { return value + 1; }");
        let kernel = r#"import step; struct Block { uint* source; RWStructuredBuffer<uint> result; }; ParameterBlock<Block> block;
            [shader("compute")] [numthreads(1, 1, 1)] void main(uniform uint index) { block.result[0] = next(block.source[index]); }"#;
        write("kernel.slang", kernel);
        let source = Buffer::from_data(Usage::SHADER_DEVICE_ADDRESS, &[0_u32, 6])?;
        let compute = |[module]: [ShaderModule; 1]| {
            let pipeline = Pipeline::compute(&PipelineLayout::from_shaders([&module]).build()?, &module).build()?;
            let (set, result) = (allocate(pipeline.layout(), 0)?, buffer(1, Usage::STORAGE_BUFFER)?);
            set.write(0, Descriptor::buffer(&Buffer::from_data(Usage::UNIFORM_BUFFER, &[source.device_address()?])?))?;
            set.write(1, Descriptor::buffer(&result))?;
            run(|recording| {
                recording.bind_pipeline(&pipeline);
                recording.bind_descriptor_set(&pipeline, 0, &set);
                recording.push_constants(pipeline.layout(), Shaders::COMPUTE, 0, &1_u32);
                recording.dispatch(1, 1, 1);
            })?;
            Ok(result.read::<u32>(..)?[0])
        };
        let mut shaders = vk_plus::WatchedShaders::new(&compiler(), [folder.path().join("kernel.slang")])?;
        assert_eq!((compute(shaders.modules()?)?, shaders.reload(compute)?), (7, None));
        write("step.slang", "public uint next(uint value) {\n return value * seven; }");
        mismatched(shaders.reload(compute), "step.slang:2: ");
        write("step.slang", "public uint next(uint value) { return value * 7; }");
        assert_eq!(shaders.reload(compute)?, Some(42));
        Ok(())
    });
}

const RAYS: &str = r#"
    RaytracingAccelerationStructure scene;
    RWStructuredBuffer<uint> result;
    struct Found { uint number; };

    [shader("raygeneration")] void cast() {
        Found found = { 0 };
        TraceRay(scene, RAY_FLAG_NONE, 0xFF, 0, 0, 0, RayDesc(float3(0), 0, float3(0, 0, 1), 1), found);
        result[0] = found.number;
    }
    [shader("miss")] void sky(inout Found found) { found.number = result[1]; }
"#;

#[test]
fn ray_stages_get_their_layout_and_trace() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _guard = builder().require_feature(Feature::RayTracingPipeline).start_headless([4, 4])?;
        let module = slang(RAYS)?;
        let layout = PipelineLayout::from_shaders(module.entry_points()).build()?;
        let [cast, sky] = [Shaders::RAYGEN_KHR, Shaders::MISS_KHR].map(|stage| module.entry_point(stage));
        let pipeline = Pipeline::ray_tracing(&layout).shader(cast?).shader(sky?).build()?;
        let table = ShaderBindingTable::builder(&pipeline).record(0).record(1).build()?;
        let (scene, set) = (AccelerationStructure::top_level(1, Default::default())?, allocate(&layout, 0)?);
        let result = Buffer::from_data(Usage::STORAGE_BUFFER, &[0_u32, 42])?;
        set.write(0, Descriptor::acceleration_structure(&scene))?;
        set.write(1, Descriptor::buffer(&result))?;
        run(|recording| recording.build_acceleration_structures(&[StructureBuild::top_level(&scene, &[])]))?;
        run(|recording| {
            recording.bind_pipeline(&pipeline);
            recording.bind_descriptor_set(&pipeline, 0, &set);
            recording.trace_rays(&table, 1, 1, 1);
        })?;
        assert_eq!(result.read::<u32>(..)?, [42, 42]);
        Ok(())
    });
}
