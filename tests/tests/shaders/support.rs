//! What the topics share.

use std::process::Command;

pub use lab::{Driver, Lab, builder, headless, invalid, mismatched, out_of_order, refused, unsupported};
pub use vk::{DescriptorType as Kind, Format, SampleCountFlags as Samples, ShaderStageFlags as Shaders};
pub use vk_base::glsl::Stage;
pub use vk_base::*;

pub const RGBA: Format = Format::R8G8B8A8_UNORM;

/// Compiles what follows `#version`. A word that begins with `GL_` turns that extension on.
pub fn spirv(stage: Stage, text: &str) -> Spirv {
    let (extensions, code): (Vec<_>, Vec<_>) = text.split_whitespace().partition(|word| word.starts_with("GL_"));
    let lines: String = extensions.iter().map(|name| format!("#extension {name} : require\n")).collect();
    let text = format!("#version 460\n{lines}{}", code.join(" "));
    Spirv::from(&glsl::Compiler::new().compile_source("test", stage, &text).unwrap())
}

pub fn module(stage: Stage, text: &str) -> Result<ShaderModule> {
    ShaderModule::new(&spirv(stage, text))
}

/// A module of what GLSL cannot say. It is validated, as `Spirv::from_bytes` asks.
pub fn assembled(text: &str) -> Result<ShaderModule> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("text"), text).unwrap();
    for (tool, arguments) in
        [("spirv-as", &["text", "-o", "module"][..]), ("spirv-val", &["--allow-localsizeid", "module"])]
    {
        let output =
            Command::new(tool).args(["--target-env", "vulkan1.2"]).args(arguments).current_dir(&folder).output();
        let output = output.expect("install spirv-tools");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    // SAFETY: the validator has just passed it.
    ShaderModule::new(&unsafe { Spirv::from_bytes(&std::fs::read(folder.path().join("module")).unwrap()) }?)
}

/// A compute pipeline with one set, whose bindings count from 0.
#[derive(Debug)]
pub struct Kernel {
    pub set: DescriptorSet,
    pub pipeline: Pipeline,
}

impl Kernel {
    pub fn new(shader: impl Into<ShaderStage>, kinds: &[Kind]) -> Result<Self> {
        let bindings: Vec<_> =
            (0..).zip(kinds).map(|(number, &kind)| Binding::new(number, kind, Shaders::COMPUTE)).collect();
        let set_layout = DescriptorSetLayout::new(&bindings)?;
        let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
        let layout = PipelineLayout::new(&[&set_layout], &[])?;
        Ok(Self { pipeline: Pipeline::compute(&layout, shader).build()?, set })
    }

    pub fn run(&self) -> Result<()> {
        run(|recording| {
            recording.bind_pipeline(&self.pipeline);
            recording.bind_descriptor_sets(
                vk::PipelineBindPoint::COMPUTE,
                self.pipeline.layout(),
                0,
                &[&self.set],
                &[],
            );
            recording.dispatch(1, 1, 1);
        })
    }
}

/// Records after all earlier work, submits and waits.
pub fn run(record: impl FnOnce(&mut Recording<'_>)) -> Result<()> {
    let base = GraphicsBase::base()?;
    let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
    let mut recording = commands.begin()?;
    recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY)]);
    record(&mut recording);
    recording.end()?;
    let fence = Fence::new()?;
    base.submit_graphics(&Submit::new().commands(&commands).fence(&fence))?;
    fence.wait().map(drop)
}

/// A zeroed buffer that the CPU can read.
pub fn buffer(words: usize, usage: vk::BufferUsageFlags) -> Result<Buffer> {
    let buffer = Buffer::new(4 * words as u64, usage, MemoryLocation::Readback)?;
    buffer.write(0, &vec![0_u32; words])?;
    Ok(buffer)
}

/// A pipeline that draws to one colour attachment, with these shaders and no descriptors.
pub fn graphics(shaders: &[(Stage, &str)]) -> Result<GraphicsPipelineBuilder> {
    let target = PassTarget::dynamic(&[RGBA], None, Samples::TYPE_1);
    let mut pipeline = Pipeline::graphics(&PipelineLayout::empty()?, target);
    for &(stage, text) in shaders {
        pipeline = pipeline.shader(module(stage, text)?);
    }
    Ok(pipeline)
}

/// A new set for one index of a layout.
pub fn allocate(layout: &PipelineLayout, set: u32) -> Result<DescriptorSet> {
    DescriptorPool::for_layout(layout.set_layout(set)?, 1)?.allocate(layout.set_layout(set)?)
}

/// A colour attachment of 4×4 texels.
pub fn target() -> Result<ImageView> {
    let usage = vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_SRC;
    ImageView::new(&Image::builder(RGBA, [4, 4], usage).build()?)
}

/// Begins a pass that clears a [`target`].
pub fn begin_drawing<'a>(recording: &'a mut Recording<'_>, target: &ImageView) -> Pass<'a> {
    recording.pipeline_barrier(&[Barrier::image(target.image(), Access::NONE, Access::COLOR_ATTACHMENT)]);
    recording.begin_rendering(Rendering::new(&[RenderingAttachment::clear(target, Clear::Color([0.0; 4]))]))
}

/// The first texel of a [`target`] that has been drawn to.
pub fn texel(target: &ImageView) -> Result<[u8; 4]> {
    Ok(vk_plus::read_image(target.image(), 0, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)?[0])
}

pub const VERTEX: (Stage, &str) = (Stage::Vertex, "void main() { gl_Position = vec4(0); }");
pub const FRAGMENT: (Stage, &str) =
    (Stage::Fragment, "layout(location = 0) out vec4 color; void main() { color = vec4(1); }");
