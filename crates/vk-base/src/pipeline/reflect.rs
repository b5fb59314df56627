//! What one entry point expects of a pipeline, as plain data.

use std::collections::BTreeMap;
use std::ops::Range;

use ash::vk::{self, DescriptorType as Kind, ImageViewType as View, ShaderStageFlags as Stage};
use spirq::prelude::*;
use spirq::spirv::{Dim, ExecutionMode, ImageFormat};
use spirq::ty::ScalarType;

use super::scan::Scan;
use crate::device::Numeric;
use crate::error::{Result, bail, fault};

/// A scalar or vector that passes into or out of a stage.
#[derive(Clone, Debug)]
pub(super) struct Varying {
    pub name: String,
    pub numeric: Numeric,
    pub bits: u32,
    pub components: u32,
}

/// By location and first component.
pub(super) type Varyings = BTreeMap<(u32, u32), Varying>;

/// What a shader expects of an image or a texel buffer.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct TexelNeeds {
    pub view: Option<View>,
    pub is_multisampled: bool,
    pub numeric: Option<Numeric>,
    pub format: Option<vk::Format>,
    pub compares: bool,
}

/// One descriptor binding that a shader uses.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Resource {
    pub name: String,
    pub set: u32,
    pub binding: u32,
    pub kind: Kind,
    /// 0 for an array whose length only the layout knows.
    pub count: u32,
    pub min_bytes: u64,
    pub texels: TexelNeeds,
    pub writes: bool,
    pub input_attachment: Option<u32>,
}

#[derive(Debug)]
pub(super) struct Reflection {
    pub stage: Stage,
    pub inputs: Varyings,
    pub outputs: Varyings,
    pub resources: Vec<Resource>,
    /// The bytes of each member of the push constant block.
    pub push_members: Vec<Range<u32>>,
    /// The size in bytes of each specialisation constant, by id.
    pub constant_sizes: BTreeMap<u32, usize>,
    pub modes: Vec<ExecutionMode>,
    pub workgroup_size: [u32; 3],
}

fn stage_of(model: ExecutionModel) -> Result<Stage> {
    Ok(match model {
        ExecutionModel::Vertex => Stage::VERTEX,
        ExecutionModel::TessellationControl => Stage::TESSELLATION_CONTROL,
        ExecutionModel::TessellationEvaluation => Stage::TESSELLATION_EVALUATION,
        ExecutionModel::Geometry => Stage::GEOMETRY,
        ExecutionModel::Fragment => Stage::FRAGMENT,
        ExecutionModel::GLCompute => Stage::COMPUTE,
        _ => bail!(Unsupported, "it is a {model:?} shader"; "use the stages of core Vulkan"),
    })
}

fn numeric_of(scalar: &ScalarType) -> (Numeric, u32) {
    match *scalar {
        ScalarType::Float { bits } => (Numeric::Float, bits),
        ScalarType::Integer { bits, is_signed: true } => (Numeric::Int, bits),
        ScalarType::Integer { bits, .. } => (Numeric::Uint, bits),
        _ => (Numeric::Uint, 32),
    }
}

/// Spreads a type over the locations from `at` on, and moves `at` past them.
fn flatten(ty: &Type, name: &str, at: &mut (u32, u32), into: &mut Varyings) {
    let mut put = |scalar: &ScalarType, components: u32| {
        let (numeric, bits) = numeric_of(scalar);
        into.insert(*at, Varying { name: name.to_owned(), numeric, bits, components });
        at.0 += (bits * components).div_ceil(128);
    };
    match ty {
        Type::Scalar(scalar) => put(scalar, 1),
        Type::Vector(vector) => put(&vector.scalar_ty, vector.nscalar),
        Type::Matrix(matrix) => {
            (0..matrix.nvector).for_each(|_| put(&matrix.vector_ty.scalar_ty, matrix.vector_ty.nscalar))
        }
        // No device has a thousand locations, so a longer array is refused all the same.
        Type::Array(array) => {
            (0..array.nelement.unwrap_or(1).min(1000)).for_each(|_| flatten(&array.element_ty, name, at, into))
        }
        Type::Struct(block) => block.members.iter().for_each(|member| flatten(&member.ty, name, at, into)),
        _ => {}
    }
}

/// The type for one vertex, in a stage that sees an array of vertices.
fn per_vertex(ty: &Type, is_arrayed: bool) -> &Type {
    match ty {
        Type::Array(array) if is_arrayed => &array.element_ty,
        _ => ty,
    }
}

fn view_of(dim: Dim, is_array: bool) -> Option<View> {
    Some(match (dim, is_array) {
        (Dim::Dim1D, false) => View::TYPE_1D,
        (Dim::Dim1D, true) => View::TYPE_1D_ARRAY,
        (Dim::Dim2D, false) => View::TYPE_2D,
        (Dim::Dim2D, true) => View::TYPE_2D_ARRAY,
        (Dim::Dim3D, _) => View::TYPE_3D,
        (Dim::DimCube, false) => View::CUBE,
        (Dim::DimCube, true) => View::CUBE_ARRAY,
        _ => return None,
    })
}

