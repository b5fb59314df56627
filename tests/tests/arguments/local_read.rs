//! Input attachments, mappings and barriers inside dynamic rendering.

use vk::ATTACHMENT_UNUSED as UNUSED;

use crate::canvas::*;
use crate::multiview::{by_view, draw_columns, first_rows, layered};
use crate::support::*;

const LOCAL: Layout = Layout::RENDERING_LOCAL_READ_KHR;
const WRITTEN: Access = Access::COLOR_ATTACHMENT;
const READ: Access = Access::INPUT_ATTACHMENT;

fn with_local_read(is_strict: bool, body: impl FnOnce(&GraphicsBase) -> Result<()>) {
    Lab::new().only(Driver::Lavapipe25).chaos("spoil").run(|| {
        let options = builder().strict_barriers(is_strict).require_feature(Feature::DynamicRenderingLocalRead);
        body(options.start_headless([4, 4])?.base())
    });
}

fn target() -> PassTarget {
    PassTarget::dynamic(&[RGBA; 2], None, Samples::TYPE_1)
}

fn reading(set: &DescriptorSet, target: PassTarget, fragment: ShaderModule) -> Result<GraphicsPipelineBuilder> {
    let pipeline = Pipeline::graphics(&PipelineLayout::new(&[set.layout()], &[])?, target);
    Ok(pipeline.shader(shader!("mesh.vert")).shader(fragment).vertex_input(positions()))
}

fn input(view: &ImageView, layout: Layout) -> Result<DescriptorSet> {
    let set = set_of(&[Binding::new(0, Kind::INPUT_ATTACHMENT, Shaders::FRAGMENT)])?;
    set.write(0, Descriptor::image(view).layout(layout))?;
    Ok(set)
}

/// Two attachments. `paint` draws to the second, which `invert` reads as input 0 to draw to the first.
struct Relay {
    output: ImageView,
    middle: ImageView,
    mask: u32,
    set: DescriptorSet,
    target: PassTarget,
    paint: Pipeline,
    invert: Pipeline,
}

impl Relay {
    fn new(mask: u32) -> Result<Self> {
        let layers = if mask == 0 { 1 } else { 3 };
        let (output, middle) = (layered(layers)?, layered(layers)?);
        let (set, target) =
            (input(&middle, LOCAL)?, target().view_mask(mask).input_attachment_indices(&[UNUSED, 0], None, None));
        let paint = by_view(target.clone().attachment_locations(&[UNUSED, 0]))?.build()?;
        let invert =
            reading(&set, target.clone().attachment_locations(&[0, UNUSED]), shader!("invert.frag"))?.build()?;
        Ok(Self { output, middle, mask, set, target, paint, invert })
    }

    /// `p` paints the left half, `i` inverts three columns, `c` clears the second attachment to green, `|` is a barrier
    /// from writes to reads, and `<` one from reads to writes.
    fn record(&self, it: &mut Recording<'_, impl scope::Drawing>, step: char) {
        match step {
            'p' => draw_columns(it, &self.paint, 2.0),
            'i' => {
                it.bind_descriptor_set(&self.invert, 0, &self.set);
                draw_columns(it, &self.invert, 3.0);
            }
            'c' => it.clear_color_attachment(1, Clear::Color(GREEN), rect(0, 0, 4, 4)),
            '|' => it.pipeline_barrier_by_region(&[Barrier::memory(WRITTEN, READ)]),
            _ => it.pipeline_barrier_by_region(&[Barrier::memory(READ, WRITTEN)]),
        }
    }

