//! What a loading thread shares with the one that draws.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use super::{Error, Result};

/// How far a load has come, and a way to stop it.
#[derive(Debug, Default)]
pub struct Progress {
    state: Mutex<(&'static str, f32)>,
    is_cancelled: AtomicBool,
}

impl Progress {
    /// Notes what is being done, and the share of the whole load that is over. Fails once the load is cancelled.
    pub fn report(&self, activity: &'static str, done: f32) -> Result<()> {
        *self.state.lock().unwrap_or_else(PoisonError::into_inner) = (activity, done);
        if self.is_cancelled() { Err(Error::new("the load was cancelled", "open the file again")) } else { Ok(()) }
    }

    /// [`report`](Self::report), before one of `count` steps that take the load from one share to another.
    pub fn report_step(&self, activity: &'static str, [from, to]: [f32; 2], step: usize, count: usize) -> Result<()> {
        self.report(activity, from + (to - from) * step as f32 / count as f32)
    }

    /// The last report.
    pub fn get(&self) -> (&'static str, f32) {
        *self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the next report fail.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}
