//! What allows a module's capabilities and extensions, as `vk.xml` lists it.

mod table;

use std::fmt::Display;

use ash::vk;
use spirv::{Capability, Op};

use self::table::{Enabler, Row};
use super::spirv::{Instruction, literal_string};
use crate::device::{Feature, Profile};
use crate::error::{Result, bail, ensure};

/// The [`Feature`] that `vk.xml` calls `name`.
fn named_feature(name: &str) -> Option<Feature> {
    Feature::ALL.iter().copied().find(|feature| format!("{feature:?}").eq_ignore_ascii_case(name))
}

/// The value of a property that says what shaders may do.
pub(super) fn property(profile: &Profile, name: &str) -> Option<u32> {
    let v12 = &profile.info.v12;
    Some(match name {
        "subgroupSupportedOperations" => profile.info.v11.subgroup_supported_operations.as_raw(),
        "shaderDenormPreserveFloat16" => v12.shader_denorm_preserve_float16,
        "shaderDenormPreserveFloat32" => v12.shader_denorm_preserve_float32,
        "shaderDenormPreserveFloat64" => v12.shader_denorm_preserve_float64,
        "shaderDenormFlushToZeroFloat16" => v12.shader_denorm_flush_to_zero_float16,
        "shaderDenormFlushToZeroFloat32" => v12.shader_denorm_flush_to_zero_float32,
        "shaderDenormFlushToZeroFloat64" => v12.shader_denorm_flush_to_zero_float64,
        "shaderSignedZeroInfNanPreserveFloat16" => v12.shader_signed_zero_inf_nan_preserve_float16,
        "shaderSignedZeroInfNanPreserveFloat32" => v12.shader_signed_zero_inf_nan_preserve_float32,
        "shaderSignedZeroInfNanPreserveFloat64" => v12.shader_signed_zero_inf_nan_preserve_float64,
        "shaderRoundingModeRTEFloat16" => v12.shader_rounding_mode_rte_float16,
        "shaderRoundingModeRTEFloat32" => v12.shader_rounding_mode_rte_float32,
        "shaderRoundingModeRTEFloat64" => v12.shader_rounding_mode_rte_float64,
        "shaderRoundingModeRTZFloat16" => v12.shader_rounding_mode_rtz_float16,
        "shaderRoundingModeRTZFloat32" => v12.shader_rounding_mode_rtz_float32,
        "shaderRoundingModeRTZFloat64" => v12.shader_rounding_mode_rtz_float64,
        _ => return None,
    })
}

fn is_met(profile: &Profile, enabler: Enabler) -> bool {
    match enabler {
        Enabler::Version(version) => profile.info.api_version >= version,
        Enabler::Extension(name) => profile.extensions.iter().any(|each| each.as_bytes() == name.as_bytes()),
        Enabler::Property { name, bits } => property(profile, name).is_some_and(|value| value & bits == bits),
        Enabler::Feature { name, member } => {
            named_feature(name).is_some_and(|feature| profile.features.has(feature))
                // SAFETY: the table gives a structure of features and one of its members.
                || member.is_some_and(|(structure, index)| unsafe { profile.chain.has_feature(structure, index) })
        }
    }
}

/// What is lacking, and how a program would get it, if it can.
fn describe(enabler: Enabler) -> (String, Option<String>) {
    match enabler {
        Enabler::Version(version) => (format!("Vulkan 1.{}", vk::api_version_minor(version)), None),
        // `vk.xml` lists only the extension, but the stages need their features too.
        Enabler::Extension("VK_EXT_mesh_shader") => describe(Enabler::Feature { name: "meshShader", member: None }),
        Enabler::Extension(name) => {
            (format!("the extension {name}"), Some(format!("call `require_device_extension(c\"{name}\")` at start-up")))
        }
        Enabler::Property { name, bits: 1 } if name.starts_with("shader") => (format!("the property {name}"), None),
        Enabler::Property { name, bits } => (format!("{:?} in {name}", vk::SubgroupFeatureFlags::from_raw(bits)), None),
        Enabler::Feature { name, member } => match named_feature(name) {
            Some(feature) => {
                (format!("the feature {feature:?}"), Some(format!("require `Feature::{feature:?}` at start-up")))
            }
            None if member.is_some() => (
                format!("the feature {name}"),
                Some(format!("require the extension of `{name}` and pass its structure to `push_next_device`")),
            ),
            None => (format!("the feature {name}, which this library never enables"), None),
        },
    }
}

fn need_any(profile: &Profile, row: Row, what: impl Display) -> Result<()> {
    if row.enablers().any(|enabler| is_met(profile, enabler)) {
        return Ok(());
    }
    let (mut needs, remedies): (Vec<_>, Vec<_>) = row.enablers().map(describe).unzip();
    needs.dedup();
    let remedy = remedies.into_iter().flatten().next().map_or(String::new(), |remedy| remedy + ", or ");
    bail!(Unsupported, "{what} needs {}, and that is not enabled on {}", needs.join(" or "), profile.info.name;
        "{remedy}write the shader without it")
}

/// Whether a feature is enabled, by its name in `vk.xml`. It may be an extension's.
pub(super) fn has_feature(profile: &Profile, name: &str) -> bool {
    Row::feature(name).is_some_and(|row| row.enablers().any(|enabler| is_met(profile, enabler)))
}

