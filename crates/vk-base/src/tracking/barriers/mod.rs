//! Vulkan's rules of synchronisation, as state machines.
//!
//! Each command has a [`Time`]. A [`State`] holds the accesses to one range that later ones must follow, and the
//! [`Dependencies`] hold what barriers, subpass dependencies, events and semaphores have ordered. An access is
//! compared with those only when another one meets it, so a barrier costs the same however many resources exist.

mod accesses;
mod check;
mod dependency;
mod pending;
mod range_map;
mod slip;
mod stage_table;
mod state;
mod step;

pub(crate) use accesses::{Accesses, Scope};
pub(super) use check::{Context, run};
pub(super) use dependency::Dependencies;
pub(crate) use dependency::{Dependency, DependencyKind, RENDERING, SubpassSpan, Time};
pub(crate) use pending::Pending;
pub(super) use range_map::RangeMap;
pub(crate) use slip::{Slip, SlipKind};
pub(super) use state::State;
pub(crate) use state::{Owner, UNKNOWN_LAYOUT};
pub(crate) use step::{
    Action, Aspects, BarrierStep, Command, Half, Part, Region, Step, Transfer, Transition, Use, UseFlags,
};
