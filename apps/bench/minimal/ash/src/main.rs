//! A triangle in a window of fixed size, in raw ash. Its clean build is the floor for a wrapper's.
//!
//! It leaves its objects for the end of the process to free.

use std::{error::Error, ffi::CString, io::Cursor, ptr};

use ash::vk::{self, Handle};
use ash::{Device, Entry, khr};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIZE: u32 = 512;
const EXTENT: vk::Extent2D = vk::Extent2D { width: SIZE, height: SIZE };
const FORMAT: vk::Format = vk::Format::B8G8R8A8_SRGB;
const OUTPUT: vk::PipelineStageFlags = vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT;
const VERTEX: &[u8] = include_bytes!("../../../workload/shaders/frame.vert.spv");
const FRAGMENT: &[u8] = include_bytes!("../../../workload/shaders/minimal.frag.spv");

fn render_pass(device: &Device) -> Result<vk::RenderPass> {
    let attachments = [vk::AttachmentDescription {
        format: FORMAT,
        samples: vk::SampleCountFlags::TYPE_1,
        load_op: vk::AttachmentLoadOp::CLEAR,
        stencil_load_op: vk::AttachmentLoadOp::DONT_CARE,
        final_layout: vk::ImageLayout::PRESENT_SRC_KHR,
        ..Default::default()
    }];
    let colors = [vk::AttachmentReference::default().layout(vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
    let after_acquire = [vk::SubpassDependency {
        src_subpass: vk::SUBPASS_EXTERNAL,
        src_stage_mask: OUTPUT,
        dst_stage_mask: OUTPUT,
        dst_access_mask: vk::AccessFlags::COLOR_ATTACHMENT_WRITE,
        ..Default::default()
    }];
    let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
    // SAFETY: the subpass refers to the one attachment.
    Ok(unsafe { device.create_render_pass(&info.dependencies(&after_acquire), None) }?)
}

fn pipeline(device: &Device, pass: vk::RenderPass) -> Result<vk::Pipeline> {
    let mut stages = Vec::new();
    for (stage, spirv) in [(vk::ShaderStageFlags::VERTEX, VERTEX), (vk::ShaderStageFlags::FRAGMENT, FRAGMENT)] {
        let words = ash::util::read_spv(&mut Cursor::new(spirv))?;
        let info = vk::ShaderModuleCreateInfo::default().code(&words);
        // SAFETY: the SPIR-V is the compiler's own output.
        let module = unsafe { device.create_shader_module(&info, None) }?;
        stages.push(vk::PipelineShaderStageCreateInfo { stage, module, ..Default::default() }.name(c"main"));
    }
    let viewports = [vk::Viewport::default().width(SIZE as f32).height(SIZE as f32)];
    let scissors = [EXTENT.into()];
    let writes = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let info = vk::GraphicsPipelineCreateInfo::default().stages(&stages).render_pass(pass);
    // SAFETY: the shaders have no inputs, and the states live until the call returns.
    let created = unsafe {
        device.create_graphics_pipelines(
            vk::PipelineCache::null(),
            &[info
                .layout(device.create_pipeline_layout(&Default::default(), None)?)
                .vertex_input_state(&Default::default())
                .input_assembly_state(
                    &vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST),
                )
                .viewport_state(
                    &vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors),
                )
                .rasterization_state(&vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0))
                .multisample_state(
                    &vk::PipelineMultisampleStateCreateInfo::default()
                        .rasterization_samples(vk::SampleCountFlags::TYPE_1),
                )
                .color_blend_state(&vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes))],
            None,
        )
    };
    Ok(created.map_err(|(_, error)| error)?[0])
}

/// A command buffer for each image, which draws the triangle into it.
fn record(device: &Device, images: &[vk::Image]) -> Result<Vec<vk::CommandBuffer>> {
    let pass = render_pass(device)?;
    let pipeline = pipeline(device, pass)?;
    // SAFETY: the device has a queue of the first family.
    let pool = unsafe { device.create_command_pool(&Default::default(), None) }?;
    let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(images.len() as u32);
    // SAFETY: nobody else has the pool.
    let buffers = unsafe { device.allocate_command_buffers(&info) }?;
    for (&image, &commands) in images.iter().zip(&buffers) {
        let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let view = vk::ImageViewCreateInfo {
            image,
            format: FORMAT,
            view_type: vk::ImageViewType::TYPE_2D,
            subresource_range: range.level_count(1).layer_count(1),
            ..Default::default()
        };
        let target = vk::FramebufferCreateInfo::default().render_pass(pass).width(SIZE).height(SIZE).layers(1);
        let black = [vk::ClearValue::default()];
        let begin =
            vk::RenderPassBeginInfo::default().render_pass(pass).render_area(EXTENT.into()).clear_values(&black);
        // SAFETY: the image has the pass's format and size, and the command buffer is new.
        unsafe {
            let views = [device.create_image_view(&view, None)?];
            let begin = begin.framebuffer(device.create_framebuffer(&target.attachments(&views), None)?);
            device.begin_command_buffer(commands, &Default::default())?;
            device.cmd_begin_render_pass(commands, &begin, vk::SubpassContents::INLINE);
            device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
            device.cmd_draw(commands, 3, 1, 0, 0);
            device.cmd_end_render_pass(commands);
            device.end_command_buffer(commands)?;
        }
    }
    Ok(buffers)
}

