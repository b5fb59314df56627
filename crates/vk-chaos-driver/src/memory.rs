//! Device memory, and the memory types that the program sees.

use crate::device::Device;
use crate::ffi::{Allocator, array, chained, code, real};
use crate::heaps::{Allocation, ImageTraits, Layout};
use crate::objects::create_counted;
use crate::physical::Persona;
use crate::shadow::{Direction, Shadow};
use crate::spoil;
use crate::state::state;
use ash::vk::{self, Handle, MemoryPropertyFlags as Flags};
use std::ffi::c_void;
use vk_chaos_protocol::{Step, key};

/// A memory type that the program sees.
struct Offered {
    real_index: u32,
    shadowed: bool,
    memory_type: vk::MemoryType,
}

/// The real types, or those of the made-up heaps, each on the real type that is most like it.
fn plain_types(device: vk::PhysicalDevice, layout: Option<&Layout>) -> Vec<Offered> {
    let mut real = vk::PhysicalDeviceMemoryProperties::default();
    real!(PFN_vkGetPhysicalDeviceMemoryProperties(device, &mut real));
    let real = real.memory_types_as_slice();
    let offer = |(real_index, &memory_type)| Offered { real_index, shadowed: false, memory_type };
    let Some(layout) = layout else {
        return (0..).zip(real).map(offer).collect();
    };
    let backing = |made_up: &vk::MemoryType| {
        let is_mappable = made_up.property_flags.contains(Flags::HOST_VISIBLE);
        let needed = if is_mappable { Flags::HOST_COHERENT } else { Flags::DEVICE_LOCAL };
        real.iter().position(|each| each.property_flags.contains(needed)).unwrap_or(0) as u32
    };
    layout.types.iter().map(|made_up| offer((backing(made_up), made_up))).collect()
}

/// Under `non-coherent-memory` each coherent type gets a cached twin that is not coherent. The specification
/// requires a coherent type, so the original stays, behind its twin and no longer cached.
fn offered_types(device: vk::PhysicalDevice, persona: &Persona) -> Vec<Offered> {
    let plain = plain_types(device, persona.heaps);
    let mut room = if persona.non_coherent { vk::MAX_MEMORY_TYPES - plain.len() } else { 0 };
    let mut offered = Vec::new();
    for mut original in plain {
        let flags = original.memory_type.property_flags;
        if flags.contains(Flags::HOST_COHERENT) && room > 0 {
            room -= 1;
            let twin = original.memory_type.property_flags(flags & !Flags::HOST_COHERENT | Flags::HOST_CACHED);
            offered.push(Offered { shadowed: true, memory_type: twin, ..original });
            original.memory_type.property_flags &= !Flags::HOST_CACHED;
        }
        offered.push(original);
    }
    offered
}

