//! Uses that the library cannot see: those of raw commands, device addresses and descriptor arrays.

use std::ops::Range;

use ash::vk::{self, ImageLayout as Layout};

use super::layout_change::check_barrier_layout;
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::Object;
use crate::device::arguments::lies_within;
use crate::error::{Result, ensure};
use crate::pipeline::DynamicStates;
use crate::resource::{BufferSlice, Image};
use crate::sync::Access;
use crate::tracking::{Accesses, Action, Command, EntryId, Part, Use, UseFlags};

/// Some bytes of a buffer, or some subresources of an image.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place<'a> {
    Buffer(BufferSlice<'a>),
    Image(&'a Image, vk::ImageSubresourceRange),
}

impl Place<'_> {
    /// A plain `SHADER_READ` stands for the one kind of read that suits the resource, so that a barrier to that will do.
    #[inline]
    fn narrow_reads(self, access: Access, accesses: Accesses) -> Accesses {
        use vk::AccessFlags2 as Flags;
        let is_storage = match self {
            Self::Buffer(_) => true,
            Self::Image(image, _) => {
                access.layout == Layout::GENERAL && image.usage().contains(vk::ImageUsageFlags::STORAGE)
            }
        };
        let (sampled, storage) = (Flags::SHADER_SAMPLED_READ, Flags::SHADER_STORAGE_READ);
        let (meant, other) = if is_storage { (storage, sampled) } else { (sampled, storage) };
        let unmeant = Accesses::of_flags(other).without(Accesses::of_flags(meant));
        if access.flags.contains(other) { accesses } else { accesses.without(unmeant) }
    }

    #[inline]
    pub fn narrow_levels(&mut self, levels: Range<u32>) {
        if let Self::Image(_, range) = self {
            *range = range.base_mip_level(levels.start).level_count(levels.len() as u32);
        }
    }

    #[inline]
    pub fn narrow_layers(&mut self, layers: Range<u32>) {
        if let Self::Image(_, range) = self {
            *range = range.base_array_layer(layers.start).layer_count(layers.len() as u32);
        }
    }
}

/// A buffer range or some subresources, with an access to them.
///
/// It is what [`Recording::declare`] and [`Recording::record_raw_using`] are told, and what
/// [`Recording::transition_for`] prepares for.
///
/// ```no_run
/// # use vk_base::*;
/// # fn record(recording: &mut Recording, table: &[Image], picked: usize) {
/// // The shader indexes an array of textures with a push constant, so only the program knows which it reads.
/// recording.declare(&[ResourceUse::image(&table[picked], Access::COMPUTE_SAMPLED)]);
/// recording.dispatch(8, 8, 1);
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ResourceUse<'a> {
    pub(super) place: Place<'a>,
    pub(super) access: Access,
    is_independent: bool,
    final_layout: Option<Layout>,
    /// The structure whose memory the place is.
    #[cfg(feature = "ray-tracing")]
    structure: Option<&'a crate::resource::AccelerationStructure>,
}

impl<'a> ResourceUse<'a> {
    /// A use of a buffer or a slice of one.
    pub fn buffer(buffer: impl Into<BufferSlice<'a>>, access: Access) -> Self {
        Self {
            place: Place::Buffer(buffer.into()),
            access,
            is_independent: false,
            final_layout: None,
            #[cfg(feature = "ray-tracing")]
            structure: None,
        }
    }

    /// A use of a whole image, in the layout of `access`.
    pub fn image(image: &'a Image, access: Access) -> Self {
        Self {
            place: Place::Image(image, image.subresource_range()),
            access: access.with_layout(image.plain_layout(access.layout)),
            is_independent: false,
            final_layout: None,
            #[cfg(feature = "ray-tracing")]
            structure: None,
        }
    }

    /// A use of an acceleration structure. For a top level, a declared read is also one of its bottom levels.
    #[cfg(feature = "ray-tracing")]
    pub fn acceleration_structure(structure: &'a crate::resource::AccelerationStructure, access: Access) -> Self {
        Self { structure: Some(structure), ..Self::buffer(structure, access) }
    }

    /// Narrows a use of an image to some mip levels. An empty range is no use, and a buffer ignores it.
    pub fn mip_levels(mut self, levels: Range<u32>) -> Self {
        self.place.narrow_levels(levels);
        self
    }

    /// Narrows a use of an image to some layers, likewise.
    pub fn layers(mut self, layers: Range<u32>) -> Self {
        self.place.narrow_layers(layers);
        self
    }

    /// Says that a declared use races with no other that is marked so, like [`Descriptor::independent`](crate::Descriptor).
    pub fn independent(self) -> Self {
        Self { is_independent: true, ..self }
    }

    /// Says that raw commands leave the image in another layout than they find it in. Only
    /// [`record_raw_using`](Recording::record_raw_using) takes notice.
    pub fn final_layout(self, layout: Layout) -> Self {
        Self { final_layout: Some(layout), ..self }
    }
}

impl Recorder {
    /// Checks a place, and holds its resource. `None` if the place is empty.
    #[inline]
    pub(super) fn hold_place(&mut self, place: Place<'_>) -> Result<Option<(EntryId, Part)>> {
        match place {
            Place::Buffer(slice) => {
                let (buffer, Range { start, end }) = (&slice.buffer.0, slice.range());
                lies_within(&(start..end), slice.buffer.size(), "bytes", &buffer.object)?;
                let entry = self.enter(buffer, &buffer.object)?;
                Ok((start < end).then_some((entry, Part::Bytes { start, end })))
            }
            Place::Image(image, range) => {
                let Some(range) = image.check_maybe_empty(range)? else { return Ok(None) };
                Ok(Some((self.hold_image(image)?, Part::of_image(&range))))
            }
        }
    }