    fn pass(&self, is_secondary: bool, record: impl FnOnce(&mut Pass<'_>)) -> Result<String> {
        let colors = [
            RenderingAttachment::clear(&self.output, CLEARS[0]).layout(Layout::GENERAL),
            RenderingAttachment::clear(&self.middle, CLEARS[0]).layout(LOCAL).discard(),
        ];
        let rendering = Rendering::new(&colors).view_mask(self.mask);
        run(|it| {
            it.pipeline_barrier(&[Barrier::image(self.middle.image(), Access::NONE, Access::COLOR_LOCAL_READ)]);
            record(&mut it.begin_rendering(if is_secondary { rendering.secondary() } else { rendering }));
        })?;
        first_rows(&self.output)
    }

    fn run(&self, steps: &str, is_secondary: bool) -> Result<String> {
        let pool = CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?;
        self.pass(is_secondary, |pass| {
            pass.set_rendering_input_attachment_indices(&[UNUSED, 0], None, None);
            for step in steps.chars() {
                let locations = if step == 'i' { [0, UNUSED] } else { [UNUSED, 0] };
                pass.set_rendering_attachment_locations(&locations);
                if !is_secondary {
                    self.record(pass, step);
                    continue;
                }
                let (mut commands, target) = (pool.allocate_secondary().unwrap(), self.target.clone());
                let mut it = commands
                    .begin_in_pass(CommandUsage::OneTime, target.attachment_locations(&locations), [4, 4])
                    .unwrap();
                self.record(&mut it, step);
                it.end().unwrap();
                pass.execute_commands(&[&commands]);
            }
        })
    }
}

const RIGHT: [(&str, &str); 6] =
    [("i", "www."), ("p|i", "ccw."), ("pp|ii", "ccw."), ("c|i", "mmm."), ("i<p|i", "ccw."), ("p|i<cp|i", "ccm.")];
/// Each lacks one barrier, from these accesses to those.
const WRONG: [(&str, &str, &str); 6] = [
    ("pi", "ccw.", "COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT"),
    ("|pi", "ccw.", "COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT"),
    ("p|ci", "mmm.", "COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT"),
    ("c|pi", "ccm.", "COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT"),
    ("p<i", "ccw.", "COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT"),
    ("p|ip", "ccw.", "INPUT_ATTACHMENT, Access::COLOR_ATTACHMENT"),
];

#[test]
fn a_draw_reads_what_the_pass_drew_before_a_barrier() {
    with_local_read(true, |_| {
        let relay = Relay::new(0)?;
        for is_secondary in [false, true] {
            for (steps, picture) in RIGHT {
                assert_eq!(relay.run(steps, is_secondary)?, picture, "{steps}");
            }
            for (steps, _, sides) in WRONG {
                let remedy = format!("pass.pipeline_barrier_by_region(&[Barrier::memory(Access::{sides})])");
                refused(relay.run(steps, is_secondary), ErrorKind::Synchronization, &remedy);
            }
            refused(relay.run("|pi", is_secondary), ErrorKind::Synchronization, "with no barrier between them");
            refused(relay.run("p<i", is_secondary), ErrorKind::Synchronization, "between them covers both");
        }
        // Its contents went at the end of the pass, and no sooner.
        let colors = [RenderingAttachment::load(&relay.middle).layout(LOCAL)];
        refused(run(|it| it.begin_rendering(Rendering::new(&colors)).end()), ErrorKind::Synchronization, "undefined");
        assert_eq!(Relay::new(0b10)?.run("p|i", false)?, "wwww mmw. wwww");
        let masked = Relay::new(0b10)?;
        let colors = [RenderingAttachment::clear(&masked.output, CLEARS[0]).layout(Layout::GENERAL)];
        run(|it| {
            it.pipeline_barrier(&[Barrier::image(masked.output.image(), Access::NONE, Access::ANY)]);
            it.begin_rendering(Rendering::new(&colors).view_mask(0b10)).end();
        })?;
        refused(first_rows(&masked.output), ErrorKind::Synchronization, "only the layers in its `view_mask`");
        Ok(())
    });
}

#[test]
fn a_real_driver_takes_the_same_commands() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let _base = builder().require_feature(Feature::DynamicRenderingLocalRead).start_headless([4, 4])?;
        let relay = Relay::new(0)?;
        for is_secondary in [false, true] {
            relay.run("p|i<cp|i", is_secondary)?;
            refused(relay.run("pi", is_secondary), ErrorKind::Synchronization, "pipeline_barrier_by_region");
        }
        Ok(())
    });
}

