//! Places on the queues' timelines.

/// Graphics, presentation, compute and transfer, where all four differ. A packed [`Point`] has room for no more.
pub(crate) const MAX_QUEUES: usize = 4;

/// The end of one submit. The default point has always been reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Point {
    pub queue: usize,
    pub value: u64,
}

impl Point {
    /// The point in one word, for an atomic.
    #[inline]
    pub fn to_bits(self) -> u64 {
        self.value << 2 | self.queue as u64
    }

    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self { queue: (bits & 3) as usize, value: bits >> 2 }
    }
}
