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
    promises: Arc<Staged<Promises>>,
}

#[derive(Clone, Default)]
struct Promises {
    /// The highest value that has been signalled or will be.
    value: u64,
    /// The values that submits signal, rising, until those submits are known to have finished.
    submits: Vec<(u64, Point)>,
    /// The highest value that needs none of them.
    settled: u64,
}

impl Promises {
    /// The submit that takes the counter to `value`. The signals of one submit come in any order, so whoever sees
    /// that value must also wait for this point before the submit counts as finished.
    fn submit_reaching(&self, value: u64) -> Point {
        let first = self.submits.iter().find(|(signalled, _)| *signalled >= value);
        first.filter(|_| value > self.settled).map(|(_, point)| *point).unwrap_or_default()
    }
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
                promises: Staged::new(Promises { value: initial_value, settled: initial_value, submits: Vec::new() }),
            })))
        })
    }

    /// The value that the counter has reached.
    #[track_caller]
    pub fn value(&self) -> Result<u64> {
        attempt("read a timeline semaphore", || self.counter().and_then(|value| self.catch_up(value).map(|_| value)))
    }

    /// Raises the counter from the CPU. Fails while a submit that signals it is still running.
    #[track_caller]
    pub fn signal(&self, value: u64) -> Result<()> {
        let object = &self.0.object;
        attempt("signal a timeline semaphore", || {
            object.device.ledger().update(&self.0.promises, |promises| {
                self.check_signal(promises, value)?;
                ensure!(self.counter()? == promises.value, InUse,
                    "a running submit will signal {object} to {}", promises.value;
                    "wait for that value first");
                // SAFETY: the value is above the counter and within the limit, and no signal is pending.
                unsafe {
                    object
                        .device
                        .raw
                        .signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(object.raw).value(value))
                }?;
                promises.value = value;
                Ok(())
            })
        })
    }

    /// Blocks until the counter reaches `value`. Fails if nothing has been submitted that takes it there.
    #[track_caller]
    pub fn wait(&self, value: u64) -> Result<()> {
        attempt("wait on a timeline semaphore", || self.check_promised(&self.0.promises.get(), value))?;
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
            Ok(is_reached && self.catch_up(value)?)
        })
    }

    /// Whoever sees a value expects to reuse what its submit used.
    fn catch_up(&self, seen: u64) -> Result<bool> {
        self.0.object.device.wait_for(self.0.promises.read(|promises| promises.submit_reaching(seen)), Duration::MAX)
    }

    fn counter(&self) -> Result<u64> {
        let Owned { device, raw, .. } = &self.0.object;
        device.usable()?;
        // SAFETY: the semaphore is a live timeline semaphore.
        device.checked(unsafe { device.raw.get_semaphore_counter_value(*raw) })
    }

    fn check_promised(&self, promises: &Promises, value: u64) -> Result<()> {
        ensure!(value <= promises.value, InvalidState,
            "{self:?} has been signalled up to {} only, so a wait for {value} might never end", promises.value;
            "submit or make the signal first");
        Ok(())
    }

    fn check_signal(&self, promises: &Promises, value: u64) -> Result<()> {
        ensure!(value > promises.value, InvalidArgument,
            "{value} is not above {}, which {self:?} has been signalled to", promises.value;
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

    /// Drafts a wait, and returns the submit that satisfies it.
    pub(crate) fn draft_wait(&self, device: &Device, ledger: &mut Ledger, value: u64) -> Result<Point> {
        self.0.object.belongs_to(device)?;
        ledger.draft(&self.0.promises, |promises| {
            self.check_promised(promises, value).and(self.check_distance(value))?;
            Ok(promises.submit_reaching(value))
        })
    }

    /// Drafts a signal by the submit that ends at `end`, and returns the submit that it must follow.
    pub(crate) fn draft_signal(&self, device: &Device, ledger: &mut Ledger, value: u64, end: Point) -> Result<Point> {
        self.0.object.belongs_to(device)?;
        ledger.draft(&self.0.promises, |promises| {
            let earlier = promises.submit_reaching(promises.value);
            ensure!(earlier != end, InvalidArgument, "one submit signals {self:?} twice";
                "signal only the higher value");
            self.check_signal(promises, value)?;
            let finished = promises.submits.iter().take_while(|(_, point)| device.is_known_reached(*point)).count();
            promises.settled =
                promises.submits.drain(..finished).next_back().map_or(promises.settled, |(value, _)| value);
            promises.submits.push((value, end));
            promises.value = value;
            Ok(earlier)
        })
    }
}
