//! Asking whether uploads have arrived.

use std::sync::Arc;

use vk_base::{Fence, FenceStatus, HandOver, Result};

/// All that an [`Uploader`](super::Uploader) had been given when it [sent](super::Uploader::send) this.
///
/// Clones share it, and any thread may ask. Dropping it, or the uploader, cancels nothing. Asking fails if the graphics
/// queue has refused to take over any of what was uploaded since the previous `send`.
#[derive(Clone, Debug)]
pub struct PendingUpload {
    /// That of the last submit to a dedicated transfer queue, which follows all others, and then those since the
    /// uploader's previous `send` that may be refused.
    pub(super) hand_overs: Vec<HandOver>,
    /// After the last submit to the uploader's other queue.
    pub(super) fence: Option<Arc<Fence>>,
}

impl PendingUpload {
    /// Whether the copies have finished, so that a frame can use the buffers and images without waiting for them.
    /// It never waits for the GPU.
    #[track_caller]
    pub fn is_ready(&self) -> Result<bool> {
        for hand_over in &self.hand_overs {
            if !hand_over.is_ready()? {
                return Ok(false);
            }
        }
        match &self.fence {
            Some(fence) => Ok(fence.status()? != FenceStatus::Pending),
            None => Ok(true),
        }
    }

    /// Blocks until the uploads have finished. Other threads' frames go on meanwhile.
    #[track_caller]
    pub fn wait(&self) -> Result<()> {
        for hand_over in &self.hand_overs {
            hand_over.wait()?;
        }
        match &self.fence {
            Some(fence) => fence.wait().map(drop),
            None => Ok(()),
        }
    }
}
