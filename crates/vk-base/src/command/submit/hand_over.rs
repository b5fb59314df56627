//! The hand-over of what the transfer queue has filled to the graphics queue.

use std::sync::{Arc, Mutex, TryLockError};

use ash::vk::{self, CommandBufferLevel as Level, PipelineStageFlags as Stage};

use super::{Submit, submit};
use crate::command::CommandBuffer;
use crate::device::{Device, PendingHandOver, lock};
use crate::error::{Error, ErrorKind, Result, attempt, ensure};
use crate::sorted::sort_by_key;
use crate::sync::TimelineSemaphore;
use crate::tracking::{Key, Point};

/// The graphics queue is a device's first.
const GRAPHICS: usize = 0;

/// Commands for the graphics queue that follow a submit to the transfer queue, from
/// [`submit_transfer_and_hand_over`](crate::GraphicsBase::submit_transfer_and_hand_over).
///
/// Clones share it, and any thread may ask. Dropping it cancels nothing.
#[derive(Clone)]
pub struct HandOver {
    inner: Arc<Inner>,
    number: u64,
}

struct Inner {
    device: Arc<Device>,
    /// The transfer takes it to 1.
    transferred: TimelineSemaphore,
    raw: vk::CommandBuffer,
    /// Sorted.
    resources: Vec<Key>,
    /// Locked while it is submitted, and before the queue.
    state: Mutex<State>,
}

enum State {
    Pending(CommandBuffer),
    Submitted(Point),
    Refused(Error),
}

impl PendingHandOver for Inner {
    #[inline]
    fn commands(&self) -> vk::CommandBuffer {
        self.raw
    }

    #[inline]
    fn uses(&self, resource: Key) -> bool {
        self.resources.binary_search(&resource).is_ok()
    }

    #[inline]
    fn submit(&self, is_needed: bool) -> Result<bool> {
        if !is_needed && self.transferred.value()? == 0 {
            return Ok(false);
        }
        let mut state = match self.state.try_lock() {
            Ok(state) => state,
            Err(TryLockError::WouldBlock) if !is_needed => return Ok(false),
            Err(_) => lock(&self.state),
        };
        let State::Pending(commands) = &*state else { return Ok(true) };
        let work = Submit::new().wait_timeline(&self.transferred, 1, Stage::ALL_COMMANDS).commands(commands);
        let outcome = submit(&self.device, GRAPHICS, &work);
        drop(work);
        *state = match outcome {
            Ok(()) => State::Submitted(commands.journal().last_submit()),
            Err(error) if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::DeviceLost) => return Err(error),
            // It would be refused again, and keep all later ones waiting.
            Err(error) => {
                log::error!("the hand-over {commands:?} was refused: {}", error.problem());
                State::Refused(error)
            }
        };
        Ok(true)
    }
}

impl HandOver {
    /// Submits `work` to the transfer queue, and lists `commands` to follow.
    #[inline]
    pub(crate) fn start(device: &Arc<Device>, work: &Submit<'_>, commands: CommandBuffer) -> Result<Self> {
        let ledger = device.ledger();
        let contents = &commands.executable(device, GRAPHICS, Level::PRIMARY)?.contents;
        ensure!(contents.presentables.is_empty(), InvalidArgument,
            "{commands:?} uses a swapchain image, which may be presented before the hand-over is submitted";
            "record those commands in the frame's own command buffer");
        let mut resources = contents.journal.entry_keys();
        drop(ledger);
        sort_by_key(&mut resources, |key| *key);
        let transferred = TimelineSemaphore::new(0)?;
        let queue = device.queue_of(device.profile.families.transfer)?;
        submit(device, queue, &work.signalling(&transferred))?;

        let (raw, state) = (commands.raw(), Mutex::new(State::Pending(commands)));
        let inner = Arc::new(Inner { device: device.clone(), transferred, raw, resources, state });
        let number = device.hand_overs.add(inner.clone());
        if device.is_retired() {
            device.hand_overs.clear();
        } else if queue == GRAPHICS {
            // The transfer is submitted, so the call must succeed. Whoever asks next tries again.
            let _ = device.hand_overs.submit_up_to(number, true);
        }
        Ok(Self { inner, number })
    }

    /// Whether the transfer has finished and the commands are submitted, so that later submits to the graphics queue
    /// can use all that they hand over. It submits them if that is due, and never waits for the GPU.
    ///
    /// Fails if their submit was refused.
    #[inline]
    #[track_caller]
    pub fn is_ready(&self) -> Result<bool> {
        attempt("look at a hand-over", || {
            let Inner { device, transferred, .. } = &*self.inner;
            let is_ready = device.hand_overs.submit_up_to(self.number, false)? && transferred.value()? > 0;
            if is_ready { self.end().map(|_| true) } else { Ok(false) }
        })
    }

    /// Blocks until the transfer and the commands have both finished. The graphics queue goes on meanwhile.
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> Result<()> {
        attempt("wait for a hand-over", || {
            let Inner { device, transferred, .. } = &*self.inner;
            transferred.wait(1)?;
            device.hand_overs.submit_up_to(self.number, true)?;
            device.wait_for(self.end()?)
        })
    }

    /// The end of its submit, once it has left the device's list.
    #[inline]
    fn end(&self) -> Result<Point> {
        self.inner.device.usable()?;
        match &*lock(&self.inner.state) {
            State::Submitted(point) => Ok(*point),
            State::Refused(error) => Err(Error::new(error.kind(), "hand over", error.problem(), error.remedy())),
            // Only a retired device drops one unsubmitted.
            State::Pending(_) => Ok(Point::default()),
        }
    }
}

impl std::fmt::Debug for HandOver {
    #[inline]
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "hand-over {}", self.number)
    }
}
