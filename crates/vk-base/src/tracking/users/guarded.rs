//! The part of an object that the host changes and recordings read, such as a set's descriptors.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering, fence};

use super::holder::is_any_open_on_another_thread;
use super::thread::{can_fence_all_threads, fence_all_threads};
use crate::error::Result;

/// No valid recording has read the value, so it may change.
const FREE: u8 = 0;
const LOCKED: u8 = 1;
/// Recordings that have marked the object may be reading the value.
const RECORDED: u8 = 2;

/// Nothing has been stamped yet.
const UNSTAMPED: u8 = 0;
/// Readers of the stamps pass no memory barrier, so the first writer must make them.
const UNFENCED: u8 = 1;
/// The value has changed since it was stamped, and may again, so its readers pay for their own barriers.
const FENCED: u8 = 2;

/// A number that stands for some checks which the value has passed. A change to the value removes it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp(u64);

impl Stamp {
    /// No value has it.
    pub const NONE: Self = Self(u64::MAX - 1);

    /// Says that all which a queue's shaders read, whose needs have a fingerprint, rested at a count of wakes.
    #[inline]
    pub fn of_resting_reads(fingerprint: u64, device: u32, queue: u8, wakes: u64) -> Self {
        let digest = fingerprint
            ^ (u64::from(device) << 40 | u64::from(queue) << 8).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            ^ wakes << 3;
        // The lowest bit says that a reader must pass a barrier. A value with no stamp has 0.
        Self((digest | 1 << 2) & !0b11)
    }
}

impl Default for Stamp {
    fn default() -> Self {
        Self::NONE
    }
}

/// A value that changes only while no open recording marks its object. Readers write nothing to it.
#[repr(C)]
pub(crate) struct Guarded<T> {
    /// The last two, since a set is often used by a depth pass and a colour pass.
    stamps: [AtomicU64; 2],
    state: AtomicU8,
    fencing: AtomicU8,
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
        Self {
            stamps: Default::default(),
            state: AtomicU8::new(FREE),
            fencing: AtomicU8::new(UNSTAMPED),
            value: UnsafeCell::new(value),
        }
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

    /// [`freeze`](Self::freeze), if the value has a stamp. Until its first change that costs no memory barrier.
    ///
    /// # Safety
    /// As for `freeze`. The recording must have frozen some value before, so that other threads know it to be open.
    #[inline(always)]
    pub unsafe fn freeze_if_stamped(&self, stamp: Stamp) -> Option<&T> {
        // With the writer's barrier on all threads, this makes a whole one.
        std::sync::atomic::compiler_fence(Ordering::SeqCst);
        let is_stamped = self.stamps[0].load(Ordering::Acquire) == stamp.0 || self.has_stamp_after_fence(stamp);
        // SAFETY: a writer removes the stamps before it looks for marks, so it will see the caller's.
        is_stamped.then(|| unsafe { self.frozen() })
    }

    #[inline(never)]
    fn has_stamp_after_fence(&self, stamp: Stamp) -> bool {
        self.stamps[1].load(Ordering::Acquire) == stamp.0 || {
            fence(Ordering::SeqCst);
            self.has_stamp(stamp)
        }
    }

    /// For a recording that has frozen the value.
    #[inline]
    pub fn has_stamp(&self, stamp: Stamp) -> bool {
        self.stamps.iter().any(|each| each.load(Ordering::Acquire) & !1 == stamp.0)
    }

    /// # Safety
    /// An open recording must have frozen the value.
    pub unsafe fn stamp(&self, stamp: Stamp) {
        let is_fenced = self.fencing.load(Ordering::Relaxed) == FENCED || !can_fence_all_threads();
        self.fencing.store(if is_fenced { FENCED } else { UNFENCED }, Ordering::Relaxed);
        self.stamps[1].store(self.stamps[0].load(Ordering::Relaxed), Ordering::Release);
        self.stamps[0].store(stamp.0 | u64::from(is_fenced), Ordering::Release);
    }

    fn remove_stamps(&self) {
        self.stamps.iter().for_each(|stamp| stamp.store(0, Ordering::Relaxed));
    }

    /// The value, with no stamp, for an owner that knows that no recording reads it.
    pub fn renew(&mut self) -> &mut T {
        self.remove_stamps();
        self.value.get_mut()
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
        outdate: impl Fn(L) -> Result<()>,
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
    fn lock_recorded<L>(&self, lock_ledger: impl Fn() -> L, outdate: impl Fn(L) -> Result<()>) -> Result<Unlock<'_>> {
        loop {
            // The ledger comes first, so that nobody spins while this waits for it.
            let ledger = lock_ledger();
            if self.replace_state(RECORDED, LOCKED) {
                let mut unlock = Unlock(&self.state, RECORDED);
                self.remove_stamps();
                fence(Ordering::SeqCst);
                let is_unfenced = || self.fencing.load(Ordering::Relaxed) == UNFENCED;
                if is_any_open_on_another_thread() && is_unfenced() {
                    fence_all_threads();
                }
                outdate(ledger)?;
                // A recording that has ended just now may have stamped it again, for others to rely on.
                if self.stamps.iter().any(|stamp| stamp.load(Ordering::Acquire) != 0) {
                    continue;
                }
                if is_unfenced() {
                    self.fencing.store(FENCED, Ordering::Relaxed);
                }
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
