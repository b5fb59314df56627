//! The acceleration structure, which owns its memory.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk::{self, AccelerationStructureTypeKHR as Level, BufferUsageFlags as Usage};
use vk::BuildAccelerationStructureFlagsKHR as Flags;

use super::contents::Committed;
use super::geometry::{CheckedGeometry, Geometry, Shape, check_geometries};
use crate::device::{Feature, Object, Owned, Share, Site, create, named};
use crate::error::{Result, attempt, ensure, fault};
use crate::resource::{Buffer, BufferSlice, QueryPool};
use crate::tracking::{Identified, Identity, Keep, Shared};

/// What rays are traced in: a bottom level of triangles or boxes, or a top level of instances of those. Clones share
/// the structure.
///
/// It is made empty, and [`build_acceleration_structures`](crate::Recording::build_acceleration_structures) fills it.
/// A top level keeps the bottom levels of its latest build alive, and those of earlier builds while rays may be in them.
///
/// For barriers it converts to a [`BufferSlice`], and every queue family may use it with no transfer.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(recording: &mut Recording, triangles: &[Geometry]) -> Result<AccelerationStructure> {
/// let flags = vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE;
/// let mesh = AccelerationStructure::bottom_level(triangles, flags)?;
/// let scene = AccelerationStructure::top_level(1, flags)?;
/// recording.build_acceleration_structures(&[StructureBuild::bottom_level(&mesh, triangles)]);
/// recording.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::BUILD_READ)]);
/// recording.build_acceleration_structures(&[StructureBuild::top_level(&scene, &[GeometryInstance::new(&mesh)])]);
/// recording.pipeline_barrier(&[Barrier::memory(Access::BUILD, Access::FRAGMENT_RAY_QUERY)]);
/// # Ok(scene) }
/// ```
#[derive(Clone)]
pub struct AccelerationStructure(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::AccelerationStructureKHR>,
    /// Its memory. Barriers are checked on this.
    pub buffer: Buffer,
    pub address: vk::DeviceAddress,
    pub plan: Plan,
    /// What a write of its descriptor chains, and the handle that this points at.
    descriptor: (vk::WriteDescriptorSetAccelerationStructureKHR<'static>, Arc<vk::AccelerationStructureKHR>),
    pub(super) committed: Committed,
    /// Whether the program has the address.
    is_addressed: AtomicBool,
}

/// What a structure was made for.
#[derive(Clone)]
pub(crate) struct Plan {
    pub level: Level,
    pub flags: Flags,
    /// The most that a build may have.
    shapes: Arc<[Shape]>,
    /// For a build and for an update, with no room for alignment.
    pub scratch_sizes: [u64; 2],
    /// The version of another structure's contents whose compacted size it has.
    pub compacts: Option<u64>,
}

impl Identified for Inner {
    fn identity(&self) -> &Identity {
        &self.object.identity
    }

    fn on_last_drop(&self, share: impl FnOnce() -> Keep) {
        if self.is_addressed.load(Ordering::Relaxed) {
            self.object.device.keep_for_submitted(share());
        }
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        // SAFETY: recordings, sets and top levels hold the object around the handle, so none is left.
        unsafe { self.object.device.structure_functions().destroy_acceleration_structure(self.object.raw, None) };
    }
}

impl Object for AccelerationStructure {}

impl Share for AccelerationStructure {
    fn share(&self) -> Keep {
        self.0.keep()
    }
}

named!(AccelerationStructure, 0.object);

impl<'a> From<&'a AccelerationStructure> for BufferSlice<'a> {
    fn from(structure: &'a AccelerationStructure) -> Self {
        (&structure.0.buffer).into()
    }
}

