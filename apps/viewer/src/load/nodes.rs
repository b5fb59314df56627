//! The node tree, and what hangs on it: skins, cameras and scenes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::f32::consts::PI;

use glam::{Mat4, Quat, Vec3};
use gltf::json::{self, Index, Root};

use super::error::broken;
use super::{Accessors, Result, check, each, get, name_or_number};
use crate::animation::rotation;
use crate::model::{Camera, Lens, Mesh, Model, Node, Scene, Skin, Transform};
use crate::pose::Morph;

/// About what a draw takes in a pose, and in a driver's commands for three passes of each frame in flight.
const BYTES_PER_DRAW: usize = 2048;

/// Reads the nodes. The model must have its meshes.
pub fn read(root: &Root, accessors: &Accessors<'_>, model: &mut Model) -> Result<()> {
    model.skins = skins(root, accessors)?;
    let needs = Vec::from_iter(model.meshes.iter().map(Needs::of));
    model.nodes = each("node", &root.nodes, |index, source| {
        let mut node = node(root, index, source)?;
        if let Some(mesh) = node.mesh {
            let joints = node.skin.map(|skin| model.skins[skin].joints.len());
            if let Some(joints) = joints.filter(|&joints| joints < needs[mesh].joints) {
                let joint = needs[mesh].joints - 1;
                return Err(broken(format!(
                    "joint {joint} of mesh {mesh} is out of range, since the skin has {joints}"
                )));
            }
            accessors.budget.spend(1, needs[mesh].bytes_per_node)?;
            node.weights = source.weights.as_ref().unwrap_or(&model.meshes[mesh].weights).clone();
            node.weights.resize(model.meshes[mesh].weights.len(), 0.0);
        }
        if let Some(camera) = source.camera {
            let lens = lens(get("camera", &root.cameras, camera)?);
            model.cameras.extend(lens.map(|lens| Camera { node: index, lens }));
            model.warnings.extend(lens.is_none().then(|| format!("camera {camera} sees nothing, and is left out")));
        }
        Ok(node)
    })?;
    model.order = link(&mut model.nodes)?;

    model.scenes = each("scene", &root.scenes, |index, scene| {
        Ok(Scene { name: name_or_number(&scene.name, "scene", index), roots: node_list(root, &scene.nodes)? })
    })?;
    model.default_scene = root.scene.map_or(Ok(0), |scene| check("scene", &root.scenes, scene))?;
    if model.scenes.is_empty() {
        let roots = (0..model.nodes.len()).filter(|&node| model.nodes[node].parent.is_none()).collect();
        model.scenes.push(Scene { name: "all nodes".to_owned(), roots });
    }
    Ok(())
}

/// What a mesh asks of each node that draws it.
struct Needs {
    joints: usize,
    /// A measure of the work in each pose.
    bytes_per_node: usize,
}

impl Needs {
    fn of(mesh: &Mesh) -> Self {
        let mut needs = Self { joints: 0, bytes_per_node: size_of_val(&mesh.weights[..]) };
        for primitive in &mesh.primitives {
            needs.joints = needs.joints.max(primitive.joint_bounds.last().map_or(0, |(joint, _)| joint + 1));
            let morphs = primitive.targets.len() * size_of::<Morph>();
            needs.bytes_per_node += BYTES_PER_DRAW + morphs + size_of_val(&*primitive.joint_bounds);
        }
        needs
    }
}

fn node_list(root: &Root, nodes: &[Index<json::Node>]) -> Result<Vec<usize>> {
    nodes.iter().map(|&node| check("node", &root.nodes, node)).collect()
}

fn node(root: &Root, index: usize, node: &json::Node) -> Result<Node> {
    Ok(Node {
        name: name_or_number(&node.name, "node", index),
        children: node_list(root, node.children.as_deref().unwrap_or_default())?,
        transform: Transform {
            translation: node.translation.map_or(Vec3::ZERO, Vec3::from),
            rotation: node.rotation.map_or(Quat::IDENTITY, |numbers| rotation(&numbers.0)),
            scale: node.scale.map_or(Vec3::ONE, Vec3::from),
        },
        matrix: node.matrix.as_ref().map(Mat4::from_cols_array),
        mesh: node.mesh.map(|mesh| check("mesh", &root.meshes, mesh)).transpose()?,
        skin: node.skin.map(|skin| check("skin", &root.skins, skin)).transpose()?,
        ..Node::default()
    })
}

