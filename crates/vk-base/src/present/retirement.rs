//! Proving that presents are over, so that their semaphores can be reused and old swapchains destroyed.
//!
//! A present signals nothing by itself. With `swapchain_maintenance1` it gets a fence. Without, a present is over
//! once its image has been acquired again and the wait on that acquire has finished; and since a queue presents in
//! order, that also proves every present of the swapchains before. So does a fence, which matters where a driver
//! never signals those of presents that failed.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use super::chain::RawSwapchain;
use crate::command::{Submit, submit};
use crate::device::{Device, Owned, Site, lock, nanoseconds};
use crate::error::Result;
use crate::tracking::Point;

/// How many retired swapchains may wait for their proof.
const MAX_RETIRED: usize = 8;

/// How long to trust a present fence before falling back on an idle queue.
const FENCE_PATIENCE: Duration = Duration::from_secs(1);

enum Proof {
    Fence(Owned<vk::Fence>),
    /// The next acquire of this image.
    Reacquire(u32),
    /// A submit that waited on that acquire.
    Point(Point),
}

#[derive(Default)]
struct Presents {
    /// Oldest first, each with the semaphore that it waits on.
    unproven: VecDeque<(Proof, vk::Semaphore)>,
    has_proof: bool,
}

struct Retired {
    swapchain: Arc<RawSwapchain>,
    last_uses: Vec<Point>,
    presents: Presents,
}

pub(super) struct Retirement {
    device: Arc<Device>,
    /// The queue that presents.
    queue: usize,
    has_fences: bool,
    /// Zero once a fence has stayed unsignalled on an idle queue.
    fence_patience: Duration,
    spare_fences: Vec<Owned<vk::Fence>>,
    current: Presents,
    /// Oldest first.
    retired: VecDeque<Retired>,
}

impl Presents {
    fn sweep(&mut self, device: &Device, spare_fences: &mut Vec<Owned<vk::Fence>>) -> Result<()> {
        let mut index = 0;
        while let Some((proof, _)) = self.unproven.get(index) {
            let is_over = match proof {
                // SAFETY: the fence is alive.
                Proof::Fence(fence) if !device.checked(unsafe { device.raw.get_fence_status(fence.raw) })? => break,
                // SAFETY: it is signalled, so no present holds it.
                Proof::Fence(fence) => unsafe { device.raw.reset_fences(&[fence.raw]) }.map(|()| true)?,
                Proof::Reacquire(_) => false,
                Proof::Point(point) => device.is_known_reached(*point),
            };
            if !is_over {
                index += 1;
            } else if let Some((proof, semaphore)) = self.unproven.remove(index) {
                device.ledger().semaphore_pool.give_back(semaphore);
                self.has_proof = true;
                if let Proof::Fence(fence) = proof {
                    spare_fences.push(fence);
                }
            }
        }
        Ok(())
    }

    /// Waits for the present fences, and says whether that proved every present.
    fn wait_for_fences(&self, device: &Device, patience: Duration) -> Result<bool> {
        for (proof, _) in &self.unproven {
            let Proof::Fence(fence) = proof else { return Ok(false) };
            // SAFETY: the fence is alive.
            match unsafe { device.raw.wait_for_fences(&[fence.raw], true, nanoseconds(patience)) } {
                Err(vk::Result::TIMEOUT) => return Ok(false),
                other => device.checked(other)?,
            }
        }
        Ok(true)
    }
}

impl Retired {
    /// Everything that used the swapchain must be over.
    fn destroy(self, device: &Device) {
        drop(self.swapchain);
        let mut ledger = device.ledger();
        self.presents.unproven.iter().for_each(|(_, semaphore)| ledger.semaphore_pool.give_back(*semaphore));
    }
}

impl Retirement {
    pub fn new(device: &Arc<Device>, queue: usize) -> Self {
        let has_fences = !device.is_headless && device.profile.has_present_fences();
        Self {
            device: device.clone(),
            queue,
            has_fences,
            fence_patience: FENCE_PATIENCE,
            spare_fences: Vec::new(),
            current: Presents::default(),
            retired: VecDeque::new(),
        }
    }

