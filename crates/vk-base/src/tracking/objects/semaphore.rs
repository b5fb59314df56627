//! The state of a binary semaphore.

use ash::vk;

use super::{Frame, SwapchainImageState};
use crate::tracking::Point;
use crate::tracking::table::Table;

/// A signal that nothing has waited on yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Signal {
    /// The pooled binary semaphore. Without one, waiting means waiting for `point`.
    pub handle: Option<vk::Semaphore>,
    pub point: Point,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum SemaphoreState {
    #[default]
    Unsignaled,
    /// Signalled by `swap_image`. The image holds the signal, so an abandoned frame cannot strand it here.
    Acquired(Frame),
    /// Signalled by a submit. If that submit worked on a frame, a new signal may replace this one once the frame
    /// is over, so a loop that left a frame early can go round again.
    Submitted(Signal, Option<Frame>),
}

impl SemaphoreState {
    #[inline]
    pub fn signal(&self, images: &Table<SwapchainImageState>) -> Option<Signal> {
        match self {
            Self::Unsignaled => None,
            Self::Acquired(frame) => frame.current(images)?.acquire,
            Self::Submitted(signal, _) => Some(*signal),
        }
    }

    /// The signal, if a submit made it.
    #[inline]
    pub fn submitted_signal(&self) -> Option<Signal> {
        if let Self::Submitted(signal, _) = self { Some(*signal) } else { None }
    }

    /// Whether a new signal may follow this state.
    #[inline]
    pub fn is_replaceable(&self, images: &Table<SwapchainImageState>) -> bool {
        match self {
            Self::Submitted(_, frame) => frame.is_some_and(|frame| frame.current(images).is_none()),
            _ => self.signal(images).is_none(),
        }
    }
}
