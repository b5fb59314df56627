//! Device memory, from `gpu-allocator`.

use std::sync::Arc;

use ash::vk::{self, MemoryPropertyFlags as Flags};
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationError, AllocationSizes};

use crate::device::{Device, Feature, lock};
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
fn suitable_types(memory: &vk::PhysicalDeviceMemoryProperties, allowed: u32, location: MemoryLocation) -> Vec<usize> {
    let (required, preferred, avoided) = match location {
        MemoryLocation::Device => (Flags::empty(), Flags::DEVICE_LOCAL, Flags::HOST_VISIBLE),
        MemoryLocation::Upload => (Flags::HOST_VISIBLE, Flags::DEVICE_LOCAL, Flags::empty()),
        MemoryLocation::Staging => (Flags::HOST_VISIBLE, Flags::empty(), Flags::DEVICE_LOCAL),
        MemoryLocation::Readback => (Flags::HOST_VISIBLE, Flags::HOST_CACHED, Flags::DEVICE_LOCAL),
    };
    let ordinary = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
    let flags = |index: usize| memory.memory_types[index].property_flags;
    let mut types: Vec<_> = (0..memory.memory_type_count as usize)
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
    pub allocation: Allocation,
    /// Flushes and invalidations work in units of this many bytes; 1 for coherent memory.
    pub atom: u64,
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
        let mut outcome = Err(AllocationError::NoCompatibleMemoryTypeFound);
        // Each type gets a second try, after finished submits have let go of their objects.
        for index in types.into_iter().flat_map(|index| [index; 2]) {
            outcome = Self::of_type(device, needs, index, is_buffer);
            if outcome.is_ok() {
                break;
            }
            device.collect()?;
        }
        outcome.map_err(|cause| failure(cause, size))
    }

    fn of_type(
        device: &Arc<Device>,
        needs: vk::MemoryRequirements,
        index: usize,
        linear: bool,
    ) -> Result<Self, AllocationError> {
        let flags = device.profile.info.memory.memory_types[index].property_flags;
        let needs_flushes = flags.contains(Flags::HOST_VISIBLE) && !flags.contains(Flags::HOST_COHERENT);
        let atom = if needs_flushes { device.limits().non_coherent_atom_size } else { 1 };
        // Whole atoms, so that a flush never reaches into a neighbour.
        let requirements = vk::MemoryRequirements {
            size: needs.size.next_multiple_of(atom),
            alignment: needs.alignment.max(atom),
            memory_type_bits: 1 << index,
        };
        let mut slot = lock(&device.allocator);
        let allocator = match &mut *slot {
            Some(allocator) => allocator,
            empty => empty.insert(new_allocator(device)?),
        };
        let allocation = allocator.allocate(&AllocationCreateDesc {
            name: "",
            requirements,
            location: gpu_allocator::MemoryLocation::Unknown,
            linear,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        Ok(Self { allocation, atom, device: device.clone() })
    }

    pub fn raw(&self) -> vk::DeviceMemory {
        // SAFETY: the handle is only bound, flushed and invalidated, never freed or mapped.
        unsafe { self.allocation.memory() }
    }
}

fn new_allocator(device: &Device) -> Result<Allocator, AllocationError> {
    const MIB: u64 = 1 << 20;
    Allocator::new(&AllocatorCreateDesc {
        instance: device.instance.raw.clone(),
        device: device.raw.clone(),
        physical_device: device.profile.info.raw,
        debug_settings: Default::default(),
        buffer_device_address: device.has(Feature::BufferDeviceAddress),
        // Blocks start small and grow, so that a triangle does not reserve a quarter of a gigabyte.
        allocation_sizes: AllocationSizes::new(16 * MIB, 16 * MIB)
            .with_max_device_memblock_size(256 * MIB)
            .with_max_host_memblock_size(64 * MIB),
    })
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(allocator) = &mut *lock(&self.device.allocator)
            && let Err(cause) = allocator.free(std::mem::take(&mut self.allocation))
        {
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
        assert_eq!(suitable_types(&memory, !0, MemoryLocation::Device), [3, 0, 1, 2]);
        assert_eq!(suitable_types(&memory, !0, MemoryLocation::Upload), [0, 1, 2]);
        assert_eq!(suitable_types(&memory, !0, MemoryLocation::Staging), [1, 2, 0]);
        assert_eq!(suitable_types(&memory, 0b111, MemoryLocation::Readback), [2, 1, 0]);
    }
}
