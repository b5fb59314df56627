//! Binary semaphores: how one queue operation waits for another.

use std::sync::Arc;

use ash::vk;

use crate::device::{Device, Site, create, named, same_device};
use crate::error::{Error, Result, ensure, fault};
use crate::tracking::{Key, Label, Ledger, SemaphoreState, Signal, StateSlot};

/// Orders a submit or a present after a submit or an acquire. Each signal is waited on once.
///
/// A `Semaphore` is a name. Each signal takes a pooled handle that is known to be idle, so one
/// `rendering_is_over` serves every frame, however late the presentation engine is.
///
/// ```no_run
/// # use vk_base::*;
/// # fn frame(base: &GraphicsBase, commands: &CommandBuffer) -> Result<()> {
/// let (image_is_available, rendering_is_over) = (Semaphore::new()?, Semaphore::new()?);
/// if base.swap_image(&image_is_available)?.is_some() {
///     base.submit_command_buffer_graphics(commands, Some(&image_is_available), Some(&rendering_is_over), None)?;
///     base.present_image(Some(&rendering_is_over))?;
/// }
/// # Ok(()) }
/// ```
pub struct Semaphore {
    device: Arc<Device>,
    label: Label,
    state: StateSlot,
}

named!(Semaphore, label);

impl Semaphore {
    /// Creates an unsignalled semaphore.
    #[track_caller]
    pub fn new() -> Result<Self> {
        create("create a semaphore", |site| Ok(Self::on(site)))
    }

    pub(crate) fn on(site: &Site) -> Self {
        Self { device: site.device.clone(), label: site.label("semaphore"), state: StateSlot::new() }
    }

    /// The pooled handle that carries the present signal. `None` while unsignalled, and where the signal is a
    /// point on a queue's timeline, as it is when headless.
    pub fn raw(&self) -> Option<vk::Semaphore> {
        self.signal()?.handle
    }

    /// Whether a signal has been submitted that nothing has waited on yet.
    pub fn is_signaled(&self) -> bool {
        self.signal().is_some()
    }

    /// Names the semaphore in errors.
    pub fn set_name(&self, name: &str) {
        drop(self.label.set(name));
    }

    fn signal(&self) -> Option<Signal> {
        let ledger = self.device.ledger_for(&[self.key()]);
        self.state(&ledger).signal(&ledger.swapchain_images)
    }

    #[inline]
    pub(crate) fn key(&self) -> Key {
        self.state.key()
    }

    #[inline]
    pub(crate) fn state(&self, ledger: &Ledger) -> SemaphoreState {
        ledger.semaphores.get(self.key()).copied().unwrap_or_default()
    }

    #[inline]
    pub(crate) fn belongs_to(&self, device: &Device) -> Result<()> {
        same_device(&self.device, device, &self.label)
    }

    #[cold]
    pub(crate) fn nothing_to_wait_for(&self) -> Error {
        fault!(InvalidState,
            "nothing has signalled {} since it was last waited on, so the wait would never end", self.label;
            "signal it first: a submit waits on the one given to `swap_image`, and a present on the one that the \
             submit signals; skip the frame when `swap_image` gives no image")
    }

    #[cold]
    pub(crate) fn frame_is_over(&self) -> Error {
        fault!(InvalidState,
            "nothing has signalled {} since its frame ended, by a present, another acquire, a rebuild or the closing of \
             its window", self.label;
            "call `swap_image` again, or stop drawing to a window whose surface `is_closed`")
    }

    /// Checks that a new signal may follow `state`.
    #[inline]
    pub(crate) fn check_replaceable(&self, state: &SemaphoreState, ledger: &Ledger) -> Result<()> {
        ensure!(state.is_replaceable(&ledger.swapchain_images), InvalidState,
            "{} is already signalled, and nothing has waited on it", self.label;
            "wait on it in a submit or `present_image` first, or use another semaphore");
        Ok(())
    }

    /// Puts in a new state, and disposes of a signal that nobody will wait on.
    #[inline]
    pub(crate) fn overwrite(&self, ledger: &mut Ledger, state: SemaphoreState) {
        let stale = std::mem::replace(ledger.semaphores.edit(self.key()), state).submitted_signal();
        if let Some(Signal { handle: Some(handle), point }) = stale {
            ledger.semaphore_pool.orphan(point, handle);
        }
    }
}

impl Drop for Semaphore {
    fn drop(&mut self) {
        self.overwrite(&mut self.device.ledger(), SemaphoreState::Unsignaled);
    }
}
