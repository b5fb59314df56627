//! Comparing a chapter's picture with the one in `tests/reference`.

use lab::{Picture, root};

/// The references show the fourth frame at this size, on lavapipe.
pub const SIZE: &str = "--size 400x224";

/// Drivers differ at edges and in filtering, so a few pixels may be far off, but the whole must be close.
const FAR_OFF: u8 = 24;
const MOST_FAR_OFF: f64 = 0.01;
const MOST_MEAN_ERROR: f64 = 1.5;

pub fn reference(chapter: &str) -> Picture {
    Picture::open(&root().join(format!("tests/reference/{chapter}.png")))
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

#[track_caller]
pub fn assert_like_reference(chapter: &str, picture: &Picture) {
    if let Some(difference) = difference(picture, &reference(chapter)) {
        let path = format!("{}/{chapter}.png", env!("CARGO_TARGET_TMPDIR"));
        picture.0.save(&path).unwrap();
        panic!("{path} is unlike its reference: {difference}");
    }
}

#[test]
fn the_comparison_notices_a_small_shift_and_a_missing_srgb_encoding() {
    let original = reference("instancing");
    let (mut shifted, mut darkened) = (original.clone(), original.clone());
    shifted.0.rotate_left(4);
    darkened.0.iter_mut().for_each(|value| *value = ((f32::from(*value) / 255.0).powf(2.2) * 255.0) as u8);
    assert!(difference(&original, &shifted).is_some() && difference(&original, &darkened).is_some());
}
