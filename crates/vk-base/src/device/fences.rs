//! The fences that stand in for a queue's timeline.
//!
//! To signal the timeline costs a driver more than all the library's checks of a submit. So a submit with a fence
//! leaves that out, and whoever asks after the submit asks its fence.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::lock;
use crate::error::Result;
use crate::tracking::Point;

/// Each look at a queue's progress may go through them all. Submits with any further fence signal the timeline.
const MAX_LISTED: usize = 32;

/// A fence that this does not keep alive.
pub(crate) trait WeakFence: Send + Sync {
    fn is_alive(&self) -> bool;

    /// The end of the submit that has it.
    fn point(&self) -> Option<Point>;

    /// Waits for a submit that the driver has accepted. False if the time ran out, or that submit no longer has it.
    fn wait_at(&self, point: Point, timeout: Duration) -> Result<bool>;
}

/// No lock is taken under its own.
#[derive(Default)]
pub(crate) struct ListedFences(Mutex<Vec<Arc<dyn WeakFence>>>);

impl ListedFences {
    /// False if there is no room.
    pub fn add(&self, fence: Arc<dyn WeakFence>) -> bool {
        let mut fences = lock(&self.0);
        fences.retain(|fence| fence.is_alive());
        let has_room = fences.len() < MAX_LISTED;
        fences.extend(has_room.then_some(fence));
        has_room
    }

    /// The fence of a queue's first submit in a range of values.
    pub fn first_in(&self, queue: usize, values: std::ops::RangeInclusive<u64>) -> Option<(Point, Arc<dyn WeakFence>)> {
        let fences = lock(&self.0);
        let points = fences.iter().filter_map(|fence| Some((fence.point()?, fence)));
        let inside = points.filter(|(point, _)| point.queue == queue && values.contains(&point.value));
        inside.min_by_key(|(point, _)| point.value).map(|(point, fence)| (point, fence.clone()))
    }
}
