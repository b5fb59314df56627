//! Tests that need `unsafe`: the doors to raw `ash`, the canary that uses them, and a counting allocator.

mod doors;
mod steady;
