//! The types, operands and stages that subgroup operations may have.

use ash::vk::{self, ShaderStageFlags as Stage};
use spirv::Op;

use crate::device::{Feature, Numeric, Profile};
use crate::error::{Result, ensure};
use crate::pipeline::capability::need_feature;
use crate::pipeline::reflect::{Module, Type};
use crate::pipeline::spirv::Instruction;

fn is_subgroup_operation(op: Op) -> bool {
    (Op::GroupNonUniformElect as u32..=Op::GroupNonUniformQuadSwap as u32).contains(&(op as u32))
        || op == Op::GroupNonUniformRotateKHR
}

/// 06275 to 06277 and 09566.
pub(super) fn check_operation(profile: &Profile, module: &Module<'_>, (op, operands): Instruction<'_>) -> Result<()> {
    let (true, &[result_type, _, _, ref rest @ ..]) = (is_subgroup_operation(op), operands) else { return Ok(()) };
    let ty = match (op, rest) {
        (Op::GroupNonUniformAllEqual, &[value]) => module.type_of(value),
        _ => module.types.get(result_type),
    };
    if let Type::Numbers(numbers) = ty {
        let is_extended = numbers.bits < 32 || (numbers.bits == 64 && numbers.numeric != Numeric::Float);
        let what = format_args!("a subgroup operation on {}-bit numbers", numbers.bits);
        profile.need(is_extended, Feature::ShaderSubgroupExtendedTypes, what)?;
    }
    match (op, rest) {
        (Op::GroupNonUniformBroadcast | Op::GroupNonUniformQuadBroadcast, &[_, source]) => profile.need(
            !module.constants.is_constant(source),
            Feature::SubgroupBroadcastDynamicId,
            "a broadcast from an invocation that is not a constant",
        ),
        (Op::GroupNonUniformRotateKHR, [_, _, _cluster_size]) => {
            need_feature(profile, "shaderSubgroupRotateClustered", "a clustered rotation")
        }
        _ => Ok(()),
    }
}

/// 06342 and 06343, for the code that one entry point reaches.
pub(super) fn check_stage(profile: &Profile, stage: Stage, code: &[Instruction<'_>]) -> Result<()> {
    let properties = &profile.info.v11;
    let stages = properties.subgroup_supported_stages;
    let has_quads = stage.intersects(Stage::FRAGMENT | Stage::COMPUTE)
        || properties.subgroup_quad_operations_in_all_stages != vk::FALSE;
    for &(op, _) in code {
        ensure!(!is_subgroup_operation(op) || stages.contains(stage), Unsupported,
            "the {stage:?} shader uses subgroup operations, which the device has only in {stages:?}";
            "check `subgroup_supported_stages` in `properties_1_1`, and do without them");
        ensure!(has_quads || !matches!(op, Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap), Unsupported,
            "the {stage:?} shader uses quad operations, which the device has only in fragment and compute shaders";
            "check `subgroup_quad_operations_in_all_stages` in `properties_1_1`, and do without them");
    }
    Ok(())
}
