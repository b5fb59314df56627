//! Running secondary command buffers.

use std::panic::Location;
use std::sync::Arc;

use ash::vk::{self, CommandBufferLevel as Level};
use smallvec::SmallVec;

use super::bound::{Bound, is_within, whole_area};
use super::contents::{Recorded, Step};
use super::recorder::Recorder;
use super::{CommandBuffer, CommandUsage, Pass, Recording};
use crate::device::{Ledger, Tracked};
use crate::error::{Result, bail, ensure};

impl Recorder {
    fn check_continues(&self, secondary: &Recorded) -> Result<()> {
        let label = &secondary.label;
        match (&self.pass, secondary.continues) {
            (None, None) => {}
            (Some(pass), Some(continues)) => {
                ensure!(continues.class == pass.class && (continues.has_read_only_depth || !pass.has_read_only_depth),
                    InvalidArgument,
                    "{label} was begun for another pass or subpass";
                    "record it again for this one");
                ensure!(is_within(whole_area(continues.extent), pass.area), InvalidArgument,
                    "{label} was begun for the extent {:?}, which the render area {:?} does not cover",
                    continues.extent, pass.area;
                    "record it again for this extent");
            }
            _ => {
                bail!(InvalidState, "{label} and this recording disagree on being inside a pass";
                    "use `begin_in_pass` for buffers that run inside one, and only for them")
            }
        }
        Ok(())
    }

    /// Takes on everything that a submit must check for the secondary.
    fn adopt(&mut self, secondary: &Arc<Recorded>, ledger: &mut Ledger) -> Result<()> {
        self.check_continues(secondary)?;
        if secondary.usage != CommandUsage::Simultaneous {
            ensure!(self.recorded.usage != CommandUsage::Simultaneous, InvalidArgument,
                "a simultaneous primary runs {}, which is not", secondary.label;
                "begin it with `CommandUsage::Simultaneous` too");
            // Vulkan lets such a buffer belong to one primary, once.
            secondary.tracker.change(&self.device, ledger, &secondary.label)?;
        }
        let theirs = &secondary.contents;
        for step in &theirs.steps {
            if let Step::Image(image, _) = step {
                self.pins.extend(image.pin(&self.device)?);
            }
        }
        let itself: Arc<dyn Tracked> = secondary.clone();
        for object in theirs.tracked.iter().map(|(object, _)| object).chain([&itself]) {
            self.contents.tracked.push((object.clone(), object.tracker().open()));
        }
        self.contents.steps.extend_from_slice(&theirs.steps);
        self.contents.host_uses.extend_from_slice(&theirs.host_uses);
        Ok(())
    }

    fn execute(&mut self, buffers: &[&CommandBuffer]) -> Result<()> {
        ensure!(self.level == Level::PRIMARY, InvalidState, "a secondary command buffer cannot run others";
            "run them from the primary");
        ensure!(self.pass.is_none() || !self.takes_commands, InvalidState, "this subpass takes only inline commands";
            "begin it with `secondary` or `next_subpass_secondary`");
        ensure!(self.queries.is_empty(), InvalidState, "a query is active";
            "begin and end it inside the secondary buffer");
        ensure!(self.abilities.intersects(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE), InvalidArgument,
            "queue family {} runs no secondary buffers", self.family; "use the graphics or the compute family");
        let (device, queue) = (self.device.clone(), self.recorded.pool.queue);
        let mut ledger = device.ledger();
        for buffer in buffers {
            self.adopt(buffer.executable(&device, queue, Level::SECONDARY)?, &mut ledger)?;
        }
        drop(ledger);
        if !buffers.is_empty() {
            let handles: SmallVec<[_; 8]> = buffers.iter().map(|buffer| buffer.raw()).collect();
            // SAFETY: each buffer is executable, suits this place and is held by `tracked`.
            unsafe { device.raw.cmd_execute_commands(self.raw, &handles) };
        }
        self.bound = Bound::default();
        Ok(())
    }
}

impl Recording<'_> {
    /// Runs secondary command buffers that were recorded outside a pass. Bind everything again afterwards.
    #[track_caller]
    pub fn execute_commands(&mut self, buffers: &[&CommandBuffer]) {
        self.recorder.run_pass_command("execute commands", Location::caller(), |it| it.execute(buffers));
    }
}

impl Pass<'_> {
    /// Runs secondary command buffers from [`CommandBuffer::begin_in_pass`], in a subpass begun as `secondary`.
    #[track_caller]
    pub fn execute_commands(&mut self, buffers: &[&CommandBuffer]) {
        self.recorder.run_pass_command("execute commands", Location::caller(), |it| it.execute(buffers));
    }
}
