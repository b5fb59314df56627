//! The bounds on what is read, and on what a compilation may spend.

use std::time::Duration;

/// How deep `#include` may nest. A file that the shader itself includes is at depth 1.
pub const MAX_INCLUDE_DEPTH: usize = 32;

/// The size of the largest shader or include file: 16 MiB.
pub const MAX_FILE_BYTES: u64 = 16 << 20;

/// glslang recurses once for each term of an expression. Only the pages that it touches are spent.
pub(crate) const STACK_BYTES: usize = 256 << 20;

/// What one compilation may spend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub processor_time: Duration,
    pub memory_bytes: u64,
}

impl Limits {
    pub const DEFAULT: Self = Self { processor_time: Duration::from_secs(10), memory_bytes: 1 << 30 };
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}
