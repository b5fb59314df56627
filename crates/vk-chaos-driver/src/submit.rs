//! Submits.
//!
//! Made-up queues share a real one, where a wait on a timeline value that nothing has promised yet would
//! block them all. Such a batch is parked, with those behind it, until its signal arrives.

use crate::device::Device;
use crate::ffi::{Outcome, array, chained, code, real};
use crate::ledger::Batch;
use crate::state::{block, state};
use ash::vk;
use vk_chaos_protocol::{Kind, key};

fn operations(
    semaphores: &[vk::Semaphore],
    values: &[u64],
    stages: &[vk::PipelineStageFlags],
) -> Vec<vk::SemaphoreSubmitInfo<'static>> {
    let operation = |(index, &semaphore): (usize, _)| {
        let stage = stages.get(index).map_or(0, |stage| stage.as_raw().into());
        vk::SemaphoreSubmitInfo::default()
            .semaphore(semaphore)
            .value(values.get(index).copied().unwrap_or(0))
            .stage_mask(vk::PipelineStageFlags2::from_raw(stage))
    };
    semaphores.iter().enumerate().map(operation).collect()
}

fn batch(info: &vk::SubmitInfo<'_>) -> Batch {
    let values = chained!(info, vk::TimelineSemaphoreSubmitInfo).copied().unwrap_or_default();
    Batch {
        waits: operations(
            array!(info.p_wait_semaphores, info.wait_semaphore_count),
            array!(values.p_wait_semaphore_values, values.wait_semaphore_value_count),
            array!(info.p_wait_dst_stage_mask, info.wait_semaphore_count),
        ),
        commands: array!(info.p_command_buffers, info.command_buffer_count).to_vec(),
        signals: operations(
            array!(info.p_signal_semaphores, info.signal_semaphore_count),
            array!(values.p_signal_semaphore_values, values.signal_semaphore_value_count),
            &[],
        ),
        ..Batch::default()
    }
}

fn batch2(info: &vk::SubmitInfo2<'_>) -> Batch {
    let own = |info: &vk::SemaphoreSubmitInfo<'_>| {
        vk::SemaphoreSubmitInfo::default().semaphore(info.semaphore).value(info.value).stage_mask(info.stage_mask)
    };
    Batch {
        waits: array!(info.p_wait_semaphore_infos, info.wait_semaphore_info_count).iter().map(own).collect(),
        commands: array!(info.p_command_buffer_infos, info.command_buffer_info_count)
            .iter()
            .map(|info| info.command_buffer)
            .collect(),
        signals: array!(info.p_signal_semaphore_infos, info.signal_semaphore_info_count).iter().map(own).collect(),
        fence: vk::Fence::null(),
        synchronization2: true,
    }
}

/// Submits a batch that was parked.
fn replay(queue: vk::Queue, batch: &Batch) -> vk::Result {
    if batch.synchronization2 {
        let commands: Vec<_> = batch
            .commands
            .iter()
            .map(|&buffer| vk::CommandBufferSubmitInfo::default().command_buffer(buffer))
            .collect();
        let info = vk::SubmitInfo2::default()
            .wait_semaphore_infos(&batch.waits)
            .command_buffer_infos(&commands)
            .signal_semaphore_infos(&batch.signals);
        return real!(PFN_vkQueueSubmit2(queue, 1, &info, batch.fence));
    }
    let unzip = |all: &[vk::SemaphoreSubmitInfo<'_>]| -> (Vec<_>, Vec<_>) {
        all.iter().map(|one| (one.semaphore, one.value)).unzip()
    };
    let ((waits, wait_values), (signals, signal_values)) = (unzip(&batch.waits), unzip(&batch.signals));
    let stages: Vec<_> =
        batch.waits.iter().map(|wait| vk::PipelineStageFlags::from_raw(wait.stage_mask.as_raw() as u32)).collect();
    let mut values = vk::TimelineSemaphoreSubmitInfo::default()
        .wait_semaphore_values(&wait_values)
        .signal_semaphore_values(&signal_values);
    let info = vk::SubmitInfo::default()
        .wait_semaphores(&waits)
        .wait_dst_stage_mask(&stages)
        .command_buffers(&batch.commands)
        .signal_semaphores(&signals)
        .push_next(&mut values);
    real!(PFN_vkQueueSubmit(queue, 1, &info, batch.fence))
}

