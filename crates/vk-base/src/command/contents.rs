//! What a recording leaves behind: the objects to keep alive, and what each submit of it must check.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use ash::vk;

use super::pool;
use crate::device::{Keep, Label, Tracked, Tracker};
use crate::error::{Result, ensure};
use crate::pipeline::SetContents;
use crate::resource::{Buffer, Claim, Image, QueryPool, QueryStep};
use crate::sync::{Event, EventStep, ImageStep};

/// How often a recording may be submitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CommandUsage {
    /// Once, after which it must be recorded again.
    #[default]
    OneTime,
    /// Any number of times, each after the last has finished.
    Reusable,
    /// Any number of times, even while earlier submits of it are running.
    Simultaneous,
}

/// A command whose validity depends on what was submitted before it.
#[derive(Clone)]
pub(super) enum Step {
    Image(Image, ImageStep),
    Query(QueryPool, QueryStep, Range<u32>),
    Event(Event, EventStep),
}

/// The span of bytes that a recording reads, and the span that it writes, in a buffer that the CPU can reach.
#[derive(Clone)]
pub(super) struct HostUse {
    pub buffer: Buffer,
    spans: [Range<u64>; 2],
}

impl HostUse {
    pub fn new(buffer: &Buffer) -> Self {
        Self { buffer: buffer.clone(), spans: [0..0, 0..0] }
    }

    pub fn add(&mut self, bytes: Range<u64>, writes: bool) {
        let span = &mut self.spans[usize::from(writes)];
        if !bytes.is_empty() {
            *span = if span.is_empty() { bytes } else { span.start.min(bytes.start)..span.end.max(bytes.end) };
        }
    }

    pub fn claims(&self) -> impl Iterator<Item = Claim> {
        let claims = self.spans.iter().zip([false, true]).map(|(bytes, writes)| Claim { bytes: bytes.clone(), writes });
        claims.filter(|claim| !claim.bytes.is_empty())
    }
}

/// The lists keep their storage from one recording to the next.
#[derive(Default)]
pub(super) struct Contents {
    /// Each object once, with its slot.
    pub objects: Vec<(usize, Keep)>,
    /// Whatever raw commands use.
    pub others: Vec<Keep>,
    pub sets: Vec<Arc<SetContents>>,
    pub host_uses: Vec<HostUse>,
    /// Objects that must not have changed, with the version that was recorded.
    pub tracked: Vec<(Arc<dyn Tracked>, u64)>,
    pub steps: Vec<Step>,
}

impl Contents {
    pub fn clear(&mut self) {
        self.objects.clear();
        self.sets.clear();
        self.host_uses.clear();
        self.steps.clear();
        self.tracked.clear();
        self.others.clear();
    }
}

/// The pass that a secondary command buffer continues.
#[derive(Clone, Copy)]
pub(super) struct Continues {
    pub class: u64,
    pub extent: [u32; 2],
    pub has_read_only_depth: bool,
}

/// One Vulkan command buffer and its contents. Running submits and primaries that execute it share it.
pub(super) struct Recorded {
    pub raw: vk::CommandBuffer,
    pub usage: CommandUsage,
    pub continues: Option<Continues>,
    pub was_submitted: AtomicBool,
    /// Left in the recording state by a fault or an early drop.
    pub needs_reset: bool,
    pub tracker: Tracker,
    pub label: Arc<Label>,
    pub contents: Contents,
    pub pool: Arc<pool::Inner>,
}

impl Recorded {
    pub fn allocate(pool: &Arc<pool::Inner>, level: vk::CommandBufferLevel, label: Arc<Label>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            raw: pool.allocate(level)?,
            usage: CommandUsage::OneTime,
            continues: None,
            was_submitted: false.into(),
            needs_reset: false,
            tracker: Tracker::default(),
            label,
            contents: Contents::default(),
            pool: pool.clone(),
        }))
    }

    /// Checks that nothing was changed under the recording. The caller holds the ledger.
    pub fn check_unchanged(&self) -> Result<()> {
        for (object, version) in &self.contents.tracked {
            ensure!(object.tracker().version() == *version, InvalidState,
                "{} was recorded before {} was last written, reset or recorded", self.label, object.label();
                "record it again");
        }
        Ok(())
    }
}

impl Tracked for Recorded {
    fn tracker(&self) -> &Tracker {
        &self.tracker
    }

    fn label(&self) -> &Label {
        &self.label
    }
}

impl Drop for Recorded {
    fn drop(&mut self) {
        // SAFETY: submits and primaries hold the `Arc` around this value, so none is left.
        unsafe { self.pool.free(self.raw) };
    }
}
