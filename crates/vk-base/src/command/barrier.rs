//! Barriers, ownership transfers and events.

use std::ops::Range;

use ash::vk::{self, ImageLayout as Layout, PipelineStageFlags as Stage};
use smallvec::SmallVec;

use super::Recording;
use super::contents::Step;
use super::recorder::{Recorder, Rule};
use crate::device::arguments::part_of;
use crate::error::{Result, bail, ensure};
use crate::resource::{BufferSlice, Image};
use crate::sync::{Access, Event, EventStep, ImageStep, Transfer, check_layout, check_stages};

/// Makes later accesses wait for earlier ones, and can change an image's layout or a resource's queue family.
///
/// ```no_run
/// # use vk_base::*;
/// # fn record(recording: &mut Recording, image: &Image) {
/// recording.pipeline_barrier(&[Barrier::image(image, Access::TRANSFER_WRITE, Access::FRAGMENT_SAMPLED)]);
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Barrier<'a> {
    subject: Subject<'a>,
    source: Access,
    destination: Access,
    transfer: Option<(Half, u32, u32)>,
}

#[derive(Clone, Copy, Debug)]
enum Subject<'a> {
    Memory,
    Buffer(BufferSlice<'a>),
    Image(&'a Image, vk::ImageSubresourceRange),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Half {
    Release,
    Acquire,
}

impl<'a> Barrier<'a> {
    /// A barrier over all memory.
    pub fn memory(source: Access, destination: Access) -> Self {
        Self { subject: Subject::Memory, source, destination, transfer: None }
    }

    /// A barrier over a buffer or a slice of one.
    pub fn buffer(buffer: impl Into<BufferSlice<'a>>, source: Access, destination: Access) -> Self {
        Self { subject: Subject::Buffer(buffer.into()), ..Self::memory(source, destination) }
    }

    /// A barrier over a whole image, which takes it from the source's layout to the destination's.
    pub fn image(image: &'a Image, source: Access, destination: Access) -> Self {
        Self { subject: Subject::Image(image, image.subresource_range()), ..Self::memory(source, destination) }
    }

    /// Narrows an image barrier to some mip levels.
    pub fn mip_levels(mut self, levels: Range<u32>) -> Self {
        if let Subject::Image(_, range) = &mut self.subject {
            (range.base_mip_level, range.level_count) = (levels.start, levels.len() as u32);
        }
        self
    }

    /// Narrows an image barrier to some layers.
    pub fn layers(mut self, layers: Range<u32>) -> Self {
        if let Subject::Image(_, range) = &mut self.subject {
            (range.base_array_layer, range.layer_count) = (layers.start, layers.len() as u32);
        }
        self
    }

    /// The first half of an ownership transfer, recorded on the family `from`.
    ///
    /// Record the same barrier with [`acquire`](Self::acquire) on `to`, and order the two submits with a
    /// semaphore. Each half uses only its own queue's side. Where there is nothing to transfer, because the
    /// families are the same or the resource is concurrent, this half does all the work and the other none.
    pub fn release(self, from: u32, to: u32) -> Self {
        Self { transfer: Some((Half::Release, from, to)), ..self }
    }

    /// The second half of an ownership transfer, recorded on the family `to`. See [`release`](Self::release).
    pub fn acquire(self, from: u32, to: u32) -> Self {
        Self { transfer: Some((Half::Acquire, from, to)), ..self }
    }
}

/// The arguments of one barrier command.
#[derive(Default)]
struct Gathered {
    source: Stage,
    destination: Stage,
    memory: SmallVec<[vk::MemoryBarrier<'static>; 2]>,
    buffers: SmallVec<[vk::BufferMemoryBarrier<'static>; 4]>,
    images: SmallVec<[vk::ImageMemoryBarrier<'static>; 4]>,
}

impl Recorder {
    /// The barrier as this queue must record it, or `None` if it has nothing to do.
    fn own_half<'a>(&self, mut barrier: Barrier<'a>) -> Result<Option<Barrier<'a>>> {
        let Some((half, from, to)) = barrier.transfer else { return Ok(Some(barrier)) };
        self.device.queue_of(from).and(self.device.queue_of(to))?;
        let (own, other_side) =
            if half == Half::Release { (from, &mut barrier.destination) } else { (to, &mut barrier.source) };
        ensure!(own == self.family, InvalidArgument,
            "the {half:?} half from family {from} to {to} is recorded for family {}", self.family;
            "record it in a buffer from a pool of family {own}");
        if from != to {
            *other_side = Access::NONE.with_layout(other_side.layout);
        }
        let is_concurrent = match barrier.subject {
            Subject::Memory => {
                bail!(InvalidArgument, "a memory barrier has nothing to transfer";
                    "use `Barrier::buffer` or `Barrier::image`")
            }
            Subject::Buffer(slice) => slice.buffer.0.is_concurrent,
            Subject::Image(image, _) => image.0.shape.is_concurrent,
        };
        if from == to || is_concurrent {
            barrier.transfer = None;
            return Ok((half == Half::Release).then_some(barrier));
        }
        Ok(Some(barrier))
    }

    fn gather(&mut self, barriers: &[Barrier<'_>]) -> Result<Gathered> {
        let mut all = Gathered::default();
        for barrier in barriers {
            let Some(Barrier { subject, source, destination, transfer }) = self.own_half(*barrier)? else { continue };
            source.check(&self.device, self.abilities)?;
            destination.check(&self.device, self.abilities)?;
            ensure!(transfer.is_none() || !(source.stages | destination.stages).contains(Stage::HOST), InvalidArgument,
                "an ownership transfer names the HOST stage"; "use a second barrier for the CPU");
            (all.source, all.destination) = (all.source | source.stages, all.destination | destination.stages);
            let (from, to) =
                transfer.map_or((vk::QUEUE_FAMILY_IGNORED, vk::QUEUE_FAMILY_IGNORED), |(_, from, to)| (from, to));
            match subject {
                Subject::Memory => all.memory.push(
                    vk::MemoryBarrier::default().src_access_mask(source.flags).dst_access_mask(destination.flags),
                ),
                Subject::Buffer(slice) => {
                    let (buffer, bytes) = (slice.buffer, slice.range());
                    part_of(&bytes, buffer.size(), "bytes", &buffer.0.object)?;
                    self.note_bytes(buffer, 0..0, false)?;
                    let raw = vk::BufferMemoryBarrier::default()
                        .buffer(buffer.raw())
                        .offset(bytes.start)
                        .size(bytes.end - bytes.start);
                    let raw = raw.src_access_mask(source.flags).dst_access_mask(destination.flags);
                    all.buffers.push(raw.src_queue_family_index(from).dst_queue_family_index(to));
                }
                Subject::Image(image, range) => {
                    let layouts = Transfer { from, to, old_layout: source.layout, new_layout: destination.layout };
                    self.use_in_barrier(image, layouts, transfer.map(|(half, ..)| half))?;
                    let raw = vk::ImageMemoryBarrier::default()
                        .image(image.raw())
                        .subresource_range(image.check_range(range)?);
                    let raw = raw
                        .old_layout(self.device.real_layout(source.layout))
                        .new_layout(self.device.real_layout(destination.layout));
                    let raw = raw.src_access_mask(source.flags).dst_access_mask(destination.flags);
                    all.images.push(raw.src_queue_family_index(from).dst_queue_family_index(to));
                }
            }
        }
        Ok(all)
    }

    fn use_in_barrier(&mut self, image: &Image, transfer: Transfer, half: Option<Half>) -> Result<()> {
        let Transfer { old_layout, new_layout, .. } = transfer;
        for layout in [new_layout].into_iter().chain((old_layout != Layout::UNDEFINED).then_some(old_layout)) {
            ensure!(layout != Layout::PRESENT_SRC_KHR || image.0.presentable.is_some(), InvalidArgument,
                "{image:?} is no swapchain image, so it cannot be presentable"; "use another layout");
            check_layout(layout, image.usage(), image.0.info.aspects())?;
        }
        match half {
            None => self.change_layout(image, old_layout, ImageStep::Leave(new_layout)),
            Some(Half::Release) => self.change_layout(image, old_layout, ImageStep::Release(transfer)),
            Some(Half::Acquire) => self.use_image(image, ImageStep::Acquire(transfer)),
        }
    }

    fn use_event(&mut self, event: &Event, step: EventStep) -> Result<()> {
        self.contents.steps.push(Step::Event(event.clone(), step));
        self.keep(&event.0, &event.0.object)
    }

    fn check_event_stages(&self, stages: Stage) -> Result<()> {
        ensure!(!stages.contains(Stage::HOST), InvalidArgument, "a command cannot act at the HOST stage";
            "use `Event::set` or `Event::reset`");
        check_stages(&self.device, self.abilities, stages)
    }
}

impl Recording<'_> {
    /// Records barriers as one command, from all their source stages to all their destination stages.
    #[track_caller]
    pub fn pipeline_barrier(&mut self, barriers: &[Barrier<'_>]) {
        self.recorder.run("record a barrier", Rule::BARRIER, |it| {
            let Gathered { source, destination, memory, buffers, images } = it.gather(barriers)?;
            if !source.is_empty() {
                // SAFETY: `gather` checked each barrier, and kept its subject.
                unsafe {
                    it.device.raw.cmd_pipeline_barrier(
                        it.raw,
                        source,
                        destination,
                        Default::default(),
                        &memory,
                        &buffers,
                        &images,
                    )
                };
            }
            Ok(())
        });
    }

    /// Sets an event once earlier commands have passed `stages`.
    #[track_caller]
    pub fn set_event(&mut self, event: &Event, stages: Stage) {
        self.recorder.run("set an event", Rule::SHADING_OUTSIDE, |it| {
            it.check_event_stages(stages)?;
            it.use_event(event, EventStep::Set(stages))?;
            // SAFETY: the event is kept, and the queue has the stages.
            unsafe { it.device.raw.cmd_set_event(it.raw, event.raw(), stages) };
            Ok(())
        });
    }

    /// Resets an event once earlier commands have passed `stages`.
    #[track_caller]
    pub fn reset_event(&mut self, event: &Event, stages: Stage) {
        self.recorder.run("reset an event", Rule::SHADING_OUTSIDE, |it| {
            it.check_event_stages(stages)?;
            it.use_event(event, EventStep::Reset)?;
            // SAFETY: the event is kept, and the queue has the stages.
            unsafe { it.device.raw.cmd_reset_event(it.raw, event.raw(), stages) };
            Ok(())
        });
    }

    /// Waits for an event, then applies barriers. Their source stages must be those that set the event, or `HOST`.
    #[track_caller]
    pub fn wait_event(&mut self, event: &Event, barriers: &[Barrier<'_>]) {
        self.recorder.run("wait on an event", Rule::SHADING_OUTSIDE, |it| {
            ensure!(!barriers.is_empty() && barriers.iter().all(|barrier| barrier.transfer.is_none()), InvalidArgument,
                "the wait has no barrier, or one that transfers ownership";
                "give it plain barriers, which say what waits for what");
            let Gathered { source, destination, memory, buffers, images } = it.gather(barriers)?;
            it.use_event(event, EventStep::Wait(source))?;
            // SAFETY: `gather` checked each barrier, and the submit checks that the event will be set.
            unsafe {
                it.device.raw.cmd_wait_events(it.raw, &[event.raw()], source, destination, &memory, &buffers, &images)
            };
            Ok(())
        });
    }
}
