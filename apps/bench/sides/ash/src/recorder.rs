//! The recording workloads.

use std::sync::Arc;

use anyhow::Result;
use ash::vk;
use bytemuck::{Pod, bytes_of};
use workload::scene::{self, Kind, Scene};
use workload::{Picture, Recorder, shaders};

use crate::buffers::Buffer;
use crate::gpu::{Commands, Gpu};
use crate::target::{Pass, Target};
use crate::{descriptors, pipeline};

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;
const VERTEX: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;

/// A scene's objects. The lists of bare handles are all that recording reads.
struct Objects<'a> {
    pass: Pass,
    target: Target,
    layout: vk::PipelineLayout,
    pipelines: Vec<vk::Pipeline>,
    vertex_buffers: Vec<vk::Buffer>,
    index_buffers: Vec<vk::Buffer>,
    materials: Vec<vk::DescriptorSet>,
    _buffers: Vec<Buffer<'a>>,
}

impl<'a> Objects<'a> {
    fn new(gpu: &'a Gpu, scene: &Scene) -> Result<Self> {
        let mut owned = Vec::new();
        let vertex_buffers = buffers(gpu, &mut owned, &scene.vertex_buffers, vk::BufferUsageFlags::VERTEX_BUFFER)?;
        let index_buffers = buffers(gpu, &mut owned, &scene.index_buffers, vk::BufferUsageFlags::INDEX_BUFFER)?;
        let uniforms = buffers(gpu, &mut owned, &scene.materials, vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        let (set_layout, materials) =
            (scene.kind == Kind::Mixed).then(|| materials(gpu, &uniforms)).transpose()?.unzip();

        let pass = Pass::offscreen(gpu, scene::SIZE)?;
        let layout = pipeline::layout::<scene::Push>(gpu, VERTEX, set_layout.as_slice())?;
        let build = |&mask| {
            let description = pipeline::Description {
                pass,
                layout,
                vertex_shader: scene.vertex_shader(),
                fragment_shader: shaders::SCENE_FRAGMENT,
                reads_vertices: true,
                write_mask: vk::ColorComponentFlags::from_raw(mask),
                has_dynamic_viewport: false,
            };
            description.build(gpu)
        };
        Ok(Self {
            pass,
            target: Target::new(gpu, pass)?,
            layout,
            pipelines: scene.write_masks.iter().map(build).collect::<Result<_>>()?,
            vertex_buffers,
            index_buffers,
            materials: materials.unwrap_or_default(),
            _buffers: owned,
        })
    }
}

fn buffers<'a>(
    gpu: &'a Gpu,
    owned: &mut Vec<Buffer<'a>>,
    contents: &[impl Pod],
    usage: vk::BufferUsageFlags,
) -> Result<Vec<vk::Buffer>> {
    let first = owned.len();
    for content in contents {
        owned.push(Buffer::with_contents(gpu, bytes_of(content), usage)?);
    }
    Ok(owned[first..].iter().map(|buffer| buffer.handle).collect())
}

/// A descriptor set for each uniform buffer, and their layout.
fn materials(gpu: &Gpu, uniforms: &[vk::Buffer]) -> Result<(vk::DescriptorSetLayout, Vec<vk::DescriptorSet>)> {
    let ty = vk::DescriptorType::UNIFORM_BUFFER;
    let layout = descriptors::layout(gpu, ty, 1, VERTEX)?;
    let sets = descriptors::allocate(gpu, layout, uniforms.len())?;
    for (&set, &buffer) in sets.iter().zip(uniforms) {
        // SAFETY: the set is not in use, and the buffer is a uniform buffer.
        unsafe { descriptors::write_buffer(gpu, set, ty, buffer, vk::WHOLE_SIZE) };
    }
    Ok((layout.handle, sets))
}

struct SceneRecorder<'a> {
    gpu: &'a Gpu,
    scene: &'a Scene,
    objects: Arc<Objects<'a>>,
    commands: Commands,
}

