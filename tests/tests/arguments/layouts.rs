//! The layouts of attachments, and their later names.

use crate::canvas::*;
use crate::support::*;

#[test]
fn dynamic_rendering_takes_general_colour_and_read_only_depth() {
    for version in [vk::API_VERSION_1_2, vk::API_VERSION_1_3] {
        Lab::new().run(|| {
            let _guard = builder().api_version(version).start_headless([4, 4])?;
            let (canvas, depth) = (Canvas::new()?, attachment(DEPTH_STENCIL, Samples::TYPE_1)?);
            let target = PassTarget::dynamic(&[RGBA], Some(DEPTH_STENCIL), Samples::TYPE_1);
            let pipeline = || painting(Pipeline::graphics(&canvas.layout, target.clone()));
            let tests = pipeline().depth_test_without_write(vk::CompareOp::LESS).build()?;
            let writes = pipeline().depth_test(vk::CompareOp::LESS).build()?;
            let color = RenderingAttachment::clear(&canvas.view, CLEARS[0]).layout(Layout::GENERAL);
            let draw = |color, tested, pipeline, layout| {
                run(|it| {
                    it.transition(depth.image(), Access::ANY);
                    it.clear_image(any(depth.image()), CLEARS[1]);
                    it.transition(depth.image(), Access::DEPTH_STENCIL_READ.with_layout(layout));
                    // Reads need no barrier between them.
                    for _ in 0..2 {
                        it.transition(canvas.view.image(), Access::ANY);
                        let mut pass = it.begin_rendering(Rendering::new(&[color]).depth_stencil(tested));
                        canvas.prepare(&mut pass, pipeline);
                        pass.draw(12, 1, 0, 0);
                    }
                })
            };
            let read_only = Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL;
            for layout in [read_only, Layout::DEPTH_READ_ONLY_OPTIMAL, Layout::READ_ONLY_OPTIMAL] {
                draw(color, RenderingAttachment::load(&depth).layout(layout), &tests, layout)?;
                assert_eq!(letters(&canvas.view)?, "rr..");
            }
            let tested = RenderingAttachment::load(&depth).layout(read_only);
            invalid(draw(color, tested, &writes, read_only), "only reads");
            let cleared = RenderingAttachment::clear(&depth, Clear::FAR).layout(read_only);
            invalid(draw(color, cleared, &tests, read_only), "cannot be cleared");
            for layout in [read_only, Layout::READ_ONLY_OPTIMAL, Layout::DEPTH_ATTACHMENT_OPTIMAL, Layout::UNDEFINED] {
                invalid(draw(color.layout(layout), tested, &tests, read_only), "cannot be drawn to");
            }

            let four = attachment(RGBA, Samples::TYPE_4)?;
            let resolved =
                RenderingAttachment::clear(&four, Clear::Color(GREEN)).layout(Layout::GENERAL).resolve(&canvas.view);
            boundary(Layout::GENERAL, Layout::TRANSFER_DST_OPTIMAL, "or resolved", |layout| {
                run(|it| it.begin_rendering(Rendering::new(&[resolved.resolve_layout(layout)])).end())
            });
            assert_eq!(letters(&canvas.view)?, "gggg");
            Ok(())
        });
    }
}

#[test]
fn a_render_pass_takes_later_layouts_and_any_access() {
    on(Lab::new(), |_| {
        let (canvas, depth) = (Canvas::new()?, attachment(DEPTH_STENCIL, Samples::TYPE_1)?);
        let drawn = Subpass::new().color(0).depth_stencil(1);
        let pass = RenderPass::builder()
            .attachment(Attachment::new(RGBA, Layout::READ_ONLY_OPTIMAL))
            .attachment(Attachment::new(DEPTH_STENCIL, Layout::DEPTH_ATTACHMENT_OPTIMAL))
            .subpass(drawn.clone())
            .subpass(drawn)
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::ANY, Access::ANY))
            .dependency(Dependency::new(0, 1, Access::ANY, Access::ANY))
            .dependency(Dependency::new(1, vk::SUBPASS_EXTERNAL, Access::ANY, Access::ANY))
            .build()?;
        let framebuffer = Framebuffer::new(&pass, &[&canvas.view, &depth])?;
        let pipeline = painting(Pipeline::graphics(&canvas.layout, pass.subpass(1))).build()?;
        run(|it| {
            for _ in 0..2 {
                let mut pass = it.begin_render_pass(&framebuffer, &CLEARS);
                pass.next_subpass();
                canvas.prepare(&mut pass, &pipeline);
                pass.draw(6, 1, 0, 0);
            }
            it.pipeline_barrier(&[
                Barrier::image(canvas.view.image(), Access::FRAGMENT_SAMPLED, Access::ANY),
                Barrier::image(depth.image(), Access::DEPTH_STENCIL_ATTACHMENT, Access::ANY),
            ]);
        })?;
        assert_eq!(letters(&canvas.view)?, "rr..");
        Ok(())
    });
}

#[test]
fn barriers_and_descriptors_take_later_layouts() {
    on(Lab::new(), |_| {
        let (sampled, ready) = (ImageUsage::SAMPLED | COPIED, |layout| Access::ANY.with_layout(layout));
        let (color, depth) = (ImageUsage::COLOR_ATTACHMENT, ImageUsage::DEPTH_STENCIL_ATTACHMENT);
        let (half, kinds) = (Clear::DepthStencil(0.5, 0), [Kind::STORAGE_BUFFER, Kind::COMBINED_IMAGE_SAMPLER]);
        for (format, usage, value, drawn, read) in [
            (Format::R32_SFLOAT, color, Clear::Color([0.5; 4]), Layout::ATTACHMENT_OPTIMAL, Layout::READ_ONLY_OPTIMAL),
            (Format::D32_SFLOAT, depth, half, Layout::ATTACHMENT_OPTIMAL, Layout::READ_ONLY_OPTIMAL),
            (Format::D32_SFLOAT, depth, half, Layout::DEPTH_ATTACHMENT_OPTIMAL, Layout::DEPTH_READ_ONLY_OPTIMAL),
            (Format::D32_SFLOAT, sampled, half, Layout::GENERAL, Layout::READ_ONLY_OPTIMAL),
        ] {
            let (image, output) = (general(Image::builder(format, [1, 1], usage | sampled))?, buffer_of(&[0_f32; 4]));
            let (kernel, sampler) =
                (Kernel::new(shader!("sample.comp"), &kinds)?, Sampler::builder().nearest().build()?);
            kernel.set.write(0, Descriptor::buffer(&output))?;
            kernel.set.write(1, Descriptor::combined(&ImageView::new(&image)?, &sampler).layout(read))?;
            run(|it| {
                it.clear_image(any(&image), value);
                it.transition(&image, ready(drawn));
                it.pipeline_barrier(&[Barrier::image(&image, ready(drawn), ready(read))]);
            })?;
            kernel.run(&[0.0_f32; 3], 1)?;
            assert_eq!(output.read::<f32>(..4)?, [0.5]);
            let stencil = ready(Layout::STENCIL_READ_ONLY_OPTIMAL);
            invalid(run(|it| it.transition(&image, stencil)), "cannot be put in the layout STENCIL");
        }
        Ok(())
    });
}
