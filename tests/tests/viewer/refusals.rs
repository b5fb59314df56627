//! Bad files give a message that names the cause, and never a panic or an index that the GPU should not see.

use lab::{Driver, Lab};
use serde_json::{Value, json};
use viewer::camera::{Orbit, Screen, Stage};
use viewer::model::{Model, Slot};
use viewer::pose::{Pose, Selection};

use crate::file::*;

/// A small model with one of everything.
fn everything() -> File {
    let mut file = File::new();
    let mut primitive = file.square_primitive();
    primitive["attributes"]["JOINTS_0"] = file.accessor("VEC4", U8, &[[0_u8, 1, 0, 0]; 4]).into();
    primitive["attributes"]["WEIGHTS_0"] = file.accessor("VEC4", F32, &[[0.5_f32, 0.5, 0.0, 0.0]; 4]).into();
    let offsets = file.add("accessors", json!({"type": "VEC3", "componentType": F32, "count": 4}));
    file.substitute(offsets, &[3], &[[1.0; 3]]);
    primitive["targets"] = json!([{"POSITION": offsets}]);
    let texture = file.texture(1, &[[0; 4]]);
    primitive["material"] = file.add("materials", json!({"normalTexture": texture, "alphaMode": "MASK"})).into();
    primitive["mode"] = json!(4);
    file.node(primitive, json!({"skin": 0, "weights": [0.5], "children": [1]}));
    file.add("nodes", json!({"children": [2], "scale": [1, 1, 1]}));
    file.add("nodes", json!({"camera": 0, "rotation": [0, 0, 0, 1]}));
    file.add("cameras", json!({"type": "perspective", "perspective": {"yfov": 1, "znear": 1}}));
    let matrices = file.accessor("MAT4", F32, &[glam::Mat4::IDENTITY; 2]);
    file.add("skins", json!({"joints": [1, 2], "inverseBindMatrices": matrices}));
    let weights = file.accessor("SCALAR", F32, &[1.0_f32, 0.0]);
    file.animate(0, "weights", "LINEAR", &[0.0, 1.0], weights);
    file.add("scenes", json!({"nodes": [0]}));
    file.json["scene"] = json!(0);
    file.json["bufferViews"][0]["byteStride"] = json!(12);
    file.json = file.embedded();
    file
}

