//! What the textures of one device share.

use std::collections::HashMap;

use egui::{TextureFilter, TextureOptions, TextureWrapMode};
use vk_base::vk::{self, SamplerAddressMode as Address};
use vk_base::{Descriptor, DescriptorPool, DescriptorSet, DescriptorSetLayout, ImageView, Result, Sampler};
use vk_plus::Uploader;

use crate::pipeline::texture_layout;

/// Enough for a frame's new glyphs. A larger picture gets a staging buffer of its own.
const STAGING_BYTES: u64 = 2 << 20;

pub(super) struct DeviceObjects {
    pub uploader: Uploader,
    layout: DescriptorSetLayout,
    samplers: HashMap<TextureOptions, Sampler>,
}

fn new_sampler(options: TextureOptions) -> Result<Sampler> {
    let filter = |filter| match filter {
        TextureFilter::Nearest => vk::Filter::NEAREST,
        TextureFilter::Linear => vk::Filter::LINEAR,
    };
    Sampler::builder()
        .filter(filter(options.magnification), filter(options.minification))
        .mipmap_mode(match options.mipmap_mode {
            Some(TextureFilter::Linear) => vk::SamplerMipmapMode::LINEAR,
            _ => vk::SamplerMipmapMode::NEAREST,
        })
        .address_mode(match options.wrap_mode {
            TextureWrapMode::ClampToEdge => Address::CLAMP_TO_EDGE,
            TextureWrapMode::Repeat => Address::REPEAT,
            TextureWrapMode::MirroredRepeat => Address::MIRRORED_REPEAT,
        })
        .build()
}

impl DeviceObjects {
    /// Those in the slot, which are made afresh if the device has been replaced.
    #[track_caller]
    pub fn current(slot: &mut Option<Self>) -> Result<&mut Self> {
        slot.take_if(|objects| objects.layout.is_of_former_device());
        Ok(match slot {
            Some(objects) => objects,
            None => slot.insert(Self {
                layout: texture_layout()?,
                uploader: Uploader::with_capacity(STAGING_BYTES)?,
                samplers: HashMap::new(),
            }),
        })
    }

    pub fn sampler(&mut self, options: TextureOptions) -> Result<Sampler> {
        if let Some(sampler) = self.samplers.get(&options) {
            return Ok(sampler.clone());
        }
        Ok(self.samplers.entry(options).or_insert(new_sampler(options)?).clone())
    }

    /// A set is never written again, since frames in flight may be using it.
    #[track_caller]
    pub fn new_set(&self, view: &ImageView, sampler: &Sampler) -> Result<DescriptorSet> {
        let set = DescriptorPool::for_layout(&self.layout, 1)?.allocate(&self.layout)?;
        set.write(0, Descriptor::combined(view, sampler))?;
        Ok(set)
    }
}
