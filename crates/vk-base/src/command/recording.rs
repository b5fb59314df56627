//! The guard that commands are recorded through.

use std::marker::PhantomData;
use std::panic::Location;

use ash::vk;

use super::recorder::{Phase, Recorder};
use super::scope::{InPass, Inherited, Outside, Scope};
use crate::error::{Result, attempt, ensure};
use crate::resource::Image;

/// A command buffer that is being recorded. Its methods are Vulkan's `vkCmd*` calls.
///
/// Commands return nothing. The first one that breaks a rule is kept from the driver, later ones are skipped, and
/// [`end`](Recording::end) returns its error. Dropping a recording without `end` leaves the buffer empty.
///
/// The [scope](super::scope) decides which commands exist, so a draw outside a pass does not compile:
///
/// ```compile_fail,E0599
/// # fn record(recording: &mut vk_base::Recording) {
/// recording.draw(3, 1, 0, 0);
/// # }
/// ```
///
/// Nor does a copy inside one:
///
/// ```compile_fail,E0599
/// # fn record(pass: &mut vk_base::Pass, buffer: &vk_base::Buffer) {
/// pass.fill_buffer(buffer, 0);
/// # }
/// ```
///
/// Nor a submit before the recording has ended:
///
/// ```compile_fail,E0502
/// # fn frame(base: &vk_base::GraphicsBase, commands: &mut vk_base::CommandBuffer) -> vk_base::Result<()> {
/// let recording = commands.begin()?;
/// base.submit_command_buffer_graphics(commands, None, None, None)?;
/// recording.end()
/// # }
/// ```
///
/// A recording stays on the thread that began it:
///
/// ```compile_fail,E0277
/// # fn record(recording: vk_base::Recording) {
/// std::thread::scope(|scope| drop(scope.spawn(move || recording.end())));
/// # }
/// ```
#[must_use = "a recording counts only once `end` is called, and a pass ends when it is dropped"]
pub struct Recording<'a, S: Scope = Outside> {
    pub(super) recorder: &'a mut Recorder,
    scope: PhantomData<*const S>,
}

/// A recording inside a render pass or dynamic rendering. Dropping it ends the pass.
pub type Pass<'a> = Recording<'a, InPass>;

impl<'a, S: Scope> Recording<'a, S> {
    #[inline]
    pub(super) fn new(recorder: &'a mut Recorder) -> Self {
        Self { recorder, scope: PhantomData }
    }

    /// The family of the queue that the command buffer is for.
    pub fn queue_family(&self) -> u32 {
        self.recorder.family
    }

    /// The layout that the commands so far leave a swapchain image in, if they say.
    pub(crate) fn layout_of(&mut self, image: &Image) -> Option<vk::ImageLayout> {
        let journal = &mut self.recorder.contents.journal;
        journal.first_layout(journal.find(image.0.object.key())?)
    }

    /// Makes submits of this recording follow the earlier ones that use a swapchain image.
    #[track_caller]
    pub(crate) fn depend_on(&mut self, image: &Image) {
        self.recorder.run_pass_command("use the swapchain image", Location::caller(), |recorder| {
            recorder.hold_image(image).map(drop)
        });
    }

    /// Makes an error of a higher floor the recording's fault.
    #[track_caller]
    pub(crate) fn refuse(&mut self, action: &'static str, error: crate::Error) {
        self.recorder.run_pass_command(action, Location::caller(), |_| Err(error));
    }

    #[track_caller]
    fn finish(self, is_in_own_pass: bool) -> Result<()> {
        let recorder = &mut *self.recorder;
        recorder.fault.take().map_or(Ok(()), Err)?;
        attempt("end a command buffer", || {
            recorder.device.usable()?;
            ensure!(!is_in_own_pass, InvalidState, "a pass is still open"; "end it, and do not forget it");
            if recorder.has_blocks {
                recorder.leave_blocks(false)?;
            }
            if recorder.contents.journal.writes_for_host && recorder.level == vk::CommandBufferLevel::PRIMARY {
                // A fence alone does not make the GPU's writes visible to the CPU.
                let barrier = vk::MemoryBarrier::default()
                    .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
                    .dst_access_mask(vk::AccessFlags::HOST_READ | vk::AccessFlags::HOST_WRITE);
                let (all, host) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::PipelineStageFlags::HOST);
                // SAFETY: the buffer is recording, outside a pass, and every queue has both stages.
                unsafe {
                    recorder.device.raw.cmd_pipeline_barrier(
                        recorder.raw,
                        all,
                        host,
                        Default::default(),
                        &[barrier],
                        &[],
                        &[],
                    )
                };
            }
            // SAFETY: the buffer is recording, with no pass or query open, and this thread has its pool.
            unsafe { recorder.device.raw.end_command_buffer(recorder.raw) }?;
            recorder.close(Phase::Executable);
            Ok(())
        })
    }
}

impl Recording<'_> {
    /// Ends the recording, or returns the first fault of its commands.
    #[track_caller]
    pub fn end(self) -> Result<()> {
        let is_in_pass = self.recorder.pass.is_some();
        self.finish(is_in_pass)
    }
}

impl Recording<'_, Inherited> {
    /// Ends the recording, or returns the first fault of its commands.
    #[track_caller]
    pub fn end(self) -> Result<()> {
        self.recorder.contents.journal.forget_subpasses();
        self.finish(false)
    }
}

impl Pass<'_> {
    /// Ends the pass.
    #[track_caller]
    pub fn end(self) {
        self.recorder.end_pass(Some(Location::caller()));
    }
}

impl<S: Scope> Drop for Recording<'_, S> {
    #[inline]
    fn drop(&mut self) {
        if !S::IS_PASS {
            self.recorder.abandon();
        } else if self.recorder.pass.is_some() {
            self.recorder.end_pass(None);
        }
    }
}

impl<S: Scope> std::fmt::Debug for Recording<'_, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a recording of {}", self.recorder.recorded.identity.label)
    }
}