#[test]
fn each_view_reads_its_own_layer() {
    // Rule 07893 demands a view-local barrier, which the layer refuses by 01186, as if it were outside a pass.
    Lab::new().only(Driver::Lavapipe25).without_layer().run(|| {
        let _base = builder().require_feature(Feature::DynamicRenderingLocalRead).start_headless([4, 4])?;
        let views = Relay::new(0b11)?;
        assert_eq!(views.run("p|i", false)?, "ccw. mmw. wwww");
        refused(views.run("pi", false), ErrorKind::Synchronization, "layers 0..2 of");
        Ok(())
    });
}

#[test]
fn a_missing_barrier_is_added_inside_the_pass() {
    with_local_read(false, |_| {
        let relay = Relay::new(0)?;
        for (steps, picture, _) in WRONG {
            let before = Barrier::warning_count();
            assert_eq!(
                (relay.run(steps, false)?, Barrier::warning_count() - before),
                (picture.to_owned(), 1),
                "{steps}"
            );
        }
        Ok(())
    });
}

#[test]
fn a_mapping_leaves_room_for_a_barrier_ahead_of_the_pass() {
    with_local_read(false, |_| {
        let (relay, vertices) = (Relay::new(0)?, buffer_of(&[[0.0_f32; 4]; 6]));
        let colors = [&relay.output, &relay.middle]
            .map(|view| RenderingAttachment::clear(view, CLEARS[0]).layout(Layout::GENERAL));
        let before = Barrier::warning_count();
        run(|it| {
            it.copy_buffer(&buffer_of(&columns(0.0, 2.0, 0.5)), &vertices);
            let mut pass = it.begin_rendering(Rendering::new(&colors));
            pass.set_rendering_input_attachment_indices(&[UNUSED, 0], None, None);
            pass.set_rendering_attachment_locations(&[UNUSED, 0]);
            pass.bind_pipeline(&relay.paint);
            pass.bind_vertex_buffer(0, &vertices);
            pass.draw(6, 1, 0, 0);
        })?;
        assert_eq!((first_rows(&relay.middle)?, Barrier::warning_count() - before), ("rr..".to_owned(), 1));
        Ok(())
    });
}

#[test]
fn a_pushed_input_attachment_is_checked_at_each_push() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let options = builder().require_feature(Feature::DynamicRenderingLocalRead);
        let _base = options.require_feature(Feature::PushDescriptor).start_headless([4, 4])?;
        let (relay, other) = (Relay::new(0)?, layered(1)?);
        let pushed = DescriptorSetLayout::for_push(&[Binding::new(0, Kind::INPUT_ATTACHMENT, Shaders::FRAGMENT)])?;
        let target = relay.target.clone().attachment_locations(&[0, UNUSED]);
        let invert = Pipeline::graphics(&PipelineLayout::new(&[&pushed], &[])?, target).vertex_input(positions());
        let invert = invert.shader(shader!("mesh.vert")).shader(shader!("invert.frag")).build()?;
        let draw = |steps: &str, last: &ImageView| {
            relay.pass(false, |pass| {
                pass.set_rendering_input_attachment_indices(&[UNUSED, 0], None, None);
                pass.set_rendering_attachment_locations(&[UNUSED, 0]);
                steps.chars().for_each(|step| relay.record(pass, step));
                pass.set_rendering_attachment_locations(&[0, UNUSED]);
                pass.push_descriptors(&invert, 0, &[DescriptorWrite::image(0, &relay.middle).layout(LOCAL)]);
                draw_columns(pass, &invert, 3.0);
                pass.draw(6, 1, 0, 0);
                pass.push_descriptors(&invert, 0, &[DescriptorWrite::image(0, last).layout(LOCAL)]);
                pass.draw(6, 1, 0, 0);
            })
        };
        assert_eq!(draw("p|", &relay.middle)?, "ccw.");
        refused(draw("p", &relay.middle), ErrorKind::Synchronization, "pipeline_barrier_by_region");
        invalid(draw("p|", &other), "not the image at attachment 1");
        Ok(())
    });
}

