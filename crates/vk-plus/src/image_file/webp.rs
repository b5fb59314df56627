//! The chunks of a WebP file. The decoder trusts their lengths, and makes up the rest of a truncated picture.

use super::Loader;
use super::error::{ErrorKind, undecodable};
use super::pixels::PixelFormat;

/// The name and the contents of the first chunk, and what follows it.
type Split<'a> = (&'a [u8; 4], &'a [u8], &'a [u8]);

fn split_chunk(bytes: &[u8]) -> Option<Split<'_>> {
    let (name, rest) = bytes.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (contents, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    Some((name, contents, rest.get(contents.len() % 2..).unwrap_or_default()))
}

fn check_chunks(mut bytes: &[u8], is_in_frame: bool, loader: &Loader) -> Result<(), ErrorKind> {
    while bytes.len() >= 8 {
        let (name, contents, rest) = split_chunk(bytes).ok_or_else(|| undecodable("a WebP chunk is too long"))?;
        match (name, contents) {
            // A lossy frame is decoded at its own size, before that is compared with the canvas.
            (b"VP8 ", &[_, _, _, _, _, _, a, b, c, d, ..]) => {
                let extent = [[a, b], [c, d]].map(|side| u32::from(u16::from_le_bytes(side) & 0x3fff));
                loader.check(extent, PixelFormat::Rgba8)?;
            }
            (b"ANMF", _) if !is_in_frame => check_chunks(contents.get(16..).unwrap_or_default(), true, loader)?,
            _ => {}
        }
        bytes = rest;
    }
    Ok(())
}

/// The file without whatever follows it, once all of its chunks are known to be there.
pub(super) fn checked<'a>(file: &'a [u8], loader: &Loader) -> Result<&'a [u8], ErrorKind> {
    let (_, contents, _) = split_chunk(file).ok_or(ErrorKind::Truncated)?;
    check_chunks(contents.get(4..).unwrap_or_default(), false, loader)?;
    Ok(&file[..8 + contents.len()])
}
