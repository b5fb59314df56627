//! Indexed draws.

use anyhow::{Context, Result};
use bytemuck::bytes_of;
use wgpu::util::{BufferInitDescriptor, DeviceExt};
use wgpu::{
    BindGroup, BindGroupLayout, BindingResource, BindingType, BufferUsages as Usage, IndexFormat, ShaderStages,
};
use workload::meshes::{Draws, INDICES, Memory, Meshes, Push, TEXTURES_PER_SET, UNIFORM_BYTES};
use workload::textures::Textures;
use workload::{Picture, Submitter, scene};

use crate::gpu::{Gpu, OFFSCREEN_FORMAT};

fn buffer(gpu: &Gpu, contents: &[u8], usage: Usage, memory: Memory) -> wgpu::Buffer {
    let usage = if memory == Memory::HostVisible { usage | Usage::MAP_WRITE } else { usage };
    gpu.device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
}

fn upload(gpu: &Gpu, textures: Textures) -> Vec<wgpu::TextureView> {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: textures.size, height: textures.size, depth_or_array_layers: textures.layers },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: OFFSCREEN_FORMAT,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    };
    let create =
        |texels: Vec<u8>| gpu.device.create_texture_with_data(&gpu.queue, &descriptor, Default::default(), &texels);
    textures.contents().map(create).map(|texture| texture.create_view(&Default::default())).collect()
}

fn group_layout(gpu: &Gpu, visibility: ShaderStages, types: impl IntoIterator<Item = BindingType>) -> BindGroupLayout {
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = (0..).zip(types).map(entry).collect();
    gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn group<'a>(
    gpu: &Gpu,
    layout: &BindGroupLayout,
    resources: impl IntoIterator<Item = BindingResource<'a>>,
) -> BindGroup {
    let entries: Vec<_> =
        (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}

fn uniform_group(gpu: &Gpu, buffer: &wgpu::Buffer) -> (BindGroupLayout, Vec<BindGroup>) {
    let size = wgpu::BufferSize::new(UNIFORM_BYTES);
    let ty =
        BindingType::Buffer { ty: wgpu::BufferBindingType::Uniform, has_dynamic_offset: true, min_binding_size: size };
    let layout = group_layout(gpu, ShaderStages::VERTEX, [ty]);
    let groups = vec![group(gpu, &layout, [BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size })])];
    (layout, groups)
}

/// WebGPU has no combined image samplers, so the sampler follows the textures.
fn texture_groups(gpu: &Gpu, textures: Textures) -> (BindGroupLayout, Vec<BindGroup>) {
    let texture = BindingType::Texture {
        sample_type: Default::default(),
        view_dimension: Default::default(),
        multisampled: false,
    };
    let types =
        [texture; TEXTURES_PER_SET].into_iter().chain([BindingType::Sampler(wgpu::SamplerBindingType::Filtering)]);
    let layout = group_layout(gpu, ShaderStages::FRAGMENT, types);
    let sampler = gpu.device.create_sampler(&Default::default());
    let of_views = |views: &[wgpu::TextureView]| {
        group(gpu, &layout, views.iter().map(BindingResource::TextureView).chain([BindingResource::Sampler(&sampler)]))
    };
    let groups = upload(gpu, textures).chunks(TEXTURES_PER_SET).map(of_views).collect();
    (layout, groups)
}

pub struct MeshDraws<'a> {
    gpu: &'a Gpu,
    draws: &'a Draws,
    target: wgpu::TextureView,
    pipeline: wgpu::RenderPipeline,
    buffers: Vec<wgpu::Buffer>,
    indices: wgpu::Buffer,
    groups: Vec<BindGroup>,
    recording: Option<wgpu::CommandBuffer>,
}

