//! Push descriptors, as contents that draws can read like those of any set.

use std::mem::MaybeUninit;

use ash::vk::{self, DescriptorType as Kind};

use super::descriptor_set::fill;
use super::set_contents::SetContents;
use super::{Binding, Descriptor, DescriptorSetLayout, DescriptorWrite, FrozenSet};
use crate::device::arguments::within_limit;
use crate::device::{Device, Feature, create};
use crate::error::{Result, ensure};
use crate::tracking::{Guarded, Journal};

/// So many writes go to the driver in one call. Few devices can push more descriptors.
const AT_ONCE: usize = 32;

impl DescriptorSetLayout {
    /// Creates the layout of a set that is never allocated: [`push_descriptors`](crate::Recording::push_descriptors)
    /// puts its descriptors straight into a command buffer. It needs `Feature::PushDescriptor`, which is opt-in.
    #[inline]
    #[track_caller]
    pub fn for_push(bindings: &[Binding]) -> Result<Self> {
        create("create a descriptor set layout", |site| {
            check_pushable(&site.device, bindings)?;
            Self::on(site, bindings, true)
        })
    }

    /// Checks writes against a layout for pushing, and gives them to `push` as the driver takes them.
    #[inline]
    pub(crate) fn check_pushed(
        &self,
        writes: &[DescriptorWrite<'_>],
        mut push: impl FnMut(&[vk::WriteDescriptorSet<'_>]),
    ) -> Result<()> {
        for writes in writes.chunks(AT_ONCE) {
            let (mut checked, mut raw) =
                ([const { MaybeUninit::uninit() }; AT_ONCE], [const { MaybeUninit::uninit() }; AT_ONCE]);
            // The recording has pinned each swapchain image.
            let checked = fill(&mut checked, writes, |write| self.check(write, drop))?;
            push(fill(&mut raw, checked, |write| Ok(write.raw(vk::DescriptorSet::null())))?);
        }
        Ok(())
    }
}

#[inline]
fn check_pushable(device: &Device, bindings: &[Binding]) -> Result<()> {
    device.need(true, Feature::PushDescriptor, "a layout for push descriptors")?;
    let mut total = 0;
    for binding @ &Binding { number, kind, flags, count, .. } in bindings {
        ensure!(!binding.is_dynamic() && kind != Kind::INLINE_UNIFORM_BLOCK, InvalidArgument,
            "binding {number} is a {kind:?}, which cannot be pushed"; "use a plain buffer, and push the slice to read");
        ensure!(vk::DescriptorBindingFlags::PARTIALLY_BOUND.contains(flags), InvalidArgument,
            "binding {number} has the flags {flags:?}"; "give a pushed binding no option but `partially_bound`");
        total += u64::from(count);
    }
    let mut limits = vk::PhysicalDevicePushDescriptorPropertiesKHR::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut limits);
    // SAFETY: the device has the extension that defines the structure.
    unsafe { device.instance.raw.get_physical_device_properties2(device.profile.info.raw, &mut all) };
    within_limit("the number of descriptors", total, limits.max_push_descriptors.into(), "maxPushDescriptors")
}

/// What is in a set after one push.
///
/// Its descriptors are copies that count for nothing, and are never dropped. The journal holds their
/// resources, so that those go when the recording is spent.
struct PushedSet(Guarded<SetContents>);

fn forget_descriptors(contents: &mut SetContents) {
    // SAFETY: no element is left to be initialised.
    unsafe { contents.slots.set_len(0) };
}

impl Drop for PushedSet {
    fn drop(&mut self) {
        forget_descriptors(self.0.renew());
    }
}

/// The pushes of a recording. Their storage is kept for the next.
#[derive(Default)]
pub(crate) struct PushedSets {
    #[allow(clippy::vec_box, reason = "the trace points at each")]
    sets: Vec<Box<PushedSet>>,
    /// How many are of the recording that has the serial number.
    used: usize,
    serial: u32,
}

impl PushedSets {
    /// Holds the resources of some writes, and returns what `earlier` becomes by them.
    ///
    /// # Safety
    /// The journal must be open and have these sets beside it, and the result may be used only until it is closed. The
    /// writes must have passed the layout's checks, and `earlier` must be this recording's, with an equal layout.
    #[inline]
    pub unsafe fn add(
        &mut self,
        journal: &mut Journal,
        layout: &DescriptorSetLayout,
        earlier: Option<FrozenSet>,
        writes: &[DescriptorWrite<'_>],
    ) -> FrozenSet {
        if std::mem::replace(&mut self.serial, journal.serial()) != journal.serial() {
            self.used = 0;
        }
        if self.used == self.sets.len() {
            self.sets.push(Box::new(PushedSet(Guarded::new(SetContents::new(layout, 0, None)))));
        }
        let set = &mut self.sets[self.used].0;
        self.used += 1;
        let contents = set.renew();
        forget_descriptors(contents);
        contents.forget_approvals();
        if !contents.layout.0.is(&layout.0) {
            contents.layout = layout.clone();
        }
        let earlier = earlier.as_ref().map(FrozenSet::contents);
        contents.may_have_host_bytes = earlier.is_some_and(|earlier| earlier.may_have_host_bytes);
        contents.may_have_presentables = earlier.is_some_and(|earlier| earlier.may_have_presentables);
        for slot in 0..layout.slot_count(0) {
            // SAFETY: the copy is never dropped, and the journal has held its resources since their push.
            contents.slots.push(earlier.and_then(|earlier| unsafe { std::ptr::read(&earlier.slots[slot]) }));
        }
        for write in writes {
            let Some((binding, slots)) = layout.find(write.binding) else { continue };
            let slot = slots.start + write.element as usize;
            // SAFETY: neither the new descriptor nor the one that it replaces is dropped, and the journal is open.
            std::mem::forget(contents.slots[slot].replace(unsafe { Descriptor::held_by(journal, write) }));
            contents.note_written(slot, binding.kind, binding.count > 1);
        }
        // SAFETY: the box stays as it is until a later recording.
        unsafe { FrozenSet::of_pushed(set) }
    }
}
