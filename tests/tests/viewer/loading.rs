//! What the loader makes of good files.

use std::sync::Arc;

use glam::Vec3;
use serde_json::json;
use viewer::load::{self, Progress};
use viewer::model::{Filter, ImageData, Model, Sampler, Slot, Topology, Wrap};
use viewer::pose::{Pose, Selection};

use crate::file::*;

fn values(model: &Model, slot: Slot) -> &[f32] {
    &model.attributes[model.meshes[0].primitives[0].attribute(slot).unwrap()].values
}

#[test]
fn every_mode_becomes_a_list_with_or_without_indices() {
    let lists: [(Topology, &[u32]); 7] = [
        (Topology::Points, &[0, 1, 2, 3, 4]),
        (Topology::Lines, &[0, 1, 2, 3]),
        (Topology::Lines, &[0, 1, 1, 2, 2, 3, 3, 4, 4, 0]),
        (Topology::Lines, &[0, 1, 1, 2, 2, 3, 3, 4]),
        (Topology::Triangles, &[0, 1, 2]),
        (Topology::Triangles, &[0, 1, 2, 1, 3, 2, 2, 3, 4]),
        (Topology::Triangles, &[1, 2, 0, 2, 3, 0, 3, 4, 0]),
    ];
    for (mode, (topology, list)) in lists.into_iter().enumerate() {
        let mut file = File::new();
        let attributes = json!({"POSITION": file.accessor("VEC3", F32, &[[0.0_f32; 3]; 5])});
        file.node(json!({"attributes": attributes, "mode": mode}), json!({}));
        for indices in [
            file.accessor("SCALAR", U8, &[4_u8, 3, 2, 1, 0]),
            file.accessor("SCALAR", U16, &[4_u16, 3, 2, 1, 0]),
            file.accessor("SCALAR", U32, &[4_u32, 3, 2, 1, 0]),
        ] {
            file.node(json!({"attributes": attributes, "mode": mode, "indices": indices}), json!({}));
        }
        let model = file.load();
        for (index, mesh) in model.meshes.iter().enumerate() {
            let expected = Vec::from_iter(list.iter().map(|&vertex| if index == 0 { vertex } else { 4 - vertex }));
            let primitive = &mesh.primitives[0];
            assert_eq!(
                (primitive.topology, &model.index_lists[primitive.indices]),
                (topology, &expected),
                "mode {mode}"
            );
        }
    }
}

