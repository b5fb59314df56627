//! Indirect commands with a stride, and with a count in a buffer.

use crate::canvas::*;
use crate::support::*;

/// Records of 32 bytes: a word of other data, a command for one half that may be indexed, and more data.
const RECORDS: [[u32; 8]; 2] = [[99, 6, 1, 0, 0, 0, 99, 99], [99, 6, 1, 6, 0, 0, 99, 99]];

fn indices() -> Buffer {
    buffer_of(&Vec::from_iter(0..12_u32))
}

#[test]
fn commands_may_lie_apart() {
    on(Lab::all_drivers(), |_| {
        let (canvas, records, indices) = (Canvas::new()?, buffer_of(&RECORDS), indices());
        let pipeline = canvas.plain().build()?;
        let draw = |end, stride| canvas.draw(&pipeline, |it| it.draw_indirect_strided(records.slice(4..end), stride));
        let outcomes = [draw(4, 32)?, draw(20, 32)?, draw(36, 32)?, draw(52, 32)?, draw(64, 32)?];
        assert_eq!(outcomes, ["....", "rr..", "rr..", "rrrr", "rrrr"]);
        for end in [19, 37, 51] {
            invalid(draw(end, 32), "end inside a command");
        }
        invalid(draw(65, 32), "which has 64");
        for (last, bad, words) in [(16, 12, "has 16 bytes"), (16, 0, "stride is 0"), (20, 18, "multiple of 4")] {
            boundary(last, bad, words, |stride| draw(20, stride));
        }
        invalid(draw(20, usize::MAX - 3), "below 4 GiB");

        let indexed = |end, stride| {
            canvas.draw(&pipeline, |it| {
                it.bind_index_buffer(&indices, vk::IndexType::UINT32);
                it.draw_indexed_indirect_strided(records.slice(4..end), stride);
            })
        };
        assert_eq!(indexed(56, 32)?, "rrrr");
        invalid(indexed(55, 32), "end inside a command");
        boundary(20, 16, "has 20 bytes", |stride| indexed(24, stride));
        Ok(())
    });
}

fn on_both_lavapipes(body: fn(&GraphicsBase) -> Result<()>) {
    on(Lab::new().only(Driver::Lavapipe), body);
    on(Lab::new().only(Driver::Lavapipe25), body);
}

#[test]
fn a_count_in_a_buffer_picks_the_first_commands() {
    on_both_lavapipes(|_| {
        let (canvas, records, indices) = (Canvas::new()?, buffer_of(&RECORDS), indices());
        let (pipeline, counts) = (canvas.plain().build()?, buffer_of(&[0_u32, 1, 2]));
        let draw = |end, count: BufferSlice<'_>| {
            canvas.draw(&pipeline, |it| it.draw_indirect_count(records.slice(4..end), count, 32))
        };
        for (end, at, picture) in [(64, 0, "...."), (64, 4, "rr.."), (64, 8, "rrrr"), (36, 8, "rr.."), (4, 8, "....")] {
            assert_eq!(draw(end, counts.slice(at..))?, picture);
            let indexed = canvas.draw(&pipeline, |it| {
                it.bind_index_buffer(&indices, vk::IndexType::UINT32);
                it.draw_indexed_indirect_count(records.slice(4..end), counts.slice(at..), 32);
            });
            assert_eq!(indexed?, picture);
        }
        invalid(draw(64, counts.slice(8..11)), "too few for a count");
        invalid(draw(64, counts.slice(2..)), "multiple of 4");
        invalid(draw(64, counts.slice(12..16)), "which has 12");
        invalid(draw(64, Buffer::from_data(BufferUsage::UNIFORM_BUFFER, &[1])?.slice(..)), "without INDIRECT_BUFFER");
        out_of_order(canvas.draw(&pipeline, |it| it.draw_indexed_indirect_count(&records, &counts, 32)), "no indices");
        Ok(())
    });
}

#[test]
fn the_count_and_the_commands_need_barriers_and_what_lies_beyond_does_not() {
    on_both_lavapipes(|_| {
        let (canvas, records, counts) = (Canvas::new()?, buffer_of(&RECORDS), buffer_of(&[1_u32, 1]));
        let target = PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1);
        let pipeline = painting(Pipeline::graphics(&canvas.layout, target)).build()?;
        let after_filling = |filled: BufferSlice<'_>, has_barrier: bool| {
            run(|it| {
                it.fill_buffer(filled, 2);
                if has_barrier {
                    it.pipeline_barrier(&[Barrier::buffer(filled, Access::TRANSFER_WRITE, Access::INDIRECT)]);
                }
                let colors = [RenderingAttachment::clear(&canvas.view, CLEARS[0]).layout(Layout::GENERAL)];
                let mut pass = it.begin_rendering(Rendering::new(&colors));
                canvas.prepare(&mut pass, &pipeline);
                pass.draw_indirect_count(records.slice(4..), &counts, 32);
            })?;
            letters(&canvas.view)
        };
        for filled in [counts.slice(..4), records.slice(48..52)] {
            refused(after_filling(filled, false), ErrorKind::Synchronization, "Access::INDIRECT");
        }
        assert_eq!([after_filling(counts.slice(4..), false)?, after_filling(records.slice(52..), false)?], ["rr.."; 2]);
        assert_eq!(after_filling(counts.slice(..4), true)?, "rrrr");
        Ok(())
    });
}

#[test]
fn a_count_needs_its_feature() {
    Lab::new().run(|| {
        let _base = builder().without_feature(Feature::DrawIndirectCount).start_headless([4, 4])?;
        let (canvas, words) = (Canvas::new()?, buffer_of(&[0_u32; 4]));
        let outcome = canvas.draw(&canvas.plain().build()?, |it| it.draw_indirect_count(&words, &words, 16));
        unsupported(outcome, "DrawIndirectCount");
        Ok(())
    });
}
