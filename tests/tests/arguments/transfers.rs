//! Copies, fills, clears, blits and resolves.

use crate::support::*;

fn texel(x: i32, y: i32, z: i32) -> vk::Offset3D {
    vk::Offset3D { x, y, z }
}

fn size(width: u32, height: u32) -> vk::Extent3D {
    vk::Extent3D { width, height, depth: 1 }
}

fn image(format: Format, extent: [u32; 2]) -> Image {
    general(Image::builder(format, extent, COPIED)).unwrap()
}

#[test]
fn buffers_are_copied_filled_and_updated() {
    on(Lab::new(), |_| {
        let (buffer, large) = (buffer_of(&[1_u32, 2, 3, 4]), buffer_of(&[0_u8; 65540]));
        let copy = |(src_offset, dst_offset, size)| {
            run(|it| it.copy_buffer_regions(&buffer, &buffer, &[vk::BufferCopy { src_offset, dst_offset, size }]))
        };
        for (bad, words) in [
            ((0, 7, 8), "both read and written"),
            ((0, 9, 8), "has 16"),
            ((0, 17, 0), "has 16"),
            ((u64::MAX, 0, 2), "has 16"),
        ] {
            boundary((0, 8, 8), bad, words, copy);
        }
        assert_eq!(buffer.read::<u32>(..)?, [1, 2, 1, 2]);
        boundary(16, 17, "do not fit", |end| run(|it| it.copy_buffer(large.slice(..end), &buffer)));
        let uniforms = Buffer::from_data(BufferUsage::UNIFORM_BUFFER, &[0; 4])?;
        invalid(run(|it| it.copy_buffer(&uniforms, &buffer)), "without TRANSFER_SRC");
        invalid(run(|it| it.copy_buffer(&buffer, &uniforms)), "without TRANSFER_DST");
        for bad in [2..6, 4..10, 4..20] {
            boundary(4..16, bad, "", |bytes| run(|it| it.fill_buffer(buffer.slice(bytes), 7)));
        }
        for bad in [10, 16, u64::MAX] {
            boundary(12, bad, "", |offset| run(|it| it.update_buffer(&buffer, offset, &[8_u32])));
        }
        assert_eq!(buffer.read::<u32>(..)?, [0, 7, 7, 8]);
        for bad in [65540, 3] {
            boundary(65536, bad, "", |length| run(|it| it.update_buffer(&large, 0, &vec![1_u8; length])));
        }
        assert_eq!(large.read::<u8>(65535..65537)?, [1, 0]);
        Ok(())
    });
}

