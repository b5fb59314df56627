//! The lists of a submit, whose storage each thread keeps for its next.

use std::cell::Cell;

use ash::vk::{self, PipelineStageFlags as Stage};

use super::ownership::MissingTransfer;
use crate::command::slips::Warning;
use crate::tracking::{Point, Slip, Time};

#[derive(Default)]
pub(super) struct Semaphores {
    pub handles: Vec<vk::Semaphore>,
    /// 0 for a binary semaphore.
    pub values: Vec<u64>,
}

impl Semaphores {
    #[inline]
    pub fn push(&mut self, handle: vk::Semaphore, value: u64) {
        self.handles.push(handle);
        self.values.push(value);
    }

    #[inline]
    fn clear(&mut self) {
        self.handles.clear();
        self.values.clear();
    }
}

/// A recording's place in the submit.
#[derive(Clone, Copy)]
pub(super) struct Placed {
    /// What to add to its times.
    pub base: Time,
    /// Its last submit before this one.
    pub last_submit: Point,
}

#[derive(Default)]
pub(super) struct Lists {
    pub waits: Semaphores,
    pub wait_stages: Vec<Stage>,
    pub signals: Semaphores,
    /// In the order of the submit's command buffers.
    pub placed: Vec<Placed>,
    pub commands: Vec<vk::CommandBuffer>,
    /// The pooled handles that it signals.
    pub taken: Vec<vk::Semaphore>,
    /// Pooled handles whose stale signals it replaces, and those that it waits on because nobody else was left to.
    pub replaced: Vec<(Point, vk::Semaphore)>,
    pub adopted: Vec<vk::Semaphore>,
    /// The time of each event wait, and of the set that it waits for.
    pub event_waits: Vec<(Time, Time)>,
    /// Whoever fills one of these three empties it.
    pub slips: Vec<Slip>,
    pub warnings: Vec<Warning>,
    pub transfers: Vec<MissingTransfer>,
    #[cfg(feature = "ray-tracing")]
    pub structures: Option<Box<super::structures::StructureLists>>,
}

thread_local!(static SPARE: Cell<Option<Box<Lists>>> = const { Cell::new(None) });

impl Lists {
    #[inline]
    pub fn take() -> Box<Self> {
        SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default()
    }

    #[inline]
    pub fn give_back(self: Box<Self>) {
        // A thread that is ending just drops them.
        let _ = SPARE.try_with(|spare| spare.set(Some(self)));
    }

    #[inline]
    pub fn clear(&mut self) {
        self.waits.clear();
        self.wait_stages.clear();
        self.signals.clear();
        self.placed.clear();
        self.commands.clear();
        self.taken.clear();
        self.replaced.clear();
        self.adopted.clear();
        self.event_waits.clear();
        #[cfg(feature = "ray-tracing")]
        drop(self.structures.take());
    }
}
