//! An acquire that a program's `Fence` stands for.
//!
//! Where the driver's own fence cannot tell, a submit that waits for the image does: for an image that is handed out
//! again, and on a driver that signals late.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::acquire_fence::{AcquireFence, PATIENCE};
use crate::command::{Submit, submit};
use crate::device::{Device, lock};
use crate::error::Result;
use crate::sync::{PendingAcquire, Presentable};
use crate::tracking::{Frame, Ledger, Point, Signal};

#[derive(Clone)]
pub(super) enum Proof {
    Fence(Arc<AcquireFence>),
    /// One that has been reached, or that its queue's timeline is signalled with.
    Point(Point),
}

pub(super) struct Acquisition {
    pub device: Arc<Device>,
    pub image: Arc<Presentable>,
    pub frame: Frame,
    /// The last submit of the frame that had the image before.
    pub follows: Point,
    pub has_semaphore: bool,
    pub began: Instant,
    pub proof: Mutex<Proof>,
}

impl Acquisition {
    /// Submits a wait for the image, and takes that for the proof. The program must still wait for the acquire.
    #[inline]
    pub fn prove_by_submit(&self) -> Result<Point> {
        let (device, image) = (&self.device, &*self.image);
        let mut ledger = device.ledger_for(&[image.key()]);
        let is_unawaited = self.frame.current(&ledger.swapchain_images).is_some_and(|state| state.acquire.is_some());
        let queue = image.state(&mut ledger).last_use.queue;
        drop(ledger);
        let point = if is_unawaited {
            submit(device, 0, &Submit::new().after(image))?;
            let mut ledger = device.ledger_for(&[image.key()]);
            let state = image.state(&mut ledger);
            state.acquire = Some(Signal { handle: None, point: state.last_use });
            state.last_use
        } else {
            let value = device.queues[queue].submitted() + 1;
            submit(device, queue, &Submit::new())?;
            Point { queue, value }
        };
        *lock(&self.proof) = Proof::Point(point);
        Ok(point)
    }

    #[inline]
    fn has_ended_within(&self, timeout: Duration) -> Result<bool> {
        let (proof, started) = (lock(&self.proof).clone(), Instant::now());
        let point = match proof {
            Proof::Point(point) => point,
            Proof::Fence(fence) if fence.wait(timeout.min(PATIENCE))? => return Ok(true),
            Proof::Fence(_) if timeout < PATIENCE && self.began.elapsed() < PATIENCE => return Ok(false),
            Proof::Fence(fence) => {
                fence.is_late.store(true, Ordering::Relaxed);
                self.prove_by_submit()?
            }
        };
        let (timeline, left) = (self.device.queues[point.queue].timeline, timeout.saturating_sub(started.elapsed()));
        Ok(self.device.is_known_reached(point) || self.device.wait_timeline(timeline, point.value, left)?)
    }
}

impl PendingAcquire for Acquisition {
    #[inline]
    fn is_current(&self, ledger: &Ledger) -> bool {
        self.frame.current(&ledger.swapchain_images).is_some()
    }

    #[inline]
    fn wait(&self, timeout: Duration) -> Result<bool> {
        if !self.has_ended_within(timeout)? {
            return Ok(false);
        }
        self.device.wait_for(self.follows)?;
        let mut ledger = self.device.ledger_for(&[self.image.key()]);
        if self.is_current(&ledger) {
            let state = self.image.state(&mut ledger);
            state.has_semaphore = self.has_semaphore;
            if let Some((resource, _)) = state.acquired_as.take() {
                ledger.resources.note_acquire_seen(resource);
            }
        }
        Ok(true)
    }
}
