//! Starting a chapter, and its render loop.

use std::path::PathBuf;

use bytemuck::NoUninit;
use clap::Args;
use shell::{Flags, Host};
use vk_base::{
    DescriptorSetLayout, FramesInFlight, GraphicsBaseBuilder, PipelineLayout, Recording, Result, SwapchainImage, vk,
};

pub const FRAMES_IN_FLIGHT: usize = 2;

#[derive(Args)]
pub struct App {
    #[arg(skip)]
    pub title: &'static str,
    /// For `texture`: a PNG, JPEG or Radiance HDR file to show
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// For `runtime-glsl`: the fragment shader to watch [default: a sample in a temporary folder]
    #[arg(long, value_name = "FILE")]
    pub shader: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags,
}

impl App {
    /// Opens the window and runs `draw`, and runs it afresh if the device is lost.
    pub fn run(&self, draw: impl FnMut(&mut Host) -> Result<()>) -> Result<()> {
        self.run_with(self.flags.graphics(), draw)
    }

    pub fn run_with(&self, graphics: GraphicsBaseBuilder, draw: impl FnMut(&mut Host) -> Result<()>) -> Result<()> {
        Host::run(self.title, &self.flags, graphics, draw)
    }
}

/// The push constants of `moment.glsl`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
pub struct Moment {
    pub aspect: f32,
    pub seconds: f32,
}

impl Moment {
    pub fn new(image: &SwapchainImage, seconds: f32) -> Self {
        let [width, height] = image.extent();
        Self { aspect: width as f32 / height as f32, seconds }
    }

    /// A layout that gives a `Moment` to `stages`.
    pub fn layout(sets: &[&DescriptorSetLayout], stages: vk::ShaderStageFlags) -> Result<PipelineLayout> {
        PipelineLayout::new(sets, &[(stages, 0..size_of::<Self>() as u32)])
    }
}

/// Records and presents frames until the window closes.
pub fn each_frame(
    host: &mut Host,
    mut record: impl FnMut(&mut Recording<'_>, &SwapchainImage, Moment) -> Result<()>,
) -> Result<()> {
    let mut frames = FramesInFlight::new(FRAMES_IN_FLIGHT, |_| Ok(()))?;
    while host.next_frame() {
        frames.draw(|recording, image, ()| record(recording, image, Moment::new(image, host.seconds())))?;
    }
    Ok(())
}
