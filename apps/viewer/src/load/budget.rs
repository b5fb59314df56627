//! Keeps a model in proportion to its files.

use std::cell::Cell;

use super::{Error, Result};

/// What any model may take. Sparse morph targets are far larger in memory than in a file.
const ALLOWANCE: u64 = 512 << 20;

/// What it may take besides, for each byte of its files.
const GROWTH: u64 = 64;

/// The bytes that loading may still produce.
///
/// A few lines of JSON can describe a billion zeros, or a thousand accessors over the same bytes. So whatever is not
/// bounded by the length of the JSON is paid for here, before it is allocated.
pub struct Budget {
    left: Cell<u64>,
}

impl Budget {
    pub fn new() -> Self {
        Self { left: Cell::new(ALLOWANCE) }
    }

    /// Notes that a file was read.
    pub fn earn(&self, file_size: usize) {
        self.left.set(self.left.get().saturating_add(GROWTH.saturating_mul(file_size as u64)));
    }

    /// Pays for `count` things of `size` bytes.
    pub fn spend(&self, count: usize, size: usize) -> Result<()> {
        let bytes = count.checked_mul(size).filter(|&bytes| isize::try_from(bytes).is_ok());
        let Some(left) = bytes.and_then(|bytes| self.left.get().checked_sub(bytes as u64)) else {
            let limit = format!("{} MiB and {GROWTH} times the size of its files", ALLOWANCE >> 20);
            let problem = format!("{count} elements of {size} bytes take the model past {limit}");
            return Err(Error::new(problem, "check the counts in the file, or split the model"));
        };
        self.left.set(left);
        Ok(())
    }
}
