//! Every way for the host to learn that work is complete.

use crate::device::Device;
use crate::ffi::{Outcome, array, array_mut, code, real};
use crate::stamp::Stamp;
use ash::vk;
use std::ffi::c_void;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_micros(200);
/// The longest real wait, after which a loss of the device is noticed.
const SLICE: Duration = Duration::from_millis(20);

/// Waits until `is_done`. Between two looks `real_wait` may block for the nanoseconds that it is given.
pub fn until(
    device: &Device,
    timeout: u64,
    mut is_done: impl FnMut() -> Outcome<bool>,
    real_wait: impl Fn(u64) -> vk::Result,
) -> Outcome {
    let (start, timeout) = (Instant::now(), Duration::from_nanos(timeout));
    let mut really_done = false;
    loop {
        device.check()?;
        if is_done()? {
            return Ok(());
        }
        let left = timeout.checked_sub(start.elapsed()).ok_or(vk::Result::TIMEOUT)?;
        if really_done {
            std::thread::sleep(left.min(POLL));
        } else {
            really_done = real_wait(left.min(SLICE).as_nanos() as u64) != vk::Result::TIMEOUT;
        }
    }
}

/// Looks at every item, since each look tells the ledger what the program has seen.
fn enough(all: bool, looks: impl Iterator<Item = Outcome<bool>>) -> Outcome<bool> {
    let looks = looks.collect::<Outcome<Vec<_>>>()?;
    Ok(if all { !looks.contains(&false) } else { looks.contains(&true) })
}

fn is_signalled(device: &Device, fence: vk::Fence) -> Outcome<bool> {
    match real!(PFN_vkGetFenceStatus(device.handle, fence)) {
        vk::Result::NOT_READY => return Ok(false),
        status => status.result()?,
    }
    let ledger = &mut device.books().ledger;
    if ledger.late_fences.contains(&fence) || ledger.missing_fences.contains(&fence) {
        return Ok(false);
    }
    let Some(stamp) = ledger.fences.get(&fence) else {
        return Ok(true);
    };
    let is_over = !ledger.is_pending(stamp);
    if is_over {
        ledger.seen.follow(stamp);
    }
    Ok(is_over)
}

pub unsafe extern "system" fn fence_status(device: vk::Device, fence: vk::Fence) -> vk::Result {
    code(|| {
        let device = Device::of(device);
        device.check()?;
        is_signalled(&device, fence)?.then_some(()).ok_or(vk::Result::NOT_READY)
    })
}

pub unsafe extern "system" fn for_fences(
    handle: vk::Device,
    count: u32,
    fences: *const vk::Fence,
    all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    let device = Device::of(handle);
    let is_done = || enough(all != vk::FALSE, array!(fences, count).iter().map(|&fence| is_signalled(&device, fence)));
    code(|| until(&device, timeout, is_done, |slice| real!(PFN_vkWaitForFences(handle, count, fences, all, slice))))
}

pub unsafe extern "system" fn reset_fences(device: vk::Device, count: u32, fences: *const vk::Fence) -> vk::Result {
    for &fence in array!(fences, count) {
        Device::of(device).books().ledger.clear_fence(fence, "reset");
    }
    real!(PFN_vkResetFences(device, count, fences))
}

fn shown_value(device: &Device, semaphore: vk::Semaphore, wanted: u64) -> Outcome<u64> {
    let mut value = 0;
    real!(PFN_vkGetSemaphoreCounterValue(device.handle, semaphore, &mut value)).result()?;
    let ledger = &mut device.books().ledger;
    if device.persona.no_execution {
        value = ledger.promised_value(semaphore).unwrap_or(value);
    }
    Ok(ledger.timeline_value(semaphore, value, wanted))
}

pub unsafe extern "system" fn counter_value(device: vk::Device, semaphore: vk::Semaphore, out: &mut u64) -> vk::Result {
    code(|| {
        let device = Device::of(device);
        device.check()?;
        *out = shown_value(&device, semaphore, u64::MAX)?;
        Ok(())
    })
}

pub unsafe extern "system" fn for_semaphores(
    handle: vk::Device,
    info: &vk::SemaphoreWaitInfo<'_>,
    timeout: u64,
) -> vk::Result {
    let device = Device::of(handle);
    let (semaphores, values) =
        (array!(info.p_semaphores, info.semaphore_count), array!(info.p_values, info.semaphore_count));
    let all = !info.flags.contains(vk::SemaphoreWaitFlags::ANY);
    let is_done = || {
        enough(
            all,
            semaphores
                .iter()
                .zip(values)
                .map(|(&semaphore, &value)| Ok(shown_value(&device, semaphore, value)? >= value)),
        )
    };
    code(|| until(&device, timeout, is_done, |slice| real!(PFN_vkWaitSemaphores(handle, info, slice))))
}

/// An idle queue has finished its presents too, as programs everywhere assume.
fn idle(device: &Device, queues: std::ops::Range<usize>) -> Outcome {
    let mut last = Stamp::default();
    let is_done = || {
        let ledger = &device.books().ledger;
        let records = &ledger.queues[queues.clone()];
        for record in records {
            last.follow(&record.last_submit);
            last.follow(&record.last_present);
        }
        Ok(records.iter().all(|record| record.parked.is_empty()) && !ledger.is_pending(&last))
    };
    until(device, u64::MAX, is_done, |_| vk::Result::SUCCESS)?;
    let _turn = device.turn();
    device.queues[queues].iter().try_for_each(|queue| real!(PFN_vkQueueWaitIdle(queue.real)).result())?;
    device.books().ledger.seen.follow(&last);
    Ok(())
}

pub unsafe extern "system" fn queue_idle(queue: vk::Queue) -> vk::Result {
    let (device, queue) = Device::with_queue(queue);
    code(|| idle(&device, queue..queue + 1))
}

pub unsafe extern "system" fn device_idle(device: vk::Device) -> vk::Result {
    let device = Device::of(device);
    code(|| idle(&device, 0..device.queues.len()))
}

pub unsafe extern "system" fn event_status(device: vk::Device, event: vk::Event) -> vk::Result {
    Device::of(device).check().err().unwrap_or_else(|| real!(PFN_vkGetEventStatus(device, event)))
}

pub unsafe extern "system" fn query_results(
    device: vk::Device,
    pool: vk::QueryPool,
    first: u32,
    count: u32,
    size: usize,
    data: *mut c_void,
    stride: vk::DeviceSize,
    flags: vk::QueryResultFlags,
) -> vk::Result {
    code(|| {
        let device = Device::of(device);
        device.check()?;
        if !device.persona.no_execution {
            return real!(PFN_vkGetQueryPoolResults(device.handle, pool, first, count, size, data, stride, flags))
                .result();
        }
        // A 1 serves for a result and for the word that says that it is available.
        let (wide, narrow) = (1_u64.to_ne_bytes(), 1_u32.to_ne_bytes());
        let one: &[u8] = if flags.contains(vk::QueryResultFlags::TYPE_64) { &wide } else { &narrow };
        array_mut!(data.cast::<u8>(), size).chunks_exact_mut(one.len()).for_each(|word| word.copy_from_slice(one));
        Ok(())
    })
}