fn main() -> Result<()> {
    let mut glfw = glfw::init_no_callbacks()?;
    glfw.window_hint(glfw::WindowHint::ClientApi(glfw::ClientApiHint::NoApi));
    glfw.window_hint(glfw::WindowHint::Resizable(false));
    let (window, _) = glfw.create_window(SIZE, SIZE, "triangle", glfw::WindowMode::Windowed).ok_or("no window")?;

    let names = glfw.get_required_instance_extensions().ok_or("no Vulkan surface")?;
    let names: Vec<_> = names.into_iter().flat_map(CString::new).collect();
    let pointers: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
    let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&pointers);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let extensions = [khr::swapchain::NAME.as_ptr()];
    let device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
    // SAFETY: the system's Vulkan loader is trusted.
    let entry = unsafe { Entry::load() }?;
    let mut surface = ptr::null_mut();
    // SAFETY: each object is made from the ones before it, with the extensions that it needs.
    let (instance, device, limits) = unsafe {
        let instance = entry.create_instance(&info, None)?;
        let outcome = window.create_window_surface(instance.handle().as_raw() as _, ptr::null(), &mut surface);
        vk::Result::from_raw(outcome).result()?;
        let physical = *instance.enumerate_physical_devices()?.first().ok_or("no Vulkan device")?;
        let limits = khr::surface::Instance::new(&entry, &instance)
            .get_physical_device_surface_capabilities(physical, Handle::from_raw(surface as u64))?;
        let device = instance.create_device(physical, &device_info, None)?;
        (instance, device, limits)
    };

    let presenter = khr::swapchain::Device::new(&instance, &device);
    let info = vk::SwapchainCreateInfoKHR {
        surface: Handle::from_raw(surface as u64),
        min_image_count: limits.min_image_count,
        image_format: FORMAT,
        image_extent: EXTENT,
        image_array_layers: 1,
        image_usage: vk::ImageUsageFlags::COLOR_ATTACHMENT,
        pre_transform: limits.current_transform,
        composite_alpha: vk::CompositeAlphaFlagsKHR::OPAQUE,
        present_mode: vk::PresentModeKHR::FIFO,
        ..Default::default()
    };
    // SAFETY: desktop surfaces have this format, and the first queue family presents to them.
    let (queue, swapchain, images) = unsafe {
        let swapchain = presenter.create_swapchain(&info, None)?;
        (device.get_device_queue(0, 0), swapchain, presenter.get_swapchain_images(swapchain)?)
    };
    let commands = record(&device, &images)?;
    // SAFETY: the default description is valid.
    let semaphore = || unsafe { device.create_semaphore(&Default::default(), None) };
    let available = [semaphore()?];
    let drawn: Vec<_> = images.iter().map(|_| semaphore()).collect::<ash::prelude::VkResult<_>>()?;

    while !window.should_close() {
        glfw.poll_events();
        // SAFETY: the queue is idle between frames, and each image has its own present semaphore.
        unsafe {
            let (index, _) = presenter.acquire_next_image(swapchain, u64::MAX, available[0], vk::Fence::null())?;
            let (commands, drawn) = ([commands[index as usize]], [drawn[index as usize]]);
            let submit = vk::SubmitInfo::default().wait_semaphores(&available).wait_dst_stage_mask(&[OUTPUT]);
            device.queue_submit(
                queue,
                &[submit.command_buffers(&commands).signal_semaphores(&drawn)],
                vk::Fence::null(),
            )?;
            let present = vk::PresentInfoKHR::default().wait_semaphores(&drawn);
            presenter.queue_present(queue, &present.swapchains(&[swapchain]).image_indices(&[index]))?;
            device.queue_wait_idle(queue)?;
        }
    }
    // SAFETY: nothing uses the swapchain any more, and it must not outlive the window.
    unsafe { presenter.destroy_swapchain(swapchain, None) };
    Ok(())
}
