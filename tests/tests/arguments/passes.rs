//! Render passes, subpasses, framebuffers and dynamic rendering.

use vk::SUBPASS_EXTERNAL as EXTERNAL;

use crate::canvas::*;
use crate::support::*;

fn cleared(format: Format) -> Attachment {
    Attachment::new(format, Layout::GENERAL)
}

fn pass_of(attachments: &[Attachment], subpass: Subpass) -> RenderPassBuilder {
    attachments.iter().copied().fold(RenderPass::builder(), RenderPassBuilder::attachment).subpass(subpass)
}

#[test]
fn passes_and_framebuffers_are_checked() {
    on(Lab::new(), |base| {
        let (color, depth, first) = (cleared(RGBA), cleared(DEPTH_STENCIL), || Subpass::new().color(0));
        let single = |attachment| pass_of(&[attachment], first()).build();
        invalid(RenderPass::builder().attachment(color).build(), "0 subpasses");
        boundary(0, 1, "attachment 1, but", |index| pass_of(&[color], Subpass::new().color(index)).build());
        let most = base.limits().max_color_attachments;
        boundary(most, most + 1, "maxColorAttachments", |count| {
            pass_of(&vec![color; count as usize], (0..count).fold(Subpass::new(), Subpass::color)).build()
        });
        boundary(color, depth, "does not suit", single);
        boundary(2, 3, "LoadOp", |raw| single(color.load_op(vk::AttachmentLoadOp::from_raw(raw))));
        boundary(1, 2, "StoreOp", |raw| single(color.store_op(vk::AttachmentStoreOp::from_raw(raw))));
        boundary(Layout::GENERAL, Layout::UNDEFINED, "UNDEFINED", |layout| single(color.load(layout)));
        boundary(Layout::TRANSFER_DST_OPTIMAL, Layout::PREINITIALIZED, "PREINITIALIZED", |layout| {
            single(Attachment::new(RGBA, layout))
        });
        unsupported(single(color.samples(Samples::from_raw(5))), "sample counts");
        unsupported(single(cleared(Format::BC1_RGB_UNORM_BLOCK)), "cannot draw");
        invalid(pass_of(&[color], first().input(0)).build(), "two ways");
        boundary(color.load(Layout::GENERAL), color, "only reads it", |input| {
            pass_of(&[color, input], first().input(1)).build()
        });
        let four = color.samples(Samples::TYPE_4);
        invalid(pass_of(&[four, depth], first().depth_stencil(1)).build(), "sample counts");
        for bad in [[color, color], [four, four], [four, cleared(Format::R8_UNORM)]] {
            boundary([four, color], bad, "resolves", |pair| {
                pass_of(&pair, Subpass::new().resolved_color(0, 1)).build()
            });
        }
        let depend = |from, to, access| {
            pass_of(&[color], first())
                .subpass(first())
                .dependency(Dependency::new(from, to, access, Access::COLOR_ATTACHMENT))
                .build()
        };
        for bad in [(1, 0), (0, 0), (0, 2), (EXTERNAL, EXTERNAL)] {
            boundary((0, 1), bad, "dependency", |(from, to)| depend(from, to, Access::COLOR_ATTACHMENT));
        }
        boundary(EXTERNAL, 0, "graphics stages", |from| depend(from, 1, Access::TRANSFER_WRITE));

        let (pass, view) = (single(color)?, attachment(RGBA, Samples::TYPE_1)?);
        boundary(1, 2, "2 views", |count| Framebuffer::new(&pass, &vec![&view; count]));
        invalid(Framebuffer::new(&pass, &[&attachment(RGBA, Samples::TYPE_4)?]), "attachment 0");
        invalid(Framebuffer::new(&pass_of(&[color; 2], first().color(1)).build()?, &[&view; 2]), "shares texels");
        invalid(
            Framebuffer::new(
                &single(Attachment::new(RGBA, Layout::TRANSFER_SRC_OPTIMAL))?,
                &[&ImageView::new(&Image::new(RGBA, [1, 1], ImageUsage::COLOR_ATTACHMENT)?)?],
            ),
            "needs the usage",
        );
        let over = |image: ImageBuilder| Framebuffer::new(&pass, &[&ImageView::new(&image.build()?)?]);
        invalid(over(Image::builder(RGBA, [4, 4], ImageUsage::SAMPLED)), "without COLOR_ATTACHMENT");
        boundary(1, 2, "mip levels", |count| {
            over(Image::builder(RGBA, [4, 4], ImageUsage::COLOR_ATTACHMENT).mip_levels(count))
        });

        let canvas = Canvas::new()?;
        let (begin, start) = (
            |begin: PassBegin<'_>| run(|it| it.begin_render_pass_with(begin).end()),
            PassBegin::new(&canvas.framebuffer, &CLEARS),
        );
        invalid(begin(PassBegin::new(&canvas.framebuffer, &CLEARS[..1])), "1 clear values");
        invalid(begin(PassBegin::new(&canvas.framebuffer, &[Clear::FAR; 2])), "cannot clear");
        invalid(begin(start.render_pass(&pass)), "not compatible");
        invalid(begin(start.views(&[&view])), "takes 0 views");
        for bad in [rect(3, 3, 2, 1), rect(-1, 0, 1, 1), rect(0, 0, 0, 1), rect(1, 1, u32::MAX, 1)] {
            boundary(rect(3, 3, 1, 1), bad, "render area", |area| begin(start.area(area)));
        }
        for bad in [rect(3, 3, 2, 1), rect(-1, 0, 1, 1), rect(1, 1, u32::MAX, 1)] {
            boundary(rect(3, 3, 1, 1), bad, "render area", |area| {
                canvas.pass(|it| it.clear_color_attachment(0, Clear::BLACK, area))
            });
        }
        invalid(canvas.pass(|it| it.clear_color_attachment(1, Clear::BLACK, rect(0, 0, 1, 1))), "attachment 1");
        invalid(
            canvas.pass(|it| it.clear_depth_stencil_attachment(Aspect::COLOR, Clear::FAR, rect(0, 0, 1, 1))),
            "no writable",
        );
        out_of_order(canvas.pass(|it| it.next_subpass()), "is the last");
        let forgotten = run(|it| {
            std::mem::forget(it.begin_render_pass_with(start));
            settle(it);
        });
        out_of_order(forgotten, "still open");
        invalid(
            canvas.draw(&painting(Pipeline::graphics(&canvas.layout, &pass)).build()?, |it| it.draw(3, 1, 0, 0)),
            "another pass",
        );
        invalid(painting(Pipeline::graphics(&canvas.layout, pass.subpass(1))).build(), "index 1");
        let picture = canvas.draw(&canvas.plain().depth_test(vk::CompareOp::LESS).build()?, |it| {
            it.clear_color_attachment(0, Clear::Color(GREEN), rect(2, 0, 2, 4));
            it.clear_depth_stencil_attachment(Aspect::DEPTH, Clear::FAR, rect(3, 0, 1, 4));
            it.draw(12, 1, 0, 0);
        });
        assert_eq!(picture?, "rrgr");
        Ok(())
    });
}