fn dress(device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceMemoryProperties) {
    let persona = Persona::of(device);
    let types: Vec<_> = offered_types(device, &persona).iter().map(|offered| offered.memory_type).collect();
    *out = out.memory_types(&types);
    if let Some(layout) = persona.heaps {
        *out = out.memory_heaps(layout.heaps);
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
    let Some(layout) = Persona::of(device).heaps else {
        real!(PFN_vkGetPhysicalDeviceMemoryProperties2(device, out));
        return dress(device, &mut out.memory_properties);
    };
    // The real driver is not asked, since it may not know the budget's structure.
    dress(device, &mut out.memory_properties);
    if let Some(budget) = chained!(mut out, vk::PhysicalDeviceMemoryBudgetPropertiesEXT) {
        budget.heap_budget = std::array::from_fn(|heap| layout.budget(heap));
        budget.heap_usage = std::array::from_fn(|heap| state().report.heap_usage(heap as u32));
    }
}

fn translate(device: &Device, image: ImageTraits, out: &mut vk::MemoryRequirements) {
    if !device.persona.non_coherent && device.persona.heaps.is_none() {
        return;
    }
    let suits = |offered: &Offered| {
        let is_lazy = offered.memory_type.property_flags.contains(Flags::LAZILY_ALLOCATED);
        out.memory_type_bits >> offered.real_index & 1 == 1 && (image.is_transient || !is_lazy)
    };
    let offered = offered_types(device.physical, &device.persona);
    out.memory_type_bits = offered.iter().enumerate().map(|(index, each)| u32::from(suits(each)) << index).sum();
}

fn translate2(device: &Device, image: ImageTraits, out: &mut vk::MemoryRequirements2<'_>) {
    translate(device, image, &mut out.memory_requirements);
    if let Some(dedicated) = chained!(mut out, vk::MemoryDedicatedRequirements)
        && device.persona.heaps.is_some_and(|layout| layout.prefers_dedicated(image, out.memory_requirements.size))
    {
        dedicated.prefers_dedicated_allocation = vk::TRUE;
    }
}

fn of_buffer<T>(_: &Device, _: T) -> ImageTraits {
    ImageTraits::default()
}

fn of_image(device: &Device, image: vk::Image) -> ImageTraits {
    device.books().images.get(&image).copied().unwrap_or_default()
}

fn of_image2(device: &Device, info: &vk::ImageMemoryRequirementsInfo2<'_>) -> ImageTraits {
    of_image(device, info.image)
}

fn of_planned_image(_: &Device, info: &vk::DeviceImageMemoryRequirements<'_>) -> ImageTraits {
    array!(info.p_create_info, 1).first().map(ImageTraits::of).unwrap_or_default()
}

macro_rules! requirements {
    ($($hook:ident $function:ident($subject:ty) $out:ident $traits:ident $translate:ident;)*) => {$(
        pub unsafe extern "system" fn $hook(handle: vk::Device, subject: $subject, out: &mut vk::$out) {
            real!($function(handle, subject, out));
            let device = Device::of(handle);
            $translate(&device, $traits(&device, subject), out);
        }
    )*};
}

requirements! {
    buffer_needs PFN_vkGetBufferMemoryRequirements(vk::Buffer) MemoryRequirements of_buffer translate;
    image_needs PFN_vkGetImageMemoryRequirements(vk::Image) MemoryRequirements of_image translate;
    buffer_needs2 PFN_vkGetBufferMemoryRequirements2(&vk::BufferMemoryRequirementsInfo2<'_>)
        MemoryRequirements2 of_buffer translate2;
    image_needs2 PFN_vkGetImageMemoryRequirements2(&vk::ImageMemoryRequirementsInfo2<'_>)
        MemoryRequirements2 of_image2 translate2;
    planned_buffer_needs PFN_vkGetDeviceBufferMemoryRequirements(&vk::DeviceBufferMemoryRequirements<'_>)
        MemoryRequirements2 of_buffer translate2;
    planned_image_needs PFN_vkGetDeviceImageMemoryRequirements(&vk::DeviceImageMemoryRequirements<'_>)
        MemoryRequirements2 of_planned_image translate2;
}

fn count_allocation(info: &vk::MemoryAllocateInfo<'_>, flags: Flags) {
    let is_dedicated = chained!(info, vk::MemoryDedicatedAllocateInfo)
        .is_some_and(|dedicated| !dedicated.image.is_null() || !dedicated.buffer.is_null());
    let report = &mut state().report;
    *report.counter(key::DEDICATED_ALLOCATIONS, "") += u64::from(is_dedicated);
    *report.counter(key::LAZY_ALLOCATIONS, "") += u64::from(flags.contains(Flags::LAZILY_ALLOCATED));
}

pub unsafe extern "system" fn allocate(
    handle: vk::Device,
    info: &vk::MemoryAllocateInfo<'_>,
    allocator: Allocator,
    out: &mut vk::DeviceMemory,
) -> vk::Result {
    code(|| {
        let device = Device::of(handle);
        device.persona.reach(Step::Memory)?;
        let types = offered_types(device.physical, &device.persona);
        let offered = types.get(info.memory_type_index as usize).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let allocation = Allocation::new(device.persona.heaps, offered.memory_type, info.allocation_size)?;
        let request = info.memory_type_index(offered.real_index);
        create_counted("DeviceMemory", || real!(PFN_vkAllocateMemory(handle, &request, allocator, out)))?;
        count_allocation(info, offered.memory_type.property_flags);
        if let Some(seed) = device.persona.spoil_seed {
            spoil::fill_allocation(device.physical, handle, &request, *out, seed);
        }
        let mut books = device.books();
        books.allocations.insert(*out, allocation);
        if offered.shadowed {
            books.shadows.insert(*out, Shadow::new(info.allocation_size));
        }
        Ok(())
    })
}

pub unsafe extern "system" fn free(device: vk::Device, memory: vk::DeviceMemory, allocator: Allocator) {
    Device::of(device).books().shadows.remove(&memory);
    Device::of(device).books().allocations.remove(&memory);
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
