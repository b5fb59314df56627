//! Nodes, animations, skins and the camera, against values worked out by hand.

use std::f32::consts::FRAC_1_SQRT_2 as HALF_ROOT;

use glam::{Mat4, Vec2, Vec3, vec3};
use serde_json::json;
use viewer::camera::{Orbit, Screen, Stage};
use viewer::model::Model;
use viewer::pose::{Pose, Selection};

use crate::file::*;

fn at(model: &Model, time: f32) -> Pose {
    Pose::new(model, &Selection { time, ..Selection::new(model) })
}

#[track_caller]
fn assert_near(found: Vec3, expected: [f32; 3]) {
    assert!(found.abs_diff_eq(expected.into(), 1e-3), "{found} is not {expected:?}");
}

#[test]
fn a_node_scales_then_turns_then_moves_and_then_follows_its_parent() {
    let mut file = File::square();
    file.json["nodes"][0] =
        json!({"mesh": 0, "scale": [2, 1, 1], "rotation": [0, 0, HALF_ROOT, HALF_ROOT], "translation": [10, 0, 0]});
    // A shear, which no scale and rotation could stand for.
    file.add("nodes", json!({"children": [0], "matrix": [1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0, 0, 0, 5, 1]}));
    assert_near(at(&file.load(), 0.0).world[0].transform_point3(Vec3::X), [12.0, 2.0, 5.0]);
}

#[test]
fn only_the_chosen_scene_is_drawn_less_what_is_hidden() {
    let mut file = File::square();
    file.add("nodes", json!({"mesh": 0, "children": [2]}));
    file.add("nodes", json!({"mesh": 0}));
    file.json["scenes"] = json!([{"nodes": [0]}, {"nodes": [1]}, {}]);
    file.json["scene"] = json!(1);
    let model = file.load();
    let drawn = |selection| Vec::from_iter(Pose::new(&model, &selection).draws.iter().map(|draw| draw.node));
    assert_eq!(drawn(Selection::new(&model)), [1, 2]);
    assert_eq!(drawn(Selection { scene: 0, ..Selection::new(&model) }), [0]);
    assert!(drawn(Selection { scene: 2, ..Selection::new(&model) }).is_empty());
    assert!(drawn(Selection { hidden: vec![false, true, false], ..Selection::new(&model) }).is_empty());
}

#[test]
fn each_interpolation_gives_its_values_and_holds_outside_its_keys() {
    // The spline leaves 2 with a slope of 4, and arrives at 6 with a slope of -2.
    for (interpolation, keys, between) in [
        ("STEP", &[2.0_f32, 6.0][..], 2.0),
        ("LINEAR", &[2.0, 6.0], 3.0),
        ("CUBICSPLINE", &[99.0, 2.0, 4.0, -2.0, 6.0, 99.0], 3.9375),
    ] {
        let mut file = File::square();
        let output = file.accessor("VEC3", F32, &Vec::from_iter(keys.iter().map(|&key| [key; 3])));
        file.animate(0, "translation", interpolation, &[1.0, 3.0], output);
        file.animate(0, "scale", interpolation, &[1.0, 3.0], output);
        let model = file.load();
        assert_eq!(model.animations[0].duration, 3.0);
        for (time, value) in [(0.0, 2.0), (1.0, 2.0), (1.5, between), (3.0, 6.0), (9.0, 6.0)] {
            assert_near(at(&model, time).world[0].transform_point3(Vec3::X), [2.0 * value, value, value]);
        }
    }
}

#[test]
fn a_rotation_turns_evenly_and_the_shorter_way() {
    let mut file = File::square();
    let output = file.normalized("VEC4", I16, &[[0_i16, 0, 0, 32767], [0, 0, -23170, -23170]]);
    file.animate(0, "rotation", "LINEAR", &[0.0, 3.0], output);
    assert_near(at(&file.load(), 1.0).world[0].transform_point3(Vec3::X), [0.866, 0.5, 0.0]);
}