#[test]
fn a_second_subpass_reads_the_first_in_an_imageless_framebuffer() {
    on(Lab::new(), |_| {
        let (canvas, drawn) = (Canvas::new()?, Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT));
        let pass =
            pass_of(&[cleared(RGBA), cleared(DEPTH_STENCIL), cleared(RGBA)], Subpass::new().color(0).depth_stencil(1))
                .subpass(Subpass::new().input(0).color(2).read_only_depth_stencil(1))
                .dependency(Dependency::new(EXTERNAL, 0, Access::ANY, drawn))
                .dependency(Dependency::new(EXTERNAL, 1, Access::ANY, drawn))
                .dependency(Dependency::new(0, 1, drawn, drawn.and(Access::INPUT_ATTACHMENT)).by_region())
                .dependency(Dependency::new(1, EXTERNAL, drawn.and(Access::INPUT_ATTACHMENT), Access::ANY))
                .build()?;
        let (middle, depth) = (attachment(RGBA, Samples::TYPE_1)?, attachment(DEPTH_STENCIL, Samples::TYPE_1)?);
        let framebuffer = Framebuffer::imageless(&pass, &[&canvas.view, &depth, &middle])?;
        let set = set_of(&[Binding::new(0, Kind::INPUT_ATTACHMENT, Shaders::FRAGMENT)])?;
        let layout = PipelineLayout::new(&[set.layout()], &[])?;
        let invert = |index| {
            Pipeline::graphics(&layout, pass.subpass(index))
                .shader(shader!("mesh.vert"))
                .shader(shader!("invert.frag"))
                .vertex_input(positions())
        };
        mismatched(invert(0).build(), "input attachment 0");
        let (first, second) = (painting(Pipeline::graphics(&canvas.layout, &pass)).build()?, invert(1).build()?);
        let (clears, views) = ([CLEARS[0], CLEARS[1], CLEARS[0]], [&middle, &depth, &canvas.view]);
        let draw = |views: &[&ImageView], second: Option<&Pipeline>| {
            run(|it| {
                let mut it = it.begin_render_pass_with(PassBegin::new(&framebuffer, &clears).views(views));
                canvas.prepare(&mut it, &first);
                it.draw(6, 1, 0, 0);
                let Some(second) = second else { return };
                it.next_subpass();
                it.bind_pipeline(second);
                it.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&set], &[]);
                it.draw(12, 1, 0, 0);
            })
        };
        set.write(0, Descriptor::image(&canvas.view))?;
        invalid(draw(&views, Some(&second)), "is not the image at attachment 0");
        set.write(0, Descriptor::image(&middle))?;
        out_of_order(draw(&views, None), "subpass 0 of the 2");
        invalid(draw(&[], None), "takes 3 views");
        invalid(draw(&[&depth, &middle, &canvas.view], None), "was made for");
        invalid(draw(&views, Some(&invert(1).depth_test(vk::CompareOp::LESS).build()?)), "only reads");
        let masked = |write_mask| vk::StencilOpState { fail_op: vk::StencilOp::ZERO, write_mask, ..Default::default() };
        boundary(0, 1, "only reads", |mask| {
            draw(&views, Some(&invert(1).stencil_test(masked(0), masked(mask)).build()?))
        });
        draw(&views, Some(&second))?;
        assert_eq!(letters(&canvas.view)?, "ccww");
        Ok(())
    });
}

