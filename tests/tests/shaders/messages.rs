//! Each error names its real cause and its real remedy.

use vk::{ImageLayout as Layout, ImageUsageFlags as Usage};

use crate::support::*;

#[test]
fn a_glsl_error_converts_with_the_question_mark() {
    let compile = |text: &str| -> Result<_> { Ok(glsl::Compiler::new().compile_source("sky", Stage::Vertex, text)?) };
    mismatched(compile("#version 460\nint x = y;"), "sky:2: 'y' : undeclared identifier");
    let open = || -> Result<_> { Ok(glsl::Compiler::new().compile_file("absent.vert")?) };
    refused(open(), ErrorKind::File, "absent.vert");
    assert!(std::error::Error::source(&open().unwrap_err()).unwrap().is::<glsl::Error>());
}

#[test]
fn a_pipeline_for_another_pass_is_told_what_differs() {
    Lab::new().run(|| {
        let _guard = headless();
        let pass_of = |format, samples| {
            let attachment = Attachment::new(format, Layout::COLOR_ATTACHMENT_OPTIMAL).samples(samples);
            RenderPass::builder().attachment(attachment).subpass(Subpass::new().color(0)).build()
        };
        let image = Image::builder(RGBA, [4, 4], Usage::COLOR_ATTACHMENT).samples(Samples::TYPE_4).build()?;
        let framebuffer = Framebuffer::new(&pass_of(RGBA, Samples::TYPE_4)?, &[&ImageView::new(&image)?])?;
        let draw_with = |target: PassTarget| {
            let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, target);
            let pipeline =
                pipeline.shader(module(VERTEX.0, VERTEX.1)?).shader(module(FRAGMENT.0, FRAGMENT.1)?).build()?;
            run(|recording| {
                let mut pass = recording.begin_render_pass(&framebuffer, &[Clear::BLACK]);
                pass.bind_pipeline(&pipeline);
                pass.draw(3, 1, 0, 0);
                pass.end();
            })
        };
        let error = draw_with(pass_of(RGBA, Samples::TYPE_1)?.subpass(0)).unwrap_err();
        assert!(error.problem().contains("1 sample") && error.problem().contains("has 4"), "{error}");
        assert!(!error.remedy().contains("PerFormat"), "{error}");
        let error = draw_with(pass_of(Format::B8G8R8A8_UNORM, Samples::TYPE_4)?.subpass(0)).unwrap_err();
        assert!(error.problem().contains("B8G8R8A8_UNORM") && error.remedy().contains("PerFormat"), "{error}");
        invalid(draw_with(PassTarget::dynamic(&[RGBA], None, Samples::TYPE_4)), "for dynamic rendering");
        draw_with(pass_of(RGBA, Samples::TYPE_4)?.subpass(0))
    });
}

#[test]
fn a_shadow_sampler_without_compare_is_told_to_compare() {
    Lab::new().run(|| {
        let _guard = headless();
        let shadow =
            "layout(binding = 0) uniform sampler2DShadow shadows; void main() { textureLod(shadows, vec3(0), 0); }";
        let kernel = Kernel::new(module(Stage::Compute, shadow)?, &[Kind::COMBINED_IMAGE_SAMPLER])?;
        for format in [Format::D16_UNORM, Format::D32_SFLOAT] {
            let image = Image::builder(format, [1, 1], Usage::SAMPLED | Usage::TRANSFER_DST).build()?;
            let view = ImageView::new(&image)?;
            let outcome =
                kernel.set.write(0, Descriptor::combined(&view, &Sampler::new()?)).and_then(|()| kernel.run());
            let error = outcome.unwrap_err();
            assert!(error.remedy().contains("compare("), "{error}");
        }
        Ok(())
    });
}
