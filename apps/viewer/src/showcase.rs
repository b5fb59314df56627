//! The built-in scene: a golden knot on a stone plinth, among balls of other materials.

use std::f32::consts::{PI, TAU};

use glam::{Affine2, Quat, Vec2, Vec3, vec2, vec3};
use vk_plus::image_file::Pixels;

use crate::animation::{Animation, Channel, Interpolation, Property};
use crate::bounds::Bounds;
use crate::model::{
    Attribute, Image, ImageData, Material, Mesh, Model, Node, Primitive, Scene, Slot, Texture, Topology, Transform,
};

const PLINTH_HEIGHT: f32 = 0.26;
const TURN_SECONDS: f32 = 24.0;

/// Makes the scene.
pub fn model() -> Model {
    let mut scene = Builder(Model { name: "Built-in scene".to_owned(), ..Model::default() });
    let root = scene.node("Still life", None, Vec3::ZERO);
    let (terrazzo, flutes) = (scene.texture("terrazzo", 256, terrazzo), scene.texture("flutes", 32, flutes));
    let gold = metal(vec3(1.0, 0.66, 0.26), 0.17);

    let mut stone = Material { tex_coord_sets: vec![0], ..paint(Vec3::ONE, 0.32) };
    stone.textures[0] = Some(Texture { transform: Affine2::from_scale(Vec2::splat(0.9)), ..terrazzo });
    let shape = scene.surface([96, 20], plinth, |_, point| vec2(point.x, point.z) * (1.0 + PLINTH_HEIGHT - point.y));
    scene.object("Plinth", root, Vec3::ZERO, 1.0, &shape, stone);

    let sculpture = scene.node("Sculpture", Some(root), vec3(0.0, PLINTH_HEIGHT + 0.93, 0.0));
    let shape = scene.surface([220, 24], knot, |at, _| at);
    scene.object("Knot", sculpture, Vec3::ZERO, 1.0, &shape, gold);

    let mut fluted = Material { tex_coord_sets: vec![0], ..paint(vec3(0.02, 0.3, 0.32), 0.16) };
    fluted.textures[2] = Some(Texture { transform: Affine2::from_scale(vec2(22.0, 1.0)), ..flutes });
    let (balls, shape) = (scene.node("Balls", Some(root), Vec3::ZERO), scene.surface([64, 32], ball, |at, _| at));
    for (name, x, z, radius, material) in [
        ("Red lacquer", -1.42, 0.72, 0.44, paint(vec3(0.56, 0.018, 0.022), 0.1)),
        ("Chrome", 1.2, -0.98, 0.52, metal(vec3(0.9, 0.92, 0.95), 0.04)),
        ("Fluted glaze", 1.42, 0.22, 0.33, fluted),
        ("Brushed copper", -0.5, 1.32, 0.23, metal(vec3(0.95, 0.52, 0.36), 0.38)),
        ("Chalk", -1.4, -0.35, 0.27, paint(vec3(0.7, 0.67, 0.62), 0.9)),
        ("Cobalt", 0.92, 0.92, 0.16, paint(vec3(0.02, 0.07, 0.5), 0.22)),
        ("Amber", 0.2, 1.26, 0.1, paint(vec3(0.9, 0.36, 0.02), 0.12)),
    ] {
        scene.object(name, balls, vec3(x, radius, z), radius, &shape, material);
    }

    let mut model = scene.0;
    model.animations = vec![spin("Turn", sculpture, Vec3::Y), spin("Roll", sculpture, Vec3::Z)];
    model.order = (0..model.nodes.len()).collect();
    model.scenes.push(Scene { name: "Still life".to_owned(), roots: vec![root] });
    model
}

fn paint(color: Vec3, roughness: f32) -> Material {
    Material { base_color: color.extend(1.0), metallic: 0.0, roughness, ..Material::default() }
}

fn metal(color: Vec3, roughness: f32) -> Material {
    Material { metallic: 1.0, ..paint(color, roughness) }
}

