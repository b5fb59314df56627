//! Choosing formats and sample counts that the device has.

use vk_base::vk::{Format, FormatFeatureFlags as Can, SampleCountFlags as Samples};
use vk_base::{Error, ErrorKind, GraphicsBase, Result};

/// Whether images of a format have all of these features.
#[track_caller]
pub fn supports(format: Format, features: Can) -> Result<bool> {
    Ok(GraphicsBase::base()?.format_properties(format).optimal_tiling_features.contains(features))
}

/// The first of the candidates whose images have all of these features.
#[track_caller]
pub fn first_supported(candidates: &[Format], features: Can) -> Result<Format> {
    for &format in candidates {
        if supports(format, features)? {
            return Ok(format);
        }
    }
    let problem = format!("on this device none of {candidates:?} has {features:?}");
    Err(Error::new(ErrorKind::Unsupported, "choose a format", problem, "offer more formats, or ask for less"))
}

/// The most precise depth format without stencil that can be drawn to and sampled.
#[track_caller]
pub fn depth() -> Result<Format> {
    let candidates = [Format::D32_SFLOAT, Format::X8_D24_UNORM_PACK32, Format::D16_UNORM];
    first_supported(&candidates, Can::DEPTH_STENCIL_ATTACHMENT | Can::SAMPLED_IMAGE)
}

/// A format with depth and stencil that can be drawn to.
#[track_caller]
pub fn depth_stencil() -> Result<Format> {
    first_supported(&[Format::D24_UNORM_S8_UINT, Format::D32_SFLOAT_S8_UINT], Can::DEPTH_STENCIL_ATTACHMENT)
}

/// The highest sample count, up to `most`, that both colour and depth attachments can have.
#[track_caller]
pub fn sample_count(most: u32) -> Result<Samples> {
    let limits = GraphicsBase::base()?.limits();
    let offered = limits.framebuffer_color_sample_counts & limits.framebuffer_depth_sample_counts;
    let counts = [64, 32, 16, 8, 4, 2].into_iter().filter(|&count| count <= most);
    Ok(counts.map(Samples::from_raw).find(|&count| offered.contains(count)).unwrap_or(Samples::TYPE_1))
}
