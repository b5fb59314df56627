//! The `spoil` scenario: what the specification leaves undefined is overwritten, so that relying on it shows.
//!
//! `discard` and `render_pass` decide what a command leaves undefined, and `overwrite` records the commands that
//! spoil it. Those heed neither layouts nor usage flags, so only images on CPU devices are spoiled.

mod discard;
mod noise;
mod overwrite;
mod render_pass;

pub use discard::ImageBarrier;
pub use noise::fill_allocation;
pub use render_pass::RenderPass;

use crate::device::Device;
use crate::ffi::{Outcome, real};
use ash::vk;
use discard::{Discard, Images};
use noise::NoiseBuffer;
use render_pass::{PassDiscards, RenderPasses};
use std::collections::HashMap;

/// What the scenario knows of one device.
pub struct Spoiler {
    pub images: Images,
    pub render_passes: RenderPasses,
    /// What the store operations of each open render pass instance will discard.
    pub at_pass_end: HashMap<vk::CommandBuffer, Vec<Discard>>,
    noise: NoiseBuffer,
}

impl Spoiler {
    /// Nothing for a device whose images cannot be spoiled safely.
    pub fn new(
        physical: vk::PhysicalDevice,
        device: vk::Device,
        seed: u64,
        has_maintenance9: bool,
    ) -> Outcome<Option<Self>> {
        let mut properties = vk::PhysicalDeviceProperties::default();
        real!(PFN_vkGetPhysicalDeviceProperties(physical, &mut properties));
        if properties.device_type != vk::PhysicalDeviceType::CPU {
            eprintln!("vk-chaos: `spoil` only fills new memory here; it needs a software driver to spoil images");
            return Ok(None);
        }
        Ok(Some(Self {
            images: Images::new(has_maintenance9),
            render_passes: RenderPasses::default(),
            at_pass_end: HashMap::new(),
            noise: NoiseBuffer::new(physical, device, seed)?,
        }))
    }

    fn begin_pass(&mut self, commands: vk::CommandBuffer, discards: PassDiscards) -> Vec<Discard> {
        self.at_pass_end.insert(commands, discards.at_end);
        discards.at_begin
    }
}

/// Spoils what `find` names, if the scenario is on. `commands` must be outside a render pass unless that is nothing.
fn spoil(commands: vk::CommandBuffer, find: impl FnOnce(&mut Spoiler) -> Vec<Discard>) {
    if let Some(spoiler) = &mut Device::of(commands).books().spoiler {
        let discards = find(spoiler);
        overwrite::record(commands, &spoiler.noise, &discards);
    }
}

pub fn after_barriers(commands: vk::CommandBuffer, barriers: &[impl Copy + Into<ImageBarrier>]) {
    if barriers.is_empty() {
        return;
    }
    let family = Device::of(commands).books().ownership.family_of(commands);
    spoil(commands, |spoiler| {
        barriers.iter().flat_map(|&barrier| spoiler.images.discarded_by(&barrier.into(), family)).collect()
    });
}

pub fn before_render_pass(commands: vk::CommandBuffer, info: &vk::RenderPassBeginInfo<'_>) {
    spoil(commands, |spoiler| spoiler.begin_pass(commands, spoiler.render_passes.discards(&spoiler.images, info)));
}

pub fn before_rendering(commands: vk::CommandBuffer, info: &vk::RenderingInfo<'_>) {
    spoil(commands, |spoiler| spoiler.begin_pass(commands, render_pass::rendering_discards(&spoiler.images, info)));
}

pub fn after_pass(commands: vk::CommandBuffer) {
    spoil(commands, |spoiler| spoiler.at_pass_end.remove(&commands).unwrap_or_default());
}