/// Each change of one place in the JSON, at the boundary where there is one.
#[test]
fn each_wrong_number_is_named() {
    let file = everything();
    file.load();
    for (place, value, words) in [
        ("/asset/version", json!("1.0"), "it is glTF 1.0"),
        ("/scene", json!(1), "scene 1 is out of range, since there are 1"),
        ("/scenes/0/nodes/0", json!(3), "scene 0: node 3 is out of range"),
        ("/nodes/0/mesh", json!(1), "node 0: mesh 1 is out of range"),
        ("/nodes/0/mesh", json!(1_u64 << 32), "mesh 4294967296 is out of range"),
        ("/nodes/0/mesh", json!(-1), "nodes[0].mesh"),
        ("/nodes/0/skin", json!(1), "node 0: skin 1 is out of range"),
        ("/nodes/2/camera", json!(1), "node 2: camera 1 is out of range"),
        ("/nodes/1/children/0", json!(3), "node 1: node 3 is out of range"),
        ("/nodes/1/children/0", json!(1), "cycle of nodes, each a child of the one before: 1 > 1"),
        ("/nodes/2", json!({"children": [0]}), "cycle of nodes, each a child of the one before: 0 > 1 > 2 > 0"),
        ("/nodes/0/children", json!([1, 2]), "node 2 is a child of both node 0 and node 1"),
        ("/skins/0/joints", json!([1]), "joint 1 of mesh 0 is out of range, since the skin has 1"),
        ("/skins/0/joints", json!([0, 1, 2]), "2 inverse bind matrices for 3 joints"),
        ("/meshes/0/primitives/0/material", json!(1), "mesh 0: primitive 0: material 1 is out of range"),
        ("/meshes/0/primitives/0/mode", json!(7), "its mode"),
        ("/meshes/0/primitives/0/indices", json!(0), "indices must be unsigned integers"),
        ("/meshes/0/primitives/0/attributes/POSITION", json!(99), "POSITION: accessor 99 is out of range"),
        ("/meshes/0/primitives/0/attributes/POSITION", json!(1), "it is a Vec2, where elements of 3"),
        ("/accessors/1/count", json!(3), "TEXCOORD_0: accessor 1 has 3 elements for 4 vertices"),
        ("/accessors/0/count", json!(5), "pass the end of buffer view 0, at 48"),
        ("/accessors/0/count", json!(u64::MAX), "pass the end of buffer view 0"),
        ("/accessors/5/count", json!(3), "its sparse part: index 3 is out of range"),
        ("/accessors/5/count", json!(2_000_000_000), "take the model past 512 MiB"),
        ("/bufferViews/0/byteStride", json!(8), "overlap at a stride of 8"),
        ("/bufferViews/0/byteOffset", json!(file.bytes.len() - 47), "buffer view 0 has 48 bytes from"),
        ("/bufferViews/0/buffer", json!(1), "buffer 1 is out of range"),
        ("/buffers/0/byteLength", json!(file.bytes.len() + 1), "and has only"),
        ("/buffers/0/uri", json!("gone.bin"), "gone.bin"),
        ("/buffers/0/uri", json!("."), "not an ordinary file"),
        ("/buffers/0/uri", json!(null), "it has no URI"),
        ("/buffers/0/uri", json!("data:;base64,!"), "not base64"),
        ("/buffers/0/uri", json!("https://model.invalid/a.bin"), "buffer 0: its URI has the scheme \"https\""),
        ("/buffers/0/uri", json!("%5C%5Cmodel.invalid/a.bin"), "names a host"),
        ("/images/0/uri", json!("ftp://model.invalid/a.png"), "image 0: its URI has the scheme \"ftp\""),
        ("/images/0/uri", json!("gone.png"), "gone.png"),
        ("/textures/0/source", json!(1), "image 1 is out of range"),
        ("/textures/0/sampler", json!(1), "sampler 1 is out of range"),
        ("/materials/0/normalTexture/index", json!(1), "material 0: texture 1 is out of range"),
        ("/animations/0/channels/0/sampler", json!(1), "animation 0: channel 0: sampler 1 is out of range"),
        ("/animations/0/samplers/0/interpolation", json!("CUBICSPLINE"), "2 key frames need 6 values, and there are 2"),
        ("/animations/0/samplers/0/input", json!(7), "go back from 1 to 0"),
    ] {
        let mut json = file.json.clone();
        *json.pointer_mut(place).unwrap() = value;
        assert_refused(file.write("bad.gltf", json.to_string()), &["bad.gltf", words]);
    }
}

#[test]
fn a_vertex_index_is_checked_against_each_primitive_that_shares_it() {
    let mut file = File::square();
    let fewer = file.accessor("VEC3", F32, &CORNERS[..3]);
    file.node(json!({"attributes": {"POSITION": fewer}, "indices": 2}), json!({}));
    assert_refused(file.save(), &["mesh 1: primitive 0: index 3 is out of range, since there are 3 vertices"]);
}

#[test]
fn a_required_extension_is_refused_by_name() {
    let mut file = File::square();
    file.json["extensionsRequired"] = json!(["KHR_texture_transform", "EXT_meshopt_compression"]);
    file.json["nodes"] = json!("whatever the extension says");
    assert_refused(file.save(), &["it requires EXT_meshopt_compression, which"]);
}

#[test]
fn a_small_file_cannot_ask_for_a_vast_number_of_draws() {
    let mut file = File::square();
    file.json["meshes"][0]["primitives"] = vec![json!({"attributes": {"POSITION": 0}}); 1000].into();
    file.json["nodes"] = vec![json!({"mesh": 0}); 200].into();
    file.load();
    file.json["nodes"] = vec![json!({"mesh": 0}); 1000].into();
    assert_refused(file.save(), &["take the model past"]);
}

