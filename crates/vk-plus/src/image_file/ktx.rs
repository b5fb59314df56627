//! KTX2 files, plain or supercompressed with Zstandard or zlib.

use std::io::{Read, Seek};

use ktx2::dfd::DataFormatFlags;
use ktx2::{ColorModel, Header, KeyValueDataIterator, LevelIndex, SupercompressionScheme as Scheme};
use ruzstd::decoding::{DEFAULT_MAX_WINDOW_SIZE, FrameDecoder};
use vk_base::vk;

use super::Loader;
use super::error::{ErrorKind, undecodable, unsupported};
use super::texture_file::{Layout, TextureFile, parse_swizzle, read_part, seek_part};

/// Only so much of the descriptor and of the metadata is looked at.
const MAX_METADATA: u32 = 1 << 20;

/// The window that Zstandard asks every decoder to allow.
const MIN_WINDOW: u64 = 8 << 20;

fn read_metadata(file: &mut (impl Read + Seek), offset: u32, length: u32) -> Result<Vec<u8>, ErrorKind> {
    seek_part(file, offset.into(), length.into())?;
    read_part(file, offset.into(), length.min(MAX_METADATA).into())
}

/// The colour model and the flags in a data format descriptor. The crate's own parser overflows on a damaged one.
fn describe(descriptor: &[u8]) -> (Option<ColorModel>, DataFormatFlags) {
    let [model, flags] = [12, 15].map(|offset| descriptor.get(offset).copied().unwrap_or(0));
    (ColorModel::new(model), DataFormatFlags::from_bits_truncate(flags))
}

fn format_of(header: &Header, model: Option<ColorModel>) -> Result<vk::Format, ErrorKind> {
    match (header.supercompression_scheme, header.format, model) {
        (Some(Scheme::BasisLZ), ..) | (_, None, Some(ColorModel::ETC1S)) => {
            Err(ErrorKind::NeedsTranscoding { found: "ETC1S (BasisLZ)" })
        }
        (_, None, Some(ColorModel::UASTC)) => Err(ErrorKind::NeedsTranscoding { found: "UASTC" }),
        (None | Some(Scheme::Zstandard | Scheme::ZLIB), Some(format), _) => {
            Ok(vk::Format::from_raw(format.value() as i32))
        }
        (None | Some(Scheme::Zstandard | Scheme::ZLIB), None, _) => Err(unsupported(format_args!(
            "no Vulkan format, but the colour model {}",
            model.map_or(0, |it| it.value())
        ))),
        (Some(scheme), ..) => Err(unsupported(format_args!("the supercompression scheme {}", scheme.value()))),
    }
}

fn inflate(scheme: Scheme, stored: &[u8], size: u64, loader: &Loader) -> Result<Vec<u8>, String> {
    let mut level = Vec::new();
    if scheme == Scheme::ZLIB {
        flate2::bufread::ZlibDecoder::new(stored)
            .take(size + 1)
            .read_to_end(&mut level)
            .map_err(|it| it.to_string())?;
    } else {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(size.max(DEFAULT_MAX_WINDOW_SIZE).min(loader.byte_limit().max(MIN_WINDOW)));
        level.reserve_exact(size as usize);
        decoder.decode_all_to_vec(stored, &mut level).map_err(|cause| cause.to_string())?;
        if decoder.get_checksum_from_data().is_some_and(|sum| Some(sum) != decoder.get_calculated_checksum()) {
            return Err("its checksum is wrong".into());
        }
    }
    if level.len() as u64 == size { Ok(level) } else { Err(format!("it does not hold {size} bytes")) }
}

pub(super) fn read(mut file: impl Read + Seek, loader: &Loader) -> Result<TextureFile, ErrorKind> {
    let start = read_part(&mut file, 0, Header::LENGTH as u64)?;
    let header = Header::from_bytes(&start.as_chunks().0[0])
        .map_err(|cause| undecodable(format_args!("the KTX2 header has {cause}")))?;
    let Header { pixel_width: width, pixel_height: height, pixel_depth: depth, face_count: faces, index, .. } = header;
    let (model, flags) = describe(&read_metadata(&mut file, index.dfd_byte_offset, index.dfd_byte_length)?);
    if faces != 1 && faces != 6 {
        return Err(undecodable(format_args!("it has {faces} faces, and a cube map has 6")));
    }
    let layout = Layout {
        format: format_of(&header, model)?,
        extent: [width, height.max(1), depth.max(1)],
        dimensions: if depth > 0 { 3 } else { 1 + u32::from(height > 0) },
        array: Some(header.layer_count).filter(|&count| count > 0),
        is_cube: faces == 6,
        levels: header.level_count.max(1),
    };
    let (mut texture, sizes) = layout.check(loader)?;
    texture.wants_mipmaps = header.level_count == 0;
    texture.is_premultiplied = flags.contains(DataFormatFlags::ALPHA_PREMULTIPLIED);
    let metadata = read_metadata(&mut file, index.kvd_byte_offset, index.kvd_byte_length)?;
    if let Some((_, text)) = KeyValueDataIterator::new(&metadata).find(|(key, _)| *key == "KTXswizzle") {
        texture.swizzle = parse_swizzle(text).ok_or_else(|| undecodable("its KTXswizzle is not four of rgba01"))?;
    }

    let places = read_part(&mut file, Header::LENGTH as u64, (LevelIndex::LENGTH * sizes.len()) as u64)?;
    for (level, (place, size)) in places.as_chunks().0.iter().map(LevelIndex::from_bytes).zip(sizes).enumerate() {
        let LevelIndex { byte_offset: offset, byte_length: length, uncompressed_byte_length: inflated } = place;
        let scheme = header.supercompression_scheme;
        let claimed = if scheme.is_some() { inflated } else { length };
        if claimed != size {
            return Err(undecodable(format_args!("level {level} has {claimed} bytes, and its size takes {size}")));
        }
        // No compressor makes its input nearly this much longer.
        if length > size.saturating_mul(2).saturating_add(1024) {
            return Err(undecodable(format_args!("level {level} claims {length} bytes that inflate to {size}")));
        }
        let stored = read_part(&mut file, offset, length)?;
        texture.levels.push(match scheme {
            None => stored,
            Some(scheme) => inflate(scheme, &stored, size, loader)
                .map_err(|cause| undecodable(format_args!("level {level} is damaged: {cause}")))?,
        });
    }
    Ok(texture)
}
