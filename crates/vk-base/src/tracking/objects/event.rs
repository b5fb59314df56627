//! The state of an event.

use std::fmt::Display;

use ash::vk::PipelineStageFlags as Stage;

use crate::error::{Result, bail, ensure};
use crate::tracking::{Point, Time};

#[derive(Clone, Copy)]
struct SetBy {
    stages: Stage,
    /// The CPU has no queue.
    queue: Option<usize>,
    time: Time,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct EventState {
    set_by: Option<SetBy>,
    pub last_use: Point,
}

/// What a command does to an event.
#[derive(Clone, Copy)]
pub(crate) enum EventStep {
    Set(Stage),
    Reset,
    Wait(Stage),
}

impl EventState {
    pub fn change_from_host(&mut self, is_set: bool) {
        self.set_by = is_set.then(|| self.set_by.unwrap_or(SetBy { stages: Stage::HOST, queue: None, time: 0 }));
    }

    /// When the event was set, by the count of the queue that did it.
    pub fn set_at(&self) -> Time {
        self.set_by.map_or(0, |set_by| set_by.time)
    }

    /// Applies a command at `time` in the submit that ends at `end`, and returns the submit that it must follow.
    pub fn step(&mut self, step: EventStep, time: Time, end: Point, event: &dyn Display) -> Result<Point> {
        match (step, self.set_by) {
            (EventStep::Reset, _) => self.set_by = None,
            (EventStep::Set(stages), None) => self.set_by = Some(SetBy { stages, queue: Some(end.queue), time }),
            (EventStep::Set(_), Some(_)) => {
                bail!(InvalidState, "a command sets {event}, which is already set"; "reset it first")
            }
            (EventStep::Wait(_), None) => bail!(InvalidState,
                "a command waits on {event}, which nothing has set, so the wait would never end";
                "set it in an earlier command, or from the CPU before the submit"),
            (EventStep::Wait(stages), Some(set_by)) => {
                ensure!(set_by.queue.is_none_or(|queue| queue == end.queue), InvalidState,
                    "{event} was set on another queue"; "use a semaphore between queues");
                ensure!(stages == set_by.stages, InvalidArgument,
                    "the wait's source stages are {stages:?}, but {event} was set at {:?}", set_by.stages;
                    "use the same stages");
            }
        }
        Ok(std::mem::replace(&mut self.last_use, end))
    }
}
