//! Compute commands.

use ash::vk;

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule, no_pipeline};
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, ensure};
use crate::resource::BufferSlice;
use crate::tracking::Command;

impl Recorder {
    fn prepare_dispatch(&mut self) -> Result<()> {
        let pipeline = self.bound.compute.pipeline.ok_or_else(|| no_pipeline("compute"))?;
        self.start(Command::Dispatch);
        self.take_dispatch_steps(&pipeline)
    }
}

impl Recording<'_> {
    /// Runs the bound compute pipeline in so many workgroups along each axis.
    #[inline]
    #[track_caller]
    pub fn dispatch(&mut self, x: u32, y: u32, z: u32) {
        self.recorder.run("dispatch", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.prepare_dispatch()?;
            for (count, limit) in [x, y, z].into_iter().zip(recorder.device.limits().max_compute_work_group_count) {
                within_limit("the number of workgroups", count, limit, "maxComputeWorkGroupCount")?;
            }
            // SAFETY: what the pipeline needs is bound, and the counts are within the limits.
            unsafe { recorder.device.raw.cmd_dispatch(recorder.raw, x, y, z) };
            Ok(())
        });
    }

    /// Dispatches with the `vk::DispatchIndirectCommand` at the start of the buffer or slice, unless that is empty.
    #[track_caller]
    pub fn dispatch_indirect<'b>(&mut self, command: impl Into<BufferSlice<'b>>) {
        let command = command.into();
        self.recorder.run("dispatch indirectly", Rule::COMPUTE_OUTSIDE, |recorder| {
            if command.check_maybe_empty(&recorder.device, vk::BufferUsageFlags::INDIRECT_BUFFER)?.is_empty() {
                // Uses that were declared for it must not pass to the next.
                recorder.start(Command::Dispatch);
                return Ok(());
            }
            recorder.prepare_dispatch()?;
            let bytes = recorder.use_buffer(command, vk::BufferUsageFlags::INDIRECT_BUFFER)?;
            aligned("the offset", bytes.start, 4)?;
            ensure!(bytes.end - bytes.start >= size_of::<vk::DispatchIndirectCommand>() as u64, InvalidArgument,
                "bytes {bytes:?} are too few for three counts"; "pass at least 12");
            // SAFETY: what the pipeline needs is bound, and the buffer holds a command at this offset.
            unsafe { recorder.device.raw.cmd_dispatch_indirect(recorder.raw, command.buffer.raw(), bytes.start) };
            Ok(())
        });
    }
}
