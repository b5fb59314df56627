//! Each fixed-function state, both in the pipeline and set by its command.

use vk::{BlendFactor as Factor, CompareOp as Compare, CullModeFlags as Cull, DynamicState as State};
use vk::{PrimitiveTopology as Topology, StencilFaceFlags as Faces, StencilOp};

use crate::canvas::*;
use crate::support::*;

const BOTH: Faces = Faces::FRONT_AND_BACK;

fn stencil(reference: u32, compare_mask: u32, pass_op: StencilOp, write_mask: u32) -> vk::StencilOpState {
    vk::StencilOpState {
        compare_op: Compare::EQUAL,
        reference,
        compare_mask,
        pass_op,
        write_mask,
        ..Default::default()
    }
}

fn dynamic(pipeline: GraphicsPipelineBuilder, states: &[State]) -> Result<Pipeline> {
    states.iter().copied().fold(pipeline, GraphicsPipelineBuilder::dynamic).build()
}

/// Draws the halves in red, then in green.
fn twice(canvas: &Canvas, pipeline: &Pipeline, set: impl FnOnce(&mut Pass<'_>)) -> Result<String> {
    canvas.draw(pipeline, |it| {
        set(it);
        it.draw(12, 1, 0, 0);
        it.push_constants(&canvas.layout, Shaders::FRAGMENT, 0, &GREEN);
        it.draw(12, 1, 0, 0);
    })
}

#[test]
fn fixed_states_change_the_picture() {
    on(Lab::new(), |base| {
        let canvas = Canvas::new()?;
        let (plain, once) = (|| canvas.plain(), stencil(1, !0, StencilOp::INCREMENT_AND_CLAMP, !0));
        let mut cases = vec![
            (plain(), "gggg"),
            (plain().viewport(viewport(1.0, 0.0, 3.0, 4.0), rect(0, 0, 3, 99)), ".gg."),
            (plain().cull_mode(Cull::BACK), "gg.."),
            (plain().cull_mode(Cull::BACK).front_face(vk::FrontFace::CLOCKWISE), "..gg"),
            (plain().depth_test(Compare::LESS), "rr.."),
            (plain().depth_test_without_write(Compare::GREATER), "..gg"),
            (plain().depth_test_without_write(Compare::LESS).depth_bias(-2e7, -0.3, 0.0), "gggg"),
            (plain().stencil_test(once, stencil(3, 1, StencilOp::ZERO, 0)), "rrgg"),
            (plain().blend(Blend::ADDITIVE), "yyyy"),
            (plain().blend(Blend::ADDITIVE.ops(vk::BlendOp::SUBTRACT, vk::BlendOp::MAX)), "gggg"),
            (plain().blend(Blend::ADDITIVE.write_mask(vk::ColorComponentFlags::R)), "rrrr"),
            (plain().blend(Blend::new(Factor::CONSTANT_COLOR, Factor::ONE)).blend_constants(RED), "rrrr"),
            (canvas.blank().shader(shader!("mesh.vert")).vertex_input(positions()).rasterizer_discard(), "...."),
        ];
        if base.has_feature(Feature::DepthBounds) {
            cases.extend([(plain().depth_bounds(0.4, 0.6), "gggg"), (plain().depth_bounds(0.6, 1.0), "....")]);
        }
        if base.has_feature(Feature::LogicOp) {
            cases.push((plain().logic_op(vk::LogicOp::COPY_INVERTED), "mmmm"));
        }
        if base.has_feature(Feature::DualSrcBlend) {
            let dual =
                canvas.blank().shader(shader!("mesh.vert")).shader(shader!("dual.frag")).vertex_input(positions());
            cases.push((dual.blend(Blend::new(Factor::SRC1_COLOR, Factor::ZERO)), "bbbb"));
        }
        for (index, (pipeline, expected)) in cases.into_iter().enumerate() {
            assert_eq!(twice(&canvas, &pipeline.build()?, |_| ())?, expected, "case {index}");
        }
        let corners = [at(0.5, 0.5, 0.0), at(3.5, 0.5, 0.0), at(0.5, 3.5, 0.0)];
        assert_eq!(canvas.shape(plain().topology(Topology::POINT_LIST), &corners)?, "r..r .... .... r...");
        assert_eq!(canvas.shape(plain().polygon_mode(vk::PolygonMode::POINT), &corners)?, "r..r .... .... r...");
        assert_eq!(canvas.shape(plain(), &columns(0.0, 4.0, 1.5))?, "....");
        assert_eq!(canvas.shape(plain().depth_clamp(), &columns(0.0, 4.0, 1.5))?, "rrrr");
        if base.has_feature(Feature::WideLines) {
            let line = [at(2.0, -1.0, 0.0), at(2.0, 5.0, 0.0)];
            assert_eq!(canvas.shape(plain().topology(Topology::LINE_LIST).line_width(2.0), &line)?, ".rr.");
        }

        let multisampled = Canvas::with_samples(Samples::TYPE_4)?;
        let mut cases = vec![
            (&canvas, plain().blend(Blend::ALPHA), [128, 128]),
            (&canvas, plain().blend(Blend::PREMULTIPLIED_ALPHA), [255, 128]),
            (&multisampled, multisampled.plain().sample_mask(0b1), [64, 32]),
            (&multisampled, multisampled.plain().alpha_to_coverage(), [128, 64]),
            (&multisampled, multisampled.plain().sample_shading(1.0), [255, 128]),
        ];
        cases.extend(
            base.has_feature(Feature::AlphaToOne)
                .then(|| (&multisampled, multisampled.plain().alpha_to_one(), [255, 255])),
        );
        for (canvas, pipeline, [red, alpha]) in cases {
            canvas.draw(&pipeline.build()?, |it| {
                it.push_constants(&canvas.layout, Shaders::FRAGMENT, 12, &0.5_f32);
                it.draw(6, 1, 0, 0);
            })?;
            let found = download::<[u8; 4]>(canvas.view.image(), 0)?[0];
            assert!(
                found[0].abs_diff(red) <= 1 && found[3].abs_diff(alpha) <= 1,
                "{found:?} should have {red} and {alpha}"
            );
        }
        Ok(())
    });
}

#[test]
fn dynamic_states_change_the_picture() {
    on(Lab::new(), |base| {
        let canvas = Canvas::new()?;
        let plain = || canvas.plain();
        let check = |pipeline, states: &[State], expected: &str, set: &dyn Fn(&mut Pass<'_>)| {
            let pipeline = dynamic(pipeline, states).unwrap();
            assert_eq!(twice(&canvas, &pipeline, set).unwrap(), expected, "{states:?}");
            if let Some(first) = states.first() {
                out_of_order(twice(&canvas, &pipeline, |_| ()), &format!("{first:?}"));
            }
        };
        check(plain(), &[], ".gg.", &|it| {
            it.set_viewport(viewport(1.0, 4.0, 3.0, -4.0));
            it.set_scissor(rect(0, 0, 3, i32::MAX as u32));
        });
        check(plain(), &[State::CULL_MODE, State::FRONT_FACE], "..gg", &|it| {
            it.set_cull_mode(Cull::BACK);
            it.set_front_face(vk::FrontFace::CLOCKWISE);
        });
        check(
            plain(),
            &[State::DEPTH_TEST_ENABLE, State::DEPTH_WRITE_ENABLE, State::DEPTH_COMPARE_OP],
            "..rr",
            &|it| {
                it.set_depth_test_enable(true);
                it.set_depth_write_enable(true);
                it.set_depth_compare_op(Compare::GREATER);
            },
        );
        check(
            plain().depth_test_without_write(Compare::LESS),
            &[State::DEPTH_BIAS, State::DEPTH_BIAS_ENABLE],
            "gggg",
            &|it| {
                it.set_depth_bias_enable(true);
                it.set_depth_bias(-2e7, -0.3, 0.0);
            },
        );
        let states = [
            State::STENCIL_TEST_ENABLE,
            State::STENCIL_OP,
            State::STENCIL_REFERENCE,
            State::STENCIL_COMPARE_MASK,
            State::STENCIL_WRITE_MASK,
        ];
        check(plain(), &states, "rrgg", &|it| {
            it.set_stencil_test_enable(true);
            it.set_stencil_op(BOTH, StencilOp::KEEP, StencilOp::ZERO, StencilOp::KEEP, Compare::EQUAL);
            it.set_stencil_reference(BOTH, 3);
            it.set_stencil_compare_mask(BOTH, 1);
            it.set_stencil_write_mask(Faces::FRONT, 1);
            it.set_stencil_write_mask(Faces::BACK, 0);
        });
        check(
            plain().blend(Blend::new(Factor::CONSTANT_COLOR, Factor::ONE)),
            &[State::BLEND_CONSTANTS],
            "rrrr",
            &|it| it.set_blend_constants(&RED),
        );
        check(plain(), &[State::RASTERIZER_DISCARD_ENABLE], "....", &|it| it.set_rasterizer_discard_enable(true));
        if base.has_feature(Feature::DepthBounds) {
            check(plain(), &[State::DEPTH_BOUNDS, State::DEPTH_BOUNDS_TEST_ENABLE], "....", &|it| {
                it.set_depth_bounds_test_enable(true);
                it.set_depth_bounds(0.6, 1.0);
            });
        }
        if base.has_feature(Feature::WideLines) {
            check(plain().topology(Topology::LINE_LIST), &[State::LINE_WIDTH], ".gg.", &|it| {
                it.set_line_width(2.0);
                it.bind_vertex_buffer(0, &buffer_of(&[[at(2.0, -1.0, 0.0), at(2.0, 5.0, 0.0)]; 6]));
            });
        }

        let (vertices, indices) = (
            buffer_of(&[columns(0.0, 1.0, 0.0), columns(3.0, 4.0, 0.0)]),
            buffer_of(&[0, 1, 2, 5, u16::MAX, 6, 7, 8, 11]),
        );
        let strips = |it: &mut Pass<'_>| {
            it.bind_vertex_buffer(0, &vertices);
            it.bind_index_buffer(&indices, vk::IndexType::UINT16);
            it.draw_indexed(9, 1, 0, 0, 0);
        };
        assert_eq!(
            canvas.draw(&plain().topology(Topology::TRIANGLE_STRIP).primitive_restart().build()?, strips)?,
            "r..r"
        );
        let pipeline = dynamic(plain(), &[State::PRIMITIVE_TOPOLOGY, State::PRIMITIVE_RESTART_ENABLE])?;
        let restarting = |topology| {
            canvas.draw(&pipeline, |it| {
                it.set_primitive_topology(topology);
                it.set_primitive_restart_enable(true);
                strips(it);
            })
        };
        invalid(restarting(Topology::TRIANGLE_LIST), "restart");
        invalid(restarting(Topology::LINE_STRIP), "cannot stand in");
        assert_eq!(restarting(Topology::TRIANGLE_STRIP)?, "r..r");

        out_of_order(twice(&canvas, &plain().build()?, |it| it.set_line_width(1.0)), "has it fixed");
        let (fixed, other) = (plain().build()?, plain().build()?);
        let rebind = |next| {
            twice(&canvas, &fixed, |it| {
                it.set_line_width(1.0);
                it.bind_pipeline(next);
            })
        };
        out_of_order(rebind(&fixed), "has that fixed");
        assert_eq!(rebind(&other)?, "gggg");
        let one_face = |it: &mut Pass<'_>| it.set_stencil_reference(Faces::FRONT, 1);
        out_of_order(twice(&canvas, &dynamic(plain(), &[State::STENCIL_REFERENCE])?, one_face), "has not been set");
        unsupported(dynamic(plain(), &[State::POLYGON_MODE_EXT]), "POLYGON_MODE_EXT");
        Ok(())
    });
}

