//! Conditional rendering.

use crate::canvas::*;
use crate::support::*;

fn options() -> GraphicsBaseBuilder {
    builder().require_feature(Feature::ConditionalRendering)
}

#[track_caller]
fn with(options: GraphicsBaseBuilder, lab: Lab, body: impl FnOnce() -> Result<()>) {
    lab.run(|| {
        let _guard = options.start_headless([4, 4])?;
        body()
    });
}

fn lavapipe() -> Lab {
    Lab::new().only(Driver::Lavapipe25)
}

/// The words 0 and 256, whose first byte is 0 too.
fn predicates() -> Result<Buffer> {
    Buffer::from_data(BufferUsage::CONDITIONAL_RENDERING_EXT | BufferUsage::TRANSFER_DST, &[0_u32, 256])
}

fn dynamic_pipeline(canvas: &Canvas) -> Result<Pipeline> {
    painting(Pipeline::graphics(&canvas.layout, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1))).build()
}

#[test]
fn a_word_decides_on_draws_clears_and_dispatches() {
    with(options(), lavapipe(), || {
        let (canvas, words, output) = (Canvas::new()?, predicates()?, buffer_of(&[0_u32]));
        let kernel = Kernel::new(shader!("constants.comp").stage().constant(0, 1_u32), &[Kind::STORAGE_BUFFER])?;
        let pipeline = canvas.plain().build()?;
        kernel.set.write(0, Descriptor::buffer(&output))?;
        for (at, is_inverted, runs) in [(0, false, false), (4, false, true), (0, true, true), (4, true, false)] {
            let inside = canvas.draw(&pipeline, |it| {
                match is_inverted {
                    true => it.begin_inverted_conditional_rendering(words.slice(at..)),
                    false => it.begin_conditional_rendering(words.slice(at..)),
                }
                it.draw(6, 1, 0, 0);
                it.clear_color_attachment(0, Clear::Color(GREEN), rect(0, 0, 1, 4));
                it.end_conditional_rendering();
                it.draw(6, 1, 6, 0);
            })?;
            assert_eq!(inside, if runs { "grrr" } else { "..rr" });

            output.write(0, &[0_u32])?;
            run(|it| {
                match is_inverted {
                    true => it.begin_inverted_conditional_rendering(words.slice(at..)),
                    false => it.begin_conditional_rendering(words.slice(at..)),
                }
                kernel.bind(it, &[10, 1]);
                it.dispatch(1, 1, 1);
                let mut pass = it.begin_render_pass(&canvas.framebuffer, &CLEARS);
                canvas.prepare(&mut pass, &pipeline);
                pass.draw(6, 1, 0, 0);
                pass.end();
                it.end_conditional_rendering();
            })?;
            assert_eq!(letters(&canvas.view)?, if runs { "rr.." } else { "...." });
            assert_eq!(output.read::<u32>(..)? != [0], runs);
        }
        Ok(())
    });
}

#[test]
fn a_block_has_a_whole_word_and_ends_where_it_began() {
    for lab in [lavapipe(), Lab::new().only(Driver::Radv("navi21")).chaos("no-execution")] {
        with(options(), lab, || {
            let (canvas, words) = (Canvas::new()?, predicates()?);
            let block = |predicate: BufferSlice<'_>| {
                canvas.pass(|it| {
                    it.begin_conditional_rendering(predicate);
                    it.end_conditional_rendering();
                })
            };
            for (bad, text) in [(4..7, "too few"), (8..8, "too few"), (2..8, "multiple of 4"), (4..9, "which has 8")] {
                boundary(4..8, bad, text, |bytes| block(words.slice(bytes)));
            }
            invalid(block(buffer_of(&[1_u32]).slice(..)), "without CONDITIONAL_RENDERING_EXT");

            out_of_order(run(|it| it.end_conditional_rendering()), "not begun here");
            out_of_order(run(|it| it.begin_conditional_rendering(&words)), "conditional rendering has not ended");
            out_of_order(canvas.pass(|it| it.begin_conditional_rendering(&words)), "in this subpass has not ended");
            let around_a_pass = |record: &dyn Fn(&mut Pass<'_>)| {
                run(|it| {
                    it.begin_conditional_rendering(&words);
                    record(&mut it.begin_render_pass(&canvas.framebuffer, &CLEARS));
                    it.end_conditional_rendering();
                })
            };
            out_of_order(around_a_pass(&|pass| pass.end_conditional_rendering()), "not begun here");
            out_of_order(around_a_pass(&|pass| pass.begin_conditional_rendering(&words)), "already active");
            around_a_pass(&|_| {})
        });
    }
    on(lavapipe(), |_| {
        unsupported(predicates(), "ConditionalRendering");
        unsupported(run(|it| it.begin_conditional_rendering(&buffer_of(&[1_u32]))), "ConditionalRendering");
        Ok(())
    });
}

