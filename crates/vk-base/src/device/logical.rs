//! The logical device: its queues and its health.

use std::ffi::{CStr, CString};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::{ext, vk};

use super::addressed::AddressedBuffers;
use super::choose::{RAISE_VERSION, TOO_NEW};
use super::feature::FeatureSet;
use super::instance::MAINTENANCE1;
use super::{Chain, DeviceInfo, Families, Feature, HandOvers, Heap, Instance, ListedFences, Queue, c_string, lock};
use crate::error::{Error, Result, ensure, fault};
use crate::tracking::{Ledger, ResourceInfo, SemaphorePool, Signaller};

/// What a device was created with. It outlives the device, so getters never fail.
#[derive(Debug)]
#[cfg_attr(any(test, fuzzing), derive(Default))]
pub(crate) struct Profile {
    pub info: DeviceInfo,
    pub families: Families,
    pub features: FeatureSet,
    pub extensions: Vec<CString>,
    /// What the program added to the device's `pNext` chain.
    pub chain: Chain,
}

impl Profile {
    /// Fails if `is_used` and the feature that `what` needs is off.
    pub fn need(&self, is_used: bool, feature: Feature, what: impl std::fmt::Display) -> Result<()> {
        if !is_used || self.features.has(feature) { Ok(()) } else { Err(self.lacks(feature, &what)) }
    }

    #[cold]
    fn lacks(&self, feature: Feature, what: &dyn std::fmt::Display) -> Error {
        if self.info.is_too_new(feature) {
            return fault!(Unsupported, "{what} needs the feature {feature:?}, which {TOO_NEW}"; "{RAISE_VERSION}");
        }
        fault!(Unsupported, "{what} needs the feature {feature:?}, which is not enabled on {}", self.info.name;
            "require `Feature::{feature:?}` at start-up, or check `has_feature` and do without")
    }

    pub fn has_extension(&self, name: &CStr) -> bool {
        self.extensions.iter().any(|each| **each == *name)
    }

    pub fn has_present_fences(&self) -> bool {
        MAINTENANCE1.into_iter().any(|(_, swapchain)| self.has_extension(swapchain))
    }
}

pub(crate) struct Device {
    pub raw: ash::Device,
    /// No other device of the process has it, and it is not 0.
    pub number: u32,
    pub instance: Arc<Instance>,
    pub profile: Arc<Profile>,
    /// One per distinct family, in the order graphics, presentation, compute, transfer.
    pub queues: Vec<Queue>,
    pub debug_utils: Option<ext::debug_utils::Device>,
    pub mesh_shader: Option<ext::mesh_shader::Device>,
    pub begin_rendering: vk::PFN_vkCmdBeginRendering,
    pub end_rendering: vk::PFN_vkCmdEndRendering,
    /// Only for a device with `Feature::PushDescriptor`.
    pub push_descriptor_set: vk::PFN_vkCmdPushDescriptorSetKHR,
    #[cfg(feature = "ray-tracing")]
    pub(super) structure_functions: std::sync::OnceLock<ash::khr::acceleration_structure::Device>,
    #[cfg(feature = "ray-tracing")]
    pub(super) ray_functions: std::sync::OnceLock<ash::khr::ray_tracing_pipeline::Device>,
    pub is_headless: bool,
    /// Made on first use.
    pub heap: Mutex<Option<Heap>>,
    /// Whether a wrong or missing barrier is an error, in place of being mended.
    pub has_strict_barriers: bool,
    /// Counts the submitted raw commands that did not declare what they use.
    pub raw_commands: AtomicU32,
    pub fences: ListedFences,
    pub(super) addressed: AddressedBuffers,
    pub hand_overs: HandOvers,
    pub(super) ledger: Mutex<Ledger>,
    pub(super) is_lost: AtomicBool,
    pub(super) is_retired: AtomicBool,
}

#[inline]
pub(crate) fn nanoseconds(timeout: Duration) -> u64 {
    // Drivers add the timeout to the clock, so a huge finite one would overflow.
    u64::try_from(timeout.as_nanos()).ok().filter(|&nanos| nanos < 1 << 62).unwrap_or(u64::MAX)
}

impl Device {
    #[inline]
    pub fn limits(&self) -> &vk::PhysicalDeviceLimits {
        self.profile.info.limits()
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.profile.features.has(feature)
    }

    /// Fails if `is_used` and the feature that `what` needs is off.
    pub fn need(&self, is_used: bool, feature: Feature, what: impl std::fmt::Display) -> Result<()> {
        self.profile.need(is_used, feature, what)
    }

    pub fn format_properties(&self, format: vk::Format) -> vk::FormatProperties {
        if super::FormatInfo::of(format).is_none() {
            return vk::FormatProperties::default();
        }
        // SAFETY: the format is a core one.
        unsafe { self.instance.raw.get_physical_device_format_properties(self.profile.info.raw, format) }
    }