#[test]
fn morph_weights_come_from_the_mesh_the_node_or_the_animation() {
    let mut file = File::square();
    let targets = [Vec3::X, Vec3::Y].map(|offset| json!({"POSITION": file.accessor("VEC3", F32, &[offset; 4])}));
    file.json["meshes"][0]["primitives"][0]["targets"] = json!(targets);
    file.json["meshes"][0]["weights"] = json!([2, 0]);
    assert_near(at(&file.load(), 0.0).bounds().center(), [2.0, 0.0, 0.0]);
    file.json["nodes"][0]["weights"] = json!([0, -3]);
    assert_near(at(&file.load(), 0.0).bounds().center(), [0.0, -3.0, 0.0]);
    let output = file.accessor("SCALAR", F32, &[0.0_f32, 1.0, 4.0, 0.0]);
    file.animate(0, "weights", "LINEAR", &[0.0, 1.0], output);
    assert_near(at(&file.load(), 0.5).bounds().center(), [2.0, 0.5, 0.0]);
}

#[test]
fn joints_place_a_skinned_mesh_and_its_own_node_does_not() {
    let mut file = File::new();
    let mut primitive = file.square_primitive();
    primitive["attributes"]["JOINTS_0"] = file.accessor("VEC4", U16, &[[0_u16; 4], [1; 4], [1; 4], [0; 4]]).into();
    primitive["attributes"]["WEIGHTS_0"] = file.normalized("VEC4", U8, &[[255_u8, 0, 0, 0]; 4]).into();
    file.node(primitive, json!({"skin": 0, "translation": [100, 0, 0]}));
    file.add("nodes", json!({"translation": [0, 7, 0]}));
    file.add("nodes", json!({"translation": [0, 0, 3]}));
    let matrices = file.accessor("MAT4", F32, &[Mat4::from_translation(vec3(0.0, -2.0, 0.0)), Mat4::IDENTITY]);
    file.add("skins", json!({"joints": [1, 2], "inverseBindMatrices": matrices}));
    let bounds = at(&file.load(), 0.0).bounds();
    assert_near(bounds.min, [-1.0, -1.0, 0.0]);
    assert_near(bounds.max, [1.0, 6.0, 3.0]);
}

#[test]
fn the_camera_starts_with_all_of_any_model_in_view_and_no_farther() {
    let screens = [(1.8, 0.0), (0.4, 0.0), (1.8, 0.3)].map(|(aspect, covered)| Screen { aspect, covered });
    for (size, screen) in [1e-6_f32, 1.0, 1e7].into_iter().flat_map(|size| screens.map(|screen| (size, screen))) {
        let mut file = File::square();
        file.json["nodes"][0]["scale"] = json!([size, 3.0 * size, size]);
        let output = file.accessor("VEC3", F32, &[vec3(50.0, 0.0, 0.0) * size, vec3(54.0, 1.0, -6.0) * size]);
        file.animate(0, "translation", "LINEAR", &[0.0, 1.0], output);
        let model = file.load();
        let stage = Stage::new(&Pose::reach(&model, &Selection::new(&model)));
        let to_clip = Orbit::framing(&stage, screen).view(screen).matrix * stage.from_world;

        let mut farthest = 0.0_f32;
        for world in [0.0, 0.4, 1.0].map(|time| at(&model, time).world[0]) {
            for point in CORNERS.map(|corner| to_clip.project_point3(world.transform_point3(corner.into()))) {
                let in_free_part = Vec2::new((point.x - screen.covered) / (1.0 - screen.covered), point.y);
                farthest = farthest.max(in_free_part.abs().max_element());
                assert!(point.z > 0.0 && point.z < 1.0);
            }
        }
        assert!((0.6..1.0).contains(&farthest), "at {size} on {screen:?} the model reaches {farthest}");
    }
}
