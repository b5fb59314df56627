//! The device, and what the workloads do with it.

use std::sync::Arc;

use anyhow::{Context, Result};
use vulkano::buffer::{Buffer, BufferContents, BufferCreateInfo, BufferUsage, Subbuffer};
use vulkano::command_buffer::allocator::{StandardCommandBufferAllocator, StandardCommandBufferAllocatorCreateInfo};
use vulkano::command_buffer::{
    AutoCommandBufferBuilder, CommandBufferUsage, CopyImageToBufferInfo, PrimaryAutoCommandBuffer, RenderPassBeginInfo,
};
use vulkano::descriptor_set::layout::DescriptorType;
use vulkano::device::{Device, DeviceCreateInfo, DeviceExtensions, DeviceFeatures, Queue, QueueCreateInfo};
use vulkano::format::Format;
use vulkano::image::view::ImageView;
use vulkano::image::{Image, ImageCreateInfo, ImageUsage};
use vulkano::instance::Instance;
use vulkano::memory::allocator::{AllocationCreateInfo, MemoryTypeFilter, StandardMemoryAllocator};
use vulkano::pipeline::graphics::GraphicsPipelineCreateInfo;
use vulkano::pipeline::graphics::color_blend::{ColorBlendAttachmentState, ColorBlendState, ColorComponents};
use vulkano::pipeline::graphics::vertex_input::{
    VertexInputAttributeDescription, VertexInputBindingDescription, VertexInputState,
};
use vulkano::pipeline::graphics::viewport::{Viewport, ViewportState};
use vulkano::pipeline::layout::PipelineDescriptorSetLayoutCreateInfo;
use vulkano::pipeline::{DynamicState, GraphicsPipeline, PipelineLayout, PipelineShaderStageCreateInfo};
use vulkano::render_pass::{Framebuffer, FramebufferCreateInfo, RenderPass};
use vulkano::shader::{ShaderModule, ShaderModuleCreateInfo};
use vulkano::sync::{self, GpuFuture};
use workload::frame::Output;
use workload::scene::Vertex;
use workload::{Picture, shaders};

pub const OFFSCREEN_FORMAT: Format = Format::R8G8B8A8_UNORM;

pub type Builder = AutoCommandBufferBuilder<PrimaryAutoCommandBuffer>;

pub struct Gpu {
    pub device: Arc<Device>,
    pub queue: Arc<Queue>,
    pub commands: Arc<StandardCommandBufferAllocator>,
    pub memory: Arc<StandardMemoryAllocator>,
}

/// Two shaders, and the layout that they ask for.
pub struct Program {
    stages: [PipelineShaderStageCreateInfo; 2],
    pub layout: Arc<PipelineLayout>,
    /// Whether its pipelines leave the viewport and scissor to commands.
    pub has_dynamic_viewport: bool,
}

impl Gpu {
    pub fn new(instance: &Arc<Instance>, output: Output) -> Result<Self> {
        let physical = instance.enumerate_physical_devices()?.next().context("no Vulkan device")?;
        let info = DeviceCreateInfo {
            queue_create_infos: vec![QueueCreateInfo::default()],
            enabled_extensions: DeviceExtensions { khr_swapchain: output == Output::Windowed, ..Default::default() },
            enabled_features: DeviceFeatures { robust_buffer_access: true, ..Default::default() },
            ..Default::default()
        };
        let (device, mut queues) = Device::new(physical, info)?;
        Ok(Self {
            queue: queues.next().context("no queue")?,
            commands: Arc::new(StandardCommandBufferAllocator::new(device.clone(), Default::default())),
            memory: Arc::new(StandardMemoryAllocator::new_default(device.clone())),
            device,
        })
    }

    /// A host-visible buffer that holds `items`.
    pub fn buffer<T: BufferContents + Copy>(&self, items: &[T], usage: BufferUsage) -> Result<Subbuffer<[T]>> {
        let memory_type_filter = MemoryTypeFilter::PREFER_DEVICE | MemoryTypeFilter::HOST_SEQUENTIAL_WRITE;
        let allocation = AllocationCreateInfo { memory_type_filter, ..Default::default() };
        let info = BufferCreateInfo { usage, ..Default::default() };
        Ok(Buffer::from_iter(self.memory.clone(), info, allocation, items.iter().copied())?)
    }

    pub fn render_pass(&self, format: Format) -> Result<Arc<RenderPass>> {
        Ok(vulkano::single_pass_renderpass!(
            self.device.clone(),
            attachments: { color: { format: format, samples: 1, load_op: Clear, store_op: Store } },
            pass: { color: [color], depth_stencil: {} },
        )?)
    }

    pub fn target(&self, size: u32) -> Result<Arc<Image>> {
        let usage = ImageUsage::COLOR_ATTACHMENT | ImageUsage::TRANSFER_SRC;
        let info = ImageCreateInfo { format: OFFSCREEN_FORMAT, extent: [size, size, 1], usage, ..Default::default() };
        Ok(Image::new(self.memory.clone(), info, Default::default())?)
    }

    pub fn program(&self, vertex: &[u8], fragment: &[u8]) -> Result<Program> {
        self.program_with(vertex, fragment, DescriptorType::UniformBuffer)
    }

