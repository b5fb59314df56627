//! Shader modules, and their use as one stage of a pipeline.

use std::ffi::CString;
use std::sync::Arc;

use ash::vk;
use spirv::{ExecutionModel, Op};

use super::Spirv;
use super::capability::check_capabilities;
use super::reflect::{Module, Reflection, Specialization, stage_of};
use super::rules;
use super::spirv::{instructions, literal_string};
use crate::device::{Device, Owned, Profile, c_string, create, object};
use crate::error::{Result, attempt, ensure, fault};
use crate::tracking::Shared;

/// Compiled shader code. Its stage and interface are read from the SPIR-V. Clones share the module.
///
/// ```no_run
/// # use vk_base::*;
/// # macro_rules! include_spirv { ($path:literal) => { vk_base::include_spirv!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/", $path)) } }
/// # fn main() -> Result<()> {
/// let vertex = ShaderModule::new(&include_spirv!("shaders/triangle.vert.spv"))?;
/// let specialised = vertex.stage().constant(0, 2.5_f32);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct ShaderModule(Shared<Inner>);

struct Inner {
    object: Owned<vk::ShaderModule>,
    words: Arc<[u32]>,
}

object!(ShaderModule(Inner), ShaderModule);

/// Checks what holds whatever a pipeline makes of the module.
pub(super) fn check_words(profile: &Profile, words: &[u32]) -> Result<()> {
    check_capabilities(profile, &instructions(words)?)?;
    let module = Module::of(words, None)?;
    rules::check_module(profile, &module)?;
    rules::check_sole_stage(profile, &module)
}

/// Reflects one entry point with its constants, and checks it against the device.
pub(super) fn specialize(
    profile: &Profile,
    words: &[u32],
    entry: &str,
    stage: Option<vk::ShaderStageFlags>,
    constants: &Specialization,
) -> Result<Reflection> {
    let module = Module::of(words, Some(constants))?;
    let reflection = Reflection::of(&module, entry, stage)?;
    rules::check_specialized(profile, &module)?;
    rules::check_stage(profile, &module, &reflection)?;
    if matches!(reflection.stage, vk::ShaderStageFlags::TASK_EXT | vk::ShaderStageFlags::MESH_EXT) {
        rules::check_mesh_stage(profile, &reflection)?;
    }
    Ok(reflection)
}

impl ShaderModule {
    /// Creates a module. Fails if it needs a newer Vulkan, or a feature or an extension that is not enabled.
    ///
    /// The features of extensions count if they were given to
    /// [`push_next_device`](crate::GraphicsBaseBuilder::push_next_device).
    #[track_caller]
    pub fn new(spirv: &Spirv) -> Result<Self> {
        create("create a shader module", |site| {
            let (device, words) = (&site.device, spirv.words());
            let newest = if device.profile.info.api_version >= vk::API_VERSION_1_3 { 6 } else { 5 };
            let [_, major, minor, _] = words[1].to_be_bytes();
            ensure!(major == 1 && minor <= newest, Unsupported,
                "it is SPIR-V {major}.{minor}, and the device takes up to 1.{newest}";
                "compile it with `--target-env=vulkan1.2`");
            check_words(&device.profile, &words)?;
            // SAFETY: a `Spirv` is trusted to be valid, and what it needs of the device was checked above.
            let raw =
                unsafe { device.raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None) }?;
            Ok(Self(Shared::new(Inner { object: site.own(raw), words })))
        })
    }

    /// The entry point `main` as a pipeline stage, to which specialisation constants can be added.
    pub fn stage(&self) -> ShaderStage {
        ShaderStage {
            module: self.clone(),
            entry: "main".to_owned(),
            stage: None,
            constants: Specialization::default(),
        }
    }

    /// Every entry point as a pipeline stage, in the module's order. A module from Slang often has several.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn make(module: &ShaderModule, render_pass: &RenderPass) -> Result<Pipeline> {
    /// let layout = PipelineLayout::from_shaders(module.entry_points()).build()?;
    /// Pipeline::graphics(&layout, render_pass).shaders(module.entry_points()).build()
    /// # }
    /// ```
    #[inline]
    pub fn entry_points(&self) -> Vec<ShaderStage> {
        let mut found = Vec::new();
        for instruction in instructions(&self.0.words).unwrap_or_default() {
            if let (Op::EntryPoint, [model, _, name @ ..]) = instruction {
                let entry = String::from_utf8_lossy(&literal_string(name)).into_owned();
                found.push(ShaderStage {
                    entry,
                    stage: stage_of(ExecutionModel::from_u32(*model)).ok(),
                    ..self.stage()
                });
            }
        }
        found
    }

    /// The first entry point of a stage, whatever its name.
    #[inline]
    #[track_caller]
    pub fn entry_point(&self, stage: vk::ShaderStageFlags) -> Result<ShaderStage> {
        attempt("find an entry point", || {
            self.entry_points().into_iter().find(|each| each.stage == Some(stage)).ok_or_else(|| {
                fault!(Shader, "{self:?} has no {stage:?} shader"; "name one stage that it has, or add that shader to it")
            })
        })
    }
}