/// One turn about an axis of the node, which starts by facing the camera.
fn spin(name: &str, node: usize, axis: Vec3) -> Animation {
    let quarters = [0.0, 0.25, 0.5, 0.75, 1.0];
    let rotation = |turns: f32| (Quat::from_rotation_y(0.2) * Quat::from_axis_angle(axis, TAU * turns)).to_array();
    let (times, values) =
        (quarters.map(|turns| turns * TURN_SECONDS).into(), quarters.map(rotation).as_flattened().into());
    let channel = Channel { node, property: Property::Rotation, interpolation: Interpolation::Linear, times, values };
    Animation { name: name.to_owned(), channels: vec![channel], duration: TURN_SECONDS }
}

/// Spins a point of a profile about the y axis.
fn lathe(turns: f32, profile: Vec2) -> Vec3 {
    vec3(profile.x * (TAU * turns).sin(), profile.y, profile.x * (TAU * turns).cos())
}

fn ball(at: Vec2) -> Vec3 {
    lathe(at.x, vec2((PI * at.y).sin(), -(PI * at.y).cos()))
}

/// A disc with round edges: a quarter circle at the bottom and one at the top, joined by straight lines.
fn plinth(at: Vec2) -> Vec3 {
    const RADIUS: f32 = 0.92;
    const EDGE: f32 = 0.045;
    let part = |from: f32, to: f32| ((at.y - from) / (to - from)).clamp(0.0, 1.0);
    let outward = part(0.0, 0.1) - part(0.9, 1.0);
    let (sin, cos) = (PI / 2.0 * (part(0.1, 0.4) + part(0.6, 0.9))).sin_cos();
    let height = (PLINTH_HEIGHT - 2.0 * EDGE) * part(0.4, 0.6);
    lathe(at.x, vec2((RADIUS - EDGE) * outward + EDGE * sin, height + EDGE * (1.0 - cos)))
}

/// A tube around a trefoil.
fn knot(at: Vec2) -> Vec3 {
    let curve = |turns: f32| {
        let [once, twice, thrice] = [1.0, 2.0, 3.0].map(|times| Vec2::from_angle(times * TAU * turns));
        0.26 * vec3(once.y + 2.0 * twice.y, 2.0 * twice.x - once.x, thrice.y)
    };
    let center = curve(at.x);
    let along = (curve(at.x + 1e-3) - curve(at.x - 1e-3)).normalize();
    let side = along.cross(Vec3::Z).normalize();
    let (sin, cos) = (TAU * at.y).sin_cos();
    center + 0.135 * (cos * side - sin * along.cross(side))
}

/// Three numbers from 0 to 1 that look random, and are the same for the same cell.
fn scatter([x, y]: [u32; 2]) -> Vec3 {
    let mut bits = x.wrapping_mul(0x9E37_79B1) ^ (y + 1).wrapping_mul(0x85EB_CA77);
    Vec3::from_array([(); 3].map(|()| {
        bits = (bits ^ bits >> 15).wrapping_mul(0x2C1B_3C6D).wrapping_add(1);
        (bits >> 8) as f32 / (1 << 24) as f32
    }))
}

/// Chips of stone in pale cement, one in each cell of a grid.
fn terrazzo(at: Vec2) -> Vec3 {
    const CELLS: f32 = 12.0;
    const CEMENT: Vec3 = vec3(0.78, 0.765, 0.74);
    const CHIPS: [Vec3; 4] = [vec3(0.2, 0.22, 0.25), vec3(0.7, 0.42, 0.3), vec3(0.35, 0.5, 0.5), vec3(0.62, 0.6, 0.57)];
    let cell = (at * CELLS).floor();
    let chance = scatter([cell.x as u32, cell.y as u32]);
    let size = 0.07 + 0.2 * chance.z * chance.z;
    let center = 0.5 + (chance.truncate() - 0.5) * (0.9 - 2.6 * size);
    let point = Vec2::from_angle(40.0 * chance.x).rotate(at * CELLS - cell - center);
    let outside = (point.x.abs() + 0.4 * point.y).max(1.2 * point.y.abs() - 0.3 * point.x) - size;
    CHIPS[(chance.y * 997.0) as usize % 4].lerp(CEMENT, (0.5 + 20.0 * outside).clamp(0.0, 1.0))
}

/// The normals of one groove, which fades out towards the poles.
fn flutes(at: Vec2) -> Vec3 {
    0.5 + 0.5 * vec3(0.55 * (TAU * at.x).sin() * (PI * at.y).sin(), 0.0, 1.0).normalize()
}