    /// Checks an access for this queue, and returns what the queue can make of it.
    pub(super) fn checked_accesses(&mut self, access: Access) -> Result<Accesses> {
        Ok(self.check_access(access)?.as_destination.accesses & self.usable_accesses)
    }

    fn declare(&mut self, uses: &[ResourceUse<'_>]) -> Result<()> {
        self.start(Command::Declared);
        for each in uses {
            let ResourceUse { place, access, is_independent, .. } = *each;
            let accesses = place.narrow_reads(access, self.checked_accesses(access)?);
            let Some((entry, part)) = self.hold_place(place)? else { continue };
            ensure!(!accesses.is_empty(), InvalidArgument, "{access:?} makes no access on the GPU";
                "declare what the command reads or writes");
            let mut used = match place {
                Place::Buffer(slice) => {
                    self.hold_buffer(slice.buffer, slice.range(), !accesses.writes().is_empty())?;
                    Use::of_buffer(accesses)
                }
                Place::Image(image, _) => {
                    check_barrier_layout(image, access.layout)?;
                    let used = Use::of_image(accesses, access.layout, image.0.object.identity.resource.aspects);
                    Use { flags: if used.writes.is_empty() { UseFlags::READS_SOME } else { UseFlags::NONE }, ..used }
                }
            };
            if is_independent {
                used.flags = used.flags | UseFlags::INDEPENDENT;
            }
            self.take_step(entry, part, Action::Use(used))?;
            #[cfg(feature = "ray-tracing")]
            each.structure.map_or(Ok(()), |structure| self.declare_structure(structure, accesses))?;
        }
        Ok(())
    }

    fn assume_final_layouts(&mut self, uses: &[ResourceUse<'_>]) -> Result<()> {
        for used in uses {
            if let (Place::Image(image, _), Some(layout)) = (used.place, used.final_layout) {
                let layout = image.plain_layout(layout);
                check_barrier_layout(image, layout)?;
                let Some((entry, part)) = self.hold_place(used.place)? else { continue };
                self.take_step(entry, part, Action::Assume(layout))?;
            }
        }
        Ok(())
    }

    fn record_raw(&mut self, record: impl FnOnce(&ash::Device, vk::CommandBuffer)) {
        if self.fault.is_none() {
            self.begin_deferred_pass();
            // The queries and the pass that the marks stand for go on.
            let marks = self.bound.dynamic & DynamicStates::MARKS.0;
            self.bound.reset();
            self.bound.dynamic = marks;
            record(&self.device.raw, self.raw);
        }
    }
}

impl<S: Scope> Recording<'_, S> {
    /// Says what the next draw or dispatch reaches by a device address, or picks from a descriptor array at run time.
    ///
    /// Those uses are checked and mended like any other, where this call stands: so make it after their barriers, and
    /// just before the command. Several calls add up. Undeclared uses are left alone.
    #[track_caller]
    pub fn declare(&mut self, uses: &[ResourceUse<'_>]) {
        self.recorder.run("declare uses", Rule::SHADING, |recorder| {
            recorder.declare(uses)?;
            recorder.has_declared_uses = true;
            recorder.bound.note_change();
            Ok(())
        });
    }

    /// Records through raw `ash`, for a command that the library lacks. Skipped after a fault.
    ///
    /// The library then forgets what was bound, so bind again before a safe draw or dispatch. It also takes the
    /// commands for a full barrier that may have changed the layout of any image whose handle the program has asked
    /// for. So no slip across them is found: [`record_raw_using`](Self::record_raw_using) keeps the checks.
    ///
    /// # Safety
    /// The commands must be valid here. They must not begin or end the command buffer, a pass or a query, end a label
    /// or conditional rendering that they did not begin, leave the latter active, use a swapchain image, or touch a
    /// buffer that the CPU is using. What they use must outlive every submit of the buffer, which
    /// [`keep_alive`](Self::keep_alive) can see to.
    pub unsafe fn record_raw(&mut self, record: impl FnOnce(&ash::Device, vk::CommandBuffer)) {
        let recorder = &mut *self.recorder;
        recorder.has_declared_uses = false;
        recorder.contents.journal.add_raw_commands(recorder.pass.is_some());
        recorder.record_raw(record);
    }

    /// [`record_raw`](Self::record_raw), for commands whose uses of buffers and images are all in `uses`.
    ///
    /// Those resources are kept alive and checked like a safe command's, and may include the swapchain image.
    ///
    /// # Safety
    /// As for `record_raw`. The commands must use no other buffer or image of the library's, and change no layout
    /// but as [`ResourceUse::final_layout`] says. Their barriers do not count for other commands.
    #[track_caller]
    pub unsafe fn record_raw_using(
        &mut self,
        uses: &[ResourceUse<'_>],
        record: impl FnOnce(&ash::Device, vk::CommandBuffer),
    ) {
        self.recorder.run_pass_command("declare uses", std::panic::Location::caller(), |recorder| {
            recorder.declare(uses).and_then(|()| recorder.assume_final_layouts(uses))
        });
        self.recorder.record_raw(record);
    }

    /// Keeps an object that raw commands use, until this recording is replaced and has finished running.
    pub fn keep_alive(&mut self, object: &impl Object) {
        self.recorder.contents.others.push(object.share());
    }
}
