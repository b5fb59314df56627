//! Graphics pipelines.

use anyhow::Result;
use ash::{Device, vk};
use workload::scene::Vertex;
use workload::shaders;

use crate::gpu::Gpu;
use crate::target::Pass;

/// A layout with push constants of type `Push`, which is `()` for none.
pub fn layout<Push>(
    gpu: &Gpu,
    stage: vk::ShaderStageFlags,
    sets: &[vk::DescriptorSetLayout],
) -> Result<vk::PipelineLayout> {
    let ranges = [vk::PushConstantRange { stage_flags: stage, offset: 0, size: size_of::<Push>() as u32 }];
    let ranges = if size_of::<Push>() == 0 { &[][..] } else { &ranges };
    let info = vk::PipelineLayoutCreateInfo::default().set_layouts(sets).push_constant_ranges(ranges);
    // SAFETY: the workloads push less than every device allows.
    unsafe { gpu.create(&info, Device::create_pipeline_layout, Device::destroy_pipeline_layout) }
}

pub struct Description {
    pub pass: Pass,
    pub layout: vk::PipelineLayout,
    pub vertex_shader: &'static [u8],
    pub fragment_shader: &'static [u8],
    pub reads_vertices: bool,
    pub write_mask: vk::ColorComponentFlags,
    /// Whether the viewport and scissor are left to [`Pass::set_viewport`].
    pub has_dynamic_viewport: bool,
}

impl Description {
    pub fn build(&self, gpu: &Gpu) -> Result<vk::Pipeline> {
        let stages = [
            stage(gpu, vk::ShaderStageFlags::VERTEX, self.vertex_shader)?,
            stage(gpu, vk::ShaderStageFlags::FRAGMENT, self.fragment_shader)?,
        ];
        let bindings = [vk::VertexInputBindingDescription::default().stride(size_of::<Vertex>() as u32)];
        let attributes = [vk::VertexInputAttributeDescription::default().format(vk::Format::R32G32B32A32_SFLOAT)];
        let mut input = vk::PipelineVertexInputStateCreateInfo::default();
        if self.reads_vertices {
            input = input.vertex_binding_descriptions(&bindings).vertex_attribute_descriptions(&attributes);
        }
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let (viewports, scissors) = ([self.pass.viewport()], [self.pass.extent.into()]);
        let states = [vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(if self.has_dynamic_viewport {
            &states
        } else {
            &[]
        });
        let viewport = vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&scissors);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let multisample =
            vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let attachments = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(self.write_mask)];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&attachments);
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(self.layout)
            .render_pass(self.pass.handle);
        // SAFETY: the workloads' shaders match their layouts and vertex input.
        let created = unsafe { gpu.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) };
        let pipeline = created.map_err(|(_, error)| error)?[0];
        // SAFETY: the device is idle by then.
        gpu.at_exit(move |gpu| unsafe { gpu.device.destroy_pipeline(pipeline, None) });
        Ok(pipeline)
    }
}

fn stage(gpu: &Gpu, stage: vk::ShaderStageFlags, spirv: &[u8]) -> Result<vk::PipelineShaderStageCreateInfo<'static>> {
    let words = shaders::words(spirv);
    let info = vk::ShaderModuleCreateInfo::default().code(&words);
    // SAFETY: the SPIR-V is the compiler's own output.
    let module = unsafe { gpu.create(&info, Device::create_shader_module, Device::destroy_shader_module) }?;
    Ok(vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main"))
}
