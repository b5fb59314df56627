//! How long the GPU takes for each pass. The same spans are labelled, for RenderDoc and profilers.

use std::time::Duration;

use vk_base::vk::PipelineStageFlags as Stage;
use vk_base::{ErrorKind, Recording, Result};
use vk_plus::TimestampQueries;

/// What lies between one timestamp and the next.
pub const PASS_NAMES: [&str; 5] = ["Shadows", "Ground", "Scene", "Tone mapping", "Panel"];

/// A time for each of [`PASS_NAMES`].
pub type GpuTimes = [Duration; PASS_NAMES.len()];

/// The timestamps of one frame in flight.
pub struct Timer {
    /// `None` on a device that has no clock.
    queries: Option<TimestampQueries>,
    written: u32,
}

impl Timer {
    pub(super) fn new() -> Result<Self> {
        let queries = match TimestampQueries::new(PASS_NAMES.len() as u32 + 1) {
            Err(error) if error.kind() == ErrorKind::Unsupported => None,
            queries => Some(queries?),
        };
        Ok(Self { queries, written: 0 })
    }

    /// The times of the last frame that used this timer. Its fence has been waited for, so this does not stall.
    pub fn times(&self) -> Result<Option<GpuTimes>> {
        let Some(queries) = self.queries.as_ref().filter(|_| self.written > 0) else { return Ok(None) };
        Ok(queries.results()?.and_then(|times| times.try_into().ok()))
    }

    pub(super) fn start(&mut self, recording: &mut Recording<'_>) {
        self.written = 0;
        if let Some(queries) = &self.queries {
            queries.cmd_reset(recording);
        }
        self.begin_next(recording);
    }

    /// Ends one pass's span, and begins the next one's.
    pub fn lap(&mut self, recording: &mut Recording<'_>) {
        recording.end_label();
        self.begin_next(recording);
    }

    fn begin_next(&mut self, recording: &mut Recording<'_>) {
        if let Some(queries) = &self.queries {
            queries.cmd_write(recording, Stage::BOTTOM_OF_PIPE, self.written);
        }
        if let Some(name) = PASS_NAMES.get(self.written as usize) {
            recording.begin_label(name, None);
        }
        self.written += 1;
    }
}
