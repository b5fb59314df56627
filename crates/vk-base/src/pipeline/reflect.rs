//! What one entry point expects of a pipeline, as plain data.

use std::ops::Range;

use ash::vk::{self, DescriptorType as Kind, ImageViewType as View, ShaderStageFlags as Stage};
use spirq::prelude::*;
use spirq::reflect::ReflectIntermediate;
use spirq::spirv::{Dim, ExecutionMode, ImageFormat, StorageClass};

use super::constants::Specialization;
use super::entry::Entry;
use super::varying::{Varyings, add_varying, numeric_of};
use crate::device::Numeric;
use crate::error::{Result, bail, fault};

/// What a shader expects of an image or a texel buffer.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct TexelNeeds {
    pub view: Option<View>,
    pub is_multisampled: bool,
    pub numeric: Option<Numeric>,
    pub format: Option<vk::Format>,
    /// `None` where the compiler does not say.
    pub compares: Option<bool>,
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
    modes: Vec<(ExecutionMode, Vec<u32>)>,
    /// The least that the workgroup's shared variables take.
    pub shared_bytes: usize,
    pub writes_point_size: bool,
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
        compares: image.is_depth,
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
            // Members with no offset, as in shared memory, follow each other.
            block.members.iter().fold(0, |end: usize, member| {
                end.max(member.offset.unwrap_or(end).saturating_add(used_bytes(&member.ty)))
            })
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

/// A global variable: its id, name, storage class and type.
type Global = (u32, Option<String>, StorageClass, Type);

fn read(declarations: Vec<u32>) -> Result<(EntryPoint, Vec<Global>)> {
    let outcome = std::panic::catch_unwind(move || -> spirq::error::Result<_> {
        let (module, mut config) = (SpirvBinary::from(declarations), ReflectConfig::new());
        let mut reader = ReflectIntermediate::new(config.ref_all_rscs(true))?;
        reader.parse_global_declrs(&mut module.instrs()?)?;
        let globals = reader
            .var_reg
            .iter()
            .map(|(id, it)| (*id, it.name.clone(), it.store_cls, (*it.ptr_ty.pointee_ty).clone()))
            .collect();
        Ok(reader.collect_entry_points()?.pop().map(|entry| (entry, globals)))
    });
    let cause = match outcome {
        Ok(Ok(Some(found))) => return Ok(found),
        Ok(Err(cause)) => cause.to_string(),
        _ => "the reader gave up".to_owned(),
    };
    Err(fault!(Shader, "the SPIR-V's interface cannot be read ({cause})";
        "see that specialisation leaves each array at least one element, and check the module with `spirv-val`"))
}

impl Reflection {
    pub fn of(words: &[u32], name: &str, constants: &Specialization) -> Result<Self> {
        let mut entry = Entry::of(words, name, constants)?;
        let (reflected, globals) = read(std::mem::take(&mut entry.declarations))?;
        let stage = stage_of(reflected.exec_model)?;
        let (mut inputs, mut outputs, mut shared_bytes) = (Varyings::new(), Varyings::new(), 0_usize);
        for (id, name, class, ty) in &globals {
            let add = |into, sees_vertices| {
                add_varying(into, &entry, *id, name.as_deref().unwrap_or("unnamed"), ty, sees_vertices)
            };
            match class {
                StorageClass::Input => add(&mut inputs, !stage.intersects(Stage::VERTEX | Stage::FRAGMENT)),
                StorageClass::Output => add(&mut outputs, stage == Stage::TESSELLATION_CONTROL),
                StorageClass::Workgroup => shared_bytes = shared_bytes.saturating_add(used_bytes(ty)),
                _ => {}
            }
        }
        let (mut resources, mut push_members) = (Vec::new(), Vec::new());
        for variable in &reflected.vars {
            match variable {
                Variable::Descriptor { desc_bind, desc_ty, ty, nbind, .. } => {
                    resources.push(resource(
                        variable.name().unwrap_or("unnamed").to_owned(),
                        *desc_bind,
                        desc_ty,
                        ty,
                        *nbind,
                    ));
                }
                Variable::PushConstant { ty: Type::Struct(block), .. } => {
                    push_members.extend(block.members.iter().map(|member| {
                        let start = member.offset.unwrap_or(0);
                        start as u32..u32::try_from(start.saturating_add(used_bytes(&member.ty))).unwrap_or(u32::MAX)
                    }));
                }
                _ => {}
            }
        }
        let Entry { modes, writes_point_size, .. } = entry;
        Ok(Self { stage, inputs, outputs, resources, push_members, modes, shared_bytes, writes_point_size })
    }

    /// The numbers of an execution mode, if the shader declares it.
    pub fn mode(&self, wanted: ExecutionMode) -> Option<&[u32]> {
        self.modes.iter().find(|(mode, _)| *mode == wanted).map(|(_, numbers)| &numbers[..])
    }
}
