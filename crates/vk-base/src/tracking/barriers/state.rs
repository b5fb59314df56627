//! The state of one range of a buffer or an image, and what each step demands of it and does to it.

use std::ops::Range;
use std::panic::Location;

use ash::vk::ImageLayout as Layout;
use smallvec::SmallVec;

use super::dependency::event_set_at;
use super::pending::Progress;
use super::slip::Earlier;
use super::*;
use crate::tracking::{Held, Identity, MAX_QUEUES, ResourceInfo};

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

/// Where a recording's steps run: in the recording itself, in a primary, or on a queue.
pub(crate) struct Context<'a> {
    pub queue: u8,
    pub dependencies: &'a Dependencies,
    /// What to add to a step's time.
    pub base: Time,
    /// A mending barrier goes just before this time.
    pub mendable_before: Time,
    /// The start of the submit, before which ownership can be moved. 0 in a recording, which leaves owners,
    /// contents and uploads to the submit.
    pub submit_began_at: Time,
    pub barriers: &'a [BarrierStep],
    /// The time of each event wait, and of the set that it waits for.
    pub event_waits: &'a [(Time, Time)],
    /// The undeclared raw commands before the recording, and the times of those in it.
    pub raw_commands_before: u32,
    pub raw_times: &'a [u32],
}

/// One step at work on one run of its range.
struct Visit<'a> {
    state: &'a mut State,
    range: Range<u64>,
    step: &'a Step,
    time: Time,
    identity: Held<Identity>,
    resource: &'a ResourceInfo,
    context: &'a Context<'a>,
    slips: &'a mut Vec<Slip>,
}

