//! The door through which `./dev fuzz` reaches the SPIR-V reader with no device. No ordinary build has it.

use super::reflect::Specialization;
use super::shader::{check_words, specialize};
use super::spirv::HEADER_WORDS;
use crate::device::{Feature, Profile};

/// Reflects and checks any bytes as a module. The header's last word is the value of the constants 0 and 1.
pub fn read_spirv(bytes: &[u8]) {
    let words: Vec<_> = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
    let Some(&value) = words.get(HEADER_WORDS - 1) else { return };
    let constants = [0, 1].into_iter().filter(|_| value != 0).map(|id| (id, value.to_ne_bytes().into()));
    let mut profile = Profile::default();
    profile.info.api_version = ash::vk::API_VERSION_1_3;
    // Without these two, the layouts of blocks are walked.
    let left_off = [Feature::ScalarBlockLayout, Feature::UniformBufferStandardLayout];
    Feature::ALL
        .iter()
        .filter(|feature| !left_off.contains(feature))
        .for_each(|&feature| profile.features.enable(feature));
    _ = check_words(&profile, &words);
    _ = specialize(&profile, &words, "main", None, &constants.collect::<Specialization>());
}
