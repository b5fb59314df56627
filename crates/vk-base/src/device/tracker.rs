//! Who is using an object that the host can change: a command pool, a command buffer or a descriptor set.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::SeqCst};

use super::{Device, Label, Ledger, MAX_QUEUES, Point};
use crate::error::{Result, ensure};

#[derive(Default)]
pub(crate) struct Tracker {
    /// Recordings that use the object and have not ended.
    open: AtomicU32,
    /// Counts changes. A command buffer recorded against an older version cannot be submitted.
    version: AtomicU64,
    /// The latest submit on each queue that uses the object.
    last_use: [AtomicU64; MAX_QUEUES],
}

pub(crate) trait Tracked: Send + Sync {
    fn tracker(&self) -> &Tracker;
    fn label(&self) -> &Label;
}

impl Tracker {
    /// Notes a recording that uses the object, and returns the version that it sees.
    pub fn open(&self) -> u64 {
        self.open.fetch_add(1, SeqCst);
        self.version()
    }

    pub fn close(&self) {
        self.open.fetch_sub(1, SeqCst);
    }

    pub fn is_open(&self) -> bool {
        self.open.load(SeqCst) > 0
    }

    pub fn version(&self) -> u64 {
        self.version.load(SeqCst)
    }

    pub fn note_use(&self, point: Point) {
        self.last_use[point.queue].store(point.value, SeqCst);
    }

    pub fn is_pending(&self, device: &Device) -> Result<bool> {
        for (queue, value) in self.last_use.iter().enumerate().take(device.queues.len()) {
            if !device.is_reached(Point { queue, value: value.load(SeqCst) })? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Starts a new version, unless the object is in use. The ledger keeps submits out meanwhile.
    pub fn change(&self, device: &Device, _: &mut Ledger, label: &Label) -> Result<()> {
        ensure!(!self.is_open(), InUse, "a recording that has not ended uses {label}";
            "do this before the recording uses it, or after `end`");
        ensure!(!self.is_pending(device)?, InUse, "the GPU is still running a submit that uses {label}";
            "wait on that submit's fence first, or keep one per frame in flight");
        self.outdate();
        Ok(())
    }

    /// Starts a new version, so that command buffers recorded against this one cannot be submitted.
    pub fn outdate(&self) {
        self.version.fetch_add(1, SeqCst);
    }
}
