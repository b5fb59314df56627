//! Scenarios that change the devices and their memory.

use crate::gpu::{Gpu, Instance, lists};
use crate::lab::correct_on_both;
use crate::render_loop::RenderLoop;
use ash::vk::{self, MemoryPropertyFlags as Memory, PhysicalDeviceType as Type};

/// Each device's name, type, whether it is new enough, whether it presents, and whether it is a portability one.
fn survey() -> Vec<(String, Type, [bool; 3])> {
    let instance = Instance::new(true).unwrap();
    let surface = instance.surface();
    let describe = |device| unsafe {
        let properties = instance.raw.get_physical_device_properties(device);
        let extensions = instance.raw.enumerate_device_extension_properties(device).unwrap();
        let traits = [
            properties.api_version >= vk::API_VERSION_1_2,
            instance.surfaces.get_physical_device_surface_support(device, 0, surface).unwrap(),
            lists(&extensions, ash::khr::portability_subset::NAME),
        ];
        (properties.device_name_as_c_str().unwrap().to_string_lossy().into_owned(), properties.device_type, traits)
    };
    let mut found: Vec<_> =
        unsafe { instance.raw.enumerate_physical_devices() }.unwrap().into_iter().map(describe).collect();
    unsafe { instance.surfaces.destroy_surface(surface, None) };
    found.sort();
    found
}

#[test]
fn several_devices_differ() {
    correct_on_both("several-devices", |control| {
        let expected = [
            ("Chaos Vulkan 1.1 GPU".into(), Type::DISCRETE_GPU, [false, true, false]),
            ("Chaos no-present GPU".into(), Type::DISCRETE_GPU, [true, false, false]),
            ("Chaos plain GPU".into(), Type::INTEGRATED_GPU, [true, true, false]),
            ("Chaos portability GPU".into(), Type::VIRTUAL_GPU, [true, true, true]),
        ];
        assert_eq!(survey(), expected);
        RenderLoop::new().good_frames(3);
        control.set("several-devices=off,old-device,cannot-present").unwrap();
        assert!(matches!(survey()[..], [(_, Type::CPU, [false, false, false])]));
    });
}

#[test]
fn a_portability_driver_is_listed_only_on_request() {
    correct_on_both("portability", |_| {
        assert_eq!(Instance::new(false).err(), Some(vk::Result::ERROR_INCOMPATIBLE_DRIVER));
        assert!(matches!(survey()[..], [(_, _, [true, true, true])]));
        RenderLoop::new().good_frames(3);
    });
}

#[test]
fn non_coherent_memory_moves_only_on_flush_and_invalidate() {
    const ATOM: u64 = 256;
    correct_on_both("non-coherent-memory", |_| unsafe {
        let gpu = Gpu::new();
        let device = &gpu.device;
        let types = gpu.instance.raw.get_physical_device_memory_properties(gpu.physical).memory_types;
        assert_eq!(types[0].property_flags & (Memory::HOST_VISIBLE | Memory::HOST_COHERENT), Memory::HOST_VISIBLE);
        assert!(types[1].property_flags.contains(Memory::HOST_COHERENT));
        assert_eq!(gpu.instance.raw.get_physical_device_properties(gpu.physical).limits.non_coherent_atom_size, ATOM);

        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let buffer = device.create_buffer(&vk::BufferCreateInfo::default().size(2 * ATOM).usage(usage), None).unwrap();
        let needs = device.get_buffer_memory_requirements(buffer);
        assert_eq!(needs.memory_type_bits, 0b11);
        let memory =
            device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(needs.size), None).unwrap();
        device.bind_buffer_memory(buffer, memory, 0).unwrap();
        let source = device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()).unwrap().cast::<u8>();
        let target = source.add(ATOM as usize);
        let [first, second] =
            [0, ATOM].map(|offset| [vk::MappedMemoryRange::default().memory(memory).offset(offset).size(ATOM)]);
        let copy = || {
            let region = vk::BufferCopy::default().dst_offset(ATOM).size(ATOM);
            let commands = gpu.record(0, |commands| device.cmd_copy_buffer(commands, buffer, buffer, &[region]));
            gpu.submit(0, &[], &[commands], &[], vk::Fence::null()).and(gpu.idle()).unwrap();
        };
        let fetch = || device.invalidate_mapped_memory_ranges(&second).map(|()| target.read()).unwrap();

        source.write(7);
        device.flush_mapped_memory_ranges(&first).unwrap();
        copy();
        assert_eq!((target.read(), fetch()), (0, 7), "only an invalidate shows the copy");
        source.write(9);
        copy();
        assert_eq!(fetch(), 7, "the device does not see a write that was not flushed");
        device.destroy_buffer(buffer, None);
        device.free_memory(memory, None);
    });
}
