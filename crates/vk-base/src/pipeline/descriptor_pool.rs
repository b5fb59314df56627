//! Descriptor pools.

use std::sync::Mutex;

use ash::vk::{self, DescriptorType as Kind};

use super::DescriptorSetLayout;
use super::stand_ins::StandIns;
use crate::device::arguments::in_range;
use crate::device::{Owned, create, lock, object};
use crate::error::{Result, ensure};
use crate::tracking::Shared;

/// The number of core descriptor types.
const KINDS: usize = Kind::INPUT_ATTACHMENT.as_raw() as usize + 1;

/// Drivers multiply these counts in 32 bits.
const MAX_COUNT: u64 = 1 << 24;

/// Room for descriptor sets. A dropped set gives its room back once the GPU is done with it. Clones share the pool.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(layout: &DescriptorSetLayout) -> Result<()> {
/// let pool = DescriptorPool::new(8, &[(vk::DescriptorType::UNIFORM_BUFFER, 8)])?;
/// let set = pool.allocate(layout)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct DescriptorPool(Shared<Inner>);

struct Inner {
    object: Owned<vk::DescriptorPool>,
    /// Counted here so that a full pool fails on every driver. The lock also guards the pool itself.
    room: Mutex<Room>,
    /// Made when the first set needs them.
    stand_ins: Mutex<Option<StandIns>>,
}

#[derive(Clone, Copy, Default)]
struct Room {
    sets: u64,
    descriptors: [u64; KINDS],
}

impl Room {
    fn for_sets(layout: &DescriptorSetLayout, sets: u64) -> Self {
        let mut room = Self { sets, ..Self::default() };
        for binding in &layout.0.bindings {
            room.descriptors[binding.kind.as_raw() as usize] += u64::from(binding.count) * sets;
        }
        room
    }

    fn by_kind(&self) -> impl Iterator<Item = (Kind, u64)> {
        (0..).map(Kind::from_raw).zip(self.descriptors).filter(|&(_, count)| count > 0)
    }
}

object!(DescriptorPool(Inner), DescriptorPool);

impl DescriptorPool {
    /// Creates a pool for up to `max_sets` sets, with so many descriptors of each type among them.
    #[track_caller]
    pub fn new(max_sets: u32, descriptors: &[(Kind, u32)]) -> Result<Self> {
        Self::with_room(|| {
            let mut room = Room { sets: max_sets.into(), ..Room::default() };
            for &(kind, count) in descriptors {
                in_range(kind, Kind::SAMPLER, Kind::INPUT_ATTACHMENT)?;
                room.descriptors[kind.as_raw() as usize] += u64::from(count);
            }
            Ok(room)
        })
    }

    /// Creates a pool that holds exactly `sets` sets of one layout.
    #[track_caller]
    pub fn for_layout(layout: &DescriptorSetLayout, sets: u32) -> Result<Self> {
        Self::with_room(|| Ok(Room::for_sets(layout, sets.into())))
    }

    #[track_caller]
    fn with_room(room: impl FnOnce() -> Result<Room>) -> Result<Self> {
        create("create a descriptor pool", |site| {
            let room = room()?;
            let total: u64 = room.descriptors.iter().sum();
            ensure!((1..=MAX_COUNT).contains(&room.sets) && total <= MAX_COUNT, InvalidArgument,
                "it is for {} sets and {total} descriptors", room.sets;
                "ask for at least one set, and at most {MAX_COUNT} of either");
            let sizes: Vec<_> = room
                .by_kind()
                .map(|(ty, count)| vk::DescriptorPoolSize { ty, descriptor_count: count as u32 })
                .collect();
            let info = vk::DescriptorPoolCreateInfo::default()
                .flags(vk::DescriptorPoolCreateFlags::FREE_DESCRIPTOR_SET)
                .max_sets(room.sets as u32)
                .pool_sizes(&sizes);
            // SAFETY: each count is above zero, and each type is a core one.
            let object = site.own(unsafe { site.device.raw.create_descriptor_pool(&info, None) }?);
            Ok(Self(Shared::new(Inner { object, room: Mutex::new(room), stand_ins: Mutex::default() })))
        })
    }

    pub(super) fn object(&self) -> &Owned<vk::DescriptorPool> {
        &self.0.object
    }

    pub(super) fn stand_ins(&self) -> &Mutex<Option<StandIns>> {
        &self.0.stand_ins
    }

    pub(super) fn allocate_raw(&self, layout: &DescriptorSetLayout) -> Result<vk::DescriptorSet> {
        let (mut room, needed) = (lock(&self.0.room), Room::for_sets(layout, 1));
        ensure!(room.sets > 0, OutOfMemory, "{self:?} has no set left"; "make the pool larger, or drop a set");
        for (kind, count) in needed.by_kind() {
            let left = room.descriptors[kind.as_raw() as usize];
            ensure!(count <= left, OutOfMemory, "the set needs {count} of {kind:?}, and {self:?} has {left} left";
                "make the pool larger");
        }
        let layouts = [layout.raw()];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.raw()).set_layouts(&layouts);
        // SAFETY: the pool is locked and has room, and the caller checked the layout's device.
        let sets = unsafe { self.0.object.device.raw.allocate_descriptor_sets(&info) }?;
        room.sets -= 1;
        room.descriptors.iter_mut().zip(needed.descriptors).for_each(|(left, count)| *left -= count);
        Ok(sets[0])
    }

    /// # Safety
    /// The set must have come from this pool with this layout, and nothing may use it any more.
    pub(super) unsafe fn free_raw(&self, set: vk::DescriptorSet, layout: &DescriptorSetLayout) {
        let mut room = lock(&self.0.room);
        // SAFETY: the pool is locked, and the caller vouches for the set. Freeing cannot fail.
        let _ = unsafe { self.0.object.device.raw.free_descriptor_sets(self.raw(), &[set]) };
        room.sets += 1;
        room.descriptors.iter_mut().zip(Room::for_sets(layout, 1).descriptors).for_each(|(left, count)| *left += count);
    }
}
