//! Images, their views and samplers.

use vk::{ImageViewType as View, SamplerAddressMode as Address};

use crate::support::*;

#[test]
fn images_and_views_are_checked() {
    on(Lab::new(), |base| {
        let (limits, sized) = (base.limits(), |extent| Image::builder(RGBA, extent, ImageUsage::SAMPLED));
        let (widest, most_layers) = (limits.max_image_dimension2_d, limits.max_image_array_layers);
        boundary(1, 0, "at least 1", |width| sized([width, 1]).full_mip_chain().build());
        boundary(widest, widest + 1, "width", |width| sized([width, 1]).build());
        boundary(widest, widest + 1, "height", |height| sized([1, height]).build());
        boundary(most_layers, most_layers + 1, "layers", |count| sized([1, 1]).layers(count).build());
        invalid(sized([widest; 2]).layers(most_layers).build(), "size in bytes");
        invalid(sized([u32::MAX; 2]).depth(u32::MAX).full_mip_chain().build(), "limit");
        boundary(3, 4, "has 3 mip levels", |count| sized([7, 1]).mip_levels(count).build());
        boundary(1, 2, "1D", |height| sized([4, height]).one_dimensional().build());
        boundary(1, 2, "3D", |count| sized([4, 4]).depth(2).layers(count).build());
        boundary(4, 5, "cube", |height| sized([4, height]).cube().build());
        boundary(6, 5, "cube", |count| sized([4, 4]).cube().layers(count).build());
        boundary(1, 2, "multisampled", |count| sized([4, 4]).samples(Samples::TYPE_4).mip_levels(count).build());
        for bits in [0, 5, 64, u32::MAX] {
            unsupported(sized([4, 4]).samples(Samples::from_raw(bits)).build(), "sample counts");
        }
        for (last, bad) in [(0x80, 0x100), (1, 0), (0x50, 0x40), (0x50, 0x54)] {
            boundary(last, bad, "usage", |bits| Image::new(RGBA, [1, 1], ImageUsage::from_raw(bits)));
        }
        unsupported(Image::new(Format::from_raw(-1), [1, 1], COPIED), "format");
        unsupported(Image::new(RGBA, [1, 1], ImageUsage::DEPTH_STENCIL_ATTACHMENT), "usage");
        unsupported(Image::new(DEPTH_STENCIL, [1, 1], ImageUsage::COLOR_ATTACHMENT), "usage");

        let cube = sized([4, 4]).cube().layers(12).full_mip_chain().mutable_format().build()?;
        let (view, flat) = (|| ImageView::builder(&cube), sized([4, 4]).layers(6).build()?);
        boundary(3, 4, "mip levels", |end| view().mip_levels(1..end).build());
        boundary(12, 13, "layers", |end| view().layers(11..end).build());
        boundary(1, 0, "non-empty", |end| view().layers(0..end).build());
        boundary(6, 7, "CUBE", |end| view().layers(0..end).view_type(View::CUBE).build());
        boundary(12, 11, "CUBE_ARRAY", |end| view().layers(0..end).view_type(View::CUBE_ARRAY).build());
        boundary(1, 2, "TYPE_2D", |end| view().layers(0..end).view_type(View::TYPE_2D).build());
        boundary(View::TYPE_2D_ARRAY, View::CUBE, "CUBE", |kind| ImageView::builder(&flat).view_type(kind).build());
        boundary(Aspect::COLOR, Aspect::DEPTH, "aspects", |aspects| view().aspects(aspects).build());
        boundary(Format::R32_UINT, Format::R16_UINT, "same size", |format| view().format(format).build());
        invalid(ImageView::builder(&flat).format(Format::R8G8B8A8_SRGB).build(), "mutable_format");
        let swizzle = |raw| vk::ComponentMapping::default().r(vk::ComponentSwizzle::from_raw(raw));
        boundary(6, 7, "ComponentSwizzle", |raw| view().swizzle(swizzle(raw)).build());
        invalid(ImageView::new(&Image::new(RGBA, [1, 1], COPIED)?), "needs no view");

        let (sampler, bias, anisotropy) =
            (Sampler::builder, limits.max_sampler_lod_bias, limits.max_sampler_anisotropy);
        for (last, bad) in [(1.0, 0.99), (anisotropy, anisotropy.next_up()), (1.0, f32::NAN)] {
            boundary(last, bad, "anisotropy", |max| sampler().anisotropy(max).build());
        }
        for bad in [-bias.next_up(), f32::NAN] {
            boundary(-bias, bad, "bias", |bias| sampler().lod_bias(bias).build());
            boundary(1.0, bad, "levels of detail", |max| sampler().lod_range(1.0, max).build());
        }
        boundary(1, 2, "Filter", |raw| sampler().filter(vk::Filter::NEAREST, vk::Filter::from_raw(raw)).build());
        boundary(1, 2, "MipmapMode", |raw| sampler().mipmap_mode(vk::SamplerMipmapMode::from_raw(raw)).build());
        boundary(4, 5, "AddressMode", |raw| sampler().address_mode(Address::from_raw(raw)).build());
        boundary(5, 6, "BorderColor", |raw| sampler().border_color(vk::BorderColor::from_raw(raw)).build());
        boundary(0, -1, "CompareOp", |raw| sampler().compare(vk::CompareOp::from_raw(raw)).build());
        Ok(())
    });
}

