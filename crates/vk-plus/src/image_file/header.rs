//! What a file's structure says before any pixel is decoded.

use super::error::ErrorKind;

/// Enough of a file for [`recognise`] and [`png_size`].
pub(super) const LENGTH: u64 = 32;

#[derive(Clone, Copy)]
pub(super) enum FileFormat {
    Png,
    Jpeg,
    Hdr,
    #[cfg(feature = "bmp")]
    Bmp,
    #[cfg(feature = "dds")]
    Dds,
    #[cfg(feature = "exr")]
    Exr,
    #[cfg(feature = "ktx2")]
    Ktx2,
    #[cfg(feature = "tga")]
    Tga,
    #[cfg(feature = "webp")]
    WebP,
}

const SIGNATURES: &[(&[u8], FileFormat)] = &[
    (b"\x89PNG\r\n\x1a\n", FileFormat::Png),
    (b"\xff\xd8\xff", FileFormat::Jpeg),
    // The name of the program that wrote it follows.
    (b"#?", FileFormat::Hdr),
    #[cfg(feature = "bmp")]
    (b"BM", FileFormat::Bmp),
    #[cfg(feature = "dds")]
    (b"DDS ", FileFormat::Dds),
    #[cfg(feature = "exr")]
    (b"v/1\x01", FileFormat::Exr),
    #[cfg(feature = "ktx2")]
    (&ktx2::MAGIC, FileFormat::Ktx2),
];

/// Files that are mistaken for textures and that `image` does not know, each with the offset of its signature.
const OTHER_SIGNATURES: [(usize, &[u8], &str); 22] = [
    (0, b"\xabKTX 20\xbb\n", "KTX2 whose line ends were converted; copy it again as binary"),
    (0, b"\xabKTX 20\xbb\r\r", "KTX2 whose line ends were converted; copy it again as binary"),
    (0, b"\xabKTX 20\xbb", "KTX2"),
    (0, b"\xabKTX 11\xbb", "KTX"),
    (0, b"\x13\xab\xa1\x5c", "ASTC"),
    (0, b"sB\x13\0", "Basis Universal"),
    (0, b"PVR\x03", "PVR"),
    (0, b"8BPS", "PSD"),
    (0, b"gimp xcf", "XCF"),
    (0, b"\xff\x0a", "JPEG XL"),
    (4, b"JXL \r\n", "JPEG XL"),
    (0, b"\xff\x4f\xff\x51", "JPEG 2000"),
    (4, b"jP  \r\n", "JPEG 2000"),
    (4, b"ftyphei", "HEIC"),
    (4, b"ftypmif1", "HEIF"),
    (0, b"<svg", "SVG"),
    (0, b"<?xml", "XML, such as SVG"),
    (0, b"%PDF", "PDF"),
    (0, b"PK\x03\x04", "a ZIP archive"),
    (0, b"\x1f\x8b", "a gzip archive"),
    (0, b"\x89PNG", "a PNG whose line ends were converted; copy it again as binary"),
    (0, b"version https://git-lfs", "a Git LFS pointer; run `git lfs pull`"),
];

/// TGA has no signature, but few other files have a colour map flag, an image type and a depth in these places.
fn is_tga(start: &[u8]) -> bool {
    matches!(start, [_, 0 | 1, 1..=3 | 9..=11, _, _, _, _, 0 | 15 | 16 | 24 | 32, ..])
        && matches!(start.get(16), Some(8 | 15 | 16 | 24 | 32))
}

pub(super) fn describe(start: &[u8]) -> String {
    let has = |offset, signature| start.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(signature));
    if let Some((.., name)) = OTHER_SIGNATURES.into_iter().find(|&(offset, signature, _)| has(offset, signature)) {
        return name.into();
    }
    match image::guess_format(start) {
        Ok(format) => format!("{format:?}").to_uppercase(),
        Err(_) if is_tga(start) => "TGA".into(),
        Err(_) => format!("data that begins \"{}\"", start[..start.len().min(16)].escape_ascii()),
    }
}

pub(super) fn recognise(start: &[u8]) -> Result<FileFormat, ErrorKind> {
    for (signature, format) in SIGNATURES.iter().copied() {
        if start.starts_with(signature) {
            return Ok(format);
        } else if signature.starts_with(start) {
            return Err(ErrorKind::Truncated);
        }
    }
    let found = describe(start);
    // These two have no signature at their start.
    match found.as_str() {
        #[cfg(feature = "tga")]
        "TGA" => Ok(FileFormat::Tga),
        #[cfg(feature = "webp")]
        "WEBP" => Ok(FileFormat::WebP),
        _ => Err(ErrorKind::UnknownFormat { found }),
    }
}

pub(super) fn png_size(start: &[u8]) -> Option<[u32; 2]> {
    match start.get(12..24)?.as_chunks().0 {
        [[b'I', b'H', b'D', b'R'], width, height] => Some([*width, *height].map(u32::from_be_bytes)),
        _ => None,
    }
}
