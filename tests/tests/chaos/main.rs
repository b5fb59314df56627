//! The library and the `triangle` app on a driver that misbehaves legally.
#![forbid(unsafe_code)]

mod devices;
mod matrix;
mod memory;
mod out_of_memory;
mod recovery;
mod soak;
mod spoil;
