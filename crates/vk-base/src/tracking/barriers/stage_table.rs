//! Which stage makes which accesses. Each pair of the two has one bit of a word.

use ash::vk::{AccessFlags2 as Flags, PipelineStageFlags2 as Stage};

/// A read that only the plain `SHADER_READ` names.
const PLAIN: u64 = Flags::SHADER_READ.as_raw();
const SAMPLED: u64 = PLAIN | Flags::SHADER_SAMPLED_READ.as_raw();
const STORAGE: u64 = PLAIN | Flags::SHADER_STORAGE_READ.as_raw();
const WRITE: u64 = Flags::SHADER_WRITE.as_raw() | Flags::SHADER_STORAGE_WRITE.as_raw();
const UNIFORM: u64 = Flags::UNIFORM_READ.as_raw();
const STRUCTURE: u64 = Flags::ACCELERATION_STRUCTURE_READ_KHR.as_raw();
const SHADER: &[u64] = &[UNIFORM, SAMPLED, STORAGE, WRITE, STRUCTURE];
/// The word has no room to tell sampled reads from storage reads in the rarer stages.
const RARE_SHADER: &[u64] = &[UNIFORM, SAMPLED | STORAGE, WRITE, STRUCTURE];
const TESTS: &[u64] = &[Flags::DEPTH_STENCIL_ATTACHMENT_READ.as_raw(), Flags::DEPTH_STENCIL_ATTACHMENT_WRITE.as_raw()];
const TRANSFER: &[u64] = &[Flags::TRANSFER_READ.as_raw(), Flags::TRANSFER_WRITE.as_raw()];

/// Each stage with the flags that name each of its accesses. Every pipeline's stages are in their logical order.
/// The host's accesses are tracked apart.
const STAGES: [(Stage, &[u64]); 22] = [
    (Stage::DRAW_INDIRECT, &[Flags::INDIRECT_COMMAND_READ.as_raw()]),
    (Stage::INDEX_INPUT, &[Flags::INDEX_READ.as_raw()]),
    (Stage::VERTEX_ATTRIBUTE_INPUT, &[Flags::VERTEX_ATTRIBUTE_READ.as_raw()]),
    (Stage::VERTEX_SHADER, SHADER),
    (Stage::TESSELLATION_CONTROL_SHADER, RARE_SHADER),
    (Stage::TESSELLATION_EVALUATION_SHADER, RARE_SHADER),
    (Stage::GEOMETRY_SHADER, RARE_SHADER),
    (Stage::TASK_SHADER_EXT, RARE_SHADER),
    (Stage::MESH_SHADER_EXT, SHADER),
    (Stage::EARLY_FRAGMENT_TESTS, TESTS),
    (Stage::FRAGMENT_SHADER, SHADER),
    (Stage::FRAGMENT_SHADER, &[Flags::INPUT_ATTACHMENT_READ.as_raw()]),
    (Stage::LATE_FRAGMENT_TESTS, TESTS),
    (Stage::COLOR_ATTACHMENT_OUTPUT, &[Flags::COLOR_ATTACHMENT_READ.as_raw(), Flags::COLOR_ATTACHMENT_WRITE.as_raw()]),
    (Stage::CONDITIONAL_RENDERING_EXT, &[Flags::CONDITIONAL_RENDERING_READ_EXT.as_raw()]),
    (Stage::COMPUTE_SHADER, SHADER),
    (Stage::RAY_TRACING_SHADER_KHR, SHADER),
    (Stage::ACCELERATION_STRUCTURE_BUILD_KHR, &[PLAIN, STRUCTURE, Flags::ACCELERATION_STRUCTURE_WRITE_KHR.as_raw()]),
    (Stage::COPY, TRANSFER),
    (Stage::BLIT, TRANSFER),
    (Stage::RESOLVE, TRANSFER),
    (Stage::CLEAR, &[Flags::TRANSFER_WRITE.as_raw()]),
];

/// These two make no access, but dependencies chain through them.
pub(super) const TOP: u64 = 1 << 62;
pub(super) const BOTTOM: u64 = 1 << 63;

