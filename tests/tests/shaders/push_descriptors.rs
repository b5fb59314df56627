//! Push descriptors: what they add up to, what they keep alive, and their barriers.

use crate::picker::*;

const ONLY: (&str, &str) = ("layout(binding = 1) uniform utexture2D only;", "texelFetch(only, ivec2(0), 0).r");

/// SwiftShader has no push descriptors.
#[track_caller]
fn with_pushes(body: impl Fn(&Control) -> Result<()>) {
    for driver in [Driver::Lavapipe, Driver::Lavapipe25] {
        Lab::new().only(driver).chaos("none").run(|| {
            let _guard = builder().require_feature(Feature::PushDescriptor).start_headless([4, 4])?;
            body(&Control::attach().unwrap())
        });
    }
}

#[test]
fn pushes_add_up_and_are_checked_like_sets() {
    with_pushes(|chaos| {
        let pipeline = storing(&DescriptorSetLayout::for_push(&[OUTPUT, TEXTURES])?, ONLY.0, ONLY.1)?;
        let [first, second] = [(); 2].map(|()| buffer(1, BufferUsage::STORAGE_BUFFER).unwrap());
        let (view, array) = (layered(4, 1)?, layered(0, 2)?);
        let (output, image) = (|it| DescriptorWrite::buffer(0, it), |it| DescriptorWrite::image(1, it));
        let dispatch = |it: &mut Recording<'_>, writes: &[DescriptorWrite<'_>]| {
            it.bind_pipeline(&pipeline);
            it.push_descriptors(&pipeline, 0, writes);
            it.dispatch(1, 1, 1);
        };
        let (views, doomed) = (chaos.report().live("ImageView"), layered(3, 1)?);
        let commands = recorded(CommandUsage::OneTime, |it| {
            dispatch(it, &[output(&first), DescriptorWrite::image(1, &doomed)]);
            drop(doomed);
            dispatch(it, &[output(&second)]);
        })?;
        chaos.hold();
        let fence = start(&commands)?;
        in_use(second.read::<u32>(..), "may still be writing");
        assert_eq!(chaos.report().live("ImageView"), views + 1);
        chaos.release();
        fence.wait()?;
        assert_eq!([first.read::<u32>(..)?, second.read(..)?], [[3], [3]]);
        assert_eq!(chaos.report().live("ImageView"), views);

        // More than go to the driver at once.
        let mut writes = vec![output(&first); 40];
        writes.push(image(&view));
        run(|it| dispatch(it, &writes))?;
        assert_eq!(first.read::<u32>(..)?, [4]);

        out_of_order(run(|it| dispatch(it, &[output(&first)])), "never written");
        mismatched(run(|it| dispatch(it, &[output(&first), image(&array)])), "TYPE_2D_ARRAY");
        invalid(run(|it| dispatch(it, &[image(&view).element(1)])), "which has 1");
        invalid(run(|it| dispatch(it, &[DescriptorWrite::buffer(1, &first)])), "binding 1 takes a SAMPLED_IMAGE");
        out_of_order(run(|it| dispatch(it, &[])), "call `push_descriptors` with the pipeline and the index 0");
        let both = [output(&first), image(&view)];
        let twice = run(|it| (0..2).for_each(|_| dispatch(it, &both)));
        refused(twice, ErrorKind::Synchronization, "no barrier");
        let unprepared = run(|it| {
            fill(it, view.image(), 5);
            dispatch(it, &both);
        });
        refused(unprepared, ErrorKind::Synchronization, "TRANSFER_DST_OPTIMAL");

        // A set of another layout disturbs what was pushed.
        let set = set_of(&[OUTPUT, TEXTURES])?;
        let plain = PipelineLayout::new(&[set.layout()], &[])?;
        let disturbed = run(|it| {
            it.push_descriptors(&pipeline, 0, &both);
            it.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, &plain, 0, &[&set], &[]);
            dispatch(it, &both[..1]);
        });
        out_of_order(disturbed, "never written");
        invalid(run(|it| it.bind_descriptor_set(&pipeline, 0, &set)), "is for push descriptors");
        invalid(run(|it| it.push_descriptor_set(vk::PipelineBindPoint::COMPUTE, &plain, 0, &both)), "not for push");
        invalid(run(|it| it.push_descriptors(&pipeline, 1, &both)), "which has 1");
        Ok(())
    });
}

