//! Counts pipeline barriers as they are recorded.

use crate::ffi::array;
use crate::state::state;
use ash::vk::{self, AccessFlags2, PipelineStageFlags2};
use vk_chaos_protocol::key;

fn is_for_host_read(stages: PipelineStageFlags2, access: AccessFlags2) -> bool {
    stages == PipelineStageFlags2::HOST && access & !AccessFlags2::HOST_WRITE == AccessFlags2::HOST_READ
}

fn add(memory: u32, buffer: u32, image: u32, first_is_for_host: bool) {
    let host = u32::from(first_is_for_host && [memory, buffer, image] == [1, 0, 0]);
    let report = &mut state().report;
    for (name, count) in [
        (key::BARRIER_COMMANDS, 1),
        (key::MEMORY_BARRIERS, memory - host),
        (key::BUFFER_BARRIERS, buffer),
        (key::IMAGE_BARRIERS, image),
        (key::HOST_BARRIERS, host),
    ] {
        *report.counter(name, "") += u64::from(count);
    }
}

pub fn count(dst_stages: vk::PipelineStageFlags, memory: &[vk::MemoryBarrier<'_>], buffer: u32, image: u32) {
    // The first generation's flags are the low bits of the second's.
    let stages = PipelineStageFlags2::from_raw(dst_stages.as_raw().into());
    let access = memory.first().map(|barrier| AccessFlags2::from_raw(barrier.dst_access_mask.as_raw().into()));
    add(memory.len() as u32, buffer, image, access.is_some_and(|access| is_for_host_read(stages, access)));
}

pub fn count2(info: &vk::DependencyInfo<'_>) {
    let first = array!(info.p_memory_barriers, info.memory_barrier_count).first();
    let is_for_host = first.is_some_and(|barrier| is_for_host_read(barrier.dst_stage_mask, barrier.dst_access_mask));
    add(info.memory_barrier_count, info.buffer_memory_barrier_count, info.image_memory_barrier_count, is_for_host);
}