#[test]
fn samplers_filter_address_and_compare() {
    on(Lab::new(), |_| {
        let usage = COPIED | ImageUsage::SAMPLED;
        let image =
            general(Image::builder(RGBA, [2, 1], usage | ImageUsage::STORAGE).full_mip_chain().mutable_format())?;
        upload(&image, 0, &[[0_u8, 255, 0, 0], [200, 0, 0, 0]])?;
        upload(&image, 1, &[[40_u8, 0, 0, 0]])?;
        let (kernel, output) = (
            Kernel::new(shader!("sample.comp"), &[Kind::STORAGE_BUFFER, Kind::COMBINED_IMAGE_SAMPLER])?,
            buffer_of(&RED),
        );
        kernel.set.write(0, Descriptor::buffer(&output))?;
        let red = |view: ImageViewBuilder<'_>, sampler: SamplerBuilder, u: f32, level: f32| {
            kernel.set.write(1, Descriptor::combined(&view.build()?, &sampler.build()?).layout(Layout::GENERAL))?;
            kernel.run(&[u, 0.5, level], 1)?;
            Ok::<_, Error>(output.read::<f32>(..)?[0] * 255.0)
        };
        let (view, linear, nearest) =
            (|| ImageView::builder(&image), Sampler::builder, || Sampler::builder().nearest());
        let white_border =
            nearest().address_mode(Address::CLAMP_TO_BORDER).border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE);
        let green_as_red = vk::ComponentMapping::default().r(vk::ComponentSwizzle::G);
        for (index, (view, sampler, u, level, expected)) in [
            (view(), linear(), 0.5, 0.0, 100.0),
            (view(), nearest(), 0.55, 0.0, 200.0),
            (view(), nearest(), 1.25, 0.0, 200.0),
            (view(), nearest().address_mode(Address::REPEAT), 1.25, 0.0, 0.0),
            (view(), nearest().address_mode(Address::MIRRORED_REPEAT), -0.75, 0.0, 200.0),
            (view(), white_border, 1.25, 0.0, 255.0),
            (view(), linear(), 0.75, 0.5, 120.0),
            (view(), nearest().lod_range(0.0, 0.0), 0.75, 1.0, 200.0),
            (view(), nearest().lod_bias(1.0), 0.75, 0.0, 40.0),
            (view().mip_levels(1..2), nearest(), 0.75, 0.0, 40.0),
            (view().swizzle(green_as_red), nearest(), 0.25, 0.0, 255.0),
            (view().format(Format::R8G8B8A8_SRGB), nearest(), 0.75, 0.0, 147.3),
        ]
        .into_iter()
        .enumerate()
        {
            let found = red(view, sampler, u, level)?;
            assert!((found - expected).abs() < 1.5, "case {index} gives {found}");
        }
        mismatched(
            red(view().view_type(View::TYPE_2D_ARRAY), nearest(), 0.0, 0.0),
            "`picture` (set 0, binding 1) is a TYPE_2D",
        );
        mismatched(red(view().format(Format::R32_UINT), nearest(), 0.0, 0.0), "does not read Uint");
        mismatched(red(view(), nearest().compare(vk::CompareOp::LESS), 0.0, 0.0), "depth comparison");
        let srgb = Descriptor::image(&view().format(Format::R8G8B8A8_SRGB).build()?);
        unsupported(set_of(&[Binding::new(0, Kind::STORAGE_IMAGE, Shaders::COMPUTE)])?.write(0, srgb), "as STORAGE");
        let multisampled = Image::builder(RGBA, [1, 1], usage).samples(Samples::TYPE_4).build()?;
        mismatched(red(ImageView::builder(&multisampled), nearest(), 0.0, 0.0), "multisampling");

        let depths = general(Image::builder(Format::D32_SFLOAT, [1, 1], usage))?;
        run(|it| it.clear_image(any(&depths), Clear::DepthStencil(0.5, 0)))?;
        let (view, sampler) = (ImageView::new(&depths)?, nearest().compare(vk::CompareOp::LESS).build()?);
        let combined = Descriptor::combined(&view, &sampler).layout(Layout::GENERAL);
        for (kinds, descriptors) in [
            (
                [Kind::SAMPLED_IMAGE, Kind::SAMPLER],
                [Descriptor::image(&view).layout(Layout::GENERAL), Descriptor::sampler(&sampler)],
            ),
            ([Kind::COMBINED_IMAGE_SAMPLER; 2], [combined.clone(), combined]),
        ] {
            let (kernel, output) = (
                Kernel::new(shader!("shadow.comp"), &[Kind::STORAGE_BUFFER, kinds[0], kinds[1]])?,
                buffer_of(&[9.0_f32; 2]),
            );
            kernel.set.write(0, Descriptor::buffer(&output))?;
            (1..).zip(descriptors).try_for_each(|(binding, descriptor)| kernel.set.write(binding, descriptor))?;
            kernel.run(&0, 1)?;
            assert_eq!(output.read::<f32>(..)?, [1.0, 0.0]);
        }
        Ok(())
    });
}

#[test]
fn every_format_is_either_refused_or_usable() {
    on(Lab::new(), |base| {
        let shapes: [fn(ImageBuilder) -> ImageBuilder; 4] =
            [|it| it, |it| it.one_dimensional(), |it| it.depth(2), |it| it.samples(Samples::TYPE_4)];
        for format in (1..=184).map(Format::from_raw) {
            for usage in [1, 2, 4, 8, 0x10, 0x20, 0x80].map(ImageUsage::from_raw) {
                for (index, shape) in shapes.iter().enumerate() {
                    let made = shape(Image::builder(format, [4, 1], usage)).build();
                    if let Ok(image) = &made
                        && !COPIED.contains(usage)
                    {
                        ImageView::new(image)?;
                    }
                    if (index, usage) == (0, ImageUsage::SAMPLED) {
                        let features = base.format_properties(format).optimal_tiling_features;
                        assert_eq!(
                            made.is_ok(),
                            features.contains(vk::FormatFeatureFlags::SAMPLED_IMAGE),
                            "{format:?}"
                        );
                    }
                }
            }
        }
        Ok(())
    });
}
