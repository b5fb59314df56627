//! Pairs of a pipeline stage and an access, as the bits of one word.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use ash::vk::{AccessFlags as Flags, PipelineStageFlags as Stage};

/// A set of accesses, each in one stage. A set of stages is all of their accesses.
///
/// The graphics stages lie in their logical order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Accesses(u32);

const INDIRECT: u32 = 1;
const GRAPHICS: u32 = (1 << 25) - 1;
const COMPUTE: u32 = 0b111 << 25;
/// These two make no access, but dependencies chain through them.
const TOP: u32 = 1 << 30;
const BOTTOM: u32 = 1 << 31;

/// Each shader stage has a uniform read, a shader read and a shader write, in that order.
const UNIFORM_READS: u32 = 1 << 3 | 1 << 6 | 1 << 9 | 1 << 12 | 1 << 17 | 1 << 25;
const WRITES: u32 = UNIFORM_READS << 2 | 1 << 16 | 1 << 22 | 1 << 24 | 1 << 29;
const READS: u32 = !(WRITES | TOP | BOTTOM);

/// By the position of the bit in `VkPipelineStageFlags`. The host's accesses are tracked apart.
const BY_STAGE: [u32; 17] = [
    TOP,
    INDIRECT,
    0b11 << 1,    // Vertex input
    0b111 << 3,   // Vertex shader
    0b111 << 6,   // Tessellation control
    0b111 << 9,   // Tessellation evaluation
    0b111 << 12,  // Geometry shader
    0b1111 << 17, // Fragment shader
    0b11 << 15,   // Early fragment tests
    0b11 << 21,   // Late fragment tests
    0b11 << 23,   // Colour attachment output
    COMPUTE,
    0b11 << 28, // Transfer
    BOTTOM,
    0, // Host
    GRAPHICS,
    !0,
];

/// By the position of the bit in `VkAccessFlags`.
const BY_FLAG: [u32; 17] = [
    INDIRECT,
    1 << 1, // Index read
    1 << 2, // Vertex attribute read
    UNIFORM_READS,
    1 << 20,            // Input attachment read
    UNIFORM_READS << 1, // Shader read
    UNIFORM_READS << 2, // Shader write
    1 << 23,            // Colour attachment read
    1 << 24,            // Colour attachment write
    1 << 15 | 1 << 21,  // Depth and stencil read
    1 << 16 | 1 << 22,  // Depth and stencil write
    1 << 28,            // Transfer read
    1 << 29,            // Transfer write
    0,                  // Host read
    0,                  // Host write
    READS,
    WRITES,
];

#[inline]
const fn gather(table: &[u32; 17], mask: u32) -> u32 {
    let (mut left, mut bits) = (mask & ((1 << 17) - 1), 0);
    while left != 0 {
        bits |= table[left.trailing_zeros() as usize];
        left &= left - 1;
    }
    bits
}

/// The mask with a bit for each entry of the table that shares a bit with `bits`.
fn scatter(table: &[u32], bits: u32) -> u32 {
    (0..).zip(table).filter(|(_, entry)| *entry & bits != 0).fold(0, |mask, (position, _)| mask | 1 << position)
}

impl Accesses {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(!0);
    pub const INDIRECT: Self = Self::new(Stage::DRAW_INDIRECT, Flags::INDIRECT_COMMAND_READ);
    pub const INDEX: Self = Self::new(Stage::VERTEX_INPUT, Flags::INDEX_READ);
    pub const VERTEX: Self = Self::new(Stage::VERTEX_INPUT, Flags::VERTEX_ATTRIBUTE_READ);
    pub const TRANSFER_READ: Self = Self::new(Stage::TRANSFER, Flags::TRANSFER_READ);
    pub const TRANSFER_WRITE: Self = Self::new(Stage::TRANSFER, Flags::TRANSFER_WRITE);
    pub const COLOR_READ: Self = Self::new(Stage::COLOR_ATTACHMENT_OUTPUT, Flags::COLOR_ATTACHMENT_READ);
    pub const COLOR_WRITE: Self = Self::new(Stage::COLOR_ATTACHMENT_OUTPUT, Flags::COLOR_ATTACHMENT_WRITE);
    pub const EARLY_READ: Self = Self::new(Stage::EARLY_FRAGMENT_TESTS, Flags::DEPTH_STENCIL_ATTACHMENT_READ);
    pub const EARLY_WRITE: Self = Self::new(Stage::EARLY_FRAGMENT_TESTS, Flags::DEPTH_STENCIL_ATTACHMENT_WRITE);
    pub const LATE_WRITE: Self = Self::new(Stage::LATE_FRAGMENT_TESTS, Flags::DEPTH_STENCIL_ATTACHMENT_WRITE);

