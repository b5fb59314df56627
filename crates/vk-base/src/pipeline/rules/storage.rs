//! The features that variables need for what they hold and where.

use spirv::{Decoration, Dim, Op, StorageClass as Class};

use crate::device::{Feature, Profile};
use crate::error::{Result, ensure};
use crate::pipeline::capability::{has_feature, need_feature};
use crate::pipeline::reflect::{Module, Type};

/// The bits of the narrowest number in a type.
fn narrowest(ty: &Type) -> u32 {
    match ty.innermost() {
        Type::Numbers(numbers) => numbers.bits,
        Type::Struct { members, .. } => members.iter().map(narrowest).min().unwrap_or(32),
        _ => 32,
    }
}

/// 06328 to 06330, 06332, 06333, 06372, 09558, 09644, 10980, 11161, 11162 and 11806.
pub(super) fn check_variables(profile: &Profile, module: &Module<'_>) -> Result<()> {
    for &instruction in module.globals() {
        let (Op::Variable, &[pointer_type, id, _, ref initializer @ ..]) = instruction else { continue };
        let Some((class, ty)) = module.target_of_type(pointer_type) else { continue };
        let is_zeroed = class == Class::Workgroup && !initializer.is_empty();
        profile.need(is_zeroed, Feature::ShaderZeroInitializeWorkgroupMemory, "initialised shared memory")?;

        if matches!(ty.innermost(), Type::Image(image) if image.dim == Some(Dim::DimSubpassData)) {
            let may_omit = matches!(ty, Type::Image(_)) && has_feature(profile, "dynamicRenderingLocalRead");
            ensure!(may_omit || module.annotations.has(id, None, Decoration::InputAttachmentIndex), Shader,
                "an input attachment of the shader has no index"; "give it an `input_attachment_index`");
        }

        let block = if let Type::Struct { id, members } = ty.innermost() { Some((*id, members)) } else { None };
        let is_old_storage = block.is_some_and(|(id, _)| module.annotations.has(id, None, Decoration::BufferBlock));
        let class = if is_old_storage { Class::StorageBuffer } else { class };
        let last_member = block.and_then(|(_, members)| members.last());
        if class == Class::Uniform && matches!(last_member, Some(Type::Array { length: None, .. })) {
            need_feature(profile, "shaderUniformBufferUnsizedArray", "an unsized array in a uniform block")?;
        }

        let (for_8_bits, for_16_bits) = match class {
            Class::StorageBuffer | Class::ShaderRecordBufferKHR => {
                (Feature::StorageBuffer8BitAccess, Feature::StorageBuffer16BitAccess)
            }
            Class::Uniform => (Feature::UniformAndStorageBuffer8BitAccess, Feature::UniformAndStorageBuffer16BitAccess),
            Class::PushConstant => (Feature::StoragePushConstant8, Feature::StoragePushConstant16),
            Class::Input | Class::Output => (Feature::StorageInputOutput16, Feature::StorageInputOutput16),
            _ => continue,
        };
        let bits = narrowest(&ty);
        ensure!(bits != 8 || !matches!(class, Class::Input | Class::Output), Shader,
            "an 8-bit number passes into or out of the shader"; "give it 32 bits");
        // Untyped pointers can reach narrow numbers through wider accesses.
        if bits < 32 && !profile.features.has(for_8_bits) && !has_feature(profile, "shaderUntypedPointers") {
            let name =
                block.and_then(|(id, _)| module.annotations.name(id, None)).or(module.annotations.name(id, None));
            let what = format_args!("a {bits}-bit number in `{}`", name.unwrap_or("unnamed"));
            profile.need(true, if bits == 8 { for_8_bits } else { for_16_bits }, what)?;
        }
    }
    Ok(())
}
