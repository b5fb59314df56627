//! Fences: how the CPU waits for a submit or an acquire.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ash::vk;

use super::gate::{Alone, Gate};
use crate::device::{Device, Owned, SUBMIT_POLL, WeakFence, create, lock, nanoseconds, object};
use crate::error::{Result, attempt, bail, ensure};
use crate::tracking::{Ledger, Point, Shared, WeakShared};

/// What a [`Fence`] is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceStatus {
    /// Ready to be submitted.
    Unsignaled,
    /// Submitted, with the work not yet finished.
    Pending,
    /// The work has finished, or the fence was created so.
    Signaled,
}

/// How a wait on a [`Fence`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceWait {
    /// The fence is signalled.
    Signaled,
    /// No submit will signal the fence, so the wait returned at once where Vulkan's would never end.
    NothingPending,
    /// The time ran out first.
    TimedOut,
}

/// Tells the CPU that a submit has finished, or that an acquired image is available.
///
/// ```no_run
/// # use vk_base::*;
/// # fn frame(base: &GraphicsBase, commands: &CommandBuffer) -> Result<()> {
/// let fence = Fence::new()?;
/// base.submit_command_buffer_graphics(commands, None, None, Some(&fence))?;
/// assert_eq!(fence.wait_and_reset()?, FenceWait::Signaled);
/// # Ok(()) }
/// ```
pub struct Fence(Shared<Inner>);

const UNSIGNALED: u64 = u64::MAX;
const ACQUIRING: u64 = u64::MAX - 1;

/// An acquire that a fence stands for. The fence's own handle has no part in it, so no rebuild or drop can strand that.
pub(crate) trait PendingAcquire: Send + Sync {
    /// Whether its frame has been neither presented nor abandoned.
    fn is_current(&self, ledger: &Ledger) -> bool;

    /// Lets the program know that the image is available. False if the time ran out.
    fn wait(&self, timeout: Duration) -> Result<bool>;
}

struct Inner {
    object: Owned<vk::Fence>,
    /// The end of the submit that took the fence, [`ACQUIRING`] or [`UNSIGNALED`]. The last is left under the ledger.
    point: AtomicU64,
    /// Filled while the fence is [`ACQUIRING`], a state that is entered and left under this lock.
    acquire: Mutex<Option<Arc<dyn PendingAcquire>>>,
    /// A submit holds the handle until it is seen signalled, which may be a moment after the point is reached.
    is_held: AtomicBool,
    /// Whether it is among the device's fences that stand in for a timeline.
    is_listed: AtomicBool,
    /// Shared by waiters, so that a reset cannot strand one. A reset takes it only once the work has finished.
    waiters: Gate,
}

object!(Fence(Inner), Fence);

impl Inner {
    #[inline]
    fn point(&self) -> Option<Point> {
        Some(self.point.load(Ordering::Acquire)).filter(|&bits| bits < ACQUIRING).map(Point::from_bits)
    }

    /// The point, once the driver has accepted its submit. Another thread may be in the middle of that.
    #[inline]
    fn submitted_point(&self, timeout: Duration) -> Result<Point, FenceWait> {
        let mut began = None;
        loop {
            let point = self.point().ok_or(FenceWait::NothingPending)?;
            if self.object.device.queues[point.queue].submitted() >= point.value && self.point() == Some(point) {
                return Ok(point);
            }
            if began.get_or_insert_with(Instant::now).elapsed() >= timeout {
                return Err(FenceWait::TimedOut);
            }
            std::thread::sleep(SUBMIT_POLL);
        }
    }

    #[inline]
    fn wait_raw(&self, timeout: Duration) -> Result<bool> {
        let Owned { device, raw, .. } = &self.object;
        if self.is_held.load(Ordering::Acquire) {
            // SAFETY: a submit will signal the fence, and callers keep resets out meanwhile.
            match unsafe { device.raw.wait_for_fences(&[*raw], true, nanoseconds(timeout)) } {
                Err(vk::Result::TIMEOUT) => return Ok(false),
                other => device.checked(other)?,
            }
            self.is_held.store(false, Ordering::Release);
        }
        Ok(true)
    }

