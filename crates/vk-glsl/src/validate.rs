//! Khronos's SPIR-V validator, which `build.rs` compiles.

use std::ffi::CStr;
use std::ptr;

use spirv_tools_sys::diagnostics::diagnostic_destroy;
use spirv_tools_sys::shared::{Binary, SpirvResult, TargetEnv, context_create, context_destroy};
use spirv_tools_sys::val::{self, ValidatorOptions};

// The bindings lack these.
unsafe extern "C" {
    fn spvValidatorOptionsSetWorkgroupScalarBlockLayout(options: *mut ValidatorOptions, is_on: bool);
    fn spvValidatorOptionsSetAllowOffsetTextureOperand(options: *mut ValidatorOptions, is_on: bool);
    fn spvValidatorOptionsSetAllowVulkan32BitBitwise(options: *mut ValidatorOptions, is_on: bool);
}

/// Each allows what a device feature allows, since the device is not known yet.
const ALLOWANCES: [unsafe extern "C" fn(*mut ValidatorOptions, bool); 5] = [
    val::validator_options_set_uniform_buffer_standard_layout,
    val::validator_options_set_scalar_block_layout,
    spvValidatorOptionsSetWorkgroupScalarBlockLayout,
    spvValidatorOptionsSetAllowOffsetTextureOperand,
    spvValidatorOptionsSetAllowVulkan32BitBitwise,
];

/// The validator quotes the instruction at fault, which can have thousands of operands.
const MAX_MESSAGE_CHARACTERS: usize = 600;

/// Checks a module against the rules of Vulkan 1.2. The error is one line.
pub(crate) fn validate(words: &[u32]) -> Result<(), String> {
    let Some(message) = first_fault(words) else { return Ok(()) };
    let line = message.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut line: String = line.chars().take(MAX_MESSAGE_CHARACTERS).collect();
    if has_overlong_instruction(words) {
        line += " (an instruction holds at most 65,535 words, so move a constant table that large to a buffer)";
    }
    Err(line)
}

/// Whether the instructions fail to follow each other, as when glslang lets a length overflow its 16 bits.
fn has_overlong_instruction(words: &[u32]) -> bool {
    let mut rest = words.get(5..).unwrap_or_default();
    while let Some(first) = rest.first() {
        match rest.split_at_checked((first >> 16) as usize) {
            Some(([_, ..], after)) => rest = after,
            _ => return true,
        }
    }
    false
}

fn first_fault(words: &[u32]) -> Option<String> {
    // SAFETY: these only allocate, and the validator knows this environment.
    let (context, options) = unsafe { (context_create(TargetEnv::Vulkan_1_2), val::validator_options_create()) };
    for allow in ALLOWANCES {
        // SAFETY: the options are alive.
        unsafe { allow(options, true) };
    }
    let binary = Binary { code: words.as_ptr(), size: words.len() };
    let mut diagnostic = ptr::null_mut();
    // SAFETY: every pointer is to something alive, and the validator takes any words.
    let result = unsafe { val::validate_with_options(context, options, &binary, &mut diagnostic) };
    // SAFETY: a diagnostic, if there is one, holds a C string and is not yet destroyed.
    let message =
        unsafe { diagnostic.as_ref().map(|found| CStr::from_ptr(found.error).to_string_lossy().into_owned()) };
    // SAFETY: each was made above and is not used again. A null diagnostic is ignored.
    unsafe {
        diagnostic_destroy(diagnostic);
        val::validator_options_destroy(options);
        context_destroy(context);
    }
    (result != SpirvResult::Success).then(|| message.unwrap_or_else(|| format!("{result:?}")))
}
