//! The dependencies of a recording or a queue that apply to every resource.

use std::ops::Range;

use super::pending::Progress;
use super::{Accesses, Pending, Scope};

/// The place of a command in submission order. Commands take even times, so a barrier can be put between any two.
pub(crate) type Time = u64;

/// Past this many, kinds of dependency that no longer occur are forgotten.
const MAX_IDLE_KINDS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DependencyKind {
    /// It holds back every later command.
    Barrier,
    /// It holds back only the subpass that begins at its time.
    IntoSubpass,
    /// It is between the earlier and the later commands of one pass of dynamic rendering.
    InRendering,
    /// Its source is everything that this queue did up to a signal.
    Semaphore(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dependency {
    pub source: Scope,
    pub destination: Scope,
    pub kind: DependencyKind,
}

impl Dependency {
    #[inline]
    pub fn barrier(source: Scope, destination: Scope) -> Self {
        Self { source, destination, kind: DependencyKind::Barrier }
    }

    #[inline]
    fn reaches(&self, pending: &Pending, sources: &Range<Time>) -> bool {
        match self.kind {
            DependencyKind::Semaphore(queue) => pending.origin == queue && pending.time < sources.end,
            _ => pending.is_in(self.source, sources),
        }
    }

    fn progress(&self) -> Progress {
        match self.kind {
            DependencyKind::IntoSubpass => Progress { chain: self.destination.stages, ..Progress::default() },
            DependencyKind::InRendering => Progress::default(),
            _ => Progress::after(self.destination),
        }
    }

    /// Whether some occurrence of it might add to the access's progress.
    fn can_advance(&self, pending: &Pending) -> bool {
        let mut advanced = pending.progress;
        advanced.add(self.progress());
        advanced != pending.progress && self.reaches(pending, &(0..Time::MAX))
    }
}

#[derive(Clone, Debug)]
struct Occurrence {
    time: Time,
    /// The times of the commands in its source scope.
    sources: Range<Time>,
}

/// The index of a span that is a pass of dynamic rendering with local reads. Other such passes have no span.
pub(crate) const RENDERING: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct SubpassSpan {
    /// The time of its incoming dependencies, to the time of the next subpass's.
    pub times: Range<Time>,
    pub index: u32,
    pub pass_began_at: Time,
}

/// Grouped by value, since a program has few different ones. So finding the next that matters skips all the rest.
#[derive(Default)]
pub(crate) struct Dependencies {
    kinds: Vec<(Dependency, Vec<Occurrence>)>,
    subpasses: Vec<SubpassSpan>,
    /// The index of the kind that was added to last.
    latest: usize,
    /// No dependency and no subpass is at this time or later.
    end: Time,
}

fn from(occurrences: &[Occurrence], time: Time) -> &[Occurrence] {
    &occurrences[occurrences.partition_point(|occurrence| occurrence.time < time)..]
}

impl Dependencies {
    #[inline(always)]
    fn occurrences_of(&mut self, dependency: &Dependency) -> &mut Vec<Occurrence> {
        if self.kinds.get(self.latest).is_none_or(|(latest, _)| latest != dependency) {
            self.find_kind(dependency);
        }
        &mut self.kinds[self.latest].1
    }

    #[inline(never)]
    fn find_kind(&mut self, dependency: &Dependency) {
        self.latest = self.kinds.iter().position(|(known, _)| known == dependency).unwrap_or_else(|| {
            self.kinds.push((*dependency, Vec::new()));
            self.kinds.len() - 1
        });
    }

    /// Adds a dependency, at a time no earlier than any before.
    #[inline(always)]
    pub fn push(&mut self, dependency: &Dependency, time: Time, sources: Range<Time>) {
        self.end = time + 1;
        self.occurrences_of(dependency).push(Occurrence { time, sources });
    }

    #[inline]
    pub fn enter_subpass(&mut self, time: Time, index: u32, pass_began_at: Time) {
        self.end = time + 1;
        self.subpasses.push(SubpassSpan { times: time..Time::MAX, index, pass_began_at });
    }

    #[inline]
    pub fn leave_subpass(&mut self, time: Time) {
        if let Some(subpass) = self.subpasses.last_mut() {
            subpass.times.end = time;
        }
    }

    /// The times of a subpass of the latest render pass.
    #[inline]
    pub fn times_of_subpass(&self, index: u32) -> Range<Time> {
        self.subpasses.iter().rfind(|subpass| subpass.index == index).map_or(0..0, |subpass| subpass.times.clone())
    }

    pub fn subpass_at(&self, time: Time) -> Option<&SubpassSpan> {
        let later = self.subpasses.partition_point(|subpass| subpass.times.start <= time);
        self.subpasses[..later].last().filter(|subpass| time < subpass.times.end)
    }

    /// Whether a barrier for all memory lies within these times.
    pub fn has_memory_barrier(&self, times: Range<Time>) -> bool {
        for (Dependency { source, destination, kind }, occurrences) in &self.kinds {
            // The loads of a pass come from no stage, and a barrier for one resource has no accesses here.
            if matches!(kind, DependencyKind::Barrier | DependencyKind::InRendering)
                && !(source.stages.is_empty() || destination.accesses.is_empty())
                && let [first, ..] = from(occurrences, times.start)
                && first.time < times.end
            {
                return true;
            }
        }
        false
    }

    /// Adds those of a recording that begins at `base`. `event_waits` has the true source times of its event waits.
    #[inline]
    pub fn append(&mut self, recording: &Self, base: Time, event_waits: &[(Time, Time)]) {
        if recording.end == 0 {
            return;
        }
        self.end = base + recording.end;
        for (dependency, occurrences) in recording.kinds.iter().filter(|(_, occurrences)| !occurrences.is_empty()) {
            let own = self.occurrences_of(dependency);
            for Occurrence { time, sources } in occurrences {
                // A scope that has the recording's first command has every earlier one too.
                let start = if sources.start == 0 { 0 } else { base + sources.start };
                let end = event_set_at(event_waits, base + time).unwrap_or(base + sources.end);
                own.push(Occurrence { time: base + time, sources: start..end });
            }
        }
        self.subpasses.extend(recording.subpasses.iter().map(|subpass| SubpassSpan {
            times: base + subpass.times.start..base + subpass.times.end,
            index: subpass.index,
            pass_began_at: base + subpass.pass_began_at,
        }));
    }

    /// Forgets what came before `time`, all of which has finished.
    #[inline]
    pub fn forget_before(&mut self, time: Time) {
        if self.end <= time {
            return self.clear();
        }
        for (_, occurrences) in &mut self.kinds {
            if occurrences.first().is_some_and(|first| first.time < time) {
                occurrences.drain(..occurrences.partition_point(|occurrence| occurrence.time < time));
            }
        }
        self.subpasses.retain(|subpass| subpass.times.start >= time);
        self.forget_idle_kinds();
    }

    #[inline]
    pub fn clear(&mut self) {
        if std::mem::take(&mut self.end) > 0 {
            self.kinds.iter_mut().for_each(|(_, occurrences)| occurrences.clear());
            self.subpasses.clear();
            self.forget_idle_kinds();
        }
    }

    #[inline]
    fn forget_idle_kinds(&mut self) {
        if self.kinds.len() > MAX_IDLE_KINDS {
            self.kinds.retain(|(_, occurrences)| !occurrences.is_empty());
        }
    }

    /// Takes back what came at `time` or later.
    pub fn truncate(&mut self, time: Time) {
        for (_, occurrences) in &mut self.kinds {
            occurrences.truncate(occurrences.partition_point(|occurrence| occurrence.time < time));
        }
        self.subpasses.retain(|subpass| subpass.times.start < time);
    }

    /// Applies the dependencies before `time` that the access has not met yet.
    pub fn catch_up(&self, pending: &mut Pending, time: Time) {
        while pending.caught_up_to < time {
            // Dependencies of one command do not chain, so all of the earliest are judged by the same progress.
            let (mut earliest, mut gained) = (time - 1, Progress::default());
            for (dependency, occurrences) in &self.kinds {
                let has_more = occurrences.last().is_some_and(|last| last.time >= pending.caught_up_to);
                if !has_more || !dependency.can_advance(pending) {
                    continue;
                }
                let mut candidates =
                    from(occurrences, pending.caught_up_to).iter().take_while(|each| each.time <= earliest);
                if let Some(found) = candidates.find(|each| dependency.reaches(pending, &each.sources)) {
                    if found.time < earliest {
                        (earliest, gained) = (found.time, Progress::default());
                    }
                    gained.add(dependency.progress());
                }
            }
            pending.progress.add(gained);
            pending.caught_up_to = earliest + 1;
        }
    }

    /// What follows the access for a command at `time`, with the dependencies into that command's subpass.
    pub fn progress_at(&self, pending: &mut Pending, time: Time) -> Progress {
        self.catch_up(pending, time);
        let mut progress = pending.progress;
        let Some(subpass) = self.subpass_at(time) else { return progress };
        let entered = subpass.times.start;
        if subpass.index == RENDERING && pending.is_since(entered) {
            return self.progress_in_rendering(*pending, time);
        }
        for (dependency, occurrences) in self.kinds.iter().filter(|(each, _)| each.kind == DependencyKind::IntoSubpass)
        {
            let mut incoming = from(occurrences, entered).iter().take_while(|each| each.time == entered);
            if incoming.any(|each| dependency.reaches(pending, &each.sources)) {
                progress.add(Progress::after(dependency.destination));
            }
        }
        progress
    }

    /// The same for an access of the command's own pass. What the barriers in there gain ends with the pass.
    #[cold]
    fn progress_in_rendering(&self, mut pending: Pending, time: Time) -> Progress {
        let mut since = pending.time + 1;
        loop {
            let (mut earliest, mut advanced) = (time, pending.progress);
            for (dependency, occurrences) in &self.kinds {
                let mut progress = pending.progress;
                progress.add(Progress::after(dependency.destination));
                if dependency.kind == DependencyKind::InRendering
                    && progress != pending.progress
                    && pending.is_in(dependency.source, &(0..time))
                    && let [next, ..] = from(occurrences, since)
                    && next.time < earliest
                {
                    earliest = next.time;
                    advanced = progress;
                }
            }
            if earliest == time {
                break;
            }
            pending.progress = advanced;
            since = earliest + 1;
        }
        // Only an input attachment can see what its own pass has drawn.
        if pending.accesses.intersects(Accesses::ATTACHMENT_WRITES) {
            pending.progress.visible = pending.progress.visible & Accesses::INPUT_READ;
        }
        pending.progress
    }

    /// Forgets the span of the pass that a secondary continues, which the primary has too.
    #[inline]
    pub fn forget_subpasses(&mut self) {
        self.subpasses.clear();
    }
}

/// When the event was set, if the command at `time` is a wait that `event_waits` lists.
#[inline]
pub(super) fn event_set_at(event_waits: &[(Time, Time)], time: Time) -> Option<Time> {
    if event_waits.is_empty() {
        return None;
    }
    event_waits.binary_search_by_key(&time, |(wait, _)| *wait).ok().map(|index| event_waits[index].1)
}
