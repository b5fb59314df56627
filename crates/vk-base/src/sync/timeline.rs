//! Timeline semaphores.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::device::arguments::within_limit;
use crate::device::{Device, Ledger, Owned, Point, Staged, create, create_timeline, object};
use crate::error::{Result, attempt, ensure};

/// A counter that only rises, which queues and the CPU can both signal and wait on.
///
/// A submit may wait only for a value whose signal has already been submitted or made. Vulkan allows more, but a
/// signal that never came would hang the queue and every later wait.
///
/// ```no_run
/// # use vk_base::*;
/// # fn work(base: &GraphicsBase, commands: &CommandBuffer) -> Result<()> {
/// let progress = TimelineSemaphore::new(0)?;
/// base.submit_compute(&Submit::new().commands(commands).signal_timeline(&progress, 1))?;
/// progress.wait(1)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct TimelineSemaphore(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    object: Owned<vk::Semaphore>,
    latest: Arc<Staged<Promise>>,
}

/// The highest value that has been signalled or will be, and the submit that does it.
#[derive(Clone, Copy, Default)]
struct Promise {
    value: u64,
    by: Point,
}

object!(TimelineSemaphore, Semaphore);

impl TimelineSemaphore {
    /// Creates a timeline semaphore.
    #[track_caller]
    pub fn new(initial_value: u64) -> Result<Self> {
        create("create a timeline semaphore", |site| {
            let object = site.own(create_timeline(&site.device.raw, initial_value)?);
            Ok(Self(Arc::new(Inner {
                object,
                latest: Staged::new(Promise { value: initial_value, by: Point::default() }),
            })))
        })
    }

    /// The value that the counter has reached.
    #[track_caller]
    pub fn value(&self) -> Result<u64> {
        attempt("read a timeline semaphore", || self.counter())
    }

    /// Raises the counter from the CPU. Fails while a submit that signals it is still running.
    #[track_caller]
    pub fn signal(&self, value: u64) -> Result<()> {
        let object = &self.0.object;
        attempt("signal a timeline semaphore", || {
            object.device.ledger().update(&self.0.latest, |latest| {
                self.check_signal(latest, value)?;
                ensure!(self.counter()? == latest.value, InUse, "a running submit will signal {object} to {}", latest.value;
                    "wait for that value first");
                // SAFETY: the value is above the counter and within the limit, and no signal is pending.
                unsafe { object.device.raw.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(object.raw).value(value)) }?;
                *latest = Promise { value, by: Point::default() };
                Ok(())
            })
        })
    }

    /// Blocks until the counter reaches `value`. Fails if nothing has been submitted that takes it there.
    #[track_caller]
    pub fn wait(&self, value: u64) -> Result<()> {
        attempt("wait on a timeline semaphore", || self.check_promised(&self.0.latest.get(), value))?;
        self.wait_timeout(value, Duration::MAX).map(drop)
    }

    /// Blocks until the counter reaches `value`, which another thread may have yet to signal. False if the time
    /// ran out.
    #[track_caller]
    pub fn wait_timeout(&self, value: u64, timeout: Duration) -> Result<bool> {
        let Owned { device, raw, .. } = &self.0.object;
        attempt("wait on a timeline semaphore", || {
            device.usable()?;
            let is_reached = device.wait_timeline(*raw, value, timeout)?;
            // Whoever waits here expects to reuse what the signalling submit used.
            let latest = self.0.latest.get();
            if is_reached && latest.value <= value {
                device.wait_for(latest.by, Duration::MAX)?;
            }
            Ok(is_reached)
        })
    }

    fn counter(&self) -> Result<u64> {
        let Owned { device, raw, .. } = &self.0.object;
        device.usable()?;
        // SAFETY: the semaphore is a live timeline semaphore.
        device.checked(unsafe { device.raw.get_semaphore_counter_value(*raw) })
    }

    fn check_promised(&self, latest: &Promise, value: u64) -> Result<()> {
        ensure!(value <= latest.value, InvalidState,
            "{self:?} has been signalled up to {} only, so a wait for {value} might never end", latest.value;
            "submit or make the signal first");
        Ok(())
    }

    fn check_signal(&self, latest: &Promise, value: u64) -> Result<()> {
        ensure!(value > latest.value, InvalidArgument, "{value} is not above {}, which {self:?} has been signalled to", latest.value;
            "signal a higher value");
        self.check_distance(value)
    }

    fn check_distance(&self, value: u64) -> Result<()> {
        let limit = self.0.object.device.profile.info.v12.max_timeline_semaphore_value_difference;
        within_limit(
            "the distance from the counter",
            value.abs_diff(self.counter()?),
            limit,
            "maxTimelineSemaphoreValueDifference",
        )
    }

    pub(crate) fn draft_wait(&self, device: &Device, ledger: &mut Ledger, value: u64) -> Result<()> {
        self.0.object.belongs_to(device)?;
        ledger.draft(&self.0.latest, |latest| self.check_promised(latest, value))?;
        self.check_distance(value)
    }

    /// Drafts a signal by the submit that ends at `end`, and returns the submit that it must follow.
    pub(crate) fn draft_signal(&self, device: &Device, ledger: &mut Ledger, value: u64, end: Point) -> Result<Point> {
        self.0.object.belongs_to(device)?;
        ledger.draft(&self.0.latest, |latest| {
            ensure!(latest.by != end, InvalidArgument, "one submit signals {self:?} twice"; "signal only the higher value");
            self.check_signal(latest, value)?;
            Ok(std::mem::replace(latest, Promise { value, by: end }).by)
        })
    }
}
