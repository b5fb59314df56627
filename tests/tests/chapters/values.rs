//! What can be worked out about each chapter's picture without looking at a reference.

use lab::{Driver, Picture, encode_srgb};

pub const WIDTH: f64 = 400.0;
pub const HEIGHT: f64 = 224.0;
/// The time of the fourth frame.
const SECONDS: f64 = 3.0 / 60.0;

#[track_caller]
fn assert_light(picture: &Picture, [x, y]: [f64; 2], light: [f64; 3]) {
    picture.assert_pixel(x as u32, y as u32, light.map(|value| encode_srgb(value.min(1.0))), 2);
}

pub fn assert_values(chapter: &str, driver: Driver, picture: &Picture, output: &str) {
    match chapter {
        "vertex-buffer" | "index-buffer" | "instancing" | "push-constants" => {
            assert_light(picture, [2.0, 2.0], [0.006, 0.008, 0.02]);
        }
        "mipmaps" => mipmaps(picture),
        "texture-array" => texture_array(picture),
        "queries" => queries(driver, output),
        "depth" => depth(picture),
        "premultiplied-alpha" => premultiplied_alpha(picture),
        "color-space" => color_space(picture),
        "compute" => compute(picture),
        _ => {}
    }
}

/// At the horizon the last mip level shows: the mean of the two squares' light. Without mipmaps they stay apart.
fn mipmaps(picture: &Picture) {
    let row = HEIGHT / 4.0 + 1.0;
    for x in 210..390 {
        assert_light(picture, [x.into(), row], [0.9 / 2.0, (0.8 + 0.04) / 2.0, (0.6 + 0.1) / 2.0]);
    }
    let reds = Vec::from_iter((0..200).map(|x| picture.0[(x, row as u32)][0]));
    assert!(reds.contains(&0) && reds.contains(&encode_srgb(0.9)), "{reds:?}");
}

fn texture_array(picture: &Picture) {
    let hearts = [
        [1.0, 0.55, 0.06],
        [0.95, 0.13, 0.08],
        [0.55, 0.04, 0.35],
        [0.1, 0.09, 0.6],
        [0.02, 0.4, 0.7],
        [0.1, 0.7, 0.4],
    ];
    for (layer, heart) in (0..).zip(hearts) {
        let center = [WIDTH * (f64::from(layer % 3) + 0.5) / 3.0, HEIGHT * (0.26 + 0.48 * f64::from(layer / 3))];
        assert_light(picture, center, heart);
    }
}

fn queries(driver: Driver, output: &str) {
    let card = 80 * 112;
    assert!(output.contains(&format!("visible samples: {:?}", [card, card / 2, card / 4])), "{output}");
    // Twelve bars and three cards, of two triangles each.
    let statistics = match driver {
        Driver::SwiftShader => "lacks the feature PipelineStatisticsQuery",
        _ => "90 vertices made 30 triangles",
    };
    assert!(output.contains(statistics), "{output}");
}

/// The cream cube is drawn first and the wall behind it last. The cube's face is 6 from the eye, between 1 and 25.
fn depth(picture: &Picture) {
    assert_light(
        picture,
        [WIDTH / 2.0 - 4.0, HEIGHT / 2.0],
        [0.9, 0.82, 0.66].map(|cream| cream * (0.15 + 0.85 * 0.6)),
    );
    assert_light(picture, [WIDTH / 2.0 + 4.0, HEIGHT / 2.0], [f64::powi((25.0 - 6.0) / 24.0, 3); 3]);
    assert_light(picture, [WIDTH - 2.0, 2.0], [0.0; 3]);
}

fn premultiplied_alpha(picture: &Picture) {
    let (heart, sky) = ([1.0, 0.3, 0.0], [0.45, 0.7, 0.95]);
    for middle in [0.25, 0.75] {
        assert_light(picture, [WIDTH * middle, HEIGHT / 2.0], [0, 1, 2].map(|c| 0.6 * heart[c] + 0.4 * sky[c]));
    }
    // Every texel is redder than the sky, so only a fringe can be less red.
    let fringe = |half| {
        let is_dark = |pixel: &image::Rgba<u8>| pixel[0] < encode_srgb(sky[0]) - 3;
        picture.0.enumerate_pixels().filter(|(x, _, pixel)| x / 200 == half && is_dark(pixel)).count()
    };
    assert!(fringe(0) > 500 && fringe(1) == 0, "{} and {}", fringe(0), fringe(1));
}

/// The middle of one of the eleven steps in a row of `color-space`.
pub fn color_space_step(row: f64, step: f64) -> [f64; 2] {
    [WIDTH * (0.04 + 0.92 * (step + 0.5) / 11.0), HEIGHT * (0.04 + 0.92 * (row + 0.5) / 5.0)]
}

fn color_space(picture: &Picture) {
    for step in (0..=10).map(f64::from) {
        let at = |row| color_space_step(row, step);
        assert_light(picture, at(0.0), [step / 10.0; 3]);
        picture.assert_pixel(at(1.0)[0] as u32, at(1.0)[1] as u32, [(25.5 * step) as u8; 3], 2);
        assert_light(picture, at(4.0), [1.0, 0.42, 0.12].map(|orange| orange * f64::exp2(0.8 * step - 4.0)));
    }
}

/// The white star orbits at a radius of 0.8, by one radian a second. One frame moves it by more than a pixel.
fn compute(picture: &Picture) {
    let (x, y, (sin, cos)) = (1.6 * 0.8 * SECONDS.cos(), 0.85 * 0.8 * SECONDS.sin(), f64::sin_cos(-0.25));
    let expected = [WIDTH / 2.0 + (x * cos - y * sin) * HEIGHT / 2.0, (1.0 + x * sin + y * cos) * HEIGHT / 2.0];
    let white = picture.0.enumerate_pixels().filter(|(x, _, pixel)| *x > 300 && pixel.0 == [255; 4]);
    let white = Vec::from_iter(white.map(|(x, y, _)| [f64::from(x) + 0.5, f64::from(y) + 0.5]));
    for axis in 0..2 {
        let found = white.iter().map(|place| place[axis]).sum::<f64>() / white.len() as f64;
        assert!((found - expected[axis]).abs() < 0.5, "the star is at {found} on axis {axis}, not at {expected:?}");
    }
}
