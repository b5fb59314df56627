//! What the submits so far leave in a structure, and the rules that the next command on it must meet.
//!
//! The contents own a top level's bottom levels, so they are kept in the structure and not in the ledger. A submit
//! drafts them apart, and commits them once the driver has taken it. Two submits that race for one structure both step
//! on its buffer, which makes the second wait and try again.

use std::panic::Location;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::AccelerationStructure;
use super::geometry::{CheckedGeometry, Shape};
use crate::device::{Device, lock};
use crate::error::{Result, bail, ensure, fault};
use crate::resource::QueryPool;
use crate::sorted::SortedMap;
use crate::tracking::{Held, Key, Reached, Step, Targets};

/// What one recorded build puts in a structure.
pub(crate) struct Built {
    pub shapes: Vec<Shape>,
    /// Each once.
    pub bottom_levels: Vec<AccelerationStructure>,
    /// Their buffers.
    pub targets: Targets,
}

impl Built {
    pub fn new(geometries: &[CheckedGeometry<'_>], mut bottom_levels: Vec<&AccelerationStructure>) -> Arc<Self> {
        bottom_levels.sort_unstable_by_key(|each| each.key());
        bottom_levels.dedup_by_key(|each| each.key());
        // SAFETY: the result keeps each structure, and a submit keeps the result while it follows these.
        let target =
            |each: &&AccelerationStructure| (each.key(), unsafe { Held::new(&each.0.buffer.0.object.identity) });
        Arc::new(Self {
            shapes: geometries.iter().map(|each| each.shape).collect(),
            targets: Targets::of_sorted(bottom_levels.iter().map(target).collect()),
            bottom_levels: bottom_levels.into_iter().cloned().collect(),
        })
    }
}

#[derive(Clone)]
pub(super) struct Contents {
    built: Arc<Built>,
    /// A later write, of any structure, has a higher one.
    pub version: u64,
    /// The version of the build, which a copy keeps.
    built_as: u64,
    pub size_query: Option<(QueryPool, u32)>,
}

static NEXT_VERSION: AtomicU64 = AtomicU64::new(1);

/// The contents after the submits so far. They change only under the ledger.
#[derive(Default)]
pub(super) struct Committed {
    contents: Mutex<Option<Contents>>,
    /// Their version or 0, which a top level's many bottom levels are asked for.
    version: AtomicU64,
}

impl Committed {
    pub fn get(&self) -> Option<Contents> {
        lock(&self.contents).clone()
    }
}

impl AccelerationStructure {
    /// That of its buffer.
    pub(crate) fn key(&self) -> Key {
        self.0.buffer.0.object.key()
    }

    pub(crate) fn latest_submitted_build(&self) -> Option<Arc<Built>> {
        self.0.committed.get().map(|contents| contents.built)
    }
}

#[derive(Clone)]
pub(crate) enum StructureAction {
    /// An update has a source.
    Build(Arc<Built>, Option<AccelerationStructure>),
    CopyFrom(AccelerationStructure),
    CompactFrom(AccelerationStructure),
    QuerySize(QueryPool, u32),
    /// Rays read a top level, and each of its bottom levels by a step like this.
    Trace(Step),
}

/// A command on a structure, whose validity depends on what was submitted before it.
#[derive(Clone)]
pub(crate) struct StructureStep {
    pub structure: AccelerationStructure,
    pub action: StructureAction,
    pub site: &'static Location<'static>,
}

impl std::fmt::Display for StructureStep {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = match self.action {
            StructureAction::Build(_, None) => "build",
            StructureAction::Build(..) => "update",
            StructureAction::CopyFrom(_) | StructureAction::CompactFrom(_) => "copy",
            StructureAction::QuerySize(..) => "query",
            StructureAction::Trace(_) => "command",
        };
        write!(f, "the {name} at {}:{}", self.site.file(), self.site.line())
    }
}

/// What one try at a submit does to structures. It drops nothing under the ledger that the recordings or the
/// structures do not hold too.
#[derive(Default)]
pub(crate) struct StructureDrafts {
    changed: SortedMap<Key, (AccelerationStructure, Contents)>,
    /// The builds whose bottom levels rays read.
    traced: Vec<Arc<Built>>,
}

