//! Choosing the memory of a buffer or an image.

use std::num::NonZeroU64;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle, MemoryPropertyFlags as Flags};
use smallvec::SmallVec;

use crate::device::{Device, Heap, MemoryRequest, Piece, lock};
use crate::error::{Result, bail, ensure};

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

/// The memory types that suit a location, each after its rank. The lowest is the best.
fn ranked_types(
    memory: &vk::PhysicalDeviceMemoryProperties,
    allowed: u32,
    location: MemoryLocation,
) -> impl Iterator<Item = (u8, usize)> {
    let (required, preferred, avoided) = match location {
        MemoryLocation::Device => (Flags::empty(), Flags::DEVICE_LOCAL, Flags::HOST_VISIBLE),
        MemoryLocation::Upload => (Flags::HOST_VISIBLE, Flags::DEVICE_LOCAL, Flags::empty()),
        MemoryLocation::Staging => (Flags::HOST_VISIBLE, Flags::empty(), Flags::DEVICE_LOCAL),
        MemoryLocation::Readback => (Flags::HOST_VISIBLE, Flags::HOST_CACHED, Flags::DEVICE_LOCAL),
    };
    // Only a transient attachment is ever allowed lazily allocated memory.
    let lazy = Flags::LAZILY_ALLOCATED;
    let known = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED | lazy;
    memory.memory_types_as_slice().iter().enumerate().filter_map(move |(index, memory_type)| {
        let flags = memory_type.property_flags;
        let flaws = [!flags.contains(lazy), !flags.contains(preferred), flags.intersects(avoided)];
        (allowed & (1 << index) != 0 && flags.contains(required) && known.contains(flags))
            .then(|| (flaws.into_iter().fold(0, |rank, flaw| 2 * rank + u8::from(flaw)), index))
    })
}

/// The memory types that suit a location, best first.
fn suitable_types(
    memory: &vk::PhysicalDeviceMemoryProperties,
    allowed: u32,
    location: MemoryLocation,
) -> SmallVec<[usize; 8]> {
    let mut types = SmallVec::new();
    for rank in 0..8 {
        types.extend(ranked_types(memory, allowed, location).filter(|each| each.0 == rank).map(|(_, index)| index));
    }
    types
}

/// A piece of device memory that is freed on drop.
pub(crate) struct Memory {
    pub piece: Piece,
    /// The unit of flushes and invalidations, where the memory needs them.
    pub atom: Option<NonZeroU64>,
    device: Arc<Device>,
}

