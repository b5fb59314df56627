//! Barriers and ownership transfers.

use std::ops::Range;

use ash::vk::{self, Handle, ImageLayout as Layout, PipelineStageFlags as Stage};

use super::declare::Place;
use super::layout_change::{LayoutChange, Side, check_layouts};
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::command::slips::warning_count;
use crate::device::Feature;
use crate::error::{Result, bail, ensure};
use crate::resource::{BufferSlice, Image};
use crate::sync::{Access, Presentable};
use crate::tracking::{
    Accesses, BarrierStep, Command, Dependency, EntryId, Half, Held, Journal, Part, Scope, Transfer,
};

/// Makes later accesses wait for earlier ones, and can change an image's layout or a resource's queue family.
///
/// ```no_run
/// # use vk_base::*;
/// # fn record(recording: &mut Recording, image: &Image) {
/// recording.pipeline_barrier(&[Barrier::image(image, Access::TRANSFER_WRITE, Access::FRAGMENT_SAMPLED)]);
/// # }
/// ```
///
/// [`Recording::transition`] is the same with one side: you name the next use, and the library supplies the rest.
///
/// # Checks
///
/// The library follows every subresource and buffer range, in every build. Where the barriers are right it adds
/// nothing. Where one is wrong or missing it adds one, and logs a warning under the target `vk_base::barriers`, once
/// for each line:
///
/// ```text
/// the dispatch at src/main.rs:140 reads the buffer "particles", which the copy at src/main.rs:131 wrote, with no
/// barrier between them. One was added. To fix: `Barrier::buffer(&buffer, Access::TRANSFER_WRITE, Access::COMPUTE_STORAGE_READ)`
/// ```
///
/// Only a barrier for a local read can go inside a pass once it has drawn. If the same recording is the cause, a
/// wrong layout is then an [`ErrorKind::Synchronization`](crate::ErrorKind), and another race only a warning.
/// [`strict_barriers`](crate::GraphicsBaseBuilder::strict_barriers) makes each of these an error.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Barrier<'a> {
    /// `None` for all memory.
    pub(super) place: Option<Place<'a>>,
    pub(super) source: Access,
    pub(super) destination: Access,
    transfer: Option<(Half, u32, u32)>,
}

impl<'a> Barrier<'a> {
    /// A barrier over all memory.
    #[inline]
    pub fn memory(source: Access, destination: Access) -> Self {
        Self { place: None, source, destination, transfer: None }
    }

    /// A barrier over a buffer or a slice of one.
    pub fn buffer(buffer: impl Into<BufferSlice<'a>>, source: Access, destination: Access) -> Self {
        Self { place: Some(Place::Buffer(buffer.into())), ..Self::memory(source, destination) }
    }

    /// A barrier over a whole image, which takes it from the source's layout to the destination's.
    #[inline(always)]
    pub fn image(image: &'a Image, source: Access, destination: Access) -> Self {
        let source = source.with_layout(image.plain_layout(source.layout));
        let destination = destination.with_layout(image.plain_layout(destination.layout));
        Self { place: Some(Place::Image(image, image.subresource_range())), ..Self::memory(source, destination) }
    }

    /// Narrows an image barrier to some mip levels.
    #[inline]
    pub fn mip_levels(mut self, levels: Range<u32>) -> Self {
        self.place.iter_mut().for_each(|place| place.narrow_levels(levels.clone()));
        self
    }

    /// Narrows an image barrier to some layers.
    #[inline]
    pub fn layers(mut self, layers: Range<u32>) -> Self {
        self.place.iter_mut().for_each(|place| place.narrow_layers(layers.clone()));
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

    /// How many times this process has been warned of a barrier, the repeats that were not logged included.
    pub fn warning_count() -> u64 {
        warning_count()
    }

    #[inline(always)]
    fn whole_transition(&self) -> Option<LayoutChange<'a>> {
        let Self { place: Some(Place::Image(image, ref range)), source, destination, transfer: None } = *self else {
            return None;
        };
        let is_whole = Part::of_image(range) == Part::of_image(&image.subresource_range());
        (is_whole && source.layout != destination.layout).then_some(LayoutChange { image, source, destination })
    }

