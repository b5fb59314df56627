//! Bringing the contents of buffers and images to the CPU.
//!
//! Nothing is recorded in a closure, where errors and warnings would name this file in place of the caller's.

use bytemuck::AnyBitPattern;
use vk_base::{
    Access, Barrier, Buffer, BufferSlice, Error, ErrorKind, GraphicsBase, Image, MemoryLocation, Result, vk,
};

use crate::one_off::{Queue, end_visibly};
use crate::texels::{Texels, first_aspect};

/// The queue that can read a resource without taking it from its owner.
#[track_caller]
fn queue_of(owner: Option<u32>) -> Result<Queue> {
    let base = GraphicsBase::base()?;
    let is_computes = owner == Some(base.queue_family_compute()) && owner != Some(base.queue_family_graphics());
    Ok(if is_computes { Queue::Compute } else { Queue::Graphics })
}

/// Waits for earlier work on a buffer or slice, and returns what it then holds.
///
/// The buffer needs the usage `TRANSFER_SRC`. It is read on the graphics or the compute queue, whichever owns it.
#[track_caller]
pub fn read_buffer<'a, T: AnyBitPattern>(buffer: impl Into<BufferSlice<'a>>) -> Result<Vec<T>> {
    let slice = buffer.into();
    let (bytes, size) = (slice.range(), slice.buffer().size());
    if bytes.start > bytes.end || bytes.end > size {
        let problem = format!("bytes {bytes:?} are not part of {:?}, which has {size}", slice.buffer());
        return Err(Error::new(ErrorKind::InvalidArgument, "read a buffer back", problem, "pass a range within it"));
    }
    if bytes.is_empty() {
        return Ok(Vec::new());
    }
    let copy = Buffer::new(bytes.end - bytes.start, vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)?;
    let queue = queue_of(slice.owning_family())?;
    let mut commands = queue.new_commands()?;
    let mut recording = commands.begin()?;
    recording.pipeline_barrier(&[Barrier::buffer(slice, Access::ANY, Access::TRANSFER_READ)]);
    // A barrier does not reach the other queue's writes.
    recording.transition_buffer(slice, Access::TRANSFER_READ);
    recording.copy_buffer(slice, &copy);
    end_visibly(recording)?;
    queue.run(&commands)?;
    copy.read(..)
}

/// Waits for earlier work on the queue that owns an image, and returns one mip level, layer after layer.
///
/// The image needs the usage `TRANSFER_SRC`. All of it is in `layout`, and is left so. Of a format with depth and
/// stencil this reads the depth, and [`read_image_aspect`] either.
///
/// A wrong `layout` is reported as a wrong barrier at your line. Pass the layout that the message says it was left in.
#[track_caller]
pub fn read_image<T: AnyBitPattern>(image: &Image, level: u32, layout: vk::ImageLayout) -> Result<Vec<T>> {
    read_image_aspect(image, level, first_aspect(image), layout)
}

/// [`read_image`], for one aspect.
///
/// A stencil value is a `u8`. A depth is a `u16`, an `f32`, or the low 24 bits of a `u32`, as its format says.
#[track_caller]
pub fn read_image_aspect<T: AnyBitPattern>(
    image: &Image,
    level: u32,
    aspect: vk::ImageAspectFlags,
    layout: vk::ImageLayout,
) -> Result<Vec<T>> {
    let texels = Texels::of_level(image, level, aspect, "read an image back")?;
    let copy = Buffer::new(texels.size(), vk::BufferUsageFlags::TRANSFER_DST, MemoryLocation::Readback)?;
    let (at_rest, family) = (Access::ANY.with_layout(layout), image.owning_family(level, 0));
    let owner = queue_of(family)?;
    // Only the graphics queue copies depth and stencil.
    let queue = if aspect == vk::ImageAspectFlags::COLOR { owner } else { Queue::Graphics };
    let mut commands = queue.new_commands()?;
    let mut recording = commands.begin()?;
    if family.is_some_and(|family| family != recording.queue_family()) {
        recording.transition(image, at_rest);
    }
    recording.pipeline_barrier(&[Barrier::image(image, at_rest, Access::TRANSFER_READ)]);
    recording.copy_image_to_buffer(image, &copy, &[texels.region]);
    recording.pipeline_barrier(&[Barrier::image(image, Access::TRANSFER_READ, at_rest)]);
    end_visibly(recording)?;
    queue.run(&commands)?;
    if queue != owner {
        let mut commands = owner.new_commands()?;
        let mut recording = commands.begin()?;
        recording.transition(image, at_rest);
        end_visibly(recording)?;
        owner.run(&commands)?;
    }
    copy.read(..)
}
