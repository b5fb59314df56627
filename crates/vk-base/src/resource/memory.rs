//! Choosing the memory of a buffer or an image.

use std::num::NonZeroU64;
use std::sync::Arc;

use ash::vk::{self, MemoryPropertyFlags as Flags};
use gpu_allocator::AllocationError;
use smallvec::SmallVec;

use crate::device::{Device, Feature, Heap, Piece, lock};
use crate::error::{Error, Result, ensure, fault};

/// Where a buffer's memory lives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemoryLocation {
    /// Fastest for the GPU. The CPU cannot reach it, on any device, so fill it with a copy.
    #[default]
    Device,
    /// The CPU writes it and the GPU reads it, such as uniforms that change each frame.
    Upload,
    /// Like `Upload`, but never in the GPU's own scarce mappable memory: the source of copies.
    Staging,
    /// The GPU writes it and the CPU reads it.
    Readback,
}

/// The memory types that suit a location, best first.
fn suitable_types(
    memory: &vk::PhysicalDeviceMemoryProperties,
    allowed: u32,
    location: MemoryLocation,
) -> SmallVec<[usize; 8]> {
    let (required, preferred, avoided) = match location {
        MemoryLocation::Device => (Flags::empty(), Flags::DEVICE_LOCAL, Flags::HOST_VISIBLE),
        MemoryLocation::Upload => (Flags::HOST_VISIBLE, Flags::DEVICE_LOCAL, Flags::empty()),
        MemoryLocation::Staging => (Flags::HOST_VISIBLE, Flags::empty(), Flags::DEVICE_LOCAL),
        MemoryLocation::Readback => (Flags::HOST_VISIBLE, Flags::HOST_CACHED, Flags::DEVICE_LOCAL),
    };
    let ordinary = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
    let flags = |index: usize| memory.memory_types[index].property_flags;
    let mut types: SmallVec<_> = (0..memory.memory_type_count as usize)
        .filter(|&index| {
            allowed & (1 << index) != 0 && flags(index).contains(required) && ordinary.contains(flags(index))
        })
        .collect();
    types.sort_by_key(|&index| (!flags(index).contains(preferred), flags(index).intersects(avoided)));
    types
}

fn failure(cause: AllocationError, size: u64) -> Error {
    fault!(OutOfMemory, "no memory was left for {size} bytes ({cause})"; "drop some buffers or images and try again")
}

/// A piece of device memory that is freed on drop.
pub(crate) struct Memory {
    pub piece: Piece,
    /// The unit of flushes and invalidations, where the memory needs them.
    pub atom: Option<NonZeroU64>,
    device: Arc<Device>,
}

impl Memory {
    pub fn new(
        device: &Arc<Device>,
        needs: vk::MemoryRequirements,
        location: MemoryLocation,
        is_buffer: bool,
    ) -> Result<Self> {
        let (info, size) = (&device.profile.info, needs.size);
        ensure!(size <= info.v11.max_memory_allocation_size, OutOfMemory,
            "{size} bytes are past the device's limit of {} for one allocation", info.v11.max_memory_allocation_size;
            "split the resource");
        let types = suitable_types(&info.memory, needs.memory_type_bits, location);
        let mut cause = AllocationError::NoCompatibleMemoryTypeFound;
        // Each type gets a second try, after finished submits have let go of their objects.
        for try_number in 0..2 * types.len() {
            match Self::of_type(device, needs, types[try_number / 2], is_buffer) {
                Ok(memory) => return Ok(memory),
                Err(error) => cause = error,
            }
            device.collect()?;
        }
        Err(failure(cause, size))
    }

    fn of_type(
        device: &Arc<Device>,
        needs: vk::MemoryRequirements,
        index: usize,
        is_buffer: bool,
    ) -> Result<Self, AllocationError> {
        let flags = device.profile.info.memory.memory_types[index].property_flags;
        let needs_flushes = flags.contains(Flags::HOST_VISIBLE) && !flags.contains(Flags::HOST_COHERENT);
        let atom = NonZeroU64::new(device.limits().non_coherent_atom_size).filter(|_| needs_flushes);
        // Whole atoms, so that a flush never reaches into a neighbour.
        let (size, alignment) = atom.map_or((needs.size, needs.alignment), |atom| {
            (needs.size.next_multiple_of(atom.get()), needs.alignment.max(atom.get()))
        });
        let mut slot = lock(&device.heap);
        let heap = match &mut *slot {
            Some(heap) => heap,
            empty => empty.insert(Heap::new(
                &device.instance.raw,
                device.profile.info.raw,
                &device.raw,
                device.has(Feature::BufferDeviceAddress),
            )?),
        };
        Ok(Self { piece: heap.allocate(index, size, alignment, is_buffer)?, atom, device: device.clone() })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(Err(cause)) = lock(&self.device.heap).as_mut().map(|heap| heap.free(&mut self.piece)) {
            log::error!("device memory was not freed: {cause}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_discrete_card_puts_each_location_in_its_own_memory() {
        let host = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        let types =
            [host | Flags::DEVICE_LOCAL, host, host | Flags::HOST_CACHED, Flags::DEVICE_LOCAL, Flags::PROTECTED]
                .map(|property_flags| vk::MemoryType { property_flags, heap_index: 0 });
        let memory = vk::PhysicalDeviceMemoryProperties::default().memory_types(&types);
        assert_eq!(suitable_types(&memory, !0, MemoryLocation::Device)[..], [3, 0, 1, 2]);
        assert_eq!(suitable_types(&memory, !0, MemoryLocation::Upload)[..], [0, 1, 2]);
        assert_eq!(suitable_types(&memory, !0, MemoryLocation::Staging)[..], [1, 2, 0]);
        assert_eq!(suitable_types(&memory, 0b111, MemoryLocation::Readback)[..], [2, 1, 0]);
    }
}
