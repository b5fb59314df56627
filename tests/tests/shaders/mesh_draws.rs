//! Draws of mesh tasks: what they start, what refuses them, their queries and their barriers.

use vk::{BufferUsageFlags as Usage, QueryPipelineStatisticFlags as Statistics};

use crate::mesh_pipelines::meshes;
use crate::support::*;

/// Each workgroup adds the step to its stage's tally. A task starts two meshes, and each of those covers the target.
const TASK: &str = "GL_EXT_mesh_shader layout(push_constant) uniform Push { uint step; };
    layout(binding = 0) buffer Tasks { uint tally; }; void main() { atomicAdd(tally, step); EmitMeshTasksEXT(2, 1, 1); }";
const MESH: &str = "GL_EXT_mesh_shader layout(push_constant) uniform Push { uint step; };
    layout(binding = 1) buffer Meshes { uint tally; }; layout(triangles, max_vertices = 3, max_primitives = 1) out;
    void main() { atomicAdd(tally, step); SetMeshOutputsEXT(3, 1); gl_PrimitiveTriangleIndicesEXT[0] = uvec3(0, 1, 2);
    for (int i = 0; i < 3; i++) gl_MeshVerticesEXT[i].gl_Position = vec4(i % 2 * 4 - 1, i / 2 * 4 - 1, 0, 1); }";
/// It uses nothing, so one draw leaves the next with nothing to check but its arguments.
const IDLE_MESH: &str = "GL_EXT_mesh_shader layout(triangles, max_vertices = 3, max_primitives = 1) out;
    void main() { SetMeshOutputsEXT(0, 0); }";
const BOTH: Shaders = Shaders::from_raw(Shaders::TASK_EXT.as_raw() | Shaders::MESH_EXT.as_raw());

struct Scene {
    target: ImageView,
    tallies: [Buffer; 2],
    set: DescriptorSet,
    tasks: Pipeline,
    meshes: Pipeline,
    idle: Pipeline,
    vertices: Pipeline,
}

impl Scene {
    fn new() -> Result<Self> {
        let bindings = [(0, Shaders::TASK_EXT), (1, Shaders::MESH_EXT)];
        let set_layout =
            DescriptorSetLayout::new(&bindings.map(|(at, stage)| Binding::new(at, Kind::STORAGE_BUFFER, stage)))?;
        let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
        let usage = Usage::STORAGE_BUFFER | Usage::TRANSFER_DST;
        let tallies = [buffer(1, usage)?, buffer(1, usage)?];
        set.write(0, Descriptor::buffer(&tallies[0]).independent())?;
        set.write(1, Descriptor::buffer(&tallies[1]).independent())?;
        let layout = PipelineLayout::new(&[&set_layout], &[(BOTH, 0..4)])?;
        let meshes = Pipeline::graphics(&layout, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1))
            .shader(module(Stage::Mesh, MESH)?)
            .shader(module(FRAGMENT.0, FRAGMENT.1)?);
        Ok(Self {
            target: target()?,
            tasks: meshes.clone().shader(module(Stage::Task, TASK)?).build()?,
            meshes: meshes.build()?,
            idle: graphics(&[(Stage::Mesh, IDLE_MESH), FRAGMENT])?.build()?,
            vertices: graphics(&[VERTEX, FRAGMENT])?.build()?,
            tallies,
            set,
        })
    }

    fn pass(&self, recording: &mut Recording<'_>, pipeline: &Pipeline, record: impl FnOnce(&mut Pass<'_>)) {
        let mut pass = begin_drawing(recording, &self.target);
        pass.bind_pipeline(pipeline);
        pass.bind_descriptor_set(&self.tasks, 0, &self.set);
        pass.push_constants(self.tasks.layout(), BOTH, 0, &1_u32);
        record(&mut pass);
    }

    /// How many workgroups of each stage ran.
    fn count(&self, pipeline: &Pipeline, record: impl FnOnce(&mut Pass<'_>)) -> Result<[u32; 2]> {
        self.tallies.iter().try_for_each(|tally| tally.write(0, &[0_u32]))?;
        run(|recording| self.pass(recording, pipeline, record))?;
        Ok([self.tallies[0].read(..)?[0], self.tallies[1].read(..)?[0]])
    }
}

#[track_caller]
fn with_scene(body: impl FnOnce(&GraphicsBase, &Scene) -> Result<()>) {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let guard = meshes().require_feature(Feature::MeshShaderQueries).start_headless([4, 4])?;
        body(guard.base(), &Scene::new()?)
    });
}

