//! The recording workloads.

use std::sync::Arc;

use anyhow::Result;
use vk_base::vk::{BufferUsageFlags as Usage, ImageLayout, ImageUsageFlags};
use vk_base::*;
use workload::scene::{self, Kind, SIZE, Scene};
use workload::{Picture, Recorder};

use crate::textures::FORMAT;

const VERTEX: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;

struct Objects {
    target: Image,
    framebuffer: Framebuffer,
    layout: PipelineLayout,
    pipelines: Vec<Pipeline>,
    vertex_buffers: Vec<Buffer>,
    index_buffers: Vec<Buffer>,
    materials: Vec<DescriptorSet>,
}

fn buffers(contents: &[impl bytemuck::Pod], usage: Usage) -> vk_base::Result<Vec<Buffer>> {
    contents.iter().map(|content| Buffer::from_data(usage, &[*content])).collect()
}

impl Objects {
    fn new(scene: &Scene) -> Result<Self> {
        let set_layout = DescriptorSetLayout::new(&[Binding::new(0, vk::DescriptorType::UNIFORM_BUFFER, VERTEX)])?;
        let pool = DescriptorPool::for_layout(&set_layout, scene.materials.len().max(1) as u32)?;
        let material = |uniforms: &Buffer| {
            let set = pool.allocate(&set_layout)?;
            set.write(0, Descriptor::buffer(uniforms)).map(|()| set)
        };
        let (vertex, sets) = match scene.kind {
            Kind::Plain => (include_spirv!("../../../workload/shaders/plain.vert.spv"), &[][..]),
            Kind::Mixed => (include_spirv!("../../../workload/shaders/mixed.vert.spv"), &[&set_layout][..]),
        };
        let layout = PipelineLayout::new(sets, &[(VERTEX, 0..size_of::<scene::Push>() as u32)])?;
        let render_pass = RenderPass::builder()
            .attachment(Attachment::new(FORMAT, ImageLayout::TRANSFER_SRC_OPTIMAL))
            .subpass(Subpass::new().color(0))
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::ANY, Access::COLOR_ATTACHMENT))
            .dependency(Dependency::new(0, vk::SUBPASS_EXTERNAL, Access::COLOR_ATTACHMENT, Access::TRANSFER_READ))
            .build()?;
        let pipeline = crate::with_viewport(Pipeline::graphics(&layout, &render_pass), SIZE)
            .shader(ShaderModule::new(&vertex)?)
            .shader(ShaderModule::new(&include_spirv!("../../../workload/shaders/scene.frag.spv"))?)
            .vertex_input(VertexInput::per_vertex(size_of::<scene::Vertex>()).attribute(
                0,
                vk::Format::R32G32B32A32_SFLOAT,
                0,
            ));
        let masked =
            |&mask| pipeline.clone().blend(Blend::REPLACE.write_mask(vk::ColorComponentFlags::from_raw(mask))).build();
        let target = Image::new(FORMAT, [SIZE; 2], ImageUsageFlags::COLOR_ATTACHMENT | ImageUsageFlags::TRANSFER_SRC)?;
        Ok(Self {
            framebuffer: Framebuffer::new(&render_pass, &[&ImageView::new(&target)?])?,
            pipelines: scene.write_masks.iter().map(masked).collect::<vk_base::Result<_>>()?,
            vertex_buffers: buffers(&scene.vertex_buffers, Usage::VERTEX_BUFFER)?,
            index_buffers: buffers(&scene.index_buffers, Usage::INDEX_BUFFER)?,
            materials: buffers(&scene.materials, Usage::UNIFORM_BUFFER)?
                .iter()
                .map(material)
                .collect::<vk_base::Result<_>>()?,
            target,
            layout,
        })
    }

    fn draw_plain(&self, pass: &mut Pass<'_>, scene: &Scene) {
        pass.bind_pipeline(&self.pipelines[0]);
        for draw in &scene.draws {
            pass.bind_vertex_buffer(0, &self.vertex_buffers[draw.vertex_buffer as usize]);
            pass.push_constants(&self.layout, VERTEX, 0, &draw.push);
            pass.draw(3, 1, 0, 0);
        }
    }

    fn draw_mixed(&self, pass: &mut Pass<'_>, scene: &Scene) {
        for draw in &scene.draws {
            if let Some(pipeline) = draw.pipeline {
                pass.bind_pipeline(&self.pipelines[usize::from(pipeline)]);
            }
            if let Some(material) = draw.material {
                pass.bind_descriptor_sets(
                    vk::PipelineBindPoint::GRAPHICS,
                    &self.layout,
                    0,
                    &[&self.materials[usize::from(material)]],
                    &[],
                );
            }
            if let Some(indices) = draw.index_buffer {
                pass.bind_index_buffer(&self.index_buffers[usize::from(indices)], vk::IndexType::UINT32);
            }
            pass.bind_vertex_buffer(0, &self.vertex_buffers[draw.vertex_buffer as usize]);
            pass.push_constants(&self.layout, VERTEX, 0, &draw.push);
            pass.draw_indexed(3, 1, 0, 0, 0);
        }
    }
}

struct SceneRecorder<'a> {
    scene: &'a Scene,
    objects: Arc<Objects>,
    commands: CommandBuffer,
}

pub fn create(scene: &Scene, count: usize) -> Result<Vec<Box<dyn Recorder + '_>>> {
    let (objects, family) = (Arc::new(Objects::new(scene)?), GraphicsBase::base()?.queue_family_graphics());
    let recorder = |_| {
        Ok(Box::new(SceneRecorder { scene, objects: objects.clone(), commands: CommandPool::new(family)?.allocate()? })
            as _)
    };
    (0..count).map(recorder).collect()
}

impl Recorder for SceneRecorder<'_> {
    fn record(&mut self) -> Result<()> {
        let mut recording = self.commands.begin()?;
        let mut pass = recording.begin_render_pass(&self.objects.framebuffer, &[Clear::BLACK]);
        match self.scene.kind {
            Kind::Plain => self.objects.draw_plain(&mut pass, self.scene),
            Kind::Mixed => self.objects.draw_mixed(&mut pass, self.scene),
        }
        pass.end();
        Ok(recording.end()?)
    }

    fn reset(&mut self) -> Result<()> {
        Ok(self.commands.reset()?)
    }

    fn picture(&mut self) -> Result<Picture> {
        GraphicsBase::base()?.submit_command_buffer_graphics(&self.commands, None, None, None)?;
        Ok(Picture::from_rgba(&vk_plus::read_image(&self.objects.target, 0, ImageLayout::TRANSFER_SRC_OPTIMAL)?))
    }
}
