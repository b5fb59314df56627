//! A model's buffers, textures and pipelines. Any thread can make them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use viewer::load::{self, Progress};
use viewer::model::{Model, Primitive};
use viewer::pose::{Pose, Selection};
use vk_base::{Descriptor, DescriptorSet, GraphicsBase, Pipeline, Result};
use vk_plus::{IndexBuffer, StorageBuffer, Uploader, VertexBuffer};

use super::pipelines::{Pipelines, Variant, lone_set};
use super::{frame, materials};

/// The `NONE` of `model.vert`.
pub const NONE: u32 = u32::MAX;

pub struct GpuModel {
    pub model: Arc<Model>,
    /// For each attribute that is a vertex input.
    vertex_buffers: Vec<Option<VertexBuffer<f32>>>,
    /// Stands in for any attribute that a primitive lacks, so that all have one vertex layout.
    zeros: VertexBuffer<f32>,
    pub(super) index_buffers: Vec<IndexBuffer<u32>>,
    /// For each attribute of a morph target, where it starts in the buffer of `morph_set`.
    morph_starts: Vec<u32>,
    pub(super) morph_set: DescriptorSet,
    pub(super) material_sets: Vec<DescriptorSet>,
    pub(super) pipelines: HashMap<Variant, Pipeline>,
}

fn primitives(model: &Model) -> impl Iterator<Item = &Primitive> {
    model.meshes.iter().flat_map(|mesh| &mesh.primitives)
}

impl GpuModel {
    /// Uploads a model, and returns once the GPU has all of it. The copies run beside frames where they can.
    pub fn new(model: Arc<Model>, pipelines: &Pipelines, progress: &Progress) -> Result<Self> {
        frame::check_poses_fit(&model)?;
        let mut uploader = Uploader::for_transfer(Uploader::DEFAULT_CAPACITY)?;
        let material_sets = materials::upload(&model, &pipelines.material_layout, &mut uploader, progress)?;

        let mut vertex_buffers = vec![None; model.attributes.len()];
        for attribute in primitives(&model).flat_map(|primitive| primitive.attributes).flatten() {
            if vertex_buffers[attribute].is_none() {
                progress.report_step("Uploading meshes", [0.85, 0.95], attribute, model.attributes.len())?;
                vertex_buffers[attribute] =
                    Some(VertexBuffer::new(&mut uploader, &model.attributes[attribute].values)?);
            }
        }
        let most_vertices = primitives(&model).map(|primitive| primitive.vertex_count).max().unwrap_or(0);
        let zeros = VertexBuffer::new(&mut uploader, &vec![0.0; 4 * most_vertices])?;
        let index_buffers = model.index_lists.iter().map(|indices| IndexBuffer::new(&mut uploader, indices));
        let index_buffers = index_buffers.collect::<Result<_>>()?;
        let (morph_starts, offsets) = gather_morph_targets(&model)?;
        let offsets = StorageBuffer::new(&mut uploader, &offsets)?;
        let morph_set = lone_set(&pipelines.morph_layout, [Descriptor::buffer(&offsets)])?;
        uploader.send()?.wait()?;

        progress.report("Compiling shaders", 0.95)?;
        let first_pose = Pose::new(&model, &Selection::new(&model));
        let mut gpu = Self {
            model,
            vertex_buffers,
            zeros,
            index_buffers,
            morph_starts,
            morph_set,
            material_sets,
            pipelines: HashMap::new(),
        };
        gpu.prepare(pipelines, &first_pose)?;
        Ok(gpu)
    }

    /// Makes the pipelines that a pose needs. After the first pose there is seldom one to make.
    pub(super) fn prepare(&mut self, pipelines: &Pipelines, pose: &Pose) -> Result<()> {
        for draw in &pose.draws {
            for variant in Variant::depth(&self.model, draw).into_iter().chain([Variant::shaded(&self.model, draw)]) {
                if let Entry::Vacant(entry) = self.pipelines.entry(variant) {
                    entry.insert(pipelines.for_variant(variant)?);
                }
            }
        }
        Ok(())
    }

    pub(super) fn vertex_buffer(&self, attribute: Option<usize>) -> &VertexBuffer<f32> {
        attribute.and_then(|attribute| self.vertex_buffers[attribute].as_ref()).unwrap_or(&self.zeros)
    }

    pub(super) fn morph_starts(&self, target: [Option<usize>; 3]) -> [u32; 3] {
        target.map(|attribute| attribute.map_or(NONE, |attribute| self.morph_starts[attribute]))
    }
}

/// The offsets of all morph targets in one list, so that a vertex can have any number, and where each starts.
fn gather_morph_targets(model: &Model) -> Result<(Vec<u32>, Vec<f32>)> {
    let limit = GraphicsBase::base()?.limits().max_storage_buffer_range as usize;
    // One number ahead of them, since Vulkan has no empty buffer.
    let (mut starts, mut offsets) = (vec![NONE; model.attributes.len()], vec![0.0]);
    for &attribute in primitives(model).flat_map(|primitive| &primitive.targets).flatten().flatten() {
        if starts[attribute] == NONE {
            starts[attribute] = offsets.len() as u32;
            offsets.extend(&model.attributes[attribute].values);
        }
        if size_of_val(&offsets[..]) > limit {
            let problem = format!("its morph targets pass the {} MiB that this device's shaders can read", limit >> 20);
            return Err(load::Error::new(problem, "remove some, or use another device").within(&model.name).into());
        }
    }
    Ok((starts, offsets))
}
