//! Building and updating acceleration structures.

use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage, BuildAccelerationStructureModeKHR as Mode};

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::device::arguments::{aligned, overlap};
use crate::device::{Device, Site};
use crate::error::{Result, bail, ensure};
use crate::resource::{AccelerationStructure, Buffer, BufferSlice, Geometry, GeometryInstance, MemoryLocation};
use crate::resource::{Built, CheckedGeometry, StructureAction, check_geometries, input_bytes};
use crate::sync::Access;
use crate::tracking::{Accesses, Action, Command, Key, Use};

const INPUT: Accesses = Accesses::new2(Access::BUILD_INPUT.stages, Access::BUILD_INPUT.flags);
pub(super) const READ: Accesses = Accesses::new2(Access::BUILD_READ.stages, Access::BUILD_READ.flags);
pub(super) const READ_AND_WRITE: Accesses = Accesses::new2(Access::BUILD.stages, Access::BUILD.flags);
const INSTANCE_SIZE: u64 = size_of::<vk::AccelerationStructureInstanceKHR>() as u64;

#[derive(Clone, Copy, Debug)]
enum Input<'a> {
    Geometries(&'a [Geometry<'a>]),
    Instances(&'a [GeometryInstance<'a>]),
    InstanceBuffer(BufferSlice<'a>, &'a [&'a AccelerationStructure]),
}

/// One build or update, for [`Recording::build_acceleration_structures`].
///
/// ```no_run
/// # use vk_base::*;
/// # fn record(recording: &mut Recording, scene: &AccelerationStructure, moved: &[GeometryInstance]) {
/// recording.pipeline_barrier(&[Barrier::memory(Access::TRACE_RAYS, Access::BUILD)]);
/// recording.build_acceleration_structures(&[StructureBuild::top_level(scene, moved).update()]);
/// recording.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::TRACE_RAYS.and(Access::BUILD_READ))]);
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct StructureBuild<'a> {
    destination: &'a AccelerationStructure,
    input: Input<'a>,
    source: Option<&'a AccelerationStructure>,
    scratch: Option<BufferSlice<'a>>,
}

impl<'a> StructureBuild<'a> {
    fn new(destination: &'a AccelerationStructure, input: Input<'a>) -> Self {
        Self { destination, input, source: None, scratch: None }
    }