/// A value for a specialisation constant: `bool`, an integer of 8 to 64 bits, `f32` or `f64`. A 16-bit float takes
/// its bits as a `u16`.
pub trait SpecializationValue: sealed::Bytes {}

mod sealed {
    pub trait Bytes {
        fn bytes(self) -> Vec<u8>;
    }
}

macro_rules! specialization_values {
    ($($type:ty => $stored:ty),+) => {$(
        impl SpecializationValue for $type {}

        impl sealed::Bytes for $type {
            fn bytes(self) -> Vec<u8> {
                <$stored>::from(self).to_ne_bytes().into()
            }
        }
    )+};
}

specialization_values!(bool => u32, u32 => u32, i32 => i32, f32 => f32, u64 => u64, i64 => i64, f64 => f64);
specialization_values!(u8 => u8, i8 => i8, u16 => u16, i16 => i16);

/// An entry point of a [`ShaderModule`] with its specialisation constants. A `&ShaderModule` converts to `main`.
#[derive(Clone, Debug)]
#[must_use]
pub struct ShaderStage {
    module: ShaderModule,
    entry: String,
    /// Tells apart entry points of one name.
    stage: Option<vk::ShaderStageFlags>,
    constants: Specialization,
}

impl From<&ShaderModule> for ShaderStage {
    fn from(module: &ShaderModule) -> Self {
        module.stage()
    }
}

impl From<ShaderModule> for ShaderStage {
    fn from(module: ShaderModule) -> Self {
        module.stage()
    }
}

impl ShaderStage {
    /// Uses another entry point than `main`. Of several with one name, the first is used, unless
    /// [`ShaderModule::entry_point`] has chosen the stage.
    pub fn entry(self, name: &str) -> Self {
        Self { entry: name.to_owned(), ..self }
    }

    /// Sets the constant declared with `layout(constant_id = id)`. As in Vulkan, an unknown id is ignored.
    ///
    /// A block keeps the offsets that it was compiled with, so only an array at its end can grow past its default.
    pub fn constant(mut self, id: u32, value: impl SpecializationValue) -> Self {
        self.constants.insert(id, value.bytes());
        self
    }

    pub(super) fn prepare(&self, device: &Device) -> Result<Prepared<'_>> {
        let Inner { object, words } = &*self.module.0;
        object.belongs_to(device)?;
        let reflection = specialize(&device.profile, words, &self.entry, self.stage, &self.constants)?;
        reflection.resources.iter().try_for_each(|resource| rules::check_some_format_suits(device, resource))?;
        let (mut entries, mut data) = (Vec::new(), Vec::new());
        for &(constant_id, ref bytes) in &self.constants {
            entries.push(vk::SpecializationMapEntry { constant_id, offset: data.len() as u32, size: bytes.len() });
            data.extend(bytes);
        }
        Ok(Prepared { module: &self.module, reflection, entry: c_string(&self.entry), entries, data })
    }
}

/// A stage that has been reflected, with the storage that its Vulkan structures point at.
pub(super) struct Prepared<'a> {
    pub module: &'a ShaderModule,
    pub reflection: Reflection,
    entry: CString,
    entries: Vec<vk::SpecializationMapEntry>,
    data: Vec<u8>,
}

impl Prepared<'_> {
    pub fn specialization(&self) -> vk::SpecializationInfo<'_> {
        vk::SpecializationInfo::default().map_entries(&self.entries).data(&self.data)
    }

    pub fn info<'a>(&'a self, specialization: &'a vk::SpecializationInfo<'a>) -> vk::PipelineShaderStageCreateInfo<'a> {
        vk::PipelineShaderStageCreateInfo::default()
            .stage(self.reflection.stage)
            .module(self.module.raw())
            .name(&self.entry)
            .specialization_info(specialization)
    }
}

impl std::fmt::Display for Prepared<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the {:?} shader ({:?})", self.reflection.stage, self.module)
    }
}
