//! An empty range does nothing, and is no error.

use crate::canvas::*;
use crate::support::*;

#[test]
fn empty_transfers_change_nothing() {
    on(Lab::new(), |_| {
        let (buffer, other) = (buffer_of(&[1_u32, 2]), buffer_of(&[3_u32, 4]));
        let (image, target) = (attachment(RGBA, Samples::TYPE_1)?, attachment(RGBA, Samples::TYPE_1)?);
        let (image, target, four) = (image.image(), target.image(), attachment(RGBA, Samples::TYPE_4)?);
        upload(target, 0, &[7_u32; 16])?;
        let (layers, whole) = (image.subresource_layers(0), image.buffer_copy(0));
        let no_texels = [whole.image_extent(Default::default()), whole.image_subresource(layers.layer_count(0))];
        let bytes = |src_offset, dst_offset, size| vk::BufferCopy { src_offset, dst_offset, size };
        run(|it| {
            it.copy_buffer(buffer.slice(8..), other.slice(..0));
            it.copy_buffer_regions(&buffer, &other, &[]);
            it.copy_buffer_regions(&buffer, &other, &[bytes(8, 2, 0), bytes(0, 0, 4)]);
            it.fill_buffer(buffer.slice(3..3), 9);
            it.update_buffer::<u32>(&buffer, 8, &[]);
            for regions in [&no_texels[..], &[]] {
                it.copy_buffer_to_image(&buffer, any(target), regions);
                it.copy_image_to_buffer(any(image), &buffer, regions);
            }
            let copy = vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers);
            let blit = vk::ImageBlit::default().src_subresource(layers).dst_subresource(layers);
            let resolve = vk::ImageResolve::default().src_subresource(layers).dst_subresource(layers);
            for count in 0..2 {
                it.copy_image(any(image), any(target), &[copy][..count]);
                it.blit_image(any(image), any(target), &[blit][..count], vk::Filter::LINEAR);
                it.resolve_image(any(four.image()), any(target), &[resolve][..count]);
            }
            it.clear_image_range(any(target), Clear::BLACK, target.subresource_range().level_count(0));
            it.clear_image_range(
                any(target),
                Clear::BLACK,
                target.subresource_range().base_array_layer(1).layer_count(0),
            );
        })?;
        assert_eq!((buffer.read::<u32>(..)?, other.read::<u32>(..)?), (vec![1, 2], vec![1, 4]));
        assert_eq!(download::<u32>(target, 0)?, [7; 16]);
        boundary(8, 9, "has 8", |at| run(|it| it.fill_buffer(buffer.slice(at..at), 0)));
        boundary(4, 5, "has 8", |start| run(|it| it.copy_buffer(buffer.slice(start..4), &other)));
        let picture = Canvas::new()?.pass(|it| it.clear_color_attachment(0, Clear::Color(RED), rect(4, 0, 0, 4)));
        assert_eq!(picture?, "....");
        Ok(())
    });
}

#[test]
fn the_cpu_reaches_no_bytes_and_no_queries_even_while_they_are_in_use() {
    on(Lab::new().chaos("none"), |_| {
        let (buffer, pool) = (buffer_of(&[1_u32, 2]), QueryPool::new(QueryKind::Timestamp, 2)?);
        let chaos = vk_chaos::Control::attach().unwrap();
        let commands = recorded(|it| {
            it.fill_buffer(&buffer, 0);
            it.reset_query_pool(&pool, 2..);
            it.copy_query_pool_results(&pool, 1..1, buffer.slice(..0));
        })?;
        chaos.hold();
        start(&commands)?;
        assert_eq!((buffer.read::<u32>(3..3)?, buffer.map(8.., |values: &mut [u32]| values.len())?), (vec![], 0));
        buffer.slice(4..4).expect_upload()?;
        pool.reset(..0)?;
        assert_eq!((pool.results(1..1)?, pool.wait_results(2..)?), (Some(vec![]), vec![]));
        invalid(pool.results(3..3), "queries");
        chaos.release();
        Ok(())
    });
}

#[test]
fn empty_barriers_binds_pushes_and_indirect_dispatches_do_nothing() {
    on(Lab::new(), |_| {
        let (buffer, image) = (buffer_of(&[1_u32, 2]), general(Image::builder(RGBA, [1, 1], COPIED))?);
        let kernel = Kernel::new(shader!("sample.comp"), &[Kind::STORAGE_BUFFER, Kind::COMBINED_IMAGE_SAMPLER])?;
        let (write, read, nothing) = (Access::TRANSFER_WRITE, Access::TRANSFER_READ, buffer.slice(8..));
        let commands = recorded(|it| {
            let barriers = [Barrier::buffer(nothing, write, read), Barrier::image(&image, write, read).layers(1..1)];
            it.pipeline_barrier(&barriers);
            it.pipeline_barrier(&barriers[..1]);
            it.pipeline_barrier(&barriers[1..]);
            it.transition_for(&[ResourceUse::buffer(nothing, read), ResourceUse::image(&image, read).mip_levels(0..0)]);
            it.clear_image(any(&image), Clear::BLACK);
            kernel.bind(it, &());
            it.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, kernel.pipeline.layout(), 1, &[], &[]);
            it.declare(&[ResourceUse::buffer(nothing, Access::COMPUTE_STORAGE)]);
            it.dispatch_indirect(nothing);
        })?;
        // Neither counts as a change to the set.
        kernel.set.write_array(0, 1, &[]).and(kernel.set.update(&[]))?;
        start(&commands)?.wait().map(drop)
    });
}

#[test]
fn an_empty_batch_draws_nothing() {
    on(Lab::all_drivers(), |_| {
        let (canvas, indices) = (Canvas::new()?, buffer_of(&[0_u32; 5]));
        let (pipeline, no_mesh) =
            (canvas.plain().build()?, vk_plus::VertexBuffer::<f32>::new(&mut vk_plus::Uploader::new()?, &[])?);
        let picture = canvas.draw(&pipeline, |it| {
            // The second round follows a draw, and so takes the short paths.
            for _ in 0..2 {
                for vertices in [canvas.halves.slice(..0), canvas.halves.slice(192..), (&no_mesh).into()] {
                    it.bind_vertex_buffer(0, vertices);
                    it.draw(0, 1, 0, 0);
                    it.draw(3, 0, 0, 0);
                    it.draw_indirect(indices.slice(..0));
                }
                it.bind_vertex_buffer(0, &canvas.halves);
                it.bind_index_buffer(indices.slice(20..), vk::IndexType::UINT32);
                it.draw_indexed(0, 1, 0, 0, 0);
                it.draw_indexed_indirect(indices.slice(20..));
                it.draw(6, 1, 0, 0);
            }
        });
        assert_eq!(picture?, "rr..");
        Ok(())
    });
}
