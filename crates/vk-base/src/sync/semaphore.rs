//! Binary semaphores: how one queue operation waits for another.

use std::sync::Arc;

use ash::vk;

use super::{Presentable, Signal};
use crate::device::{Device, Label, Ledger, Site, Staged, create, lock, named, same_device};
use crate::error::{Error, Result, fault};

/// One hand-out of a swapchain image.
#[derive(Clone)]
pub(crate) struct Frame {
    pub image: Arc<Presentable>,
    pub number: u64,
}

impl Frame {
    /// Whether the image was presented, abandoned or retired since.
    pub fn is_over(&self) -> bool {
        self.image.is_retired() || self.image.state.read(|image| image.frame != self.number || !image.is_acquired)
    }
}

#[derive(Clone, Default)]
pub(crate) enum SemaphoreState {
    #[default]
    Unsignaled,
    /// Signalled by `swap_image`. The image holds the signal, so an abandoned frame cannot strand it here.
    Acquired(Frame),
    /// Signalled by a submit. If that submit worked on a frame, a new signal may replace this one once the frame
    /// is over, so a loop that left a frame early can go round again.
    Submitted(Signal, Option<Frame>),
}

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
    pub(crate) state: Arc<Staged<SemaphoreState>>,
}

named!(Semaphore, label);

impl Semaphore {
    /// Creates an unsignalled semaphore.
    #[track_caller]
    pub fn new() -> Result<Self> {
        create("create a semaphore", |site| Ok(Self::on(site)))
    }

    pub(crate) fn on(site: &Site) -> Self {
        Self { device: site.device.clone(), label: site.label("semaphore"), state: Arc::default() }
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
        self.label.set(name);
    }

    fn signal(&self) -> Option<Signal> {
        self.state.read(|state| match state {
            SemaphoreState::Acquired(frame) if !frame.is_over() => frame.image.state.get().acquire,
            SemaphoreState::Submitted(signal, _) => Some(*signal),
            _ => None,
        })
    }

    /// The signal, if a submit made it.
    pub(crate) fn submitted_signal(&self) -> Option<Signal> {
        self.state.read(|state| if let SemaphoreState::Submitted(signal, _) = state { Some(*signal) } else { None })
    }

    pub(crate) fn check_replaceable(&self) -> Result<()> {
        self.state.read(|state| self.replaceable(state)).map(drop)
    }

    pub(crate) fn belongs_to(&self, device: &Device) -> Result<()> {
        same_device(&self.device, device, &self.label)
    }

    pub(crate) fn nothing_to_wait_for(&self) -> Error {
        fault!(InvalidState,
            "nothing has signalled {} since it was last waited on, so the wait would never end", self.label;
            "signal it first: a submit waits on the one given to `swap_image`, and a present on the one that the \
             submit signals; skip the frame when `swap_image` gives no image")
    }

    /// Checks that a new signal may follow `state`, and returns the stale signal that it would replace.
    pub(crate) fn replaceable(&self, state: &SemaphoreState) -> Result<Option<Signal>> {
        match state {
            SemaphoreState::Unsignaled => Ok(None),
            SemaphoreState::Acquired(frame) if frame.is_over() || frame.image.state.get().acquire.is_none() => Ok(None),
            SemaphoreState::Submitted(signal, Some(frame)) if frame.is_over() => Ok(Some(*signal)),
            _ => Err(fault!(InvalidState, "{} is already signalled, and nothing has waited on it", self.label;
                "wait on it in a submit or `present_image` first, or use another semaphore")),
        }
    }

    /// Puts in a new state, and disposes of a signal that nobody will wait on.
    pub(crate) fn overwrite(&self, ledger: &mut Ledger, state: SemaphoreState) {
        self.discard(&ledger.update(&self.state, |current| std::mem::replace(current, state)));
    }

    fn discard(&self, state: &SemaphoreState) {
        if let SemaphoreState::Submitted(Signal { handle: Some(handle), point }, _) = *state {
            lock(&self.device.semaphores).orphan(point, handle);
        }
    }
}

impl Drop for Semaphore {
    fn drop(&mut self) {
        self.discard(&self.state.get());
    }
}
