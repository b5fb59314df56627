//! The uploads of one submit, and the commands that carry them out.

use std::collections::HashMap;
use std::ops::Range;

use vk_base::{Access, Barrier, Buffer, Image, Recording, Result, vk};

use crate::image_ops::cmd_generate_mipmaps;

/// Where an uploaded image ends up: readable by any shader.
fn at_rest(image: &Image) -> Access {
    let is_sampled = image.usage().intersects(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::INPUT_ATTACHMENT);
    if is_sampled { Access::ANY.with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL) } else { Access::ANY }
}

/// The staging buffer of an upload that is larger than a segment. `None` stands for the batch's segment.
pub(super) type Source = Option<Buffer>;

#[derive(Debug)]
pub(super) enum ImageStep {
    /// Makes the image writable, and discards its contents.
    Replace,
    /// Makes it writable with its contents, from whichever layout and queue it was left in.
    Amend,
    Copy(Source, vk::BufferImageCopy),
    Finish,
    FinishWithMipmaps,
    /// Takes it from the queue that has filled it.
    Adopt,
}

#[derive(Debug, Default)]
pub(super) struct Batch {
    /// Copies to buffers that were made for them, which therefore never overlap.
    pub fills: Vec<(Buffer, vk::BufferCopy)>,
    /// Copies that may overlap a fill or each other. The last one wins.
    pub updates: Vec<(Source, Buffer, vk::BufferCopy)>,
    pub images: Vec<(Image, ImageStep)>,
    /// The bytes in the sources that are not the segment.
    pub oversize: u64,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.fills.is_empty() && self.updates.is_empty() && self.images.is_empty()
    }

    pub fn clear(&mut self) {
        self.fills.clear();
        self.updates.clear();
        self.images.clear();
        self.oversize = 0;
    }

    /// With `heir`, the images are left unfinished, and everything is released to that family.
    #[track_caller]
    pub fn record(&self, recording: &mut Recording<'_>, staging: &Buffer, heir: Option<u32>) -> Result<()> {
        for (buffer, region) in &self.fills {
            recording.copy_buffer_regions(staging, buffer, std::slice::from_ref(region));
        }
        self.record_updates(recording, staging);
        for (image, step) in &self.images {
            let writing = Access::TRANSFER_WRITE;
            match step {
                ImageStep::Replace => {
                    let discarded = Access::ANY.with_layout(vk::ImageLayout::UNDEFINED);
                    recording.pipeline_barrier(&[Barrier::image(image, discarded, writing)]);
                }
                ImageStep::Amend => recording.transition(image, writing),
                ImageStep::Copy(source, region) => {
                    recording.copy_buffer_to_image(source.as_ref().unwrap_or(staging), image, &[*region]);
                }
                ImageStep::Finish | ImageStep::FinishWithMipmaps if heir.is_some() => {}
                ImageStep::Finish => recording.pipeline_barrier(&[Barrier::image(image, writing, at_rest(image))]),
                ImageStep::FinishWithMipmaps => cmd_generate_mipmaps(recording, image, writing, at_rest(image))?,
                ImageStep::Adopt => recording.transition(image, at_rest(image)),
            }
        }
        if let Some(heir) = heir {
            let own = recording.queue_family();
            recording.pipeline_barrier(&Vec::from_iter(self.transfers().map(|barrier| barrier.release(own, heir))));
        } else {
            // A barrier reaches past the end of its submit, so later work on this queue needs none of its own.
            recording.pipeline_barrier(&[Barrier::memory(Access::TRANSFER_WRITE, Access::ANY)]);
        }
        Ok(())
    }

    /// Takes over what the family `from` has released, and finishes the images.
    #[track_caller]
    pub fn record_hand_over(&self, recording: &mut Recording<'_>, from: u32) -> Result<()> {
        let own = recording.queue_family();
        recording.pipeline_barrier(&Vec::from_iter(self.transfers().map(|barrier| barrier.acquire(from, own))));
        for (image, step) in &self.images {
            if let ImageStep::FinishWithMipmaps = step {
                cmd_generate_mipmaps(recording, image, Access::TRANSFER_WRITE, at_rest(image))?;
            }
        }
        Ok(())
    }

    /// The barriers that pass it all on. A batch for the transfer queue writes no place twice.
    fn transfers(&self) -> impl Iterator<Item = Barrier<'_>> {
        let writing = Access::TRANSFER_WRITE;
        let fills = self.fills.iter().map(|(buffer, region)| (buffer, region));
        let buffers = fills.chain(self.updates.iter().map(|(_, buffer, region)| (buffer, region))).map(
            move |(buffer, region)| {
                Barrier::buffer(buffer.slice(region.dst_offset..region.dst_offset + region.size), writing, Access::ANY)
            },
        );
        buffers.chain(self.images.iter().filter_map(move |(image, step)| match step {
            ImageStep::Finish => Some(Barrier::image(image, writing, at_rest(image))),
            ImageStep::FinishWithMipmaps => Some(Barrier::image(image, writing, writing)),
            _ => None,
        }))
    }

    /// Whether it holds only the first bands of an image, and so has nothing to pass on.
    pub fn finishes_nothing(&self) -> bool {
        self.transfers().next().is_none()
    }

    #[track_caller]
    fn record_updates(&self, recording: &mut Recording<'_>, staging: &Buffer) {
        // The span of each buffer that has been written since the last barrier.
        let mut written = HashMap::<vk::Buffer, Range<u64>>::new();
        for (source, buffer, region) in &self.updates {
            let bytes = region.dst_offset..region.dst_offset + region.size;
            let overlaps = |span: &Range<u64>| span.start < bytes.end && bytes.start < span.end;
            // The first update follows the fills, and whatever earlier submits did with the buffers.
            if written.is_empty() || written.get(&buffer.raw()).is_some_and(overlaps) {
                recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::TRANSFER_WRITE)]);
                written.clear();
            }
            let span = written.entry(buffer.raw()).or_insert(bytes.clone());
            *span = span.start.min(bytes.start)..span.end.max(bytes.end);
            recording.copy_buffer_regions(source.as_ref().unwrap_or(staging), buffer, std::slice::from_ref(region));
        }
    }
}
