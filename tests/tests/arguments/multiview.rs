//! View masks, in render passes and in dynamic rendering.

use crate::canvas::*;
use crate::support::*;

const EXTERNAL: u32 = vk::SUBPASS_EXTERNAL;
const WHITE: Clear = Clear::Color([1.0; 4]);

/// White layers in the `GENERAL` layout.
pub fn layered(count: u32) -> Result<ImageView> {
    let usage = ImageUsage::COLOR_ATTACHMENT | ImageUsage::INPUT_ATTACHMENT | COPIED;
    let image = general(Image::builder(RGBA, [4, 4], usage).layers(count))?;
    run(|it| it.clear_image(any(&image), WHITE))?;
    ImageView::new(&image)
}

/// The first row of each layer.
pub fn first_rows(view: &ImageView) -> Result<String> {
    Ok(Vec::from_iter(letters(view)?.split(' ').step_by(4)).join(" "))
}

/// A pipeline that gives each view its own colour.
pub fn by_view(target: impl Into<PassTarget>) -> Result<GraphicsPipelineBuilder> {
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, target);
    Ok(pipeline.shader(shader!("mesh.vert")).shader(shader!("views.frag")).vertex_input(positions()))
}

pub fn draw_columns(it: &mut Recording<'_, impl scope::Drawing>, pipeline: &Pipeline, right: f32) {
    it.bind_pipeline(pipeline);
    it.bind_vertex_buffer(0, &buffer_of(&columns(0.0, right, 0.5)));
    it.draw(6, 1, 0, 0);
}

fn dynamic(mask: u32) -> PassTarget {
    PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1).view_mask(mask)
}

/// A subpass for each mask, all drawing to one attachment.
fn passes(masks: &[u32]) -> RenderPassBuilder {
    let drawn = Access::COLOR_ATTACHMENT;
    let mut pass = RenderPass::builder()
        .attachment(Attachment::new(RGBA, Layout::GENERAL).initial_layout(Layout::GENERAL))
        .dependency(Dependency::new(EXTERNAL, 0, Access::NONE, drawn))
        .dependency(Dependency::new(masks.len() as u32 - 1, EXTERNAL, drawn, Access::ANY));
    for (index, &mask) in (0..).zip(masks) {
        pass = pass.subpass(Subpass::new().color(0).view_mask(mask));
        if index > 0 {
            pass = pass.dependency(Dependency::new(index - 1, index, drawn, drawn));
        }
    }
    pass
}

fn render(view: &ImageView, mask: u32, record: impl FnOnce(&mut Pass<'_>)) -> Result<()> {
    let colors = [RenderingAttachment::clear(view, CLEARS[0]).layout(Layout::GENERAL)];
    run(|it| record(&mut it.begin_rendering(Rendering::new(&colors).view_mask(mask))))
}

#[test]
fn draws_and_clears_reach_the_layers_of_the_mask() {
    on(Lab::all_drivers(), |base| {
        let (pass, picture) = (passes(&[0b1011]).correlation_mask(0b11).build()?, "rr.c gg.c wwww bb.c");
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate_secondary()?;
        for (target, is_dynamic) in [(pass.subpass(0), false), (dynamic(0b1011), true)] {
            let (pipeline, cyan) = (by_view(target.clone())?.build()?, Clear::Color([0.0, 1.0, 1.0, 1.0]));
            let mut it = commands.begin_in_pass(CommandUsage::Reusable, target, [4, 4])?;
            draw_columns(&mut it, &pipeline, 2.0);
            it.clear_color_attachment(0, cyan, rect(3, 0, 1, 4));
            it.end()?;

            let (inline, executed) = (layered(4)?, layered(4)?);
            let record = |it: &mut Pass<'_>| {
                draw_columns(it, &pipeline, 2.0);
                it.clear_color_attachment(0, cyan, rect(3, 0, 1, 4));
            };
            if is_dynamic {
                render(&inline, 0b1011, record)?;
                let colors = [RenderingAttachment::clear(&executed, CLEARS[0]).layout(Layout::GENERAL)];
                let execute = |mask| {
                    let rendering = Rendering::new(&colors).view_mask(mask).secondary();
                    run(|it| it.begin_rendering(rendering).execute_commands(&[&commands]))
                };
                boundary(0b1011, 0b11, "its view mask", execute);
            } else {
                let (plain, imageless) =
                    (Framebuffer::new(&pass, &[&inline])?, Framebuffer::imageless(&pass, &[&inline])?);
                run(|it| record(&mut it.begin_render_pass(&plain, &CLEARS[..1])))?;
                let views = [&executed];
                let begin = PassBegin::new(&imageless, &CLEARS[..1]).views(&views).secondary();
                run(|it| it.begin_render_pass_with(begin).execute_commands(&[&commands]))?;
            }
            assert_eq!([first_rows(&inline)?, first_rows(&executed)?], [picture; 2]);
        }
        Ok(())
    });
}

