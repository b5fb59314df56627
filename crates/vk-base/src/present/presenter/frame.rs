//! Acquiring an image and presenting it.

use std::panic::Location;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;

use super::Presenter;
use crate::device::{Site, lock, nanoseconds};
use crate::error::{Error, Result, fault};
use crate::present::finish::Finisher;
use crate::present::{Screenshot, SwapchainImage, WaylandSurface, check_capturable};
use crate::sync::Semaphore;
use crate::tracking::{Frame, SemaphoreState, Signal, Signaller};

/// Short enough that the program's loop still sees a close request promptly.
const ACQUIRE_TIMEOUT: Duration = Duration::from_millis(50);

/// The time between frames while a Wayland compositor asks for none, as for a hidden window.
const HIDDEN_FRAME_TIME: Duration = Duration::from_millis(100);

pub(crate) enum Acquired {
    Image(SwapchainImage),
    TimedOut,
    /// The driver had no image, and did not wait for one.
    NotReady,
    /// The swapchain must be rebuilt first.
    Stale,
}

/// A present whose wait was queued.
struct Sent {
    signal: Signal,
    /// Whether it was suboptimal, or why the image will not be shown.
    outcome: ash::prelude::VkResult<bool>,
}

fn no_image() -> Error {
    fault!(InvalidState, "no swapchain image is acquired";
        "call `swap_image` first, and skip the frame when it gives no image")
}

fn check_signaled(waits: &[&Semaphore]) -> Result<()> {
    for (index, semaphore) in waits.iter().enumerate() {
        if !semaphore.is_signaled() || waits[..index].iter().any(|other| std::ptr::eq(*other, *semaphore)) {
            return Err(semaphore.nothing_to_wait_for());
        }
    }
    Ok(())
}

impl Presenter {
    /// Hands out an image, and makes `semaphore` stand for its being available.
    pub fn acquire(
        &mut self,
        semaphore: &Semaphore,
        wants_fence: bool,
        site: &'static Location<'static>,
    ) -> Result<Acquired> {
        semaphore.belongs_to(&self.device)?;
        if let Some(image) = self.held.clone() {
            // The program left the last frame early. It gets the same image, so no number of such frames runs out.
            self.finisher(&image).map_or(Ok(()), |finisher| finisher.settle_owner())?;
            return self.hand_out(image.index, None, semaphore, site);
        }
        if self.hidden_until.is_some() && self.is_hidden() {
            return Ok(Acquired::NotReady);
        }
        let mut ledger = self.device.ledger_for(&[semaphore.key()]);
        semaphore.check_replaceable(&semaphore.state(&ledger), &ledger)?;
        let Some(chain) = &self.chain else { return Ok(Acquired::Stale) };
        let Some(swapchain) = &chain.raw else {
            let index = self.next_in_ring;
            // The image is not acquired, so no submit that the driver may yet refuse has it.
            let last_use = chain.images[index as usize].state(&mut ledger).last_use;
            drop(ledger);
            if !self.device.is_known_reached(last_use) {
                self.device.wait_privately(last_use)?;
            }
            self.next_in_ring = (index + 1) % chain.images.len() as u32;
            return self.hand_out(index, Some(Signal::default()), semaphore, site);
        };

        let handle = self.device.take_semaphore(&mut ledger.semaphore_pool, Signaller::Acquire)?;
        drop(ledger);
        let fence = self.acquire_fences.next(wants_fence);
        let fence = fence.inspect_err(|_| self.device.ledger().semaphore_pool.give_back(handle))?;
        let timeout = if self.is_stalled { 0 } else { nanoseconds(ACQUIRE_TIMEOUT) };
        // SAFETY: the swapchain is current and ours alone, no image is held, and the semaphore and the fence are idle.
        let outcome = unsafe { swapchain.loader.acquire_next_image(swapchain.raw, timeout, handle, fence) };
        self.is_stalled = self.has_siblings && matches!(outcome, Err(vk::Result::TIMEOUT | vk::Result::NOT_READY));
        if outcome.is_err() {
            self.device.ledger().semaphore_pool.give_back(handle);
        }
        match outcome {
            Ok((index, is_suboptimal)) => {
                self.freshness.acquired(is_suboptimal);
                if fence != vk::Fence::null() {
                    self.acquire_fences.note_acquired();
                }
                self.hand_out(index, Some(Signal { handle: Some(handle), ..Signal::default() }), semaphore, site)
            }
            Err(vk::Result::TIMEOUT) => Ok(Acquired::TimedOut),
            Err(vk::Result::NOT_READY) => Ok(Acquired::NotReady),
            Err(code) => self.absorb_staleness(code).map(|()| Acquired::Stale),
        }
    }

