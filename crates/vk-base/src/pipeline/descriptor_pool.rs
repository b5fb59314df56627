//! Descriptor pools.

use std::sync::{Mutex, MutexGuard};

use ash::vk::{self, DescriptorType as Kind};

use super::descriptor_set::SetInner;
use super::stand_ins::StandIns;
use super::{DescriptorSet, DescriptorSetLayout};
use crate::device::arguments::{aligned, in_range, within_limit};
use crate::device::{Feature, Owned, create, lock, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Shared, WeakShared};

/// The number of descriptor types of Vulkan 1.0.
const CORE_KINDS: usize = Kind::INPUT_ATTACHMENT.as_raw() as usize + 1;

/// The later types, which a [`Room`] counts after those.
const LATER_KINDS: [Kind; 2] = [Kind::INLINE_UNIFORM_BLOCK, Kind::ACCELERATION_STRUCTURE_KHR];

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
    /// What it has when it is empty.
    capacity: Room,
    /// The lock also guards the pool itself. No set is dropped under it.
    state: Mutex<State>,
    /// Held through a reset, and before any other lock.
    resetting: Mutex<()>,
    /// Made when the first set needs them.
    stand_ins: Mutex<Option<StandIns>>,
}

struct State {
    /// Counted here so that a full pool fails on every driver.
    room: Room,
    /// Those since the last reset, and some that have been freed.
    sets: Vec<WeakShared<SetInner>>,
    resets: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Room {
    sets: u64,
    /// For inline uniform blocks, their bytes.
    descriptors: [u64; CORE_KINDS + LATER_KINDS.len()],
    inline_blocks: u64,
    is_updated_after_bind: bool,
}

impl Room {
    fn for_sets(layout: &DescriptorSetLayout, sets: u64, variable_count: u32) -> Self {
        let mut room = Self { sets, is_updated_after_bind: layout.is_updated_after_bind(), ..Self::default() };
        for binding in &layout.0.bindings {
            *room.of(binding.kind) += u64::from(binding.count_in(variable_count)) * sets;
            room.inline_blocks += if binding.is_inline() { sets } else { 0 };
        }
        room
    }

    /// The type must be one that a layout can have.
    fn of(&mut self, kind: Kind) -> &mut u64 {
        let later = LATER_KINDS.iter().position(|&later| later == kind);
        &mut self.descriptors[later.map_or(kind.as_raw() as usize, |place| CORE_KINDS + place)]
    }

    fn add(&mut self, kind: Kind, count: u32) -> Result<()> {
        ensure!(kind != Kind::INLINE_UNIFORM_BLOCK, InvalidArgument, "inline uniform blocks have a number and a size";
            "use `DescriptorPoolBuilder::inline_uniform_blocks`, or `DescriptorPool::for_layout`");
        if kind != Kind::ACCELERATION_STRUCTURE_KHR {
            in_range(kind, Kind::SAMPLER, Kind::INPUT_ATTACHMENT)?;
        }
        *self.of(kind) += u64::from(count);
        Ok(())
    }

    fn by_kind(&self) -> impl Iterator<Item = (Kind, u64)> {
        let kind =
            |place: usize| place.checked_sub(CORE_KINDS).map_or(Kind::from_raw(place as i32), |it| LATER_KINDS[it]);
        (0..self.descriptors.len()).map(kind).zip(self.descriptors).filter(|&(_, count)| count > 0)
    }

    fn combine(&mut self, other: &Self, by: fn(u64, u64) -> u64) {
        self.sets = by(self.sets, other.sets);
        self.inline_blocks = by(self.inline_blocks, other.inline_blocks);
        self.descriptors.iter_mut().zip(other.descriptors).for_each(|(own, other)| *own = by(*own, other));
    }
}

object!(DescriptorPool(Inner), DescriptorPool);

/// The options of a [`DescriptorPool`].
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let textures = [(vk::DescriptorType::SAMPLED_IMAGE, 20_000)];
/// let pool = DescriptorPool::builder(4, &textures).update_after_bind().build()?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DescriptorPoolBuilder {
    descriptors: Vec<(Kind, u32)>,
    /// All but those descriptors.
    room: Room,
}

impl DescriptorPoolBuilder {
    /// Lets the pool also hold sets whose layouts are [updated after a bind](super::Binding::update_after_bind).
    #[inline]
    pub fn update_after_bind(mut self) -> Self {
        self.room.is_updated_after_bind = true;
        self
    }

