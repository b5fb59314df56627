//! Derives right barriers, events, semaphores and ownership transfers for a series of uses, in varied forms.

use std::collections::HashMap;

use super::cell::{Cell, NOTHING_BEFORE, execution};
use super::program::*;
use crate::support::*;

pub struct Writer {
    pub random: fastrand::Rng,
    pub program: Program,
    cells: HashMap<Span, Cell>,
    /// The cells as the open recording found them.
    cells_on_entry: HashMap<Span, Cell>,
    /// The submits whose fences the CPU has waited for.
    fenced: Vec<usize>,
}

impl Writer {
    pub fn new(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let program = Program { is_concurrent: RESOURCES.map(|_| random.u8(..3) == 0), ..Program::default() };
        let cells = all_cells().map(|span| (span, Cell::default())).collect();
        Self { random, program, cells, cells_on_entry: HashMap::new(), fenced: Vec::new() }
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    pub fn cell(&mut self, span: &Span) -> &mut Cell {
        self.cells.get_mut(span).unwrap()
    }

    fn submit(&mut self) -> &mut SubmitPlan {
        self.program.submits.last_mut().unwrap()
    }

    pub fn recording(&mut self) -> &mut RecordingPlan {
        let index = *self.submit().recordings.last().unwrap();
        &mut self.program.recordings[index]
    }

    pub fn push(&mut self, command: Command) {
        self.recording().commands.push(command);
    }

    pub fn begin_submit(&mut self, queue: Queue) {
        let count = self.program.submits.len();
        let after_fence = (count > 0 && self.one_in(4)).then(|| self.random.usize(count.saturating_sub(2)..count));
        self.fenced.extend(after_fence);
        self.program.submits.push(SubmitPlan { queue, after_fence, waits: Vec::new(), recordings: Vec::new() });
    }

    pub fn begin_recording(&mut self, is_resubmitted: bool) {
        self.add_recording(self.program.submits.len() - 1, is_resubmitted);
        self.cells.values_mut().for_each(|cell| cell.used_until = None);
        self.cells_on_entry = self.cells.clone();
    }

    fn add_recording(&mut self, submit: usize, is_resubmitted: bool) {
        let Program { submits, recordings, .. } = &mut self.program;
        submits[submit].recordings.push(recordings.len());
        recordings.push(RecordingPlan { queue: submits[submit].queue, is_resubmitted, commands: Vec::new() });
    }

    /// Ends the recording as it began, with everything ordered, and submits it a second time.
    pub fn resubmit(&mut self) {
        let (queue, again) = (self.submit().queue, self.program.submits.len());
        let mut barriers = vec![BarrierPlan::new(None, Access::ANY, Access::ANY)];
        for span in all_cells() {
            let layout = self.cells_on_entry[&span].layout;
            let cell = self.cell(&span);
            if cell.used_until.is_some() {
                if layout != Layout::UNDEFINED && layout != cell.layout {
                    let source = Access::ANY.with_layout(std::mem::replace(&mut cell.layout, layout));
                    barriers.push(BarrierPlan::new(Some(span), source, Access::ANY.with_layout(layout)));
                }
                cell.restart_at(Access::new(Stage::ALL_COMMANDS, Flags::MEMORY_READ | Flags::MEMORY_WRITE));
                cell.user = Some((queue, again));
            }
        }
        self.push(Command::Barriers(barriers));
        let recordings = self.submit().recordings.clone();
        self.program.submits.push(SubmitPlan { queue, after_fence: None, waits: Vec::new(), recordings });
    }

    /// Whether the open recording can make this use.
    pub fn can_make(&mut self, next: &Use) -> bool {
        let RecordingPlan { queue, is_resubmitted, .. } = *self.recording();
        let can_take = !is_resubmitted || self.program.is_concurrent[next.span.resource];
        next.span.cells().iter().map(|span| &self.cells[span]).all(|cell| {
            (cell.is_defined || next.effect == Effect::Overwrite)
                && (can_take || cell.user.is_none_or(|(user, _)| user == queue))
        })
    }

    /// Deals with earlier submits, so that a barrier on this queue can do the rest.
    pub fn take_over(&mut self, next: &Use) {
        let (queue, now) = (self.submit().queue, self.program.submits.len() - 1);
        for span in next.span.cells() {
            let Some((user, submit)) = self.cell(&span).user.filter(|&(_, submit)| submit != now) else { continue };
            let changes_owner = user != queue && !self.program.is_concurrent[span.resource];
            // Contents that are not wanted need no transfer.
            let abandons = changes_owner && next.effect == Effect::Overwrite && self.one_in(2);
            let transfer = (changes_owner && !abandons).then(|| self.release(&span, next, user, submit));
            if self.fenced.iter().any(|&fenced| fenced >= submit && self.program.submits[fenced].queue == user) {
                self.cell(&span).complete();
            } else if user != queue || self.one_in(5) {
                // An acquire happens in no particular stage.
                self.wait_for(submit, if transfer.is_some() { Stage::ALL_COMMANDS } else { next.access.stages() });
                self.cell(&span).restart_at(next.access);
            }
            if let Some(acquire) = transfer {
                self.cell(&span).layout = acquire.destination.layout();
                self.cell(&span).restart_at(next.access);
                self.push(Command::Barriers(vec![acquire]));
            } else if abandons {
                self.cell(&span).layout = Layout::UNDEFINED;
            }
            self.cell(&span).user = Some((queue, now));
        }
    }

    /// Adds a release to the end of an earlier submit, and returns it for the acquire.
    fn release(&mut self, span: &Span, next: &Use, user: Queue, submit: usize) -> BarrierPlan {
        let cell = self.cell(span).clone();
        let layout = if self.one_in(2) { cell.layout } else { next.access.layout() };
        let barrier = BarrierPlan {
            span: Some(span.clone()),
            source: cell.everything().unwrap_or(NOTHING_BEFORE).with_layout(cell.layout),
            destination: next.access.with_layout(layout),
            released_by: Some(user),
        };
        let last = |program: &Program| *program.submits[submit].recordings.last().unwrap();
        if self.program.recordings[last(&self.program)].is_resubmitted {
            self.add_recording(submit, false);
        }
        let last = last(&self.program);
        self.program.recordings[last].commands.push(Command::Barriers(vec![barrier.clone()]));
        barrier
    }

    fn wait_for(&mut self, submit: usize, stages: Stage) {
        let is_timeline = self.one_in(3);
        let waits = &mut self.submit().waits;
        match waits.iter_mut().find(|wait| wait.submit == submit) {
            Some(wait) => wait.stages |= stages,
            None => waits.push(Wait { submit, stages, is_timeline }),
        }
    }

    /// The source and old layout of the barrier that one cell needs, which the model then takes for recorded.
    pub fn claim_barrier(&mut self, span: &Span, next: &Use, discards: bool) -> Option<Access> {
        let is_resubmitted = self.recording().is_resubmitted;
        let cell = self.cell(span);
        if discards {
            cell.layout = Layout::UNDEFINED;
        }
        let source = cell.source_for(next)?;
        // The second time round, something does come before.
        let source = if is_resubmitted && source == NOTHING_BEFORE { Access::NONE } else { source };
        let source = source.with_layout(cell.layout);
        cell.pass_barrier(next.access, if span.kind().is_image() { next.access.layout() } else { cell.layout });
        Some(source)
    }

    /// Records what must come before these uses, which share no cell.
    pub fn prepare(&mut self, uses: &[Use]) {
        let mut barriers = Vec::new();
        for next in uses {
            self.take_over(next);
            let discards = next.effect == Effect::Overwrite && self.one_in(3);
            let cells = next.span.cells();
            let sources: Vec<_> = cells.iter().map(|span| self.claim_barrier(span, next, discards)).collect();
            let spans = if sources.iter().all(|each| *each == sources[0]) { vec![next.span.clone()] } else { cells };
            for (span, source) in spans.into_iter().zip(sources) {
                barriers.extend(source.map(|source| BarrierPlan::new(Some(span), source, next.access)));
            }
        }
        let mut together = Vec::new();
        for barrier in barriers {
            together.extend(self.record_in_some_form(barrier));
        }
        if !together.is_empty() {
            self.push(Command::Barriers(together));
        }
        self.push(Command::Transitions(uses.to_vec()));
    }

    /// Records a barrier or its equivalent, or hands it back to share a command with others.
    fn record_in_some_form(&mut self, mut barrier: BarrierPlan) -> Option<BarrierPlan> {
        let span = barrier.span.clone().unwrap();
        let keeps_layout = !span.kind().is_image() || barrier.source.layout() == barrier.destination.layout();
        let used_until: Option<Vec<_>> = span.cells().iter().map(|span| self.cells[span].used_until).collect();
        if keeps_layout && self.one_in(4) {
            barrier.span = None;
        }
        match (self.random.u8(..10), used_until) {
            // The layer loses an event's barrier on an image of which only the stencil aspect was used.
            (0..3, Some(ends)) if !self.recording().is_resubmitted && span.kind() != Kind::Depth => {
                self.record_as_event(barrier, ends.into_iter().max().unwrap());
            }
            (3, _) => {
                // Two barriers that chain through a stage which has nothing to do with either use.
                let link = execution(Stage::DRAW_INDIRECT).with_layout(barrier.destination.layout());
                self.push(Command::Barriers(vec![BarrierPlan { destination: link, ..barrier.clone() }]));
                self.push(Command::Barriers(vec![BarrierPlan { source: link, ..barrier }]));
            }
            (4, _) => {
                let source = Access::NONE.with_layout(barrier.source.layout());
                self.push(Command::Barriers(vec![BarrierPlan { source, ..barrier }]));
            }
            (5..8, _) => self.push(Command::Barriers(vec![barrier])),
            _ => return Some(barrier),
        }
        None
    }

    fn record_as_event(&mut self, barrier: BarrierPlan, earliest: usize) {
        let (event, end) = (self.program.event_count, self.recording().commands.len());
        let place = self.random.usize(earliest..=end);
        self.program.event_count += 1;
        self.recording().commands.insert(place, Command::SetEvent(event, barrier.source.stages()));
        for until in self.cells.values_mut().filter_map(|cell| cell.used_until.as_mut()) {
            *until += usize::from(*until > place);
        }
        self.push(Command::WaitEvent(event, barrier));
    }

    /// Records a command whose uses have been prepared.
    pub fn commit(&mut self, command: Command, uses: &[Use]) {
        self.push(command);
        let user = Some((self.submit().queue, self.program.submits.len() - 1));
        let used_until = Some(self.recording().commands.len());
        for used in uses {
            for span in used.span.cells() {
                let cell = self.cell(&span);
                cell.undergo(used.access, used.effect);
                cell.user = user;
                cell.used_until = used_until;
            }
        }
    }
}

fn all_cells() -> impl Iterator<Item = Span> {
    (0..RESOURCES.len()).flat_map(|resource| Span::whole(resource).cells())
}
