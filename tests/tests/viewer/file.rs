//! Writing small glTF files.

use std::io::Cursor;
use std::path::PathBuf;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;
use viewer::load::{self, Progress};
use viewer::model::Model;
use vk_base::bytemuck::{NoUninit, cast_slice};

pub const I8: u32 = 5120;
pub const U8: u32 = 5121;
pub const I16: u32 = 5122;
pub const U16: u32 = 5123;
pub const U32: u32 = 5125;
pub const F32: u32 = 5126;

/// A square that faces +Z, from its top left corner, anticlockwise.
pub const CORNERS: [[f32; 3]; 4] = [[-1.0, 1.0, 0.0], [-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [1.0, 1.0, 0.0]];
pub const TEX_COORDS: [[f32; 2]; 4] = [[0.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, 0.0]];

/// A model with one buffer, in a folder of its own.
pub struct File {
    pub json: Value,
    pub bytes: Vec<u8>,
    pub folder: TempDir,
}

pub fn data_uri(bytes: &[u8]) -> String {
    format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(bytes))
}

/// A PNG whose rows have `width` pixels.
pub fn png(width: u32, pixels: &[[u8; 4]]) -> Vec<u8> {
    let image = image::RgbaImage::from_raw(width, pixels.len() as u32 / width, pixels.concat()).unwrap();
    let mut bytes = Cursor::new(Vec::new());
    image.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

impl File {
    pub fn new() -> Self {
        Self { json: json!({"asset": {"version": "2.0"}}), bytes: Vec::new(), folder: tempfile::tempdir().unwrap() }
    }

    /// One node with a square.
    pub fn square() -> Self {
        let mut file = Self::new();
        let primitive = file.square_primitive();
        file.node(primitive, json!({}));
        file
    }

    /// Adds an item to one of the lists, and returns its index.
    pub fn add(&mut self, list: &str, item: Value) -> usize {
        let list = self.json.as_object_mut().unwrap().entry(list).or_insert(json!([])).as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    pub fn view<T: NoUninit>(&mut self, data: &[T]) -> usize {
        let view = json!({"buffer": 0, "byteOffset": self.bytes.len(), "byteLength": size_of_val(data)});
        self.bytes.extend(cast_slice(data));
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        self.add("bufferViews", view)
    }

    pub fn accessor<T: NoUninit>(&mut self, kind: &str, component: u32, elements: &[T]) -> usize {
        let view = self.view(elements);
        self.add(
            "accessors",
            json!({"bufferView": view, "type": kind, "componentType": component, "count": elements.len()}),
        )
    }

    pub fn normalized<T: NoUninit>(&mut self, kind: &str, component: u32, elements: &[T]) -> usize {
        let accessor = self.accessor(kind, component, elements);
        self.json["accessors"][accessor]["normalized"] = json!(true);
        accessor
    }

    /// Makes an accessor of vectors sparse.
    pub fn substitute(&mut self, accessor: usize, places: &[u16], values: &[[f32; 3]]) {
        let indices = json!({"bufferView": self.view(places), "componentType": U16});
        self.json["accessors"][accessor]["sparse"] =
            json!({"count": places.len(), "indices": indices, "values": {"bufferView": self.view(values)}});
    }

    pub fn square_primitive(&mut self) -> Value {
        let (positions, tex_coords) = (self.accessor("VEC3", F32, &CORNERS), self.accessor("VEC2", F32, &TEX_COORDS));
        let indices = self.accessor("SCALAR", U16, &[0_u16, 1, 2, 0, 2, 3]);
        json!({"attributes": {"POSITION": positions, "TEXCOORD_0": tex_coords}, "indices": indices})
    }

    /// Adds a node with a mesh of one primitive.
    pub fn node(&mut self, primitive: Value, mut node: Value) -> usize {
        node["mesh"] = self.add("meshes", json!({"primitives": [primitive]})).into();
        self.add("nodes", node)
    }

    /// Adds a texture that is not filtered, and returns a mention of it.
    pub fn texture(&mut self, width: u32, pixels: &[[u8; 4]]) -> Value {
        let image = self.add("images", json!({"uri": data_uri(&png(width, pixels))}));
        let sampler = self.add("samplers", json!({"magFilter": 9728, "minFilter": 9728}));
        json!({"index": self.add("textures", json!({"source": image, "sampler": sampler}))})
    }

    /// Adds a channel to the first animation.
    pub fn animate(&mut self, node: usize, path: &str, interpolation: &str, times: &[f32], output: usize) {
        if self.json["animations"].is_null() {
            self.add("animations", json!({"channels": [], "samplers": []}));
        }
        let input = self.accessor("SCALAR", F32, times);
        let samplers = self.json["animations"][0]["samplers"].as_array_mut().unwrap();
        let channel = json!({"sampler": samplers.len(), "target": {"node": node, "path": path}});
        samplers.push(json!({"input": input, "output": output, "interpolation": interpolation}));
        self.json["animations"][0]["channels"].as_array_mut().unwrap().push(channel);
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    /// The JSON, with the buffer in a data URI unless the test has given it another.
    pub fn embedded(&self) -> Value {
        let mut json = self.json.clone();
        if json["buffers"].is_null() {
            json["buffers"] = json!([{"byteLength": self.bytes.len(), "uri": data_uri(&self.bytes)}]);
        }
        json
    }

    pub fn save(&self) -> PathBuf {
        self.write("model.gltf", self.embedded().to_string())
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut json = self.json.clone();
        json["buffers"] = json!([{"byteLength": self.bytes.len()}]);
        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [two, all, first, second] =
            [2, 28 + text.len() + self.bytes.len(), text.len(), self.bytes.len()].map(|n| (n as u32).to_le_bytes());
        [&b"glTF"[..], &two, &all, &first, b"JSON", &text, &second, b"BIN\0", &self.bytes].concat()
    }

    #[track_caller]
    pub fn load(&self) -> Model {
        open(self.save()).unwrap()
    }
}

pub fn open(path: PathBuf) -> load::Result<Model> {
    load::open(&path, &Progress::default())
}

/// Fails unless the file is refused, with each of `words` in the message.
#[track_caller]
pub fn assert_refused(path: PathBuf, words: &[&str]) {
    let message = open(path).map(|model| model.name).expect_err(&format!("{words:?}")).to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} should be in: {message}");
}
