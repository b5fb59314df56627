//! Running secondary command buffers.

use std::panic::Location;
use std::sync::Arc;

use ash::vk::CommandBufferLevel as Level;
use smallvec::SmallVec;

use crate::command::recorder::{Drawn, ObjectStep, Recorded, Recorder, is_empty, is_within};
use crate::command::{CommandBuffer, CommandUsage, Pass, Recording};
use crate::device::{Feature, RUNS_COMMANDS};
use crate::error::{Result, bail, ensure};
use crate::tracking::{EventStep, Ledger};

impl Recorder {
    fn check_continues(&self, secondary: &Recorded) -> Result<()> {
        let label = &secondary.identity.label;
        match (&self.pass, secondary.continues) {
            (None, None) => {}
            (Some(pass), Some(continues)) => {
                let Drawn { area, writes_depth_stencil } = secondary.contents.drawn;
                ensure!(continues.class == pass.class, InvalidArgument,
                    "{label} was begun for another pass or subpass";
                    "record it again for this one, with its view mask and any mapping of attachments");
                ensure!(!writes_depth_stencil || !pass.has_read_only_depth, InvalidArgument,
                    "{label} writes depth or stencil, which this pass only reads";
                    "use `depth_test_without_write`, and stencil operations that keep");
                ensure!(is_empty(area) || is_within(area, pass.area), InvalidArgument,
                    "{label} may draw to {area:?}, which the render area {:?} does not cover", pass.area;
                    "record it again, with `begin_in_area` or with a scissor within the render area");
            }
            _ => {
                bail!(InvalidState, "{label} and this recording disagree on being inside a pass";
                    "use `begin_in_pass` for buffers that run inside one, and only for them")
            }
        }
        Ok(())
    }

    /// Takes on everything that a submit must check for the secondary.
    #[inline]
    fn adopt(&mut self, secondary: &Arc<Recorded>, ledger: &mut Ledger) -> Result<()> {
        self.check_continues(secondary)?;
        if self.blocks.condition.is_some() {
            let what = "a secondary command buffer under conditional rendering";
            self.device.need(true, Feature::InheritedConditionalRendering, what)?;
            ensure!(!secondary.contents.has_condition, InvalidState,
                "conditional rendering is active, and {} begins it again", secondary.identity.label;
                "keep the condition to one of the two");
        }
        if secondary.usage != CommandUsage::Simultaneous {
            ensure!(self.recorded.usage != CommandUsage::Simultaneous, InvalidArgument,
                "a simultaneous primary runs {}, which is not", secondary.identity.label;
                "begin it with `CommandUsage::Simultaneous` too");
            // Vulkan lets such a buffer belong to one primary, once.
            self.device.outdate_users(&secondary.identity, ledger)?;
        }
        let mut drawn = if self.reads_locally() { self.attachment_steps_of(&secondary.contents) } else { Vec::new() };
        let (contents, theirs) = (&mut *self.contents, &secondary.contents);
        contents.journal.hold(&secondary.identity);
        #[cfg(not(feature = "ray-tracing"))]
        let base = contents.journal.execute(secondary.clone(), &mut drawn);
        #[cfg(feature = "ray-tracing")]
        let base = contents.adopt_structures(theirs, |journal| journal.execute(secondary.clone(), &mut drawn));
        for step in &theirs.object_steps {
            let mut step = step.clone();
            if let ObjectStep::Event(event, step, time) = &mut step {
                *time += base;
                let entry = contents.journal.enter(&event.0);
                if let EventStep::Set(_) = step {
                    *contents.journal.note(entry) = *time;
                }
            }
            contents.object_steps.push(step);
        }
        theirs.presentables.iter().try_for_each(|&(image, presentable)| self.note_presentable(image, presentable))
    }

    #[inline]
    fn execute(&mut self, buffers: &[&CommandBuffer]) -> Result<()> {
        ensure!(self.level == Level::PRIMARY, InvalidState, "a secondary command buffer cannot run others";
            "run them from the primary");
        ensure!(self.pass.is_none() || !self.takes_commands, InvalidState, "this subpass takes only inline commands";
            "begin it with `secondary` or `next_subpass_secondary`");
        ensure!(self.queries.is_empty(), InvalidState, "a query is active";
            "begin and end it inside the secondary buffer");
        ensure!(self.abilities.intersects(RUNS_COMMANDS), InvalidArgument,
            "queue family {} runs no commands", self.family; "use the graphics or the compute family");
        let (device, queue) = (self.device.clone(), self.recorded.pool.queue);
        self.has_declared_uses = false;
        // Outside a pass each runs by itself, so that a barrier can go between any two.
        for group in buffers.chunks(if self.pass.is_some() { buffers.len().max(1) } else { 1 }) {
            let mut ledger = device.ledger();
            for buffer in group {
                self.adopt(buffer.executable(&device, queue, Level::SECONDARY)?, &mut ledger)?;
            }
            drop(ledger);
            self.settle_slips()?;
            self.begin_deferred_pass();
            let handles: SmallVec<[_; 8]> = group.iter().map(|buffer| buffer.raw()).collect();
            // SAFETY: each buffer is executable, suits this place and is held by the contents.
            unsafe { device.raw.cmd_execute_commands(self.raw, &handles) };
        }
        self.bound.reset();
        Ok(())
    }
}

impl Recording<'_> {
    /// Runs secondary command buffers that were recorded outside a pass. Bind everything again afterwards.
    #[inline]
    #[track_caller]
    pub fn execute_commands(&mut self, buffers: &[&CommandBuffer]) {
        self.recorder.run_pass_command("execute commands", Location::caller(), |recorder| recorder.execute(buffers));
    }
}

impl Pass<'_> {
    /// Runs secondary command buffers from [`CommandBuffer::begin_in_pass`], in a subpass begun as `secondary`.
    #[track_caller]
    pub fn execute_commands(&mut self, buffers: &[&CommandBuffer]) {
        self.recorder.run_pass_command("execute commands", Location::caller(), |recorder| recorder.execute(buffers));
    }
}