#[test]
fn other_kinds_of_file_and_damaged_ones_are_named() {
    let file = File::square();
    let (glb, text) = (file.glb(), file.embedded().to_string());
    let with_word = |at: usize, word: u32| [&glb[..at], &word.to_le_bytes(), &glb[at + 4..]].concat();
    for (bytes, words) in [
        (Vec::new(), "neither glTF nor GLB"),
        (b"v 0 0 0".to_vec(), "neither glTF nor GLB"),
        (text.encode_utf16().flat_map(u16::to_le_bytes).collect(), "UTF-16"),
        (b"{\n\"\xB2\xE8\": 1}".to_vec(), "line 2 is not UTF-8"),
        (text.as_bytes()[..40].to_vec(), "its JSON is wrong"),
        (format!("{{\"a\": {}", "[".repeat(100_000)).into_bytes(), "recursion limit"),
        (glb[..10].to_vec(), "ends in its header"),
        (glb[..glb.len() - 1].to_vec(), "its header gives a length of"),
        (with_word(4, 1), "GLB of version 1"),
        (with_word(8, 3), "length of 3 bytes"),
        (with_word(12, u32::MAX), "chunks are damaged"),
    ] {
        assert_refused(file.write("bad", bytes), &[words]);
    }
}

/// Does all that the program does with a model, and checks each index that a shader would follow.
fn exercise(model: &Model) {
    let selection = Selection { time: 0.5, ..Selection::new(model) };
    let (pose, stage) = (Pose::new(model, &selection), Stage::new(&Pose::reach(model, &selection)));
    assert!(Orbit::framing(&stage, Screen::SQUARE).view(Screen::SQUARE).matrix.is_finite());
    for draw in &pose.draws {
        let primitive = draw.primitive(model);
        let numbers = |attribute: &usize| &model.attributes[*attribute].values;
        assert!(model.index_lists[primitive.indices].iter().all(|&index| (index as usize) < primitive.vertex_count));
        for slot in Slot::ALL {
            assert!(
                primitive.attribute(slot).is_none_or(|it| numbers(&it).len() == slot.width() * primitive.vertex_count)
            );
        }
        assert!(primitive.targets.iter().flatten().flatten().all(|it| numbers(it).len() == 3 * primitive.vertex_count));
        if let Some(first) = draw.first_joint {
            let mut joints = primitive.attribute(Slot::Joints0).into_iter().flat_map(|it| numbers(&it));
            assert!(joints.all(|&joint| joint >= 0.0 && first + (joint as usize) < pose.joints.len()));
        }
        assert!(model.materials[primitive.material].textures.iter().flatten().all(|it| it.image < model.images.len()));
    }
}

#[test]
fn no_change_of_one_value_panics_or_lets_a_bad_index_through() {
    let file = everything();
    let (mut places, mut next) = (vec![String::new()], 0);
    while let Some(place) = places.get(next).cloned() {
        match file.json.pointer(&place).unwrap() {
            Value::Object(object) => places.extend(object.keys().map(|key| format!("{place}/{key}"))),
            Value::Array(items) => places.extend((0..items.len()).map(|index| format!("{place}/{index}"))),
            _ => {}
        }
        next += 1;
    }
    let numbers = json!([0, 1, 2, 5, I8, U16, u32::MAX, u64::MAX, -1e30, 1e39]);
    let others = json!([null, [], {}, "VEC4", "rotation"]);
    let (mut loaded, mut refused) = (0, 0);
    for place in &places {
        let values = if file.json.pointer(place).unwrap().is_number() { &numbers } else { &others };
        for value in values.as_array().unwrap() {
            let mut json = file.json.clone();
            *json.pointer_mut(place).unwrap() = value.clone();
            println!("{place} = {value}");
            match open(file.write("changed.gltf", json.to_string())).inspect(exercise) {
                Ok(_) => loaded += 1,
                Err(_) => refused += 1,
            }
        }
    }
    assert!(loaded > 200 && refused > 600, "{loaded} loaded, and {refused} were refused");
}

#[test]
fn the_program_prints_the_cause_and_exits_with_1() {
    Lab::new().only(Driver::Lavapipe25).each(|bench| {
        let refuses = |file: &File, flags: &str, words: &[&str]| {
            let run = bench.start("viewer", &format!("{} --headless {flags}", file.save().display())).finish();
            run.assert_refused(words);
            assert_eq!(run.status.code(), Some(1));
        };
        let mut file = everything();
        refuses(&file, "--animation walk", &["no animation \"walk\"", "animation 0"]);
        refuses(&file, "--camera 1", &["no camera \"1\"", "node 2"]);
        file.json["images"][0]["uri"] = data_uri(b"GIF89a and so on").into();
        refuses(&file, "", &["model.gltf: image 0", "GIF"]);
        file.json["buffers"][0]["uri"] = json!("gone.bin");
        refuses(&file, "", &["cannot load the model", "buffer 0", "gone.bin", "to fix"]);
    });
}
