//! Where a [`Recording`](crate::Recording) stands, which decides the commands that it has.

/// Outside any pass: copies, barriers, dispatches, and the commands that begin a pass.
#[derive(Debug)]
pub enum Outside {}

/// Inside a pass that this command buffer began.
#[derive(Debug)]
pub enum InPass {}

/// In a secondary command buffer that continues a pass which a primary one begins.
#[derive(Debug)]
pub enum Inherited {}

/// Any of the scopes.
pub trait Scope: sealed::Sealed {}

/// The scopes that can draw.
pub trait Drawing: Scope {}

pub(super) mod sealed {
    pub trait Sealed {
        /// Whether dropping the recording ends a pass, in place of abandoning the command buffer.
        const IS_PASS: bool = false;
    }
}

impl sealed::Sealed for Outside {}
impl sealed::Sealed for Inherited {}
impl sealed::Sealed for InPass {
    const IS_PASS: bool = true;
}

impl Scope for Outside {}
impl Scope for InPass {}
impl Scope for Inherited {}
impl Drawing for InPass {}
impl Drawing for Inherited {}
