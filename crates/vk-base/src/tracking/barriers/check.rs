//! What each step demands of a range's state, and the slips that it finds there.

use std::ops::Range;

use ash::vk::ImageLayout as Layout;

use super::dependency::event_set_at;
use super::pending::Progress;
use super::slip::Earlier;
use super::*;
use crate::tracking::{Held, Identity, ResourceInfo};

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
