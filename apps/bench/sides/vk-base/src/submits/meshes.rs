//! Indexed draws, and the writes to their sets.

use std::array;

use anyhow::Result;
use bytemuck::bytes_of;
use vk_base::vk::{BufferUsageFlags as Usage, DescriptorType, ImageUsageFlags, IndexType};
use vk_base::*;
use vk_plus::Uploader;
use workload::bindless::Table;
use workload::meshes::{
    Draws, INDICES, Memory, Meshes, Push, Slices, TEXTURES_PER_SET, TextureBindings, UNIFORM_BYTES,
};
use workload::{Picture, SetWriter, scene};

use super::{Repeated, Work};
use crate::textures::{self, FORMAT};

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
const VERTEX: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;
const DRAWN: Access = Access::COLOR_ATTACHMENT;

/// A buffer in `memory` for each of `contents`.
fn filled_buffers(contents: &[impl AsRef<[u8]>], usage: Usage, memory: Memory) -> Result<Vec<Buffer>> {
    let contents = contents.iter().map(AsRef::as_ref);
    if memory == Memory::HostVisible {
        return contents.map(|bytes| Ok(Buffer::from_data(usage, bytes)?)).collect();
    }
    let mut uploader = Uploader::new()?;
    let buffers = contents.map(|bytes| Ok(uploader.create_buffer(usage, bytes)?)).collect::<Result<_>>()?;
    uploader.wait()?;
    Ok(buffers)
}

fn uniform_set(meshes: &Meshes) -> Result<DescriptorSet> {
    let uniforms = filled_buffers(meshes.uniforms.as_slice(), Usage::UNIFORM_BUFFER, meshes.memory)?;
    let layout = DescriptorSetLayout::new(&[Binding::new(0, DescriptorType::UNIFORM_BUFFER_DYNAMIC, VERTEX)])?;
    let set = DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?;
    set.write(0, Descriptor::buffer(uniforms[0].slice(..UNIFORM_BYTES)))?;
    Ok(set)
}

fn unwritten_texture_sets(count: usize, bindings: TextureBindings) -> Result<Vec<DescriptorSet>> {
    let binding =
        |number| Binding::new(number as u32, DescriptorType::COMBINED_IMAGE_SAMPLER, vk::ShaderStageFlags::FRAGMENT);
    let layout = match bindings {
        TextureBindings::Separate => DescriptorSetLayout::new(&array::from_fn::<_, TEXTURES_PER_SET, _>(binding))?,
        TextureBindings::Array => DescriptorSetLayout::new(&[binding(0).count(TEXTURES_PER_SET as u32)])?,
    };
    let pool = DescriptorPool::for_layout(&layout, count as u32)?;
    (0..count).map(|_| Ok(pool.allocate(&layout)?)).collect()
}

fn unwritten_table(table: Table) -> Result<DescriptorSet> {
    let binding = Binding::new(0, DescriptorType::COMBINED_IMAGE_SAMPLER, vk::ShaderStageFlags::FRAGMENT);
    let layout = DescriptorSetLayout::new(&[binding.count(table.slots as u32).bindless()])?;
    Ok(DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?)
}

pub struct MeshDraws<'a> {
    draws: &'a Draws,
    target: Image,
    framebuffer: Framebuffer,
    layout: PipelineLayout,
    pipeline: Pipeline,
    buffers: Vec<Buffer>,
    indices: Buffer,
    sets: Vec<DescriptorSet>,
    views: Vec<ImageView>,
    sampler: Sampler,
    texture_bindings: TextureBindings,
    table: Option<Table>,
}

