//! Slips that a subpass dependency mends.

use super::{assert_taught, blamed, pasted};
use crate::support::*;

fn with(builder: RenderPassBuilder, fix: Option<Dependency>) -> Result<RenderPass> {
    fix.into_iter().fold(builder, RenderPassBuilder::dependency).build()
}

#[test]
fn two_frames_share_a_depth_attachment_with_no_dependency() {
    assert_taught(spoiling(), "depth", |rig| {
        let depth = image_builder(DEPTH_STENCIL).build()?.named("depth");
        let builder = RenderPass::builder()
            .attachment(Attachment::new(DEPTH_STENCIL, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL))
            .subpass(Subpass::new().depth_stencil(0));
        let fix = pasted!(
            rig,
            Dependency::new(
                vk::SUBPASS_EXTERNAL,
                0,
                Access::DEPTH_STENCIL_ATTACHMENT,
                Access::DEPTH_STENCIL_ATTACHMENT
            )
        );
        let view = ImageView::builder(&depth).aspects(Aspect::DEPTH | Aspect::STENCIL).build()?;
        let (framebuffer, out) = (Framebuffer::new(&with(builder, fix)?, &[&view])?, new_buffer("out"));
        for value in [Clear::DepthStencil(0.0, 0), Clear::FAR] {
            rig.submit(|recording| blamed(recording).begin_render_pass(&framebuffer, &[value]).end())?;
        }
        rig.submit(|recording| {
            recording.transition(&depth, Access::COMPUTE_SAMPLED);
            rig.dispatch(recording, Shader::CopySampled, [rig.texture(&depth), result(&out)]);
        })?;
        assert_eq!(rig.word(&out)? & 0xFF, 0xFF);
        Ok(())
    });
}

#[test]
fn a_render_pass_leaves_its_image_to_be_sampled_with_no_dependency() {
    assert_taught(spoiling(), "scene", |rig| {
        let (image, out) = (new_image("scene"), new_buffer("out"));
        let builder = RenderPass::builder()
            .attachment(Attachment::new(RGBA, Layout::SHADER_READ_ONLY_OPTIMAL))
            .subpass(Subpass::new().color(0));
        let framebuffer = Framebuffer::new(&builder.build()?, &[&ImageView::new(&image)?])?;
        rig.submit(|recording| {
            blamed(&mut *recording).begin_render_pass(&framebuffer, &[CLEAR_RED]).end();
            let fix = pasted!(
                rig,
                Barrier::image(
                    &image,
                    Access::NONE.with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL),
                    Access::COMPUTE_SAMPLED
                )
            );
            recording.pipeline_barrier(fix.as_slice());
            rig.dispatch(blamed(recording), Shader::CopySampled, [rig.texture(&image), result(&out)]);
        })?;
        assert_eq!(rig.word(&out)?, RED);
        Ok(())
    });
}

#[test]
fn a_subpass_reads_the_last_one_with_no_dependency() {
    // The specification allows no barrier between two subpasses, so the slip stands and the layer sees it too. The
    // fixed program must give no message at all.
    assert_taught(spoiling().allow("SYNC-HAZARD-"), "albedo", |rig| {
        let (albedo, target) = (new_image("albedo"), new_image("target"));
        let builder = RenderPass::builder()
            .attachment(Attachment::new(RGBA, Layout::SHADER_READ_ONLY_OPTIMAL))
            .attachment(Attachment::new(RGBA, Layout::COLOR_ATTACHMENT_OPTIMAL))
            .subpass(Subpass::new().color(0))
            .subpass(Subpass::new().input(0).color(1));
        let fix = pasted!(
            rig,
            Dependency::new(0, 1, Access::COLOR_ATTACHMENT, Access::COLOR_ATTACHMENT.and(Access::INPUT_ATTACHMENT))
        );
        let (render_pass, input) = (with(builder, fix)?, ImageView::new(&albedo)?);
        let framebuffer = Framebuffer::new(&render_pass, &[&input, &ImageView::new(&target)?])?;
        rig.submit(|recording| {
            let mut pass = blamed(recording).begin_render_pass(&framebuffer, &[CLEAR_RED, CLEAR_GREEN]);
            pass.next_subpass();
            let painter = rig.shaders.painter(render_pass.subpass(1), [Shader::Cover, Shader::TintInput]);
            rig.bind_painter(&mut pass, painter, &rig.shaders.set([(binding::INPUT, Descriptor::image(&input))]));
            pass.draw(3, 1, 0, 0);
        })?;
        assert_eq!(rig.pixels(&target)?, [RED; 16]);
        Ok(())
    });
}