    /// Notes the codes that only call for a rebuild, and passes on the rest.
    fn absorb_staleness(&mut self, code: vk::Result) -> Result<()> {
        match code {
            vk::Result::ERROR_OUT_OF_DATE_KHR | vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT => {
                self.request_rebuild()
            }
            _ => drop(self.absorb_loss(self.device.checked::<()>(Err(code)))?),
        }
        Ok(())
    }

    /// Starts a frame on an image. Without a new signal, the frame follows whatever the abandoned one submitted.
    fn hand_out(
        &mut self,
        index: u32,
        signal: Option<Signal>,
        semaphore: &Semaphore,
        site: &'static Location<'static>,
    ) -> Result<Acquired> {
        let chain = self.chain.as_ref().ok_or_else(no_image)?;
        let (image, swapchain) = (&chain.images[index as usize], chain.swapchain.clone());
        let identity = &chain.swapchain.images()[index as usize].0.object.identity;
        let mut ledger = self.device.ledger_for(&[image.key(), semaphore.key()]);
        // Where it comes back from the presentation family with no transfer, its contents are gone.
        ledger.resources.note_acquired(identity, !swapchain.transfers_ownership());
        let state = image.state(&mut ledger);
        state.acquire = signal.or(state.acquire).or(Some(Signal { handle: None, point: state.last_use }));
        state.acquired_as = Some((identity.key(), site));
        state.frame += 1;
        state.is_acquired = true;
        let frame = Frame { image: image.key(), number: state.frame };
        let held = self.held.insert(SwapchainImage { swapchain, index });
        semaphore.check_replaceable(&semaphore.state(&ledger), &ledger)?;
        semaphore.overwrite(&mut ledger, SemaphoreState::Acquired(frame));
        Ok(Acquired::Image(held.clone()))
    }

    /// On Wayland, waits until the compositor is ready for the held image, and returns the surface.
    pub fn pace(&mut self) -> Option<Arc<WaylandSurface>> {
        let callback = self.frame_callback.as_mut()?;
        if self.plan.is_paced && self.held.is_some() {
            callback.wait(if self.hidden_until.is_some() { Duration::ZERO } else { HIDDEN_FRAME_TIME });
            self.hidden_until =
                (self.has_siblings && callback.is_pending()).then(|| Instant::now() + HIDDEN_FRAME_TIME);
        }
        self.wayland().cloned()
    }

    /// Whether to skip a frame that a window on its own would have waited for in [`pace`](Self::pace).
    #[cold]
    fn is_hidden(&mut self) -> bool {
        let Some((callback, until)) = self.frame_callback.as_mut().zip(self.hidden_until) else { return false };
        callback.wait(Duration::ZERO);
        if !(self.plan.is_paced && callback.is_pending()) {
            self.hidden_until = None;
        }
        self.hidden_until.is_some() && Instant::now() < until
    }

    /// Whether the held image must not be shown, now that the window has this size.
    pub fn is_stale(&self, size: [u32; 2]) -> bool {
        self.must_match_window() && self.freshness.was_resized(size)
    }

    /// Presents the held image after `waits`, or drops it if it is stale. If that fails, the image is still held and
    /// the semaphores signalled.
    pub fn present(&mut self, waits: &[&Semaphore], captures: bool, is_stale: bool) -> Result<Option<Screenshot>> {
        self.device.usable()?;
        self.wayland().map_or(Ok(()), |wayland| wayland.usable())?;
        waits.iter().try_for_each(|semaphore| semaphore.belongs_to(&self.device))?;
        self.acquire_fences.settle()?;
        if is_stale {
            return self.drop_frame(waits, captures);
        }
        if let Some(callback) = self.frame_callback.as_mut().filter(|_| self.plan.is_paced && self.held.is_some()) {
            callback.request();
        }
        let fence = self.retirement.next_fence()?;
        let finisher = self.held.as_ref().and_then(|image| self.finisher(image)).ok_or_else(no_image)?;
        let sent = match waits {
            [only] if !captures => self.send(&finisher, only, fence)?,
            _ => None,
        };
        let (Sent { signal, outcome }, screenshot) = match sent {
            Some(sent) => (sent, None),
            None => self.finish_and_send(&finisher, waits, captures, fence)?,
        };
        if let Some((image, handle)) = self.held.take().zip(signal.handle) {
            self.retirement.presented(image.index, handle, signal.point);
        }
        match outcome {
            Ok(is_suboptimal) => self.freshness.presented(is_suboptimal),
            Err(code) => self.absorb_staleness(code)?,
        }
        Ok(screenshot)
    }

