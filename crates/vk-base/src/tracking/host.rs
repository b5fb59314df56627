//! Keeps the CPU and the GPU out of each other's bytes in a buffer that both can reach.

use std::ops::Range;

use super::{Held, Identity, Journal, Key, Ledger, Point};
use crate::error::{Result, ensure};

/// A read or a write of some bytes by the CPU.
#[derive(Clone)]
pub(crate) struct HostAccess {
    buffer: Key,
    /// Valid until the access ends.
    identity: Held<Identity>,
    pub bytes: Range<u64>,
    writes: bool,
}

fn verb(writes: bool) -> &'static str {
    if writes { "writing" } else { "reading" }
}

impl HostAccess {
    /// # Safety
    /// The buffer must live until [`Ledger::end_host_access`].
    pub unsafe fn new(buffer: &Identity, bytes: Range<u64>, writes: bool) -> Self {
        // SAFETY: the caller's promise.
        Self { buffer: buffer.key(), identity: unsafe { Held::new(buffer) }, bytes, writes }
    }

    fn conflicts_with(&self, bytes: &Range<u64>, writes: bool) -> bool {
        (self.writes || writes) && self.bytes.start < bytes.end && bytes.start < self.bytes.end
    }

    /// The bytes of a recording that it conflicts with, and whether that writes them.
    fn conflict_in(&self, journal: &Journal) -> Option<(Range<u64>, bool)> {
        let may_use = self.identity.resource.is_described() || journal.holds(self.buffer) || journal.has_secondaries();
        may_use.then(|| journal.claim_against(self.buffer, &self.bytes, self.writes)).flatten()
    }

    fn refuse_if(&self, conflicts: bool) -> Result<()> {
        ensure!(!conflicts, InUse, "the CPU is {} bytes {:?} of {}", verb(self.writes), self.bytes, self.identity.label;
            "let that access end first");
        Ok(())
    }
}

impl Ledger {
    /// Fails if the CPU is using bytes that a recording needs.
    #[inline]
    pub fn check_against_host(&self, journal: &Journal) -> Result<()> {
        self.host_accesses.iter().try_for_each(|access| access.refuse_if(access.conflict_in(journal).is_some()))
    }

    /// Keeps submits and other threads out of some bytes, until [`end_host_access`](Self::end_host_access).
    pub fn begin_host_access(&mut self, access: &HostAccess, is_reached: impl Fn(Point) -> Result<bool>) -> Result<()> {
        let buffer = &*access.identity;
        for other in self.host_accesses.iter().filter(|other| other.buffer == access.buffer) {
            other.refuse_if(other.conflicts_with(&access.bytes, access.writes))?;
        }
        for (queue, history) in self.histories.iter().enumerate() {
            for running in &history.running {
                if let Some((bytes, writes)) = access.conflict_in(running.work.journal()) {
                    ensure!(is_reached(Point { queue, value: running.value })?, InUse,
                        "the GPU may still be {} bytes {bytes:?} of {}", verb(writes), buffer.label;
                        "wait on that submit's fence first, or keep one buffer or range per frame in flight");
                }
            }
        }
        if access.writes && buffer.resource.has_owner {
            self.resources.overwrite_from_host(buffer, &access.bytes);
        }
        self.host_accesses.push(access.clone());
        Ok(())
    }

    pub fn end_host_access(&mut self, access: &HostAccess) {
        if let Some(index) = self.host_accesses.iter().position(|other| {
            (other.buffer, &other.bytes, other.writes) == (access.buffer, &access.bytes, access.writes)
        }) {
            self.host_accesses.swap_remove(index);
        }
    }
}