    /// Fills a bottom level with triangles or boxes.
    pub fn bottom_level(structure: &'a AccelerationStructure, geometries: &'a [Geometry<'a>]) -> Self {
        Self::new(structure, Input::Geometries(geometries))
    }

    /// Fills a top level with instances, which the recording copies. Their bottom levels must be built by then.
    pub fn top_level(structure: &'a AccelerationStructure, instances: &'a [GeometryInstance<'a>]) -> Self {
        Self::new(structure, Input::Instances(instances))
    }

    /// [`top_level`](Self::top_level), from a slice of `vk::AccelerationStructureInstanceKHR`, such as a shader writes.
    ///
    /// # Safety
    /// Whenever the build runs, each instance must be valid, and must name nothing or the
    /// [`device_address`](AccelerationStructure::device_address) of one of `bottom_levels`. An update must not change
    /// which instances name nothing.
    pub unsafe fn top_level_from_buffer(
        structure: &'a AccelerationStructure,
        instances: impl Into<BufferSlice<'a>>,
        bottom_levels: &'a [&'a AccelerationStructure],
    ) -> Self {
        Self::new(structure, Input::InstanceBuffer(instances.into(), bottom_levels))
    }

    /// Refits what the structure holds, which is faster than a build. It needs the flag `ALLOW_UPDATE`.
    ///
    /// Only positions, transforms and what the instances hold may differ from the last build. The submit checks the
    /// counts, formats and flags.
    pub fn update(self) -> Self {
        self.update_from(self.destination)
    }

    /// [`update`](Self::update), starting from another structure with the same flags, which stays as it is.
    pub fn update_from(self, source: &'a AccelerationStructure) -> Self {
        Self { source: Some(source), ..self }
    }

    /// Works in this memory, in place of some that the recording allocates and keeps.
    ///
    /// It needs the usages `STORAGE_BUFFER` and `SHADER_DEVICE_ADDRESS`, and the length that
    /// [`build_scratch_size`](AccelerationStructure::build_scratch_size) or `update_scratch_size` gives. Between two
    /// builds that share it goes a barrier from [`Access::BUILD`] to the same.
    pub fn scratch(self, scratch: impl Into<BufferSlice<'a>>) -> Self {
        Self { scratch: Some(scratch.into()), ..self }
    }

    fn check_structures(&self, device: &Device) -> Result<()> {
        let (destination, plan) = (self.destination, &self.destination.0.plan);
        destination.0.object.belongs_to(device)?;
        ensure!(destination.is_top_level() != matches!(self.input, Input::Geometries(_)), InvalidArgument,
            "{destination:?} is a {:?}", plan.level;
            "build a bottom level from geometries, and a top level from instances");
        let is_in_place = self.source.is_some_and(|source| source.0.is(&destination.0));
        ensure!(plan.compacts.is_none() || is_in_place, InvalidArgument,
            "{destination:?} has room only for compacted contents"; "build another structure, or update this in place");
        let Some(source) = self.source else { return Ok(()) };
        ensure!(source.flags().contains(vk::BuildAccelerationStructureFlagsKHR::ALLOW_UPDATE), InvalidArgument,
            "{source:?} does not allow updates"; "create it with `ALLOW_UPDATE`, or build it anew");
        check_alike(source, destination, device)
    }

    /// The buffer and the aligned bytes of it that the build works in.
    fn check_scratch(&self, site: &Site) -> Result<(Buffer, Range<u64>)> {
        let size = self.destination.0.plan.scratch_sizes[usize::from(self.source.is_some())];
        let alignment = self.destination.scratch_alignment();
        let (buffer, start) = if let Some(slice) = self.scratch {
            slice.check(&site.device, Usage::STORAGE_BUFFER)?;
            let bytes = slice.check(&site.device, Usage::SHADER_DEVICE_ADDRESS)?;
            ensure!(bytes.end - bytes.start >= size + alignment, InvalidArgument,
                "the scratch memory has {} bytes, and {:?} needs {}", bytes.end - bytes.start, self.destination,
                size + alignment;
                "size it by `build_scratch_size` or `update_scratch_size`, or leave it to the recording");
            (slice.buffer.clone(), bytes.start)
        } else {
            let builder = Buffer::builder(size + alignment, Usage::STORAGE_BUFFER | Usage::SHADER_DEVICE_ADDRESS);
            (builder.concurrent().serving_as("scratch memory").build_on(site)?, 0)
        };
        let start = (buffer.raw_address() + start).next_multiple_of(alignment) - buffer.raw_address();
        Ok((buffer, start..start + size))
    }

    fn check(&self, site: &Site) -> Result<CheckedBuild<'a>> {
        let device = &*site.device;
        self.check_structures(device)?;
        let (mut instance_buffer, mut bottom_levels) = (None, Vec::new());
        let geometries = match self.input {
            Input::Geometries(geometries) => check_geometries(device, geometries)?,
            Input::Instances(instances) => {
                bottom_levels.extend(instances.iter().map(|instance| instance.bottom_level));
                let address = instance_buffer.insert(upload(site, instances)?).raw_address();
                vec![CheckedGeometry::of_instances(device, instances.len() as u64, address)?]
            }
            Input::InstanceBuffer(slice, named) => {
                bottom_levels.extend(named);
                let (address, length) = input_bytes(device, slice, "instances", 16)?;
                aligned("the length of the instances", length, INSTANCE_SIZE)?;
                let mut geometry = CheckedGeometry::of_instances(device, length / INSTANCE_SIZE, address)?;
                geometry.inputs.push(slice);
                vec![geometry]
            }
        };
        let built = Built::new(&geometries, bottom_levels);
        for each in &built.bottom_levels {
            each.0.object.belongs_to(device)?;
            ensure!(!each.is_top_level(), InvalidArgument, "an instance is of {each:?}, which is a top level";
                "make instances of bottom levels only");
        }
        self.destination.check_room(&built.shapes)?;
        Ok(CheckedBuild { scratch: self.check_scratch(site)?, build: *self, geometries, built, instance_buffer })
    }
}

