//! The offsets that image instructions may have, and what a write must supply.

use spirv::{ImageOperands as Operands, Op};

use super::texel_formats::component_count;
use crate::device::Profile;
use crate::error::{Result, ensure};
use crate::pipeline::capability::need_feature;
use crate::pipeline::reflect::{Module, Type, format_of};
use crate::pipeline::spirv::Instruction;

/// The index of an instruction's mask of image operands, and whether it gathers.
fn mask_index(op: Op) -> Option<(usize, bool)> {
    use Op::*;
    Some(match op {
        ImageSampleImplicitLod | ImageSampleExplicitLod | ImageSampleProjImplicitLod | ImageSampleProjExplicitLod => {
            (4, false)
        }
        ImageFetch => (4, false),
        ImageSampleDrefImplicitLod | ImageSampleDrefExplicitLod => (5, false),
        ImageSampleProjDrefImplicitLod | ImageSampleProjDrefExplicitLod => (5, false),
        ImageGather | ImageDrefGather => (5, true),
        _ => return None,
    })
}

/// 06376, 06377, 06435, 06436 and 10213. The sparse instructions are refused by their capability.
pub(super) fn check_offsets(profile: &Profile, module: &Module<'_>, (op, operands): Instruction<'_>) -> Result<()> {
    let Some((index, gathers)) = mask_index(op) else { return Ok(()) };
    let Some([mask, values @ ..]) = operands.get(index..) else { return Ok(()) };
    let mask = Operands::from_bits_retain(*mask);
    if !mask.intersects(Operands::CONST_OFFSET | Operands::OFFSET | Operands::CONST_OFFSETS) {
        return Ok(());
    }
    if mask.contains(Operands::OFFSET) && !gathers {
        need_feature(profile, "maintenance8", "a texel offset that is not a constant")?;
    }
    let earlier = [(Operands::BIAS, 1), (Operands::LOD, 1), (Operands::GRAD, 2)];
    let skipped: usize = earlier.iter().filter(|(operand, _)| mask.contains(*operand)).map(|(_, words)| words).sum();
    let limits = profile.info.limits();
    let (allowed, name) = if gathers {
        (i64::from(limits.min_texel_gather_offset)..=limits.max_texel_gather_offset.into(), "TexelGatherOffset")
    } else {
        (i64::from(limits.min_texel_offset)..=limits.max_texel_offset.into(), "TexelOffset")
    };
    for offset in values.get(skipped).map_or(Vec::new(), |&id| module.constants.signed_components(id)) {
        ensure!(allowed.contains(&offset), Shader,
            "the shader has the texel offset {offset}, and the device allows {allowed:?} (min{name}, max{name})";
            "add the offset to the coordinates instead");
    }
    Ok(())
}

/// 07112.
pub(super) fn check_write(module: &Module<'_>, instruction: Instruction<'_>) -> Result<()> {
    if let (Op::ImageWrite, &[image, _, texel, ..]) = instruction
        && let (Type::Image(image), Type::Numbers(texel)) = (module.type_of(image), module.type_of(texel))
        && let Some(format) = format_of(image.format)
    {
        ensure!(texel.rows >= component_count(format), Shader,
            "the shader writes {} components to an image of {format:?}", texel.rows;
            "write every component of the format");
    }
    Ok(())
}
