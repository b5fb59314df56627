//! What a storage image or a storage texel buffer needs of the format that it is given.

use ash::vk::{self, DescriptorType as Kind, FormatFeatureFlags2 as Can};

use crate::device::{Device, FormatInfo};
use crate::error::{Result, ensure};
use crate::pipeline::reflect::Resource;

const DECLARE_FORMAT: &str = "declare the format in the shader, as in `layout(rgba8)` or `[format(\"rgba8\")]`";

/// How many components an uncompressed colour format has.
pub(super) fn component_count(format: vk::Format) -> u32 {
    let name = format!("{format:?}");
    name.chars().take_while(|&letter| letter != '_').filter(|letter| "RGBAD".contains(*letter)).count() as u32
}

/// What the device can do with a format, and whether it says what works without one in the shader.
fn format_features(device: &Device, format: vk::Format, kind: Kind) -> (Can, bool) {
    let info = &device.profile.info;
    let has_flags2 =
        info.api_version >= vk::API_VERSION_1_3 || info.supports_extension(ash::khr::format_feature_flags2::NAME);
    let is_buffer = kind == Kind::STORAGE_TEXEL_BUFFER;
    if !has_flags2 {
        let narrow = device.format_properties(format);
        let features = if is_buffer { narrow.buffer_features } else { narrow.optimal_tiling_features };
        return (Can::from_raw(features.as_raw().into()), false);
    }
    let mut wide = vk::FormatProperties3::default();
    let mut properties = vk::FormatProperties2::default().push_next(&mut wide);
    // SAFETY: the format is a core one, and the device knows the structure.
    unsafe { device.instance.raw.get_physical_device_format_properties2(info.raw, format, &mut properties) };
    (if is_buffer { wide.buffer_features } else { wide.optimal_tiling_features }, true)
}

/// What a resource needs of a format because the shader names none.
fn formatless_needs(resource: &Resource) -> impl Iterator<Item = (Can, &'static str)> {
    let is_formatless = is_storage(resource) && resource.texels.format.is_none();
    let reads = resource.usage.reads.then_some((Can::STORAGE_READ_WITHOUT_FORMAT, "read"));
    let writes = resource.usage.writes.then_some((Can::STORAGE_WRITE_WITHOUT_FORMAT, "write"));
    reads.into_iter().chain(writes).filter(move |_| is_formatless)
}

fn is_storage(resource: &Resource) -> bool {
    matches!(resource.kind, Kind::STORAGE_IMAGE | Kind::STORAGE_TEXEL_BUFFER)
}

/// 02691, 04469 to 04473, 07027 to 07030, 07888 and 08795.
pub(crate) fn check_texel_format(device: &Device, resource: &Resource, format: vk::Format) -> Result<()> {
    let Resource { name, set, binding, kind, texels: needs, usage, .. } = resource;
    let place = format_args!("`{name}` (set {set}, binding {binding})");
    let is_64_bit = FormatInfo::of(format).is_some_and(|info| info.alignment == 8 && info.block_extent() == [1, 1]);
    ensure!(needs.is_64_bit == is_64_bit, Shader,
        "{place} and {format:?} disagree on whether components have 64 bits";
        "use the 64-bit image types for 64-bit formats, and only for them");
    if !is_storage(resource) {
        return Ok(());
    }
    ensure!(usage.fewest_written_components.is_none_or(|written| written >= component_count(format)), Shader,
        "{place} is written with fewer components than {format:?} has";
        "write every component, or give it a format with fewer");
    let (features, knows_formatless) = format_features(device, format, *kind);
    let atomic =
        if *kind == Kind::STORAGE_IMAGE { Can::STORAGE_IMAGE_ATOMIC } else { Can::STORAGE_TEXEL_BUFFER_ATOMIC };
    ensure!(!usage.is_atomic || features.contains(atomic), Unsupported,
        "{place} is used with atomics, which the device cannot do for {format:?}"; "use R32_UINT or R32_SINT");
    for (needed, verb) in formatless_needs(resource) {
        ensure!(!knows_formatless || features.contains(needed), Unsupported,
            "{place} declares no format, and the device cannot {verb} {format:?} that way"; "{DECLARE_FORMAT}");
    }
    Ok(())
}

/// Refuses a pipeline that no format could serve. A driver may crash as it compiles one, as SwiftShader does.
pub(crate) fn check_some_format_suits(device: &Device, resource: &Resource) -> Result<()> {
    for (needed, verb) in formatless_needs(resource) {
        let suits = |format| match format_features(device, vk::Format::from_raw(format), resource.kind) {
            (features, true) => features.contains(needed),
            // The module's capability has then been allowed by its feature.
            (_, false) => true,
        };
        ensure!((1..vk::Format::D16_UNORM.as_raw()).any(suits), Unsupported,
            "`{}` declares no format, and the device cannot {verb} any that way", resource.name; "{DECLARE_FORMAT}");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use vk::Format as F;

    use super::*;

    #[test]
    fn components_are_counted() {
        let formats = [F::R32_SFLOAT, F::R16G16_UNORM, F::B10G11R11_UFLOAT_PACK32, F::A2B10G10R10_UINT_PACK32];
        assert_eq!(formats.map(component_count), [1, 2, 3, 4]);
    }
}
