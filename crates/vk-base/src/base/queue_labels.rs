//! Debug labels among a queue's submits.

use std::fmt::Display;
use std::sync::Arc;

use super::GraphicsBase;
use crate::device::{DebugLabel, Device, lock};
use crate::error::{Result, attempt};

/// A region that has begun on the queue with this index.
struct OpenRegion(Arc<Device>, usize);

impl Drop for OpenRegion {
    #[inline]
    fn drop(&mut self) {
        if let Some(utils) = &self.0.debug_utils {
            // SAFETY: the queue is locked, and has had this region's begin.
            unsafe { utils.queue_end_debug_utils_label(*lock(&self.0.queues[self.1].raw)) };
        }
    }
}

impl GraphicsBase {
    /// Runs `act`, with all that is meanwhile submitted to a family's queue in a named region.
    ///
    /// It is to submits what [`Recording::begin_label`](crate::Recording::begin_label) is to commands. A queue has one
    /// stack of regions, whichever threads use it.
    #[track_caller]
    pub fn with_queue_label<R>(
        &self,
        family: u32,
        name: impl Display,
        color: Option<[f32; 4]>,
        act: impl FnOnce() -> Result<R>,
    ) -> Result<R> {
        let (device, queue) = self.label_queue(family, &name, color, true)?;
        let _region = OpenRegion(device, queue);
        act()
    }

    /// Marks one place among the submits to a family's queue.
    #[track_caller]
    pub fn insert_queue_label(&self, family: u32, name: impl Display, color: Option<[f32; 4]>) -> Result<()> {
        self.label_queue(family, &name, color, false).map(drop)
    }

    #[inline]
    #[track_caller]
    fn label_queue(
        &self,
        family: u32,
        name: &dyn Display,
        color: Option<[f32; 4]>,
        begins_region: bool,
    ) -> Result<(Arc<Device>, usize)> {
        attempt("label a queue", || {
            let device = self.device()?;
            let index = device.queue_of(family)?;
            if let Some((label, utils)) = DebugLabel::new(&device, name, color).zip(device.debug_utils.as_ref()) {
                let (queue, calls) = (lock(&device.queues[index].raw), utils.fp());
                let call = match begins_region {
                    true => calls.queue_begin_debug_utils_label_ext,
                    false => calls.queue_insert_debug_utils_label_ext,
                };
                // SAFETY: the extension is enabled, and the queue is locked.
                unsafe { call(*queue, &label.raw()) };
            }
            Ok((device, index))
        })
    }
}
