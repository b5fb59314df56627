//! Plain, indexed, instanced and indirect draws, and secondary command buffers.

use vk::IndexType;

use crate::canvas::*;
use crate::support::*;

#[test]
fn draws_stay_within_what_is_bound() {
    on(Lab::new(), |base| {
        let canvas = Canvas::new()?;
        let pipeline = canvas.plain().build()?;
        let draw = |record: &dyn Fn(&mut Pass<'_>)| canvas.draw(&pipeline, record);
        assert_eq!(draw(&|it| it.draw(6, 1, 6, 0))?, "..rr");
        for bad in [7, u32::MAX] {
            boundary(6, bad, "vertex binding 0, which has 192", |first| draw(&|it| it.draw(6, 1, first, 0)));
            boundary(6, bad, "vertex binding 0, which has 192", |count| draw(&|it| it.draw(count, 1, 6, 0)));
        }
        for (last, bad, words) in
            [(96..192, 96..191, "has 95"), (4..192, 2..192, "multiple of 4"), (0..192, 192..192, "which has 0")]
        {
            boundary(last, bad, words, |bytes| {
                draw(&|it| {
                    it.bind_vertex_buffer(0, canvas.halves.slice(bytes.clone()));
                    it.draw(6, 1, 0, 0);
                })
            });
        }
        let bindings = base.limits().max_vertex_input_bindings.min(32);
        boundary(bindings - 1, bindings, "binding", |binding| {
            draw(&|it| it.bind_vertex_buffer(binding, &canvas.halves))
        });
        let uniforms = Buffer::from_data(BufferUsage::UNIFORM_BUFFER, &[0; 4])?;
        invalid(draw(&|it| it.bind_vertex_buffer(0, &uniforms)), "without VERTEX_BUFFER");
        invalid(draw(&|it| it.bind_index_buffer(&uniforms, IndexType::UINT16)), "without INDEX_BUFFER");
        invalid(draw(&|it| it.draw_indirect(&uniforms)), "without INDIRECT_BUFFER");
        for (steps, words) in
            [(0, "no graphics pipeline"), (1, "push constant at byte 0"), (2, "binding 0, which has no buffer")]
        {
            let outcome = canvas.pass(|it| {
                (steps > 0).then(|| it.bind_pipeline(&pipeline));
                (steps > 1).then(|| it.push_constants(&canvas.layout, Shaders::FRAGMENT, 0, &RED));
                it.draw(3, 1, 0, 0);
            });
            out_of_order(outcome, words);
        }

        let indices = buffer_of(&[99_u32, 0, 1, 2, 3, 4, 5]);
        let indexed = |start, kind, first| {
            draw(&|it| {
                it.bind_index_buffer(indices.slice(start..), kind);
                it.draw_indexed(6, 1, first, 6, 0);
            })
        };
        assert_eq!([indexed(0, IndexType::UINT32, 1)?, indexed(4, IndexType::UINT32, 0)?], ["..rr"; 2]);
        invalid(indexed(0, IndexType::UINT32, 2), "needs 8 indices, and 7");
        invalid(indexed(0, IndexType::UINT32, u32::MAX), "indices");
        invalid(indexed(2, IndexType::UINT32, 0), "multiple of 4");
        invalid(indexed(0, IndexType::UINT8_EXT, 0), "index type");
        out_of_order(draw(&|it| it.draw_indexed(3, 1, 0, 0, 0)), "no indices");

        let commands = buffer_of(&[[6_u32, 1, 0, 0], [6, 1, 6, 0]]);
        assert_eq!(
            [draw(&|it| it.draw_indirect(commands.slice(..16)))?, draw(&|it| it.draw_indirect(&commands))?],
            ["rr..", "rrrr"]
        );
        invalid(draw(&|it| it.draw_indirect(commands.slice(..15))), "multiple of 16");
        invalid(draw(&|it| it.draw_indirect(commands.slice(2..18))), "multiple of 4");
        let from_buffer = draw(&|it| {
            it.bind_index_buffer(&indices, IndexType::UINT32);
            it.draw_indexed_indirect(&buffer_of(&[6_u32, 1, 1, 6, 0]));
        });
        assert_eq!(from_buffer?, "..rr");

        let with_columns = |count: u32| {
            let model = (0..count).fold(VertexInput::per_instance(64), |input, column| {
                input.attribute(1 + column, Format::R32G32B32A32_SFLOAT, 16 * column as usize)
            });
            canvas
                .blank()
                .shader(shader!("matrix.vert"))
                .shader(shader!("paint.frag"))
                .vertex_input(positions())
                .vertex_input(model)
                .build()
        };
        mismatched(with_columns(3), "`model` at location 4");
        let shift = |pixels: f32| {
            [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [pixels / 2.0, 0.0, 0.0, 1.0]]
        };
        let (instanced, models) = (with_columns(4)?, buffer_of(&[1.0, -1.0, 3.0].map(shift)));
        let instances = |count| {
            canvas.draw(&instanced, |it| {
                it.bind_vertex_buffer(1, &models);
                it.draw(6, count, 0, 1);
            })
        };
        assert_eq!(instances(2)?, "r..r");
        invalid(instances(3), "vertex binding 1");
        Ok(())
    });
}

#[test]
fn secondaries_recorded_on_several_threads_draw_one_picture() {
    on(Lab::new(), |base| {
        let canvas = Canvas::new()?;
        let (pipeline, pass) = (canvas.plain().build()?, canvas.framebuffer.render_pass());
        let secondary = || CommandPool::new(base.queue_family_graphics())?.allocate_secondary();
        let half = |first, paint: [f32; 4], extent| {
            let mut commands = secondary()?;
            let mut it = commands.begin_in_pass(CommandUsage::Reusable, pass, extent)?;
            canvas.prepare(&mut it, &pipeline);
            it.push_constants(&canvas.layout, Shaders::FRAGMENT, 0, &paint);
            it.draw(6, 1, first, 0);
            it.end().map(|()| commands)
        };
        let [left, right] = std::thread::scope(|threads| {
            [(0, RED), (6, GREEN)]
                .map(|(first, paint)| threads.spawn(move || half(first, paint, [4, 4])))
                .map(|thread| thread.join().unwrap().unwrap())
        });
        let execute = |buffers: &[&CommandBuffer]| {
            run(|it| {
                it.begin_render_pass_with(PassBegin::new(&canvas.framebuffer, &CLEARS).secondary())
                    .execute_commands(buffers)
            })
        };
        invalid(execute(&[&half(0, RED, [5, 4])?]), "does not cover");
        refused(execute(&[&left, &left]), ErrorKind::InUse, "has not ended");
        out_of_order(execute(&[&secondary()?]), "no finished recording");
        out_of_order(canvas.pass(|it| it.execute_commands(&[&left])), "only inline");
        out_of_order(run(|it| it.execute_commands(&[&left])), "inside a pass");
        let inline = run(|it| {
            it.begin_render_pass_with(PassBegin::new(&canvas.framebuffer, &CLEARS).secondary()).bind_pipeline(&pipeline)
        });
        out_of_order(inline, "only secondary");
        let mut other = secondary()?;
        other
            .begin_in_pass(CommandUsage::Reusable, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1), [4, 4])?
            .end()?;
        invalid(execute(&[&other]), "another pass");
        execute(&[&left, &right])?;
        assert_eq!(letters(&canvas.view)?, "rrgg");

        let buffer = buffer_of(&[0_u32]);
        let mut it = other.begin()?;
        it.fill_buffer(&buffer, 7);
        it.end()?;
        run(|it| it.execute_commands(&[&other]))?;
        assert_eq!(buffer.read::<u32>(..)?, [7]);
        Ok(())
    });
}

#[test]
fn a_vertex_binding_that_the_shader_never_reads_needs_no_buffer() {
    on(Lab::all_drivers(), |_| {
        let (canvas, unread) = (Canvas::new()?, VertexInput::per_vertex(8).attribute(5, Format::R32G32_SFLOAT, 0));
        let pipeline = canvas.plain().vertex_input(unread).build()?;
        assert_eq!(canvas.draw(&pipeline, |it| it.draw(6, 1, 0, 0))?, "rr..");
        Ok(())
    });
}
