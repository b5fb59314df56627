//! The four callbacks.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use super::GraphicsBase;
use super::singleton::{Callback, Moment};
use crate::device::lock;
use crate::error::Result;

/// Names a callback, for [`GraphicsBase::remove_callback`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CallbackId(u64);

thread_local! {
    /// How many callbacks this thread is inside.
    static DEPTH: Cell<u32> = const { Cell::new(0) };
}

pub(super) fn is_in_callback() -> bool {
    DEPTH.get() > 0
}

/// A callback that is out of the list while it runs. It goes back even after a panic, unless it was removed.
struct Running<'a> {
    base: &'a GraphicsBase,
    id: u64,
    callback: Option<Callback>,
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        if let Some((.., slot)) = lock(&self.base.0.callbacks).list.iter_mut().find(|(id, ..)| *id == self.id) {
            *slot = self.callback.take();
        }
    }
}

/// Callbacks run in the order added, on the thread whose call caused them, with no lock held. They may call the
/// library. The first error among them is returned by that call, after the rest have run. Shutdown waits for
/// another thread's callbacks, so each create is followed by its destroy.
impl GraphicsBase {
    /// Calls back after each later swapchain is made.
    pub fn add_callback_create_swapchain(
        &self,
        callback: impl FnMut(&Self) -> Result<()> + Send + 'static,
    ) -> CallbackId {
        self.add_callback(Moment::CreateSwapchain, Box::new(callback))
    }

    /// Calls back before a swapchain is retired, at shutdown too. In a rebuild, the GPU may still be using it.
    pub fn add_callback_destroy_swapchain(
        &self,
        callback: impl FnMut(&Self) -> Result<()> + Send + 'static,
    ) -> CallbackId {
        self.add_callback(Moment::DestroySwapchain, Box::new(callback))
    }

    /// Calls back after [`recreate_device`](Self::recreate_device) makes a device, and before its swapchain.
    pub fn add_callback_create_device(&self, callback: impl FnMut(&Self) -> Result<()> + Send + 'static) -> CallbackId {
        self.add_callback(Moment::CreateDevice, Box::new(callback))
    }

    /// Calls back before the device is replaced or shut down, once its work has finished.
    pub fn add_callback_destroy_device(
        &self,
        callback: impl FnMut(&Self) -> Result<()> + Send + 'static,
    ) -> CallbackId {
        self.add_callback(Moment::DestroyDevice, Box::new(callback))
    }

    /// Removes a callback, and says whether it was there. Shutdown removes them all.
    pub fn remove_callback(&self, id: CallbackId) -> bool {
        let removed = lock(&self.0.callbacks).list.extract_if(.., |(each, ..)| *each == id.0).next();
        removed.is_some()
    }

    fn add_callback(&self, moment: Moment, callback: Callback) -> CallbackId {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        lock(&self.0.callbacks).list.push((id, moment, Some(callback)));
        CallbackId(id)
    }

    /// Runs the callbacks of a moment. Those that destroy run once for each time that their subject was made.
    pub(super) fn announce(&self, moment: Moment) -> Result<()> {
        let mut callbacks = lock(&self.0.callbacks);
        let creates = matches!(moment, Moment::CreateSwapchain | Moment::CreateDevice);
        let exists = match moment {
            Moment::CreateSwapchain | Moment::DestroySwapchain => &mut callbacks.has_swapchain,
            Moment::CreateDevice | Moment::DestroyDevice => &mut callbacks.has_device,
        };
        if std::mem::replace(exists, creates) == creates {
            return Ok(());
        }
        let ids: Vec<_> = callbacks.list.iter().filter(|(_, when, _)| *when == moment).map(|(id, ..)| *id).collect();
        drop(callbacks);

        let mut outcome = Ok(());
        for id in ids {
            let callback = lock(&self.0.callbacks)
                .list
                .iter_mut()
                .find(|(each, ..)| *each == id)
                .and_then(|(.., slot)| slot.take());
            if callback.is_some() {
                DEPTH.set(DEPTH.get() + 1);
                let mut running = Running { base: self, id, callback };
                outcome = outcome.and(running.callback.as_mut().map_or(Ok(()), |callback| callback(self)));
            }
        }
        outcome
    }
}
