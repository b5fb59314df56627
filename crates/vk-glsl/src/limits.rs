//! The bounds on what is read.

/// How deep `#include` may nest. A file that the shader itself includes is at depth 1.
pub const MAX_INCLUDE_DEPTH: usize = 32;

/// The size of the largest shader or include file: 16 MiB.
pub const MAX_FILE_BYTES: u64 = 16 << 20;