#[test]
fn a_draw_may_read_and_write_one_attachment_and_a_barrier_ends_with_its_pass() {
    with_local_read(true, |base| {
        let view = layered(1)?;
        let (set, target) = (input(&view, Layout::GENERAL)?, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1));
        let invert = reading(&set, target.clone(), shader!("invert.frag"))?.build()?;
        let colors = [RenderingAttachment::clear(&view, Clear::Color(RED)).layout(Layout::GENERAL)];
        let both =
            Barrier::image(view.image(), WRITTEN.with_layout(Layout::GENERAL), READ.with_layout(Layout::GENERAL));
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate_secondary()?;
        for (barriers, is_right) in [(&[both, Barrier::memory(READ, WRITTEN)][..], true), (&[], false)] {
            let mut it = commands.begin_in_pass(CommandUsage::Reusable, target.clone(), [4, 4])?;
            it.bind_descriptor_set(&invert, 0, &set);
            draw_columns(&mut it, &invert, 3.0);
            it.pipeline_barrier_by_region(barriers);
            it.draw(3, 1, 0, 0);
            it.end()?;
            let executed =
                run(|it| it.begin_rendering(Rendering::new(&colors).secondary()).execute_commands(&[&commands]));
            let inline = run(|it| {
                let mut pass = it.begin_rendering(Rendering::new(&colors));
                pass.bind_descriptor_set(&invert, 0, &set);
                draw_columns(&mut pass, &invert, 3.0);
                pass.pipeline_barrier_by_region(barriers);
                pass.draw(6, 1, 0, 0);
            });
            if is_right {
                executed.and(inline)?;
                assert_eq!(letters(&view)?, "rrrr");
            } else {
                refused(executed, ErrorKind::Synchronization, "pipeline_barrier_by_region");
                refused(inline, ErrorKind::Synchronization, "pipeline_barrier_by_region");
            }
        }

        let twice = run(|it| {
            let mut pass = it.begin_rendering(Rendering::new(&colors));
            pass.pipeline_barrier_by_region(&[Barrier::memory(WRITTEN, WRITTEN)]);
            pass.end();
            it.begin_rendering(Rendering::new(&colors)).end();
        });
        refused(twice, ErrorKind::Synchronization, "before the pass");
        Ok(())
    });
}

/// `near.frag` with no index, which the compiler cannot leave out.
fn without_index() -> Result<ShaderModule> {
    let mut words: Vec<u32> = bytemuck::pod_collect_to_vec(include_bytes!("../../../shaders/tests/near.frag.spv"));
    let at = words.windows(4).position(|words| matches!(words, [0x4_0047, _, 43, 1])).unwrap();
    words.drain(at..at + 4);
    // SAFETY: valid SPIR-V stays so without this decoration.
    ShaderModule::new(&unsafe { Spirv::from_bytes(bytemuck::cast_slice(&words)) }?)
}

#[test]
fn depth_is_read_by_an_index_or_with_none() {
    with_local_read(true, |_| {
        let (color, depth) = (layered(1)?, attachment(DEPTH_STENCIL, Samples::TYPE_1)?);
        let aspect = |aspect| input(&ImageView::builder(depth.image()).aspects(aspect).build()?, LOCAL);
        let (set, plain) = (aspect(Aspect::DEPTH)?, PassTarget::dynamic(&[RGBA], Some(DEPTH_STENCIL), Samples::TYPE_1));
        let draw = |indices: [Option<u32>; 2], fragment: ShaderModule, has_barrier: bool| {
            let target = plain.clone().input_attachment_indices(&[0], indices[0], indices[1]);
            let fill = by_view(target.clone())?.depth_test(vk::CompareOp::LESS).build()?;
            let show = reading(&set, target, fragment)?.build()?;
            let colors = [RenderingAttachment::clear(&color, CLEARS[0]).layout(Layout::GENERAL)];
            let tested = RenderingAttachment::clear(&depth, Clear::FAR).layout(LOCAL);
            run(|it| {
                it.pipeline_barrier(&[Barrier::image(depth.image(), Access::NONE, Access::DEPTH_STENCIL_LOCAL_READ)]);
                let mut pass = it.begin_rendering(Rendering::new(&colors).depth_stencil(tested));
                pass.set_rendering_input_attachment_indices(&[0], indices[0], indices[1]);
                draw_columns(&mut pass, &fill, 1.0);
                if has_barrier {
                    pass.pipeline_barrier_by_region(&[Barrier::memory(Access::DEPTH_STENCIL_ATTACHMENT, READ)]);
                }
                pass.bind_descriptor_set(&show, 0, &set);
                draw_columns(&mut pass, &show, 4.0);
            })?;
            letters(&color)
        };
        let (indexed, bare) = (shader!("near.frag"), without_index()?);
        assert_eq!([draw([Some(1), None], indexed.clone(), true)?, draw([None; 2], bare.clone(), true)?], ["g..."; 2]);
        refused(draw([None; 2], bare.clone(), false), ErrorKind::Synchronization, "Access::DEPTH_STENCIL_ATTACHMENT");
        invalid(draw([None, Some(1)], indexed.clone(), true), "stands for STENCIL");
        mismatched(draw([None; 2], indexed, true), "no attachment of the target has that index");
        mismatched(draw([Some(UNUSED); 2], bare.clone(), true), "with no index");
        mismatched(
            reading(&set, Canvas::new()?.framebuffer.render_pass().into(), bare)?.build(),
            "no index in a subpass",
        );
        Ok(())
    });
}

