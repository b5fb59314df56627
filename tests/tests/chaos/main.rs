//! The library and the `triangle` app on a driver that misbehaves legally.
#![forbid(unsafe_code)]

mod devices;
mod matrix;
mod memory;
mod out_of_memory;
mod recovery;
mod slow_calls;
mod soak;
mod spoil;
mod swapchains;
mod two_windows;
