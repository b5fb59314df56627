//! Events: a barrier in two parts.

use ash::vk::PipelineStageFlags as Stage;

use super::Barrier;
use crate::command::Recording;
use crate::command::recorder::{ObjectStep, Recorder, Rule};
use crate::error::{Result, ensure};
use crate::sync::{Event, check_stages};
use crate::tracking::{Command, EventStep};

impl Recorder {
    /// Notes a set or a reset. The event's note in the journal is the time of the recording's last set, or 0.
    #[inline]
    fn change_event(&mut self, event: &Event, stages: Stage, step: EventStep) -> Result<()> {
        ensure!(!stages.contains(Stage::HOST), InvalidArgument, "a command cannot act at the HOST stage";
            "use `Event::set` or `Event::reset`");
        check_stages(&self.device, self.abilities, stages)?;
        let (entry, time) = (self.enter(&event.0, &event.0.object)?, self.start(Command::Barrier));
        *self.contents.journal.note(entry) = if matches!(step, EventStep::Set(_)) { time } else { 0 };
        self.contents.object_steps.push(ObjectStep::Event(event.clone(), step, time));
        Ok(())
    }
}

impl Recording<'_> {
    /// Sets an event once earlier commands have passed `stages`.
    #[inline]
    #[track_caller]
    pub fn set_event(&mut self, event: &Event, stages: Stage) {
        self.recorder.run("set an event", Rule::SHADING_OUTSIDE, |recorder| {
            recorder.change_event(event, stages, EventStep::Set(stages))?;
            // SAFETY: the event is held, and the queue has the stages.
            unsafe { recorder.device.raw.cmd_set_event(recorder.raw, event.raw(), stages) };
            Ok(())
        });
    }

    /// Resets an event once earlier commands have passed `stages`.
    #[inline]
    #[track_caller]
    pub fn reset_event(&mut self, event: &Event, stages: Stage) {
        self.recorder.run("reset an event", Rule::SHADING_OUTSIDE, |recorder| {
            recorder.change_event(event, stages, EventStep::Reset)?;
            // SAFETY: the event is held, and the queue has the stages.
            unsafe { recorder.device.raw.cmd_reset_event(recorder.raw, event.raw(), stages) };
            Ok(())
        });
    }

    /// Waits for an event, then applies barriers. Their source stages must be those that set the event, or `HOST`.
    #[inline]
    #[track_caller]
    pub fn wait_event(&mut self, event: &Event, barriers: &[Barrier<'_>]) {
        self.recorder.run("wait on an event", Rule::SHADING_OUTSIDE, |recorder| {
            ensure!(!barriers.is_empty() && !barriers.iter().any(Barrier::is_transfer), InvalidArgument,
                "the wait has no barrier, or one that transfers ownership";
                "give it plain barriers, which say what waits for what");
            let entry = recorder.enter(&event.0, &event.0.object)?;
            let set_at = *recorder.contents.journal.note(entry);
            recorder.has_mended = false;
            let [source, destination] = recorder.gather_barriers(barriers, Some(set_at))?;
            let step = ObjectStep::Event(event.clone(), EventStep::Wait(source), recorder.contents.journal.now());
            recorder.contents.object_steps.push(step);
            let (device, lists, events) = (&recorder.device.raw, &recorder.barrier_lists, [event.raw()]);
            // A wait's transitions follow only the event, so after a mend they go in a barrier that follows both.
            let (images, late_images) = lists.images.split_at(if recorder.has_mended { 0 } else { lists.images.len() });
            // SAFETY: `gather_barriers` checked each barrier, and the submit checks that the event will be set.
            unsafe {
                device.cmd_wait_events(
                    recorder.raw,
                    &events,
                    source,
                    destination,
                    &lists.memory,
                    &lists.buffers,
                    images,
                )
            };
            if !late_images.is_empty() {
                let (source, flags) = (source | Stage::ALL_COMMANDS, Default::default());
                // SAFETY: as above, and no pass is open.
                unsafe { device.cmd_pipeline_barrier(recorder.raw, source, destination, flags, &[], &[], late_images) };
            }
            Ok(())
        });
    }
}
