//! Arithmetic on channel values.

/// How the red, green and blue values relate to light. Alpha is always linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorEncoding {
    /// The sRGB curve: photographs and painted colour, sampled through an `_SRGB` format.
    Srgb,
    /// In proportion: HDR files, and data that is sampled through a `_UNORM` format.
    Linear,
}

impl ColorEncoding {
    pub(super) fn decode(self, value: f32) -> f32 {
        match self {
            Self::Linear => value,
            Self::Srgb if value <= 0.04045 => value / 12.92,
            Self::Srgb => ((value + 0.055) / 1.055).powf(2.4),
        }
    }

    fn encode(self, light: f32) -> f32 {
        match self {
            Self::Linear => light,
            Self::Srgb if light <= 0.003_130_8 => light * 12.92,
            Self::Srgb => 1.055 * light.powf(1.0 / 2.4) - 0.055,
        }
    }
}

/// A stored value, whose full scale is 1.0.
pub(super) trait Channel: Copy {
    fn to_unit(self) -> f32;
    fn from_unit(value: f32) -> Self;
}

macro_rules! integer_channel {
    ($($integer:ty),*) => {$(
        impl Channel for $integer {
            fn to_unit(self) -> f32 {
                f32::from(self) / f32::from(Self::MAX)
            }

            fn from_unit(value: f32) -> Self {
                (value * f32::from(Self::MAX)).round() as Self
            }
        }
    )*};
}
integer_channel!(u8, u16);

impl Channel for f32 {
    fn to_unit(self) -> f32 {
        self
    }

    fn from_unit(value: f32) -> Self {
        value
    }
}

pub(super) fn premultiply<C: Channel>(values: &mut [C], encoding: ColorEncoding) {
    for [color @ .., alpha] in values.as_chunks_mut::<4>().0 {
        let alpha = alpha.to_unit();
        if alpha != 1.0 {
            *color = color.map(|value| C::from_unit(encoding.encode(encoding.decode(value.to_unit()) * alpha)));
        }
    }
}

pub(super) fn to_linear<C: Channel>(values: &[C], encoding: ColorEncoding) -> Vec<f32> {
    let light = |value: C| encoding.decode(value.to_unit());
    let pixels = values.as_chunks::<4>().0.iter();
    pixels.flat_map(|&[red, green, blue, alpha]| [light(red), light(green), light(blue), alpha.to_unit()]).collect()
}
