//! The commands that spoil leave the program's pipeline and dynamic state bound.

use super::canvas::{COLOR, Canvas, attachments, full_barrier, run};
use super::pass::{AREA, Api, Pass};
use crate::gpu::Gpu;
use crate::lab::correct_on_both;
use ash::vk;

fn triangle_pipeline(device: &ash::Device, layout: vk::PipelineLayout) -> vk::Pipeline {
    let shaders: [(_, &[u8]); 2] = [
        (vk::ShaderStageFlags::VERTEX, include_bytes!("../../../../../shaders/triangle.vert.spv")),
        (vk::ShaderStageFlags::FRAGMENT, include_bytes!("../../../../../shaders/triangle.frag.spv")),
    ];
    let stages = shaders.map(|(stage, bytes)| {
        let code = ash::util::read_spv(&mut std::io::Cursor::new(bytes)).unwrap();
        let module = unsafe { device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None) };
        vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module.unwrap()).name(c"main")
    });
    let vertices = vk::PipelineVertexInputStateCreateInfo::default();
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default().topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    let samples = vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let writes = [vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&writes);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default()
        .dynamic_states(&[vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR]);
    let mut formats = vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[COLOR]);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&vertices)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&samples)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(layout)
        .push_next(&mut formats);
    let pipeline = unsafe { device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }.unwrap()[0];
    stages.iter().for_each(|stage| unsafe { device.destroy_shader_module(stage.module, None) });
    pipeline
}

#[test]
fn a_draw_keeps_the_state_that_was_bound_before_the_spoiling() {
    correct_on_both("spoil", |_| {
        let gpu = Gpu::new();
        let device = &gpu.device;
        let layout = unsafe { device.create_pipeline_layout(&Default::default(), None) }.unwrap();
        let pipeline = triangle_pipeline(device, layout);
        let (target, pass) = (Canvas::new(&gpu, COLOR, vk::SampleCountFlags::TYPE_1), Pass::keeping(Api::Dynamic));
        let draw_after_spoiling = |others: &[Canvas<'_>]| {
            target.fill();
            run(&gpu, 0, |commands| {
                let viewport = vk::Viewport::default().x(10.0).width(100.0).height(10.0).max_depth(1.0);
                unsafe { device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline) };
                unsafe { device.cmd_set_viewport(commands, 0, &[viewport]) };
                unsafe { device.cmd_set_scissor(commands, 0, &[AREA.extent(AREA.extent.width(60))]) };
                for other in others {
                    other.barrier(commands, other.discarding(other.whole()));
                    let careless = Pass { store: [vk::AttachmentStoreOp::DONT_CARE; 2], ..pass };
                    careless.render(other, commands, Default::default(), || ());
                    full_barrier(&gpu, commands);
                }
                pass.render(&target, commands, Default::default(), || unsafe { device.cmd_draw(commands, 3, 1, 0, 0) });
            });
            Vec::from_iter(target.read().into_iter().flatten().map(|(_, value)| value))
        };
        let plain = draw_after_spoiling(&[]);
        assert!(plain.iter().filter(|&&value| value != 0).count() > 50, "the triangle is missing");
        assert!(draw_after_spoiling(&Vec::from_iter(attachments(&gpu))) == plain);
        unsafe { device.destroy_pipeline(pipeline, None) };
        unsafe { device.destroy_pipeline_layout(layout, None) };
    });
}