#[test]
fn the_word_is_read_from_the_start_of_the_block_to_its_end() {
    with(options(), lavapipe(), || {
        let words = predicates()?;
        let (written, read) = (Access::TRANSFER_WRITE, Access::CONDITIONAL_RENDERING);
        let races = |outcome, text| refused(outcome, ErrorKind::Synchronization, text);
        let block_between = |before: &dyn Fn(&mut Recording<'_>), after: &dyn Fn(&mut Recording<'_>)| {
            run(|it| {
                before(it);
                it.begin_conditional_rendering(&words);
                // It comes too early for what is skipped after it.
                it.pipeline_barrier(&[Barrier::buffer(&words, read, written)]);
                it.end_conditional_rendering();
                after(it);
            })
        };
        let fill = |it: &mut Recording<'_>| it.fill_buffer(words.slice(..4), 1);
        let fill_the_other = |it: &mut Recording<'_>| it.fill_buffer(words.slice(4..), 1);
        races(block_between(&fill, &|_| {}), "Access::TRANSFER_WRITE, Access::CONDITIONAL_RENDERING");
        races(block_between(&|_| {}, &fill), "which the conditional rendering at");
        block_between(&fill_the_other, &|_| {})?;
        block_between(
            &|it| {
                fill(it);
                it.pipeline_barrier(&[Barrier::buffer(&words, written, read)]);
            },
            &|it| {
                it.pipeline_barrier(&[Barrier::buffer(&words, read, written)]);
                fill(it);
            },
        )
    });
}

#[test]
fn a_pass_that_starts_with_a_label_and_a_block_can_still_be_mended() {
    with(options().strict_barriers(false), lavapipe(), || {
        let (canvas, words, vertices) = (Canvas::new()?, predicates()?, buffer_of(&[[0.0_f32; 4]; 6]));
        let pipeline = dynamic_pipeline(&canvas)?;
        // Both barriers are missing, and the layer objects to either unless it is added.
        run(|it| {
            it.fill_buffer(&words, 1);
            it.copy_buffer(&buffer_of(&columns(1.0, 3.0, 0.0)), &vertices);
            let colors = [RenderingAttachment::clear(&canvas.view, CLEARS[0]).layout(Layout::GENERAL)];
            let mut pass = it.begin_rendering(Rendering::new(&colors));
            pass.begin_label("maybe", None);
            pass.begin_conditional_rendering(&words);
            canvas.prepare(&mut pass, &pipeline);
            pass.bind_vertex_buffer(0, &vertices);
            pass.draw(6, 1, 0, 0);
            pass.end_conditional_rendering();
        })?;
        assert_eq!((letters(&canvas.view)?.as_str(), Barrier::warning_count()), (".rr.", 2));
        Ok(())
    });
}

#[test]
fn a_secondary_has_its_own_condition_or_inherits_one() {
    for inherits in [false, true] {
        let options =
            if inherits { options().require_feature(Feature::InheritedConditionalRendering) } else { options() };
        with(options, lavapipe().chaos("inherited-conditions"), || {
            let (canvas, words) = (Canvas::new()?, predicates()?);
            let (pipeline, target) = (dynamic_pipeline(&canvas)?, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1));
            let mut commands = CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?.allocate_secondary()?;
            let mut draw = |outer: Option<u64>, own: Option<u64>| {
                let mut it = commands.begin_in_pass(CommandUsage::Reusable, target.clone(), [4, 4])?;
                canvas.prepare(&mut it, &pipeline);
                own.into_iter().for_each(|at| it.begin_conditional_rendering(words.slice(at..)));
                it.draw(6, 1, 0, 0);
                own.into_iter().for_each(|_| it.end_conditional_rendering());
                it.end()?;
                run(|it| {
                    outer.into_iter().for_each(|at| it.begin_conditional_rendering(words.slice(at..)));
                    let colors = [RenderingAttachment::clear(&canvas.view, CLEARS[0]).layout(Layout::GENERAL)];
                    it.begin_rendering(Rendering::new(&colors).secondary()).execute_commands(&[&commands]);
                    outer.into_iter().for_each(|_| it.end_conditional_rendering());
                })?;
                letters(&canvas.view)
            };
            assert_eq!([draw(None, Some(4))?, draw(None, Some(0))?], ["rr..", "...."]);
            if inherits {
                out_of_order(draw(Some(4), Some(4)), "begins it again");
                assert_eq!([draw(Some(4), None)?, draw(Some(0), None)?], ["rr..", "...."]);
            } else {
                unsupported(draw(Some(4), None), "InheritedConditionalRendering");
            }
            Ok(())
        });
    }
}
