//! Meshes in world space for `solid.vert`, and a camera to see them with.

use std::f32::consts::TAU;
use std::mem::offset_of;

use bytemuck::NoUninit;
use glam::camera::rh::{proj::vulkan::perspective, view::look_at_mat4};
use glam::{Mat4, Quat, Vec3};
use vk_base::{VertexInput, vk};

pub const NEAR: f32 = 1.0;
pub const FAR: f32 = 25.0;

const QUAD: [(f32, f32); 6] = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)];

#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
pub struct Vertex {
    position: Vec3,
    normal: Vec3,
    color: Vec3,
}

pub fn vertex_input() -> VertexInput {
    VertexInput::per_vertex(size_of::<Vertex>())
        .attribute(0, vk::Format::R32G32B32_SFLOAT, offset_of!(Vertex, position))
        .attribute(1, vk::Format::R32G32B32_SFLOAT, offset_of!(Vertex, normal))
        .attribute(2, vk::Format::R32G32B32_SFLOAT, offset_of!(Vertex, color))
}

/// From the world to clip space, for an eye that looks at the origin.
pub fn camera(eye: Vec3, aspect: f32) -> Mat4 {
    perspective(0.8, aspect, NEAR, FAR) * look_at_mat4(eye, Vec3::ZERO, Vec3::Y)
}

pub fn cuboid(center: Vec3, half_size: Vec3, rotation: Quat, color: Vec3) -> impl Iterator<Item = Vertex> {
    (0..6).flat_map(move |face| {
        let [normal, across, up] = [0, 1, 2].map(|axis| Vec3::AXES[(face + axis) % 3]);
        let normal = if face < 3 { normal } else { -normal };
        QUAD.map(|(u, v)| {
            let corner = normal + across * (2.0 * u - 1.0) + up * (2.0 * v - 1.0);
            Vertex { position: center + rotation * (corner * half_size), normal: rotation * normal, color }
        })
    })
}

/// A ring of radius 1 around the z axis.
pub fn torus(thickness: f32, rotation: Quat, color: Vec3) -> impl Iterator<Item = Vertex> {
    const STEPS: [u16; 2] = [64, 24];
    (0..STEPS[0] * STEPS[1]).flat_map(move |cell| {
        QUAD.map(|(u, v)| {
            let around = (f32::from(cell / STEPS[1]) + u) / f32::from(STEPS[0]) * TAU;
            let (sin, cos) = ((f32::from(cell % STEPS[1]) + v) / f32::from(STEPS[1]) * TAU).sin_cos();
            let rotation = rotation * Quat::from_rotation_z(around);
            let normal = rotation * Vec3::new(cos, 0.0, sin);
            Vertex { position: rotation * Vec3::X + normal * thickness, normal, color }
        })
    })
}
