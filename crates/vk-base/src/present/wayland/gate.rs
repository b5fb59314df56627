//! Keeps a present apart from the handling of events, where the two run on different threads.
//!
//! Handling an event promises the compositor a new size from the very next present. So no event may be handled between
//! a present's look at the window's size and its end. On one thread nothing ever waits here, and no wait is endless.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const RETRY: Duration = Duration::from_micros(250);

#[derive(Clone, Copy)]
pub(super) enum Side {
    #[cfg_attr(not(feature = "glfw"), allow(dead_code, reason = "only the library's own window comes here"))]
    Events,
    Present,
}

#[derive(Default)]
pub(super) struct Gate {
    is_taken: AtomicBool,
    is_waiting: [AtomicBool; 2],
}

/// Keeps the other side out until it is dropped.
pub(crate) struct GateGuard<'a>(&'a Gate);

impl Gate {
    /// A side that waits already goes first, so that neither starves.
    pub fn enter(&self, side: Side, timeout: Duration) -> Option<GateGuard<'_>> {
        let try_enter = || (!self.is_taken.swap(true, Ordering::Acquire)).then(|| GateGuard(self));
        if !self.is_waiting[1 - side as usize].load(Ordering::Relaxed)
            && let Some(guard) = try_enter()
        {
            return Some(guard);
        }
        let deadline = Instant::now() + timeout;
        self.is_waiting[side as usize].store(true, Ordering::Relaxed);
        let mut guard = None;
        while guard.is_none() && Instant::now() < deadline {
            std::thread::sleep(RETRY);
            guard = try_enter();
        }
        self.is_waiting[side as usize].store(false, Ordering::Relaxed);
        guard
    }
}

impl Drop for GateGuard<'_> {
    fn drop(&mut self) {
        self.0.is_taken.store(false, Ordering::Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_waits_for_the_other_but_not_for_ever() {
        let gate = Gate::default();
        let inside = gate.enter(Side::Events, Duration::ZERO).unwrap();
        assert!(gate.enter(Side::Present, Duration::from_millis(2)).is_none());
        std::thread::scope(|scope| {
            let other = scope.spawn(|| gate.enter(Side::Present, Duration::from_secs(60)).is_some());
            drop(inside);
            assert!(other.join().unwrap());
        });
    }
}
