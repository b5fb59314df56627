//! What the topics share.

pub use lab::{Driver, Lab, builder};
pub use vk::{AccessFlags as Flags, ImageLayout as Layout, PipelineStageFlags as Stage};
pub use vk::{BufferUsageFlags as BufferUsage, ImageAspectFlags as Aspect, ImageUsageFlags as ImageUsage};
pub use vk_base::*;

pub use crate::rig::*;
pub use crate::shaders::{Shader, Shaders, binding};

pub const RGBA: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const DEPTH_STENCIL: vk::Format = vk::Format::D32_SFLOAT_S8_UINT;
pub const EVERY_BUFFER_USAGE: BufferUsage = BufferUsage::from_raw(0x1FF);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Mending,
    Strict,
}

/// Options for a device that can run the shaders here, with a compute family of its own if there is one.
pub fn options(mode: Mode) -> GraphicsBaseBuilder {
    builder()
        .strict_barriers(mode == Mode::Strict)
        .prefer_dedicated_compute_queue(true)
        .require_feature(Feature::FragmentStoresAndAtomics)
        .prefer_feature(Feature::ShaderSampledImageArrayDynamicIndexing)
}

/// Every usage that an image of this format can have on both drivers.
pub fn every_usage(format: vk::Format, samples: vk::SampleCountFlags) -> ImageUsage {
    let shared = ImageUsage::TRANSFER_SRC | ImageUsage::TRANSFER_DST | ImageUsage::SAMPLED;
    match (format, samples) {
        (DEPTH_STENCIL, _) => shared | ImageUsage::DEPTH_STENCIL_ATTACHMENT,
        (_, vk::SampleCountFlags::TYPE_1) => {
            shared | ImageUsage::COLOR_ATTACHMENT | ImageUsage::INPUT_ATTACHMENT | ImageUsage::STORAGE
        }
        _ => shared | ImageUsage::COLOR_ATTACHMENT,
    }
}

/// The barriers that `vk-chaos` has counted: commands, then global, buffer and image barriers. Those that hand
/// results to the CPU are left out.
pub fn barrier_counts() -> [u64; 4] {
    let counts = vk_chaos::Control::attach().unwrap().report().barriers();
    [counts.commands - counts.host, counts.memory, counts.buffer, counts.image]
}

/// The [`barrier_counts`] of `act` alone.
pub fn barriers_in(act: impl FnOnce() -> Result<()>) -> Result<[u64; 4]> {
    let before = barrier_counts();
    act()?;
    let after = barrier_counts();
    Ok(std::array::from_fn(|index| after[index] - before[index]))
}