impl<'a> MeshDraws<'a> {
    pub fn new(meshes: &'a Meshes) -> Result<Self> {
        let buffers = filled_buffers(&meshes.buffers, Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER, meshes.memory)?;
        let indices = filled_buffers(&[bytes_of(&INDICES)], Usage::INDEX_BUFFER, meshes.memory)?.remove(0);
        let (sets, images) = match meshes.draws {
            _ if let Some(table) = meshes.table => {
                (vec![unwritten_table(table)?], textures::upload(meshes.textures, ImageUsageFlags::empty())?)
            }
            Draws::Offsets(_) => (vec![uniform_set(meshes)?], Vec::new()),
            Draws::Textured => (
                unwritten_texture_sets(buffers.len(), meshes.texture_bindings)?,
                textures::upload(meshes.textures, ImageUsageFlags::empty())?,
            ),
            _ => Default::default(),
        };
        let pushed = matches!(meshes.draws, Draws::Pushes(_)).then_some((VERTEX, 0..size_of::<Push>() as u32));
        let layout = PipelineLayout::new(sets.first().map(DescriptorSet::layout).as_slice(), pushed.as_slice())?;
        let render_pass = RenderPass::builder()
            .attachment(Attachment::new(FORMAT, DRAWN.layout()))
            .subpass(Subpass::new().color(0))
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, DRAWN, DRAWN))
            .build()?;
        let [vertex_shader, fragment_shader] = shaders(meshes);
        let input =
            VertexInput::per_vertex(size_of::<scene::Vertex>()).attribute(0, vk::Format::R32G32B32A32_SFLOAT, 0);
        let pipeline = Pipeline::graphics(&layout, &render_pass)
            .shader(ShaderModule::new(&vertex_shader)?)
            .shader(ShaderModule::new(&fragment_shader)?)
            .vertex_input(input)
            .build()?;
        let usage = ImageUsageFlags::COLOR_ATTACHMENT | ImageUsageFlags::TRANSFER_SRC;
        let target = Image::new(FORMAT, [scene::SIZE; 2], usage)?;
        let objects = Self {
            draws: &meshes.draws,
            framebuffer: Framebuffer::new(&render_pass, &[&ImageView::new(&target)?])?,
            target,
            layout,
            pipeline,
            buffers,
            indices,
            sets,
            views: images.iter().map(|image| Ok(ImageView::new(image)?)).collect::<Result<_>>()?,
            sampler: Sampler::builder().nearest().build()?,
            texture_bindings: meshes.texture_bindings,
            table: meshes.table,
        };
        match meshes.table {
            Some(table) => objects.write_slots(table.contents())?,
            None => objects.write_textures(0)?,
        }
        Ok(objects)
    }

    fn write_slots(&self, writes: impl Iterator<Item = (u32, usize)>) -> Result<()> {
        for (slot, texture) in writes {
            self.sets[0].update(&[DescriptorWrite::combined(0, &self.views[texture], &self.sampler).element(slot)])?;
        }
        Ok(())
    }

    fn write_textures(&self, rotation: usize) -> Result<()> {
        let order: [_; TEXTURES_PER_SET] = array::from_fn(|slot| (slot + rotation) % TEXTURES_PER_SET);
        for (set, views) in self.sets.iter().zip(self.views.as_chunks::<TEXTURES_PER_SET>().0) {
            let write = |place: usize| {
                let write = |binding| DescriptorWrite::combined(binding, &views[order[place]], &self.sampler);
                match self.texture_bindings {
                    TextureBindings::Separate => write(place as u32),
                    TextureBindings::Array => write(0).element(place as u32),
                }
            };
            set.update(&array::from_fn::<_, TEXTURES_PER_SET, _>(write))?;
        }
        Ok(())
    }

    // Each loop is a function of its own, so that a profile names it and no other loop sways its inlining.

    #[inline(never)]
    fn draw_pushes(&self, pass: &mut Pass<'_>, draws: &[(usize, Push)]) {
        pass.bind_index_buffer(&self.indices, IndexType::UINT32);
        for (buffer, push) in draws {
            pass.bind_vertex_buffer(0, &self.buffers[*buffer]);
            pass.push_constants(&self.layout, VERTEX, 0, push);
            pass.draw_indexed(3, 1, 0, 0, 0);
        }
    }

    #[inline(never)]
    fn draw_bindless(&self, pass: &mut Pass<'_>, draws: &[(usize, Push)], table: Table) {
        let set = &self.sets[0];
        pass.bind_index_buffer(&self.indices, IndexType::UINT32);
        pass.bind_descriptor_set(&self.pipeline, 0, set);
        for (buffer, push) in draws {
            if table.is_bound_for_each_draw {
                pass.bind_descriptor_set(&self.pipeline, 0, set);
            }
            pass.bind_vertex_buffer(0, &self.buffers[*buffer]);
            pass.push_constants(&self.layout, VERTEX, 0, push);
            pass.draw_indexed(3, 1, 0, 0, 0);
        }
    }

    #[inline(never)]
    fn draw_slices(&self, pass: &mut Pass<'_>, slices: &[Slices]) {
        let buffer = &self.buffers[0];
        for (vertices, indices) in slices {
            pass.bind_vertex_buffer(0, buffer.slice(vertices.clone()));
            pass.bind_index_buffer(buffer.slice(indices.clone()), IndexType::UINT32);
            pass.draw_indexed(3, 1, 0, 0, 0);
        }
    }

    #[inline(never)]
    fn draw_offsets(&self, pass: &mut Pass<'_>, offsets: &[u32]) {
        pass.bind_index_buffer(&self.indices, IndexType::UINT32);
        pass.bind_vertex_buffer(0, &self.buffers[0]);
        let set = &self.sets[0];
        for &offset in offsets {
            pass.bind_descriptor_sets(GRAPHICS, &self.layout, 0, &[set], &[offset]);
            pass.draw_indexed(3, 1, 0, 0, 0);
        }
    }

    #[inline(never)]
    fn draw_scissors(&self, pass: &mut Pass<'_>, draws: &[([u32; 2], i32)]) {
        pass.bind_index_buffer(&self.indices, IndexType::UINT32);
        pass.bind_vertex_buffer(0, &self.buffers[0]);
        for &([x, y], vertex_offset) in draws {
            let offset = vk::Offset2D { x: x as i32, y: y as i32 };
            pass.set_scissor(vk::Rect2D { offset, extent: vk::Extent2D { width: 1, height: 1 } });
            pass.draw_indexed(3, 1, 0, vertex_offset, 0);
        }
    }

    #[inline(never)]
    fn draw_textured(&self, pass: &mut Pass<'_>) {
        pass.bind_index_buffer(&self.indices, IndexType::UINT32);
        for (buffer, set) in self.buffers.iter().zip(&self.sets) {
            pass.bind_vertex_buffer(0, buffer);
            pass.bind_descriptor_set(&self.pipeline, 0, set);
            pass.draw_indexed(3, 1, 0, 0, 0);
        }
    }
}

