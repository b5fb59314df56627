//! The made-up heaps.

use crate::gpu::{Gpu, lists};
use crate::lab::correct_on_both;
use ash::vk::{self, ImageUsageFlags as Usage};

const MIB: u64 = 1 << 20;

/// The memory types that a 1024×1024 image may have, and whether it prefers a dedicated allocation.
fn image_needs(gpu: &Gpu, usage: Usage) -> (u32, bool) {
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(vk::Format::R8G8B8A8_UNORM)
        .extent(vk::Extent3D { width: 1024, height: 1024, depth: 1 })
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(usage);
    let mut dedicated = vk::MemoryDedicatedRequirements::default();
    let mut needs = vk::MemoryRequirements2::default().push_next(&mut dedicated);
    unsafe {
        let image = gpu.device.create_image(&info, None).unwrap();
        gpu.device
            .get_image_memory_requirements2(&vk::ImageMemoryRequirementsInfo2::default().image(image), &mut needs);
        gpu.device.destroy_image(image, None);
    }
    (needs.memory_requirements.memory_type_bits, dedicated.prefers_dedicated_allocation == vk::TRUE)
}

#[test]
fn a_heap_keeps_to_its_budget_unless_it_overcommits() {
    correct_on_both("discrete-heaps", |control| unsafe {
        let gpu = Gpu::new();
        let allocate = |size| {
            gpu.device
                .allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(3), None)
        };
        let first = allocate(MIB).unwrap();
        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        gpu.instance.raw.get_physical_device_memory_properties2(gpu.physical, &mut properties);
        assert_eq!(budget.heap_budget[..4], [744 * MIB, 1984 * MIB, 248 * MIB, 0]);
        assert_eq!(budget.heap_usage[..3], [0, 0, MIB]);

        assert_eq!(allocate(248 * MIB), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        control.set("overcommit").unwrap();
        gpu.device.free_memory(allocate(248 * MIB).unwrap(), None);
        gpu.device.free_memory(first, None);
        let report = control.report();
        assert_eq!((report.allocations().refused, report.heap_usage(2), report.peak_heap_usage(2)), (1, 0, 249 * MIB));
    });
}

#[test]
fn each_kind_of_gpu_has_its_heaps_and_its_wishes_for_images() {
    correct_on_both("none", |control| unsafe {
        let transient = Usage::COLOR_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT;
        for (scenario, sizes, texture, attachment) in [
            ("discrete-heaps", &[768, 2048, 256][..], (0b1111, false), (0b1111, true)),
            ("integrated-heaps", &[256, 2048], (0b1111, false), (0b1111, false)),
            ("apple-heaps,no-memory-budget", &[1024], (0b011, false), (0b111, false)),
        ] {
            control.set(&format!("discrete-heaps=off,integrated-heaps=off,{scenario}")).unwrap();
            let gpu = Gpu::new();
            let memory = gpu.instance.raw.get_physical_device_memory_properties(gpu.physical);
            assert_eq!(memory.memory_heaps_as_slice().iter().map(|heap| heap.size / MIB).collect::<Vec<_>>(), sizes);
            assert_eq!((image_needs(&gpu, Usage::SAMPLED), image_needs(&gpu, transient)), (texture, attachment));
            let extensions = gpu.instance.raw.enumerate_device_extension_properties(gpu.physical).unwrap();
            assert_eq!(lists(&extensions, ash::ext::memory_budget::NAME), !scenario.contains("no-memory-budget"));
        }
    });
}
