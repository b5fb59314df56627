//! Key frames, and the values between them.

use std::sync::Arc;

use glam::{Quat, Vec4};

/// Channels that play together.
#[derive(Debug)]
pub struct Animation {
    /// The file's name for it, or its number.
    pub name: String,
    /// What it moves.
    pub channels: Vec<Channel>,
    /// The time of its last key frame, in seconds.
    pub duration: f32,
}

/// The key frames of one property of one node.
#[derive(Debug)]
pub struct Channel {
    /// The node that it moves.
    pub node: usize,
    /// What it changes there.
    pub property: Property,
    /// What happens between key frames.
    pub interpolation: Interpolation,
    /// At least one, and none before the one ahead of it.
    pub times: Arc<[f32]>,
    /// A value for each time. A cubic spline has three: the slope before, the value, and the slope after.
    pub values: Arc<[f32]>,
}

/// What a [`Channel`] changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// Three numbers.
    Translation,
    /// A quaternion.
    Rotation,
    /// Three numbers.
    Scale,
    /// A number for each morph target.
    Weights,
}

/// How a value goes from one key frame to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// It jumps.
    Step,
    /// At a steady speed. A rotation takes the shorter way round.
    Linear,
    /// Along a Hermite curve.
    CubicSpline,
}

/// The rotation that four numbers stand for, whatever their length.
pub(crate) fn rotation(numbers: &[f32]) -> Quat {
    Vec4::from_slice(numbers).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4)
}

impl Channel {
    /// Writes the value at a time to `out`, which is as long as one value. The first and last key frames hold outside.
    pub fn sample(&self, time: f32, out: &mut [f32]) {
        let width = out.len();
        let part = |index: usize| &self.values[index * width..][..width];
        let is_cubic = self.interpolation == Interpolation::CubicSpline;
        let value = |key: usize| part(if is_cubic { 3 * key + 1 } else { key });

        let next = self.times.partition_point(|&key| key <= time);
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Step {
            return out.copy_from_slice(value(next.saturating_sub(1)));
        }
        let last = next - 1;
        let span = self.times[next] - self.times[last];
        let (t, from, to) = ((time - self.times[last]) / span, value(last), value(next));
        if is_cubic {
            let (leaving, arriving) = (part(3 * last + 2), part(3 * next));
            let ease = t * t * (3.0 - 2.0 * t);
            for (i, out) in out.iter_mut().enumerate() {
                let bend = t * (1.0 - t) * ((1.0 - t) * leaving[i] - t * arriving[i]);
                *out = from[i] + ease * (to[i] - from[i]) + span * bend;
            }
        } else if self.property == Property::Rotation {
            rotation(from).slerp(rotation(to), t).write_to_slice(out);
        } else {
            for (i, out) in out.iter_mut().enumerate() {
                *out = from[i] + t * (to[i] - from[i]);
            }
        }
    }
}
