//! Colours, all in linear light, and the chapters' pictures.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3, Vec4, vec2, vec3};
use vk_base::Result;
use vk_plus::image_file::Pixels;

pub const NIGHT: Vec3 = vec3(0.006, 0.008, 0.02);
pub const CREAM: Vec3 = vec3(0.9, 0.82, 0.66);

pub fn encode_srgb(light: f32) -> f32 {
    if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
}

/// A loop of colours that comes round as `turn` goes from 0 to 1.
pub fn palette(turn: f32) -> Vec3 {
    const STOPS: [Vec3; 6] = [
        vec3(1.0, 0.55, 0.06),
        vec3(0.95, 0.13, 0.08),
        vec3(0.55, 0.04, 0.35),
        vec3(0.1, 0.09, 0.6),
        vec3(0.02, 0.4, 0.7),
        vec3(0.1, 0.7, 0.4),
    ];
    let place = turn.rem_euclid(1.0) * 6.0;
    STOPS[place as usize % 6].lerp(STOPS[(place as usize + 1) % 6], place.fract())
}

/// 0 below `-width`, 1 above `width`, and a ramp between.
pub fn edge(value: f32, width: f32) -> f32 {
    (0.5 + 0.5 * value / width).clamp(0.0, 1.0)
}

/// An sRGB picture of `color`, which is given each pixel's centre from (-1, -1) at the top left to (1, 1).
pub fn picture(size: [u32; 2], color: impl Fn(Vec2) -> Vec4) -> Result<Pixels> {
    let mut bytes = Vec::new();
    for (x, y) in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y))) {
        let light = color(vec2((x as f32 + 0.5) / size[0] as f32, (y as f32 + 0.5) / size[1] as f32) * 2.0 - 1.0);
        let stored = [encode_srgb(light.x), encode_srgb(light.y), encode_srgb(light.z), light.w];
        bytes.extend(stored.map(|value| (value * 255.0).round() as u8));
    }
    Ok(Pixels::from_rgba8(size, bytes)?)
}

/// A glazed tile with a flower, whose heart is `palette(hue)`.
pub fn tile(side: u32, petals: u32, hue: f32) -> Result<Pixels> {
    picture([side; 2], |at| {
        let (radius, wave) = (at.length(), (petals as f32 * at.to_angle()).cos());
        let to_corner = (at.abs() - 1.0).length();
        let glazes = [
            (0.42 - to_corner, palette(hue + 0.5)),
            (0.22 - to_corner, CREAM),
            (0.7 + 0.18 * wave - radius, NIGHT.lerp(palette(hue + 0.5), 0.25)),
            (0.6 + 0.18 * wave - radius, palette(hue + 0.12 * radius)),
            (0.32 - 0.06 * wave - radius, CREAM),
            (0.18 - radius, palette(hue)),
        ];
        let coat = |under: Vec3, (inside, glaze)| under.lerp(glaze, edge(inside, 1.0 / side as f32));
        glazes.into_iter().fold(CREAM, coat).extend(1.0)
    })
}

/// What lies in a direction: an evening sky, three ranges of hills and a lake that mirrors them.
pub fn landscape(direction: Vec3) -> Vec3 {
    let direction = direction.normalize();
    let (height, bearing) = (direction.y.abs(), direction.x.atan2(-direction.z));
    let from_sun = vec3(direction.x, height, direction.z).distance(vec3(0.42, 0.22, -0.88));
    let mut color = vec3(1.0, 0.42, 0.14).lerp(vec3(0.03, 0.1, 0.4), (height * 1.9).min(1.0).powf(0.7));
    color += vec3(1.0, 0.7, 0.35) * (0.003 / (from_sun * from_sun + 0.004) + edge(0.05 - from_sun, 0.006));
    for range in [0.0_f32, 1.0, 2.0] {
        let wave = |count: f32| (count * bearing + range * TAU / 2.7 + count).sin();
        let ridge = 0.13 - 0.045 * range + 0.035 * wave(5.0) + 0.018 * wave(13.0) + 0.007 * wave(31.0);
        color = color.lerp(vec3(0.3, 0.1, 0.16) * 0.33_f32.powf(range), edge(ridge - height, 0.005));
    }
    if direction.y < 0.0 { color * vec3(0.35, 0.45, 0.6) } else { color }
}