#[test]
fn each_form_starts_its_workgroups() {
    with_scene(|_, scene| {
        assert_eq!(scene.count(&scene.tasks, |pass| pass.draw_mesh_tasks(2, 3, 4))?, [24, 48]);
        assert_eq!(scene.count(&scene.meshes, |pass| pass.draw_mesh_tasks(5, 1, 2))?, [0, 10]);
        assert_eq!(texel(&scene.target)?, [255; 4]);
        assert_eq!(scene.count(&scene.tasks, |pass| pass.draw_mesh_tasks(5, 0, 2))?, [0, 0]);

        let words = Buffer::from_data(Usage::INDIRECT_BUFFER, &[1_u32, 1, 1, 2, 2, 1, 3, 1, 3])?;
        let count = |record: &dyn Fn(&mut Pass<'_>)| scene.count(&scene.meshes, record).map(|[_, meshes]| meshes);
        assert_eq!(count(&|pass| pass.draw_mesh_tasks_indirect(&words))?, 1 + 4 + 9);
        assert_eq!(count(&|pass| pass.draw_mesh_tasks_indirect(words.slice(12..12)))?, 0);
        assert_eq!(count(&|pass| pass.draw_mesh_tasks_indirect_strided(&words, 24))?, 1 + 9);
        assert_eq!(count(&|pass| pass.draw_mesh_tasks_indirect_count(&words, words.slice(12..), 12))?, 1 + 4);
        invalid(count(&|pass| pass.draw_mesh_tasks_indirect(words.slice(4..))), "not a multiple of 12");
        invalid(count(&|pass| pass.draw_mesh_tasks_indirect_strided(&words, 8)), "a command has 12 bytes");
        invalid(count(&|pass| pass.draw_mesh_tasks_indirect(&scene.tallies[0])), "INDIRECT_BUFFER");
        Ok(())
    });
}

/// RADV runs nothing, so it can be asked for millions of workgroups.
#[test]
fn the_counts_stay_within_the_limits_of_the_first_stage() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let guard = meshes().start_headless([4, 4])?;
        let (limits, scene) = (*guard.base().device_info().mesh_shader_properties().unwrap(), Scene::new()?);
        for (pipeline, stage, counts, total) in [
            (&scene.tasks, "maxTask", limits.max_task_work_group_count, limits.max_task_work_group_total_count),
            (&scene.idle, "maxMesh", limits.max_mesh_work_group_count, limits.max_mesh_work_group_total_count),
        ] {
            let draw = |[x, y, z]: [u32; 3]| {
                scene.count(pipeline, |pass| {
                    pass.draw_mesh_tasks(1, 1, 1);
                    pass.draw_mesh_tasks(x, y, z);
                })
            };
            let edges = [[counts[0], 1, 1], [1, counts[1], 1], [1, 1, counts[2]], [total / 1024, 32, 32]];
            for (mut groups, axis) in edges.into_iter().zip([0, 1, 2, 0]) {
                draw(groups)?;
                groups[axis] += 1;
                invalid(draw(groups), stage);
            }
            invalid(draw([u32::MAX; 3]), stage);
        }
        Ok(())
    });
}

