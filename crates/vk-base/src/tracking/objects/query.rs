//! The state of a query.

use std::fmt::Display;

use crate::error::{Result, bail};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum QueryState {
    Fresh,
    Reset,
    Written,
}

/// What a command does to some queries.
#[derive(Clone, Copy)]
pub(crate) enum QueryStep {
    Reset,
    Write,
    Copy,
}

impl QueryState {
    pub fn after(self, step: QueryStep, index: u32, pool: &dyn Display) -> Result<Self> {
        Ok(match (step, self) {
            (QueryStep::Reset, _) => Self::Reset,
            (QueryStep::Write, Self::Reset) | (QueryStep::Copy, Self::Written) => Self::Written,
            (QueryStep::Write, _) => bail!(InvalidState, "query {index} of {pool} is used without a reset";
                "record `reset_query_pool` before each use"),
            (QueryStep::Copy, _) => {
                bail!(InvalidState, "query {index} of {pool} is copied before anything writes it"; "write it first")
            }
        })
    }
}
