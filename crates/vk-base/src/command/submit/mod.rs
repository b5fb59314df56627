//! Submitting: the description, and the transaction that turns it into one `vkQueueSubmit`.

mod batch;
mod description;
mod hand_over;
mod lists;
mod ownership;
mod recordings;
mod semaphores;
#[cfg(feature = "ray-tracing")]
mod structures;

use std::sync::Arc;
use std::sync::atomic::Ordering;

pub(crate) use description::Parts;
pub use description::Submit;
pub use hand_over::HandOver;

use self::batch::{Batch, Hindrance, Outcome};
use self::lists::Lists;
use crate::device::{Device, Queue, lock};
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
pub(crate) fn submit(device: &Arc<Device>, queue: usize, submit: &Submit<'_>) -> Result<()> {
    submit_parts(device, queue, &submit.parts())
}

/// Clears the way for a submit that was held up. Its last lists are in `lists`.
#[cold]
fn prepare_next_try(
    device: &Arc<Device>,
    queue: usize,
    hindrance: Hindrance,
    lists: &mut Lists,
    rounds: &mut usize,
) -> Result<()> {
    let transfers = std::mem::take(&mut lists.transfers);
    lists.warnings.clear();
    match hindrance {
        Hindrance::BlockedBy(attempt) => {
            device.wait_until_resolved(attempt);
            Ok(())
        }
        Hindrance::NeedsSignal(other) => {
            device.queues[other].always_signals.store(true, Ordering::Relaxed);
            submit(device, other, &Submit::new())
        }
        Hindrance::NeedsTransfers if let Some(last) = transfers[0].hand_over => {
            device.hand_overs.submit_up_to(last, true).map(drop)
        }
        Hindrance::NeedsTransfers if *rounds < MAX_TRANSFER_ROUNDS => {
            *rounds += 1;
            transfers.into_iter().try_for_each(|transfer| transfer.make(device, queue))
        }
        Hindrance::NeedsTransfers => bail!(InUse, "its resources keep passing to other queue families";
            "transfer their ownership yourself, or create them `concurrent`"),
    }
}

/// [`submit`], for a description that only borrows.
pub(crate) fn submit_parts(device: &Arc<Device>, queue: usize, submit: &Parts<'_>) -> Result<()> {
    // After an error the lists are dropped, with whatever they hold.
    let (target, mut lists, mut rounds) = (&device.queues[queue], Lists::take(), 0);
    let value = loop {
        let raw = lock(&target.raw);
        device.usable()?;
        let outcome = Batch::run(device, (queue, *raw), submit, &mut lists);
        drop(raw);
        match outcome? {
            Outcome::Sent(value) => break value,
            Outcome::HeldUp(hindrance) => prepare_next_try(device, queue, hindrance, &mut lists, &mut rounds)?,
        }
    };
    if !lists.warnings.is_empty() {
        lists.warnings.drain(..).for_each(|warning| warning.log());
    }
    lists.give_back();
    let is_elsewhere = |(index, each): (usize, &Queue)| index != queue && each.observed() < each.submitted();
    let has_unseen_work = || target.observed() + 1 < value || device.queues.iter().enumerate().any(is_elsewhere);
    if (value.is_multiple_of(POLL_INTERVAL) && has_unseen_work())
        || value.saturating_sub(target.completed()) >= POLL_BACKLOG
    {
        catch_up(device, queue, value);
    }
    Ok(())
}

/// Asks the driver what has finished, after the submit that has `value` on `queue`, and acts on that.
#[inline(never)]
fn catch_up(device: &Device, queue: usize, value: u64) {
    // The submit itself succeeded. A lost device is remembered, and the next call reports it.
    let _ = device.poll_all();
    let target = &device.queues[queue];
    target.note_observed(target.completed().min(value.saturating_sub(MAX_UNOBSERVED)));
    if value.is_multiple_of(MAX_UNOBSERVED) {
        // An idle queue would otherwise keep what its last submits used for ever.
        device.queues.iter().for_each(|each| each.age(queue));
    }
    device.reclaim();
    if queue == 0 && device.queues.len() > 1 {
        // So would a hand-over that nobody asks about.
        let _ = device.hand_overs.submit_up_to(u64::MAX, false);
    }
}
