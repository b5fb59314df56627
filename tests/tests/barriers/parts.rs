//! Uses that share a resource and still do not race, and the nearest ones that do.

use crate::support::*;

/// Fills two columns of a 4×4 image, from `left` on.
fn copy_columns(recording: &mut Recording<'_>, image: &Image, left: i32, color: u32) {
    let region = image.buffer_copy(0).image_offset(vk::Offset3D { x: left, y: 0, z: 0 });
    let region = region.image_extent(vk::Extent3D { width: 2, height: 4, depth: 1 });
    recording.copy_buffer_to_image(&staged(color), image, &[region]);
}

#[test]
fn regions_of_one_subresource_race_only_where_they_overlap() {
    in_each_mode(spoiling(), |rig| {
        let image = new_image("atlas");
        let counts = barriers_in(|| {
            rig.submit(|recording| {
                recording.pipeline_barrier(&[Barrier::image(&image, Access::NONE, Access::TRANSFER_WRITE)]);
                copy_columns(recording, &image, 0, RED);
                copy_columns(recording, &image, 2, GREEN);
            })
        })?;
        assert_eq!(counts, [1, 0, 0, 1]);
        assert_eq!(rig.pixels(&image)?, [RED, RED, GREEN, GREEN].repeat(4));

        rig.submit(|recording| {
            recording.transition(&image, Access::TRANSFER_WRITE);
            copy_columns(recording, &image, 0, GREEN);
        })?;
        assert_eq!(barriers_in(|| rig.submit(|recording| copy_columns(recording, &image, 2, RED)))?, [0; 4]);
        if rig.catches("\"atlas\"", || rig.submit(|recording| copy_columns(recording, &image, 1, WHITE))) {
            assert_eq!(rig.pixels(&image)?, [GREEN, WHITE, WHITE, RED].repeat(4));
        }
        Ok(())
    });
}

#[test]
fn a_race_with_the_first_of_many_regions_is_still_found() {
    in_each_mode(spoiling(), |rig| {
        let image = new_image("atlas");
        let copy_texel = |recording: &mut Recording<'_>, index: i32, color| {
            let region = image.buffer_copy(0).image_offset(vk::Offset3D { x: index % 4, y: index / 4, z: 0 });
            let region = region.image_extent(vk::Extent3D { width: 1, height: 1, depth: 1 });
            recording.copy_buffer_to_image(&staged(color), &image, &[region]);
        };
        rig.submit(|recording| {
            recording.transition(&image, Access::TRANSFER_WRITE);
            // The corners come first, so that no box around the regions so far leaves room for the rest.
            [0, 15].into_iter().chain(1..15).for_each(|index| copy_texel(recording, index, RED));
        })?;
        if rig.catches("\"atlas\"", || rig.submit(|recording| copy_texel(recording, 0, GREEN))) {
            assert_eq!(rig.pixels(&image)?[..2], [GREEN, RED]);
        }
        Ok(())
    });
}

#[test]
fn passes_with_disjoint_render_areas_do_not_race() {
    in_each_mode(spoiling(), |rig| {
        let view = ImageView::new(&new_image("split screen"))?;
        let draw_columns = |recording: &mut Recording<'_>, x, value| {
            let area = vk::Rect2D { offset: vk::Offset2D { x, y: 0 }, extent: vk::Extent2D { width: 2, height: 4 } };
            recording.begin_rendering(Rendering::new(&[RenderingAttachment::clear(&view, value)]).area(area)).end();
        };
        rig.submit(|recording| {
            recording.transition(view.image(), Access::COLOR_ATTACHMENT);
            draw_columns(recording, 0, CLEAR_RED);
            draw_columns(recording, 2, CLEAR_GREEN);
        })?;
        let row =
            match rig.catches("\"split screen\"", || rig.submit(|recording| draw_columns(recording, 1, CLEAR_RED))) {
                true => [RED, RED, RED, GREEN],
                false => [RED, RED, GREEN, GREEN],
            };
        assert_eq!(rig.pixels(view.image())?, row.repeat(4));
        Ok(())
    });
}

