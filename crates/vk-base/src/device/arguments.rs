//! Checks that many calls share. `ash` enums and flags can hold any number, so each is checked for range.

use std::any::type_name;
use std::fmt::{Debug, Display};
use std::ops::{Bound, Range, RangeBounds};

use crate::error::{Result, bail, ensure};

/// Fails unless an enum lies between two of its values.
pub(crate) fn in_range<T: PartialOrd + Debug>(value: T, first: T, last: T) -> Result<()> {
    if first <= value && value <= last { Ok(()) } else { out_of_range([&value, &first, &last], type_name::<T>()) }
}

#[cold]
fn out_of_range([value, first, last]: [&dyn Debug; 3], type_name: &str) -> Result<()> {
    bail!(InvalidArgument, "{value:?} is not a {} that vk-base supports", type_name.rsplit(':').next().unwrap_or_default();
        "use one from {first:?} to {last:?}")
}

/// Fails if a number is past a limit of the device.
pub(crate) fn within_limit<T: PartialOrd + Debug>(what: impl Display, value: T, limit: T, name: &str) -> Result<()> {
    ensure!(value <= limit, InvalidArgument, "{what} is {value:?}, past the device's limit of {limit:?} ({name})";
        "stay within the limit");
    Ok(())
}

#[inline]
pub(crate) fn aligned(what: &str, value: u64, alignment: u64) -> Result<()> {
    ensure!(value.is_multiple_of(alignment), InvalidArgument,
        "{what} is {value}, which is not a multiple of {alignment}";
        "round it to a multiple of {alignment}");
    Ok(())
}

/// Turns any kind of range into a plain one, which may still be empty or lie past `length`.
pub(crate) fn resolve<T: Copy + Into<u64>>(range: impl RangeBounds<T>, length: u64) -> Range<u64> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start.into(),
        Bound::Excluded(&start) => start.into().saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.into().saturating_add(1),
        Bound::Excluded(&end) => end.into(),
        Bound::Unbounded => length,
    };
    start..end
}

/// Fails unless the range is a non-empty part of the `length` `units` that `whole` has.
pub(crate) fn part_of(range: &Range<u64>, length: u64, units: &str, whole: impl Display) -> Result<()> {
    ensure!(range.start < range.end && range.end <= length, InvalidArgument,
        "{units} {range:?} are not a non-empty part of {whole}, which has {length}"; "stay within 0..{length}");
    Ok(())
}

/// Fails unless the range lies within the `length` `units` that `whole` has. It may be empty.
#[inline]
pub(crate) fn lies_within(range: &Range<u64>, length: u64, units: &str, whole: impl Display) -> Result<()> {
    ensure!(range.start <= range.end && range.end <= length, InvalidArgument,
        "{units} {range:?} are not part of {whole}, which has {length}"; "stay within 0..{length}");
    Ok(())
}

pub(crate) fn overlap(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start < b.end && b.start < a.end
}

/// A 64-bit digest, by which layouts and passes are compared in one instruction.
pub(crate) fn fingerprint(value: impl std::hash::Hash) -> u64 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    // Zero stands for "nothing bound".
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value).max(1)
}
