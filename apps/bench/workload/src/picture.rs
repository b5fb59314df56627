//! What a side drew.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

/// Pixels as red, green, blue and alpha, from the top row down.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Picture(Vec<[u8; 4]>);

impl Picture {
    /// Takes tightly packed RGBA bytes.
    pub fn from_rgba(bytes: &[u8]) -> Self {
        Self(bytes.as_chunks().0.to_vec())
    }

    /// Takes tightly packed BGRA bytes.
    pub fn from_bgra(bytes: &[u8]) -> Self {
        Self(bytes.as_chunks().0.iter().map(|&[b, g, r, a]| [r, g, b, a]).collect())
    }

    /// The pixels.
    pub fn pixels(&self) -> &[[u8; 4]] {
        &self.0
    }

    /// How many different colours it has.
    pub fn colors(&self) -> usize {
        self.0.iter().collect::<HashSet<_>>().len()
    }
}
