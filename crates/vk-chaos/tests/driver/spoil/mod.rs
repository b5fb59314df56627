//! The `spoil` scenario overwrites all that is undefined, and nothing else.

mod attachments;
mod bound_state;
mod canvas;
mod memory;
mod pass;
mod swapchain;
mod transitions;
