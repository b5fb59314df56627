//! The parts of a barrier command, and the memory of which accesses have passed their checks.

use ash::vk;

use super::Recorder;
use crate::device::stages::flags_for_shared_stages;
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
    /// The same barriers, for a command in which each has its own stages.
    pub memory2: Vec<vk::MemoryBarrier2<'static>>,
    pub buffers2: Vec<vk::BufferMemoryBarrier2<'static>>,
    pub images2: Vec<vk::ImageMemoryBarrier2<'static>>,
}

/// An access that the queue can make, as either side of a barrier of its own.
#[derive(Clone, Copy, Default)]
pub(in crate::command) struct CheckedAccess {
    pub as_source: Scope,
    pub as_destination: Scope,
    /// All accesses of its stages, and all that its flags name in any stage, as a source and as a destination.
    pub of_stages: Accesses,
    pub of_flags: [Accesses; 2],
    /// Its masks for `vkCmdPipelineBarrier`.
    pub raw_stages: vk::PipelineStageFlags,
    pub raw_flags: [vk::AccessFlags; 2],
}

type Masks = [u64; 2];

/// The latest accesses that passed their checks, by a hash of their masks.
pub(super) struct CheckedAccesses([(Masks, CheckedAccess); REMEMBERED_ACCESSES]);

impl Default for CheckedAccesses {
    fn default() -> Self {
        // Each place starts with masks that belong to another.
        let stranger = |place| if place == place_of([0, 0]) { [1, 0] } else { [0, 0] };
        const { assert!(place_of([0, 0]) != place_of([1, 0])) };
        Self(std::array::from_fn(|place| (stranger(place), CheckedAccess::default())))
    }
}

#[inline(always)]
fn masks_of(access: Access) -> Masks {
    [access.stages.as_raw(), access.flags.as_raw()]
}

#[inline(always)]
const fn place_of([stages, flags]: Masks) -> usize {
    let mixed = stages.rotate_left(32) ^ flags;
    (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - REMEMBERED_ACCESSES.ilog2())) as usize
}

impl Recorder {
    #[inline(always)]
    pub fn check_access(&mut self, access: Access) -> Result<&CheckedAccess> {
        let (masks, place) = (masks_of(access), place_of(masks_of(access)));
        let [stages, flags] = self.checked_accesses.0[place].0;
        if stages != masks[0] || flags != masks[1] {
            self.check_new_access(access.stages, access.flags)?;
        }
        Ok(&self.checked_accesses.0[place].1)
    }

    #[cold]
    fn check_new_access(&mut self, stages: vk::PipelineStageFlags2, flags: vk::AccessFlags2) -> Result<()> {
        let access = Access::new2(stages, flags);
        access.check(&self.device, self.abilities)?;
        let (of_stages, source) = (Accesses::of_stages2(stages), access.as_source());
        let of_flags = [Accesses::of_flags(source.flags), Accesses::of_flags(flags)];
        let raw_flags = |side: Access| flags_for_shared_stages(&self.device.profile, side.flags());
        let checked = CheckedAccess {
            as_source: Scope::source_of(of_stages, of_flags[0]),
            as_destination: Scope::destination_of(of_stages, of_flags[1]),
            of_stages,
            of_flags,
            raw_stages: access.stages(),
            raw_flags: [raw_flags(source), raw_flags(access)],
        };
        self.checked_accesses.0[place_of(masks_of(access))] = (masks_of(access), checked);
        Ok(())
    }
}
