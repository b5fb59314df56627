//! What a descriptor set holds, as recordings read it.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorType as Kind};

use super::descriptor_table::{Tables, must_suit, table_of};
use super::interface::SetNeeds;
use super::reflect::Resource;
use super::{Descriptor, DescriptorSetLayout};
use crate::error::{Error, Result, ensure, fault};
use crate::resource::ImageView;
use crate::tracking::{Aspects, Descriptors, Held, Identity, Key, SlotUse, Use, UseFlags, lock};

/// A set with more slots than this remembers all the needs that it has met, and not only the last.
const FEW_SLOTS: usize = 64;

/// The offsets that may move a dynamic descriptor.
#[derive(Clone, Copy, Default)]
pub(crate) struct OffsetRule {
    pub alignment_mask: u32,
    pub most: u32,
}

// In this order, so that a bind reads one cache line.
#[repr(C)]
pub(crate) struct SetContents {
    pub dynamic_count: u32,
    /// Those of the first dynamic descriptors.
    pub offset_rules: [OffsetRule; 2],
    /// Whether a descriptor has ever been of a host-visible buffer, or of a swapchain image.
    pub may_have_host_bytes: bool,
    pub may_have_presentables: bool,
    /// The [`SetNeeds`] that these contents last met, so that a steady frame compares one number.
    approved: AtomicU64,
    pub slots: Vec<Option<Descriptor>>,
    pub layout: DescriptorSetLayout,
    variable_count: u32,
    tables: Option<Arc<Tables>>,
    /// For a large set, the fingerprints of all that it has met, in order. They are void while `approved` is 0.
    all_approved: Mutex<Vec<u64>>,
}

/// The error for an element that a shader needs, of a binding that has `count` in the set.
#[cold]
pub(super) fn never_written(Resource { name, set, binding, .. }: &Resource, element: usize, count: u32) -> Error {
    if element >= count as usize {
        return fault!(Shader, "`{name}` (set {set}, binding {binding}) has more elements than the set's {count}";
            "allocate the set with a larger count, or leave the array's length out in the shader");
    }
    fault!(InvalidState, "element {element} of `{name}` (set {set}, binding {binding}) was never written";
        "write or push it first, or make the binding `partially_bound` if no shader picks it")
}

impl SetContents {
    #[inline]
    pub fn new(layout: &DescriptorSetLayout, variable_count: u32, tables: Option<Arc<Tables>>) -> Self {
        let dynamic_slots = &layout.0.dynamic_slots;
        let mut offset_rules = [OffsetRule::default(); 2];
        for (rule, dynamic) in offset_rules.iter_mut().zip(dynamic_slots) {
            rule.alignment_mask = dynamic.alignment as u32 - 1;
        }
        Self {
            dynamic_count: dynamic_slots.len() as u32,
            offset_rules,
            may_have_host_bytes: false,
            may_have_presentables: false,
            approved: 0.into(),
            slots: vec![None; layout.slot_count(variable_count)],
            layout: layout.clone(),
            variable_count,
            tables,
            all_approved: Mutex::default(),
        }
    }

    #[inline(always)]
    pub(super) fn forget_approvals(&mut self) {
        *self.approved.get_mut() = 0;
    }

    /// Takes in that a slot has a new descriptor. That of an array may be picked at run time.
    #[inline(always)]
    pub(super) fn note_written(&mut self, slot: usize, kind: Kind, is_in_array: bool) {
        self.forget_approvals();
        let Some(descriptor) = &self.slots[slot] else { return };
        if let Some(view) = &descriptor.view {
            let resource = &view.image().0.object.identity.resource;
            self.may_have_presentables |= resource.is_presentable;
            if is_in_array {
                resource.note_indexed(descriptor.layout_as(kind));
            }
        } else if let Some((buffer, bytes)) = descriptor.bytes() {
            let resource = &buffer.0.object.identity.resource;
            self.may_have_host_bytes |= resource.is_host_visible;
            resource.note_described();
            if is_in_array {
                resource.note_indexed(vk::ImageLayout::UNDEFINED);
            }
            if let Some(rule) = self.layout.offset_index(slot).and_then(|index| self.offset_rules.get_mut(index)) {
                rule.most = (resource.length - bytes.end).try_into().unwrap_or(u32::MAX);
            }
        }
    }

    /// Checks that each descriptor that a pipeline uses has been written, and suits its shaders.
    #[inline]
    pub fn meets(&self, needs: &SetNeeds) -> Result<()> {
        if self.approved.load(Ordering::Relaxed) == needs.fingerprint { Ok(()) } else { self.examine(needs) }
    }

    fn examine(&self, needs: &SetNeeds) -> Result<()> {
        let mut all = (self.slots.len() > FEW_SLOTS || self.tables.is_some()).then(|| lock(&self.all_approved));
        if let Some(all) = all.as_mut().filter(|_| self.approved.load(Ordering::Relaxed) == 0) {
            all.clear();
        }
        if let Err(place) = all.as_ref().map_or(Err(0), |all| all.binary_search(&needs.fingerprint)) {
            needs.resources.iter().try_for_each(|(resource, slots)| self.examine_binding(resource, slots))?;
            if let Some(all) = &mut all {
                all.insert(place, needs.fingerprint);
            }
        }
        self.approved.store(needs.fingerprint, Ordering::Relaxed);
        Ok(())
    }