    #[inline]
    pub const fn new(stages: Stage, flags: Flags) -> Self {
        Self(gather(&BY_STAGE, stages.as_raw()) & gather(&BY_FLAG, flags.as_raw()))
    }

    #[inline]
    pub const fn of_stages(stages: Stage) -> Self {
        Self(gather(&BY_STAGE, stages.as_raw()))
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }

    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[inline]
    pub fn reads(self) -> Self {
        Self(self.0 & READS)
    }

    #[inline]
    pub fn writes(self) -> Self {
        Self(self.0 & WRITES)
    }

    /// The single stages that make these accesses.
    pub fn stages(self) -> Stage {
        Stage::from_raw(scatter(&BY_STAGE[..13], self.0 & !TOP))
    }

    pub fn flags(self) -> Flags {
        Flags::from_raw(scatter(&BY_FLAG[..13], self.0))
    }

    /// These whole stages, and those that come logically before any of them.
    #[inline]
    fn and_earlier(self) -> Self {
        let graphics = u32::MAX.checked_shr((self.0 & GRAPHICS).leading_zeros()).unwrap_or(0);
        let compute = if self.0 & COMPUTE != 0 { INDIRECT } else { 0 };
        Self(if self.0 & BOTTOM != 0 { !0 } else { self.0 | graphics | compute | TOP })
    }

    /// These whole stages, and those that come logically after any of them.
    #[inline]
    fn and_later(self) -> Self {
        let graphics = u32::MAX.checked_shl((self.0 & GRAPHICS).trailing_zeros()).unwrap_or(0) & GRAPHICS;
        let compute = if self.0 & INDIRECT != 0 { COMPUTE } else { 0 };
        Self(if self.0 & TOP != 0 { !0 } else { self.0 | graphics | compute | BOTTOM })
    }
}

impl BitOr for Accesses {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Accesses {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for Accesses {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// One side of a dependency: its synchronisation scope and its access scope.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Scope {
    pub stages: Accesses,
    pub accesses: Accesses,
}

impl Scope {
    pub const ALL: Self = Self { stages: Accesses::ALL, accesses: Accesses::ALL };

    #[inline]
    pub fn source(stages: Stage, flags: Flags) -> Self {
        Self { stages: Accesses::of_stages(stages).and_earlier(), accesses: Accesses::new(stages, flags) }
    }

    #[inline]
    pub fn destination(stages: Stage, flags: Flags) -> Self {
        Self { stages: Accesses::of_stages(stages).and_later(), accesses: Accesses::new(stages, flags) }
    }

    /// A semaphore wait makes memory visible to every access that it holds back.
    #[inline]
    pub fn semaphore_wait(stages: Stage) -> Self {
        let stages = Accesses::of_stages(stages).and_later();
        Self { stages, accesses: stages }
    }

    /// The same stages, for a dependency that orders them and makes nothing available or visible.
    #[inline]
    pub fn execution_only(self) -> Self {
        Self { accesses: Accesses::NONE, ..self }
    }
}

impl BitOr for Scope {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { stages: self.stages | other.stages, accesses: self.accesses | other.accesses }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stages_extend_along_their_own_pipeline_and_accesses_do_not() {
        let none = Flags::empty();
        let has = |scope: Scope, stage| scope.stages.contains(Accesses::of_stages(stage));
        let fragment = Scope::source(Stage::FRAGMENT_SHADER, Flags::MEMORY_WRITE);
        assert!(has(fragment, Stage::EARLY_FRAGMENT_TESTS | Stage::VERTEX_INPUT));
        assert!(!has(fragment, Stage::LATE_FRAGMENT_TESTS) && !has(fragment, Stage::COMPUTE_SHADER));
        assert_eq!(
            (fragment.accesses.stages(), fragment.accesses.flags()),
            (Stage::FRAGMENT_SHADER, Flags::SHADER_WRITE)
        );
        let indirect = Scope::destination(Stage::DRAW_INDIRECT, none);
        assert!(
            has(indirect, Stage::COMPUTE_SHADER | Stage::COLOR_ATTACHMENT_OUTPUT) && !has(indirect, Stage::TRANSFER)
        );
        assert!(has(Scope::source(Stage::BOTTOM_OF_PIPE, none), Stage::ALL_COMMANDS));
        assert!(has(Scope::destination(Stage::TOP_OF_PIPE, none), Stage::ALL_COMMANDS));
        assert!(!has(Scope::source(Stage::TOP_OF_PIPE, none), Stage::DRAW_INDIRECT));
    }

    #[test]
    fn each_bit_is_one_access_of_one_stage() {
        for bit in 0..30 {
            let one = Accesses(1 << bit);
            assert_eq!(Accesses::new(one.stages(), one.flags()), one);
            assert_ne!(one.reads().is_empty(), one.writes().is_empty());
        }
    }
}