/// Comes before the real submit, so that no thread sees a completion that should be late.
fn enter(device: &Device, queue: usize, batch: &Batch) {
    let books = &mut *device.books();
    let stamp = books.ledger.submit(queue, batch);
    books.ownership.run(&batch.commands, device.queues[queue].family, queue + 1, &stamp, &books.ledger);
}

/// Submits every parked batch that can now run.
pub fn unpark(device: &Device) {
    if device.books().ledger.queues.iter().all(|queue| queue.parked.is_empty()) {
        return;
    }
    let _turn = device.turn();
    let next = || {
        let ledger = &device.books().ledger;
        let is_ready =
            |&queue: &usize| ledger.queues[queue].parked.front().is_some_and(|batch| ledger.can_run(queue, batch));
        (0..ledger.queues.len()).find(is_ready)
    };
    while let Some(queue) = next() {
        // It stays in the list until it is entered, so that a wait for idle cannot miss it.
        let batch = device.books().ledger.queues[queue].parked[0].clone();
        enter(device, queue, &batch);
        // The program was told that this submit succeeded, so only a loss can report a failure.
        if replay(device.queues[queue].real, &batch) != vk::Result::SUCCESS {
            device.lose();
        }
        device.books().ledger.queues[queue].parked.pop_front();
    }
}

fn submit_batches(
    handle: vk::Queue,
    mut batches: Vec<Batch>,
    fence: vk::Fence,
    forward: impl FnOnce(vk::Queue) -> vk::Result,
) -> Outcome {
    let (device, queue) = Device::with_queue(handle);
    if state().is_on(Kind::SubmitBlocks) && device.persona.draws_on(device.physical, device.queues[queue].family) {
        block(Kind::SubmitBlocks);
    }
    device.check()?;
    if state().fires(Kind::DeviceLost) {
        device.lose();
        return device.check();
    }
    state().spend_memory(Kind::SubmitOutOfMemory)?;
    match batches.last_mut() {
        Some(last) => last.fence = fence,
        None => batches.push(Batch { fence, ..Batch::default() }),
    }

    let turn = device.turn();
    let mut books = device.books();
    let ledger = &mut books.ledger;
    if ledger.lost {
        return Err(vk::Result::ERROR_DEVICE_LOST);
    }
    let can_run = ledger.queues[queue].parked.is_empty() && batches.iter().all(|batch| ledger.can_run(queue, batch));
    if can_run || device.shares_semaphores {
        drop(books);
        batches.iter().for_each(|batch| enter(&device, queue, batch));
        forward(device.queues[queue].real).result()?;
    } else {
        ledger.queues[queue].parked.extend(batches);
        drop(books);
    }
    drop(turn);
    unpark(&device);
    *state().report.counter(key::SUBMITS, &device.queues[queue].family.to_string()) += 1;
    Ok(())
}

pub unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    let batches = array!(infos, count).iter().map(batch).collect();
    code(|| submit_batches(queue, batches, fence, |queue| real!(PFN_vkQueueSubmit(queue, count, infos, fence))))
}

pub unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    let batches = array!(infos, count).iter().map(batch2).collect();
    code(|| submit_batches(queue, batches, fence, |queue| real!(PFN_vkQueueSubmit2(queue, count, infos, fence))))
}

pub unsafe extern "system" fn signal_semaphore(handle: vk::Device, info: &vk::SemaphoreSignalInfo<'_>) -> vk::Result {
    code(|| {
        let device = Device::of(handle);
        real!(PFN_vkSignalSemaphore(handle, info)).result()?;
        if let Some(timeline) = &mut device.books().ledger.semaphores.entry(info.semaphore).or_default().timeline {
            timeline.host_signal(info.value);
        }
        unpark(&device);
        Ok(())
    })
}
