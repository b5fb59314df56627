//! The generator's model of one subresource or buffer slot, after the specification's chapter on synchronisation.

use super::program::{Effect, Queue, Use};
use crate::support::*;

/// No stage, as a source.
pub const NOTHING_BEFORE: Access = Access::new(Stage::TOP_OF_PIPE, Flags::empty());

pub fn execution(stages: Stage) -> Access {
    Access::new(stages, Flags::empty())
}

#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub layout: Layout,
    pub is_defined: bool,
    /// The queue and the submit of the last use.
    pub user: Option<(Queue, usize)>,
    /// How many commands of the open recording lead up to the last use, if it is there.
    pub used_until: Option<usize>,
    /// The source that follows the last write or layout transition.
    write: Option<Access>,
    visible_to: Vec<Access>,
    reads: Stage,
}

impl Cell {
    /// The source that follows every use so far. Reads follow the write, so they stand for it.
    pub fn everything(&self) -> Option<Access> {
        if self.reads.is_empty() { self.write } else { Some(execution(self.reads)) }
    }

    /// The source of the barrier that a use needs, if it needs one.
    pub fn source_for(&self, next: &Use) -> Option<Access> {
        let covers =
            |seen: &Access| seen.stages().contains(next.access.stages()) && seen.flags().contains(next.access.flags());
        if next.span.kind().is_image() && next.access.layout() != self.layout {
            Some(self.everything().unwrap_or(NOTHING_BEFORE))
        } else if next.effect != Effect::Read && !self.reads.is_empty() {
            self.everything()
        } else {
            self.write.filter(|_| !self.visible_to.iter().any(covers))
        }
    }

    /// After a fence, nothing is left to wait for.
    pub fn complete(&mut self) {
        self.write = None;
        self.visible_to.clear();
        self.reads = Stage::empty();
    }

    /// After a semaphore, an acquire or a layout transition, later barriers must chain to its destination.
    pub fn restart_at(&mut self, destination: Access) {
        self.complete();
        self.write = Some(execution(destination.stages()));
        self.visible_to.push(destination);
    }

    pub fn pass_barrier(&mut self, destination: Access, layout: Layout) {
        if layout == self.layout {
            self.visible_to.push(destination);
        } else {
            self.layout = layout;
            self.restart_at(destination);
        }
    }

    /// What a subpass dependency makes visible is so only in its subpass.
    pub fn forget_visibility(&mut self) {
        self.visible_to.clear();
    }

    pub fn undergo(&mut self, access: Access, effect: Effect) {
        if effect == Effect::Read {
            self.reads |= access.stages();
        } else {
            self.complete();
            self.write = Some(access);
            self.is_defined = true;
        }
    }
}