    /// An unsignalled fence for the next present, where the device takes one.
    pub fn next_fence(&mut self) -> Result<Option<vk::Fence>> {
        if self.has_fences && self.spare_fences.is_empty() {
            self.spare_fences.push(Site::on(&self.device).fence(false)?);
        }
        Ok(self.spare_fences.last().map(|fence| fence.raw))
    }

    /// Notes a present with [`next_fence`](Self::next_fence), after a submit `last_use` that waited for the image.
    pub fn presented(&mut self, image: u32, semaphore: vk::Semaphore, last_use: Point) {
        for (proof, _) in &mut self.current.unproven {
            if matches!(proof, Proof::Reacquire(earlier) if *earlier == image) {
                *proof = Proof::Point(last_use);
            }
        }
        self.current
            .unproven
            .push_back((self.spare_fences.pop().map_or(Proof::Reacquire(image), Proof::Fence), semaphore));
    }

    pub fn retire(&mut self, swapchain: Arc<RawSwapchain>, mut last_uses: Vec<Point>) {
        if !self.has_fences && !self.current.unproven.is_empty() {
            // The validation layer counts a present as over only when a later submit on its queue is. The proof
            // does not need this submit, so its failure is ignored.
            let _ = submit(&self.device, self.queue, &Submit::new());
            last_uses.extend(self.device.latest().nth(self.queue));
        }
        self.retired.push_back(Retired { swapchain, last_uses, presents: std::mem::take(&mut self.current) });
    }

    /// Recycles and destroys whatever is proven over. It never waits.
    pub fn sweep(&mut self) -> Result<()> {
        let device = &*self.device;
        self.current.sweep(device, &mut self.spare_fences)?;
        let mut newer_has_proof = self.current.has_proof;
        for index in (0..self.retired.len()).rev() {
            let old = &mut self.retired[index];
            old.presents.sweep(device, &mut self.spare_fences)?;
            let mut is_over = old.presents.unproven.is_empty() || newer_has_proof;
            newer_has_proof |= old.presents.has_proof;
            for &point in &old.last_uses {
                is_over = is_over && device.poll(point)?;
            }
            if is_over && let Some(old) = self.retired.remove(index) {
                old.destroy(device);
            }
        }
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.retired.len() >= MAX_RETIRED
    }

    /// Waits until no more than `keep` retired swapchains are left. Without fences, that takes an idle queue.
    fn drain_to(&mut self, keep: usize) -> Result<()> {
        let (device, mut is_idle) = (&*self.device, false);
        while let Some(oldest) = self.retired.front().filter(|_| is_idle || self.retired.len() > keep) {
            oldest.last_uses.iter().try_for_each(|&point| device.wait_privately(point))?;
            if !oldest.presents.wait_for_fences(device, self.fence_patience)? && !is_idle {
                let queue = lock(&device.queues[self.queue].raw);
                // SAFETY: the queue is locked.
                device.checked(unsafe { device.raw.queue_wait_idle(*queue) })?;
                is_idle = true;
            }
            if is_idle && self.has_fences && !oldest.presents.wait_for_fences(device, Duration::ZERO)? {
                self.fence_patience = Duration::ZERO;
            }
            self.retired.pop_front().into_iter().for_each(|old| old.destroy(device));
        }
        Ok(())
    }

    pub fn make_room(&mut self) -> Result<()> {
        self.drain_to(MAX_RETIRED - 1)
    }

    /// Destroys every retired swapchain, so that the window is free for a new one.
    pub fn drain(&mut self) -> Result<()> {
        self.drain_to(0)
    }

    /// Destroys everything, once the device is idle or lost.
    pub fn close(&mut self) {
        for old in self.retired.drain(..) {
            // An idle device does not vouch for present fences. If it is lost, there is nothing to wait for.
            if matches!(old.presents.wait_for_fences(&self.device, self.fence_patience), Ok(false)) {
                self.fence_patience = Duration::ZERO;
            }
            old.destroy(&self.device);
        }
    }
}
