//! An access that later ones must follow, and how far dependencies have carried it.

use std::panic::Location;

use super::{Accesses, Aspects, Command, Region, Scope, Step, Time};

/// What follows an access on one queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    /// The stages of later commands that wait for it.
    pub ordered: Accesses,
    /// The accesses of later commands that see it, if it is a write.
    pub visible: Accesses,
    /// The stages through which a further dependency reaches it. A dependency into a subpass adds only to these.
    pub chain: Accesses,
}

impl Progress {
    #[inline]
    pub fn after(destination: Scope) -> Self {
        Self { ordered: destination.stages, visible: destination.accesses, chain: destination.stages }
    }

    #[inline]
    pub fn add(&mut self, other: Self) {
        self.ordered |= other.ordered;
        self.visible |= other.visible;
        self.chain |= other.chain;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pending {
    /// Empty for a transition, a transfer or an acquire, which only a chain of dependencies reaches.
    pub accesses: Accesses,
    pub writes: bool,
    pub is_independent: bool,
    pub aspects: Aspects,
    pub region: Region,
    pub command: Command,
    pub site: &'static Location<'static>,
    /// The queue that makes the access, at `time` by its own count.
    pub origin: u8,
    pub time: Time,
    /// The queue that `progress` is for. An access that several queues meet is listed once for each.
    pub viewer: u8,
    pub progress: Progress,
    /// The viewer's dependencies before this time are in `progress`.
    pub caught_up_to: Time,
}

impl Pending {
    /// A write of a whole range by no stage.
    #[inline]
    pub fn of(step: &Step, queue: u8, time: Time, aspects: Aspects) -> Self {
        Self::new(step.command, step.site, queue, time, aspects)
    }

    #[inline]
    pub fn new(command: Command, site: &'static Location<'static>, queue: u8, time: Time, aspects: Aspects) -> Self {
        Self {
            accesses: Accesses::NONE,
            writes: true,
            is_independent: false,
            aspects,
            region: Region::WHOLE,
            command,
            site,
            origin: queue,
            time,
            viewer: queue,
            progress: Progress::default(),
            caught_up_to: time + 1,
        }
    }

    #[inline]
    pub fn is_foreign(&self) -> bool {
        self.origin != self.viewer
    }

    /// Whether it is a transition of the viewer's own queue. Vulkan runs those in submission order.
    #[inline]
    pub fn is_transition(&self) -> bool {
        self.accesses.is_empty() && !self.is_foreign() && self.command != Command::Acquire
    }

    /// Whether it is on the viewer's own queue, at `time` or later.
    #[inline]
    pub fn is_since(&self, time: Time) -> bool {
        !self.is_foreign() && self.time >= time
    }

    /// Whether it lies in a source scope, by itself or through a chain. That scope has the commands of `times`.
    #[inline]
    pub fn is_in(&self, source: Scope, times: &std::ops::Range<Time>) -> bool {
        let scope = if self.writes { source.accesses } else { source.stages };
        let is_direct = self.is_since(times.start) && !self.accesses.is_empty() && scope.contains(self.accesses);
        !self.is_since(times.end) && (is_direct || self.progress.chain.intersects(source.stages))
    }

    /// The same access, as a queue sees it that has not met it yet.
    pub fn seen_from(&self, viewer: u8) -> Self {
        Self { viewer, progress: Progress::default(), caught_up_to: 0, ..*self }
    }
}