    #[inline(always)]
    fn wait(&self, timeout: Duration, resets: bool) -> Result<FenceWait> {
        let device = &self.object.device;
        device.usable()?;
        let waiting = self.waiters.enter();
        let point = match self.submitted_point(timeout) {
            Ok(point) => point,
            Err(FenceWait::NothingPending) if self.point.load(Ordering::Acquire) != UNSIGNALED => {
                drop(waiting);
                return self.wait_for_acquire(timeout, resets);
            }
            Err(outcome) => return Ok(outcome),
        };
        if !self.wait_raw(timeout)? {
            return Ok(FenceWait::TimedOut);
        }
        device.observe(point);
        if resets {
            self.reset_after(Some(point), waiting.stay_alone())?;
        }
        Ok(FenceWait::Signaled)
    }

    #[cold]
    fn wait_for_acquire(&self, timeout: Duration, resets: bool) -> Result<FenceWait> {
        if self.follow_acquire(timeout)? { self.wait(timeout, resets) } else { Ok(FenceWait::TimedOut) }
    }

    /// Makes the fence signalled once its acquire has ended, if it has one. False if the time ran out.
    fn follow_acquire(&self, timeout: Duration) -> Result<bool> {
        let Some(awaited) = lock(&self.acquire).clone() else { return Ok(true) };
        let has_ended = awaited.wait(timeout)?;
        let mut acquire = lock(&self.acquire);
        if has_ended && acquire.take_if(|acquire| Arc::ptr_eq(acquire, &awaited)).is_some() {
            self.point.store(Point::default().to_bits(), Ordering::Release);
        }
        Ok(has_ended)
    }

    #[inline]
    fn is_acquiring(&self) -> bool {
        self.point.load(Ordering::Acquire) == ACQUIRING
    }

    /// Resets the fence, whose submit has reached `point`, unless another thread has done that first.
    #[inline]
    fn reset_after(&self, point: Option<Point>, _: Alone<'_>) -> Result<()> {
        if self.point() == point {
            self.wait_raw(Duration::MAX)?;
            // SAFETY: the fence is signalled, so no submit takes it, and no other thread is waiting on it.
            unsafe { self.object.device.raw.reset_fences(&[self.object.raw]) }?;
            self.point.store(UNSIGNALED, Ordering::Release);
        }
        Ok(())
    }
}

impl WeakFence for WeakShared<Inner> {
    fn is_alive(&self) -> bool {
        Self::is_alive(self)
    }

    fn point(&self) -> Option<Point> {
        self.with(Inner::point).flatten()
    }

    fn wait_at(&self, point: Point, timeout: Duration) -> Result<bool> {
        let wait = |fence: &Inner| {
            let _waiting = fence.waiters.enter();
            Ok(fence.point() == Some(point) && fence.wait_raw(timeout)?)
        };
        self.with(wait).unwrap_or(Ok(false))
    }
}

impl Drop for Fence {
    fn drop(&mut self) {
        let (device, Some(point)) = (&self.0.object.device, self.0.point()) else { return };
        let mut ledger = device.ledger();
        if !device.is_known_reached(point) {
            ledger.keep_until(point, self.0.keep());
        }
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        // The ledger let go because the work has finished, so this returns at once. A lost device holds nothing.
        let _ = self.wait_raw(Duration::MAX);
    }
}

