//! OpenEXR files: the colour or the luminance of the first flat part, within its display window.

use std::io::{BufRead, Seek};

use exr::meta::header::Header;
use exr::prelude::{Error, ReadChannels, ReadLayers, ReadSpecificChannel, Vec2};

use super::Loader;
use super::error::{ErrorKind, undecodable, unsupported};
use super::pixels::{PixelFormat, Pixels, Values};

/// A block has every channel, and a tile may overhang, so one may be this large whatever the limit.
const SMALL_BLOCK: u64 = 8 << 20;

fn classify(error: Error) -> ErrorKind {
    match error {
        Error::Invalid(reason) if reason.contains("missing bytes") => ErrorKind::Truncated,
        Error::NotSupported(what) => unsupported(format_args!("OpenEXR with {what}")),
        Error::Io(cause) if cause.kind() != std::io::ErrorKind::InvalidInput => ErrorKind::Io(cause),
        other => undecodable(other),
    }
}

fn extent_of(size: Vec2<usize>) -> [u32; 2] {
    [size.0, size.1].map(|side| side.try_into().unwrap_or(u32::MAX))
}

fn has(header: &Header, channel: &str) -> bool {
    header.channels.list.iter().any(|each| each.name == *channel)
}

pub(super) fn read(file: impl BufRead + Seek, loader: &Loader) -> Result<Pixels, ErrorKind> {
    let reader = exr::block::read(file, false).map_err(classify)?;
    let header = reader.headers().iter().find(|header| !header.deep).ok_or_else(|| unsupported("deep OpenEXR"))?;
    let is_grey = !["R", "G", "B"].into_iter().any(|channel| has(header, channel));
    if is_grey && (!has(header, "Y") || has(header, "RY")) {
        let names: Vec<_> = header.channels.list.iter().take(8).map(|channel| channel.name.to_string()).collect();
        return Err(unsupported(format_args!("the channels {names:?}, in place of R, G and B, or Y alone")));
    }
    let (window, start) = (header.shared_attributes.display_window, header.own_attributes.layer_position);
    let extent = extent_of(window.size);
    loader.check(extent, PixelFormat::Rgba32Float)?;
    for part in reader.headers() {
        // The stored pixels may reach far past the window, and a block is inflated whole.
        let block = part.max_block_byte_size() as u64;
        loader.check(extent_of(part.layer_size), PixelFormat::Rgba32Float)?;
        loader.check_bytes(extent, if block > SMALL_BLOCK { block } else { 0 })?;
    }

    let shift = [i64::from(start.0) - i64::from(window.position.0), i64::from(start.1) - i64::from(window.position.1)];
    let put =
        move |values: &mut Vec<f32>, at: Vec2<usize>, (red, green, blue, alpha, grey): (f32, f32, f32, f32, f32)| {
            let ([x, y], [width, height]) = ([at.0 as i64 + shift[0], at.1 as i64 + shift[1]], extent.map(i64::from));
            if (0..width).contains(&x) && (0..height).contains(&y) {
                values.as_chunks_mut().0[(y * width + x) as usize] =
                    if is_grey { [grey, grey, grey, alpha] } else { [red, green, blue, alpha] };
            }
        };
    let channels = exr::prelude::read().no_deep_data().largest_resolution_level().specific_channels();
    let channels =
        channels.optional("R", 0.0).optional("G", 0.0).optional("B", 0.0).optional("A", 1.0).optional("Y", 0.0);
    let layer = channels.collect_pixels(|_, _| vec![0.0; 4 * window.size.area()], put).first_valid_layer();
    let image = layer.all_attributes().non_parallel().from_chunks(reader).map_err(classify)?;
    Pixels::new(extent, Values::F32(image.layer_data.channel_data.pixels))
}