fn format_of(format: ImageFormat) -> Option<vk::Format> {
    use vk::Format as F;
    // In SPIR-V's order, from `Rgba32f`, which is 1.
    #[rustfmt::skip]
    const FORMATS: [F; 41] = [
        F::R32G32B32A32_SFLOAT, F::R16G16B16A16_SFLOAT, F::R32_SFLOAT, F::R8G8B8A8_UNORM, F::R8G8B8A8_SNORM,
        F::R32G32_SFLOAT, F::R16G16_SFLOAT, F::B10G11R11_UFLOAT_PACK32, F::R16_SFLOAT, F::R16G16B16A16_UNORM,
        F::A2B10G10R10_UNORM_PACK32, F::R16G16_UNORM, F::R8G8_UNORM, F::R16_UNORM, F::R8_UNORM,
        F::R16G16B16A16_SNORM, F::R16G16_SNORM, F::R8G8_SNORM, F::R16_SNORM, F::R8_SNORM,
        F::R32G32B32A32_SINT, F::R16G16B16A16_SINT, F::R8G8B8A8_SINT, F::R32_SINT, F::R32G32_SINT,
        F::R16G16_SINT, F::R8G8_SINT, F::R16_SINT, F::R8_SINT, F::R32G32B32A32_UINT,
        F::R16G16B16A16_UINT, F::R8G8B8A8_UINT, F::R32_UINT, F::A2B10G10R10_UINT_PACK32, F::R32G32_UINT,
        F::R16G16_UINT, F::R8G8_UINT, F::R16_UINT, F::R8_UINT, F::R64_UINT, F::R64_SINT,
    ];
    FORMATS.get((format as usize).checked_sub(1)?).copied()
}

fn texel_needs(ty: &Type) -> TexelNeeds {
    let sampled = |image: &spirq::ty::SampledImageType| TexelNeeds {
        view: view_of(image.dim, image.is_array),
        is_multisampled: image.is_multisampled,
        numeric: Some(numeric_of(&image.scalar_ty).0),
        format: None,
        compares: image.is_depth == Some(true),
    };
    match ty {
        Type::SampledImage(image) => sampled(image),
        Type::CombinedImageSampler(combined) => sampled(&combined.sampled_image_ty),
        Type::StorageImage(image) => TexelNeeds {
            view: view_of(image.dim, image.is_array),
            is_multisampled: image.is_multisampled,
            format: format_of(image.fmt),
            ..Default::default()
        },
        Type::SubpassData(input) => TexelNeeds {
            is_multisampled: input.is_multisampled,
            numeric: Some(numeric_of(&input.scalar_ty).0),
            ..Default::default()
        },
        _ => TexelNeeds::default(),
    }
}

/// The bytes from the start of a type to the end of its last value, without trailing padding or a runtime array.
fn used_bytes(ty: &Type) -> usize {
    let strided = |count: u32, stride: Option<usize>, last: usize| match count {
        0 => 0,
        _ => (count as usize - 1).saturating_mul(stride.unwrap_or(last)).saturating_add(last),
    };
    match ty {
        Type::Struct(block) => {
            block.members.iter().map(|member| member.offset.unwrap_or(0) + used_bytes(&member.ty)).max().unwrap_or(0)
        }
        Type::Array(array) => strided(array.nelement.unwrap_or(0), array.stride, used_bytes(&array.element_ty)),
        Type::Matrix(matrix) => {
            let (mut vectors, mut length) = (matrix.nvector, matrix.vector_ty.nscalar);
            if matrix.axis_order == Some(spirq::ty::MatrixAxisOrder::RowMajor) {
                std::mem::swap(&mut vectors, &mut length);
            }
            strided(vectors, matrix.stride, (length * numeric_of(&matrix.vector_ty.scalar_ty).1 / 8) as usize)
        }
        Type::Scalar(scalar) => numeric_of(scalar).1 as usize / 8,
        Type::DevicePointer(_) => 8,
        _ => ty.nbyte().unwrap_or(0),
    }
}

fn resource(name: String, place: DescriptorBinding, kind: &DescriptorType, ty: &Type, count: u32) -> Resource {
    let (kind, access, input_attachment) = match *kind {
        DescriptorType::Sampler() => (Kind::SAMPLER, None, None),
        DescriptorType::CombinedImageSampler() => (Kind::COMBINED_IMAGE_SAMPLER, None, None),
        DescriptorType::SampledImage() => (Kind::SAMPLED_IMAGE, None, None),
        DescriptorType::StorageImage(access) => (Kind::STORAGE_IMAGE, Some(access), None),
        DescriptorType::UniformTexelBuffer() => (Kind::UNIFORM_TEXEL_BUFFER, None, None),
        DescriptorType::StorageTexelBuffer(access) => (Kind::STORAGE_TEXEL_BUFFER, Some(access), None),
        DescriptorType::UniformBuffer() => (Kind::UNIFORM_BUFFER, None, None),
        DescriptorType::StorageBuffer(access) => (Kind::STORAGE_BUFFER, Some(access), None),
        DescriptorType::InputAttachment(index) => (Kind::INPUT_ATTACHMENT, None, Some(index)),
        DescriptorType::AccelStruct() => (Kind::ACCELERATION_STRUCTURE_KHR, None, None),
    };
    let (name, min_bytes) = match ty {
        Type::Struct(block) => (block.name.clone().unwrap_or(name), used_bytes(ty) as u64),
        _ => (name, 0),
    };
    let writes = access.is_some_and(|access| access != AccessType::ReadOnly);
    Resource {
        name,
        set: place.set(),
        binding: place.bind(),
        kind,
        count,
        min_bytes,
        texels: texel_needs(ty),
        writes,
        input_attachment,
    }
}