/// Vertices and indices that several meshes can share.
struct Shape {
    attributes: [Option<usize>; Slot::ALL.len()],
    vertex_count: usize,
    indices: usize,
    bounds: Bounds,
}

struct Builder(Model);

impl Builder {
    fn node(&mut self, name: &str, parent: Option<usize>, translation: Vec3) -> usize {
        let (index, transform) = (self.0.nodes.len(), Transform { translation, ..Transform::default() });
        self.0.nodes.push(Node { name: name.to_owned(), parent, transform, ..Node::default() });
        if let Some(parent) = parent {
            self.0.nodes[parent].children.push(index);
        }
        index
    }

    fn object(&mut self, name: &str, parent: usize, place: Vec3, scale: f32, shape: &Shape, material: Material) {
        let node = self.node(name, Some(parent), place);
        self.0.nodes[node].transform.scale = Vec3::splat(scale);
        self.0.nodes[node].mesh = Some(self.0.meshes.len());
        let primitive = Primitive {
            attributes: shape.attributes,
            vertex_count: shape.vertex_count,
            indices: shape.indices,
            topology: Topology::Triangles,
            material: self.0.materials.len(),
            targets: Vec::new(),
            bounds: shape.bounds,
            joint_bounds: [].into(),
        };
        self.0.meshes.push(Mesh { primitives: vec![primitive], weights: Vec::new() });
        self.0.materials.push(material);
    }

    /// A grid over the unit square, bent by `place`. `unwrap` gives texture coordinates from the square and the place.
    fn surface(&mut self, [columns, rows]: [u32; 2], place: fn(Vec2) -> Vec3, unwrap: fn(Vec2, Vec3) -> Vec2) -> Shape {
        const STEP: f32 = 1e-3;
        let (mut positions, mut normals, mut tex_coords, mut indices) = (vec![], vec![], vec![], vec![]);
        for (column, row) in (0..=columns).flat_map(|column| (0..=rows).map(move |row| (column, row))) {
            let at = vec2(column as f32 / columns as f32, row as f32 / rows as f32);
            let point = place(at);
            // A pole has no direction around it, so its normal comes from just beside it.
            let near = vec2(at.x, at.y.clamp(STEP, 1.0 - STEP));
            let slope = |step: Vec2| place(near + step) - place(near - step);
            positions.push(point);
            normals.push(slope(STEP * Vec2::X).cross(slope(STEP * Vec2::Y)).normalize());
            tex_coords.push(unwrap(at, point));
            if column < columns && row < rows {
                let (here, next) = (column * (rows + 1) + row, (column + 1) * (rows + 1) + row);
                indices.extend([here, next, next + 1, here, next + 1, here + 1]);
            }
        }
        let (bounds, mut attributes) = (Bounds::around(positions.iter().copied()), [None; Slot::ALL.len()]);
        for (slot, values) in [
            (Slot::Position, bytemuck::cast_slice(&positions)),
            (Slot::Normal, bytemuck::cast_slice(&normals)),
            (Slot::TexCoord0, bytemuck::cast_slice(&tex_coords)),
        ] {
            attributes[slot as usize] = Some(self.0.attributes.len());
            let bounds = if slot == Slot::Position { bounds } else { Bounds::EMPTY };
            self.0.attributes.push(Attribute { values: values.to_vec(), bounds });
        }
        self.0.index_lists.push(indices);
        Shape { attributes, vertex_count: positions.len(), indices: self.0.index_lists.len() - 1, bounds }
    }

    fn texture(&mut self, name: &str, side: u32, color: fn(Vec2) -> Vec3) -> Texture {
        let texel = |index: u32| {
            let at = (vec2((index % side) as f32, (index / side) as f32) + 0.5) / side as f32;
            (color(at).extend(1.0) * 255.0).to_array().map(|value| value.round() as u8)
        };
        let pixels = Pixels::from_rgba8([side; 2], Vec::from_iter((0..side * side).flat_map(texel)));
        let data = ImageData::Pixels(pixels.expect("there are four bytes for each texel"));
        self.0.images.push(Image { name: name.to_owned(), data });
        Texture { image: self.0.images.len() - 1, ..Texture::default() }
    }
}
