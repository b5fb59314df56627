//! The safety contract for lifetimes, threads and states: each misuse gives its error, and the objects stay usable.
#![forbid(unsafe_code)]

mod callbacks;
mod fence_only;
mod finished_work;
mod lifetimes;
mod random;
mod random_transfers;
mod start;
mod states;
mod threads;
