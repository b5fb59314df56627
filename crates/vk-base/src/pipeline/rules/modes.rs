//! The features and properties that execution modes need.

use ash::vk::ShaderFloatControlsIndependence as Independence;
use spirv::{ExecutionMode as Mode, Op};

use crate::device::{Feature, Profile};
use crate::error::{Result, ensure};
use crate::pipeline::capability::{need_feature, property};
use crate::pipeline::reflect::Module;

/// One entry point's choice for floats of one width.
struct FloatControl {
    function: u32,
    mode: Mode,
    bits: u32,
}

/// 06293 to 06307, 06379, 06434 and 06767 to 06773.
pub(super) fn check_modes(profile: &Profile, module: &Module<'_>) -> Result<()> {
    let mut controls = Vec::new();
    for &instruction in module.globals() {
        let (Op::ExecutionMode | Op::ExecutionModeId, &[function, mode, ref numbers @ ..]) = instruction else {
            continue;
        };
        let Some(mode) = Mode::from_u32(mode) else { continue };
        let what = format_args!("the execution mode {mode:?}");
        match (mode, numbers) {
            (Mode::LocalSizeId, _) => {
                profile.need(true, Feature::Maintenance4, "a shader compiled with `LocalSizeId`")?
            }
            (Mode::SubgroupUniformControlFlowKHR, _) => {
                need_feature(profile, "shaderSubgroupUniformControlFlow", what)?
            }
            (
                Mode::EarlyAndLateFragmentTestsAMD
                | Mode::StencilRefUnchangedFrontAMD
                | Mode::StencilRefUnchangedBackAMD
                | Mode::StencilRefGreaterFrontAMD
                | Mode::StencilRefGreaterBackAMD
                | Mode::StencilRefLessFrontAMD
                | Mode::StencilRefLessBackAMD,
                _,
            ) => need_feature(profile, "shaderEarlyAndLateFragmentTests", what)?,
            (
                Mode::DenormPreserve
                | Mode::DenormFlushToZero
                | Mode::SignedZeroInfNanPreserve
                | Mode::RoundingModeRTE
                | Mode::RoundingModeRTZ,
                &[bits],
            ) => {
                let name = format!("shader{mode:?}Float{bits}");
                ensure!(property(profile, &name) == Some(1), Unsupported,
                    "the shader asks for {mode:?} of {bits}-bit floats, and the device lacks the property {name}";
                    "check it in `properties_1_2`, and do without the mode");
                controls.push(FloatControl { function, mode, bits });
            }
            _ => {}
        }
    }
    let properties = &profile.info.v12;
    check_independence(
        &controls,
        properties.denorm_behavior_independence,
        [Mode::DenormPreserve, Mode::DenormFlushToZero],
    )?;
    check_independence(&controls, properties.rounding_mode_independence, [Mode::RoundingModeRTE, Mode::RoundingModeRTZ])
}

/// 06289 to 06292.
fn check_independence(controls: &[FloatControl], independence: Independence, rivals: [Mode; 2]) -> Result<()> {
    let is_tied = |control: &FloatControl| match independence {
        Independence::ALL => false,
        Independence::TYPE_32_ONLY => control.bits != 32,
        _ => true,
    };
    let [first, second] = rivals;
    let with = |mode| controls.iter().filter(move |control| control.mode == mode && is_tied(control));
    for one in with(first) {
        ensure!(with(second).all(|other| other.function != one.function), Unsupported,
            "the shader asks for {first:?} at one width and {second:?} at another, \
            and the device's independence is {independence:?}";
            "use one of them for every width");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widths_may_differ_only_where_the_device_keeps_them_apart() {
        let rivals = [Mode::RoundingModeRTE, Mode::RoundingModeRTZ];
        for (independence, other_bits, is_valid) in [
            (Independence::ALL, 64, true),
            (Independence::TYPE_32_ONLY, 32, true),
            (Independence::TYPE_32_ONLY, 64, false),
            (Independence::NONE, 32, false),
        ] {
            let controls = [
                FloatControl { function: 1, mode: rivals[0], bits: 16 },
                FloatControl { function: 1, mode: rivals[1], bits: other_bits },
                FloatControl { function: 2, mode: rivals[1], bits: 16 },
            ];
            assert_eq!(check_independence(&controls, independence, rivals).is_ok(), is_valid, "{independence:?}");
        }
    }
}
