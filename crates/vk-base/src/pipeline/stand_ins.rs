//! Descriptors for the samplers that a program leaves unwritten.
//!
//! Vulkan allows that where no shader uses them, but older lavapipe reads each sampler of a set at the bind, and
//! crashes. Only the driver sees the stand-ins: a shader that uses one is still refused.

use std::sync::atomic::Ordering;

use ash::vk::{self, DescriptorType as Kind};

use super::DescriptorSet;
use super::set_contents::SetContents;
use crate::device::{Device, Feature, lock};
use crate::error::Result;
use crate::resource::{Image, ImageView, Sampler};

/// Every lavapipe with Vulkan 1.4 is known to be free of it, and one that offers partly bound arrays must be.
#[inline]
pub(super) fn reads_unwritten_samplers(device: &Device) -> bool {
    let info = &device.profile.info;
    !info.supports_feature(Feature::DescriptorBindingPartiallyBound)
        && info.v12.driver_id == vk::DriverId::MESA_LLVMPIPE
        && info.properties().api_version < crate::device::API_VERSION_1_4
}

pub(super) struct StandIns {
    sampler: Sampler,
    view: ImageView,
}

impl StandIns {
    #[inline]
    fn new(device: &Device) -> Result<Self> {
        let image = Image::new(vk::Format::R8G8B8A8_UNORM, [1, 1], vk::ImageUsageFlags::SAMPLED)?;
        let (sampler, view) = (Sampler::new()?, ImageView::new(&image)?);
        sampler.0.object.belongs_to(device).and(view.0.object.belongs_to(device))?;
        Ok(Self { sampler, view })
    }
}

impl DescriptorSet {
    /// Makes sure that the set is still allocated, and that the driver can read every descriptor.
    ///
    /// # Safety
    /// An open recording must have frozen the set with these contents. Each bind must come after a call.
    #[inline]
    pub(crate) unsafe fn make_bindable(&self, contents: &SetContents) -> Result<()> {
        // SAFETY: the caller's promise.
        if self.0.is_bindable.load(Ordering::Acquire) { Ok(()) } else { unsafe { self.write_stand_ins(contents) } }
    }

    /// # Safety
    /// As for [`make_bindable`](Self::make_bindable).
    #[inline]
    #[cold]
    unsafe fn write_stand_ins(&self, contents: &SetContents) -> Result<()> {
        let (set, layout, mut unwritten) = (&*self.0, &self.0.layout, Vec::new());
        set.check_not_reset()?;
        let has_samplers = |kind| matches!(kind, Kind::SAMPLER | Kind::COMBINED_IMAGE_SAMPLER);
        for (binding, slots) in layout.0.bindings.iter().filter_map(|binding| layout.find(binding.number)) {
            let elements =
                (0..).zip(&contents.slots[slots]).filter(|(_, slot)| has_samplers(binding.kind) && slot.is_none());
            unwritten.extend(elements.map(|(element, _)| (binding, element)));
        }
        // A program that has the handle may have written them itself.
        if unwritten.is_empty() || set.is_exposed.load(Ordering::Relaxed) {
            set.is_bindable.store(true, Ordering::Release);
            return Ok(());
        }
        let (device, mut stored) = (&set.object.device, lock(set.pool.stand_ins()));
        if set.is_bindable.load(Ordering::Acquire) {
            return Ok(());
        }
        let StandIns { sampler, view } = match &mut *stored {
            Some(stand_ins) => stand_ins,
            none => none.insert(StandIns::new(device)?),
        };
        let image_layout = vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;
        let info = [vk::DescriptorImageInfo { sampler: sampler.raw(), image_view: view.handle(), image_layout }];
        let write = vk::WriteDescriptorSet::default().dst_set(set.raw).image_info(&info);
        let writes = Vec::from_iter(unwritten.into_iter().map(|(binding, element)| {
            write.dst_binding(binding.number).dst_array_element(element).descriptor_type(binding.kind)
        }));
        let _tables = set.tables.as_deref().map(lock);
        // SAFETY: the set is frozen and its tables are locked, so nothing else writes it. Nothing has bound it, and other
        // binds wait for the pool's lock. The pool keeps the stand-ins alive.
        unsafe { device.raw.update_descriptor_sets(&writes, &[]) };
        set.is_bindable.store(true, Ordering::Release);
        Ok(())
    }
}