/// The bits of the accesses that one of `flags` names, in the rows from the stage `first` to `last`.
const fn select(first: Stage, last: Stage, flags: u64) -> u64 {
    let (mut bits, mut found, mut next, mut row, mut has_begun) = (0, 0, 0, 0, false);
    while row < STAGES.len() {
        let ((stage, accesses), mut index) = (STAGES[row], 0);
        has_begun |= stage.as_raw() == first.as_raw();
        while index < accesses.len() {
            bits |= ((has_begun && accesses[index] & flags != 0) as u64) << next;
            next += 1;
            index += 1;
        }
        if stage.as_raw() == last.as_raw() {
            found = bits;
        }
        row += 1;
    }
    assert!(1 << next == TOP);
    found
}

const fn span(first: Stage, last: Stage) -> u64 {
    select(first, last, !0)
}

const fn named_by(flags: u64) -> u64 {
    select(Stage::DRAW_INDIRECT, Stage::CLEAR, flags)
}

const INDIRECT: u64 = span(Stage::DRAW_INDIRECT, Stage::DRAW_INDIRECT);
const FRAGMENTS: u64 = span(Stage::EARLY_FRAGMENT_TESTS, Stage::COLOR_ATTACHMENT_OUTPUT);

/// The stages that have a logical order among them.
pub(super) const PIPELINES: [u64; 4] = [
    span(Stage::DRAW_INDIRECT, Stage::GEOMETRY_SHADER) | FRAGMENTS,
    INDIRECT | span(Stage::TASK_SHADER_EXT, Stage::MESH_SHADER_EXT) | FRAGMENTS,
    INDIRECT | span(Stage::COMPUTE_SHADER, Stage::COMPUTE_SHADER),
    INDIRECT | span(Stage::RAY_TRACING_SHADER_KHR, Stage::RAY_TRACING_SHADER_KHR),
];

pub(super) const WRITES: u64 = named_by(
    WRITE
        | Flags::DEPTH_STENCIL_ATTACHMENT_WRITE.as_raw()
        | Flags::COLOR_ATTACHMENT_WRITE.as_raw()
        | Flags::ACCELERATION_STRUCTURE_WRITE_KHR.as_raw()
        | Flags::TRANSFER_WRITE.as_raw(),
);
pub(super) const READS: u64 = !(WRITES | TOP | BOTTOM);

/// The accesses that each bit of a mask stands for.
type Table = [u64; 64];

pub(super) static BY_STAGE: Table = {
    let (mut table, mut position) = ([0; 64], 0);
    while position < 64 {
        table[position] = match Stage::from_raw(1 << position) {
            Stage::TOP_OF_PIPE => TOP,
            Stage::BOTTOM_OF_PIPE => BOTTOM,
            Stage::ALL_COMMANDS => !0,
            Stage::ALL_GRAPHICS => span(Stage::DRAW_INDIRECT, Stage::CONDITIONAL_RENDERING_EXT),
            Stage::VERTEX_INPUT => span(Stage::INDEX_INPUT, Stage::VERTEX_ATTRIBUTE_INPUT),
            Stage::PRE_RASTERIZATION_SHADERS => span(Stage::VERTEX_SHADER, Stage::MESH_SHADER_EXT),
            Stage::ALL_TRANSFER => span(Stage::COPY, Stage::CLEAR),
            single => span(single, single),
        };
        position += 1;
    }
    table
};

pub(super) static BY_FLAG: Table = {
    let (mut table, mut position) = ([0; 64], 0);
    while position < 64 {
        table[position] = match Flags::from_raw(1 << position) {
            Flags::MEMORY_READ => READS,
            Flags::MEMORY_WRITE => WRITES,
            single => named_by(single.as_raw()),
        };
        position += 1;
    }
    table
};

#[inline]
pub(super) const fn gather(table: &Table, mut mask: u64) -> u64 {
    let mut bits = 0;
    while mask != 0 {
        bits |= table[mask.trailing_zeros() as usize];
        mask &= mask - 1;
    }
    bits
}

/// The 32-bit mask with a bit for each entry of the table that shares a bit with `bits`.
pub(super) fn scatter(table: &Table, bits: u64) -> u32 {
    (0..32).fold(0, |mask, position| mask | u32::from(table[position] & bits != 0) << position)
}