#[test]
fn masks_are_checked() {
    on(Lab::new(), |base| {
        let (most, two) = (base.device_info().properties_1_1().max_multiview_view_count, layered(2)?);
        let (last, beyond, limit) = (1 << (most - 1), 1 << most, "maxMultiviewViewCount");
        boundary(last, beyond, limit, |mask| passes(&[mask]).build());
        boundary(last, beyond, limit, |mask| by_view(dynamic(mask))?.build());
        invalid(render(&two, beyond, |_| {}), limit);
        boundary(0b10, 0b100, "needs 3 layers", |mask| render(&two, mask, |_| {}));
        boundary(0b10, 0b100, "needs 3 layers", |mask| Framebuffer::new(&passes(&[1, mask]).build()?, &[&two]));
        boundary(0b10, 0b100, "needs 3 layers", |mask| Framebuffer::imageless(&passes(&[mask]).build()?, &[&two]));
        boundary([1, 2], [1, 0], "only one of", |masks| passes(&masks).build());
        boundary([0, 0], [0, 1], "only one of", |masks| passes(&masks).build());
        boundary(1, 0, "no views", |mask| passes(&[mask]).correlation_mask(1).build());
        boundary(0b100, 0b110, "0b10 are in two", |mask| {
            passes(&[7]).correlation_mask(3).correlation_mask(mask).build()
        });
        let local = |(mask, from, to)| {
            let drawn = Access::COLOR_ATTACHMENT;
            passes(&[mask; 2]).dependency(Dependency::new(from, to, drawn, drawn).view_local(1).by_region()).build()
        };
        for bad in [(0, 0, 1), (3, EXTERNAL, 1), (3, 0, EXTERNAL)] {
            boundary((3, 0, 1), bad, "view-local", local);
        }

        let (pass, pipeline) = (passes(&[3]).build()?, by_view(dynamic(3))?.build()?);
        invalid(by_view(pass.subpass(0).view_mask(3))?.build(), "`view_mask` is for dynamic rendering");
        boundary(3, 1, "view mask 0b11, but this one has 0b1", |mask| {
            render(&two, mask, |it| draw_columns(it, &pipeline, 4.0))
        });
        let (framebuffer, other) = (Framebuffer::new(&pass, &[&two])?, passes(&[1]).build()?);
        let begin = PassBegin::new(&framebuffer, &CLEARS[..1]).render_pass(&other);
        invalid(run(|it| it.begin_render_pass_with(begin).end()), "not compatible");

        let most = base.device_info().properties_1_1().max_multiview_instance_index;
        let colors = [RenderingAttachment::load(&two).layout(Layout::GENERAL)];
        boundary(1, 2, "maxMultiviewInstanceIndex", |instances| {
            recorded(|it| {
                let mut pass = it.begin_rendering(Rendering::new(&colors).view_mask(3));
                draw_columns(&mut pass, &pipeline, 4.0);
                pass.draw(6, 1, 0, 0);
                pass.draw(6, instances, 0, most - 1);
            })
        });

        // Each subpass starts with nothing bound.
        let pipeline = by_view(&pass)?.build()?;
        let bound_before = run(|it| {
            it.bind_pipeline(&pipeline);
            it.begin_render_pass(&framebuffer, &CLEARS[..1]).draw(6, 1, 0, 0);
        });
        out_of_order(bound_before, "no graphics pipeline");
        Ok(())
    });
}