#[test]
fn ranges_of_one_buffer_race_only_where_they_overlap() {
    in_each_mode(spoiling(), |rig| {
        let buffer = new_buffer("arena");
        let counts = barriers_in(|| {
            rig.submit(|recording| {
                recording.fill_buffer(buffer.slice(..128), 1);
                rig.dispatch(recording, Shader::CopyStorage, [source(&staged(3)), result(buffer.slice(256..))]);
            })?;
            rig.submit(|recording| recording.fill_buffer(buffer.slice(128..256), 2))
        })?;
        assert_eq!(counts, [0; 4]);
        if rig.catches("bytes 256..260", || rig.submit(|recording| recording.fill_buffer(buffer.slice(256..260), 4))) {
            assert_eq!(rig.word(buffer.slice(256..))?, 4);
        }
        assert_eq!((rig.word(buffer.slice(124..))?, rig.word(buffer.slice(128..))?), (1, 2));
        Ok(())
    });
}

#[test]
fn a_query_copy_is_a_transfer_write_of_just_its_values() {
    in_each_mode(spoiling(), |rig| {
        let (pool, buffer, out) = (QueryPool::new(QueryKind::Occlusion, 2)?, new_buffer("results"), new_buffer("out"));
        rig.submit(|recording| {
            recording.reset_query_pool(&pool, ..);
            for index in 0..2 {
                recording.begin_query(&pool, index);
                recording.end_query(&pool, index);
            }
            recording.copy_query_pool_results(&pool, .., &buffer);
            recording.fill_buffer(buffer.slice(16..), 7);
        })?;
        let read = |recording: &mut Recording<'_>| recording.copy_buffer(buffer.slice(8..16), out.slice(..8));
        if rig.catches("bytes 8..16 of the buffer \"results\"", || rig.submit(read)) {
            assert_eq!(rig.word(&out)?, 0);
        }
        assert_eq!(rig.word(buffer.slice(16..))?, 7);
        let overwrite = |recording: &mut Recording<'_>| {
            recording.fill_buffer(&buffer, 7);
            recording.copy_query_pool_results(&pool, .., &buffer);
        };
        if rig.catches("bytes 0..16 of the buffer \"results\"", || rig.submit(overwrite)) {
            assert_eq!(rig.word(&buffer)?, 0);
        }
        Ok(())
    });
}

fn count_independently(rig: &Rig, recording: &mut Recording<'_>, counter: &Buffer) {
    rig.dispatch(recording, Shader::Count, [(binding::RESULT, Descriptor::buffer(counter).independent())]);
}

#[test]
fn independent_dispatches_need_no_barrier_between_them() {
    in_each_mode(spoiling(), |rig| {
        let counter = new_buffer("counter");
        rig.submit(|recording| {
            recording.fill_buffer(&counter, 0);
            recording.transition_buffer(&counter, Access::COMPUTE_STORAGE);
        })?;
        let twice = |recording: &mut Recording<'_>| (0..2).for_each(|_| count_independently(rig, recording, &counter));
        assert_eq!(barriers_in(|| rig.submit(twice).and_then(|()| rig.submit(twice)))?, [0; 4]);
        assert_eq!(rig.word(&counter)?, 4);
        Ok(())
    });
}

#[test]
fn an_independent_dispatch_still_races_with_any_other_use() {
    in_each_mode(spoiling(), |rig| {
        let (before, after) = (new_buffer("before"), new_buffer("after"));
        let fill_first = |recording: &mut Recording<'_>| {
            recording.fill_buffer(&before, 1);
            count_independently(rig, recording, &before);
        };
        if rig.catches("\"before\"", || rig.submit(fill_first)) {
            assert_eq!(rig.word(&before)?, 2);
        }
        rig.submit(|recording| count_independently(rig, recording, &after))?;
        rig.catches("\"after\"", || rig.submit(|recording| rig.dispatch(recording, Shader::Count, [result(&after)])));
        Ok(())
    });
}

#[test]
fn independent_dispatches_may_each_store_to_their_own_part() {
    // Only accesses to the same location race, but the layer takes a store for a write of the descriptor's whole range.
    in_each_mode(spoiling().allow("SYNC-HAZARD-WRITE-AFTER-WRITE"), |rig| {
        let buffer = new_buffer("slots");
        let set = rig.shaders.set([(binding::RESULT, Descriptor::buffer(&buffer).independent())]);
        let number = |recording: &mut Recording<'_>| {
            rig.bind_kernel(recording, Shader::NumberSlot, &set);
            for slot in 0..3_u32 {
                recording.push_constants(&rig.shaders.layout, vk::ShaderStageFlags::COMPUTE, 0, &slot);
                recording.dispatch(1, 1, 1);
            }
        };
        assert_eq!(barriers_in(|| rig.submit(number))?, [0; 4]);
        assert_eq!((rig.word(buffer.slice(4..))?, rig.word(buffer.slice(8..))?), (1, 2));
        Ok(())
    });
}