/// Fails unless [`has_feature`].
pub(super) fn need_feature(profile: &Profile, name: &str, what: impl Display) -> Result<()> {
    let Some(row) = Row::feature(name) else {
        bail!(Unsupported, "no feature of Vulkan allows {what}"; "write the shader without it");
    };
    need_any(profile, row, what)
}

/// Checks that something enabled allows each capability and each extension that a module declares.
pub(super) fn check_capabilities(profile: &Profile, instructions: &[Instruction<'_>]) -> Result<()> {
    for &instruction in instructions {
        match instruction {
            (Op::Capability, &[number]) => {
                let Some(row) = Row::capability(number) else {
                    let name = Capability::from_u32(number).map_or(number.to_string(), |known| format!("{known:?}"));
                    bail!(Unsupported, "the shader declares the capability {name}, which Vulkan does not have";
                        "compile it for Vulkan, and without what only OpenGL or OpenCL has");
                };
                need_any(profile, row, format_args!("the shader's capability {}", row.name))?;
                let interpolates = number == Capability::InterpolationFunction as u32;
                let can_interpolate = profile.features.has(Feature::ShaderSampleRateInterpolationFunctions);
                ensure!(!interpolates || can_interpolate, Unsupported,
                    "the shader uses `interpolateAt*`, which {} lacks", profile.info.name;
                    "check `Feature::ShaderSampleRateInterpolationFunctions` with `has_feature`, and do without");
            }
            (Op::Extension, name) => {
                let name = String::from_utf8_lossy(&literal_string(name)).into_owned();
                let Some(row) = Row::extension(&name) else {
                    bail!(Unsupported, "the shader declares the extension {name}, which Vulkan does not have";
                        "compile it for Vulkan, and without that extension");
                };
                need_any(profile, row, format_args!("the shader's extension {name}"))?;
            }
            _ => {}
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(profile: &Profile, capability: Capability) -> Result<()> {
        check_capabilities(profile, &[(Op::Capability, &[capability as u32])])
    }

    #[test]
    fn every_property_in_the_table_is_known() {
        for enabler in Row::all().flat_map(Row::enablers) {
            if let Enabler::Property { name, .. } = enabler {
                assert!(property(&Profile::default(), name).is_some(), "{name}");
            }
        }
    }

    #[test]
    fn every_core_feature_in_the_table_has_a_name_here() {
        use vk::StructureType as Type;
        let core = [
            Type::PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
            Type::PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
            Type::PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
        ];
        for enabler in Row::all().flat_map(Row::enablers) {
            if let Enabler::Feature { name, member } = enabler
                && member.is_none_or(|(structure, _)| core.contains(&structure))
            {
                // Sparse resources are left out on purpose.
                assert_eq!(named_feature(name).is_none(), name == "shaderResourceResidency", "{name}");
            }
        }
    }

    #[test]
    fn each_feature_of_an_extension_has_the_place_that_the_table_gives_it() {
        let listed: Vec<_> = Row::all().flat_map(Row::enablers).collect();
        let mut compared = 0;
        for (feature, structure, index) in crate::device::feature_places() {
            for enabler in &listed {
                if let Enabler::Feature { name, member: Some(member) } = *enabler
                    && member.0 == structure
                    && name.eq_ignore_ascii_case(&format!("{feature:?}"))
                {
                    assert_eq!(member.1, index, "{name}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 60, "{compared}");
    }

    #[test]
    fn any_one_enabler_will_do() {
        let changes: [fn(&mut Profile); 3] = [
            |profile| profile.features.enable(Feature::ShaderStorageImageReadWithoutFormat),
            |profile| profile.info.api_version = vk::API_VERSION_1_3,
            |profile| profile.extensions.push(c"VK_KHR_format_feature_flags2".into()),
        ];
        for change in changes {
            let mut profile = Profile::default();
            let error = check(&profile, Capability::StorageImageReadWithoutFormat).unwrap_err();
            assert!(error.problem().contains("or Vulkan 1.3 or the extension VK_KHR_format_feature_flags2"), "{error}");
            change(&mut profile);
            check(&profile, Capability::StorageImageReadWithoutFormat).unwrap();
        }
    }

    #[test]
    fn a_feature_in_the_users_chain_counts_only_if_it_is_on() {
        let mut profile = Profile::default();
        let features = vk::PhysicalDeviceFragmentShaderInterlockFeaturesEXT::default();
        // SAFETY: it is a Vulkan structure.
        unsafe { profile.chain.push(features.fragment_shader_pixel_interlock(true)) };
        check(&profile, Capability::FragmentShaderPixelInterlockEXT).unwrap();
        let error = check(&profile, Capability::FragmentShaderSampleInterlockEXT).unwrap_err();
        assert!(error.remedy().contains("`Feature::FragmentShaderSampleInterlock`"), "{error}");
    }

    #[test]
    fn what_vulkan_lacks_is_refused_by_name() {
        assert!(check(&Profile::default(), Capability::SampledRect).unwrap_err().problem().contains("SampledRect"));
        let name = [u32::from_le_bytes(*b"SPV_"), u32::from_le_bytes(*b"X\0\0\0")];
        let error = check_capabilities(&Profile::default(), &[(Op::Extension, &name)]).unwrap_err();
        assert!(error.problem().contains("SPV_X,"), "{error}");
    }
}
