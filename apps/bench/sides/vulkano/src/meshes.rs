//! Indexed draws.

use std::sync::Arc;

use anyhow::{Context, Result};
use bytemuck::bytes_of;
use vulkano::buffer::{BufferUsage, Subbuffer};
use vulkano::command_buffer::PrimaryAutoCommandBuffer;
use vulkano::command_buffer::allocator::StandardCommandBufferAllocator;
use vulkano::descriptor_set::allocator::StandardDescriptorSetAllocator;
use vulkano::descriptor_set::layout::DescriptorType;
use vulkano::descriptor_set::{DescriptorBufferInfo, DescriptorSet, DescriptorSetWithOffsets, WriteDescriptorSet};
use vulkano::image::sampler::Sampler;
use vulkano::image::view::ImageView;
use vulkano::pipeline::graphics::color_blend::ColorComponents;
use vulkano::pipeline::graphics::viewport::Scissor;
use vulkano::pipeline::{GraphicsPipeline, PipelineBindPoint, PipelineLayout};
use vulkano::render_pass::Framebuffer;
use workload::meshes::{Draws, INDICES, Meshes, TEXTURES_PER_SET, UNIFORM_BYTES};
use workload::{Picture, Submitter, scene};

use crate::gpu::{self, Builder, Gpu, OFFSCREEN_FORMAT};
use crate::upload;

const GRAPHICS: PipelineBindPoint = PipelineBindPoint::Graphics;

fn sets(gpu: &Gpu, meshes: &Meshes, layout: &PipelineLayout) -> Result<Vec<Arc<DescriptorSet>>> {
    let allocator = Arc::new(StandardDescriptorSetAllocator::new(gpu.device.clone(), Default::default()));
    let set = |writes: Vec<_>| Ok(DescriptorSet::new(allocator.clone(), layout.set_layouts()[0].clone(), writes, [])?);
    match meshes.draws {
        Draws::Offsets(_) => {
            let buffers = upload::buffers(gpu, meshes.uniforms.as_slice(), BufferUsage::UNIFORM_BUFFER, meshes.memory)?;
            let info = DescriptorBufferInfo { buffer: buffers[0].clone(), range: 0..UNIFORM_BYTES };
            Ok(vec![set(vec![WriteDescriptorSet::buffer_with_range(0, info)])?])
        }
        Draws::Textured => {
            let sampler = Sampler::new(gpu.device.clone(), Default::default())?;
            let write = |(binding, view): (u32, &Arc<ImageView>)| {
                WriteDescriptorSet::image_view_sampler(binding, view.clone(), sampler.clone())
            };
            let views = upload::textures(gpu, meshes.textures)?;
            views.chunks(TEXTURES_PER_SET).map(|views| set((0..).zip(views).map(write).collect())).collect()
        }
        _ => Ok(Vec::new()),
    }
}

pub struct MeshDraws<'a> {
    gpu: &'a Gpu,
    draws: &'a Draws,
    commands: Arc<StandardCommandBufferAllocator>,
    framebuffer: Arc<Framebuffer>,
    layout: Arc<PipelineLayout>,
    pipeline: Arc<GraphicsPipeline>,
    buffers: Vec<Subbuffer<[u8]>>,
    indices: Subbuffer<[u32]>,
    sets: Vec<Arc<DescriptorSet>>,
    recording: Option<Arc<PrimaryAutoCommandBuffer>>,
}

