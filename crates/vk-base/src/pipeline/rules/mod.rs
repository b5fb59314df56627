//! Vulkan's rules for shaders that depend on the device or on specialisation, which a validator cannot judge alone.
//!
//! Each check names the numbers of the valid-usage rules that it enforces.

mod atomics;
mod block_layout;
mod composites;
mod images;
mod mesh;
mod modes;
mod stage;
mod storage;
mod subgroups;
mod texel_formats;
mod workgroup;

use spirv::Op;

pub(crate) use self::mesh::GroupLimits;
pub(super) use self::mesh::check_mesh_stage;
pub(super) use self::stage::{check_sole_stage, check_stage};
pub(super) use self::texel_formats::{check_some_format_suits, check_texel_format};
pub(super) use self::workgroup::{WorkgroupLimits, check_workgroup};
use super::capability::need_feature;
use super::reflect::{Module, Type};
use super::spirv::Instruction;
use crate::device::Profile;
use crate::error::Result;

/// Checks every instruction. It runs when the module is made, and again with each pipeline's constants.
pub(super) fn check_module(profile: &Profile, module: &Module<'_>) -> Result<()> {
    block_layout::check_blocks(profile, module)?;
    mesh::check_mesh_counts(profile, module)?;
    modes::check_modes(profile, module)?;
    storage::check_variables(profile, module)?;
    for &instruction in module.functions() {
        atomics::check_atomic(profile, module, instruction)?;
        atomics::check_scope(profile, module, instruction)?;
        images::check_offsets(profile, module, instruction)?;
        images::check_write(module, instruction)?;
        subgroups::check_operation(profile, module, instruction)?;
        check_bit_operation(profile, module, instruction)?;
    }
    Ok(())
}

/// [`check_module`], and what only the constants of a pipeline can break.
pub(super) fn check_specialized(profile: &Profile, module: &Module<'_>) -> Result<()> {
    check_module(profile, module)?;
    module.instructions.iter().try_for_each(|&instruction| composites::check_lengths(module, instruction))
}

/// 10824.
fn check_bit_operation(profile: &Profile, module: &Module<'_>, instruction: Instruction<'_>) -> Result<()> {
    use Op::{BitCount, BitFieldInsert, BitFieldSExtract, BitFieldUExtract, BitReverse};
    if let (BitCount | BitReverse | BitFieldInsert | BitFieldSExtract | BitFieldUExtract, &[_, _, base, ..]) =
        instruction
        && let Type::Numbers(numbers) = module.type_of(base)
        && numbers.bits != 32
    {
        need_feature(
            profile,
            "maintenance9",
            format_args!("counting, reversing, inserting or extracting the bits of {}-bit integers", numbers.bits),
        )?;
    }
    Ok(())
}

#[cfg(all(test, feature = "glsl"))]
mod tests;
