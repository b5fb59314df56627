//! The recording workloads.

use std::sync::Arc;

use anyhow::{Context, Result};
use bytemuck::{Pod, bytes_of};
use wgpu::util::{BufferInitDescriptor, DeviceExt};
use workload::scene::{self, Kind, Scene};
use workload::{Picture, Recorder};

use crate::gpu::{Gpu, OFFSCREEN_FORMAT};

pub struct Objects<'a> {
    gpu: &'a Gpu,
    scene: &'a Scene,
    target: wgpu::TextureView,
    pipelines: Vec<wgpu::RenderPipeline>,
    vertex_buffers: Vec<wgpu::Buffer>,
    index_buffers: Vec<wgpu::Buffer>,
    materials: Vec<wgpu::BindGroup>,
}

fn buffers(gpu: &Gpu, contents: &[impl Pod], usage: wgpu::BufferUsages) -> Vec<wgpu::Buffer> {
    let create = |content| {
        gpu.device.create_buffer_init(&BufferInitDescriptor { label: None, contents: bytes_of(content), usage })
    };
    contents.iter().map(create).collect()
}

impl<'a> Objects<'a> {
    pub fn new(gpu: &'a Gpu, scene: &'a Scene) -> Self {
        let ty = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            // Spares wgpu a check at each draw.
            min_binding_size: wgpu::BufferSize::new(16),
        };
        let entries =
            &[wgpu::BindGroupLayoutEntry { binding: 0, visibility: wgpu::ShaderStages::VERTEX, ty, count: None }];
        let material_layout =
            gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        let material = |buffer: &wgpu::Buffer| {
            let entries = &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }];
            gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &material_layout, entries })
        };

        let (entry_point, layout) = match scene.kind {
            Kind::Plain => ("plain", gpu.layout::<scene::Push>(&[])),
            Kind::Mixed => ("mixed", gpu.layout::<scene::Push>(&[Some(&material_layout)])),
        };
        let vertex = wgpu::VertexState {
            module: &gpu.device.create_shader_module(wgpu::include_wgsl!("scene.wgsl")),
            entry_point: Some(entry_point),
            compilation_options: Default::default(),
            buffers: &[Some(wgpu::VertexBufferLayout {
                array_stride: size_of::<scene::Vertex>() as u64,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &wgpu::vertex_attr_array![0 => Float32x4],
            })],
        };
        let pipeline = |&mask| {
            let write_mask = wgpu::ColorWrites::from_bits_truncate(mask);
            gpu.pipeline(
                &layout,
                vertex.clone(),
                None,
                wgpu::ColorTargetState { write_mask, ..OFFSCREEN_FORMAT.into() },
            )
        };
        Self {
            gpu,
            scene,
            target: gpu.target(scene::SIZE),
            pipelines: scene.write_masks.iter().map(pipeline).collect(),
            vertex_buffers: buffers(gpu, &scene.vertex_buffers, wgpu::BufferUsages::VERTEX),
            index_buffers: buffers(gpu, &scene.index_buffers, wgpu::BufferUsages::INDEX),
            materials: buffers(gpu, &scene.materials, wgpu::BufferUsages::UNIFORM).iter().map(material).collect(),
        }
    }

    fn draw_plain(&self, pass: &mut wgpu::RenderPass) {
        pass.set_pipeline(&self.pipelines[0]);
        for draw in &self.scene.draws {
            pass.set_vertex_buffer(0, self.vertex_buffers[draw.vertex_buffer as usize].slice(..));
            pass.set_immediates(0, bytes_of(&draw.push));
            pass.draw(0..3, 0..1);
        }
    }

    fn draw_mixed(&self, pass: &mut wgpu::RenderPass) {
        for draw in &self.scene.draws {
            if let Some(pipeline) = draw.pipeline {
                pass.set_pipeline(&self.pipelines[usize::from(pipeline)]);
            }
            if let Some(material) = draw.material {
                pass.set_bind_group(0, &self.materials[usize::from(material)], &[]);
            }
            if let Some(indices) = draw.index_buffer {
                pass.set_index_buffer(self.index_buffers[usize::from(indices)].slice(..), wgpu::IndexFormat::Uint32);
            }
            pass.set_vertex_buffer(0, self.vertex_buffers[draw.vertex_buffer as usize].slice(..));
            pass.set_immediates(0, bytes_of(&draw.push));
            pass.draw_indexed(0..3, 0, 0..1);
        }
    }
}

pub struct SceneRecorder<'a> {
    objects: Arc<Objects<'a>>,
    recording: Option<wgpu::CommandBuffer>,
}

impl<'a> SceneRecorder<'a> {
    pub fn new(objects: Arc<Objects<'a>>) -> Self {
        Self { objects, recording: None }
    }
}

impl Recorder for SceneRecorder<'_> {
    fn record(&mut self) -> Result<()> {
        let objects = &*self.objects;
        self.recording = Some(objects.gpu.record(&objects.target, |pass| match objects.scene.kind {
            Kind::Plain => objects.draw_plain(pass),
            Kind::Mixed => objects.draw_mixed(pass),
        }));
        Ok(())
    }

    fn reset(&mut self) -> Result<()> {
        self.recording = None;
        Ok(())
    }

    fn picture(&mut self) -> Result<Picture> {
        self.objects.gpu.queue.submit([self.recording.take().context("nothing is recorded")?]);
        self.objects.gpu.picture(&self.objects.target)
    }
}
