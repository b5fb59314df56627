//! Image barriers, one to a command.

use anyhow::Result;
use vk_base::{Access, Barrier, Image, Recording, vk};
use workload::Picture;
use workload::textures::Textures;

use super::Work;
use crate::textures;

pub struct Barriers {
    images: Vec<Image>,
    layers: u32,
}

impl Barriers {
    pub fn new(textures: Textures) -> Result<Self> {
        Ok(Self { images: textures::upload(textures, vk::ImageUsageFlags::empty())?, layers: textures.layers })
    }
}

impl Work for Barriers {
    fn record(&self, recording: &mut Recording<'_>) {
        let (sampled, written) = (Access::FRAGMENT_SAMPLED, Access::TRANSFER_WRITE);
        for image in &self.images {
            for layer in 0..self.layers {
                recording.pipeline_barrier(&[Barrier::image(image, sampled, written).layers(layer..layer + 1)]);
            }
        }
        for image in &self.images {
            recording.pipeline_barrier(&[Barrier::image(image, written, sampled)]);
        }
    }

    fn picture(&self) -> Result<Option<Picture>> {
        textures::read_back(&self.images, Access::FRAGMENT_SAMPLED).map(Some)
    }
}
