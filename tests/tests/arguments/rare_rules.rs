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

/// 02832
#[test]
fn an_extension_keeps_on_the_feature_that_it_became() {
    Lab::new().run(|| {
        let options = builder().without_feature(Feature::SamplerMirrorClampToEdge);
        let guard = options.require_device_extension(c"VK_KHR_sampler_mirror_clamp_to_edge").start_headless([4, 4])?;
        assert!(guard.base().has_feature(Feature::SamplerMirrorClampToEdge));
        Ok(())
    });
}

/// 04748
#[test]
fn a_superseded_extension_is_left_out_or_refused() {
    Lab::new().only(Driver::Radv("navi21")).chaos("no-execution").run(|| {
        let (old, options) =
            (c"VK_EXT_buffer_device_address", || builder().require_feature(Feature::BufferDeviceAddress));
        drop(options().prefer_device_extension(old).start_headless([4, 4])?);
        let error = options().require_device_extension(old).start_headless([4, 4]).unwrap_err();
        assert!(error.to_string().contains("cannot be enabled beside"), "{error}");
        Ok(())
    });
}

/// 01387
#[test]
fn a_headless_device_has_no_present_fences() {
    Lab::new()
        .only(Driver::SwiftShader)
        .run(|| builder().require_instance_extension(c"VK_KHR_surface").start_headless([4, 4]).map(drop));
}

/// 04456
#[test]
fn a_portability_device_needs_a_stride() {
    on(Lab::new().only(Driver::Lavapipe).chaos("portability"), |_| {
        let pipeline = Canvas::new()?.blank().shader(shader!("mesh.vert")).shader(shader!("paint.frag"));
        let input = VertexInput::per_vertex(0).attribute(0, Format::R32G32B32A32_SFLOAT, 0);
        unsupported(pipeline.vertex_input(input).build(), "the stride 0");
        Ok(())
    });
}

/// 09198
#[test]
fn a_64_bit_attribute_holds_every_component() {
    on_radv(|_| {
        let text = "#version 460\nlayout(location = 0) in dvec2 at; void main() { gl_Position = vec4(at, 0, 1); }";
        let compiled = glsl::Compiler::new().compile_source("test", glsl::Stage::Vertex, text).unwrap();
        let (canvas, shader) = (Canvas::new()?, ShaderModule::new(&Spirv::from(&compiled))?);
        let build = |format| {
            let input = VertexInput::per_vertex(16).attribute(0, format, 0);
            canvas.blank().shader(&shader).shader(shader!("paint.frag")).vertex_input(input).build()
        };
        mismatched(build(Format::R64_SFLOAT), "does not all hold");
        build(Format::R64G64_SFLOAT).map(drop)
    });
}

/// 09108
#[test]
fn a_row_of_stencil_is_measured_in_whole_texels() {
    on(Lab::new(), |_| {
        let image = general(Image::builder(DEPTH_STENCIL, [1, 1], COPIED))?;
        let mut region = image.buffer_copy(0).buffer_row_length(1 << 30);
        region.image_subresource.aspect_mask = Aspect::STENCIL;
        invalid(recorded(|it| it.copy_buffer_to_image(&buffer_of(&[0]), any(&image), &[region])), "below 2 GiB");
        Ok(())
    });
}
