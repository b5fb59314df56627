//! Holding what a command uses, noting its steps in the journal, and dealing with the slips that they find.

use std::ops::Range;

use ash::vk;

use super::Recorder;
use super::local_read::ANY_ATTACHMENT;
use crate::command::slips::{Mends, Verdict, Witness};
use crate::device::{Kind, Owned};
use crate::error::Result;
use crate::resource::{Buffer, BufferSlice, Image};
use crate::sync::Presentable;
use crate::tracking::{Accesses, Action, Command, EntryId, Held, Identified, Key, Part, Shared, Use};

impl Recorder {
    /// Moves on to the next command's time, unless declared uses are waiting to share it.
    #[inline]
    pub fn start(&mut self, command: Command) -> u32 {
        let journal = &mut self.contents.journal;
        if std::mem::take(&mut self.has_declared_uses) && (command.runs_shaders() || command == Command::Declared) {
            journal.continue_as(command);
            return journal.now();
        }
        journal.start(command)
    }

    /// Holds an object of this device until the buffer is recorded again.
    #[inline]
    pub fn hold<T: Identified, H: Kind>(&mut self, owner: &Shared<T>, object: &Owned<H>) -> Result<()> {
        object.belongs_to(&self.device).map(|()| self.contents.journal.hold(owner))
    }

    /// [`hold`](Self::hold), with an entry for steps.
    #[inline]
    pub fn enter<T: Identified, H: Kind>(&mut self, owner: &Shared<T>, object: &Owned<H>) -> Result<EntryId> {
        object.belongs_to(&self.device).map(|()| self.contents.journal.enter(owner))
    }

    /// Holds a buffer, and keeps the CPU out of some bytes while the recording runs.
    #[inline]
    pub fn hold_buffer(&mut self, buffer: &Buffer, bytes: Range<u64>, writes: bool) -> Result<EntryId> {
        let entry = self.enter(&buffer.0, &buffer.0.object)?;
        if buffer.0.is_host_visible() {
            self.contents.journal.claim_from_host(buffer.0.object.key(), bytes, writes);
        }
        Ok(entry)
    }

    /// Holds an image. For a swapchain image it also tells the submit to check that it is the acquired one.
    #[inline(always)]
    pub fn hold_image(&mut self, image: &Image) -> Result<EntryId> {
        self.contents.journal.find(image.0.object.key()).map_or_else(|| self.hold_new_image(image), Ok)
    }

    fn hold_new_image(&mut self, image: &Image) -> Result<EntryId> {
        let entry = self.enter(&image.0, &image.0.object)?;
        if let Some(presentable) = &image.0.presentable {
            // SAFETY: the image keeps it alive, and the journal has just marked that.
            self.note_presentable(image.0.object.key(), unsafe { Held::new(&**presentable) })?;
        }
        Ok(entry)
    }

    pub fn note_presentable(&mut self, image: Key, presentable: Held<Presentable>) -> Result<()> {
        if self.contents.presentables.iter().all(|(known, _)| *known != image) {
            self.pins.push(presentable.pin()?);
            self.contents.presentables.push((image, presentable));
        }
        Ok(())
    }

    /// Checks a slice for `usage`, notes the transfer or the indirect read that this stands for, and returns its bytes.
    #[inline]
    pub fn use_buffer(&mut self, slice: BufferSlice<'_>, usage: vk::BufferUsageFlags) -> Result<Range<u64>> {
        let stage = self.contents.journal.command().transfer_stage();
        let accesses = match usage {
            vk::BufferUsageFlags::TRANSFER_SRC => Accesses::TRANSFER_READ & stage,
            vk::BufferUsageFlags::TRANSFER_DST => Accesses::TRANSFER_WRITE & stage,
            _ => Accesses::INDIRECT,
        };
        let bytes = slice.check(&self.device, usage)?;
        let entry = self.hold_buffer(slice.buffer, bytes.clone(), usage == vk::BufferUsageFlags::TRANSFER_DST)?;
        self.contents.journal.record(entry, bytes.clone(), Action::Use(Use::of_buffer(accesses)));
        self.settle_slips().map(|()| bytes)
    }

    /// Notes a step on each range of a part.
    #[inline]
    pub fn take_step(&mut self, entry: EntryId, part: Part, action: Action) -> Result<()> {
        let journal = &mut self.contents.journal;
        for range in part.ranges(journal.identity(entry).resource.layers) {
            journal.record(entry, range, action);
        }
        self.settle_slips()
    }

    /// Mends, reports or refuses what the latest steps have found. It must come before their command is recorded.
    #[inline]
    pub fn settle_slips(&mut self) -> Result<()> {
        if self.contents.journal.slips.is_empty() { Ok(()) } else { self.settle_found_slips() }
    }

    #[inline(never)]
    fn settle_found_slips(&mut self) -> Result<()> {
        let mut slips = std::mem::take(&mut self.contents.journal.slips);
        let (journal, mut mends) = (&self.contents.journal, Mends::default());
        let witness = Witness {
            device: &self.device,
            queue: self.recorded.pool.queue,
            is_own_recording: self.recorded.is_own,
            journal,
            is_at_submit: false,
            subpass_at: &|time| journal.subpass_at(time).cloned(),
        };
        let mut needs_local_barrier = false;
        for mut slip in slips.drain(..) {
            // This barrier alone can go inside the pass, though not into a secondary that it runs.
            let is_local = slip.time == journal.now().into() && witness.is_local_read(&slip);
            slip.can_mend |= is_local;
            match witness.judge(&slip)? {
                Verdict::Mend(warning) => {
                    needs_local_barrier |= is_local;
                    if !is_local {
                        mends.add(&self.device, &slip);
                    }
                    warning.into_iter().for_each(|warning| warning.log());
                }
                // The submit finds it again, and warns then.
                Verdict::Leave(_) => {}
            }
        }
        // SAFETY: a slip can be mended only outside a pass, or before that has really begun. The journal holds its image.
        unsafe { mends.record(&self.device, self.raw) };
        if needs_local_barrier {
            // Declared uses can race before anything has drawn.
            self.begin_deferred_pass();
            // SAFETY: an earlier command of this pass, which reads locally, is the cause.
            unsafe { self.record_by_region(ANY_ATTACHMENT, ANY_ATTACHMENT, self.contents.journal.now() - 1) };
        }
        self.has_mended |= !mends.is_empty();
        self.contents.journal.slips = slips;
        Ok(())
    }
}
