//! The triangles and boxes of a bottom level, and the shape by which builds are compared.

use std::ops::Range;

use ash::vk::{self, BufferUsageFlags as Usage, GeometryFlagsKHR as Flags, GeometryTypeKHR as Kind, IndexType};
use smallvec::SmallVec;

use crate::device::arguments::{aligned, within_limit};
use crate::device::{Device, FormatInfo};
use crate::error::{Result, bail, ensure};
use crate::resource::BufferSlice;

/// Triangles or boxes in buffers, from which a bottom-level [`AccelerationStructure`](crate::AccelerationStructure)
/// is built.
///
/// The lengths of the slices give the counts. Each buffer needs the usages [`INPUT_USAGE`](Self::INPUT_USAGE), and may
/// be dropped once its build is recorded.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let corners = [[0.0_f32, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
/// let vertices = Buffer::from_data(Geometry::INPUT_USAGE, &corners)?;
/// let indices = Buffer::from_data(Geometry::INPUT_USAGE, &[0_u16, 1, 2, 2, 1, 3])?;
/// let square = Geometry::triangles(&vertices, vk::Format::R32G32B32_SFLOAT, 12)
///     .indices(&indices, vk::IndexType::UINT16)
///     .opaque();
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Geometry<'a> {
    data: BufferSlice<'a>,
    /// `None` for boxes.
    format: Option<vk::Format>,
    stride: u64,
    indices: Option<(BufferSlice<'a>, IndexType)>,
    transform: Option<BufferSlice<'a>>,
    flags: Flags,
}

/// All of a geometry but its addresses.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    kind: Kind,
    flags: Flags,
    format: vk::Format,
    index_type: IndexType,
    has_transform: bool,
    vertices: u32,
    pub primitives: u32,
}

/// A geometry that the driver may see.
pub(crate) struct CheckedGeometry<'a> {
    pub shape: Shape,
    pub raw: vk::AccelerationStructureGeometryKHR<'static>,
    /// What a build reads.
    pub inputs: SmallVec<[BufferSlice<'a>; 3]>,
}

impl Shape {
    fn of(kind: Kind, flags: Flags, primitives: u32) -> Self {
        let (format, index_type) = (vk::Format::UNDEFINED, IndexType::NONE_KHR);
        Self { kind, flags, format, index_type, has_transform: false, vertices: 0, primitives }
    }

    /// The first thing in which it differs from another, in words. If `may_be_less`, having less is no difference.
    fn difference(&self, other: &Self, may_be_less: bool) -> Option<String> {
        fn named<T: PartialEq + std::fmt::Debug>(name: &str, own: T, other: T) -> Option<String> {
            (own != other).then(|| format!("{name} is {own:?} against {other:?}"))
        }
        let amount = |name, own: u32, other: u32| named(name, own, other).filter(|_| !may_be_less || own > other);
        let counted = if self.kind == Kind::INSTANCES { "number of instances" } else { "number of primitives" };
        named("type", self.kind, other.kind)
            .or_else(|| named("set of flags", Some(self.flags), Some(other.flags)))
            .or_else(|| named("vertex format", self.format, other.format))
            .or_else(|| named("index type", self.index_type, other.index_type))
            .or_else(|| amount("number of transforms", self.has_transform.into(), other.has_transform.into()))
            .or_else(|| amount(counted, self.primitives, other.primitives))
            .or_else(|| amount("number of vertices", self.vertices, other.vertices))
    }

    /// [`difference`](Self::difference), for the geometries of two builds.
    pub fn first_difference(own: &[Self], others: &[Self], may_be_less: bool) -> Option<String> {
        if own.len() > others.len() || (own.len() < others.len() && !may_be_less) {
            return Some(format!("the number of geometries is {} against {}", own.len(), others.len()));
        }
        own.iter().zip(others).enumerate().find_map(|(index, (own, other))| {
            let difference = own.difference(other, may_be_less)?;
            Some(match own.kind {
                Kind::INSTANCES => format!("the {difference}"),
                _ => format!("in geometry {index} the {difference}"),
            })
        })
    }
}

/// Checks a slice that a build reads, and returns its address and its length.
pub(crate) fn input_bytes(device: &Device, slice: BufferSlice<'_>, what: &str, alignment: u64) -> Result<(u64, u64)> {
    let Range { start, end } = slice.check_maybe_empty(device, Usage::empty())?;
    let (buffer, usage) = (slice.buffer, slice.buffer.usage());
    ensure!(usage.contains(Geometry::INPUT_USAGE), InvalidArgument,
        "{buffer:?}, with the {what}, has the usage {usage:?}, without {:?}", Geometry::INPUT_USAGE & !usage;
        "add `Geometry::INPUT_USAGE` when you create it");
    // Memory for this usage is aligned, so the offset decides.
    aligned(&format!("the offset of the {what}"), start, alignment)?;
    // Even the address of nothing must lie in a buffer.
    Ok((slice.buffer.raw_address() + if start < end { start } else { 0 }, end - start))
}

