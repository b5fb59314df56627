//! The seeds of the random tests.

use crate::Lab;

/// Each lab with a seed, for a random test that makes `calls` calls on each driver.
///
/// With `LAB_RANDOM_CALLS` the labs repeat with further seeds, until so many are made. `LAB_SEED` moves every seed.
pub fn random_runs(labs: &[Lab], calls: usize) -> impl Iterator<Item = (u64, Lab)> {
    let number = |name| std::env::var(name).map_or(0, |text| text.parse::<usize>().unwrap());
    let round = calls * labs.iter().map(Lab::driver_count).sum::<usize>();
    let rounds = number("LAB_RANDOM_CALLS").div_ceil(round).max(1);
    (number("LAB_SEED") as u64 * 1000 + 1..).zip(labs.iter().cloned().cycle().take(rounds * labs.len()))
}
