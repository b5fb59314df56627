//! Keeps the CPU and the GPU out of each other's bytes in a buffer that both can reach.

use std::fmt::Display;
use std::ops::Range;

use crate::device::arguments::overlap;
use crate::device::{Device, Point};
use crate::error::{Result, ensure};

/// A read or a write of some bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Claim {
    pub bytes: Range<u64>,
    pub writes: bool,
}

impl Claim {
    fn conflicts_with(&self, other: &Self) -> bool {
        (self.writes || other.writes) && overlap(&self.bytes, &other.bytes)
    }

    fn verb(&self) -> &'static str {
        if self.writes { "writing" } else { "reading" }
    }
}

/// Who is using which bytes. Claims are added only under the ledger.
#[derive(Default)]
pub(crate) struct Claims {
    gpu: Vec<(Claim, Point)>,
    cpu: Vec<Claim>,
}

impl Claims {
    pub fn check_against_cpu(&self, claim: &Claim, buffer: impl Display) -> Result<()> {
        for other in &self.cpu {
            ensure!(!claim.conflicts_with(other), InUse,
                "the CPU is {} bytes {:?} of {buffer}", other.verb(), other.bytes;
                "let that access end first");
        }
        Ok(())
    }

    pub fn add_gpu(&mut self, device: &Device, claim: Claim, end: Point) {
        self.gpu
            .retain(|(other, point)| !device.is_known_reached(*point) && (*other != claim || point.queue != end.queue));
        self.gpu.push((claim, end));
    }

    pub fn add_cpu(&mut self, device: &Device, claim: Claim, buffer: impl Display) -> Result<()> {
        self.check_against_cpu(&claim, &buffer)?;
        for (other, point) in &self.gpu {
            ensure!(!claim.conflicts_with(other) || device.is_reached(*point)?, InUse,
                "the GPU may still be {} bytes {:?} of {buffer}", other.verb(), other.bytes;
                "wait on that submit's fence first, or keep one buffer or range per frame in flight");
        }
        self.cpu.push(claim);
        Ok(())
    }

    pub fn remove_cpu(&mut self, claim: &Claim) {
        if let Some(index) = self.cpu.iter().position(|other| other == claim) {
            self.cpu.swap_remove(index);
        }
    }
}