#[test]
fn each_draw_has_what_was_pushed_for_it() {
    with_pushes(|_| {
        let set = DescriptorSetLayout::for_push(&[Binding::new(1, Kind::SAMPLED_IMAGE, Shaders::FRAGMENT)])?;
        let vertex = "void main() { gl_Position = vec4(gl_VertexIndex * 0.5 - 0.75, 0, 0, 1); gl_PointSize = 1; }";
        let fragment = format!(
            "GL_EXT_samplerless_texture_functions {} layout(location = 0) out uint it; void main() {{ it = {}; }}",
            ONLY.0, ONLY.1
        );
        let target = PassTarget::dynamic(&[Format::R32_UINT], None, Samples::TYPE_1);
        let pipeline = Pipeline::graphics(&PipelineLayout::new(&[&set], &[])?, target)
            .shader(module(Stage::Vertex, vertex)?)
            .shader(module(Stage::Fragment, &fragment)?)
            .topology(vk::PrimitiveTopology::POINT_LIST)
            .build()?;
        let usage = ImageUsage::COLOR_ATTACHMENT | ImageUsage::TRANSFER_SRC;
        let target = ImageView::new(&Image::new(Format::R32_UINT, [4, 1], usage)?)?;
        let draw = |it: &mut Recording<'_>, views: [&ImageView; 4]| {
            it.transition(target.image(), Access::COLOR_ATTACHMENT);
            let mut pass = it.begin_rendering(Rendering::new(&[RenderingAttachment::overwrite(&target)]));
            pass.bind_pipeline(&pipeline);
            for (pixel, view) in (0..).zip(views) {
                pass.push_descriptors(&pipeline, 0, &[DescriptorWrite::image(1, view)]);
                pass.draw(1, 1, pixel, 0);
            }
        };
        let ([a, b, c, d], array) = ([1, 2, 3, 4].map(|value| layered(value, 1).unwrap()), layered(0, 2)?);
        // By the second time the textures rest, and a push takes the short way.
        for (views, expected) in [([&a, &b, &c, &d], [1, 2, 3, 4]), ([&d, &c, &b, &a], [4, 3, 2, 1])] {
            run(|it| draw(it, views))?;
            assert_eq!(vk_plus::read_image::<u32>(target.image(), 0, Access::COLOR_ATTACHMENT.layout())?, expected);
        }
        mismatched(run(|it| draw(it, [&a, &b, &c, &array])), "TYPE_2D_ARRAY");
        let overwritten = run(|it| {
            draw(it, [&a, &b, &c, &d]);
            it.pipeline_barrier(&[Barrier::image(d.image(), Access::COMPUTE_SAMPLED, Access::TRANSFER_WRITE)]);
        });
        refused(overwritten, ErrorKind::Synchronization, "the draw at");
        Ok(())
    });
}

#[test]
fn layouts_for_pushing_are_checked() {
    with_pushes(|_| {
        let one = |binding| DescriptorSetLayout::for_push(&[binding]);
        let layout = one(TEXTURES.count(32))?;
        invalid(one(TEXTURES.count(33)), "maxPushDescriptors");
        for kind in [Kind::STORAGE_BUFFER_DYNAMIC, Kind::INLINE_UNIFORM_BLOCK] {
            invalid(one(Binding::new(0, kind, Shaders::COMPUTE).count(4)), "cannot be pushed");
        }
        for binding in [TEXTURES.variable_count(), TEXTURES.update_after_bind(), TEXTURES.update_unused_while_pending()]
        {
            invalid(one(binding), "no option but");
        }
        invalid(PipelineLayout::new(&[&layout, &layout], &[]), "several of its sets");
        invalid(DescriptorPool::for_layout(&layout, 1)?.allocate(&layout), "is for push descriptors");
        Ok(())
    });
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        unsupported(DescriptorSetLayout::for_push(&[OUTPUT]), "PushDescriptor");
        Ok(())
    });
}