#[test]
fn a_draw_of_the_wrong_kind_is_refused_even_after_right_ones() {
    with_scene(|_, scene| {
        let words = Buffer::from_data(Usage::INDIRECT_BUFFER | Usage::INDEX_BUFFER, &[0_u32; 12])?;
        let of_vertices: [&dyn Fn(&mut Pass<'_>); 3] =
            [&|pass| pass.draw(3, 1, 0, 0), &|pass| pass.draw_indirect(&words), &|pass| {
                pass.bind_index_buffer(&words, vk::IndexType::UINT32);
                pass.draw_indexed(3, 1, 0, 0, 0);
            }];
        let of_meshes: [&dyn Fn(&mut Pass<'_>); 2] =
            [&|pass| pass.draw_mesh_tasks(1, 1, 1), &|pass| pass.draw_mesh_tasks_indirect(&words)];
        for (pipeline, right, wrong, words) in [
            (&scene.idle, &of_meshes[..], &of_vertices[..], "takes no vertices"),
            (&scene.vertices, &of_vertices[..], &of_meshes[..], "has no mesh shader"),
        ] {
            for wrong in wrong {
                refused(scene.count(pipeline, wrong), ErrorKind::InvalidState, words);
                for right in right {
                    let outcome =
                        scene.count(pipeline, |pass| [right, right, wrong].iter().for_each(|draw| draw(pass)));
                    refused(outcome, ErrorKind::InvalidState, words);
                }
            }
        }
        let mixed = scene.count(&scene.vertices, |pass| {
            for _ in 0..2 {
                pass.draw(3, 1, 0, 0);
                pass.bind_pipeline(&scene.meshes);
                // Lavapipe forgets a mesh shader's push constants at a pipeline that has none.
                pass.push_constants(scene.meshes.layout(), BOTH, 0, &1_u32);
                pass.draw_mesh_tasks(1, 1, 1);
                pass.draw_mesh_tasks(2, 1, 1);
                pass.bind_pipeline(&scene.vertices);
            }
        });
        assert_eq!(mixed?, [0, 6]);
        Ok(())
    });
}

#[test]
fn a_query_counts_one_kind_of_shading() {
    with_scene(|_, scene| {
        let draw =
            |pass: &mut Pass<'_>, is_mesh| if is_mesh { pass.draw_mesh_tasks(3, 1, 1) } else { pass.draw(3, 1, 0, 0) };
        // The draws before and after the query are always allowed.
        let measure = |kind, pipeline: &Pipeline| {
            let (pool, is_mesh) = (QueryPool::new(kind, 1)?, pipeline.raw() != scene.vertices.raw());
            pool.reset(..)?;
            scene.count(pipeline, |pass| {
                draw(pass, is_mesh);
                pass.begin_query(&pool, 0);
                pass.bind_pipeline(pipeline);
                draw(pass, is_mesh);
                pass.end_query(&pool, 0);
                draw(pass, is_mesh);
                pass.bind_pipeline(&scene.vertices);
                draw(pass, false);
            })?;
            pool.wait_results(..)
        };
        let statistics = QueryKind::PipelineStatistics;
        assert_eq!(measure(QueryKind::MeshPrimitivesGenerated, &scene.tasks)?, [6]);
        assert_eq!(measure(statistics(Statistics::FRAGMENT_SHADER_INVOCATIONS), &scene.idle)?, [0]);
        for (kind, pipeline) in [
            (QueryKind::MeshPrimitivesGenerated, &scene.vertices),
            (statistics(Statistics::MESH_SHADER_INVOCATIONS_EXT), &scene.vertices),
            (statistics(Statistics::VERTEX_SHADER_INVOCATIONS), &scene.idle),
            (statistics(Statistics::CLIPPING_PRIMITIVES), &scene.idle),
        ] {
            refused(measure(kind, pipeline), ErrorKind::InvalidState, "is active");
        }

        let query = vk_plus::PipelineStatisticQuery::for_mesh_shaders()?;
        let around = |pipeline, is_mesh| {
            run(|recording| {
                query.cmd_reset(recording);
                query.cmd_begin(recording);
                scene.pass(recording, pipeline, |pass| draw(pass, is_mesh));
                query.cmd_end(recording);
            })
        };
        refused(around(&scene.vertices, false), ErrorKind::InvalidState, "is active");
        around(&scene.tasks, true)?;
        let counted = query.wait_results()?;
        assert_eq!((counted.task_invocations, counted.mesh_invocations), (3, 6));
        Ok(())
    });
}

#[test]
fn a_query_of_meshes_is_remembered_past_raw_commands() {
    with_scene(|_, scene| {
        let pool = QueryPool::new(QueryKind::MeshPrimitivesGenerated, 1)?;
        pool.reset(..)?;
        let outcome = scene.count(&scene.vertices, |pass| {
            pass.begin_query(&pool, 0);
            // SAFETY: it records nothing.
            unsafe { pass.record_raw(|_, _| {}) };
            // The second finds the viewport set, and so has the least to check.
            pass.bind_pipeline(&scene.idle);
            pass.draw_mesh_tasks(1, 1, 1);
            pass.bind_pipeline(&scene.vertices);
            pass.draw(3, 1, 0, 0);
            pass.end_query(&pool, 0);
        });
        refused(outcome, ErrorKind::InvalidState, "is active");
        Ok(())
    });
}

#[test]
fn a_missing_barrier_names_the_stage_that_needs_it() {
    with_scene(|_, scene| {
        let draw = |tally: usize, next: Access| {
            run(|recording| {
                recording.fill_buffer(&scene.tallies[tally], 0);
                recording.pipeline_barrier(&[Barrier::buffer(&scene.tallies[tally], Access::TRANSFER_WRITE, next)]);
                scene.pass(recording, &scene.tasks, |pass| pass.draw_mesh_tasks(1, 1, 1));
            })
        };
        for (tally, right, wrong, words) in [
            (0, Access::TASK_STORAGE, Access::MESH_STORAGE, "Access::TASK_STORAGE)"),
            (1, Access::MESH_STORAGE, Access::VERTEX_STORAGE_READ, "Access::MESH_STORAGE)"),
        ] {
            draw(tally, right)?;
            refused(draw(tally, wrong), ErrorKind::Synchronization, words);
        }
        let commands = buffer(3, Usage::INDIRECT_BUFFER | Usage::TRANSFER_DST)?;
        let unordered = run(|recording| {
            recording.fill_buffer(&commands, 1);
            scene.pass(recording, &scene.idle, |pass| pass.draw_mesh_tasks_indirect(&commands));
        });
        refused(unordered, ErrorKind::Synchronization, "Access::INDIRECT");
        Ok(())
    });
}
