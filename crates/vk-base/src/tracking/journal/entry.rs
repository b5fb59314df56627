//! What a recording has done to one resource, summed up so that the usual steps need no state.

use ash::vk::ImageLayout as Layout;

use crate::tracking::{Accesses, Action, Held, Identity, Key, Step, Transition, Use, UseFlags};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tracking) enum Shape {
    NoSteps,
    /// It is a buffer that no command can write, so its steps are not even noted.
    Inert,
    /// All steps read, in [`Entry::layout`].
    Reads,
    /// The first step is a transition of the whole image, and each later one is known to follow those before.
    Proven,
    Other,
}

/// What proven steps have done to an image's contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tracking) enum Contents {
    Unchanged,
    Written,
    Discarded,
}

pub(in crate::tracking) struct Entry {
    pub identity: Held<Identity>,
    pub key: Key,
    pub shape: Shape,
    pub contents: Contents,
    /// Whether a proven step reads the contents that earlier recordings left.
    pub needs_contents: bool,
    /// That of the reads, or that of the last proven transition.
    pub layout: Layout,
    /// Each is one more than an index, or 0.
    pub last_step: u32,
    pub first_transition: u32,
    pub last_transition: u32,
    pub(super) states: u32,
    /// The accesses that the last proven transition is visible to, and those that have been made since.
    visible: Accesses,
    reads: Accesses,
    writes: Accesses,
    pub(super) note: u32,
}

impl Entry {
    #[inline]
    pub(super) fn new(identity: Held<Identity>) -> Self {
        Self {
            identity,
            key: identity.key(),
            shape: if identity.resource.is_inert { Shape::Inert } else { Shape::NoSteps },
            contents: Contents::Unchanged,
            needs_contents: false,
            layout: Layout::UNDEFINED,
            last_step: 0,
            first_transition: 0,
            last_transition: 0,
            states: 0,
            visible: Accesses::NONE,
            reads: Accesses::NONE,
            writes: Accesses::NONE,
            note: 0,
        }
    }

    /// Takes in a step, whose `number` is one more than its index. False if it may clash with an earlier one.
    #[inline(always)]
    pub(super) fn admits(&mut self, step: &Step, number: u32) -> bool {
        let is_whole = || step.range.start == 0 && step.range.end == self.identity.resource.length;
        let is_admitted = match (self.shape, &step.action) {
            (Shape::NoSteps, Action::Use(used)) if used.writes.is_empty() => {
                self.shape = Shape::Reads;
                self.layout = used.layout;
                true
            }
            (Shape::Reads, Action::Use(used)) => used.writes.is_empty() && used.layout == self.layout,
            (Shape::NoSteps, Action::Transition(transition)) if is_whole() => {
                self.begin_proof(transition, number);
                true
            }
            (Shape::NoSteps, action) => {
                self.shape = Shape::Other;
                return !matches!(action, Action::Prepare { follows_everything: true, .. });
            }
            (Shape::Proven, Action::Transition(transition)) => is_whole() && self.prove_transition(transition, number),
            (Shape::Proven, Action::Use(used)) => is_whole() && self.prove_use(used),
            (Shape::Proven, Action::Discard(aspects)) if is_whole() && *aspects == self.identity.resource.aspects => {
                self.contents = Contents::Discarded;
                true
            }
            _ => false,
        };
        if !is_admitted {
            self.shape = Shape::Other;
        }
        is_admitted
    }

    #[inline(always)]
    pub(super) fn begin_proof(&mut self, transition: &Transition, number: u32) {
        self.shape = Shape::Proven;
        self.first_transition = number;
        self.take_transition(transition, number);
    }

    #[inline(always)]
    fn take_transition(&mut self, transition: &Transition, number: u32) {
        if transition.old_layout == Layout::UNDEFINED {
            self.contents = Contents::Discarded;
        }
        self.layout = transition.new_layout;
        self.last_transition = number;
        self.visible = transition.destination.accesses;
        self.reads = Accesses::NONE;
        self.writes = Accesses::NONE;
    }

    #[inline(always)]
    pub(super) fn prove_transition(&mut self, transition: &Transition, number: u32) -> bool {
        let is_proven = (transition.old_layout == self.layout || transition.old_layout == Layout::UNDEFINED)
            && transition.source.stages.contains(self.reads)
            && transition.source.accesses.contains(self.writes);
        if is_proven {
            self.take_transition(transition, number);
        }
        is_proven
    }

    #[inline(always)]
    pub(super) fn prove_use(&mut self, used: &Use) -> bool {
        let reads_contents = used.flags.has(UseFlags::READS_ALL | UseFlags::READS_SOME);
        let is_proven = used.layout == self.layout
            && self.visible.contains(used.needs)
            && self.writes.is_empty()
            && !(reads_contents && self.contents == Contents::Discarded)
            && (used.writes.is_empty() || (self.reads.is_empty() && used.aspects == self.identity.resource.aspects));
        if is_proven {
            self.needs_contents |= reads_contents && self.contents == Contents::Unchanged;
            if used.writes.is_empty() {
                self.reads |= used.needs;
            } else {
                self.writes = used.writes;
                self.contents = Contents::Written;
            }
        }
        is_proven
    }
}
