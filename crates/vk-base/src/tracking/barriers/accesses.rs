//! Pairs of a pipeline stage and an access, as the bits of one word.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use ash::vk::{self, AccessFlags as Flags, AccessFlags2 as Flags2, PipelineStageFlags as Stage};
use vk::PipelineStageFlags2 as Stage2;

use super::stage_table::*;

/// A set of accesses, each in one stage. A set of stages is all of their accesses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Accesses(u64);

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
    pub const ATTACHMENT_WRITES: Self = Self(Self::COLOR_WRITE.0 | Self::EARLY_WRITE.0 | Self::LATE_WRITE.0);
    pub const INPUT_READ: Self = Self::new(Stage::FRAGMENT_SHADER, Flags::INPUT_ATTACHMENT_READ);

    #[inline]
    pub const fn new(stages: Stage, flags: Flags) -> Self {
        Self::new2(Stage2::from_raw(stages.as_raw() as u64), Flags2::from_raw(flags.as_raw() as u64))
    }

    #[inline]
    pub const fn new2(stages: Stage2, flags: Flags2) -> Self {
        Self(Self::of_stages2(stages).0 & Self::of_flags(flags).0)
    }

    #[inline]
    pub const fn of_stages(stages: Stage) -> Self {
        Self::of_stages2(Stage2::from_raw(stages.as_raw() as u64))
    }

    #[inline]
    pub const fn of_stages2(stages: Stage2) -> Self {
        Self(gather(&BY_STAGE, stages.as_raw()))
    }

    /// These accesses, in every stage that can make them.
    #[inline]
    pub const fn of_flags(flags: Flags2) -> Self {
        Self(gather(&BY_FLAG, flags.as_raw()))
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

    /// The single stages of Vulkan 1.0's type that make these accesses.
    pub fn stages(self) -> Stage {
        let several = Stage::ALL_GRAPHICS | Stage::ALL_COMMANDS;
        Stage::from_raw(scatter(&BY_STAGE, self.0 & !TOP)) & !several
    }

    /// The single accesses of Vulkan 1.0's type.
    pub fn flags(self) -> Flags {
        Flags::from_raw(scatter(&BY_FLAG, self.0)) & !(Flags::MEMORY_READ | Flags::MEMORY_WRITE)
    }

    /// These whole stages, and those that come logically before any of them.
    fn and_earlier(self) -> Self {
        let mut all = self.0 | TOP;
        for pipeline in PIPELINES {
            all |= u64::MAX.checked_shr((self.0 & pipeline).leading_zeros()).unwrap_or(0) & pipeline;
        }
        Self(if self.0 & BOTTOM != 0 { !0 } else { all })
    }

    /// These whole stages, and those that come logically after any of them.
    #[inline]
    fn and_later(self) -> Self {
        let mut all = self.0 | BOTTOM;
        for pipeline in PIPELINES {
            // A word and its negative together have every bit from the lowest on.
            all |= ((self.0 & pipeline).wrapping_neg() | self.0) & pipeline;
        }
        Self(if self.0 & TOP != 0 { !0 } else { all })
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
        Self::source_of(Accesses::of_stages(stages), Accesses::new(stages, flags))
    }

    #[inline]
    pub fn destination(stages: Stage, flags: Flags) -> Self {
        Self::destination_of(Accesses::of_stages(stages), Accesses::new(stages, flags))
    }

    /// The source with these whole stages, and with those of `accesses` that they make.
    #[inline]
    pub fn source_of(stages: Accesses, accesses: Accesses) -> Self {
        Self { stages: stages.and_earlier(), accesses: stages & accesses }
    }

    #[inline]
    pub fn destination_of(stages: Accesses, accesses: Accesses) -> Self {
        Self { stages: stages.and_later(), accesses: stages & accesses }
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
    fn mesh_and_ray_stages_have_pipelines_of_their_own() {
        let has = |scope: Scope, stage| scope.stages.intersects(Accesses::of_stages(stage));
        let (mesh, none) = (Stage::MESH_SHADER_EXT, Flags::empty());
        assert!(has(Scope::source(mesh, none), Stage::TASK_SHADER_EXT));
        assert!(!has(Scope::source(mesh, none), Stage::VERTEX_SHADER));
        assert!(!has(Scope::destination(Stage::VERTEX_SHADER, none), mesh));
        assert!(has(Scope::destination(mesh, none), Stage::FRAGMENT_SHADER));
        assert!(has(Scope::source(Stage::FRAGMENT_SHADER, none), mesh));
        assert!(has(Scope::destination(Stage::DRAW_INDIRECT, none), Stage::RAY_TRACING_SHADER_KHR));
        assert!(!has(Scope::destination(Stage::COMPUTE_SHADER, none), Stage::RAY_TRACING_SHADER_KHR));
        assert!(has(Scope::source(Stage::ALL_GRAPHICS, none), Stage::CONDITIONAL_RENDERING_EXT));
        assert!(!has(Scope::destination(Stage::DRAW_INDIRECT, none), Stage::CONDITIONAL_RENDERING_EXT));
    }

    #[test]
    fn each_bit_is_one_access_of_one_stage() {
        for bit in 0..62 {
            let one = Accesses(1 << bit);
            assert_eq!((one.stages().as_raw().count_ones(), one.flags().as_raw().count_ones()), (1, 1), "{bit}");
            assert!(Accesses::new(one.stages(), one.flags()).contains(one));
            assert_ne!(one.reads().is_empty(), one.writes().is_empty());
        }
    }
}
