//! A complete, resizable triangle.
#![forbid(unsafe_code)]

use vk_base::*;

fn scene(swapchain: &Swapchain) -> Result<(RenderPass, Pipeline)> {
    let vertex = ShaderModule::new(&include_spirv!("shaders/triangle.vert.spv"))?;
    let fragment = ShaderModule::new(&include_spirv!("shaders/triangle.frag.spv"))?;
    let render_pass = RenderPass::for_screen(swapchain.format())?;
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass)
        .shader(vertex)
        .shader(fragment.stage().constant(0, swapchain.needs_srgb_encoding()))
        .build()?;
    Ok((render_pass, pipeline))
}

fn main() -> Result<()> {
    let mut window = Window::open("triangle", [1280, 720])?;
    let base = GraphicsBase::base()?;
    let fence = Fence::new()?;
    let (available, rendered) = (Semaphore::new()?, Semaphore::new()?);
    let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
    let (mut scenes, mut framebuffers) = (PerFormat::new(), SwapchainFramebuffers::new());

    while window.next_frame() {
        let Some(image) = base.swap_image(&available)? else { continue };
        let (render_pass, pipeline) = scenes.get(&image, scene)?;
        let framebuffer = framebuffers.get(&image, render_pass, &[])?;

        let mut recording = commands.begin()?;
        let mut pass = recording.begin_render_pass(framebuffer, &[Clear::BLACK]);
        pass.bind_pipeline(pipeline);
        pass.draw(3, 1, 0, 0);
        pass.end();
        recording.end()?;

        base.submit_command_buffer_graphics(&commands, Some(&available), Some(&rendered), Some(&fence))?;
        base.present_image(Some(&rendered))?;
        fence.wait_and_reset()?;
    }
    Ok(())
}