#[test]
fn accessors_may_be_interleaved_normalised_or_quantised() {
    let mut file = File::new();
    file.json["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
    let view = file.view(&[[1_i16, -2, 3, 99, 32767, -32768], [4, 5, -6, 99, 0, 32767]]);
    file.json["bufferViews"][view]["byteStride"] = json!(12);
    let part = |kind, offset, is_normalized| json!({"bufferView": view, "byteOffset": offset, "type": kind, "componentType": I16, "count": 2, "normalized": is_normalized});
    let attributes = json!({
        "POSITION": file.add("accessors", part("VEC3", 0, false)),
        "TEXCOORD_3": file.add("accessors", part("VEC2", 8, true)),
        "NORMAL": file.normalized("VEC3", I8, &[[127_i8, 0, 0], [0, -128, 0]]),
        "COLOR_0": file.normalized("VEC3", U16, &[[65535_u16, 0, 0], [0, 0, 65535]]),
        "_CUSTOM": 0,
    });
    let mut texture = file.texture(1, &[[0; 4]]);
    texture["texCoord"] = json!(3);
    let material = file.add("materials", json!({"emissiveTexture": texture}));
    file.node(json!({"attributes": attributes, "mode": 1, "material": material}), json!({}));

    let model = file.load();
    assert_eq!(values(&model, Slot::Position), [1.0, -2.0, 3.0, 4.0, 5.0, -6.0]);
    assert_eq!(values(&model, Slot::TexCoord0), [1.0, -1.0, 0.0, 1.0]);
    assert_eq!(values(&model, Slot::Normal), [1.0, 0.0, 0.0, 0.0, -1.0, 0.0]);
    assert_eq!(values(&model, Slot::Color), [1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0]);
}

#[test]
fn a_sparse_accessor_changes_a_view_or_zeros() {
    let mut file = File::square();
    file.substitute(0, &[1, 3], &[[7.0; 3], [9.0; 3]]);
    assert_eq!(values(&file.load(), Slot::Position), [CORNERS[0], [7.0; 3], CORNERS[2], [9.0; 3]].concat());
    file.json["accessors"][0].as_object_mut().unwrap().remove("bufferView");
    assert_eq!(values(&file.load(), Slot::Position), [[0.0; 3], [7.0; 3], [0.0; 3], [9.0; 3]].concat());
}

#[test]
fn an_integer_may_be_written_with_a_point() {
    let mut file = File::square();
    file.json["accessors"][0] = json!({"bufferView": 0.0, "type": "VEC3", "componentType": 5126.0, "count": 4.0});
    assert_eq!(values(&file.load(), Slot::Position), CORNERS.concat());
    file.json["accessors"][0]["count"] = json!(4.5);
    assert_refused(file.save(), &["accessors[0].count"]);
}

#[test]
fn what_gltf_says_to_ignore_is_ignored() {
    let mut file = File::square();
    file.json["nodes"][0]["extensions"] = json!({"VENDOR_survey": {"ID": 1_u64 << 40, "source": 1e12}});
    file.load();

    // A chunk of an unknown type, with and without a binary one before it.
    let mut text = file.embedded().to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let glb = file.glb();
    for start in [[&glb[..12], &(text.len() as u32).to_le_bytes(), b"JSON", &text].concat(), glb] {
        let mut bytes = [&start[..], b"\x04\0\0\0NOTEtext"].concat();
        bytes.splice(8..12, (bytes.len() as u32).to_le_bytes());
        assert_eq!(values(&open(file.write("model.glb", bytes)).unwrap(), Slot::Position), CORNERS.concat());
    }
}

#[test]
fn samplers_keep_their_filters_and_wrapping() {
    let mut file = File::new();
    let texture = file.texture(1, &[[0; 4]]);
    file.add("materials", json!({"normalTexture": texture}));
    let mut sampler = |json| {
        file.json["samplers"][0] = json;
        file.load().materials[0].textures[2].unwrap().sampler
    };
    let (nearest, default) = (Filter::Nearest, Sampler::default());
    assert_eq!(sampler(json!({})), default);
    assert_eq!(
        sampler(json!({"magFilter": 9728, "minFilter": 9985})),
        Sampler { magnify: nearest, mipmap: nearest, ..default }
    );
    assert_eq!(sampler(json!({"minFilter": 9986})), Sampler { minify: nearest, ..default });
    assert!(sampler(json!({"minFilter": 9729})).ignores_mipmaps);
    assert_eq!(sampler(json!({"wrapS": 33648, "wrapT": 33071})).wrap, [Wrap::Mirror, Wrap::Clamp]);
}

#[test]
fn a_glb_holds_its_buffer_and_images_whatever_it_is_called() {
    let (mut file, picture) = (File::square(), png(1, &[[1, 2, 3, 4]]));
    let view = file.view(&picture);
    file.add("images", json!({"bufferView": view, "mimeType": "image/png"}));
    file.add("textures", json!({"source": 0}));
    file.add("materials", json!({"emissiveTexture": {"index": 0}}));
    let model = open(file.write("model.txt", file.glb())).unwrap();
    assert_eq!(values(&model, Slot::Position), CORNERS.concat());
    assert!(matches!(&model.images[0].data, ImageData::Encoded(bytes) if **bytes == picture));
}

#[test]
fn paths_may_have_spaces_escapes_and_chinese_characters() {
    for (name, uri) in [
        ("a b.bin", "a b.bin"),
        ("a b.bin", "a%20b.bin"),
        ("数据/顶点.bin", "数据/顶点.bin"),
        ("顶点.bin", "%E9%A1%B6%e7%82%b9.bin"),
        ("100%.bin", "100%25.bin"),
        ("100%.bin", "100%.bin"),
        ("a%20b.bin", "a%20b.bin"),
        ("parts/a.bin", "parts\\a.bin"),
        ("../up.bin", "../up.bin"),
    ] {
        let mut file = File::square();
        file.write(&format!("我的 模型 50%20/{name}"), &file.bytes);
        file.json["buffers"] = json!([{"byteLength": file.bytes.len(), "uri": uri}]);
        let text = format!("\u{FEFF}{:#}", file.json).replace('\n', "\r\n");
        let model = open(file.write("我的 模型 50%20/茶 壶%41.gltf", text)).unwrap();
        assert_eq!((values(&model, Slot::Position), &*model.name), (CORNERS.as_flattened(), "茶 壶%41.gltf"));
    }
}

#[test]
fn what_a_file_shares_is_held_once() {
    let mut file = File::new();
    let mut primitive = file.square_primitive();
    primitive["targets"] = json!([{"NORMAL": file.accessor("VEC3", F32, &CORNERS)}]);
    file.write("a.png", png(1, &[[0; 4]]));
    for index in 0..200 {
        let image = file.add("images", json!({"uri": format!("{}a.png", "./".repeat(index))}));
        let texture = json!({"index": file.add("textures", json!({"source": image}))});
        primitive["material"] =
            file.add("materials", json!({"emissiveTexture": texture, "normalTexture": texture})).into();
        file.node(primitive.clone(), json!({}));
        file.add("nodes", json!({"mesh": 0}));
    }
    let output = file.accessor("VEC3", F32, &[[0.0_f32; 3]]);
    file.animate(0, "scale", "STEP", &[0.0], output);
    file.add("animations", file.json["animations"][0].clone());

    let model = file.load();
    assert_eq!((model.images.len(), model.attributes.len(), model.index_lists.len()), (1, 3, 1));
    assert_eq!(Pose::new(&model, &Selection::new(&model)).draws.len(), 400);
    let [one, other] = [0, 1].map(|index| &model.animations[index].channels[0]);
    assert!(Arc::ptr_eq(&one.times, &other.times) && Arc::ptr_eq(&one.values, &other.values));
}

#[test]
fn a_very_deep_tree_needs_no_stack() {
    const DEPTH: usize = 20_000;
    let mut file = File::square();
    for child in 0..DEPTH {
        file.add("nodes", json!({"children": [child], "translation": [0, 1, 0]}));
    }
    let path = file.save();
    let top = std::thread::Builder::new().stack_size(256 << 10).spawn(|| {
        let model = open(path).unwrap();
        Pose::new(&model, &Selection::new(&model)).bounds().center()
    });
    assert_eq!(top.unwrap().join().unwrap(), Vec3::Y * DEPTH as f32);
}

#[test]
fn what_is_left_out_is_named() {
    let mut file = File::square();
    file.json["extensionsUsed"] = json!(["KHR_materials_sheen", "KHR_texture_transform", "KHR_animation_pointer"]);
    file.json["meshes"][0]["primitives"][0]["attributes"]["NORMAL"] =
        file.accessor("VEC3", F32, &[[f32::NAN; 3]; 4]).into();
    file.add("textures", json!({}));
    file.add("materials", json!({"emissiveTexture": {"index": 0}}));
    file.add("animations", json!({"channels": [{"sampler": 0, "target": {"path": "pointer"}}], "samplers": []}));
    let model = file.load();
    assert_eq!(model.warnings.len(), 4, "{:?}", model.warnings);
    for (warning, word) in model.warnings.iter().zip(["sheen", "pointer", "texture 0", "not finite"]) {
        assert!(warning.contains(word), "{warning}");
    }
    assert_eq!(values(&model, Slot::Normal), [0.0; 12]);
}

#[test]
fn a_load_reports_its_progress_and_can_be_cancelled() {
    let (file, progress) = (File::square(), Progress::default());
    load::open(&file.save(), &progress).unwrap();
    assert!(progress.get().0 == "Reading meshes" && progress.get().1 > 0.0);
    progress.cancel();
    assert!(load::open(&file.save(), &progress).unwrap_err().to_string().contains("cancelled"));
}
