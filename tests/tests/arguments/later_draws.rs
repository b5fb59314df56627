//! Between draws, binds take a short way. Each check must hold there as it does before the first draw.

use vk::{IndexType, PipelineBindPoint as BindPoint};

use crate::canvas::*;
use crate::support::*;

/// A buffer that no command can write, so that draws only trace it.
fn resting<T: bytemuck::NoUninit>(usage: BufferUsage, data: &[T]) -> Result<Buffer> {
    Buffer::from_data(usage, data)
}

#[test]
fn buffers_and_scissors_are_checked_between_draws() {
    on(Lab::new(), |_| {
        let canvas = Canvas::new()?;
        let pipeline = canvas.plain().build()?;
        let halves = resting(BufferUsage::VERTEX_BUFFER, &[columns(0.0, 2.0, 0.5), columns(2.0, 4.0, 0.5)])?;
        let indices = resting(BufferUsage::INDEX_BUFFER, &[0_u32, 1, 2, 3, 4, 5])?;
        let later = |record: &dyn Fn(&mut Pass<'_>)| {
            canvas.draw(&pipeline, |it| {
                it.bind_vertex_buffer(0, &halves);
                it.set_scissor(rect(0, 0, 4, 4));
                it.draw(6, 1, 0, 0);
                it.push_constants(&canvas.layout, Shaders::FRAGMENT, 0, &GREEN);
                record(it);
            })
        };
        let sliced = |bytes: std::ops::Range<u64>| {
            later(&|it| {
                it.bind_vertex_buffer(0, halves.slice(bytes.clone()));
                it.draw(6, 1, 0, 0);
            })
        };
        assert_eq!(sliced(96..192)?, "rrgg");
        for (bad, words) in [(96..191, "has 95"), (96..193, "bytes"), (2..192, "multiple of 4"), (192..192, "has 0")] {
            invalid(sliced(bad), words);
        }
        boundary(6, 7, "which has 192", |first| later(&|it| it.draw(6, 1, first, 0)));
        invalid(later(&|it| it.bind_vertex_buffer(0, &indices)), "without VERTEX_BUFFER");
        invalid(later(&|it| it.bind_index_buffer(halves.slice(..8), IndexType::UINT32)), "without INDEX_BUFFER");
        out_of_order(later(&|it| it.draw_indexed(3, 1, 0, 0, 0)), "no indices");

        let indexed = |start, count, vertex_bytes| {
            later(&|it| {
                it.bind_vertex_buffer(0, halves.slice(..vertex_bytes));
                it.bind_index_buffer(indices.slice(start..), IndexType::UINT32);
                it.draw_indexed(count, 1, 0, 6, 0);
            })
        };
        assert_eq!(indexed(0, 6, 192)?, "rrgg");
        invalid(indexed(4, 6, 192), "needs 6 indices, and 5");
        invalid(indexed(2, 3, 192), "multiple of 4");
        invalid(indexed(0, 6, 15), "which has 15");

        let cut = |scissor| {
            later(&|it| {
                it.set_scissor(scissor);
                it.draw(12, 1, 0, 0);
            })
        };
        assert_eq!([cut(rect(1, 0, 2, 4))?, cut(rect(3, 0, 99, 99))?], ["rgg.", "rr.g"]);
        invalid(cut(rect(-1, 0, 2, 2)), "below 0");
        Ok(())
    });
}

#[test]
fn sets_are_checked_between_draws_and_after_a_write() {
    on(Lab::new(), |base| {
        let canvas = Canvas::new()?;
        let binding = Binding::new(0, Kind::UNIFORM_BUFFER_DYNAMIC, Shaders::VERTEX);
        let [first, second, unwritten] = [(); 3].map(|()| set_of(&[binding]).unwrap());
        let layout = PipelineLayout::new(&[first.layout()], &[])?;
        let pipeline = Pipeline::graphics(&layout, canvas.framebuffer.render_pass())
            .shader(shader!("barriers/uniform.vert"))
            .shader(shader!("barriers/tint.frag"))
            .vertex_input(positions())
            .build()?;
        let step = base.limits().min_uniform_buffer_offset_alignment.max(16) as u32;
        let colors = resting(BufferUsage::UNIFORM_BUFFER, &vec![0_u8; step as usize + 4])?;
        colors.write(0, &[255_u8, 0, 0, 255]).and(colors.write(step.into(), &[0_u8, 255, 0, 255]))?;
        let white = resting(BufferUsage::VERTEX_BUFFER, &[[1.0_f32; 4]; 3])?;
        for set in [&first, &second] {
            set.update(&[DescriptorWrite::buffer(0, colors.slice(..4))])?;
        }
        let later = |set: &DescriptorSet, offsets: &[u32]| {
            canvas.pass(|it| {
                it.bind_pipeline(&pipeline);
                it.bind_vertex_buffer(0, &white);
                for (set, offsets) in [(&first, &[0][..]), (set, offsets)] {
                    it.bind_descriptor_sets(BindPoint::GRAPHICS, &layout, 0, &[set], offsets);
                    it.draw(3, 1, 0, 0);
                }
            })
        };
        // The first use of a set stamps it, and only the second takes the short way.
        assert_eq!([later(&second, &[0])?, later(&second, &[step])?], ["rrrr", "gggg"]);
        invalid(later(&second, &[step * 2]), "moves binding 0");
        invalid(later(&second, &[1]), "multiple");
        invalid(later(&second, &[]), "0 dynamic offsets for 1");
        out_of_order(later(&unwritten, &[0]), "never written");
        invalid(later(&set_of(&[Binding::new(0, Kind::UNIFORM_BUFFER, Shaders::VERTEX)])?, &[]), "other bindings");
        second.update(&[DescriptorWrite::buffer(0, colors.slice(..3))])?;
        mismatched(later(&second, &[0]), "has 4 bytes");

        // An update that is refused in part changes nothing.
        let whole = DescriptorWrite::buffer(0, colors.slice(..4));
        invalid(second.update(&[whole, whole.element(1)]), "elements");
        mismatched(later(&second, &[0]), "has 4 bytes");
        second.update(&[whole; 9])?;
        assert_eq!(later(&second, &[step])?, "gggg");
        Ok(())
    });
}
