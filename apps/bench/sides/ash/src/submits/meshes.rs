//! Indexed draws, and the writes to their sets.

use std::array;

use anyhow::Result;
use ash::Device;
use ash::vk::{self, BufferUsageFlags as Usage};
use bytemuck::bytes_of;
use workload::bindless::Table;
use workload::meshes::{Draws, INDICES, Meshes, Push, TEXTURES_PER_SET, TextureBindings, UNIFORM_BYTES};
use workload::{Picture, SetWriter, scene};

use super::{Repeated, Work};
use crate::buffers::Buffer;
use crate::gpu::Gpu;
use crate::target::{Pass, Target};
use crate::{descriptors, image, pipeline};

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
const VERTEX: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;

/// The sets of a workload, and what they point at.
#[derive(Default)]
struct Sets<'a> {
    layout: Option<vk::DescriptorSetLayout>,
    handles: Vec<vk::DescriptorSet>,
    views: Vec<vk::ImageView>,
    sampler: vk::Sampler,
    has_arrays: bool,
    _uniforms: Vec<Buffer<'a>>,
}

impl<'a> Sets<'a> {
    fn of_uniforms(gpu: &'a Gpu, meshes: &Meshes) -> Result<Self> {
        let ty = vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC;
        let uniforms = Buffer::filled(gpu, meshes.uniforms.as_slice(), Usage::UNIFORM_BUFFER, meshes.memory)?;
        let layout = descriptors::layout(gpu, ty, 1, VERTEX)?;
        let handles = descriptors::allocate(gpu, layout, 1)?;
        // SAFETY: the set is new, and the buffer is a uniform buffer.
        unsafe { descriptors::write_buffer(gpu, handles[0], ty, uniforms[0].handle, UNIFORM_BYTES) };
        Ok(Self { layout: Some(layout.handle), handles, _uniforms: uniforms, ..Self::default() })
    }

    fn of_textures(gpu: &Gpu, meshes: &Meshes) -> Result<Self> {
        let images = image::upload(gpu, meshes.textures, vk::ImageUsageFlags::empty())?;
        let stage = vk::ShaderStageFlags::FRAGMENT;
        let has_arrays = meshes.texture_bindings == TextureBindings::Array;
        let (bindings, length) = if has_arrays { (1, TEXTURES_PER_SET as u32) } else { (TEXTURES_PER_SET as u32, 1) };
        let layout = descriptors::layout_of_arrays(gpu, descriptors::TEXTURE, bindings, length, stage)?;
        let sets = Self {
            layout: Some(layout.handle),
            handles: descriptors::allocate(gpu, layout, meshes.buffers.len())?,
            views: images.iter().map(|image| image.view(gpu)).collect::<Result<_>>()?,
            sampler: descriptors::nearest_sampler(gpu)?,
            has_arrays,
            ..Self::default()
        };
        // SAFETY: the sets are new.
        unsafe { sets.write_textures(gpu, 0) };
        Ok(sets)
    }

    fn of_table(gpu: &Gpu, meshes: &Meshes, table: Table) -> Result<Self> {
        let images = image::upload(gpu, meshes.textures, vk::ImageUsageFlags::empty())?;
        let layout = descriptors::table_layout(gpu, table.slots as u32)?;
        let sets = Self {
            layout: Some(layout.handle),
            handles: descriptors::allocate(gpu, layout, 1)?,
            views: images.iter().map(|image| image.view(gpu)).collect::<Result<_>>()?,
            sampler: descriptors::nearest_sampler(gpu)?,
            ..Self::default()
        };
        // SAFETY: the set is new.
        unsafe { sets.write_slots(gpu, table.contents()) };
        Ok(sets)
    }

    /// # Safety
    /// The one set is a table with these slots, and is not in use.
    unsafe fn write_slots(&self, gpu: &Gpu, writes: impl Iterator<Item = (u32, usize)>) {
        for (slot, texture) in writes {
            // SAFETY: the caller vouches for the set.
            unsafe {
                descriptors::write_texture_array(gpu, self.handles[0], slot, [self.views[texture]], self.sampler)
            };
        }
    }

    /// # Safety
    /// No set is in use.
    unsafe fn write_textures(&self, gpu: &Gpu, rotation: usize) {
        let order: [_; TEXTURES_PER_SET] = array::from_fn(|slot| (slot + rotation) % TEXTURES_PER_SET);
        for (&set, views) in self.handles.iter().zip(self.views.as_chunks::<TEXTURES_PER_SET>().0) {
            let views = order.map(|texture| views[texture]);
            // SAFETY: sets with views have a descriptor for each, laid out as `has_arrays` says.
            unsafe {
                if self.has_arrays {
                    descriptors::write_texture_array(gpu, set, 0, views, self.sampler)
                } else {
                    descriptors::write_textures(gpu, set, views, self.sampler)
                }
            }
        }
    }
}

/// The lists of bare handles are all that recording reads.
pub struct MeshDraws<'a> {
    draws: &'a Draws,
    pass: Pass,
    target: Target,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    buffers: Vec<vk::Buffer>,
    indices: vk::Buffer,
    sets: Sets<'a>,
    table: Option<Table>,
    _owned: [Vec<Buffer<'a>>; 2],
}

