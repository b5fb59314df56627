//! Fences: how the CPU waits for a submit.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::device::{Device, Label, Ledger, Point, Staged, create, named, same_device};
use crate::error::{Result, attempt, bail, ensure};

/// What a [`Fence`] is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceStatus {
    /// Ready to be submitted.
    Unsignaled,
    /// Submitted, with the work not yet finished.
    Pending,
    /// The work has finished, or the fence was created so.
    Signaled,
}

/// How a wait on a [`Fence`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FenceWait {
    /// The fence is signalled.
    Signaled,
    /// No submit will signal the fence, so the wait returned at once where Vulkan's would never end.
    NothingPending,
    /// The time ran out first.
    TimedOut,
}

/// Tells the CPU that a submit has finished.
///
/// A fence names a point on its queue's timeline semaphore, so it costs no Vulkan object and no reset call.
///
/// ```no_run
/// # use vk_base::*;
/// # fn frame(base: &GraphicsBase, commands: &CommandBuffer) -> Result<()> {
/// let fence = Fence::new()?;
/// base.submit_command_buffer_graphics(commands, None, None, Some(&fence))?;
/// assert_eq!(fence.wait_and_reset()?, FenceWait::Signaled);
/// # Ok(()) }
/// ```
pub struct Fence {
    device: Arc<Device>,
    label: Label,
    /// `None` while unsignalled.
    point: Arc<Staged<Option<Point>>>,
}

named!(Fence, label);

impl Fence {
    /// Creates an unsignalled fence.
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::at(None)
    }

    /// Creates a signalled fence, for a loop that waits before it submits.
    #[track_caller]
    pub fn signaled() -> Result<Self> {
        Self::at(Some(Point::default()))
    }

    #[track_caller]
    fn at(point: Option<Point>) -> Result<Self> {
        create("create a fence", |site| {
            Ok(Self { device: site.device.clone(), label: site.label("fence"), point: Staged::new(point) })
        })
    }

    /// Blocks until the submit that took this fence has finished.
    #[track_caller]
    pub fn wait(&self) -> Result<FenceWait> {
        self.wait_timeout(Duration::MAX)
    }

    /// [`wait`](Self::wait), for no longer than `timeout`.
    #[track_caller]
    pub fn wait_timeout(&self, timeout: Duration) -> Result<FenceWait> {
        attempt("wait on a fence", || {
            self.device.usable()?;
            Ok(match self.point.get() {
                None => FenceWait::NothingPending,
                Some(point) if self.device.wait_for(point, timeout)? => FenceWait::Signaled,
                Some(_) => FenceWait::TimedOut,
            })
        })
    }

    /// Makes the fence unsignalled. Fails while its submit is still running.
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        attempt("reset a fence", || {
            self.device.usable()?;
            self.device.ledger().update(&self.point, |point| {
                ensure!(self.status_at(*point)? != FenceStatus::Pending, InUse,
                    "the submit that took {} has not finished", self.label; "call `wait_and_reset`");
                *point = None;
                Ok(())
            })
        })
    }

    /// [`wait`](Self::wait), then [`reset`](Self::reset).
    #[track_caller]
    pub fn wait_and_reset(&self) -> Result<FenceWait> {
        let outcome = self.wait()?;
        self.reset()?;
        Ok(outcome)
    }

    /// Looks at the fence without waiting.
    #[track_caller]
    pub fn status(&self) -> Result<FenceStatus> {
        attempt("read a fence", || {
            self.device.usable()?;
            let status = self.status_at(self.point.get())?;
            self.device.queues.iter().for_each(|queue| queue.reclaim());
            Ok(status)
        })
    }

    /// The raw timeline semaphore and the value on it that this fence stands for; `None` while unsignalled.
    pub fn raw_timeline(&self) -> Option<(vk::Semaphore, u64)> {
        self.point.get().map(|point| (self.device.queues[point.queue].timeline, point.value))
    }

    /// Names the fence in errors.
    pub fn set_name(&self, name: &str) {
        self.label.set(name);
    }

    fn status_at(&self, point: Option<Point>) -> Result<FenceStatus> {
        Ok(match point {
            None => FenceStatus::Unsignaled,
            Some(point) if self.device.is_reached(point)? => FenceStatus::Signaled,
            Some(_) => FenceStatus::Pending,
        })
    }

    /// Drafts the fence's part in the submit that ends at `end`.
    pub(crate) fn draft_signal(&self, device: &Device, ledger: &mut Ledger, end: Point) -> Result<()> {
        same_device(&self.device, device, &self.label)?;
        match self.status_at(ledger.draft(&self.point, |point| point.replace(end)))? {
            FenceStatus::Unsignaled => Ok(()),
            FenceStatus::Pending => bail!(InvalidState, "{} already belongs to a submit that is running", self.label;
                "call `wait_and_reset` before submitting it again"),
            FenceStatus::Signaled => bail!(InvalidState, "{} is still signalled", self.label;
                "call `wait_and_reset` before submitting it, or create it with `Fence::new`"),
        }
    }
}
