//! Small shaders that share one pipeline layout.

use vk::{DescriptorType as Kind, ShaderStageFlags};

use crate::support::*;

pub mod binding {
    pub const UNIFORM: u32 = 0;
    pub const TEXTURE: u32 = 1;
    pub const SOURCE: u32 = 2;
    pub const RESULT: u32 = 3;
    pub const STORAGE_IMAGE: u32 = 4;
    pub const INPUT: u32 = 5;
    pub const TEXTURE_PAIR: u32 = 6;
}

macro_rules! shaders {
    ($($name:ident $file:literal,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Shader { $($name),+ }

        fn modules() -> Result<Vec<ShaderModule>> {
            [$(include_spirv!(concat!("../../../shaders/tests/barriers/", $file, ".spv"))),+]
                .iter()
                .map(ShaderModule::new)
                .collect()
        }
    };
}

shaders! {
    CopyStorage "copy.comp",
    CopyUniform "uniform.comp",
    CopySampled "sample.comp",
    CopyLoaded "load.comp",
    CopyPicked "pick.comp",
    PaintGreen "paint.comp",
    Zero "zero.comp",
    Count "count.comp",
    NumberSlot "number.comp",
    Cover "cover.vert",
    CoverWithUniform "uniform.vert",
    Tint "tint.frag",
    TintSampled "sample.frag",
    TintAndZero "store.frag",
    TintInput "input.frag",
}

pub struct Shaders {
    pub layout: PipelineLayout,
    set_layout: DescriptorSetLayout,
    modules: Vec<ShaderModule>,
    kernels: Vec<std::sync::OnceLock<Pipeline>>,
    cache: PipelineCache,
    sampler: Sampler,
    unused_buffer: Buffer,
    unused_view: ImageView,
}

impl Shaders {
    pub fn new() -> Result<Self> {
        let all = ShaderStageFlags::VERTEX | ShaderStageFlags::FRAGMENT | ShaderStageFlags::COMPUTE;
        let set_layout = DescriptorSetLayout::new(&[
            Binding::new(binding::UNIFORM, Kind::UNIFORM_BUFFER, all),
            Binding::new(binding::TEXTURE, Kind::COMBINED_IMAGE_SAMPLER, all),
            Binding::new(binding::SOURCE, Kind::STORAGE_BUFFER, all),
            Binding::new(binding::RESULT, Kind::STORAGE_BUFFER, all),
            Binding::new(binding::STORAGE_IMAGE, Kind::STORAGE_IMAGE, all),
            Binding::new(binding::INPUT, Kind::INPUT_ATTACHMENT, ShaderStageFlags::FRAGMENT),
            Binding::new(binding::TEXTURE_PAIR, Kind::COMBINED_IMAGE_SAMPLER, all).count(2),
        ])?;
        let modules = modules()?;
        Ok(Self {
            layout: PipelineLayout::new(&[&set_layout], &[(ShaderStageFlags::COMPUTE, 0..4)])?,
            set_layout,
            kernels: vec![Default::default(); modules.len()],
            modules,
            cache: PipelineCache::new()?,
            sampler: Sampler::builder().nearest().build()?,
            unused_buffer: new_buffer("unused"),
            unused_view: ImageView::new(&new_image("unused"))?,
        })
    }

    pub fn kernel(&self, shader: Shader) -> &Pipeline {
        let index = shader as usize;
        self.kernels[index].get_or_init(|| Pipeline::compute(&self.layout, &self.modules[index]).build().unwrap())
    }

    /// A pipeline that covers 4×4 pixels with the colour of its first vertex.
    pub fn painter(&self, target: impl Into<PassTarget>, [vertex, fragment]: [Shader; 2]) -> GraphicsPipelineBuilder {
        let viewport = vk::Viewport { width: 4.0, height: 4.0, max_depth: 1.0, ..Default::default() };
        Pipeline::graphics(&self.layout, target)
            .shader(&self.modules[vertex as usize])
            .shader(&self.modules[fragment as usize])
            .vertex_input(VertexInput::per_vertex(4).attribute(0, RGBA, 0))
            .viewport(viewport, vk::Extent2D { width: 4, height: 4 }.into())
            .cache(&self.cache)
    }

    pub fn texture(&self, view: &ImageView) -> Descriptor {
        Descriptor::combined(view, &self.sampler)
    }

    /// The other bindings point at resources that no shader uses, since the older lavapipe crashes on empty ones.
    pub fn set(&self, descriptors: impl IntoIterator<Item = (u32, Descriptor)>) -> DescriptorSet {
        let set = DescriptorPool::for_layout(&self.set_layout, 1).unwrap().allocate(&self.set_layout).unwrap();
        let (buffer, image) = (Descriptor::buffer(&self.unused_buffer), Descriptor::image(&self.unused_view));
        let texture = self.texture(&self.unused_view);
        let unused = [
            (binding::UNIFORM, buffer.clone()),
            (binding::TEXTURE, texture.clone()),
            (binding::SOURCE, buffer.clone()),
            (binding::RESULT, buffer),
            (binding::STORAGE_IMAGE, image.clone()),
            (binding::INPUT, image),
        ];
        set.write_array(binding::TEXTURE_PAIR, 0, &[texture.clone(), texture]).unwrap();
        unused.into_iter().chain(descriptors).for_each(|(binding, descriptor)| set.write(binding, descriptor).unwrap());
        set
    }
}
