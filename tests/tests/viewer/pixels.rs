//! Each feature of glTF, by the pixels of its square on the board.

use lab::{Driver, Lab, Picture, encode_srgb};

use crate::board::{BLUE, Board, GREEN, RED, WHITE};

const MIDDLE: [f32; 2] = [0.0, 0.0];

/// Top left, top right, bottom left and bottom right.
const QUARTERS: [[f32; 2]; 4] = [[-0.5, 0.5], [0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]];

struct Shot<'a> {
    board: &'a Board,
    picture: Picture,
}

/// Calls `check` with the board's picture on each driver.
fn shoot(lab: Lab, flags: &str, check: impl Fn(&Shot<'_>)) {
    let board = Board::new();
    lab.each(|bench| {
        let (picture, _) = bench.shoot("viewer", &format!("{} {flags}", board.flags()));
        picture.0.save(format!("{}/board{}.png", env!("CARGO_TARGET_TMPDIR"), flags.replace(' ', ""))).unwrap();
        check(&Shot { board: &board, picture });
    });
}

/// The driver that is quickest to compile the board's many pipelines.
fn one_driver() -> Lab {
    Lab::new().only(Driver::SwiftShader)
}

impl Shot<'_> {
    fn at(&self, name: &str, point: [f32; 2]) -> [u8; 4] {
        self.picture.0[self.board.pixel(name, point).into()].0
    }

    #[track_caller]
    fn assert_light(&self, name: &str, point: [f32; 2], light: [f64; 3]) {
        let [x, y] = self.board.pixel(name, point);
        println!("{name}");
        self.picture.assert_pixel(x, y, light.map(encode_srgb), 2);
    }

    #[track_caller]
    fn assert_normal(&self, name: &str, point: [f32; 2], normal: [f64; 3]) {
        self.assert_light(name, point, normal.map(|part| 0.5 * part + 0.5));
    }

    fn is_drawn(&self, name: &str, point: [f32; 2]) -> bool {
        self.at(name, point) != self.picture.0[(0, 0)].0
    }
}

fn assert_textures(shot: &Shot<'_>) {
    for (name, colors) in [
        ("texture", [RED, GREEN, BLUE, WHITE]),
        ("offset", [GREEN, RED, GREEN, RED]),
        ("rotation", [BLUE, RED, WHITE, GREEN]),
        ("wrap", [WHITE, BLUE, WHITE, BLUE]),
        ("second set", [RED, GREEN, BLUE, WHITE]),
    ] {
        assert_eq!(QUARTERS.map(|point| shot.at(name, point)), colors, "{name}");
    }
    shot.assert_light("factors", QUARTERS[1], [0.216 * 0.5, 0.216 * 0.2, 0.051]);
}

fn assert_alpha_and_sides(shot: &Shot<'_>) {
    assert_eq!(QUARTERS.map(|point| shot.at("opaque", point)), [RED; 4]);
    assert!(!shot.is_drawn("mask", QUARTERS[0]) && shot.at("mask", QUARTERS[1]) == RED);
    shot.assert_light("blend", MIDDLE, [0.25, 0.25, 0.5]);
    assert_eq!(["back", "double-sided", "mirrored"].map(|name| shot.is_drawn(name, MIDDLE)), [false, true, true]);
}

fn assert_geometry(shot: &Shot<'_>) {
    // The top left corner; the left, bottom, right and top sides; and the two halves.
    let points = [[-1.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0], [0.0, 1.0], QUARTERS[2], QUARTERS[1]];
    for (name, expected) in [
        ("points", "x......"),
        ("lines", "?x.x..."),
        ("loop", "?xxxx.."),
        ("line strip", "?xxx..."),
        ("triangles", "?????x."),
        ("strip", "?????xx"),
        ("fan", "?????xx"),
    ] {
        for (point, mark) in points.into_iter().zip(expected.chars()).filter(|(_, mark)| *mark != '?') {
            assert_eq!(shot.is_drawn(name, point), mark == 'x', "{name} at {point:?}");
        }
    }
    for name in ["sparse", "moved", "morphed", "skinned"] {
        assert!(!shot.is_drawn(name, [-0.1, 0.0]) && shot.at(name, [0.1, 0.0]) == WHITE, "{name}");
        assert_eq!(shot.is_drawn(name, [1.9, 0.0]), name != "sparse", "{name}");
    }
}

#[test]
fn textures_alpha_modes_and_geometry_are_right_on_each_driver() {
    shoot(Lab::all_drivers(), "--show base-color", |shot| {
        assert_textures(shot);
        assert_alpha_and_sides(shot);
        assert_geometry(shot);
        // This edge goes through the middle of a pixel, so half of its samples are white.
        shot.assert_light("fan", [-1.0, 0.0], [0.523, 0.526, 0.535]);
    });
}

#[test]
fn normals_follow_maps_transforms_morphs_and_sides() {
    shoot(one_driver(), "--show normals --samples 1", |shot| {
        shot.assert_normal("tangents", MIDDLE, [0.36, 0.48, 0.8]);
        shot.assert_normal("no tangents", MIDDLE, [0.48, 0.36, 0.8]);
        shot.assert_normal("flat", MIDDLE, [0.6, 0.0, 0.8]);
        shot.assert_normal("stretched", MIDDLE, [0.8, 0.0, 0.6]);
        shot.assert_normal("morphed", [1.0, 0.0], [0.6, 0.0, 0.8]);
        shot.assert_normal("double-sided", MIDDLE, [0.0, 0.0, 1.0]);
        shot.assert_normal("mirrored", MIDDLE, [0.0, 0.0, 1.0]);
        // With one sample, no pixel is partly covered.
        assert!(!shot.is_drawn("fan", [-1.0, 0.0]) || shot.at("fan", [-1.0, 0.0]) == shot.at("fan", MIDDLE));
    });
}

#[test]
fn each_other_texture_is_read_from_its_channel_and_scaled_by_its_factor() {
    for (shown, light) in [
        ("metallic", [0.251 * 0.8; 3]),
        ("roughness", [0.502 * 0.5; 3]),
        ("occlusion", [0.751; 3]),
        ("emission", [0.216 * 2.0, 0.216, 0.0]),
    ] {
        shoot(Lab::new().only(Driver::Lavapipe25), &format!("--show {shown}"), |shot| {
            shot.assert_light("factors", QUARTERS[1], light);
            if shown == "emission" {
                assert_eq!(QUARTERS.map(|point| shot.at("second set", point)), [GREEN; 4]);
            }
        });
    }
}

#[test]
fn there_is_a_shadow_light_from_the_studio_and_tone_mapping() {
    shoot(one_driver(), "--show shaded", |shot| {
        let red = |name, point| shot.at(name, point)[0];
        let (behind, beside) = ([0.4, -0.6], [-1.4, -1.4]);
        assert!(red("shadow", behind) + 15 < red("shadow", beside));
        assert!(red("hole", behind).abs_diff(red("shadow", beside)) <= 3);

        // The sun's highlight is elsewhere, so all that a mirror shows is the studio.
        let [r, g, b, _] = shot.at("mirror", MIDDLE);
        assert!(r > 100 && g + 30 < r && b + 30 < g && red("occluded", MIDDLE) < 10, "{r} {g} {b}");

        // The curve takes 0.04 from what is not bright, and keeps what is bright apart.
        shot.assert_light("unlit", MIDDLE, [0.46; 3]);
        assert!(230 < red("bright", MIDDLE) && red("bright", MIDDLE) + 3 < red("brighter", MIDDLE));
    });
}
