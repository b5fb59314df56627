//! The halves of an ownership transfer that a program left out, as submits of the library's own.

use std::sync::Arc;

use super::{Submit, submit};
use crate::command::record_once;
use crate::command::recorder::Recorded;
use crate::command::slips::Warning;
use crate::device::{Device, RUNS_COMMANDS};
use crate::error::{Result, ensure};
use crate::tracking::{Half, Owner, Part, Slip, SlipKind, Transfer};

pub(super) struct MissingTransfer<'a> {
    pub recorded: &'a Recorded,
    pub slip: Slip,
    pub warning: Option<Warning>,
}

impl MissingTransfer<'_> {
    /// Takes the resource one step towards where the submit to `queue` needs it.
    pub fn make(self, device: &Arc<Device>, queue: usize) -> Result<()> {
        let slip = &self.slip;
        let acquire = slip.barrier.and_then(|barrier| barrier.transfer).filter(|(half, _)| *half == Half::Acquire);
        match (slip.kind, acquire) {
            (SlipKind::Owner(Owner::Released(transfer)), _) => self.submit_half(device, Half::Acquire, transfer)?,
            (_, Some((_, transfer))) => self.submit_half(device, Half::Release, transfer)?,
            (SlipKind::Owner(Owner::Queue(from)), None) => {
                let layers = self.recorded.contents.journal.identity(slip.entry).resource.layers;
                for part in Part::covering(slip.range.clone(), layers) {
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
        let (queue, theirs) = (&device.queues[index], &self.recorded.contents);
        ensure!(queue.flags.intersects(RUNS_COMMANDS), Synchronization,
            "{} was released to queue family {}, which runs no commands", theirs.journal.identity(self.slip.entry).label,
            queue.family;
            "release it to a family that can acquire it");
        let commands = record_once(device, queue.family, |recording| {
            recording.record_missing_half(theirs, self.slip.entry, half, transfer);
        })?;
        submit(device, index, &Submit::new().commands(&commands))
    }
}
