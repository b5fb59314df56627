//! The recording workloads.

use std::sync::Arc;

use anyhow::{Context, Result};
use vulkano::buffer::{BufferContents, BufferUsage, Subbuffer};
use vulkano::command_buffer::PrimaryAutoCommandBuffer;
use vulkano::command_buffer::allocator::StandardCommandBufferAllocator;
use vulkano::descriptor_set::allocator::StandardDescriptorSetAllocator;
use vulkano::descriptor_set::{DescriptorSet, WriteDescriptorSet};
use vulkano::pipeline::graphics::color_blend::ColorComponents;
use vulkano::pipeline::{GraphicsPipeline, PipelineBindPoint, PipelineLayout};
use vulkano::render_pass::Framebuffer;
use workload::scene::{self, Kind, Scene, Vertex};
use workload::{Picture, Recorder, shaders};

use crate::gpu::{self, Builder, Gpu, OFFSCREEN_FORMAT};

pub struct Objects<'a> {
    gpu: &'a Gpu,
    scene: &'a Scene,
    commands: Arc<StandardCommandBufferAllocator>,
    framebuffer: Arc<Framebuffer>,
    layout: Arc<PipelineLayout>,
    pipelines: Vec<Arc<GraphicsPipeline>>,
    vertex_buffers: Vec<Subbuffer<[Vertex]>>,
    index_buffers: Vec<Subbuffer<[u32]>>,
    materials: Vec<Arc<DescriptorSet>>,
}

fn buffers<T: BufferContents + Copy, const N: usize>(
    gpu: &Gpu,
    contents: &[[T; N]],
    usage: BufferUsage,
) -> Result<Vec<Subbuffer<[T]>>> {
    contents.iter().map(|items| gpu.buffer(items, usage)).collect()
}

fn components(write_mask: u32) -> ColorComponents {
    let channels = [ColorComponents::R, ColorComponents::G, ColorComponents::B, ColorComponents::A];
    (0..4).filter(|bit| write_mask >> bit & 1 == 1).fold(ColorComponents::empty(), |all, bit| all | channels[bit])
}

impl<'a> Objects<'a> {
    pub fn new(gpu: &'a Gpu, scene: &'a Scene) -> Result<Self> {
        let framebuffer = gpu::framebuffer(&gpu.render_pass(OFFSCREEN_FORMAT)?, gpu.target(scene::SIZE)?)?;
        // Vulkano puts an image's first layout transition in its first recording, so that one has to be submitted.
        gpu.execute(gpu::record(gpu.begin(&gpu.commands)?, &framebuffer, |_| Ok(()))?)?;
        let program = gpu.program(scene.vertex_shader(), shaders::SCENE_FRAGMENT)?;
        let pipeline = |&mask| gpu.pipeline(&program, &framebuffer, gpu::vertex_input(), components(mask));
        let sets = Arc::new(StandardDescriptorSetAllocator::new(gpu.device.clone(), Default::default()));
        let material = |buffer| {
            let layout = program.layout.set_layouts()[0].clone();
            DescriptorSet::new(sets.clone(), layout, [WriteDescriptorSet::buffer(0, buffer)], [])
        };
        let uniforms = buffers(gpu, &scene.materials, BufferUsage::UNIFORM_BUFFER)?;
        Ok(Self {
            gpu,
            scene,
            commands: gpu.one_buffer_per_pool(),
            pipelines: scene.write_masks.iter().map(pipeline).collect::<Result<_>>()?,
            vertex_buffers: buffers(gpu, &scene.vertex_buffers, BufferUsage::VERTEX_BUFFER)?,
            index_buffers: buffers(gpu, &scene.index_buffers, BufferUsage::INDEX_BUFFER)?,
            materials: uniforms.into_iter().map(material).collect::<Result<_, _>>()?,
            layout: program.layout,
            framebuffer,
        })
    }

    fn draw_plain(&self, builder: &mut Builder) -> Result<()> {
        builder.bind_pipeline_graphics(self.pipelines[0].clone())?;
        for draw in &self.scene.draws {
            builder.bind_vertex_buffers(0, self.vertex_buffers[draw.vertex_buffer as usize].clone())?;
            builder.push_constants(self.layout.clone(), 0, draw.push)?;
            // SAFETY: the shader reads only its three vertices and its constants.
            unsafe { builder.draw(3, 1, 0, 0) }?;
        }
        Ok(())
    }

    fn draw_mixed(&self, builder: &mut Builder) -> Result<()> {
        for draw in &self.scene.draws {
            if let Some(pipeline) = draw.pipeline {
                builder.bind_pipeline_graphics(self.pipelines[usize::from(pipeline)].clone())?;
            }
            if let Some(material) = draw.material {
                let set = self.materials[usize::from(material)].clone();
                builder.bind_descriptor_sets(PipelineBindPoint::Graphics, self.layout.clone(), 0, set)?;
            }
            if let Some(indices) = draw.index_buffer {
                builder.bind_index_buffer(self.index_buffers[usize::from(indices)].clone())?;
            }
            builder.bind_vertex_buffers(0, self.vertex_buffers[draw.vertex_buffer as usize].clone())?;
            builder.push_constants(self.layout.clone(), 0, draw.push)?;
            // SAFETY: every index is below 3, and the uniform buffer holds all that is read.
            unsafe { builder.draw_indexed(3, 1, 0, 0, 0) }?;
        }
        Ok(())
    }
}

pub struct SceneRecorder<'a> {
    objects: Arc<Objects<'a>>,
    recording: Option<Arc<PrimaryAutoCommandBuffer>>,
}

impl<'a> SceneRecorder<'a> {
    pub fn new(objects: Arc<Objects<'a>>) -> Self {
        Self { objects, recording: None }
    }
}

impl Recorder for SceneRecorder<'_> {
    fn record(&mut self) -> Result<()> {
        let objects = &*self.objects;
        let draw = |builder: &mut Builder| match objects.scene.kind {
            Kind::Plain => objects.draw_plain(builder),
            Kind::Mixed => objects.draw_mixed(builder),
        };
        self.recording = Some(gpu::record(objects.gpu.begin(&objects.commands)?, &objects.framebuffer, draw)?);
        Ok(())
    }

    fn reset(&mut self) -> Result<()> {
        self.recording = None;
        // The pool is reset by the next allocation, which would otherwise count as recording.
        self.objects.gpu.begin(&self.objects.commands).map(drop)
    }

    fn picture(&mut self) -> Result<Picture> {
        self.objects.gpu.execute(self.recording.take().context("nothing is recorded")?)?;
        self.objects.gpu.picture(&self.objects.framebuffer)
    }
}
