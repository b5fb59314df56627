//! The workloads that record, submit and wait.

mod barriers;
mod meshes;
mod passes;

use anyhow::Result;
use vk_base::{CommandBuffer, CommandPool, Fence, GraphicsBase, Recording};
use workload::{Picture, Submitter};

pub use self::barriers::Barriers;
pub use self::meshes::MeshDraws;
pub use self::passes::Passes;

/// What goes between a command buffer's begin and its end.
pub trait Work {
    fn record(&self, recording: &mut Recording<'_>);

    fn picture(&self) -> Result<Option<Picture>>;
}

pub struct Empty;

impl Work for Empty {
    fn record(&self, _: &mut Recording<'_>) {}

    fn picture(&self) -> Result<Option<Picture>> {
        Ok(None)
    }
}

/// Work with the command buffer that it is recorded into, again and again.
pub struct Repeated<W> {
    base: GraphicsBase,
    commands: CommandBuffer,
    fence: Fence,
    work: W,
}

impl<W> Repeated<W> {
    pub fn boxed(work: W) -> Result<Box<Self>> {
        let base = GraphicsBase::base()?;
        let commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
        Ok(Box::new(Self { base, commands, fence: Fence::new()?, work }))
    }
}

impl<W: Work> Submitter for Repeated<W> {
    fn record(&mut self) -> Result<()> {
        let mut recording = self.commands.begin()?;
        self.work.record(&mut recording);
        Ok(recording.end()?)
    }

    fn submit_and_wait(&mut self) -> Result<()> {
        self.base.submit_command_buffer_graphics(&self.commands, None, None, Some(&self.fence))?;
        self.fence.wait_and_reset()?;
        Ok(())
    }

    fn picture(&mut self) -> Result<Option<Picture>> {
        self.work.picture()
    }
}
