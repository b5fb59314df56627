//! Filling device-local buffers and images through staging memory.

mod batch;
mod images;
mod ring;

use std::fmt::Debug;

use bytemuck::NoUninit;
use vk_base::{Buffer, Error, ErrorKind, MemoryLocation, Result, vk};

use self::ring::{ATOM, Ring, SEGMENTS};
use crate::one_off::Queue;

/// Gathers uploads, and sends them to the GPU together: the book's `stagingBuffer`.
///
/// Each call copies its data at once. [`submit`](Self::submit) sends what has gathered and does not wait. Uploads
/// follow the work that was submitted to the same queue before, and precede what is submitted after, with no barrier
/// of yours. Dropping the uploader submits too. A submit that reads a new buffer or texture before then is refused.
///
/// Other work sees all of an upload or none of it, and a call that fails changes nothing.
///
/// Staging memory is a ring of four segments. A full one is submitted by itself, so a new buffer or texture of any
/// size can pass. A write to an existing one must go in one submit: if it is larger than a segment, it has a staging
/// buffer of its own until it has run. The CPU waits only if the GPU is a whole ring, or 64 submits, behind.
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
pub struct Uploader {
    ring: Ring,
    /// For the images that a compute family cannot fill. Made when the first comes.
    graphics: Option<Box<Ring>>,
}

#[track_caller]
fn refuse<T>(action: &'static str, problem: String, remedy: &str) -> Result<T> {
    Err(Error::new(ErrorKind::InvalidArgument, action, problem, remedy))
}

#[track_caller]
fn refuse_former<T>(action: &'static str, object: &impl Debug) -> Result<T> {
    Err(Error::new(ErrorKind::Retired, action, format!("{object:?} belongs to a former device"), "create it again"))
}

impl Uploader {
    /// The size of the ring that [`new`](Self::new) makes: 16 MiB.
    pub const DEFAULT_CAPACITY: u64 = 16 << 20;

    /// Creates an uploader for the graphics queue.
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::with_capacity(Self::DEFAULT_CAPACITY)
    }

    /// [`new`](Self::new), with a ring of at most so many bytes, and at least 1 KiB.
    #[track_caller]
    pub fn with_capacity(bytes: u64) -> Result<Self> {
        Self::on(Queue::Graphics, bytes)
    }

    /// [`with_capacity`](Self::with_capacity), for the compute queue, whose family then owns what is uploaded.
    ///
    /// Mipmaps, depth and stencil need the graphics queue. Such an image goes there at once, and changes family
    /// with the next submit.
    #[track_caller]
    pub fn for_compute(capacity: u64) -> Result<Self> {
        Self::on(Queue::Compute, capacity)
    }

    #[track_caller]
    fn on(queue: Queue, capacity: u64) -> Result<Self> {
        Ring::new(queue, (capacity / SEGMENTS as u64 / ATOM).max(1) * ATOM).map(|ring| Self { ring, graphics: None })
    }

    /// Creates a device-local buffer that will hold `data`. `TRANSFER_DST` is added to its usage.
    #[inline]
    #[track_caller]
    pub fn create_buffer<T: NoUninit>(&mut self, usage: vk::BufferUsageFlags, data: &[T]) -> Result<Buffer> {
        let usage = usage | vk::BufferUsageFlags::TRANSFER_DST;
        let buffer = Buffer::new(size_of_val(data) as u64, usage, MemoryLocation::Device)?;
        self.fill(&buffer, bytemuck::cast_slice(data))?;
        Ok(buffer)
    }

    /// Nothing can read a new buffer before its last piece has been submitted, so it may take several submits.
    #[inline]
    #[track_caller]
    fn fill(&mut self, buffer: &Buffer, bytes: &[u8]) -> Result<()> {
        buffer.slice(..).expect_upload()?;
        let mut dst_offset = 0;
        for piece in bytes.chunks(self.ring.segment_size as usize) {
            let region =
                vk::BufferCopy { src_offset: self.ring.stage(piece, 4)?, dst_offset, size: piece.len() as u64 };
            self.ring.batch.fills.push((buffer.clone(), region));
            dst_offset += region.size;
        }
        Ok(())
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
        if size > 0 {
            let (source, src_offset) = self.ring.stage_together(&[bytemuck::cast_slice(data)], 4)?;
            buffer.slice(offset..offset + size).expect_upload()?;
            self.ring.batch.updates.push((
                source,
                buffer.clone(),
                vk::BufferCopy { src_offset, dst_offset: offset, size },
            ));
        }
        Ok(())
    }

    /// Sends the gathered uploads in one submit, without waiting for them.
    ///
    /// After [`ErrorKind::OutOfMemory`] they are kept for the next call. After any other error they are lost.
    #[track_caller]
    pub fn submit(&mut self) -> Result<()> {
        self.ring.submit()
    }

    /// [`submit`](Self::submit), then waits for every upload and lets go of their buffers and images.
    #[track_caller]
    pub fn wait(&mut self) -> Result<()> {
        self.ring.wait()?;
        match &mut self.graphics {
            Some(graphics) => graphics.wait(),
            None => Ok(()),
        }
    }
}

impl Drop for Uploader {
    fn drop(&mut self) {
        if !self.ring.batch.is_empty()
            && let Err(error) = self.ring.submit()
        {
            log::warn!("a dropped uploader lost its last uploads: {error}");
        }
    }
}