    fn names_host(&self) -> bool {
        (self.source.stages | self.destination.stages).contains(vk::PipelineStageFlags2::HOST)
    }

    pub(super) fn is_transfer(&self) -> bool {
        self.transfer.is_some()
    }
}

/// A checked barrier on one resource.
struct ResourceBarrier {
    entry: EntryId,
    part: Part,
    /// What the driver is told.
    flags: [vk::AccessFlags; 2],
    layouts: [Layout; 2],
    step: BarrierStep,
}

impl Recorder {
    /// The barrier as this queue must record it, or `None` if it has nothing to do.
    #[cold]
    pub(super) fn own_half<'a>(&self, mut barrier: Barrier<'a>) -> Result<Option<Barrier<'a>>> {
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
        let is_concurrent = match barrier.place {
            None => {
                bail!(InvalidArgument, "a memory barrier has nothing to transfer";
                    "use `Barrier::buffer` or `Barrier::image`")
            }
            Some(Place::Buffer(slice)) => slice.buffer.0.is_concurrent,
            Some(Place::Image(image, _)) => image.0.shape.is_concurrent,
        };
        if from == to || is_concurrent {
            barrier.transfer = None;
            return Ok((half == Half::Release).then_some(barrier));
        }
        ensure!(!barrier.names_host(), InvalidArgument,
            "an ownership transfer names the HOST stage"; "use a second barrier for the CPU");
        Ok(Some(barrier))
    }

    /// Checks the barriers of one command, notes their steps and fills the barrier lists. Returns the command's source
    /// and destination stages, which are empty if there is nothing to record.
    #[inline]
    pub(super) fn gather_barriers(
        &mut self,
        barriers: &[Barrier<'_>],
        event_set_at: Option<u32>,
    ) -> Result<[Stage; 2]> {
        self.start_barrier();
        if let [barrier @ Barrier { transfer: None, source, destination, .. }] = barriers {
            self.add_lone_barrier(barrier, event_set_at)?;
            return Ok([source.stages(), destination.stages()]);
        }
        self.gather_several(barriers, event_set_at)
    }

    /// Adds a barrier that shares its stages with no other.
    #[inline]
    pub(super) fn add_lone_barrier(&mut self, barrier: &Barrier<'_>, event_set_at: Option<u32>) -> Result<()> {
        let (source, destination) = (*self.check_access(barrier.source)?, *self.check_access(barrier.destination)?);
        let scopes = [source.as_source, destination.as_destination];
        self.add_barrier(barrier, scopes, [source.raw_flags[0], destination.raw_flags[1]], event_set_at)?;
        if barrier.place.is_some() {
            self.add_dependency(scopes.map(Scope::execution_only), event_set_at);
        }
        Ok(())
    }

    /// The barriers of one command share its stages.
    fn gather_several(&mut self, barriers: &[Barrier<'_>], event_set_at: Option<u32>) -> Result<[Stage; 2]> {
        let (mut from, mut to) = (Side::default(), Side::default());
        for barrier in barriers {
            if let Some(Barrier { source, destination, .. }) = self.own_half(*barrier)? {
                from.add_source(self.check_access(source)?);
                to.add_destination(self.check_access(destination)?);
            }
        }
        for barrier in barriers {
            if let Some(barrier) = self.own_half(*barrier)? {
                let source = *self.check_access(barrier.source)?;
                let destination = *self.check_access(barrier.destination)?;
                let scopes = [from.scope(source.of_flags[0]), to.scope(destination.of_flags[1])];
                self.add_barrier(&barrier, scopes, [source.raw_flags[0], destination.raw_flags[1]], event_set_at)?;
            }
        }
        if !from.raw.is_empty() {
            self.add_dependency([from.scope(Accesses::NONE), to.scope(Accesses::NONE)], event_set_at);
        }
        Ok([from.raw, to.raw])
    }

    #[inline]
    pub(super) fn start_barrier(&mut self) {
        self.start(Command::Barrier);
        self.barrier_lists.memory.clear();
        self.barrier_lists.buffers.clear();
        self.barrier_lists.images.clear();
    }

    #[inline]
    pub(super) fn add_dependency(&mut self, [source, destination]: [Scope; 2], event_set_at: Option<u32>) {
        let journal = &mut self.contents.journal;
        journal
            .add_dependency(&Dependency::barrier(source, destination), 0..event_set_at.unwrap_or(journal.now()).into());
    }

    #[inline]
    fn add_barrier(
        &mut self,
        barrier: &Barrier<'_>,
        scopes: [Scope; 2],
        flags: [vk::AccessFlags; 2],
        event_set_at: Option<u32>,
    ) -> Result<()> {
        let Some(place) = barrier.place else {
            self.barrier_lists
                .memory
                .push(vk::MemoryBarrier::default().src_access_mask(flags[0]).dst_access_mask(flags[1]));
            self.add_dependency(scopes, event_set_at);
            return Ok(());
        };
        let mut layouts = [Layout::UNDEFINED; 2];
        if let Place::Image(image, _) = place {
            layouts = [barrier.source.layout, barrier.destination.layout];
            check_layouts(image, layouts)?;
        }
        // Over an empty range it still orders its stages.
        let Some((entry, part)) = self.hold_place(place)? else { return Ok(()) };
        let mut step = BarrierStep { event_set_at, ..BarrierStep::new(scopes[0], scopes[1], layouts[0], layouts[1]) };
        if let Some((half, from, to)) = barrier.transfer {
            let [from, to] = [self.device.queue_of(from)? as u8, self.device.queue_of(to)? as u8];
            step.transfer = Some((half, Transfer { from, to, old_layout: layouts[0], new_layout: layouts[1], part }));
        } else if layouts[0] == layouts[1] && self.device.has(Feature::Synchronization2) {
            // Such a device ignores the layouts of a barrier that changes nothing.
            step.old_layout = Layout::UNDEFINED;
            step.new_layout = Layout::UNDEFINED;
        }
        self.add_resource_barrier(&ResourceBarrier { entry, part, flags, layouts, step })
    }

    #[inline]
    fn add_resource_barrier(
        &mut self,
        &ResourceBarrier { entry, part, flags, layouts, step }: &ResourceBarrier,
    ) -> Result<()> {
        let (device, journal) = (&self.device, &mut self.contents.journal);
        let families =
            |transfer: Transfer| [transfer.from, transfer.to].map(|queue| device.queues[usize::from(queue)].family);
        let [from, to] = step.transfer.map_or([vk::QUEUE_FAMILY_IGNORED; 2], |(_, transfer)| families(transfer));
        let resource = &journal.identity(entry).resource;
        match part {
            Part::Bytes { start, end } => self.barrier_lists.buffers.push(vk::BufferMemoryBarrier {
                src_access_mask: flags[0],
                dst_access_mask: flags[1],
                src_queue_family_index: from,
                dst_queue_family_index: to,
                buffer: vk::Buffer::from_raw(resource.handle),
                offset: start,
                size: end - start,
                ..Default::default()
            }),
            Part::Subresources { .. } => self.barrier_lists.images.push(vk::ImageMemoryBarrier {
                src_access_mask: flags[0],
                dst_access_mask: flags[1],
                old_layout: device.real_layout(layouts[0]),
                new_layout: device.real_layout(layouts[1]),
                src_queue_family_index: from,
                dst_queue_family_index: to,
                image: vk::Image::from_raw(resource.handle),
                subresource_range: part.subresource_range(resource.aspects),
                ..Default::default()
            }),
        }
        let action = journal.barrier(&step);
        self.take_step(entry, part, action)
    }

    #[track_caller]
    fn pipeline_barrier(&mut self, barriers: &[Barrier<'_>]) {
        self.run("record a barrier", Rule::BARRIER, |recorder| {
            if barriers.len() > 1 && barriers.iter().any(Barrier::is_transfer) {
                return recorder.record_with_transfers(barriers);
            }
            recorder.record_together(barriers)
        });
    }

    /// Records barriers as one command. Its callers run under [`Rule::BARRIER`].
    #[inline]
    fn record_together(&mut self, barriers: &[Barrier<'_>]) -> Result<()> {
        let stages = self.gather_barriers(barriers, None)?;
        if !stages[0].is_empty() {
            // SAFETY: `gather_barriers` checked each barrier and held its resource, and the rule bars a pass.
            unsafe { self.record_barrier(stages) };
        }
        Ok(())
    }

    /// A command that names the host can transfer no ownership. The acquires then go before it, and the releases after.
    #[cold]
    fn record_with_transfers(&mut self, barriers: &[Barrier<'_>]) -> Result<()> {
        let (mut acquires, mut others, mut releases, mut names_host) = (Vec::new(), Vec::new(), Vec::new(), false);
        for &barrier in barriers {
            let Some(own) = self.own_half(barrier)? else { continue };
            names_host |= own.names_host();
            match own.transfer {
                Some((Half::Acquire, ..)) => acquires.push(barrier),
                Some((Half::Release, ..)) => releases.push(barrier),
                None => others.push(barrier),
            }
        }
        if !names_host {
            return self.record_together(barriers);
        }
        [acquires, others, releases].iter().try_for_each(|group| self.record_together(group))
    }

    /// # Safety
    /// The barrier lists must hold checked barriers, whose stages these are, and no pass may be open.
    #[inline]
    unsafe fn record_barrier(&self, [source, destination]: [Stage; 2]) {
        let (device, lists, flags) = (&self.device.raw, &self.barrier_lists, vk::DependencyFlags::empty());
        // SAFETY: the caller's promise.
        unsafe {
            device.cmd_pipeline_barrier(
                self.raw,
                source,
                destination,
                flags,
                &lists.memory,
                &lists.buffers,
                &lists.images,
            )
        };
    }
}

impl Recording<'_> {
    /// Records barriers as one command, from all their source stages to all their destination stages.
    /// [`pipeline_barrier2`](Self::pipeline_barrier2) lets each keep its own.
    ///
    /// Ownership transfers get commands of their own if another barrier names the `HOST` stage, as Vulkan requires.
    #[inline(always)]
    #[track_caller]
    pub fn pipeline_barrier(&mut self, barriers: &[Barrier<'_>]) {
        let whole_transition = Barrier::whole_transition;
        match barriers {
            [only] if let Some(only) = whole_transition(only) => self.recorder.change_layouts([only]),
            [first, second]
                if let (Some(first), Some(second)) = (whole_transition(first), whole_transition(second)) =>
            {
                self.recorder.change_layouts([first, second])
            }
            _ => self.recorder.pipeline_barrier(barriers),
        }
    }

    /// Records one half of a transfer, between all commands, for a resource that another journal holds.
    pub(in crate::command) fn record_missing_half(
        &mut self,
        (theirs, their_entry): (&Journal, EntryId),
        presentable: Option<Held<Presentable>>,
        half: Half,
        transfer: Transfer,
    ) {
        self.recorder.run("transfer ownership", Rule::BARRIER, |recorder| {
            let identity = theirs.identity(their_entry);
            // SAFETY: the other journal holds it.
            let entry = unsafe { recorder.contents.journal.enter_orphan(Held::new(identity)) };
            presentable.map_or(Ok(()), |presentable| recorder.note_presentable(identity.key(), presentable))?;
            let layouts = [transfer.old_layout, transfer.new_layout];
            let step = BarrierStep {
                transfer: Some((half, transfer)),
                ..BarrierStep::new(Scope::ALL, Scope::ALL, layouts[0], layouts[1])
            };
            recorder.start_barrier();
            recorder.add_resource_barrier(&ResourceBarrier {
                entry,
                part: transfer.part,
                flags: [Access::ANY.flags(); 2],
                layouts,
                step,
            })?;
            // SAFETY: the part and the layouts are those of a checked command, the resource is held, and no pass is open.
            unsafe { recorder.record_barrier([Stage::ALL_COMMANDS; 2]) };
            Ok(())
        });
    }
}