    /// Ends a frame as a present would, but shows nothing. Only a rebuild gets the image back.
    #[cold]
    fn drop_frame(&mut self, waits: &[&Semaphore], captures: bool) -> Result<Option<Screenshot>> {
        let finisher = self.held.as_ref().and_then(|image| self.finisher(image)).ok_or_else(no_image)?;
        check_signaled(waits)?;
        let screenshot = captures.then(|| self.capture(&finisher)).transpose()?;
        finisher.discard(waits)?;
        self.held = None;
        self.request_rebuild();
        Ok(screenshot)
    }

    /// The way of a frame that left something for the library to do.
    #[cold]
    fn finish_and_send(
        &self,
        finisher: &Finisher<'_>,
        waits: &[&Semaphore],
        captures: bool,
        fence: Option<vk::Fence>,
    ) -> Result<(Sent, Option<Screenshot>)> {
        check_signaled(waits)?;
        let screenshot = captures.then(|| self.capture(finisher)).transpose()?;
        let own = Semaphore::on(&Site::on(&self.device));
        let semaphore = waits.first().copied().unwrap_or(&own);
        finisher.finish(waits, semaphore)?;
        let sent = self.send(finisher, semaphore, fence)?.ok_or_else(|| {
            fault!(InUse, "another thread submitted work on the image or its semaphore meanwhile";
                "present after the frame's last submit")
        })?;
        Ok((sent, screenshot))
    }

    fn capture(&self, finisher: &Finisher<'_>) -> Result<Screenshot> {
        check_capturable(&self.plan)?;
        let buffer = finisher.copy_out()?;
        self.device.wait_privately(finisher.last_use())?;
        Screenshot::decode(&self.plan, &buffer.read(..)?)
    }

    /// Consumes the semaphore's signal and queues the present, if waiting for that alone is enough.
    fn send(&self, finisher: &Finisher<'_>, semaphore: &Semaphore, fence: Option<vk::Fence>) -> Result<Option<Sent>> {
        let (device, image) = (&*self.device, finisher.presentable);
        let queue = lock(&device.queues[self.queue].raw);
        let mut ledger = device.ledger_for(&[image.key(), semaphore.key()]);
        let Some(signal) = finisher.sufficient_signal(&mut ledger, semaphore) else { return Ok(None) };
        let signalled = std::mem::take(ledger.semaphores.edit(semaphore.key()));
        image.state(&mut ledger).is_acquired = false;
        drop(ledger);
        let (Some(swapchain), Some(handle)) = (self.chain.as_ref().and_then(|chain| chain.raw.as_ref()), signal.handle)
        else {
            return Ok(Some(Sent { signal, outcome: Ok(false) }));
        };

        let (waits, swapchains, indices) = ([handle], [swapchain.raw], [finisher.image.index]);
        let mut fences = vk::SwapchainPresentFenceInfoEXT::default().fences(fence.as_slice());
        let mut info =
            vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
        if fence.is_some() {
            info = info.push_next(&mut fences);
        }
        // SAFETY: the queue is locked, the image is acquired and presentable once the submitted signal arrives.
        let outcome = unsafe { swapchain.loader.queue_present(*queue, &info) };
        if let Err(code @ (vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)) = outcome {
            // Only then does Vulkan promise that nothing was queued.
            let mut ledger = device.ledger_for(&[semaphore.key()]);
            image.state(&mut ledger).is_acquired = true;
            semaphore.overwrite(&mut ledger, signalled);
            return Err(code.into());
        }
        Ok(Some(Sent { signal, outcome }))
    }
}
