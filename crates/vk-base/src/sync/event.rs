//! Events: the two ends of a split barrier.

use ash::vk;

use crate::device::{Feature, Owned, create, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Shared, StateSlot};

/// A flag that commands on one queue, or the CPU, can set, reset and wait on.
///
/// A submit that waits on an event is accepted only if an earlier command or the CPU has set it, so it cannot hang.
/// It passes to another queue only once the first has finished with it.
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
pub struct Event(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::Event>,
    pub state: StateSlot,
}

object!(Event(Inner), Event);

impl Event {
    /// Creates an event that is not set.
    #[inline]
    #[track_caller]
    pub fn new() -> Result<Self> {
        create("create an event", |site| {
            site.device.need(true, Feature::Events, "an event")?;
            // SAFETY: the default info is valid.
            let object = site.own(unsafe { site.device.raw.create_event(&vk::EventCreateInfo::default(), None) }?);
            Ok(Self(Shared::new(Inner { object, state: StateSlot::new() })))
        })
    }

    /// Sets the event from the CPU. Fails while a submit that uses it is running.
    #[inline]
    #[track_caller]
    pub fn set(&self) -> Result<()> {
        attempt("set an event", || self.change(true))
    }

    /// Resets the event from the CPU. Fails while a submit that uses it is running.
    #[inline]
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
        let key = self.0.state.key();
        let mut ledger = device.ledger_for(&[key]);
        let state = ledger.events.edit(key);
        ensure!(device.is_reached(state.last_use)?, InUse, "the GPU is still running a submit that uses {self:?}";
            "wait on that submit's fence first");
        // SAFETY: no submit uses the event, and the ledger keeps other threads out.
        unsafe { if set { device.raw.set_event(*raw) } else { device.raw.reset_event(*raw) } }?;
        state.change_from_host(set);
        Ok(())
    }
}
