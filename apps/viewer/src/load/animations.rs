//! Animations and their key frames.

use std::collections::HashMap;
use std::sync::Arc;

use gltf::json::{self, Accessor, Index, Root};

use super::error::broken;
use super::{Accessors, Progress, Result, check, each, get, known, name_or_number};
use crate::animation::{Animation, Channel, Interpolation, Property};
use crate::model::{Model, Node, Transform};

/// Remembers what it has read, since channels often share their times.
struct Reader<'a> {
    root: &'a Root,
    accessors: &'a Accessors<'a>,
    nodes: &'a mut [Node],
    times: HashMap<Index<Accessor>, Arc<[f32]>>,
    values: HashMap<(Index<Accessor>, usize), Arc<[f32]>>,
}

/// Reads the animations. The model must have its nodes.
pub fn read(root: &Root, accessors: &Accessors<'_>, model: &mut Model, progress: &Progress) -> Result<()> {
    let mut reader = Reader { root, accessors, nodes: &mut model.nodes, times: HashMap::new(), values: HashMap::new() };
    model.animations = each("animation", &root.animations, |index, animation| {
        progress.report_step("Reading animations", [0.4, 0.45], index, root.animations.len())?;
        let channels = each("channel", &animation.channels, |_, channel| reader.channel(animation, channel))?;
        let channels = Vec::from_iter(channels.into_iter().flatten());
        let duration = channels.iter().filter_map(|channel| channel.times.last().copied()).fold(0.0, f32::max);
        Ok(Animation { name: name_or_number(&animation.name, "animation", index), channels, duration })
    })?;
    Ok(())
}

impl Reader<'_> {
    /// `None` if it has nothing to move.
    fn channel(&mut self, animation: &json::Animation, channel: &json::animation::Channel) -> Result<Option<Channel>> {
        use json::animation::{Interpolation as Curve, Property as Path};
        let node = check("node", &self.root.nodes, channel.target.node)?;
        let sampler = get("sampler", &animation.samplers, channel.sampler)?;
        // The numbers in an element of the accessor, and the elements in a value.
        let (property, width, elements) = match known("path", channel.target.path)? {
            Path::Translation => (Property::Translation, 3, 1),
            Path::Rotation => (Property::Rotation, 4, 1),
            Path::Scale => (Property::Scale, 3, 1),
            Path::MorphTargetWeights => (Property::Weights, 1, self.nodes[node].weights.len()),
        };
        let (interpolation, parts) = match known("interpolation", sampler.interpolation)? {
            Curve::Step => (Interpolation::Step, 1),
            Curve::Linear => (Interpolation::Linear, 1),
            Curve::CubicSpline => (Interpolation::CubicSpline, 3),
        };
        let (times, values) = (self.times(sampler.input)?, self.values(sampler.output, width)?);
        if times.is_empty() || elements == 0 {
            return Ok(None);
        }
        let (keys, found) = (times.len(), values.len() / width);
        let needed = keys.saturating_mul(parts * elements);
        if found != needed {
            return Err(broken(format!("its {keys} key frames need {needed} values, and there are {found}")));
        }
        self.accessors.budget.spend(elements, size_of::<f32>())?;

        // glTF forbids a matrix on a node that moves, but the intent is plain.
        if let Some(matrix) = self.nodes[node].matrix.take_if(|_| property != Property::Weights) {
            let (scale, rotation, translation) = matrix.to_scale_rotation_translation();
            self.nodes[node].transform = Transform { translation, rotation, scale };
        }
        Ok(Some(Channel { node, property, interpolation, times, values }))
    }

    fn times(&mut self, accessor: Index<Accessor>) -> Result<Arc<[f32]>> {
        if !self.times.contains_key(&accessor) {
            let times = self.accessors.finite_floats(accessor, 1)?;
            if let Some(pair) = times.windows(2).find(|pair| pair[1] < pair[0]) {
                return Err(broken(format!(
                    "the times of accessor {accessor} go back from {} to {}",
                    pair[0], pair[1]
                )));
            }
            self.times.insert(accessor, times.into());
        }
        Ok(self.times[&accessor].clone())
    }

    fn values(&mut self, accessor: Index<Accessor>, width: usize) -> Result<Arc<[f32]>> {
        if !self.values.contains_key(&(accessor, width)) {
            self.values.insert((accessor, width), self.accessors.finite_floats(accessor, width)?.into());
        }
        Ok(self.values[&(accessor, width)].clone())
    }
}
