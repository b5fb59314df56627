//! Uploads to images.

use vk_base::vk::{self, ImageAspectFlags as Aspect, ImageUsageFlags as Usage};
use vk_base::{Image, Result};

use super::batch::ImageStep;
use super::ring::Ring;
use super::{Uploader, refuse, refuse_former};
use crate::image_ops::blit_filter;
use crate::texels::Texels;

const ACTION: &str = "upload to an image";

/// An upload that has passed every check which could spoil its batch later.
struct Upload<'a> {
    image: &'a Image,
    /// At least one, and one for each of `pieces`.
    boxes: Vec<Texels>,
    pieces: &'a [&'a [u8]],
    is_whole: bool,
    generates_mipmaps: bool,
}

#[track_caller]
fn check_target(image: &Image, usage: Usage) -> Result<()> {
    if image.is_of_former_device() {
        return refuse_former(ACTION, image);
    }
    if !image.usage().contains(usage) {
        return refuse(ACTION, format!("{image:?} lacks the usage {:?}", usage & !image.usage()), "add that usage");
    }
    Ok(())
}

impl<'a> Upload<'a> {
    #[track_caller]
    fn whole(image: &'a Image, levels: &'a [&'a [u8]]) -> Result<Self> {
        let (count, aspect) = (image.mip_levels() as usize, image.subresource_range().aspect_mask);
        check_target(image, Usage::TRANSFER_DST)?;
        if levels.len() != 1 && levels.len() != count {
            let problem = format!("{image:?} has {count} mip levels, and {} were given", levels.len());
            return refuse(ACTION, problem, "give every level, or only the first");
        }
        if aspect == Aspect::DEPTH | Aspect::STENCIL {
            return refuse(ACTION, format!("{image:?} has depth and stencil"), "write each with `write_image_region`");
        }
        let mut boxes = Vec::new();
        for (level, bytes) in (0..).zip(levels) {
            let texels = Texels::of_level(image, level, aspect, ACTION)?;
            if texels.size() != bytes.len() as u64 {
                let problem = format!("level {level} of {image:?} takes {} bytes, not {}", texels.size(), bytes.len());
                return refuse(ACTION, problem, "pass tightly packed texels for every layer");
            }
            boxes.push(texels);
        }
        let generates_mipmaps = levels.len() < count;
        if generates_mipmaps {
            blit_filter(image.format(), image.format())?;
            check_target(image, Usage::TRANSFER_SRC)?;
        }
        Ok(Self { image, boxes, pieces: levels, is_whole: true, generates_mipmaps })
    }

    fn is_color(&self) -> bool {
        self.image.subresource_range().aspect_mask == Aspect::COLOR
    }

    fn needs_graphics(&self) -> bool {
        self.generates_mipmaps || !self.is_color()
    }

    fn last_step(&self) -> (Image, ImageStep) {
        (self.image.clone(), if self.generates_mipmaps { ImageStep::FinishWithMipmaps } else { ImageStep::Finish })
    }

    /// Adds all of its steps to the ring's batch, or else none.
    #[track_caller]
    fn add_to(&self, ring: &mut Ring, first_step: ImageStep) -> Result<()> {
        let alignment = self.boxes[0].alignment();
        let (source, mut offset) = ring.stage_together(self.pieces, alignment)?;
        let steps = &mut ring.batch.images;
        steps.push((self.image.clone(), first_step));
        for texels in &self.boxes {
            steps.push((self.image.clone(), ImageStep::Copy(source.clone(), texels.region.buffer_offset(offset))));
            offset = (offset + texels.size()).next_multiple_of(alignment);
        }
        steps.push(self.last_step());
        Ok(())
    }
}

impl Uploader {
    /// Replaces the whole of an image. It is left in `SHADER_READ_ONLY_OPTIMAL` if it has the usage `SAMPLED` or
    /// `INPUT_ATTACHMENT`, and otherwise in `GENERAL`.
    ///
    /// Each of `levels` holds one mip level: tightly packed texels or compressed blocks, layer after layer. Give every
    /// level, or only the first to have the others [generated](crate::cmd_generate_mipmaps).
    #[track_caller]
    pub fn write_image(&mut self, image: &Image, levels: &[&[u8]]) -> Result<()> {
        self.add(&Upload::whole(image, levels)?)
    }

