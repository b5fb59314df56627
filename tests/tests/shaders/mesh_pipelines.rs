//! Task and mesh shaders against the device's limits, each other and the pipeline's state.

use crate::support::*;

pub fn meshes() -> GraphicsBaseBuilder {
    builder().require_feature(Feature::TaskShader)
}

fn task(declarations: &str, code: &str) -> String {
    format!("GL_EXT_mesh_shader {declarations} void main() {{ {code} EmitMeshTasksEXT(1, 1, 1); }}")
}

/// It puts out at most so many vertices and triangles.
fn sized_mesh([vertices, primitives]: [u32; 2], declarations: &str, code: &str) -> String {
    format!(
        "GL_EXT_mesh_shader layout(triangles, max_vertices = {vertices}, max_primitives = {primitives}) out;
        {declarations} void main() {{ SetMeshOutputsEXT(3, 1); gl_MeshVerticesEXT[0].gl_Position = vec4(0);
        gl_PrimitiveTriangleIndicesEXT[0] = uvec3(0); {code} }}"
    )
}

fn mesh(declarations: &str, code: &str) -> String {
    sized_mesh([3, 1], declarations, code)
}

fn build(shaders: &[(Stage, &str)]) -> Result<Pipeline> {
    graphics(shaders)?.build()
}

/// `make` takes the limit, and refuses one more by the limit's name.
#[track_caller]
fn assert_limit(name: &str, limit: u32, make: impl Fn(u32) -> Result<Pipeline>) {
    make(limit).unwrap();
    invalid(make(limit + 1), name);
}

#[test]
fn each_needs_its_feature() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let guard = headless();
        unsupported(module(Stage::Mesh, &mesh("", "")), "Feature::MeshShader");
        unsupported(QueryPool::new(QueryKind::MeshPrimitivesGenerated, 1), "Feature::MeshShaderQueries");
        let counter = vk::QueryPipelineStatisticFlags::TASK_SHADER_INVOCATIONS_EXT;
        unsupported(QueryPool::new(QueryKind::PipelineStatistics(counter), 1), "Feature::MeshShaderQueries");
        drop(guard);
        let _guard = builder().require_feature(Feature::MeshShader).start_headless([4, 4])?;
        build(&[(Stage::Mesh, &mesh("", "")), FRAGMENT])?;
        unsupported(build(&[(Stage::Task, &task("", "")), (Stage::Mesh, &mesh("", ""))]), "Feature::TaskShader");
        Ok(())
    });
    Lab::new().run(|| {
        assert!(headless().base().device_info().mesh_shader_properties().is_none());
        Ok(())
    });
}

