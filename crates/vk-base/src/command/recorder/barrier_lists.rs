//! The parts of a barrier command, and the memory of which accesses have passed their checks.

use ash::vk;

use super::Recorder;
use crate::error::Result;
use crate::sync::Access;
use crate::tracking::{Accesses, Scope};

/// A power of two.
const REMEMBERED_ACCESSES: usize = 32;

/// The structures of the barrier command that is being put together. They keep their storage for the next.
#[derive(Default)]
pub(in crate::command) struct BarrierLists {
    pub memory: Vec<vk::MemoryBarrier<'static>>,
    pub buffers: Vec<vk::BufferMemoryBarrier<'static>>,
    pub images: Vec<vk::ImageMemoryBarrier<'static>>,
}

/// An access that the queue can make, as either side of a barrier of its own.
#[derive(Clone, Copy, Default)]
pub(in crate::command) struct CheckedAccess {
    pub as_source: Scope,
    pub as_destination: Scope,
    /// All accesses of its stages, and all that its flags name in any stage, as a source and as a destination.
    pub of_stages: Accesses,
    pub of_flags: [Accesses; 2],
}

/// The latest accesses that passed their checks, by a hash of their masks.
pub(super) struct CheckedAccesses([(u64, CheckedAccess); REMEMBERED_ACCESSES]);

impl Default for CheckedAccesses {
    fn default() -> Self {
        // Each place starts with masks that belong to another.
        let stranger = |place| (0..).find(|&masks| place_of(masks) != place).unwrap_or_default();
        Self(std::array::from_fn(|place| (stranger(place), CheckedAccess::default())))
    }
}

#[inline(always)]
fn masks_of(access: Access) -> u64 {
    u64::from(access.stages.as_raw()) << 32 | u64::from(access.flags.as_raw())
}

#[inline(always)]
fn place_of(masks: u64) -> usize {
    (masks.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - REMEMBERED_ACCESSES.ilog2())) as usize
}

impl Recorder {
    #[inline(always)]
    pub fn check_access(&mut self, access: Access) -> Result<&CheckedAccess> {
        let (masks, place) = (masks_of(access), place_of(masks_of(access)));
        if self.checked_accesses.0[place].0 != masks {
            self.check_new_access(access)?;
        }
        Ok(&self.checked_accesses.0[place].1)
    }

    #[cold]
    fn check_new_access(&mut self, access: Access) -> Result<()> {
        access.check(&self.device, self.abilities)?;
        let checked = CheckedAccess {
            as_source: Scope::source(access.stages, access.source_flags()),
            as_destination: Scope::destination(access.stages, access.flags),
            of_stages: Accesses::of_stages(access.stages),
            of_flags: [access.source_flags(), access.flags]
                .map(|flags| Accesses::new(vk::PipelineStageFlags::ALL_COMMANDS, flags)),
        };
        self.checked_accesses.0[place_of(masks_of(access))] = (masks_of(access), checked);
        Ok(())
    }
}
