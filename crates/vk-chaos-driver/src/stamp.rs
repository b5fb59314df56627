//! When work counts as complete.
//!
//! The real driver runs all work at once. What is late is the news: no fence, semaphore or idle wait tells
//! of a completion before its stamp is due.

use std::time::{Duration, Instant};

/// The lane of all presents. Queue `n` has lane `n + 1`.
pub const PRESENT_LANE: usize = 0;

/// The completion of one operation and of all that it follows.
#[derive(Clone, Default)]
pub struct Stamp {
    due: Duration,
    hold: u64,
    /// A vector clock: how many operations of each lane are complete once this one is.
    counts: Vec<u64>,
}

#[derive(Clone, Copy)]
pub struct Now {
    time: Duration,
    hold: u64,
}

impl Stamp {
    pub fn count(&self, lane: usize) -> u64 {
        self.counts.get(lane).copied().unwrap_or(0)
    }

    pub fn follow(&mut self, earlier: &Self) {
        self.due = self.due.max(earlier.due);
        self.hold = self.hold.max(earlier.hold);
        self.counts.resize(self.counts.len().max(earlier.counts.len()), 0);
        self.counts.iter_mut().zip(&earlier.counts).for_each(|(count, &other)| *count = other.max(*count));
    }

    pub fn is_blank(&self) -> bool {
        self.counts.is_empty()
    }

    /// Becomes the present after `previous`, late from the end of what it waits for.
    pub fn follow_present(&mut self, previous: &Self, now: Now, lateness: Duration) {
        let start = Now { time: self.due.max(now.time), ..now };
        self.follow(previous);
        self.advance(PRESENT_LANE, start, lateness);
    }

    /// Becomes the next operation of a lane. It is late from now, so that those in flight overlap.
    pub fn advance(&mut self, lane: usize, now: Now, lateness: Duration) {
        self.due = self.due.max(now.time + lateness);
        self.hold = self.hold.max(now.hold);
        self.counts.resize(self.counts.len().max(lane + 1), 0);
        self.counts[lane] += 1;
    }

    pub fn is_pending(&self, now: Now) -> bool {
        now.time < self.due || (self.hold != 0 && self.hold == now.hold)
    }
}

/// A clock that stands still inside the real present. A software driver finishes the frame there, which
/// would use up its lateness before the program could notice.
pub struct Clock {
    elapsed: Duration,
    running_since: Option<Instant>,
}

impl Default for Clock {
    fn default() -> Self {
        Self { elapsed: Duration::ZERO, running_since: Some(Instant::now()) }
    }
}

impl Clock {
    pub fn now(&self, hold: u64) -> Now {
        Now { time: self.elapsed + self.running_since.map_or(Duration::ZERO, |since| since.elapsed()), hold }
    }

    pub fn stop(&mut self) {
        *self = Self { elapsed: self.now(0).time, running_since: None };
    }

    pub fn resume(&mut self) {
        self.running_since = Some(Instant::now());
    }
}
