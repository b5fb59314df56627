//! The model viewer: its loader and poses as plain data, and then its pictures and its window.

mod board;
mod drivers;
mod file;
mod loading;
mod pixels;
mod posing;
mod public;
#[path = "../chapters/reference.rs"]
mod reference;
mod refusals;
mod window;
