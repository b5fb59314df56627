//! Acquiring and presenting images.

use crate::device::{Device, Swapchain};
use crate::ffi::{Outcome, array, array_mut, chained, code, real};
use crate::state::{block, state};
use crate::{stale_size, surface, wait};
use ash::vk::{self, Handle};
use std::time::Duration;
use vk_chaos_protocol::{Kind, key};

const SUBOPTIMAL: vk::Result = vk::Result::SUBOPTIMAL_KHR;
const OUT_OF_DATE: vk::Result = vk::Result::ERROR_OUT_OF_DATE_KHR;
/// A longer timeout is taken for "for ever".
const LONGEST_TIMEOUT: Duration = Duration::from_secs(2);
const STALL: Duration = Duration::from_millis(100);

fn with_swapchain<T>(device: &Device, handle: vk::SwapchainKHR, action: impl FnOnce(&mut Swapchain) -> T) -> T {
    action(device.books().swapchains.get_mut(&handle).expect("the swapchain is live"))
}

/// `SUBOPTIMAL` as true, `SUCCESS` as false.
fn is_suboptimal(result: vk::Result) -> Outcome<bool> {
    if result == SUBOPTIMAL { Ok(true) } else { result.result().map(|()| false) }
}

fn maybe_time_out(timeout: u64) -> Outcome {
    if !state().fires(Kind::AcquireTimeout) {
        return Ok(());
    }
    let timeout = Duration::from_nanos(timeout);
    if timeout > LONGEST_TIMEOUT {
        std::thread::sleep(STALL);
        return Ok(());
    }
    std::thread::sleep(timeout);
    Err(if timeout.is_zero() { vk::Result::NOT_READY } else { vk::Result::TIMEOUT })
}

/// Takes in hand every image that the real driver will give, to have a choice. It waits only for the first.
fn gather(device: &Device, swapchain: vk::SwapchainKHR, timeout: u64) -> Outcome<bool> {
    let (handle, no_allocator, mut fence) = (device.handle, std::ptr::null(), vk::Fence::null());
    real!(PFN_vkCreateFence(handle, &vk::FenceCreateInfo::default(), no_allocator, &mut fence)).result()?;
    let take_all = || {
        let mut suboptimal = false;
        loop {
            let has_one = with_swapchain(device, swapchain, |record| !record.in_hand.is_empty());
            let (timeout, mut index) = (if has_one { 0 } else { timeout }, 0);
            match real!(PFN_vkAcquireNextImageKHR(handle, swapchain, timeout, vk::Semaphore::null(), fence, &mut index))
            {
                vk::Result::NOT_READY | vk::Result::TIMEOUT if has_one => return Ok(suboptimal),
                result => suboptimal |= is_suboptimal(result)?,
            }
            with_swapchain(device, swapchain, |record| record.in_hand.push_back(index));
            real!(PFN_vkWaitForFences(handle, 1, &fence, vk::TRUE, u64::MAX)).result()?;
            real!(PFN_vkResetFences(handle, 1, &fence)).result()?;
        }
    };
    let outcome = take_all();
    real!(PFN_vkDestroyFence(handle, fence, no_allocator));
    outcome
}

/// Hands out an image in hand. It is ready, so an empty submit gives the signals.
fn hand_out(device: &Device, info: &vk::AcquireNextImageInfoKHR<'_>) -> Outcome<u32> {
    let signals = [info.semaphore];
    let submit = vk::SubmitInfo::default().signal_semaphores(if info.semaphore.is_null() { &[] } else { &signals });
    let (turn, queue) = (device.turn(), device.queues[0].real);
    real!(PFN_vkQueueSubmit(queue, 1, &submit, info.fence)).result()?;
    drop(turn);
    let index = with_swapchain(device, info.swapchain, |record| {
        let place = state().random(Kind::RandomImages).map_or(0, |random| random.usize(..record.in_hand.len()));
        record.in_hand.remove(place)
    });
    index.ok_or(vk::Result::NOT_READY)
}

fn acquire_image(handle: vk::Device, info: &vk::AcquireNextImageInfoKHR<'_>, index: &mut u32) -> Outcome {
    let (device, swapchain) = (Device::of(handle), info.swapchain);
    device.check()?;
    with_swapchain(&device, swapchain, |record| record.endanger(Kind::SurfaceLost, Kind::AcquireOutOfDate))?;
    maybe_time_out(info.timeout)?;

    let reorders = [Kind::AlternateImages, Kind::RandomImages].into_iter().any(|kind| state().is_on(kind));
    let mut suboptimal;
    if reorders || with_swapchain(&device, swapchain, |record| !record.in_hand.is_empty()) {
        suboptimal = gather(&device, swapchain, info.timeout)?;
        *index = hand_out(&device, info)?;
    } else {
        suboptimal = is_suboptimal(real!(PFN_vkAcquireNextImageKHR(
            handle,
            swapchain,
            info.timeout,
            info.semaphore,
            info.fence,
            index
        )))?;
    }
    let books = &mut *device.books();
    let record = &books.swapchains[&swapchain];
    books.ledger.acquire(info.semaphore, info.fence, &record.images[*index as usize].1);
    if !info.fence.is_null() && state().is_on(Kind::LateAcquireFences) {
        books.ledger.late_fences.insert(info.fence);
        state().count_fired(Kind::LateAcquireFences);
    }
    suboptimal &= !record.ignores_window();
    suboptimal |= state().fires(Kind::AcquireSuboptimal);
    if suboptimal { Err(SUBOPTIMAL) } else { Ok(()) }
}

