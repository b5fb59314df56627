//! A model at one moment: where each node and joint is, and what there is to draw.

use std::ops::Range;

use glam::{Mat4, Vec3};

use crate::animation::{self, Property};
use crate::bounds::Bounds;
use crate::model::{Model, Primitive, Transform};

/// How many moments of an animation [`Pose::reach`] looks at.
const MOMENTS: u16 = 24;

/// The choices that decide a [`Pose`].
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    /// The scene to show.
    pub scene: usize,
    /// The animation to play. With none, the model is at rest.
    pub animation: Option<usize>,
    /// The time in the animation, in seconds.
    pub time: f32,
    /// For each node, whether it is left out, with all beneath it.
    pub hidden: Vec<bool>,
}

impl Selection {
    /// The whole of the default scene, at the start of the first animation.
    pub fn new(model: &Model) -> Self {
        let animation = (!model.animations.is_empty()).then_some(0);
        Self { scene: model.default_scene, animation, time: 0.0, hidden: vec![false; model.nodes.len()] }
    }
}

/// A model at one moment.
#[derive(Debug, Default)]
pub struct Pose {
    /// From each node's space to the world.
    pub world: Vec<Mat4>,
    /// From a skinned mesh's space to the world, by way of each joint, skin after skin.
    pub joints: Vec<Mat4>,
    /// The morph targets that count now, draw after draw.
    pub morphs: Vec<Morph>,
    /// What there is to see.
    pub draws: Vec<Draw>,
}

/// A morph target whose weight is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Morph {
    /// One of [`Primitive::targets`].
    pub target: [Option<usize>; 3],
    /// How much of it is added.
    pub weight: f32,
}

/// One primitive of one node.
#[derive(Clone, Debug)]
pub struct Draw {
    /// The node whose mesh it is part of.
    pub node: usize,
    mesh: usize,
    primitive: usize,
    /// Where its skin starts in [`Pose::joints`]. The joints then place it, and its node does not.
    pub first_joint: Option<usize>,
    /// Its part of [`Pose::morphs`].
    pub morphs: Range<usize>,
    /// Whether its transform turns it inside out, so that its front faces wind clockwise.
    pub is_mirrored: bool,
    /// Around it, in the world.
    pub bounds: Bounds,
}

impl Draw {
    /// What it draws.
    pub fn primitive<'a>(&self, model: &'a Model) -> &'a Primitive {
        &model.meshes[self.mesh].primitives[self.primitive]
    }
}

impl Pose {
    /// Works out the pose.
    pub fn new(model: &Model, selection: &Selection) -> Self {
        let (transforms, weights) = animate(model, selection);
        let mut pose = Self { world: vec![Mat4::IDENTITY; model.nodes.len()], ..Self::default() };
        let mut is_shown = vec![false; model.nodes.len()];
        for &root in &model.scenes[selection.scene].roots {
            is_shown[root] = true;
        }
        for &index in &model.order {
            let (node, Transform { translation, rotation, scale }) = (&model.nodes[index], transforms[index]);
            let local = node.matrix.unwrap_or(Mat4::from_scale_rotation_translation(scale, rotation, translation));
            pose.world[index] = node.parent.map_or(local, |parent| pose.world[parent] * local);
            is_shown[index] |= node.parent.is_some_and(|parent| is_shown[parent]);
            is_shown[index] &= !selection.hidden[index];
        }

        let mut first_joints = Vec::new();
        for skin in &model.skins {
            first_joints.push(pose.joints.len());
            pose.joints.extend(skin.joints.iter().map(|&(node, inverse_bind)| pose.world[node] * inverse_bind));
        }
        for &node in model.order.iter().filter(|&&node| is_shown[node]) {
            pose.add_draws(model, node, &weights[node], model.nodes[node].skin.map(|skin| first_joints[skin]));
        }
        pose
    }

    fn add_draws(&mut self, model: &Model, node: usize, weights: &[f32], first_joint: Option<usize>) {
        let Some(mesh) = model.nodes[node].mesh else { return };
        for (primitive, shape) in model.meshes[mesh].primitives.iter().enumerate() {
            let (first_morph, mut offsets) = (self.morphs.len(), Bounds::ZERO);
            for (&target, &weight) in shape.targets.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
                self.morphs.push(Morph { target, weight });
                if let Some(positions) = target[0] {
                    offsets = offsets.displaced(model.attributes[positions].bounds, weight);
                }
            }
            let place = |bounds: Bounds, matrix| bounds.displaced(offsets, 1.0).transformed(matrix);

            let first_joint = first_joint.filter(|_| !shape.joint_bounds.is_empty());
            let (mut matrix, mut bounds) = (self.world[node], Bounds::EMPTY);
            if let Some(first) = first_joint {
                // A vertex is a mix of where its joints put it, so it lies within the box around all of those.
                for &(joint, moved) in shape.joint_bounds.iter().filter(|(_, moved)| moved.is_finite()) {
                    matrix = self.joints[first + joint];
                    bounds = bounds.union(place(moved, matrix));
                }
            } else {
                bounds = place(shape.bounds, matrix);
            }
            if bounds.is_finite() {
                let (morphs, is_mirrored) = (first_morph..self.morphs.len(), matrix.determinant() < 0.0);
                self.draws.push(Draw { node, mesh, primitive, first_joint, morphs, is_mirrored, bounds });
            }
        }
    }

    /// Around all that is drawn.
    pub fn bounds(&self) -> Bounds {
        self.draws.iter().fold(Bounds::EMPTY, |all, draw| all.union(draw.bounds))
    }

    /// For each node that the scene draws, a box around wherever it goes in the course of the animation.
    pub fn reach(model: &Model, selection: &Selection) -> Vec<Bounds> {
        let mut selection = Selection { hidden: vec![false; model.nodes.len()], ..*selection };
        let duration = selection.animation.map_or(0.0, |animation| model.animations[animation].duration);
        let moments = (0..=MOMENTS).map(|moment| duration * f32::from(moment) / f32::from(MOMENTS));
        let mut reach = vec![Bounds::EMPTY; model.nodes.len()];
        for time in moments.filter(|_| duration > 0.0).chain([selection.time]) {
            selection.time = time;
            for draw in Self::new(model, &selection).draws {
                reach[draw.node] = reach[draw.node].union(draw.bounds);
            }
        }
        reach.retain(|bounds| bounds.is_finite());
        reach
    }
}

/// Each node's transform and morph weights.
fn animate(model: &Model, selection: &Selection) -> (Vec<Transform>, Vec<Vec<f32>>) {
    let mut transforms = Vec::from_iter(model.nodes.iter().map(|node| node.transform));
    let mut weights = Vec::from_iter(model.nodes.iter().map(|node| node.weights.clone()));
    for channel in selection.animation.iter().flat_map(|&animation| &model.animations[animation].channels) {
        let sample = |width: usize| {
            let mut numbers = [0.0; 4];
            channel.sample(selection.time, &mut numbers[..width]);
            numbers
        };
        let transform = &mut transforms[channel.node];
        match channel.property {
            Property::Translation => transform.translation = Vec3::from_slice(&sample(3)),
            Property::Rotation => transform.rotation = animation::rotation(&sample(4)),
            Property::Scale => transform.scale = Vec3::from_slice(&sample(3)),
            Property::Weights => channel.sample(selection.time, &mut weights[channel.node]),
        }
    }
    (transforms, weights)
}
