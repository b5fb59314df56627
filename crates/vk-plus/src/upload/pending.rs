//! Asking whether uploads have arrived.

use std::sync::Arc;

use vk_base::{Fence, FenceStatus, HandOver, Result};

/// All that an [`Uploader`](super::Uploader) had been given when it [sent](super::Uploader::send) this.
///
/// Clones share it, and any thread may ask. Dropping it, or the uploader, cancels nothing.
#[derive(Clone, Debug)]
pub struct PendingUpload {
    /// Of the last submit to a dedicated transfer queue.
    pub(super) hand_over: Option<HandOver>,
    /// After the last submit to the uploader's other queue.
    pub(super) fence: Option<Arc<Fence>>,
}

impl PendingUpload {
    /// Whether the copies have finished, so that a frame can use the buffers and images without waiting for them.
    /// It never waits for the GPU.
    #[track_caller]
    pub fn is_ready(&self) -> Result<bool> {
        if let Some(hand_over) = &self.hand_over
            && !hand_over.is_ready()?
        {
            return Ok(false);
        }
        match &self.fence {
            Some(fence) => Ok(fence.status()? != FenceStatus::Pending),
            None => Ok(true),
        }
    }

    /// Blocks until the uploads have finished. Other threads' frames go on meanwhile.
    #[track_caller]
    pub fn wait(&self) -> Result<()> {
        if let Some(hand_over) = &self.hand_over {
            hand_over.wait()?;
        }
        match &self.fence {
            Some(fence) => fence.wait().map(drop),
            None => Ok(()),
        }
    }
}