/// The same SPIR-V as [`Meshes::shaders`]. The safe API takes it only from the build.
fn shaders(meshes: &Meshes) -> [Spirv; 2] {
    let placed = include_spirv!("../../../../workload/shaders/placed.vert.spv");
    let flat = include_spirv!("../../../../workload/shaders/scene.frag.spv");
    match meshes.draws {
        _ if meshes.table.is_some() => [
            include_spirv!("../../../../workload/shaders/bindless.vert.spv"),
            include_spirv!("../../../../workload/shaders/bindless.frag.spv"),
        ],
        Draws::Pushes(_) => [include_spirv!("../../../../workload/shaders/pushed.vert.spv"), flat],
        Draws::Slices(_) | Draws::Scissors(_) => [placed, flat],
        Draws::Offsets(_) => [include_spirv!("../../../../workload/shaders/uniform.vert.spv"), flat],
        Draws::Textured if meshes.texture_bindings == TextureBindings::Array => {
            [placed, include_spirv!("../../../../workload/shaders/texture_array.frag.spv")]
        }
        Draws::Textured => [placed, include_spirv!("../../../../workload/shaders/textured.frag.spv")],
    }
}

impl Work for MeshDraws<'_> {
    fn record(&self, recording: &mut Recording<'_>) {
        let mut pass = recording.begin_render_pass(&self.framebuffer, &[Clear::BLACK]);
        pass.bind_pipeline(&self.pipeline);
        match self.draws {
            Draws::Pushes(draws) if let Some(table) = self.table => self.draw_bindless(&mut pass, draws, table),
            Draws::Pushes(draws) => self.draw_pushes(&mut pass, draws),
            Draws::Slices(slices) => self.draw_slices(&mut pass, slices),
            Draws::Offsets(offsets) => self.draw_offsets(&mut pass, offsets),
            Draws::Scissors(draws) => self.draw_scissors(&mut pass, draws),
            Draws::Textured => self.draw_textured(&mut pass),
        }
        pass.end();
    }

    fn picture(&self) -> Result<Option<Picture>> {
        textures::read_back([&self.target], DRAWN).map(Some)
    }
}

impl SetWriter for Repeated<MeshDraws<'_>> {
    fn write_sets(&mut self, rotation: usize) -> Result<()> {
        match self.work.table {
            Some(table) => self.work.write_slots(table.writes(rotation)),
            None => self.work.write_textures(rotation),
        }
    }
}
