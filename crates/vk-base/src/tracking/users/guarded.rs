//! The part of an object that the host changes and recordings read, such as a set's descriptors.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, Ordering, fence};

use crate::error::Result;

/// No valid recording has read the value, so it may change.
const FREE: u8 = 0;
const LOCKED: u8 = 1;
/// Recordings that have marked the object may be reading the value.
const RECORDED: u8 = 2;

/// A value that changes only while no open recording marks its object. Readers write nothing to it.
pub(crate) struct Guarded<T> {
    state: AtomicU8,
    value: UnsafeCell<T>,
}

// SAFETY: `state` and the marks keep a writer apart from every reader and every other writer.
unsafe impl<T: Send + Sync> Sync for Guarded<T> {}

/// Puts a state back, after a panic too.
struct Unlock<'a>(&'a AtomicU8, u8);

impl Drop for Unlock<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(self.1, Ordering::Release);
    }
}

impl<T> Guarded<T> {
    pub fn new(value: T) -> Self {
        Self { state: AtomicU8::new(FREE), value: UnsafeCell::new(value) }
    }

    #[inline]
    fn replace_state(&self, from: u8, to: u8) -> bool {
        self.state.compare_exchange(from, to, Ordering::SeqCst, Ordering::Relaxed).is_ok()
    }

    /// The value, for a recording that has just marked the object.
    ///
    /// # Safety
    /// An open recording must mark the object for as long as the result is used.
    #[inline]
    pub unsafe fn freeze(&self) -> &T {
        // Either a writer sees the mark, or this sees the writer.
        fence(Ordering::SeqCst);
        while self.state.load(Ordering::Acquire) != RECORDED && !self.replace_state(FREE, RECORDED) {
            std::thread::yield_now();
        }
        // SAFETY: the caller's promise, which `change` honours from now on.
        unsafe { self.frozen() }
    }

    /// # Safety
    /// As for [`freeze`](Self::freeze), which that recording must have called.
    #[inline]
    pub unsafe fn frozen(&self) -> &T {
        // SAFETY: `change` fails while that recording is open.
        unsafe { &*self.value.get() }
    }

    /// Looks at the value from outside any recording.
    pub fn inspect<R>(&self, look: impl FnOnce(&T) -> R) -> R {
        let _unlock = loop {
            match [FREE, RECORDED].into_iter().find(|&state| self.replace_state(state, LOCKED)) {
                Some(state) => break Unlock(&self.state, state),
                None => std::thread::yield_now(),
            }
        };
        // SAFETY: writers are locked out.
        look(unsafe { &*self.value.get() })
    }

    /// Changes the value. If recordings have read it, `lock_ledger` and then `outdate` are called first.
    ///
    /// # Safety
    /// `outdate` must fail if an open recording marks the object.
    #[inline]
    pub unsafe fn change<L, R>(
        &self,
        lock_ledger: impl Fn() -> L,
        outdate: impl FnOnce(L) -> Result<()>,
        change: impl FnOnce(&mut T) -> R,
    ) -> Result<R> {
        let _unlock = match self.replace_state(FREE, LOCKED) {
            true => Unlock(&self.state, FREE),
            false => self.lock_recorded(lock_ledger, outdate)?,
        };
        // SAFETY: the state is locked, and no open recording has frozen the value.
        Ok(change(unsafe { &mut *self.value.get() }))
    }

    #[inline(never)]
    fn lock_recorded<L>(
        &self,
        lock_ledger: impl Fn() -> L,
        outdate: impl FnOnce(L) -> Result<()>,
    ) -> Result<Unlock<'_>> {
        loop {
            // The ledger comes first, so that nobody spins while this waits for it.
            let ledger = lock_ledger();
            if self.replace_state(RECORDED, LOCKED) {
                let mut unlock = Unlock(&self.state, RECORDED);
                fence(Ordering::SeqCst);
                outdate(ledger)?;
                unlock.1 = FREE;
                return Ok(unlock);
            }
            if self.replace_state(FREE, LOCKED) {
                return Ok(Unlock(&self.state, FREE));
            }
            drop(ledger);
            std::thread::yield_now();
        }
    }
}
