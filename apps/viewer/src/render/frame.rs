//! What the CPU writes anew for each frame. Each frame in flight has its own, so none is written while it is read.

use bytemuck::NoUninit;
use glam::{Mat4, Vec3, Vec4};
use viewer::load;
use viewer::model::Model;
use vk_base::vk::BufferUsageFlags as Usage;
use vk_base::{Buffer, Descriptor, DescriptorSet, GraphicsBase, MemoryLocation, Result};
use vk_plus::UniformBuffer;

use super::lighting::{MAP_REACH, TO_SUN, map_view};
use super::pipelines::lone_set;
use super::timer::Timer;
use super::{GpuModel, Pipelines, Shot};

/// The `Frame` of `frame.glsl`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Uniforms {
    views: [Mat4; 3],
    clip_to_stage: Mat4,
    world_to_stage: Mat4,
    eye: Vec4,
    to_sun: Vec3,
    map_reach: f32,
    exposure: f32,
    shown: u32,
    padding: [u32; 2],
}

/// The `Morph` of `model.vert`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Morph {
    starts: [u32; 3],
    weight: f32,
}

pub struct FrameData {
    pub(super) set: DescriptorSet,
    pub timer: Timer,
    uniforms: UniformBuffer<Uniforms>,
    joints: List,
    morphs: List,
}

impl FrameData {
    pub fn new(pipelines: &Pipelines) -> Result<Self> {
        let uniforms = UniformBuffer::new(1)?;
        let set = lone_set(&pipelines.frame_layout, [uniforms.descriptor(0)])?;
        let (joints, morphs) = (List::new(&set, 1, 256)?, List::new(&set, 2, 256)?);
        Ok(Self { set, timer: Timer::new()?, uniforms, joints, morphs })
    }

    pub(super) fn write(&mut self, model: &GpuModel, shot: &Shot<'_>) -> Result<()> {
        let views = [shot.view, map_view(shot.stage, TO_SUN), map_view(shot.stage, -Vec3::Y)];
        let uniforms = Uniforms {
            views: views.map(|view| view.matrix),
            clip_to_stage: shot.view.matrix.inverse(),
            world_to_stage: shot.stage.from_world,
            eye: shot.view.eye,
            to_sun: TO_SUN,
            map_reach: MAP_REACH,
            exposure: shot.exposure.exp2(),
            shown: shot.shown as u32,
            padding: [0; 2],
        };
        self.uniforms.write(0, &uniforms)?;
        self.joints.write(&self.set, &shot.pose.joints)?;
        let morphs = shot.pose.morphs.iter();
        let morphs = morphs.map(|morph| Morph { starts: model.morph_starts(morph.target), weight: morph.weight });
        self.morphs.write(&self.set, &Vec::from_iter(morphs))
    }
}

/// Refuses a model with a pose that a [`List`] could not hold, which would otherwise end the program in some frame.
pub(super) fn check_poses_fit(model: &Model) -> Result<()> {
    let limit = 1 << GraphicsBase::base()?.limits().max_storage_buffer_range.ilog2();
    let joints: usize = model.skins.iter().map(|skin| skin.joints.len()).sum();
    let primitives = model.nodes.iter().filter_map(|node| node.mesh).flat_map(|mesh| &model.meshes[mesh].primitives);
    let morphs: usize = primitives.map(|primitive| primitive.targets.len()).sum();
    for (what, count, size) in [("joints", joints, size_of::<Mat4>()), ("morph weights", morphs, size_of::<Morph>())] {
        if count > limit / size {
            let problem = format!("its {count} {what} pass the {} that this device's shaders can read", limit / size);
            return Err(load::Error::new(problem, "split the model, or use another device").within(&model.name).into());
        }
    }
    Ok(())
}

/// A storage buffer in one binding, which grows to fit.
struct List {
    binding: u32,
    buffer: Buffer,
}

impl List {
    fn new(set: &DescriptorSet, binding: u32, size: u64) -> Result<Self> {
        let buffer = Buffer::new(size, Usage::STORAGE_BUFFER, MemoryLocation::Upload)?;
        set.write(binding, Descriptor::buffer(&buffer))?;
        Ok(Self { binding, buffer })
    }

    fn write<T: NoUninit>(&mut self, set: &DescriptorSet, items: &[T]) -> Result<()> {
        let size = size_of_val(items) as u64;
        if size > self.buffer.size() {
            *self = Self::new(set, self.binding, size.next_power_of_two())?;
        }
        self.buffer.write(0, items)
    }
}