/// Checks that one structure's contents can pass to another.
pub(super) fn check_alike(
    source: &AccelerationStructure,
    destination: &AccelerationStructure,
    device: &Device,
) -> Result<()> {
    source.0.object.belongs_to(device).and(destination.0.object.belongs_to(device))?;
    let [from, to] = [source, destination].map(|each| (each.0.plan.level, each.flags()));
    ensure!(from == to, InvalidArgument, "{source:?} has the type and flags {from:?}, and {destination:?} has {to:?}";
        "create both alike");
    Ok(())
}

/// A buffer that no one else can write, so that what it names stays what was checked.
fn upload(site: &Site, instances: &[GeometryInstance<'_>]) -> Result<Buffer> {
    let encoded = instances.iter().enumerate().map(|(index, each)| each.encode(index)).collect::<Result<Vec<_>>>()?;
    let builder = Buffer::builder(instances.len().max(1) as u64 * INSTANCE_SIZE, Geometry::INPUT_USAGE);
    let buffer = builder.location(MemoryLocation::Upload).concurrent().serving_as("instance list").build_on(site)?;
    buffer.write(0, &encoded).map(|()| buffer)
}

struct CheckedBuild<'a> {
    build: StructureBuild<'a>,
    geometries: Vec<CheckedGeometry<'a>>,
    built: Arc<Built>,
    instance_buffer: Option<Buffer>,
    scratch: (Buffer, Range<u64>),
}

impl<'a> CheckedBuild<'a> {
    fn inputs(&self) -> impl Iterator<Item = BufferSlice<'a>> {
        self.geometries.iter().flat_map(|each| each.inputs.iter().copied())
    }

    /// The structures that it reads, other than its own.
    fn sources(&self) -> impl Iterator<Item = &AccelerationStructure> {
        let source = self.build.source.filter(|source| !source.0.is(&self.build.destination.0));
        source.into_iter().chain(&self.built.bottom_levels)
    }
}

