//! Filling device-local buffers and images through staging memory.

mod batch;
mod ring;

use std::fmt::Debug;

use bytemuck::NoUninit;
use vk_base::{Buffer, Error, ErrorKind, GraphicsBase, Image, MemoryLocation, Result, vk};

use self::batch::ImageStep;
use self::ring::{ATOM, Ring, SEGMENTS};
use crate::image_ops::{LevelBytes, blit_filter};
use crate::one_off::Queue;

/// Gathers uploads, and sends them to the GPU together: the book's `stagingBuffer`.
///
/// Each call copies its data at once. [`submit`](Self::submit) sends what has gathered and does not wait. Uploads
/// follow the work that was submitted to the same queue before, and precede what is submitted after, with no barrier
/// of yours. Dropping the uploader submits too. A submit that reads a new buffer or texture before then is refused.
///
/// Staging memory is a ring of four segments. A full one is submitted by itself, so data of any size can pass. The
/// CPU waits only if the GPU is a whole ring, or 64 submits, behind.
///
/// ```no_run
/// # use vk_base::vk;
/// # fn main() -> vk_base::Result<()> {
/// let mut uploader = vk_plus::Uploader::new()?;
/// let buffer = uploader.create_buffer(vk::BufferUsageFlags::VERTEX_BUFFER, &[0.0_f32; 12])?;
/// uploader.write_buffer(&buffer, 4, &[1.0_f32])?;
/// uploader.submit()?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Uploader(Ring);

#[track_caller]
fn refuse<T>(action: &'static str, problem: String, remedy: &str) -> Result<T> {
    Err(Error::new(ErrorKind::InvalidArgument, action, problem, remedy))
}

#[track_caller]
fn refuse_former<T>(action: &'static str, object: &impl Debug) -> Result<T> {
    Err(Error::new(ErrorKind::Retired, action, format!("{object:?} belongs to a former device"), "create it again"))
}

impl Uploader {
    /// The most staging memory that [`new`](Self::new) takes: 16 MiB.
    pub const DEFAULT_CAPACITY: u64 = 16 << 20;

