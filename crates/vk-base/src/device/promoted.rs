//! What Vulkan demands of a device that enables an extension which the core has since taken in or replaced.

use std::ffi::{CStr, CString};

use ash::{amd, ext, khr};

use super::Feature;
use super::feature::FeatureSet;

const FEATURES: [(&CStr, Feature); 7] = [
    (khr::shader_draw_parameters::NAME, Feature::ShaderDrawParameters),
    (khr::draw_indirect_count::NAME, Feature::DrawIndirectCount),
    (khr::sampler_mirror_clamp_to_edge::NAME, Feature::SamplerMirrorClampToEdge),
    (ext::descriptor_indexing::NAME, Feature::DescriptorIndexing),
    (ext::sampler_filter_minmax::NAME, Feature::SamplerFilterMinmax),
    (ext::shader_viewport_index_layer::NAME, Feature::ShaderOutputViewportIndex),
    (ext::shader_viewport_index_layer::NAME, Feature::ShaderOutputLayer),
];

/// The features that must be on beside these extensions.
pub(super) fn implied_features(extensions: &[CString]) -> impl Iterator<Item = Feature> {
    FEATURES.into_iter().filter(|(name, _)| extensions.iter().any(|each| **each == **name)).map(|(_, feature)| feature)
}

/// What stands in for an extension, if that forbids enabling it.
pub(super) fn superseded_by(name: &CStr, extensions: &[CString], features: &FeatureSet) -> Option<&'static str> {
    let has_addresses = features.has(Feature::BufferDeviceAddress)
        || extensions.iter().any(|each| **each == *khr::buffer_device_address::NAME);
    if name == amd::negative_viewport_height::NAME {
        Some("the negative viewport heights of Vulkan 1.1")
    } else if name == ext::buffer_device_address::NAME && has_addresses {
        Some("the buffer device addresses of Vulkan 1.2")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_old_device_addresses_are_allowed_only_alone() {
        let (old, mut features) = (ext::buffer_device_address::NAME, FeatureSet::default());
        assert!(superseded_by(old, &[old.into()], &features).is_none());
        assert!(superseded_by(old, &[khr::buffer_device_address::NAME.into()], &features).is_some());
        features.enable(Feature::BufferDeviceAddress);
        assert!(superseded_by(old, &[], &features).is_some());
    }
}
