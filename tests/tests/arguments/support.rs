//! What the topics share.

use std::fmt::Debug;

pub use lab::{Driver, Lab, builder, headless, invalid, mismatched, out_of_order, refused, unsupported};
pub use vk::{BufferUsageFlags as BufferUsage, DescriptorType as Kind, Format, ImageAspectFlags as Aspect};
pub use vk::{ImageLayout as Layout, ImageUsageFlags as ImageUsage, PipelineStageFlags as Stage};
pub use vk::{SampleCountFlags as Samples, ShaderStageFlags as Shaders};
pub use vk_base::*;

pub const RGBA: Format = Format::R8G8B8A8_UNORM;
pub const DEPTH_STENCIL: Format = Format::D32_SFLOAT_S8_UINT;
pub const COPIED: ImageUsage =
    ImageUsage::from_raw(ImageUsage::TRANSFER_SRC.as_raw() | ImageUsage::TRANSFER_DST.as_raw());
pub const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];
pub const GREEN: [f32; 4] = [0.0, 1.0, 0.0, 1.0];

macro_rules! spirv {
    ($name:literal) => {
        include_spirv!(concat!("../../../shaders/tests/", $name, ".spv"))
    };
}
macro_rules! shader {
    ($name:literal) => {
        ShaderModule::new(&spirv!($name)).unwrap()
    };
}
pub(crate) use {shader, spirv};

/// Runs `body` headless on each of the lab's drivers.
#[track_caller]
pub fn on(lab: Lab, body: impl FnOnce(&GraphicsBase) -> Result<()>) {
    lab.run(|| body(headless().base()));
}

/// `last` is accepted, and `first_bad` is an invalid argument.
#[track_caller]
pub fn boundary<A, T: Debug>(last: A, first_bad: A, words: &str, mut call: impl FnMut(A) -> Result<T>) {
    invalid(call(first_bad), words);
    call(last).unwrap();
}

pub fn recorded_for(family: u32, record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
    let mut commands = CommandPool::new(family)?.allocate()?;
    let mut recording = commands.begin_with(CommandUsage::Reusable)?;
    record(&mut recording);
    recording.end()?;
    Ok(commands)
}

pub fn recorded(record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
    recorded_for(GraphicsBase::base()?.queue_family_graphics(), record)
}

/// Submits to the graphics queue, and returns the fence.
pub fn start(commands: &CommandBuffer) -> Result<Fence> {
    let fence = Fence::new()?;
    GraphicsBase::base()?.submit_graphics(&Submit::new().commands(commands).fence(&fence))?;
    Ok(fence)
}

/// Records after all earlier work, submits and waits.
pub fn run(record: impl FnOnce(&mut Recording<'_>)) -> Result<()> {
    let commands = recorded(|it| {
        settle(it);
        record(it);
    })?;
    start(&commands)?.wait().map(drop)
}

/// Orders everything.
pub fn settle(recording: &mut Recording<'_>) {
    recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY)]);
}

/// A buffer that the CPU can read, with every plain usage.
pub fn buffer_of<T: bytemuck::NoUninit>(data: &[T]) -> Buffer {
    let buffer = Buffer::new(size_of_val(data) as u64, BufferUsage::from_raw(0x1FF), MemoryLocation::Readback).unwrap();
    buffer.write(0, data).unwrap();
    buffer
}

/// Builds an image, and puts it in the `GENERAL` layout.
pub fn general(image: ImageBuilder) -> Result<Image> {
    let image = image.build()?;
    run(|it| it.pipeline_barrier(&[Barrier::image(&image, Access::NONE, Access::ANY)]))?;
    Ok(image)
}

/// An image in the `GENERAL` layout, for a transfer.
pub fn any(image: &Image) -> TransferImage<'_> {
    TransferImage::general(image)
}

/// Fills a mip level of an image in the `GENERAL` layout.
pub fn upload<T: bytemuck::NoUninit>(image: &Image, level: u32, texels: &[T]) -> Result<()> {
    run(|it| it.copy_buffer_to_image(&buffer_of(texels), any(image), &[image.buffer_copy(level)]))
}

/// A mip level of an image in the `GENERAL` layout, with one `T` per texel.
pub fn download<T: bytemuck::Pod>(image: &Image, level: u32) -> Result<Vec<T>> {
    let count = image.mip_extent(level).iter().product::<u32>() * image.layers();
    let buffer = buffer_of(&vec![T::zeroed(); count as usize]);
    run(|it| it.copy_image_to_buffer(any(image), &buffer, &[image.buffer_copy(level)]))?;
    buffer.read(..)
}

pub fn rect(x: i32, y: i32, width: u32, height: u32) -> vk::Rect2D {
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

pub fn viewport(x: f32, y: f32, width: f32, height: f32) -> vk::Viewport {
    vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }
}

pub fn set_of(bindings: &[Binding]) -> Result<DescriptorSet> {
    let layout = DescriptorSetLayout::new(bindings)?;
    DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)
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
        let set = set_of(&bindings)?;
        let layout = PipelineLayout::new(&[set.layout()], &[(Shaders::COMPUTE, 0..12)])?;
        Ok(Self { pipeline: Pipeline::compute(&layout, shader).build()?, set })
    }

    pub fn bind(&self, it: &mut Recording<'_>, push: &impl bytemuck::NoUninit) {
        it.bind_pipeline(&self.pipeline);
        it.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, self.pipeline.layout(), 0, &[&self.set], &[]);
        it.push_constants(self.pipeline.layout(), Shaders::COMPUTE, 0, push);
    }

    pub fn run(&self, push: &impl bytemuck::NoUninit, groups: u32) -> Result<()> {
        run(|it| {
            self.bind(it, push);
            it.dispatch(groups, 1, 1);
        })
    }
}
