//! The workloads that record, submit and wait.

mod barriers;
mod meshes;
mod passes;

use anyhow::Result;
use ash::{Device, vk};
use workload::{Picture, Submitter};

pub use self::barriers::Barriers;
pub use self::meshes::MeshDraws;
pub use self::passes::Passes;
use crate::gpu::{Commands, Gpu};

/// What goes between a command buffer's begin and its end.
pub trait Work {
    /// # Safety
    /// `commands` has just begun, and no picture has been taken.
    unsafe fn record(&self, device: &Device, commands: vk::CommandBuffer);

    /// # Safety
    /// A recording has run, and no picture has been taken.
    unsafe fn picture(&self, gpu: &Gpu) -> Result<Option<Picture>>;
}

pub struct Empty;

impl Work for Empty {
    unsafe fn record(&self, _: &Device, _: vk::CommandBuffer) {}

    unsafe fn picture(&self, _: &Gpu) -> Result<Option<Picture>> {
        Ok(None)
    }
}

/// Work with the command buffer that it is recorded into, again and again.
pub struct Repeated<'a, W> {
    gpu: &'a Gpu,
    commands: Commands,
    work: W,
}

impl<'a, W> Repeated<'a, W> {
    pub fn boxed(gpu: &'a Gpu, work: W) -> Result<Box<Self>> {
        Ok(Box::new(Self { gpu, commands: gpu.commands()?, work }))
    }
}

impl<W: Work> Submitter for Repeated<'_, W> {
    fn record(&mut self) -> Result<()> {
        // SAFETY: every submission has been waited for, and the harness takes its picture last.
        unsafe {
            self.gpu.reset(self.commands)?;
            self.gpu.begin(self.commands)?;
            self.work.record(&self.gpu.device, self.commands.buffer);
            Ok(self.gpu.device.end_command_buffer(self.commands.buffer)?)
        }
    }

    fn submit_and_wait(&mut self) -> Result<()> {
        // SAFETY: the harness has just recorded.
        unsafe { self.gpu.submit(self.commands, vk::SubmitInfo::default()) }?;
        self.gpu.wait(self.commands)
    }

    fn picture(&mut self) -> Result<Option<Picture>> {
        // SAFETY: the harness asks once, after a submission.
        unsafe { self.work.picture(self.gpu) }
    }
}