impl Fence {
    /// Creates an unsignalled fence.
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::at(None)
    }

    /// Creates a signalled fence, for a loop that waits before it submits.
    #[track_caller]
    pub fn signaled() -> Result<Self> {
        Self::at(Some(Point::default()))
    }

    #[track_caller]
    fn at(point: Option<Point>) -> Result<Self> {
        create("create a fence", |site| {
            let object = site.fence(point.is_some())?;
            Ok(Self(Shared::new(Inner {
                object,
                point: point.map_or(UNSIGNALED, Point::to_bits).into(),
                acquire: Mutex::default(),
                is_held: false.into(),
                is_listed: false.into(),
                waiters: Gate::default(),
            })))
        })
    }

    /// Blocks until the submit or the acquire that took this fence has finished.
    #[track_caller]
    pub fn wait(&self) -> Result<FenceWait> {
        self.wait_timeout(Duration::MAX)
    }

    /// [`wait`](Self::wait), for no longer than `timeout`.
    #[track_caller]
    pub fn wait_timeout(&self, timeout: Duration) -> Result<FenceWait> {
        attempt("wait on a fence", || self.0.wait(timeout, false))
    }

    /// Makes the fence unsignalled. Fails while its submit is still running.
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        attempt("reset a fence", || {
            self.0.object.device.usable()?;
            ensure!(!self.0.is_acquiring() || self.0.follow_acquire(Duration::ZERO)?, InUse,
                "the acquire that took {self:?} has not finished"; "call `wait_and_reset`");
            let point = self.0.point();
            let status = self.status_at(point)?;
            ensure!(status != FenceStatus::Pending, InUse, "the submit that took {self:?} has not finished";
                "call `wait_and_reset`");
            if status == FenceStatus::Signaled {
                self.0.reset_after(point, self.0.waiters.enter_alone())?;
            }
            Ok(())
        })
    }

    /// [`wait`](Self::wait), then [`reset`](Self::reset).
    #[track_caller]
    pub fn wait_and_reset(&self) -> Result<FenceWait> {
        attempt("wait on a fence", || self.0.wait(Duration::MAX, true))
    }

    /// Looks at the fence without waiting.
    #[track_caller]
    pub fn status(&self) -> Result<FenceStatus> {
        attempt("read a fence", || {
            self.0.object.device.usable()?;
            if self.0.is_acquiring() && !self.0.follow_acquire(Duration::ZERO)? {
                return Ok(FenceStatus::Pending);
            }
            let status = self.status_at(self.0.point())?;
            self.0.object.device.reclaim();
            Ok(status)
        })
    }

    #[inline]
    fn status_at(&self, point: Option<Point>) -> Result<FenceStatus> {
        Ok(match point {
            None => FenceStatus::Unsignaled,
            Some(point) if self.0.object.device.is_reached(point)? => FenceStatus::Signaled,
            Some(_) => FenceStatus::Pending,
        })
    }

    #[inline]
    pub(crate) fn check_submittable(&self, device: &Device) -> Result<()> {
        self.0.object.belongs_to(device)?;
        if self.0.point.load(Ordering::Acquire) == UNSIGNALED { Ok(()) } else { self.refuse_submit() }
    }

    #[cold]
    fn refuse_submit(&self) -> Result<()> {
        ensure!(!self.0.is_acquiring(), InvalidState, "{} belongs to an acquire", self.0.object;
            "call `wait_and_reset` first, or give each use a fence of its own");
        match self.status_at(self.0.point())? {
            FenceStatus::Unsignaled => Ok(()),
            FenceStatus::Pending => {
                bail!(InvalidState, "{} already belongs to a submit that is running", self.0.object;
                "call `wait_and_reset` before submitting it again")
            }
            FenceStatus::Signaled => bail!(InvalidState, "{} is still signalled", self.0.object;
                "call `wait_and_reset` before submitting it, or create it with `Fence::new`"),
        }
    }

    /// One that stands for an earlier acquire may do too, which [`note_acquired`](Self::note_acquired) decides.
    #[inline]
    pub(crate) fn check_acquirable(&self, device: &Device) -> Result<()> {
        if self.0.is_acquiring() { self.0.object.belongs_to(device) } else { self.check_submittable(device) }
    }

    /// Gives the fence to an acquire. It may replace one whose frame is over, so a loop can leave a frame early.
    #[inline]
    pub(crate) fn note_acquired(&self, acquire: Arc<dyn PendingAcquire>) -> Result<()> {
        let ledger = self.0.object.device.ledger();
        let mut slot = lock(&self.0.acquire);
        if slot.as_ref().is_none_or(|earlier| earlier.is_current(&ledger)) {
            self.check_submittable(&self.0.object.device)?;
        }
        let _earlier = slot.replace(acquire);
        self.0.point.store(ACQUIRING, Ordering::Release);
        drop((slot, ledger));
        Ok(())
    }

    /// Whether the device can learn from the fence that its submit has finished. The caller holds the ledger.
    #[inline]
    pub(crate) fn stands_in_for_timeline(&self) -> bool {
        if !self.0.is_listed.load(Ordering::Relaxed) {
            self.0.is_listed.store(self.0.object.device.fences.add(Arc::new(self.0.downgrade())), Ordering::Relaxed);
        }
        self.0.is_listed.load(Ordering::Relaxed)
    }

    /// Gives the fence to the submit that ends at `end`, or takes it back from one that the driver refused.
    #[inline]
    pub(crate) fn note_submitted(&self, _: &mut Ledger, end: Option<Point>) {
        self.0.is_held.store(end.is_some(), Ordering::Release);
        self.0.point.store(end.map_or(UNSIGNALED, Point::to_bits), Ordering::Release);
    }
}
