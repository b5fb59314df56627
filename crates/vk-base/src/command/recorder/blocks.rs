//! What a recording has begun and must end in the same scope: queries, conditional rendering and label regions.
//!
//! One flag stands for all of them, so a recording that has none pays one test at the end of a pass.

use std::ops::Range;

use ash::{ext, vk};

use super::Recorder;
use crate::device::Device;
use crate::error::{Result, ensure};
use crate::tracking::EntryId;

/// Active conditional rendering.
pub(in crate::command) struct Condition {
    pub predicate: (EntryId, Range<u64>),
    pub began_in_pass: bool,
}

pub(super) type Command = Box<dyn FnOnce(&Device, vk::CommandBuffer) + Send + Sync>;

#[derive(Default)]
pub(in crate::command) struct Blocks {
    pub condition: Option<Condition>,
    /// Looked up at the first use.
    pub conditional_rendering: Option<ext::conditional_rendering::DeviceFn>,
    /// How many label regions are open outside a pass, and in the subpass.
    pub labels: [u32; 2],
    /// Commands that belong just after the start of a pass which has yet to be recorded.
    deferred: Vec<Command>,
}

impl Recorder {
    /// Records a command that needs no barrier, without closing the place for those ahead of the pass.
    pub fn record_or_defer(&mut self, command: impl FnOnce(&Device, vk::CommandBuffer) + Send + Sync + 'static) {
        if self.deferred_begin.is_some() {
            self.has_blocks = true;
            self.blocks.deferred.push(Box::new(command));
        } else {
            command(&self.device, self.raw);
        }
    }

    #[cold]
    pub(super) fn record_deferred_commands(&mut self) {
        for commands in [self.state.release(&self.device, self.raw), std::mem::take(&mut self.blocks.deferred)] {
            for command in commands {
                command(&self.device, self.raw);
            }
        }
    }

    /// Ends the label regions of a subpass, and fails if anything else that began in it is active.
    #[inline]
    pub fn leave_blocks_of_subpass(&mut self) -> Result<()> {
        if self.has_blocks { self.leave_blocks(true) } else { Ok(()) }
    }

    /// The same, for a subpass or else for the whole recording.
    #[cold]
    pub fn leave_blocks(&mut self, only_of_subpass: bool) -> Result<()> {
        let place = if only_of_subpass { " that began in this subpass" } else { "" };
        for query in &self.queries {
            ensure!(only_of_subpass && !query.began_in_pass, InvalidState, "a query{place} has not ended";
                "call `end_query` first");
        }
        if let Some(condition) = &self.blocks.condition {
            ensure!(only_of_subpass && !condition.began_in_pass, InvalidState,
                "conditional rendering{place} has not ended"; "call `end_conditional_rendering` first");
        }
        self.begin_deferred_pass();
        let mut labels = std::mem::take(&mut self.blocks.labels[1]);
        if !only_of_subpass {
            labels += std::mem::take(&mut self.blocks.labels[0]);
        }
        if let Some(utils) = &self.device.debug_utils {
            for _ in 0..labels {
                // SAFETY: the buffer is recording, and began so many regions in this scope.
                unsafe { utils.cmd_end_debug_utils_label(self.raw) };
            }
        }
        Ok(())
    }

    #[cold]
    pub(super) fn forget_blocks(&mut self) {
        self.has_blocks = false;
        self.queries.clear();
        self.blocks.condition = None;
        self.blocks.labels = [0; 2];
        self.blocks.deferred.clear();
        self.state.release(&self.device, self.raw);
    }
}
