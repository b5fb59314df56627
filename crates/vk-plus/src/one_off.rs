//! Work that is recorded, submitted and waited for in one call.

use vk_base::{Access, Barrier, CommandBuffer, CommandPool, Fence, GraphicsBase, Recording, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Queue {
    Graphics,
    Compute,
}

impl Queue {
    pub fn family(self, base: &GraphicsBase) -> u32 {
        match self {
            Self::Graphics => base.queue_family_graphics(),
            Self::Compute => base.queue_family_compute(),
        }
    }

    #[track_caller]
    pub fn submit(self, base: &GraphicsBase, commands: &CommandBuffer, fence: &Fence) -> Result<()> {
        match self {
            Self::Graphics => base.submit_command_buffer_graphics(commands, None, None, Some(fence)),
            Self::Compute => base.submit_command_buffer_compute(commands, None, None, Some(fence)),
        }
    }

    #[track_caller]
    pub fn execute<T>(self, record: impl FnOnce(&mut Recording<'_>) -> Result<T>) -> Result<T> {
        let mut commands = self.new_commands()?;
        let mut recording = commands.begin()?;
        let value = record(&mut recording)?;
        end_visibly(recording)?;
        self.run(&commands).map(|()| value)
    }

    #[track_caller]
    pub fn new_commands(self) -> Result<CommandBuffer> {
        Ok(CommandPool::new(self.family(&GraphicsBase::base()?))?.allocate()?.named("one-off commands"))
    }

    /// Submits and waits.
    #[track_caller]
    pub fn run(self, commands: &CommandBuffer) -> Result<()> {
        let fence = Fence::new()?;
        self.submit(&GraphicsBase::base()?, commands, &fence)?;
        fence.wait().map(drop)
    }
}

/// Ends a recording so that the CPU and later commands see its writes.
#[track_caller]
pub(crate) fn end_visibly(mut recording: Recording<'_>) -> Result<()> {
    recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY.and(Access::HOST_READ))]);
    recording.end()
}

/// Records commands, runs them on the graphics queue and waits for them. The CPU and later commands see their writes.
///
/// ```no_run
/// # fn clear(buffer: &vk_base::Buffer) -> vk_base::Result<()> {
/// vk_plus::execute_graphics(|recording| {
///     recording.fill_buffer(buffer, 0);
///     Ok(())
/// })
/// # }
/// ```
#[track_caller]
pub fn execute_graphics<T>(record: impl FnOnce(&mut Recording<'_>) -> Result<T>) -> Result<T> {
    Queue::Graphics.execute(record)
}

/// [`execute_graphics`], on the compute queue.
#[track_caller]
pub fn execute_compute<T>(record: impl FnOnce(&mut Recording<'_>) -> Result<T>) -> Result<T> {
    Queue::Compute.execute(record)
}
