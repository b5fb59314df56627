//! Device memory, and the memory types of `non-coherent-memory`.

use crate::device::Device;
use crate::ffi::{Allocator, array, code, real};
use crate::objects::create_counted;
use crate::physical::Persona;
use crate::shadow::{Direction, Shadow};
use crate::spoil;
use crate::state::state;
use ash::vk::{self, Handle, MemoryPropertyFlags as Flags};
use std::ffi::c_void;

/// A memory type that the program sees.
struct Offered {
    real_index: u32,
    shadowed: bool,
    memory_type: vk::MemoryType,
}

/// Each coherent type gets a cached twin that is not coherent. The specification requires a coherent type,
/// so the original stays, behind its twin and no longer cached.
fn offered_types(device: vk::PhysicalDevice) -> Vec<Offered> {
    let mut real = vk::PhysicalDeviceMemoryProperties::default();
    real!(PFN_vkGetPhysicalDeviceMemoryProperties(device, &mut real));
    let mut room = vk::MAX_MEMORY_TYPES - real.memory_types_as_slice().len();
    let mut offered = Vec::new();
    for (real_index, &(mut memory_type)) in (0..).zip(real.memory_types_as_slice()) {
        let flags = memory_type.property_flags;
        if flags.contains(Flags::HOST_COHERENT) && room > 0 {
            room -= 1;
            let twin = memory_type.property_flags(flags & !Flags::HOST_COHERENT | Flags::HOST_CACHED);
            offered.push(Offered { real_index, shadowed: true, memory_type: twin });
            memory_type.property_flags &= !Flags::HOST_CACHED;
        }
        offered.push(Offered { real_index, shadowed: false, memory_type });
    }
    offered
}

fn dress(device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
    if Persona::of(device).non_coherent {
        let types: Vec<_> = offered_types(device).iter().map(|offered| offered.memory_type).collect();
        *out = out.memory_types(&types);
    }
}

pub unsafe extern "system" fn properties(device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
    real!(PFN_vkGetPhysicalDeviceMemoryProperties(device, out));
    dress(device, out);
}

pub unsafe extern "system" fn properties2(
    device: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceMemoryProperties2<'_>,
) {
    real!(PFN_vkGetPhysicalDeviceMemoryProperties2(device, out));
    dress(device, &mut out.memory_properties);
}

fn translate_bits(device: vk::Device, bits: &mut u32) {
    let device = Device::of(device);
    if device.persona.non_coherent {
        let offered = offered_types(device.physical);
        *bits = (0..).zip(offered).map(|(index, offered): (u32, _)| (*bits >> offered.real_index & 1) << index).sum();
    }
}

macro_rules! requirements {
    ($($hook:ident $function:ident($subject:ty) $out:ident $($field:ident)?;)*) => {$(
        pub unsafe extern "system" fn $hook(device: vk::Device, subject: $subject, out: &mut vk::$out) {
            real!($function(device, subject, out));
            translate_bits(device, &mut out$(.$field)?.memory_type_bits);
        }
    )*};
}

requirements! {
    buffer_needs PFN_vkGetBufferMemoryRequirements(vk::Buffer) MemoryRequirements;
    image_needs PFN_vkGetImageMemoryRequirements(vk::Image) MemoryRequirements;
    buffer_needs2 PFN_vkGetBufferMemoryRequirements2(&vk::BufferMemoryRequirementsInfo2<'_>)
        MemoryRequirements2 memory_requirements;
    image_needs2 PFN_vkGetImageMemoryRequirements2(&vk::ImageMemoryRequirementsInfo2<'_>)
        MemoryRequirements2 memory_requirements;
    planned_buffer_needs PFN_vkGetDeviceBufferMemoryRequirements(&vk::DeviceBufferMemoryRequirements<'_>)
        MemoryRequirements2 memory_requirements;
    planned_image_needs PFN_vkGetDeviceImageMemoryRequirements(&vk::DeviceImageMemoryRequirements<'_>)
        MemoryRequirements2 memory_requirements;
}

pub unsafe extern "system" fn allocate(
    handle: vk::Device,
    info: &vk::MemoryAllocateInfo<'_>,
    allocator: Allocator,
    out: &mut vk::DeviceMemory,
) -> vk::Result {
    code(|| {
        let device = Device::of(handle);
        let types = if device.persona.non_coherent { offered_types(device.physical) } else { Vec::new() };
        let offered = types.get(info.memory_type_index as usize);
        let request = offered.map_or(*info, |offered| info.memory_type_index(offered.real_index));
        create_counted("DeviceMemory", || real!(PFN_vkAllocateMemory(handle, &request, allocator, out)))?;
        if let Some(seed) = device.persona.spoil_seed {
            spoil::fill_allocation(device.physical, handle, &request, *out, seed);
        }
        if offered.is_some_and(|offered| offered.shadowed) {
            device.books().shadows.insert(*out, Shadow::new(info.allocation_size));
        }
        Ok(())
    })
}

pub unsafe extern "system" fn free(device: vk::Device, memory: vk::DeviceMemory, allocator: Allocator) {
    Device::of(device).books().shadows.remove(&memory);
    state().destroyed("DeviceMemory", usize::from(!memory.is_null()));
    real!(PFN_vkFreeMemory(device, memory, allocator));
}

pub unsafe extern "system" fn map(
    handle: vk::Device,
    memory: vk::DeviceMemory,
    offset: u64,
    size: u64,
    flags: vk::MemoryMapFlags,
    out: &mut *mut c_void,
) -> vk::Result {
    code(|| {
        let device = Device::of(handle);
        let mut books = device.books();
        let Some(shadow) = books.shadows.get_mut(&memory) else {
            return real!(PFN_vkMapMemory(handle, memory, offset, size, flags, out)).result();
        };
        if shadow.host().is_none() {
            real!(PFN_vkMapMemory(handle, memory, 0, vk::WHOLE_SIZE, flags, out)).result()?;
            // SAFETY: all of it is mapped, and `unmap` leaves it so until `free` drops the shadow.
            if unsafe { shadow.attach(out.cast(), device.persona.spoil_seed) }.is_none() {
                real!(PFN_vkUnmapMemory(handle, memory));
            }
        }
        *out = shadow.host().ok_or(vk::Result::ERROR_MEMORY_MAP_FAILED)?.wrapping_add(offset as usize).cast();
        Ok(())
    })
}

pub unsafe extern "system" fn unmap(device: vk::Device, memory: vk::DeviceMemory) {
    if !Device::of(device).books().shadows.contains_key(&memory) {
        real!(PFN_vkUnmapMemory(device, memory));
    }
}

fn copy(device: vk::Device, direction: &Direction, ranges: &[vk::MappedMemoryRange<'_>]) {
    let device = Device::of(device);
    for range in ranges {
        if let Some(shadow) = device.books().shadows.get(&range.memory) {
            shadow.copy(direction, range.offset, range.size);
        }
    }
}

pub unsafe extern "system" fn flush(
    device: vk::Device,
    count: u32,
    ranges: *const vk::MappedMemoryRange<'_>,
) -> vk::Result {
    copy(device, &Direction::Flush, array!(ranges, count));
    real!(PFN_vkFlushMappedMemoryRanges(device, count, ranges))
}

pub unsafe extern "system" fn invalidate(
    device: vk::Device,
    count: u32,
    ranges: *const vk::MappedMemoryRange<'_>,
) -> vk::Result {
    copy(device, &Direction::Invalidate, array!(ranges, count));
    real!(PFN_vkInvalidateMappedMemoryRanges(device, count, ranges))
}