pub fn create<'a>(gpu: &'a Gpu, scene: &'a Scene, count: usize) -> Result<Vec<Box<dyn Recorder + 'a>>> {
    let objects = Arc::new(Objects::new(gpu, scene)?);
    let recorder =
        |_| Ok(Box::new(SceneRecorder { gpu, scene, objects: objects.clone(), commands: gpu.commands()? }) as _);
    (0..count).map(recorder).collect()
}

impl SceneRecorder<'_> {
    /// # Safety
    /// The command buffer is inside the pass.
    unsafe fn draw_plain(&self) {
        let (device, commands, objects) = (&self.gpu.device, self.commands.buffer, &*self.objects);
        let (layout, vertex_buffers) = (objects.layout, objects.vertex_buffers.as_slice());
        // SAFETY: each draw has its pipeline, three vertices and its constants.
        unsafe {
            device.cmd_bind_pipeline(commands, GRAPHICS, objects.pipelines[0]);
            for draw in &self.scene.draws {
                device.cmd_bind_vertex_buffers(commands, 0, &[vertex_buffers[draw.vertex_buffer as usize]], &[0]);
                device.cmd_push_constants(commands, layout, VERTEX, 0, bytes_of(&draw.push));
                device.cmd_draw(commands, 3, 1, 0, 0);
            }
        }
    }

    /// # Safety
    /// The command buffer is inside the pass.
    unsafe fn draw_mixed(&self) {
        let (device, commands, objects) = (&self.gpu.device, self.commands.buffer, &*self.objects);
        let (layout, vertex_buffers) = (objects.layout, objects.vertex_buffers.as_slice());
        for draw in &self.scene.draws {
            // SAFETY: the first draw binds one of everything, and all pipelines share the layout.
            unsafe {
                if let Some(pipeline) = draw.pipeline {
                    device.cmd_bind_pipeline(commands, GRAPHICS, objects.pipelines[usize::from(pipeline)]);
                }
                if let Some(material) = draw.material {
                    let set = objects.materials[usize::from(material)];
                    device.cmd_bind_descriptor_sets(commands, GRAPHICS, layout, 0, &[set], &[]);
                }
                if let Some(indices) = draw.index_buffer {
                    let buffer = objects.index_buffers[usize::from(indices)];
                    device.cmd_bind_index_buffer(commands, buffer, 0, vk::IndexType::UINT32);
                }
                device.cmd_bind_vertex_buffers(commands, 0, &[vertex_buffers[draw.vertex_buffer as usize]], &[0]);
                device.cmd_push_constants(commands, layout, VERTEX, 0, bytes_of(&draw.push));
                device.cmd_draw_indexed(commands, 3, 1, 0, 0, 0);
            }
        }
    }
}

impl Recorder for SceneRecorder<'_> {
    fn record(&mut self) -> Result<()> {
        let (device, commands) = (&self.gpu.device, self.commands.buffer);
        // SAFETY: the harness resets between recordings, and the pool is this recorder's alone.
        unsafe {
            self.gpu.begin(self.commands)?;
            self.objects.pass.begin(device, commands, self.objects.target.framebuffer);
            match self.scene.kind {
                Kind::Plain => self.draw_plain(),
                Kind::Mixed => self.draw_mixed(),
            }
            device.cmd_end_render_pass(commands);
            Ok(device.end_command_buffer(commands)?)
        }
    }

    fn reset(&mut self) -> Result<()> {
        // SAFETY: `picture` waits for the only submission.
        unsafe { self.gpu.reset(self.commands) }
    }

    fn picture(&mut self) -> Result<Picture> {
        // SAFETY: the harness has just recorded, and asks from the main thread.
        unsafe {
            self.gpu.submit(self.commands, vk::SubmitInfo::default())?;
            self.gpu.wait(self.commands)?;
            self.objects.target.picture(self.gpu)
        }
    }
}
