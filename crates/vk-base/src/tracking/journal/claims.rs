//! The bytes of host-visible buffers that the CPU must keep out of while a recording runs.

use std::ops::Range;

use super::{Journal, Traced};
use crate::tracking::{Key, lock};

#[derive(Clone)]
pub(super) struct Claim {
    buffer: Key,
    writes: bool,
    bytes: Range<u64>,
}

impl Claim {
    /// Takes in another claim, if that starts within this one or at its end.
    #[inline]
    fn absorbs(&mut self, other: &Self) -> bool {
        let is_next = (self.buffer, self.writes) == (other.buffer, other.writes)
            && (self.bytes.start..=self.bytes.end).contains(&other.bytes.start);
        if is_next {
            self.bytes.end = self.bytes.end.max(other.bytes.end);
        }
        is_next
    }
}

#[inline]
fn add(claims: &mut Vec<Claim>, claim: Claim) {
    // A copy claims two buffers by turns.
    if !claim.bytes.is_empty() && !claims.iter_mut().rev().take(2).any(|earlier| earlier.absorbs(&claim)) {
        claims.push(claim);
    }
}

/// All of a recording's claims, in order and with no two that touch. It is made when the CPU first asks.
#[derive(Default)]
pub(super) struct ClaimIndex {
    claims: Vec<Claim>,
    is_made: bool,
}

impl ClaimIndex {
    pub fn forget(&mut self) {
        self.claims.clear();
        self.is_made = false;
    }
}

impl Journal {
    /// Claims bytes that a command reads or writes. What draws and dispatches read through their bindings is traced.
    #[inline]
    pub fn claim_from_host(&mut self, buffer: Key, bytes: Range<u64>, writes: bool) {
        self.writes_for_host |= writes;
        add(&mut self.claims, Claim { buffer, writes, bytes });
    }

    fn list_claims(&self, claims: &mut Vec<Claim>) {
        claims.extend_from_slice(&self.claims);
        let mut read = |buffer, bytes| add(claims, Claim { buffer, writes: false, bytes });
        for record in &self.trace {
            match record {
                Traced::Buffer { buffer, start, end, .. } if buffer.resource.is_host_visible => {
                    read(buffer.key(), *start..*end)
                }
                Traced::Set { offsets, set, .. } => {
                    set.visit_host_bytes(self.offsets(offsets, set.dynamic_count()), &mut read)
                }
                _ => {}
            }
        }
        self.nested.iter().for_each(|nested| nested.work.journal().list_claims(claims));
    }

    /// Claimed bytes that an access by the CPU would clash with, and whether the recording writes them.
    ///
    /// The caller holds the ledger. An outdated recording has finished, and claims nothing.
    pub(in crate::tracking) fn claim_against(
        &self,
        buffer: Key,
        bytes: &Range<u64>,
        writes: bool,
    ) -> Option<(Range<u64>, bool)> {
        if self.is_outdated() || (!writes && !self.writes_for_host) {
            return None;
        }
        let index = &mut *lock(&self.claim_index);
        if !std::mem::replace(&mut index.is_made, true) {
            self.list_claims(&mut index.claims);
            index.claims.sort_unstable_by_key(|claim| (claim.buffer, claim.writes, claim.bytes.start));
            index.claims.dedup_by(|later, earlier| earlier.absorbs(later));
        }
        [true, false].into_iter().filter(|&gpu_writes| gpu_writes || writes).find_map(|gpu_writes| {
            let is_before =
                |claim: &Claim| (claim.buffer, claim.writes, claim.bytes.end) <= (buffer, gpu_writes, bytes.start);
            let next = index.claims.get(index.claims.partition_point(is_before))?;
            let clashes = next.buffer == buffer && next.writes == gpu_writes && next.bytes.start < bytes.end;
            clashes.then(|| (next.bytes.clone(), gpu_writes))
        })
    }
}
