//! What one entry point expects of a pipeline, as plain data.
//!
//! This is not left to `spirq`, which slows a clean build, cannot evaluate every constant expression and misses
//! some uses of a variable.

mod annotations;
mod built_in;
mod constants;
mod entry;
mod id_map;
mod module;
#[cfg(feature = "ray-tracing")]
mod rays;
mod touches;
mod types;
mod variable;
mod varying;

use std::ops::Range;

use ash::vk::{self, DescriptorType as Kind, ImageViewType as View, ShaderStageFlags as Stage};
use spirv::{Capability, Decoration, Dim, ExecutionMode, ExecutionModel, Op, StorageClass};

pub(super) use self::annotations::Annotations;
pub(super) use self::built_in::BuiltInVariable;
use self::built_in::built_ins_of;
pub(super) use self::constants::Specialization;
use self::entry::Entry;
pub(super) use self::entry::reachable;
pub(super) use self::module::Module;
use self::types::ImageType;
pub(super) use self::types::Type;
use self::variable::Variable;
pub(crate) use self::variable::{Touch, Usage};
use self::varying::Interface;
pub(super) use self::varying::{Varyings, location_count};
use crate::device::Numeric;
use crate::error::{Result, bail};
pub(super) use id_map::IdSet;

/// What a shader expects of an image or a texel buffer.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct TexelNeeds {
    pub view: Option<View>,
    pub is_multisampled: bool,
    pub numeric: Option<Numeric>,
    pub is_64_bit: bool,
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
    pub is_array: bool,
    pub min_bytes: u64,
    pub texels: TexelNeeds,
    /// Whether it is declared as writable. `touches` has what the code does.
    pub writes: bool,
    pub touches: Vec<Touch>,
    pub usage: Usage,
    pub input_attachment: Option<u32>,
}

#[derive(Debug)]
pub(crate) struct Reflection {
    pub stage: Stage,
    /// The id of the entry point's function.
    pub function: u32,
    capabilities: Vec<u32>,
    pub inputs: Varyings,
    pub outputs: Varyings,
    pub built_in_inputs: Vec<BuiltInVariable>,
    pub built_in_outputs: Vec<BuiltInVariable>,
    pub resources: Vec<Resource>,
    /// The bytes of each member of the push constant block.
    pub push_members: Vec<Range<u32>>,
    modes: Vec<(ExecutionMode, Vec<u32>)>,
    /// The least that the workgroup's shared variables take.
    pub shared_bytes: u64,
    /// The same for what a task shader hands to its mesh shaders, or a mesh shader reads of that.
    pub payload_bytes: u64,
    pub writes_point_size: bool,
    pub writes_primitive_id: bool,
    pub writes_by_address: bool,
    #[cfg(feature = "ray-tracing")]
    pub rays: rays::RayNeeds,
}

