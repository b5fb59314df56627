//! Ready render passes. Each orders itself after the frame before, so frames in flight can share its attachments.
//!
//! In all but [`canvas`], attachment 0 is the swapchain image, as `SwapchainFramebuffers` expects.

use vk_base::vk::{self, Format, ImageLayout as Layout, SUBPASS_EXTERNAL as EXTERNAL};
use vk_base::{Access, Attachment, Dependency, RenderPass, Result, Subpass};

const DRAWING: Access = Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT);

/// An attachment that is cleared, and that nothing needs after the pass.
fn scratch(format: Format, layout: Layout) -> Attachment {
    Attachment::new(format, layout).store_op(vk::AttachmentStoreOp::DONT_CARE)
}

/// Draws to the screen. It takes one clear value.
#[track_caller]
pub fn screen(format: Format) -> Result<RenderPass> {
    RenderPass::for_screen(format)
}

/// Draws over what an image already holds, between uses by fragment shaders. It takes no clear value.
///
/// The image is in `SHADER_READ_ONLY_OPTIMAL` before and after.
#[track_caller]
pub fn canvas(format: Format) -> Result<RenderPass> {
    let (sampled, drawn) = (Access::FRAGMENT_SAMPLED, Access::COLOR_ATTACHMENT);
    RenderPass::builder()
        .attachment(Attachment::new(format, sampled.layout()).load(sampled.layout()))
        .subpass(Subpass::new().color(0))
        .dependency(Dependency::new(EXTERNAL, 0, sampled.and(drawn), drawn))
        .dependency(Dependency::new(0, EXTERNAL, drawn, sampled))
        .build()
}

/// Draws to the screen with a depth buffer, which is attachment 1. It takes a clear value for each.
#[track_caller]
pub fn depth(format: Format, depth: Format) -> Result<RenderPass> {
    RenderPass::builder()
        .attachment(Attachment::new(format, Layout::PRESENT_SRC_KHR))
        .attachment(scratch(depth, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL))
        .subpass(Subpass::new().color(0).depth_stencil(1))
        .dependency(Dependency::new(EXTERNAL, 0, DRAWING, DRAWING))
        .build()
}

/// Draws to a multisampled colour image and depth buffer, attachments 1 and 2, and resolves to the screen.
///
/// It takes a clear value for each of the two. With one sample it takes the same views and clear values, but draws
/// straight to the screen and leaves attachment 1 unused.
#[track_caller]
pub fn multisampled(format: Format, depth: Format, samples: vk::SampleCountFlags) -> Result<RenderPass> {
    let screen = Attachment::new(format, Layout::PRESENT_SRC_KHR);
    let color = scratch(format, Layout::COLOR_ATTACHMENT_OPTIMAL).samples(samples);
    let uncleared = vk::AttachmentLoadOp::DONT_CARE;
    let (screen, color, subpass) = match samples {
        vk::SampleCountFlags::TYPE_1 => (screen, color.load_op(uncleared), Subpass::new().color(0)),
        _ => (screen.load_op(uncleared), color, Subpass::new().resolved_color(1, 0)),
    };
    RenderPass::builder()
        .attachment(screen)
        .attachment(color)
        .attachment(scratch(depth, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL).samples(samples))
        .subpass(subpass.depth_stencil(2))
        .dependency(Dependency::new(EXTERNAL, 0, DRAWING, DRAWING))
        .build()
}

/// Subpass 0 fills a G-buffer, and subpass 1 reads it as input attachments and draws to the screen.
///
/// The attachments are the screen, the G-buffer in order, and the depth buffer. It takes a clear value for each.
#[track_caller]
pub fn deferred(format: Format, g_buffer: &[Format], depth: Format) -> Result<RenderPass> {
    let mut builder = RenderPass::builder().attachment(Attachment::new(format, Layout::PRESENT_SRC_KHR));
    let (mut geometry, mut lighting) = (Subpass::new(), Subpass::new().color(0));
    for (index, &format) in (1..).zip(g_buffer) {
        builder = builder.attachment(scratch(format, Layout::SHADER_READ_ONLY_OPTIMAL));
        (geometry, lighting) = (geometry.color(index), lighting.input(index));
    }
    let (drawn, read) = (Access::COLOR_ATTACHMENT, Access::INPUT_ATTACHMENT);
    builder
        .attachment(scratch(depth, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL))
        .subpass(geometry.depth_stencil(g_buffer.len() as u32 + 1))
        .subpass(lighting)
        .dependency(Dependency::new(EXTERNAL, 0, DRAWING.and(read), DRAWING))
        .dependency(Dependency::new(EXTERNAL, 1, drawn, drawn))
        .dependency(Dependency::new(0, 1, drawn, read.and(drawn)).by_region())
        .build()
}