fn entry_points(words: &[u32], scan: &Scan, constants: &BTreeMap<u32, Vec<u8>>) -> Result<Vec<EntryPoint>> {
    let mut config = ReflectConfig::new();
    // The crate's own test for use misses some instructions, so it is trusted only to tell entry points apart.
    config.spv(words.to_vec()).ref_all_rscs(scan.entry_points == 1);
    for (&id, bytes) in constants {
        config.specialize(id, ConstantValue::Typeless(bytes.as_slice().into()));
    }
    let outcome = std::panic::catch_unwind(move || config.reflect().map_err(|cause| cause.to_string()));
    outcome.unwrap_or_else(|_| Err("the reader gave up".into())).map_err(|cause| {
        fault!(Shader, "the SPIR-V's interface cannot be read ({cause})"; "check the module with `spirv-val`, and keep to core Vulkan")
    })
}

impl Reflection {
    pub fn of(words: &[u32], scan: &Scan, entry: &str, constants: &BTreeMap<u32, Vec<u8>>) -> Result<Self> {
        let entries = entry_points(words, scan, constants)?;
        let Some(entry) = entries.iter().find(|each| each.name == entry) else {
            let names: Vec<_> = entries.iter().map(|each| &each.name).collect();
            bail!(Shader, "the shader has no entry point {entry:?}"; "pass one of {names:?} to `ShaderStage::entry`");
        };
        let stage = stage_of(entry.exec_model)?;
        let mut found = Self {
            stage,
            inputs: Varyings::new(),
            outputs: Varyings::new(),
            resources: Vec::new(),
            push_members: Vec::new(),
            constant_sizes: BTreeMap::new(),
            modes: entry.exec_modes.iter().map(|mode| mode.exec_mode).collect(),
            workgroup_size: workgroup_size(entry, scan, constants),
        };
        let reads_arrays = !stage.intersects(Stage::VERTEX | Stage::FRAGMENT);
        for variable in &entry.vars {
            let name = variable.name().unwrap_or("unnamed");
            match variable {
                Variable::Input { location, ty, .. } => {
                    flatten(per_vertex(ty, reads_arrays), name, &mut location.into_inner(), &mut found.inputs);
                }
                Variable::Output { location, ty, .. } => {
                    let ty = per_vertex(ty, stage == Stage::TESSELLATION_CONTROL);
                    flatten(ty, name, &mut location.into_inner(), &mut found.outputs);
                }
                Variable::Descriptor { desc_bind, desc_ty, ty, nbind, .. }
                    if !scan.unused.contains(&desc_bind.into_inner()) =>
                {
                    found.resources.push(resource(name.to_owned(), *desc_bind, desc_ty, ty, *nbind));
                }
                Variable::PushConstant { ty: Type::Struct(block), .. } => {
                    found.push_members.extend(block.members.iter().map(|member| {
                        let start = member.offset.unwrap_or(0);
                        start as u32..u32::try_from(start + used_bytes(&member.ty)).unwrap_or(u32::MAX)
                    }))
                }
                Variable::SpecConstant { spec_id, ty, .. } => _ = found.constant_sizes.insert(*spec_id, used_bytes(ty)),
                _ => {}
            }
        }
        Ok(found)
    }
}

fn workgroup_size(entry: &EntryPoint, scan: &Scan, constants: &BTreeMap<u32, Vec<u8>>) -> [u32; 3] {
    let is_size = |mode| matches!(mode, ExecutionMode::LocalSize | ExecutionMode::LocalSizeId);
    let mode = entry.exec_modes.iter().find(|mode| is_size(mode.exec_mode));
    std::array::from_fn(|axis| match scan.workgroup_size.as_ref().and_then(|size| size.get(axis)) {
        Some(constant) => {
            let replaced = constant.specialization.and_then(|id| constants.get(&id)?.first_chunk().copied());
            replaced.map_or(constant.value, u32::from_ne_bytes)
        }
        None => match mode.and_then(|mode| mode.operands.get(axis)).map(|operand| &operand.value) {
            Some(ConstantValue::U32(length)) => *length,
            Some(ConstantValue::S32(length)) => *length as u32,
            Some(ConstantValue::Typeless(bytes)) => bytes.first_chunk().copied().map_or(1, u32::from_ne_bytes),
            _ => 1,
        },
    })
}