#[test]
fn dynamic_rendering_draws_and_resolves_on_both_versions() {
    for version in [vk::API_VERSION_1_2, vk::API_VERSION_1_3] {
        Lab::new().run(|| {
            let _guard = builder().api_version(version).start_headless([4, 4])?;
            let (canvas, four) = (Canvas::new()?, Samples::TYPE_4);
            let [a, b, first, second] =
                [four, four, Samples::TYPE_1, Samples::TYPE_1].map(|samples| attachment(RGBA, samples).unwrap());
            let depth = attachment(DEPTH_STENCIL, four)?;
            let pipeline =
                Pipeline::graphics(&canvas.layout, PassTarget::dynamic(&[RGBA; 2], Some(DEPTH_STENCIL), four))
                    .shader(shader!("mesh.vert"))
                    .shader(shader!("pair.frag"))
                    .vertex_input(positions())
                    .depth_test(vk::CompareOp::LESS)
                    .attachment_blend(1, Blend::ADDITIVE)
                    .build()?;
            let green = |view| RenderingAttachment::clear(view, Clear::Color(GREEN));
            let draw = |colors: &[RenderingAttachment<'_>], area| {
                run(|it| {
                    let barriers =
                        |from, to| [&a, &b, &first, &second].map(|view| Barrier::image(view.image(), from, to));
                    it.pipeline_barrier(&barriers(Access::ANY, Access::COLOR_ATTACHMENT));
                    it.pipeline_barrier(&[Barrier::image(
                        depth.image(),
                        Access::NONE,
                        Access::DEPTH_STENCIL_ATTACHMENT,
                    )]);
                    let mut pass = it.begin_rendering(
                        Rendering::new(colors)
                            .depth_stencil(RenderingAttachment::clear(&depth, CLEARS[1]).discard())
                            .area(area),
                    );
                    canvas.prepare(&mut pass, &pipeline);
                    pass.draw(12, 1, 0, 0);
                    pass.end();
                    it.pipeline_barrier(&barriers(Access::COLOR_ATTACHMENT, Access::ANY));
                })
            };
            let (colors, whole) = ([green(&a).resolve(&first), green(&b).resolve(&second)], rect(0, 0, 4, 4));
            invalid(draw(&colors[..1], whole), "another pass");
            let without_depth = recorded(|it| {
                let mut pass = it.begin_rendering(Rendering::new(&colors));
                canvas.prepare(&mut pass, &pipeline);
                pass.draw(12, 1, 0, 0);
            });
            invalid(without_depth, "this one has None. To fix: give `PassTarget::dynamic` the pass's depth format");
            invalid(draw(&[green(&a); 2], whole), "attached twice");
            invalid(draw(&[green(&a), green(&first)], whole), "samples");
            invalid(draw(&[green(&a).resolve(&b)], whole), "cannot be resolved");
            invalid(draw(&[green(&depth)], whole), "wrong kind");
            invalid(run(|it| it.begin_rendering(Rendering::new(&[])).end()), "no attachment");
            boundary(whole, rect(0, 0, 4, 5), "render area", |area| draw(&colors, area));
            assert_eq!([letters(&first)?, letters(&second)?], ["rrgg", "yygg"]);
            if version == vk::API_VERSION_1_2 {
                unsupported(run(|it| it.set_depth_test_enable(true)), "Vulkan 1.3");
            }
            Ok(())
        });
    }
}

