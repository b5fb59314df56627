//! A reader-writer lock that a reader can upgrade, for a writer that stays only a moment.

use std::sync::atomic::{AtomicU32, Ordering};

/// In place of the count of readers.
const ALONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Gate(AtomicU32);

pub(super) struct Entered<'a>(&'a Gate);

pub(super) struct Alone<'a>(&'a Gate);

impl Gate {
    #[inline]
    pub fn enter(&self) -> Entered<'_> {
        while self.0.fetch_update(Ordering::Acquire, Ordering::Relaxed, |readers| readers.checked_add(1)).is_err() {
            std::thread::yield_now();
        }
        Entered(self)
    }

    /// The readers must be about to leave.
    pub fn enter_alone(&self) -> Alone<'_> {
        while !self.shut_with(0) {
            std::thread::yield_now();
        }
        Alone(self)
    }

    #[inline]
    fn shut_with(&self, readers: u32) -> bool {
        self.0.compare_exchange(readers, ALONE, Ordering::Acquire, Ordering::Relaxed).is_ok()
    }
}

impl<'a> Entered<'a> {
    /// If there are other readers, another writer may come first.
    #[inline]
    pub fn stay_alone(self) -> Alone<'a> {
        let gate = self.0;
        if gate.shut_with(1) {
            std::mem::forget(self);
            return Alone(gate);
        }
        drop(self);
        gate.enter_alone()
    }
}

impl Drop for Entered<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Ordering::Release);
    }
}

impl Drop for Alone<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.0.store(0, Ordering::Release);
    }
}
