//! One file with a square for each feature, which a camera of its own sees head on.

use glam::{Mat4, Vec3};
use serde_json::{Value, json};

use crate::file::*;

const COLUMNS: usize = 8;
const ROWS: usize = 5;

/// The pixels along a cell, which is 4 units wide. A square takes the middle half.
const CELL: usize = 32;

pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const GREEN: [u8; 4] = [0, 255, 0, 255];
pub const BLUE: [u8; 4] = [0, 0, 255, 255];
pub const WHITE: [u8; 4] = [255; 4];

pub struct Board {
    pub file: File,
    names: Vec<&'static str>,
}

fn colored(color: [f32; 4]) -> Value {
    json!({"pbrMetallicRoughness": {"baseColorFactor": color, "metallicFactor": 0}})
}

fn textured(texture: Value) -> Value {
    json!({"pbrMetallicRoughness": {"baseColorTexture": texture}})
}

/// Adds properties to an object.
fn with(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

impl Board {
    pub fn new() -> Self {
        let mut board = Self { file: File::new(), names: Vec::new() };
        let lens = json!({"xmag": 2 * COLUMNS, "ymag": 2 * ROWS, "znear": 1, "zfar": 20});
        board.file.add("cameras", json!({"type": "orthographic", "orthographic": lens}));
        let place = [2.0 * COLUMNS as f32 - 2.0, 2.0 - 2.0 * ROWS as f32, 10.0];
        board.file.add("nodes", json!({"name": "front", "camera": 0, "translation": place}));
        // So that the materials which are drawn lie on both sides of the end of a uniform block.
        board.file.json["materials"] = vec![json!({}); 50].into();
        board.add_textures();
        board.add_alpha_and_sides();
        board.add_modes();
        board.add_motion();
        board.add_lit();
        assert!(board.names.len() <= COLUMNS * ROWS);
        board
    }

    /// The flags that draw it half way through its animation.
    pub fn flags(&self) -> String {
        let (path, [width, height]) = (self.file.save(), [COLUMNS * CELL, ROWS * CELL]);
        format!("{} --headless --no-ui --camera front --time 0.5 --size {width}x{height}", path.display())
    }

    /// The pixel at a point of a cell, whose square goes from -1 to 1, with y up.
    pub fn pixel(&self, name: &str, [x, y]: [f32; 2]) -> [u32; 2] {
        let cell = self.names.iter().position(|other| *other == name).unwrap();
        [(cell % COLUMNS, x), (cell / COLUMNS, -y)]
            .map(|(cell, at)| ((cell as f32 + 0.5 + at / 4.0) * CELL as f32) as u32)
    }

    fn center(&mut self, name: &'static str) -> Vec3 {
        if self.names.last() != Some(&name) {
            self.names.push(name);
        }
        let cell = self.names.len() - 1;
        4.0 * Vec3::new((cell % COLUMNS) as f32, -((cell / COLUMNS) as f32), 0.0)
    }

    /// Adds a node to a cell, under a parent that stands in its middle.
    fn put(&mut self, name: &'static str, mut primitive: Value, material: Value, node: Value) -> usize {
        primitive["material"] = self.file.add("materials", material).into();
        let (node, center) = (self.file.node(primitive, node), self.center(name));
        self.file.add("nodes", json!({"children": [node], "translation": center.to_array()}));
        node
    }

    fn square(&mut self, name: &'static str, material: Value, node: Value) -> usize {
        let primitive = self.file.square_primitive();
        self.put(name, primitive, material, node)
    }

    fn square_with(&mut self, name: &'static str, attributes: Value, material: Value) {
        let mut primitive = self.file.square_primitive();
        primitive["attributes"] = with(primitive["attributes"].take(), attributes);
        self.put(name, primitive, material, json!({}));
    }

    fn add_textures(&mut self) {
        let quarters = self.file.texture(2, &[RED, GREEN, BLUE, WHITE]);
        let transformed = |texture: &Value, transform: Value| {
            with(texture.clone(), json!({"extensions": {"KHR_texture_transform": transform}}))
        };
        self.square("texture", textured(quarters.clone()), json!({}));
        self.square(
            "offset",
            textured(transformed(&quarters, json!({"offset": [0.5, 0], "scale": [1, 0.5]}))),
            json!({}),
        );
        self.square(
            "rotation",
            textured(transformed(&quarters, json!({"rotation": std::f32::consts::FRAC_PI_2}))),
            json!({}),
        );

        let sampler = self.file.add("samplers", json!({"magFilter": 9728, "wrapS": 33648, "wrapT": 33071}));
        let wrapped = json!({"index": self.file.add("textures", json!({"source": 0, "sampler": sampler}))});
        self.square("wrap", textured(transformed(&wrapped, json!({"offset": [1, 1]}))), json!({}));

        let second = json!({"TEXCOORD_1": self.file.accessor("VEC2", F32, &[[0.75_f32, 0.25]; 4])});
        let emissive =
            json!({"emissiveTexture": transformed(&quarters, json!({"texCoord": 1})), "emissiveFactor": [1, 1, 1]});
        self.square_with("second set", second, with(textured(quarters.clone()), emissive));

        // One image as colour and as data. 128 is 0.216 as sRGB, and 0.502 as it stands.
        let grey = self.file.texture(2, &[[128, 128, 64, 255], WHITE]);
        let left = transformed(&grey, json!({"scale": [0.4, 1]}));
        let colors = json!({"COLOR_0": self.file.normalized("VEC3", U8, &[[255_u8, 51, 255]; 4])});
        let material = json!({
            "pbrMetallicRoughness": {
                "baseColorTexture": left, "baseColorFactor": [0.5, 1, 1, 1],
                "metallicRoughnessTexture": left, "metallicFactor": 0.8, "roughnessFactor": 0.5,
            },
            "occlusionTexture": with(left.clone(), json!({"strength": 0.5})),
            "emissiveTexture": left, "emissiveFactor": [1, 0.5, 0],
            "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": 2}},
        });
        self.square_with("factors", colors, material);

        // It leans right and up, by (0.48, 0.36, 0.8).
        let leaning = json!({"normalTexture": self.file.texture(1, &[[189, 173, 230, 255]])});
        let normals = self.file.accessor("VEC3", F32, &[Vec3::Z; 4]);
        let tangents = self.file.accessor("VEC4", F32, &[[0.0_f32, 1.0, 0.0, -1.0]; 4]);
        self.square_with("tangents", json!({"NORMAL": normals, "TANGENT": tangents}), leaning.clone());
        self.square_with("no tangents", json!({"NORMAL": normals}), leaning.clone());
        let flattened = json!({"normalTexture": with(leaning["normalTexture"].clone(), json!({"scale": 0}))});
        self.square("flat", flattened, json!({"rotation": [0.0, 0.316_227_8, 0.0, 0.948_683_3]}));
        let slanted = json!({"NORMAL": self.file.accessor("VEC3", F32, &[[0.6_f32, 0.0, 0.8]; 4])});
        self.square_with("stretched", slanted, json!({}));
        let node = self.file.json["nodes"].as_array().unwrap().len() - 2;
        self.file.json["nodes"][node]["scale"] = json!([0.5625, 1, 1]);
    }

    fn add_alpha_and_sides(&mut self) {
        let fading = self.file.texture(2, &[[255, 0, 0, 60], [255, 0, 0, 90]]);
        self.square("opaque", textured(fading.clone()), json!({}));
        self.square("mask", with(textured(fading), json!({"alphaMode": "MASK", "alphaCutoff": 0.3})), json!({}));
        // The nearest comes first in the file.
        for (z, color, mode) in [
            (2, [0.0, 0.0, 1.0, 0.5], "BLEND"),
            (1, [0.0, 1.0, 0.0, 0.5], "BLEND"),
            (0, [1.0, 0.0, 0.0, 1.0], "OPAQUE"),
        ] {
            self.square(
                "blend",
                with(colored(color), json!({"alphaMode": mode})),
                json!({"translation": [0, 0, 0.01 * f64::from(z)]}),
            );
        }
        self.square("back", json!({}), json!({"rotation": [0, 1, 0, 0]}));
        self.square("double-sided", json!({"doubleSided": true}), json!({"rotation": [0, 1, 0, 0]}));
        self.square("mirrored", json!({}), json!({"scale": [-1, 1, 1]}));
    }

    fn add_modes(&mut self) {
        // A pixel is 1/8 of a unit. Lines go through the middles of pixels, and points lie on their corners.
        let on_pixels = json!({"translation": [0.0625, -0.0625, 0]});
        for (mode, name) in
            ["points", "lines", "loop", "line strip", "triangles", "strip", "fan"].into_iter().enumerate()
        {
            let corners = if name == "strip" { [0, 1, 3, 2].map(|corner| CORNERS[corner]) } else { CORNERS };
            let primitive =
                json!({"attributes": {"POSITION": self.file.accessor("VEC3", F32, &corners)}, "mode": mode});
            self.put(name, primitive, json!({}), if mode == 0 { json!({}) } else { on_pixels.clone() });
        }
    }

    /// The left side of each of these squares ends up a unit to the right of where it began.
    fn add_motion(&mut self) {
        let primitive = self.file.square_primitive();
        let positions = primitive["attributes"]["POSITION"].as_u64().unwrap() as usize;
        self.file.substitute(positions, &[0, 1], &[[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]]);
        self.put("sparse", primitive, json!({}), json!({}));

        let node = self.square("moved", json!({}), json!({}));
        let output = self.file.accessor("VEC3", F32, &[Vec3::ZERO, 2.0 * Vec3::X]);
        self.file.animate(node, "translation", "LINEAR", &[0.0, 1.0], output);

        // Twenty targets, each at half its weight. They also turn the normal to (0.6, 0, 0.8).
        let mut primitive = self.file.square_primitive();
        primitive["attributes"]["NORMAL"] = self.file.accessor("VEC3", F32, &[Vec3::Z; 4]).into();
        let mut offsets = |x: f32| self.file.accessor("VEC3", F32, &[Vec3::X * x; 4]);
        primitive["targets"] = vec![json!({"POSITION": offsets(0.1), "NORMAL": offsets(0.075)}); 20].into();
        let node = self.put("morphed", primitive, json!({}), json!({}));
        let output = self.file.accessor("SCALAR", F32, &[[0.0_f32; 20], [1.0; 20]].concat());
        self.file.animate(node, "weights", "LINEAR", &[0.0, 1.0], output);

        // Eight joints of equal weight, of which the last has moved by eight units. An unused skin comes first.
        let (mut primitive, center) = (self.file.square_primitive(), self.center("skinned"));
        for (set, joints) in [[0_u8, 1, 2, 3], [4, 5, 6, 7]].into_iter().enumerate() {
            primitive["attributes"][format!("JOINTS_{set}")] = self.file.accessor("VEC4", U8, &[joints; 4]).into();
            primitive["attributes"][format!("WEIGHTS_{set}")] =
                self.file.normalized("VEC4", U8, &[[32_u8; 4]; 4]).into();
        }
        let joints = [(); 8].map(|()| self.file.add("nodes", json!({})));
        let output = self.file.accessor("VEC3", F32, &[Vec3::ZERO, 16.0 * Vec3::X]);
        self.file.animate(joints[7], "translation", "LINEAR", &[0.0, 1.0], output);
        let matrices = self.file.accessor("MAT4", F32, &[Mat4::from_translation(center); 8]);
        self.file.json["skins"] = json!([{"joints": [0]}, {"joints": joints, "inverseBindMatrices": matrices}]);
        self.put("skinned", primitive, json!({}), json!({"skin": 1}));
    }

    fn add_lit(&mut self) {
        let (grey, wide) = (colored([0.5, 0.5, 0.5, 1.0]), json!({"scale": [1.9, 1.9, 1]}));
        // The sun puts this square's shadow 0.8 to the right and 1.33 lower.
        let above = json!({"translation": [-0.4, 0.8, 0.6], "scale": [0.8, 0.8, 1]});
        self.square("shadow", grey.clone(), wide.clone());
        self.square("shadow", grey.clone(), above.clone());
        self.square("hole", grey.clone(), wide);
        self.square("hole", with(colored([0.5, 0.5, 0.5, 0.0]), json!({"alphaMode": "MASK"})), above);

        let mirror = json!({"baseColorFactor": [1, 0.3, 0, 1], "metallicFactor": 1, "roughnessFactor": 0});
        self.square("mirror", json!({"pbrMetallicRoughness": mirror}), json!({}));
        let black = self.file.texture(1, &[[0, 0, 0, 255]]);
        self.square("occluded", json!({"pbrMetallicRoughness": mirror, "occlusionTexture": black}), json!({}));
        self.square("unlit", with(grey, json!({"extensions": {"KHR_materials_unlit": {}}})), json!({}));
        for (name, strength) in [("bright", 1.2), ("brighter", 3.0)] {
            let extensions = json!({"KHR_materials_emissive_strength": {"emissiveStrength": strength}});
            self.square(
                name,
                with(colored([0.0; 4]), json!({"emissiveFactor": [1, 1, 1], "extensions": extensions})),
                json!({}),
            );
        }
    }
}
