//! Turns a [`Submit`] into one `vkQueueSubmit`, as a transaction over the states that it involves.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk::{self, ImageLayout as Layout, PipelineStageFlags as Stage};
use smallvec::SmallVec;

use super::contents::{Recorded, Step};
use super::submit::Link;
use super::{Barrier, CommandUsage, Submit, record_once};
use crate::device::{Device, Keep, Ledger, MAX_QUEUES, Point, Signaller, lock};
use crate::error::{Result, ensure};
use crate::resource::Image;
use crate::sync::{
    Access, Fence, Frame, ImageState, ImageStep, Presentable, Semaphore, SemaphoreState, Signal, check_stages,
};

/// Fence waits learn for free what has finished. Without them a submit asks the driver: at this interval, and
/// whenever so many earlier ones are not known to have finished.
const POLL_INTERVAL: u64 = 16;
const POLL_BACKLOG: u64 = 4;

type Few<T> = SmallVec<[T; 4]>;

#[derive(Default)]
struct Semaphores {
    handles: Few<vk::Semaphore>,
    values: Few<u64>,
}

impl Semaphores {
    fn push(&mut self, handle: vk::Semaphore, value: u64) {
        self.handles.push(handle);
        self.values.push(value);
    }
}

struct Batch<'a> {
    device: &'a Arc<Device>,
    ledger: &'a mut Ledger,
    /// The point that the submit will signal.
    end: Point,
    waits: Semaphores,
    wait_stages: Few<Stage>,
    /// The value to wait for on each queue's timeline, and the stages that wait.
    follows: [(u64, Stage); MAX_QUEUES],
    signals: Semaphores,
    recordings: Few<Arc<Recorded>>,
    timelines: SmallVec<[Keep; 1]>,
    /// The frame that the submit works on.
    frame: Option<Frame>,
    /// Pooled handles that it waits on, that it signals, and whose stale signals it replaces.
    waited: Few<vk::Semaphore>,
    taken: Few<vk::Semaphore>,
    replaced: SmallVec<[(Point, vk::Semaphore); 1]>,
    /// Those of `waited` that nobody else was left to wait on.
    adopted: SmallVec<[vk::Semaphore; 1]>,
}

/// Submits to the device's queue with index `queue`.
pub(crate) fn submit(device: &Arc<Device>, queue: usize, submit: &Submit<'_>) -> Result<()> {
    let target = &device.queues[queue];
    let raw = lock(&target.raw);
    device.usable()?;
    let mut ledger = device.ledger();
    let end = Point { queue, value: target.submitted() + 1 };
    let mut batch = Batch::new(device, &mut ledger, end);
    let sent = batch.plan(submit).map(|()| batch.send(*raw, submit.fence.map(Fence::raw).unwrap_or_default()));
    // Vulkan counts a submit that loses the device as made.
    let is_made = matches!(sent, Ok(Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)));
    let outcome = sent.and_then(|result| device.checked(result));
    if is_made {
        batch.commit(submit.fence)
    } else {
        batch.roll_back()
    }
    drop(batch);
    drop((ledger, raw));

    if outcome.is_ok()
        && (end.value.is_multiple_of(POLL_INTERVAL) || end.value.saturating_sub(target.completed()) >= POLL_BACKLOG)
    {
        // The submit itself succeeded. A lost device is remembered, and the next call reports it.
        let _ = device.collect();
    }
    outcome
}

impl<'a> Batch<'a> {
    fn new(device: &'a Arc<Device>, ledger: &'a mut Ledger, end: Point) -> Self {
        let (waits, wait_stages, follows, signals, recordings, timelines, frame, waited, taken, replaced, adopted) =
            Default::default();
        Self {
            device,
            ledger,
            end,
            waits,
            wait_stages,
            follows,
            signals,
            recordings,
            timelines,
            frame,
            waited,
            taken,
            replaced,
            adopted,
        }
    }

    fn plan(&mut self, submit: &Submit<'_>) -> Result<()> {
        let device = self.device;
        submit.fence.map_or(Ok(()), |fence| fence.draft_signal(device, self.ledger, self.end))?;
        for &(link, stages) in &submit.waits {
            check_stages(device, device.queues[self.end.queue].flags, stages)?;
            ensure!(!stages.contains(Stage::HOST), InvalidArgument, "a semaphore cannot hold back the HOST stage";
                "use a fence");
            match link {
                Link::Binary(semaphore) => self.wait(semaphore, stages)?,
                Link::Timeline(timeline, value) => {
                    let signaller = timeline.draft_wait(device, self.ledger, value)?;
                    self.follow_at(signaller, stages);
                    self.timelines.push(timeline.0.clone());
                    self.wait_on_handle(timeline.raw(), value, stages);
                }
            }
        }
        if let Some(image) = submit.image
            && let Some(signal) = self.touch(image, |state| state.acquire.take())?
        {
            self.wait_for_signal(signal, Stage::ALL_COMMANDS);
        }
        for commands in &submit.commands {
            self.run(commands.executable(device, self.end.queue, vk::CommandBufferLevel::PRIMARY)?)?;
        }
        for &link in &submit.signals {
            match link {
                Link::Binary(semaphore) => self.signal(semaphore)?,
                Link::Timeline(timeline, value) => {
                    let earlier = timeline.draft_signal(device, self.ledger, value, self.end)?;
                    self.follow(earlier);
                    self.timelines.push(timeline.0.clone());
                    self.signals.push(timeline.raw(), value);
                }
            }
        }
        Ok(())
    }

