//! Shader binding tables.

use std::sync::Arc;

use ash::vk::{self, BufferUsageFlags as Usage, StridedDeviceAddressRegionKHR as RawRegion};
use bytemuck::NoUninit;

use super::Pipeline;
use super::ray_tracing::Region;
use crate::device::arguments::within_limit;
use crate::device::{Object, Share, Site, create, named};
use crate::error::{Result, attempt, bail, ensure};
use crate::resource::{Buffer, MemoryLocation};
use crate::tracking::Keep;

/// The records by which rays find the shaders of a ray-tracing [`Pipeline`]. Clones share the table.
///
/// A record names a shader group, and may hold data for its `shaderRecordEXT` block. The ray generation, miss, hit and
/// callable records each count from 0, in the order in which they were added. A table never changes, so it needs no
/// barrier. With no miss record at all, a miss runs no shader, and likewise for hits. Otherwise each record that a ray
/// can reach must be there, which is not checked.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(recording: &mut Recording, pipeline: &Pipeline) -> Result<()> {
/// // Group 2 is a hit group, which paints hit record 0 red and hit record 1 blue.
/// let table = ShaderBindingTable::builder(pipeline)
///     .record(0)
///     .record(1)
///     .record_with(2, &[1.0_f32, 0.0, 0.0])
///     .record_with(2, &[0.0_f32, 0.0, 1.0])
///     .build()?;
/// recording.bind_pipeline(pipeline);
/// recording.trace_rays(&table, 1280, 720, 1);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct ShaderBindingTable {
    inner: Arc<Inner>,
    ray_generation: u64,
}

struct Inner {
    buffer: Buffer,
    pipeline: Pipeline,
    regions: [RawRegion; 4],
}

named!(ShaderBindingTable, inner.buffer.0.object);

impl Object for ShaderBindingTable {}

impl Share for ShaderBindingTable {
    fn share(&self) -> Keep {
        self.inner.clone()
    }
}

/// The records of a [`ShaderBindingTable`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ShaderBindingTableBuilder {
    pipeline: Pipeline,
    records: Vec<(u32, Vec<u8>)>,
}

impl ShaderBindingTableBuilder {
    /// Adds a record with no data for the pipeline's shader group with this number.
    pub fn record(self, group: u32) -> Self {
        self.record_with(group, &())
    }

    /// Adds a record with data, which must fill the `shaderRecordEXT` block of each shader in the group.
    pub fn record_with<T: NoUninit>(self, group: u32, data: &T) -> Self {
        self.record_with_bytes(group, bytemuck::bytes_of(data))
    }

    /// [`record_with`](Self::record_with), for data whose length is known only at run time.
    pub fn record_with_bytes(mut self, group: u32, data: &[u8]) -> Self {
        self.records.push((group, data.to_vec()));
        self
    }

    /// Creates the table.
    #[track_caller]
    pub fn build(self) -> Result<ShaderBindingTable> {
        create("create a shader binding table", |site| self.build_on(site))
    }

    /// The bytes of each record, by region.
    fn checked_records(&self) -> Result<[Vec<Vec<u8>>; 4]> {
        let (pipeline, groups) = (&self.pipeline, &self.pipeline.0.groups);
        ensure!(pipeline.bind_point() == vk::PipelineBindPoint::RAY_TRACING_KHR, InvalidArgument,
            "{pipeline:?} is for {:?}", pipeline.bind_point(); "pass one from `Pipeline::ray_tracing`");
        let mut records = <[Vec<_>; 4]>::default();
        for (number, data) in &self.records {
            let Some(group) = groups.get(*number as usize) else {
                bail!(InvalidArgument, "a record is for group {number}, and {pipeline:?} has {}", groups.len();
                    "count the groups from 0, in the order in which they were added");
            };
            ensure!(data.len() as u64 >= group.record_bytes, Shader,
                "a record for group {number} has {} bytes of data, and its shaders declare {}", data.len(),
                group.record_bytes;
                "pass their whole block to `ShaderBindingTableBuilder::record_with`");
            records[group.region as usize].push([&group.handle[..], data].concat());
        }
        ensure!(!records[Region::RayGeneration as usize].is_empty(), InvalidArgument,
            "no record is for a ray generation shader"; "add one");
        Ok(records)
    }

