//! What kind of JPEG a file is, and which decoder reads that kind rightly.

use std::io::Cursor;

use image::codecs::jpeg::JpegDecoder;
use image::metadata::Orientation;
use image::{DynamicImage, GrayImage, ImageDecoder, RgbImage};
use jpeg_decoder::PixelFormat;

use super::error::{ErrorKind, classify, undecodable};

const PROGRESSIVE_FRAME: u8 = 0xc2;
const END_OF_IMAGE: u8 = 0xd9;
const START_OF_SCAN: u8 = 0xda;

/// What the start-of-frame segment says.
pub(super) struct Frame {
    pub extent: [u32; 2],
    is_progressive: bool,
    components: Vec<Component>,
}

struct Component {
    id: u8,
    /// The horizontal factor in the high four bits, and the vertical one in the low four.
    sampling: u8,
    is_scanned: bool,
}

impl Frame {
    fn parse(marker: u8, segment: &[u8]) -> Result<Self, ErrorKind> {
        let &[bits, height_high, height_low, width_high, width_low, _, ref components @ ..] = segment else {
            return Err(undecodable("the JPEG's frame header is damaged"));
        };
        let side = |high, low| u32::from(u16::from_be_bytes([high, low]));
        let extent = [side(width_high, width_low), side(height_high, height_low)];
        let unsupported = match marker {
            0xc3 | 0xc7 | 0xcb | 0xcf => "a lossless JPEG".into(),
            0xc5 | 0xc6 | 0xcd | 0xce => "a hierarchical JPEG".into(),
            0xc9 | 0xca => "an arithmetic-coded JPEG".into(),
            0xf7 => "a JPEG-LS file".into(),
            _ if bits != 8 => format!("a {bits}-bit JPEG"),
            _ if extent[1] == 0 => "a JPEG that gives its height only after its pixels".into(),
            _ => {
                let component = |&[id, sampling, _]: &[u8; 3]| Component { id, sampling, is_scanned: false };
                let components = components.as_chunks().0.iter().map(component).collect();
                return Ok(Self { extent, is_progressive: marker == PROGRESSIVE_FRAME, components });
            }
        };
        Err(undecodable(format_args!("it is {unsupported}, and only baseline and progressive JPEG of 8 bits are read")))
    }
}

/// A file's segments, without their pixels.
pub(super) struct Outline {
    pub frame: Option<Frame>,
    scans: usize,
    /// Whether it reaches its end marker. The decoders do not check: they make up the rest of a truncated picture.
    is_complete: bool,
}

impl Outline {
    pub fn of(mut rest: &[u8]) -> Result<Self, ErrorKind> {
        let mut outline = Self { frame: None, scans: 0, is_complete: false };
        while let Some(at) = rest.iter().position(|&byte| byte == 0xff) {
            rest = &rest[at + 1..];
            match *rest {
                [END_OF_IMAGE, ..] => return Ok(Self { is_complete: true, ..outline }),
                // A stuffed byte, padding, or a marker that has no segment.
                [0x00 | 0x01 | 0xd0..=0xd8 | 0xff, ..] => {}
                // A segment is skipped whole, since it may hold a thumbnail with its own markers.
                [marker, high, low, ..] => {
                    let length = usize::from(u16::from_be_bytes([high, low]));
                    let Some((segment, after)) = rest.split_at_checked(1 + length) else { break };
                    outline.learn(marker, segment.get(3..).unwrap_or_default())?;
                    rest = after;
                }
                _ => break,
            }
        }
        Ok(outline)
    }

    fn learn(&mut self, marker: u8, segment: &[u8]) -> Result<(), ErrorKind> {
        match (marker, &mut self.frame, segment) {
            (0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf | 0xf7, None, _) => {
                self.frame = Some(Frame::parse(marker, segment)?);
            }
            (START_OF_SCAN, Some(frame), [count, selectors @ ..]) => {
                self.scans += 1;
                let ids = || selectors.iter().step_by(2).take(usize::from(*count));
                for component in &mut frame.components {
                    component.is_scanned |= ids().any(|&id| id == component.id);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Decodes the file that this outlines. The picture has the frame's size.
    pub fn decode(&self, file: &[u8]) -> Result<(DynamicImage, Orientation), ErrorKind> {
        if !self.is_complete {
            return Err(ErrorKind::Truncated);
        }
        let frame = self.frame.as_ref().ok_or_else(|| undecodable("the JPEG has no frame header"))?;
        if self.is_usual(frame) { decode_usual(file, frame) } else { decode_unusual(file, frame) }
    }

    /// Whether it is as cameras and editors write it. The decoder of `image` is the faster one, but gives wrong
    /// pixels with no error for a baseline file of several scans, and for rare ways to subsample.
    fn is_usual(&self, frame: &Frame) -> bool {
        let has_usual_sampling = frame.components.split_first().is_some_and(|(first, others)| {
            matches!(first.sampling, 0x11 | 0x21 | 0x12 | 0x22) && others.iter().all(|other| other.sampling == 0x11)
        });
        let is_whole = frame.components.iter().all(|component| component.is_scanned);
        has_usual_sampling && is_whole && (frame.is_progressive || self.scans == 1)
    }
}

fn size_disputed() -> ErrorKind {
    undecodable("the JPEG's headers disagree on its size")
}

fn decode_usual(file: &[u8], frame: &Frame) -> Result<(DynamicImage, Orientation), ErrorKind> {
    let mut decoder = JpegDecoder::new(Cursor::new(file)).map_err(classify)?;
    if <[u32; 2]>::from(decoder.dimensions()) != frame.extent {
        return Err(size_disputed());
    }
    let orientation = decoder.orientation().map_err(classify)?;
    Ok((DynamicImage::from_decoder(decoder).map_err(classify)?, orientation))
}

fn decode_unusual(file: &[u8], frame: &Frame) -> Result<(DynamicImage, Orientation), ErrorKind> {
    let [width, height] = frame.extent;
    let mut decoder = jpeg_decoder::Decoder::new(file);
    decoder.read_info().map_err(undecodable)?;
    if decoder.info().map(|info| [info.width, info.height].map(u32::from)) != Some(frame.extent) {
        return Err(size_disputed());
    }
    decoder.set_max_decoding_buffer_size(width as usize * height as usize * frame.components.len());
    let values = decoder.decode().map_err(undecodable)?;
    let image = match decoder.info().map(|info| info.pixel_format) {
        Some(PixelFormat::L8) => GrayImage::from_raw(width, height, values).map(DynamicImage::from),
        Some(PixelFormat::RGB24) => RgbImage::from_raw(width, height, values).map(DynamicImage::from),
        Some(PixelFormat::CMYK32) => {
            let light = |ink: u8, black: u8| ((u32::from(255 - ink) * u32::from(255 - black) + 127) / 255) as u8;
            let rgb = |&[cyan, magenta, yellow, black]: &[u8; 4]| [cyan, magenta, yellow].map(|ink| light(ink, black));
            RgbImage::from_raw(width, height, values.as_chunks().0.iter().flat_map(rgb).collect())
                .map(DynamicImage::from)
        }
        _ => None,
    };
    let orientation = decoder.exif_data().and_then(Orientation::from_exif_chunk);
    Ok((image.ok_or_else(size_disputed)?, orientation.unwrap_or(Orientation::NoTransforms)))
}
