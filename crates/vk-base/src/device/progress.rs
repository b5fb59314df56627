//! How far a device's submits have come, and the ledger that records them.

use std::ops::Range;
use std::sync::MutexGuard;
use std::time::Duration;

use ash::vk;

use super::{Device, lock, nanoseconds};
use crate::error::{Result, bail};
use crate::tracking::{Attempt, Conflict, Finished, Identity, Keep, Key, Ledger, Point, ResourceInfo};
use crate::tracking::{find_conflict, keep_for_users, outdate_users};

/// How long to sleep between looks at another thread's `vkQueueSubmit`.
pub(crate) const SUBMIT_POLL: Duration = Duration::from_micros(50);

impl Device {
    /// The ledger, for whatever does not depend on the fate of a submit that another thread is making.
    #[inline]
    pub fn ledger(&self) -> MutexGuard<'_, Ledger> {
        lock(&self.ledger)
    }

    /// The ledger, once no submit that the driver may yet refuse has drafted one of these states.
    #[inline]
    pub fn ledger_for(&self, keys: &[Key]) -> MutexGuard<'_, Ledger> {
        loop {
            let ledger = self.ledger();
            let has_drafted = |attempt: &Attempt| keys.iter().any(|&key| ledger.is_drafted_by(key, *attempt));
            let Some(attempt) = self.unresolved(&ledger).find(has_drafted) else { return ledger };
            drop(ledger);
            self.wait_until_resolved(attempt);
        }
    }

    /// The submits that are being drafted or sent.
    #[inline]
    pub fn unresolved(&self, ledger: &Ledger) -> impl Iterator<Item = Attempt> {
        let latest = self.queues.iter().enumerate().map(|(index, queue)| (ledger.latest_attempt(index), queue));
        latest.filter(|(attempt, queue)| attempt.value > queue.resolved()).map(|(attempt, _)| attempt)
    }

    /// It polls, since a queue's lock may be taken only before the others.
    #[cold]
    pub fn wait_until_resolved(&self, attempt: Attempt) {
        while self.queues[attempt.queue].resolved() < attempt.value {
            std::thread::sleep(SUBMIT_POLL);
        }
    }

    /// Whether the host has already seen the point pass. It asks the driver nothing.
    #[inline]
    pub fn is_known_reached(&self, point: Point) -> bool {
        self.queues[point.queue].completed() >= point.value
    }

    /// Whether the point has passed, for the library's own ends.
    #[inline]
    pub fn poll(&self, point: Point) -> Result<bool> {
        if !self.is_known_reached(point) {
            self.ask_progress(point)?;
        }
        Ok(self.is_known_reached(point))
    }

    #[inline(never)]
    fn ask_progress(&self, Point { queue: index, value }: Point) -> Result<()> {
        let queue = &self.queues[index];
        // SAFETY: the timeline lives as long as the device.
        queue.note_completed(self.checked(unsafe { self.raw.get_semaphore_counter_value(queue.timeline) })?);
        let mut next = queue.completed() + 1;
        while let Some((point, fence)) = self.fences.first_in(index, next..=value.min(queue.submitted())) {
            if fence.wait_at(point, Duration::ZERO)? {
                queue.note_completed(point.value);
            } else if !self.is_known_reached(point) {
                break;
            }
            next = point.value + 1;
        }
        Ok(())
    }

    /// Whether the point has passed, for a call that lets the program know.
    #[inline]
    pub fn is_reached(&self, point: Point) -> Result<bool> {
        if self.queues[point.queue].observed() >= point.value { Ok(true) } else { self.is_newly_reached(point) }
    }

    fn is_newly_reached(&self, point: Point) -> Result<bool> {
        let is_reached = self.poll(point)?;
        if is_reached {
            self.queues[point.queue].note_observed(point.value);
        }
        Ok(is_reached)
    }

    /// Waits for a value on a timeline semaphore of this device; false if the time ran out.
    pub fn wait_timeline(&self, timeline: vk::Semaphore, value: u64, timeout: Duration) -> Result<bool> {
        let (semaphores, values) = ([timeline], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
        // SAFETY: callers pass a timeline semaphore that they keep alive.
        match unsafe { self.raw.wait_semaphores(&info, nanoseconds(timeout)) } {
            Err(vk::Result::TIMEOUT) => Ok(false),
            other => self.checked(other).map(|()| true),
        }
    }

    /// Waits for a submit that the driver has accepted, for the library's own ends, and reclaims what it frees.
    pub fn wait_privately(&self, point: Point) -> Result<()> {
        self.block_until(point).inspect(|()| self.reclaim())
    }

    fn block_until(&self, point: Point) -> Result<()> {
        let queue = &self.queues[point.queue];
        while !self.is_known_reached(point) {
            // A fence leaves a submit only once that is known to have finished.
            let is_reached = match self.fences.first_in(point.queue, point.value..=point.value) {
                Some((_, fence)) => fence.wait_at(point, Duration::MAX)?,
                None => {
                    self.is_known_reached(point) || self.wait_timeline(queue.timeline, point.value, Duration::MAX)?
                }
            };
            if is_reached {
                queue.note_completed(point.value);
            }
        }
        Ok(())
    }

    /// [`wait_privately`](Self::wait_privately), for a call that lets the program know.
    pub fn wait_for(&self, point: Point) -> Result<()> {
        self.block_until(point).inspect(|()| self.observe(point))
    }

    /// The latest submit of each queue.
    pub fn latest(&self) -> impl Iterator<Item = Point> {
        self.queues.iter().enumerate().map(|(queue, each)| Point { queue, value: each.submitted() })
    }

    /// Lets go of what the submits that are known to have finished used.
    #[inline]
    pub fn reclaim(&self) {
        self.reclaim_in(self.ledger());
    }

    /// Takes in that the program has seen a point pass, and reclaims what that frees.
    #[inline]
    pub fn observe(&self, point: Point) {
        let mut ledger = self.ledger();
        self.queues[point.queue].note_observed_in(&mut ledger, point.value);
        ledger.observe(point);
        self.reclaim_in(ledger);
    }

    #[inline]
    fn reclaim_in(&self, ledger: MutexGuard<'_, Ledger>) {
        drop(self.take_finished(ledger));
        self.reclaim_addressed_if_any();
    }

    /// Takes the submits that are known to have finished out of the ledger. Dropping the result lets go of what they used.
    #[inline(always)]
    pub fn take_finished(&self, mut ledger: MutexGuard<'_, Ledger>) -> Finished {
        let mut finished = Finished::default();
        for (index, queue) in self.queues.iter().enumerate() {
            ledger.reclaim(index, (queue.completed(), queue.observed()), &mut finished);
        }
        finished
    }

    /// Asks how far each queue has come.
    pub fn poll_all(&self) -> Result<()> {
        self.latest().try_for_each(|point| self.poll(point).map(drop))
    }

    /// Reclaims all that has finished, for a call that would otherwise fail. So the program counts as having seen that.
    pub fn collect(&self) -> Result<()> {
        self.observe_finished().inspect(|()| self.reclaim())
    }

    fn observe_finished(&self) -> Result<()> {
        self.poll_all().inspect(|()| self.queues.iter().for_each(|queue| queue.note_observed(queue.completed())))
    }

    /// Takes in that the program had raw `ash`, and so may have waited for whatever has finished by now.
    pub fn note_raw_waits(&self) {
        // On a lost device nothing more is submitted, so there is nothing to get wrong.
        let _ = self.observe_finished();
    }

    /// Whether something that the library cannot see may have written a resource.
    #[inline]
    fn may_be_written_unseen(&self, resource: &ResourceInfo) -> bool {
        let has_met_raw_commands = self.raw_command_count() != resource.raw_commands_before;
        let may_be_written = match resource.is_image() {
            true => resource.indexed_layout() == Some(vk::ImageLayout::GENERAL),
            false => resource.indexed_layout().is_some(),
        };
        may_be_written || resource.is_host_visible || (has_met_raw_commands && resource.is_exposed())
    }

    /// Bars reads of a range until it is written, unless something that the library cannot see may have written it.
    #[inline]
    pub fn expect_upload(&self, identity: &Identity, range: Range<u64>) {
        if !self.may_be_written_unseen(&identity.resource) {
            self.ledger().resources.expect_upload(identity, range);
        }
    }

    /// Gives a range to the dedicated transfer queue, if nothing has used it or had it reserved.
    #[inline]
    pub fn reserve_for_transfer(&self, identity: &Identity, range: Range<u64>) -> bool {
        let resource = &identity.resource;
        let Ok(queue @ 1..) = self.queue_of(self.profile.families.transfer) else { return false };
        resource.has_owner
            && !resource.is_presentable
            && !self.may_be_written_unseen(resource)
            && self.ledger().resources.reserve(identity, range, queue as u8)
    }

    /// Bars the recordings that use an object from later submits, so that it can change. Fails while one is in use.
    #[inline]
    pub fn outdate_users(&self, object: &Identity, ledger: &mut Ledger) -> Result<()> {
        refuse_conflict(object, outdate_users(object, ledger, |point| self.is_reached(point))?)
    }

    /// Fails where [`outdate_users`](Self::outdate_users) would, and changes nothing.
    #[inline]
    pub fn check_unused(&self, object: &Identity) -> Result<()> {
        refuse_conflict(object, find_conflict(object.key(), &mut self.ledger(), true, &|point| self.is_reached(point))?)
    }

    /// Whether a submit that uses an object is running. While the ledger is held, none can start.
    pub fn is_run_by_a_submit(&self, object: Key, ledger: &mut Ledger) -> Result<bool> {
        Ok(find_conflict(object, ledger, false, &|point| self.is_reached(point))?.is_some())
    }

    /// Keeps `object` until the recordings that have used another so far have run.
    #[inline]
    pub fn keep_for_users(&self, used: Key, object: Keep) {
        keep_for_users(used, &object, &mut self.ledger(), |point| self.is_known_reached(point));
    }
}

fn refuse_conflict(Identity { label, .. }: &Identity, conflict: Option<Conflict>) -> Result<()> {
    match conflict {
        None => Ok(()),
        Some(Conflict::OpenRecording) => bail!(InUse, "a recording that has not ended uses {label}";
                "do this before the recording uses it, or after `end`"),
        Some(Conflict::RunningSubmit) => bail!(InUse, "the GPU is still running a submit that uses {label}";
                "wait on that submit's fence first, or keep one per frame in flight"),
    }
}
