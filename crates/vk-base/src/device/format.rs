//! What the core formats hold.

use ash::vk::{self, Format, ImageAspectFlags as Aspect};

use crate::error::{Result, fault};

/// The type that a shader sees when it reads a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Numeric {
    Float,
    Int,
    Uint,
}

/// The size and content of a format's texels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FormatInfo {
    pub(crate) format: Format,
    block_size: u32,
    /// The size of a component, or of the whole texel where components are packed.
    pub(crate) alignment: u32,
    block_extent: [u32; 2],
    pub(crate) numeric: Numeric,
}

const ASTC_BLOCKS: [[u32; 2]; 14] = [
    [4, 4],
    [5, 4],
    [5, 5],
    [6, 5],
    [6, 6],
    [8, 5],
    [8, 6],
    [8, 8],
    [10, 5],
    [10, 6],
    [10, 8],
    [10, 10],
    [12, 10],
    [12, 12],
];

impl FormatInfo {
    /// Describes a format of Vulkan 1.0. Others, such as multi-planar ones, give `None`.
    pub fn of(format: Format) -> Option<Self> {
        use Numeric::{Float, Int, Uint};
        // Plain formats come in runs that differ only in their numeric type, in these orders.
        const NARROW: &[Numeric] = &[Float, Float, Float, Float, Uint, Int, Float];
        const WIDE: &[Numeric] = &[Uint, Int, Float];
        let raw = format.as_raw();
        let plain =
            |block_size, alignment, numeric| Self { format, block_size, alignment, block_extent: [1, 1], numeric };
        let run = |first: i32, types: &[Numeric], sizes: &[u32], alignment| {
            let index = (raw - first) as usize;
            plain(sizes[index / types.len()], alignment, types[index % types.len()])
        };
        let compressed = |block_size, block_extent| Self { block_extent, ..plain(block_size, block_size, Float) };
        Some(match raw {
            1 => plain(1, 1, Float),
            2..=8 => plain(2, 2, Float),
            9..=50 => run(9, NARROW, &[1, 2, 3, 3, 4, 4], 1),
            51..=57 => run(51, NARROW, &[4], 4),
            58..=69 => run(58, &NARROW[..6], &[4, 4], 4),
            70..=97 => run(70, NARROW, &[2, 4, 6, 8], 2),
            98..=109 => run(98, WIDE, &[4, 8, 12, 16], 4),
            110..=121 => run(110, WIDE, &[8, 16, 24, 32], 8),
            122 | 123 | 125 | 126 | 129 => plain(4, 4, Float),
            124 => plain(2, 2, Float),
            127 => plain(1, 1, Uint),
            128 => plain(3, 4, Float),
            130 => plain(5, 4, Float),
            131..=134 | 139 | 140 | 147..=150 | 153 | 154 => compressed(8, [4, 4]),
            135..=156 => compressed(16, [4, 4]),
            157..=184 => compressed(16, ASTC_BLOCKS[(raw - 157) as usize / 2]),
            _ => return None,
        })
    }

    pub(crate) fn known(format: Format) -> Result<Self> {
        Self::of(format).ok_or_else(
            || fault!(Unsupported, "the format {format:?} is not one that vk-base knows"; "use a format of Vulkan 1.0"),
        )
    }

    /// The bytes in one texel, or in one block of a compressed format.
    pub fn block_size(&self) -> u32 {
        self.block_size
    }

    /// The width and height of a block in texels: 1×1 unless compressed.
    pub fn block_extent(&self) -> [u32; 2] {
        self.block_extent
    }

    /// Whether texels are stored in compressed blocks.
    pub fn is_compressed(&self) -> bool {
        self.block_extent != [1, 1]
    }

    /// Whether the hardware converts between sRGB in memory and linear light in shaders.
    pub fn is_srgb(&self) -> bool {
        match self.format.as_raw() {
            raw @ 9..=57 => (raw - 9) % 7 == 6,
            raw @ (131..=138 | 145..=152 | 157..=184) => raw % 2 == 0,
            _ => false,
        }
    }

    /// Colour, or depth, stencil or both.
    pub fn aspects(&self) -> Aspect {
        match self.format {
            Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspect::DEPTH,
            Format::S8_UINT => Aspect::STENCIL,
            Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
                Aspect::DEPTH | Aspect::STENCIL
            }
            _ => Aspect::COLOR,
        }
    }

    pub(crate) fn is_color(&self) -> bool {
        self.aspects() == Aspect::COLOR
    }

    /// The bytes that one block of one aspect takes in a buffer.
    pub(crate) fn copy_size(&self, aspect: Aspect) -> u32 {
        match aspect {
            Aspect::STENCIL => 1,
            Aspect::DEPTH if self.block_size <= 3 => 2,
            Aspect::DEPTH => 4,
            _ => self.block_size,
        }
    }

    pub(crate) fn attachment_feature(&self) -> vk::FormatFeatureFlags {
        use vk::FormatFeatureFlags as Can;
        if self.is_color() { Can::COLOR_ATTACHMENT } else { Can::DEPTH_STENCIL_ATTACHMENT }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Works each answer out from the format's name, which the table does not use.
    #[test]
    fn the_table_agrees_with_the_names() {
        for format in (1..=184).map(Format::from_raw) {
            let (name, info) = (format!("{format:?}"), FormatInfo::of(format).unwrap());
            assert_eq!(info.is_srgb(), name.contains("SRGB"), "{name}");
            assert_eq!(info.is_compressed(), name.ends_with("BLOCK"), "{name}");
            if name.starts_with("ASTC") {
                assert!(name.contains(&format!("_{}X{}_", info.block_extent[0], info.block_extent[1])), "{name}");
            } else if info.is_compressed() {
                let small = ["BC1_", "BC4_", "ETC2_R8G8B8_", "ETC2_R8G8B8A1_", "EAC_R11_"];
                assert_eq!(info.block_size, if small.iter().any(|start| name.starts_with(start)) { 8 } else { 16 });
            } else {
                let components = name.split("_PACK").next().unwrap();
                let bits: u32 =
                    components.split(char::is_alphabetic).filter_map(|n| n.trim_matches('_').parse::<u32>().ok()).sum();
                assert_eq!(info.block_size * 8, bits, "{name}");
                assert_eq!(info.numeric == Numeric::Int, name.contains("SINT"), "{name}");
                assert_eq!(info.numeric == Numeric::Uint, name.contains("UINT") && !name.starts_with('D'), "{name}");
            }
        }
        assert_eq!(FormatInfo::of(Format::UNDEFINED), None);
    }
}