pub unsafe extern "system" fn acquire(
    device: vk::Device,
    swapchain: vk::SwapchainKHR,
    timeout: u64,
    semaphore: vk::Semaphore,
    fence: vk::Fence,
    index: &mut u32,
) -> vk::Result {
    let info = vk::AcquireNextImageInfoKHR { swapchain, timeout, semaphore, fence, ..Default::default() };
    code(|| acquire_image(device, &info, index))
}

pub unsafe extern "system" fn acquire2(
    device: vk::Device,
    info: &vk::AcquireNextImageInfoKHR<'_>,
    index: &mut u32,
) -> vk::Result {
    code(|| acquire_image(device, info, index))
}

/// Enters a present in the books and checks it against them.
fn enter(device: &Device, queue: usize, info: &vk::PresentInfoKHR<'_>) {
    let (books, family) = (&mut *device.books(), device.queues[queue].family);
    let is_allowed = |swapchain| {
        books
            .swapchains
            .get(swapchain)
            .is_none_or(|record| surface::may_present(&device.persona, family, record.surface))
    };
    if !array!(info.p_swapchains, info.swapchain_count).iter().all(is_allowed) {
        state().report.add_violation(format!("an image was presented on family {family}, which cannot present"));
    }
    books.ledger.late_fences.clear();
    let stamp = books.ledger.present(queue, array!(info.p_wait_semaphores, info.wait_semaphore_count));
    if let Some(fences) = chained!(info, vk::SwapchainPresentFenceInfoEXT) {
        array!(fences.p_fences, fences.swapchain_count)
            .iter()
            .for_each(|&fence| books.ledger.signal_fence(fence, &stamp));
    }
    let indices = array!(info.p_image_indices, info.swapchain_count);
    for (swapchain, &index) in array!(info.p_swapchains, info.swapchain_count).iter().zip(indices) {
        if let Some((image, last_present)) =
            books.swapchains.get_mut(swapchain).and_then(|record| record.images.get_mut(index as usize))
        {
            books.ownership.check_present(*image, family, &books.ledger);
            *last_present = stamp.clone();
        }
    }
}

/// What the program is told of a present that really happened, and so did wait and give back its image.
fn verdict(record: &mut Swapchain, real: vk::Result) -> Outcome {
    let planned = record.endanger(Kind::SurfaceLostAtPresent, Kind::PresentOutOfDate);
    record.presents += 1;
    planned?;
    let hidden = [SUBOPTIMAL, OUT_OF_DATE].contains(&real) && record.ignores_window();
    let suboptimal = !hidden && is_suboptimal(real)?;
    *state().report.counter(key::PRESENTS, "") += 1;
    if state().fires(Kind::PresentSuboptimal) || suboptimal { Err(SUBOPTIMAL) } else { Ok(()) }
}

fn present_images(handle: vk::Queue, info: &vk::PresentInfoKHR<'_>) -> Outcome<Vec<vk::Result>> {
    let (device, queue) = Device::with_queue(handle);
    let waits = array!(info.p_wait_semaphores, info.wait_semaphore_count);
    let can_run = || Ok(!waits.iter().any(|&wait| device.books().ledger.awaits_parked(wait, None)));
    wait::until(&device, u64::MAX, can_run, |_| vk::Result::SUCCESS)?;
    if state().fires(Kind::PresentOutOfMemory) {
        return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
    }

    let swapchains = array!(info.p_swapchains, info.swapchain_count);
    if swapchains.iter().any(|&swapchain| with_swapchain(&device, swapchain, |record| record.is_fifo)) {
        block(Kind::PresentBlocks);
    }
    swapchains.iter().for_each(|&swapchain| stale_size::check(&device, swapchain));
    let mut results = vec![vk::Result::SUCCESS; swapchains.len()];
    let request = vk::PresentInfoKHR { p_results: results.as_mut_ptr(), ..*info };
    let (turn, real_queue) = (device.turn(), device.queues[queue].real);
    device.books().ledger.clock.stop();
    enter(&device, queue, info);
    let overall = real!(PFN_vkQueuePresentKHR(real_queue, &request));
    device.books().ledger.clock.resume();
    drop(turn);

    if !results.contains(&overall) {
        results.fill(overall);
    }
    for (&swapchain, result) in swapchains.iter().zip(&mut results) {
        *result = code(|| with_swapchain(&device, swapchain, |record| verdict(record, *result)));
    }
    if let Some(fences) = chained!(info, vk::SwapchainPresentFenceInfoEXT)
        && state().is_on(Kind::MissingPresentFences)
    {
        for (&fence, result) in array!(fences.p_fences, fences.swapchain_count).iter().zip(&results) {
            if result.as_raw() < 0 {
                device.books().ledger.missing_fences.insert(fence);
                state().count_fired(Kind::MissingPresentFences);
            }
        }
    }
    state().presents += 1;
    Ok(results)
}

pub unsafe extern "system" fn present(queue: vk::Queue, info: &vk::PresentInfoKHR<'_>) -> vk::Result {
    let results = present_images(queue, info).unwrap_or_else(|error| vec![error; info.swapchain_count as usize]);
    array_mut!(info.p_results, info.swapchain_count).iter_mut().zip(&results).for_each(|(out, result)| *out = *result);
    let gravity = |result: &vk::Result| {
        [vk::Result::SUCCESS, SUBOPTIMAL, OUT_OF_DATE].iter().take_while(|&mild| mild != result).count()
    };
    results.into_iter().max_by_key(gravity).unwrap_or(vk::Result::SUCCESS)
}
