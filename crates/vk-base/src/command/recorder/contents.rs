//! What a recording leaves behind: the objects that it holds, and what each submit of it must check.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering, fence};

use ash::vk;

use super::Drawn;
use super::local_read::AttachmentWrite;
use crate::command::pool;
use crate::error::{Result, bail};
use crate::pipeline::PushedSets;
use crate::resource::QueryPool;
use crate::sync::{Event, Presentable};
use crate::tracking::{EventStep, Held, Identity, Journal, Keep, Key, Label, QueryStep, Shared, Work, is_in_use};

/// How often a recording may be submitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CommandUsage {
    /// Once, after which it must be recorded again. A primary lets go of what it used when that submit has finished.
    #[default]
    OneTime,
    /// Any number of times, each after the last has finished.
    Reusable,
    /// Any number of times, even while earlier submits of it are running.
    Simultaneous,
}

/// A command on a query pool or an event, whose validity depends on what was submitted before it.
#[derive(Clone)]
pub(in crate::command) enum ObjectStep {
    Query(QueryPool, QueryStep, Range<u32>),
    /// With its time in the journal.
    Event(Event, EventStep, u32),
}

/// The lists keep their storage from one recording to the next.
pub(in crate::command) struct Contents {
    pub journal: Journal,
    pub object_steps: Vec<ObjectStep>,
    /// The swapchain images that the journal holds, by their keys.
    pub presentables: Vec<(Key, Held<Presentable>)>,
    /// Whatever raw commands use.
    pub others: Vec<Keep>,
    /// Kept only for a secondary that continues a pass.
    pub drawn: Drawn,
    /// Whether it begins conditional rendering. Kept only for a secondary.
    pub has_condition: bool,
    pub pushed: PushedSets,
    pub attachment_writes: Vec<AttachmentWrite>,
    /// The lock lets a recording that has run let go of them.
    #[cfg(feature = "ray-tracing")]
    pub structures: Option<Box<std::sync::Mutex<super::structures::StructureLog>>>,
}

impl Contents {
    pub fn new(queue: usize) -> Box<Self> {
        Box::new(Self {
            journal: Journal::new(queue),
            object_steps: Vec::new(),
            presentables: Vec::new(),
            others: Vec::new(),
            drawn: Drawn::default(),
            has_condition: false,
            pushed: PushedSets::default(),
            attachment_writes: Vec::new(),
            #[cfg(feature = "ray-tracing")]
            structures: None,
        })
    }

    #[inline]
    pub fn reopen(&mut self) {
        self.presentables.clear();
        self.journal.reopen();
        self.object_steps.clear();
        self.others.clear();
        #[cfg(feature = "ray-tracing")]
        drop(self.structures.take());
    }
}

/// The pass that a secondary command buffer continues.
#[derive(Clone, Copy)]
pub(in crate::command) struct Continues {
    pub class: u64,
}

/// One Vulkan command buffer and its contents. Running submits and primaries that execute it share it.
pub(in crate::command) struct Recorded {
    pub raw: vk::CommandBuffer,
    pub usage: CommandUsage,
    pub continues: Option<Continues>,
    /// Left in the recording state by a fault or an early drop.
    pub needs_reset: bool,
    /// Whether the library recorded it, so that its barriers are completed without a word.
    pub is_own: bool,
    /// Whether it is a secondary that the program has dropped, so that no further primary can run it.
    is_dropped: AtomicBool,
    /// What primaries mark, for a secondary.
    pub identity: Shared<Identity>,
    pub contents: Box<Contents>,
    pub pool: Shared<pool::Inner>,
}

impl Recorded {
    pub fn allocate(pool: &Shared<pool::Inner>, level: vk::CommandBufferLevel, label: Label) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            raw: pool.allocate(level)?,
            usage: CommandUsage::OneTime,
            continues: None,
            needs_reset: false,
            is_own: false,
            is_dropped: false.into(),
            identity: Shared::new(Identity::new(label)),
            contents: Contents::new(pool.queue),
            pool: pool.clone(),
        }))
    }

    /// `Arc::get_mut`, without the atomic write that weak pointers would need.
    #[inline]
    pub fn unshared(this: &mut Arc<Self>) -> Option<&mut Self> {
        (Arc::strong_count(this) == 1).then(|| {
            fence(Ordering::Acquire);
            // SAFETY: this is the only pointer, and no weak one is ever made.
            unsafe { &mut *Arc::as_ptr(this).cast_mut() }
        })
    }

    /// Takes in that the program has dropped a secondary which primaries still hold.
    #[cold]
    pub fn note_dropped(&self) {
        self.is_dropped.store(true, Ordering::Release);
        self.spend_if_unused();
    }

    /// Checks that nothing was changed under the recording. The caller holds the ledger.
    #[inline]
    pub fn check_unchanged(&self) -> Result<()> {
        let journal = &self.contents.journal;
        let Some(object) = journal.is_outdated().then(|| journal.outdated_by()).flatten() else { return Ok(()) };
        bail!(InvalidState, "{} was recorded before {object} was last written, reset or recorded", self.identity.label;
            "record it again")
    }
}

impl Work for Recorded {
    #[inline]
    fn journal(&self) -> &Journal {
        &self.contents.journal
    }

    #[inline]
    unsafe fn finish(&self) {
        if self.usage == CommandUsage::OneTime {
            // SAFETY: its one submit has left the ledger, and another is refused before it looks at the journal.
            unsafe { self.contents.journal.spend() };
            #[cfg(feature = "ray-tracing")]
            self.contents.release_structures();
        }
    }

    fn spend_if_unused(&self) {
        if self.is_dropped.load(Ordering::Acquire) && !is_in_use(self.identity.key()) {
            // SAFETY: each primary that holds it is spent, and no other can get it.
            unsafe { self.contents.journal.spend() };
            #[cfg(feature = "ray-tracing")]
            self.contents.release_structures();
        }
    }
}

impl Drop for Recorded {
    fn drop(&mut self) {
        // SAFETY: submits and primaries hold the `Arc` around this value, so none is left.
        unsafe { self.pool.free(self.raw) };
    }
}
