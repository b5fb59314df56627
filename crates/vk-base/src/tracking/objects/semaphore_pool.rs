//! The binary semaphore handles beneath every `Semaphore`.

use ash::vk;

use crate::tracking::Point;

/// What signals a handle, for all of its life. The validation layer cannot see that a later acquire ends a present's
/// wait, so it would object to an acquire with a handle that a present once waited on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signaller {
    Acquire,
    Submit,
}

#[derive(Default)]
pub(crate) struct SemaphorePool {
    /// Every handle, wherever it is. They are destroyed with the device, and not before.
    all: Vec<(vk::Semaphore, Signaller)>,
    /// Unsignalled, with no operation pending.
    idle: Vec<vk::Semaphore>,
    /// Idle once the point is reached, since the wait on them is then over.
    waited: Vec<(Point, vk::Semaphore)>,
    /// Signalled with nobody left to wait. Once the point is reached, any submit can wait on one at no cost.
    orphans: Vec<(Point, vk::Semaphore)>,
}

impl SemaphorePool {
    /// A handle that is known to be idle.
    pub fn take(&mut self, signaller: Signaller, is_reached: impl Fn(Point) -> bool) -> Option<vk::Semaphore> {
        self.idle.extend(self.waited.extract_if(.., |(point, _)| is_reached(*point)).map(|(_, handle)| handle));
        let index = self.idle.iter().rposition(|&handle| self.all.contains(&(handle, signaller)))?;
        Some(self.idle.swap_remove(index))
    }

    /// Notes a new handle, which counts as taken.
    pub fn add(&mut self, handle: vk::Semaphore, signaller: Signaller) {
        self.all.push((handle, signaller));
        // Either list may come to hold them all, in a frame that must not allocate.
        self.idle.reserve(self.all.len() - self.idle.len());
        self.waited.reserve(self.all.len() - self.waited.len());
    }

    /// Takes back a handle that was never signalled, or whose wait is proven over.
    pub fn give_back(&mut self, handle: vk::Semaphore) {
        self.idle.push(handle);
    }

    pub fn give_back_after(&mut self, wait: Point, handle: vk::Semaphore) {
        self.waited.push((wait, handle));
    }

    /// Forgets the waits of a submit that was not made.
    pub fn cancel_waits_of(&mut self, submit: Point) {
        self.waited.retain(|(point, _)| *point != submit);
    }

    pub fn orphan(&mut self, signalled_by: Point, handle: vk::Semaphore) {
        self.orphans.push((signalled_by, handle));
    }

    /// An orphan whose signal has arrived, for a submit to wait on and so make idle again.
    pub fn adopt_orphan(&mut self, is_reached: impl Fn(Point) -> bool) -> Option<vk::Semaphore> {
        let index = self.orphans.iter().position(|(point, _)| is_reached(*point))?;
        Some(self.orphans.swap_remove(index).1)
    }

    /// # Safety
    /// The device must be idle.
    pub unsafe fn destroy_all(&mut self, device: &ash::Device) {
        for (handle, _) in std::mem::take(self).all {
            // SAFETY: nothing is pending, as the caller promised.
            unsafe { device.destroy_semaphore(handle, None) };
        }
    }
}
