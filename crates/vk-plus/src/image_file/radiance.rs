//! The header of a Radiance file. The decoder takes only LF line ends and one order of pixels.

use std::io::{BufRead, Read};

use image::DynamicImage;
use image::codecs::hdr::HdrDecoder;
use image::metadata::Orientation;

use super::error::{ErrorKind, classify, undecodable};

pub(super) struct Header {
    /// The length of a scanline, and their number.
    pub extent: [u32; 2],
    pub orientation: Orientation,
    has_crlf: bool,
}

/// The next line, without its LF.
fn read_line(file: &mut impl BufRead) -> Result<Vec<u8>, ErrorKind> {
    let mut line = Vec::new();
    file.read_until(b'\n', &mut line).map_err(ErrorKind::Io)?;
    line.pop_if(|last| *last == b'\n').ok_or(ErrorKind::Truncated)?;
    Ok(line)
}

/// Parses a line such as `-Y 480 +X 640`, which names the slow axis first. Y points up.
fn parse_size(line: &str) -> Option<([u32; 2], Orientation)> {
    let [slow, scanlines, fast, length, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let orientation = match [slow, fast] {
        ["-Y", "+X"] => Orientation::NoTransforms,
        ["-Y", "-X"] => Orientation::FlipHorizontal,
        ["+Y", "+X"] => Orientation::FlipVertical,
        ["+Y", "-X"] => Orientation::Rotate180,
        ["+X", "-Y"] => Orientation::Rotate90FlipH,
        ["-X", "-Y"] => Orientation::Rotate90,
        ["+X", "+Y"] => Orientation::Rotate270,
        ["-X", "+Y"] => Orientation::Rotate270FlipH,
        _ => return None,
    };
    Some(([length.parse().ok()?, scanlines.parse().ok()?], orientation))
}

/// Whether a CR stands before every LF, as chance is unlikely to have it. One line end may follow the pixels.
fn seems_converted(pixels: &[u8]) -> bool {
    let pixels = pixels.strip_suffix(b"\r\n").unwrap_or(pixels);
    let line_ends = pixels.iter().filter(|&&byte| byte == b'\n').count();
    line_ends > 0 && pixels.windows(2).filter(|pair| pair == b"\r\n").count() == line_ends
}

impl Header {
    /// Reads up to the first pixel.
    pub fn read(file: &mut impl BufRead) -> Result<Self, ErrorKind> {
        loop {
            let line = read_line(file)?;
            if matches!(line[..], [] | [b'\r']) {
                break;
            }
            if let Some(format) = line.trim_ascii().strip_prefix(b"FORMAT=").map(<[u8]>::trim_ascii)
                && format != b"32-bit_rle_rgbe"
            {
                let format = format[..format.len().min(32)].escape_ascii();
                return Err(undecodable(format_args!("it is Radiance HDR as \"{format}\", and only RGBE is read")));
            }
        }
        let line = read_line(file)?;
        let (extent, orientation) = parse_size(&String::from_utf8_lossy(&line))
            .ok_or_else(|| undecodable("the Radiance header is not followed by a size, such as `-Y 480 +X 640`"))?;
        Ok(Self { extent, orientation, has_crlf: line.ends_with(b"\r") })
    }

    /// Decodes what follows the header, in the order that it is stored.
    pub fn decode(&self, mut file: impl Read) -> Result<DynamicImage, ErrorKind> {
        if !self.has_crlf {
            return self.decode_scanlines(file);
        }
        let mut pixels = Vec::new();
        file.read_to_end(&mut pixels).map_err(ErrorKind::Io)?;
        let mut rest = &pixels[..];
        let image = self.decode_scanlines(&mut rest);
        if (image.is_err() || !rest.is_empty()) && seems_converted(&pixels) {
            return Err(undecodable("line ends were converted to CRLF in its pixels too; copy it again as binary"));
        }
        image
    }

    fn decode_scanlines(&self, pixels: impl Read) -> Result<DynamicImage, ErrorKind> {
        let header = format!("#?RADIANCE\n\n-Y {} +X {}\n", self.extent[1], self.extent[0]);
        HdrDecoder::new_nonstrict(header.as_bytes().chain(pixels))
            .and_then(DynamicImage::from_decoder)
            .map_err(classify)
    }
}
