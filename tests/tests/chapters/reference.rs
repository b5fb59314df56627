//! Comparing a chapter's picture with the one in `tests/reference`.

pub use lab::difference;
use lab::{Picture, root};

/// The references show the fourth frame at this size, on lavapipe.
pub const SIZE: &str = "--size 400x224";

pub fn reference(chapter: &str) -> Picture {
    Picture::open(&root().join(format!("tests/reference/{chapter}.png")))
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