    /// SPIR-V does not say whether a uniform buffer is dynamic, so `uniform_type` does.
    pub fn program_with(&self, vertex: &[u8], fragment: &[u8], uniform_type: DescriptorType) -> Result<Program> {
        let stage = |spirv| {
            // SAFETY: the SPIR-V is the compiler's own output.
            let module =
                unsafe { ShaderModule::new(self.device.clone(), ShaderModuleCreateInfo::new(&shaders::words(spirv))) }?;
            anyhow::Ok(PipelineShaderStageCreateInfo::new(module.entry_point("main").context("no entry point")?))
        };
        let stages = [stage(vertex)?, stage(fragment)?];
        let mut info = PipelineDescriptorSetLayoutCreateInfo::from_stages(&stages);
        for binding in info.set_layouts.iter_mut().flat_map(|set| set.bindings.values_mut()) {
            if binding.descriptor_type == DescriptorType::UniformBuffer {
                binding.descriptor_type = uniform_type;
            }
        }
        let info = info.into_pipeline_layout_create_info(self.device.clone())?;
        Ok(Program { stages, layout: PipelineLayout::new(self.device.clone(), info)?, has_dynamic_viewport: false })
    }

    pub fn pipeline(
        &self,
        program: &Program,
        framebuffer: &Framebuffer,
        input: VertexInputState,
        color_write_mask: ColorComponents,
    ) -> Result<Arc<GraphicsPipeline>> {
        let viewport = viewport(framebuffer);
        let dynamic =
            if program.has_dynamic_viewport { &[DynamicState::Viewport, DynamicState::Scissor][..] } else { &[] };
        let attachment = ColorBlendAttachmentState { color_write_mask, ..Default::default() };
        let info = GraphicsPipelineCreateInfo {
            stages: program.stages.iter().cloned().collect(),
            vertex_input_state: Some(input),
            input_assembly_state: Some(Default::default()),
            viewport_state: Some(ViewportState { viewports: [viewport].into_iter().collect(), ..Default::default() }),
            rasterization_state: Some(Default::default()),
            multisample_state: Some(Default::default()),
            color_blend_state: Some(ColorBlendState::with_attachment_states(1, attachment)),
            dynamic_state: dynamic.iter().copied().collect(),
            subpass: Some(framebuffer.render_pass().clone().first_subpass().into()),
            ..GraphicsPipelineCreateInfo::layout(program.layout.clone())
        };
        Ok(GraphicsPipeline::new(self.device.clone(), None, info)?)
    }

    /// The default of 32 to a pool would reset only every 32nd round, which a median hides.
    pub fn one_buffer_per_pool(&self) -> Arc<StandardCommandBufferAllocator> {
        let info = StandardCommandBufferAllocatorCreateInfo { primary_buffer_count: 1, ..Default::default() };
        Arc::new(StandardCommandBufferAllocator::new(self.device.clone(), info))
    }

    pub fn begin(&self, allocator: &Arc<StandardCommandBufferAllocator>) -> Result<Builder> {
        Ok(Builder::primary(allocator.clone(), self.queue.queue_family_index(), CommandBufferUsage::OneTimeSubmit)?)
    }

    /// Runs `commands` and waits for them.
    pub fn execute(&self, commands: Arc<PrimaryAutoCommandBuffer>) -> Result<()> {
        let work = sync::now(self.device.clone()).then_execute(self.queue.clone(), commands)?;
        Ok(work.then_signal_fence_and_flush()?.wait(None)?)
    }

    pub fn picture(&self, framebuffer: &Framebuffer) -> Result<Picture> {
        let [width, height] = framebuffer.extent();
        let pixels = self.buffer(&vec![0_u8; (4 * width * height) as usize], BufferUsage::TRANSFER_DST)?;
        let image = framebuffer.attachments()[0].image().clone();
        let mut builder = self.begin(&self.commands)?;
        builder.copy_image_to_buffer(CopyImageToBufferInfo::image_buffer(image, pixels.clone()))?;
        self.execute(builder.build()?)?;
        Ok(Picture::from_rgba(&pixels.read()?))
    }
}

pub fn vertex_input() -> VertexInputState {
    VertexInputState::new()
        .binding(0, VertexInputBindingDescription { stride: size_of::<Vertex>() as u32, ..Default::default() })
        .attribute(0, VertexInputAttributeDescription { format: Format::R32G32B32A32_SFLOAT, ..Default::default() })
}

pub fn viewport(framebuffer: &Framebuffer) -> Viewport {
    Viewport { extent: framebuffer.extent().map(|side| side as f32), ..Default::default() }
}

pub fn framebuffer(pass: &Arc<RenderPass>, image: Arc<Image>) -> Result<Arc<Framebuffer>> {
    let attachments = vec![ImageView::new_default(image)?];
    Ok(Framebuffer::new(pass.clone(), FramebufferCreateInfo { attachments, ..Default::default() })?)
}

/// Records one pass that clears `framebuffer` to black and then does `draw`.
pub fn record(
    mut builder: Builder,
    framebuffer: &Arc<Framebuffer>,
    draw: impl FnOnce(&mut Builder) -> Result<()>,
) -> Result<Arc<PrimaryAutoCommandBuffer>> {
    let clear_values = vec![Some([0.0, 0.0, 0.0, 1.0].into())];
    let info = RenderPassBeginInfo { clear_values, ..RenderPassBeginInfo::framebuffer(framebuffer.clone()) };
    draw(builder.begin_render_pass(info, Default::default())?)?;
    builder.end_render_pass(Default::default())?;
    Ok(builder.build()?)
}
