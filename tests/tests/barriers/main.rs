//! Barriers are checked, explained and mended, with the validation layer as the judge.

mod acquire_fence;
mod addresses;
mod frames;
mod history;
mod one_sided;
mod parts;
mod random;
mod rig;
mod shaders;
mod suggestions;
mod support;
mod synchronization2;
mod table;
mod threads;
mod unseen;
mod uploads;