#[test]
fn mappings_layouts_and_barriers_are_checked() {
    with_local_read(true, |base| {
        let (relay, limits) = (Relay::new(0)?, base.limits());
        let (colors, inputs) = (limits.max_color_attachments, limits.max_per_stage_descriptor_input_attachments);
        for (last, bad, words) in [
            (&[1, 0][..], &[0][..], "has 1 values"),
            (&[UNUSED; 2], &[1; 2], "two colour attachments"),
            (&[0, colors - 1], &[0, colors], "maxColorAttachments"),
        ] {
            boundary(last, bad, words, |list| relay.pass(false, |it| it.set_rendering_attachment_locations(list)));
            boundary(last, bad, words, |list| by_view(target().attachment_locations(list))?.build());
        }
        for (last, bad, words) in [
            ((&[1, 0][..], None), (&[0, 1, 2][..], None), "has 3 values"),
            ((&[UNUSED; 2], Some(UNUSED)), (&[1; 2], None), "two colour attachments"),
            ((&[0, inputs - 1], None), (&[0, inputs], None), "InputAttachments"),
            ((&[0, 1], Some(inputs - 1)), (&[0, 1], Some(inputs)), "InputAttachments"),
            ((&[0, 1], Some(2)), (&[0, 1], Some(1)), "index 1 too"),
        ] {
            boundary(last, bad, words, |(list, index)| {
                relay.pass(false, |it| it.set_rendering_input_attachment_indices(list, None, index))
            });
        }

        // The identity is the default, and each pass starts with that.
        let plain = by_view(target())?.build()?;
        boundary([0, 1], [1, 0], "locations [0, 1], but this one has [1, 0]", |locations| {
            relay.pass(false, |it| {
                it.set_rendering_attachment_locations(&[1, 0]);
                it.set_rendering_attachment_locations(&locations);
                it.set_rendering_input_attachment_indices(&[0, 1], None, None);
                draw_columns(it, &plain, 4.0);
            })
        });
        invalid(relay.pass(false, |it| relay.record(it, 'p')), "`PassTarget::attachment_locations`");
        let unindexed = relay.pass(false, |it| {
            it.set_rendering_attachment_locations(&[UNUSED, 0]);
            relay.record(it, 'p');
        });
        invalid(unindexed, "input indices [ATTACHMENT_UNUSED, 0], but this one has [0, 1]");
        let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate_secondary()?;
        commands.begin_in_pass(CommandUsage::Reusable, relay.target.clone(), [4, 4])?.end()?;
        invalid(relay.pass(true, |it| it.execute_commands(&[&commands])), "mapping of attachments");
        let unmapped = relay.pass(false, |it| {
            it.set_rendering_attachment_locations(&[0, UNUSED]);
            relay.record(it, 'c');
        });
        out_of_order(unmapped, "has no location");
        let integers = PassTarget::dynamic(&[Format::R8G8B8A8_UINT, RGBA], None, Samples::TYPE_1);
        by_view(integers.clone().attachment_locations(&[UNUSED, 0]))?.build()?;
        mismatched(by_view(integers)?.build(), "R8G8B8A8_UINT");

        let with_input = |set| Relay { set, ..Relay::new(0).unwrap() }.run("i", false);
        invalid(with_input(input(&relay.middle, LOCAL)?), "not the image at attachment 1 of the pass");
        let mut swapped = Relay::new(0)?;
        swapped.set = input(&swapped.output, Layout::GENERAL)?;
        invalid(swapped.run("i", false), "`input_attachment_index` that stands for attachment 0");
        relay.set.write(0, Descriptor::image(&relay.middle))?;
        refused(relay.run("i", false), ErrorKind::Synchronization, "both `RENDERING_LOCAL_READ_KHR`");
        let no_input = ImageView::new(&Image::new(RGBA, [4, 4], ImageUsage::COLOR_ATTACHMENT)?)?;
        invalid(run(|it| it.transition(no_input.image(), Access::COLOR_LOCAL_READ)), "INPUT_ATTACHMENT");
        let colors = [RenderingAttachment::overwrite(&no_input).layout(LOCAL)];
        invalid(run(|it| it.begin_rendering(Rendering::new(&colors)).end()), "INPUT_ATTACHMENT");

        let (image, local) = (relay.middle.image(), Access::COLOR_LOCAL_READ);
        for (bad, words) in [
            (Barrier::memory(Access::VERTEX_SAMPLED, READ), "VERTEX_SHADER"),
            (Barrier::memory(WRITTEN, Access::ANY), "ALL_COMMANDS"),
            (Barrier::memory(Access::new(Stage::FRAGMENT_SHADER, WRITTEN.flags()), READ), "cannot make"),
            (Barrier::image(image, WRITTEN, READ), "changes a layout"),
            (Barrier::image(image, local, local).release(0, 0), "or an owner"),
        ] {
            boundary(Barrier::image(image, local, local), bad, words, |barrier| {
                relay.pass(false, |it| it.pipeline_barrier_by_region(&[barrier]))
            });
        }
        let canvas = Canvas::new()?;
        out_of_order(canvas.pass(|it| relay.record(it, '|')), "this is a render pass");
        out_of_order(canvas.pass(|it| it.set_rendering_attachment_locations(&[0])), "this is a render pass");
        let mut it = commands.begin_in_pass(CommandUsage::Reusable, canvas.framebuffer.render_pass(), [4, 4])?;
        relay.record(&mut it, '|');
        out_of_order(it.end(), "this is a render pass");
        Ok(())
    });
}

