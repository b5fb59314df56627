//! The regions of one command, against each other.

use crate::support::*;

fn at(x: i32, y: i32) -> vk::Offset3D {
    vk::Offset3D { x, y, z: 0 }
}

const SQUARE: vk::Extent3D = vk::Extent3D { width: 2, height: 2, depth: 1 };

#[test]
fn no_two_regions_of_a_copy_write_the_same_place() {
    on(Lab::new(), |_| {
        let (source, target) = (buffer_of(&[1_u32; 16]), buffer_of(&[0_u32; 16]));
        let [from, to] = [0, 1].map(|_| general(Image::builder(RGBA, [4, 4], COPIED).layers(2)).unwrap());
        run(|it| it.clear_image(any(&from), Clear::BLACK))?;
        let bytes = |dst_offset| vk::BufferCopy { src_offset: 0, dst_offset, size: 8 };
        boundary(8, 7, "two regions write bytes 7..8", |offset| {
            run(|it| it.copy_buffer_regions(&source, &target, &[bytes(offset), bytes(32), bytes(0)]))
        });

        let layer = |index| to.subresource_layers(0).base_array_layer(index).layer_count(1);
        let texels = vk::BufferImageCopy::default().image_subresource(layer(0)).image_extent(SQUARE);
        let copy = vk::ImageCopy::default().src_subresource(layer(0)).dst_subresource(layer(0)).extent(SQUARE);
        for last in [(at(2, 1), 0), (at(1, 2), 0), (at(1, 1), 1)] {
            boundary(last, (at(1, 1), 0), "two regions write texels", |(offset, index)| {
                let second = texels.image_offset(offset).image_subresource(layer(index));
                run(|it| it.copy_buffer_to_image(&source, any(&to), &[second, texels]))
            });
            boundary(last, (at(1, 1), 0), "two regions write texels", |(offset, index)| {
                let second = copy.dst_offset(offset).dst_subresource(layer(index));
                run(|it| it.copy_image(any(&from), any(&to), &[copy, second]))
            });
        }
        // The rows of one region may lie between those of another.
        let tile = texels.buffer_row_length(4);
        boundary(8, 12, "two regions write bytes 16..20", |offset| {
            run(|it| it.copy_image_to_buffer(any(&from), &target, &[tile, tile.buffer_offset(offset)]))
        });
        Ok(())
    });
}

#[test]
fn a_blit_keeps_to_layer_0_beside_a_volume_and_clear_of_what_it_filters() {
    on(Lab::new(), |_| {
        let volume = general(Image::builder(RGBA, [4, 4], COPIED).depth(1))?;
        let array = general(Image::builder(RGBA, [4, 4], COPIED).layers(2))?;
        run(|it| [&volume, &array].into_iter().for_each(|image| it.clear_image(any(image), Clear::BLACK)))?;
        let (first, corners) = (volume.subresource_layers(0), volume.corners(0));
        let whole = vk::ImageBlit {
            src_subresource: first,
            src_offsets: corners,
            dst_subresource: first,
            dst_offsets: corners,
        };
        let blit = |from, to, region, filter| run(|it| it.blit_image(any(from), any(to), &[region], filter));
        boundary(0, 1, "is 3D", |layer| {
            blit(&volume, &array, whole.dst_subresource(first.base_array_layer(layer)), vk::Filter::NEAREST)
        });
        boundary(0, 1, "is 3D", |layer| {
            blit(&array, &volume, whole.src_subresource(first.base_array_layer(layer)), vk::Filter::NEAREST)
        });
        let columns = |left, right| [at(left, 0), at(right, 4).z(1)];
        let stretched = whole.src_offsets(columns(0, 1)).dst_offsets(columns(1, 4));
        boundary(vk::Filter::NEAREST, vk::Filter::LINEAR, "both read and written", |filter| {
            blit(&array, &array, stretched, filter)
        });
        blit(&array, &array, whole.src_offsets(columns(0, 2)).dst_offsets(columns(2, 4)), vk::Filter::LINEAR)
    });
}

#[test]
fn a_read_orders_the_next_write_only_for_the_texels_that_it_has_read() {
    on(Lab::new(), |_| {
        let (image, output) = (general(Image::builder(RGBA, [4, 4], COPIED))?, buffer_of(&[0_u32; 16]));
        let tiles = [0, 1, 2, 3].map(|index| {
            let tile = image.buffer_copy(0).image_extent(SQUARE).buffer_offset(16 * index as u64);
            tile.image_offset(at(index % 2 * 2, index / 2 * 2))
        });
        let clear_twice = |tiles: &[vk::BufferImageCopy]| {
            let in_order = Access::new(Stage::TRANSFER, Default::default());
            run(|it| {
                it.clear_image(any(&image), Clear::BLACK);
                it.pipeline_barrier(&[Barrier::memory(Access::TRANSFER_WRITE, Access::TRANSFER_READ)]);
                it.copy_image_to_buffer(any(&image), &output, tiles);
                it.pipeline_barrier(&[Barrier::memory(in_order, in_order)]);
                it.clear_image(any(&image), Clear::TRANSPARENT);
            })
        };
        refused(clear_twice(&tiles[..3]), ErrorKind::Synchronization, "");
        clear_twice(&tiles)
    });
}
