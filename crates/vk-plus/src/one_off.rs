//! Work that is recorded, submitted and waited for in one call.

use bytemuck::AnyBitPattern;
use vk_base::{
    Access, Barrier, Buffer, BufferSlice, CommandBuffer, CommandPool, Error, ErrorKind, Fence, GraphicsBase, Image,
    MemoryLocation, Recording, Result, vk,
};

use crate::image_ops::LevelBytes;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Queue {
    Graphics,
    Compute,
}

impl Queue {
    pub fn family(self, base: &GraphicsBase) -> u32 {
        match self {
            Self::Graphics => base.queue_family_graphics(),
            Self::Compute => base.queue_family_compute(),
        }
    }

    #[track_caller]
    pub fn submit(self, base: &GraphicsBase, commands: &CommandBuffer, fence: &Fence) -> Result<()> {
        match self {
            Self::Graphics => base.submit_command_buffer_graphics(commands, None, None, Some(fence)),
            Self::Compute => base.submit_command_buffer_compute(commands, None, None, Some(fence)),
        }
    }

    #[track_caller]
    fn execute<T>(self, record: impl FnOnce(&mut Recording<'_>) -> Result<T>) -> Result<T> {
        let (base, fence) = (GraphicsBase::base()?, Fence::new()?);
        let mut commands = CommandPool::new(self.family(&base))?.allocate()?.named("one-off commands");
        let mut recording = commands.begin()?;
        let value = record(&mut recording)?;
        recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY.and(Access::HOST_READ))]);
        recording.end()?;
        self.submit(&base, &commands, &fence)?;
        fence.wait()?;
        Ok(value)
    }
}

/// Records commands, runs them on the graphics queue and waits for them. The CPU and later commands see their writes.
///
/// ```no_run
/// # fn clear(buffer: &vk_base::Buffer) -> vk_base::Result<()> {
/// vk_plus::execute_graphics(|recording| {
///     recording.fill_buffer(buffer, 0);
///     Ok(())
/// })
/// # }
/// ```
#[track_caller]
pub fn execute_graphics<T>(record: impl FnOnce(&mut Recording<'_>) -> Result<T>) -> Result<T> {
    Queue::Graphics.execute(record)
}

/// [`execute_graphics`], on the compute queue.
#[track_caller]
pub fn execute_compute<T>(record: impl FnOnce(&mut Recording<'_>) -> Result<T>) -> Result<T> {
    Queue::Compute.execute(record)
}

/// Waits for the graphics queue's earlier work, and returns what a buffer or slice then holds.
///
/// The buffer needs the usage `TRANSFER_SRC`, and must belong to the graphics family.
#[track_caller]
pub fn read_buffer<'a, T: AnyBitPattern>(buffer: impl Into<BufferSlice<'a>>) -> Result<Vec<T>> {
    let slice = buffer.into();
    let (bytes, size) = (slice.range(), slice.buffer().size());
    if bytes.is_empty() || bytes.end > size {
        let problem = format!("bytes {bytes:?} are not part of {:?}, which has {size}", slice.buffer());
        return Err(Error::new(ErrorKind::InvalidArgument, "read a buffer back", problem, "pass a range within it"));
    }
    let copy = Buffer::new(bytes.end - bytes.start, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)?;
    execute_graphics(|recording| {
        recording.pipeline_barrier(&[Barrier::buffer(slice, Access::ANY, Access::TRANSFER_READ)]);
        recording.copy_buffer(slice, &copy);
        Ok(())
    })?;
    copy.read(..)
}

/// Waits for the graphics queue's earlier work, and returns one mip level of a colour image, layer after layer.
///
/// The image needs the usage `TRANSFER_SRC`. It is in `layout`, and is left so.
#[track_caller]
pub fn read_image<T: AnyBitPattern>(image: &Image, level: u32, layout: vk::ImageLayout) -> Result<Vec<T>> {
    let size = LevelBytes::of(image, level, "read an image back")?.total();
    let copy = Buffer::new(size, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)?;
    let at_rest = Access::ANY.with_layout(layout);
    execute_graphics(|recording| {
        recording.pipeline_barrier(&[Barrier::image(image, at_rest, Access::TRANSFER_READ)]);
        recording.copy_image_to_buffer(image, &copy, &[image.buffer_copy(level)]);
        recording.pipeline_barrier(&[Barrier::image(image, Access::TRANSFER_READ, at_rest)]);
        Ok(())
    })?;
    copy.read(..)
}
