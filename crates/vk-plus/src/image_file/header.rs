//! What a file's structure says before any pixel is decoded.

use super::error::ErrorKind;

/// Enough of a file for [`recognise`] and [`png_size`].
pub(super) const LENGTH: u64 = 32;

#[derive(Clone, Copy)]
pub(super) enum FileFormat {
    Png,
    Jpeg,
    Hdr,
}

const SIGNATURES: [(&[u8], FileFormat); 4] = [
    (b"\x89PNG\r\n\x1a\n", FileFormat::Png),
    (b"\xff\xd8\xff", FileFormat::Jpeg),
    (b"#?RADIANCE", FileFormat::Hdr),
    (b"#?RGBE", FileFormat::Hdr),
];

pub(super) fn recognise(start: &[u8]) -> Result<FileFormat, ErrorKind> {
    for (signature, format) in SIGNATURES {
        if start.starts_with(signature) {
            return Ok(format);
        } else if signature.starts_with(start) {
            return Err(ErrorKind::Truncated);
        }
    }
    let found = match image::guess_format(start) {
        Ok(format) => format!("{format:?}").to_uppercase(),
        Err(_) if start.starts_with(b"version https://git-lfs") => "a Git LFS pointer; run `git lfs pull`".into(),
        Err(_) => format!("data that begins \"{}\"", start[..start.len().min(16)].escape_ascii()),
    };
    Err(ErrorKind::UnknownFormat { found })
}

pub(super) fn png_size(start: &[u8]) -> Option<[u32; 2]> {
    match start.get(12..24)?.as_chunks().0 {
        [[b'I', b'H', b'D', b'R'], width, height] => Some([*width, *height].map(u32::from_be_bytes)),
        _ => None,
    }
}

/// Whether a JPEG reaches its end-of-image marker. The decoder does not check: it makes up the rest
/// of a truncated picture.
pub(super) fn jpeg_is_complete(mut rest: &[u8]) -> bool {
    while let Some(at) = rest.iter().position(|&byte| byte == 0xff) {
        rest = &rest[at + 1..];
        match *rest {
            [0xd9, ..] => return true,
            // A stuffed byte, padding, or a marker that has no segment.
            [0x00 | 0x01 | 0xd0..=0xd8 | 0xff, ..] => {}
            // A segment is skipped whole, since it may hold a thumbnail with its own end marker.
            [_, high, low, ..] => {
                rest = rest.get(1 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
            }
            _ => return false,
        }
    }
    false
}
