//! A global variable, and what an entry point does with it.

use spirv::StorageClass;

use super::types::Type;

/// A read or a write of one descriptor of a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Touch {
    pub element: u32,
    pub writes: bool,
}

/// What the code does to a binding, whichever element it picks.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(crate) struct Usage {
    /// Whether it reads, other than by an atomic.
    pub reads: bool,
    /// Whether it writes, other than by an atomic.
    pub writes: bool,
    pub is_atomic: bool,
    /// The length of the shortest texel that it writes.
    pub fewest_written_components: Option<u32>,
}

pub(super) struct Variable {
    pub id: u32,
    pub class: StorageClass,
    pub ty: Type,
    pub is_used: bool,
    pub touches: Vec<Touch>,
    pub usage: Usage,
}
