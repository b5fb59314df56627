//! A triangle in a window of fixed size, in vulkano. The benchmark times its clean build.
//!
//! It loads ready SPIR-V, since `vulkano-shaders` would add a C++ compiler to the build.

use std::error::Error;
use std::sync::Arc;

use vulkano::command_buffer::allocator::StandardCommandBufferAllocator;
use vulkano::command_buffer::{AutoCommandBufferBuilder, CommandBufferUsage, RenderPassBeginInfo};
use vulkano::device::{Device, DeviceCreateInfo, DeviceExtensions};
use vulkano::image::{ImageUsage, view::ImageView};
use vulkano::instance::{Instance, InstanceCreateInfo};
use vulkano::pipeline::graphics::viewport::{Viewport, ViewportState};
use vulkano::pipeline::graphics::{GraphicsPipelineCreateInfo, color_blend::ColorBlendState};
use vulkano::pipeline::{GraphicsPipeline, PipelineLayout, PipelineShaderStageCreateInfo};
use vulkano::render_pass::{Framebuffer, FramebufferCreateInfo};
use vulkano::shader::{ShaderModule, ShaderModuleCreateInfo, spirv::bytes_to_words};
use vulkano::swapchain::{self, Surface, Swapchain, SwapchainCreateInfo, SwapchainPresentInfo};
use vulkano::{VulkanLibrary, sync::GpuFuture};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIZE: u32 = 512;
const VERTEX: &[u8] = include_bytes!("../../../workload/shaders/frame.vert.spv");
const FRAGMENT: &[u8] = include_bytes!("../../../workload/shaders/minimal.frag.spv");

fn stage(device: &Arc<Device>, spirv: &[u8]) -> Result<PipelineShaderStageCreateInfo> {
    let words = bytes_to_words(spirv)?;
    // SAFETY: the SPIR-V is the compiler's own output.
    let module = unsafe { ShaderModule::new(device.clone(), ShaderModuleCreateInfo::new(&words)) }?;
    Ok(PipelineShaderStageCreateInfo::new(module.entry_point("main").ok_or("no entry point")?))
}

fn main() -> Result<()> {
    let mut glfw = glfw::init_no_callbacks()?;
    glfw.window_hint(glfw::WindowHint::ClientApi(glfw::ClientApiHint::NoApi));
    glfw.window_hint(glfw::WindowHint::Resizable(false));
    let window = Arc::new(glfw.create_window(SIZE, SIZE, "triangle", glfw::WindowMode::Windowed).ok_or("no window")?.0);

    let info = InstanceCreateInfo { enabled_extensions: Surface::required_extensions(&window)?, ..Default::default() };
    let instance = Instance::new(VulkanLibrary::new()?, info)?;
    let surface = Surface::from_window(instance.clone(), window.clone())?;
    let physical = instance.enumerate_physical_devices()?.next().ok_or("no Vulkan device")?;
    let info = SwapchainCreateInfo {
        min_image_count: physical.surface_capabilities(&surface, Default::default())?.min_image_count,
        image_format: physical.surface_formats(&surface, Default::default())?[0].0,
        image_extent: [SIZE; 2],
        image_usage: ImageUsage::COLOR_ATTACHMENT,
        ..Default::default()
    };
    let (device, mut queues) = Device::new(
        physical,
        DeviceCreateInfo {
            queue_create_infos: vec![Default::default()],
            enabled_extensions: DeviceExtensions { khr_swapchain: true, ..Default::default() },
            ..Default::default()
        },
    )?;
    let queue = queues.next().ok_or("no queue")?;
    let (swapchain, images) = Swapchain::new(device.clone(), surface, info)?;

    let pass = vulkano::single_pass_renderpass!(
        device.clone(),
        attachments: { color: { format: swapchain.image_format(), samples: 1, load_op: Clear, store_op: Store } },
        pass: { color: [color], depth_stencil: {} },
    )?;
    let mut framebuffers = Vec::new();
    for image in images {
        let attachments = vec![ImageView::new_default(image)?];
        framebuffers.push(Framebuffer::new(pass.clone(), FramebufferCreateInfo { attachments, ..Default::default() })?);
    }
    let viewports = vec![Viewport { extent: [SIZE as f32; 2], ..Default::default() }].into();
    let pipeline = GraphicsPipeline::new(
        device.clone(),
        None,
        GraphicsPipelineCreateInfo {
            stages: vec![stage(&device, VERTEX)?, stage(&device, FRAGMENT)?].into(),
            subpass: Some(pass.first_subpass().into()),
            viewport_state: Some(ViewportState { viewports, ..Default::default() }),
            color_blend_state: Some(ColorBlendState::with_attachment_states(1, Default::default())),
            vertex_input_state: Some(Default::default()),
            input_assembly_state: Some(Default::default()),
            rasterization_state: Some(Default::default()),
            multisample_state: Some(Default::default()),
            ..GraphicsPipelineCreateInfo::layout(PipelineLayout::new(device.clone(), Default::default())?)
        },
    )?;

    let allocator = Arc::new(StandardCommandBufferAllocator::new(device, Default::default()));
    while !window.should_close() {
        glfw.poll_events();
        let (image, _, acquired) = swapchain::acquire_next_image(swapchain.clone(), None)?;
        let mut begin = RenderPassBeginInfo::framebuffer(framebuffers[image as usize].clone());
        begin.clear_values.push(Some([0.0, 0.0, 0.0, 1.0].into()));
        let mut builder = AutoCommandBufferBuilder::primary(allocator.clone(), 0, CommandBufferUsage::OneTimeSubmit)?;
        builder.begin_render_pass(begin, Default::default())?.bind_pipeline_graphics(pipeline.clone())?;
        // SAFETY: the shaders read no memory.
        unsafe { builder.draw(3, 1, 0, 0) }?.end_render_pass(Default::default())?;
        acquired
            .then_execute(queue.clone(), builder.build()?)?
            .then_swapchain_present(
                queue.clone(),
                SwapchainPresentInfo::swapchain_image_index(swapchain.clone(), image),
            )
            .then_signal_fence_and_flush()?
            .wait(None)?;
    }
    Ok(())
}
