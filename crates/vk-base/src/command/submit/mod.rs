//! Submitting: the description, and the transaction that turns it into one `vkQueueSubmit`.

mod batch;
mod description;
mod ownership;
mod recordings;
mod semaphores;

use std::sync::Arc;

pub use description::Submit;

use self::batch::{Batch, Outcome};
use crate::device::{Device, lock};
use crate::error::{Result, bail};

/// Fence waits learn for free what has finished. Without them a submit asks the driver: at this interval, and
/// whenever so many earlier ones are not known to have finished.
const POLL_INTERVAL: u64 = 16;
const POLL_BACKLOG: u64 = 4;

/// A finished submit that is this far back counts as seen by the program, which bounds the history.
const MAX_UNOBSERVED: u64 = 64;

/// A transfer may have to be completed, made back and made again. More rounds mean that another thread interferes.
const MAX_TRANSFER_ROUNDS: usize = 8;

/// Submits to the device's queue with index `queue`.
#[inline]
pub(crate) fn submit(device: &Arc<Device>, queue: usize, submit: &Submit<'_>) -> Result<()> {
    let (target, mut rounds) = (&device.queues[queue], 0);
    let value = loop {
        let raw = lock(&target.raw);
        device.usable()?;
        match Batch::run(device, queue, *raw, submit)? {
            Outcome::Sent(value, warnings) => {
                drop(raw);
                warnings.into_iter().for_each(|warning| warning.log());
                break value;
            }
            Outcome::BlockedBy(attempt) => {
                drop(raw);
                device.wait_until_resolved(attempt);
            }
            Outcome::NeedsTransfers(transfers) if rounds < MAX_TRANSFER_ROUNDS => {
                drop(raw);
                rounds += 1;
                transfers.into_iter().try_for_each(|transfer| transfer.make(device, queue))?;
            }
            Outcome::NeedsTransfers(_) => bail!(InUse, "its resources keep passing to other queue families";
                "transfer their ownership yourself, or create them `concurrent`"),
        }
    };
    if value.is_multiple_of(POLL_INTERVAL) || value.saturating_sub(target.completed()) >= POLL_BACKLOG {
        // The submit itself succeeded. A lost device is remembered, and the next call reports it.
        let _ = device.collect();
        target.note_observed(target.completed().min(value.saturating_sub(MAX_UNOBSERVED)));
    }
    Ok(())
}
