//! A wrong or missing barrier that a step has found.

use std::ops::Range;
use std::panic::Location;

use ash::vk::{AccessFlags as Flags, ImageLayout as Layout, PipelineStageFlags as Stage};

use super::{Accesses, Action, BarrierStep, Command, Owner, Pending, Scope, Step, Time};
use crate::tracking::{Held, Identity, Key, MAX_QUEUES};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SlipKind {
    /// The range still waits for its first upload.
    NotUploaded,
    /// It is not this queue family's to use, or to acquire in this way.
    Owner(Owner),
    /// It is not in this layout.
    Layout(Layout),
    /// A one-sided barrier needs the layout, which raw commands may have changed.
    UnknownLayout,
    /// The step does not follow an earlier access.
    Order,
    /// The step reads undefined contents.
    Undefined,
}

/// The accesses that a barrier would have to follow.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Earlier {
    /// The one to tell the user about.
    pub culprit: Option<Pending>,
    pub accesses: Accesses,
    /// Whether `accesses` leave something out, so that only a source of all commands will do.
    pub is_incomplete: bool,
    /// For each other queue, the time of its latest such access.
    pub foreign: [Time; MAX_QUEUES],
}

impl Earlier {
    pub(super) fn add(&mut self, pending: &Pending) {
        if pending.is_foreign() {
            let latest = &mut self.foreign[usize::from(pending.origin)];
            *latest = pending.time.max(*latest);
        } else {
            self.accesses |= pending.accesses;
        }
        self.is_incomplete |= pending.is_foreign() || pending.accesses.is_empty();
        let rank = |each: &Pending| (each.is_foreign(), !each.accesses.is_empty(), each.time);
        if self.culprit.is_none_or(|culprit| rank(&culprit) <= rank(pending)) {
            self.culprit = Some(*pending);
        }
    }

    fn join(&mut self, other: &Self) {
        other.culprit.iter().for_each(|culprit| self.add(culprit));
        self.accesses |= other.accesses;
        self.is_incomplete |= other.is_incomplete;
        self.foreign = std::array::from_fn(|queue| self.foreign[queue].max(other.foreign[queue]));
    }
}

#[derive(Clone)]
pub(crate) struct Slip {
    /// Valid while the recording is open, or while its submit has the ledger.
    pub identity: Held<Identity>,
    pub kind: SlipKind,
    /// The part of the step's range that it concerns.
    pub range: Range<u64>,
    /// The layout that this is in.
    pub layout: Layout,
    pub step: Step,
    pub barrier: Option<BarrierStep>,
    /// The time of the step, on the same count as those in `earlier`.
    pub time: Time,
    pub earlier: Earlier,
    /// The last command on the range, which may have finished long ago.
    pub left_by: Option<(Command, &'static Location<'static>)>,
    /// Whether a barrier can go between the cause and the step. The state is then as if one had.
    pub can_mend: bool,
}

impl Slip {
    pub fn key(&self) -> Key {
        self.identity.key()
    }

    /// Whether the program left this to the library, so that it is no mistake.
    pub fn is_asked_for(&self) -> bool {
        matches!(self.step.action, Action::Prepare { .. }) || self.barrier.is_some_and(|barrier| barrier.is_own)
    }

    /// The source and the destination of the barrier that mends it.
    ///
    /// That of a one-sided barrier is exact. That of a mistake is the strongest, which is right whatever else is wrong.
    pub fn mending_masks(&self) -> [(Stage, Flags); 2] {
        let everything = (Stage::ALL_COMMANDS, Flags::MEMORY_READ | Flags::MEMORY_WRITE);
        let Action::Prepare { accesses, .. } = self.step.action else { return [everything; 2] };
        let source = match self.earlier.accesses {
            _ if self.earlier.is_incomplete => (Stage::ALL_COMMANDS, Flags::MEMORY_WRITE),
            Accesses::NONE => (Stage::TOP_OF_PIPE, Flags::empty()),
            earlier => (earlier.stages(), earlier.writes().flags()),
        };
        let stages = if accesses.is_empty() { Stage::ALL_COMMANDS } else { accesses.stages() };
        [source, (stages, accesses.flags())]
    }

    /// That barrier as a step.
    pub fn mending_step(&self) -> BarrierStep {
        let [(from_stages, from_flags), (to_stages, to_flags)] = self.mending_masks();
        let (source, destination) = (Scope::source(from_stages, from_flags), Scope::destination(to_stages, to_flags));
        let (old, new) = match self.kind {
            SlipKind::Layout(wanted) => (self.layout, wanted),
            _ => (Layout::UNDEFINED, Layout::UNDEFINED),
        };
        BarrierStep { is_own: true, ..BarrierStep::new(source, destination, old, new) }
    }

    /// Adds the slip to a list, as part of the last one if it only carries that on.
    pub(super) fn add_to(self, slips: &mut Vec<Self>) {
        let sameness = |slip: &Self| (slip.key(), slip.kind, slip.layout, slip.time, slip.step.action, slip.can_mend);
        match slips.last_mut() {
            Some(last) if last.range.end == self.range.start && sameness(last) == sameness(&self) => {
                last.range.end = self.range.end;
                last.earlier.join(&self.earlier);
            }
            _ => slips.push(self),
        }
    }
}