#[test]
fn workgroups_and_their_memory_fit_the_device() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let guard = meshes().start_headless([4, 4])?;
        let limits = *guard.base().device_info().mesh_shader_properties().unwrap();
        let plain = module(Stage::Mesh, &mesh("", ""))?;
        let sizes = "layout(constant_id = 2) const int WORDS = 1; layout(constant_id = 3) const int PAYLOAD = 1;
            shared uint words[WORDS]; taskPayloadSharedEXT uint payload[PAYLOAD];";
        let tasks = module(Stage::Task, &task(sizes, "words[0] = 1; payload[0] = words[0];"))?;
        let meshes = module(Stage::Mesh, &mesh(sizes, "words[0] = 1;"))?;
        let with_task = |task: ShaderStage| graphics(&[])?.shader(task).shader(&plain).build();
        let alone = |mesh: ShaderStage| graphics(&[])?.shader(mesh).build();

        let payload = |words| tasks.stage().constant(3, words);
        assert_limit("maxTaskPayloadSize", limits.max_task_payload_size / 4, |words| with_task(payload(words)));
        let both = limits.max_task_payload_and_shared_memory_size / 4;
        assert_limit("maxTaskPayloadAndSharedMemorySize", both - 8, |words| with_task(payload(8).constant(2, words)));
        invalid(
            with_task(payload(1).constant(2, limits.max_task_shared_memory_size / 4 + 1)),
            "maxTaskSharedMemorySize",
        );
        let most = limits.max_mesh_shared_memory_size / 4;
        assert_limit("maxMeshSharedMemorySize", most, |words| alone(meshes.stage().constant(2, words)));
        let reading = module(Stage::Mesh, &mesh(sizes, "words[0] = payload[0];"))?;
        let too_much = limits.max_mesh_payload_and_shared_memory_size / 4 - most + 1;
        invalid(alone(reading.stage().constant(2, most).constant(3, too_much)), "maxMeshPayloadAndSharedMemorySize");

        let ids = "layout(local_size_x_id = 0, local_size_y_id = 1) in;";
        let (tasks, meshes) = (module(Stage::Task, &task(ids, ""))?, module(Stage::Mesh, &mesh(ids, ""))?);
        let size = |shader: &ShaderModule, x: u32, y: u32| shader.stage().constant(0, x).constant(1, y);
        assert_limit("maxTaskWorkGroupSize", limits.max_task_work_group_size[1], |y| with_task(size(&tasks, 1, y)));
        assert_limit("maxMeshWorkGroupSize", limits.max_mesh_work_group_size[0], |x| alone(size(&meshes, x, 1)));
        let halves = [limits.max_task_work_group_invocations / 2, limits.max_mesh_work_group_invocations / 2];
        assert_limit("maxTaskWorkGroupInvocations", halves[0], |x| with_task(size(&tasks, x, 2)));
        assert_limit("maxMeshWorkGroupInvocations", halves[1], |x| alone(size(&meshes, x, 2)));
        mismatched(alone(size(&meshes, 0, 1)), "workgroup size [0, 1, 1]");

        let emits =
            "GL_EXT_mesh_shader layout(constant_id = 0) const uint X = 1; layout(constant_id = 1) const uint Y = 1;
            void main() { EmitMeshTasksEXT(X, Y, 1); }";
        let emits = module(Stage::Task, emits)?;
        assert_limit("maxMeshWorkGroupCount", limits.max_mesh_work_group_count[0], |x| with_task(size(&emits, x, 1)));
        let most = limits.max_mesh_work_group_total_count / 1024;
        assert_limit("maxMeshWorkGroupTotalCount", most, |x| with_task(size(&emits, x, 1024)));
        Ok(())
    });
}

#[test]
fn outputs_fit_the_device() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let guard = meshes().start_headless([4, 4])?;
        let limits = *guard.base().device_info().mesh_shader_properties().unwrap();
        let sized = |counts, declarations: &str| build(&[(Stage::Mesh, &sized_mesh(counts, declarations, ""))]);
        // glslang has limits of its own, and cannot write what is past these.
        let declared = |size, vertices, primitives| {
            let shader = assembled(&format!(
                "OpCapability MeshShadingEXT OpExtension \"SPV_EXT_mesh_shader\" OpMemoryModel Logical GLSL450
                OpEntryPoint MeshEXT %main \"main\" OpExecutionMode %main LocalSize {size} 1 1
                OpExecutionMode %main OutputVertices {vertices} OpExecutionMode %main OutputPrimitivesNV {primitives}
                OpExecutionMode %main OutputTrianglesNV %void = OpTypeVoid %type = OpTypeFunction %void
                %main = OpFunction %void None %type %start = OpLabel OpReturn OpFunctionEnd"
            ));
            graphics(&[])?.shader(shader?).build()
        };
        assert_limit("maxMeshOutputVertices", limits.max_mesh_output_vertices, |count| declared(1, count, 1));
        assert_limit("maxMeshOutputPrimitives", limits.max_mesh_output_primitives, |count| declared(1, 3, count));
        assert_limit("maxMeshWorkGroupSize", limits.max_mesh_work_group_size[0], |size| declared(size, 3, 1));
        mismatched(sized([2, 1], ""), "puts out 3 vertices, but declares at most 2");
        // The block of built-ins has seven components.
        assert_limit("OutputComponents", limits.max_mesh_output_components / 4 - 3, |location| {
            sized([3, 1], &format!("layout(location = {location}) out vec4 last[];"))
        });

        // With its position, a vertex takes 8 locations of 16 bytes, and so does a primitive.
        let wide = "layout(location = 0) out vec4 a[][7]; layout(location = 7) perprimitiveEXT out vec4 b[][8];";
        let room = limits.max_mesh_output_memory_size / 128;
        assert_limit("maxMeshOutputMemorySize", room - 100, |primitives| sized([100, primitives], wide));
        let words = (limits.max_mesh_payload_and_output_memory_size - limits.max_mesh_output_memory_size) / 4;
        assert_limit("maxMeshPayloadAndOutputMemorySize", words, |count| {
            let payload = |count| format!("taskPayloadSharedEXT uint payload[{count}];");
            let reads = sized_mesh([100, room - 100], &(payload(count) + wide), "a[0][0].x = payload[0];");
            build(&[(Stage::Task, &task(&payload(words), "payload[0] = 1;")), (Stage::Mesh, &reads)])
        });
        Ok(())
    });
}