    /// Replaces a box of texels in one aspect and some layers of a mip level, and keeps the rest of the image.
    ///
    /// `texels` are tightly packed, layer after layer. The image may be in any layout, and all of it is left in the one
    /// that [`write_image`](Self::write_image) leaves. No mip level is generated. Where writes overlap, the last wins.
    ///
    /// ```no_run
    /// # fn add(uploader: &mut vk_plus::Uploader, atlas: &vk_base::Image, glyph: &[u8]) -> vk_base::Result<()> {
    /// uploader.write_image_region(atlas, atlas.subresource_layers(0), [64, 32, 0], [8, 16, 1], glyph)
    /// # }
    /// ```
    #[track_caller]
    pub fn write_image_region(
        &mut self,
        image: &Image,
        subresource: vk::ImageSubresourceLayers,
        offset: [u32; 3],
        extent: [u32; 3],
        texels: &[u8],
    ) -> Result<()> {
        check_target(image, Usage::TRANSFER_DST)?;
        let region = Texels::new(image, subresource, offset, extent, ACTION)?;
        if region.size() != texels.len() as u64 {
            let problem = format!("the region of {image:?} takes {} bytes, not {}", region.size(), texels.len());
            return refuse(ACTION, problem, "pass tightly packed texels for each of its layers");
        }
        if texels.is_empty() {
            return Ok(());
        }
        self.add(&Upload { image, boxes: vec![region], pieces: &[texels], is_whole: false, generates_mipmaps: false })
    }

    /// [`write_image`](Self::write_image), for a 2D image that nothing else has yet. That can pass through the ring in
    /// several submits, since nobody can see it half done.
    #[track_caller]
    pub(crate) fn fill_texture(&mut self, image: &Image, mut bytes: &[u8]) -> Result<()> {
        let levels = [bytes];
        let (upload, most) = (Upload::whole(image, &levels)?, self.ring.segment_size);
        let level = upload.boxes[0];
        let rows = self.ring.rows_per_band(&level);
        let takes_compute_detour = upload.needs_graphics() && !self.ring.has_graphics() && !self.ring.streams();
        if self.ring.streams() {
            self.submit_graphics()?;
        }
        if level.size() <= most || rows == 0 || takes_compute_detour {
            return self.add(&upload);
        }
        self.ring.batch.images.push((image.clone(), ImageStep::Replace));
        for band in level.bands(rows) {
            let (piece, rest) = bytes.split_at(band.size() as usize);
            let region = band.region.buffer_offset(self.ring.stage(piece, band.alignment())?);
            self.ring.batch.images.push((image.clone(), ImageStep::Copy(None, region)));
            bytes = rest;
        }
        self.ring.batch.images.push(upload.last_step());
        self.ring.submit()
    }

    #[track_caller]
    fn add(&mut self, upload: &Upload<'_>) -> Result<()> {
        if upload.needs_graphics() && !self.ring.has_graphics() && !self.ring.streams() {
            return self.send_through_graphics(upload);
        }
        // Whole mip levels suit any granularity.
        let can_stream = upload.is_whole && upload.is_color();
        let takes_own_queue = self.takes_own_queue(|| can_stream && upload.image.reserve_for_transfer());
        let ring = if takes_own_queue { &mut self.ring } else { self.graphics_ring()? };
        upload.add_to(ring, if upload.is_whole { ImageStep::Replace } else { ImageStep::Amend })?;
        if upload.is_whole {
            upload.image.expect_upload();
        }
        Ok(())
    }

    #[cold]
    #[track_caller]
    fn send_through_graphics(&mut self, upload: &Upload<'_>) -> Result<()> {
        let graphics = self.graphics_ring()?;
        upload.add_to(graphics, ImageStep::Amend)?;
        graphics.submit().inspect_err(|_| graphics.batch.clear())?;
        self.ring.batch.images.push((upload.image.clone(), ImageStep::Adopt));
        Ok(())
    }
}
