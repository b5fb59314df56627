//! What a submit waits for and what it signals.

use ash::vk::{self, PipelineStageFlags as Stage};

use super::batch::Batch;
use super::description::Link;
use crate::error::{Result, ensure};
use crate::sync::{Presentable, Semaphore, check_stages};
use crate::tracking::{Frame, Key, Ledger, Point, SemaphoreState, Signal, Signaller, SwapchainImageState};

impl Batch<'_> {
    #[inline]
    pub fn plan_waits(&mut self, ledger: &mut Ledger) -> Result<()> {
        let (device, end) = (self.device, self.transaction.end);
        for &(link, stages) in self.submit.waits {
            if stages.is_empty() || !(device.queues[end.queue].usable_stages & !Stage::HOST).contains(stages) {
                check_stages(device, device.queues[end.queue].flags, stages)?;
                ensure!(!stages.contains(Stage::HOST), InvalidArgument, "a semaphore cannot hold back the HOST stage";
                    "use a fence");
            }
            match link {
                Link::Binary(semaphore) => self.wait(ledger, semaphore, stages)?,
                Link::Timeline(timeline, value) => {
                    let signaller = timeline.check_wait(device, ledger, value)?;
                    self.wait_through_semaphore(ledger, signaller, stages);
                    self.has_timelines = true;
                    self.wait_on_handle(timeline.raw(), value, stages);
                    ledger.keep_until(end, timeline.0.keep());
                }
            }
        }
        if let Some(image) = self.submit.image {
            image.current()?;
            self.wait_for_acquire(ledger, image.key(), Stage::ALL_COMMANDS);
        }
        Ok(())
    }

    #[inline]
    pub fn plan_signals(&mut self, ledger: &mut Ledger) -> Result<()> {
        for &link in self.submit.signals {
            match link {
                Link::Binary(semaphore) => self.signal(ledger, semaphore)?,
                Link::Timeline(timeline, value) => {
                    let earlier = timeline.draft_signal(self.device, (ledger, &self.transaction), value)?;
                    self.follow(ledger, earlier);
                    self.signal_timeline(timeline.raw(), value);
                    ledger.keep_until(self.transaction.end, timeline.0.keep());
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub fn wait_on_handle(&mut self, handle: vk::Semaphore, value: u64, stages: Stage) {
        self.lists.waits.push(handle, value);
        self.lists.wait_stages.push(stages);
    }

    #[inline]
    pub fn signal_timeline(&mut self, handle: vk::Semaphore, value: u64) {
        self.lists.signals.push(handle, value);
        self.has_timelines = true;
    }

    /// Has the driver wait on a queue's timeline.
    #[inline]
    pub fn wait_on_timeline(&mut self, point: Point, stages: Stage) {
        if point.value > 0 {
            let (value, waiting) = &mut self.follows[point.queue];
            *value = point.value.max(*value);
            *waiting |= stages;
            self.follows_any = true;
        }
    }

    /// Notes that a semaphore which the submit at `point` signals holds `stages` back.
    #[inline]
    fn wait_through_semaphore(&mut self, ledger: &mut Ledger, point: Point, stages: Stage) {
        ledger.note_wait(&mut self.transaction, point, stages);
        // The signals of one submit come in any order, and this one's fence must vouch for that whole submit.
        if point.queue != self.transaction.end.queue {
            self.wait_on_timeline(point, stages);
        }
    }

    #[inline]
    fn wait_for_signal(&mut self, ledger: &mut Ledger, signal: Signal, stages: Stage) {
        self.wait_through_semaphore(ledger, signal.point, stages);
        match signal.handle {
            Some(handle) => {
                ledger.semaphore_pool.give_back_after(self.transaction.end, handle);
                self.wait_on_handle(handle, 0, stages);
            }
            None => self.wait_on_timeline(signal.point, stages),
        }
    }

    /// Orders the submit after one on another queue. On the same queue, barriers do that.
    #[inline]
    pub fn follow(&mut self, ledger: &mut Ledger, point: Point) {
        if point.queue != self.transaction.end.queue {
            self.wait_through_semaphore(ledger, point, Stage::ALL_COMMANDS);
        }
    }

    /// Makes this the image's latest submit, and returns the state from before.
    #[inline]
    fn touch(&mut self, ledger: &mut Ledger, image: Key, takes_acquire: bool) -> SwapchainImageState {
        let state = ledger.swapchain_images.draft(image, self.transaction.attempt);
        let before = *state;
        state.last_use = self.transaction.end;
        state.acquire.take_if(|_| takes_acquire);
        self.frame.get_or_insert(Frame { image, number: before.frame });
        self.follow(ledger, before.last_use);
        before
    }

    #[inline]
    pub fn use_swapchain_image(&mut self, ledger: &mut Ledger, image: &Presentable) -> Result<()> {
        image.current()?;
        if self.touch(ledger, image.key(), false).is_ready() { Ok(()) } else { self.use_unawaited(ledger, image) }
    }

    /// No submit has waited for the image, which is right only if the program has, on the acquire's fence.
    #[cold]
    fn use_unawaited(&mut self, ledger: &mut Ledger, image: &Presentable) -> Result<()> {
        let state = *image.state(ledger);
        state.check_usable()?;
        if !state.has_semaphore {
            // The signal has arrived, and this frees its handle.
            self.wait_for_acquire(ledger, image.key(), Stage::ALL_COMMANDS);
        }
        Ok(())
    }

    /// False if an earlier submit has waited for it.
    #[inline]
    fn wait_for_acquire(&mut self, ledger: &mut Ledger, image: Key, stages: Stage) -> bool {
        let before = self.touch(ledger, image, true);
        let Some(signal) = before.acquire else { return false };
        ledger.note_acquire_wait(&mut self.transaction, &before, stages);
        self.wait_for_signal(ledger, signal, stages);
        true
    }

    #[inline]
    fn wait(&mut self, ledger: &mut Ledger, semaphore: &Semaphore, stages: Stage) -> Result<()> {
        semaphore.belongs_to(self.device)?;
        let has_waited = match std::mem::take(ledger.semaphores.draft(semaphore.key(), self.transaction.attempt)) {
            SemaphoreState::Submitted(signal, _) => {
                self.wait_for_signal(ledger, signal, stages);
                true
            }
            SemaphoreState::Acquired(frame) if frame.current(&ledger.swapchain_images).is_some() => {
                self.wait_for_acquire(ledger, frame.image, stages)
            }
            SemaphoreState::Acquired(_) => return Err(semaphore.frame_is_over()),
            SemaphoreState::Unsignaled => false,
        };
        if has_waited { Ok(()) } else { Err(semaphore.nothing_to_wait_for()) }
    }

    #[inline]
    fn signal(&mut self, ledger: &mut Ledger, semaphore: &Semaphore) -> Result<()> {
        semaphore.belongs_to(self.device)?;
        // Only a present needs a binary semaphore. With nothing to present to, the timeline serves.
        let mut handle = None;
        if !self.device.is_headless {
            let taken = *handle.insert(self.device.take_semaphore(&mut ledger.semaphore_pool, Signaller::Submit)?);
            self.lists.taken.push(taken);
            self.lists.signals.push(taken, 0);
            self.adopt_orphan(ledger);
        }
        let signalled = SemaphoreState::Submitted(Signal { handle, point: self.transaction.end }, self.frame);
        let earlier = std::mem::replace(ledger.semaphores.draft(semaphore.key(), self.transaction.attempt), signalled);
        semaphore.check_replaceable(&earlier, ledger)?;
        if let Some(Signal { handle: Some(handle), point }) = earlier.submitted_signal() {
            self.lists.replaced.push((point, handle));
        }
        Ok(())
    }

    /// Each signal that is made recycles one that was abandoned, so those cannot pile up.
    #[inline]
    fn adopt_orphan(&mut self, ledger: &mut Ledger) {
        let orphan = ledger.semaphore_pool.adopt_orphan(|point| self.device.is_known_reached(point));
        if let Some(handle) = orphan {
            self.lists.adopted.push(handle);
            self.wait_for_signal(ledger, Signal { handle: orphan, ..Signal::default() }, Stage::BOTTOM_OF_PIPE);
        }
    }
}
