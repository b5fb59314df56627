//! Events: the two ends of a split barrier.

use std::sync::Arc;

use ash::vk::{self, PipelineStageFlags as Stage};

use crate::device::{Feature, Ledger, Owned, Point, Staged, create, object};
use crate::error::{Result, attempt, bail, ensure};

/// A flag that commands on one queue, or the CPU, can set, reset and wait on.
///
/// A submit that waits on an event is accepted only if an earlier command or the CPU has set it, so it cannot hang.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(recording: &mut Recording, buffer: &Buffer) -> Result<()> {
/// let filled = Event::new()?;
/// recording.fill_buffer(buffer, 0);
/// recording.set_event(&filled, vk::PipelineStageFlags::TRANSFER);
/// // Work that needs no wait goes here.
/// recording.wait_event(&filled, &[Barrier::buffer(buffer, Access::TRANSFER_WRITE, Access::COMPUTE_STORAGE)]);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Event(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::Event>,
    state: Arc<Staged<State>>,
}

#[derive(Clone, Copy, Default)]
struct State {
    /// The stages that set it, and on which queue; the CPU has no queue.
    set_by: Option<(Stage, Option<usize>)>,
    last_use: Point,
}

/// What a command does to an event.
#[derive(Clone, Copy)]
pub(crate) enum EventStep {
    Set(Stage),
    Reset,
    Wait(Stage),
}

object!(Event, Event);

impl Event {
    /// Creates an event that is not set.
    #[track_caller]
    pub fn new() -> Result<Self> {
        create("create an event", |site| {
            site.device.need(true, Feature::Events, "an event")?;
            // SAFETY: the default info is valid.
            let object = site.own(unsafe { site.device.raw.create_event(&vk::EventCreateInfo::default(), None) }?);
            Ok(Self(Arc::new(Inner { object, state: Arc::default() })))
        })
    }

    /// Sets the event from the CPU. Fails while a submit that uses it is running.
    #[track_caller]
    pub fn set(&self) -> Result<()> {
        attempt("set an event", || self.change(true))
    }

    /// Resets the event from the CPU. Fails while a submit that uses it is running.
    #[track_caller]
    pub fn reset(&self) -> Result<()> {
        attempt("reset an event", || self.change(false))
    }

    /// Whether the event is set at this moment.
    #[track_caller]
    pub fn is_set(&self) -> Result<bool> {
        let Owned { device, raw, .. } = &self.0.object;
        attempt("read an event", || {
            device.usable()?;
            let _no_host_change = device.ledger();
            // SAFETY: the event is alive.
            device.checked(unsafe { device.raw.get_event_status(*raw) })
        })
    }

    fn change(&self, set: bool) -> Result<()> {
        let Owned { device, raw, .. } = &self.0.object;
        device.usable()?;
        device.ledger().update(&self.0.state, |state| {
            ensure!(device.is_reached(state.last_use)?, InUse, "the GPU is still running a submit that uses {self:?}";
                "wait on that submit's fence first");
            // SAFETY: no submit uses the event, and the ledger keeps other threads out.
            unsafe { if set { device.raw.set_event(*raw) } else { device.raw.reset_event(*raw) } }?;
            state.set_by = set.then(|| state.set_by.unwrap_or((Stage::HOST, None)));
            Ok(())
        })
    }

    /// Drafts a command of the submit that ends at `end`, and returns the submit that it must follow.
    pub(crate) fn draft(&self, ledger: &mut Ledger, step: EventStep, end: Point) -> Result<Point> {
        ledger.draft(&self.0.state, |state| {
            match (step, state.set_by) {
                (EventStep::Reset, _) => state.set_by = None,
                (EventStep::Set(stage), None) => state.set_by = Some((stage, Some(end.queue))),
                (EventStep::Set(_), Some(_)) => {
                    bail!(InvalidState, "a command sets {self:?}, which is already set"; "reset it first")
                }
                (EventStep::Wait(_), None) => bail!(InvalidState,
                    "a command waits on {self:?}, which nothing has set, so the wait would never end";
                    "set it in an earlier command, or from the CPU before the submit"),
                (EventStep::Wait(stage), Some((set_stage, queue))) => {
                    ensure!(queue.is_none_or(|queue| queue == end.queue), InvalidState,
                        "{self:?} was set on another queue"; "use a semaphore between queues");
                    ensure!(stage == set_stage, InvalidArgument,
                        "the wait's source stages are {stage:?}, but {self:?} was set at {set_stage:?}";
                        "use the same stages");
                }
            }
            Ok(std::mem::replace(&mut state.last_use, end))
        })
    }
}
