//! The stage that a model stands on, and the ways to look at it.
//!
//! Depth is reversed: 1 is near and 0 is far, which spreads a float's precision evenly and needs no far plane.

use std::f32::consts::FRAC_PI_2;

use glam::{Mat3, Mat4, Quat, Vec2, Vec3, Vec4, vec3, vec4};

use crate::bounds::Bounds;
use crate::model::Lens;

/// The orbit camera's vertical field of view, in radians: a portrait lens, which distorts little.
const Y_FOV: f32 = 0.5;

/// How much of the picture a framed model may fill.
const FILL: f32 = 0.9;

/// The space in which a model fits a ball of radius 1, and stands on the middle of the floor, at y = 0.
///
/// Lights, shadows and the camera work in it, so they suit a molecule as they do a city.
#[derive(Clone, Debug)]
pub struct Stage {
    /// From the model's world to the stage.
    pub from_world: Mat4,
    /// The middle of that ball.
    pub center: Vec3,
    parts: Vec<Bounds>,
}

impl Stage {
    /// The stage for a model whose parts stay within these boxes.
    pub fn new(parts: &[Bounds]) -> Self {
        let all = parts.iter().fold(Bounds::EMPTY, |all, part| all.union(*part));
        let all = if all.is_finite() { all } else { Bounds::ZERO };
        let scale = Some(all.radius().recip()).filter(|scale| scale.is_finite()).unwrap_or(1.0);
        let foot = all.center().with_y(all.min.y);
        let from_world = Mat4::from_scale(Vec3::splat(scale)) * Mat4::from_translation(-foot);
        let parts = parts.iter().map(|part| part.transformed(from_world)).collect();
        Self { from_world, center: from_world.transform_point3(all.center()), parts }
    }

    /// The view from a camera of the file, whose node has the matrix `world`.
    pub fn view_through(&self, lens: Lens, world: Mat4, screen: Screen) -> View {
        let scale = self.from_world.x_axis.x;
        let lens = match lens {
            Lens::Perspective { y_fov, aspect, near, far } => {
                Lens::Perspective { y_fov, aspect, near: near * scale, far: far.map(|far| far * scale) }
            }
            Lens::Orthographic { x_mag, y_mag, near, far } => {
                let [x_mag, y_mag, near, far] = [x_mag, y_mag, near, far].map(|length| length * scale);
                Lens::Orthographic { x_mag, y_mag, near, far }
            }
        };
        let eye = self.from_world.transform_point3(world.w_axis.truncate());
        View::new(lens, eye, facing(world.z_axis.truncate(), world.y_axis.truncate()), screen)
    }
}

/// The rotation that turns +Z to `back`, and +Y as near to `up` as it can.
pub fn facing(back: Vec3, up: Vec3) -> Quat {
    let back = back.normalize_or(Vec3::Z);
    let right = up.cross(back).normalize_or(back.any_orthonormal_vector());
    Quat::from_mat3(&Mat3::from_cols(right, back.cross(right), back))
}

/// The shape of the picture.
#[derive(Clone, Copy, Debug)]
pub struct Screen {
    /// Its width over its height.
    pub aspect: f32,
    /// The share of its width, on the left, that the panel covers. A view is centred in the rest.
    pub covered: f32,
}

impl Screen {
    /// A square, with no panel.
    pub const SQUARE: Self = Self { aspect: 1.0, covered: 0.0 };

    fn free_aspect(self) -> f32 {
        self.aspect * (1.0 - self.covered)
    }
}

/// What a camera or a light sees.
#[derive(Clone, Copy, Debug)]
pub struct View {
    /// From the stage to Vulkan's clip space.
    pub matrix: Mat4,
    /// Where it looks from: a point with w = 1, or for parallel rays a direction with w = 0.
    pub eye: Vec4,
}