impl<'a> MeshDraws<'a> {
    pub fn new(gpu: &'a Gpu, meshes: &'a Meshes) -> Result<Self> {
        let buffers = Buffer::filled(gpu, &meshes.buffers, Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER, meshes.memory)?;
        let indices = Buffer::filled(gpu, &[bytes_of(&INDICES)], Usage::INDEX_BUFFER, meshes.memory)?;
        let sets = match meshes.draws {
            _ if let Some(table) = meshes.table => Sets::of_table(gpu, meshes, table)?,
            Draws::Offsets(_) => Sets::of_uniforms(gpu, meshes)?,
            Draws::Textured => Sets::of_textures(gpu, meshes)?,
            _ => Sets::default(),
        };
        let layout = match meshes.draws {
            Draws::Pushes(_) => pipeline::layout::<Push>(gpu, VERTEX, sets.layout.as_slice())?,
            _ => pipeline::layout::<()>(gpu, VERTEX, sets.layout.as_slice())?,
        };
        let pass = Pass::offscreen(gpu, scene::SIZE)?;
        let [vertex_shader, fragment_shader] = meshes.shaders();
        let description = pipeline::Description {
            pass,
            layout,
            vertex_shader,
            fragment_shader,
            reads_vertices: true,
            write_mask: vk::ColorComponentFlags::RGBA,
            has_dynamic_viewport: true,
        };
        Ok(Self {
            draws: &meshes.draws,
            pass,
            target: Target::new(gpu, pass)?,
            layout,
            pipeline: description.build(gpu)?,
            buffers: buffers.iter().map(|buffer| buffer.handle).collect(),
            indices: indices[0].handle,
            sets,
            table: meshes.table,
            _owned: [buffers, indices],
        })
    }

    /// # Safety
    /// `commands` is inside the pass, with the pipeline bound and the viewport set.
    unsafe fn draw(&self, device: &Device, commands: vk::CommandBuffer) {
        let (layout, buffers, sets) = (self.layout, self.buffers.as_slice(), self.sets.handles.as_slice());
        // SAFETY: each draw has three indices, the vertices that they name, and all that its shaders read.
        unsafe {
            let bind_vertices = |buffer, offset| device.cmd_bind_vertex_buffers(commands, 0, &[buffer], &[offset]);
            let bind_indices =
                |buffer, offset| device.cmd_bind_index_buffer(commands, buffer, offset, vk::IndexType::UINT32);
            let draw = |vertex_offset| device.cmd_draw_indexed(commands, 3, 1, 0, vertex_offset, 0);
            match self.draws {
                Draws::Pushes(draws) if let Some(table) = self.table => {
                    bind_indices(self.indices, 0);
                    device.cmd_bind_descriptor_sets(commands, GRAPHICS, layout, 0, sets, &[]);
                    for (buffer, push) in draws {
                        if table.is_bound_for_each_draw {
                            device.cmd_bind_descriptor_sets(commands, GRAPHICS, layout, 0, sets, &[]);
                        }
                        bind_vertices(buffers[*buffer], 0);
                        device.cmd_push_constants(commands, layout, VERTEX, 0, bytes_of(push));
                        draw(0);
                    }
                }
                Draws::Pushes(draws) => {
                    bind_indices(self.indices, 0);
                    for (buffer, push) in draws {
                        bind_vertices(buffers[*buffer], 0);
                        device.cmd_push_constants(commands, layout, VERTEX, 0, bytes_of(push));
                        draw(0);
                    }
                }
                Draws::Slices(slices) => {
                    let buffer = buffers[0];
                    for (vertices, indices) in slices {
                        bind_vertices(buffer, vertices.start);
                        bind_indices(buffer, indices.start);
                        draw(0);
                    }
                }
                Draws::Offsets(offsets) => {
                    bind_indices(self.indices, 0);
                    bind_vertices(buffers[0], 0);
                    for &offset in offsets {
                        device.cmd_bind_descriptor_sets(commands, GRAPHICS, layout, 0, sets, &[offset]);
                        draw(0);
                    }
                }
                Draws::Scissors(draws) => {
                    bind_indices(self.indices, 0);
                    bind_vertices(buffers[0], 0);
                    for &([x, y], vertex_offset) in draws {
                        let offset = vk::Offset2D { x: x as i32, y: y as i32 };
                        let extent = vk::Extent2D { width: 1, height: 1 };
                        device.cmd_set_scissor(commands, 0, &[vk::Rect2D { offset, extent }]);
                        draw(vertex_offset);
                    }
                }
                Draws::Textured => {
                    bind_indices(self.indices, 0);
                    for (&buffer, &set) in buffers.iter().zip(sets) {
                        bind_vertices(buffer, 0);
                        device.cmd_bind_descriptor_sets(commands, GRAPHICS, layout, 0, &[set], &[]);
                        draw(0);
                    }
                }
            }
        }
    }
}

impl Work for MeshDraws<'_> {
    unsafe fn record(&self, device: &Device, commands: vk::CommandBuffer) {
        // SAFETY: the framebuffer and the pipeline are of the pass.
        unsafe {
            self.pass.begin(device, commands, self.target.framebuffer);
            device.cmd_bind_pipeline(commands, GRAPHICS, self.pipeline);
            self.pass.set_viewport(device, commands);
            self.draw(device, commands);
            device.cmd_end_render_pass(commands);
        }
    }

    unsafe fn picture(&self, gpu: &Gpu) -> Result<Option<Picture>> {
        // SAFETY: a recording has drawn into the target.
        unsafe { self.target.picture(gpu) }.map(Some)
    }
}

impl SetWriter for Repeated<'_, MeshDraws<'_>> {
    fn write_sets(&mut self, rotation: usize) -> Result<()> {
        // SAFETY: every submission has been waited for, and the next one is recorded anew.
        unsafe {
            match self.work.table {
                Some(table) => self.work.sets.write_slots(self.gpu, table.writes(rotation)),
                None => self.work.sets.write_textures(self.gpu, rotation),
            }
        }
        Ok(())
    }
}
