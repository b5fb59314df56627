//! What a recording does to acceleration structures.
//!
//! Which bottom levels a ray can reach is known only at the submit, which checks those reads. The recording takes steps
//! for the few that it writes itself, so that a barrier can still go between the write and the rays.

use std::sync::{Arc, Mutex, PoisonError};

use ash::vk::{self, DescriptorType};

use super::{Contents, Recorder};
use crate::device::lock;
use crate::error::Result;
use crate::pipeline::PipelineInner;
use crate::resource::{AccelerationStructure, Buffer, Built, StructureAction, StructureStep};
use crate::tracking::{Accesses, Action, Journal, Key, Reached, Step, Use};

#[derive(Default)]
pub(in crate::command) struct StructureLog {
    pub steps: Vec<StructureStep>,
    /// The latest build of each top level that the recording has written, if that is known.
    top_levels: Vec<(Key, Option<Arc<Built>>)>,
    /// The buffers of the bottom levels that it has written. The entry of each has the note 1.
    written: Vec<Buffer>,
    /// What its rays are expected to read.
    expected: Reached,
}

impl StructureLog {
    /// The recording's own latest build of a top level, or else the latest that has been submitted.
    fn expected_build(&self, top_level: &AccelerationStructure) -> Option<Arc<Built>> {
        let own = self.top_levels.iter().rfind(|(key, _)| *key == top_level.key());
        own.map_or_else(|| top_level.latest_submitted_build(), |(_, built)| built.clone())
    }

    /// Comes before the step that writes a bottom level, which must follow the rays so far.
    fn prepare_to_write(&mut self, journal: &mut Journal, step: &StructureStep) {
        if step.structure.is_top_level() || matches!(step.action, StructureAction::QuerySize(..)) {
            return;
        }
        let buffer = &step.structure.0.buffer;
        let entry = journal.enter(&buffer.0);
        if *journal.note(entry) == 0 {
            journal.insert_reads(entry, &self.expected.of(&buffer.0.object.identity));
            *journal.note(entry) = 1;
            self.written.push(buffer.clone());
        }
    }

    fn push(&mut self, journal: &mut Journal, step: StructureStep) {
        let (structure, key) = (&step.structure, step.structure.key());
        match &step.action {
            StructureAction::Trace(read) if let Some(built) = self.expected_build(structure) => {
                for buffer in self.written.iter().filter(|buffer| built.targets.contains(buffer.0.object.key())) {
                    let entry = journal.enter(&buffer.0);
                    journal.record_step(entry, Step { range: 0..buffer.size(), ..read.clone() });
                }
                self.expected.add(&built.targets, read.clone());
            }
            _ if !structure.is_top_level() => {}
            StructureAction::Build(built, _) => self.top_levels.push((key, Some(built.clone()))),
            StructureAction::CopyFrom(source) | StructureAction::CompactFrom(source) => {
                self.top_levels.push((key, self.expected_build(source)));
            }
            _ => {}
        }
        self.steps.push(step);
    }
}

impl Contents {
    fn structure_log(&mut self) -> (&mut StructureLog, &mut Journal) {
        let log = self.structures.get_or_insert_default().get_mut().unwrap_or_else(PoisonError::into_inner);
        (log, &mut self.journal)
    }

    /// Lets go of the structures, for a recording that has run and cannot again.
    #[inline]
    pub(super) fn release_structures(&self) {
        drop(self.structures.as_deref().map(|log: &Mutex<_>| std::mem::take(&mut *lock(log))));
    }
}

impl Recorder {
    /// Notes an access to a structure's own memory.
    pub fn use_structure(&mut self, structure: &AccelerationStructure, accesses: Accesses) -> Result<()> {
        let entry = self.enter(&structure.0.buffer.0, &structure.0.object)?;
        self.contents.journal.record(entry, 0..structure.size(), Action::Use(Use::of_buffer(accesses)));
        Ok(())
    }

    /// Holds a structure, and notes what the present command does to it with these accesses.
    pub fn act_on_structure(
        &mut self,
        structure: &AccelerationStructure,
        action: StructureAction,
        accesses: Accesses,
    ) -> Result<()> {
        structure.0.object.belongs_to(&self.device)?;
        let (log, journal) = self.contents.structure_log();
        let step = StructureStep { structure: structure.clone(), action, site: journal.site };
        log.prepare_to_write(journal, &step);
        log.push(journal, step);
        self.use_structure(structure, accesses)
    }

    /// Notes that rays go through a top level, whose own memory has its step already.
    fn trace_in(&mut self, top_level: &AccelerationStructure, accesses: Accesses) {
        let (log, journal) = self.contents.structure_log();
        let read = journal.step(0..0, Action::Use(Use::of_buffer(accesses)));
        for earlier in log.steps.iter().rev() {
            let StructureAction::Trace(earlier_read) = &earlier.action else { break };
            if !journal.is_unchanged_since(earlier_read.time) {
                break;
            } else if earlier.structure.0.is(&top_level.0) && earlier_read.action == read.action {
                return;
            }
        }
        let action = StructureAction::Trace(read);
        log.push(journal, StructureStep { structure: top_level.clone(), action, site: journal.site });
    }

    /// Completes a declared use, whose step on the structure's own memory has been taken.
    pub fn declare_structure(&mut self, structure: &AccelerationStructure, accesses: Accesses) -> Result<()> {
        self.hold(&structure.0, &structure.0.object)?;
        let reads = accesses & Accesses::of_flags(vk::AccessFlags2::ACCELERATION_STRUCTURE_READ_KHR);
        if structure.is_top_level() && accesses.writes().is_empty() && !reads.is_empty() {
            self.trace_in(structure, reads);
        }
        self.settle_slips()
    }

    /// [`trace_in`](Self::trace_in), for the top levels in a pipeline's checked sets.
    #[inline]
    pub(super) fn trace_in_bound(&mut self, pipeline: &PipelineInner) {
        for needs in pipeline.needs.sets.iter().filter(|needs| needs.traces_rays) {
            let Some(set) = self.bound.point(pipeline.bind_point).and_then(|point| point.sets[needs.index].set) else {
                continue;
            };
            for used in needs.uses.iter().filter(|used| used.kind == DescriptorType::ACCELERATION_STRUCTURE_KHR) {
                set.contents().structure_in(used.slot).into_iter().for_each(|each| self.trace_in(each, used.accesses));
            }
        }
    }
}

impl Contents {
    /// Takes on a secondary's steps, around `execute`, which takes on its journal and returns the base of its times.
    pub fn adopt_structures(&mut self, secondary: &Contents, execute: impl FnOnce(&mut Journal) -> u32) -> u32 {
        let Some(theirs) = secondary.structures.as_deref().map(lock) else {
            return execute(&mut self.journal);
        };
        let (log, journal) = self.structure_log();
        let known = log.written.len();
        theirs.steps.iter().for_each(|step| log.prepare_to_write(journal, step));
        // The secondary has its own steps for the bottom levels that only it writes.
        let newly_written = log.written.split_off(known);
        let (base, placement) = (execute(journal), journal.mends_go_before);
        journal.mends_go_before = placement.or(Some(base + 2));
        for mut step in theirs.steps.iter().cloned() {
            if let StructureAction::Trace(read) = &mut step.action {
                read.time += base;
            }
            log.push(journal, step);
        }
        journal.mends_go_before = placement;
        log.written.extend(newly_written);
        base
    }
}