#[test]
fn views_and_their_stages_need_features() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let layering = |mask| by_view(dynamic(mask))?.shader(shader!("layer.geom")).build();
        let base = headless();
        mismatched(layering(1), "gl_Layer");
        drop(base);

        let without = builder().without_feature(Feature::MultiviewGeometryShader);
        let base = without.without_feature(Feature::MultiviewTessellationShader).start_headless([4, 4])?;
        layering(0)?;
        unsupported(layering(1), "MultiviewGeometryShader");
        let patches = by_view(dynamic(1))?.shader(shader!("patch.tesc")).shader(shader!("patch.tese")).patches(3);
        unsupported(patches.build(), "MultiviewTessellationShader");
        drop(base);

        let _base = builder().without_feature(Feature::Multiview).start_headless([4, 4])?;
        unsupported(passes(&[1]).build(), "Multiview");
        unsupported(render(&layered(1)?, 1, |_| {}), "Multiview");
        Ok(())
    });
}

#[test]
fn a_query_takes_an_index_for_each_view() {
    on(Lab::all_drivers(), |base| {
        let (view, pipeline) = (layered(3)?, by_view(dynamic(0b101))?.build()?);
        let (samples, times) =
            (QueryPool::new(QueryKind::PreciseOcclusion, 3)?, QueryPool::new(QueryKind::Timestamp, 3)?);
        let count = |index| {
            render(&view, 0b101, |it| {
                it.begin_query(&samples, index);
                draw_columns(it, &pipeline, 2.0);
                it.end_query(&samples, index);
            })
        };
        let time = |index| render(&view, 0b101, |it| it.write_timestamp(Stage::BOTTOM_OF_PIPE, &times, index));
        for (pool, write) in [(&samples, &count as &dyn Fn(u32) -> Result<()>), (&times, &time)] {
            run(|it| it.reset_query_pool(pool, ..2))?;
            out_of_order(write(1), "query 2 of");
            run(|it| it.reset_query_pool(pool, ..))?;
            boundary(1, 2, "the 2 views take a query each", write);
        }
        // Lavapipe 22 never makes the further indices available.
        let is_old_lavapipe =
            base.device_info().name().contains("llvmpipe") && base.device_info().api_version() < API_VERSION_1_4;
        assert_eq!(samples.wait_results(1..if is_old_lavapipe { 2 } else { 3 })?.iter().sum::<u64>(), 16);

        let colors = [RenderingAttachment::load(&view).layout(Layout::GENERAL)];
        let spanning = run(|it| {
            it.begin_query(&samples, 0);
            it.begin_rendering(Rendering::new(&colors).view_mask(1)).end();
        });
        out_of_order(spanning, "cannot span");
        Ok(())
    });
}

/// Runs a pass of the views 0 and 2 while one layer is in a layout, with a write that nothing has waited for.
fn with_odd_layer(layer: u32, layout: Layout, is_dynamic: bool) -> Result<String> {
    let (view, written) = (layered(4)?, Access::TRANSFER_WRITE.with_layout(layout));
    let (image, framebuffer) = (view.image(), Framebuffer::new(&passes(&[0b101]).build()?, &[&view])?);
    let range = vk::ImageSubresourceRange { base_array_layer: layer, layer_count: 1, ..image.subresource_range() };
    let colors = [RenderingAttachment::clear(&view, CLEARS[0]).layout(Layout::GENERAL)];
    run(|it| {
        it.pipeline_barrier(&[Barrier::image(image, Access::ANY, written).layers(layer..layer + 1)]);
        it.clear_image_range(
            if layout == Layout::GENERAL { any(image) } else { image.into() },
            Clear::Color(RED),
            range,
        );
        match is_dynamic {
            true => it.begin_rendering(Rendering::new(&colors).view_mask(0b101)).end(),
            false => it.begin_render_pass(&framebuffer, &CLEARS[..1]).end(),
        }
        it.pipeline_barrier(&[Barrier::image(image, written, Access::ANY).layers(layer..layer + 1)]);
    })?;
    first_rows(&view)
}

