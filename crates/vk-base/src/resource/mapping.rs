//! The CPU's checked access to a buffer's memory.

use std::ops::{Range, RangeBounds};
use std::ptr::NonNull;

use ash::vk;
use bytemuck::{AnyBitPattern, NoUninit, Pod};

use super::{Buffer, BufferInner, MemoryLocation};
use crate::device::arguments::{aligned, lies_within, resolve};
use crate::error::{Result, attempt, ensure, fault};
use crate::tracking::HostAccess;

/// Bytes that the GPU and other threads are kept out of until this is dropped.
struct Mapping<'a> {
    buffer: &'a BufferInner,
    /// The mapped bytes, widened to whole atoms.
    claim: HostAccess,
    bytes: NonNull<[u8]>,
}

impl<'a> Mapping<'a> {
    /// `None` for an empty range, which keeps nothing out.
    fn new(buffer: &'a BufferInner, range: Range<u64>, writes: bool) -> Result<Option<Self>> {
        let (device, atom) = (&buffer.object.device, buffer.memory.atom.map_or(1, u64::from));
        device.usable()?;
        let start = buffer.memory.piece.mapped.filter(|_| buffer.is_host_visible()).ok_or_else(|| {
            fault!(InvalidArgument, "{} is in device memory, which the CPU cannot reach", buffer.object;
                "create it in `MemoryLocation::Upload` or `Readback`, or copy through a buffer that is")
        })?;
        lies_within(&range, buffer.object.identity.resource.length, "bytes", &buffer.object)?;
        if range.is_empty() {
            return Ok(None);
        }
        let bytes = range.start / atom * atom..range.end.next_multiple_of(atom);
        // SAFETY: the mapping borrows the buffer, and its drop ends the access.
        let claim = unsafe { HostAccess::new(&buffer.object.identity, bytes, writes) };
        device.ledger().begin_host_access(&claim, |point| device.is_reached(point))?;

        // SAFETY: the range lies within the buffer, and so within its mapped allocation.
        let first = unsafe { start.add(range.start as usize) };
        let mapping =
            Self { buffer, claim, bytes: NonNull::slice_from_raw_parts(first, (range.end - range.start) as usize) };
        // Before a write too, or the flush would put stale bytes back around the range.
        if let Some(atoms) = mapping.non_coherent_atoms() {
            // SAFETY: the atoms lie within this allocation, which is mapped.
            unsafe { device.raw.invalidate_mapped_memory_ranges(&[atoms]) }?;
        }
        Ok(Some(mapping))
    }

    fn non_coherent_atoms(&self) -> Option<vk::MappedMemoryRange<'static>> {
        let (memory, bytes) = (&self.buffer.memory, &self.claim.bytes);

        let range =
            vk::MappedMemoryRange::default().memory(memory.piece.memory).offset(memory.piece.offset + bytes.start);
        memory.atom.map(|_| range.size(bytes.end - bytes.start))
    }

    /// Lends the bytes out, then flushes them.
    fn change<R>(mut self, change: impl FnOnce(&mut [u8]) -> R) -> Result<R> {
        // SAFETY: the write claim keeps the GPU and every other mapping out of these bytes.
        let result = change(unsafe { self.bytes.as_mut() });
        if let Some(atoms) = self.non_coherent_atoms() {
            // SAFETY: the atoms lie within this allocation, which is mapped.
            unsafe { self.buffer.object.device.raw.flush_mapped_memory_ranges(&[atoms]) }?;
        }
        Ok(result)
    }
}

impl Drop for Mapping<'_> {
    fn drop(&mut self) {
        self.buffer.object.device.ledger().end_host_access(&self.claim);
    }
}

/// How many whole values of `T` the bytes hold.
fn count<T>(bytes: &[u8]) -> Result<usize> {
    aligned("the length in bytes", bytes.len() as u64, size_of::<T>() as u64)?;
    Ok(bytes.len() / size_of::<T>())
}

impl Buffer {
    /// Creates a buffer in [`MemoryLocation::Upload`] that holds `data`.
    #[track_caller]
    pub fn from_data<T: NoUninit>(usage: vk::BufferUsageFlags, data: &[T]) -> Result<Self> {
        let buffer = Self::new(size_of_val(data) as u64, usage, MemoryLocation::Upload)?;
        buffer.write(0, data)?;
        Ok(buffer)
    }

    /// Copies `data` into the buffer, `offset` bytes in. Fails while the GPU may be using those bytes.
    ///
    /// A submit counts as reading everything from the first byte that it reads to the last, and likewise for writes.
    #[track_caller]
    pub fn write<T: NoUninit>(&self, offset: u64, data: &[T]) -> Result<()> {
        if size_of_val(data) == 0 {
            return Ok(());
        }
        attempt("write to a buffer", || {
            let range = offset..offset.saturating_add(size_of_val(data) as u64);
            let Some(mapping) = Mapping::new(&self.0, range, true)? else { return Ok(()) };
            mapping.change(|bytes| bytes.copy_from_slice(bytemuck::cast_slice(data)))
        })
    }

    /// Copies a range of bytes out, as values of `T`. Fails while the GPU may be writing them.
    #[track_caller]
    pub fn read<T: AnyBitPattern>(&self, bytes: impl RangeBounds<u64>) -> Result<Vec<T>> {
        attempt("read from a buffer", || {
            let Some(mapping) = Mapping::new(&self.0, resolve(bytes, self.size()), false)? else {
                return Ok(Vec::new());
            };
            // SAFETY: the read claim keeps every writer out of these bytes.
            let bytes = unsafe { mapping.bytes.as_ref() };
            count::<T>(bytes)?;
            Ok(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
        })
    }

    /// Lends a range of bytes to `edit` as a slice of `T`, with no copy. Fails while the GPU may be using them.
    ///
    /// A submit that uses those bytes is refused until `edit` returns.
    #[track_caller]
    pub fn map<T: Pod, R>(&self, bytes: impl RangeBounds<u64>, edit: impl FnOnce(&mut [T]) -> R) -> Result<R> {
        attempt("map a buffer", || {
            let Some(mapping) = Mapping::new(&self.0, resolve(bytes, self.size()), true)? else {
                return Ok(edit(&mut []));
            };
            mapping.change(|bytes| {
                count::<T>(bytes)?;
                ensure!(bytes.as_ptr().cast::<T>().is_aligned(), InvalidArgument,
                    "the range does not start on the {}-byte alignment of its type", align_of::<T>();
                    "move the start, or use `read` and `write`");
                Ok(edit(bytemuck::cast_slice_mut(bytes)))
            })?
        })
    }
}