/// Checks a step against a resource's states, notes its slips, and applies it.
pub(crate) fn run(
    states: &mut RangeMap<State>,
    step: &Step,
    identity: Held<Identity>,
    context: &Context<'_>,
    slips: &mut Vec<Slip>,
) {
    let (time, resource) = (context.base + Time::from(step.time), &identity.resource);
    let raw_commands = context.raw_commands_before + context.raw_times.partition_point(|&raw| raw < step.time) as u32;
    let mut has_contents = false;
    states.update(step.range.clone(), resource.length, |range, state| {
        if state.raw_commands != raw_commands {
            state.follow_raw_commands(raw_commands, resource);
        }
        let is_last = range.end == step.range.end;
        let mut visit = Visit { state, range, step, time, identity, resource, context, slips };
        match &step.action {
            Action::Use(used) => {
                has_contents |= used.aspects.without(visit.state.undefined) != Aspects::NONE;
                let lacks_contents = match used.flags {
                    flags if flags.has(UseFlags::READS_ALL) => used.aspects.intersects(visit.state.undefined),
                    flags => flags.has(UseFlags::READS_SOME) && is_last && !has_contents,
                };
                visit.access(used, lacks_contents);
            }
            Action::Transition(_) | Action::Barrier(_) => {
                step.barrier(context.barriers).iter().for_each(|barrier| visit.barrier(barrier))
            }
            Action::Prepare { accesses, layout, follows_everything } => {
                visit.prepare(*accesses, *layout, *follows_everything);
            }
            Action::Discard(aspects) => state.undefined = state.undefined.with(*aspects),
            Action::Assume(layout) => state.layout = *layout,
        }
        if resource.is_image() || resource.has_owner {
            state.left_by = Some((step.command, step.site));
        }
    });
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
    fn follow_raw_commands(&mut self, count: u32, resource: &ResourceInfo) {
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
}

/// Whether a use follows an earlier access that has come this far.
#[inline]
fn follows(used: &Use, earlier: &Pending, progress: Progress, was_read_since: impl FnOnce() -> bool) -> bool {
    let first_writes = used.needs.writes();
    if !earlier.writes {
        progress.ordered.contains(if first_writes.is_empty() { used.writes } else { first_writes })
    } else if used.flags.has(UseFlags::ANY_ACCESS) {
        progress.visible.intersects(used.needs)
    } else {
        // A write that a read has seen is available, so the next write needs only to come after it.
        progress.visible.contains(used.needs)
            || (progress.visible.contains(used.needs.reads())
                && progress.ordered.contains(first_writes)
                && was_read_since())
    }
}

impl Visit<'_> {
    #[inline]
    fn is_at_submit(&self) -> bool {
        self.context.submit_began_at > 0
    }

    #[inline]
    fn access(&mut self, used: &Use, lacks_contents: bool) {
        let reads = !used.needs.reads().is_empty();
        if self.state.awaits_upload && (reads || self.is_wrong_layout(used.layout)) {
            return self.report(SlipKind::NotUploaded, Earlier::default(), false);
        }
        if !self.take_ownership(reads || self.resource.is_image()) {
            return;
        }
        self.expect_layout(used.layout, false);
        self.expect_order(used, false);
        if lacks_contents && self.is_at_submit() {
            self.report(SlipKind::Undefined, Earlier::default(), false);
        }
        self.state.note_use(used, self.step, self.context.queue, self.time);
    }

    fn prepare(&mut self, accesses: Accesses, layout: Layout, follows_everything: bool) {
        if self.state.layout == UNKNOWN_LAYOUT && self.resource.is_image() && self.is_at_submit() {
            return self.report(SlipKind::UnknownLayout, Earlier::default(), false);
        }
        // The recording has put in the barrier that follows everything, so the submit need not.
        let follows_everything = follows_everything && !self.is_at_submit();
        if self.take_ownership(true) && !self.expect_layout(layout, follows_everything) {
            self.expect_order(&Use::of_image(accesses, layout, self.resource.aspects), follows_everything);
        }
    }

    #[inline]
    fn barrier(&mut self, barrier: &BarrierStep) {
        let context = self.context;
        let sources = 0..match barrier.event_set_at {
            None => self.time,
            Some(set_at) => event_set_at(context.event_waits, self.time).unwrap_or(context.base + Time::from(set_at)),
        };
        let keeps_contents = barrier.old_layout != Layout::UNDEFINED || !self.resource.is_image();
        if let Some((Half::Acquire, transfer)) = barrier.transfer {
            if self.state.owner != Owner::Released(transfer) && self.state.owner != Owner::Unknown {
                return self.report_owner();
            }
        } else {
            if self.state.awaits_upload && self.is_wrong_layout(barrier.old_layout) {
                return self.report(SlipKind::NotUploaded, Earlier::default(), false);
            }
            if barrier.writes() && !self.take_ownership(keeps_contents) {
                return;
            }
            self.expect_layout(barrier.old_layout, false);
        }

        if !barrier.writes() {
            for pending in self.state.pending.iter_mut().filter(|pending| pending.viewer == context.queue) {
                context.dependencies.catch_up(pending, self.time);
                let is_reached = pending.is_in(barrier.source, &sources);
                // The command's other barriers must not chain to this one.
                context.dependencies.catch_up(pending, self.time + 1);
                if is_reached {
                    pending.progress.add(Progress::after(barrier.destination));
                }
            }
            return;
        }

        let time = self.time;
        let is_followed = |pending: &mut Pending| {
            pending.is_transition() || pending.is_since(time) || pending.is_in(barrier.source, &sources) || {
                context.dependencies.catch_up(pending, time);
                pending.is_in(barrier.source, &sources)
            }
        };
        let mut own_view = self.state.pending.iter_mut().filter(|pending| pending.viewer == context.queue);
        if !own_view.all(is_followed) {
            self.report_races(&mut |pending, _| !is_followed(pending), false);
        }
        let state = &mut *self.state;
        state.note_transition(Pending::of(self.step, context.queue, time, self.resource.aspects), barrier.destination);
        state.layout = barrier.new_layout;
        if !keeps_contents {
            state.undefined = self.resource.aspects;
        }
        match barrier.transfer {
            Some((Half::Release, transfer)) => state.owner = Owner::Released(transfer),
            Some((Half::Acquire, _)) => state.owner = Owner::Queue(context.queue),
            None => {}
        }
    }

    /// Gives the range to this queue. False if that takes a transfer, which is then a slip.
    #[inline]
    fn take_ownership(&mut self, keeps_contents: bool) -> bool {
        if !self.resource.has_owner {
            return true;
        }
        let (queue, state) = (self.context.queue, &*self.state);
        let keeps_contents = keeps_contents && state.undefined != self.resource.aspects;
        let needs_transfer = match state.owner {
            Owner::Nobody | Owner::Unknown => false,
            Owner::Queue(owner) => owner != queue && keeps_contents,
            Owner::Released(transfer) => keeps_contents || transfer.to == queue || self.resource.is_presentable,
        };
        if needs_transfer {
            self.report_owner();
        } else {
            self.state.owner = Owner::Queue(queue);
        }
        !needs_transfer
    }

    #[inline]
    fn is_wrong_layout(&self, layout: Layout) -> bool {
        layout != self.state.layout && layout != Layout::UNDEFINED && self.state.layout != UNKNOWN_LAYOUT
    }

    /// Leaves the range in `layout`, unless that is `UNDEFINED`, and says whether that took a transition.
    #[inline]
    fn expect_layout(&mut self, layout: Layout, follows_everything: bool) -> bool {
        let is_wrong = self.is_wrong_layout(layout);
        if is_wrong {
            self.report_layout(layout, follows_everything);
        }
        if layout != Layout::UNDEFINED {
            self.state.layout = layout;
        }
        is_wrong
    }

    #[inline]
    fn expect_order(&mut self, used: &Use, follows_everything: bool) {
        let (context, time) = (self.context, self.time);
        let mut races = |earlier: &mut Pending, all: &[Pending]| {
            let conflicts = (earlier.writes || !used.writes.is_empty())
                && !earlier.is_since(time)
                && earlier.aspects.intersects(used.aspects)
                && !(earlier.is_independent && used.flags.has(UseFlags::INDEPENDENT))
                && earlier.region.overlaps(&used.region);
            let (origin, written_at, written) = (earlier.origin, earlier.time, earlier.region);
            let was_read_since = || {
                let reads = all.iter().filter(|read| !read.writes && (read.origin != origin || read.time > written_at));
                written.intersection(&used.region).is_covered_by(reads.map(|read| read.region))
            };
            conflicts && !follows(used, earlier, earlier.progress, was_read_since) && {
                let progress = context.dependencies.progress_at(earlier, time);
                !follows(used, earlier, progress, was_read_since)
            }
        };
        let pending = &mut self.state.pending[..];
        let mut has_race = follows_everything;
        for index in 0..pending.len() {
            let mut earlier = pending[index];
            has_race |= earlier.viewer == context.queue && races(&mut earlier, pending);
            pending[index] = earlier;
        }
        if has_race {
            self.report_races(&mut races, follows_everything);
        }
    }

    #[cold]
    fn report_races(&mut self, races: &mut dyn FnMut(&mut Pending, &[Pending]) -> bool, follows_everything: bool) {
        let (queue, mendable_before) = (self.context.queue, self.context.mendable_before);
        let all = self.state.pending.clone();
        let (mut mendable, mut unmendable) = (Earlier::default(), Earlier::default());
        mendable.is_incomplete = follows_everything;
        for pending in self.state.pending.iter_mut().filter(|pending| pending.viewer == queue) {
            if races(pending, &all) {
                if pending.is_since(mendable_before) { &mut unmendable } else { &mut mendable }.add(pending);
            }
        }
        if unmendable.culprit.is_some() {
            self.report(SlipKind::Order, unmendable, false);
        }
        if mendable.culprit.is_some() || follows_everything {
            let slip = self.slip(SlipKind::Order, mendable, true);
            let BarrierStep { source, destination, .. } = slip.mending_step();
            for pending in self.state.pending.iter_mut().filter(|pending| pending.viewer == queue) {
                let is_waited_for =
                    pending.is_foreign() && pending.time <= mendable.foreign[usize::from(pending.origin)];
                if is_waited_for || pending.is_in(source, &(0..mendable_before)) {
                    pending.progress.add(Progress::after(destination));
                }
            }
            slip.add_to(self.slips);
        }
    }

    #[cold]
    fn report_layout(&mut self, wanted: Layout, follows_everything: bool) {
        let Context { queue, mendable_before, .. } = *self.context;
        let mut earlier = Earlier { is_incomplete: follows_everything, ..Earlier::default() };
        let own_view = self.state.pending.iter().filter(|pending| pending.viewer == queue);
        // An access has followed the transition before it, so a barrier that follows the access does too.
        let has_access = own_view.clone().any(|pending| !pending.accesses.is_empty() && !pending.is_foreign());
        let is_implied = |pending: &&Pending| has_access && pending.accesses.is_empty() && !pending.is_foreign();
        own_view.clone().filter(|pending| !is_implied(pending)).for_each(|pending| earlier.add(pending));
        let can_mend = mendable_before > 0 && !own_view.clone().any(|pending| pending.is_since(mendable_before));

        let slip = self.slip(SlipKind::Layout(wanted), earlier, can_mend);
        if can_mend {
            let transition = Pending::of(self.step, queue, mendable_before - 1, self.resource.aspects);
            self.state.note_transition(transition, slip.mending_step().destination);
        }
        slip.add_to(self.slips);
    }

    #[cold]
    fn report_owner(&mut self) {
        let mut earlier = Earlier::default();
        self.state.pending.iter().filter(|each| each.viewer == self.context.queue).for_each(|each| earlier.add(each));
        let is_too_late =
            |pending: &Pending| pending.viewer == self.context.queue && pending.is_since(self.context.submit_began_at);
        let can_mend = self.is_at_submit() && !self.state.pending.iter().any(is_too_late);
        self.report(SlipKind::Owner(self.state.owner), earlier, can_mend);
    }

    #[cold]
    fn report(&mut self, kind: SlipKind, earlier: Earlier, can_mend: bool) {
        self.slip(kind, earlier, can_mend).add_to(self.slips);
    }

    fn slip(&self, kind: SlipKind, earlier: Earlier, can_mend: bool) -> Slip {
        let barrier = self.step.barrier(self.context.barriers);
        // A wait follows only what came before its event was set, so a barrier after that orders nothing.
        let was_set_before = self.is_at_submit() && barrier.is_some_and(|barrier| barrier.event_set_at == Some(0));
        Slip {
            identity: self.identity,
            kind,
            range: self.range.clone(),
            layout: self.state.layout,
            step: self.step.clone(),
            barrier,
            left_by: self.state.left_by,
            time: self.time,
            earlier,
            can_mend: can_mend && !(kind == SlipKind::Order && was_set_before),
        }
    }
}
