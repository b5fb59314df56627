//! What needs a feature is refused without it, by the feature's name.

use crate::canvas::*;
use crate::support::*;

type Attempt = fn(&Canvas) -> Result<()>;

fn build(pipeline: GraphicsPipelineBuilder) -> Result<()> {
    pipeline.build().map(drop)
}

#[rustfmt::skip]
const ATTEMPTS: &[(Feature, Attempt)] = &[
    (Feature::AlphaToOne, |it| build(it.plain().alpha_to_one())),
    (Feature::DepthBiasClamp, |it| build(it.plain().depth_bias(1.0, 1.0, 1.0))),
    (Feature::DepthBiasClamp, |_| run(|it| it.set_depth_bias(1.0, 1.0, 1.0))),
    (Feature::DepthBounds, |it| build(it.plain().depth_bounds(0.0, 1.0))),
    (Feature::DepthBounds, |_| run(|it| it.set_depth_bounds_test_enable(true))),
    (Feature::DepthClamp, |it| build(it.plain().depth_clamp())),
    (Feature::DualSrcBlend, |it| build(it.plain().blend(Blend::new(vk::BlendFactor::SRC1_COLOR, vk::BlendFactor::ONE)))),
    (Feature::DynamicRendering, |canvas| run(|it| it.begin_rendering(Rendering::new(&[RenderingAttachment::load(&canvas.view)])).end())),
    (Feature::FillModeNonSolid, |it| build(it.plain().polygon_mode(vk::PolygonMode::LINE))),
    (Feature::GeometryShader, |_| ShaderModule::new(&spirv!("sizeless.geom")).map(drop)),
    (Feature::GeometryShader, |it| build(it.plain().topology(vk::PrimitiveTopology::LINE_LIST_WITH_ADJACENCY))),
    (Feature::GeometryShader, |_| run(|it| it.pipeline_barrier(&[Barrier::memory(Access::NONE, Access::new(Stage::GEOMETRY_SHADER, Default::default()))]))),
    (Feature::Events, |_| Event::new().map(drop)),
    (Feature::HostQueryReset, |_| QueryPool::new(QueryKind::Occlusion, 1)?.reset(..)),
    (Feature::ImageCubeArray, |_| ImageView::new(&Image::builder(RGBA, [1, 1], ImageUsage::SAMPLED).cube().layers(12).build()?).map(drop)),
    (Feature::ImagelessFramebuffer, |it| Framebuffer::imageless(it.framebuffer.render_pass(), &[]).map(drop)),
    (Feature::LogicOp, |it| build(it.plain().logic_op(vk::LogicOp::XOR))),
    (Feature::MultiDrawIndirect, |it| it.draw(&it.plain().build()?, |it| it.draw_indirect(&buffer_of(&[0; 8]))).map(drop)),
    (Feature::MultiViewport, |it| build(it.plain().viewport_count(2))),
    (Feature::OcclusionQueryPrecise, |_| QueryPool::new(QueryKind::PreciseOcclusion, 1).map(drop)),
    (Feature::SampleRateShading, |it| build(it.plain().sample_shading(1.0))),
    (Feature::SamplerAnisotropy, |_| Sampler::builder().anisotropy(1.0).build().map(drop)),
    (Feature::SamplerMirrorClampToEdge, |_| Sampler::builder().address_mode(vk::SamplerAddressMode::MIRROR_CLAMP_TO_EDGE).build().map(drop)),
    (Feature::ShaderStorageImageMultisample, |_| Image::builder(RGBA, [1, 1], ImageUsage::STORAGE).samples(Samples::TYPE_4).build().map(drop)),
    (Feature::TessellationShader, |_| ShaderModule::new(&spirv!("patch.tesc")).map(drop)),
    (Feature::WideLines, |_| run(|it| it.set_line_width(2.0))),
    (Feature::IndependentBlend, |it| {
        let pass = RenderPass::builder().attachment(Attachment::new(RGBA, Layout::GENERAL)).attachment(Attachment::new(RGBA, Layout::GENERAL));
        let pass = pass.subpass(Subpass::new().color(0).color(1)).build()?;
        build(painting(Pipeline::graphics(&it.layout, &pass)).attachment_blend(1, Blend::ALPHA))
    }),
    (Feature::ImageViewFormatSwizzle, |it| ImageView::builder(it.view.image()).swizzle(vk::ComponentMapping::default().r(vk::ComponentSwizzle::B)).build().map(drop)),
    (Feature::SamplerMipLodBias, |_| Sampler::builder().lod_bias(1.0).build().map(drop)),
    (Feature::TriangleFans, |it| build(it.plain().topology(vk::PrimitiveTopology::TRIANGLE_FAN))),
];

#[test]
fn a_missing_feature_is_named() {
    Lab::new().run(|| {
        let options = ATTEMPTS.iter().fold(builder(), |options, (feature, _)| options.without_feature(*feature));
        let _guard = options.start_headless([4, 4])?;
        let canvas = Canvas::new()?;
        for (feature, attempt) in ATTEMPTS {
            unsupported(attempt(&canvas), &format!("`Feature::{feature:?}`"));
        }
        assert_eq!(canvas.shape(canvas.plain(), &columns(1.0, 3.0, 0.0))?, ".rr.");
        Ok(())
    });
}
