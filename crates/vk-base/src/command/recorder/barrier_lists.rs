//! The parts of a barrier command, and the memory of which accesses have passed their checks.

use ash::vk;

use super::Recorder;
use crate::error::Result;
use crate::sync::Access;
use crate::tracking::Scope;

const REMEMBERED_ACCESSES: usize = 16;

/// The structures of the barrier command that is being put together. They keep their storage for the next.
#[derive(Default)]
pub(in crate::command) struct BarrierLists {
    pub memory: Vec<vk::MemoryBarrier<'static>>,
    pub buffers: Vec<vk::BufferMemoryBarrier<'static>>,
    pub images: Vec<vk::ImageMemoryBarrier<'static>>,
}

/// An access that the queue can make, as either side of a barrier of its own.
#[derive(Clone, Copy)]
pub(in crate::command) struct CheckedAccess {
    stages: vk::PipelineStageFlags,
    flags: vk::AccessFlags,
    pub as_source: Scope,
    pub as_destination: Scope,
}

impl Recorder {
    #[inline]
    pub fn check_access(&mut self, access: Access) -> Result<CheckedAccess> {
        let known =
            self.checked_accesses.iter().find(|each| each.stages == access.stages && each.flags == access.flags);
        known.copied().map_or_else(|| self.check_new_access(access), Ok)
    }

    #[inline(never)]
    fn check_new_access(&mut self, access: Access) -> Result<CheckedAccess> {
        access.check(&self.device, self.abilities)?;
        let checked = CheckedAccess {
            stages: access.stages,
            flags: access.flags,
            as_source: Scope::source(access.stages, access.source_flags()),
            as_destination: Scope::destination(access.stages, access.flags),
        };
        self.checked_accesses.truncate(REMEMBERED_ACCESSES - 1);
        self.checked_accesses.insert(0, checked);
        Ok(checked)
    }
}