/// How many elements of `size` bytes lie in `length` bytes.
fn element_count(what: &str, length: u64, size: u64, stride: u64, alignment: u64) -> Result<u32> {
    ensure!((1..=u32::MAX.into()).contains(&stride), InvalidArgument, "the stride of the {what} is {stride}";
        "pass the distance in bytes from one to the next, which must be below 2³²");
    aligned(&format!("the stride of the {what}"), stride, alignment)?;
    ensure!(length == 0 || length >= size, InvalidArgument, "{length} bytes are too few for one of the {what}";
        "pass at least {size}");
    let count = length.checked_sub(size).map_or(0, |rest| rest / stride + 1);
    ensure!(count <= u32::MAX.into(), InvalidArgument, "there are {count} {what}"; "pass fewer than 2³²");
    Ok(count as u32)
}

fn at(device_address: vk::DeviceAddress) -> vk::DeviceOrHostAddressConstKHR {
    vk::DeviceOrHostAddressConstKHR { device_address }
}

impl<'a> Geometry<'a> {
    /// The usages that a buffer needs for a build to read it.
    pub const INPUT_USAGE: Usage = Usage::from_raw(
        Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR.as_raw() | Usage::SHADER_DEVICE_ADDRESS.as_raw(),
    );

    /// Triangles, whose positions begin the slice and lie `stride` bytes apart. Without [`indices`](Self::indices),
    /// each three make one.
    pub fn triangles(vertices: impl Into<BufferSlice<'a>>, format: vk::Format, stride: u64) -> Self {
        Self { format: Some(format), ..Self::aabbs(vertices, stride) }
    }

    /// Boxes, each a `vk::AabbPositionsKHR`, that lie `stride` bytes apart. A shader says what is inside them.
    pub fn aabbs(boxes: impl Into<BufferSlice<'a>>, stride: u64) -> Self {
        Self { data: boxes.into(), format: None, stride, indices: None, transform: None, flags: Flags::empty() }
    }

    /// Three `UINT16` or `UINT32` indices for each triangle. Each must be that of a vertex in the slice.
    pub fn indices(self, indices: impl Into<BufferSlice<'a>>, index_type: IndexType) -> Self {
        Self { indices: Some((indices.into(), index_type)), ..self }
    }

    /// Moves the triangles by the `vk::TransformMatrixKHR` at the start of the slice.
    pub fn transform(self, matrix: impl Into<BufferSlice<'a>>) -> Self {
        Self { transform: Some(matrix.into()), ..self }
    }

    /// Lets rays take each hit as it is, with no any-hit shader. That is the fastest.
    pub fn opaque(self) -> Self {
        self.flags(Flags::OPAQUE)
    }

