//! Handing out the elements of a bindless table, and taking them back once no frame can be using them.

use std::sync::{Arc, Weak};

use ash::vk::DescriptorBindingFlags as Flags;

use super::descriptor_table::{Tables, table_of};
use super::descriptor_update::Demand;
use super::{Descriptor, DescriptorSet};
use crate::device::lock;
use crate::error::{Result, attempt, bail, ensure};

/// An element of a bindless table, from [`DescriptorSet::insert`]. It keeps the set alive.
///
/// Dropping it [clears](DescriptorSet::clear) the element. The resource lives on, and the element is not handed out
/// again, until the frames that have bound the table so far have ended. So keep the slot for as long as you record its
/// index, or submit or execute a reusable command buffer that picks it.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(table: &DescriptorSet, blurry: &ImageView, sharp: &ImageView) -> Result<()> {
/// let mut texture = table.insert(0, Descriptor::image(blurry))?;
/// // Later, while frames in flight still read the first:
/// texture = table.insert(0, Descriptor::image(sharp))?;
/// let for_the_shader = texture.index();
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "dropping it clears the element"]
pub struct DescriptorSlot {
    set: DescriptorSet,
    binding: u32,
    index: u32,
}

impl DescriptorSlot {
    /// The index by which shaders pick it from the array.
    #[inline]
    pub fn index(&self) -> u32 {
        self.index
    }
}

impl Drop for DescriptorSlot {
    #[inline]
    fn drop(&mut self) {
        // It fails only after a reset of the pool, which has emptied the table.
        let _ = self.set.vacate(self.binding, self.index, true);
    }
}

/// A cleared descriptor, which the recordings and submits that might use it share. The last frees its element.
struct Lingering {
    _descriptor: Descriptor,
    tables: Weak<Tables>,
    binding: u32,
    index: u32,
}

impl Drop for Lingering {
    #[inline]
    fn drop(&mut self) {
        if let Some(tables) = self.tables.upgrade()
            && let Some(table) = table_of(&mut lock(&tables), self.binding)
        {
            table.element(self.index).lingering -= 1;
            table.offer(self.index);
        }
    }
}

impl DescriptorSet {
    /// Writes a descriptor to a free element of a [`bindless`](super::Binding::bindless) binding, and returns which.
    ///
    /// It works while frames are in flight, and outdates no recording. A full table gives `OutOfMemory`.
    #[inline]
    #[track_caller]
    pub fn insert(&self, binding: u32, descriptor: Descriptor) -> Result<DescriptorSlot> {
        attempt("insert a descriptor", || {
            let found = self.0.layout.binding(binding)?;
            let is_suited = found.is_table() && found.has(Flags::PARTIALLY_BOUND);
            let Some(tables) = self.0.tables.as_ref().filter(|_| is_suited) else {
                bail!(InvalidArgument, "binding {binding} of {self:?} is not bindless";
                    "make it with `Binding::bindless`, or `write` the descriptor");
            };
            let take = || table_of(&mut lock(tables), binding)?.take_free();
            let mut free = take();
            if free.is_none() {
                self.0.object.device.collect()?;
                free = take();
            }
            self.0.check_not_reset()?;
            let Some(index) = free else {
                bail!(OutOfMemory, "all {} elements of binding {binding} of {self:?} are in use",
                    found.count_in(self.0.variable_count);
                    "raise its `count`, or drop a slot. Its element is free once each command buffer that had bound the \
                     table by then has run, or, if that is reusable and was not yet submitted, is recorded again");
            };
            let slot = DescriptorSlot { set: self.clone(), binding, index };
            self.write_each(&[descriptor.at(binding, index)]).map(|()| slot)
        })
    }

    /// Empties an element of a [`partially_bound`](super::Binding::partially_bound) binding, unless that is dynamic.
    ///
    /// If the binding can be updated after a bind, this works at any time. The resource lives on, and the element does
    /// not count as free, until each command buffer that has bound the set so far has run. Later ones must not pick it,
    /// nor may one that runs again. For other bindings it is like a [`write`](Self::write).
    #[inline]
    #[track_caller]
    pub fn clear(&self, binding: u32, element: u32) -> Result<()> {
        attempt("clear a descriptor", || {
            self.0.object.device.usable()?;
            self.check_elements(binding, element, 1)?;
            match (self.0.layout.find(binding), &self.0.tables) {
                (Some((found, slots)), Some(tables)) if found.has(Flags::PARTIALLY_BOUND) && !found.is_inline() => {
                    if found.is_table() {
                        return self.vacate(binding, element, false);
                    }
                    // The driver keeps the old range, and each bind's offset would still have to suit it.
                    ensure!(!found.is_dynamic(), InvalidArgument, "binding {binding} of {self:?} is a dynamic buffer";
                        "write another descriptor over it");
                    let mut cleared = None;
                    self.update_when(tables, &|_| Ok(Demand::NoneCanRun), &mut |_, contents| {
                        cleared = contents.and_then(|contents| contents.slots[slots.start + element as usize].take());
                    })
                }
                _ => bail!(InvalidArgument, "binding {binding} of {self:?} cannot have empty elements";
                    "make it `partially_bound`, or write another descriptor"),
            }
        })
    }

    #[inline]
    fn vacate(&self, binding: u32, index: u32, is_owner: bool) -> Result<()> {
        let Some(tables) = &self.0.tables else { return Ok(()) };
        let mut locked = lock(tables);
        let Some(table) = table_of(&mut locked, binding) else { return self.0.check_not_reset() };
        let element = table.element(index);
        ensure!(is_owner || !element.is_owned, InvalidState, "element {index} of binding {binding} came from `insert`";
            "drop its `DescriptorSlot`");
        element.is_owned = false;
        let Some(descriptor) = element.descriptor.take() else {
            table.offer(index);
            return Ok(());
        };
        element.lingering += 1;
        drop(locked);
        let lingering = Lingering { _descriptor: descriptor, tables: Arc::downgrade(tables), binding, index };
        self.0.object.device.keep_for_users(self.0.key, Arc::new(lingering));
        Ok(())
    }
}
