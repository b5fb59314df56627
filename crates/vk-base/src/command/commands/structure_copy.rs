//! Copying and compacting acceleration structures.

use ash::vk::{self, CopyAccelerationStructureModeKHR as Mode};

use super::structure_build::{READ, READ_AND_WRITE, check_alike};
use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::device::Site;
use crate::error::{Result, ensure};
use crate::resource::{AccelerationStructure, QueryPool, StructureAction};
use crate::tracking::{Command, QueryStep};

impl Recorder {
    fn copy_structure(
        &mut self,
        source: &AccelerationStructure,
        destination: &AccelerationStructure,
        mode: Mode,
    ) -> Result<()> {
        check_alike(source, destination, &self.device)?;
        ensure!(!source.0.is(&destination.0), InvalidArgument, "{source:?} is copied to itself";
            "copy it to another structure");
        let is_for_compaction = destination.0.plan.compacts.is_some();
        let action = if mode == Mode::COMPACT {
            ensure!(is_for_compaction, InvalidArgument, "{destination:?} was not made for compaction";
                "get it from `for_compaction` on the source");
            StructureAction::CompactFrom(source.clone())
        } else {
            ensure!(!is_for_compaction, InvalidArgument, "{destination:?} has room only for compacted contents";
                "use `compact_acceleration_structure`");
            ensure!(destination.size() >= source.size(), InvalidArgument,
                "{source:?} has {} bytes, and {destination:?} only {}", source.size(), destination.size();
                "create both alike");
            StructureAction::CopyFrom(source.clone())
        };
        self.start(Command::Copy);
        self.use_structure(source, READ)?;
        self.act_on_structure(destination, action, READ_AND_WRITE.writes())?;
        self.settle_slips()?;
        let info = vk::CopyAccelerationStructureInfoKHR::default().src(source.raw()).dst(destination.raw()).mode(mode);
        // SAFETY: both are held and alike. The submit checks that the source is built, and that its contents fit.
        unsafe { self.device.structure_functions().cmd_copy_acceleration_structure(self.raw, &info) };
        Ok(())
    }

    fn query_compacted_sizes(&mut self, site: &Site, structures: &[&AccelerationStructure]) -> Result<()> {
        for structure in structures {
            structure.0.object.belongs_to(&self.device)?;
            ensure!(structure.flags().contains(vk::BuildAccelerationStructureFlagsKHR::ALLOW_COMPACTION), InvalidArgument,
                "{structure:?} does not allow compaction"; "create it with `ALLOW_COMPACTION`");
        }
        if structures.is_empty() {
            return Ok(());
        }
        let kind = vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
        let pool = QueryPool::for_compacted_sizes(site, structures.len())?;
        self.start(Command::SizeQuery);
        for (index, structure) in (0..).zip(structures) {
            self.act_on_structure(structure, StructureAction::QuerySize(pool.clone(), index), READ)?;
        }
        self.settle_slips()?;
        self.use_queries(&pool, .., QueryStep::Reset)?;
        self.use_queries(&pool, .., QueryStep::Write)?;
        let (device, handles) = (&self.device, Vec::from_iter(structures.iter().map(|each| each.raw())));
        // SAFETY: all are held and allow compaction, and the pool has a query of this type for each. The submit checks
        // that they are built.
        unsafe {
            device.raw.cmd_reset_query_pool(self.raw, pool.raw(), 0, pool.count());
            let functions = device.structure_functions();
            functions.cmd_write_acceleration_structures_properties(self.raw, &handles, kind, pool.raw(), 0);
        }
        Ok(())
    }
}

impl Recording<'_> {
    /// Copies a structure to another of the same level and flags, which is at least as large.
    #[track_caller]
    pub fn copy_acceleration_structure(&mut self, source: &AccelerationStructure, destination: &AccelerationStructure) {
        self.recorder.run("copy an acceleration structure", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.copy_structure(source, destination, Mode::CLONE)
        });
    }

    /// Asks how small built structures can become. They need the flag `ALLOW_COMPACTION`.
    ///
    /// Each structure keeps its own answer, for [`for_compaction`](AccelerationStructure::for_compaction).
    #[track_caller]
    pub fn query_compacted_sizes(&mut self, structures: &[&AccelerationStructure]) {
        let site = Site::on(&self.recorder.device);
        self.recorder.run("query compacted sizes", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.query_compacted_sizes(&site, structures)
        });
    }

    /// Copies a structure to the smaller one that its [`for_compaction`](AccelerationStructure::for_compaction) gave.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn example(first: &mut Recording, later: &mut Recording, mesh: AccelerationStructure) -> Result<()> {
    /// first.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::BUILD_READ)]);
    /// first.query_compacted_sizes(&[&mesh]);
    /// // Once that has been submitted:
    /// let smaller = mesh.for_compaction()?;
    /// later.compact_acceleration_structure(&mesh, &smaller);
    /// drop(mesh);
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn compact_acceleration_structure(
        &mut self,
        source: &AccelerationStructure,
        destination: &AccelerationStructure,
    ) {
        self.recorder.run("compact an acceleration structure", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.copy_structure(source, destination, Mode::COMPACT)
        });
    }
}
