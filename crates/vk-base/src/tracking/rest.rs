//! Resting: the state of a resource that has been written, and is now only read.
//!
//! A resource rests once the program has seen its last write finish. Reads in its layout can then do no wrong, so
//! nothing checks them. It *wakes* when a submit does anything else to it, and the reads that are still running are
//! then looked up. Wakes are counted, so "all these resources still rest" is one comparison.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk::ImageLayout as Layout;

static WAKES: AtomicU64 = AtomicU64::new(0);

/// It rises whenever a resource wakes, on any device.
#[inline]
pub(crate) fn wake_count() -> u64 {
    WAKES.load(Ordering::Acquire)
}

/// The queues that may read a resource, as a bit for each.
const QUEUES: u64 = 0xFF;

/// A device, a layout and some queues in one word, or 0. It changes only under the ledger.
#[derive(Default)]
pub(crate) struct Rest(AtomicU64);

/// What a reader asks of a [`Rest`].
#[derive(Clone, Copy)]
pub(crate) struct RestTest {
    expected: u64,
    other_queues: u64,
}

impl RestTest {
    /// Nothing passes it.
    pub const NEVER: Self = Self { expected: 0, other_queues: QUEUES };

    /// `device` is its number, which is not 0.
    #[inline]
    pub fn new(device: u32, queue: u8, layout: Layout) -> Self {
        let expected = u64::from(device) << 40 | u64::from(layout.as_raw() as u32) << 8 | QUEUES;
        Self { expected, other_queues: QUEUES & !(1 << queue) }
    }
}

impl Rest {
    #[inline(always)]
    pub fn allows(&self, test: RestTest) -> bool {
        self.0.load(Ordering::Acquire) | test.other_queues == test.expected
    }

    #[inline]
    pub fn is_resting(&self) -> bool {
        self.0.load(Ordering::Acquire) != 0
    }

    /// Without a queue, all may read it.
    #[inline]
    pub(super) fn begin(&self, device: u32, queue: Option<u8>, layout: Layout) {
        let test = RestTest::new(device, queue.unwrap_or(0), layout);
        self.0
            .store(if queue.is_some() { test.expected & !test.other_queues } else { test.expected }, Ordering::Release);
    }

    #[inline]
    pub(super) fn end(&self) {
        if self.is_resting() {
            WAKES.fetch_add(1, Ordering::AcqRel);
            self.0.store(0, Ordering::Release);
            // Whoever read the count just now may still have seen the resource rest.
            WAKES.fetch_add(1, Ordering::AcqRel);
        }
    }
}
