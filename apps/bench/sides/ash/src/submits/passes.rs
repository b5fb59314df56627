//! Ten passes with barriers between them.

use anyhow::Result;
use ash::{Device, vk};
use workload::passes::{PASSES, TEXTURES};
use workload::{Picture, shaders};

use super::Work;
use crate::gpu::Gpu;
use crate::image::{self, Access, Image};
use crate::target::Pass;
use crate::{descriptors, pipeline};

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
const FRAGMENT: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

struct Step {
    input: Image,
    target: Image,
    framebuffer: vk::Framebuffer,
    pipeline: vk::Pipeline,
    set: vk::DescriptorSet,
}

pub struct Passes {
    pass: Pass,
    layout: vk::PipelineLayout,
    steps: Vec<Step>,
    last_target: Image,
}

impl Passes {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let images = image::upload(gpu, TEXTURES, vk::ImageUsageFlags::COLOR_ATTACHMENT)?;
        let pass = Pass::between_barriers(gpu, TEXTURES.size)?;
        let set_layout = descriptors::layout(gpu, descriptors::TEXTURE, 1, FRAGMENT)?;
        let layout = pipeline::layout::<()>(gpu, FRAGMENT, &[set_layout.handle])?;
        let sampler = descriptors::nearest_sampler(gpu)?;
        let description = pipeline::Description {
            pass,
            layout,
            vertex_shader: shaders::COVER_VERTEX,
            fragment_shader: shaders::SHIFT_FRAGMENT,
            reads_vertices: false,
            write_mask: vk::ColorComponentFlags::RGBA,
            has_dynamic_viewport: true,
        };
        let step = |(&[input, target], set): (&[Image; 2], _)| {
            // SAFETY: the set is new, and the target is an attachment of the pass's format and size.
            let framebuffer = unsafe {
                descriptors::write_textures(gpu, set, [input.view(gpu)?], sampler);
                pass.framebuffer(gpu, target.handle)
            }?;
            Ok(Step { input, target, framebuffer, pipeline: description.build(gpu)?, set })
        };
        let sets = descriptors::allocate(gpu, set_layout, PASSES)?;
        let steps = images.array_windows().zip(sets).map(step).collect::<Result<_>>()?;
        Ok(Self { pass, layout, steps, last_target: images[PASSES] })
    }
}

impl Work for Passes {
    unsafe fn record(&self, device: &Device, commands: vk::CommandBuffer) {
        let (sampled, drawn) = (Access::SAMPLED, Access::ATTACHMENT);
        for (number, step) in self.steps.iter().enumerate() {
            // SAFETY: every image is sampled, except for the last pass's target. The draw has all that it reads.
            unsafe {
                if number == 0 {
                    step.target.transition(device, commands, 0..1, sampled, drawn);
                } else {
                    let barriers =
                        [step.input.barrier(0..1, drawn, sampled), step.target.barrier(0..1, sampled, drawn)];
                    let stages = sampled.stage | drawn.stage;
                    device.cmd_pipeline_barrier(commands, stages, stages, Default::default(), &[], &[], &barriers);
                }
                self.pass.begin(device, commands, step.framebuffer);
                device.cmd_bind_pipeline(commands, GRAPHICS, step.pipeline);
                self.pass.set_viewport(device, commands);
                device.cmd_bind_descriptor_sets(commands, GRAPHICS, self.layout, 0, &[step.set], &[]);
                device.cmd_draw(commands, 3, 1, 0, 0);
                device.cmd_end_render_pass(commands);
            }
        }
        // SAFETY: the last pass has ended.
        unsafe { self.last_target.transition(device, commands, 0..1, drawn, sampled) };
    }

    unsafe fn picture(&self, gpu: &Gpu) -> Result<Option<Picture>> {
        // SAFETY: a recording leaves the images sampled.
        unsafe { image::read_back(gpu, &[self.last_target], Access::SAMPLED) }.map(Some)
    }
}
