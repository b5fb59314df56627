//! The report's counts of pipeline barriers.

use crate::gpu::Gpu;
use crate::lab::correct_on_both;
use crate::render_loop::RenderLoop;
use ash::vk::{self, AccessFlags as Access, PipelineStageFlags as Stage};
use vk_chaos::Control;

/// Commands, then memory, buffer, image and host barriers.
fn counts(control: &Control) -> [u64; 5] {
    let seen = control.report().barriers();
    [seen.commands, seen.memory, seen.buffer, seen.image, seen.host]
}

#[test]
fn barriers_count_once_as_they_are_recorded_and_those_for_the_host_apart() {
    correct_on_both("none", |control| {
        let gpu = Gpu::new();
        let device = &gpu.device;
        let info = vk::BufferCreateInfo::default().size(64).usage(vk::BufferUsageFlags::TRANSFER_DST);
        let buffer = unsafe { device.create_buffer(&info, None) }.unwrap();
        let size = unsafe { device.get_buffer_memory_requirements(buffer) }.size;
        let memory =
            unsafe { device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None) }.unwrap();
        unsafe { device.bind_buffer_memory(buffer, memory, 0) }.unwrap();

        let mut expected = [0; 5];
        for (stage, access, globals, buffers, added) in [
            (Stage::TRANSFER, Access::NONE, 0, 0, [1, 0, 0, 0, 0]),
            (Stage::TRANSFER, Access::TRANSFER_READ, 2, 3, [1, 2, 3, 0, 0]),
            (Stage::HOST, Access::HOST_READ, 1, 0, [1, 0, 0, 0, 1]),
            (Stage::HOST, Access::HOST_READ | Access::HOST_WRITE, 1, 0, [1, 0, 0, 0, 1]),
            (Stage::HOST, Access::HOST_WRITE, 1, 0, [1, 1, 0, 0, 0]),
            (Stage::HOST, Access::HOST_READ, 2, 0, [1, 2, 0, 0, 0]),
            (Stage::HOST, Access::HOST_READ, 1, 1, [1, 1, 1, 0, 0]),
            (Stage::HOST | Stage::TRANSFER, Access::HOST_READ, 1, 0, [1, 1, 0, 0, 0]),
        ] {
            let commands = gpu.record(0, |commands| {
                let memory = vec![vk::MemoryBarrier::default().dst_access_mask(access); globals];
                let ranges = vec![vk::BufferMemoryBarrier::default().buffer(buffer).size(64); buffers];
                let flags = vk::DependencyFlags::empty();
                unsafe { device.cmd_pipeline_barrier(commands, Stage::TRANSFER, stage, flags, &memory, &ranges, &[]) };

                let global = vk::MemoryBarrier2::default()
                    .dst_stage_mask(vk::PipelineStageFlags2::from_raw(stage.as_raw().into()))
                    .dst_access_mask(vk::AccessFlags2::from_raw(access.as_raw().into()));
                let memory = vec![global; globals];
                let ranges = vec![vk::BufferMemoryBarrier2::default().buffer(buffer).size(64); buffers];
                let info = vk::DependencyInfo::default().memory_barriers(&memory).buffer_memory_barriers(&ranges);
                unsafe { device.cmd_pipeline_barrier2(commands, &info) };
            });
            expected.iter_mut().zip(added).for_each(|(count, added)| *count += 2 * added);
            assert_eq!(counts(control), expected, "{stage:?} {access:?} {globals} {buffers}");
            gpu.submit(0, &[], &[commands], &[], vk::Fence::null()).unwrap();
            gpu.idle().unwrap();
            assert_eq!(counts(control), expected);
        }
        unsafe { device.destroy_buffer(buffer, None) };
        unsafe { device.free_memory(memory, None) };
    });
}

#[test]
fn image_barriers_count_on_every_family() {
    correct_on_both("split-families", |control| {
        RenderLoop::new().good_frames(2);
        // Each frame has a transition, a release and an acquire.
        assert_eq!(counts(control), [6, 0, 0, 6, 0]);
    });
}
