//! Ten passes with barriers between them.

use anyhow::Result;
use vk_base::*;
use workload::Picture;
use workload::passes::{PASSES, TEXTURES};

use super::Work;
use crate::textures::{self, FORMAT};

const SAMPLED: Access = Access::FRAGMENT_SAMPLED;
const DRAWN: Access = Access::COLOR_ATTACHMENT;

struct Step {
    input: Image,
    target: Image,
    framebuffer: Framebuffer,
    pipeline: Pipeline,
    set: DescriptorSet,
}

pub struct Passes {
    steps: Vec<Step>,
    last_target: Image,
}

impl Passes {
    pub fn new() -> Result<Self> {
        let images = textures::upload(TEXTURES, vk::ImageUsageFlags::COLOR_ATTACHMENT)?;
        let attachment = Attachment::new(FORMAT, DRAWN.layout())
            .initial_layout(DRAWN.layout())
            .load_op(vk::AttachmentLoadOp::DONT_CARE);
        let render_pass = RenderPass::builder().attachment(attachment).subpass(Subpass::new().color(0)).build()?;
        let binding = Binding::new(0, vk::DescriptorType::COMBINED_IMAGE_SAMPLER, vk::ShaderStageFlags::FRAGMENT);
        let set_layout = DescriptorSetLayout::new(&[binding])?;
        let pool = DescriptorPool::for_layout(&set_layout, PASSES as u32)?;
        let sampler = Sampler::builder().nearest().build()?;
        let pipeline = Pipeline::graphics(&PipelineLayout::new(&[&set_layout], &[])?, &render_pass)
            .shader(ShaderModule::new(&include_spirv!("../../../../workload/shaders/cover.vert.spv"))?)
            .shader(ShaderModule::new(&include_spirv!("../../../../workload/shaders/shift.frag.spv"))?);
        let step = |[input, target]: &[Image; 2]| {
            let set = pool.allocate(&set_layout)?;
            set.write(0, Descriptor::combined(&ImageView::new(input)?, &sampler))?;
            Ok(Step {
                input: input.clone(),
                target: target.clone(),
                framebuffer: Framebuffer::new(&render_pass, &[&ImageView::new(target)?])?,
                pipeline: pipeline.clone().build()?,
                set,
            })
        };
        Ok(Self {
            steps: images.array_windows().map(step).collect::<Result<_>>()?,
            last_target: images[PASSES].clone(),
        })
    }
}

impl Work for Passes {
    fn record(&self, recording: &mut Recording<'_>) {
        for (number, step) in self.steps.iter().enumerate() {
            let to_attachment = Barrier::image(&step.target, SAMPLED, DRAWN);
            if number == 0 {
                recording.pipeline_barrier(&[to_attachment]);
            } else {
                recording.pipeline_barrier(&[Barrier::image(&step.input, DRAWN, SAMPLED), to_attachment]);
            }
            let mut pass = recording.begin_render_pass(&step.framebuffer, &[]);
            pass.bind_pipeline(&step.pipeline);
            pass.bind_descriptor_set(&step.pipeline, 0, &step.set);
            pass.draw(3, 1, 0, 0);
            pass.end();
        }
        recording.pipeline_barrier(&[Barrier::image(&self.last_target, DRAWN, SAMPLED)]);
    }

    fn picture(&self) -> Result<Option<Picture>> {
        textures::read_back([&self.last_target], SAMPLED).map(Some)
    }
}