/// Gives each node its parent, and returns the nodes with parents first. Fails unless they form trees.
fn link(nodes: &mut [Node]) -> Result<Vec<usize>> {
    let mut parents_left = vec![0_usize; nodes.len()];
    nodes.iter().flat_map(|node| &node.children).for_each(|&child| parents_left[child] += 1);
    let mut order = Vec::from_iter((0..nodes.len()).filter(|&node| parents_left[node] == 0));
    let (mut next, mut shared) = (0, None);
    while let Some(&parent) = order.get(next) {
        for child in nodes[parent].children.clone() {
            if let Some(other) = nodes[child].parent.replace(parent) {
                shared = Some(format!("node {child} is a child of both node {other} and node {parent}"));
            }
            parents_left[child] -= 1;
            order.extend((parents_left[child] == 0).then_some(child));
        }
        next += 1;
    }
    match (parents_left.iter().position(|&left| left > 0), shared) {
        (Some(stuck), _) => Err(broken(describe_cycle(nodes, &parents_left, stuck))),
        (None, Some(problem)) => Err(broken(problem)),
        (None, None) => Ok(order),
    }
}

/// Each node that was never reached has a parent that was not either, so a walk upwards must come round.
fn describe_cycle(nodes: &[Node], parents_left: &[usize], stuck: usize) -> String {
    const MOST_SHOWN: usize = 8;
    let mut parents = vec![0; nodes.len()];
    for (parent, node) in nodes.iter().enumerate().filter(|(parent, _)| parents_left[*parent] > 0) {
        node.children.iter().for_each(|&child| parents[child] = parent);
    }
    let start = (0..nodes.len()).fold(stuck, |node, _| parents[node]);
    let mut cycle = vec![parents[start]];
    while let Some(&node) = cycle.last().filter(|&&node| node != start) {
        cycle.push(parents[node]);
    }
    let shown = Vec::from_iter(cycle.iter().rev().take(MOST_SHOWN).map(usize::to_string)).join(" > ");
    let gap = if cycle.len() > MOST_SHOWN { " > ..." } else { "" };
    format!("there is a cycle of nodes, each a child of the one before: {shown}{gap} > {start}")
}

fn skins(root: &Root, accessors: &Accessors<'_>) -> Result<Vec<Skin>> {
    let mut read = HashMap::new();
    each("skin", &root.skins, |_, skin| {
        let nodes = node_list(root, &skin.joints)?;
        let Some(accessor) = skin.inverse_bind_matrices else {
            return Ok(Skin { joints: nodes.into_iter().map(|node| (node, Mat4::IDENTITY)).collect() });
        };
        let numbers = match read.entry(accessor) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(accessors.finite_floats(accessor, 16)?),
        };
        let matrices = numbers.as_chunks().0;
        if matrices.len() < nodes.len() {
            return Err(broken(format!("it has {} inverse bind matrices for {} joints", matrices.len(), nodes.len())));
        }
        Ok(Skin { joints: nodes.into_iter().zip(matrices.iter().map(Mat4::from_cols_array)).collect() })
    })
}

/// `None` unless the numbers make a projection.
fn lens(camera: &json::Camera) -> Option<Lens> {
    if let Some(json::camera::Perspective { yfov, aspect_ratio, znear, zfar, .. }) = camera.perspective {
        let is_valid = yfov > 0.0 && yfov < PI && znear > 0.0 && zfar.is_none_or(|zfar| zfar > znear);
        return is_valid.then_some(Lens::Perspective { y_fov: yfov, aspect: aspect_ratio, near: znear, far: zfar });
    }
    let &json::camera::Orthographic { xmag, ymag, znear, zfar, .. } = camera.orthographic.as_ref()?;
    let lens = Lens::Orthographic { x_mag: xmag.abs(), y_mag: ymag.abs(), near: znear, far: zfar };
    (xmag != 0.0 && ymag != 0.0 && zfar > znear).then_some(lens)
}
