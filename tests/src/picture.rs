//! Pictures, from files and from screenshots.

use std::path::Path;

use image::RgbaImage;

/// Drivers differ at edges and in filtering, so a few pixels may be far off, but the whole must be close.
const FAR_OFF: u8 = 24;
const MOST_FAR_OFF: f64 = 0.01;
const MOST_MEAN_ERROR: f64 = 1.5;

/// 8-bit RGBA pixels.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture(pub RgbaImage);

impl Picture {
    /// Reads a PNG file.
    #[track_caller]
    pub fn open(path: &Path) -> Self {
        Self(image::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display())).into_rgba8())
    }

    /// The width and height.
    pub fn extent(&self) -> [u32; 2] {
        self.0.dimensions().into()
    }

    /// Fails unless a pixel's red, green and blue are each within `tolerance` of those expected.
    #[track_caller]
    pub fn assert_pixel(&self, x: u32, y: u32, expected: [u8; 3], tolerance: u8) {
        let found = self.0[(x, y)].0;
        assert!(
            (0..3).all(|channel| found[channel].abs_diff(expected[channel]) <= tolerance),
            "pixel ({x}, {y}) is {found:?}, not {expected:?}"
        );
    }
}

impl From<&vk_base::Screenshot> for Picture {
    fn from(screenshot: &vk_base::Screenshot) -> Self {
        let [width, height] = screenshot.extent();
        Self(RgbaImage::from_raw(width, height, screenshot.rgba().to_vec()).unwrap())
    }
}

/// What sets two pictures apart, unless they are alike.
pub fn difference(one: &Picture, other: &Picture) -> Option<String> {
    assert_eq!(one.extent(), other.extent());
    let errors = one.0.pixels().zip(other.0.pixels()).map(|(a, b)| (0..3).map(|c| a[c].abs_diff(b[c])).max().unwrap());
    let errors = Vec::from_iter(errors);
    let mean = errors.iter().map(|&error| f64::from(error)).sum::<f64>() / errors.len() as f64;
    let far_off = errors.iter().filter(|&&error| error > FAR_OFF).count() as f64 / errors.len() as f64;
    (mean > MOST_MEAN_ERROR || far_off > MOST_FAR_OFF)
        .then(|| format!("the mean error is {mean:.2}, and {:.2}% of the pixels are far off", 100.0 * far_off))
}

/// Linear light as an sRGB byte.
pub fn encode_srgb(light: f64) -> u8 {
    let encoded = if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    (encoded * 255.0).round() as u8
}
