//! Khronos's SPIR-V validator, which `build.rs` compiles.

use std::ffi::CStr;
use std::ptr;

use spirv_tools_sys::diagnostics::diagnostic_destroy;
use spirv_tools_sys::shared::{Binary, SpirvResult, TargetEnv, context_create, context_destroy};
use spirv_tools_sys::val::{self, ValidatorOptions};

use crate::spirv::{self, HEADER_WORDS};
use crate::stage::Stage;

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

/// Vulkan's capabilities that are newer than the validator, which cannot even parse a module that declares one.
/// Each needs the feature of a recent extension, such as `longVector` or `descriptorHeap`.
const NEWER_CAPABILITIES: [u32; 24] = [
    4228, 4229, 4230, 4231, 4232, 4496, 4539, 4543, 4544, 5120, 5128, 5146, 5423, 5425, 5426, 5429, 5438, 5447, 6030,
    6032, 6912, 6913, 6914, 6915,
];

/// Capabilities that Vulkan allows, but that the validator takes only beside the extension that first had them.
const FIRST_EXTENSIONS: [(u32, &str); 5] = [
    (5297, "SPV_NV_shader_subgroup_partitioned"),
    (5303, "SPV_EXT_descriptor_indexing"),
    (5430, "SPV_NV_cooperative_matrix2"),
    (5432, "SPV_NV_cooperative_matrix2"),
    (6141, "SPV_INTEL_split_barrier"),
];

const OP_CAPABILITY: u32 = 2 << 16 | 17;
const OP_EXTENSION: u32 = 10;

fn extension_instruction(name: &str) -> Vec<u32> {
    let mut bytes = name.as_bytes().to_vec();
    bytes.resize((name.len() + 1).next_multiple_of(4), 0);
    let first = (1 + bytes.len() as u32 / 4) << 16 | OP_EXTENSION;
    [first].into_iter().chain(spirv::words(&bytes)).collect()
}

/// The module as the validator must see it, unless it is too new for that.
fn for_validator(words: &[u32]) -> Option<Vec<u32>> {
    let pairs = words.get(HEADER_WORDS..).unwrap_or_default().as_chunks().0.iter();
    let capabilities: Vec<_> =
        pairs.map_while(|&[first, operand]| (first == OP_CAPABILITY).then_some(operand)).collect();
    if capabilities.iter().any(|capability| NEWER_CAPABILITIES.contains(capability)) {
        return None;
    }
    let (before, after) = words.split_at(words.len().min(HEADER_WORDS + 2 * capabilities.len()));
    let needed = FIRST_EXTENSIONS.iter().filter(|(capability, _)| capabilities.contains(capability));
    let extensions: Vec<_> = needed.flat_map(|(_, name)| extension_instruction(name)).collect();
    Some([before, &extensions, after].concat())
}

/// Checks a module against the rules of Vulkan 1.2. The error is one line.
pub(crate) fn validate(words: &[u32]) -> Result<(), String> {
    let Some(message) = for_validator(words).and_then(|words| first_fault_of_any_entry(&words)) else { return Ok(()) };
    let line = message.split_whitespace().collect::<Vec<_>>().join(" ");
    let mut line: String = line.chars().take(MAX_MESSAGE_CHARACTERS).collect();
    // glslang lets an instruction's length overflow its 16 bits.
    if !spirv::is_whole(words) {
        line += " (an instruction holds at most 65,535 words, so move a constant table that large to a buffer)";
    }
    Err(line)
}

/// This validator holds every entry point to the rules for a mesh shader's built-ins, so it must see them one by one.
fn first_fault_of_any_entry(words: &[u32]) -> Option<String> {
    let all = spirv::entry_points(words);
    let has_mesh = all.iter().any(|entry| entry.stage == Some(Stage::Mesh));
    // That is a fault which only the whole module shows.
    let has_twins = (1..all.len())
        .any(|at| all[..at].iter().any(|other| (&other.name, other.stage) == (&all[at].name, all[at].stage)));
    if all.len() > 1 && has_mesh && !has_twins && spirv::is_whole(words) {
        all.iter().find_map(|entry| first_fault(&entry.alone(&all, words)))
    } else {
        first_fault(words)
    }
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