    /// Gives it room for so many inline uniform blocks, with so many bytes among them.
    #[inline]
    pub fn inline_uniform_blocks(mut self, blocks: u32, bytes: u32) -> Self {
        self.room.inline_blocks = blocks.into();
        *self.room.of(Kind::INLINE_UNIFORM_BLOCK) = bytes.into();
        self
    }

    /// Creates the pool.
    #[inline]
    #[track_caller]
    pub fn build(&self) -> Result<DescriptorPool> {
        DescriptorPool::with_room(self.room, &self.descriptors)
    }
}

impl DescriptorPool {
    /// Creates a pool for up to `max_sets` sets, with so many descriptors of each type among them.
    #[inline]
    #[track_caller]
    pub fn new(max_sets: u32, descriptors: &[(Kind, u32)]) -> Result<Self> {
        Self::builder(max_sets, descriptors).build()
    }

    /// [`new`](Self::new), with further options.
    pub fn builder(max_sets: u32, descriptors: &[(Kind, u32)]) -> DescriptorPoolBuilder {
        DescriptorPoolBuilder {
            descriptors: descriptors.to_vec(),
            room: Room { sets: max_sets.into(), ..Room::default() },
        }
    }

    /// Creates a pool that holds exactly `sets` sets of one layout, whatever options that has.
    #[inline]
    #[track_caller]
    pub fn for_layout(layout: &DescriptorSetLayout, sets: u32) -> Result<Self> {
        Self::with_room(Room::for_sets(layout, sets.into(), layout.variable_bound().unwrap_or(0)), &[])
    }

    #[inline]
    #[track_caller]
    fn with_room(mut room: Room, more: &[(Kind, u32)]) -> Result<Self> {
        create("create a descriptor pool", |site| {
            more.iter().try_for_each(|&(kind, count)| room.add(kind, count))?;
            let (device, blocks, bytes) = (&site.device, room.inline_blocks, *room.of(Kind::INLINE_UNIFORM_BLOCK));
            if *room.of(Kind::ACCELERATION_STRUCTURE_KHR) > 0 {
                super::set_layout::check_structure_descriptors(device)?;
            }
            let total: u64 = room.descriptors.iter().sum();
            ensure!((1..=MAX_COUNT).contains(&room.sets) && total <= MAX_COUNT, InvalidArgument,
                "it is for {} sets and {total} descriptors", room.sets;
                "ask for at least one set, and at most {MAX_COUNT} of either");
            let sizes: Vec<_> = room
                .by_kind()
                .map(|(ty, count)| vk::DescriptorPoolSize { ty, descriptor_count: count as u32 })
                .collect();
            let mut info = vk::DescriptorPoolCreateInfo::default()
                .flags(vk::DescriptorPoolCreateFlags::FREE_DESCRIPTOR_SET)
                .max_sets(room.sets as u32)
                .pool_sizes(&sizes);
            if room.is_updated_after_bind {
                let most = device.profile.info.v12.max_update_after_bind_descriptors_in_all_pools.into();
                within_limit(
                    "the number of descriptors",
                    total - bytes,
                    most,
                    "maxUpdateAfterBindDescriptorsInAllPools",
                )?;
                info.flags |= vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND;
            }
            let mut inline = vk::DescriptorPoolInlineUniformBlockCreateInfo::default()
                .max_inline_uniform_block_bindings(blocks as u32);
            if blocks + bytes > 0 {
                device.need(true, Feature::InlineUniformBlock, "room for inline uniform blocks")?;
                aligned("the size of the inline uniform blocks", bytes, 4)?;
                ensure!((1..=bytes / 4).contains(&blocks), InvalidArgument,
                    "it is for {blocks} inline uniform blocks with {bytes} bytes";
                    "ask for at least one block, and at least 4 bytes for each");
                info = info.push_next(&mut inline);
            }
            // SAFETY: each count is above zero, and each type is a core one or was checked.
            let object = site.own(unsafe { device.raw.create_descriptor_pool(&info, None) }?);
            Ok(Self(Shared::new(Inner {
                object,
                capacity: room,
                state: Mutex::new(State { room, sets: Vec::new(), resets: 0 }),
                resetting: Mutex::default(),
                stand_ins: Mutex::default(),
            })))
        })
    }

