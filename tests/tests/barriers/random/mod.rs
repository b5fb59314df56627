//! Random programs and their mutants, run once through raw `ash` and once through the library.
//!
//! `LAB_SEED=N` moves the seeds, `LAB_PROGRAMS=N` sets how many there are, and `LAB_MUTANT=N` keeps to one mutant.

mod blind_spots;
mod cell;
mod checked;
mod generate;
mod mutate;
mod objects;
mod order;
mod passes;
mod program;
mod right;
mod setting;
mod unchecked;
mod wrong;
