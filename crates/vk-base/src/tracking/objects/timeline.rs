//! The state of a timeline semaphore.

use crate::tracking::Point;

#[derive(Default)]
pub(crate) struct TimelineState {
    /// The highest value that has been signalled or will be.
    pub promised: u64,
    /// The values that submits signal, rising, until the program has seen those submits finish.
    submits: Vec<(u64, Point)>,
    /// The highest value that needs none of them.
    settled: u64,
}

impl Clone for TimelineState {
    fn clone(&self) -> Self {
        Self { submits: self.submits.clone(), ..*self }
    }

    // The list keeps its storage, so that a steady frame allocates nothing.
    fn clone_from(&mut self, source: &Self) {
        self.submits.clone_from(&source.submits);
        (self.promised, self.settled) = (source.promised, source.settled);
    }
}

impl TimelineState {
    pub fn new(value: u64) -> Self {
        Self { promised: value, submits: Vec::new(), settled: value }
    }

    /// A value that the counter has reached.
    pub fn settled(&self) -> u64 {
        self.settled
    }

    /// The submit that takes the counter to `value`. The signals of one submit come in any order, so whoever sees
    /// that value must also wait for this point before the submit counts as finished.
    pub fn submit_reaching(&self, value: u64) -> Point {
        let first = self.submits.iter().find(|(signalled, _)| *signalled >= value);
        first.filter(|_| value > self.settled).map(|(_, point)| *point).unwrap_or_default()
    }

    /// Notes that the submit that ends at `end` signals `value`.
    pub fn promise(&mut self, value: u64, end: Point, is_observed: impl Fn(Point) -> bool) {
        let finished = self.submits.iter().take_while(|(_, point)| is_observed(*point)).count();
        self.settled = self.submits.drain(..finished).next_back().map_or(self.settled, |(value, _)| value);
        self.submits.push((value, end));
        self.promised = value;
    }
}