#[test]
fn texels_move_between_buffers_and_images() {
    on(Lab::new(), |_| {
        let (grid, source) = (image(Format::R32_UINT, [3, 2]), buffer_of(&[0_u32, 1, 2, 3, 4, 5, 6, 7]));
        let whole = grid.buffer_copy(0);
        let (corner, layers) = (whole.image_extent(size(1, 1)), whole.image_subresource);
        let put = |image: &Image, region| run(|it| it.copy_buffer_to_image(&source, any(image), &[region]));
        for (last, bad, words) in [
            (whole.buffer_offset(8), whole.buffer_offset(12), "has 32"),
            (whole.buffer_offset(4), whole.buffer_offset(2), "multiple of 4"),
            (whole, whole.buffer_offset(u64::MAX - 3), "has 32"),
            (whole.buffer_row_length(3), whole.buffer_row_length(2), "apart"),
            (whole.buffer_image_height(u32::MAX), whole.buffer_row_length(u32::MAX), "2 GiB"),
            (corner.image_offset(texel(2, 1, 0)), corner.image_offset(texel(3, 1, 0)), "mip level 0"),
            (corner, corner.image_offset(texel(0, -1, 0)), "mip level 0"),
            (corner, corner.image_offset(texel(0, 0, 1)), "mip level 0"),
            (whole, whole.image_subresource(layers.mip_level(1)), "mip levels"),
            (whole, whole.image_subresource(layers.layer_count(2)), "layers"),
            (whole, whole.image_subresource(layers.layer_count(u32::MAX)), "layer count"),
            (whole, whole.image_subresource(layers.aspect_mask(Aspect::DEPTH)), "aspects"),
            (whole.buffer_row_length(5), whole.buffer_row_length(6), "has 32"),
        ] {
            boundary(last, bad, words, |region| put(&grid, region));
        }
        assert_eq!(download::<u32>(&grid, 0)?, [0, 1, 2, 5, 6, 7]);
        let blocks = image(Format::BC1_RGB_UNORM_BLOCK, [6, 4]);
        for last in [4, 6] {
            boundary(last, 5, "whole blocks", |width| put(&blocks, blocks.buffer_copy(0).image_extent(size(width, 4))));
        }
        invalid(run(|it| it.clear_image(any(&blocks), Clear::BLACK)), "compressed");
        invalid(put(&Image::new(RGBA, [1, 1], ImageUsage::SAMPLED)?, corner), "without TRANSFER_DST");
        let volume = general(Image::builder(Format::R32_UINT, [2, 2], COPIED).depth(2))?;
        put(&volume, volume.buffer_copy(0))?;
        assert_eq!(download::<u32>(&volume, 0)?, source.read::<u32>(..)?);

        let depth = image(DEPTH_STENCIL, [1, 1]);
        for bad in [1.0_f32.next_up(), f32::NAN] {
            boundary(1.0, bad, "depth", |value| run(|it| it.clear_image(any(&depth), Clear::DepthStencil(value, 9))));
        }
        invalid(download::<u64>(&depth, 0), "both depth and stencil");
        let aspect = |aspect, offset| corner.image_subresource(layers.aspect_mask(aspect)).buffer_offset(offset);
        run(|it| {
            it.copy_image_to_buffer(any(&depth), &source, &[aspect(Aspect::DEPTH, 0), aspect(Aspect::STENCIL, 4)])
        })?;
        assert_eq!(source.read::<u32>(..8)?, [1.0_f32.to_bits(), 9]);

        let array = general(Image::builder(Format::R32_SINT, [1, 1], COPIED).layers(3))?;
        boundary(Clear::ColorInt([-1; 4]), Clear::ColorUint([0; 4]), "cannot clear", |value| {
            run(|it| it.clear_image(any(&array), value))
        });
        let from_layer =
            |first| array.subresource_range().base_array_layer(first).layer_count(vk::REMAINING_ARRAY_LAYERS);
        boundary(2, 4, "layers", |first| {
            run(|it| it.clear_image_range(any(&array), Clear::ColorInt([5; 4]), from_layer(first)))
        });
        assert_eq!(download::<i32>(&array, 0)?, [-1, -1, 5]);
        Ok(())
    });
}