#[test]
fn the_stages_agree_and_take_no_vertices() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _guard = meshes().start_headless([4, 4])?;
        let (plain_task, plain_mesh) = (task("", ""), mesh("", ""));
        let (tasks, meshes) = ((Stage::Task, &plain_task[..]), (Stage::Mesh, &plain_mesh[..]));
        build(&[FRAGMENT, meshes, tasks])?;
        mismatched(build(&[tasks, FRAGMENT]), "no mesh shader");
        mismatched(build(&[VERTEX, meshes]), "mixes mesh shading with VERTEX");
        mismatched(build(&[VERTEX, tasks]), "mixes mesh shading with VERTEX");
        let plain = graphics(&[meshes])?;
        mismatched(Pipeline::compute(&PipelineLayout::empty()?, module(meshes.0, meshes.1)?).build(), "no compute");
        for assembling in [
            plain.clone().vertex_input(VertexInput::per_vertex(4).attribute(0, Format::R32_SFLOAT, 0)),
            plain.clone().topology(vk::PrimitiveTopology::LINE_LIST),
            plain.clone().dynamic(vk::DynamicState::PRIMITIVE_TOPOLOGY),
            plain.clone().dynamic(vk::DynamicState::PRIMITIVE_RESTART_ENABLE),
        ] {
            invalid(assembling.build(), "makes its own primitives");
        }
        plain.dynamic(vk::DynamicState::CULL_MODE).build()?;

        let sends = |ty| task(&format!("taskPayloadSharedEXT {ty} payload;"), &format!("payload = {ty}(1);"));
        let reads = mesh("taskPayloadSharedEXT vec4 payload;", "gl_MeshVerticesEXT[1].gl_Position = payload;");
        build(&[(Stage::Task, &sends("vec4")), (Stage::Mesh, &reads)])?;
        build(&[(Stage::Task, &sends("vec4")), meshes])?;
        mismatched(build(&[(Stage::Task, &sends("vec3")), (Stage::Mesh, &reads)]), "16 bytes, but gets 12");
        mismatched(build(&[(Stage::Mesh, &reads)]), "16 bytes, but gets 0");

        let numbered = mesh("", "gl_MeshVerticesEXT[1].gl_Position = vec4(gl_DrawID);");
        build(&[(Stage::Mesh, &numbered)])?;
        mismatched(build(&[tasks, (Stage::Mesh, &numbered)]), "gl_DrawID");

        let points = |code| {
            let head = "GL_EXT_mesh_shader layout(points, max_vertices = 1, max_primitives = 1) out;";
            build(&[(Stage::Mesh, &format!("{head} void main() {{ SetMeshOutputsEXT(1, 1); {code} }}"))])
        };
        points("gl_MeshVerticesEXT[0].gl_PointSize = 1;")?;
        mismatched(points("gl_MeshVerticesEXT[0].gl_Position = vec4(0);"), "points without a size");
        Ok(())
    });
}

