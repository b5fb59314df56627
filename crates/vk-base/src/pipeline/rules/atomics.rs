//! The features that atomics, barriers and clocks need for their types and scopes.

use spirv::{Op, Scope, StorageClass};

use crate::device::{Feature, Numeric, Profile};
use crate::error::Result;
use crate::pipeline::capability::need_feature;
use crate::pipeline::reflect::{Module, Type};
use crate::pipeline::spirv::{Instruction, atomic_operands};

/// 06278, 06279, 06284 to 06286, 06288 and 06335 to 06339.
pub(super) fn check_atomic(profile: &Profile, module: &Module<'_>, instruction: Instruction<'_>) -> Result<()> {
    let Some(&[pointer, ..]) = atomic_operands(instruction) else { return Ok(()) };
    let Some((class, Type::Numbers(numbers))) = module.target_of(pointer) else { return Ok(()) };
    let (memory, place) = match class {
        StorageClass::Workgroup | StorageClass::TaskPayloadWorkgroupEXT => ("Shared", "shared memory"),
        StorageClass::Image => ("Image", "an image"),
        _ => ("Buffer", "a buffer"),
    };
    let operation = match instruction.0 {
        Op::AtomicFAddEXT => "AtomicAdd",
        Op::AtomicFMinEXT | Op::AtomicFMaxEXT => "AtomicMinMax",
        _ => "Atomics",
    };
    let ty = match (numbers.numeric, numbers.bits) {
        (Numeric::Float, _) if numbers.rows > 1 => {
            return need_feature(profile, "shaderFloat16VectorAtomics", "an atomic on a vector");
        }
        (Numeric::Float, bits) => format!("Float{bits}"),
        (_, 64) => "Int64".into(),
        _ => return Ok(()),
    };
    need_feature(profile, &format!("shader{memory}{ty}{operation}"), format_args!("an atomic on {ty} in {place}"))
}

/// 06265 to 06268.
pub(super) fn check_scope(profile: &Profile, module: &Module<'_>, instruction: Instruction<'_>) -> Result<()> {
    let scope = match (instruction, atomic_operands(instruction)) {
        (_, Some(&[_, scope, ..]))
        | (
            (Op::MemoryBarrier, &[scope, _])
            | (Op::ControlBarrier, &[_, scope, _])
            | (Op::ReadClockKHR, &[_, _, scope]),
            _,
        ) => scope,
        _ => return Ok(()),
    };
    match (instruction.0, module.constants.get(scope).and_then(Scope::from_u32)) {
        (Op::ReadClockKHR, Some(Scope::Subgroup)) => {
            need_feature(profile, "shaderSubgroupClock", "the subgroup's clock")
        }
        (Op::ReadClockKHR, _) => need_feature(profile, "shaderDeviceClock", "the device's clock"),
        (_, Some(Scope::QueueFamily)) => profile.need(true, Feature::VulkanMemoryModel, "the queue family scope"),
        (_, Some(Scope::Device)) => profile.need(
            profile.features.has(Feature::VulkanMemoryModel),
            Feature::VulkanMemoryModelDeviceScope,
            "with `VulkanMemoryModel` on, an atomic or a barrier of device scope",
        ),
        _ => Ok(()),
    }
}
