//! Counts Rust's heap allocations. The driver calls `malloc` itself and is not counted.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

// Counting is off in timed rounds, so that sides which allocate pay for no shared counter.
static COUNTING: AtomicBool = AtomicBool::new(false);
static COUNT: AtomicU64 = AtomicU64::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn note() {
    if COUNTING.load(Relaxed) {
        COUNT.fetch_add(1, Relaxed);
    }
}

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note();
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        note();
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        note();
        // SAFETY: the caller keeps the same contract, and `block` came from `System`.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and `block` came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs `work`, and returns how often any thread allocated meanwhile; 0 unless `enabled`.
pub fn count<T>(enabled: bool, work: impl FnOnce() -> T) -> (T, u64) {
    COUNTING.store(enabled, Relaxed);
    let outcome = work();
    COUNTING.store(false, Relaxed);
    (outcome, COUNT.swap(0, Relaxed))
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    #[test]
    fn counts_allocation_and_growth_only_when_enabled() {
        let grow = || black_box(vec![1_u8]).reserve(1000);
        assert_eq!(super::count(false, grow).1, 0);
        // The test harness may allocate on its own thread too.
        assert!(super::count(true, grow).1 >= 2);
    }
}