#[test]
fn states_are_checked() {
    on(Lab::new(), |base| {
        let (canvas, limits) = (Canvas::new()?, base.limits());
        let (plain, pipeline) = (|| canvas.plain(), canvas.plain().build()?);
        let (widest, [low, _], whole) =
            (limits.max_viewport_dimensions[0] as f32, limits.viewport_bounds_range, viewport(0.0, 0.0, 4.0, 4.0));
        for (last, bad, words) in [
            (whole.width(0.5), whole.width(0.0), "width"),
            (whole.width(widest), whole.width(widest + 1.0), "maxViewportDimensions"),
            (whole.height(0.0), whole.height(f32::NAN), "height"),
            (whole.x(low), whole.x(low - 1.0), "viewportBoundsRange"),
            (whole.min_depth(1.0).max_depth(0.0), whole.max_depth(1.0_f32.next_up()), "depth"),
        ] {
            boundary(last, bad, words, |viewport| twice(&canvas, &pipeline, |it| it.set_viewport(viewport)));
            boundary(last, bad, words, |viewport| plain().viewport(viewport, rect(0, 0, 4, 4)).build());
        }
        for (last, bad) in [
            (rect(0, 0, 0, 0), rect(-1, 0, 1, 1)),
            (rect(1, 0, i32::MAX as u32 - 1, 1), rect(1, 0, i32::MAX as u32, 1)),
        ] {
            boundary(last, bad, "starts below", |scissor| twice(&canvas, &pipeline, |it| it.set_scissor(scissor)));
        }
        boundary(4, 5, "leaves the render area", |width| {
            twice(&canvas, &plain().viewport(whole.width(8.0), rect(0, 0, width, 4)).build()?, |_| ())
        });
        let most = limits.max_viewports as usize;
        boundary(most, most + 1, "maxViewports", |count| run(|it| it.set_viewports(&vec![whole; count])));
        boundary(most, most + 1, "maxViewports", |count| run(|it| it.set_scissors(&vec![rect(0, 0, 1, 1); count])));
        boundary(1, 0, "no viewport", |count| plain().viewport_count(count).build());
        for bad in [0.0, f32::NAN] {
            boundary(1.0, bad, "line width", |width| plain().line_width(width).build());
            boundary(0.5, bad, "depth", |max| run(|it| it.set_depth_bounds(0.5, max)));
            boundary(1.0, bad - 0.1, "fraction", |fraction| plain().sample_shading(fraction).build());
        }
        boundary(3, 4, "CullModeFlags", |raw| plain().cull_mode(Cull::from_raw(raw)).build());
        boundary(3, 4, "CullModeFlags", |raw| run(|it| it.set_cull_mode(Cull::from_raw(raw))));
        boundary(1, 2, "FrontFace", |raw| plain().front_face(vk::FrontFace::from_raw(raw)).build());
        boundary(2, 3, "PolygonMode", |raw| plain().polygon_mode(vk::PolygonMode::from_raw(raw)).build());
        boundary(0, -1, "Topology", |raw| plain().topology(Topology::from_raw(raw)).build());
        boundary(7, 8, "CompareOp", |raw| plain().depth_test(Compare::from_raw(raw)).build());
        boundary(7, 8, "StencilOp", |raw| {
            plain().stencil_test(Default::default(), stencil(0, 0, StencilOp::from_raw(raw), 0)).build()
        });
        boundary(1, 0, "StencilFaceFlags", |raw| run(|it| it.set_stencil_write_mask(Faces::from_raw(raw), 0)));
        boundary(0, -1, "BlendFactor", |raw| plain().blend(Blend::new(Factor::from_raw(raw), Factor::ONE)).build());
        boundary(4, 5, "BlendOp", |raw| {
            plain().blend(Blend::ALPHA.ops(vk::BlendOp::ADD, vk::BlendOp::from_raw(raw))).build()
        });
        boundary(15, 16, "16", |raw| {
            plain().blend(Blend::ALPHA.write_mask(vk::ColorComponentFlags::from_raw(raw))).build()
        });
        boundary(0, 1, "attachment 1", |index| plain().attachment_blend(index, Blend::ALPHA).build());
        let flat = painting(Pipeline::graphics(&canvas.layout, PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1)));
        invalid(flat.depth_test(Compare::LESS).build(), "no such attachment");
        Ok(())
    });
}