    /// Takes all of the pool's sets back at once, and lets go of their resources.
    ///
    /// It fails, and changes nothing, while an open recording or a running submit uses one. Command buffers that bound
    /// one must be recorded again. A [`DescriptorSet`] that is still alive loses its handle, and using it is an error.
    #[inline]
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        attempt("reset a descriptor pool", || {
            let (device, _only_reset) = (&self.0.object.device, self.bar_resets());
            device.usable()?;
            // Other threads may allocate meanwhile.
            loop {
                let mut state = lock(&self.0.state);
                state.sets.retain(WeakShared::is_alive);
                if state.sets.is_empty() {
                    // SAFETY: the pool is locked, and each of its sets has been given up or dropped.
                    unsafe { device.raw.reset_descriptor_pool(self.raw(), Default::default()) }?;
                    state.room = self.0.capacity;
                    state.resets += 1;
                    return Ok(());
                }
                let mut sets = std::mem::take(&mut state.sets);
                drop(state);
                give_up_all(&mut sets).inspect_err(|_| lock(&self.0.state).sets.append(&mut sets))?;
            }
        })
    }

    /// Waits for any reset, and keeps others from starting. The caller must hold no lock.
    pub(super) fn bar_resets(&self) -> MutexGuard<'_, ()> {
        lock(&self.0.resetting)
    }

    pub(super) fn object(&self) -> &Owned<vk::DescriptorPool> {
        &self.0.object
    }

    pub(super) fn stand_ins(&self) -> &Mutex<Option<StandIns>> {
        &self.0.stand_ins
    }

    /// `wrap` makes a set of a new handle and the number of resets so far.
    #[inline]
    pub(super) fn allocate_raw(
        &self,
        layout: &DescriptorSetLayout,
        variable_count: u32,
        wrap: &dyn Fn(vk::DescriptorSet, u64) -> DescriptorSet,
    ) -> Result<DescriptorSet> {
        let (state, needed) = (&mut *lock(&self.0.state), Room::for_sets(layout, 1, variable_count));
        let room = &mut state.room;
        ensure!(!layout.0.is_for_push, InvalidArgument, "{layout:?} is for push descriptors";
            "call `push_descriptors`, which needs no set");
        ensure!(room.is_updated_after_bind || !needed.is_updated_after_bind, InvalidArgument,
            "{layout:?} is updated after a bind, and {self:?} was not made for that";
            "make the pool with `for_layout`, or with `DescriptorPoolBuilder::update_after_bind`");
        ensure!(room.sets > 0, OutOfMemory, "{self:?} has no set left"; "make the pool larger, or drop a set");
        for (kind, count) in needed.by_kind() {
            let left = *room.of(kind);
            ensure!(count <= left, OutOfMemory, "the set needs {count} of {kind:?}, and {self:?} has {left} left";
                "make the pool larger");
        }
        ensure!(needed.inline_blocks <= room.inline_blocks, OutOfMemory,
            "the set needs {} inline uniform blocks, and {self:?} has {} left", needed.inline_blocks, room.inline_blocks;
            "make the pool larger");
        let (layouts, counts) = ([layout.raw()], [variable_count]);
        let mut variable = vk::DescriptorSetVariableDescriptorCountAllocateInfo::default().descriptor_counts(&counts);
        let mut info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(self.raw()).set_layouts(&layouts);
        if layout.variable_bound().is_some() {
            info = info.push_next(&mut variable);
        }
        // SAFETY: the pool is locked, suits the layout and has room. The caller checked the device and the count.
        let sets = unsafe { self.0.object.device.raw.allocate_descriptor_sets(&info) }?;
        room.combine(&needed, u64::wrapping_sub);
        let set = wrap(sets[0], state.resets);
        if state.sets.len() == state.sets.capacity() {
            state.sets.retain(WeakShared::is_alive);
            state.sets.reserve(state.sets.len());
        }
        state.sets.push(set.0.downgrade());
        Ok(set)
    }

    /// # Safety
    /// The set must have come from this pool, and nothing may use it any more.
    #[inline]
    pub(super) unsafe fn free(&self, set: &SetInner) {
        let mut state = lock(&self.0.state);
        if state.resets == set.pool_resets {
            // SAFETY: the pool is locked and not reset since, and the caller vouches for the set. Freeing cannot fail.
            let _ = unsafe { self.0.object.device.raw.free_descriptor_sets(self.raw(), &[set.raw]) };
            state.room.combine(&Room::for_sets(&set.layout, 1, set.variable_count), u64::wrapping_add);
        }
    }
}

/// Gives up no set if one is in use. The list is left with those that were not given up.
#[inline]
fn give_up_all(sets: &mut Vec<WeakShared<SetInner>>) -> Result<()> {
    for set in &*sets {
        set.with(|set| set.object.device.check_unused(&set.object.identity)).transpose()?;
    }
    while let Some(set) = sets.last() {
        set.with(SetInner::give_up).transpose()?;
        sets.pop();
    }
    Ok(())
}
