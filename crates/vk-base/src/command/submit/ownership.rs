//! The halves of an ownership transfer that a program left out, as submits of the library's own.

use std::sync::Arc;

use super::{Submit, submit};
use crate::command::record_once;
use crate::command::recorder::Recorded;
use crate::command::slips::Warning;
use crate::device::{Device, RUNS_COMMANDS};
use crate::error::{Result, ensure};
use crate::sync::Presentable;
use crate::tracking::{EntryId, Half, Held, Journal, Owner, Part, Slip, SlipKind, Transfer};

pub(super) struct MissingTransfer {
    /// It holds the resource, which a set may let go of once the ledger is free.
    journal: Journal,
    entry: EntryId,
    presentable: Option<Held<Presentable>>,
    slip: Slip,
    warning: Option<Warning>,
    /// The pending hand-over that will make it, if there is one. No other transfer is then listed.
    pub hand_over: Option<u64>,
}

impl MissingTransfer {
    /// The caller holds the ledger, under which the slip was found in `recorded`.
    pub fn new(recorded: &Recorded, slip: Slip, warning: Option<Warning>) -> Self {
        let mut journal = Journal::new(recorded.pool.queue);
        // SAFETY: the recording holds the resource, or one of its sets has it, which cannot change under the ledger.
        let entry = unsafe { journal.enter_orphan(slip.identity) };
        let presentable = recorded.contents.presentables.iter().find(|(image, _)| *image == slip.key());
        let presentable = presentable.map(|(_, presentable)| *presentable);
        Self { journal, entry, presentable, slip, warning, hand_over: None }
    }

    /// Takes the resource one step towards where the submit to `queue` needs it.
    pub fn make(self, device: &Arc<Device>, queue: usize) -> Result<()> {
        let slip = &self.slip;
        let acquire = slip.barrier.and_then(|barrier| barrier.transfer).filter(|(half, _)| *half == Half::Acquire);
        match (slip.kind, acquire) {
            (SlipKind::Owner(Owner::Released(transfer)), _) => self.submit_half(device, Half::Acquire, transfer)?,
            (_, Some((_, transfer))) => self.submit_half(device, Half::Release, transfer)?,
            (SlipKind::Owner(Owner::Queue(from)), None) => {
                for part in Part::covering(slip.range.clone(), slip.identity.resource.layers) {
                    let transfer =
                        Transfer { from, to: queue as u8, old_layout: slip.layout, new_layout: slip.layout, part };
                    self.submit_half(device, Half::Release, transfer)?;
                    self.submit_half(device, Half::Acquire, transfer)?;
                }
            }
            _ => {}
        }
        self.warning.into_iter().for_each(Warning::log);
        Ok(())
    }

    /// That submit waits for the other half by itself, as any does whose semaphore is missing.
    fn submit_half(&self, device: &Arc<Device>, half: Half, transfer: Transfer) -> Result<()> {
        let index = usize::from(if half == Half::Release { transfer.from } else { transfer.to });
        let queue = &device.queues[index];
        ensure!(queue.flags.intersects(RUNS_COMMANDS), Synchronization,
            "{} was released to queue family {}, which runs no commands", self.slip.identity.label,
            queue.family;
            "release it to a family that can acquire it");
        let commands = record_once(device, queue.family, &mut |recording| {
            recording.record_missing_half((&self.journal, self.entry), self.presentable, half, transfer);
        })?;
        submit(device, index, &Submit::new().commands(&commands))
    }
}
