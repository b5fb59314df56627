//! The uploads of one submit, and the commands that carry them out.

use std::collections::HashMap;
use std::ops::Range;

use vk_base::{Access, Barrier, Buffer, Image, Recording, Result, vk};

use crate::image_ops::cmd_generate_mipmaps;

/// Where an uploaded image ends up: readable by any shader.
const SAMPLED: Access = Access::ANY.with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL);

#[derive(Debug)]
pub(super) enum ImageStep {
    Begin,
    Copy(vk::BufferImageCopy),
    Finish,
    FinishWithMipmaps,
}

#[derive(Debug, Default)]
pub(super) struct Batch {
    /// Copies to buffers that were made for them, which therefore never overlap.
    pub fills: Vec<(Buffer, vk::BufferCopy)>,
    /// Copies that may overlap a fill or each other. The last one wins.
    pub updates: Vec<(Buffer, vk::BufferCopy)>,
    pub images: Vec<(Image, ImageStep)>,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.fills.is_empty() && self.updates.is_empty() && self.images.is_empty()
    }

    pub fn clear(&mut self) {
        self.fills.clear();
        self.updates.clear();
        self.images.clear();
    }

    #[track_caller]
    pub fn record(&self, recording: &mut Recording<'_>, staging: &Buffer) -> Result<()> {
        for (buffer, region) in &self.fills {
            recording.copy_buffer_regions(staging, buffer, std::slice::from_ref(region));
        }
        self.record_updates(recording, staging);
        for (image, step) in &self.images {
            let writing = Access::TRANSFER_WRITE;
            match step {
                ImageStep::Begin => {
                    let discarded = Access::ANY.with_layout(vk::ImageLayout::UNDEFINED);
                    recording.pipeline_barrier(&[Barrier::image(image, discarded, writing)]);
                }
                ImageStep::Copy(region) => recording.copy_buffer_to_image(staging, image, &[*region]),
                ImageStep::Finish => recording.pipeline_barrier(&[Barrier::image(image, writing, SAMPLED)]),
                ImageStep::FinishWithMipmaps => cmd_generate_mipmaps(recording, image, writing, SAMPLED)?,
            }
        }
        // A barrier reaches past the end of its submit, so later work on this queue needs none of its own.
        recording.pipeline_barrier(&[Barrier::memory(Access::TRANSFER_WRITE, Access::ANY)]);
        Ok(())
    }

    #[track_caller]
    fn record_updates(&self, recording: &mut Recording<'_>, staging: &Buffer) {
        // The span of each buffer that has been written since the last barrier.
        let mut written = HashMap::<vk::Buffer, Range<u64>>::new();
        for (buffer, region) in &self.updates {
            let bytes = region.dst_offset..region.dst_offset + region.size;
            let overlaps = |span: &Range<u64>| span.start < bytes.end && bytes.start < span.end;
            // The first update follows the fills, and whatever earlier submits did with the buffers.
            if written.is_empty() || written.get(&buffer.raw()).is_some_and(overlaps) {
                recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::TRANSFER_WRITE)]);
                written.clear();
            }
            let span = written.entry(buffer.raw()).or_insert(bytes.clone());
            *span = span.start.min(bytes.start)..span.end.max(bytes.end);
            recording.copy_buffer_regions(staging, buffer, std::slice::from_ref(region));
        }
    }
}
