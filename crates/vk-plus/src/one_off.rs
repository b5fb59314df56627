//! Work that is recorded, submitted and waited for in one call.

use vk_base::{Access, Barrier, CommandBuffer, CommandPool, Fence, GraphicsBase, Recording, Result, Submit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Queue {
    Graphics,
    Compute,
    Transfer,
}

impl Queue {
    pub fn family(self, base: &GraphicsBase) -> u32 {
        match self {
            Self::Graphics => base.queue_family_graphics(),
            Self::Compute => base.queue_family_compute(),
            Self::Transfer => base.queue_family_transfer(),
        }
    }

    #[track_caller]
    pub fn submit(self, base: &GraphicsBase, work: &Submit<'_>) -> Result<()> {
        match self {
            Self::Graphics => base.submit_graphics(work),
            Self::Compute => base.submit_compute(work),
            Self::Transfer => base.submit_transfer(work),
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
        self.submit(&GraphicsBase::base()?, &Submit::new().commands(commands).fence(&fence))?;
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
