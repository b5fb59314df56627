//! Conditional rendering.

use std::ops::Range;

use ash::ext;
use ash::vk::{self, BufferUsageFlags as Usage, ConditionalRenderingFlagsEXT as Flags};

use crate::command::Recording;
use crate::command::recorder::{Condition, Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::Feature;
use crate::device::arguments::aligned;
use crate::error::{Result, bail, ensure};
use crate::resource::BufferSlice;
use crate::sync::Access;
use crate::tracking::{Accesses, Action, Command, EntryId, Part, Use};

impl Recorder {
    #[inline]
    fn conditional_rendering(&mut self) -> &ext::conditional_rendering::DeviceFn {
        let device = &self.device;
        let load = || ext::conditional_rendering::Device::new(&device.instance.raw, &device.raw).fp().clone();
        self.blocks.conditional_rendering.get_or_insert_with(load)
    }

    /// A device may read the predicate at any time in the block, so each end has a step.
    #[inline]
    fn read_predicate(&mut self, (entry, Range { start, end }): (EntryId, Range<u64>)) -> Result<()> {
        const READ: Access = Access::CONDITIONAL_RENDERING;
        self.start(Command::Condition);
        self.bound.note_change();
        let used = Use::of_buffer(const { Accesses::new2(READ.stages, READ.flags) });
        self.take_step(entry, Part::Bytes { start, end }, Action::Use(used))
    }

    #[inline]
    fn begin_condition(&mut self, predicate: BufferSlice<'_>, flags: Flags) -> Result<()> {
        self.device.need(true, Feature::ConditionalRendering, "conditional rendering")?;
        ensure!(self.blocks.condition.is_none(), InvalidState, "conditional rendering is already active";
            "end it first, and let a shader combine two predicates into one");
        let bytes = predicate.check_maybe_empty(&self.device, Usage::CONDITIONAL_RENDERING_EXT)?;
        aligned("the offset", bytes.start, 4)?;
        ensure!(bytes.end - bytes.start >= 4, InvalidArgument, "bytes {bytes:?} are too few for a predicate";
            "pass at least 4");
        let (buffer, offset) = (predicate.buffer.raw(), bytes.start);
        let predicate = (self.hold_buffer(predicate.buffer, offset..offset + 4, false)?, offset..offset + 4);
        self.read_predicate(predicate.clone())?;

        self.blocks.condition = Some(Condition { predicate, began_in_pass: self.pass.is_some() });
        self.has_blocks = true;
        self.contents.has_condition = true;
        let begin = self.conditional_rendering().cmd_begin_conditional_rendering_ext;
        self.record_or_defer(move |_, commands| {
            let info = vk::ConditionalRenderingBeginInfoEXT::default().buffer(buffer).offset(offset).flags(flags);
            // SAFETY: the feature is on, no condition is active, and the buffer is held and has a word at the offset.
            unsafe { begin(commands, &info) }
        });
        Ok(())
    }

    #[inline]
    fn end_condition(&mut self) -> Result<()> {
        let is_in_pass = self.pass.is_some();
        let Some(condition) = self.blocks.condition.take_if(|condition| condition.began_in_pass == is_in_pass) else {
            bail!(InvalidState, "conditional rendering was not begun here"; "end it in the scope where it began");
        };
        self.read_predicate(condition.predicate)?;
        let end = self.conditional_rendering().cmd_end_conditional_rendering_ext;
        // SAFETY: a condition is active, and began in this scope.
        self.record_or_defer(move |_, commands| unsafe { end(commands) });
        Ok(())
    }
}

impl<S: Scope> Recording<'_, S> {
    /// Has the GPU skip draws, dispatches and attachment clears if the `u32` at the start of `predicate` is 0, until
    /// [`end_conditional_rendering`](Self::end_conditional_rendering).
    ///
    /// It needs [`Feature::ConditionalRendering`], and the buffer the usage `CONDITIONAL_RENDERING_EXT`. The word is
    /// read as [`Access::CONDITIONAL_RENDERING`] until the end. Outside a pass the block may hold whole passes; inside,
    /// it ends in its own subpass. To run secondary buffers in it takes [`Feature::InheritedConditionalRendering`].
    ///
    /// Barriers are checked as if nothing were skipped. So a skipped write counts as made, and a later read of what it
    /// left undefined gets no warning.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(pass: &mut Pass, is_visible: &Buffer) {
    /// pass.begin_conditional_rendering(is_visible.slice(4..));
    /// pass.draw(36, 1, 0, 0);
    /// pass.end_conditional_rendering();
    /// # }
    /// ```
    #[track_caller]
    pub fn begin_conditional_rendering<'b>(&mut self, predicate: impl Into<BufferSlice<'b>>) {
        let predicate = predicate.into();
        self.recorder.run("begin conditional rendering", Rule::SHADING, |recorder| {
            recorder.begin_condition(predicate, Flags::empty())
        });
    }

    /// [`begin_conditional_rendering`](Self::begin_conditional_rendering), which skips unless the word is 0.
    #[track_caller]
    pub fn begin_inverted_conditional_rendering<'b>(&mut self, predicate: impl Into<BufferSlice<'b>>) {
        let predicate = predicate.into();
        self.recorder.run("begin conditional rendering", Rule::SHADING, |recorder| {
            recorder.begin_condition(predicate, Flags::INVERTED)
        });
    }

    /// Ends conditional rendering, in the subpass where it began, or outside any pass if it began there.
    #[track_caller]
    pub fn end_conditional_rendering(&mut self) {
        self.recorder.run("end conditional rendering", Rule::SHADING, Recorder::end_condition);
    }
}
