//! Noise in new memory.

use crate::gpu::Gpu;
use crate::lab::correct_on_both;
use ash::vk;
use std::collections::HashSet;

const SIZE: usize = 1 << 16;

fn contents(gpu: &Gpu, info: vk::MemoryAllocateInfo<'_>) -> Vec<u8> {
    let device = &gpu.device;
    let memory = unsafe { device.allocate_memory(&info.allocation_size(SIZE as u64), None) }.unwrap();
    let mapped = unsafe { device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()) }.unwrap();
    let bytes = unsafe { std::slice::from_raw_parts(mapped.cast::<u8>(), SIZE) }.to_vec();
    unsafe { device.free_memory(memory, None) };
    bytes
}

#[test]
fn new_memory_of_every_type_holds_noise() {
    for scenarios in ["spoil", "spoil,non-coherent-memory"] {
        correct_on_both(scenarios, |_| {
            let gpu = Gpu::new();
            let types = unsafe { gpu.instance.raw.get_physical_device_memory_properties(gpu.physical) };
            for index in 0..types.memory_type_count {
                let bytes = contents(&gpu, vk::MemoryAllocateInfo::default().memory_type_index(index));
                assert_eq!(bytes.chunks(8).collect::<HashSet<_>>().len(), SIZE / 8);
            }
        });
    }
}

#[test]
fn the_noise_follows_the_seed() {
    correct_on_both("spoil", |control| {
        let noise = || contents(&Gpu::new(), Default::default());
        let first = noise();
        assert!(noise() != first, "each instance draws its own seed");
        // Switching it on again starts its random numbers afresh.
        control.set("spoil").unwrap();
        assert!(noise() == first);
    });
}

#[test]
fn imported_memory_keeps_its_contents() {
    #[repr(align(65536))]
    struct Pages([u8; SIZE]);
    correct_on_both("spoil", |_| {
        let mut pages = Box::new(Pages([7; SIZE]));
        let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
            .handle_type(vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT)
            .host_pointer(pages.0.as_mut_ptr().cast());
        assert!(contents(&Gpu::new(), vk::MemoryAllocateInfo::default().push_next(&mut import)) == [7; SIZE]);
    });
}
