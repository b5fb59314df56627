//! Pixels from memory, and their arithmetic.

use vk_plus::image_file::{ColorEncoding, ErrorKind, Pixels};

#[test]
fn lengths_are_checked() {
    let constructors = |extent, length| {
        [
            Pixels::from_rgba8(extent, vec![0; length]),
            Pixels::from_rgba16(extent, vec![0; length]),
            Pixels::from_rgba32_float(extent, vec![0.0; length]),
        ]
    };
    assert_eq!(constructors([3, 2], 24).map(|pixels| pixels.unwrap().as_bytes().len()), [24, 48, 96]);
    for (extent, length) in [([3, 2], 23), ([3, 2], 25), ([1 << 31; 2], 0)] {
        for result in constructors(extent, length) {
            assert!(matches!(result.unwrap_err().kind(), ErrorKind::WrongLength { .. }));
        }
    }
    for result in constructors([0, 2], 0) {
        assert!(matches!(result.unwrap_err().kind(), ErrorKind::ZeroSize { .. }));
    }
}

#[test]
fn premultiplying_scales_light_by_alpha() {
    let values = [255, 128, 8, 128, 9, 99, 199, 255, 9, 99, 199, 0];
    for (encoding, half) in [(ColorEncoding::Srgb, [188, 93, 4, 128]), (ColorEncoding::Linear, [128, 64, 4, 128])] {
        let mut pixels = Pixels::from_rgba8([3, 1], values).unwrap();
        pixels.premultiply_alpha(encoding);
        assert_eq!(pixels.as_rgba8().unwrap(), [half, [9, 99, 199, 255], [0; 4]]);
    }
    let mut deep = Pixels::from_rgba16([1, 1], [65535, 1000, 0, 13107]).unwrap();
    deep.premultiply_alpha(ColorEncoding::Srgb);
    assert_eq!(deep.as_rgba16().unwrap(), [[31754, 200, 0, 13107]]);

    let mut bright = Pixels::from_rgba32_float([1, 1], [100.0, 1.0, 0.5, 0.25]).unwrap();
    bright.premultiply_alpha(ColorEncoding::Linear);
    assert_eq!(bright.as_rgba32_float().unwrap(), [[25.0, 0.25, 0.125, 0.25]]);
}

#[test]
fn converting_to_linear_light_leaves_alpha_alone() {
    let pixels = Pixels::from_rgba16([1, 1], [65535, 32768, 0, 32768]).unwrap();
    for (encoding, green) in [(ColorEncoding::Srgb, 0.21405), (ColorEncoding::Linear, 0.5)] {
        let actual = pixels.to_linear_float(encoding).as_rgba32_float().unwrap()[0];
        assert!(actual.iter().zip([1.0, green, 0.0, 0.5]).all(|(a, b)| (a - b).abs() < 2e-5), "{actual:?}");
    }
}
