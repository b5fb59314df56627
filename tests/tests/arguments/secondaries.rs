//! A secondary command buffer runs in any pass that allows what it draws.

use crate::canvas::*;
use crate::support::*;

fn secondary() -> Result<CommandBuffer> {
    CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?.allocate_secondary()
}

#[test]
fn a_secondary_runs_in_a_render_area_that_is_off_the_origin() {
    on(Lab::new(), |_| {
        let (canvas, mut commands, area) = (Canvas::new()?, secondary()?, rect(1, 0, 2, 4));
        let (pipeline, target) = (canvas.plain().build()?, canvas.framebuffer.render_pass());
        let execute = |commands: &CommandBuffer| {
            let begin = PassBegin::new(&canvas.framebuffer, &CLEARS).area(area).secondary();
            run(|it| it.begin_render_pass_with(begin).execute_commands(&[commands]))?;
            // Outside the render area the contents are undefined.
            Ok(letters(&canvas.view)?[1..3].to_owned())
        };
        let mut it = commands.begin_in_area(CommandUsage::Reusable, target, area)?;
        canvas.prepare(&mut it, &pipeline);
        it.draw(6, 1, 0, 0);
        it.end()?;
        assert_eq!(execute(&commands)?, "r.");

        let mut within = |scissors: &[vk::Rect2D], cleared| {
            let mut it = commands.begin_in_pass(CommandUsage::Reusable, target, [4, 4])?;
            canvas.prepare(&mut it, &pipeline);
            for &scissor in scissors {
                it.set_scissor(scissor);
                it.draw(12, 1, 0, 0);
            }
            it.clear_color_attachment(0, Clear::Color(GREEN), cleared);
            it.end()?;
            execute(&commands)
        };
        let column = |x| rect(x, 0, 1, 4);
        assert_eq!(within(&[column(1), column(2), column(9), column(1)], column(1))?, "gr");
        invalid(within(&[column(1), column(1), column(3)], column(1)), "does not cover");
        invalid(within(&[column(1), column(1), rect(1, 0, 9, 9)], column(1)), "does not cover");
        invalid(within(&[column(1)], column(0)), "does not cover");
        Ok(())
    });
}

#[test]
fn a_secondary_runs_over_read_only_depth_unless_it_writes() {
    on(Lab::new(), |_| {
        let (canvas, depth) = (Canvas::new()?, attachment(DEPTH_STENCIL, Samples::TYPE_1)?);
        let (target, mut commands) = (PassTarget::dynamic(&[RGBA], Some(DEPTH_STENCIL), Samples::TYPE_1), secondary()?);
        run(|it| {
            it.clear_image(any(depth.image()), CLEARS[1]);
            it.transition(depth.image(), Access::DEPTH_STENCIL_READ);
        })?;
        let colors = [RenderingAttachment::clear(&canvas.view, CLEARS[0]).layout(Layout::GENERAL)];
        let tested = RenderingAttachment::load(&depth).layout(Layout::DEPTH_READ_ONLY_OPTIMAL);
        let pipeline = || painting(Pipeline::graphics(&canvas.layout, target.clone()));
        let less = vk::CompareOp::LESS;
        boundary(pipeline().depth_test_without_write(less), pipeline().depth_test(less), "only reads", |pipeline| {
            let mut it = commands.begin_in_pass(CommandUsage::Reusable, target.clone(), [4, 4])?;
            canvas.prepare(&mut it, &pipeline.build()?);
            it.draw(12, 1, 0, 0);
            it.end()?;
            run(|it| {
                it.begin_rendering(Rendering::new(&colors).depth_stencil(tested).secondary())
                    .execute_commands(&[&commands])
            })
        });
        assert_eq!(letters(&canvas.view)?, "rr..");
        Ok(())
    });
}
