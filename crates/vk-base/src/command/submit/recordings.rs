//! Joining a submit's recordings to the ledger, and mending what they need of earlier submits.

use ash::vk::{self, PipelineStageFlags as Stage};

use super::batch::Batch;
use super::lists::Placed;
use super::ownership::MissingTransfer;
use crate::command::recorder::{ObjectStep, Recorded};
use crate::command::slips::{Mends, Verdict, Witness};
use crate::command::{CommandBuffer, CommandUsage};
use crate::device::lock;
use crate::error::{Result, ensure};
use crate::sorted::sort_by_key;
use crate::tracking::{EventStep, Ledger, MAX_QUEUES, Owner, Point, SlipKind, Time};

impl Batch<'_> {
    /// Checks that a recording may run, and drafts its steps on swapchain images, events and queries.
    #[inline]
    pub fn place(&mut self, ledger: &mut Ledger, commands: &CommandBuffer) -> Result<()> {
        let recorded = commands.executable(self.device, self.transaction.end.queue, vk::CommandBufferLevel::PRIMARY)?;
        let (label, contents) = (&recorded.identity.label, &recorded.contents);
        let last_submit = contents.journal.last_submit();
        ensure!(recorded.usage != CommandUsage::OneTime || last_submit.value == 0, InvalidState,
            "{label} was recorded for one submit, and has had it";
            "record it again, or begin it with `CommandUsage::Reusable`");
        if recorded.usage != CommandUsage::Simultaneous {
            let is_listed =
                self.submit.commands[..self.lists.placed.len()].iter().any(|other| std::ptr::eq(*other, commands));
            ensure!(!is_listed && self.device.is_reached(last_submit)?, InUse,
                "the GPU would run {label} twice at once";
                "wait on its last submit's fence first, or begin it with `CommandUsage::Simultaneous`");
            ledger.observe(last_submit);
        }
        ledger.check_against_host(&contents.journal)?;
        let base = ledger.place(&self.transaction, &contents.journal);
        contents.presentables.iter().try_for_each(|(_, image)| self.use_swapchain_image(ledger, image))?;
        contents.object_steps.iter().try_for_each(|step| self.draft_step(ledger, step, base))?;
        #[cfg(feature = "ray-tracing")]
        self.draft_structures(contents)?;
        self.lists.placed.push(Placed { base, last_submit });
        Ok(())
    }

    fn draft_step(&mut self, ledger: &mut Ledger, step: &ObjectStep, base: Time) -> Result<()> {
        match step {
            ObjectStep::Event(event, step, time) => {
                let (state, time) =
                    (ledger.events.draft(event.0.state.key(), self.transaction.attempt), base + Time::from(*time));
                let earlier = state.step(*step, time, self.transaction.end, &event.0.object)?;
                if let EventStep::Wait(_) = step {
                    self.lists.event_waits.push((time, state.set_at()));
                }
                // Not even a semaphore lets two queues have an event in pending work.
                ensure!(earlier.queue == self.transaction.end.queue || self.device.is_reached(earlier)?, InUse,
                    "another queue is still running a submit that uses {event:?}";
                    "wait on that submit's fence first, or give each queue an event of its own");
                self.follow(ledger, earlier);
            }
            ObjectStep::Query(pool, step, range) => {
                let mut latest = [0; MAX_QUEUES];
                pool.draft((ledger, &self.transaction), *step, range.clone(), |point| {
                    latest[point.queue] = point.value.max(latest[point.queue]);
                })?;
                latest.into_iter().enumerate().for_each(|(queue, value)| self.follow(ledger, Point { queue, value }));
            }
        }
        Ok(())
    }

    /// Checks the steps of a placed recording on its buffers and images, and adds it to the command buffers.
    #[inline]
    pub fn join(&mut self, ledger: &mut Ledger, index: usize) -> Result<()> {
        let (recorded, base, lists) =
            (&self.submit.commands[index].0.recorded, self.lists.placed[index].base, &mut *self.lists);
        // What comes after a missing transfer is judged by the next try.
        if !lists.transfers.is_empty() {
            return Ok(());
        }
        let raw_commands = self.device.raw_command_count() + self.raw_commands;
        #[cfg(feature = "ray-tracing")]
        lists.announce_reached(ledger, index);
        ledger.join(&self.transaction, (recorded.clone(), base), &lists.event_waits, raw_commands, &mut lists.slips);
        self.raw_commands += recorded.contents.journal.raw_command_count();
        if !lists.slips.is_empty() {
            self.settle_slips(ledger, recorded)?;
        }
        self.lists.commands.push(recorded.raw);
        Ok(())
    }

    #[inline(never)]
    fn settle_slips(&mut self, ledger: &Ledger, recorded: &Recorded) -> Result<()> {
        let (queue, mut mends) = (self.transaction.end.queue, Mends::default());
        let witness = Witness {
            device: self.device,
            queue,
            is_own_recording: recorded.is_own,
            journal: &recorded.contents.journal,
            is_at_submit: true,
            subpass_at: &|time| ledger.subpass_at(queue, time).cloned(),
        };
        let mut slips = std::mem::take(&mut self.lists.slips);
        for slip in &slips {
            // Another range of a buffer may be on its way, and is nothing to wait for.
            let may_be_on_its_way =
                slip.identity.resource.is_image() || matches!(slip.kind, SlipKind::Owner(Owner::Released(_)));
            if may_be_on_its_way
                && !recorded.is_own
                && let hand_over @ Some(_) = self.device.hand_overs.needed_for(slip.key(), recorded.raw)
            {
                let mut transfer = MissingTransfer::new(recorded, slip.clone(), None);
                transfer.hand_over = hand_over;
                self.lists.transfers.push(transfer);
                return Ok(());
            }
        }
        // A forgotten upload explains the other slips, so it is the one to report.
        sort_by_key(&mut slips, |slip| slip.kind != SlipKind::NotUploaded);
        for slip in slips {
            match (witness.judge(&slip)?, slip.kind) {
                (Verdict::Leave(warning), _) => self.lists.warnings.extend(warning),
                (Verdict::Mend(warning), SlipKind::Owner(_)) => {
                    self.lists.transfers.push(MissingTransfer::new(recorded, slip, warning))
                }
                (Verdict::Mend(warning), _) => {
                    self.lists.warnings.extend(warning);
                    mends.add(self.device, &slip);
                    for (other, &time) in slip.earlier.foreign.iter().enumerate().filter(|(_, time)| **time > 0) {
                        self.wait_on_timeline(ledger.submit_at(other, time).unwrap_or_default(), Stage::ALL_COMMANDS);
                    }
                }
            }
        }
        if mends.is_empty() || !self.lists.transfers.is_empty() { Ok(()) } else { self.add_prologue(&mends) }
    }

    /// Adds a command buffer of the library's own, with one barrier.
    fn add_prologue(&mut self, mends: &Mends) -> Result<()> {
        let (device, end) = (self.device, self.transaction.end);
        let queue = &device.queues[end.queue];
        let mut prologues = lock(&queue.prologues);
        self.has_prologues = true;
        let commands = prologues.take(&device.raw, queue, end.value)?;
        let begin = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the buffer is in the initial state and its pool is locked. The recording that follows it in the same
        // submit holds the images.
        unsafe {
            device.raw.begin_command_buffer(commands, &begin)?;
            mends.record(device, commands);
            device.raw.end_command_buffer(commands)?;
        }
        self.lists.commands.push(commands);
        Ok(())
    }
}