#[test]
fn the_fragment_shader_reads_what_the_mesh_shader_writes() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _guard = meshes().start_headless([4, 4])?;
        let link = |outputs: &str, code: &str, inputs: &str, value: &str| {
            let fragment = format!(
                "GL_EXT_mesh_shader {inputs} layout(location = 0) out vec4 color; void main() {{ color = vec4({value}); }}"
            );
            build(&[(Stage::Mesh, &mesh(outputs, code)), (Stage::Fragment, &fragment)])
        };
        for (written, read) in [("", ""), ("perprimitiveEXT", ""), ("", "perprimitiveEXT"), ("perprimitiveEXT", "perprimitiveEXT")] {
            let [output, input] = [written, read].map(|rate| format!("layout(location = 1) {rate}"));
            for outcome in [
                link(&format!("{output} out vec4 a[];"), "a[0] = vec4(1);", &format!("{input} in vec4 a;"), "a"),
                link(&format!("{output} out B {{ vec4 a; }} b[];"), "b[0].a = vec4(1);", &format!("{input} in B {{ vec4 a; }};"), "a"),
            ] {
                if written == read { _ = outcome? } else { mismatched(outcome, "per primitive") }
            }
        }
        mismatched(link("", "", "layout(location = 0) in vec4 a;", "a"), "does not write");
        link("", "gl_MeshPrimitivesEXT[0].gl_PrimitiveID = 7;", "", "gl_PrimitiveID")?;
        let culls = "gl_MeshPrimitivesEXT[0].gl_CullPrimitiveEXT = false;";
        mismatched(link("", culls, "", "gl_PrimitiveID"), "write `gl_PrimitiveID`");
        Ok(())
    });
}

#[test]
fn views_need_their_feature_and_stay_within_their_limit() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let build = |mask| {
            let target = PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1).view_mask(mask);
            let shader = mesh("GL_EXT_multiview", "gl_MeshVerticesEXT[1].gl_Position = vec4(gl_ViewIndex);");
            Pipeline::graphics(&PipelineLayout::empty()?, target).shader(module(Stage::Mesh, &shader)?).build()
        };
        let guard = meshes().start_headless([4, 4])?;
        unsupported(build(0b11), "Feature::MultiviewMeshShader");
        drop(guard);
        let guard = builder().require_feature(Feature::MultiviewMeshShader).start_headless([4, 4])?;
        let most = guard.base().device_info().mesh_shader_properties().unwrap().max_mesh_multiview_view_count;
        assert_limit("MultiviewViewCount", most, |views| build(1 << (views - 1)));
        Ok(())
    });
}

#[test]
fn with_views_the_block_of_a_primitive_must_leave_out_the_layer() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let _guard = meshes().require_feature(Feature::MultiviewMeshShader).start_headless([4, 4])?;
        let with_views = |declarations| {
            let target = PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1).view_mask(0b11);
            let shader = module(Stage::Mesh, &mesh(declarations, "gl_MeshPrimitivesEXT[0].gl_PrimitiveID = 1;"))?;
            Pipeline::graphics(&PipelineLayout::empty()?, target)
                .shader(shader)
                .shader(module(FRAGMENT.0, FRAGMENT.1)?)
                .build()
        };
        mismatched(with_views(""), "redeclare `gl_MeshPerPrimitiveEXT`");
        with_views("perprimitiveEXT out gl_MeshPerPrimitiveEXT { int gl_PrimitiveID; } gl_MeshPrimitivesEXT[];")?;
        Ok(())
    });
}
