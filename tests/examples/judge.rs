//! Checks the screenshots that `./dev windows` and `./dev package` take.
#![forbid(unsafe_code)]

use std::collections::HashSet;
use std::path::Path;

use lab::{Picture, assert_triangle};

/// Each system's C library rounds `sin` and `pow` in its own way, which can move an edge or a shade.
const SHADE_TOLERANCE: u8 = 2;
const PIXELS_PER_STRAY: usize = 1000;

fn assert_alike(found: &Picture, expected: &Picture) {
    assert_eq!(found.extent(), expected.extent());
    assert!(expected.0.pixels().collect::<HashSet<_>>().len() > 1, "the picture is blank");
    let pairs = found.0.pixels().zip(expected.0.pixels());
    let strays = pairs.filter(|(a, b)| a.0.iter().zip(b.0).any(|(a, b)| a.abs_diff(b) > SHADE_TOLERANCE)).count();
    assert!(strays <= found.0.pixels().len() / PIXELS_PER_STRAY, "{strays} pixels differ");
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let open = |path| Picture::open(Path::new(path));
    match &arguments[..] {
        [check, path, size] if check == "triangle" => {
            let picture = open(path);
            assert_eq!(&picture.extent().map(|length| length.to_string()).join("x"), size);
            assert_triangle(&picture);
        }
        [check, found, expected] if check == "alike" => assert_alike(&open(found), &open(expected)),
        _ => panic!("usage: judge triangle FILE WxH, or judge alike FILE FILE"),
    }
}