#[test]
fn all_of_it_needs_the_feature() {
    on(Lab::new().only(Driver::Lavapipe25), |_| {
        let (view, feature) = (layered(1)?, "DynamicRenderingLocalRead");
        let inside = |layout, record: &dyn Fn(&mut Pass<'_>)| {
            run(|it| {
                record(&mut it.begin_rendering(Rendering::new(&[RenderingAttachment::load(&view).layout(layout)])))
            })
        };
        unsupported(inside(LOCAL, &|_| {}), feature);
        unsupported(inside(Layout::GENERAL, &|it| it.pipeline_barrier_by_region(&[])), feature);
        unsupported(inside(Layout::GENERAL, &|it| it.set_rendering_attachment_locations(&[0])), feature);
        unsupported(run(|it| it.transition(view.image(), Access::COLOR_LOCAL_READ)), feature);
        unsupported(input(&view, LOCAL), feature);
        unsupported(by_view(target().attachment_locations(&[1, 0]))?.build(), feature);
        unsupported(
            RenderPass::builder().attachment(Attachment::new(RGBA, LOCAL)).subpass(Subpass::new()).build(),
            feature,
        );
        mismatched(reading(&input(&view, Layout::GENERAL)?, target(), shader!("invert.frag"))?.build(), feature);
        Ok(())
    });
}
