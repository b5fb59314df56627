//! The render loops: the `triangle` app, the book's listings and real window systems.
#![forbid(unsafe_code)]

mod app;
mod input;
mod listings;
mod mended;
mod minimised;
mod sources;
mod wayland;
mod weston_random;
mod x11;