impl<'a> MeshDraws<'a> {
    pub fn new(gpu: &'a Gpu, meshes: &'a Meshes) -> Result<Self> {
        let framebuffer = gpu::framebuffer(&gpu.render_pass(OFFSCREEN_FORMAT)?, gpu.target(scene::SIZE)?)?;
        let [vertex, fragment] = meshes.shaders();
        let mut program = gpu.program_with(vertex, fragment, DescriptorType::UniformBufferDynamic)?;
        program.has_dynamic_viewport = true;
        let usage = BufferUsage::VERTEX_BUFFER | BufferUsage::INDEX_BUFFER;
        let mut indices = upload::buffers(gpu, &[bytes_of(&INDICES)], BufferUsage::INDEX_BUFFER, meshes.memory)?;
        Ok(Self {
            gpu,
            draws: &meshes.draws,
            commands: gpu.one_buffer_per_pool(),
            pipeline: gpu.pipeline(&program, &framebuffer, gpu::vertex_input(), ColorComponents::all())?,
            buffers: upload::buffers(gpu, &meshes.buffers, usage, meshes.memory)?,
            indices: indices.remove(0).reinterpret(),
            sets: sets(gpu, meshes, &program.layout)?,
            layout: program.layout,
            framebuffer,
            recording: None,
        })
    }

    fn draw(&self, builder: &mut Builder) -> Result<()> {
        let draw = |builder: &mut Builder, vertex_offset| {
            // SAFETY: the three indices name vertices that exist, and the sets hold all that the shaders read.
            unsafe { builder.draw_indexed(3, 1, 0, vertex_offset, 0) }.map(drop)
        };
        builder.bind_pipeline_graphics(self.pipeline.clone())?;
        builder.set_viewport(0, [gpu::viewport(&self.framebuffer)].into_iter().collect())?;
        builder
            .set_scissor(0, [Scissor { offset: [0; 2], extent: self.framebuffer.extent() }].into_iter().collect())?;
        match self.draws {
            Draws::Pushes(draws) => {
                builder.bind_index_buffer(self.indices.clone())?;
                for (buffer, push) in draws {
                    builder.bind_vertex_buffers(0, self.buffers[*buffer].clone())?;
                    builder.push_constants(self.layout.clone(), 0, *push)?;
                    draw(builder, 0)?;
                }
            }
            Draws::Slices(slices) => {
                for (vertices, indices) in slices {
                    builder.bind_vertex_buffers(0, self.buffers[0].clone().slice(vertices.clone()))?;
                    builder.bind_index_buffer(self.buffers[0].clone().slice(indices.clone()).reinterpret::<[u32]>())?;
                    draw(builder, 0)?;
                }
            }
            Draws::Offsets(offsets) => {
                builder.bind_index_buffer(self.indices.clone())?.bind_vertex_buffers(0, self.buffers[0].clone())?;
                for &offset in offsets {
                    let set = DescriptorSetWithOffsets::new(self.sets[0].clone(), [offset]);
                    builder.bind_descriptor_sets(GRAPHICS, self.layout.clone(), 0, set)?;
                    draw(builder, 0)?;
                }
            }
            Draws::Scissors(draws) => {
                builder.bind_index_buffer(self.indices.clone())?.bind_vertex_buffers(0, self.buffers[0].clone())?;
                for &(offset, vertex_offset) in draws {
                    builder.set_scissor(0, [Scissor { offset, extent: [1; 2] }].into_iter().collect())?;
                    draw(builder, vertex_offset)?;
                }
            }
            Draws::Textured => {
                builder.bind_index_buffer(self.indices.clone())?;
                for (buffer, set) in self.buffers.iter().zip(&self.sets) {
                    builder.bind_vertex_buffers(0, buffer.clone())?;
                    builder.bind_descriptor_sets(GRAPHICS, self.layout.clone(), 0, set.clone())?;
                    draw(builder, 0)?;
                }
            }
        }
        Ok(())
    }
}

impl Submitter for MeshDraws<'_> {
    fn record(&mut self) -> Result<()> {
        // Dropped first, so that the new recording can reuse its pool.
        self.recording = None;
        let builder = self.gpu.begin(&self.commands)?;
        self.recording = Some(gpu::record(builder, &self.framebuffer, |builder| self.draw(builder))?);
        Ok(())
    }

    fn submit_and_wait(&mut self) -> Result<()> {
        self.gpu.execute(self.recording.take().context("nothing is recorded")?)
    }

    fn picture(&mut self) -> Result<Option<Picture>> {
        self.gpu.picture(&self.framebuffer).map(Some)
    }
}
