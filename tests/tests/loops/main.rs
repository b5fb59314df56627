//! The render loops: the `triangle` app, the book's listings and real window systems.
#![forbid(unsafe_code)]

mod app;
mod desktop;
mod gui;
mod input;
mod listings;
mod mended;
mod minimised;
mod redraw;
mod second_window;
mod sources;
mod wayland;
mod weston_random;
mod x11;
