//! Any words are reflected and checked, or refused, with no panic and no long wait.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| vk_base::fuzzing::read_spirv(bytes));
