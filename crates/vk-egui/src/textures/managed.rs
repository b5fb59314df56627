//! The textures that egui makes: the fonts, and pictures from `Context::load_texture`.

use std::sync::Arc;

use egui::epaint::ImageDelta;
use egui::{ColorImage, ImageData, TextureOptions};
use vk_base::vk::{Format, ImageUsageFlags as Usage};
use vk_base::{DescriptorSet, Image, ImageView, Result};

use super::device::DeviceObjects;

/// A rectangle of texels.
#[derive(Clone, Copy)]
struct Patch {
    start: [usize; 2],
    end: [usize; 2],
}

pub(super) struct ManagedTexture {
    /// egui sends each texel once, so a new device is filled from this copy.
    pixels: Arc<ColorImage>,
    options: TextureOptions,
    /// Bounds what has changed since the last upload.
    changed: Option<Patch>,
    uploaded: Option<(Image, DescriptorSet)>,
}

fn narrow(length: usize) -> u32 {
    length.try_into().unwrap_or(u32::MAX)
}

impl ManagedTexture {
    pub fn new(ImageDelta { image: ImageData::Color(pixels), options, .. }: ImageDelta) -> Self {
        Self { pixels, options, changed: None, uploaded: None }
    }

    pub fn apply(&mut self, ImageDelta { image: ImageData::Color(pixels), options, pos }: ImageDelta) {
        let start = pos.unwrap_or_default();
        let mut patch = Patch { start, end: [0, 1].map(|axis| start[axis].saturating_add(pixels.resolution()[axis])) };
        let [width, height] = self.pixels.resolution();
        if pos.is_none() {
            if pixels.resolution() != [width, height] {
                (self.uploaded, self.changed) = (None, None);
            }
            self.pixels = pixels;
        } else if patch.end[0] > width || patch.end[1] > height {
            return log::warn!("an update that ends at {:?} is left out of a texture of {width}x{height}", patch.end);
        } else if pixels.width() > 0 {
            let all = Arc::make_mut(&mut self.pixels).pixels_mut();
            for (y, row) in (start[1]..).zip(pixels.pixels().chunks_exact(pixels.width())) {
                all[y * width + start[0]..][..row.len()].copy_from_slice(row);
            }
        }
        if std::mem::replace(&mut self.options, options) != options {
            self.uploaded = None;
        }
        if let Some(Patch { start, end }) = self.changed {
            patch.start = [0, 1].map(|axis| patch.start[axis].min(start[axis]));
            patch.end = [0, 1].map(|axis| patch.end[axis].max(end[axis]));
        }
        self.changed = Some(patch);
    }

    /// Gives the uploader whatever the device lacks. After an error, that is still to do.
    #[track_caller]
    pub fn upload(&mut self, device: &mut DeviceObjects) -> Result<()> {
        self.uploaded.take_if(|(image, _)| image.is_of_former_device());
        match (&self.uploaded, self.changed) {
            (None, _) if !self.pixels.pixels().is_empty() => self.uploaded = Some(self.create(device)?),
            (Some((image, _)), Some(Patch { start, end })) => {
                let size = [end[0] - start[0], end[1] - start[1]];
                if image.mip_levels() > 1 || size == self.pixels.resolution() {
                    device.uploader.write_image(image, &[self.pixels.as_raw()])?;
                } else if !size.contains(&0) {
                    device.uploader.write_image_region(
                        image,
                        image.subresource_layers(0),
                        [narrow(start[0]), narrow(start[1]), 0],
                        [narrow(size[0]), narrow(size[1]), 1],
                        self.pixels.region_by_pixels(start, size).as_raw(),
                    )?;
                }
            }
            _ => {}
        }
        self.changed = None;
        Ok(())
    }

    #[track_caller]
    fn create(&self, device: &mut DeviceObjects) -> Result<(Image, DescriptorSet)> {
        // Not sRGB, since egui filters and blends the codes themselves.
        let usage = Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        let image = Image::builder(Format::R8G8B8A8_UNORM, self.pixels.resolution().map(narrow), usage);
        let image = if self.options.mipmap_mode.is_some() { image.full_mip_chain() } else { image };
        let (image, sampler) = (image.build()?.named("egui texture"), device.sampler(self.options)?);
        let set = device.new_set(&ImageView::new(&image)?, &sampler)?;
        device.uploader.write_image(&image, &[self.pixels.as_raw()])?;
        Ok((image, set))
    }

    /// `None` for a texture with no texels.
    pub fn set(&self) -> Option<&DescriptorSet> {
        self.uploaded.as_ref().map(|(_, set)| set)
    }
}
