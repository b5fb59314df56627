//! Keeps the CPU and the GPU out of each other's bytes in a buffer that both can reach.

use std::ops::Range;

use super::{Identity, Journal, Key, Ledger, Point};
use crate::error::{Result, ensure};

/// A read or a write of some bytes by the CPU.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct HostAccess {
    pub buffer: Key,
    pub bytes: Range<u64>,
    pub writes: bool,
}

fn verb(writes: bool) -> &'static str {
    if writes { "writing" } else { "reading" }
}

impl HostAccess {
    fn conflicts_with(&self, bytes: &Range<u64>, writes: bool) -> bool {
        (self.writes || writes) && self.bytes.start < bytes.end && bytes.start < self.bytes.end
    }

    /// The bytes of a recording that it conflicts with, and whether that writes them.
    fn conflict_in<'a>(&self, journal: &'a Journal) -> Option<(&'a Range<u64>, bool)> {
        let spans = journal.host_spans(journal.find(self.buffer)?)?;
        spans.0.iter().zip([false, true]).find(|(bytes, writes)| self.conflicts_with(bytes, *writes))
    }

    fn refuse_if(&self, conflicts: bool, buffer: &Identity) -> Result<()> {
        ensure!(!conflicts, InUse, "the CPU is {} bytes {:?} of {}", verb(self.writes), self.bytes, buffer.label;
            "let that access end first");
        Ok(())
    }
}

impl Ledger {
    /// Fails if the CPU is using bytes that a recording needs.
    #[inline]
    pub fn check_against_host(&self, journal: &Journal) -> Result<()> {
        for access in &self.host_accesses {
            if let Some(entry) = journal.find(access.buffer) {
                access.refuse_if(access.conflict_in(journal).is_some(), journal.identity(entry))?;
            }
        }
        Ok(())
    }

    /// Keeps submits and other threads out of some bytes, until [`end_host_access`](Self::end_host_access).
    pub fn begin_host_access(
        &mut self,
        access: &HostAccess,
        buffer: &Identity,
        is_reached: impl Fn(Point) -> Result<bool>,
    ) -> Result<()> {
        for other in self.host_accesses.iter().filter(|other| other.buffer == access.buffer) {
            other.refuse_if(other.conflicts_with(&access.bytes, access.writes), buffer)?;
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
        if let Some(index) = self.host_accesses.iter().position(|other| other == access) {
            self.host_accesses.swap_remove(index);
        }
    }
}
