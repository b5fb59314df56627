//! Passes whose shaders write only storage.

use crate::canvas::*;
use crate::multiview::draw_columns;
use crate::support::*;

fn counting(set: &DescriptorSet, target: impl Into<PassTarget>) -> Result<Pipeline> {
    let pipeline = Pipeline::graphics(&PipelineLayout::new(&[set.layout()], &[])?, target);
    pipeline.shader(shader!("mesh.vert")).shader(shader!("count.frag")).vertex_input(positions()).build()
}

fn counter() -> Result<(DescriptorSet, Buffer)> {
    let (set, counts) = (set_of(&[Binding::new(0, Kind::STORAGE_BUFFER, Shaders::FRAGMENT)])?, buffer_of(&[0_u32; 16]));
    set.write(0, Descriptor::buffer(&counts))?;
    Ok((set, counts))
}

fn bare(subpass: Subpass) -> Result<RenderPass> {
    RenderPass::builder().subpass(subpass).build()
}

#[test]
fn fragments_are_shaded_with_no_attachment() {
    on(Lab::all_drivers().chaos("spoil"), |base| {
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate_secondary()?;
        for (mask, samples) in [(0, Samples::TYPE_1), (0b11, Samples::TYPE_1), (0, Samples::TYPE_4)] {
            let ((set, counts), pass) = (counter()?, bare(Subpass::new().view_mask(mask).samples(samples))?);
            let target = PassTarget::dynamic(&[], None, samples).view_mask(mask);
            let (in_subpass, in_rendering) = (counting(&set, &pass)?, counting(&set, target.clone())?);
            let framebuffer = Framebuffer::without_attachments(&pass, [4, 4], 1)?;
            let rendering = Rendering::without_attachments([4, 4], 1, samples).view_mask(mask);
            let mut it = commands.begin_in_pass(CommandUsage::Reusable, target, [4, 4])?;
            it.bind_descriptor_set(&in_rendering, 0, &set);
            draw_columns(&mut it, &in_rendering, 3.0);
            it.end()?;

            let all_three = |has_barrier: bool| {
                run(|it| {
                    let mut pass = it.begin_render_pass(&framebuffer, &[]);
                    pass.bind_descriptor_set(&in_subpass, 0, &set);
                    draw_columns(&mut pass, &in_subpass, 1.0);
                    pass.end();
                    has_barrier.then(|| settle(it));
                    let mut pass = it.begin_rendering(rendering);
                    pass.bind_descriptor_set(&in_rendering, 0, &set);
                    draw_columns(&mut pass, &in_rendering, 2.0);
                    pass.end();
                    settle(it);
                    it.begin_rendering(rendering.secondary()).execute_commands(&[&commands]);
                })
            };
            refused(all_three(false), ErrorKind::Synchronization, "FRAGMENT_STORAGE");
            all_three(true)?;
            let counts = counts.read::<u32>(..)?;
            if samples == Samples::TYPE_1 {
                assert_eq!(counts, [3, 2, 1, 0].map(|count| count * mask.count_ones().max(1)).repeat(4));
            } else {
                // Both triangles cover some samples of the pixels on their common edge.
                assert!(
                    counts
                        .iter()
                        .zip([3, 2, 1, 0].repeat(4))
                        .all(|(&count, least)| count.clamp(least, 4 * least) == count)
                );
            }
        }
        Ok(())
    });
}