pub(super) fn stage_of(model: Option<ExecutionModel>) -> Result<Stage> {
    let Some(model) = model else { bail!(Unsupported, "its stage is unknown"; "use the stages of core Vulkan") };
    Ok(match model {
        ExecutionModel::Vertex => Stage::VERTEX,
        ExecutionModel::TessellationControl => Stage::TESSELLATION_CONTROL,
        ExecutionModel::TessellationEvaluation => Stage::TESSELLATION_EVALUATION,
        ExecutionModel::Geometry => Stage::GEOMETRY,
        ExecutionModel::TaskEXT => Stage::TASK_EXT,
        ExecutionModel::MeshEXT => Stage::MESH_EXT,
        ExecutionModel::Fragment => Stage::FRAGMENT,
        ExecutionModel::GLCompute => Stage::COMPUTE,
        #[cfg(feature = "ray-tracing")]
        _ if let Some(stage) = rays::ray_stage_of(model) => stage,
        _ => {
            bail!(Unsupported, "it is a {model:?} shader"; "use another stage, or for rays the Cargo feature `ray-tracing`")
        }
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

pub(super) fn format_of(format: u32) -> Option<vk::Format> {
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

fn texel_needs(image: ImageType) -> TexelNeeds {
    let needs = TexelNeeds {
        view: image.dim.and_then(|dim| view_of(dim, image.is_array)),
        is_multisampled: image.is_multisampled,
        numeric: Some(image.numeric),
        is_64_bit: image.is_64_bit,
        ..TexelNeeds::default()
    };
    match (image.dim, format_of(image.format)) {
        (Some(Dim::DimSubpassData), _) => needs,
        // The format says it all, and may differ from the type in its sign.
        (_, format @ Some(_)) if image.is_storage => TexelNeeds { format, numeric: None, ..needs },
        _ if image.is_storage => needs,
        _ => TexelNeeds { compares: image.is_depth, ..needs },
    }
}

/// The descriptor that a variable of this type and class needs, if any.
fn kind_of(ty: &Type, class: StorageClass, annotations: &Annotations) -> Option<Kind> {
    Some(match (ty, class) {
        (Type::Struct { .. }, StorageClass::StorageBuffer) => Kind::STORAGE_BUFFER,
        // The spelling of a storage buffer before SPIR-V 1.3.
        (Type::Struct { id, .. }, StorageClass::Uniform) if annotations.has(*id, None, Decoration::BufferBlock) => {
            Kind::STORAGE_BUFFER
        }
        (Type::Struct { .. }, StorageClass::Uniform) => Kind::UNIFORM_BUFFER,
        (Type::Image(image) | Type::ImageWithSampler(image), _) => match (image.dim, image.is_storage) {
            (Some(Dim::DimSubpassData), _) => Kind::INPUT_ATTACHMENT,
            (Some(Dim::DimBuffer), true) => Kind::STORAGE_TEXEL_BUFFER,
            (Some(Dim::DimBuffer), false) => Kind::UNIFORM_TEXEL_BUFFER,
            _ if matches!(ty, Type::ImageWithSampler(_)) => Kind::COMBINED_IMAGE_SAMPLER,
            (_, true) => Kind::STORAGE_IMAGE,
            (_, false) => Kind::SAMPLED_IMAGE,
        },
        (Type::Sampler, _) => Kind::SAMPLER,
        (Type::AccelerationStructure, _) => Kind::ACCELERATION_STRUCTURE_KHR,
        _ => return None,
    })
}

fn resource(variable: &Variable, annotations: &Annotations) -> Option<Resource> {
    let own = |which| annotations.decoration(variable.id, None, which);
    let (ty, count) = (variable.ty.innermost(), variable.ty.elements());
    let kind = kind_of(ty, variable.class, annotations)?;
    let (mut name, mut is_read_only) = (annotations.name(variable.id, None), own(Decoration::NonWritable).is_some());
    if let Type::Struct { id, members } = ty {
        name = annotations.name(*id, None).or(name);
        is_read_only |= (0..members.len() as u32).all(|at| annotations.has(*id, Some(at), Decoration::NonWritable));
    }
    let is_storage = matches!(kind, Kind::STORAGE_BUFFER | Kind::STORAGE_IMAGE | Kind::STORAGE_TEXEL_BUFFER);
    Some(Resource {
        name: name.unwrap_or("unnamed").to_owned(),
        set: own(Decoration::DescriptorSet).unwrap_or(0),
        binding: own(Decoration::Binding).unwrap_or(0),
        kind,
        count,
        is_array: matches!(variable.ty, Type::Array { .. }),
        min_bytes: ty.used_bytes(annotations),
        texels: match ty {
            Type::Image(image) | Type::ImageWithSampler(image) => texel_needs(*image),
            _ => TexelNeeds::default(),
        },
        writes: is_storage && !is_read_only,
        touches: variable.touches.clone(),
        usage: variable.usage,
        input_attachment: (kind == Kind::INPUT_ATTACHMENT)
            .then(|| own(Decoration::InputAttachmentIndex).unwrap_or(super::mapping::NO_INPUT_INDEX)),
    })
}

/// The least that the shared variables take. Those that are blocks all lie at one address.
fn shared_bytes(variables: &[Variable], annotations: &Annotations) -> u64 {
    let is_block = |ty: &Type| matches!(ty, Type::Struct { id, .. } if annotations.has(*id, None, Decoration::Block));
    let shared = variables.iter().filter(|variable| variable.class == StorageClass::Workgroup);
    shared.fold(0, |bytes, variable| {
        let own = variable.ty.used_bytes(annotations);
        if is_block(variable.ty.innermost()) { own.max(bytes) } else { own.saturating_add(bytes) }
    })
}

impl Reflection {
    /// Of the first entry point with this name, and of this stage if one is given.
    pub fn of(module: &Module<'_>, name: &str, stage: Option<Stage>) -> Result<Self> {
        let Entry { model, function, variables, modes, writes_point_size, writes_primitive_id, writes_by_address } =
            Entry::of(module, name, stage)?;
        let annotations = &module.annotations;
        let stage = stage_of(model)?;
        let of_class = |class| variables.iter().filter(move |variable| variable.class == class);
        let interface = |class, sees_vertices| -> Result<_> {
            let mut interface = Interface::default();
            of_class(class).try_for_each(|variable| interface.add(annotations, variable, sees_vertices))?;
            let built_ins = of_class(class).flat_map(|variable| built_ins_of(variable, annotations, sees_vertices));
            Ok((interface.varyings, built_ins.collect()))
        };
        let (inputs, built_in_inputs) =
            interface(StorageClass::Input, !stage.intersects(Stage::VERTEX | Stage::FRAGMENT))?;
        let (outputs, built_in_outputs) =
            interface(StorageClass::Output, stage.intersects(Stage::TESSELLATION_CONTROL | Stage::MESH_EXT))?;
        let narrow = |bytes: u64| u32::try_from(bytes).unwrap_or(u32::MAX);
        let push_bytes =
            of_class(StorageClass::PushConstant).flat_map(|variable| variable.ty.member_bytes(annotations));
        let declared = module.globals().iter().filter(|(op, _)| *op == Op::Capability);
        Ok(Self {
            stage,
            function,
            capabilities: declared.filter_map(|(_, operands)| operands.first().copied()).collect(),
            inputs,
            outputs,
            built_in_inputs,
            built_in_outputs,
            resources: variables.iter().filter_map(|variable| resource(variable, annotations)).collect(),
            push_members: push_bytes.map(|bytes| narrow(bytes.start)..narrow(bytes.end)).collect(),
            modes,
            shared_bytes: shared_bytes(&variables, annotations),
            payload_bytes: of_class(StorageClass::TaskPayloadWorkgroupEXT)
                .next()
                .map_or(0, |payload| payload.ty.used_bytes(annotations)),
            #[cfg(feature = "ray-tracing")]
            rays: rays::RayNeeds::of(module, function, &variables),
            writes_point_size,
            writes_primitive_id,
            writes_by_address,
        })
    }

    pub fn declares(&self, capability: Capability) -> bool {
        self.capabilities.contains(&(capability as u32))
    }

    /// The numbers of an execution mode, if the shader declares it.
    pub fn mode(&self, wanted: ExecutionMode) -> Option<&[u32]> {
        self.modes.iter().find(|(mode, _)| *mode == wanted).map(|(_, numbers)| &numbers[..])
    }
}

#[cfg(all(test, feature = "glsl"))]
mod tests;
