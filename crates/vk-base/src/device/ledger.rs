//! All-or-nothing changes to the states that a submit checks.
//!
//! A submit edits drafts of each fence, semaphore, event, query pool and swapchain image that it involves. They
//! become the real states only if the driver accepts it, so a refused submit changes nothing.

use std::sync::{Arc, Mutex};

use super::lock;

/// A state that changes only under the device's [`Ledger`].
#[derive(Default)]
pub(crate) struct Staged<T>(Mutex<Versions<T>>);

#[derive(Default)]
struct Versions<T> {
    current: T,
    draft: T,
    is_drafted: bool,
}

trait Settle: Send + Sync {
    fn settle(&self, keep_draft: bool);
}

impl<T: Send> Settle for Staged<T> {
    fn settle(&self, keep_draft: bool) {
        let versions = &mut *lock(&self.0);
        if std::mem::take(&mut versions.is_drafted) && keep_draft {
            std::mem::swap(&mut versions.current, &mut versions.draft);
        }
    }
}

impl<T: Clone + Default> Staged<T> {
    pub fn new(current: T) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Versions { current, draft: T::default(), is_drafted: false })))
    }

    pub fn get(&self) -> T {
        lock(&self.0).current.clone()
    }

    pub fn read<R>(&self, read: impl FnOnce(&T) -> R) -> R {
        read(&lock(&self.0).current)
    }
}

/// The right to change states. One thread holds it at a time, and never while it waits.
#[derive(Default)]
pub(crate) struct Ledger {
    drafted: Vec<Arc<dyn Settle>>,
}

impl Ledger {
    /// Changes a state at once.
    pub fn update<T, R>(&mut self, state: &Staged<T>, change: impl FnOnce(&mut T) -> R) -> R {
        change(&mut lock(&state.0).current)
    }

    /// Changes the draft of a state.
    pub fn draft<T: Clone + Send + 'static, R>(
        &mut self,
        state: &Arc<Staged<T>>,
        change: impl FnOnce(&mut T) -> R,
    ) -> R {
        let versions = &mut *lock(&state.0);
        if !std::mem::replace(&mut versions.is_drafted, true) {
            versions.draft.clone_from(&versions.current);
            self.drafted.push(state.clone());
        }
        change(&mut versions.draft)
    }

    /// Keeps or forgets every draft.
    pub fn settle(&mut self, keep_drafts: bool) {
        self.drafted.drain(..).for_each(|state| state.settle(keep_drafts));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drafts_build_on_each_other_and_count_only_when_kept() {
        let (mut ledger, state) = (Ledger::default(), Staged::new(1));
        for (keep, expected) in [(false, 1), (true, 20)] {
            ledger.draft(&state, |value| *value += 1);
            ledger.draft(&state, |value| *value *= 10);
            assert_eq!(state.get(), 1);
            ledger.settle(keep);
            assert_eq!(state.get(), expected);
        }
    }
}
