//! Ranges that may be empty.

use std::fmt::Display;
use std::ops::Range;

use crate::error::{Result, ensure};

/// Fails unless the range lies within the `length` `units` that `whole` has. It may be empty.
#[inline]
pub(crate) fn lies_within(range: &Range<u64>, length: u64, units: &str, whole: impl Display) -> Result<()> {
    ensure!(range.start <= range.end && range.end <= length, InvalidArgument,
        "{units} {range:?} are not part of {whole}, which has {length}"; "stay within 0..{length}");
    Ok(())
}