    /// Creates an uploader for the graphics queue.
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::with_capacity(Self::DEFAULT_CAPACITY)
    }

    /// [`new`](Self::new), with at most so many bytes of staging memory, and at least 1 KiB.
    #[track_caller]
    pub fn with_capacity(bytes: u64) -> Result<Self> {
        Self::on(Queue::Graphics, bytes)
    }

    /// [`with_capacity`](Self::with_capacity), for the compute queue, whose family then owns what is uploaded.
    #[track_caller]
    pub fn for_compute(capacity: u64) -> Result<Self> {
        Self::on(Queue::Compute, capacity)
    }

    #[track_caller]
    fn on(queue: Queue, capacity: u64) -> Result<Self> {
        Ring::new(queue, (capacity / SEGMENTS as u64 / ATOM).max(1) * ATOM).map(Self)
    }

    /// Creates a device-local buffer that will hold `data`. `TRANSFER_DST` is added to its usage.
    #[inline]
    #[track_caller]
    pub fn create_buffer<T: NoUninit>(&mut self, usage: vk::BufferUsageFlags, data: &[T]) -> Result<Buffer> {
        let usage = usage | vk::BufferUsageFlags::TRANSFER_DST;
        let buffer = Buffer::new(size_of_val(data) as u64, usage, MemoryLocation::Device)?;
        self.copy(&buffer, 0, bytemuck::cast_slice(data), true)?;
        Ok(buffer)
    }

    /// Replaces part of a buffer, `offset` bytes in. Where writes overlap, the last one wins.
    #[track_caller]
    pub fn write_buffer<T: NoUninit>(&mut self, buffer: &Buffer, offset: u64, data: &[T]) -> Result<()> {
        let (action, size) = ("upload to a buffer", size_of_val(data) as u64);
        if buffer.is_of_former_device() {
            return refuse_former(action, buffer);
        }
        if !buffer.usage().contains(vk::BufferUsageFlags::TRANSFER_DST) {
            return refuse(action, format!("{buffer:?} lacks the usage TRANSFER_DST"), "create it with that usage");
        }
        if offset.checked_add(size).is_none_or(|end| end > buffer.size()) {
            let problem = format!("{size} bytes at offset {offset} pass the end of {buffer:?}, at {}", buffer.size());
            return refuse(action, problem, "write less, or create a larger buffer");
        }
        if size == 0 { Ok(()) } else { self.copy(buffer, offset, bytemuck::cast_slice(data), false) }
    }

    #[inline]
    #[track_caller]
    fn copy(&mut self, buffer: &Buffer, mut dst_offset: u64, bytes: &[u8], is_new: bool) -> Result<()> {
        buffer.slice(dst_offset..dst_offset + bytes.len() as u64).expect_upload()?;
        for piece in bytes.chunks(self.0.segment_size as usize) {
            let region = vk::BufferCopy { src_offset: self.0.stage(piece, 4)?, dst_offset, size: piece.len() as u64 };
            let copies = if is_new { &mut self.0.batch.fills } else { &mut self.0.batch.updates };
            copies.push((buffer.clone(), region));
            dst_offset += region.size;
        }
        Ok(())
    }

    /// Replaces the whole of a colour image, and leaves it in `SHADER_READ_ONLY_OPTIMAL`.
    ///
    /// Each of `levels` holds one mip level: tightly packed texels or compressed blocks, layer after layer. Give every
    /// level, or only the first to have the others [generated](crate::cmd_generate_mipmaps).
    #[track_caller]
    pub fn write_image(&mut self, image: &Image, levels: &[&[u8]]) -> Result<()> {
        let (layouts, last_step) = self.check_image(image, levels)?;
        image.expect_upload();
        self.0.batch.images.push((image.clone(), ImageStep::Begin));
        for (level, (bytes, layout)) in (0..).zip(levels.iter().zip(layouts)) {
            for (slice, bytes) in (0..).zip(bytes.chunks((layout.row * layout.rows) as usize)) {
                self.copy_slice(image, level, slice, bytes, layout)?;
            }
        }
        self.0.batch.images.push((image.clone(), last_step));
        Ok(())
    }

    /// Refuses now whatever would spoil the batch when it is recorded.
    #[track_caller]
    fn check_image(&self, image: &Image, levels: &[&[u8]]) -> Result<(Vec<LevelBytes>, ImageStep)> {
        let (action, count) = ("upload to an image", image.mip_levels() as usize);
        if image.is_of_former_device() {
            return refuse_former(action, image);
        }
        if levels.len() != 1 && levels.len() != count {
            let problem = format!("{image:?} has {count} mip levels, and {} were given", levels.len());
            return refuse(action, problem, "give every level, or only the first");
        }
        let mut layouts = Vec::new();
        for (level, bytes) in (0..).zip(levels) {
            let layout = LevelBytes::of(image, level, action)?;
            if layout.total() != bytes.len() as u64 {
                let problem = format!("level {level} of {image:?} takes {} bytes, not {}", layout.total(), bytes.len());
                return refuse(action, problem, "pass tightly packed texels for every layer");
            }
            if layout.row > self.0.segment_size {
                let problem = format!("a row of {} bytes is over a quarter of the staging memory", layout.row);
                return refuse(action, problem, "create the uploader with a larger capacity");
            }
            layouts.push(layout);
        }
        let mut usage = vk::ImageUsageFlags::TRANSFER_DST | vk::ImageUsageFlags::SAMPLED;
        let generates = levels.len() < count;
        if generates {
            usage |= vk::ImageUsageFlags::TRANSFER_SRC;
            blit_filter(image.format(), image.format())?;
            if self.0.pool.queue_family() != GraphicsBase::base()?.queue_family_graphics() {
                let problem = "only the graphics queue generates mipmaps".to_owned();
                return refuse(action, problem, "use `Uploader::new`, or give every level");
            }
        }
        if !image.usage().contains(usage) {
            return refuse(action, format!("{image:?} lacks the usage {:?}", usage & !image.usage()), "add that usage");
        }
        Ok((layouts, if generates { ImageStep::FinishWithMipmaps } else { ImageStep::Finish }))
    }

    /// Copies one layer, or one slice of a volume, in bands of rows that fit in a segment.
    #[track_caller]
    fn copy_slice(&mut self, image: &Image, level: u32, slice: u32, bytes: &[u8], layout: LevelBytes) -> Result<()> {
        let ([width, height, depth], block_height) = (image.mip_extent(level), layout.info.block_extent()[1]);
        let (layer, z) = if depth > 1 { (0, slice) } else { (slice, 0) };
        let image_subresource =
            vk::ImageSubresourceLayers { base_array_layer: layer, layer_count: 1, ..image.subresource_layers(level) };
        let mut y = 0;
        for band in bytes.chunks((self.0.segment_size / layout.row * layout.row) as usize) {
            let band_height = ((band.len() as u64 / layout.row) as u32 * block_height).min(height - y);
            let region = vk::BufferImageCopy {
                buffer_offset: self.0.stage(band, 4 * u64::from(layout.info.block_size()))?,
                image_subresource,
                image_offset: vk::Offset3D { x: 0, y: y as i32, z: z as i32 },
                image_extent: vk::Extent3D { width, height: band_height, depth: 1 },
                ..Default::default()
            };
            self.0.batch.images.push((image.clone(), ImageStep::Copy(region)));
            y += band_height;
        }
        Ok(())
    }

    /// Sends the gathered uploads in one submit, without waiting for them.
    ///
    /// After [`ErrorKind::OutOfMemory`] they are kept for the next call. After any other error they are lost.
    #[track_caller]
    pub fn submit(&mut self) -> Result<()> {
        self.0.submit()
    }

    /// [`submit`](Self::submit), then waits for every upload and lets go of their buffers and images.
    #[track_caller]
    pub fn wait(&mut self) -> Result<()> {
        self.0.wait()
    }
}

impl Drop for Uploader {
    fn drop(&mut self) {
        if !self.0.batch.is_empty()
            && let Err(error) = self.0.submit()
        {
            log::warn!("a dropped uploader lost its last uploads: {error}");
        }
    }
}