    fn wait_on_handle(&mut self, handle: vk::Semaphore, value: u64, stages: Stage) {
        self.waits.push(handle, value);
        self.wait_stages.push(stages);
    }

    fn wait_for_point(&mut self, point: Point, stages: Stage) {
        let (value, waiting) = &mut self.follows[point.queue];
        (*value, *waiting) = (point.value.max(*value), *waiting | stages);
    }

    fn wait_for_signal(&mut self, signal: Signal, stages: Stage) {
        match signal.handle {
            Some(handle) => {
                self.waited.push(handle);
                self.wait_on_handle(handle, 0, stages);
                // The signals of one submit come in any order, and this one's fence must vouch for that whole submit.
                self.follow_at(signal.point, stages);
            }
            None => self.wait_for_point(signal.point, stages),
        }
    }

    /// Orders the submit after one on another queue. On the same queue, barriers do that.
    fn follow(&mut self, point: Point) {
        self.follow_at(point, Stage::ALL_COMMANDS);
    }

    fn follow_at(&mut self, point: Point, stages: Stage) {
        if point.queue != self.end.queue && point.value > 0 {
            self.wait_for_point(point, stages);
        }
    }

    /// Makes this the image's latest submit, and drafts a change to its state.
    fn touch<R>(&mut self, image: &Arc<Presentable>, change: impl FnOnce(&mut ImageState) -> R) -> Result<R> {
        image.current()?;
        let end = self.end;
        let (earlier, number, result) = self
            .ledger
            .draft(&image.state, |state| (std::mem::replace(&mut state.last_use, end), state.frame, change(state)));
        self.follow(earlier);
        self.frame.get_or_insert_with(|| Frame { image: image.clone(), number });
        Ok(result)
    }

    fn wait(&mut self, semaphore: &Semaphore, stages: Stage) -> Result<()> {
        semaphore.belongs_to(self.device)?;
        let signal = match self.ledger.draft(&semaphore.state, std::mem::take) {
            SemaphoreState::Submitted(signal, _) => Some(signal),
            SemaphoreState::Acquired(frame) if !frame.is_over() => {
                self.touch(&frame.image, |state| state.acquire.take())?
            }
            _ => None,
        };
        self.wait_for_signal(signal.ok_or_else(|| semaphore.nothing_to_wait_for())?, stages);
        Ok(())
    }

    fn signal(&mut self, semaphore: &Semaphore) -> Result<()> {
        semaphore.belongs_to(self.device)?;
        // Only a present needs a binary semaphore. With nothing to present to, the timeline serves.
        let handle = if self.device.is_headless { None } else { Some(self.device.take_semaphore(Signaller::Submit)?) };
        if let Some(handle) = handle {
            self.taken.push(handle);
            self.signals.push(handle, 0);
            self.adopt_orphan();
        }
        let signalled = SemaphoreState::Submitted(Signal { handle, point: self.end }, self.frame.clone());
        let earlier = self.ledger.draft(&semaphore.state, |state| std::mem::replace(state, signalled));
        if let Some(Signal { handle: Some(handle), point }) = semaphore.replaceable(&earlier)? {
            self.replaced.push((point, handle));
        }
        Ok(())
    }

    /// Each signal that is made recycles one that was abandoned, so those cannot pile up.
    fn adopt_orphan(&mut self) {
        let orphan = lock(&self.device.semaphores).adopt_orphan(|point| self.device.is_known_reached(point));
        if let Some(handle) = orphan {
            self.adopted.push(handle);
            self.wait_for_signal(Signal { handle: orphan, ..Signal::default() }, Stage::BOTTOM_OF_PIPE);
        }
    }

