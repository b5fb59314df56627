//! The state of one range of a buffer or an image, and what accesses and transitions do to it.

use std::panic::Location;

use ash::vk::ImageLayout as Layout;
use smallvec::SmallVec;

use super::pending::Progress;
use super::*;
use crate::tracking::{MAX_QUEUES, ResourceInfo};

/// The layout before a recording's first step, and after raw commands. The program's word is taken for it.
pub(crate) const UNKNOWN_LAYOUT: Layout = Layout::from_raw(-1);

/// The queue family that holds a range of an exclusive resource, by the index of its queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Owner {
    /// The first to use it gets it.
    #[default]
    Nobody,
    Unknown,
    Queue(u8),
    /// Released, and not yet acquired.
    Released(Transfer),
}

#[derive(Debug, PartialEq)]
pub(crate) struct State {
    pub layout: Layout,
    pub owner: Owner,
    /// The aspects that hold no contents.
    pub undefined: Aspects,
    pub awaits_upload: bool,
    /// How many undeclared raw commands had run at the last step.
    pub raw_commands: u32,
    /// A command that left it in this layout or with this owner, for messages.
    pub left_by: Option<(Command, &'static Location<'static>)>,
    /// The last write, and the reads since. There are more writes where they differ in aspect or region.
    pub pending: SmallVec<[Pending; 2]>,
}

impl Default for State {
    /// What a recording knows before its first step.
    #[inline]
    fn default() -> Self {
        Self {
            layout: UNKNOWN_LAYOUT,
            owner: Owner::Unknown,
            undefined: Aspects::NONE,
            awaits_upload: false,
            raw_commands: 0,
            left_by: None,
            pending: SmallVec::new(),
        }
    }
}

impl Clone for State {
    #[inline]
    fn clone(&self) -> Self {
        Self { pending: SmallVec::from_slice(&self.pending), ..*self }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        let Self { layout, owner, undefined, awaits_upload, raw_commands, left_by, pending } = source;
        (self.layout, self.owner, self.undefined) = (*layout, *owner, *undefined);
        (self.awaits_upload, self.raw_commands, self.left_by) = (*awaits_upload, *raw_commands, *left_by);
        match (&mut self.pending[..], &pending[..]) {
            ([own], [theirs]) => *own = *theirs,
            ([first, second], [their_first, their_second]) => (*first, *second) = (*their_first, *their_second),
            _ => self.pending = SmallVec::from_slice(pending),
        }
    }
}

impl State {
    /// A resource that nothing has used.
    #[inline]
    pub fn fresh(resource: &ResourceInfo) -> Self {
        Self {
            layout: Layout::UNDEFINED,
            owner: Owner::Nobody,
            undefined: if resource.is_host_visible { Aspects::NONE } else { resource.aspects },
            raw_commands: resource.raw_commands_before,
            ..Self::default()
        }
    }

    #[cold]
    pub(super) fn follow_raw_commands(&mut self, count: u32, resource: &ResourceInfo) {
        self.raw_commands = count;
        if resource.is_exposed() {
            (self.layout, self.owner, self.undefined) = (UNKNOWN_LAYOUT, Owner::Unknown, Aspects::NONE);
        }
    }

    /// Forgets the accesses that the program has seen finish. A later submit makes them visible to everything.
    #[inline]
    pub fn forget_finished(&mut self, observed: &[Time; MAX_QUEUES]) {
        self.pending.retain(|pending| pending.time >= observed[usize::from(pending.origin)]);
    }

    /// Lists the accesses of other queues as `viewer` sees them.
    pub fn meet_other_queues(&mut self, viewer: u8) {
        for index in 0..self.pending.len() {
            let original = self.pending[index];
            let is_view =
                |other: &Pending| other.viewer == viewer && other.seen_from(viewer) == original.seen_from(viewer);
            if !original.is_foreign() && original.origin != viewer && !self.pending.iter().any(is_view) {
                self.pending.push(original.seen_from(viewer));
            }
        }
    }

    /// Applies a use that has been checked.
    #[inline]
    pub fn note_use(&mut self, used: &Use, step: &Step, queue: u8, time: Time) {
        let (writes, is_independent) = (!used.writes.is_empty(), used.flags.has(UseFlags::INDEPENDENT));
        let accesses = if writes { used.writes } else { used.needs };
        if accesses.is_empty() {
            return;
        }
        self.pending.retain(|earlier| {
            let is_same_queue = earlier.origin == queue;
            // Whatever follows this write follows what it followed. Whatever follows a read follows earlier ones like it.
            let is_replaced = match writes && !is_independent {
                true => !is_same_queue || earlier.time < time,
                false => is_same_queue && earlier.accesses == accesses && earlier.is_independent == is_independent,
            };
            if is_replaced && used.region.contains(&earlier.region) {
                earlier.aspects = earlier.aspects.without(used.aspects);
            }
            earlier.aspects != Aspects::NONE
        });
        let pending = Pending::of(step, queue, time, used.aspects);
        self.pending.push(Pending { accesses, writes, is_independent, region: used.region, ..pending });
        if writes {
            self.undefined = self.undefined.without(used.aspects);
            self.awaits_upload &= !used.region.has_last_texel();
        }
    }

    /// [`note_use`](Self::note_use), for a use of the whole range that is known to follow its only transition.
    #[inline]
    pub fn note_proven_use(&mut self, used: &Use, step: &Step, queue: u8, time: Time) {
        match &mut self.pending[..] {
            [only]
                if !used.writes.is_empty()
                    && used.region == Region::WHOLE
                    && !used.flags.has(UseFlags::INDEPENDENT)
                    && only.time < time =>
            {
                *only = Pending { accesses: used.writes, ..Pending::of(step, queue, time, used.aspects) };
            }
            [only] if used.writes.is_empty() && only.accesses.is_empty() && !used.needs.is_empty() => {
                let (accesses, is_independent) = (used.needs, used.flags.has(UseFlags::INDEPENDENT));
                let read = Pending {
                    accesses,
                    writes: false,
                    is_independent,
                    region: used.region,
                    ..Pending::of(step, queue, time, used.aspects)
                };
                self.pending.push(read);
            }
            _ => self.note_use(used, step, queue, time),
        }
    }

    /// Applies a write that only later dependencies can be chained to, and that these accesses follow.
    #[inline(always)]
    pub fn note_transition(&mut self, transition: Pending, destination: Scope) {
        let transition = Pending { progress: Progress::after(destination), ..transition };
        self.pending.truncate(1);
        match self.pending.first_mut() {
            Some(first) => *first = transition,
            None => self.pending.push(transition),
        }
    }
}