impl StructureDrafts {
    fn contents(&self, structure: &AccelerationStructure, step: &StructureStep) -> Result<Contents> {
        let drafted = self.changed.get(&structure.key()).map(|(_, contents)| contents.clone());
        drafted.or_else(|| structure.0.committed.get()).ok_or_else(|| unbuilt(structure, step))
    }

    fn version(&self, structure: &AccelerationStructure) -> u64 {
        let committed = || structure.0.committed.version.load(Ordering::Relaxed);
        self.changed.get(&structure.key()).map_or_else(committed, |(_, contents)| contents.version)
    }

    /// Checks and drafts a step. `reached` takes the reads of bottom levels. The caller holds the ledger.
    pub fn take(&mut self, step: &StructureStep, reached: &mut Reached) -> Result<()> {
        let (structure, version) = (&step.structure, NEXT_VERSION.fetch_add(1, Ordering::Relaxed));
        let contents = match &step.action {
            StructureAction::Build(built, source) => {
                source.iter().try_for_each(|source| self.check_update(source, built, step))?;
                if let Some(bottom_level) = built.bottom_levels.iter().find(|each| self.version(each) == 0) {
                    return Err(unbuilt(bottom_level, step));
                }
                Contents { built: built.clone(), version, built_as: version, size_query: None }
            }
            StructureAction::CopyFrom(source) => {
                let contents = self.contents(source, step)?;
                structure.check_room(&contents.built.shapes)?;
                Contents { version, size_query: None, ..contents }
            }
            StructureAction::CompactFrom(source) => {
                let contents = self.contents(source, step)?;
                ensure!(structure.0.plan.compacts == Some(contents.version), InvalidState,
                    "{step} compacts {source:?} into {structure:?}, which has the size of other contents";
                    "after each build or update, query the size again and call `for_compaction` on the source");
                Contents { version, size_query: None, ..contents }
            }
            StructureAction::QuerySize(pool, index) => {
                Contents { size_query: Some((pool.clone(), *index)), ..self.contents(structure, step)? }
            }
            StructureAction::Trace(read) => return self.take_trace(step, read, reached),
        };
        self.changed.insert(structure.key(), (structure.clone(), contents));
        Ok(())
    }

    fn check_update(&self, source: &AccelerationStructure, built: &Built, step: &StructureStep) -> Result<()> {
        let last = self.contents(source, step)?.built;
        let Some(difference) = Shape::first_difference(&built.shapes, &last.shapes, false) else { return Ok(()) };
        bail!(InvalidState, "{step} differs from the last build of {source:?}: {difference}";
            "build it anew, since an update may change only positions, transforms and what instances hold")
    }

    fn take_trace(&mut self, step: &StructureStep, read: &Step, reached: &mut Reached) -> Result<()> {
        let Contents { built, built_as, .. } = self.contents(&step.structure, step)?;
        if let Some(newer) = built.bottom_levels.iter().find(|each| self.version(each) > built_as) {
            bail!(InvalidState, "{step} traces rays in {:?}, which was built before {newer:?} was last written",
                step.structure;
                "update or build the top level after its bottom levels");
        }
        reached.add(&built.targets, read.clone());
        self.traced.push(built);
        Ok(())
    }

    /// Makes the drafts of a submit that has been made the contents of their structures.
    pub fn commit(self, device: &Device) {
        let (ledger, mut replaced) = (device.ledger(), Vec::new());
        for (_, (structure, contents)) in &self.changed {
            let committed = &structure.0.committed;
            // A query of a resting structure holds back no other queue's build, which may have committed first.
            if committed.version.fetch_max(contents.version, Ordering::Relaxed) <= contents.version {
                replaced.extend(lock(&committed.contents).replace(contents.clone()));
            }
        }
        drop(ledger);
        // Any earlier submit may still have rays in them.
        for Contents { built, .. } in replaced.into_iter().filter(|each| !each.built.bottom_levels.is_empty()) {
            device.keep_for_submitted(built);
        }
    }
}

fn unbuilt(structure: &AccelerationStructure, step: &StructureStep) -> crate::Error {
    if structure.0.plan.compacts.is_some() {
        return fault!(InvalidState, "{step} reads {structure:?}, and no compaction into that comes before it";
            "`for_compaction` only makes room: submit `compact_acceleration_structure` first, or record that earlier \
             in this submit");
    }
    fault!(InvalidState, "{step} reads {structure:?}, and no build of that comes before it";
        "submit its build first, or record that earlier in this submit")
}
