//! Seeded noise: in new memory, and in the buffer that images are overwritten from.

use crate::ffi::{Outcome, chained, real};
use ash::vk::{self, MemoryPropertyFlags as Flags};
use fastrand::Rng;
use std::ptr::{null, null_mut};

/// The side of the square of texels that the buffer can fill. Each side of each compressed block divides it.
pub const TILE: u32 = 120;
const TILE_TEXELS: usize = (TILE * TILE) as usize;
/// Enough for the largest texel, `R64G64B64A64`.
const BYTE_NOISE_SIZE: usize = TILE_TEXELS * 32;
/// After the bytes come floats from 0 to 1, since a depth must be in that range.
pub const DEPTH_NOISE_OFFSET: u64 = BYTE_NOISE_SIZE as u64;
const BUFFER_SIZE: usize = BYTE_NOISE_SIZE + TILE_TEXELS * size_of::<f32>();

/// `VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT`, which `ash` lacks.
const ZERO_INITIALIZE: vk::MemoryAllocateFlags = vk::MemoryAllocateFlags::from_raw(0x8);

fn real_memory_types(physical: vk::PhysicalDevice) -> Vec<vk::MemoryType> {
    let mut properties = vk::PhysicalDeviceMemoryProperties::default();
    real!(PFN_vkGetPhysicalDeviceMemoryProperties(physical, &mut properties));
    properties.memory_types_as_slice().to_vec()
}

/// Lets `write` fill a host-visible allocation of this size that no one else has yet.
fn write_memory(device: vk::Device, memory: vk::DeviceMemory, size: usize, write: impl FnOnce(&mut [u8])) -> Outcome {
    let mut start = null_mut();
    real!(PFN_vkMapMemory(device, memory, 0, vk::WHOLE_SIZE, Default::default(), &mut start)).result()?;
    // SAFETY: the whole allocation is mapped until below, and nothing else refers to it.
    write(unsafe { std::slice::from_raw_parts_mut(start.cast(), size) });
    let whole = vk::MappedMemoryRange::default().memory(memory).size(vk::WHOLE_SIZE);
    let flushed = real!(PFN_vkFlushMappedMemoryRanges(device, 1, &whole));
    real!(PFN_vkUnmapMemory(device, memory));
    flushed.result()
}

fn has_defined_contents(info: &vk::MemoryAllocateInfo<'_>) -> bool {
    chained!(info, vk::MemoryAllocateFlagsInfo).is_some_and(|more| more.flags.contains(ZERO_INITIALIZE))
        || chained!(info, vk::ImportMemoryFdInfoKHR).is_some()
        || chained!(info, vk::ImportMemoryHostPointerInfoEXT).is_some()
        || chained!(info, vk::ImportMemoryWin32HandleInfoKHR).is_some()
        || chained!(info, vk::ImportAndroidHardwareBufferInfoANDROID).is_some()
        || chained!(info, vk::ImportMetalBufferInfoEXT).is_some()
}

/// Fills what the real driver has just allocated for `info`, if the host can reach it and its contents are undefined.
pub fn fill_allocation(
    physical: vk::PhysicalDevice,
    device: vk::Device,
    info: &vk::MemoryAllocateInfo<'_>,
    memory: vk::DeviceMemory,
    seed: u64,
) {
    let flags = real_memory_types(physical)[info.memory_type_index as usize].property_flags;
    if flags.contains(Flags::HOST_VISIBLE) && !has_defined_contents(info) {
        // Memory that cannot be mapped stays as it is, which is undefined too.
        let _ = write_memory(device, memory, info.allocation_size as usize, |bytes| Rng::with_seed(seed).fill(bytes));
    }
}

/// A buffer of the real driver's that the program never sees. It must be dropped before its device is destroyed.
pub struct NoiseBuffer {
    pub buffer: vk::Buffer,
    pub seed: u64,
    memory: vk::DeviceMemory,
    device: vk::Device,
}

impl NoiseBuffer {
    pub fn new(physical: vk::PhysicalDevice, device: vk::Device, seed: u64) -> Outcome<Self> {
        let mut noise = Self { buffer: vk::Buffer::null(), seed, memory: vk::DeviceMemory::null(), device };
        let info = vk::BufferCreateInfo::default().size(BUFFER_SIZE as u64).usage(vk::BufferUsageFlags::TRANSFER_SRC);
        real!(PFN_vkCreateBuffer(device, &info, null(), &mut noise.buffer)).result()?;
        let mut needs = vk::MemoryRequirements::default();
        real!(PFN_vkGetBufferMemoryRequirements(device, noise.buffer, &mut needs));
        let suits = |(index, found): &(u32, vk::MemoryType)| {
            needs.memory_type_bits >> index & 1 == 1 && found.property_flags.contains(Flags::HOST_VISIBLE)
        };
        let (index, _) =
            (0..).zip(real_memory_types(physical)).find(suits).ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        real!(PFN_vkAllocateMemory(device, &info, null(), &mut noise.memory)).result()?;
        real!(PFN_vkBindBufferMemory(device, noise.buffer, noise.memory, 0)).result()?;
        write_memory(device, noise.memory, BUFFER_SIZE, |all| {
            // Another stream than that of new memory, so that spoiling a new image changes it.
            let mut random = Rng::with_seed(seed).fork();
            let (bytes, depths) = all.split_at_mut(BYTE_NOISE_SIZE);
            random.fill(bytes);
            depths.as_chunks_mut().0.fill_with(|| random.f32().to_ne_bytes());
        })?;
        Ok(noise)
    }
}

impl Drop for NoiseBuffer {
    fn drop(&mut self) {
        real!(PFN_vkDestroyBuffer(self.device, self.buffer, null()));
        real!(PFN_vkFreeMemory(self.device, self.memory, null()));
    }
}
