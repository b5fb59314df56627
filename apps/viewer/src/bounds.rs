//! Boxes around things.

use glam::{BVec3, Mat4, Vec3};

/// A box whose sides lie along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The corner with the least coordinates.
    pub min: Vec3,
    /// The opposite corner.
    pub max: Vec3,
}

impl Bounds {
    /// Holds nothing.
    pub const EMPTY: Self = Self { min: Vec3::INFINITY, max: Vec3::NEG_INFINITY };
    /// Holds only the origin.
    pub const ZERO: Self = Self { min: Vec3::ZERO, max: Vec3::ZERO };

    /// Holds the points.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, Self::with)
    }

    /// Holds one more point.
    pub fn with(self, point: Vec3) -> Self {
        Self { min: self.min.min(point), max: self.max.max(point) }
    }

    /// Holds both boxes.
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// Holds each point of this box, moved by `weight` times any point of `offsets`.
    pub fn displaced(self, offsets: Self, weight: f32) -> Self {
        let (one, other) = (offsets.min * weight, offsets.max * weight);
        Self { min: self.min + one.min(other), max: self.max + one.max(other) }
    }

    /// Holds this box after a transform.
    pub fn transformed(self, matrix: Mat4) -> Self {
        let (center, half) = (matrix.transform_point3(self.center()), (self.max - self.min) / 2.0);
        let reach = matrix.x_axis.abs() * half.x + matrix.y_axis.abs() * half.y + matrix.z_axis.abs() * half.z;
        Self { min: center - reach.truncate(), max: center + reach.truncate() }
    }

    /// False for an empty box, and for one whose numbers have overflowed.
    pub fn is_finite(self) -> bool {
        self.center().is_finite() && self.radius().is_finite()
    }

    /// The middle.
    pub fn center(self) -> Vec3 {
        self.min.midpoint(self.max)
    }

    /// The distance from the middle to a corner.
    pub fn radius(self) -> f32 {
        self.min.distance(self.max) / 2.0
    }

    /// The eight corners.
    pub fn corners(self) -> [Vec3; 8] {
        std::array::from_fn(|bits| {
            Vec3::select(BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0), self.max, self.min)
        })
    }
}
