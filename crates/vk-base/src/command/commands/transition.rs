//! One-sided barriers.

use std::ops::Range;

use ash::vk::ImageLayout as Layout;

use super::ResourceUse;
use super::declare::Place;
use super::layout_change::check_barrier_layout;
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::error::Result;
use crate::resource::{BufferSlice, Image};
use crate::sync::Access;
use crate::tracking::{Accesses, Action, Command, EntryId};

impl Recorder {
    fn transition(&mut self, next: &ResourceUse<'_>) -> Result<()> {
        let accesses = self.checked_accesses(next.access)?;
        let Some((entry, part)) = self.hold_place(next.place)? else { return Ok(()) };
        let layout = match next.place {
            Place::Buffer(_) => Layout::UNDEFINED,
            Place::Image(image, _) => check_barrier_layout(image, next.access.layout).map(|()| next.access.layout)?,
        };
        let journal = &self.contents.journal;
        let resource = &journal.identity(entry).resource;
        let has_raw_commands =
            journal.raw_command_count() > 0 || self.device.raw_command_count() != resource.raw_commands_before;
        let (indexed_layout, layers) = (resource.indexed_layout(), resource.layers);
        let is_addressable = matches!(next.place, Place::Buffer(slice) if slice.buffer.is_addressable());
        let follows_everything =
            indexed_layout.is_some() || is_addressable || (has_raw_commands && resource.is_exposed());
        if let Some(indexed_layout) = indexed_layout.filter(|_| layers > 0) {
            part.ranges(layers).for_each(|range| self.keep_for_earlier_shaders(entry, range, indexed_layout));
        }
        self.start(Command::Transition);
        self.take_step(entry, part, Action::Prepare { accesses, layout, follows_everything })
    }

    /// A transition from a layout that only the submit knows goes ahead of the command buffer. That would be too early
    /// for shaders that have picked the image from an array, so it starts from the layout that those need.
    fn keep_for_earlier_shaders(&mut self, entry: EntryId, range: Range<u64>, layout: Layout) {
        self.start(Command::Transition);
        let journal = &mut self.contents.journal;
        for run in journal.runs_of_unknown_layout(entry, range) {
            journal.record(entry, run, Action::Prepare { accesses: Accesses::NONE, layout, follows_everything: false });
        }
    }
}

impl Recording<'_> {
    /// A barrier with one side: it makes a whole image ready for its next use, and keeps its contents.
    ///
    /// The library supplies the source, the old layout and any ownership transfer, and records nothing if nothing is
    /// needed. That is asked for, so it never warns. `next` must have a layout; [`Access::with_layout`] gives it one.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(recording: &mut Recording, image: &Image) {
    /// recording.transition(image, Access::TRANSFER_WRITE);
    /// recording.clear_image(image, Clear::BLACK);
    /// recording.transition(image, Access::FRAGMENT_SAMPLED);
    /// # }
    /// ```
    #[track_caller]
    pub fn transition(&mut self, image: &Image, next: Access) {
        self.transition_for(&[ResourceUse::image(image, next)]);
    }

    /// [`transition`](Self::transition), for a buffer or a slice.
    #[track_caller]
    pub fn transition_buffer<'b>(&mut self, buffer: impl Into<BufferSlice<'b>>, next: Access) {
        self.transition_for(&[ResourceUse::buffer(buffer, next)]);
    }

    /// [`transition`](Self::transition), for several resources, or for some mip levels and layers.
    #[track_caller]
    pub fn transition_for(&mut self, next: &[ResourceUse<'_>]) {
        self.recorder.run("record a transition", Rule::BARRIER, |recorder| {
            next.iter().try_for_each(|next| recorder.transition(next))
        });
    }
}
