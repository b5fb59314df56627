//! Rules of Vulkan that few programs meet, each by the number of its VUID.

use crate::canvas::*;
use crate::support::*;

/// Runs `body` on AMD's real driver, for a format or a limit that the software ones lack.
#[track_caller]
fn on_radv(body: impl FnOnce(&GraphicsBase) -> Result<()>) {
    on(Lab::new().only(Driver::Radv("navi21")).chaos("no-execution"), body);
}

/// 10915
#[test]
fn an_attachment_is_preserved_through_a_subpass_with_no_dependency() {
    on(Lab::new(), |_| {
        let color = Attachment::new(RGBA, Layout::GENERAL);
        let pass = RenderPass::builder().attachment(color).attachment(color).attachment(color);
        let pass = [0, 1, 2, 0].into_iter().fold(pass, |pass, drawn| pass.subpass(Subpass::new().color(drawn)));
        pass.dependency(Dependency::new(0, 3, Access::COLOR_ATTACHMENT, Access::COLOR_ATTACHMENT)).build().map(drop)
    });
}

/// 08891
#[test]
fn alpha_to_coverage_does_nothing_without_a_fragment_shader() {
    on(Lab::new(), |_| {
        let canvas = Canvas::new()?;
        let pipeline = canvas.blank().shader(shader!("mesh.vert")).vertex_input(positions()).alpha_to_coverage();
        let pipeline = pipeline.blend(Blend::REPLACE.write_mask(Default::default()));
        assert_eq!(canvas.shape(pipeline, &columns(0.0, 4.0, 0.0))?, "....");
        Ok(())
    });
}

/// 09239
#[test]
fn a_second_source_leaves_no_room_for_another_output() {
    on_radv(|_| {
        let pipeline = Canvas::new()?.blank().shader(shader!("mesh.vert")).shader(shader!("pair.frag"));
        let blend = Blend::new(vk::BlendFactor::SRC1_COLOR, vk::BlendFactor::ZERO);
        mismatched(pipeline.vertex_input(positions()).blend(blend).build(), "`second` at location 1");
        Ok(())
    });
}

/// 01688
#[test]
fn colour_attachments_count_as_resources_of_the_fragment_stage() {
    on(Lab::new().only(Driver::Lavapipe), |base| {
        let (canvas, limits) = (Canvas::new()?, base.limits());
        let most = limits.max_per_stage_resources;
        boundary(most - 1, most, "maxPerStageResources", |count| {
            let images = count.min(limits.max_per_stage_descriptor_sampled_images - 1);
            let set = DescriptorSetLayout::new(&[
                Binding::new(0, Kind::SAMPLED_IMAGE, Shaders::FRAGMENT).count(images - 1),
                Binding::new(1, Kind::STORAGE_BUFFER, Shaders::FRAGMENT).count(count - images + 1),
            ])?;
            let layout = PipelineLayout::new(&[&set], &[(Shaders::FRAGMENT, 0..16)]).unwrap();
            painting(Pipeline::graphics(&layout, canvas.framebuffer.render_pass())).build()
        });
        Ok(())
    });
}

/// 09043
#[test]
fn a_shared_exponent_is_written_whole_or_not_at_all() {
    on_radv(|_| {
        let layout = PipelineLayout::new(&[], &[(Shaders::FRAGMENT, 0..16)])?;
        let target = PassTarget::dynamic(&[Format::E5B9G9R9_UFLOAT_PACK32], None, Samples::TYPE_1);
        boundary(vk::ColorComponentFlags::RGBA, vk::ColorComponentFlags::R, "share one exponent", |mask| {
            painting(Pipeline::graphics(&layout, target.clone())).blend(Blend::REPLACE.write_mask(mask)).build()
        });
        Ok(())
    });
}

/// 04466
#[test]
fn a_portable_view_keeps_the_bits_of_each_component() {
    Lab::new().run(|| {
        let _guard = builder().without_feature(Feature::ImageViewFormatReinterpretation).start_headless([4, 4])?;
        let view = |own, other| {
            let image = Image::builder(own, [1, 1], ImageUsage::SAMPLED).mutable_format().build()?;
            ImageView::builder(&image).format(other).build()
        };
        unsupported(view(Format::R32_SFLOAT, Format::A2B10G10R10_UNORM_PACK32), "ImageViewFormatReinterpretation");
        view(RGBA, Format::A8B8G8R8_SRGB_PACK32).map(drop)
    });
}
