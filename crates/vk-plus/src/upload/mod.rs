//! Filling device-local buffers and images through staging memory.

mod batch;
mod images;
mod pending;
mod ring;

use std::fmt::Debug;

use bytemuck::NoUninit;
use vk_base::{Buffer, Error, ErrorKind, GraphicsBase, MemoryLocation, Result, vk};

pub use self::pending::PendingUpload;
use self::ring::{ATOM, Ring, SEGMENTS};
use crate::one_off::Queue;

/// Gathers uploads, and sends them to the GPU together: the book's `stagingBuffer`.
///
/// Each call copies its data at once. [`submit`](Self::submit) sends what has gathered and does not wait. Uploads
/// follow the work that was submitted to the same queue before, and precede what is submitted after, with no barrier
/// of yours. Dropping the uploader submits too. A submit that reads a new buffer or texture before then is refused,
/// unless the buffer has the usage `SHADER_DEVICE_ADDRESS` or the texture is in a bindless table and not declared.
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
    /// For the images that a compute family cannot fill, and for all that a transfer family cannot. Made when the
    /// first comes. It has a batch only while `ring` has none.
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

    /// [`with_capacity`](Self::with_capacity), to stream from a worker thread while frames go on.
    ///
    /// New buffers and textures, and the first write to a buffer range or a whole colour image, are copied on the
    /// [dedicated transfer queue](vk_base::GraphicsBaseBuilder::prefer_dedicated_transfer_queue). The graphics queue
    /// takes them over, and makes their mipmaps, only once the copies have finished. So a frame waits for no copy
    /// unless it uses that resource sooner. [`send`](Self::send) tells when it can.
    ///
    /// The library does not see a use through a device address or a bindless table. Wait for `send`'s answer first.
    ///
    /// Any other write must keep its place among the frames, and so goes through the graphics queue. This thread then
    /// first waits for the uploader's transfers. With no dedicated queue this is the same as `with_capacity`.
    ///
    /// ```no_run
    /// # use vk_plus::{Texture, Uploader, image_file::Pixels};
    /// # fn load(pixels: &Pixels) -> vk_base::Result<()> {
    /// // On a worker thread:
    /// let mut uploader = Uploader::for_transfer(Uploader::DEFAULT_CAPACITY)?;
    /// let texture = Texture::builder().build(&mut uploader, pixels)?;
    /// let upload = uploader.send()?;
    /// // In each frame:
    /// if upload.is_ready()? { /* Draw with the texture. */ }
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn for_transfer(capacity: u64) -> Result<Self> {
        let base = GraphicsBase::base()?;
        let is_dedicated = base.queue_family_transfer() != base.queue_family_graphics();
        Self::on(if is_dedicated { Queue::Transfer } else { Queue::Graphics }, capacity)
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
        if self.ring.streams() {
            self.submit_graphics()?;
            // Nothing else has it, so the answer does not matter. A later write must find it taken.
            buffer.slice(..).reserve_for_transfer();
        }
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

    /// The ring for a write that only the graphics queue can make, once that would follow all earlier ones.
    #[cold]
    #[track_caller]
    fn graphics_ring(&mut self) -> Result<&mut Ring> {
        let segment_size = if self.ring.streams() {
            // Otherwise the graphics queue would do the waiting, with every frame behind it.
            self.ring.wait()?;
            self.ring.segment_size
        } else {
            self.ring.submit()?;
            ATOM
        };
        Ok(match &mut self.graphics {
            Some(graphics) => graphics,
            none => none.insert(Box::new(Ring::new(Queue::Graphics, segment_size)?)),
        })
    }

    /// Whether a write can go to the uploader's own queue. `reserve` tries to give its place to the transfer queue.
    fn takes_own_queue(&self, reserve: impl FnOnce() -> bool) -> bool {
        // A write that has gathered for the graphics queue leaves its place looking unused.
        !self.ring.streams() || (self.graphics.as_ref().is_none_or(|graphics| graphics.batch.is_empty()) && reserve())
    }

    /// Submits the writes that have gathered for the graphics queue, so that the transfer queue can be used again.
    #[track_caller]
    fn submit_graphics(&mut self) -> Result<()> {
        match &mut self.graphics {
            Some(graphics) => graphics.submit(),
            None => Ok(()),
        }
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
            let place = buffer.slice(offset..offset + size);
            let takes_own_queue = self.takes_own_queue(|| place.reserve_for_transfer());
            let ring = if takes_own_queue { &mut self.ring } else { self.graphics_ring()? };
            let (source, src_offset) = ring.stage_together(&[bytemuck::cast_slice(data)], 4)?;
            place.expect_upload()?;
            ring.batch.updates.push((source, buffer.clone(), vk::BufferCopy { src_offset, dst_offset: offset, size }));
        }
        Ok(())
    }

    /// Sends the gathered uploads in one submit, without waiting for them.
    ///
    /// After [`ErrorKind::OutOfMemory`] they are kept for the next call. After any other error they are lost.
    #[track_caller]
    pub fn submit(&mut self) -> Result<()> {
        self.submit_graphics()?;
        self.ring.submit()
    }

    /// [`submit`](Self::submit), with a way for any thread to ask whether all uploads so far have arrived.
    #[track_caller]
    pub fn send(&mut self) -> Result<PendingUpload> {
        self.submit()?;
        let fence = match &self.graphics {
            _ if !self.ring.streams() => self.ring.fence_after_all()?,
            Some(graphics) => graphics.fence_after_all()?,
            None => None,
        };
        let hand_overs = self.ring.hand_over.iter().cloned().chain(self.ring.unreported.drain(..)).collect();
        Ok(PendingUpload { hand_overs, fence })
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
        let has_batch =
            !self.ring.batch.is_empty() || self.graphics.as_ref().is_some_and(|ring| !ring.batch.is_empty());
        if has_batch && let Err(error) = self.submit() {
            log::warn!("a dropped uploader lost its last uploads: {error}");
        }
    }
}