#[test]
fn only_the_layers_of_the_mask_are_used_but_all_must_be_in_the_layout() {
    on(Lab::new(), |_| {
        let assert_refused = |layer, layout, is_dynamic| {
            refused(
                with_odd_layer(layer, layout, is_dynamic),
                ErrorKind::Synchronization,
                &format!("layer {layer} of"),
            );
        };
        for is_dynamic in [false, true] {
            assert_eq!(with_odd_layer(1, Layout::GENERAL, is_dynamic)?, ".... rrrr .... wwww");
            (0..4).for_each(|layer| assert_refused(layer, Layout::TRANSFER_DST_OPTIMAL, is_dynamic));
        }
        // The render pass has a dependency that waits for the write.
        [0, 2].into_iter().for_each(|layer| assert_refused(layer, Layout::GENERAL, true));
        Ok(())
    });
}

#[test]
fn a_barrier_that_the_first_draw_lacks_goes_ahead_of_the_pass_and_its_binds() {
    Lab::new().run(|| {
        let base = builder().strict_barriers(false).start_headless([4, 4])?;
        let (pass, view) = (passes(&[0b11]).build()?, layered(2)?);
        let (framebuffer, layout) =
            (Framebuffer::new(&pass, &[&view])?, PipelineLayout::new(&[], &[(Shaders::FRAGMENT, 0..16)])?);
        let pipeline =
            painting(Pipeline::graphics(&layout, &pass)).dynamic(vk::DynamicState::BLEND_CONSTANTS).build()?;
        let (vertices, indices) = (buffer_of(&[[0.0_f32; 4]; 6]), buffer_of(&[0_u32, 1, 2, 3, 4, 5]));
        let mut commands = CommandPool::new(base.base().queue_family_graphics())?.allocate()?;

        // What a failed recording has held back is gone.
        let mut it = commands.begin()?;
        let mut failing = it.begin_render_pass(&framebuffer, &CLEARS[..1]);
        failing.bind_vertex_buffer(0, &buffer_of(&[0_u32]));
        failing.draw(3, 1, 0, 0);
        failing.end();
        out_of_order(it.end(), "no graphics pipeline");

        let (mut it, before) = (commands.begin()?, Barrier::warning_count());
        it.copy_buffer(&buffer_of(&columns(0.0, 3.0, 0.5)), &vertices);
        let mut pass = it.begin_render_pass(&framebuffer, &CLEARS[..1]);
        pass.bind_pipeline(&pipeline);
        pass.bind_vertex_buffer(0, &vertices);
        pass.bind_index_buffer(&indices, vk::IndexType::UINT32);
        pass.set_blend_constants(&RED);
        pass.set_scissor(rect(1, 0, 3, 4));
        for color in [RED, GREEN] {
            pass.push_constants(&layout, Shaders::FRAGMENT, 0, &color);
        }
        pass.draw_indexed(6, 1, 0, 0, 0);
        pass.push_constants(&layout, Shaders::FRAGMENT, 0, &RED);
        pass.set_scissor(rect(0, 0, 1, 4));
        pass.draw_indexed(6, 1, 0, 0, 0);
        pass.end();
        it.end()?;
        assert_eq!(Barrier::warning_count() - before, 1);
        start(&commands)?.wait()?;
        assert_eq!(first_rows(&view)?, "rgg.");
        Ok(())
    });
}

