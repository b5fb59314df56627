//! Image barriers, one to a command.

use anyhow::Result;
use ash::{Device, vk};
use workload::Picture;
use workload::textures::Textures;

use super::Work;
use crate::gpu::Gpu;
use crate::image::{self, Access, Image};

pub struct Barriers(Vec<Image>);

impl Barriers {
    pub fn new(gpu: &Gpu, textures: Textures) -> Result<Self> {
        image::upload(gpu, textures, vk::ImageUsageFlags::empty()).map(Self)
    }
}

impl Work for Barriers {
    unsafe fn record(&self, device: &Device, commands: vk::CommandBuffer) {
        for image in &self.0 {
            for layer in 0..image.layers {
                // SAFETY: the upload and each recording leave the image sampled.
                unsafe {
                    image.transition(device, commands, layer..layer + 1, Access::SAMPLED, Access::TRANSFER_WRITE)
                };
            }
        }
        for image in &self.0 {
            // SAFETY: every layer has just left that state.
            unsafe { image.transition(device, commands, 0..image.layers, Access::TRANSFER_WRITE, Access::SAMPLED) };
        }
    }

    unsafe fn picture(&self, gpu: &Gpu) -> Result<Option<Picture>> {
        // SAFETY: a recording leaves the images sampled.
        unsafe { image::read_back(gpu, &self.0, Access::SAMPLED) }.map(Some)
    }
}