    fn examine_binding(&self, resource: &Resource, slots: &Range<usize>) -> Result<()> {
        let (device, binding) = (&self.layout.0.object.device, self.layout.binding(resource.binding)?);
        let (count, may_be_empty) = (binding.count_in(self.variable_count), binding.has(Flags::PARTIALLY_BOUND));
        if let Some(tables) = self.tables.as_ref().filter(|_| slots.is_empty()) {
            if let Some(table) = table_of(&mut lock(tables), resource.binding) {
                return table.admit_reader(device, resource);
            }
            let Resource { name, set, binding, min_bytes, .. } = resource;
            ensure!(*min_bytes <= count.into(), Shader,
                "`{name}` (set {set}, binding {binding}) has {min_bytes} bytes, but the set's block has {count}";
                "allocate the set with a larger count");
            return Ok(());
        }
        for (element, slot) in (0..).zip(&self.slots[slots.start..slots.end.min(self.slots.len())]) {
            match slot {
                Some(descriptor) if must_suit(binding, resource, element) => descriptor.suits(device, resource)?,
                None if !may_be_empty => return Err(never_written(resource, element as usize, count)),
                _ => {}
            }
        }
        if may_be_empty || resource.count <= count {
            Ok(())
        } else {
            Err(never_written(resource, count as usize, count))
        }
    }

    #[cfg(feature = "ray-tracing")]
    pub fn structure_in(&self, slot: usize) -> Option<&crate::resource::AccelerationStructure> {
        self.slots.get(slot)?.as_ref()?.structure.as_ref()
    }

    pub fn view_in(&self, slot: usize) -> Option<&ImageView> {
        self.slots.get(slot)?.as_ref()?.view.as_ref()
    }

    /// Gives each range that a use of a slot reaches. The identities last while the contents stay as they are.
    #[inline]
    pub fn visit_slot(&self, slot_use: &SlotUse, offset: u32, mut visit: impl FnMut(Held<Identity>, Range<u64>, Use)) {
        let Some(Some(descriptor)) = self.slots.get(slot_use.slot) else { return };
        let flags = if descriptor.is_independent { UseFlags::INDEPENDENT } else { UseFlags::NONE };
        // SAFETY: the descriptor keeps a clone of the resource, and callers have the set frozen or not outdated.
        let held = |identity| unsafe { Held::new(identity) };
        if let Some(view) = &descriptor.view {
            let (layout, aspects) = (descriptor.layout_as(slot_use.kind), Aspects::new(view.0.range.aspect_mask));
            let mut used = Use::of_image(slot_use.accesses, layout, aspects);
            // A shader that also writes may do that first, so only a plain read needs contents.
            used.flags = if used.writes.is_empty() { flags | UseFlags::READS_SOME } else { flags };
            if let Some(range) = view.0.only_range.clone() {
                return visit(held(&view.image().0.object.identity), range, used);
            }
            for range in view.ranges() {
                visit(held(&view.image().0.object.identity), range, used);
                used.flags = flags;
            }
        } else if let Some((buffer, bytes)) = descriptor.bytes() {
            let moved = bytes.start + u64::from(offset)..bytes.end + u64::from(offset);
            visit(held(&buffer.0.object.identity), moved, Use { flags, ..Use::of_buffer(slot_use.accesses) });
        }
    }

    /// Whether a queue's reads through the set need no check.
    pub fn rests_for(&self, needs: &SetNeeds, queue: u8) -> bool {
        // Each submit must learn of the top levels, to find their bottom levels.
        #[cfg(feature = "ray-tracing")]
        if needs.traces_rays {
            return false;
        }
        !needs.may_write
            && !self.may_have_presentables
            && needs.uses.iter().all(|slot_use| {
                self.slots.get(slot_use.slot).and_then(Option::as_ref).is_none_or(|descriptor| {
                    match (&descriptor.view, descriptor.bytes()) {
                        (Some(view), _) => view
                            .image()
                            .0
                            .object
                            .identity
                            .resource
                            .rests_for(queue, descriptor.layout_as(slot_use.kind)),
                        (None, Some((buffer, _))) => {
                            buffer.0.object.identity.resource.rests_for(queue, vk::ImageLayout::UNDEFINED)
                        }
                        (None, None) => true,
                    }
                })
            })
    }

    /// Gives the bytes of each of some descriptors that is of a host-visible buffer.
    pub fn visit_host_bytes_in(&self, slots: Range<usize>, offsets: &[u32], mut visit: impl FnMut(Key, Range<u64>)) {
        for slot in (slots.start..slots.end.min(self.slots.len())).take_while(|_| self.may_have_host_bytes) {
            let bytes = self.slots[slot].as_ref().and_then(Descriptor::bytes);
            if let Some((buffer, bytes)) = bytes.filter(|(buffer, _)| buffer.0.is_host_visible()) {
                let offset = self.layout.offset_index(slot).map_or(0, |index| u64::from(offsets[index]));
                visit(buffer.0.object.key(), bytes.start + offset..bytes.end + offset);
            }
        }
    }
}

impl Descriptors for SetContents {
    #[inline]
    fn dynamic_count(&self) -> usize {
        self.dynamic_count as usize
    }

    fn visit_use(&self, slot_use: &SlotUse, offsets: &[u32], visit: &mut dyn FnMut(Held<Identity>, Range<u64>, Use)) {
        self.visit_slot(slot_use, slot_use.dynamic_offset.map_or(0, |index| offsets[index]), visit);
    }

    fn visit_host_bytes(&self, offsets: &[u32], visit: &mut dyn FnMut(Key, Range<u64>)) {
        self.visit_host_bytes_in(0..self.slots.len(), offsets, visit);
    }
}