#[test]
fn an_input_attachment_is_the_same_layer_and_level_as_the_framebuffers() {
    on(Lab::new(), |_| {
        let (canvas, usage) = (Canvas::new()?, COPIED | ImageUsage::INPUT_ATTACHMENT);
        let image = general(Image::builder(RGBA, [8, 8], usage).layers(2).mip_levels(2))?;
        run(|it| it.clear_image(any(&image), Clear::Color(GREEN)))?;
        let view = |level: u32, layer: u32| {
            ImageView::builder(&image).mip_levels(level..level + 1).layers(layer..layer + 1).build()
        };
        let pass = pass_of(&[cleared(RGBA), cleared(RGBA).load(Layout::GENERAL)], Subpass::new().color(0).input(1))
            .dependency(Dependency::new(EXTERNAL, 0, Access::ANY, Access::ANY))
            .dependency(Dependency::new(0, EXTERNAL, Access::ANY, Access::ANY))
            .build()?;
        let framebuffer = Framebuffer::new(&pass, &[&canvas.view, &view(1, 0)?])?;
        let set = set_of(&[Binding::new(0, Kind::INPUT_ATTACHMENT, Shaders::FRAGMENT)])?;
        let pipeline = Pipeline::graphics(&PipelineLayout::new(&[set.layout()], &[])?, &pass)
            .shader(shader!("mesh.vert"))
            .shader(shader!("invert.frag"))
            .vertex_input(positions())
            .build()?;
        for bad in [(1, 1), (0, 0)] {
            boundary((1, 0), bad, "is not the image at attachment 1", |(level, layer)| {
                set.write(0, Descriptor::image(&view(level, layer)?))?;
                run(|it| {
                    let mut it = it.begin_render_pass(&framebuffer, &CLEARS[..1]);
                    it.bind_pipeline(&pipeline);
                    it.bind_vertex_buffer(0, &canvas.halves);
                    it.bind_descriptor_set(&pipeline, 0, &set);
                    it.draw(6, 1, 0, 0);
                })
            });
        }
        assert_eq!(letters(&canvas.view)?, "mm..");
        Ok(())
    });
}