    /// The layout that the driver sees. Without a swapchain `PRESENT_SRC_KHR` does not exist, and its stand-in
    /// spares most frames a transition.
    #[inline]
    pub fn real_layout(&self, layout: vk::ImageLayout) -> vk::ImageLayout {
        if self.is_headless && layout == vk::ImageLayout::PRESENT_SRC_KHR {
            vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL
        } else {
            layout
        }
    }

    #[inline]
    pub fn queue_of(&self, family: u32) -> Result<usize> {
        self.queues.iter().position(|queue| queue.family == family).ok_or_else(|| {
            fault!(InvalidArgument, "the device has no queue of family {family}; it has {:?}", self.families();
                "pass `queue_family_graphics()`, or its like for compute, transfer or presentation")
        })
    }

    pub fn presentation_queue(&self) -> usize {
        usize::from(self.profile.families.presentation != self.profile.families.graphics)
    }

    pub fn families(&self) -> Vec<u32> {
        self.queues.iter().map(|queue| queue.family).collect()
    }

    /// Names a live handle for the validation layer and frame debuggers. No other thread may be naming it.
    pub fn name(&self, handle: impl vk::Handle, name: &str) {
        if let Some(utils) = &self.debug_utils {
            let name = c_string(name);
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
            // SAFETY: callers keep the handle alive. A name that cannot be stored is no reason to fail.
            let _ = unsafe { utils.set_debug_utils_object_name(&info) };
        }
    }

    /// An idle binary semaphore, from the pool or else new.
    #[inline]
    pub fn take_semaphore(&self, pool: &mut SemaphorePool, signaller: Signaller) -> Result<vk::Semaphore> {
        match pool.take(signaller, |point| self.is_known_reached(point)) {
            Some(handle) => Ok(handle),
            None => self.create_semaphore(signaller).inspect(|&handle| pool.add(handle, signaller)),
        }
    }

    #[cold]
    fn create_semaphore(&self, signaller: Signaller) -> Result<vk::Semaphore> {
        // SAFETY: the default info describes a plain binary semaphore.
        let handle = unsafe { self.raw.create_semaphore(&vk::SemaphoreCreateInfo::default(), None) }?;
        self.name(handle, &format!("pooled semaphore ({signaller:?})"));
        Ok(handle)
    }

    #[inline]
    pub fn raw_command_count(&self) -> u32 {
        self.raw_commands.load(Ordering::Relaxed)
    }

    /// What the tracking must know of a new buffer or image, besides its shape.
    pub fn resource_info(&self, handle: impl vk::Handle, is_concurrent: bool) -> ResourceInfo {
        ResourceInfo {
            device: self.number,
            handle: handle.as_raw(),
            has_owner: !is_concurrent && self.queues.len() > 1,
            raw_commands_before: self.raw_command_count(),
            ..ResourceInfo::default()
        }
    }

    #[inline]
    pub fn is_retired(&self) -> bool {
        self.is_retired.load(Ordering::Acquire)
    }

    /// Fails once the device is lost, replaced or shut down.
    #[inline]
    pub fn usable(&self) -> Result<()> {
        ensure!(!self.is_retired(), Retired,
            "the object's device was shut down or recreated"; "create the object again while `GraphicsBase` runs");
        if self.is_lost.load(Ordering::Acquire) {
            return Err(vk::Result::ERROR_DEVICE_LOST.into());
        }
        Ok(())
    }

    /// Passes on the result of a call that may report the device lost, and remembers if it did.
    #[inline]
    pub fn checked<T>(&self, result: VkResult<T>) -> Result<T> {
        result.map_err(|code| {
            self.is_lost.fetch_or(code == vk::Result::ERROR_DEVICE_LOST, Ordering::AcqRel);
            code.into()
        })
    }

    /// Refuses further work, waits for the rest and lets go of it. That breaks the cycle from the queues to the
    /// objects and back, so the device is destroyed with its last object.
    pub fn retire(&self) {
        let locked: Vec<_> = self.queues.iter().map(|queue| lock(&queue.raw)).collect();
        self.is_retired.store(true, Ordering::Release);
        // SAFETY: every queue is locked.
        let wait = || unsafe { self.raw.device_wait_idle() };
        // A lost device counts as idle. If memory stays short, leaking the work is the only safe course.
        let is_idle = (0..3).any(|_| matches!(wait(), Ok(()) | Err(vk::Result::ERROR_DEVICE_LOST)));
        drop(locked);
        self.hand_overs.clear();
        if is_idle {
            self.queues.iter().for_each(|queue| queue.note_observed(queue.submitted()));
            self.reclaim();
            self.reclaim_addressed();
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        drop(lock(&self.heap).take());
        // SAFETY: every object holds the device, so none is left, and `retire` ran if anything was submitted.
        unsafe {
            self.ledger().semaphore_pool.destroy_all(&self.raw);
            self.queues.iter().for_each(|queue| queue.destroy(&self.raw));
            self.raw.destroy_device(None);
        }
    }
}
