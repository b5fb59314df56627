//! From a file's bytes to text.

use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::ErrorKind;

const SPIRV_MAGIC: [u8; 4] = 0x0723_0203_u32.to_le_bytes();

pub(crate) fn decode(bytes: &[u8]) -> Result<String, ErrorKind> {
    if bytes.starts_with(&SPIRV_MAGIC) {
        return Err(ErrorKind::NotText { found: "compiled SPIR-V" });
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        // GLSL begins with an ASCII character, whose zero byte shows UTF-16 and its order.
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let body = &bytes[mark_length..];
    // GBK is decoded, not skipped: a character's second byte can be a backslash, which would join
    // the next line to a `//` comment.
    let encoding = if encoding == UTF_8 && str::from_utf8(body).is_err() { GBK } else { encoding };
    let (text, _) = encoding.decode_without_bom_handling(body);
    if (encoding == UTF_16LE || encoding == UTF_16BE) && body.len() % 2 == 1 && !text.contains('\0') {
        return Err(ErrorKind::Truncated);
    }
    Ok(text.into_owned())
}

/// Makes every line end in LF, and refuses what is not text.
pub(crate) fn normalise(text: &str) -> Result<String, ErrorKind> {
    // C strings end in NUL, and DOS files in Ctrl-Z.
    let body = text.trim_end_matches(['\0', '\x1a']);
    if body.contains('\0') {
        return Err(ErrorKind::NotText { found: "binary data" });
    }
    // CR CR LF is CRLF written once more in text mode.
    let mut lines = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    if !lines.ends_with('\n') {
        lines.push('\n');
    }
    Ok(lines)
}