#[test]
fn images_are_copied_blitted_and_resolved() {
    on(Lab::new(), |_| {
        let (row, words) =
            (general(Image::builder(RGBA, [2, 1], COPIED).full_mip_chain())?, image(Format::R32_UINT, [2, 1]));
        upload(&row, 0, &[[10_u8, 0, 0, 0], [30, 0, 0, 0]])?;
        let layers = row.subresource_layers(0);
        let region = vk::ImageCopy::default().src_subresource(layers).dst_subresource(layers).extent(size(2, 1));
        let copy = |from, to, region| run(|it| it.copy_image(any(from), any(to), &[region]));
        boundary(0, 1, "mip level 0", |x| copy(&row, &words, region.dst_offset(texel(x, 0, 0))));
        let (narrow, one) = (image(Format::R16_UINT, [2, 1]), region.extent(size(1, 1)));
        invalid(copy(&row, &narrow, region), "cannot be copied");
        assert_eq!(download::<u32>(&words, 0)?, [10, 30]);
        boundary(1, 0, "both read and written", |x| copy(&words, &words, one.dst_offset(texel(x, 0, 0))));
        invalid(run(|it| it.copy_image(&words, &words, &[one.dst_offset(texel(1, 0, 0))])), "two layouts");
        assert_eq!(download::<u32>(&words, 0)?, [10, 10]);

        let layered = general(Image::builder(Format::R32G32_UINT, [1, 1], COPIED).layers(2))?;
        let volume = general(Image::builder(Format::R32G32_UINT, [1, 1], COPIED).depth(2))?;
        upload(&layered, 0, &[7_u64, 8])?;
        let stacked = |count| one.src_subresource(layers.layer_count(count)).extent(size(1, 1).depth(2));
        boundary(2, 1, "make them agree", |count| copy(&layered, &volume, stacked(count)));
        assert_eq!(download::<u64>(&volume, 0)?, [7, 8]);
        let (block, single) = (image(Format::BC1_RGB_UNORM_BLOCK, [4, 4]), image(Format::R32G32_UINT, [1, 1]));
        boundary(0, 4, "mip level 0", |x| copy(&layered, &block, one.dst_offset(texel(x, 0, 0))));
        boundary(4, 3, "whole blocks", |width| copy(&block, &single, one.extent(size(width, 4))));
        assert_eq!(download::<u64>(&single, 0)?, [7]);
        invalid(copy(&row, &general(Image::builder(RGBA, [2, 1], COPIED).one_dimensional())?, region), "is 1D");

        let blit = |to: &Image, level, corners, filter| {
            let region = vk::ImageBlit::default().src_subresource(layers).src_offsets(row.corners(0));
            run(|it| {
                it.blit_image(
                    any(&row),
                    any(to),
                    &[region.dst_subresource(to.subresource_layers(level)).dst_offsets(corners)],
                    filter,
                )
            })
        };
        boundary(1, 2, "Filter", |raw| blit(&row, 1, row.corners(1), vk::Filter::from_raw(raw)));
        assert_eq!(download::<u32>(&row, 1)?, [20]);
        let wide = image(Format::B8G8R8A8_UNORM, [4, 1]);
        boundary(4, 5, "mip level 0", |x| blit(&wide, 0, [texel(x, 0, 0), texel(0, 1, 1)], vk::Filter::NEAREST));
        assert_eq!(download::<u32>(&wide, 0)?, [30, 30, 10, 10].map(|red| red << 16));
        invalid(blit(&wide, 0, [texel(0, 0, 1), texel(1, 1, 0)], vk::Filter::NEAREST), "flips an axis");
        let deep = general(Image::builder(RGBA, [1, 1], COPIED).depth(1))?;
        blit(&deep, 0, deep.corners(0), vk::Filter::LINEAR)?;
        assert_eq!(download::<u32>(&deep, 0)?, [20]);
        invalid(blit(&words, 0, words.corners(0), vk::Filter::NEAREST), "cannot be blitted");
        unsupported(
            blit(&image(Format::BC1_RGB_UNORM_BLOCK, [4, 4]), 0, row.corners(0), vk::Filter::NEAREST),
            "BLIT_DST",
        );

        let samples =
            general(Image::builder(RGBA, [2, 1], COPIED | ImageUsage::COLOR_ATTACHMENT).samples(Samples::TYPE_4))?;
        run(|it| it.clear_image(any(&samples), Clear::Color(GREEN)))?;
        invalid(blit(&samples, 0, row.corners(0), vk::Filter::NEAREST), "multisampled");
        invalid(download::<u32>(&samples, 0), "multisampled");
        let region = vk::ImageResolve::default().src_subresource(layers).dst_subresource(layers).extent(size(2, 1));
        for bad in [(&row, &samples), (&samples, &wide)] {
            boundary((&samples, &row), bad, "cannot be resolved", |(from, to)| {
                run(|it| it.resolve_image(any(from), any(to), &[region]))
            });
        }
        assert_eq!(download::<[u8; 4]>(&row, 0)?, [[0, 255, 0, 255]; 2]);
        Ok(())
    });
}