#[test]
fn the_size_and_the_samples_are_checked() {
    on(Lab::new(), |base| {
        let (pass, limits, one) = (bare(Subpass::new())?, base.limits(), Samples::TYPE_1);
        let [width, height, layers] =
            [limits.max_framebuffer_width, limits.max_framebuffer_height, limits.max_framebuffer_layers];
        let framebuffer = |[x, y, layers]: [u32; 3]| Framebuffer::without_attachments(&pass, [x, y], layers);
        let begin = |[x, y, layers]: [u32; 3]| {
            recorded(|it| it.begin_rendering(Rendering::without_attachments([x, y], layers, one)).end())
        };
        for (axis, most) in [width, height, layers].into_iter().enumerate() {
            let size = |length| std::array::from_fn(|each| if each == axis { length } else { 1 });
            boundary(size(most), size(most + 1), "maxFramebuffer", framebuffer);
            boundary(size(1), size(0), "at least 1", framebuffer);
            boundary(size(most), size(most + 1), ["render area", "maxFramebufferLayers"][axis / 2], begin);
            boundary(size(1), size(0), ["render area", "at least 1"][axis / 2], begin);
        }
        let views = bare(Subpass::new().view_mask(3))?;
        boundary(1, 2, "exactly 1 layer", |layers| Framebuffer::without_attachments(&views, [4, 4], layers));
        invalid(Framebuffer::new(&pass, &[]), "without_attachments");
        invalid(Framebuffer::without_attachments(Canvas::new()?.framebuffer.render_pass(), [4, 4], 1), "0 views");

        let (set, _) = counter()?;
        for bad in [Samples::TYPE_64, Samples::TYPE_1 | Samples::TYPE_4, Samples::empty()] {
            unsupported(bare(Subpass::new().samples(bad)), "sample counts");
            unsupported(counting(&set, PassTarget::dynamic(&[], None, bad)), "sample counts");
        }
        let with_color = RenderPass::builder().attachment(Attachment::new(RGBA, Layout::GENERAL));
        invalid(with_color.subpass(Subpass::new().color(0).samples(one)).build(), "both attachments and `samples`");
        Ok(())
    });
}

#[test]
fn without_a_variable_rate_all_bound_pipelines_have_the_samples_of_the_pass() {
    Lab::new().run(|| {
        let _base = builder().without_feature(Feature::VariableMultisampleRate).start_headless([4, 4])?;
        let ((set, _), canvas, pass) = (counter()?, Canvas::new()?, bare(Subpass::new())?);
        let framebuffer = Framebuffer::without_attachments(&pass, [4, 4], 1)?;
        let [one, four] = [Samples::TYPE_1, Samples::TYPE_4]
            .map(|samples| counting(&set, PassTarget::dynamic(&[], None, samples)).unwrap());
        for is_dynamic in [false, true] {
            boundary(&one, &four, "sample count 4", |last| {
                recorded(|it| {
                    let mut pass = match is_dynamic {
                        true => it.begin_rendering(Rendering::without_attachments([4, 4], 1, Samples::TYPE_1)),
                        false => it.begin_render_pass(&framebuffer, &[]),
                    };
                    [&one, &one, last].into_iter().for_each(|pipeline| pass.bind_pipeline(pipeline));
                    pass.end();
                    it.begin_render_pass(&canvas.framebuffer, &CLEARS).bind_pipeline(&four);
                })
            });
        }
        Ok(())
    });
}

#[test]
fn a_barrier_by_region_orders_storage_inside_the_pass_and_no_further() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let _base = builder().require_feature(Feature::DynamicRenderingLocalRead).start_headless([4, 4])?;
        let ((set, counts), stored) = (counter()?, Access::FRAGMENT_STORAGE);
        let pipeline = counting(&set, PassTarget::dynamic(&[], None, Samples::TYPE_1))?;
        // `d` is a draw and `|` a barrier, and each word is a pass.
        let passes = |words: &str| {
            run(|it| {
                for word in words.split(' ') {
                    let mut pass = it.begin_rendering(Rendering::without_attachments([4, 4], 1, Samples::TYPE_1));
                    pass.bind_descriptor_set(&pipeline, 0, &set);
                    word.chars().for_each(|step| match step {
                        'd' => draw_columns(&mut pass, &pipeline, 4.0),
                        _ => pass.pipeline_barrier_by_region(&[Barrier::buffer(&counts, stored, stored)]),
                    });
                }
            })
        };
        for wrong in ["dd", "d|dd", "d| d", "d |d"] {
            refused(passes(wrong), ErrorKind::Synchronization, "FRAGMENT_STORAGE");
        }
        passes("d|d|d")?;
        assert_eq!(counts.read::<u32>(..)?, [3; 16]);
        Ok(())
    });
}
