//! Primitives, with their vertices, indices and morph targets.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use glam::Vec3;
use gltf::json::mesh::{Mode, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{self, Accessor, Index, Root};

use super::error::broken;
use super::{Accessors, Progress, Result, check, each, known};
use crate::bounds::Bounds;
use crate::model::{Attribute, Mesh, Model, Primitive, Slot, Topology};

type JointBounds = Arc<[(usize, Bounds)]>;

/// Remembers what it has made, since primitives often share their accessors.
struct Reader<'a> {
    root: &'a Root,
    accessors: &'a Accessors<'a>,
    model: &'a mut Model,
    /// By accessor, width, and whether it must be finite.
    attributes: HashMap<(usize, usize, bool), usize>,
    /// Each with the least number of vertices that it needs.
    index_lists: HashMap<(IndexSource, u32), (usize, usize)>,
    /// By the attributes of positions, joints and weights.
    joint_bounds: HashMap<[Option<usize>; 5], JointBounds>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum IndexSource {
    Accessor(Index<Accessor>),
    /// So many vertices, in their order.
    Sequence(usize),
}

/// Reads the meshes. The model must have its materials.
pub fn read(root: &Root, accessors: &Accessors<'_>, model: &mut Model, progress: &Progress) -> Result<()> {
    let (attributes, index_lists, joint_bounds) = Default::default();
    let mut reader = Reader { root, accessors, model, attributes, index_lists, joint_bounds };
    model.meshes = each("mesh", &root.meshes, |index, mesh| {
        let primitives = each("primitive", &mesh.primitives, |_, primitive| {
            progress.report_step("Reading meshes", [0.2, 0.4], index, root.meshes.len())?;
            reader.primitive(primitive)
        })?;
        let targets = mesh.primitives.iter().flat_map(|primitive| &primitive.targets).map(Vec::len).max();
        let mut weights = mesh.weights.clone().unwrap_or_default();
        weights.resize(targets.unwrap_or(0), 0.0);
        Ok(Mesh { primitives: primitives.into_iter().flatten().collect(), weights })
    })?;
    Ok(())
}

/// Turns any mode into a list, since Vulkan has no loops, and not every device has fans. What is left over is dropped.
fn into_list(mode: Mode, mut indices: Vec<u32>) -> Vec<u32> {
    match mode {
        Mode::Points => indices,
        Mode::Lines | Mode::Triangles => {
            indices.truncate(indices.len() - indices.len() % if mode == Mode::Lines { 2 } else { 3 });
            indices
        }
        Mode::LineStrip | Mode::LineLoop => {
            if mode == Mode::LineLoop && indices.len() > 1 {
                indices.push(indices[0]);
            }
            indices.windows(2).flatten().copied().collect()
        }
        // Every second triangle of a strip is turned, so that all wind the same way.
        Mode::TriangleStrip => {
            indices.windows(3).enumerate().flat_map(|(i, v)| [v[0], v[1 + i % 2], v[2 - i % 2]]).collect()
        }
        Mode::TriangleFan => indices.windows(2).skip(1).flat_map(|v| [v[0], v[1], indices[0]]).collect(),
    }
}

impl Reader<'_> {
    /// `None` if it would draw nothing.
    fn primitive(&mut self, primitive: &json::mesh::Primitive) -> Result<Option<Primitive>> {
        let find = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
        let Some(positions) = find(Semantic::Positions) else { return Ok(None) };
        let positions = self.attribute(positions, 3, true).map_err(|error| error.within("POSITION"))?;
        let vertex_count = self.model.attributes[positions].values.len() / 3;
        let material = match primitive.material {
            Some(material) => check("material", &self.root.materials, material)?,
            None => self.root.materials.len(),
        };

        let mut attributes = [None; Slot::ALL.len()];
        attributes[Slot::Position as usize] = Some(positions);
        for slot in Slot::ALL {
            let Some(semantic) = semantic(slot, &self.model.materials[material].tex_coord_sets) else { continue };
            attributes[slot as usize] = self
                .per_vertex(find(semantic.clone()), slot.width(), vertex_count)
                .map_err(|error| error.within(semantic.to_string()))?;
        }
        if find(Semantic::Joints(2)).is_some() {
            self.model.warnings.push("only the first eight joints of a vertex move it".to_owned());
        }
        let targets = each("morph target", primitive.targets.as_deref().unwrap_or_default(), |_, target| {
            let mut offsets = |accessor| self.per_vertex(accessor, 3, vertex_count);
            Ok([offsets(target.positions)?, offsets(target.normals)?, offsets(target.tangents)?])
        })?;

        let mode = known("mode", primitive.mode)?;
        let source = primitive.indices.map_or(IndexSource::Sequence(vertex_count), IndexSource::Accessor);
        let (indices, needed) = self.index_list(source, mode)?;
        if needed > vertex_count {
            return Err(broken(format!(
                "index {} is out of range, since there are {vertex_count} vertices",
                needed - 1
            )));
        }
        if self.model.index_lists[indices].is_empty() {
            return Ok(None);
        }
        let topology = match mode {
            Mode::Points => Topology::Points,
            Mode::Lines | Mode::LineLoop | Mode::LineStrip => Topology::Lines,
            Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan => Topology::Triangles,
        };
        let (bounds, joint_bounds) = (self.model.attributes[positions].bounds, self.joint_bounds(&attributes)?);
        Ok(Some(Primitive { attributes, vertex_count, indices, topology, material, targets, bounds, joint_bounds }))
    }

    /// An attribute that must have an element for each vertex, if it is there at all.
    fn per_vertex(
        &mut self,
        accessor: Option<Index<Accessor>>,
        width: usize,
        vertices: usize,
    ) -> Result<Option<usize>> {
        let Some(accessor) = accessor else { return Ok(None) };
        let attribute = self.attribute(accessor, width, false)?;
        match self.model.attributes[attribute].values.len() / width {
            count if count == vertices => Ok(Some(attribute)),
            count => Err(broken(format!("accessor {accessor} has {count} elements for {vertices} vertices"))),
        }
    }

    fn attribute(&mut self, accessor: Index<Accessor>, width: usize, must_be_finite: bool) -> Result<usize> {
        let key = (accessor.value(), width, must_be_finite);
        if let Some(&attribute) = self.attributes.get(&key) {
            return Ok(attribute);
        }
        let mut values = if must_be_finite {
            self.accessors.finite_floats(accessor, width)?
        } else if width == 4 && self.accessors.width(accessor)? == 3 {
            // A colour may leave its alpha out.
            self.accessors.floats(accessor, 3)?.as_chunks().0.iter().flat_map(|&[r, g, b]| [r, g, b, 1.0]).collect()
        } else {
            self.accessors.floats(accessor, width)?
        };
        // Exporters do write such normals and tangents. The shaders work out their own for a zero.
        if values.iter().any(|value| !value.is_finite()) {
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            self.model.warnings.push(format!("accessor {accessor} has numbers that are not finite; they count as 0"));
        }
        let points = if width == 3 { values.as_chunks().0 } else { &[] };
        let bounds = Bounds::around(points.iter().copied().map(Vec3::from_array));
        self.attributes.insert(key, self.model.attributes.len());
        self.model.attributes.push(Attribute { values, bounds });
        Ok(self.attributes[&key])
    }

    fn index_list(&mut self, source: IndexSource, mode: Mode) -> Result<(usize, usize)> {
        let key = (source, mode.as_gl_enum());
        if let Some(&list) = self.index_lists.get(&key) {
            return Ok(list);
        }
        let indices = match source {
            IndexSource::Accessor(accessor) => self.accessors.integers(accessor)?,
            IndexSource::Sequence(count) => (0..=u32::MAX).take(count).collect(),
        };
        // A list is at most three times as long as its strip.
        self.accessors.budget.spend(indices.len(), 3 * size_of::<u32>())?;
        let needed = indices.iter().max().map_or(0, |&most| (most as usize).saturating_add(1));
        self.index_lists.insert(key, (self.model.index_lists.len(), needed));
        self.model.index_lists.push(into_list(mode, indices));
        Ok(self.index_lists[&key])
    }

    fn joint_bounds(&mut self, attributes: &[Option<usize>]) -> Result<JointBounds> {
        let slots = [Slot::Position, Slot::Joints0, Slot::Weights0, Slot::Joints1, Slot::Weights1];
        let key = slots.map(|slot| attributes[slot as usize]);
        if let Some(bounds) = self.joint_bounds.get(&key) {
            return Ok(bounds.clone());
        }
        let [positions, sets @ ..] = key.map(|attribute| attribute.map(|index| &self.model.attributes[index].values));
        let mut bounds = BTreeMap::new();
        for set in sets.as_chunks().0 {
            let (positions, joints, weights) = match (positions, *set) {
                (Some(positions), [Some(joints), Some(weights)]) => (positions, joints, weights),
                (_, [None, None]) => continue,
                _ => return Err(broken("its JOINTS and WEIGHTS do not come in pairs")),
            };
            self.accessors.budget.spend(joints.len(), size_of::<f32>())?;
            for (place, (&joint, &weight)) in joints.iter().zip(weights).enumerate() {
                if !(0.0..=f32::from(u16::MAX)).contains(&joint) {
                    return Err(broken(format!("joint {joint} of vertex {} is out of range", place / 4)));
                }
                let moved = bounds.entry(joint as usize).or_insert(Bounds::EMPTY);
                if weight != 0.0 {
                    *moved = moved.with(Vec3::from_slice(&positions[place / 4 * 3..]));
                }
            }
        }
        Ok(self.joint_bounds.entry(key).or_insert(bounds.into_iter().collect()).clone())
    }
}

/// The attribute of the file that fills a slot other than the position.
fn semantic(slot: Slot, tex_coord_sets: &[u32]) -> Option<Semantic> {
    Some(match slot {
        Slot::Position => return None,
        Slot::Normal => Semantic::Normals,
        Slot::Tangent => Semantic::Tangents,
        Slot::Color => Semantic::Colors(0),
        Slot::TexCoord0 => Semantic::TexCoords(*tex_coord_sets.first()?),
        Slot::TexCoord1 => Semantic::TexCoords(*tex_coord_sets.get(1)?),
        Slot::Joints0 => Semantic::Joints(0),
        Slot::Weights0 => Semantic::Weights(0),
        Slot::Joints1 => Semantic::Joints(1),
        Slot::Weights1 => Semantic::Weights(1),
    })
}