/// The builds of one command run in any order, so none may write what another uses.
fn check_apart(builds: &[CheckedBuild<'_>]) -> Result<()> {
    let mut written: Vec<_> = builds.iter().map(|each| each.build.destination).collect();
    written.sort_unstable_by_key(|each| each.key());
    let is_written =
        |read: &&AccelerationStructure| written.binary_search_by_key(&read.key(), |each| each.key()).is_ok();
    let twice = written.array_windows().find(|[a, b]| a.key() == b.key()).map(|[a, _]| *a);
    if let Some(shared) = twice.or_else(|| builds.iter().flat_map(CheckedBuild::sources).find(is_written)) {
        bail!(InvalidArgument, "one of the builds writes {shared:?}, which another uses";
            "record them by separate calls, with a barrier between");
    }

    let place = |(buffer, bytes): &(Buffer, Range<u64>)| -> (Key, u64) { (buffer.0.object.key(), bytes.start) };
    let mut scratches: Vec<_> = builds.iter().map(|each| &each.scratch).filter(|each| !each.1.is_empty()).collect();
    scratches.sort_unstable_by_key(|each| place(each));
    // Whether the last of some that begins before the end of `bytes` reaches into them.
    let clash = |scratches: &[&(Buffer, Range<u64>)], buffer: &Buffer, bytes: Range<u64>| {
        let before = &scratches[..scratches.partition_point(|each| place(each) < (buffer.0.object.key(), bytes.end))];
        let clashes = before.last().is_some_and(|(other, used)| other.0.is(&buffer.0) && overlap(used, &bytes));
        ensure!(!clashes, InvalidArgument, "bytes {bytes:?} of {buffer:?} overlap scratch memory of the same command";
            "give each build scratch memory that nothing else in the command uses");
        Ok(())
    };
    for (index, (buffer, bytes)) in scratches.iter().enumerate() {
        clash(&scratches[..index], buffer, bytes.clone())?;
    }
    builds.iter().flat_map(CheckedBuild::inputs).try_for_each(|input| clash(&scratches, input.buffer, input.range()))
}

impl Recorder {
    fn use_bytes(&mut self, buffer: &Buffer, bytes: Range<u64>, action: Action) -> Result<()> {
        let writes = matches!(action, Action::Use(used) if !used.writes.is_empty());
        let entry = self.hold_buffer(buffer, bytes.clone(), writes)?;
        if !bytes.is_empty() {
            self.contents.journal.record(entry, bytes, action);
        }
        Ok(())
    }

    fn take_build_steps(&mut self, builds: &[CheckedBuild<'_>]) -> Result<()> {
        // A second submit finds the recording's own scratch memory used, which is no slip of the program's.
        self.start(Command::Transition);
        for (buffer, bytes) in builds.iter().filter(|each| each.build.scratch.is_none()).map(|each| &each.scratch) {
            let (accesses, layout) = (READ_AND_WRITE, vk::ImageLayout::UNDEFINED);
            self.use_bytes(buffer, bytes.clone(), Action::Prepare { accesses, layout, follows_everything: false })?;
        }
        self.start(Command::Build);
        for each in builds {
            let StructureBuild { destination, source, .. } = each.build;
            let is_in_place = source.is_some_and(|source| source.0.is(&destination.0));
            let action = StructureAction::Build(each.built.clone(), source.cloned());
            self.act_on_structure(
                destination,
                action,
                if is_in_place { READ_AND_WRITE } else { READ_AND_WRITE.writes() },
            )?;
            each.sources().try_for_each(|source| self.use_structure(source, READ))?;
            for input in each.inputs() {
                self.use_bytes(input.buffer, input.range(), Action::Use(Use::of_buffer(INPUT)))?;
            }
            each.instance_buffer.iter().try_for_each(|buffer| self.hold(&buffer.0, &buffer.0.object))?;
            self.use_bytes(&each.scratch.0, each.scratch.1.clone(), Action::Use(Use::of_buffer(READ_AND_WRITE)))?;
        }
        self.settle_slips()
    }

    fn build_structures(&mut self, site: &Site, builds: &[StructureBuild<'_>]) -> Result<()> {
        if builds.is_empty() {
            return Ok(());
        }
        let builds = builds.iter().map(|build| build.check(site)).collect::<Result<Vec<_>>>()?;
        check_apart(&builds)?;
        self.take_build_steps(&builds)?;

        let geometry = |each: &CheckedGeometry<'_>| {
            (each.raw, vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(each.shape.primitives))
        };
        let lists: Vec<(Vec<_>, Vec<_>)> =
            builds.iter().map(|each| each.geometries.iter().map(geometry).unzip()).collect();
        let (mut infos, mut ranges) = (Vec::new(), Vec::new());
        for (CheckedBuild { build, scratch: (scratch, bytes), .. }, (geometries, counts)) in builds.iter().zip(&lists) {
            let info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
                .ty(build.destination.0.plan.level)
                .flags(build.destination.flags())
                .mode(if build.source.is_some() { Mode::UPDATE } else { Mode::BUILD })
                .src_acceleration_structure(build.source.map(AccelerationStructure::raw).unwrap_or_default())
                .dst_acceleration_structure(build.destination.raw())
                .geometries(geometries)
                .scratch_data(vk::DeviceOrHostAddressKHR { device_address: scratch.raw_address() + bytes.start });
            infos.push(info);
            ranges.push(&counts[..]);
        }
        // SAFETY: each build was checked and all that it names is held. The submit checks what it reads of structures.
        unsafe { self.device.structure_functions().cmd_build_acceleration_structures(self.raw, &infos, &ranges) };
        Ok(())
    }
}

impl Recording<'_> {
    /// Builds or updates acceleration structures, all at once.
    ///
    /// None of them may use what another writes, so a top level takes a later call than its bottom levels, after a
    /// barrier from [`Access::BUILD`] to [`Access::BUILD_READ`]. Once a bottom level has been written again, rays are
    /// refused in a top level that holds it until that has been updated or built too.
    #[track_caller]
    pub fn build_acceleration_structures(&mut self, builds: &[StructureBuild<'_>]) {
        let site = Site::on(&self.recorder.device);
        self.recorder.run("build acceleration structures", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.build_structures(&site, builds)
        });
    }
}