impl View {
    /// Looks along the -Z of `rotation`.
    pub fn new(lens: Lens, eye: Vec3, rotation: Quat, screen: Screen) -> Self {
        let (half_height, z_axis, w_axis, viewer) = match lens {
            Lens::Perspective { y_fov, aspect, near, far } => {
                let widen = aspect.map_or(1.0, |aspect| (aspect / screen.free_aspect()).max(1.0));
                let slope = far.map_or(0.0, |far| near / (far - near));
                let (z_axis, w_axis) = (vec4(0.0, 0.0, slope, -1.0), vec4(0.0, 0.0, near * (1.0 + slope), 0.0));
                ((y_fov / 2.0).tan() * widen, z_axis, w_axis, eye.extend(1.0))
            }
            Lens::Orthographic { x_mag, y_mag, near, far } => {
                let (z_axis, w_axis) = (Vec4::Z / (far - near), vec4(0.0, 0.0, far / (far - near), 1.0));
                (y_mag.max(x_mag / screen.free_aspect()), z_axis, w_axis, (rotation * Vec3::Z).extend(0.0))
            }
        };
        // Vulkan's y points down the screen.
        let projection =
            Mat4::from_cols(Vec4::X / (half_height * screen.aspect), -Vec4::Y / half_height, z_axis, w_axis);
        let view = Mat4::from_quat(rotation.inverse()) * Mat4::from_translation(-eye);
        Self { matrix: Mat4::from_translation(Vec3::X * screen.covered) * projection * view, eye: viewer }
    }
}

/// A camera that circles a point.
#[derive(Clone, Copy, Debug)]
pub struct Orbit {
    target: Vec3,
    distance: f32,
    yaw: f32,
    pitch: f32,
}

impl Orbit {
    /// Looks from the front, a little above and to the side, and as close as keeps the whole model in view.
    pub fn framing(stage: &Stage, screen: Screen) -> Self {
        let mut orbit = Self { target: stage.center, distance: 0.1, yaw: 0.45, pitch: 0.3 };
        let slopes = Vec2::new(screen.free_aspect(), 1.0) * (Y_FOV / 2.0).tan() * FILL;
        // A point is in view if it is within four planes. Push each plane out until it touches the model.
        let (to_camera, mut high, mut low) = (orbit.rotation().inverse(), Vec2::NEG_INFINITY, Vec2::INFINITY);
        for corner in stage.parts.iter().flat_map(|part| part.corners()) {
            let point = to_camera * (corner - stage.center);
            high = high.max(point.truncate() + slopes * point.z);
            low = low.min(point.truncate() - slopes * point.z);
        }
        if high.is_finite() && low.is_finite() {
            orbit.target += orbit.rotation() * high.midpoint(low).extend(0.0);
            orbit.distance = ((high - low) / (2.0 * slopes)).max_element().max(orbit.distance);
        }
        orbit
    }

    fn rotation(&self) -> Quat {
        Quat::from_rotation_y(self.yaw) * Quat::from_rotation_x(-self.pitch)
    }

    /// Turns the model with a drag, which is measured in heights of the picture.
    pub fn turn(&mut self, drag: Vec2) {
        self.yaw -= 4.0 * drag.x;
        self.pitch = (self.pitch + 4.0 * drag.y).clamp(-FRAC_PI_2, FRAC_PI_2);
    }

    /// Slides the model with a drag.
    pub fn pan(&mut self, drag: Vec2) {
        self.target += self.rotation() * vec3(-drag.x, drag.y, 0.0) * 2.0 * (Y_FOV / 2.0).tan() * self.distance;
    }

    /// Comes closer by so many notches of a wheel.
    pub fn zoom(&mut self, notches: f32) {
        self.distance = (self.distance * 0.88_f32.powf(notches)).clamp(1e-3, 1e3);
    }

    /// What it sees.
    pub fn view(&self, screen: Screen) -> View {
        let lens = Lens::Perspective { y_fov: Y_FOV, aspect: None, near: self.distance / 100.0, far: None };
        View::new(lens, self.target + self.rotation() * Vec3::Z * self.distance, self.rotation(), screen)
    }
}