/// Asks the driver what a resource needs, and returns the memory types that it allows.
fn requirements(
    resource: vk::MemoryDedicatedAllocateInfo<'static>,
    ask: impl FnOnce(&mut vk::MemoryRequirements2<'_>),
) -> (MemoryRequest, u32) {
    let mut dedicated = vk::MemoryDedicatedRequirements::default();
    let mut all = vk::MemoryRequirements2::default().push_next(&mut dedicated);
    ask(&mut all);
    let vk::MemoryRequirements { size, alignment, memory_type_bits } = all.memory_requirements;
    let request = MemoryRequest {
        size,
        alignment,
        resource,
        prefers_dedicated: dedicated.prefers_dedicated_allocation == vk::TRUE,
        requires_dedicated: dedicated.requires_dedicated_allocation == vk::TRUE,
    };
    (request, memory_type_bits)
}

impl Device {
    pub(crate) fn with_heap<T>(&self, act: impl FnOnce(&mut Heap) -> T) -> T {
        act(lock(&self.heap).get_or_insert_with(|| Heap::new(&self.instance.raw, &self.raw, &self.profile)))
    }
}

impl Memory {
    /// Gives memory to a live buffer that has none.
    pub fn for_buffer(
        device: &Arc<Device>,
        buffer: vk::Buffer,
        _usage: vk::BufferUsageFlags,
        location: MemoryLocation,
    ) -> Result<Self> {
        let info = vk::BufferMemoryRequirementsInfo2::default().buffer(buffer);
        let (request, allowed) = requirements(vk::MemoryDedicatedAllocateInfo::default().buffer(buffer), |out| {
            // SAFETY: the buffer is alive.
            unsafe { device.raw.get_buffer_memory_requirements2(&info, out) }
        });
        #[cfg(feature = "ray-tracing")]
        let request =
            MemoryRequest { alignment: request.alignment.max(super::acceleration::alignment_for(_usage)), ..request };
        let memory = Self::new(device, &request, allowed, location)?;
        // SAFETY: the memory meets the buffer's requirements, and nothing is bound yet.
        unsafe { device.raw.bind_buffer_memory(buffer, memory.piece.memory, memory.piece.offset) }?;
        Ok(memory)
    }

    /// Gives memory to a live image that has none.
    pub fn for_image(device: &Arc<Device>, image: vk::Image) -> Result<Self> {
        let info = vk::ImageMemoryRequirementsInfo2::default().image(image);
        let (request, allowed) = requirements(vk::MemoryDedicatedAllocateInfo::default().image(image), |out| {
            // SAFETY: the image is alive.
            unsafe { device.raw.get_image_memory_requirements2(&info, out) }
        });
        let memory = Self::new(device, &request, allowed, MemoryLocation::Device)?;
        // SAFETY: the memory meets the image's requirements, and nothing is bound yet.
        unsafe { device.raw.bind_image_memory(image, memory.piece.memory, memory.piece.offset) }?;
        Ok(memory)
    }

    #[inline]
    fn new(device: &Arc<Device>, request: &MemoryRequest, allowed: u32, location: MemoryLocation) -> Result<Self> {
        let (info, size) = (&device.profile.info, request.size);
        ensure!(size <= info.v11.max_memory_allocation_size, OutOfMemory,
            "{size} bytes are past the device's limit of {} for one allocation", info.v11.max_memory_allocation_size;
            "split the resource");
        let best = ranked_types(&info.memory, allowed, location).min();
        match best.map(|(_, index)| Self::of_type(device, request, index, true)) {
            Some(Ok(memory)) => Ok(memory),
            _ => Self::wherever_there_is_room(
                device,
                request,
                &suitable_types(&info.memory, allowed, location),
                location,
            ),
        }
    }

    /// Goes down the types within their budgets, and only then asks for more than a budget.
    #[cold]
    fn wherever_there_is_room(
        device: &Arc<Device>,
        request: &MemoryRequest,
        types: &[usize],
        location: MemoryLocation,
    ) -> Result<Self> {
        // Finished submits may still hold objects that the program has dropped.
        device.collect()?;
        let mut cause = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
        for keeps_budget in [true, false] {
            for &index in types {
                let outcome = Self::of_type(device, request, index, keeps_budget).or_else(|_| {
                    device.with_heap(|heap| heap.release_spares(index));
                    Self::of_type(device, request, index, keeps_budget)
                });
                match outcome {
                    Ok(memory) => {
                        report_spill(device, types[0], index, location);
                        return Ok(memory);
                    }
                    Err(code) => cause = code,
                }
            }
        }
        bail!(OutOfMemory, "no memory was left for {} bytes (VK_{cause:?})", request.size;
            "drop some buffers or images and try again; `GraphicsBase::memory_heaps` says what is used")
    }

    #[inline]
    fn of_type(device: &Arc<Device>, request: &MemoryRequest, index: usize, keeps_budget: bool) -> VkResult<Self> {
        let flags = device.profile.info.memory.memory_types[index].property_flags;
        let needs_flushes = flags.contains(Flags::HOST_VISIBLE) && !flags.contains(Flags::HOST_COHERENT);
        let atom = NonZeroU64::new(device.limits().non_coherent_atom_size)
            .filter(|_| needs_flushes && request.resource.image.is_null());
        let mut request = *request;
        if let Some(atom) = atom {
            // Whole atoms, so that a flush never reaches into a neighbour.
            request.size = request.size.next_multiple_of(atom.get());
            request.alignment = request.alignment.max(atom.get());
        }
        let piece = device.with_heap(|heap| heap.allocate(index, &request, keeps_budget))?;
        Ok(Self { piece, atom, device: device.clone() })
    }
}

/// Logs the first time that a heap's resources go to another.
fn report_spill(device: &Device, best: usize, used: usize, location: MemoryLocation) {
    let memory = &device.profile.info.memory;
    let [from, to] = [best, used].map(|index| memory.memory_types[index].heap_index);
    if from != to && device.with_heap(|heap| heap.note_spill(best)) {
        // Upload memory is meant to overflow from the small heap that the CPU can reach.
        let level = if location == MemoryLocation::Upload { log::Level::Info } else { log::Level::Warn };
        let size = memory.memory_heaps[from as usize].size >> 20;
        log::log!(
            level,
            "memory heap {from} of {size} MiB is full, so {location:?} memory spills to heap {to}, which may be slower"
        );
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.device.with_heap(|heap| heap.free(&self.piece));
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
