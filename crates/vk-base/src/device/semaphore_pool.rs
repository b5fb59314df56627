//! The binary semaphore handles beneath every `Semaphore`.

use ash::vk;

use super::Point;
use crate::error::Result;

#[derive(Default)]
pub(crate) struct SemaphorePool {
    /// Every live handle, wherever it is, so that none can outlive the device.
    all: Vec<vk::Semaphore>,
    /// Unsignalled, with no operation pending.
    idle: Vec<vk::Semaphore>,
    /// Idle once the point is reached, since the wait on them is then over.
    waited: Vec<(Point, vk::Semaphore)>,
    /// Signalled with nobody left to wait; destroyed once the point is reached.
    orphans: Vec<(Point, vk::Semaphore)>,
}

impl SemaphorePool {
    /// A handle that is known to be idle.
    pub fn take(&mut self, device: &ash::Device, is_reached: impl Fn(Point) -> bool) -> Result<vk::Semaphore> {
        self.idle.extend(self.waited.extract_if(.., |(point, _)| is_reached(*point)).map(|(_, handle)| handle));
        while let Some(index) = self.orphans.iter().position(|(point, _)| is_reached(*point)) {
            let (_, handle) = self.orphans.swap_remove(index);
            self.all.retain(|each| *each != handle);
            // SAFETY: its last operation has finished, and nothing else holds the handle.
            unsafe { device.destroy_semaphore(handle, None) };
        }
        if let Some(handle) = self.idle.pop() {
            return Ok(handle);
        }
        // SAFETY: the default info describes a plain binary semaphore.
        let handle = unsafe { device.create_semaphore(&vk::SemaphoreCreateInfo::default(), None) }?;
        self.all.push(handle);
        Ok(handle)
    }

    /// Takes back a handle that was never signalled, or whose wait is proven over.
    pub fn give_back(&mut self, handle: vk::Semaphore) {
        self.idle.push(handle);
    }

    pub fn give_back_after(&mut self, wait: Point, handle: vk::Semaphore) {
        self.waited.push((wait, handle));
    }

    pub fn destroy_after(&mut self, last_use: Point, handle: vk::Semaphore) {
        self.orphans.push((last_use, handle));
    }

    /// # Safety
    /// The device must be idle.
    pub unsafe fn destroy_all(&mut self, device: &ash::Device) {
        for handle in std::mem::take(self).all {
            // SAFETY: nothing is pending, as the caller promised.
            unsafe { device.destroy_semaphore(handle, None) };
        }
    }
}
