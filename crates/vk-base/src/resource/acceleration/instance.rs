//! The instances of a top level.

use ash::vk::GeometryInstanceFlagsKHR as Flags;

use super::AccelerationStructure;
use crate::error::{Result, ensure};

/// A bottom level, placed in a top level. It is Vulkan's `VkAccelerationStructureInstanceKHR`.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(chair: &AccelerationStructure) {
/// let moved = [[1.0, 0.0, 0.0, 5.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
/// let chairs = [GeometryInstance::new(chair), GeometryInstance::new(chair).transform(moved).custom_index(1)];
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct GeometryInstance<'a> {
    pub(crate) bottom_level: &'a AccelerationStructure,
    rows: [[f32; 4]; 3],
    custom_index: u32,
    mask: u8,
    record_offset: u32,
    flags: Flags,
}

fn is_invertible(rows: &[[f32; 4]; 3]) -> bool {
    let [a, b, c] = rows.map(|row| row.map(f64::from));
    let determinant =
        a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) + a[2] * (b[0] * c[1] - b[1] * c[0]);
    determinant != 0.0 && rows.as_flattened().iter().all(|number| number.is_finite())
}

impl<'a> GeometryInstance<'a> {
    /// The bottom level where it is, seen by every ray.
    pub fn new(bottom_level: &'a AccelerationStructure) -> Self {
        let rows = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
        Self { bottom_level, rows, custom_index: 0, mask: u8::MAX, record_offset: 0, flags: Flags::empty() }
    }

    /// The first three rows of the matrix from its own space to the world's, which must be invertible.
    pub fn transform(self, rows: [[f32; 4]; 3]) -> Self {
        Self { rows, ..self }
    }

    /// [`transform`](Self::transform), from the four columns in which GLSL and `glam` keep a matrix.
    pub fn transform_columns(self, columns: [[f32; 4]; 4]) -> Self {
        self.transform([0, 1, 2].map(|row| columns.map(|column| column[row])))
    }

    /// A number below 2²⁴, which shaders read as `gl_InstanceCustomIndexEXT`.
    pub fn custom_index(self, custom_index: u32) -> Self {
        Self { custom_index, ..self }
    }

    /// Only rays whose mask shares a bit with this one see the instance. 0 hides it.
    pub fn mask(self, mask: u8) -> Self {
        Self { mask, ..self }
    }

    /// The first of its hit records in a [`ShaderBindingTable`](crate::ShaderBindingTable), below 2²⁴.
    pub fn record_offset(self, record_offset: u32) -> Self {
        Self { record_offset, ..self }
    }

    /// Changes which faces are culled, and what is opaque.
    pub fn flags(self, flags: Flags) -> Self {
        Self { flags, ..self }
    }

    /// Checks the instance at `index`, and returns it as the GPU reads it.
    pub(crate) fn encode(&self, index: usize) -> Result<[u32; 16]> {
        let Self { bottom_level, rows, custom_index, mask, record_offset, flags } = *self;
        ensure!(is_invertible(&rows), InvalidArgument,
            "the transform of instance {index} is {rows:?}, which cannot be inverted";
            "keep each number finite and each scale from 0, and hide an instance with `mask(0)`");
        for (name, value) in [("custom index", custom_index), ("record offset", record_offset)] {
            ensure!(value < 1 << 24, InvalidArgument, "the {name} of instance {index} is {value}"; "keep it below 2²⁴");
        }
        let rivals = Flags::FORCE_OPAQUE | Flags::FORCE_NO_OPAQUE;
        let facing = Flags::TRIANGLE_FACING_CULL_DISABLE | Flags::TRIANGLE_FLIP_FACING;
        ensure!((facing | rivals).contains(flags) && !flags.contains(rivals), InvalidArgument,
            "instance {index} has the flags {flags:?}"; "use only {facing:?}, and one at most of {rivals:?}");
        let mut words = [0; 16];
        words[..12].copy_from_slice(bytemuck::cast_slice(&rows));
        words[12] = custom_index | u32::from(mask) << 24;
        words[13] = record_offset | flags.as_raw() << 24;
        words[14..].copy_from_slice(bytemuck::cast_slice(&[bottom_level.0.address]));
        Ok(words)
    }
}