    fn run(&mut self, recorded: &Arc<Recorded>) -> Result<()> {
        let (label, contents) = (&recorded.label, &recorded.contents);
        ensure!(recorded.usage != CommandUsage::OneTime || !recorded.was_submitted.load(Ordering::Relaxed),
            InvalidState,
            "{label} was recorded for one submit, and has had it";
            "record it again, or begin it with `CommandUsage::Reusable`");
        if recorded.usage != CommandUsage::Simultaneous {
            let is_listed = self.recordings.iter().any(|other| Arc::ptr_eq(other, recorded));
            ensure!(!is_listed && !recorded.tracker.is_pending(self.device)?, InUse,
                "the GPU would run {label} twice at once";
                "wait on its last submit's fence first, or begin it with `CommandUsage::Simultaneous`");
        }
        for used in &contents.host_uses {
            let claims = lock(&used.buffer.0.claims);
            used.claims().try_for_each(|claim| claims.check_against_cpu(&claim, &used.buffer.0.object))?;
        }
        for (index, step) in contents.steps.iter().enumerate() {
            match step {
                Step::Image(image, step) => self.step_image(image, *step, &contents.steps[..index])?,
                Step::Event(event, step) => {
                    let earlier = event.draft(self.ledger, *step, self.end)?;
                    self.follow(earlier);
                }
                Step::Query(pool, step, range) => {
                    let mut latest = [0; MAX_QUEUES];
                    pool.draft(self.ledger, *step, range.clone(), self.end, |point| {
                        latest[point.queue] = point.value.max(latest[point.queue])
                    })?;
                    latest.into_iter().enumerate().for_each(|(queue, value)| self.follow(Point { queue, value }));
                }
            }
        }
        self.recordings.push(recorded.clone());
        Ok(())
    }

    fn step_image(&mut self, image: &Image, step: ImageStep, earlier: &[Step]) -> Result<()> {
        let Some(presentable) = &image.0.presentable else { return Ok(()) };
        let family = self.device.queues[self.end.queue].family;
        let layout = self.touch(presentable, |state| state.step(step, family).map(|()| state.layout))??;
        if step != ImageStep::ExpectPresentable || layout == Layout::PRESENT_SRC_KHR {
            return Ok(());
        }
        // The book releases an image that nothing has drawn to. A barrier of ours goes in front to make that true.
        ensure!(!earlier.iter().any(|step| matches!(step, Step::Image(used, _) if used.raw() == image.raw())),
            InvalidState,
            "a command expects the swapchain image in PRESENT_SRC_KHR, but earlier ones leave it in {layout:?}";
            "name its real layout in the barrier or the attachment");
        let barrier =
            Barrier::image(image, Access::ANY.with_layout(layout), Access::ANY.with_layout(Layout::PRESENT_SRC_KHR));
        let commands = record_once(self.device, family, |recording| recording.pipeline_barrier(&[barrier]))?;
        self.run(&commands.0.recorded)
    }

    fn send(&mut self, queue: vk::Queue, fence: vk::Fence) -> ash::prelude::VkResult<()> {
        let device = self.device;
        for (other, (value, stages)) in device.queues.iter().zip(self.follows).filter(|(_, (value, _))| *value > 0) {
            self.wait_on_handle(other.timeline, value, stages);
        }
        self.signals.push(device.queues[self.end.queue].timeline, self.end.value);
        let commands: Few<_> = self.recordings.iter().map(|recorded| recorded.raw).collect();
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&self.waits.values)
            .signal_semaphore_values(&self.signals.values);
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&self.waits.handles)
            .wait_dst_stage_mask(&self.wait_stages)
            .command_buffers(&commands)
            .signal_semaphores(&self.signals.handles)
            .push_next(&mut values);
        // SAFETY: the queue is locked, `plan` checked every state, and `commit` keeps everything alive.
        unsafe { device.raw.queue_submit(queue, &[info], fence) }
    }

    fn commit(&mut self, fence: Option<&Fence>) {
        let (device, end) = (self.device, self.end);
        // The queue learns of the point first, since whoever sees it elsewhere may wait for it.
        let recordings = self.recordings.iter().map(|recorded| recorded.clone() as Keep);
        device.queues[end.queue].note_submitted(
            end.value,
            recordings.chain(self.timelines.iter().cloned()).chain(fence.map(Fence::note_submitted)),
        );
        for recorded in &self.recordings {
            recorded.was_submitted.store(true, Ordering::Relaxed);
            recorded.tracker.note_use(end);
            recorded.contents.tracked.iter().for_each(|(object, _)| object.tracker().note_use(end));
            for used in &recorded.contents.host_uses {
                let mut claims = lock(&used.buffer.0.claims);
                used.claims().for_each(|claim| claims.add_gpu(device, claim, end));
            }
        }
        self.ledger.settle(true);
        if !self.waited.is_empty() || !self.replaced.is_empty() {
            let mut pool = lock(&device.semaphores);
            self.waited.iter().for_each(|&handle| pool.give_back_after(end, handle));
            self.replaced.iter().for_each(|&(point, handle)| pool.orphan(point, handle));
        }
    }

    fn roll_back(&mut self) {
        self.ledger.settle(false);
        let mut pool = lock(&self.device.semaphores);
        self.taken.iter().for_each(|&handle| pool.give_back(handle));
        self.adopted.iter().for_each(|&handle| pool.orphan(Point::default(), handle));
    }
}