    /// Adds flags.
    pub fn flags(self, flags: Flags) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    fn check(&self, device: &Device) -> Result<CheckedGeometry<'a>> {
        let known = Flags::OPAQUE | Flags::NO_DUPLICATE_ANY_HIT_INVOCATION;
        ensure!(known.contains(self.flags), InvalidArgument, "a geometry has the flags {:?}", self.flags;
            "use only {known:?}");
        let mut inputs = SmallVec::from_slice(&[self.data]);
        let (shape, data) = match self.format {
            Some(format) => self.check_triangles(device, format, &mut inputs)?,
            None => self.check_aabbs(device)?,
        };
        Ok(CheckedGeometry::new(shape, data, inputs))
    }

    fn check_aabbs(&self, device: &Device) -> Result<(Shape, vk::AccelerationStructureGeometryDataKHR<'static>)> {
        ensure!(self.indices.is_none() && self.transform.is_none(), InvalidArgument,
            "a geometry of boxes has indices or a transform"; "give those only to triangles");
        let (address, length) = input_bytes(device, self.data, "boxes", 8)?;
        let count = element_count("boxes", length, size_of::<vk::AabbPositionsKHR>() as u64, self.stride, 8)?;
        let aabbs = vk::AccelerationStructureGeometryAabbsDataKHR::default().data(at(address)).stride(self.stride);
        Ok((Shape::of(Kind::AABBS, self.flags, count), vk::AccelerationStructureGeometryDataKHR { aabbs }))
    }

    fn check_triangles(
        &self,
        device: &Device,
        format: vk::Format,
        inputs: &mut SmallVec<[BufferSlice<'a>; 3]>,
    ) -> Result<(Shape, vk::AccelerationStructureGeometryDataKHR<'static>)> {
        let (info, can) = (FormatInfo::known(format)?, device.format_properties(format).buffer_features);
        ensure!(can.contains(vk::FormatFeatureFlags::ACCELERATION_STRUCTURE_VERTEX_BUFFER_KHR), Unsupported,
            "the device cannot build from vertices in {format:?}"; "use `R32G32B32_SFLOAT`, which every device takes");
        let (address, length) = input_bytes(device, self.data, "vertices", info.alignment.into())?;
        let vertices = element_count("vertices", length, info.block_size().into(), self.stride, info.alignment.into())?;
        let mut triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
            .vertex_format(format)
            .vertex_data(at(address))
            .vertex_stride(self.stride)
            .max_vertex(vertices.saturating_sub(1))
            .index_type(IndexType::NONE_KHR);
        let mut corners = vertices;
        if let Some((indices, index_type)) = self.indices {
            let size = match index_type {
                IndexType::UINT16 => 2,
                IndexType::UINT32 => 4,
                _ => bail!(InvalidArgument, "the index type is {index_type:?}"; "use `UINT16` or `UINT32`"),
            };
            let (address, length) = input_bytes(device, indices, "indices", size)?;
            corners = element_count("indices", length, size, size, size)?;
            ensure!(corners == 0 || vertices > 0, InvalidArgument, "there are {corners} indices and no vertex";
                "pass the vertices that they name");
            triangles = triangles.index_type(index_type).index_data(at(address));
            inputs.push(indices);
        }
        let counted = if self.indices.is_some() { "indices" } else { "vertices" };
        ensure!(corners.is_multiple_of(3), InvalidArgument, "{corners} {counted} make no whole number of triangles";
            "pass three for each, and check the stride and the index type");
        if let Some(matrix) = self.transform {
            let ((address, length), start) = (input_bytes(device, matrix, "transform", 16)?, matrix.range().start);
            let size = size_of::<vk::TransformMatrixKHR>() as u64;
            ensure!(length >= size, InvalidArgument, "{length} bytes are too few for a transform"; "pass {size}");
            triangles = triangles.transform_data(at(address));
            inputs.push(matrix.buffer.slice(start..start + size));
        }
        let shape = Shape {
            format,
            index_type: triangles.index_type,
            has_transform: self.transform.is_some(),
            vertices,
            ..Shape::of(Kind::TRIANGLES, self.flags, corners / 3)
        };
        Ok((shape, vk::AccelerationStructureGeometryDataKHR { triangles }))
    }
}

impl<'a> CheckedGeometry<'a> {
    fn new(
        shape: Shape,
        data: vk::AccelerationStructureGeometryDataKHR<'static>,
        inputs: SmallVec<[BufferSlice<'a>; 3]>,
    ) -> Self {
        let raw = vk::AccelerationStructureGeometryKHR::default().geometry_type(shape.kind).flags(shape.flags);
        Self { shape, raw: raw.geometry(data), inputs }
    }

    /// The one geometry of a top level, with no inputs listed.
    pub fn of_instances(device: &Device, count: u64, address: vk::DeviceAddress) -> Result<Self> {
        let most = device.profile.info.rays.structures.max_instance_count.min(u32::MAX.into());
        within_limit("the number of instances", count, most, "maxInstanceCount")?;
        let instances = vk::AccelerationStructureGeometryInstancesDataKHR::default().data(at(address));
        let shape = Shape::of(Kind::INSTANCES, Flags::empty(), count as u32);
        Ok(Self::new(shape, vk::AccelerationStructureGeometryDataKHR { instances }, SmallVec::new()))
    }
}

/// Checks the geometries of one bottom level.
pub(crate) fn check_geometries<'a>(device: &Device, geometries: &[Geometry<'a>]) -> Result<Vec<CheckedGeometry<'a>>> {
    let limits = &device.profile.info.rays.structures;
    ensure!(!geometries.is_empty(), InvalidArgument, "the bottom level has no geometry"; "give it at least one");
    within_limit("the number of geometries", geometries.len() as u64, limits.max_geometry_count, "maxGeometryCount")?;
    ensure!(geometries.iter().all(|each| each.format.is_some() == geometries[0].format.is_some()), InvalidArgument,
        "the bottom level has both triangles and boxes"; "give each kind a bottom level of its own");
    let checked = geometries.iter().map(|geometry| geometry.check(device)).collect::<Result<Vec<_>>>()?;
    let primitives = checked.iter().map(|each| u64::from(each.shape.primitives)).sum();
    within_limit("the number of primitives", primitives, limits.max_primitive_count, "maxPrimitiveCount")?;
    Ok(checked)
}