#[test]
fn descriptors_are_pushed_after_the_start_of_the_pass_and_a_barrier_that_goes_ahead() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _base = builder().strict_barriers(false).require_feature(Feature::PushDescriptor).start_headless([4, 4])?;
        let pass = RenderPass::builder().subpass(Subpass::new().view_mask(0b11)).build()?;
        let pushed = DescriptorSetLayout::for_push(&[Binding::new(0, Kind::STORAGE_BUFFER, Shaders::FRAGMENT)])?;
        let pipeline = Pipeline::graphics(&PipelineLayout::new(&[&pushed], &[])?, &pass).vertex_input(positions());
        let pipeline = pipeline.shader(shader!("mesh.vert")).shader(shader!("count.frag")).build()?;
        let (framebuffer, counts) = (Framebuffer::without_attachments(&pass, [4, 4], 1)?, buffer_of(&[0_u32; 16]));
        let (replaced, before) = (buffer_of(&[0_u32; 16]), Barrier::warning_count());
        run(|it| {
            it.fill_buffer(&counts, 5);
            let mut pass = it.begin_render_pass(&framebuffer, &[]);
            pass.push_descriptors(&pipeline, 0, &[&replaced, &counts].map(|each| DescriptorWrite::buffer(0, each)));
            drop(replaced);
            draw_columns(&mut pass, &pipeline, 4.0);
        })?;
        assert_eq!((counts.read::<u32>(..)?, Barrier::warning_count() - before), (vec![7; 16], 1));
        Ok(())
    });
}

#[test]
fn each_view_is_loaded_by_its_own_first_subpass() {
    on(Lab::new().only(Driver::Lavapipe25), |_| {
        let (pass, view) = (passes(&[0b001, 0b101]).build()?, layered(3)?);
        let (framebuffer, first) = (Framebuffer::new(&pass, &[&view])?, by_view(&pass)?.build()?);
        let second = by_view(pass.subpass(1))?.build()?;
        run(|it| {
            let mut pass = it.begin_render_pass(&framebuffer, &CLEARS[..1]);
            draw_columns(&mut pass, &first, 3.0);
            pass.next_subpass();
            draw_columns(&mut pass, &second, 1.0);
        })?;
        assert_eq!(first_rows(&view)?, "rrr. wwww y...");
        Ok(())
    });
}

#[test]
fn a_view_reads_its_own_layer_after_a_view_local_dependency() {
    on(Lab::all_drivers(), |_| {
        let relay = |offset| {
            let (middle, output, drawn) = (layered(3)?, layered(3)?, Access::COLOR_ATTACHMENT);
            let pass = RenderPass::builder()
                .attachment(Attachment::new(RGBA, Layout::GENERAL).initial_layout(Layout::GENERAL))
                .attachment(Attachment::new(RGBA, Layout::GENERAL).initial_layout(Layout::GENERAL))
                .subpass(Subpass::new().color(0).view_mask(0b11))
                .subpass(Subpass::new().input(0).color(1).view_mask(0b11))
                .dependency(Dependency::new(0, 1, drawn, Access::INPUT_ATTACHMENT.and(drawn)).view_local(offset))
                .dependency(Dependency::new(1, EXTERNAL, Access::INPUT_ATTACHMENT.and(drawn), Access::ANY))
                .build()?;
            let set = set_of(&[Binding::new(0, Kind::INPUT_ATTACHMENT, Shaders::FRAGMENT)])?;
            set.write(0, Descriptor::image(&middle))?;
            let invert = Pipeline::graphics(&PipelineLayout::new(&[set.layout()], &[])?, pass.subpass(1));
            let invert = invert.shader(shader!("mesh.vert")).shader(shader!("invert.frag")).vertex_input(positions());
            let (first, invert) = (by_view(&pass)?.build()?, invert.build()?);
            let framebuffer = Framebuffer::new(&pass, &[&middle, &output])?;
            run(|it| {
                let mut pass = it.begin_render_pass(&framebuffer, &[CLEARS[0]; 2]);
                draw_columns(&mut pass, &first, 2.0);
                pass.next_subpass();
                pass.bind_descriptor_set(&invert, 0, &set);
                draw_columns(&mut pass, &invert, 3.0);
            })?;
            first_rows(&output)
        };
        assert_eq!(relay(0)?, "ccw. mmw. wwww");
        refused(relay(1), ErrorKind::Synchronization, "Dependency::new(0, 1");
        Ok(())
    });
}
