//! Timeline semaphores.

use std::time::{Duration, Instant};

use ash::vk;

use crate::device::arguments::within_limit;
use crate::device::{Device, Owned, create, create_timeline, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Ledger, Point, Shared, StateSlot, TimelineState, Transaction};

/// Nothing wakes a wait for a signal that never comes, so it looks this often whether its device is still in use.
const LOOK_UP_AFTER: Duration = Duration::from_millis(50);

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
pub struct TimelineSemaphore(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    object: Owned<vk::Semaphore>,
    state: StateSlot,
}

object!(TimelineSemaphore(Inner), Semaphore);

impl TimelineSemaphore {
    /// Creates a timeline semaphore.
    #[inline]
    #[track_caller]
    pub fn new(initial_value: u64) -> Result<Self> {
        create("create a timeline semaphore", |site| {
            let object = site.own(create_timeline(&site.device.raw, initial_value)?);
            let state = StateSlot::new();
            *site.device.ledger().timelines.edit(state.key()) = TimelineState::new(initial_value);
            Ok(Self(Shared::new(Inner { object, state })))
        })
    }

    /// The value that the counter has reached.
    #[track_caller]
    pub fn value(&self) -> Result<u64> {
        attempt("read a timeline semaphore", || self.counter().and_then(|value| self.catch_up(value).map(|()| value)))
    }

    /// Raises the counter from the CPU. Fails while a submit that signals it is still running.
    #[inline]
    #[track_caller]
    pub fn signal(&self, value: u64) -> Result<()> {
        let object = &self.0.object;
        attempt("signal a timeline semaphore", || {
            let reached = self.with_state(|state| {
                self.check_signal(state, value)?;
                ensure!(self.counter()? == state.promised, InUse,
                    "a running submit will signal {object} to {}", state.promised;
                    "wait for that value first");
                let info = vk::SemaphoreSignalInfo::default().semaphore(object.raw).value(value);
                // SAFETY: the value is above the counter and within the limit, and no signal is pending.
                unsafe { object.device.raw.signal_semaphore(&info) }?;
                Ok(std::mem::replace(&mut state.promised, value))
            })?;
            self.catch_up(reached)
        })
    }

    /// Blocks until the counter reaches `value`. Fails if nothing has been submitted that takes it there.
    #[inline]
    #[track_caller]
    pub fn wait(&self, value: u64) -> Result<()> {
        attempt("wait on a timeline semaphore", || self.with_state(|state| self.check_promised(state, value)))?;
        self.wait_timeout(value, Duration::MAX).map(drop)
    }

    /// Blocks until the counter reaches `value`, which another thread may have yet to signal. False if the time
    /// ran out. Fails if the device is shut down or recreated first.
    #[track_caller]
    pub fn wait_timeout(&self, value: u64, timeout: Duration) -> Result<bool> {
        let Owned { device, raw, .. } = &self.0.object;
        attempt("wait on a timeline semaphore", || {
            let (start, mut left) = (Instant::now(), timeout);
            loop {
                device.usable()?;
                if device.wait_timeline(*raw, value, left.min(LOOK_UP_AFTER))? {
                    return self.catch_up(value).map(|()| true);
                }
                left = timeout.saturating_sub(start.elapsed());
                if left.is_zero() {
                    return Ok(false);
                }
            }
        })
    }

    fn with_state<R>(&self, act: impl FnOnce(&mut TimelineState) -> R) -> R {
        let key = self.0.state.key();
        act(self.0.object.device.ledger_for(&[key]).timelines.edit(key))
    }

    /// Whoever sees a value expects to reuse what its submit used.
    fn catch_up(&self, seen: u64) -> Result<()> {
        self.0.object.device.wait_for(self.with_state(|state| state.submit_reaching(seen)))
    }

    fn counter(&self) -> Result<u64> {
        let Owned { device, raw, .. } = &self.0.object;
        device.usable()?;
        // SAFETY: the semaphore is a live timeline semaphore.
        device.checked(unsafe { device.raw.get_semaphore_counter_value(*raw) })
    }

    fn check_promised(&self, state: &TimelineState, value: u64) -> Result<()> {
        ensure!(value <= state.promised, InvalidState,
            "{self:?} has been signalled up to {} only, so a wait for {value} might never end", state.promised;
            "submit or make the signal first");
        Ok(())
    }

    fn check_signal(&self, state: &TimelineState, value: u64) -> Result<()> {
        ensure!(value > state.promised, InvalidArgument,
            "{value} is not above {}, which {self:?} has been signalled to", state.promised;
            "signal a higher value");
        self.check_distance(state, value)
    }

    fn check_distance(&self, state: &TimelineState, value: u64) -> Result<()> {
        let limit = self.0.object.device.profile.info.v12.max_timeline_semaphore_value_difference;
        // The validation layer takes a look at the counter for a wait, so that is done only where it could matter.
        if value.abs_diff(state.settled()).max(value.abs_diff(state.promised)) <= limit {
            return Ok(());
        }
        within_limit(
            "the distance from the counter",
            value.abs_diff(self.counter()?),
            limit,
            "maxTimelineSemaphoreValueDifference",
        )
    }

    /// Checks a wait, and returns the submit that satisfies it.
    pub(crate) fn check_wait(&self, device: &Device, ledger: &mut Ledger, value: u64) -> Result<Point> {
        self.0.object.belongs_to(device)?;
        let state = ledger.timelines.edit(self.0.state.key());
        self.check_promised(state, value).and(self.check_distance(state, value))?;
        Ok(state.submit_reaching(value))
    }

    /// Drafts a signal by a submit, and returns the earlier submit that it must follow.
    pub(crate) fn draft_signal(
        &self,
        device: &Device,
        (ledger, transaction): (&mut Ledger, &Transaction),
        value: u64,
    ) -> Result<Point> {
        self.0.object.belongs_to(device)?;
        let state = ledger.timelines.draft(self.0.state.key(), transaction.attempt);
        let earlier = state.submit_reaching(state.promised);
        ensure!(earlier != transaction.end, InvalidArgument, "one submit signals {self:?} twice";
            "signal only the higher value");
        self.check_signal(state, value)?;
        state.promise(value, transaction.end, |point| device.queues[point.queue].observed() >= point.value);
        Ok(earlier)
    }
}
