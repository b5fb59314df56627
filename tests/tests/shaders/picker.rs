//! A compute shader that picks a texture from an array, for the tests of descriptors.

pub use vk::{BufferUsageFlags as BufferUsage, ImageUsageFlags as ImageUsage};
pub use vk_chaos::Control;

pub use crate::support::*;

pub const OUTPUT: Binding = Binding::new(0, Kind::STORAGE_BUFFER, Shaders::COMPUTE);
pub const TEXTURES: Binding = Binding::new(1, Kind::SAMPLED_IMAGE, Shaders::COMPUTE);

/// The drivers that have descriptor indexing, under `vk-chaos`.
#[track_caller]
pub fn with_indexing(body: impl Fn(&GraphicsBase, &Control) -> Result<()>) {
    for driver in [Driver::Lavapipe25, Driver::SwiftShader] {
        Lab::new().only(driver).chaos("none").run(|| body(headless().base(), &Control::attach().unwrap()));
    }
}

#[track_caller]
pub fn in_use<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    refused(outcome, ErrorKind::InUse, words);
}

pub fn set_of(bindings: &[Binding]) -> Result<DescriptorSet> {
    let layout = DescriptorSetLayout::new(bindings)?;
    DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)
}

pub fn fill(recording: &mut Recording<'_>, image: &Image, value: u32) {
    recording.transition(image, Access::TRANSFER_WRITE);
    recording.clear_image(image, Clear::ColorUint([value; 4]));
}

/// A texture of one texel in each layer, ready to be sampled.
pub fn layered(value: u32, layers: u32) -> Result<ImageView> {
    let usage = ImageUsage::SAMPLED | ImageUsage::TRANSFER_DST;
    let image = Image::builder(Format::R32_UINT, [1, 1], usage).layers(layers).build()?;
    run(|it| {
        fill(it, &image, value);
        it.transition(&image, Access::ANY.with_layout(vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL));
    })?;
    ImageView::new(&image)
}

/// A descriptor that alone keeps such a texture alive.
pub fn texture(value: u32) -> Descriptor {
    Descriptor::image(&layered(value, 1).unwrap())
}

pub fn command_buffer() -> Result<CommandBuffer> {
    CommandPool::new(GraphicsBase::base()?.queue_family_graphics())?.allocate()
}

pub fn recorded(usage: CommandUsage, record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
    let mut commands = command_buffer()?;
    let mut recording = commands.begin_with(usage)?;
    record(&mut recording);
    recording.end()?;
    Ok(commands)
}

pub fn start(commands: &CommandBuffer) -> Result<Fence> {
    let fence = Fence::new()?;
    GraphicsBase::base()?.submit_graphics(&Submit::new().commands(commands).fence(&fence))?;
    Ok(fence)
}

/// A pipeline that stores `value` at binding 0. It is pushed an `index`.
pub fn storing(set: &DescriptorSetLayout, declarations: &str, value: &str) -> Result<Pipeline> {
    let text = format!(
        "GL_EXT_nonuniform_qualifier GL_EXT_samplerless_texture_functions {declarations}
        layout(binding = 0) writeonly buffer Output {{ uint picked; }};
        layout(push_constant) uniform Push {{ uint index; }};
        void main() {{ picked = {value}; }}"
    );
    let layout = PipelineLayout::new(&[set], &[(Shaders::COMPUTE, 0..4)])?;
    Pipeline::compute(&layout, module(Stage::Compute, &text)?).build()
}

pub struct Picker {
    pub set: DescriptorSet,
    pub pipeline: Pipeline,
    pub output: Buffer,
}

impl Picker {
    /// Picks from an array with no length.
    pub fn new(textures: Binding) -> Result<Self> {
        Self::of(set_of(&[OUTPUT, textures])?)
    }

    pub fn of(set: DescriptorSet) -> Result<Self> {
        let (declaration, value) =
            ("layout(binding = 1) uniform utexture2D textures[];", "texelFetch(textures[index], ivec2(0), 0).r");
        Self::with(set, declaration, value)
    }

    pub fn with(set: DescriptorSet, declarations: &str, value: &str) -> Result<Self> {
        let output = buffer(1, BufferUsage::STORAGE_BUFFER)?;
        set.write(0, Descriptor::buffer(&output))?;
        Ok(Self { pipeline: storing(set.layout(), declarations, value)?, set, output })
    }

    /// Another shader for the same set.
    pub fn beside(&self, declarations: &str, value: &str) -> Result<Self> {
        let pipeline = storing(self.set.layout(), declarations, value)?;
        Ok(Self { set: self.set.clone(), pipeline, output: self.output.clone() })
    }

    pub fn record(&self, recording: &mut Recording<'_>, index: u32) {
        recording.transition_buffer(&self.output, Access::COMPUTE_STORAGE);
        recording.bind_pipeline(&self.pipeline);
        recording.bind_descriptor_set(&self.pipeline, 0, &self.set);
        recording.push_constants(self.pipeline.layout(), Shaders::COMPUTE, 0, &index);
        recording.dispatch(1, 1, 1);
    }

    pub fn recorded(&self, index: u32) -> Result<CommandBuffer> {
        recorded(CommandUsage::OneTime, |it| self.record(it, index))
    }

    pub fn result_of(&self, commands: &CommandBuffer) -> Result<u32> {
        start(commands)?.wait()?;
        Ok(self.output.read(..)?[0])
    }

    pub fn pick(&self, index: u32) -> Result<u32> {
        self.result_of(&self.recorded(index)?)
    }
}
