//! DDS files, with the header of Direct3D 9 or of Direct3D 10.

use std::io::{Read, Seek};

use ddsfile::{
    AlphaMode, Caps2, D3D10ResourceDimension as Dimension, DxgiFormat, FourCC, Header, Header10, MiscFlag, PixelFormat,
    PixelFormatFlags as Holds,
};
use vk_base::vk::Format;

use super::Loader;
use super::error::{ErrorKind, classify_io, undecodable, unsupported};
use super::texture_file::{Layout, TextureFile, parse_swizzle, read_part, seek_part};

const HEADER_LENGTH: u64 = 128;
const HEADER10_LENGTH: u64 = 20;

/// The flag `DDPF_BUMPDUDV`, which the parser does not know.
const IS_SIGNED: u32 = 0x8_0000;

/// A format, and the swizzle that makes up for what Vulkan's lacks.
type Texels = (Format, &'static [u8; 4]);

/// A typeless format is taken for sRGB where it could be.
fn dxgi_format(format: DxgiFormat) -> Option<Texels> {
    use DxgiFormat as Dx;
    let plain = match format {
        Dx::R32G32B32A32_Float => Format::R32G32B32A32_SFLOAT,
        Dx::R32G32B32A32_UInt => Format::R32G32B32A32_UINT,
        Dx::R32G32B32A32_SInt => Format::R32G32B32A32_SINT,
        Dx::R32G32B32_Float => Format::R32G32B32_SFLOAT,
        Dx::R32G32B32_UInt => Format::R32G32B32_UINT,
        Dx::R32G32B32_SInt => Format::R32G32B32_SINT,
        Dx::R32G32_Float => Format::R32G32_SFLOAT,
        Dx::R32G32_UInt => Format::R32G32_UINT,
        Dx::R32G32_SInt => Format::R32G32_SINT,
        Dx::R32_Float => Format::R32_SFLOAT,
        Dx::R32_UInt => Format::R32_UINT,
        Dx::R32_SInt => Format::R32_SINT,
        Dx::R16G16B16A16_Float => Format::R16G16B16A16_SFLOAT,
        Dx::R16G16B16A16_UNorm => Format::R16G16B16A16_UNORM,
        Dx::R16G16B16A16_SNorm => Format::R16G16B16A16_SNORM,
        Dx::R16G16B16A16_UInt => Format::R16G16B16A16_UINT,
        Dx::R16G16B16A16_SInt => Format::R16G16B16A16_SINT,
        Dx::R16G16_Float => Format::R16G16_SFLOAT,
        Dx::R16G16_UNorm => Format::R16G16_UNORM,
        Dx::R16G16_SNorm => Format::R16G16_SNORM,
        Dx::R16G16_UInt => Format::R16G16_UINT,
        Dx::R16G16_SInt => Format::R16G16_SINT,
        Dx::R16_Float => Format::R16_SFLOAT,
        Dx::R16_UNorm => Format::R16_UNORM,
        Dx::R16_SNorm => Format::R16_SNORM,
        Dx::R16_UInt => Format::R16_UINT,
        Dx::R16_SInt => Format::R16_SINT,
        Dx::R8G8B8A8_UNorm_sRGB | Dx::R8G8B8A8_Typeless => Format::R8G8B8A8_SRGB,
        Dx::R8G8B8A8_UNorm => Format::R8G8B8A8_UNORM,
        Dx::R8G8B8A8_SNorm => Format::R8G8B8A8_SNORM,
        Dx::R8G8B8A8_UInt => Format::R8G8B8A8_UINT,
        Dx::R8G8B8A8_SInt => Format::R8G8B8A8_SINT,
        Dx::R8G8_UNorm => Format::R8G8_UNORM,
        Dx::R8G8_SNorm => Format::R8G8_SNORM,
        Dx::R8G8_UInt => Format::R8G8_UINT,
        Dx::R8G8_SInt => Format::R8G8_SINT,
        Dx::R8_UNorm => Format::R8_UNORM,
        Dx::R8_SNorm => Format::R8_SNORM,
        Dx::R8_UInt => Format::R8_UINT,
        Dx::R8_SInt => Format::R8_SINT,
        Dx::B8G8R8A8_UNorm_sRGB | Dx::B8G8R8A8_Typeless => Format::B8G8R8A8_SRGB,
        Dx::B8G8R8A8_UNorm => Format::B8G8R8A8_UNORM,
        // DXGI names the parts of a packed texel from its lowest bit, and Vulkan from its highest.
        Dx::R10G10B10A2_UNorm => Format::A2B10G10R10_UNORM_PACK32,
        Dx::R10G10B10A2_UInt => Format::A2B10G10R10_UINT_PACK32,
        Dx::R11G11B10_Float => Format::B10G11R11_UFLOAT_PACK32,
        Dx::R9G9B9E5_SharedExp => Format::E5B9G9R9_UFLOAT_PACK32,
        Dx::B5G6R5_UNorm => Format::R5G6B5_UNORM_PACK16,
        Dx::B5G5R5A1_UNorm => Format::A1R5G5B5_UNORM_PACK16,
        Dx::BC1_UNorm_sRGB | Dx::BC1_Typeless => Format::BC1_RGBA_SRGB_BLOCK,
        Dx::BC1_UNorm => Format::BC1_RGBA_UNORM_BLOCK,
        Dx::BC2_UNorm_sRGB | Dx::BC2_Typeless => Format::BC2_SRGB_BLOCK,
        Dx::BC2_UNorm => Format::BC2_UNORM_BLOCK,
        Dx::BC3_UNorm_sRGB | Dx::BC3_Typeless => Format::BC3_SRGB_BLOCK,
        Dx::BC3_UNorm => Format::BC3_UNORM_BLOCK,
        Dx::BC4_UNorm | Dx::BC4_Typeless => Format::BC4_UNORM_BLOCK,
        Dx::BC4_SNorm => Format::BC4_SNORM_BLOCK,
        Dx::BC5_UNorm | Dx::BC5_Typeless => Format::BC5_UNORM_BLOCK,
        Dx::BC5_SNorm => Format::BC5_SNORM_BLOCK,
        Dx::BC6H_UF16 | Dx::BC6H_Typeless => Format::BC6H_UFLOAT_BLOCK,
        Dx::BC6H_SF16 => Format::BC6H_SFLOAT_BLOCK,
        Dx::BC7_UNorm_sRGB | Dx::BC7_Typeless => Format::BC7_SRGB_BLOCK,
        Dx::BC7_UNorm => Format::BC7_UNORM_BLOCK,
        Dx::B8G8R8X8_UNorm_sRGB | Dx::B8G8R8X8_Typeless => return Some((Format::B8G8R8A8_SRGB, b"rgb1")),
        Dx::B8G8R8X8_UNorm => return Some((Format::B8G8R8A8_UNORM, b"rgb1")),
        Dx::B4G4R4A4_UNorm => return Some((Format::B4G4R4A4_UNORM_PACK16, b"grab")),
        Dx::A8_UNorm => return Some((Format::R8_UNORM, b"000r")),
        // Each block size of ASTC has four numbers here, of which the second is UNORM, and two in Vulkan.
        _ if (Dx::ASTC_4x4_Typeless as u32..=Dx::ASTC_12x12_UNorm_sRGB as u32).contains(&(format as u32)) => {
            let index = format as i32 - Dx::ASTC_4x4_Typeless as i32;
            Format::from_raw(Format::ASTC_4X4_UNORM_BLOCK.as_raw() + index / 4 * 2 + i32::from(index % 4 != 1))
        }
        _ => return None,
    };
    Some((plain, b"rgba"))
}

fn four_cc_format(code: u32) -> Option<Format> {
    Some(match code {
        FourCC::DXT1 => Format::BC1_RGBA_SRGB_BLOCK,
        FourCC::DXT2 | FourCC::DXT3 => Format::BC2_SRGB_BLOCK,
        FourCC::DXT4 | FourCC::DXT5 => Format::BC3_SRGB_BLOCK,
        FourCC::ATI1 | FourCC::BC4_UNORM => Format::BC4_UNORM_BLOCK,
        FourCC::BC4_SNORM => Format::BC4_SNORM_BLOCK,
        _ if code == FourCC::ATI2 || code.to_le_bytes() == *b"BC5U" => Format::BC5_UNORM_BLOCK,
        FourCC::BC5_SNORM => Format::BC5_SNORM_BLOCK,
        FourCC::R16G16B16A16_UNORM => Format::R16G16B16A16_UNORM,
        FourCC::R16G16B16A16_SNORM => Format::R16G16B16A16_SNORM,
        FourCC::R16_FLOAT => Format::R16_SFLOAT,
        FourCC::R16G16_FLOAT => Format::R16G16_SFLOAT,
        FourCC::R16G16B16A16_FLOAT => Format::R16G16B16A16_SFLOAT,
        FourCC::R32_FLOAT => Format::R32_SFLOAT,
        FourCC::R32G32_FLOAT => Format::R32G32_SFLOAT,
        FourCC::R32G32B32A32_FLOAT => Format::R32G32B32A32_SFLOAT,
        _ => return None,
    })
}

/// The formats of normal maps, from the header's bit count and four masks.
fn signed_format([bits, masks @ ..]: [u32; 5]) -> Result<Format, ErrorKind> {
    match (bits, masks) {
        (16, [0xff, 0xff00, 0, 0]) => Ok(Format::R8G8_SNORM),
        (32, [0xff, 0xff00, 0xff_0000, 0xff00_0000]) => Ok(Format::R8G8B8A8_SNORM),
        (32, [0xffff, 0xffff_0000, 0, 0]) => Ok(Format::R16G16_SNORM),
        _ => Err(unsupported(format_args!("signed DDS pixels of {bits} bits with the masks {masks:x?}"))),
    }
}

fn legacy_format(pixel: &PixelFormat) -> Result<Texels, ErrorKind> {
    if let Some(FourCC(code)) = pixel.fourcc {
        let refusal = || unsupported(format_args!("the DDS format \"{}\" ({code})", code.to_le_bytes().escape_ascii()));
        return Ok((four_cc_format(code).ok_or_else(refusal)?, b"rgba"));
    }
    let masks = [pixel.r_bit_mask, pixel.g_bit_mask, pixel.b_bit_mask, pixel.a_bit_mask].map(|mask| mask.unwrap_or(0));
    let (bits, is_grey) = (pixel.rgb_bit_count.unwrap_or(0), pixel.flags.contains(Holds::LUMINANCE));
    let opacity = if masks[3] == 0 { b"rgb1" } else { b"rgba" };
    Ok(match (bits, masks) {
        (32, [0xff, 0xff00, 0xff_0000, 0 | 0xff00_0000]) => (Format::R8G8B8A8_SRGB, opacity),
        (32, [0xff_0000, 0xff00, 0xff, 0 | 0xff00_0000]) => (Format::B8G8R8A8_SRGB, opacity),
        (32, [0xffff, 0xffff_0000, 0, 0]) => (Format::R16G16_UNORM, b"rgba"),
        (32, [0x3ff, 0xf_fc00, 0x3ff0_0000, 0 | 0xc000_0000]) => (Format::A2B10G10R10_UNORM_PACK32, opacity),
        (32, [0x3ff0_0000, 0xf_fc00, 0x3ff, 0 | 0xc000_0000]) => (Format::A2R10G10B10_UNORM_PACK32, opacity),
        (24, [0xff, 0xff00, 0xff_0000, 0]) => (Format::R8G8B8_SRGB, b"rgba"),
        (24, [0xff_0000, 0xff00, 0xff, 0]) => (Format::B8G8R8_SRGB, b"rgba"),
        (16, [0xf800, 0x7e0, 0x1f, 0]) => (Format::R5G6B5_UNORM_PACK16, b"rgba"),
        (16, [0x7c00, 0x3e0, 0x1f, 0 | 0x8000]) => (Format::A1R5G5B5_UNORM_PACK16, opacity),
        (16, [0xf00, 0xf0, 0xf, 0xf000]) => (Format::B4G4R4A4_UNORM_PACK16, b"grab"),
        (16, [0xf00, 0xf0, 0xf, 0]) => (Format::B4G4R4A4_UNORM_PACK16, b"gra1"),
        // The second mask is Pillow's.
        (16, [.., 0xff00 | 0xff00_0000]) if is_grey => (Format::R8G8_UNORM, b"rrrg"),
        (16, [.., 0]) if is_grey => (Format::R16_UNORM, b"rrr1"),
        (8, [.., 0]) if is_grey => (Format::R8_UNORM, b"rrr1"),
        // Some writers mark these as RGB.
        (32, [u32::MAX, 0, 0, 0]) => (Format::R32_SFLOAT, b"rgba"),
        (16, [0xff, 0, 0, 0xff00]) => (Format::R8G8_UNORM, b"rrrg"),
        (16, [0xff, 0xff00, 0, 0]) => (Format::R8G8_UNORM, b"rgba"),
        (16, [0xffff, 0, 0, 0]) => (Format::R16_UNORM, b"rgba"),
        (8, [0xff, 0, 0, 0]) => (Format::R8_UNORM, b"rgba"),
        (0, [0, 0, 0, 0xff]) => (Format::R8_UNORM, b"000r"),
        _ => return Err(unsupported(format_args!("DDS pixels of {bits} bits with the masks {masks:x?}"))),
    })
}

pub(super) fn read(mut file: impl Read + Seek, loader: &Loader) -> Result<TextureFile, ErrorKind> {
    let damaged = |cause| undecodable(format_args!("the DDS header is damaged ({cause})"));
    let start = read_part(&mut file, 0, HEADER_LENGTH)?;
    let header = Header::read(&start[4..]).map_err(damaged)?;
    let word = |index: usize| u32::from_le_bytes(start.as_chunks().0[index]);
    let code = header.spf.fourcc.as_ref().map(|code| code.0);
    let (mut header10, mut offset) = (None, HEADER_LENGTH);
    if code == Some(FourCC::DX10) {
        header10 = Some(Header10::read(&read_part(&mut file, offset, HEADER10_LENGTH)?[..]).map_err(damaged)?);
        offset += HEADER10_LENGTH;
    }

    let (format, swizzle) = match &header10 {
        Some(Header10 { dxgi_format: format, .. }) => {
            dxgi_format(*format).ok_or_else(|| unsupported(format_args!("the DXGI format {format:?}")))?
        }
        None if code.is_none() && word(20) & IS_SIGNED != 0 => {
            (signed_format([22, 23, 24, 25, 26].map(word))?, b"rgba")
        }
        None => legacy_format(&header.spf)?,
    };
    let is_cube = header.caps2.contains(Caps2::CUBEMAP);
    if is_cube && header10.is_none() && !header.caps2.contains(Caps2::CUBEMAP_ALLFACES) {
        return Err(unsupported("a cube map that lacks some of its faces"));
    }
    let dimensions = match header10.as_ref().map(|header| header.resource_dimension) {
        Some(Dimension::Texture1D) => 1,
        Some(Dimension::Texture3D) => 3,
        None if header.caps2.contains(Caps2::VOLUME) || header.depth.is_some_and(|depth| depth > 1) => 3,
        _ => 2,
    };
    // Some writers fill these in without their flags, and the parser then leaves them out.
    let [depth, levels] = [6, 7].map(word);
    let layout = Layout {
        format,
        extent: [header.width, header.height, if dimensions == 3 { depth } else { 1 }],
        dimensions,
        array: header10.as_ref().map(|header| header.array_size).filter(|&count| count > 1),
        is_cube: is_cube || header10.as_ref().is_some_and(|header| header.misc_flag.contains(MiscFlag::TEXTURECUBE)),
        levels: levels.max(1),
    };
    let (mut texture, sizes) = layout.check(loader)?;
    texture.swizzle = parse_swizzle(swizzle).unwrap_or_default();
    texture.is_premultiplied = matches!(code, Some(FourCC::DXT2 | FourCC::DXT4))
        || header10.is_some_and(|header| header.alpha_mode == AlphaMode::PreMultiplied);

    // The file has each layer's levels together, and an upload takes each level's layers together.
    seek_part(&mut file, offset, sizes.iter().sum())?;
    texture.levels = sizes.into_iter().map(|size| vec![0; size as usize]).collect();
    for layer in 0..texture.layers as usize {
        for level in &mut texture.levels {
            let length = level.len() / texture.layers as usize;
            file.read_exact(&mut level[layer * length..][..length]).map_err(classify_io)?;
        }
    }
    Ok(texture)
}
