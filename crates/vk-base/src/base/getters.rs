//! What `GraphicsBase` can tell, and its doors to raw `ash`.

use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;

use super::GraphicsBase;
use crate::device::{DeviceInfo, Feature, HeapUsage, Profile, lock};
use crate::error::{Result, attempt};

impl GraphicsBase {
    fn profile(&self) -> Arc<Profile> {
        lock(&self.0.facts).profile.clone()
    }

    /// The device in use.
    pub fn device_info(&self) -> DeviceInfo {
        self.profile().info.clone()
    }

    /// Every device, each with the reason if it was rejected.
    pub fn devices(&self) -> Vec<DeviceInfo> {
        lock(&self.0.facts).devices.clone()
    }

    /// The limits of the device in use.
    pub fn limits(&self) -> vk::PhysicalDeviceLimits {
        *self.profile().info.limits()
    }

    /// Whether a feature is enabled.
    pub fn has_feature(&self, feature: Feature) -> bool {
        self.profile().features.has(feature)
    }

    /// Whether a device extension is enabled.
    pub fn has_device_extension(&self, name: &CStr) -> bool {
        self.profile().has_extension(name)
    }

    /// Whether an instance extension is enabled. False after shutdown.
    pub fn has_instance_extension(&self, name: &CStr) -> bool {
        self.device().is_ok_and(|device| device.instance.has_extension(name))
    }

    /// Whether a layer is enabled. False after shutdown.
    pub fn has_layer(&self, name: &CStr) -> bool {
        self.device().is_ok_and(|device| device.instance.layers.iter().any(|layer| **layer == *name))
    }

    /// What the device can do with a format. Nothing, after shutdown or for a format that vk-base does not know.
    pub fn format_properties(&self, format: vk::Format) -> vk::FormatProperties {
        self.device().map(|device| device.format_properties(format)).unwrap_or_default()
    }

    /// How much of each memory heap is used, and its budget, in the order of [`DeviceInfo::memory_properties`]. It
    /// asks the driver each time.
    #[inline]
    #[track_caller]
    pub fn memory_heaps(&self) -> Result<Vec<HeapUsage>> {
        attempt("look at the memory heaps", || Ok(self.device()?.with_heap(|heap| heap.usage())))
    }

    /// The family of the graphics queue.
    pub fn queue_family_graphics(&self) -> u32 {
        self.profile().families.graphics
    }

    /// The family of the presentation queue: the graphics family, wherever that can present.
    pub fn queue_family_presentation(&self) -> u32 {
        self.profile().families.presentation
    }

    /// The family of the compute queue: the graphics family, unless a dedicated one was preferred and found.
    pub fn queue_family_compute(&self) -> u32 {
        self.profile().families.compute
    }

    /// The family of the transfer queue: the graphics family, unless a dedicated one was preferred and found.
    pub fn queue_family_transfer(&self) -> u32 {
        self.profile().families.transfer
    }

    /// Lends out raw `ash`: the loader, the instance and the device. They stay valid while `GraphicsBase` runs on
    /// this device. Whatever is created through them must be destroyed before then.
    #[track_caller]
    pub fn with_raw<R>(&self, act: impl FnOnce(&ash::Entry, &ash::Instance, &ash::Device) -> R) -> Result<R> {
        let device = attempt("reach the raw device", || self.device())?;
        let result = act(device.instance.entry, &device.instance.raw, &device.raw);
        device.note_raw_waits();
        Ok(result)
    }

    /// Lends out the raw queue of a family, locked against the library's own use of it.
    ///
    /// # Safety
    /// `act` must not call vk-base, which may need that lock. What it submits is unknown to the library's checks,
    /// which take it for raw commands that declare nothing: see [`Recording::record_raw`](crate::Recording::record_raw).
    #[track_caller]
    pub unsafe fn with_raw_queue<R>(&self, family: u32, act: impl FnOnce(&ash::Device, vk::Queue) -> R) -> Result<R> {
        attempt("reach a raw queue", || {
            let device = self.device()?;
            let index = device.queue_of(family)?;
            let queue = lock(&device.queues[index].raw);
            device.usable()?;
            let result = act(&device.raw, *queue);
            device.raw_commands.fetch_add(1, Ordering::Relaxed);
            device.ledger().note_raw_submits(index);
            device.note_raw_waits();
            Ok(result)
        })
    }
}