    fn build_on(self, site: &Site) -> Result<ShaderBindingTable> {
        self.pipeline.0.object.belongs_to(&site.device)?;
        let (records, limits) = (self.checked_records()?, &site.device.profile.info.rays.pipelines);
        let (base_alignment, handle_size) =
            (limits.shader_group_base_alignment as usize, limits.shader_group_handle_size);
        let (mut bytes, mut regions) = (Vec::new(), [RawRegion::default(); 4]);
        for (index, (records, region)) in records.iter().zip(&mut regions).enumerate() {
            let longest = records.iter().map(Vec::len).max().unwrap_or(handle_size as usize);
            within_limit(
                "a record with its handle",
                longest,
                limits.max_shader_group_stride as usize,
                "maxShaderGroupStride",
            )?;
            // Each ray generation record is a region of its own.
            let is_first = index == Region::RayGeneration as usize;
            let stride = longest.next_multiple_of(if is_first {
                base_alignment
            } else {
                limits.shader_group_handle_alignment as usize
            });
            let (start, size) = (bytes.len().next_multiple_of(base_alignment), stride * records.len().max(1));
            bytes.resize(start + size, 0);
            for (place, record) in bytes[start..].chunks_mut(stride).zip(records) {
                place[..record.len()].copy_from_slice(record);
            }
            // In a region with no record, every index leads to one handle of zeros, which runs no shader.
            let stride = if records.is_empty() { 0 } else { stride as u64 };
            *region = RawRegion { device_address: start as u64, stride, size: size as u64 };
        }
        let usage = Usage::SHADER_BINDING_TABLE_KHR | Usage::SHADER_DEVICE_ADDRESS;
        let builder = Buffer::builder((bytes.len() + base_alignment) as u64, usage).location(MemoryLocation::Upload);
        let buffer = builder.concurrent().serving_as("shader binding table").build_on(site)?;
        let address = buffer.raw_address().next_multiple_of(base_alignment as u64);
        buffer.write(address - buffer.raw_address(), &bytes)?;
        regions.iter_mut().for_each(|region| region.device_address += address);
        Ok(ShaderBindingTable {
            inner: Arc::new(Inner { buffer, pipeline: self.pipeline, regions }),
            ray_generation: 0,
        })
    }
}

impl ShaderBindingTable {
    /// Creates a table with one record for each of the pipeline's groups, and no data.
    #[track_caller]
    pub fn new(pipeline: &Pipeline) -> Result<Self> {
        (0..pipeline.0.groups.len() as u32).fold(Self::builder(pipeline), ShaderBindingTableBuilder::record).build()
    }

    /// Starts to list the records of a table.
    pub fn builder(pipeline: &Pipeline) -> ShaderBindingTableBuilder {
        ShaderBindingTableBuilder { pipeline: pipeline.clone(), records: Vec::new() }
    }

    /// The same table, with traces starting from another of its ray generation records than the first.
    #[track_caller]
    pub fn with_ray_generation(&self, record: u32) -> Result<Self> {
        attempt("choose a ray generation record", || {
            let RawRegion { size, stride, .. } = self.inner.regions[Region::RayGeneration as usize];
            let count = size / stride;
            ensure!(u64::from(record) < count, InvalidArgument, "{self:?} has no ray generation record {record}";
                "stay within 0..{count}");
            Ok(Self { inner: self.inner.clone(), ray_generation: record.into() })
        })
    }

    /// The pipeline that the table is for.
    pub fn pipeline(&self) -> &Pipeline {
        &self.inner.pipeline
    }

    /// The ray generation, miss, hit and callable regions, for raw commands. They stay valid while the table lives,
    /// which [`keep_alive`](crate::Recording::keep_alive) can see to.
    pub fn regions(&self) -> [RawRegion; 4] {
        let mut regions = self.inner.regions;
        let first = &mut regions[Region::RayGeneration as usize];
        first.device_address += self.ray_generation * first.stride;
        first.size = first.stride;
        regions
    }

    /// Whether the object's device has been replaced or shut down, so that using it is an error.
    pub fn is_of_former_device(&self) -> bool {
        self.inner.buffer.is_of_former_device()
    }

    /// Names the table in errors, validation messages and frame debuggers.
    pub fn set_name(&self, name: &str) {
        self.inner.buffer.set_name(name);
    }

    pub(crate) fn buffer(&self) -> &Buffer {
        &self.inner.buffer
    }
}
