//! Stands in for a program's own work in a frame.
//!
//! It is a number of steps and not a wait on the clock, which would also pass while the thread
//! had no core, and so show an overlap that was not there.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

static STEPS_PER_SECOND: LazyLock<f64> = LazyLock::new(|| {
    const STEPS: u64 = 100_000;
    let speed = |_| {
        let start = Instant::now();
        run(STEPS);
        STEPS as f64 / start.elapsed().as_secs_f64()
    };
    // The fastest try is the one that nothing interrupted.
    (0..50).map(speed).fold(0.0, f64::max)
});

/// How many steps take `seconds` on a free core.
pub fn steps_for(seconds: f64) -> u64 {
    if seconds > 0.0 { (seconds * *STEPS_PER_SECOND) as u64 } else { 0 }
}

/// Keeps the CPU busy.
#[inline(never)]
pub fn run(steps: u64) {
    let mix = |noise: u64, _| (noise ^ (noise >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    black_box((0..black_box(steps)).fold(black_box(1), mix));
}
