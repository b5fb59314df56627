//! The frame workload: clear to opaque black, bind a pipeline, push [`Push`], draw three vertices.
//!
//! The image has 8-bit UNORM channels. A window presents in FIFO mode and polls its events once
//! a frame. The viewport is part of the pipeline, and nothing is culled or blended.

use serde::{Deserialize, Serialize};

/// The width and height of a frame, in pixels.
pub const SIZE: u32 = 64;

/// The fragment stage's push constants: a seed, and how many steps each pixel takes.
pub type Push = [u32; 2];

/// Where frames go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Output {
    /// Into images that nobody shows.
    Headless,
    /// Into a window of [`SIZE`] by [`SIZE`] pixels.
    Windowed,
}

/// Which of the book's two loops draws the frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Loop {
    /// One set of objects. A frame ends by waiting for its own work.
    OneSet,
    /// Two sets. A frame begins by waiting for the frame before last.
    TwoInFlight,
}

impl Loop {
    /// How many sets of per-frame objects the loop has.
    pub fn sets(self) -> usize {
        match self {
            Self::OneSet => 1,
            Self::TwoInFlight => 2,
        }
    }
}