impl<'a> MeshDraws<'a> {
    pub fn new(gpu: &'a Gpu, meshes: &'a Meshes) -> Self {
        let buffer = |contents: &[u8], usage| buffer(gpu, contents, usage, meshes.memory);
        let (group_layout, groups) = match (&meshes.uniforms, &meshes.draws) {
            (Some(uniforms), _) => Some(uniform_group(gpu, &buffer(uniforms, Usage::UNIFORM))),
            (_, Draws::Textured) => Some(texture_groups(gpu, meshes.textures)),
            _ => None,
        }
        .unzip();
        let (layout, vertex_entry, fragment_entry) = match meshes.draws {
            Draws::Pushes(_) => (gpu.layout::<Push>(&[]), "pushed", "fill"),
            Draws::Slices(_) | Draws::Scissors(_) => (gpu.layout::<()>(&[]), "placed", "fill"),
            Draws::Offsets(_) => (gpu.layout::<()>(&[group_layout.as_ref()]), "offset", "fill"),
            Draws::Textured => (gpu.layout::<()>(&[group_layout.as_ref()]), "placed", "textured"),
        };
        let vertex = wgpu::VertexState {
            module: &gpu.device.create_shader_module(wgpu::include_wgsl!("meshes.wgsl")),
            entry_point: Some(vertex_entry),
            compilation_options: Default::default(),
            buffers: &[Some(wgpu::VertexBufferLayout {
                array_stride: size_of::<scene::Vertex>() as u64,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &wgpu::vertex_attr_array![0 => Float32x4],
            })],
        };
        Self {
            gpu,
            draws: &meshes.draws,
            target: gpu.target(scene::SIZE),
            pipeline: gpu.pipeline(&layout, vertex, Some(fragment_entry), OFFSCREEN_FORMAT.into()),
            buffers: meshes.buffers.iter().map(|contents| buffer(contents, Usage::VERTEX | Usage::INDEX)).collect(),
            indices: buffer(bytes_of(&INDICES), Usage::INDEX),
            groups: groups.unwrap_or_default(),
            recording: None,
        }
    }

    fn draw(&self, pass: &mut wgpu::RenderPass) {
        pass.set_pipeline(&self.pipeline);
        match self.draws {
            Draws::Pushes(draws) => {
                pass.set_index_buffer(self.indices.slice(..), IndexFormat::Uint32);
                for (buffer, push) in draws {
                    pass.set_vertex_buffer(0, self.buffers[*buffer].slice(..));
                    pass.set_immediates(0, bytes_of(push));
                    pass.draw_indexed(0..3, 0, 0..1);
                }
            }
            Draws::Slices(slices) => {
                for (vertices, indices) in slices {
                    pass.set_vertex_buffer(0, self.buffers[0].slice(vertices.clone()));
                    pass.set_index_buffer(self.buffers[0].slice(indices.clone()), IndexFormat::Uint32);
                    pass.draw_indexed(0..3, 0, 0..1);
                }
            }
            Draws::Offsets(offsets) => {
                pass.set_index_buffer(self.indices.slice(..), IndexFormat::Uint32);
                pass.set_vertex_buffer(0, self.buffers[0].slice(..));
                for &offset in offsets {
                    pass.set_bind_group(0, &self.groups[0], &[offset]);
                    pass.draw_indexed(0..3, 0, 0..1);
                }
            }
            Draws::Scissors(draws) => {
                pass.set_index_buffer(self.indices.slice(..), IndexFormat::Uint32);
                pass.set_vertex_buffer(0, self.buffers[0].slice(..));
                for &([x, y], vertex_offset) in draws {
                    pass.set_scissor_rect(x, y, 1, 1);
                    pass.draw_indexed(0..3, vertex_offset, 0..1);
                }
            }
            Draws::Textured => {
                pass.set_index_buffer(self.indices.slice(..), IndexFormat::Uint32);
                for (buffer, group) in self.buffers.iter().zip(&self.groups) {
                    pass.set_vertex_buffer(0, buffer.slice(..));
                    pass.set_bind_group(0, group, &[]);
                    pass.draw_indexed(0..3, 0, 0..1);
                }
            }
        }
    }
}

impl Submitter for MeshDraws<'_> {
    fn record(&mut self) -> Result<()> {
        // Dropped first, so that the new recording can reuse its pool.
        self.recording = None;
        self.recording = Some(self.gpu.record(&self.target, |pass| self.draw(pass)));
        Ok(())
    }

    fn submit_and_wait(&mut self) -> Result<()> {
        let submission = self.gpu.queue.submit([self.recording.take().context("nothing is recorded")?]);
        self.gpu.wait(submission)
    }

    fn picture(&mut self) -> Result<Option<Picture>> {
        self.gpu.picture(&self.target).map(Some)
    }
}