fn check_build_flags(site: &Site, flags: Flags) -> Result<()> {
    site.device.need(true, Feature::AccelerationStructure, "an acceleration structure")?;
    let rivals = Flags::PREFER_FAST_TRACE | Flags::PREFER_FAST_BUILD;
    let others = Flags::ALLOW_UPDATE | Flags::ALLOW_COMPACTION | Flags::LOW_MEMORY;
    ensure!((rivals | others).contains(flags) && !flags.contains(rivals), InvalidArgument, "the flags are {flags:?}";
        "use only {others:?}, and one at most of {rivals:?}");
    Ok(())
}

impl AccelerationStructure {
    /// Creates a bottom level with room for these geometries, or for fewer and shorter ones of the same kinds. It
    /// reads nothing from their buffers. Each of its builds has `flags`.
    #[track_caller]
    pub fn bottom_level(geometries: &[Geometry<'_>], flags: Flags) -> Result<Self> {
        create("create an acceleration structure", |site| {
            check_build_flags(site, flags)?;
            Self::with_room_for(site, Level::BOTTOM_LEVEL, flags, &check_geometries(&site.device, geometries)?)
        })
    }

    /// Creates a top level with room for up to `max_instances`. Each of its builds has `flags`.
    #[track_caller]
    pub fn top_level(max_instances: u32, flags: Flags) -> Result<Self> {
        create("create an acceleration structure", |site| {
            check_build_flags(site, flags)?;
            let instances = CheckedGeometry::of_instances(&site.device, max_instances.into(), 0)?;
            Self::with_room_for(site, Level::TOP_LEVEL, flags, &[instances])
        })
    }

    /// Creates the smaller structure that [`compact_acceleration_structure`] can copy this one to.
    ///
    /// It waits for the submit of [`query_compacted_sizes`], which must follow the latest build.
    ///
    /// [`compact_acceleration_structure`]: crate::Recording::compact_acceleration_structure
    /// [`query_compacted_sizes`]: crate::Recording::query_compacted_sizes
    #[track_caller]
    pub fn for_compaction(&self) -> Result<Self> {
        create("create an acceleration structure", |site| {
            self.0.object.belongs_to(&site.device)?;
            let (version, pool, index) = self.size_query()?;
            let size = pool.wait_results(index..=index)?[0];
            Self::of_size(site, size, Plan { compacts: Some(version), ..self.0.plan.clone() })
        })
    }

    /// The size that [`for_compaction`](Self::for_compaction) would have, or `None` while that would wait.
    #[track_caller]
    pub fn compacted_size(&self) -> Result<Option<u64>> {
        attempt("read a compacted size", || {
            let (_, pool, index) = self.size_query()?;
            Ok(pool.results(index..=index)?.map(|sizes| sizes[0]))
        })
    }

    /// The version of the contents, and the query that has their compacted size.
    fn size_query(&self) -> Result<(u64, QueryPool, u32)> {
        let found = self.0.committed.get().and_then(|contents| Some((contents.version, contents.size_query?)));
        let (version, (pool, index)) = found.ok_or_else(|| {
            fault!(InvalidState, "no submit has queried the compacted size of {self:?} since it was last written";
                "submit `query_compacted_sizes` after its build")
        })?;
        Ok((version, pool, index))
    }

    fn with_room_for(site: &Site, level: Level, flags: Flags, geometries: &[CheckedGeometry<'_>]) -> Result<Self> {
        let (raw, counts): (Vec<_>, Vec<_>) = geometries.iter().map(|each| (each.raw, each.shape.primitives)).unzip();
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default().ty(level).flags(flags).geometries(&raw);
        let (functions, mut sizes) = (site.device.structure_functions(), Default::default());
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        // SAFETY: the caller checked the feature, the flags and the geometries.
        unsafe { functions.get_acceleration_structure_build_sizes(on_device, &info, &counts, &mut sizes) };
        let plan = Plan {
            level,
            flags,
            shapes: geometries.iter().map(|each| each.shape).collect(),
            scratch_sizes: [sizes.build_scratch_size, sizes.update_scratch_size],
            compacts: None,
        };
        Self::of_size(site, sizes.acceleration_structure_size, plan)
    }

    fn of_size(site: &Site, size: u64, plan: Plan) -> Result<Self> {
        let usage = Usage::ACCELERATION_STRUCTURE_STORAGE_KHR | Usage::SHADER_DEVICE_ADDRESS;
        let buffer = Buffer::builder(size, usage).concurrent().serving_as("acceleration structure").build_on(site)?;
        let functions = site.device.structure_functions();
        let info = vk::AccelerationStructureCreateInfoKHR::default().buffer(buffer.raw()).size(size).ty(plan.level);
        // SAFETY: the feature is on, and the buffer has the usage and the size.
        let object = site.own(unsafe { functions.create_acceleration_structure(&info, None) }?);
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(object.raw);
        // SAFETY: the buffer has its memory, and the usage for an address.
        let address = unsafe { functions.get_acceleration_structure_device_address(&info) };
        let handle = Arc::new(object.raw);
        let write = vk::WriteDescriptorSetAccelerationStructureKHR {
            acceleration_structure_count: 1,
            p_acceleration_structures: Arc::as_ptr(&handle),
            ..Default::default()
        };
        let (committed, is_addressed) = Default::default();
        Ok(Self(Shared::new(Inner {
            object,
            buffer,
            address,
            plan,
            descriptor: (write, handle),
            committed,
            is_addressed,
        })))
    }

    /// The `pNext` of a `VkWriteDescriptorSet`, which stays valid while the structure lives.
    pub(crate) fn descriptor_write(&self) -> std::ptr::NonNull<std::ffi::c_void> {
        std::ptr::NonNull::from(&self.0.descriptor.0).cast()
    }

    /// Checks that a build with these geometries fits.
    pub(crate) fn check_room(&self, shapes: &[Shape]) -> Result<()> {
        let Some(difference) = Shape::first_difference(shapes, &self.0.plan.shapes, true) else { return Ok(()) };
        Err(fault!(InvalidArgument, "{self:?} was not made with room for this: {difference}";
            "create it for the most that it will hold, with the same formats and flags"))
    }

    /// Whether it holds instances. If not, it is a bottom level.
    pub fn is_top_level(&self) -> bool {
        self.0.plan.level == Level::TOP_LEVEL
    }

    /// The flags of its builds.
    pub fn flags(&self) -> Flags {
        self.0.plan.flags
    }

    /// Its size in bytes.
    pub fn size(&self) -> u64 {
        self.0.buffer.size()
    }

    /// The bytes of [`scratch`](crate::StructureBuild::scratch) that a build needs, wherever in a buffer they begin.
    pub fn build_scratch_size(&self) -> u64 {
        self.0.plan.scratch_sizes[0] + self.scratch_alignment()
    }

    /// The same for an update.
    pub fn update_scratch_size(&self) -> u64 {
        self.0.plan.scratch_sizes[1] + self.scratch_alignment()
    }

    pub(crate) fn scratch_alignment(&self) -> u64 {
        let limits = &self.0.object.device.profile.info.rays.structures;
        limits.min_acceleration_structure_scratch_offset_alignment.max(1).into()
    }

    /// The address by which shaders and instances in a buffer name the structure.
    ///
    /// From now on it outlives all work that is submitted before its drop. Declare a shader's use of it with
    /// [`ResourceUse::acceleration_structure`](crate::ResourceUse::acceleration_structure).
    pub fn device_address(&self) -> vk::DeviceAddress {
        self.0.is_addressed.store(true, Ordering::Relaxed);
        self.0.address
    }

    /// The raw handle, which stays valid while this object lives.
    pub fn raw(&self) -> vk::AccelerationStructureKHR {
        self.0.object.raw
    }

    /// Whether the object's device has been replaced or shut down, so that using it is an error.
    pub fn is_of_former_device(&self) -> bool {
        self.0.object.device.is_retired()
    }

    /// Names the object in errors, validation messages and frame debuggers.
    pub fn set_name(&self, name: &str) {
        self.0.object.set_name(name);
        self.0.buffer.set_name(name);
    }
}
